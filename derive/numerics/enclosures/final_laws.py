"""The law of a count at t = inf, from a late time T and a bound on what can still change.

- A stationary law. Families that die out have the limit z = 1, and an immortal class that feeds
  only subcritical ones is held by `final_values.averaged`.
- A final size: the count only rises, and no cell that can still add to it is in an immortal class.
  A finite count then comes to rest with the last such cell. So the chance of s is at least that of
  having s and no such cell at T. It is at most that, plus the chance of having such a cell and a
  count in range. A size that no finished family can have has the chance 0.
"""

from flint import arb, arb_poly

from derive.errors import NoResult
from derive.numerics.balls import ZERO
from derive.numerics.enclosures.ball_field import ONE, BallField, Balls
from derive.numerics.enclosures.box_series import SeriesBox
from derive.numerics.enclosures.final_values import averaged, later_times
from derive.numerics.enclosures.marching import Effort, carried
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.process.events import ENDED


def final_law(stage: BackwardEquations, ring: SeriesBox, start: Balls, effort: Effort) -> Balls:
    """Under the rates of the last `stage`."""
    spectrum = stage.dynamics.periods()[-1][2]
    counted = {i for i, u in enumerate(start.u) if not u.is_zero()}
    active = {i for i in stage.ancestors(counted) if stage.events[i]}
    groups = [group for group in spectrum.classes if stage.place[group.types[0]] in active]
    endless = [group for group in groups if group.is_immortal]
    if not endless and (ENDED in stage.types or counted.isdisjoint(active)):
        return _final_size(stage, ring, start, active, effort)
    fading = active - stage.places([name for group in endless for name in group.types])
    lasting = stage.names(stage.ancestors(counted) - fading)
    for group in groups:
        if group.children & lasting or not (group.is_immortal or group.regime == "subcritical"):
            raise NoResult("no enclosure is proved for this law at t = inf; ask for a late time")
    u = [ZERO if i in fading else x for i, x in enumerate(start.u)]
    z = [arb_poly([1]) if i in fading else x for i, x in enumerate(start.z)]
    for group in endless:
        block = sorted(stage.places(group.types))
        below = sorted(stage.places(spectrum.descendants(group.types[0])) & fading)
        terms = averaged(stage, ring, start, block, below, effort)
        for i in block:
            u[i], z[i] = terms[0], ring.series(terms | {0: 1 - terms[0]})
    return Balls(u, z)


def _final_size(
    stage: BackwardEquations, ring: SeriesBox, start: Balls, active: set[int], effort: Effort
) -> Balls:
    finished = Balls(
        [ONE if i in active else u for i, u in enumerate(start.u)],
        [arb_poly() if i in active else z for i, z in enumerate(start.z)],
    )
    field = BallField(stage, ring)
    support = field.support(finished)
    for t in later_times(stage):
        [lower], [whole] = (carried(stage, ring, x, [t], effort) for x in (finished, start))
        gaps = [sum((a - b).coeffs(), ZERO) for a, b in zip(whole.z, lower.z, strict=True)]
        if all(gaps[i].mid() < gaps[i].rad() + arb(10) ** -effort.digits for i in active):
            values = (
                lower[i, place] + (arb(0, gaps[i].abs_upper()) if i in active else 0)
                for i, place in support.unknowns
            )
            return support.balls(field, list(values))
    raise NoResult("no enclosure was proved at t = inf: the law is too slow to settle")
