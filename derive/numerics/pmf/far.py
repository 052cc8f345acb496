"""One far coefficient, without those before it.

Cauchy's integral for P_s, by the trapezoidal rule on N points of a circle of radius r, is

    the sum over k of w^(-ks) Z(r w^k) / (N r^s),     w = exp(2 pi i / N).

But for their first factor the terms vary smoothly, except near x = 1. So Wynn's epsilon algorithm
finds the sum to d digits from about 2d of them, however large s is. If cells come in bursts, the
same is done about other roots of unity. `circles` chooses r and N. This takes the law to be
smooth near s, but for those periods; `NoResult` is raised where the sum does not settle.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise

from flint import acb, arb

from derive.algebra.rounding import short
from derive.errors import NoResult
from derive.numerics.balls import ZERO, ball, magnitude
from derive.numerics.flow.stepping import Flow
from derive.numerics.pmf.circles import Circle, EdgeCircle, SaddleCircle
from derive.numerics.pmf.counts import Count
from derive.numerics.refinement import refined
from derive.numerics.support import bursts
from derive.runtime.precision import working_precision
from derive.runtime.progress import report
from derive.runtime.time_limits import OutOfTime, time_limit

MAX_SECONDS = 30  # for one size, at up to 15 digits
MAX_PEAKS = 100

_SPARE_DIGITS = 20


def far_coefficient(
    count: Count, times: Iterator[Fraction], s: int, digits: int, conditioned: bool
) -> arb:
    """The chance of `s` cells, where that is possible. Each run is at the next of the `times`."""
    peaks, seconds = _peaks(count), MAX_SECONDS * max(digits / 15, 1) ** 3

    def compute(precision: int) -> list[arb]:
        with working_precision(circle.bits(3 * precision)):
            value = _integral(circle, peaks, count.period, precision + 1)
            if conditioned:
                value /= Flow(count.system, count.at_zero(), precision).at([circle.t])[0].outcome.u
        circle.t = next(times)
        return [value if value.mid() > 0 else arb(math.nan)]  # all has cancelled

    try:
        with time_limit(seconds):
            circle = _circle(count, next(times), s)
            return refined(compute, digits, _SPARE_DIGITS + digits // 2)[0]
    except OutOfTime:
        raise NoResult(f"it takes longer than the limit of {short(seconds, 3)} s") from None


def _peaks(count: Count) -> list[Fraction]:
    """Angles, in turns. Turning by 1/period changes nothing, so one sector stands for all."""
    peaks = {
        Fraction(k, burst) % Fraction(1, count.period)
        for burst in bursts(count.system, count.counted)
        for k in range(min(burst // math.gcd(burst, count.period), MAX_PEAKS + 1))
    }
    if len(peaks) > MAX_PEAKS:
        raise NoResult(f"the law may have more periodic parts than the limit of {MAX_PEAKS}")
    return sorted(peaks)


def _circle(count: Count, t: Fraction, s: int) -> Circle:
    system = count.system
    if system.logarithms or system.laws or sum(system.population.values()) > 1:
        with suppress(NoResult):
            return SaddleCircle(count, t, s)
    return EdgeCircle(count, t, s)


def _integral(circle: Circle, peaks: list[Fraction], step: int, precision: int) -> arb:
    """The terms just before one peak are the conjugates of those after another."""
    (radius, points), most = circle.grid(precision), 3 * (precision + circle.lost) + 10
    room = min(b - a for a, b in pairwise([*peaks, Fraction(1, step)])) * points / 2

    def terms(peak: Fraction) -> Iterator[acb]:
        for first, last in pairwise([0, 2 * most // 3, most]):  # the last third is seldom needed
            angles = [peak + Fraction(k, points) for k in range(first, last) if k < room]
            values = circle.values([_turned(angle) * radius for angle in angles], precision)
            for k, (angle, value) in enumerate(zip(angles, values, strict=True), first):
                report(f"Contour, at {precision} digits", k, most)
                yield value * _turned(-angle * circle.s) * (2 if k else 1)
            if last >= room + 1:
                raise NoResult("the size is too small to tell the law's periodic parts apart")

    result = ZERO
    for peak in peaks:
        result += _real_limit(terms(peak), arb(10) ** -precision, result)
    report(f"Contour, at {precision} digits", most, most)
    return result * step / (points * radius**circle.s)


def _real_limit(terms: Iterable[acb], tolerance: arb, rest: arb) -> arb:
    """The real part of a sum, once it has stopped moving relative to itself and the `rest`."""
    found: list[arb] = []
    for estimate in _extrapolated(terms):
        found.append(estimate.real)
        moves = [magnitude(earlier - found[-1]) for earlier in found[-3:-1]]
        if len(moves) == 2 and max(moves) <= tolerance * (magnitude(found[-1]) + magnitude(rest)):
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
