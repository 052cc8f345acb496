"""One far coefficient, without those before it.

Cauchy's integral for P_s, by the trapezoidal rule on 2s points of a circle of radius r, is

    P_s + r^(2s) P_(3s) + ... = sum over k of (-1)^k Z(r exp(i pi k / s)) / (2 s r^s).

With r^(2s) = 10^-d the aliased terms come to less than 10^-d in all. The sum alternates, and its
terms vary smoothly except near x = 1, so Euler's averaging of the partial sums needs about 3d
terms however large s is. If cells come in bursts, the same is done about other roots of unity.

Past the cut-off of the law, P_s is exponentially small and would drown in the sum. The circle is
then moved out to just inside the first singularity of Z, which is found along the real axis.
"""

import math
from collections.abc import Collection
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

from flint import acb, arb, ctx

from derive.errors import NoResult
from derive.numerics.balls import ball, bits_for, log_ratio
from derive.numerics.flow import Flow
from derive.numerics.jets import Jets
from derive.numerics.precision import certified
from derive.numerics.support import largest_count, period, resonances
from derive.numerics.system import System
from derive.numerics.unknowns import Value
from derive.progress import track

MAX_PEAKS = 24
MAX_LOST_DIGITS = 100

_SPARE_EFFORT = 20
_RADIUS_ROUNDS = 250
_RADIUS_ORDER = 8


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
        peaks = {angle % sector for angle in resonances(self.system, self.counted)}
        if len(peaks) > MAX_PEAKS:
            raise NoResult(f"the law has more periodic parts than the limit of {MAX_PEAKS}")
        edge = self._edge()
        lost = self._lost_digits(edge)

        def compute(effort: int) -> list[arb]:
            value = self._integral(edge, peaks, effort + 2, lost)
            if conditioned:
                with ctx.workprec(self._bits(effort)):
                    value /= self._flow(arb(0), effort).u
            return [value if value.mid() > 0 else arb(math.nan)]  # all has cancelled

        try:
            return certified(compute, digits, _SPARE_EFFORT + digits // 2)[0]
        except NoResult as error:
            raise NoResult(f"for the size {self.s}, {error}") from None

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
        with ctx.workprec(self._bits(effort)):
            x, move = arb(1), arb(0)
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
                move = (distance * 0.8).mid()
        raise NoResult(
            f"the chance of {self.s} cells falls faster than exponentially with the size, "
            "and cannot be had alone; ask for the law up to that size"
        )

    def _lost_digits(self, edge: arb) -> int:
        """To the part of Z that is constant along the arc, and to a pole close by."""
        effort = 10 + len(str(self.s))
        with ctx.workprec(self._bits(effort)):
            x = (edge * (1 - arb(10) / self.s)).mid()
            state = self._state(x, effort, Jets.start(self.system, [self.counted], [1]))
            slope = state.jets.coefficients[0].get((1,), arb(0))
            constant = log_ratio(state.values[0].u * self.s / 10, slope * x)
            lost = max(constant, 0.0) + float(((edge - 1) * self.s / edge + 1).log())
        if lost > MAX_LOST_DIGITS * math.log(10):
            raise NoResult(
                f"the chance of {self.s} cells is too small to be had alone; "
                "ask for the law up to that size"
            )
        return round(lost / math.log(10))

    def _integral(self, edge: arb, peaks: Collection[Fraction], effort: int, lost: int) -> arb:
        half = math.ceil(1.6 * effort)
        tails = list(accumulate(math.comb(half, k) for k in range(half)))
        window = [Fraction(1)] * (half + 1) + [Fraction(n, 2**half) for n in reversed(tails)]
        sector = Fraction(1, self.period)
        weights: dict[Fraction, Fraction] = {}
        for peak in peaks:
            for k in range(-2 * half, 2 * half + 1):
                angle = peak + Fraction(k, 2 * self.s)
                angle = min(angle % sector, -angle % sector)  # the conjugate gives the same
                weights[angle] = weights.get(angle, Fraction(0)) + window[abs(k)]
        marks = sorted([*peaks, sector])
        if min(b - a for a, b in pairwise(marks)) * self.s < 2 * half + 1:
            raise NoResult("the size is too small for its periodic parts to be told apart")
        working = math.ceil(1.5 * effort) + lost
        with ctx.workprec(self._bits(working)):
            radius = (edge * arb(10) ** ball(Fraction(-effort, 2 * self.s))).mid()
            result = arb(0)
            for angle, weight in track(weights.items(), f"Contour, at {effort} digits"):
                u = self._flow(_turned(angle) * radius, working).u
                result -= (u * _turned(-angle * self.s)).real * ball(weight)
            return result * self.period / (2 * self.s * radius**self.s)


def _turned(turns: Fraction) -> acb:
    return acb(ball(2 * (turns - round(turns)))).exp_pi_i()
