"""Long mass functions in double precision, by the fast Fourier transform.

A million coefficients need several million values of Z on a circle, but not as many solutions of
the equations. Z is smooth along the circle except near x = 1, so a few hundred solutions, on
panels that shrink towards that point, give all the others by Chebyshev interpolation.

The circle has radius r < 1 and M >= 8N points, with r^M = 1e-18. That bounds the aliased terms
by 1e-18, while rounding errors grow by no more than r^-N < 200. The other errors are estimated:
the whole is done twice, with other radii, panels and nodes, and the two compared.
"""

import math
from collections.abc import Collection, Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from derive.errors import NoResult
from derive.numerics.balls import Array
from derive.numerics.batch import NEGLIGIBLE, BatchFlow
from derive.numerics.support import resonances
from derive.numerics.system import System
from derive.progress import report

MAX_PANELS = 3000

_ALIASING = 1e-18
_SAFETY = 8
_CHUNK = 1 << 14

Panel = tuple[float, float]  # a range of angles, in turns


def curve(
    system: System, counted: Collection[int], t: Fraction, upto: int, alive: float
) -> tuple[Array, Array]:
    """P_1 to P_upto, and the absolute error of each. `alive` is 1 - P_0."""
    rough = _coefficients(system, counted, t, upto, oversampling=8, degree=20)
    values = _coefficients(system, counted, t, upto, oversampling=10, degree=24)
    gaps = abs(values - rough)
    if len(system.blocks) < len(system):  # a cycle's growth rate is a difference of rounded rates
        gaps += abs(values) * min(1e-17 * float(t * system.pace), 1)
    error = np.empty_like(gaps)
    # Errors vary slowly with the size, and the two runs may agree at one size by chance.
    for power in range(len(gaps).bit_length()):
        low, high = 2**power - 1, 2 ** (power + 1) - 1
        error[low:high] = gaps[low // 2 : 2 * high + 30].max()
    error = _SAFETY * error + 1e-14 * abs(values) + _ALIASING * alive + NEGLIGIBLE
    return values[:upto], error[:upto]


def _coefficients(
    system: System, counted: Collection[int], t: Fraction, upto: int, oversampling: int, degree: int
) -> Array:
    kept = max(upto, 64)
    count = 2 * fft.next_fast_len(oversampling * kept // 2, real=True)
    log_radius = math.log(_ALIASING) / count
    flow = BatchFlow(system, counted, t, nodes=degree - 4)
    panels = list(_panels(resonances(system, counted), -log_radius / (2 * math.pi)))
    samples = np.empty(count // 2 + 1, dtype=complex)
    for (low, high), series in _interpolants(flow, panels, log_radius, degree):
        last = math.floor(high * count) + 1
        for first in range(math.ceil(low * count), last, _CHUNK):
            turns = np.arange(first, min(first + _CHUNK, last)) / count
            basis = chebyshev.chebvander((2 * turns - low - high) / (high - low), degree)
            samples[first : first + len(turns)] = basis @ series.real - 1j * (basis @ series.imag)
    transform = fft.irfft(samples, count, overwrite_x=True)[1 : kept + 1]
    return -transform * np.exp(-log_radius * np.arange(1, kept + 1))


def _panels(peaks: Collection[Fraction], width: float) -> Iterator[Panel]:
    """Half the circle, cut so that no panel is longer than its distance from a peak."""
    marks = sorted({float(peak) for peak in peaks if peak <= 0.5} | {0.5})
    if len(marks) > MAX_PANELS // 20:
        raise NoResult("the law has too many periodic parts for double precision; ask for digits")
    pending = list(pairwise(marks))
    sharp = np.array([float(peak) for peak in peaks])
    while pending:
        low, high = pending.pop()
        distance = np.minimum(abs(sharp - low), abs(sharp - high)).min()
        if high - low <= max(width, distance * 1.001):
            yield low, high
        else:
            pending += [(low, (low + high) / 2), ((low + high) / 2, high)]


def _interpolants(
    flow: BatchFlow, panels: list[Panel], log_radius: float, degree: int
) -> Iterator[tuple[Panel, Array]]:
    """Chebyshev series of 1 - Z on `panels`, which are halved until the series converge."""
    nodes = chebyshev.chebpts1(degree + 1)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, degree))
    done, earlier = 0, np.full(len(panels), np.inf)
    while panels:
        if done + len(panels) > MAX_PANELS:
            raise NoResult("the law is too uneven for double precision; ask for digits")
        low, high = np.array(panels).T[:, :, None]
        turns = (low + high + (high - low) * nodes) / 2
        values = flow.complement(-np.expm1(log_radius + 2j * np.pi * turns))
        series = values @ to_series.T
        tails = abs(series[:, -3:]).max(axis=1) / (abs(values).max(axis=1) + NEGLIGIBLE)
        # Halving a panel does nothing for the noise in the solutions.
        level = abs(series[:, -3:]).max(axis=1) > abs(series[:, -8:-5]).max(axis=1) / 8
        noisy = (level & (tails < 1e-11)) | ((tails > earlier / 8) & (tails < 1e-7))
        converged = (tails < 2e-15) | noisy
        yield from ((panels[k], series[k]) for k in np.flatnonzero(converged))
        done += int(converged.sum())
        rest = [panels[k] for k in np.flatnonzero(~converged)]
        panels = [half for a, b in rest for half in ((a, (a + b) / 2), ((a + b) / 2, b))]
        earlier = np.repeat(tails[~converged], 2)
        report(f"Circle, at degree {degree}", done, done + len(panels))
