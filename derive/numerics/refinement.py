"""Raising the precision until every digit is settled.

A computation is run at a higher and higher precision, in decimal digits, each time on other nodes
and other steps. The difference between two runs is the error of the coarser; ten times that is
taken as the error of the finer, which is in truth thousands of times smaller. A value is settled
when that error cannot change how it rounds (Ziv's strategy). The error is an estimate and no bound,
so this is evidence, and fails if two runs share a mistake. A run that has measured its own error
needs no second one.

An exact tie, such as 1/8 to two digits, never settles. Once a value is within `_TIE_DIGITS` more
digits of a tie, either rounding is right, and it is nudged up so that the choice is repeatable.
"""

import math
from collections.abc import Callable, Sequence

from flint import acb, arb

from derive.algebra.rounding import rounded
from derive.errors import NoResult
from derive.numerics.balls import Ball, bits_for, log_ratio, magnitude
from derive.runtime.precision import working_precision

_MARGIN = 2  # digits of agreement past those asked for
_TIE_DIGITS = 12
_LEAST_PRECISION = 10
_RISE = 4


def refined(
    compute: Callable[[int], Sequence[Ball]],
    digits: int,
    spare: int | None = None,
    measured: Callable[[], float] = lambda: math.inf,
) -> list[Ball]:
    """The values of `compute(precision)` to `digits`; `NoResult` if `spare` more do not suffice.

    One run is enough if it has `measured` its own relative error, in units of 10^-precision.
    """
    precision = max(digits + _MARGIN + 1 + min(digits // 20, 5), _LEAST_PRECISION)
    ceiling = precision + (150 + digits if spare is None else spare)
    coarse, needed = compute(precision), 0.0
    if (known := precision - math.log10(measured())) >= digits + _MARGIN:
        with working_precision(bits_for(precision)):
            values = [_settled(x, known, digits) for x in coarse]
        if all(value is not None for value in values):
            return values
    while True:
        earlier = precision
        precision = min(max(precision + _RISE + precision // 40, math.ceil(needed)), ceiling)
        fine = compute(precision)
        with working_precision(bits_for(precision)):
            agreed = [_agreement(a, b) for a, b in zip(coarse, fine, strict=True)]
            reached = min(agreed, default=math.inf)
            if reached >= digits + _MARGIN:
                values = [_settled(x, n, digits) for x, n in zip(fine, agreed, strict=True)]
                if all(value is not None for value in values):
                    return values
        if precision + _RISE > ceiling:
            raise NoResult(
                f"only {int(min(max(reached - _MARGIN, 0), digits - 1))} of the {digits} digits "
                f"could be confirmed, working with {precision}"
            )
        wanted = digits + (_TIE_DIGITS if reached >= digits + _MARGIN else _MARGIN) + 1
        coarse, needed = fine, earlier * wanted / max(reached, wanted / 2)


def _agreement(coarse: Ball, fine: Ball) -> float:
    """The number of leading digits in common."""
    if not (coarse.is_finite() and fine.is_finite()):
        return 0.0
    return -log_ratio(fine.mid() - coarse.mid(), fine) / math.log(10)


def _settled(value: Ball, agreed: float, digits: int) -> Ball:
    if isinstance(value, acb) or value.mid() == 0 or agreed == math.inf:
        return value.mid()
    error = arb(10) ** (1 - min(agreed, digits + _TIE_DIGITS))
    low, high = (magnitude(value * (1 + sign * error)) for sign in (-1, 1))
    if rounded(low, digits) == rounded(high, digits):
        return value.mid()
    return (value * (1 + error)).mid() if agreed >= digits + _TIE_DIGITS else None
