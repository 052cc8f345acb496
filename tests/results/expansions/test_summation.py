import mpmath
import pytest
import sympy

from derive import NoResult, chain, expand, survival, t
from derive.balance.survival_equations import survival_problem
from derive.results.expansions.summation import summed


def number(value):
    return mpmath.mpf(sympy.N(value, mpmath.mp.dps))


def test_the_first_exponential_term_for_two_types():
    found = expand(chain(2), quantity="exponential", terms=1).expr
    expected = -2 * sympy.pi * sympy.Float("2.7149634065373394479", 25)
    ratio = found / (expected * sympy.exp(-4 * sympy.sqrt(1 + t)) / sympy.sqrt(1 + t))
    assert abs(ratio.subs(t, 8).evalf(25) - 1) < 1e-19


def test_its_series_is_that_of_the_bessel_functions():
    expansion = expand(chain(2), quantity="exponential", terms=12)
    with mpmath.workdps(40):
        # By the Wronskian, the term of first order in c is -c / (2 u I_1(2 sqrt(u))^2).
        exact = -mpmath.mpf("2.7149634065373394479") / (2 * 10**4 * mpmath.besseli(1, 200) ** 2)
        assert abs(number(expansion.expr.subs(t, 9999)) / exact - 1) < 1e-18


@pytest.mark.parametrize("process", [chain(3), chain(4), chain(3, "2,3,1/2", "1,1/2")])
def test_it_accounts_for_the_error_of_the_best_truncation(process):
    with mpmath.workdps(50):
        total = summed(survival_problem(process), sympy.Integer(60), 40)
        term = number(expand(process, quantity="exponential", terms=12).expr.subs(t, 60))
        assert abs(total.value - survival(process, 60, digits=45)) < 0.1 * abs(term)


@pytest.mark.parametrize("n", [2, 3, 4, 5])
@pytest.mark.parametrize("time", [10, 30, 100, 1000, 10**4])
def test_the_estimate_covers_the_error_unaided(n, time):
    with mpmath.workdps(50):
        total = summed(survival_problem(chain(n)), sympy.Integer(time), 30)
        assert abs(total.value - survival(chain(n), time, digits=40)) <= total.error
        assert total.error < max(1e-29, 100 * mpmath.exp(-4 * mpmath.sqrt(time + 1)))


def test_the_printed_value_and_error(cli):
    data = cli("expand", "-n", 2, "--at", 100, "--format", "json").json
    error = sympy.Rational(data["error"])
    assert (
        abs(sympy.Rational(data["value"]) - sympy.Rational("0.102076251715562054867391496135"))
        < error
        < 1e-17
    )


def test_an_early_time_is_refused():
    with pytest.raises(NoResult, match="too early"):
        expand(chain(3, nu="1e-6"), at=1)
