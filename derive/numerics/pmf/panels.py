"""The generating functions of single cells along a circle, in doubles.

A million coefficients need several million values on a circle, but not as many solutions of the
equations. Each function is smooth along the circle except near the positive axis, and in the
logarithm of the distance from there it is smooth throughout. So a hundred solutions or so give all
the others, by Chebyshev interpolation on a few panels. Where cells come in bursts, there may be
narrow peaks at other roots of unity, and the panels are probed there. A law that is too uneven
raises `NoResult`.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from derive.errors import NoResult
from derive.numerics.balls import Array
from derive.numerics.pmf.batch import BatchFlow
from derive.numerics.pmf.batch_step import NEGLIGIBLE, Accuracy
from derive.numerics.pmf.counts import Count
from derive.numerics.support import bursts
from derive.runtime.precision import working_precision
from derive.runtime.progress import report

MAX_PANELS = 3000
MAX_PROBES = 3000

_LENGTH = 1.9  # of a panel at first
_CHUNK = 1 << 14

Panel = tuple[float, float]  # a range of v, where the angle is `width` sinh(v) turns


class Panels:
    """`pieces` holds each panel with the Chebyshev series of u there, a row for each founder.

    `at_zero` is u at x = 0. The radius is in units of an edge, within which u is finite.
    """

    def __init__(
        self,
        count: Count,
        t: Fraction,
        log_radius: float,
        degree: int,
        accuracy: Accuracy,
        log_edge: float = 0,
    ) -> None:
        self.count, self.log_radius, self.degree = count, log_radius, degree
        self.log_edge = log_edge
        self.width = -log_radius / (2 * math.pi)
        self._probes = np.arcsinh(_probes(count) / self.width)
        with working_precision(128 + math.ceil(t * count.system.max_rate).bit_length()):
            self._flow = BatchFlow(count.system, count.counted, t, accuracy)
            self.pieces = sorted(self._halved(), key=lambda piece: piece[0])

    def places(self, points: int) -> Iterator[range]:
        """For each panel, which of so many points around the circle lie on it."""
        ends = [math.ceil(self.width * math.sinh(low) * points) for (low, _), _ in self.pieces]
        return (range(a, b) for a, b in pairwise([*ends, points // 2 + 1]))

    def values(self, points: int) -> Iterator[tuple[slice, Array]]:
        """u at those points, some thousands at a time."""
        for ((low, high), series), places in zip(self.pieces, self.places(points), strict=True):
            for first in places[::_CHUNK]:
                last = min(first + _CHUNK, places.stop)
                v = np.arcsinh(np.arange(first, last) / (points * self.width))
                basis = chebyshev.chebvander((2 * v - low - high) / (high - low), self.degree).T
                yield slice(first, last), series.real @ basis + 1j * (series.imag @ basis)

    def _solved(self, v: Array) -> Array:
        """u of the founders at these places on the circle, and then at x = 0."""
        count = self.count
        unseen = np.append(-np.expm1(self.log_edge + self.log_radius * (1 - 1j * np.sinh(v))), 1)
        shares = (float(count.seen[i]) * (i in count.counted) for i in range(len(count.system)))
        u = self._flow.complements([unseen * share for share in shares])
        return np.array([u[i] for i in count.founders])

    def _halved(self) -> Iterator[tuple[Panel, Array]]:
        """Panels are halved until their series converge."""
        nodes = chebyshev.chebpts1(self.degree + 1)
        to_series = np.linalg.inv(chebyshev.chebvander(nodes, self.degree)).T
        end = math.asinh(0.5 / self.width)
        panels = list(pairwise(np.linspace(0, end, 1 + math.ceil(end / _LENGTH)).tolist()))
        done, earlier = 0, np.zeros(0)  # the tails of the panels that were just halved
        while panels:
            if done + len(panels) > MAX_PANELS:
                raise NoResult("the law is too uneven for double precision; ask for digits")
            low, high = np.array(panels).T[:, :, None]
            v = ((low + high + (high - low) * nodes) / 2).ravel()
            found = self._solved(v if len(earlier) else np.append(v, self._probes))
            if not len(earlier):
                self._peaks, self.at_zero = found[:, len(v) : -1], found[:, -1].real
            values = found[:, : len(v)].reshape(len(found), len(panels), -1).swapaxes(0, 1)
            series = values @ to_series
            sizes = abs(series) / (abs(values).max(axis=2, keepdims=True) + NEGLIGIBLE)
            tails = sizes[:, :, -3:].max(axis=(1, 2))
            # Noise in the solutions levels a series off, and shrinks on neither half of a panel.
            noisy = (tails > sizes[:, :, -8:-5].max(axis=(1, 2)) / 8) & (tails < 1e-11)
            if len(earlier):
                noisy |= (tails.reshape(-1, 2).min(axis=1) > earlier / 8).repeat(2) & (tails < 1e-7)
            misses = np.array(list(map(self._misses_a_peak, panels, series)))
            converged = ((tails < 3e-15) | noisy) & ~misses
            yield from ((panels[k], series[k]) for k in np.flatnonzero(converged))
            done += int(converged.sum())
            rest = [panels[k] for k in np.flatnonzero(~converged)]
            panels = [half for a, b in rest for half in ((a, (a + b) / 2), ((a + b) / 2, b))]
            earlier = tails[~converged]
            report(f"Circle, at degree {self.degree}", done, done + len(panels))

    def _misses_a_peak(self, panel: Panel, series: Array) -> bool:
        low, high = panel
        inside = (low <= self._probes) & (self._probes <= high * (1 + 1e-15))
        if not inside.any() or math.sinh(high) - math.sinh(low) < math.pi / 4:
            return False
        found = chebyshev.chebval((2 * self._probes[inside] - low - high) / (high - low), series.T)
        noise = 1e-13 * abs(series).sum(axis=1) + 100 * abs(series[:, -3:]).max(axis=1) + NEGLIGIBLE
        return bool((abs(found - self._peaks[:, inside]) > noise[:, None]).any())


def _probes(count: Count) -> Array:
    """The angles on half the circle, in turns, at which a function may peak."""
    angles: set[float] = set()
    for burst in bursts(count.system, count.counted):
        if len(angles) + burst // 2 <= MAX_PROBES:
            angles |= {k / burst for k in range(1, burst // 2 + 1)}
        elif not count.system.has_cycle:  # going round a cycle makes for bursts of no consequence
            raise NoResult("cells come in bursts too large for double precision; ask for digits")
    return np.array(sorted(angles))
