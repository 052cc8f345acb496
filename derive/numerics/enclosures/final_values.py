"""The limit of u as time goes on, class by class, the last class first.

A class's regime is exact. Beyond that, the limit is held in one of four ways.

- A class that is not supercritical or immortal, and feeds no lasting type, has the limit 0.
- An immortal class that feeds a critical type for ever has the limit 1: it is tried for ever, with
  chances that fall no faster than 1/t.
- Any other immortal class that feeds no lasting type averages its own values, and adds what its
  children still have to give. From a time T on it stays within the range of its values, widened by
  the mean rates times the integral of their u. That is at most (-M)^-1 u(T), since F(u) <= M u.
- Otherwise, take positive a <= b with F(a) > 0, and F_i(b) < 0 or b_i = 1, whatever the children's
  limits are within their balls. By concavity, the same signs hold at the multiples of a below a,
  and of b above b. A positive solution is pushed through all of those, so its limit is between.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce

from flint import arb, arb_mat, arb_poly

from derive.errors import NoResult
from derive.numerics.balls import ZERO, Array, array, ball, matvec
from derive.numerics.enclosures.ball_field import (
    ONE,
    BallField,
    Balls,
    Unproved,
    ends,
    holding,
    largest,
)
from derive.numerics.enclosures.box_series import NO_VARIABLES, SeriesBox
from derive.numerics.enclosures.marching import Effort, carried, span_digits
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.vector_field import VectorField

_LATEST = 40  # digits of a time that is tried, in units of the shortest time scale
_AT_INFINITY = "at t = inf"
_TAKING_TURNS = "no enclosure is proved at t = inf where types take turns; ask for a late time"


def final_balls(stage: BackwardEquations, start: Balls, effort: Effort) -> Balls:
    """Under the rates of the last `stage`."""
    u = _Limits(stage, start, effort).values()
    return Balls(u, [arb_poly([1 - x]) for x in u])


def later_times(stage: BackwardEquations) -> Iterator[Fraction]:
    t = Fraction(16) if stage.generations else 16 / stage.max_rate
    while (span := span_digits(stage, t)) < _LATEST:
        yield t
        t *= 10 ** max(1, span // 2)


def averaged(
    stage: BackwardEquations,
    ring: SeriesBox,
    start: Balls,
    block: Sequence[int],
    below: Sequence[int],
    effort: Effort,
) -> dict[int, arb]:
    """The limits of u and the coefficients, in an immortal class with fading types `below`."""

    def means(rows: Sequence[int]) -> arb_mat:
        return arb_mat([[holding(stage.means[i].get(j, Fraction(0))) for j in below] for i in rows])

    possible = {place for i, place in BallField(stage, ring).support(start).unknowns if i in block}
    for t in later_times(stage):
        [now], rest = carried(stage, ring, start, [t], effort), ZERO
        if below:
            integrals = (-means(below)).solve(arb_mat([[now.u[j]] for j in below]), nonstop=True)
            rest = sum((means(block) * integrals).entries(), ZERO)
        limits = {
            place: reduce(arb.union, (now[i, place] for i in block)) + arb(0, rest.abs_upper())
            for place in {0, *possible}
        }
        if all(x.rad() <= x.mid() * arb(10) ** (4 - effort.digits) for x in limits.values()):
            return limits
        if stage.generations and stage.period(block) > 1 and t > 1000:
            raise NoResult(_TAKING_TURNS)
    raise NoResult("no enclosure was proved at t = inf: a chance is too slow to settle")


class _Limits:
    def __init__(self, system: BackwardEquations, start: Balls, effort: Effort) -> None:
        self.system, self.spectrum = system, system.dynamics.periods()[-1][2]
        self.start, self.effort = start, effort
        self.field = BallField(self.system, NO_VARIABLES)
        self.tolerance = arb(10) ** -effort.digits
        self.limits = [ZERO] * len(system)

    def values(self) -> list[arb]:
        system = self.system
        feeding = system.ancestors(i for i, u in enumerate(self.start.u) if not u.is_zero())
        lasting: set[int] = set()
        lingering: set[int] = set()  # that fade, but no faster than 1/t
        fading: set[int] = set()  # exponentially
        for group in self.spectrum.classes:
            block, children = sorted(system.places(group.types)), system.places(group.children)
            if block[0] not in feeding:
                continue
            if group.regime == "undetermined":
                raise NoResult(f"derive cannot tell whether type {group.types[0]} is critical")
            if children & lasting or group.regime == "supercritical":
                if not children & lasting:
                    self._require_positive(block)
                self._hold_fixed_point(block)
                lasting.update(block)
            elif group.is_immortal:
                if children & lingering:
                    self._require_positive(sorted(self._below(block) & lingering))
                limit = ONE if children & lingering else self._average(block, fading)
                for i in block:
                    self.limits[i] = limit
                lasting.update(block if not limit.is_zero() else ())
            elif children & lingering or group.regime == "critical":
                lingering.update(block)
            else:
                fading.update(block)
        return self.limits

    def _below(self, block: Sequence[int]) -> set[int]:
        return self.system.places(self.spectrum.descendants(self.system.types[block[0]]))

    def _require_positive(self, types: Sequence[int]) -> None:
        """At one time, and so for ever. Only types that take turns in generations may not be."""
        waited = Fraction(len(self.system) ** 2 + 1)
        t = waited if self.system.generations else 1 / self.system.max_rate
        [now] = carried(self.system, NO_VARIABLES, self.start, [t], Effort(6, 6))
        if not all(now.u[i] > 0 for i in types):
            raise NoResult(_TAKING_TURNS)

    def _average(self, block: Sequence[int], fading: set[int]) -> arb:
        if not self.system.events[block[0]]:
            return self.start.u[block[0]]
        below = sorted(self._below(block) & fading)
        return averaged(self.system, NO_VARIABLES, self.start, block, below, self.effort)[0]

    def _hold_fixed_point(self, block: Sequence[int]) -> None:
        root, inverse = self._root(block)
        least, most = zip(*map(ends, self.limits), strict=True)
        # Far enough from the root for each slope to outweigh all that the children leave open.
        doubt = array(self._slopes(block, root, most)) - self._slopes(block, root, least)
        slowest = largest(matvec(inverse, root) / root)
        offset = matvec(inverse, doubt + root * (self.tolerance / slowest))
        low = [ends(x.mid())[0] for x in root - offset]
        high = [ends(x.mid())[1] for x in root + offset]
        rises, falls = self._slopes(block, low, least), self._slopes(block, high, most)
        for i, a, b, rise, fall in zip(block, low, high, rises, falls, strict=True):
            if not (0 < a <= b and rise > 0 and (fall < 0 or b == 1)):
                raise Unproved(_AT_INFINITY)
            self.limits[i] = a.union(b)

    def _slopes(
        self, block: Sequence[int], own: Sequence[arb] | Array, others: Sequence[arb]
    ) -> list[arb]:
        placed = dict(zip(block, own, strict=True))
        u = [placed.get(i, x) for i, x in enumerate(others)]
        gains = self.field.complement_gain(u)
        return [gains[i] - self.field.losses[i] * u[i] for i in block]

    def _root(self, block: Sequence[int]) -> tuple[Array, arb_mat]:
        """Roughly, by Newton's method from above; and the inverse of minus the Jacobian there."""
        rough, root = VectorField(self.system, ball), array([ONE] * len(block))
        middles, identity = [x.mid() for x in self.limits], arb_mat(len(block), len(block), 1)
        for _ in range(100 * (self.effort.digits + self.effort.spare)):
            placed = dict(zip(block, root, strict=True))
            z = rough.products([(1 - placed.get(i, x)).mid() for i, x in enumerate(middles)])
            rows = [rough.slopes(i, block, z) for i in block]
            falls = -arb_mat([[row.get(j, 0) for j in block] for row in rows]).mid()
            try:
                inverse = falls.solve(identity, algorithm="approx")
            except ZeroDivisionError:
                break
            steps = matvec(inverse, array(self._slopes(block, root, middles)))
            root = array(x.mid() for x in root + steps)
            if largest(abs(steps / root)) < self.tolerance**1.5:
                return root, inverse
        raise Unproved(_AT_INFINITY)
