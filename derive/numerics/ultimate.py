"""The limit, as time goes on, of the chance that a counted cell is alive.

By the extinction theorem a class dies out unless it is supercritical or immortal, so the types
whose chance fades to 0 are read off the spectrum, exactly. Any other limit is where the flow comes
to rest. To most types the way there does not matter, so the flow starts from 0 for the fading
types, which may take for ever about it, and from 1 for the others.
"""

import math
from collections.abc import Collection

from flint import arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, log_ratio
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.flow.vector_field import BackwardEquations
from derive.numerics.limits import horizon
from derive.numerics.refinement import refined
from derive.process.spectrum import Spectrum

# The flow must have been at rest for this ratio of times.
_REST = 10**100


def ultimate_chance(system: BackwardEquations, counted: Collection[int], digits: int) -> arb:
    """Raises `NoResult` if the chance may still move at the latest time that can be followed."""
    lasting, remembering = map(
        system.places, _lasting(system.dynamics.spectrum, system.names(counted))
    )
    if not system.initial_count(lasting):
        return ZERO
    unsettled = NoResult("the chance may still be moving at the latest time that we can follow")
    for block in system.blocks:
        slowest = (min((r for r, _ in system.events[i]), default=system.max_rate) for i in block)
        if math.prod(system.max_rate / rate for rate in slowest) > _REST:
            raise unsettled
    present = (lasting - remembering).union(counted if remembering else ())
    initial, end = presence(system, present), horizon(system)

    def compute(precision: int) -> list[arb]:
        earlier, final = (s.values for s in Flow(system, initial, precision).at([end / _REST, end]))
        moves = (log_ratio(final[i].u - earlier[i].u, final[i].u) for i in lasting)
        if max(moves) > -(digits + 1) * math.log(10):
            raise unsettled
        return [system.dynamics.outcome(final).u]

    return refined(compute, digits)[0]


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
        elif group.children & lingering or group.regime == "critical":
            lingering.update(group.types)
    return lasting, remembering
