"""The known limit laws of the field, and each kind of law against the exact numbers."""

import json
import pickle
import warnings

import numpy as np
import pytest
import sympy
from sympy import Rational, exp, sqrt

from derive import NoResult, Process, plots, pmf, population, scaling, survival
from derive.algebra.symbols import t
from derive.numerics.probabilities import generating_function
from derive.render.latex import document
from derive.results.laws.cauchy import mass_from

a, b, d, g, k, m, r, nu, rho, gamma = sympy.symbols("a b d g k m r nu rho gamma", positive=True)

BIRTH_DEATH = "A -> 2 A @ b; A -> 0 @ d"
IMMIGRATION = f"0 -> A @ nu; {BIRTH_DEATH}"
CYCLE = "A -> 2 A @ 1; A -> B @ 2; B -> A @ 1; B -> 0 @ 1"
TWO_CRITICAL = "A -> 2 A @ 1; A -> B @ 1; B -> 2 B @ 1; B -> 0 @ 1"
SKIN = "A -> 2 A @ r; A -> A + B @ 1 - 2r; A -> 2 B @ r; B -> 0 @ gamma"
TELEGRAPH = "G0 <-> G1 @ a, b; G1 -> G1 + M @ rho; M -> 0 @ 1"
EXPRESSION = "0 -> M @ a; M -> 0 @ g; M -> M + P @ b*g; P -> 0 @ 1"
SEIR = "I -> I + E @ beta; I -> 0 @ 1; E -> I @ 2"


def model(text, **values):
    with warnings.catch_warnings(action="ignore"):  # of a type with no events
        return Process.parse(text).subs(values)


def law_of(text, **options):
    return scaling(model(text), **options)


def same(one, other):
    return sympy.simplify(one - other) == 0


def masses(process, time, upto, **options):
    return np.nan_to_num(pmf(process, time, upto, digits=None, **options).values)


def test_yaglom_laws():
    cycle, skin = (law_of(text, of="total", terms=1) for text in (CYCLE, SKIN))
    assert cycle.scale == 8 * t / 9 and same(skin.scale, r * (1 + 1 / gamma) * t)
    assert cycle.beyond == skin.density == exp(-skin.y)
    assert law_of(SKIN, of="A", terms=1).scale == r * t
    assert (skin.regime, skin.name) == ("critical", "exponential")


def test_quasi_stationary_laws():
    law = law_of(BIRTH_DEATH, assume="b < d")
    assert (law.regime, law.name, law.parameters["ratio"]) == ("subcritical", "geometric", b / d)
    assert same(law.mass, (1 - b / d) * (b / d) ** (law.size - 1))
    law = law_of("A -> 3 A @ 1; A -> 0 @ 3", terms=3)
    assert list(law.masses.values()) == [Rational(1, 3), Rational(1, 6), Rational(7, 54)]
    [equation], x = law.equation, law.x
    [unknown] = equation.rhs.atoms(sympy.Function)
    assert equation == sympy.Eq((x**3 - 4 * x + 3) * unknown.diff(x), 1 - unknown)
    assert abs((equation.lhs - equation.rhs).subs(unknown, law.gf).doit().subs(x, 0.3).n()) < 1e-12
    assert law_of("generations; A -> Geometric(m) A", assume="m < 1").parameters["ratio"] == m


def test_the_limit_of_a_growing_process():
    law, chance = law_of(BIRTH_DEATH, assume="b > d"), 1 - d / b
    assert (law.regime, law.scale, law.atom) == ("supercritical", exp((b - d) * t), d / b)
    assert same(law.beyond, exp(-chance * law.y))
    law = law_of("A -> 3 A @ 1; A -> 0 @ 1")
    assert (law.scale, law.whole_moments[:2], law.transform) == (exp(t), [1, 6], None)
    assert same(law.atom, (sqrt(5) - 1) / 2) and same(law.moments[1] * (1 - law.atom), 6)
    assert law_of("A -> 3 A @ 1").parameters == {"shape": Rational(1, 2), "scale": 2}
    assert law_of("A -> 2 A @ 1; A -> A + B @ 1; B -> 2 B @ 1").scale == t * exp(t)
    assert law_of("generations; A -> 2 A").name == "degenerate"


