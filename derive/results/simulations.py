"""A simulation's estimates beside the values that the backward equations give.

The two meet only here, so that each stays an independent check of the other.
"""

from dataclasses import replace

from derive.errors import DeriveError, warn
from derive.numerics import arrival, population
from derive.numerics.estimates import Simulation
from derive.process.model import Process
from derive.process.populations import Start


def beside_computed(simulation: Simulation, process: Process, start: Start | None) -> Simulation:
    """Where the equations cannot be solved, it warns and leaves the estimates alone."""
    try:
        exact = population(process, simulation.t, start=start, digits=8)
        arrived = arrival(process, simulation.t, start=start, digits=8)
    except DeriveError as error:
        warn(f"no computed values: {error}")
        return simulation
    computed = {
        "survival": exact.survival,
        "total mean": exact.mean,
        "types present": exact.types_present,
        **{f"mean of {name}": value for name, value in exact.means.items()},
        **{f"presence of {name}": value for name, value in exact.present.items()},
        f"arrival of {process.types[-1]}": arrived,
    }
    return replace(simulation, computed=computed)
