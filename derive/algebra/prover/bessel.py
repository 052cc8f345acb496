"""Bessel functions by their recurrences, reflections and Wronskians.

At one argument, all the functions I and K (or J and Y) whose orders differ by integers, or are
opposite, are rational in three generators: the Wronskian gives the fourth starting value.
Functions of different arguments stay unrelated, so addition and multiplication theorems are missed.
"""

from dataclasses import dataclass

import sympy
from sympy import besseli, besselj, besselk, bessely, cos, pi, sin, sqrt

from derive.algebra.prover.elementary import FunctionField
from derive.algebra.prover.gamma import SHORT_WALK, within_reach
from derive.algebra.prover.ring import Element

# (p, q) in f(nu + 1) = p f(nu - 1) + q (2 nu/z) f(nu).
_RECURRENCES = {besseli: (1, -1), besselk: (1, 1), besselj: (-1, 1), bessely: (-1, 1)}


@dataclass(frozen=True)
class _Ladder:
    """For both kinds of function, the values at `order` and at `order + 1`."""

    order: sympy.Expr
    z: Element
    rungs: dict[type, tuple[Element, Element]]


def reduce_bessel(field: FunctionField, call: sympy.Function) -> Element:
    kind, (order, z) = call.func, call.args
    if field(z).is_zero:
        return field.opaque(call)
    ladders = field.met(_Ladder)
    related = [known for known in ladders if kind in known.rungs and known.z.equals(field(z))]
    for ladder in related:
        if (steps := field(order - ladder.order).as_integer()) is not None:
            return _climb(field, ladder, kind, steps)
    for ladder in related:
        if (steps := field(-order - ladder.order).as_integer()) is not None:
            first, second = (_climb(field, ladder, each, steps) for each in ladder.rungs)
            weights = _reflection(kind, -order)
            return field(weights[0]) * first + field(weights[1]) * second
    ladders.append(_new_ladder(field, kind in (besseli, besselk), order, z))
    return reduce_bessel(field, call)


def _reflection(kind: type, nu: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The function of order -nu, as a combination of the two kinds of order nu."""
    return {
        besseli: (1, 2 * sin(pi * nu) / pi),
        besselk: (0, 1),
        besselj: (cos(pi * nu), -sin(pi * nu)),
        bessely: (sin(pi * nu), cos(pi * nu)),
    }[kind]


def _new_ladder(field: FunctionField, modified: bool, order: sympy.Expr, z: sympy.Expr) -> _Ladder:
    first, second = (besseli, besselk) if modified else (besselj, bessely)
    if (number := field(order).as_rational()) is not None and abs(number) <= SHORT_WALK:
        order = number % 1
    if order == sympy.S.Half:
        scale, decay = field(sqrt(2 / pi) / sqrt(z)), pi * sympy.exp(-z) / 2
        waves = (
            (sympy.cosh(z), sympy.sinh(z), decay, decay)
            if modified
            else (cos(z), sin(z), sin(z), -cos(z))
        )
        f0, f1, g0, g1 = (scale * field(wave) for wave in waves)
        return _Ladder(-order, field(z), {first: (f0, f1), second: (g0, g1)})
    calls = first(order, z), first(order + 1, z), second(order, z)
    f0, f1, g0 = map(field.ring.generator, calls)
    inverse = field(z).reciprocal()
    g1 = (inverse - f1 * g0 if modified else f1 * g0 - inverse * field(2 / pi)) / f0
    return _Ladder(order, field(z), {first: (f0, f1), second: (g0, g1)})


def _climb(field: FunctionField, ladder: _Ladder, kind: type, steps: int) -> Element:
    p, q = _RECURRENCES[kind]
    low, high = ladder.rungs[kind]
    nu, weight = field(ladder.order), ladder.z.reciprocal() * (2 * q)
    for k in range(1, within_reach(steps)):
        low, high = high, low * p + weight * (nu + k) * high
    for k in range(-steps):
        low, high = (high - weight * (nu - k) * low) * p, low
    return high if steps > 0 else low
