"""The limit, as time goes on, of the chance that a counted cell is alive.

By the extinction theorem a class dies out unless it is supercritical or immortal, so the types
whose chance fades to 0 are read off the spectrum, exactly. Any other limit is where the flow comes
to rest. To most types the way there does not matter, so the flow starts from 0 for the fading
types, which may take for ever about it, and from 1 for the others.

Where rates switch, that is the limit for a cell that starts after the last switch, and it is
carried back to t = 0. Rates that never settle are left to `drifting`.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

from flint import arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, ball, log_ratio
from derive.numerics.drifting import drifting_chance
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.stepping import Flow, FlowState, presence
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.limits import horizon
from derive.numerics.refinement import refined
from derive.process.spectrum import Spectrum

# The flow must have been at rest for this ratio of times.
_REST = 10**100
# Values that still need every generation after so many steps are going round a cycle.
_RESTLESS_STEPS = 20


def ultimate_chance(
    system: BackwardEquations,
    counted: Collection[int],
    digits: int,
    seen: Mapping[int, Fraction] | None = None,
) -> arb:
    """Raises `NoResult` if the chance may still move at the latest time that can be followed."""
    counted = {i for i in counted if (seen or {}).get(i) != 0}
    if system.stage(-1).varying:
        return drifting_chance(system, counted, digits, seen)
    limit = FinalStage(system, counted, seen)
    if not system.initial_count(system.ancestors(limit.lasting)):
        system.check(limit.begin)
        return ZERO

    def compute(precision: int) -> list[arb]:
        return [limit.carried_back(limit.values(precision, digits), precision).outcome.u]

    return refined(compute, digits)[0]


class FinalStage:
    """The constant rates after the last switch."""

    def __init__(
        self,
        system: BackwardEquations,
        counted: Collection[int],
        seen: Mapping[int, Fraction] | None = None,
        both: bool = False,
    ) -> None:
        self.whole, self.system, self.both = system, system.stage(-1), both
        self.begin, self.spectrum = system.stages[-1][0], system.dynamics.periods()[-1][2]
        self.lasting, remembering = map(
            system.places, _lasting(self.spectrum, system.names(counted))
        )
        if system.generations and any(
            self.system.period(system.places(group.types)) > 1
            for group in self.spectrum.cycles
            if system.place[group.types[0]] in self.lasting
        ):
            remembering = self.lasting  # its types may take turns for ever
        still = {i for i in self.lasting if not self.system.events[i]}
        free = self.lasting - remembering - still
        present = free | still | set(counted if remembering else ())
        shares = {i: share for i, share in (seen or {}).items() if i not in free}
        self.initial = presence(system, present, shares)

    def values(self, precision: int, digits: int) -> list[GeneratingValue]:
        """The limits for one cell of each type, which must be at rest to `digits`."""
        system, gone = self.system, GeneratingValue(arb(0), arb(1))
        if not self.lasting:
            return [gone] * len(system)
        unsettled = NoResult("the chance may still be moving at the latest time that we can follow")
        for block in system.blocks:
            rates = ([ball(rate) for rate, _ in system.events[i]] for i in block)
            if math.prod(ball(system.max_rate) / min(own) for own in rates if own) > _REST:
                raise unsettled
        flow, end = Flow(system, self.initial, precision, both=self.both), horizon(system)
        earlier = _marched(flow, flow.start, end / _REST)
        final = _marched(flow, earlier, end).values
        moves = (log_ratio(final[i].u - earlier.values[i].u, final[i].u) for i in self.lasting)
        if max(moves) > -(digits + 1) * math.log(10):
            raise unsettled
        return [value if i in self.lasting else gone for i, value in enumerate(final)]

    def carried_back(self, values: Sequence[GeneratingValue], precision: int) -> FlowState:
        return Flow(self.whole, values, precision, both=self.both).at([self.begin])[0]


def _marched(flow: Flow, state: FlowState, end: Fraction) -> FlowState:
    for count, state in enumerate(flow.march(state, end)):  # noqa: B020
        is_iterated = state.path is not None and state.path.grid is None
        if is_iterated and count > _RESTLESS_STEPS + flow.precision:
            raise NoResult(
                "the chance keeps changing from one generation to the next, as where types take "
                "turns, and no limit is found; ask for a few late times in a row"
            )
    return state


def _lasting(spectrum: Spectrum, counted: Collection[str]) -> tuple[set[str], set[str]]:
    """The types whose chance does not fade, and those of them whose limit depends on the way."""
    feeding = spectrum.ancestors(counted)
    lasting: set[str] = set()
    remembering: set[str] = set()
    lingering: set[str] = set()  # fading as 1/t or slower: enough to keep an endless line supplied
    for group in (group for group in spectrum.classes if group.types[0] in feeding):
        if group.children & lasting or group.regime == "supercritical":
            lasting.update(group.types)
        elif group.is_immortal:
            lasting.update(group.types)
            if group.events and not group.children & lingering:
                remembering.update(group.types)
        elif group.regime == "undetermined":
            raise NoResult(f"derive cannot tell whether type {group.types[0]} is critical")
        elif group.children & lingering or group.regime == "critical":
            lingering.update(group.types)
    return lasting, remembering
