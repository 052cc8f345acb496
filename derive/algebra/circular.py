"""Circular functions of one angle, as algebraic functions of its sine, cosine or tangent."""

import math
from collections.abc import Collection, Iterator

import sympy
from sympy import Rational, cos, sin, sqrt, tan
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from derive.algebra.prover import normal_form

_LARGEST_MULTIPLE = 8


def common_unit(numbers: Collection[sympy.Rational]) -> sympy.Rational:
    return Rational(math.gcd(*(n.p for n in numbers)), math.lcm(*(n.q for n in numbers)))


def common_angle(angles: list[sympy.Expr]) -> sympy.Expr | None:
    """The largest of which they are all small whole multiples."""
    ratios = [normal_form(angle / angles[0]) for angle in angles]
    if not (ratios and all(ratio.is_Rational for ratio in ratios)):
        return None
    unit = common_unit(ratios)
    return unit * angles[0] if max(map(abs, ratios)) <= _LARGEST_MULTIPLE * unit else None


def angles_in(expr: sympy.Expr) -> list[sympy.Expr]:
    return list(sympy.ordered({call.args[0] for call in expr.atoms(TrigonometricFunction)}))


def by_sine_and_cosine(function: type, angle: sympy.Expr) -> sympy.Expr:
    s, c = sympy.expand_trig(sin(angle)), sympy.expand_trig(cos(angle))
    quotients = {sin: s, cos: c, tan: s / c, sympy.cot: c / s, sympy.sec: 1 / c, sympy.csc: 1 / s}
    return quotients[function]


def variables(x: sympy.Symbol) -> list[tuple[type, sympy.Expr, sympy.Expr]]:
    """Each function that x may stand for, with the sine and the cosine in terms of x."""
    leg, hypotenuse = sqrt(1 - x**2), sqrt(1 + x**2)
    return [(sin, x, leg), (cos, leg, x), (tan, x / hypotenuse, 1 / hypotenuse)]


def in_one_function(
    expr: sympy.Expr, angle: sympy.Expr, x: sympy.Symbol
) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
    """Pairs (u, f), where u is the sine, cosine or tangent of the angle and `expr` is f at x = u.

    A root in f may stand for either of its values, so what is made of f must be confirmed.
    """
    for function, sine, cosine in variables(x):
        yield function(angle), normal_form(with_values(expr, angle, sine, cosine))


def with_values(
    expr: sympy.Expr, angle: sympy.Expr, sine: sympy.Expr, cosine: sympy.Expr
) -> sympy.Expr:
    """With these for the sine and the cosine of the angle, in the functions of its multiples."""
    theta = sympy.Dummy(real=True)
    calls = {c: normal_form(c.args[0] / angle) for c in expr.atoms(TrigonometricFunction)}
    written = expr.xreplace(
        {c: by_sine_and_cosine(c.func, k * theta) for c, k in calls.items() if k.is_Integer}
    )
    return written.xreplace({sin(theta): sine, cos(theta): cosine})
