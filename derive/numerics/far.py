"""One far coefficient, without those before it.

Cauchy's integral for P_s, by the trapezoidal rule on N = 4s points of a circle of radius r, is

    P_s + r^N P_(s+N) + ... = sum over k of (-i)^k Z(r exp(2 pi i k / N)) / (N r^s).

With r^N = 10^-d the aliased terms come to less than 10^-d in all. But for their factor (-i)^k,
the terms vary smoothly except near x = 1, so Wynn's extrapolation finds the sum from about 2d of
them however large s is. If cells come in bursts, the same is done about other roots of unity.

Past the cut-off of the law, P_s is exponentially small and would drown in the sum. The circle is
then moved out to just inside the first singularity of Z, which is found along the real axis.
"""

import math
from collections.abc import Collection, Iterable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any

from flint import acb, arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, ball, bits_for, log_ratio, size
from derive.numerics.effort import certified
from derive.numerics.flow import Flow
from derive.numerics.jets import Jets
from derive.numerics.support import bursts, largest_count, period
from derive.numerics.system import System
from derive.numerics.unknowns import Value
from derive.precision import working_precision
from derive.progress import report

MAX_PEAKS = 100
MAX_LOST_DIGITS = 100

_SPARE_EFFORT = 20
_RADIUS_ROUNDS = 250
_RADIUS_ORDER = 8
_PATIENCE = 10  # rounds in which the distance to the singularity must halve
_OVERSAMPLING = 4


class FarCoefficient:
    """The chance of `s` counted cells at time `t` > 0."""

    def __init__(self, system: System, counted: Collection[int], t: Fraction, s: int) -> None:
        self.system, self.counted, self.t, self.s = system, counted, t, s
        self.period = period(system, counted)

    def value(self, digits: int, conditioned: bool = False) -> arb:
        if self.s > largest_count(self.system, self.counted):
            return arb(0)
        if (self.s - (0 in self.counted)) % self.period:
            return arb(0)
        # Turning x by 1/period leaves the integrand as it is, so one sector stands for all.
        sector = Fraction(1, self.period)
        peaks = sorted(
            {
                Fraction(k, burst) % sector
                for burst in bursts(self.system, self.counted)
                for k in range(min(burst // math.gcd(burst, self.period), MAX_PEAKS + 1))
            }
        )
        if len(peaks) > MAX_PEAKS:
            raise NoResult(f"the law has more periodic parts than the limit of {MAX_PEAKS}")
        edge = self._edge()
        lost = self._lost_digits(edge)

        def compute(effort: int) -> list[arb]:
            value = self._integral(edge, peaks, effort + 1, lost)
            if conditioned:
                with working_precision(self._bits(effort)):
                    value /= self._flow(arb(0), effort).u
            return [value if value.mid() > 0 else arb(math.nan)]  # all has cancelled

        return certified(compute, digits, _SPARE_EFFORT + digits // 2)[0]

    def _bits(self, effort: int) -> int:
        return bits_for(effort) + 2 * self.s.bit_length()

    def _state(self, x: Any, effort: int, jets: Jets | None = None) -> Any:
        one = type(x)(1)
        points = (x if i in self.counted else one for i in range(len(self.system)))
        initial = [Value((1 - z).mid(), z.mid()) for z in points]
        return Flow(self.system, initial, effort, jets=jets).at([self.t])[0]

    def _flow(self, x: Any, effort: int) -> Value:
        return self._state(x, effort).values[0]

    def _edge(self) -> arb:
        """1, or the point on the real axis about which Z's coefficients are largest at s."""
        effort = 10 + len(str(self.s))
        jets = Jets.start(self.system, [self.counted], [_RADIUS_ORDER])
        with working_precision(self._bits(effort)):
            x, move, distances = arb(1), arb(0), []
            for _ in range(_RADIUS_ROUNDS):
                try:
                    state = self._state((x + move).mid(), effort, jets)
                except NoResult:  # past the singularity or, at x = 1, too near it to follow
                    if move == 0:
                        return x
                    move /= 4
                    continue
                x = (x + move).mid()
                taylor = state.jets.coefficients[0]
                if (_RADIUS_ORDER,) not in taylor:
                    return x
                distance = taylor[_RADIUS_ORDER - 1,] / taylor[_RADIUS_ORDER,]
                if (distance * self.s / x).mid() < 4:
                    return x
                distances.append(distance)
                if len(distances) > _PATIENCE and 2 * distance > distances[-1 - _PATIENCE]:
                    break
                move = (distance * 0.8).mid()
        raise NoResult("the law falls faster than exponentially with the size")

    def _lost_digits(self, edge: arb) -> int:
        """To the part of Z that is constant along the arc, and to a pole close by."""
        effort = 10 + len(str(self.s))
        with working_precision(self._bits(effort)):
            x = (edge * (1 - arb(10) / self.s)).mid()
            state = self._state(x, effort, Jets.start(self.system, [self.counted], [1]))
            slope = state.jets.coefficients[0].get((1,), arb(0))
            constant = log_ratio(state.values[0].u * self.s / 10, slope * x)
            lost = max(constant, 0.0) + float(((edge - 1) * self.s / edge + 1).log())
        if lost > MAX_LOST_DIGITS * math.log(10):
            raise NoResult("it is too small a part of the generating function")
        return round(lost / math.log(10))

    def _integral(self, edge: arb, peaks: list[Fraction], effort: int, lost: int) -> arb:
        """The terms just before one peak are the conjugates of those after another."""
        points, most = _OVERSAMPLING * self.s, 3 * (effort + lost) + 10
        marks = [*peaks, Fraction(1, self.period)]
        if min(b - a for a, b in pairwise(marks)) * points < 2 * most:
            raise NoResult("the size is too small for the law's periodic parts to be told apart")
        working = effort + effort // _OVERSAMPLING + lost + 2

        def terms(peak: Fraction) -> Iterator[acb]:
            for k in range(most):
                report(f"Contour, at {effort} digits", k, most)
                angle = peak + Fraction(k, points)
                u = self._flow(_turned(angle) * radius, working).u
                yield -u * _turned(-angle * self.s) * (2 if k else 1)

        with working_precision(self._bits(2 * working)):
            radius = (edge * arb(10) ** ball(Fraction(-effort, points))).mid()
            tolerance, result = arb(10) ** -effort, ZERO
            for peak in peaks:
                result += _real_limit(terms(peak), tolerance, result)
            return result * self.period / (points * radius**self.s)


def _real_limit(terms: Iterable[acb], tolerance: arb, rest: arb) -> arb:
    """The real part of a sum, once it has stopped moving relative to itself and the `rest`."""
    found: list[arb] = []
    for estimate in _extrapolated(terms):
        found.append(estimate.real)
        moves = [size(earlier - found[-1]) for earlier in found[-3:-1]]
        if len(moves) == 2 and max(moves) <= tolerance * (size(found[-1]) + size(rest)):
            break
    return found[-1]


def _extrapolated(terms: Iterable[acb]) -> Iterator[acb]:
    """After each term, the sum of them all as Wynn's epsilon algorithm foresees it."""
    diagonal: list[acb] = []
    for term in terms:
        following = [(term + (diagonal[0] if diagonal else 0)).mid()]
        for k, entry in enumerate(diagonal):
            if (gap := (following[k] - entry).mid()) == 0:
                break
            following.append((1 / gap + (diagonal[k - 1] if k else 0)).mid())
        diagonal = following
        yield diagonal[::2][-1]


def _turned(turns: Fraction) -> acb:
    return acb(ball(2 * (turns - round(turns)))).exp_pi_i()
