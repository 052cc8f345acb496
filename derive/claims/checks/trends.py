"""What values at larger and larger U suggest, where no expansion is known. This never proves."""

from itertools import pairwise
from typing import NamedTuple

import sympy
from sympy.functions.special.bessel import BesselBase

from derive.algebra.direct.functions import Number
from derive.algebra.prover import NotEvaluable
from derive.algebra.rounding import short
from derive.claims.checks.growth import Kind
from derive.claims.checks.late_times import U
from derive.claims.checks.point_values import DIGITS, ball, middle
from derive.claims.file.domains import Point
from derive.claims.file.family_chances import Mass
from derive.claims.file.quantities import Quantity

COSTLY = (Quantity, sympy.Sum, sympy.Product, sympy.Integral)
_WITH_AN_ORDER = (
    BesselBase,
    sympy.hyper,
    sympy.uppergamma,
    sympy.lowergamma,
    sympy.expint,
    sympy.polylog,
)


class Trend(NamedTuple):
    kind: Kind | None
    places: list[sympy.Expr]
    values: list[Number]


def trend(expr: sympy.Expr, point: Point, whole: bool = True) -> Trend:
    """What the values along a ladder of U suggest. Raises `NotEvaluable`."""
    ladders = [(4, 8, 16, 32, 64), (2, 4, 8, 16), (1, 2, 3)]
    if expr.has(*COSTLY):
        ladders = [(2, 3, 4)] if expr.has(Mass) else [(3, 6, 9, 12), (1, 2, 3)]
    if has_growing_order(expr):
        ladders = ladders[-1:]
    for ladder in ladders:
        step = 1 if whole else sympy.Rational(5, 7)  # round numbers would hide an oscillation
        places = [sympy.Integer(10) ** power + k * step for k, power in enumerate(ladder)]
        try:
            values = [far_value(expr, {**point, U: place}) for place in places]
        except NotEvaluable:
            if ladder is ladders[-1]:
                raise
            continue
        break
    return Trend(_suggested(values, far=ladder[-1] > 12), places, values)


def has_growing_order(expr: sympy.Expr) -> bool:
    """Special functions of a huge order take for ever."""
    return any(sympy.Tuple(*call.args[:-1]).has(U) for call in expr.atoms(*_WITH_AN_ORDER))


def far_value(expr: sympy.Expr, point: Point) -> Number:
    """A few digits of a value near the limit, where numbers of cells are rounded to whole ones."""
    whole = {m: m.func(*m.model.rates, *map(sympy.floor, m.own), m.time) for m in expr.atoms(Mass)}
    costly = expr.has(*COSTLY)
    for bits in (200,) if costly else (400, 2000):
        value = ball(expr.xreplace(whole), point, bits, 8 if whole else DIGITS)
        negligible = value.abs_upper() < (1e-12 if costly else 1e-100)
        if value.is_finite() and (value.rel_accuracy_bits() > 8 or negligible):
            return 0 if value.contains(0) else middle(value)
    raise NotEvaluable("no accurate values were found near the limit")


def _suggested(values: list[Number], far: bool) -> Kind | None:
    sizes = [abs(value) for value in values]
    steps = [abs(b - a) for a, b in pairwise(values)]
    falls = all(b <= 0.6 * a for a, b in pairwise(sizes)) and sizes[-1] < 0.05
    # A small limit can hide behind a decay, so the decay must not be slowing down.
    if falls and (sizes[-1] < 1e-30 or sizes[-1] * sizes[-3] <= 1.2 * sizes[-2] ** 2):
        return "zero"
    if far and max(sizes[-2:]) < 1e-30:
        return "zero"
    if all(b > 1.5 * a for a, b in pairwise(sizes)) and sizes[-1] > 5:
        return "infinite"
    if steps[-1] < 0.02 * sizes[-1] and (
        steps[-1] <= 0.6 * steps[-2] or steps[-1] < 1e-12 * sizes[-1]
    ):
        return "finite"
    receding = all(b > a for a, b in pairwise(sizes)) and 0.25 < sizes[-1] < 1
    if receding or (
        far
        and min(sizes) > 1e-4
        and max(sizes) < 1e3
        and sizes not in (sorted(sizes), sorted(sizes)[::-1])
    ):
        return "finite"  # in that it neither vanishes nor grows
    return None


def along(found: Trend, variable: str, place: sympy.Expr) -> str:
    """The values of a trend, each with the value of the variable, which is `place` at U."""
    places = ", ".join(short(place.subs(U, u), 3) for u in found.places[-3:])
    return f"{', '.join(short(value, 3) for value in found.values[-3:])} at {variable} = {places}"
