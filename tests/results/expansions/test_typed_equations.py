from fractions import Fraction

import mpmath
import pytest
import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from derive import InputError, NoResult, expand_ode, symbol, t
from derive.algebra.algebraic.field import NumberField

C = sympy.Symbol("C", real=True)


def test_both_airy_branches():
    with mpmath.workdps(60):
        for branch, airy in ((None, mpmath.airybi), (2, mpmath.airyai)):
            expansion = expand_ode("y' = t - y^2", terms=10, branch=branch)
            error = airy(100, derivative=1) / airy(100) - mpmath.mpf(
                expansion.expr.subs(t, 100).evalf(60)
            )
            assert 0 < abs(error) < 1e5 * 100 ** float(expansion.order)


@pytest.mark.parametrize(
    "equation, balances",
    [
        ("y' = t - y^2", {"sqrt(t)": "attracts", "-sqrt(t)": "repels"}),
        ("y' = t y - y^3", {"0": "repels", "sqrt(t)": "attracts", "-sqrt(t)": "attracts"}),
        ("y' = 2/t^2 - y^2", {"2/t": "attracts", "-1/t": "repels"}),
        ("y' = -1/(4t^2) - y^2", {"1/(2*t)": "marginal", "1/(2*t) + 1/(t*log(t))": "attracts"}),
        ("y' = t^2 - (y - t^2)^2", {"t**2 + t": "attracts", "t**2 - t": "repels"}),
        ("y' = 1 + y/t", {"t*log(t)": "attracts"}),
        ("y' = y^2/t^3", {"0": "marginal", "C": "attracts", "2*t**2": "repels"}),
        ("y' = 1 + y", {"-1": "repels", "C*exp(t)": "attracts"}),
    ],
)
def test_every_real_balance_is_listed(equation, balances):
    found = expand_ode(equation, branch=1).balances
    assert {str(leading): stability for leading, stability in found} == balances


@pytest.mark.parametrize(
    "equations, solution",
    [
        ("y' = 1/t", sympy.log(t) + C),
        ("y' = log(t)/t", sympy.log(t) ** 2 / 2 + C),
        ("y' = t - 3y/t", t**2 / 5 + C / t**3),
        ("y' = 1/t^4 - 3y/t", C / t**3 + sympy.log(t) / t**3),
    ],
)
def test_exact_solutions(equations, solution):
    expansion = expand_ode(equations)
    assert expansion.exact and sympy.expand(expansion.expr - solution) == 0


terms = st.tuples(
    st.integers(-3, 3).filter(bool), st.builds(Fraction, st.integers(-6, 4), st.just(2))
)


@given(
    st.lists(terms, min_size=1, max_size=3, unique_by=lambda term: term[1]),
    terms,
    st.integers(2, 3),
)
def test_a_planted_solution_is_among_the_branches(planted, factor, degree):
    y = sum(c * t ** sympy.Rational(e) for c, e in planted)
    weight = factor[0] * t ** (4 + 3 * degree + sympy.Rational(factor[1]))
    source = sympy.expand(y.diff(t) - weight * y**degree)
    equation = f"y' = {source} + ({weight})*y^{degree}"
    count = len(expand_ode(equation, branch=1).balances)
    assert y in [expand_ode(equation, branch=k + 1).expr for k in range(count)]


def test_a_system_with_a_parameter():
    expansion = expand_ode(["y' = z - y^3", "z' = a t - z^2"], terms=1)
    assert expansion.expr == (symbol("a") * t) ** sympy.Rational(1, 6)


def test_an_irrational_free_exponent_ends_the_series():
    expansion = expand_ode("y' = 1/t^2 + 1/t^9 - y^2")
    assert len(expansion.series) == 1
    assert 0 < expansion.order + 1 + sympy.sqrt(5) < 0.001
    assert "free term in t^(-sqrt(5) - 1)" in expansion.text()


@pytest.mark.parametrize(
    "equation, cause",
    [
        ("y' = t + y^2", "no real balance"),
        ("y' = sin(t) - y^2", "not a power law"),
        ("y' = 1/y", "not a polynomial"),
        ("y' = z; z' = -y", "not triangular"),
        ("y' = -y^2/t", "no series in powers"),
        ("y' = log(t) - y^2", "logarithm"),
        ("y' = a - b - y^2", "sign of"),
    ],
)
def test_refusals(equation, cause):
    with pytest.raises(NoResult, match=cause):
        expand_ode(equation)


def test_limits():
    with pytest.raises(InputError, match="degree"):
        expand_ode("y' = (t + y + a)^900")
    with pytest.raises(InputError, match="no branch 3"):
        expand_ode("y' = t - y^2", branch=3)


def test_a_zero_that_does_not_look_it():
    field = NumberField([])
    two, three, six = (field.radical(fmpq(k), 2) for k in (2, 3, 6))
    assert not two * three - six
    assert not field.radical(5 + 2 * six, 2) - two - three
    assert two * three - six + fmpq(1, 10**400)
    assert not (two * three + six) * (1 / (two * three + six)) - 1


def test_the_sign_of_a_free_constant_is_asked_for():
    system = "y' = z - y^2; z' = -z/t"
    with pytest.raises(NoResult, match='--assume "C_z > 0"'):
        expand_ode(system)
    with pytest.raises(NoResult, match="no real balance"):
        expand_ode(system, assume="C_z < 0")
    assert expand_ode(system, assume="C_z = 4").expr == expand_ode("y' = 4/t - y^2").expr
    rising = expand_ode("y' = z y + 1; z' = 0", assume="C_z < 0")
    assert rising.expr == -1 / rising.constants[0].name


def test_a_double_root_with_the_derivative_has_a_slow_family():
    equation = "y' = -1/(4t^2) - y^2"
    with pytest.raises(NoResult, match="no series in powers"):
        expand_ode(equation)
    (special, _), (general, stability) = expand_ode(equation, branch=1).balances
    assert (special, stability) == (1 / (2 * t), "attracts")
    assert general != special
    assert sympy.simplify(general.diff(t) + 1 / (4 * t**2) + general**2) == 0


def test_a_constant_that_is_given_a_value_is_no_longer_free():
    assert expand_ode("y' = 1/t^2", assume="C = 0").balances == [(-1 / t, "repels")]
    named = expand_ode("y' = a/t^2", assume="C = a")
    assert (named.expr, named.constants) == (symbol("a") - symbol("a") / t, [])


@pytest.mark.parametrize(
    "equation",
    [
        "y' = t - y^2",
        "y' = t^3 + y/(1 + t) - y^3",
        "y' = 1/(1 + t) - 30*y/(2 + t)",  # a logarithm and a free constant enter at t^(-30)
        "y' = (1 + 1/t)^40 - 20*(1 + 1/t)^19/t^2 - y^2",  # (1 + 1/t)^20, which ends
    ],
)
def test_terms_that_are_found_by_halves_are_those_found_one_by_one(equation, monkeypatch):
    by_halves = expand_ode(equation, terms=70).series
    monkeypatch.setattr("derive.balance.residual._ONE_BY_ONE", 10**6)
    assert by_halves == expand_ode(equation, terms=70).series
