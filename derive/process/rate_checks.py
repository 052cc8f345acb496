"""A rate that varies must stay finite, and not turn negative, for as long as it is used.

Time is halved, from the left, until interval arithmetic shows each piece to be sound, or until a
tiny piece holds the first fault. So a dip or a pole is found however narrow it is. A negative value
is reported only once ball arithmetic has confirmed it.

>>> from derive.process.model import Process
>>> dynamics = Dynamics(Process.parse("A -> 0 @ 2 - t"))
>>> check_rates(dynamics, 2)
>>> check_rates(dynamics, 3)
Traceback (most recent call last):
derive.errors.InputError: the model, line 1: the rate 2 - t turns negative at t = 2
"""

from fractions import Fraction
from functools import lru_cache
from math import inf

import sympy
from flint import arb

from derive.algebra.intervals import INFINITY, MayBeSingular, range_of
from derive.algebra.printing import plain
from derive.algebra.prover.ball_values import enclose
from derive.algebra.rounding import short
from derive.algebra.symbols import t
from derive.errors import InputError, warn
from derive.process.dynamics import Dynamics
from derive.process.events import place_of
from derive.process.formulas import names_in
from derive.runtime.precision import working_precision

BITS = 512  # enough to tell atan(t) from its limit as far as `FAR`
MAX_PIECES = 5000
NARROW = 2.0**-60  # a piece, as a part of the time at which it lies
FAR = 2**400  # past any time that can be asked for


class _Unfinished(Exception):
    """The pieces ran out at the time that it holds."""


def check_rates(dynamics: Dynamics, end: sympy.Expr | Fraction | float) -> None:
    """Refuse the first fault from 0 to `end`, which may be infinite. Named rates are left out."""
    last = sympy.oo if end in (inf, sympy.oo) else sympy.S(end)
    what = "probability" if dynamics.generations else "rate"
    faults = []
    for event in dynamics.process.events:
        since, until = event.window
        if not event.rate.has(t) or any(map(names_in, (event.rate, since, until))):
            continue
        until = sympy.Min(until, last) - int(dynamics.generations)
        if until < since or (since == last != 0):
            continue
        subject = f"{place_of(event)}: the {what} {plain(event.rate)}"
        try:
            with working_precision(BITS):
                fault = _first_fault(event.rate, since, until, dynamics.generations)
            if fault:
                faults.append((fault[0], f"{subject} {fault[1]} at t = {short(fault[0], 6)}"))
        except _Unfinished as stop:
            reached = short(stop.args[0], 3)
            warn(f"{subject} was checked up to t = {reached}; it must not be negative after that")
    if faults:
        raise InputError(min(faults)[1])


@lru_cache(maxsize=256)
def _first_fault(
    rate: sympy.Expr, since: sympy.Expr, until: sympy.Expr, in_steps: bool
) -> tuple[arb, str] | None:
    if (period := common_period(rate, in_steps)) is not None:
        until = sympy.Min(until, since + period)
    # Factors show that a double zero is no change of sign. Poles are sought in the rate as typed.
    formula = sympy.factor(rate) if rate.is_rational_function(t) else sympy.factor_terms(rate)
    slope = formula.diff(t)
    first, last = (
        INFINITY if x == sympy.oo else enclose(x, bits=BITS).real.mid() for x in (since, until)
    )

    def is_sound(low: arb, high: arb) -> bool:
        try:
            if any(range_of(f, low, high)[0] >= 0 for f in dict.fromkeys((rate, formula))):
                return True
            least, most = range_of(slope, low, high)
            lowest = low if least >= 0 else high
            is_monotone = least >= 0 or (most <= 0 and high.is_finite())
            return bool(is_monotone and range_of(formula, lowest, lowest)[0] >= 0)
        except MayBeSingular:
            return False

    def fault_in(low: arb, high: arb) -> str | None:
        mantissa, exponent = map(int, high.man_exp())
        value = enclose(
            rate, {t: until if high == last else mantissa * sympy.S(2) ** exponent}, 400
        )
        if value.is_finite() and not value.imag.contains(0):
            return "stops being a real number"
        try:
            range_of(rate, low, high, lenient=True)
        except MayBeSingular:
            return "blows up, or has no value,"
        return "turns negative" if value.real < 0 else None

    pieces = [(first, last)]
    for _ in range(MAX_PIECES):
        if not pieces or pieces[-1][0] > FAR:
            return None
        low, high = pieces.pop()
        if is_sound(low, high):
            continue
        if high - low <= (0 if in_steps else NARROW * max(low, arb(NARROW))):
            if fault := fault_in(low, high):
                return low, fault
            continue
        middle = (2 * low + 1 if high > 4 * low + 4 else (low + high) / 2).mid()
        middle = middle.floor() if in_steps else middle
        pieces += [((middle + int(in_steps)).mid(), high), (low, middle)]
    if pieces:
        raise _Unfinished(pieces[-1][0])
    return None


def common_period(rate: sympy.Expr, in_steps: bool = False) -> sympy.Expr | None:
    """If t stands only in sines and cosines, whose frequencies are in rational ratios.

    `in_steps`, it is a whole number.
    """
    waves = [wave for wave in rate.atoms(sympy.sin, sympy.cos) if wave.has(t)]
    speeds = [wave.args[0].diff(t) for wave in waves]
    if rate.xreplace(dict.fromkeys(waves, sympy.Dummy())).has(t) or sympy.Tuple(*speeds).has(t):
        return None
    ratios = [speed / speeds[0] for speed in speeds]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    period = 2 * sympy.pi * sympy.lcm_list([ratio.q for ratio in ratios]) / abs(speeds[0])
    if in_steps:
        return sympy.Integer(period.p) if period.is_Rational else None
    return period
