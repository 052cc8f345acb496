"""Long mass functions in double precision, by the fast Fourier transform.

The circle has radius r < 1 and M >= 8N points, with r^M = 1e-18. That bounds the aliased terms
by 1e-18, while rounding errors grow by no more than r^-N < 200. The other errors are estimated:
the whole is done twice, with other radii, panels, nodes and roundings of the rates, and the two
compared. `NoResult` is raised where the law is too uneven, or too small for doubles.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from flint import arb

from derive.errors import NoResult
from derive.numerics.balls import Array
from derive.numerics.flow.stepping import Flow
from derive.numerics.pmf.batch_step import NEGLIGIBLE, Accuracy
from derive.numerics.pmf.counts import Count
from derive.numerics.pmf.double_doubles import log1p
from derive.numerics.pmf.panels import Panels
from derive.numerics.refinement import refined

ALIASING = 1e-18
FEWEST_KEPT = 64  # sizes, from which the errors are estimated

_SAFETY = 8


def curve(
    count: Count, times: Iterator[Fraction], upto: int, conditioned: bool
) -> tuple[Array, Array]:
    """P_0 to P_upto, with NaN for what cannot be told from noise, and the error of each.

    Each run is at the next of the `times`, which differ only on the way to a limit.
    """
    sizes, kept = np.arange(upto + 1), max(upto, FEWEST_KEPT)
    first, last = next(times), next(times)
    possible = count.allows(sizes, last if first == last else None)
    if not (count.period and (last or count.is_sampled)):
        return possible.astype(float), np.zeros(upto + 1)
    rough, other = _law(count, first, kept, 8, 27, Accuracy(12, nudge=1 + 2.0**-52))
    values, alive = _law(count, last, kept, 10, 28, Accuracy(13))
    if conditioned:
        if alive < 1e10 * NEGLIGIBLE:
            raise NoResult(
                "the chance of any cell is too small for double precision; ask for digits"
            )
        rough, values, possible[0] = rough / other, values / alive, False
    gaps = abs(values - rough)
    if count.system.has_cycle:  # a cycle's growth rate is a difference of rounded rates
        gaps += abs(values) * min(1e-17 * float(last * count.system.max_rate), 1)
    error = np.full(kept + 1, gaps[0] + 1e-16)
    # Errors vary slowly with the size, and the two runs may agree at one size by chance.
    for power in range(kept.bit_length()):
        error[2**power : 2 ** (power + 1)] = gaps[
            max(2**power // 2, 1) : 2 ** (power + 2) + 30
        ].max()
    floor = (ALIASING * alive + NEGLIGIBLE) / (alive if conditioned else 1)
    error = (_SAFETY * error + 1e-14 * abs(values) + floor)[: upto + 1]
    values = values[: upto + 1]
    if possible[0] and first == last and error[0] > 1e-12 * values[0]:
        values[0], error[0] = _small_chance_of_none(count, last)
    values[~possible] = error[~possible] = 0
    values[(values <= 2 * error) & (error > 0)] = np.nan
    return values, error


def _small_chance_of_none(count: Count, t: Fraction) -> tuple[float, float]:
    def compute(precision: int) -> list[arb]:
        flow = Flow(count.system, count.at_zero(), precision + count.lost, both=True)
        return [flow.at([t])[0].outcome.z]

    [none] = refined(compute, 16)
    return float(none), 1e-15 * float(none) + (0 if none == 0 else 1e-280)


def _law(
    count: Count, t: Fraction, upto: int, oversampling: int, degree: int, accuracy: Accuracy
) -> tuple[Array, float]:
    """P_0 to P_upto, and 1 - P_0."""
    points = fast_length(oversampling * upto)
    panels = Panels(count, t, math.log(ALIASING) / points, degree, accuracy)
    samples = np.empty(points // 2 + 1, dtype=complex)
    for places, u in panels.values(points):
        samples[places] = _whole(count, u)
    values = coefficients(samples, panels.log_radius, upto)
    alive = float(_whole(count, panels.at_zero[:, None] + 0j)[0].real)
    values[0] = 1 - alive
    return values, alive


def coefficients(samples: Array, log_radius: float, upto: int) -> Array:
    """Of -u, from its `samples` on half a circle."""
    transform = np.fft.irfft(samples.conj())[..., : upto + 1]
    return -transform * np.exp(-log_radius * np.arange(upto + 1))


def fast_length(least: int) -> int:
    """An even number with no large prime factor."""
    return min(odd << max((least // odd).bit_length(), 1) for odd in (1, 3, 5, 9, 15, 25, 45))


def _whole(count: Count, u: Array) -> Array:
    """1 - Z of the population, from a row of u for each founder."""
    system = count.system
    if [system.population[i] for i in count.founders] == [1] and not system.logarithms:
        return u[0]
    logarithm = np.zeros(u.shape[1], dtype=complex)
    for i, row in zip(count.founders, u, strict=True):
        logarithm += system.population[i] * (-row if i in system.logarithms else log1p(-row))
    return -np.expm1(np.maximum(logarithm.real, -700) + 1j * logarithm.imag)
