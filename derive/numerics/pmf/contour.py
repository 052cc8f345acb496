"""Many coefficients to a given number of digits, by Cauchy's integral along a circle.

The accuracy of that is absolute. So a first run in doubles says how small the coefficients get,
and how smooth the functions are on each panel, and the runs in balls work with as many more digits.
Only the series of single cells are found so: those are broad laws, where a population's is narrow.
A tail that falls exponentially is levelled by moving the circle out to just inside the first
singularity. Where a law falls faster still, or has gaps, the jets serve better.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import acb, acb_poly, arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, Array, array, ball, bits_for
from derive.numerics.pmf import double_doubles
from derive.numerics.pmf.batch import BatchFlow
from derive.numerics.pmf.batch_step import NEGLIGIBLE, Accuracy
from derive.numerics.pmf.circles import EdgeCircle
from derive.numerics.pmf.counts import Count
from derive.numerics.pmf.curve import ALIASING, coefficients, fast_length
from derive.numerics.pmf.panels import Panel, Panels
from derive.runtime.precision import working_precision
from derive.runtime.time_limits import at_most

_MOST_DIGITS = 90
_FEWEST_SIZES = 100  # of which a third will do in generations
_LEAPING = 100  # generations for each size, past which the jets' leaps are quicker
_STEEP = 12  # lost digits, past which a wider circle is tried
_OVERSAMPLING = 8
_NOISE = 3e-15  # in doubles, relative to the function


@dataclass(frozen=True)
class Contour:
    count: Count
    panels: Panels
    possible: list[Array]  # for each founder, by size
    lost: float  # the digits by which the least coefficient is below its function
    least: float  # the size of the smallest function

    @classmethod
    def if_quicker(cls, count: Count, t: Fraction, upto: int, precision: int) -> "Contour | None":
        def is_quicker(digits: float) -> bool:
            cost = max((digits / 27) ** 3 / max(precision / 20, 1) ** 2, 1) * _FEWEST_SIZES
            return digits <= _MOST_DIGITS and upto >= cost / (3 if count.system.generations else 1)

        if not (t and count.period and is_quicker(precision + 2)):
            return None
        if count.system.generations and t > _LEAPING * upto:
            return None
        with suppress(NoResult):
            contour = cls._planned(count, t, upto, 0)
            if contour.lost > _STEEP and upto >= 2 * _FEWEST_SIZES:
                with suppress(NoResult), at_most(upto / 200, "the search for a wider circle"):
                    edge = EdgeCircle(count, t, upto).edge
                    moved = cls._planned(count, t, upto, float(edge.log()) * (1 - 1e-15))
                    contour = min(contour, moved, key=lambda each: each.lost)
            digits = precision + contour.lost
            if is_quicker(digits) and contour.least > NEGLIGIBLE * 10**digits:
                return contour
        return None

    @classmethod
    def _planned(cls, count: Count, t: Fraction, upto: int, log_edge: float) -> "Contour":
        points, sizes = fast_length(_OVERSAMPLING * upto), np.arange(upto + 1)
        panels = Panels(count, t, math.log(ALIASING) / points, 28, Accuracy(12), log_edge)
        samples = np.concatenate([u for _, u in panels.values(points)], axis=1)
        largest = abs(samples).max(axis=1, keepdims=True)
        laws = coefficients(samples / (largest + 1e-300), panels.log_radius, upto)
        noise = _NOISE * np.exp(-panels.log_radius * sizes)
        possible = [count.allows(sizes, t, founder) & (sizes > 0) for founder in count.founders]
        lost = max(_lost_digits(law, noise, mask) for law, mask in zip(laws, possible, strict=True))
        return cls(count, panels, possible, lost, float(largest.min()))

    def series(self, t: Fraction, precision: float) -> dict[int, Array]:
        """Of each founder, but for the constant term."""
        count, upto = self.count, len(self.possible[0]) - 1
        aliasing = precision + self.lost / 4  # what lies far beyond is seldom much larger
        # The radius magnifies errors, but they count only near x = 1, where the phase turns slowly.
        digits, points = precision + self.lost - math.log10(upto), 1 << (6 * upto).bit_length()
        if digits + 1 < double_doubles.DIGITS:  # more points are then cheaper than balls
            while digits + aliasing * upto / points > double_doubles.DIGITS:
                points *= 2
        digits, log_radius = digits + aliasing * upto / points, -aliasing * math.log(10) / points
        followed = precision + max(self.lost - math.log10(upto) - 1.5, 0)
        span = math.ceil(t * count.system.max_rate).bit_length()
        with working_precision(bits_for(math.ceil(digits)) + span - 32):
            width = min(self.panels.width, -log_radius / (2 * math.pi))
            stretch = self.panels.width / width  # where this circle is nearer to x = 1
            nodes = [_nodes(panel, series, digits, stretch) for panel, series in self.panels.pieces]
            angles, turn = np.concatenate(nodes), 2 * arb.pi() * width
            moved = arb(log_radius) + self.panels.log_edge
            unseen = array(-acb(moved, v.sinh() * turn).expm1().mid() for v in angles)
            types = range(len(count.system))
            shares = (acb(ball(count.seen[i] * (i in count.counted))) for i in types)
            flow = BatchFlow(count.system, count.counted, t, Accuracy(followed, digits))
            u = flow.complements([unseen * share for share in shares])
            powers = array((-moved * s).exp() / -points for s in range(upto + 1))
            found = {}
            for i, possible in zip(count.founders, self.possible, strict=True):
                half = self._interpolated(nodes, u[i], points, width)
                transform = acb.dft([*half, *(x.conjugate() for x in half[-2:0:-1])])
                terms = array(x.real.mid() for x in transform[: upto + 1]) * powers
                found[i] = np.where(possible, terms, ZERO)
        return found

    def _interpolated(
        self, nodes: list[Array], values: Array, points: int, width: float
    ) -> list[acb]:
        samples: list[acb] = []
        step = 1 / (arb(width) * points)
        for v, places in zip(nodes, self.panels.places(points), strict=True):
            own, values, middle = values[: len(v)], values[len(v) :], v[len(v) // 2]
            with working_precision(own[0].real.bits() + 64 + 4 * len(v)):  # monomials cancel
                curve = acb_poly.interpolate(
                    [acb((x - middle).mid()) for x in v], list(own), "newton"
                )
            curve = acb_poly([(+term).mid() for term in curve.coeffs()])
            samples += [curve(acb((step * k).asinh() - middle)).mid() for k in places]
        return samples


def _nodes(panel: Panel, series: Array, digits: float, stretch: float) -> Array:
    """Chebyshev's, as many as will give these `digits` if the `series` goes on as it begins."""
    sizes = (abs(series) / (abs(series).max(axis=1)[:, None] + NEGLIGIBLE)).max(axis=0)
    half, full = (int(np.flatnonzero(sizes > level).max(initial=0)) for level in (1e-7, 1e-13))
    count = full + 3 + math.ceil(max(full - half, full / 2.2) * max(digits - 12, 0) / 6)
    low, high = (math.asinh(stretch * math.sinh(v)) for v in panel)
    count = math.ceil(count * (high - low) / (panel[1] - panel[0]))
    places = np.polynomial.chebyshev.chebpts1(count)
    return array(map(arb, ((low + high + (high - low) * places) / 2).tolist()))


def _lost_digits(law: Array, noise: Array, possible: Array) -> float:
    """A tail that sinks into the `noise` is taken to go on falling as it did."""
    sizes = np.flatnonzero(possible)
    unclear = np.flatnonzero(law[sizes] <= noise[sizes])
    if not len(unclear):
        return -math.log10(law[sizes].min(initial=1))
    clear = sizes[: unclear[0]]
    if len(clear) < 8 or (law[sizes] > 100 * noise[sizes])[unclear[0] :].any():
        return math.inf
    middle, last = clear[len(clear) // 2], clear[-1]
    fall = max(math.log10(law[middle] / law[last]), 0) / (last - middle)
    return -math.log10(law[clear].min()) + 1 + 1.1 * fall * (sizes[-1] - last)
