"""The printed equations, solved as they stand, against a Markov chain that is built by hand."""

from itertools import pairwise, product

import numpy as np
import pytest
import sympy
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.signal import convolve2d
from sympy.core.function import AppliedUndef

import derive
from derive import Process, t
from derive.render.latex import document

SIZE, END = 26, 2  # the chain has fewer than SIZE cells of each type
FLOWING = Process.parse("""
    start 2 A
    0 -> Geometric(1/5) A @ 1/2 for t < 1
    A -> A + Poisson(1/3) B + Binomial(2, 1/4) A @ t/4
    A -> 0 @ ln(2)
    B -> NegBin(1/4, 3) A @ 1 for t > 1/2
""")
STEPPING = Process.parse("""
    generations; start 2 A
    0 -> Poisson(1/5) A
    A -> Geometric(1/4) A + Binomial(2, 1/4) B @ 1/(2 + t)
    A -> A @ 1 - 1/(2 + t)
    B -> A for t < 1
    B -> NegBin(1/4, 3) B for t >= 1
""")
N = np.arange(SIZE)
NONE, ONE = N == 0, N == 1
X = {"A": 0.3, "B": 0.6}


def joined(first, second):
    return convolve2d(first, second)[:SIZE, :SIZE]


def flowed(frozen=False):
    """The law at END, and its slope. `frozen` cells of type B never change."""
    burst = np.outer(np.roll(stats.binom.pmf(N, 2, 1 / 4), 1), stats.poisson.pmf(N, 1 / 3))
    batch = np.outer(stats.nbinom.pmf(N, 1, 5 / 6), NONE)
    back = np.outer(stats.nbinom.pmf(N, 3, 12 / 13), NONE)

    def slope(time, law):
        law = law.reshape(SIZE, SIZE)
        a, b = N[:, None] * law, N * law
        change = (joined(law, batch) - law) / 2 * (time < 1)
        change += time / 4 * (joined(np.roll(a, -1, 0), burst) - a)
        change += np.log(2) * (np.roll(a, -1, 0) - a)
        return (
            change + (joined(np.roll(b, -1, 1), back) - b) * (time > 0.5 and not frozen)
        ).ravel()

    law = integrated(slope, np.outer(N == 2, NONE).ravel(), [0, 0.5, 1, END])
    return law.reshape(SIZE, SIZE), slope(END, law).reshape(SIZE, SIZE)


def stepped(frozen=False):
    """The laws at END and at END + 1."""
    laws = [np.outer(N == 2, NONE) * 1.0]
    for time in range(END + 1):
        litter = np.outer(stats.nbinom.pmf(N, 1, 4 / 5), stats.binom.pmf(N, 2, 1 / 4))
        a = litter / (2 + time) + np.outer(ONE, NONE) * (1 - 1 / (2 + time))
        b = np.outer(NONE, stats.nbinom.pmf(N, 3, 12 / 13)) if time else np.outer(ONE, NONE)
        # The generating functions, at the roots of unity.
        f, g, h = map(
            np.fft.fft2,
            (a, np.outer(NONE, ONE) if frozen else b, np.outer(stats.poisson.pmf(N, 1 / 5), NONE)),
        )
        laws.append(np.fft.ifft2(h * np.polynomial.polynomial.polyval2d(f, g, laws[-1])).real)
    return laws[END], laws[END + 1]


def integrated(slope, values, times):
    for since, until in pairwise(times):
        inside = sorted([since + (until - since) * 1e-12, until - (until - since) * 1e-12])
        piece = lambda time, y, ends=inside: slope(np.clip(time, *ends), y)  # noqa: E731
        run = solve_ivp(piece, (since, until), values * 1.0, "DOP853", rtol=1e-9, atol=1e-11)
        values = run.y[:, -1]
    return values


def solved(system, generations, backwards):
    """The values of the unknowns for a start at 0, at END."""
    s = derive.symbol("s") if backwards else t
    names = sympy.symbols(f"y:{len(system.unknowns)}")
    later = [u.subs(s, s + 1) if generations and backwards else u for u in system.unknowns]
    sides = [eq.rhs.xreplace(dict(zip(later, names, strict=True))) for eq in system.equations]
    side = sympy.lambdify([s, names], sides, "math")
    marks = {sympy.Symbol(f"x_{name}"): value for name, value in X.items()}
    values = np.array([float(eq.rhs.subs(marks)) for eq in system.initial])
    if not generations:
        return integrated(side, values, [0, 0.5, 1, END][:: -1 if backwards else 1])
    for step in range(END)[:: -1 if backwards else 1]:
        values = side(step, values)
    return values


@pytest.fixture(scope="module", params=[(FLOWING, flowed), (STEPPING, stepped)], ids=["t", "steps"])
def case(request):
    process, chain = request.param
    return process, *chain(), chain(frozen=True)[0]


def test_backward_survival_and_arrival(case):
    process, law, _, frozen = case
    for system, expected in [
        (derive.backward_system(process), X["A"] ** N @ law @ X["B"] ** N),
        (derive.survival_system(process), 1 - law[0, 0]),
        (derive.survival_system(process, of="B"), 1 - law[:, 0].sum()),
        (derive.arrival_system(process), 1 - frozen[:, 0].sum()),
    ]:
        values = solved(system, process.generations, backwards=True)
        at_start = (unknown.subs(derive.symbol("s"), 0) for unknown in system.unknowns)
        whole = system.whole.rhs.xreplace(dict(zip(at_start, values, strict=True)))
        assert float(whole) == pytest.approx(expected, rel=1e-7)


