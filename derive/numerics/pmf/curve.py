"""Long mass functions in double precision, by the fast Fourier transform.

A million coefficients need several million values of Z on a circle, but not as many solutions of
the equations. Z is smooth along the circle except near x = 1, so a few hundred solutions, on
panels that shrink towards that point, give all the others by Chebyshev interpolation. Where cells
come in bursts, Z may have narrow peaks at other roots of unity. The panels are probed there.

The circle has radius r < 1 and M >= 8N points, with r^M = 1e-18. That bounds the aliased terms
by 1e-18, while rounding errors grow by no more than r^-N < 200. The other errors are estimated:
the whole is done twice, with other radii, panels and nodes, and the two compared. `NoResult` is
raised where the law is too uneven for the panels, or too small for doubles.
"""

import math
from collections.abc import Collection, Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np
from flint import arb
from numpy.polynomial import chebyshev
from scipy import fft

from derive.errors import NoResult
from derive.numerics.balls import Array
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.flow.vector_field import BackwardEquations
from derive.numerics.pmf.batch import NEGLIGIBLE, BatchFlow
from derive.numerics.refinement import refined
from derive.numerics.support import bursts, largest_count, period
from derive.runtime.progress import report

MAX_PANELS = 3000
MAX_PROBES = 3000

_ALIASING = 1e-18
_SAFETY = 8
_CHUNK = 1 << 14

Panel = tuple[float, float]  # a range of angles, in turns


def curve(
    system: BackwardEquations, counted: Collection[int], t: Fraction, upto: int, conditioned: bool
) -> tuple[Array, Array]:
    """P_0 to P_upto, with NaN for what cannot be told from noise, and the error of each."""
    sizes = np.arange(upto + 1)
    first, step = system.initial_count(counted), period(system, counted) if t else 0
    values, error = (sizes == first).astype(float), np.zeros(upto + 1)
    if not step:
        return values, error

    def base(precision: int) -> list[arb]:
        [state] = Flow(system, presence(system, counted), precision, both=True).at([t])
        return [state.outcome.z, state.outcome.u]

    none, some = refined(base, 16)
    alive = float(some)
    if conditioned and alive < 1e10 * NEGLIGIBLE:
        raise NoResult("the chance of any cell is too small for double precision; ask for digits")
    values[1:], error[1:] = _compared(system, counted, t, upto, alive)
    if conditioned:
        values, error = values / alive, (error + 1e-15 * abs(values)) / alive
    values[0] = 0 if conditioned else float(none)
    error[0] = 0 if conditioned or none == 0 else 1e-15 * values[0] + 1e-280
    impossible = ((sizes - first) % step != 0) | (sizes > largest_count(system, counted))
    values[impossible] = error[impossible] = 0
    values[(values <= 2 * error) & (error > 0)] = np.nan
    return values, error