def test_immigration_in_each_regime():
    below, at, above = (law_of(IMMIGRATION, assume=text) for text in ("b < d", "d = b", "b > d"))
    assert (below.name, below.parameters) == (
        "negative binomial",
        {"index": nu / b, "ratio": b / d},
    )
    assert (at.name, at.parameters["shape"], at.scale) == ("gamma", nu / b, b * t)
    assert same(above.transform, (1 + b * above.p / (b - d)) ** (-nu / b))
    poisson = law_of("0 -> A @ k; A -> 0 @ g")
    assert (poisson.name, poisson.parameters) == ("Poisson", {"mean": k / g})


def test_gene_expression():
    law = law_of(TELEGRAPH)
    assert law.gf == sympy.hyper([a], [a + b], rho * (law.x - 1))
    assert law(a=0.5, b=1.5, rho=20, s=5) == pytest.approx(0.0526757704949, rel=1e-11)
    law = law_of(EXPRESSION)
    assert law(a=2, b=5, g=10, x=0) == pytest.approx(0.02588206450904, rel=1e-11)
    assert same(law.moments[1] - law.mean**2, a * b * (1 + b * g / (1 + g)))
    numbers = scaling(model(EXPRESSION, a=2, b=5, g=10), terms=1, digits=13)
    assert numbers.json()["masses"] == {"0": "0.02588206450904"}


@pytest.mark.parametrize(
    ("text", "of", "terms", "time", "size"),
    [
        (CYCLE, "total", 4, 30, 20),
        ("generations; start 2 A; A -> Poisson(1) A + B; B -> 0", "B", 3, 80, 60),
        ("A -> 2 A @ 1; A -> B @ 1; B -> 3 B @ 1; B -> 0 @ 2", "B", 2, 100, 300),
    ],
)
def test_the_corrections_leave_an_error_of_the_stated_order(text, of, terms, time, size):
    process, law, errors = model(text), law_of(text, of=of, terms=terms), []
    for n in (2, 4):
        exact = masses(process, n * time, n * size, of=of)[-1]
        errors.append(exact - float(law.form.subs({t: n * time, law.size: n * size})))
    order = float(Rational(law.json()["form"]["order"]))
    assert np.log2(errors[1] / errors[0]) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("start 3 A; A -> 2 A @ 2; A -> 0 @ 1", 20),
        ("start 2 A; 0 -> A @ 1; A -> 2 A @ 2; A -> 0 @ 1", 20),
        ("0 -> 2 A @ 1; A -> 2 A @ 2; A -> 0 @ 1", 20),
        (f"0 -> A @ 2; {TWO_CRITICAL}; C -> 3 C @ 1; C -> 0 @ 2; B -> B + C @ 1", 10**7),
        ("A -> 2 A @ 1; A -> S @ 1; A -> 0 @ 1; S -> S + B @ 2; B -> 3 B @ 1; B -> 0 @ 2", 10**7),
        (f"{TWO_CRITICAL}; A -> A + C @ 1; C -> 3 C @ 1; C -> 0 @ 2", 10**12),
    ],
)  # fmt: skip
def test_a_closed_transform_is_the_limit_of_the_generating_function(text, time):
    process, law = model(text), law_of(text, of="total")

    def exact(x):
        return float(generating_function(process, [x] * len(process.types), time, digits=12))

    none = exact(0) if law.atom is None else float(law.atom)
    x = 1 - 1 / Rational(float(law.scale.subs(t, time)))
    assert (exact(x) - none) / (1 - none) == pytest.approx(
        float(law.transform.subs(law.p, 1)), abs=2e-5
    )
    if law.density is not None:
        y = (np.arange(0, 6, 0.1) + 0.05) ** 2  # the midpoint rule, in sqrt(y)
        weighted = law(y=y) * np.exp(-y) * 2 * np.sqrt(y)
        assert weighted.sum() / 10 == pytest.approx(float(law.transform.subs(law.p, 1)), rel=0.02)


