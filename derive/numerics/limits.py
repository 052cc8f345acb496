"""The limits on requests for numbers, and the readers that enforce them."""

import math
from fractions import Fraction

from derive.algebra.inputs import Exact, Several, Time
from derive.algebra.rounding import short
from derive.errors import InputError, quoted
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.process import arguments

MAX_DIGITS = 1000
MAX_TIMES = 10_000
# Of time in units of the shortest time scale. Newton's matrices hold that number in doubles.
MAX_SPAN = 10**250
MAX_VARYING_GENERATIONS = 10**6
MAX_COEFFICIENTS = 10_000
MAX_CURVE = 2_000_000
MAX_SIZE = 10**100
MAX_MOMENT_TYPES = 50


def read_digits(digits: Exact) -> int:
    return arguments.whole(digits, "the number of digits", 1, MAX_DIGITS)


def horizon(system: BackwardEquations) -> Fraction:
    return Fraction(MAX_SPAN) if system.generations else MAX_SPAN / system.max_rate


def read_time(system: BackwardEquations, value: Time) -> Fraction:
    t = arguments.time(value)
    if t > horizon(system):
        raise InputError(
            f"the time {quoted(value)} is past the limit of {short(MAX_SPAN)} times "
            "the shortest time scale of the process"
        )
    if system.generations and t.denominator != 1:
        raise InputError(f"the time counts generations, and so is whole, not {quoted(value)}")
    if system.generations and t > MAX_VARYING_GENERATIONS and system.stage(-1).varying:
        raise InputError(
            f"the time {quoted(value)} is past the limit of {MAX_VARYING_GENERATIONS:,} "
            "generations, for probabilities that vary"
        )
    return t


def is_infinite(t: Time) -> bool:
    if isinstance(t, str):
        return t.strip().lower() in ("inf", "infinity", "oo", "∞")
    return not arguments.is_list(t) and bool(t == math.inf)


def read_times(system: BackwardEquations, t: Time | Several) -> list[Fraction | None]:
    """None stands for an infinite time."""
    given = several(arguments.listed(t, whole_numbers=system.generations), "times")
    return [None if is_infinite(each) else read_time(system, each) for each in given]


def several(values: Exact | Several, what: str) -> list[Exact]:
    items = arguments.listed(values)
    if len(items) > MAX_TIMES:
        raise InputError(f"there are more {what} than the limit of {MAX_TIMES:,}")
    return items
