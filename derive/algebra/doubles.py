"""The value of a formula, rounded to a double only at the end.

Its parts may be far outside the range of doubles, and may cancel.

>>> x = sympy.Symbol("x")
>>> double(sympy.besseli(0, x) * sympy.exp(-x), {x: sympy.S(10**6)})
0.00039894233026924577
>>> double(sympy.sin(x) / x, {x: sympy.S.Zero})
1.0
"""

import cmath
import math
from collections.abc import Mapping

import sympy
from flint import arb

from derive.algebra import direct
from derive.algebra.prover.ball_values import NotEvaluable, enclose
from derive.errors import NoResult

_BITS = (90, 400, 2000)
_NUDGE = sympy.Rational(1, 10**60)

ExactPoint = Mapping[sympy.Symbol, sympy.Expr]


def with_rationals(formula: sympy.Expr) -> sympy.Expr:
    """Decimals and roots of polynomials as fractions, which balls take."""
    numbers = formula.atoms(sympy.Float, sympy.CRootOf)
    parts = {number: number.evalf(80).as_real_imag() for number in numbers}
    return formula.xreplace(
        {x: sympy.Rational(a) + sympy.I * sympy.Rational(b) for x, (a, b) in parts.items()}
    )


def double(formula: sympy.Expr, point: ExactPoint) -> float | complex:
    """Where the formula reads 0/0, its limit. NaN where it has no value."""
    if cmath.isnan(value := _at(formula, point)):
        value, other = (_at(formula, _nudged(point, power)) for power in (1, 2))
        if cmath.isinf(value) or not cmath.isclose(value, other, rel_tol=1e-15, abs_tol=1e-50):
            return math.nan
        value = value if abs(value) > 1e6 * abs(value - other) else 0j
    return value if value.imag else value.real


def _nudged(point: ExactPoint, power: int) -> ExactPoint:
    """A point close by, in a direction that changes with `power`."""
    steps = {x: sympy.prime(k + 1) ** power * _NUDGE**power for k, x in enumerate(point)}
    return {x: v if x.is_integer else v + steps[x] for x, v in point.items()}


def _at(formula: sympy.Expr, point: ExactPoint) -> complex:
    try:
        for bits in _BITS:
            ball = enclose(formula, point, bits)
            if ball.is_finite() and (ball.rel_accuracy_bits() > 60 or abs(ball) < arb(2) ** -1100):
                parts = (0.0 if x.contains(0) else float(x) for x in (ball.real, ball.imag))
                return complex(*parts)
        return complex(math.nan)
    except NotEvaluable:  # an integral, or an endless sum
        return _by_quadrature(formula, point)


def _by_quadrature(formula: sympy.Expr, point: ExactPoint) -> complex:
    mp = direct.context()
    with mp.workdps(25):
        try:
            value, error = direct.estimate(formula, point, mp)
        except direct.NoValue as reason:
            raise NoResult(f"the formula has no value that derive can find: {reason}") from None
        if error > 1e-14 * abs(value):
            raise NoResult("a sum or an integral in the formula was not found accurately")
        return complex(value.real, value.imag if abs(value.imag) > 1e-16 * abs(value) else 0)