@pytest.mark.parametrize("death", [6, 2])
def test_the_tails_of_one_type(death):
    process = model(f"A -> 5 A @ 1; A -> 0 @ {death}")
    law = scaling(process, terms=40)
    if law.regime == "subcritical":
        near, far = (float(law.tail.subs(law.size, s) / law.masses[s]) - 1 for s in (20, 40))
        assert far == pytest.approx(near / 2, rel=0.05) and abs(far) < 0.03
    else:  # the high moments are those of the tail, up to a share that falls as n^(-1/4)
        *_, before, last = law.moments
        decay = float(-sympy.log(law.tail).diff(law.y).subs(law.y, 10**9))
        assert float(last / before) == pytest.approx((39 + 1 / 4) / decay, rel=2e-3)
        front = float((law.tail * exp(decay * law.y)).subs(law.y, 1))
        assert float(last) == pytest.approx(
            front * float(sympy.gamma(40.25)) / decay**40.25, rel=0.1
        )


def test_numbers_have_the_digits_asked_for():
    process = model(SEIR, beta="1/2")
    law = scaling(process, of="total", terms=1, digits=25)
    cells = sum((process.mean_matrix * 200).exp().row(0))
    mean = cells.n(40) / sympy.Float(survival(process, 200, digits=28), 40)
    assert abs(law.mean / mean - 1) < 1e-22
    assert len(law.json()["moments"][0]) == 26


def test_a_law_forgets_early_rates_or_is_refused():
    law = law_of("0 -> A @ 5 for t < 2; 0 -> A @ 3 for t > 2; A -> 0 @ 1")
    assert law.parameters == {"mean": 3} and "after t = 2" in law.text()
    with pytest.raises(NoResult, match="vary in time"):
        law_of("A -> 2 A @ 1; A -> 0 @ 1; A -> 0 @ 3 for t < 2")
    with pytest.raises(NoResult, match="vary in time"):  # C comes too late to appear
        law_of("A -> B @ 1 for t > 2; B -> C @ 1 for t < 1; C -> 2 C @ 1", of="total")


@pytest.mark.parametrize(
    "text",
    [
        "A -> 2 A @ 2; A -> 0 @ 1; A -> 0 @ 3 for t < 1",
        "start 30 A; A -> 3 A @ 1; A -> 0 @ 1; A -> 0 @ 2 for 1/2 < t < 1",
        "S -> 2 S @ 1; S -> 0 @ 5 for t > 1; S -> S + R @ 1/10; R -> 2 R @ 2; R -> 0 @ 1",
        "0 -> A @ 1 for t > 2; A -> 2 A @ 2; A -> 0 @ 1",
    ],
)
def test_growth_after_the_last_switch(text):
    law, late = law_of(text), population(model(text), 40, digits=8)
    [kind], scale = law.census.counted, float(law.scale.subs(t, 40))
    mean, variance = float(late.means[kind]) / scale, float(late.variances[kind]) / scale**2
    stated = [1 - law.atom, *law.whole_moments[:2]]
    exact = [float(late.present[kind]), mean, mean**2 + variance]
    assert list(map(float, stated)) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("rate", ["ln(2)", "exp(-1)", "sqrt(2)/2"])
def test_an_irrational_rate_leaves_the_law_exponential(rate):
    law = law_of(f"A -> 2 A @ 1; A -> 0 @ {rate}")
    chance = 1 - float(model(f"A -> 0 @ {rate}").events[0].rate)
    assert law.name == "exponential"
    assert float(law(y=2)) == pytest.approx(chance * np.exp(-2 * chance))


