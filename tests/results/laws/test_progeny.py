"""The law of the total progeny, against published values and the exact numbers."""

import pytest
import sympy

import derive
from derive import Process, symbol

pytestmark = pytest.mark.filterwarnings("ignore::derive.InputWarning")


def progeny(text, **options):
    return derive.scaling(Process.parse(text), of="progeny", **options)


def test_catalan():
    law, r = progeny("I -> 2 I @ R; I -> 0 @ 1"), symbol("R")
    for s in range(1, 7):
        assert law.mass.subs(law.size, s) == sympy.catalan(s - 1) * r ** (s - 1) / (1 + r) ** (
            2 * s - 1
        )
    assert law.branch.radius == (1 + r) ** 2 / (4 * r)
    assert (law.finite, law.provided) == (1 / r, [r > 1])


@pytest.mark.parametrize(
    ("offspring", "name", "fifth"),
    [("Poisson(4/5)", "Borel", 0.03907336296263), ("NegBin(4/5, 4/25)", None, 0.01468509936628)],
)
def test_outbreaks(offspring, name, fifth):
    law = progeny(f"generations; A -> {offspring} A")
    assert (law.name, float(law.mass.subs(law.size, 5))) == (name, pytest.approx(fifth, rel=1e-12))


@pytest.mark.parametrize(
    "text",
    [
        "start 2 A; A -> 3 A @ 1; A -> 0 @ 3/2",
        "start 3 E; E -> I @ 1; I -> I + E @ 3/4; I -> 0 @ 1",
        "generations; A -> Binomial(3, 1/3) A",
        "generations; A -> Poisson(1/2) A + Geometric(1/3) A",
        "generations; A -> Poisson(1/2) A + Poisson(1) B; B -> Geometric(1/2) A",
        "A -> 2 A @ 1; A -> 4 A @ 1/4; A -> 0 @ 3/2",
        "A -> 2 A @ 1; A -> 2 B @ 1",
        "A -> A + B @ 1/4; A -> 0 @ 1; B -> 2 B @ 1; B -> 0 @ 5/4",
        "start A + B; A -> 2 A @ 1; A -> A + B @ 1/4; A -> 0 @ 3/2; B -> 2 B @ 1/4; B -> 0 @ 1",
    ],
)
def test_masses_and_tail_against_the_backward_equations(text):
    law = progeny(text, terms=5)
    exact = derive.pmf(Process.parse(text), "inf", 302, of="progeny", digits=None)
    for size, mass in law.masses.items():
        assert float(mass) == pytest.approx(exact[size], rel=1e-8)
    if law.gf is not None:
        total = sum(exact[s] * 0.5**s for s in range(law.first, 50, law.period))
        assert float(law.gf.subs(law.x, 0.5)) == pytest.approx(total, rel=1e-8)
    size = 300 + (law.first - 300) % law.period
    assert float(law.tail.subs(law.size, size)) == pytest.approx(exact[size], rel=1e-4)


def test_each_term_of_the_tail_gains_an_order():
    law = progeny("generations; start 2 A; A -> NegBin(4/5, 4/25) A", terms=8)
    errors = [abs((law.tail / law.mass).subs(law.size, s).evalf(60) - 1) for s in (2000, 4000)]
    assert float(errors[0] / errors[1]) == pytest.approx(2**8, rel=0.05)


def test_critical_types_that_feed_each_other():
    law = derive.scaling(derive.chain(2), of="progeny", terms=16)
    exact = derive.pmf(derive.chain(2), "inf", 500, of="progeny", digits=None)
    assert law.branch.power == sympy.Rational(5, 4)
    assert float(law.tail.subs(law.size, 500)) == pytest.approx(exact[500], rel=1e-7)


def test_moments_against_the_masses():
    text = "generations; A -> Poisson(1/4) A + Poisson(1/2) B; B -> Geometric(1/4) A"
    exact = derive.pmf(Process.parse(text), "inf", 120, of="progeny", digits=None)
    sums = [float(sum(s**k * p for s, p in enumerate(exact) if p > 0)) for k in (1, 2)]
    assert list(map(float, progeny(text).moments)) == pytest.approx(sums, rel=1e-7)


def test_a_law_with_no_formula_has_its_equation():
    law = progeny("A -> 3 A @ 1; A -> 0 @ 1")
    [equation] = law.equation
    series = sum(mass * law.x**size for size, mass in law.masses.items())
    assert sympy.expand(equation.lhs.subs(law.whole, series)).as_leading_term(law.x).has(law.x**9)


def test_no_tail_is_given_where_a_pole_comes_first():
    law = progeny("A -> A + B @ 50; A -> 0 @ 1; B -> 2 B @ 1/4; B -> 0 @ 1")
    assert law.tail is None
    assert "No tail is given" in law.text()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A -> 2 A @ 1", "infinite for certain"),
        ("0 -> A @ 1; A -> 0 @ 1", "immigration"),
        ("A -> 2 A @ 1; A -> 0 @ t", "constant in time"),
        ("start 1e6 A; A -> 2 A @ 1; A -> 0 @ 2", "first cells"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(derive.DeriveError, match=words):
        progeny(text)
