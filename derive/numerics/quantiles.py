"""The time at which survival falls, or arrival rises, to a level.

The flow is followed until it crosses the level, and the last step is then taken again to other
ends, chosen by the secant method. That works on log(u / (1 - u)) against log t, in which power
laws at either end of time are straight lines.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import arb, ctx

from derive import arguments
from derive.errors import InputError, NoResult, quoted
from derive.model import Process
from derive.numerics.balls import ball, size, to_mpmath
from derive.numerics.flow import Flow, State, presence
from derive.numerics.limits import horizon, read_digits, several
from derive.numerics.precision import certified
from derive.numerics.probabilities import arriving, surviving
from derive.numerics.step import Rejected
from derive.numerics.system import System
from derive.progress import track
from derive.tables import decimal, exactly

_SECANT_ROUNDS = 60


def survival_time(
    process: Process, level: Any, *, of: Any = "total", start: Any = None, digits: int = 15
) -> Any:
    """The first time at which `survival` falls to `level`. A list of levels gives a list.

    >>> from mpmath import nstr
    >>> from derive import chain
    >>> nstr(survival_time(chain(2), 0.1), 12)
    '104.128296818'
    """
    return _times(*surviving(process, of, start), level, read_digits(digits), falling=True)


def arrival_time(
    process: Process, level: Any, *, of: Any = "last", start: Any = None, digits: int = 15
) -> Any:
    """The time at which `arrival` rises to `level`. A list of levels gives a list.

    >>> from mpmath import nstr
    >>> from derive import chain
    >>> nstr(arrival_time(chain(2), "1/2"), 12)
    '0.549306144334'
    """
    return _times(*arriving(process, of, start), level, read_digits(digits), falling=False)


def read_level(value: Any) -> Fraction:
    level = arguments.fraction(value, "the level")
    if not 0 < level < 1:
        raise InputError(f"the level must lie strictly between 0 and 1, not {quoted(value)}")
    return level


def _times(system: System, counted: set[int], level: Any, digits: int, falling: bool) -> Any:
    levels = [read_level(value) for value in several(level, "levels")]
    if not falling and 0 in counted:
        raise InputError(f"type {system.types[0]} is that of the first cell: it is there at t = 0")

    def time_of(level: Fraction) -> Any:
        nines = len(str(int(1 / (1 - level)))) - 1  # digits that u spends on being near 1

        def compute(effort: int) -> list[arb]:
            flow = Flow(system, presence(system, counted), effort + nines)
            return [_crossing(flow, level, falling)]

        return to_mpmath(certified(compute, digits, spare=60 + digits // 2)[0])

    times = [time_of(level) for level in track(levels, "Levels")]
    return times if arguments.is_list(level) else times[0]


def _crossing(flow: Flow, level: Fraction, falling: bool) -> arb:
    before = flow.start
    with ctx.workprec(flow.bits(before.t)):
        target = ball(level)
        noise = (target * arb(10) ** (3 - flow.effort)).mid()
    armed = not falling or before.values[0].u > target
    for state in flow.march(before, horizon(flow.system)):
        assert state.path is not None
        values, times = state.path
        for k, value in enumerate(values):
            with ctx.workprec(flow.bits(state.t)):
                gap = (value - target if falling else target - value).mid()
            if armed and gap < -noise:
                near = [(times[j], values[j]) for j in (max(k, 1) - 1, max(k, 1))]
                with ctx.workprec(flow.bits(state.t)):
                    return _refined(flow, before, near, target)
            armed = armed or gap > noise
        before = state
    goal, final = exactly(level), decimal(to_mpmath(size(before.values[0].u)), 6)
    if not armed:
        raise NoResult(f"the chance never exceeds {goal}, so it cannot fall to that level")
    raise NoResult(
        f"the chance does not {'fall' if falling else 'rise'} past {goal}: it is {final} at "
        f"t = {decimal(before.t, 1)}, the latest time we can follow"
    )


def _refined(flow: Flow, before: State, near: Sequence[tuple[arb, arb]], target: arb) -> arb:
    """Not a number, if the secants do not converge: more effort may yet tell."""

    def odds(u: arb) -> arb:
        return (size(u) * (1 - target) / size(1 - u) / target).log().mid()

    (a, at_a), (b, at_b) = ((t.log().mid(), odds(u)) for t, u in near)
    for _ in range(_SECANT_ROUNDS):
        move = (at_b * (a - b) / (at_b - at_a)).mid()
        if not move.is_finite():
            break
        a, at_a, b = b, at_b, (b + move).mid()
        end = b.exp().mid()
        if float(size(move).log()) < flow.tolerance * 0.8 or move == 0:
            return end
        try:
            # An end just before the step's start is no trouble: the method runs backwards too.
            at_b = odds(flow.step(before, end, checked=False).values[0].u)
        except Rejected:
            break
    return arb(math.nan)
