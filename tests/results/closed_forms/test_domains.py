"""A formula holds wherever it is said to: for every constant, parameter and point of the disc."""

from dataclasses import replace

import mpmath
import pytest
import sympy
from mishaps import spin
from sympy import Rational, S, exp, sqrt, tan

from derive import NoResult, Process, solve, symbol, t
from derive.reading.ode import read_equation
from derive.results.closed_forms import abbreviations, closed_form, probabilities_in_t
from derive.second_order import region, substitution
from derive.second_order.integration import antiderivatives
from derive.second_order.region import Region

IMMIGRATION = Process.parse("I -> I + A @ nu\nA -> 2 A @ lambda\nA -> 0 @ mu")
BIRTH_AND_DEATH = Process.parse("A -> 2 A @ lambda\nA -> 0 @ mu")
C, x = sympy.Symbol("C"), sympy.Symbol("x", real=True)


def at(expr, **values):
    return expr.subs({s: S(values[s.name]) for s in expr.free_symbols if s.name in values})


def flat(answer):
    return " ".join(answer.text().split())


@pytest.fixture(autouse=True)
def no_remembered_abbreviations():
    yield
    closed_form._abbreviations.cache_clear()


def test_immigration_where_deaths_outweigh_births():
    answer = solve(IMMIGRATION, quantity="pmf", of="A")
    none = at(answer.expr, s=0, t=1, mu=2, nu="3/2", **{"lambda": 1})
    assert complex(none) == pytest.approx(0.479591687339, abs=1e-12)
    assert answer.text().count("^(nu/lambda)") == 1


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("sin(2*x)*f' - f - tan(x) = 0", tan(x) + C * sqrt(tan(x))),
        ("y' = 2*csc(2*x)*(1 - tan(x)^2 + y)", C * tan(x) - tan(x) ** 2 - 1),
    ],
)
def test_a_linear_equation_takes_any_constant(equation, expected):
    answer = solve(equation)
    assert answer.expr == expected
    assert "infinity" not in answer.text()


def test_a_linear_equation_that_is_solved_by_way_of_its_reciprocal(monkeypatch):
    monkeypatch.setattr(antiderivatives, "_proposals", lambda *_: ())
    y = solve("x y' = y/2 + x").expr
    assert sympy.simplify(x * y.diff(x) - y / 2 - x) == 0
    assert (y.diff(C, 2), y.diff(C).is_zero) == (0, None)


@pytest.mark.parametrize(
    ("equation", "excluded"),
    [
        (
            "y' = -y^2 + y*(-a - 2*b - 3*x)/((2*a + 2*x)*(b + x)) - (a - b)/(4*(a + x)^2*(b + x))",
            "a - b is not 0",
        ),
        ("y' = y + (a - b) y^2", "a - b is not 0"),
        ("y' = exp((a - b) t)/t", "a - b is not 0"),
        ("y' = ((a - b) t + c - d)(1 + y^2)", "a*t - b*t + c - d is not identically 0"),
    ],
)
def test_values_at_which_a_general_solution_degenerates(equation, excluded):
    assert solve(equation).conditions == (excluded,)


def test_a_power_whose_base_has_either_sign():
    answer = solve("y' = p y/(t - a), y(1) = 1")
    for a, expected in (("1/2", 1.5**0.5), (2, 0.75**0.5)):
        assert at(answer.expr, a=a, p="1/2", t="5/4").evalf() == pytest.approx(expected)


def test_a_sign_that_is_not_known():
    a, b = symbol("a"), symbol("b")
    beside_0 = Region(sympy.Tuple(a - b), t, S.Zero, {a, b}, set())
    signs = [beside_0.sign(e) for e in (a + t, -a, a - b, sympy.I, sympy.Function("f")(t))]
    assert signs == [1, -1, None, None, None]


def test_the_ends_of_the_disc():
    growth = Process.parse("A -> 2 A @ 1 - nu\nA -> A + B @ nu\nB -> 2 B @ 1")
    alone, joint = solve(growth, quantity="gf", of="B"), solve(growth, quantity="gf")
    none = "x = 0, if nu - 1 is not 0, it is the chance of no such cell, P_{0} = "
    assert f"{none}1/(1 + nu*(exp(t) - 1))" in flat(alone)
    assert "C_" not in joint.text()  # its constants are brief, and are put in
    x_A, x_B = sympy.symbols("x_A x_B")
    near = {symbol("nu"): S(1) / 3, symbol("t"): 2, x_A: S(1) / 2, x_B: S(10) ** -30}
    assert abs((joint.related["at_zero_x_B"] - joint.expr).subs(near).evalf(20)) < 1e-25
    assert (joint.related["at_zero_x_B"].subs(x_A, 1) - alone.related["at_zero"]).equals(0)
    critical = Process.parse("A -> 2 A @ 1\nA -> B @ 1\nB -> 2 B @ 1\nB -> 0 @ 1")
    assert solve(critical, quantity="gf", of="B").conditions == ("x - 1 is not 0",)
    assert "(lambda*x_A - mu)" in solve(BIRTH_AND_DEATH, quantity="gf").text()


def test_a_root_and_an_atanh():
    a = symbol("a")
    root = sqrt(a**2 - x**2)
    assert solve("x*y' = sqrt(a^2 - x^2)").expr == C + root - a * sympy.atanh(root / a)


def test_the_guard_rejects_a_proved_formula_that_crosses_a_cut(monkeypatch):
    monkeypatch.setattr(Region, "unit", lambda self, expr: S.One)
    monkeypatch.setattr("derive.riccati.with_integrals", lambda *_: ())
    monkeypatch.setattr("derive.riccati.recognised", lambda *_: ())
    with pytest.raises(NoResult, match="that numbers confirm"):
        solve(IMMIGRATION, quantity="gf", of="A")


