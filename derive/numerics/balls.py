"""FLINT's numbers used as plain floats, alone and in NumPy arrays.

They were chosen for their fast matrix and polynomial products, and for exponents without bound:
a subcritical line survives to t = 1e30 with a chance near exp(-1e30). Their radii are ignored.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import sympy
from flint import acb, acb_mat, arb, arb_mat, ctx, fmpq
from mpmath import mp, mpc, mpf

from derive.algebra.prover.ball_values import enclose

Ball: TypeAlias = arb | acb
BallMatrix: TypeAlias = arb_mat | acb_mat
Array: TypeAlias = np.ndarray  # of balls, or of doubles
Rate: TypeAlias = Fraction | sympy.Expr  # exact; a formula if it is irrational, or holds the time

ZERO = arb(0)
BITS_PER_DIGIT = math.log2(10)


def bits_for(digits: int) -> int:
    """A precision at which a few operations leave `digits` digits untouched."""
    return math.ceil(digits * BITS_PER_DIGIT) + 64


def to_fmpq(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def exact(value: Rate | int) -> Rate:
    """As a fraction, if it is one."""
    is_rational = not isinstance(value, sympy.Expr) or value.is_Rational
    return Fraction(int(value.numerator), int(value.denominator)) if is_rational else value


def to_fraction(value: arb) -> Fraction:
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def ball(value: Rate) -> arb:
    if isinstance(value, sympy.Expr):
        return _constant(value, ctx.prec)
    return arb(to_fmpq(value)).mid()


@lru_cache(maxsize=4096)
def _constant(value: sympy.Expr, bits: int) -> arb:
    """To `bits` of its own size. What cancels to thousands of digits more is a zero in disguise."""
    for spare in (30, 600, 12_000):
        found = enclose(value, bits=bits + spare).real
        if found.rel_accuracy_bits() >= bits:
            return (+found).mid()
    return ZERO if found.contains(0) else found.mid()


def array(values: Iterable[object]) -> Array:
    return np.fromiter(values, dtype=object)


def column(values: Array) -> BallMatrix:
    kind = acb_mat if isinstance(values[-1], acb) else arb_mat
    return kind(len(values), 1, values.tolist()).mid()


def matvec(matrix: BallMatrix, values: Array) -> Array:
    return array((matrix * column(values)).mid().entries())


def magnitude(value: Ball) -> arb:
    return abs(value.mid()).mid()


def power_of_two(value: arb) -> arb:
    """The least one above the positive `value`."""
    mantissa, exponent = value.man_exp()
    return arb((1, exponent + mantissa.bit_length()))


def log_ratio(a: Ball, b: Ball) -> float:
    """log |a/b|, however large or small the two are; 0/0 counts as 0."""
    a, b = magnitude(a), magnitude(b)
    if a == 0 or b == 0:
        return -math.inf if a == 0 else math.inf
    logarithm = float((a / b).log())
    return math.inf if math.isnan(logarithm) else logarithm


def to_mpmath(value: Ball) -> mpf | mpc:
    """The same number, not rounded to the caller's `mp.dps`."""
    if isinstance(value, acb):
        return mp.make_mpc((value.real.mid()._mpf_, value.imag.mid()._mpf_))
    return mp.make_mpf(value.mid()._mpf_)
