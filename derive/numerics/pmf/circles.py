"""The circle on which Cauchy's integral for a far coefficient P_s is taken.

The trapezoidal rule on N points of a circle of radius r gives P_s, plus r^N P_(s+N), plus
r^-N P_(s-N), and so on. A circle is chosen so that those aliased terms are out of sight, and so
that the sum cancels as little as may be. `NoResult` is raised where no circle does both.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from fractions import Fraction

from flint import acb, arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, Ball, ball, bits_for, log_ratio
from derive.numerics.flow.jets import Jets
from derive.numerics.flow.stepping import Flow, FlowState
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.flow.vector_field import BackwardEquations
from derive.numerics.pmf.immigration import logarithmic
from derive.runtime.precision import working_precision

MAX_LOST_DIGITS = 100

_ROUNDS = 250
_EDGE_ORDER = 8
_PATIENCE = 10  # rounds in which the distance to a singularity must halve
_OVERSAMPLING = 4
_LEAST_SHARPNESS = 8  # of a peak: its squared mean over its variance


class Circle(ABC):
    lost = 0  # digits that cancel in the sum, besides those that the precision accounts for

    def __init__(
        self, system: BackwardEquations, counted: Collection[int], t: Fraction, s: int
    ) -> None:
        self.system, self.counted, self.t, self.s = system, counted, t, s

    @abstractmethod
    def grid(self, precision: int) -> tuple[arb, int]:
        """The radius and the number of points, for aliasing of 10^-precision."""

    @abstractmethod
    def value(self, x: acb, precision: int) -> acb:
        """Z at x, give or take a constant."""

    def bits(self, precision: int) -> int:
        return bits_for(precision + self.lost) + 2 * self.s.bit_length()

    def _state(self, x: Ball, precision: int, jets: Jets | None = None) -> FlowState:
        one = type(x)(1)
        points = (x if i in self.counted else one for i in range(len(self.system)))
        initial = [GeneratingValue((1 - z).mid(), z.mid()) for z in points]
        return Flow(self.system, initial, precision, jets=jets).at([self.t])[0]

    def _taylor(self, x: arb, order: int) -> list[arb]:
        """Of Z - 1 about the real x, roughly. Raises `NoResult` past a singularity."""
        jets = Jets.start(self.system, [self.counted], [order])
        state = self._state(x.mid(), 10 + len(str(self.s)), jets)
        assert state.jets is not None
        terms = (state.jets.outcome.get((k,), ZERO) for k in range(1, order + 1))
        return [-state.outcome.u, *terms]


class EdgeCircle(Circle):
    """For a broad law: N = 4s, and r^N = 10^-precision.

    Past the cut-off of the law, P_s is exponentially small and would drown in the sum. The circle
    is then moved out to just inside the first singularity of Z, found along the real axis.
    """

    def __init__(
        self, system: BackwardEquations, counted: Collection[int], t: Fraction, s: int
    ) -> None:
        super().__init__(system, counted, t, s)
        with working_precision(self.bits(10 + len(str(s)))):
            self.edge = self._edge()
            self.lost = self._lost_digits()

    def grid(self, precision: int) -> tuple[arb, int]:
        points = _OVERSAMPLING * self.s
        return (self.edge * arb(10) ** ball(Fraction(-precision, points))).mid(), points

    def value(self, x: acb, precision: int) -> acb:
        # The radius magnifies errors by a quarter of the digits, and extrapolation by as much.
        return -self._state(x, 3 * precision // 2 + self.lost).outcome.u

    def _edge(self) -> arb:
        """1, or the point on the real axis about which Z's coefficients are largest at s."""
        x, move, distances = arb(1), arb(0), []
        for _ in range(_ROUNDS):
            try:
                *_, earlier, last = self._taylor(x + move, _EDGE_ORDER)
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
        value, slope = self._taylor(x, 1)
        constant = log_ratio(value * self.s / 10, slope * x)
        lost = max(constant, 0.0) + float(((self.edge - 1) * self.s / self.edge + 1).log())
        if lost > MAX_LOST_DIGITS * math.log(10):
            raise NoResult("it is too small a part of the generating function")
        return round(lost / math.log(10))


class SaddleCircle(Circle):
    """For the narrow law of many immigrants: the radius at which r^k P_k peaks at k = s.

    N is then a few widths of that peak. Raises `NoResult` if the peak is not narrow after all.
    """

    def __init__(
        self, system: BackwardEquations, counted: Collection[int], t: Fraction, s: int
    ) -> None:
        system, self.scale = logarithmic(system, t)
        super().__init__(system, set(counted) - {0}, t, s)
        self.counts_source = system.initial_count(counted)
        with working_precision(self.bits(10 + len(str(s)))):
            self.radius, self.variance, exponent = self._saddle()
            self.lost = math.ceil(log_ratio(abs(exponent) + s, arb(1)) / math.log(10))

    def grid(self, precision: int) -> tuple[arb, int]:
        foldings = 2 * precision * math.log(10)
        # What a normal law needs, and more for the longer tail of a gamma law.
        points = (foldings * self.variance).sqrt() + foldings * self.variance / self.s
        return self.radius, math.ceil(float(points))

    def value(self, x: acb, precision: int) -> acb:
        others = (-self._state(x, precision + self.lost).outcome.u * self.scale).exp()
        return others * x if self.counts_source else others

    def _saddle(self) -> tuple[arb, arb, arb]:
        """The radius, and the peak's variance and log Z there: Newton's method in logarithms."""
        x, move = arb(1), arb(0)
        for _ in range(_ROUNDS):
            try:
                taylor = self._taylor(x * move.exp(), 2)
            except NoResult:
                if move == 0:
                    raise
                move /= 4
                continue
            x = (x * move.exp()).mid()
            mean = self.scale * taylor[1] * x
            variance = mean + 2 * self.scale * taylor[2] * x**2
            if 4 * (mean - self.s) ** 2 < variance:
                if self.s**2 < _LEAST_SHARPNESS * variance:
                    break
                return x, variance, self.scale * taylor[0]
            move = ((self.s / mean).log() * mean / variance).mid()
            if taylor[2] != 0:  # a singularity is seldom nearer than half this ratio
                move = min(move, (0.4 * taylor[1] / taylor[2] / x).log1p().mid())
        raise NoResult("no narrow peak of the law was found there")
