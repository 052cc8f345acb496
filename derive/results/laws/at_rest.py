"""The law at which the count comes to rest, where immortal cells feed only subcritical ones.

A source of immigrants and a gene that switches are both immortal. Each such cell has a stationary
law of its own, whose generating function the forward equation leaves unchanged. `solve` looks for
its closed form, and the same equation gives each moment. It fails for a periodic switch.

>>> from derive.process.model import Process
>>> law = stationary_law(Census.of(Process.parse("0 -> A @ k; A -> 0 @ g")))
>>> law.name, law.parameters
('Poisson', {'mean': k/g})
"""

from contextlib import suppress

import sympy

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number
from derive.algebra.germs import Germ
from derive.errors import NoResult
from derive.process.spectrum import TypeClass
from derive.render.prose import Sentence
from derive.results.closed_forms import solve
from derive.results.laws.census import Census
from derive.results.laws.forward_equation import forward_passage
from derive.results.laws.lasting_cells import Limit, descent
from derive.results.laws.law_page import Standing
from derive.results.laws.law_shapes import DiscreteLaw
from derive.results.laws.limit_masses import with_masses
from derive.results.laws.near_zero import LocalEquations, Place
from derive.results.laws.phrases import cells_of, senders


def stationary_law(census: Census) -> DiscreteLaw:
    spectrum, local = census.dynamics.spectrum, LocalEquations(census)
    immortal = [group for group in spectrum.classes if group.is_immortal]
    census.require_aperiodic(immortal)
    limits = {group: Limit(_closed(census, group), _series(local, group)) for group in immortal}
    gf, series, passages = descent(
        local, {name: limit for group, limit in limits.items() for name in group.types}, census.x
    )
    for group in (group for group, limit in limits.items() if limit.formula is None):
        passages.append(forward_passage(census, spectrum.descendants(group.types[0]), sympy.S.Zero))
    mortal = [group for group in spectrum.classes if not group.is_immortal]
    regime = "critical" if any(g.regime == "critical" for g in mortal) else "subcritical"
    reason = Sentence("{} for ever", senders(immortal))
    if mortal:
        dying = cells_of([name for group in reversed(mortal) for name in group.types])
        reason = Sentence("{}, and every family of {} dies out", reason, dying)
    law = DiscreteLaw(
        census=census,
        regime=regime,
        title="Stationary law" if any(group.events for group in immortal) else "Final law",
        standing=Standing.as_grows("proved"),
        conditioned=False,
        gf=gf,
        moments=[]
        if series is None
        else list(map(local.value, local.moments(series, factorial=True))),
        reasons=[Sentence("The process is {}: {}.", regime, reason)],
        passages=passages,
    )
    return with_masses(law).written_out()


def _closed(census: Census, group: TypeClass) -> sympy.Expr | None:
    if not group.events:
        return census.x
    first = group.types[0]
    family = census.dynamics.process.reachable({first: 1})
    counted = [name for name in census.counted if name in family.types]
    with suppress(NoResult):
        gf = solve(family, quantity="gf", of=counted, start={first: 1}, t="inf").expr
        return gf.xreplace(dict.fromkeys(gf.free_symbols - set(census.taken), census.x))
    return None


def _series(local: LocalEquations, group: TypeClass) -> Germ:
    """Of 1 minus the generating function, in 1 - x."""
    census, (shares, _) = local.census, group.perron_vectors(sympy.S.Zero)
    pairs = zip(group.types, shares, strict=True)
    first: dict[Place, Number] = {
        (name, ()): local.read(share / sum(shares)) for name, share in pairs
    }
    parts = local.invariant(first, ZERO, census.order, group.types)
    order = min(part.order for part in parts.values())
    counting = {name: Germ.variable("", order) for name in census.counted}
    total = Germ({(): ONE}, order)
    for state, part in parts.items():
        total -= part.at(counting, order) * local.product([(state, 1)], counting, order)
    return total
