"""Typed equations. The JSON is read back by sympify and compared with a numerical solution."""

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from mishaps import spin
from scipy.integrate import solve_ivp
from sympy import I, Rational, S, exp, oo, sqrt

from derive import InputError, NoResult, prove, riccati, solve, symbol
from derive.algebra.prover import approximate, is_zero
from derive.reading.ode import read_equation, read_initial
from derive.riccati import NormalForm, Riccati, solve_riccati
from derive.second_order.moebius import weights

t, y = sympy.symbols("t y", real=True)
VALUES = {"nu": Rational(1, 3), "a": Rational(7, 5), "b": Rational(2, 3), "n": Rational(3, 2)}


def numeric(expr):
    return expr.subs({s: VALUES[s.name] for s in expr.free_symbols if s.name in VALUES})


def read_back(result):
    expr, variable = (sympy.sympify(result.json()[key]) for key in ("solution", "variable"))
    return lambda point: numeric(expr).subs(variable, point).evalf(32)


SECTION_4 = [
    ("y' = 1/(1+t) - y^2", 1, "Bessel"),
    ("y' = nu - y^2", 0, "elementary"),
    ("y' = y^2 - 1", 0, "elementary"),
    ("y' = (t + y)^2", Rational(1, 4), "elementary"),
    ("y' = t - y^2", 1, "Airy"),
    ("y' = 1 + t y - y^2", 1, "quadrature"),
    ("y' = tanh t - y^2", 0, "Gauss hypergeometric"),
]


@pytest.mark.parametrize(("text", "value", "family"), SECTION_4)
def test_reference_equations_to_25_digits(text, value, family):
    result = solve(text, f"y(0) = {value}")
    assert (result.proof, result.family) == ("proved", family)
    slope = sympy.lambdify((t, y), numeric(read_equation(text).slope), "mpmath")
    with mpmath.workdps(30):
        reference = mpmath.odefun(slope, 0, mpmath.mpf(float(value)))
        for point in (S.Half, S.One):
            found = mpmath.mpc(*read_back(result)(point).as_real_imag())
            assert abs(found / reference(mpmath.mpf(point.p) / point.q) - 1) < 1e-25


def test_reference_forms():
    nu, constant = symbol("nu"), sympy.Symbol("C")
    assert solve("y' = nu - y^2", "y(0) = 0").expr == sqrt(nu) * sympy.tanh(sqrt(nu) * t)
    assert solve("y' = y^2 - 1", "y(0) = 0").expr == -sympy.tanh(t)
    assert solve("y' = (t + y)^2").expr == sympy.tan(t + constant) - t
    bell = sqrt(2 / sympy.pi) * exp(-(t**2) / 2) / (constant + sympy.erf(t / sqrt(2)))
    assert is_zero(solve("y' = 1 + t y - y^2").expr - t - bell)


def alterations(expr):
    """Each expression that differs in one sign, index or constant."""
    if expr.is_Rational or (isinstance(expr, sympy.Function) and expr.has(t)):
        yield expr + 1 if expr.is_Rational else -expr
    for place, part in enumerate(expr.args):
        for other in alterations(part):
            yield expr.func(*expr.args[:place], other, *expr.args[place + 1 :])