@pytest.mark.parametrize(
    ("problem", "fault"),
    [
        ("y' = 1 - y^2, y(0) = 0", lambda e, t: e * (1 + exp(-t) / 1000)),
        ("y' = 1 - y^2, y(0) = 0", lambda e, t: sympy.Abs(e)),  # to the left
        ("y' = 1 - y^2, y(0) = 0", lambda e, t: sympy.tanh(t + S.Half)),  # another solution
        ("y' = y, y(0) = 1", lambda e, t: e * sympy.sign(8 - t)),  # late
        ("y' = y/(1 - t), y(0) = 1", lambda e, t: e * sympy.sign(Rational(98, 100) - t)),
        ("y' = y", lambda e, t: e.subs(C, 1 / C)),
        ("y' = (a - 50) y, y(0) = 1", lambda e, t: exp(-sympy.Abs(symbol("a") - 50) * t)),
        (BIRTH_AND_DEATH, lambda e, t: e * sympy.sign(symbol("lambda") - symbol("mu"))),
    ],
)
def test_the_guard_reads_what_is_printed(monkeypatch, problem, fault):
    def misprinted(self, expr):
        times = [s for s in expr.free_symbols if s.name == "t"]
        return fault(expr, *times) if times else expr

    monkeypatch.setattr(abbreviations.Abbreviations, "__call__", misprinted)
    monkeypatch.setattr("derive.riccati.with_integrals", lambda *_: ())
    with pytest.raises(NoResult, match="that numbers confirm"):
        solve(problem)


def test_the_guard_excludes_a_boundary_on_which_the_formula_fails(monkeypatch):
    monkeypatch.setattr("derive.second_order.candidates.provisos", lambda *_: [])
    assert solve(BIRTH_AND_DEATH).conditions == ("lambda - mu is not 0",)
    assert solve("y' = (a - b)^2 - y^2").conditions == ("a - b is not 0",)


def test_the_guard_of_the_masses_and_of_the_mean(monkeypatch):
    masses, moments = probabilities_in_t.mass_formulas, probabilities_in_t.chance_and_mean

    def shifted(stage, gap, count, in_x):
        mass = masses(stage, gap, count, in_x)
        return replace(mass, some=mass.some.subs(count, count + 1))

    monkeypatch.setattr(probabilities_in_t, "mass_formulas", shifted)
    monkeypatch.setattr(probabilities_in_t, "chance_and_mean", lambda e: (moments(e)[0], S.One))
    with pytest.raises(NoResult, match="mass function"):
        solve(BIRTH_AND_DEATH, quantity="pmf")
    with pytest.raises(NoResult, match="mean time"):
        solve(IMMIGRATION, quantity="arrival", of="A")


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        ("y' = 1 - y^2, y(10^12 + 1/3) = 0", {}),
        ("y' = 10^9 (1 - y^2), y(1/3) = 0", {}),
        ("y' = 1 - y^2, y(0) = -1", {}),
        ("A -> 2 A @ 2; A -> 0 @ 1; A -> B @ 1e-30; B -> 0 @ 1", {"quantity": "arrival"}),
    ],
)
def test_the_guard_raises_no_false_alarm_at_extreme_scales(problem, options):
    answer = solve(Process.parse(problem.replace(";", "\n")) if options else problem, **options)
    assert (answer.conditions, answer.json()["notes"]) == ((), [])


def test_a_proof_that_numbers_cannot_confirm_says_so():
    assert "the proof stands alone" in flat(solve("y' = 10^400 y, y(0) = 1"))


@pytest.mark.parametrize(
    ("module", "limit", "slow", "step"),
    [
        (antiderivatives, "INTEGRATION_SECONDS", "integrate", "an antiderivative"),
        (region, "ROOT_SECONDS", "solve", "the ends of the interval"),
    ],
)
def test_a_step_that_runs_out_of_time_is_named(monkeypatch, module, limit, slow, step):
    equation = "y' = sin(t - 3)/(t - 3), y(0) = 1"
    assert solve(equation).json()["notes"] == []
    monkeypatch.setattr(module, limit, 0)
    monkeypatch.setattr(sympy, slow, spin)
    answer = solve(equation)
    assert answer.interval in (None, (-sympy.oo, 3))
    for shown in (flat(answer), " ".join(answer.latex().split()), *answer.json()["notes"]):
        assert f"{step} ran out of time" in shown


def test_a_refusal_names_a_proof_that_ran_out_of_time(monkeypatch):
    monkeypatch.setattr(substitution, "PROOF_SECONDS", 0)
    monkeypatch.setattr(substitution, "is_zero", spin)
    with pytest.raises(NoResult, match=r"proof of a formula ran out of time"):
        solve("y' = t - y^2")


def test_a_refusal_speaks_of_what_derive_can_do():
    with pytest.raises(NoResult, match="derive solves one type at a time"):
        solve(Process.parse("A -> B @ 1; B -> 2 A @ 1; A -> 0 @ 1"))


@pytest.mark.parametrize(
    ("equation", "start"),
    [
        ("y' = y^2 + y*sin(2*x) + cos(2*x)", 1),
        ("y' = x^5*exp(x^3)", 2),
        ("y' = exp(x)*y + exp(2*x)", 2),
    ],
)
def test_elementary_integrands_stay_elementary(equation, start):
    answer, typed = solve(f"{equation}, y(0) = {start}"), read_equation(equation)
    assert not answer.expr.has(sympy.hyper)
    flow = mpmath.odefun(
        sympy.lambdify([typed.variable, typed.unknown], typed.slope, "mpmath"), 0, start
    )
    assert complex(at(answer.expr, x="2/5")) == pytest.approx(float(flow(0.4)), 1e-10)
