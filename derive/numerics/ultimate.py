"""The limit, as time goes on, of the chance that a counted cell is alive.

The types whose chance fades to 0 are read off the events, exactly. Any other limit is where the
flow comes to rest. The way there does not matter to a type that can divide or die, so the fading
types, which may take for ever about it, are put at 0 from the start.
"""

import math
from collections.abc import Collection

from flint import arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, log_ratio
from derive.numerics.effort import certified
from derive.numerics.flow import Flow, presence
from derive.numerics.limits import horizon
from derive.numerics.system import System


def ultimate_chance(system: System, counted: Collection[int], digits: int) -> arb:
    """Raises `NoResult` if the chance is still moving at the latest time that can be followed."""
    feeding = system.ancestors(counted)
    lasting: set[int] = set()
    remembers = False  # whether some limit depends on the way there
    for block in (block for block in system.blocks if block[0] in feeding):
        is_fed = any(system.children(i) & lasting for i in block)
        if not is_fed and system.is_one_line(block):
            remembers = remembers or any(system.events[i] for i in block)
        elif not is_fed and system.criticality(block) != "supercritical":
            continue
        lasting.update(block)
    if 0 not in lasting:
        return ZERO
    initial, end = presence(system, counted if remembers else lasting), horizon(system)

    def compute(effort: int) -> list[arb]:
        states = Flow(system, initial, effort).at([end / 10**100, end])
        earlier, final = (state.values[0].u for state in states)
        if log_ratio(final - earlier, final) > -(digits + 1) * math.log(10):
            raise NoResult("the chance is still moving at the latest time that we can follow")
        return [final]

    return certified(compute, digits)[0]