@pytest.mark.parametrize(("text", "value", "family"), SECTION_4)
def test_altered_solutions_are_refuted(text, value, family):
    equation = Riccati.of(read_equation(text))
    formula = solve_riccati(equation, (0, value)).formula
    wrong = list(alterations(formula.outline))
    for other in wrong[:: 1 + len(wrong) // 6]:
        start = other.xreplace(formula.constants).subs(t, 0)
        if not other.has(sympy.zoo, sympy.nan) and not is_zero(other - formula.outline):
            verdict = prove(other.diff(t), equation.slope(other)).verdict
            assert verdict == "refuted" or prove(start, value).verdict == "refuted", other


def assert_follows(slope, variable, unknown, start, value, solution, steps):
    """Returns how many points were reached before a pole."""
    function = sympy.lambdify((variable, unknown), slope, "mpmath")

    def blow_up(_, state):
        return abs(state[0]) - 1e3

    blow_up.terminal = True
    assert abs(complex(solution(start)) - float(value)) < 1e-12
    reached = 0
    for step in map(Rational, steps):
        flow = solve_ivp(
            lambda s, state: [float(function(s, state[0]))],
            (float(start), float(start + step)),
            [float(value)],
            **{"method": "DOP853", "rtol": 1e-11, "atol": 1e-12, "events": blow_up},
        )
        if flow.status == 0:
            reached += 1
            assert complex(solution(start + step)) == pytest.approx(flow.y[0, -1], 1e-7, 1e-8)
    return reached


AWKWARD = [
    # The usual form has a branch point or a 0/0 inside the interval, or at the initial point.
    ("y' = t^2 + y^2", "y(-1) = 0", "1 2 -0.5", (-oo, oo)),
    ("y' = t^2 y^2 + t", "y(0) = 1", "1 -1", (-oo, oo)),
    ("dx/ds = 3 + 2 s x^2", "x(-1) = -1", "1 1.25", (-oo, oo)),
    ("y' = t^n - y^2", "y(0) = 1", "2", (0, oo)),
    ("y' = 1/(1+t^2) - y^2", "y(-1) = 1", "1 3", (-oo, oo)),
    # Left of a singular point.
    ("y' = 1/(t-2) - y^2", "y(0) = 0", "1 -1", (-oo, 2)),
    ("y' = -1/t^2 - y^2", "y(-1) = 0", "0.5 -1", (-oo, 0)),
    ("y' = sqrt(1-t) - y^2", "y(0) = 0", "0.9 -1", (-oo, 1)),
    # Degenerate parameters: double roots, logarithms, terminating series.
    ("y' = -1/(4t^2) - y^2", "y(1) = 0", "2 -0.5", (0, oo)),
    ("y' = 1 + 2y + y^2", "y(3) = 1", "0.25 -5", (-oo, oo)),
    ("y' = 1 + 1/t - y^2", "y(1) = 1", "4", (0, oo)),
    ("y' = 1/4 - 1/t - y^2", "y(1) = 0", "1", (0, oo)),
    ("y' = t^2 - 5 - y^2", "y(0) = 1", "0.75 -0.25", (-oo, oo)),
    ("y' = t^(-8/3) + y^2", "y(1) = 0", "1", (0, oo)),
    ("y' = 1/cosh(t)^2 - y^2", "y(0) = 1", "3", (-oo, oo)),
    ("y' = 1 - y^2", "y(2) = -1", "1", (-oo, oo)),
    (
        "y' = y/2 + y^2 - (t^3+8t^2-14t-5)/(t^2+3t+1)^2",
        "y(1) = -1",
        "1",
        (sqrt(5) / 2 - S(3) / 2, oo),
    ),
    # Parameters, in the equation and in the initial value.
    ("u' + u^2 = a + b*x", "u(b) = a", "2", (-oo, oo)),
    ("y' = a + b/t + nu/t^2 - y^2", "y(1) = 1", "2", (0, oo)),
    ("y' = b - a - y^2", "y(0) = 1", "1", (-oo, oo)),
    ("y' = 1/(a-t) - y^2", "y(0) = 0", "1", (-oo, symbol("a"))),
    # Other changes of variable; Bernoulli, linear, and an integral that has no closed form.
    ("y' = log(t)/t^2 - y^2", "y(1) = 1", "3", (0, oo)),
    ("y' = cos(t) (1 + y^2)", "y(0) = 0", "7", (-oo, oo)),
    ("y' = y/t + y^2 log(t)", "y(1) = -1", "3", (0, oo)),
    ("t y' = y + t^2", "y(-1) = 2", "-3", (-oo, 0)),
    ("y' = t^2 y - y^2", "y(0) = 1", "1", (-oo, oo)),
    ("y' = sin(t) y - y^2", "y(0) = 1", "1", (-oo, oo)),
    ("y' = t^(a-1) y + 1", "y(1) = 1", "2", (0, oo)),
    ("t y' = log(t)^n - y^2", "y(2) = 0", "3 -0.75", (1, oo)),
    ("y' = abs(t) - y^2", "y(-1) = 0", "0.75 -1", (-oo, 0)),
    # Whether the singular point lies to the left depends on a, though not at a small a.
    ("y' = 1/(t-a) - y^2", "y(100) = 1", "1", None),
    ("y' = 1/(t - 10^13) - y^2", "y(0) = 0", "1", None),
]


@pytest.mark.parametrize(("text", "initial", "steps", "interval"), AWKWARD)
def test_awkward_equations_on_their_whole_interval(text, initial, steps, interval):
    result, typed = solve(text, initial), read_equation(text)
    start, value = map(numeric, read_initial(initial, typed))
    problem = numeric(typed.slope), typed.variable, typed.unknown, start, value
    assert assert_follows(*problem, read_back(result), steps.split()) == len(steps.split())
    assert result.interval == interval


small = st.sampled_from([S(1), S(2), S(-1), S.Half, Rational(-2, 3), Rational(5, 4)])
x = sympy.Symbol("x")
# For each family: a function of x, the slope of u = f'/f in terms of x and u, and x in terms of t.
PLANTS = {
    "elementary": lambda p, q, k: (sympy.cos(x + p), -1 - y**2, k * t),
    "Airy": lambda p, q, k: (sympy.airyai(x) + p * sympy.airybi(x), x - y**2, k * t + q),
    "Bessel": lambda p, q, k: (
        sympy.besselk(p, x),
        1 + p**2 / x**2 - y / x - y**2,
        abs(q) * exp(k * t),
    ),
    "confluent": lambda p, q, k: (
        sympy.hyper([p / 3], [abs(q)], x),
        p / (3 * x) + (1 - abs(q) / x) * y - y**2,
        k * t ** abs(q),
    ),
    "Gauss": lambda p, q, k: (
        sympy.hyper([p / 3, q / 5], [abs(k)], x),
        (p * q / 15 - (abs(k) - (p / 3 + q / 5 + 1) * x) * y) / (x * (1 - x)) - y**2,
        -exp(k * t),
    ),
}


@pytest.mark.parametrize("family", PLANTS)
@settings(max_examples=2)
@given(p=small, q=small, k=small, scale=st.sampled_from([S(-2), t, exp(t)]), shift=small)
def test_a_planted_solution_is_recovered(family, p, q, k, scale, shift):
    function, slope, variable = PLANTS[family](p, q, k)
    planted = shift + scale * (function.diff(x) / function).subs(x, variable)
    u = (y - shift) / scale
    built = scale.diff(t) * u + scale * variable.diff(t) * slope.subs({x: variable, y: u})
    a, b, c = (built.diff(y, j).subs(y, 0) / sympy.factorial(j) for j in range(3))
    form = solve_riccati(Riccati(y, t, a, b, c), (1, 0)).form
    start = planted.subs(t, 1)
    recovered = form.member(*weights(form, t, S.One, y))
    for point in (Rational(3, 4), Rational(3, 2)):
        found, expected = (approximate(e, {t: point, y: start}) for e in (recovered, planted))
        assert abs(found - expected) < 1e-25 * abs(expected)


@pytest.mark.parametrize("text", ["y' = -t - y^2", "y' = y^2 + 2/t^2", "y' = y^2 + exp(t)"])
def test_oscillating_solutions_are_in_real_form(text):
    assert not solve(text, "y(1) = 0").expr.has(I)


@pytest.mark.parametrize("r", ["2t + 1", "exp(2t) + 3", "t^2 + 2", "tanh(t)", "3/t^2"])
def test_the_standard_equation_in_the_derivation_is_the_given_one(r):
    equation = Riccati.of(read_equation(f"y' = {r} - y^2"))
    (left, right), (z, argument) = solve_riccati(equation, (1, 1)).steps[-3].rows
    speed = argument.diff(t)
    schwarzian = speed.diff(t, 2) / speed - 3 * (speed.diff(t) / speed) ** 2 / 2
    invariant = (right / left.args[0]).subs(z, argument)
    assert is_zero(speed**2 * invariant - schwarzian / 2 - equation.a)


def test_degenerate_values_of_parameters_are_named():
    assert solve("y' = a - b - y^2", "y(0) = 1").conditions == ("a - b is not 0",)
    assert solve("y' = a + b exp(t) - y^2", "y(0) = 1").conditions == ()
    for coefficient in ("(a - b) t", "(a - b)/(1 + t)"):
        assert solve(f"y' = {coefficient} - y^2", "y(0) = 1").conditions == ("a - b is not 0",)
    assert solve("y' = a^t - y^2", "y(0) = 1").conditions == ("log(a) is not 0",)
    assert solve("y' = sqrt(t - a) - y^2", "y(1) = 1").conditions == ("a - 1 is not 0",)


def test_a_singular_point_that_cannot_be_told_from_the_initial_one():
    with pytest.raises(NoResult, match="too close"):
        solve("y' = 1/(t - 1e-30) - y^2", "y(0) = 0")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("y' = y^3 + 1",), "not a Riccati equation"),
        (("y' = sin(y)",), "not a Riccati equation"),
        (("y y' = t + y",), "Nor is it Bernoulli's"),
        (("y y' = t", "y(0) = 0"), "singular at y = 0"),
        (("y' = sqrt(y)", "y(0) = -1"), "not real at y = -1"),
        (("y' = 1/t - y^2", "y(0) = 1"), "1/t is singular at the initial point t = 0"),
        (("y' = tan(t) - y^2", "y(pi/2) = 1"), "singular at the initial point"),
        (("y' = sqrt(t) - y^2", "y(-1) = 1"), "not real at the initial point t = -1"),
        (("y' = -y^2", "y(0) = sqrt(-1)"), "real"),
        (("y' = -y^2", "y(0) = oo"), "must be finite"),
        (("y' = -y^2, y(0) = 1", "y(0) = 2"), "given twice"),
        ((3,), "takes a process"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(*arguments)


def test_outside_the_families_the_linear_equation_is_shown():
    with pytest.raises(NoResult, match=r"no closed form was found.*w'' = w\*\(1 \+ t\^3\)"):
        solve("y' = 1 + t^3 - y^2")


def test_a_formula_that_fails_its_proof_is_not_returned(monkeypatch):
    right = NormalForm.moebius
    monkeypatch.setattr(NormalForm, "moebius", lambda self, basis: right(self, basis).reciprocal())
    with pytest.raises(NoResult, match="could not be shown"):
        solve("y' = t - y^2")


def test_the_time_limit(monkeypatch):
    monkeypatch.setattr(riccati, "MAX_SECONDS", 0.01)
    monkeypatch.setattr(riccati, "_first_proved", spin)
    with pytest.raises(NoResult, match="within the limit"):
        solve("y' = a + 1/(b + cos(3t)) - y^2")
