"""The laws of rare mutation, against published values and the exact numbers."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import sympy
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import derive
from derive import Process, symbol, t
from derive.numerics import generating_function

nu = symbol("nu")
LEA_COULSON = "0 -> B @ nu*exp(t); B -> 2 B @ 1"
FITTER = "A -> 2 A @ 1; A -> A + B @ nu; B -> 2 B @ 2"
SEQUENCE = FITTER + "; B -> B + C @ nu; C -> 2 C @ 3"


def scaling(text, **options):
    return derive.scaling(Process.parse(text), **options)


def at_four(expr):
    return expr.subs({t: 0, nu: 4})


def test_lea_and_coulson():
    law = scaling(LEA_COULSON, terms=11)
    x, m = law.x, nu * sympy.exp(t)
    assert sympy.cancel(law.gf.exp - m * (1 - x) / x * sympy.log(1 - x)) == 0
    assert float(at_four(law.masses[10])) == pytest.approx(0.03724590380248, rel=1e-12)
    assert law.tail == m / law.size**2
    [integral] = law.mass.atoms(sympy.Integral)
    integrand = sympy.lambdify([*integral.variables, t, nu, law.size], integral.function)
    mean = np.mean(integrand(np.pi * (np.arange(80) + 0.5) / 80, 0, 4, 10))
    by_cauchy = law.mass.xreplace({integral: np.pi * mean}).subs(law.size, 10)
    assert float(by_cauchy) == pytest.approx(0.03724590380248, rel=1e-10)


def test_mutants_that_die():
    law = scaling("0 -> B @ nu*exp(t); B -> 2 B @ 3/2; B -> 0 @ 1/2")
    assert float(at_four(law.masses[0])) == pytest.approx(0.03901844231062, rel=1e-12)


@pytest.mark.parametrize(
    "mutants",
    [
        "B @ nu*exp(t); B -> 2 B @ 2; B -> 0 @ 1/2",
        "B @ nu*exp(t); B -> 2 B @ 1; B -> 0 @ 1",
        "2 B @ nu*exp(t); B -> 2 B @ 1/2; B -> 0 @ 2",
        "3 B @ nu*exp(t); B -> 0 @ 2",
        "Geometric(2) B @ nu*exp(t); 0 -> B @ 2*nu*exp(t); B -> 2 B @ 1/2",
        "Poisson(2) B @ nu*exp(t); B -> 2 B @ 1",
        "B @ nu*exp(t); B -> 3 B @ 1; B -> 0 @ 1",
        "A @ nu*exp(t); A <-> B @ 1, 2; B -> 2 B @ 1",
    ],
)
def test_the_masses_are_within_the_stated_bound(mutants):
    model, rate = Process.parse(f"0 -> {mutants}"), sympy.Rational(1, 10**7)
    law, values = derive.scaling(model), {t: 16, nu: rate}
    exact = derive.pmf(model.subs({"nu": rate}), 16, 3, digits=9)
    assert [float(p.subs(values)) for p in law.masses.values()] == pytest.approx(
        list(map(float, exact)), abs=3e-7
    )
    if law.gf is not None:
        half = generating_function(model.subs({"nu": rate}), ["0.3"], 16, digits=9)
        assert float(law.gf.subs(values).subs(law.x, 0.3)) == pytest.approx(float(half), abs=3e-7)


def test_the_tail_with_batches_and_differential_fitness():
    model = Process.parse("0 -> 2 B @ 1e-6*exp(t); B -> 2 B @ 2; B -> 0 @ 1/2")
    law, exact = derive.scaling(model), derive.pmf(model, 13, 4000, digits=None)
    assert float(law.tail.subs({t: 13, law.size: 4000})) == pytest.approx(exact[4000], rel=0.01)


def test_mittag_leffler(cli, tmp_path):
    (tmp_path / "m.txt").write_text(FITTER)
    data = cli("scaling", "--model", tmp_path / "m.txt", "--format", "json").json
    assert sympy.sympify(data["scale"]) == sympy.sympify("exp(2*t)")
    assert sympy.sympify(data["transform"]["expr"]) == sympy.sympify("1/(1 + pi*nu/2*sqrt(p))")
    assert (data["name"], data["index"]) == ("Mittag-Leffler", "1/2")
    assert data["late_time"]["moments"]


rates = st.sampled_from([Fraction(k, 4) for k in (2, 3, 4, 6)])
deaths = st.sampled_from([Fraction(0), Fraction(1, 4), Fraction(1, 2)])


@settings(max_examples=3, phases=[Phase.generate])
@given(rates, deaths, rates, deaths, st.sampled_from(["A + B", "B", "2 B"]), st.integers(0, 2))
def test_the_exact_law_nears_that_of_luria_and_delbruck(wild, loss, mutant, death, young, cells):
    source = f"start {cells} A; A -> 2 A @ {wild + loss}; A -> 0 @ {loss}; A -> {young} @ nu"
    source = source if cells else f"0 -> {young.removeprefix('A + ')} @ nu*exp({wild}*t)"
    model = Process.parse(f"{source}; B -> 2 B @ {mutant + death}; B -> 0 @ {death}")
    gf = sympy.sympify(derive.scaling(model, terms=1).json()["gf"]["expr"])

    @cache
    def exact(rate):
        time = Fraction(round(100 * math.log(2 / rate) / wild), 100)
        masses = derive.pmf(model.subs({"nu": rate}), time, 30, digits=None).values
        return time, np.polyval(np.nan_to_num(masses)[::-1], 0.7)

    def error(rate, factor=1.0):
        time, value = exact(rate)
        return abs(value - float(gf.subs({"t": time, "nu": rate * factor, "x": 0.7})))

    assert error(1e-5) < error(1e-2) / 30
    assert error(1e-5) < 2e-4 < min(error(1e-5, 1.05), error(1e-5, 1 / 1.05))


@settings(max_examples=3, phases=[Phase.generate])
@given(rates, deaths, st.sampled_from([2, Fraction(5, 2), 3]), deaths, st.integers(1, 2))
def test_the_exact_law_nears_that_of_mittag_leffler(wild, loss, gain, death, cells):
    model = Process.parse(
        f"start {cells} A; A -> 2 A @ {wild + loss}; A -> 0 @ {loss}; A -> A + B @ nu;"
        f"B -> 2 B @ {gain * wild + death}; B -> 0 @ {death}"
    )
    law, time = derive.scaling(model, terms=1), 30 / wild

    @cache
    def exact(rate):
        """No cell is seen, where so few are sampled that this is the transform at p."""
        p = 1 / float(law.typical.subs(nu, rate))
        seen = p / float(law.scale.subs(t, time))
        return p, float(derive.pmf(model.subs({"nu": rate}), time, 0, sample=seen, digits=5)[0])

    def error(rate, factor=1.0):
        p, none = exact(rate)
        transform = law.transform.subs({nu: rate, law.p: p * factor})
        return abs(none - float(law.atom + (1 - law.atom) * transform))

    assert error(1e-5) < error(1e-2) / 30
    assert error(1e-5) < 1e-4 < min(error(1e-5, 1.05), error(1e-5, 1 / 1.05))


def chain_of(*growths):
    """Each type also dies at the rate 1/2."""
    lines = [f"X{k} -> 2 X{k} @ {g} + 1/2; X{k} -> 0 @ 1/2" for k, g in enumerate(growths)]
    lines += [f"X{k} -> X{k} + X{k + 1} @ {k + 1}*nu" for k in range(len(growths) - 1)]
    return Process.parse("\n".join(lines))


@pytest.mark.parametrize(
    ("growths", "tolerance"),
    [((1, 2, 3), 1e-3), ((1, -0.25, 2), 1e-3), ((1, 2, 0.5), 1e-3), ((1, 2, 2), 0.02)],
)
def test_the_size_after_a_sequence(growths, tolerance):
    model, rate = chain_of(*growths), sympy.Rational(1, 10**8)
    law, time = derive.scaling(model, terms=1), 400 if growths[1] == growths[2] else 60
    p = 1 / law.typical.subs(nu, rate).evalf(30)
    gap = sympy.Rational((p / law.scale.subs(t, time)).evalf(10))
    lost = generating_function(
        model.subs({"nu": rate}), [1, 1, 1 - gap], time, digits=5, complement=True
    )
    stated = (1 - law.atom) * (1 - law.transform.subs({nu: rate, law.p: p}))
    assert float(stated) == pytest.approx(float(lost), rel=tolerance)


def test_the_logistic_median():
    law = derive.arrival_law(Process.parse(SEQUENCE))
    assert sympy.exp(-law.median) == sympy.pi * nu / 2 * sympy.sqrt(nu / 2)
    assert law.small_nu.subs(t, law.median) == sympy.S.Half
    assert float(law.median.subs(nu, 1e-3)) == pytest.approx(10.2566, abs=5e-5)


DIAMOND = """A -> 2 A @ 1; A -> A + B @ nu; A -> A + C @ 30*nu; B -> 2 B @ 2; C -> 2 C @ 2
C -> 0 @ 1/2; B -> D @ nu; C -> C + 2 D @ nu; D -> 0 @ 1"""


@pytest.mark.parametrize(
    ("model", "tolerance"),
    [
        (chain_of(1, 0.25, 2, 1), 1e-3),
        (chain_of(1, 1, 1), 0.07),
        (chain_of(1, 1, 1, 2, 1), 0.1),
        (Process.parse(DIAMOND), 5e-3),
        (Process.parse(f"start 30 A; A -> 0 @ 1/2; {SEQUENCE}"), 1e-3),
        (Process.parse("0 -> B @ nu*exp(t/2); B -> 2 B @ 2; B -> C @ nu; C -> 0 @ 1"), 1e-3),
    ],
)
def test_medians_against_the_exact_ones(model, tolerance):
    law, rate = derive.arrival_law(model), sympy.Rational(1, 10**8)
    half = float(law.small_nu.subs(t, 1000).subs(nu, rate).evalf(20)) / 2
    exact = derive.arrival_time(model.subs({"nu": rate}), half, digits=5)
    assert float(law.median.subs(nu, rate)) == pytest.approx(float(exact), abs=tolerance)


def test_two_stage_cancer():
    model = Process.parse("0 -> I @ nu; I -> 2 I @ a; I -> 0 @ b; I -> I + M @ mu")
    a, b, mu = 1, 0.9, 0.01
    p, q = sorted(np.roots([1, a - b - mu, -a * mu]))
    none = ((q - p) / (q * math.exp(-p * 7) - p * math.exp(-q * 7))) ** (0.3 / a)
    values = {symbol("a"): a, symbol("b"): b, symbol("mu"): mu, nu: 0.3, t: 7}
    assert float(derive.arrival_law(model).small_nu.subs(values)) == pytest.approx(1 - none)


def test_a_deterministic_wild_type_gives_a_stable_law(pdflatex):
    law = scaling("0 -> B @ nu*exp(t); B -> 2 B @ 2; B -> B + C @ nu; C -> 2 C @ 3")
    random = scaling(SEQUENCE)
    assert law.transform == sympy.exp(1 - 1 / random.transform)
    pdflatex(law.latex(standalone=True))


@pytest.mark.parametrize(
    ("text", "of"),
    [(LEA_COULSON, "B"), (FITTER, "B"), ("I -> 2 I @ 1; I -> 0 @ 1 + nu", "progeny")],
)
def test_the_plotted_law_runs_through_the_exact_numbers(text, of):
    ax = derive.plots.scaling(Process.parse(text).subs({"nu": "1e-3"}), of=of)
    drawn = [line for line in ax.lines if len(line.get_xdata())]
    dots = [line for line in drawn if line.get_linestyle() == "None"][-1]
    curve = next(line for line in drawn[drawn.index(dots) :] if line is not dots)
    x, y = (np.array(each)[-8:] for each in dots.get_data())
    assert np.interp(x, *curve.get_data()) == pytest.approx(y, rel=0.05)


def test_the_exact_law_leads_unless_mutation_is_rare_or_asked_for():
    common = FITTER.replace("nu", "u") + "; u = 1/10"
    assert scaling(common).json()["rare_mutation"]["name"] == "Mittag-Leffler"
    assert scaling(common, small="u").name == "Mittag-Leffler"
    assert scaling(FITTER.replace("nu", "1e-3")).name == "Mittag-Leffler"


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("0 -> B @ nu*exp(t); B -> 2 B @ b; B -> 0 @ d", {}, '--assume "b > d"'),
        ("A -> 2 A @ a; A -> A + B @ nu; B -> 2 B @ b", {"small": "nu"}, "--assume"),
        ("A -> 3 A @ 1; A -> A + B @ nu; B -> 2 B @ 3", {"small": "nu"}, "two offspring"),
        (FITTER, {"small": "mu"}, "no rate is named"),
        (f"start 1e6 A; nu = 1e-3; {FITTER}", {"small": "nu"}, "not rare"),
    ],
)
def test_refusals(text, options, words):
    with pytest.raises(derive.DeriveError, match=words):
        scaling(text, **options)