def test_equally_slow_generations_have_the_masses_of_the_last():
    law = law_of("generations; A -> Poisson(1/2) A + B; B -> Poisson(1/2) B", of="total")
    alone = masses(model("generations; B -> Poisson(1/2) B"), 40, 4, conditioned=True)
    assert list(map(float, law.masses.values())) == pytest.approx(alone[-4:])


def test_a_root_of_high_order_gives_way_to_numbers():
    text = "A -> 0 @ 1; A -> 2 A + Geometric(1/2) A @ 1e-3; 0 -> A @ 1"
    assert list(map(float, law_of(text).masses.values())) == pytest.approx(
        masses(model(text), 30, 3)
    )


def test_json_has_a_mass_wherever_it_has_a_generating_function():
    mass = sympy.sympify(law_of("0 -> 2 A @ 1; A -> 0 @ 1").json()["mass"]["expr"])
    exact = masses(model("0 -> 2 A @ 1; A -> 0 @ 1"), 30, 5)[5]
    assert float(mass.subs("s", 5).evalf(8)) == pytest.approx(exact)
    x, s = sympy.symbols("x s")
    assert mass_from(sympy.log(x - Rational(1, 2)) + sympy.sqrt(x), x, s, {}) is None  # cuts


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (BIRTH_DEATH, '--assume "b > d"'),
        (SEIR, '--assume "beta > 1"'),
        ("A -> 2 A @ a; A -> A + B @ 1; B -> 2 B @ b", "--assume"),
        ("A -> B @ a; B -> 0 @ b", "--assume"),
    ],
)
def test_an_open_regime_names_the_assumption_that_settles_it(text, advice):
    with pytest.raises(NoResult) as refusal:
        law_of(text)
    assert advice in str(refusal.value)


def test_every_kind_of_law_is_written_and_pickled(pdflatex):
    laws = [
        law_of(SEIR, assume="beta > 1", terms=2),
        law_of(SEIR, assume="beta < 1", terms=2),
        law_of("A -> 3 A @ 1; A -> 0 @ 3", terms=2),
        law_of("A -> 5 A @ 1; A -> 0 @ 2", terms=1),
        law_of("A_1 -> 2 A_1 @ 1; A_1 -> B @ 1"),
        law_of("generations; 0 -> Poisson(2) A; A -> Poisson(1/2) A", terms=2),
        law_of("generations; A -> Poisson(1) A", terms=2),
    ]
    for law in laws:
        data = json.loads(json.dumps(law.json()))
        assert [*map(sympy.sympify, data["moments"] + data.get("equation", []))] or law.gf
        assert pickle.loads(pickle.dumps(law)).text() == law.text()
    pdflatex(document("\n\n".join(law.latex() for law in laws)))


def test_the_parts_of_a_law_are_exported(cli, tmp_path):
    (tmp_path / "model.txt").write_text(BIRTH_DEATH)
    tables = (("Atom", "b > d", "atom"), ("Mean", "b < d", "mean"))
    text = '[{}]\ncommand = "scaling"\nmodel = "model.txt"\nassume = "{}"\npart = "{}"\n'
    (tmp_path / "results.toml").write_text("".join(text.format(*table) for table in tables))
    cli("export", tmp_path / "results.toml")
    macros = (tmp_path / "results.tex").read_text()
    assert r"\newcommand{\Atom}{\ensuremath{\frac{d}{b}}}" in macros and r"{\Mean}" in macros


@pytest.mark.parametrize(
    "text",
    [
        "generations; A -> Poisson(2) A",
        f"0 -> A @ 2; {TWO_CRITICAL}",
        "0 -> A @ 3; A -> 2 A @ 1; A -> 0 @ 2",
    ],
)
def test_the_latest_curve_of_a_plot_lies_on_the_limit_law(text):
    *_, latest, limit = plots.scaling(model(text)).lines
    x, y = limit.get_data()
    assert limit.get_label() == "limit law"
    assert np.abs(np.interp(x, *latest.get_data()) - y)[2:-1].max() < 0.08 * y.max()
