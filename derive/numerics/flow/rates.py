"""Exact rates as numbers: at a time, over a stretch of time, and near it in the complex plane.

Values at the nodes of a step say nothing of what lies between them. A narrow pulse or a kink shows
in the complex plane, where the first is huge and the second is not analytic; a rate that turns
negative or blows up shows in its range, which interval arithmetic encloses.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, reduce
from operator import add, mul
from typing import TypeAlias

import numpy as np
import sympy
from flint import acb, arb, fmpq
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from derive.algebra.rounding import short
from derive.algebra.symbols import t
from derive.errors import InputError, NoResult
from derive.numerics.balls import ZERO, Array, Ball, Rate, ball
from derive.runtime.precision import working_precision

Range: TypeAlias = tuple[arb, arb]  # exact ends, which may be infinite

# The stretches of time that are looked at, to show that something holds on all of them.
MAX_STRETCHES = 20_000
MAX_VARYING_GENERATIONS = 10**6

_INFINITY, _NAN = arb(math.inf), arb(math.nan)
_RISING = ("exp", "log", "erf", "erfi", "asin", "atan", "sinh", "tanh", "asinh", "acosh", "atanh")
_FALLING = ("erfc", "acos")
_OTHERS = ("sin", "cos", "tan", "cot", "sec", "csc", "cosh", "coth", "sech", "csch")
# Where the functions that have a cut are analytic.
_OFF_THE_CUT: dict[str, Callable[[Ball], bool]] = {
    "log": lambda x: x.real > 0,
    "acosh": lambda x: x.real > 1,
    **dict.fromkeys(("asin", "acos", "atanh"), lambda x: abs(x.real) < 1),
    **dict.fromkeys(("atan", "asinh"), lambda x: abs(x.imag) < 1 or x.real != 0),
}


def varies(rate: Rate) -> bool:
    return isinstance(rate, sympy.Expr) and t in rate.free_symbols


def value(rate: Rate, time: Ball) -> Ball:
    """At a real `time`; or, on a complex ball, the analytic continuation, if there is one."""
    return _compiled(rate)(time)


def in_doubles(rate: Rate, times: Array) -> Array:
    with working_precision(128):
        values = [float(value(rate, arb(time))) for time in np.ravel(times).tolist()]
    return np.reshape(values, np.shape(times))


@lru_cache(maxsize=4096)
def _compiled(rate: Rate) -> Callable[[Ball], Ball]:
    if isinstance(rate, Fraction) or rate.is_Rational:
        number = fmpq(int(rate.numerator), int(rate.denominator))
        return lambda x: type(x)(number)
    if not varies(rate):
        return lambda x: type(x)(ball(rate))
    if rate == t:
        return lambda x: x
    parts, name = [_compiled(part) for part in rate.args], type(rate).__name__
    if rate.is_Add or rate.is_Mul:
        return lambda x: reduce(add if rate.is_Add else mul, [part(x) for part in parts])
    if rate.is_Pow and rate.exp.is_Integer:
        return lambda x: parts[0](x) ** int(rate.exp)
    if rate.is_Pow:
        return lambda x: _power(parts[0](x), parts[1](x))
    if name == "Abs":
        return lambda x: _absolute(parts[0](x))
    if name in (*_RISING, *_FALLING, *_OTHERS):
        return lambda x: _call(name, parts[0](x))
    raise NoResult(f"derive cannot follow a rate that varies as {name} does")


def _call(name: str, x: Ball) -> Ball:
    if isinstance(x, acb) and name in _OFF_THE_CUT and not _OFF_THE_CUT[name](x):
        return acb(_NAN)
    return getattr(x, name)()


def _power(base: Ball, exponent: Ball) -> Ball:
    if base.real > 0:
        return base**exponent
    is_zero = base.is_zero() or (isinstance(base, arb) and base.contains(0))
    return type(base)(0 if is_zero and exponent.real > 0 else _NAN)


def _absolute(x: Ball) -> Ball:
    if isinstance(x, acb) and x.real.contains(0):
        return acb(_NAN)
    return -x if x.real.mid() < 0 else x


def bound_nearby(rate: Rate, early: arb, late: arb) -> arb:
    """Of the rate on a box about these times. Not finite, unless it is analytic there."""
    width = late - early
    box = acb(arb((early + late) / 2, width * 0.6), arb(0, width * 0.3))
    return abs(value(rate, box)).upper()


def enclosure(rate: Rate, early: arb, late: arb) -> Range:
    """Ends between which the rate stays; infinite ones where it may not be a real number."""
    low, high = _ends(rate, early, late)
    return (-_INFINITY, _INFINITY) if low.is_nan() or high.is_nan() else (low, high)


def _ends(rate: Rate, early: arb, late: arb) -> Range:
    if not varies(rate):
        return _hull([value(rate, ZERO)])
    if rate == t:
        return early.lower(), late.upper()
    parts, name = [enclosure(part, early, late) for part in rate.args], type(rate).__name__
    (low, high), lows, highs = parts[0], *zip(*parts, strict=True)
    if rate.is_Add:
        return sum(lows, ZERO).lower(), sum(highs, ZERO).upper()
    if rate.is_Mul:
        return reduce(lambda a, b: _hull([x * y for x in a for y in b]), parts)
    if not (low.is_finite() and high.is_finite()):
        return _NAN, _NAN
    turns = [ZERO] if low < 0 < high else []
    if rate.is_Pow and rate.exp.is_Integer:
        return _hull([x ** int(rate.exp) for x in (low, high, *turns)])
    if rate.is_Pow:
        return _hull([_power(x, y) for x in (low, high) for y in parts[1]])
    if name == "Abs":
        return _hull([abs(x) for x in (low, high, *turns)])
    if name in (*_RISING, *_FALLING, "cosh", "sech"):
        return _hull([getattr(x, name)() for x in (low, high, *turns)])
    low, high = _hull([_call(name, low.union(high))])
    return (max(low, arb(-1)), min(high, arb(1))) if name in ("sin", "cos") else (low, high)


def _hull(values: list[arb]) -> Range:
    if not all(x.is_finite() for x in values):
        return _NAN, _NAN
    return min(x.lower() for x in values), max(x.upper() for x in values)


def stretches(
    holds: Callable[[arb, arb], bool], early: arb, late: arb, scale: arb
) -> Iterator[Range]:
    """In order, the stretches where `holds` is not shown, halved until they are mere moments.

    A moment is a tiny part of its time, or of `scale`. Too many halvings raise `NoResult`.
    """
    pending = [(early.mid(), late.mid())]
    for _ in range(MAX_STRETCHES):
        if not pending:
            return
        a, b = pending.pop()
        if holds(a, b):
            continue
        if b - a < (a + scale) * arb(2) ** -64:
            yield a, b
        else:
            middle = ((a + b) / 2 if b < 8 * (a + scale) else ((a + scale) * b).sqrt()).mid()
            pending += [(middle, b), (a, middle)]
    raise NoResult(f"the rates vary too much to be followed past t = {short(a, 4)}")


@lru_cache(maxsize=256)
def peak(rate: Rate, begin: Rate, end: Rate, label: str) -> arb:
    """A bound of the rate between two times. It must be finite there, and not negative."""
    if not varies(rate):
        return ball(rate)
    slope = _slope(rate)
    with working_precision(_bits(end)):
        early, late, bound, seen = ball(begin), ball(end), ZERO, ZERO

        def is_sound(a: arb, b: arb) -> bool:
            nonlocal bound, seen
            (low, high), middle = enclosure(rate, a, b), value(rate, ((a + b) / 2).mid())
            seen = max([seen, *(x.mid() for x in (middle, value(rate, b)) if x.is_finite())])
            if low < 0 and high.is_finite() and slope is not None:
                # By the mean value theorem, which is sharper where a rate touches 0.
                steepest = max(map(abs, enclosure(slope, a, b)))
                low = max(low, (middle - steepest * (b - a) / 2).lower())
            is_tight = high <= 1000 * seen or (b - a) * high < 1
            if sound := bool(low >= 0 and high.is_finite() and is_tight):
                bound = max(bound, high)
            return sound

        for a, b in stretches(is_sound, early, late, min(late, arb(1))):
            low, high = enclosure(rate, a, b)
            before, after = (value(rate, x) for x in (a, b))
            when = f"t = {short(b if a != early else a, 6)}"
            if not (low.is_finite() and high.is_finite()):
                # A root may be taken of something that only touches 0.
                near = value(rate, (a + (b - a) * 2**20).min(late).mid())
                if not (before.is_finite() and after.is_finite() and _is_level(before, near, seen)):
                    raise InputError(f"{label} blows up, or is no real number, at {when}")
                high = max(before.mid(), after.mid())
            if after < 0 and value(rate, b * (1 + arb(0, 2.0**-150))) < 0:
                raise InputError(f"{label} {'is' if a == early else 'turns'} negative at {when}")
            bound = max(bound, high)
        return bound


@lru_cache(maxsize=256)
def whole_peak(rate: Rate, begin: Rate, end: Rate, label: str) -> arb:
    """The same for a probability, which is asked for only at whole times before `end`."""
    if end - begin > MAX_VARYING_GENERATIONS:
        raise InputError(
            f"{label} varies, and is followed for at most {MAX_VARYING_GENERATIONS:,} generations"
        )
    with working_precision(192):
        for step in range(int(begin), int(end)):
            if not (found := value(rate, arb(step))).is_finite():
                raise InputError(f"{label} is no finite real number at t = {step}")
            if found < 0:
                raise InputError(f"{label} is negative at t = {step}")
    return arb(1)


def is_never_negative(formula: Rate, begin: Rate, end: Rate) -> bool:
    """False also where that cannot be shown."""

    def holds(a: arb, b: arb) -> bool:
        if not value(formula, a) >= 0:
            raise NoResult
        return bool(enclosure(formula, a, b)[0] >= 0)

    with working_precision(_bits(end)), suppress(NoResult):
        return next(stretches(holds, ball(begin), ball(end), ball(begin)), None) is None
    return False


def oscillates(rate: Rate) -> bool:
    calls = rate.atoms(TrigonometricFunction) if isinstance(rate, sympy.Expr) else ()
    return any(map(varies, calls))


def _bits(end: Rate) -> int:
    """Enough to know the sign of exp(-t^2) up to then."""
    return 192 + 2 * math.ceil(float((ball(end) + 1).log()) / math.log(2))


def _is_level(here: arb, near: arb, seen: arb) -> bool:
    return bool(near.is_finite() and abs(here - near) <= (abs(near) + seen) / 100)


@lru_cache(maxsize=256)
def _slope(rate: sympy.Expr) -> sympy.Expr | None:
    return None if rate.has(sympy.Abs) else rate.diff(t)
