"""Where the mass of a sum or an integral lies.

A rule with fixed nodes passes over a narrow or a distant peak, and reports no error. mpmath's
numbers never underflow, so even far from a peak the slope points to it. Each term of the integrand
is climbed in a variable u that stretches the range over the whole line. A second peak of one and
the same term is not found.
"""

from collections.abc import Callable
from typing import NamedTuple

import sympy

from derive.algebra.direct.failures import NoValue
from derive.algebra.direct.functions import MpContext, Number

MAX_COMPONENTS = 12
_FARTHEST = 300  # in u; a climb that gets so far is one towards a singularity
_HALVINGS = 120

Function = Callable[[Number], Number]


class Peak(NamedTuple):
    place: Number  # in u
    width: Number
    height: Number


def components(body: sympy.Expr, x: sympy.Symbol) -> list[sympy.Expr]:
    """The terms of a mixture, each of which may have a peak of its own."""
    if body.is_polynomial(x):
        return [body]
    if body.is_Add:
        found = [part for term in body.args for part in components(term, x)]
    else:
        found = [sympy.S.One]
        for factor in body.args if body.is_Mul else ():
            found = [one * other for one in found for other in components(factor, x)]
    return found if 1 < len(found) <= MAX_COMPONENTS else [body]


def stretching(mp: MpContext, a: Number, b: Number) -> tuple[Function, Function]:
    """x as a function of u, and its slope."""
    if mp.isfinite(a) and mp.isfinite(b):
        return lambda u: a + (b - a) / (1 + mp.exp(-u)), lambda u: (b - a) / mp.cosh(u / 2) ** 2 / 4
    if mp.isfinite(a) or mp.isfinite(b):
        end, way = (a, mp.sign(b)) if mp.isfinite(a) else (b, mp.sign(a))
        return lambda u: end + way * mp.exp(u), mp.exp
    return mp.sinh, mp.cosh


def peak(mp: MpContext, density: Function) -> Peak | None:
    """The top of |density| that is reached by climbing from u = 0."""

    def height(u: Number) -> Number:
        try:
            return size if mp.isfinite(size := abs(density(u))) else mp.zero
        except (NoValue, ArithmeticError, ValueError):
            return mp.zero

    left, top, right = ((height(u), u) for u in map(mp.mpf, (-0.9, 0.1, 1.1)))
    while max(left[0], right[0]) > top[0]:
        if right[0] < left[0]:
            left, right = right, left
        if abs(u := right[1] + 2 * (right[1] - top[1])) > _FARTHEST:
            return None
        left, top, right = top, right, (height(u), u)
    for _ in range(_HALVINGS):
        if min(left[0], right[0]) * 30 >= top[0]:
            return Peak(top[1], abs(right[1] - left[1]) / 2, top[0]) if top[0] else None
        near_left, near_right = ((height(u := (end[1] + top[1]) / 2), u) for end in (left, right))
        row = [left, near_left, top, near_right, right]
        best = max((2, 1, 3), key=lambda k: row[k][0])
        left, top, right = row[best - 1 : best + 2]
    return None
