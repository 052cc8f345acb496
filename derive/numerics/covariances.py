"""The moments of counts, each to a number of its own digits, however much cancels in it.

A covariance may be a tiny difference, or exactly 0, as between the types of a Poisson stream. The
precision is raised until its ball is narrow. One that is still lost when all that can cancel in
so long a time is made up for is 0. That is evidence, and no proof.
"""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import product

from flint import arb, fmpq_mat

from derive.algebra.rounding import rounded
from derive.numerics.balls import BITS_PER_DIGIT, ZERO, ball, bits_for, log_ratio, magnitude
from derive.numerics.flow import rates
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.mean_flow import moments
from derive.numerics.refinement import refined
from derive.numerics.support import period
from derive.process.events import SOURCE
from derive.runtime.precision import working_precision

Weights = dict[int, int | arb]
Group = frozenset[int]
Wanted = tuple[Group, ...]  # the mean of one count, or the covariance of two

_SPARE_DIGITS = 4000  # divided by the number of types
_SPARE_IN_THE_FLOW = 100
_TIE_DIGITS = 12


class CountMoments:
    """If `conditioned`, given that a cell is alive."""

    def __init__(self, system: BackwardEquations, conditioned: bool) -> None:
        self.system, self.conditioned = system, conditioned
        self.cells = set(range(len(system))) - system.places([SOURCE])
        self._is_constant = cache(lambda group: period(system, group) == 0)
        self._forms = cache(self._equivalent_counts)
        self._means: dict[Fraction, tuple[int, list[arb]]] = {}  # each with its precision

    def at(self, t: Fraction, wanted: Sequence[Wanted], digits: int, limit: bool) -> list[arb]:
        """Not a number where too much cancels. For a `limit`, what is lost there is 0."""
        system = self.system
        found: dict[Wanted, arb] = {}
        spare = max(_SPARE_DIGITS // len(system), 200)
        spare = _SPARE_IN_THE_FLOW if system.varying or self.conditioned else spare
        needed = math.ceil(self._cancelling(Fraction(0) if limit else t))
        extra, most = 8 + digits // 12, min(needed, spare)
        while True:
            rest = [item for item in dict.fromkeys(wanted) if item not in found]
            balls = dict(zip(rest, self._balls(t, rest, digits + extra), strict=True))
            with working_precision(bits_for(digits + _TIE_DIGITS)):
                found |= {k: x for k, b in balls.items() if (x := _settled(b, digits)) is not None}
            if found.keys() >= balls.keys() or extra >= most:
                break
            extra = min(4 * extra + 40, most)
        lost = [item for item, value in balls.items() if item not in found and value.contains(0)]
        if lost and needed > spare and not limit:  # it may yet be 0 at all times
            early = Fraction(2 * len(system) + 3) if system.generations else 1 / system.max_rate
            probes = zip(lost, self._balls(early, lost, digits + most), strict=True)
            lost = [] if system.varies else [item for item, value in probes if value.contains(0)]
        found |= dict.fromkeys(lost, ZERO)
        return [found.get(item, arb(math.nan)) for item in wanted]

    def mean(self, t: Fraction, group: Group, precision: int) -> arb:
        """Not conditioned."""
        if t not in self._means or self._means[t][0] < precision:
            self._means[t] = precision + 8, moments(self.system, t, precision + 8).mean.entries()
        with working_precision(bits_for(precision)):
            return sum((self._means[t][1][i] for i in group), ZERO)

    def _cancelling(self, t: Fraction) -> float:
        """The most digits that can cancel: by the rates' sizes, and by growth and decay."""
        system = self.system
        numbers = [rate for own in system.events for rate, _ in own if not rates.varies(rate)]
        numbers += [law.mean for law in system.laws.values()]
        with working_precision(64):
            sizes = [ball(x) for x in numbers if x != 0] + [ball(system.max_rate)]
            spread = log_ratio(max(sizes), min(sizes)) / math.log(10)
            pieces = [(ball(end - begin), piece) for begin, end, piece in system.pieces(t)]
            span = float(sum((time * ball(piece.max_rate) for time, piece in pieces), ZERO))
            foldings = float(sum((time * _steepest(piece) for time, piece in pieces), ZERO))
        if system.generations:
            return 40 + (2 + 2 * spread) * float(min(t, Fraction(10**9)))
        return 40 + 2 * spread + min(foldings, 1e9) + 3 * abs(math.log10(span or 1))

    def _balls(self, t: Fraction, wanted: Sequence[Wanted], precision: int) -> list[arb]:
        state = moments(self.system, t, precision)
        means, covariances = state.mean.entries(), state.covariance.tolist()
        self._means[t] = precision, means
        alive, gone = self._chances(t, precision) if self.conditioned else (arb(1), ZERO)

        def mean(weights: Weights) -> arb:
            return sum((means[i] * w for i, w in weights.items()), ZERO) / alive

        def covariance(first: Weights, second: Weights) -> arb:
            pairs = product(first.items(), second.items())
            plain = sum((covariances[i][j] * a * b for (i, a), (j, b) in pairs), ZERO)
            return plain / alive - mean(first) * mean(second) * gone if self.conditioned else plain

        def value(groups: Wanted) -> arb:
            counts: list[Weights] = [dict.fromkeys(group, 1) for group in groups]
            if len(groups) == 1:
                return mean(counts[0])
            if any(map(self._is_constant, groups)):
                return ZERO
            if (plain := covariance(*counts)).rel_accuracy_bits() > 3 * precision:
                return plain
            forms = product(
                *([count, *self._forms(g)] for count, g in zip(counts, groups, strict=True))
            )
            return min((covariance(*form) for form in forms), key=arb.rad)

        with working_precision(bits_for(precision)):
            return list(map(value, wanted))

    def _chances(self, t: Fraction, precision: int) -> tuple[arb, arb]:
        """That a cell is alive, and that none is."""

        def compute(digits: int) -> list[arb]:
            [state] = Flow(self.system, presence(self.system, self.cells), digits, both=True).at(
                [t]
            )
            return [state.outcome.u, state.outcome.z]

        with working_precision(bits_for(precision)):
            alive, gone = (x * arb(1, arb(10) ** -precision) for x in refined(compute, precision))
        return alive, gone

    def _equivalent_counts(self, group: Group) -> list[Weights]:
        """A weighted count of passing types that differs from the group's by a constant, if any.

        Under A -> B alone, the number of B is 1 less the number of A. Late on its variance is tiny,
        and has all its digits only when taken from A.
        """
        system = self.system
        classes = (b for b, members in system.classes if not members.is_immortal)
        passing = [i for block in classes for i in block]
        changes = [Counter({law.child: 1}) for law in system.laws.values()]
        for i, events in enumerate(system.events):
            for _, brood in events:
                changes.append(Counter(brood))
                changes[-1][i] -= 1
        if not passing:
            return []
        rows = [
            [*(change[i] for i in passing), sum(change[i] for i in group)] for change in changes
        ]
        weights: Weights = {}
        for row in fmpq_mat(rows).rref()[0].tolist():
            if (pivot := next((k for k, x in enumerate(row) if x), None)) == len(passing):
                return []
            if pivot is not None:
                with working_precision(bits_for(_SPARE_DIGITS)):
                    weights[passing[pivot]] = arb(row[-1])
        return [weights]


def _steepest(piece: BackwardEquations) -> arb:
    """A bound of the rates at which means grow or decay."""
    if piece.has_cycle or piece.varying:
        return ball(piece.max_rate)
    return max(magnitude(ball(row[i])) for i, row in enumerate(piece.means))


def _settled(value: arb, digits: int) -> arb | None:
    """A number that rounds as all of the ball does. At a tie, that is away from 0."""
    if value.is_exact():
        return value
    accuracy = value.rel_accuracy_bits() / BITS_PER_DIGIT
    if accuracy >= digits + _TIE_DIGITS:
        return (value.mid() + value.mid().sgn() * value.rad()).mid()
    if accuracy > digits + 2 and rounded(value.lower(), digits) == rounded(value.upper(), digits):
        return value.mid()
    return None
