"""The circle on which Cauchy's integral for a far coefficient P_s is taken.

The trapezoidal rule on N points of a circle of radius r gives P_s, plus r^N P_(s+N), plus
r^-N P_(s-N), and so on. A circle is chosen so that those aliased terms are out of sight, and so
that the sum cancels as little as may be. `NoResult` is raised where no circle does both.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction

from flint import acb, arb

from derive.errors import NoResult
from derive.numerics.balls import Ball, array, ball, bits_for, log_ratio
from derive.numerics.flow.jets import Jets
from derive.numerics.flow.stepping import Flow, FlowState
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.pmf.batch import BatchFlow
from derive.numerics.pmf.batch_step import NEGLIGIBLE, Accuracy
from derive.numerics.pmf.counts import Count
from derive.runtime.precision import working_precision

MAX_LOST_DIGITS = 100

_MOST_BATCHED = 45  # digits
_LONGEST_BATCH = 10**12  # in units of the shortest time scale; later, a batch loses digits
_ROUNDS = 250
_EDGE_ORDER = 8
_PATIENCE = 10  # rounds in which the distance to a singularity must halve
_OVERSAMPLING = 4
_LEAST_SHARPNESS = 8  # of a peak: its squared mean over its variance


class Circle(ABC):
    lost = 0  # digits that cancel in the sum, besides those that the precision accounts for

    def __init__(self, count: Count, t: Fraction, s: int) -> None:
        self.count, self.t, self.s = count, t, s

    @abstractmethod
    def grid(self, precision: int) -> tuple[arb, int]:
        """The radius and the number of points, for aliasing of 10^-precision."""

    @abstractmethod
    def value(self, x: acb, precision: int) -> acb:
        """Z at x, give or take a constant."""

    def values(self, points: Sequence[acb], precision: int) -> Iterable[acb]:
        return (self.value(x, precision) for x in points)

    def bits(self, precision: int) -> int:
        return bits_for(precision + self.lost) + 2 * self.s.bit_length()

    def _state(
        self, x: Ball, precision: int, jets: Jets | None = None, both: bool = False
    ) -> FlowState:
        count = self.count
        shares = (ball(count.seen[i] * (i in count.counted)) for i in range(len(count.system)))
        initial = [GeneratingValue(u := ((1 - x) * p).mid(), (1 - u).mid()) for p in shares]
        return Flow(count.system, initial, precision, both=both, jets=jets).at([self.t])[0]

    def _taylor(self, x: arb, order: int, both: bool = False) -> tuple[arb, list[arb]]:
        """1 - Z at the real x, and the series of Z, roughly. `NoResult` past a singularity."""
        count = self.count
        jets = Jets.start(count.system, count.variables, [order], count.seen)
        state = self._state(x.mid(), 10 + len(str(self.s)), jets, both)
        series = count.series(state, (order + 1,))
        if not all(term.is_finite() and term >= 0 for term in series):
            raise NoResult("the generating function is infinite there")
        return state.outcome.u, list(series)


class EdgeCircle(Circle):
    """For a broad law: N = 4s, and r^N = 10^-precision.

    Past the cut-off of the law, P_s is exponentially small and would drown in the sum. The circle
    is then moved out to just inside the first singularity of Z, found along the real axis.
    """

    def __init__(self, count: Count, t: Fraction, s: int) -> None:
        super().__init__(count, t, s)
        with working_precision(self.bits(10 + len(str(s)))):
            self.edge = self._edge()
            self.lost = self._lost_digits()
        span = t * count.system.max_rate
        self._is_batched = not count.system.generations and span < _LONGEST_BATCH

    def grid(self, precision: int) -> tuple[arb, int]:
        points = _OVERSAMPLING * self.s
        return (self.edge * arb(10) ** ball(Fraction(-precision, points))).mid(), points

    def value(self, x: acb, precision: int) -> acb:
        return -self._state(x, self._digits(precision)).outcome.u

    def values(self, points: Sequence[acb], precision: int) -> Iterable[acb]:
        """All at once, which is several times as quick, while doubles can guide the steps."""
        count, digits = self.count, self._digits(precision)
        if self._is_batched and points and digits <= _MOST_BATCHED:
            unseen, types = array((1 - x).mid() for x in points), range(len(count.system))
            shares = (acb(ball(count.seen[i] * (i in count.counted))) for i in types)
            with suppress(NoResult):
                flow = BatchFlow(count.system, count.counted, self.t, Accuracy(digits, digits))
                u = flow.complements([unseen * share for share in shares])
                if all(abs(x) > NEGLIGIBLE * 10**digits for i in count.founders for x in u[i]):
                    outcome = count.system.outcome
                    return [-outcome(own, [1 - x for x in own])[0] for own in zip(*u, strict=True)]
        self._is_batched = False
        return super().values(points, precision)

    def _digits(self, precision: int) -> int:
        """The radius magnifies errors by a quarter of the digits, and extrapolation by as much."""
        return 3 * precision // 2 + self.lost

    def _edge(self) -> arb:
        """1, or the point on the real axis about which Z's coefficients are largest at s."""
        x, move, distances = arb(1), arb(0), []
        for _ in range(_ROUNDS):
            try:
                *_, earlier, last = self._taylor(x + move, _EDGE_ORDER)[1]
            except NoResult:  # past the singularity or, at x = 1, too near it to follow
                if move == 0:
                    return x
                move /= 4
                continue
            x = (x + move).mid()
            if last == 0 or (earlier / last * self.s / x).mid() < 4:
                return x
            distances.append(earlier / last)
            if len(distances) > _PATIENCE and 2 * distances[-1] > distances[-1 - _PATIENCE]:
                break
            move = (distances[-1] * 0.8).mid()
        raise NoResult("the law falls too steeply there")

    def _lost_digits(self) -> int:
        """To the part of Z that is constant along the arc, and to a pole close by."""
        x = (self.edge * (1 - arb(10) / self.s)).mid()
        value, (_, slope) = self._taylor(x, 1)
        constant = log_ratio(value * self.s / 10, slope * x)
        lost = max(constant, 0.0) + float(((self.edge - 1) * self.s / self.edge + 1).log())
        if lost > MAX_LOST_DIGITS * math.log(10):
            raise NoResult("it is too small a part of the generating function")
        return round(lost / math.log(10))


