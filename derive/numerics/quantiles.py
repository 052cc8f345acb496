"""The time at which survival falls, or arrival rises, to a level.

It is found by the secant method along the flow. `NoResult` is raised if the level is never passed.
"""

from fractions import Fraction
from typing import Unpack, overload

from flint import arb
from mpmath import mpf

from derive.algebra.inputs import CellType, CellTypes, Exact, Several
from derive.errors import InputError, quoted
from derive.numerics.balls import to_mpmath
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.crossing import Crossing, TooClose
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.limits import read_digits, several
from derive.numerics.probabilities import Options, arriving, surviving
from derive.numerics.refinement import refined
from derive.process import arguments
from derive.process.model import Process
from derive.runtime.precision import taking_turns
from derive.runtime.progress import track


@overload
def survival_time(process: Process, level: Several, **options: Unpack[Options]) -> list[mpf]: ...
@overload
def survival_time(process: Process, level: Exact, **options: Unpack[Options]) -> mpf: ...
@taking_turns
def survival_time(
    process: Process,
    level: Exact | Several,
    *,
    of: CellTypes = "total",
    start: CellType | None = None,
    digits: int = 15,
) -> mpf | list[mpf]:
    """The first time at which `survival` falls to `level`. A list of levels gives a list.

    >>> from mpmath import nstr
    >>> from derive import chain
    >>> nstr(survival_time(chain(2), 0.1), 12)
    '104.128296818'
    """
    return _times(*surviving(process, of, start), level, read_digits(digits), falling=True)


@overload
def arrival_time(process: Process, level: Several, **options: Unpack[Options]) -> list[mpf]: ...
@overload
def arrival_time(process: Process, level: Exact, **options: Unpack[Options]) -> mpf: ...
@taking_turns
def arrival_time(
    process: Process,
    level: Exact | Several,
    *,
    of: CellTypes = "last",
    start: CellType | None = None,
    digits: int = 15,
) -> mpf | list[mpf]:
    """The time at which `arrival` rises to `level`. A list of levels gives a list.

    >>> from mpmath import nstr
    >>> from derive import chain
    >>> nstr(arrival_time(chain(2), "1/2"), 12)
    '0.549306144334'
    """
    return _times(*arriving(process, of, start), level, read_digits(digits), falling=False)


def read_level(value: Exact) -> Fraction:
    level = arguments.fraction(value, "the level")
    if not 0 < level < 1:
        raise InputError(f"the level must lie strictly between 0 and 1, not {quoted(value)}")
    return level


def _times(
    system: BackwardEquations, counted: set[int], level: Exact | Several, digits: int, falling: bool
) -> mpf | list[mpf]:
    system.dynamics.require("--until", "population", "immigration", "laws", "irrational")
    levels = [read_level(value) for value in several(level, "levels")]
    if not falling and system.initial_count(counted):
        first = system.dynamics.first
        raise InputError(f"type {first} is that of the first cell: it is there at t = 0")

    times = [_time(system, counted, each, digits, falling) for each in track(levels, "Levels")]
    return times if arguments.is_list(level) else times[0]


def _time(
    system: BackwardEquations, counted: set[int], level: Fraction, digits: int, falling: bool
) -> mpf:
    # Digits that the chance spends on being near 1, or near a limit or a peak.
    spent = len(str(int(1 / (1 - level)))) - 1
    most = 30 + 2 * min(len(str(level.numerator)), 100)

    def compute(precision: int) -> list[arb]:
        flow = Flow(system, presence(system, counted), precision + spent)
        return [Crossing(flow, level, falling).time()]

    while True:
        try:
            return to_mpmath(refined(compute, digits, spare=60 + digits // 2)[0])
        except TooClose:
            if spent >= most:
                raise
            spent = min(2 * spent + 30, most)
