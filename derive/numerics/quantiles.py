"""The time at which survival falls, or arrival rises, to a level.

It is found by the secant method along the flow. `NoResult` is raised if the level is never passed.
In generations it is the first one in which the chance has come to the level, or passed it.
"""

from fractions import Fraction
from typing import Unpack, overload

from flint import arb
from mpmath import mpf

from derive.algebra.inputs import CellTypes, Exact, Several
from derive.algebra.rounding import decimal
from derive.errors import DeriveError, InputError, NoResult, quoted
from derive.numerics.balls import ball, to_mpmath
from derive.numerics.flow import scanning
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.crossing import Crossing, TooClose
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.limits import read_digits, several
from derive.numerics.probabilities import Options, SurvivalOptions, arriving, seen_shares, surviving
from derive.numerics.refinement import refined
from derive.numerics.ultimate import ultimate_chance
from derive.process import arguments
from derive.process.arguments import Sample
from derive.process.model import Process
from derive.process.populations import Start
from derive.render.tables import Numbers, exactly
from derive.runtime.precision import taking_turns
from derive.runtime.progress import track

# By whether rates vary, and whether time is in generations.
_SEARCHES = {
    (False, False): Crossing,
    (False, True): scanning.GenerationCrossing,
    (True, False): scanning.VaryingCrossing,
    (True, True): scanning.VaryingGenerationCrossing,
}
_LIMIT_DIGITS = 8


@overload
def survival_time(
    process: Process, level: Several, **options: Unpack[SurvivalOptions]
) -> list[mpf]: ...
@overload
def survival_time(process: Process, level: Exact, **options: Unpack[SurvivalOptions]) -> mpf: ...
@taking_turns
def survival_time(
    process: Process,
    level: Exact | Several,
    *,
    of: CellTypes = "total",
    start: Start | None = None,
    digits: int = 15,
    sample: Sample | None = None,
) -> mpf | list[mpf]:
    """The first time at which `survival` falls to `level`. A list of levels gives a list.

    >>> from mpmath import nstr
    >>> from derive import chain
    >>> nstr(survival_time(chain(2), 0.1), 12)
    '104.128296818'
    """
    return _times(
        *surviving(process, of, start), level, read_digits(digits), falling=True, sample=sample
    )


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
    start: Start | None = None,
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
    system: BackwardEquations,
    counted: set[int],
    level: Exact | Several,
    digits: int,
    falling: bool,
    sample: Sample | None = None,
) -> mpf | list[mpf]:
    levels = [read_level(value) for value in several(level, "levels")]
    if not falling and system.initial_count(counted):
        first = min(system.names(counted.intersection(system.population)))
        whose = "the" if sum(system.dynamics.cells.values()) == 1 else "a"
        raise InputError(f"type {first} is that of {whose} first cell: it is there at t = 0")
    seen = seen_shares(system, sample)
    is_closed = system.ancestors(counted) == counted and all(seen[i] == 1 for i in counted)
    monotone = is_closed or not falling
    if monotone and system.varies:
        _require_passage(system, counted, levels, falling)
    initial = presence(system, counted, seen)
    times = [
        _time(system, initial, each, digits, falling, monotone) for each in track(levels, "Levels")
    ]
    found = Numbers(times, digits, value=list(map(float, levels)))
    return found if arguments.is_list(level) else found[0]


def _require_passage(
    system: BackwardEquations, counted: set[int], levels: list[Fraction], falling: bool
) -> None:
    """Where each time is dear, the limit of a monotone chance saves a search in vain."""
    try:
        limit = ultimate_chance(system, counted, _LIMIT_DIGITS)
    except DeriveError:  # the level may be passed all the same
        return
    for level in levels:
        if (limit / ball(level) - 1) * (1 if falling else -1) > 10.0**-_LIMIT_DIGITS:
            raise NoResult(
                f"the chance does not {'fall' if falling else 'rise'} to {exactly(level)}: "
                f"it tends to {decimal(limit, 6)}"
            )


def _time(
    system: BackwardEquations,
    initial: list[GeneratingValue],
    level: Fraction,
    digits: int,
    falling: bool,
    monotone: bool,
) -> mpf:
    # Digits that the chance spends on being near 1, or near a limit or a peak.
    spent = len(str(int(1 / (1 - level)))) - 1
    most = 30 + 2 * min(len(str(level.numerator)), 100)
    search = _SEARCHES[system.varies, system.generations]

    def compute(precision: int) -> list[arb]:
        flow = Flow(system, initial, precision + spent)
        return [search(flow, level, falling, takes_ties=spent >= most, monotone=monotone).time()]

    while True:
        try:
            return to_mpmath(refined(compute, digits, spare=60 + digits // 2)[0])
        except TooClose:
            if spent >= most:
                raise
            spent = min(2 * spent + 30, most)
