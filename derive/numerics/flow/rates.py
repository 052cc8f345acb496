"""Exact rates as numbers: at a time, over a stretch of time, and near it in the complex plane.

Values at the nodes of a step say nothing of what lies between them. A narrow pulse or a kink shows
in the complex plane, where the first is huge and the second is not analytic. How much a rate can
change shows in its range, which is enclosed at the working precision.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, reduce
from operator import add, mul

import numpy as np
import sympy
from flint import acb, arb, fmpq
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from derive.algebra.intervals import INFINITY, MONOTONE, QUOTIENTS, MayBeSingular, Range, range_of
from derive.algebra.rounding import short
from derive.algebra.symbols import t
from derive.errors import NoResult
from derive.numerics.balls import ZERO, Array, Ball, Rate, ball, exact, magnitude
from derive.runtime.precision import working_precision

# The stretches of time that are looked at, to show that something holds on all of them.
MAX_STRETCHES = 20_000

_NAN = arb(math.nan)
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
    return type(time)(ball(rate)) if type(rate) is Fraction else _compiled(rate)(time)


def at_whole_time(rate: Rate, time: arb) -> arb:
    """Exactly 0 where it vanishes, as 1 - t/3 does at 3: what is left by rounding would survive."""
    found = value(rate, time)
    is_lost = found.is_finite() and found.contains(0) and not found.is_exact()
    if is_lost and isinstance(rate, sympy.Expr):
        return ball(exact(rate.xreplace({t: sympy.Integer(int(time.unique_fmpz()))})))
    return found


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
    if name in ("sin", "cos", *MONOTONE, *QUOTIENTS):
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


def unfolded(rate: Rate, early: arb, late: arb) -> Rate:
    """With |x| as x or -x, where that holds between these times; so |x| - x is exactly 0."""
    if isinstance(rate, Fraction) or not rate.has(sympy.Abs):
        return rate
    ranges = {call: enclosure(call.args[0], early, late) for call in rate.atoms(sympy.Abs)}
    signs = {call: int(low >= 0) - int(high <= 0) for call, (low, high) in ranges.items()}
    return exact(rate.xreplace({call: sign * call.args[0] for call, sign in signs.items() if sign}))


def is_smooth(rate: Rate, early: arb, late: arb, allowance: float) -> bool:
    """Whether it is analytic on a box about the times, and at most exp(`allowance`) larger."""
    width = late - early
    box = acb(arb((early + late) / 2, width * 0.6), arb(0, width * 0.3))
    usual = max(magnitude(value(rate, (early + width * k / 4).mid())) for k in range(5))
    return bool(abs(value(rate, box)).upper() <= usual * arb(allowance).exp())


def enclosure(rate: Rate, early: arb, late: arb) -> Range:
    """Ends between which the rate stays; infinite ones where it may not be a real number."""
    try:
        return range_of(sympy.Rational(rate) if isinstance(rate, Fraction) else rate, early, late)
    except MayBeSingular:
        return -INFINITY, INFINITY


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
def peak(rate: Rate, begin: Rate, end: Rate) -> arb:
    """About the most that a rate comes to between two times, and hardly less."""
    with working_precision(_bits(end)):
        early, late, bound, seen = ball(begin), ball(end), ZERO, ZERO

        def is_bounded(a: arb, b: arb) -> bool:
            nonlocal bound, seen
            probes = (value(rate, time) for time in (a, ((a + b) / 2).mid(), b))
            seen = max([seen, *(x.mid() for x in probes if x.is_finite())])
            high = enclosure(rate, a, b)[1]
            if is_tight := bool(high <= 1000 * seen or (b - a) * high < 1):
                bound = max(bound, high)
            return is_tight

        deque(stretches(is_bounded, early, late, min(late, arb(1))), maxlen=0)
        return max(bound, seen)


def is_never_negative(formula: Rate, begin: Rate, end: Rate) -> bool:
    """False also where that cannot be shown."""

    def holds(a: arb, b: arb) -> bool:
        if not value(formula, a) >= 0:
            raise NoResult
        return bool(enclosure(formula, a, b)[0] >= 0)

    with working_precision(_bits(end)), suppress(NoResult):
        return next(stretches(holds, ball(begin), ball(end), ball(begin)), None) is None
    return False


def may_kink(rate: Rate) -> bool:
    """Whether it can be finite where it is not analytic, as |t - 1| and sqrt(t) are."""
    if isinstance(rate, Fraction):
        return False
    roots = (power.base for power in rate.atoms(sympy.Pow) if not power.exp.is_Integer)
    calls = rate.atoms(sympy.Abs, sympy.asin, sympy.acos, sympy.acosh)
    return any(map(varies, [*roots, *calls]))


def oscillates(rate: Rate) -> bool:
    calls = rate.atoms(TrigonometricFunction) if isinstance(rate, sympy.Expr) else ()
    return any(map(varies, calls))


def _bits(end: Rate) -> int:
    """Enough to know the sign of exp(-t^2) up to then."""
    return 192 + 2 * math.ceil(float((ball(end) + 1).log()) / math.log(2))
