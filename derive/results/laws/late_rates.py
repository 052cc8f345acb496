"""Rates that end up constant, where the limit law forgets all that came before.

That is so for a stream of immigrants into subcritical types, and for a single subcritical class,
whose quasi-stationary law is the same from any start. Any other law depends on the early rates.
"""

from dataclasses import replace

import sympy

from derive.algebra.symbols import t
from derive.errors import NoResult
from derive.process.dynamics import Dynamics
from derive.process.events import SOURCE
from derive.process.model import Process
from derive.process.rate_checks import check_rates
from derive.render.prose import Sentence
from derive.results.laws.census import Census


def in_the_end(census: Census) -> Census:
    """The same count, of the process that has the last rates throughout."""
    dynamics = census.dynamics
    since, _, spectrum = dynamics.periods()[-1]
    leading = spectrum.ancestors(census.counted)
    groups = [g for g in spectrum.classes if g.types[0] in leading and SOURCE not in g.types]
    events = [event for own in spectrum.events.values() for event in own]
    is_alone = len(groups) == 1 and not dynamics.generations
    if (
        any(event.rate.has(t) for event in events)
        or any(group.regime in ("critical", "supercritical") for group in groups)
        or not (SOURCE in leading or is_alone)
    ):
        raise NoResult(
            "derive finds no limit law for these rates, which vary in time, unless they end up "
            "constant and the cells then grow, in continuous time, or forget the early ones; use "
            "derive pmf for the exact numbers"
        )
    check_rates(dynamics, sympy.oo)
    start = {SOURCE if SOURCE in leading else groups[0].types[0]: 1}
    final = Process(events, spectrum.types, start=start, generations=dynamics.generations)
    remark = Sentence(
        "Only the rates after {} bear on the law.", sympy.Eq(t, since, evaluate=False)
    )
    late = Dynamics(final._under(spectrum.given), start)
    return replace(census, late=late, remarks=[*census.remarks, remark])
