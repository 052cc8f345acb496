"""Gamma by its recurrence, its reflection formula and Gauss's multiplication formula.

It fails on a shift of more than 2,000 steps, and misses a multiple of more than 12.
"""

from collections.abc import Iterable
from typing import NamedTuple

import sympy

from derive.algebra.prover.ball_values import GAMMA_QUOTIENTS
from derive.algebra.prover.elementary import FunctionField
from derive.algebra.prover.ring import Element, Singular, Stuck

MAX_SHIFT = 2_000  # steps of any recurrence
SHORT_WALK = 40  # a function further than this from its simplest relative starts a family
_MAX_MULTIPLE = 12


class _Anchor(NamedTuple):
    """The generator Gamma(z)."""

    z: sympy.Expr
    value: Element


def reduce_gamma(field: FunctionField, call: sympy.gamma) -> Element:
    z = call.args[0]
    if (number := field(z).as_rational()) is not None:
        if number.q <= 2:
            return field(sympy.gamma(within_reach(number)))
        z = number
    anchors = field.met(_Anchor)
    for anchor, value in anchors:
        if (shift := field(z - anchor).as_integer()) is not None:
            return value * _rising(field, anchor, shift)
    for anchor, value in anchors:
        if (shift := field(z + anchor).as_integer()) is not None:
            try:
                cosecant = field(sympy.sin(sympy.pi * anchor)).reciprocal()
            except Singular:
                continue
            return field(sympy.pi) * cosecant / value * _rising(field, 1 - anchor, shift - 1)
    if (product := _multiplied(field, z, [anchor for anchor, _ in anchors])) is not None:
        return field(product)
    anchors.append(_Anchor(z, field.ring.generator(sympy.gamma(z))))
    return anchors[-1].value


def finest_first(calls: Iterable[sympy.gamma]) -> list[sympy.gamma]:
    """An order in which Gamma(z) is met before Gamma(2z), so that the second can be split."""
    return sorted(calls, key=lambda g: (abs(_slope(g.args[0])[0]), sympy.default_sort_key(g)))


def may_be_a_pole(z: sympy.Expr) -> bool:
    """Whether it is an integer that can be 0 or less. Rules that hold by continuity fail there."""
    if z.is_positive or not z.free_symbols:
        return bool(z.is_integer and z.is_nonpositive)
    return z.is_integer is not False and all(x.is_integer for x in z.free_symbols)


def arguments_above(call: sympy.Function) -> list[sympy.Expr]:
    """Those of the Gammas in the numerator of a quotient such as a binomial, before any cancel."""
    stand_ins = {sympy.Dummy(): argument for argument in call.args}
    above = sympy.numer(GAMMA_QUOTIENTS[call.func](*stand_ins))
    return [factor.args[0].xreplace(stand_ins) for factor in above.atoms(sympy.gamma)]


def within_reach(shift: sympy.Rational | int) -> sympy.Rational | int:
    if abs(shift) > MAX_SHIFT:
        raise Stuck(f"a recurrence would take more than {MAX_SHIFT:,} steps")
    return shift


def _slope(z: sympy.Expr) -> tuple[sympy.Rational, sympy.Expr]:
    """(m, x) such that z is m x plus a rational number."""
    slope, rest = sympy.expand_mul(z).as_coeff_Add()[1].as_content_primitive()
    return (-slope, -rest) if rest.could_extract_minus_sign() else (slope, rest)


def _multiplied(
    field: FunctionField, z: sympy.Expr, anchors: list[sympy.Expr]
) -> sympy.Expr | None:
    slope, direction = _slope(z)
    for anchor in anchors:
        finer, other = _slope(anchor)
        m = abs(slope / finer)
        if direction != 0 and other == direction and m.is_Integer and 1 < m <= _MAX_MULTIPLE:
            gammas = (sympy.gamma((z + k) / m) for k in range(m))
            return (2 * sympy.pi) ** ((1 - m) / 2) * m ** (z - sympy.S.Half) * sympy.Mul(*gammas)
    return None


def _rising(field: FunctionField, z: sympy.Expr, steps: int) -> Element:
    """Gamma(z + steps)/Gamma(z)."""
    product, start = field(1), field(z) + min(within_reach(steps), 0)
    for k in range(abs(steps)):
        product *= start + k if steps > 0 else (start + k).reciprocal()
    return product