def _compared(
    system: BackwardEquations, counted: Collection[int], t: Fraction, upto: int, alive: float
) -> tuple[Array, Array]:
    """P_1 to P_upto, and the absolute error of each. `alive` is 1 - P_0."""
    rough = _coefficients(system, counted, t, upto, oversampling=8, degree=20)
    values = _coefficients(system, counted, t, upto, oversampling=10, degree=24)
    gaps = abs(values - rough)
    if system.has_cycle:  # a cycle's growth rate is a difference of rounded rates
        gaps += abs(values) * min(1e-17 * float(t * system.max_rate), 1)
    error = np.empty_like(gaps)
    # Errors vary slowly with the size, and the two runs may agree at one size by chance.
    for power in range(len(gaps).bit_length()):
        low, high = 2**power - 1, 2 ** (power + 1) - 1
        error[low:high] = gaps[low // 2 : 2 * high + 30].max()
    error = _SAFETY * error + 1e-14 * abs(values) + _ALIASING * alive + NEGLIGIBLE
    return values[:upto], error[:upto]


def _coefficients(
    system: BackwardEquations,
    counted: Collection[int],
    t: Fraction,
    upto: int,
    oversampling: int,
    degree: int,
) -> Array:
    kept = max(upto, 64)
    count = 2 * fft.next_fast_len(oversampling * kept // 2, real=True)
    log_radius = math.log(_ALIASING) / count
    flow = BatchFlow(system, counted, t, nodes=degree - 4)
    halvings = math.ceil(math.log2(math.pi / -log_radius))
    panels = list(pairwise([0.0, *(0.5 / 2**k for k in range(halvings, -1, -1))]))
    probes = _probes(system, counted)
    samples = np.empty(count // 2 + 1, dtype=complex)
    for (low, high), series in _interpolants(flow, panels, probes, log_radius, degree):
        last = math.floor(high * count) + 1
        for first in range(math.ceil(low * count), last, _CHUNK):
            turns = np.arange(first, min(first + _CHUNK, last)) / count
            basis = chebyshev.chebvander((2 * turns - low - high) / (high - low), degree)
            samples[first : first + len(turns)] = basis @ series.real - 1j * (basis @ series.imag)
    transform = fft.irfft(samples, count, overwrite_x=True)[1 : kept + 1]
    return -transform * np.exp(-log_radius * np.arange(1, kept + 1))


def _probes(system: BackwardEquations, counted: Collection[int]) -> Array:
    """The angles on half the circle, in turns, at which Z may peak."""
    angles: set[float] = set()
    for burst in bursts(system, counted):
        if len(angles) + burst // 2 <= MAX_PROBES:
            angles |= {k / burst for k in range(1, burst // 2 + 1)}
        elif not system.has_cycle:  # going round a cycle makes for bursts of no consequence
            raise NoResult("cells come in bursts too large for double precision; ask for digits")
    return np.array(sorted(angles))


def _interpolants(
    flow: BatchFlow, panels: list[Panel], probes: Array, log_radius: float, degree: int
) -> Iterator[tuple[Panel, Array]]:
    """Chebyshev series of 1 - Z on `panels`, which are halved until the series converge."""

    def complement(turns: Array) -> Array:
        return flow.complement(-np.expm1(log_radius + 2j * np.pi * turns))

    def misses_a_peak(panel: Panel, series: Array) -> bool:
        low, high = panel
        inside = (low <= probes) & (probes <= high)
        found = chebyshev.chebval((2 * probes[inside] - low - high) / (high - low), series)
        noise = 1e-13 * abs(series).sum() + 100 * abs(series[-3:]).max() + NEGLIGIBLE
        return high - low > -log_radius / 8 and bool((abs(found - peaks[inside]) > noise).any())

    peaks = complement(probes) if len(probes) else probes
    nodes = chebyshev.chebpts1(degree + 1)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, degree))
    done, earlier = 0, np.zeros(0)  # the tails of the panels that were just halved
    while panels:
        if done + len(panels) > MAX_PANELS:
            raise NoResult("the law is too uneven for double precision; ask for digits")
        low, high = np.array(panels).T[:, :, None]
        values = complement((low + high + (high - low) * nodes) / 2)
        series = values @ to_series.T
        tails = abs(series[:, -3:]).max(axis=1) / (abs(values).max(axis=1) + NEGLIGIBLE)
        # Noise in the solutions levels a series off, and shrinks on neither half of a panel.
        level = abs(series[:, -3:]).max(axis=1) > abs(series[:, -8:-5]).max(axis=1) / 8
        noisy = level & (tails < 1e-11)
        if len(earlier):
            noisy |= (tails.reshape(-1, 2).min(axis=1) > earlier / 8).repeat(2) & (tails < 1e-7)
        converged = ((tails < 2e-15) | noisy) & ~np.array(list(map(misses_a_peak, panels, series)))
        yield from ((panels[k], series[k]) for k in np.flatnonzero(converged))
        done += int(converged.sum())
        rest = [panels[k] for k in np.flatnonzero(~converged)]
        panels = [half for a, b in rest for half in ((a, (a + b) / 2), ((a + b) / 2, b))]
        earlier = tails[~converged]
        report(f"Circle, at degree {degree}", done, done + len(panels))