class SaddleCircle(Circle):
    """For the narrow law of many families: the radius at which r^k P_k peaks at k = s.

    N is then a few widths of that peak. Raises `NoResult` if the peak is not narrow after all.
    """

    def __init__(self, count: Count, t: Fraction, s: int) -> None:
        super().__init__(count, t, s)
        with working_precision(self.bits(10 + len(str(s)))):
            self.radius, self.variance, exponent = self._saddle()
            self.lost = math.ceil(log_ratio(abs(exponent) + s, arb(1)) / math.log(10))

    def grid(self, precision: int) -> tuple[arb, int]:
        foldings = 2 * precision * math.log(10)
        # What a normal law needs, and more for the longer tail of a gamma law.
        points = (foldings * self.variance).sqrt() + foldings * self.variance / self.s
        return self.radius, int(points.mid().ceil().unique_fmpz())

    def value(self, x: acb, precision: int) -> acb:
        return self._state(x, precision + self.lost, both=True).outcome.z

    def _saddle(self) -> tuple[arb, arb, arb]:
        """The radius, and the peak's variance and log Z there: Newton's method in logarithms."""
        x, move = arb(1), arb(0)
        for _ in range(_ROUNDS):
            try:
                _, (value, slope, bend) = self._taylor(x * move.exp(), 2, both=True)
            except NoResult:
                if move == 0:
                    raise
                move /= 4
                continue
            x = (x * move.exp()).mid()
            mean = (slope / value * x).mid()
            excess = (2 * bend / value * x**2 - mean**2).mid()  # over a Poisson law's variance
            if not (variance := mean + excess) > 0:
                break
            if 4 * (mean - self.s) ** 2 < variance:
                if self.s**2 < _LEAST_SHARPNESS * variance:
                    break
                return x, variance, value.log()
            move = max(((self.s / mean).log() * mean / variance).mid(), arb(-5))
            if excess > mean / 10**6:  # a singularity is seldom nearer than this ratio
                move = min(move, (0.8 * mean / excess).log1p().mid())
        raise NoResult("no narrow peak of the law was found there")
