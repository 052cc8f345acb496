"""The first time at which a chance passes a level.

The flow is followed step by step. The values at a step's nodes are only half as accurate as the
one at its end, so they serve as hints: of a crossing, or of a turn that may hide one between two
nodes. A hint is checked by taking the step again to that time.

The secant method then works on log(u / (1 - u)) against log t, in which power laws at either end
of time are straight lines. A level that is only touched, or only reached in the limit, cannot be
told from one that is just missed, and raises `TooClose`.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from flint import arb

from derive.algebra.rounding import decimal
from derive.errors import NoResult
from derive.numerics.balls import ZERO, ball, magnitude
from derive.numerics.flow.step import Rejected
from derive.numerics.flow.stepping import Flow
from derive.numerics.limits import horizon
from derive.render.tables import exactly
from derive.runtime.precision import working_precision

_ROUNDS = 400
_GOLDEN = 0.382
# A turn reaches past its middle value by less than this many times its rise from the outer ones.
_OVERSHOOT = 4

Landmark = tuple[arb, arb]  # a time, and the gap at that time
Batch = tuple[list[Landmark], list[Landmark]]  # the hints on a step, and the sure ones among them


class TooClose(NoResult):
    """The chance turns or ends so near the level that more digits are needed to tell."""


class Crossing:
    """The gap is the distance that the chance has yet to go: positive until it has crossed.

    A `monotone` chance cannot pass the level and come back. If the search `takes_ties`, a
    generation whose chance cannot be told from the level has reached it.
    """

    def __init__(
        self, flow: Flow, level: Fraction, falling: bool, *, takes_ties: bool, monotone: bool
    ) -> None:
        self.takes_ties, self.monotone = takes_ties, monotone
        self.flow, self.level, self.sign = flow, level, 1 if falling else -1
        self.states = [flow.start]
        self.hints: list[Landmark] = []
        self.bits = flow.bits(ball(horizon(flow.system)))
        with working_precision(self.bits):
            self.target = ball(level)
            self.noise = (self.target * arb(10) ** (3 - flow.precision)).mid()

    def time(self) -> arb:
        """Not a number, if the search does not converge: more precision may yet tell."""
        with working_precision(self.bits):
            before = None
            try:
                for t, gap in self._landmarks():
                    if gap > self.noise:
                        before = t
                    elif gap < -self.noise and before is not None:
                        return self._root(before, t)
            except Rejected:
                return arb(math.nan)
            raise self._never(started=before is not None)

    def _landmarks(self) -> Iterator[Landmark]:
        """Times in order, between two of which the gap changes its sign once at most."""
        yield ZERO, self._gap(self.states[0].outcome.u)
        held: list[Landmark] = []  # as a turn just before one shows only in the next step
        for hints, ends in self._batches():
            recent = self.hints[-2:] + hints
            self.hints += hints
            triples = zip(recent, recent[1:], recent[2:], strict=False)
            turns = [turn for triple in triples if (turn := self._turn(*triple))]
            yield from sorted(held + ends[:-1] + turns, key=lambda point: point[0].mid())
            held = ends[-1:]
            if self.monotone:
                yield held.pop()
        yield from held

    def _batches(self) -> Iterator[Batch]:
        for state in self.flow.march(self.states[0], horizon(self.flow.system)):
            assert state.path is not None
            self.states.append(state)
            gaps = (self._gap(u) for u, _ in state.path.outcomes(self.flow.system))
            hints = list(zip(state.path.times, gaps, strict=True))
            yield hints, [(state.t, self._gap(state.outcome.u))]

    def _turn(self, left: Landmark, middle: Landmark, right: Landmark) -> Landmark | None:
        """If the gap turns here and might change its sign, a point that settles whether it does."""
        if self.monotone or not (middle[1] - left[1]) * (middle[1] - right[1]) > 0:
            return None
        up = 1 if middle[1] > left[1] else -1

        def falls_short() -> bool:
            rise = max(magnitude(middle[1] - left[1]), magnitude(middle[1] - right[1]))
            return bool(up * middle[1] + _OVERSHOOT * rise < -self.noise)

        if falls_short():
            return None
        left, middle, right = map(self._point, (left[0], middle[0], right[0]))
        for _ in range(_ROUNDS):  # a golden section search
            if up * middle[1] > self.noise or falls_short():
                return middle
            if max(magnitude(gap) for _, gap in (left, middle, right)) < 10 * self.noise:
                break
            if magnitude(middle[0] - left[0]) > magnitude(middle[0] - right[0]):
                left, right = right, left
            probe = self._point((middle[0] + (right[0] - middle[0]) * _GOLDEN).mid())
            if up * (probe[1] - middle[1]) > 0:
                left, middle = middle, probe
            else:
                right = probe
        raise self._too_close()

    def _root(self, low: arb, high: arb) -> arb:
        """Secants from the two hints about the crossing, kept between `low` and `high`."""
        pairs = (pair for pair in pairwise(self.hints) if pair[1][0] > low)
        near = next((p for p in pairs if not (p[1][0] < high and p[1][1] > 0)), self.hints[-2:])
        if len(near) < 2:
            near = [self._point((high / 2).mid()), *near]
        (a, at_a), (b, at_b) = ((t.log().mid(), self._odds(gap)) for t, gap in near)
        for count in range(_ROUNDS):
            move = (at_b * (a - b) / (at_b - at_a)).mid()
            t = (b + move).exp().mid()
            if count > 1 and (
                move == 0 or float(magnitude(move).log()) < self.flow.tolerance * 0.8
            ):
                return t
            if not low <= t <= high or count % 8 == 7:
                t = (low * high).sqrt().mid() if low != 0 else high / 16
            _, gap = self._point(t)
            if gap == 0 or high - low < high * arb(self.flow.tolerance).exp():
                return t
            low, high = (t, high) if gap > 0 else (low, t)
            a, at_a, b, at_b = b, at_b, t.log().mid(), self._odds(gap)
        return arb(math.nan)

    def _point(self, t: arb) -> Landmark:
        return t, self._gap(self._chance(t))

    def _chance(self, t: arb) -> arb:
        before = self.states[bisect_left(self.states, t, key=lambda state: state.t) - 1]
        return self.flow.step(before, t, checked=False).outcome.u

    def _passage(self) -> str:
        return f"{'fall' if self.sign > 0 else 'rise'} to {exactly(self.level)}"

    def _gap(self, u: arb) -> arb:
        return self.sign * (u - self.target).mid()

    def _odds(self, gap: arb) -> arb:
        u = self.target + self.sign * gap
        return (magnitude(u) * (1 - self.target) / magnitude(1 - u) / self.target).log().mid()

    def _too_close(self) -> TooClose:
        return TooClose(
            f"the chance comes to {exactly(self.level)} but, as far as {self.flow.precision - 3} "
            "digits can tell, never gets past it"
        )

    def _never(self, started: bool) -> NoResult:
        earlier, final = (magnitude(state.outcome.u) for state in self.states[-2:])
        if magnitude(self._gap(final)) < 10 * self.noise:
            return self._too_close()
        level, last = exactly(self.level), decimal(final, 6)
        miss = self._passage()
        if not started and (magnitude(final - earlier) < self.noise or final < earlier):
            return NoResult(f"the chance never exceeds {level}, so it cannot fall to that level")
        if magnitude(final - earlier) < self.noise:
            return NoResult(f"the chance does not {miss}: it tends to {last}")
        return NoResult(
            f"the chance does not {miss} by t = {decimal(self.states[-1].t, 1)}, the latest time "
            f"that we can follow; it is {last} then"
        )
