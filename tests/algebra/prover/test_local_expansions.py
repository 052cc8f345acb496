"""Expansions against mpmath's values: the error must be the size of the first term left out."""

import pytest
import sympy
from sympy import Rational, S, besseli, besselk, exp, gamma, hyper, log, oo, sqrt

from derive import NoResult
from derive.algebra.prover import is_zero, kummer_u
from derive.algebra.series.composite import expand_at
from derive.algebra.series.local import at_end, at_infinity

z, nu, chi = sympy.symbols("z nu chi", positive=True)
third = Rational(1, 3)
BESSEL = (besseli, besselk, sympy.besselj, sympy.bessely)
AIRY = (sympy.airyai, sympy.airybi, sympy.airyaiprime, sympy.airybiprime)
CALLS = [
    *(kind(order, 2 * z) for kind in BESSEL for order in (0, 2, third)),
    *(kind(sign * z) for kind in AIRY for sign in (1, -1)),
    *(kind(z) for kind in (sympy.erf, sympy.erfc, sympy.erfi)),
    *(hyper([a], [2], sign * z) for a in (third, -3, 4) for sign in (1, -1)),
    *(hyper([third, b], [2], -z) for b in (S.Half, third, 1 + third)),
    *(hyper([third, b], [], -1 / z) for b in (S.Half, third)),
    hyper([], [third], -(z**2)),
]


@pytest.mark.parametrize("call", CALLS, ids=str)
@pytest.mark.parametrize(("end", "point"), [(-1, Rational(1, 300)), (1, S(300))])
def test_six_terms_give_ten_digits(call, end, point):
    value = sum(branch.expr for branch in at_end(call, z, 6, end)).subs(z, point).evalf(40)
    assert abs(value / call.subs(z, point).evalf(40) - 1) < 1e-10


def test_symbolic_parameters():
    (branch,) = at_infinity(besselk(nu, z), z, 3)
    assert is_zero(branch.coefficients[2] - (4 * nu**2 - 1) * (4 * nu**2 - 9) / 128)
    block = expand_at(chi * hyper([1 + chi], [2], -z), z, oo, 2)
    expected = chi / gamma(1 - chi) * z ** (-1 - chi) * (1 + chi * (1 + chi) / z)
    assert is_zero(block.scale(z) * block.series.at(z) - expected)


def test_the_ratio_of_bessel_functions():
    _, series = expand_at(besseli(0, z) / besseli(1, z), z, oo, 5)
    assert [str(term.coefficient) for term in series.terms] == ["1", "1/2", "3/8", "3/8", "63/128"]
    assert series.order == -5


@pytest.mark.parametrize(
    ("expr", "point"),
    [
        (besseli(1, 2 * sqrt(1 + z)) + besselk(1, z), oo),
        (log(besseli(0, z)) * sympy.tanh(z), oo),
        ((1 + 1 / z) ** z, oo),
        (kummer_u(third, 1, z + 2) * exp(z), oo),
        (besselk(1, z + z**2) / sympy.sin(z), 0),
        (besselk(0, z) / sqrt(z - 1), 1),
        (gamma(z + third) / gamma(z), oo),
        (sympy.binomial(2 * z, z), oo),
        (sympy.polygamma(1, z) + sympy.atan(z), oo),
        (sympy.expint(third, z), oo),
        (gamma(z) * sympy.asinh(z), 0),
    ],
    ids=str,
)
def test_the_remainder_has_the_order_that_it_states(expr, point):
    block, u = expand_at(expr, z, point, 5), S(10**8)
    prefactor, series = block.scale(z if point == oo else 1 / (z - point)), block.series
    place = {z: u if point == oo else point + 1 / u}
    error = (expr / prefactor).subs(z, place[z].evalf(120)).evalf(90) - series.at(u).evalf(90)
    assert len(series) >= 2
    assert abs(error) < 50 * u ** Rational(series.order) * log(u) ** series.order_log


def test_an_oscillation_has_no_one_scale():
    with pytest.raises(NoResult, match="neither dominates"):
        expand_at(sympy.besselj(0, z), z, oo, 3)