def test_moments(case):
    process, law, *_ = case
    system = derive.moment_system(process, 3)
    for unknown, value in zip(
        system.unknowns, solved(system, process.generations, False), strict=True
    ):
        a, b = (unknown.name.count(name) for name in "AB")
        assert value == pytest.approx(N**a @ law @ N**b, rel=1e-6)


def test_forward(case):
    process, law, change, _ = case
    transport, master = (eq.rhs for eq in derive.forward_system(process).equations)
    x, counts = sympy.symbols("x_A x_B"), sympy.symbols("s_A s_B", integer=True)

    def gf(a, b, _):
        return sum(law[i, j] * a**i * b**j for i, j in product(range(14), range(10)))

    value = transport.replace(sympy.Function("Z"), gf).doit()
    value = value.subs({x[0]: X["A"], x[1]: X["B"], t: END})
    assert float(value) == pytest.approx(X["A"] ** N @ change @ X["B"] ** N, rel=1e-6)

    def written_out(total):
        indices, most = total.variables, 3 if process.generations else 2
        terms = product(range(most + 1), repeat=len(indices))
        return sum(total.function.subs(dict(zip(indices, k, strict=True))) for k in terms)

    # In generations all earlier states count, so the step is taken from one of them.
    before = np.outer(ONE, ONE) if process.generations else law
    value = master.subs({counts[0]: 1, counts[1]: 1, t: END})
    value = value.xreplace({total: written_out(total) for total in value.atoms(sympy.Sum)})
    states = {p: p.args[:2] for p in value.atoms(AppliedUndef)}
    value = value.xreplace(
        {p: sympy.S(float(before[s]) if min(s) >= 0 else 0) for p, s in states.items()}
    )
    assert float(value.doit()) == pytest.approx(one_step() if process.generations else change[1, 1])


def one_step():
    """In STEPPING, the chance of going from one A and one B to the same, from generation END."""
    litter = np.outer(stats.nbinom.pmf(N, 1, 4 / 5), stats.binom.pmf(N, 2, 1 / 4))
    a = litter / (2 + END) + np.outer(ONE, NONE) * (1 - 1 / (2 + END))
    others = np.outer(stats.poisson.pmf(N, 1 / 5), stats.nbinom.pmf(N, 3, 12 / 13))
    return joined(a, others)[1, 1]


@pytest.mark.parametrize(
    "text",
    [
        "start 5 A; 0 -> Geometric(2) A @ k; A -> 0 @ ln(2); A -> A + Poisson(m) B @ 1; B -> 0 @ 1",
        "generations; 0 -> A; A -> Poisson(R) A + B; B -> Binomial(2, 1/2) B",
        "generations; A -> 2 B; B -> Poisson(2) A",
        "generations; A -> B; B -> Poisson(1) C; C -> A",
        "generations; A -> 2 B; B -> Geometric(3) C; C -> C",
    ],
)
def test_the_solutions_of_the_moments_solve_their_equations(text):
    process = Process.parse(text)
    system = derive.moment_system(process, 2)
    known = {eq.lhs.func: sympy.Lambda(t, eq.rhs) for eq in system.solutions}
    assert len(known) == len(system.equations)
    rates = dict.fromkeys(process.parameters, sympy.Rational(3, 7))
    first = 2 if "They hold for t >= 2" in " ".join(system.json()["remarks"]) else 0
    for eq in [*system.equations, *([] if first else system.initial)]:
        gap = eq.lhs - eq.rhs
        gap = gap.xreplace({m: known[m.func](*m.args) for m in gap.atoms(AppliedUndef)}).doit()
        assert all(abs(complex(gap.subs(rates).subs(t, first + k))) < 1e-9 for k in range(3))
    if first:
        assert known[system.unknowns[2].func](first) == 6


def test_all_is_printed(pdflatex):
    named = "start 1e6 A + 5 B; 0 -> NegBin(m, k) A @ nu; A -> A + Binomial(n, p) B @ b(t); "
    named += "B -> Poisson(a) C + Geometric(g) D @ 1 for T < t < 2T; C -> 0 @ 1; D -> 0 @ 1"
    builders = [derive.backward_system, derive.survival_system, derive.arrival_system]
    builders += [derive.forward_system, derive.moment_system]
    systems = [build(p) for p in (FLOWING, STEPPING, Process.parse(named)) for build in builders]
    for system in systems:
        assert "<source>" not in system.text() + str(system.json())
        assert all(sympy.sympify(eq["right"]) is not None for eq in system.json()["equations"])
    pdflatex(document("\n\n".join(system.latex() for system in systems)))


def test_the_type_graph_shows_every_feature():
    def texts(process):
        ax = derive.plots.graph(process)
        return "\n".join(text.get_text() for text in [*ax.texts, ax.get_legend().get_title()])

    flowing, stepping = texts(FLOWING), texts(STEPPING)
    assert "Geometric($0.2$) A at $0.5$ for $t$ $<$ $1$" in flowing
    assert "in generations, starting from 2 A" in stepping
    assert "to A with chance" in stepping
    assert "source" not in flowing + stepping


def test_an_assumption(cli):
    run = cli("equations", "-n", 1, "--alpha", "a", "--kind", "survival", "--assume", "a = 2")
    assert "= -2*S_{1,1}^2" in run.out
    assert "This assumes a = 2" in run.out
