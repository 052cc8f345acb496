"""Means and variances of the cell numbers.

Let M[i, j] be the mean number of type-j cells from one of type i, and V[i] the covariance matrix
of those numbers. A short Taylor series gives both over a tiny time. The law of total variance
then doubles the time, as often as it takes:

    M(2t) = M M,      V[i](2t) = sum over j of M[i, j] V[j]  +  M^T V[i] M.

For M this is scaling and squaring. A variance that cancels past all spare digits raises `NoResult`.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb, arb_mat, fmpq_mat

from derive.numerics.balls import ZERO, Array, array, ball, bits_for, magnitude, to_fmpq, to_mpmath
from derive.numerics.flow.vector_field import BackwardEquations
from derive.numerics.refinement import refined
from derive.numerics.support import period
from derive.runtime.precision import working_precision

Weights = dict[int, Fraction]

# A variance can be the small difference of large terms, and more digits are cheap here.
_SPARE_DIGITS = 4000


def moments(
    system: BackwardEquations, groups: Sequence[set[int]], t: Fraction, digits: int
) -> Array:
    """Two rows of mpmath numbers: the mean of each group's count, and its variance."""
    counts = [_equivalent_counts(system, group) if t else [] for group in groups]

    def compute(precision: int) -> list[arb]:
        with working_precision(bits_for(precision)):
            mean, covariance = mean_and_covariance(system, t, precision)
            means = [sum((mean[i] for i in group), ZERO) for group in groups]
            return means + [_variance(covariance, forms) for forms in counts]

    values = refined(compute, digits, spare=_SPARE_DIGITS // len(system))
    return array(map(to_mpmath, values)).reshape(2, -1)


def _variance(covariance: Array, forms: Sequence[Weights]) -> arb:
    """From the form that cancels least. Not a number if nothing is left, which asks for digits."""
    if not forms:
        return ZERO
    sums = ([covariance[i, j] * ball(w[i] * w[j]) for i in w for j in w] for w in forms)
    variance = sum(min(sums, key=lambda terms: max(map(magnitude, terms))), ZERO).mid()
    return variance if variance > 0 else arb(math.nan)


def _equivalent_counts(system: BackwardEquations, group: set[int]) -> list[Weights]:
    """Weighted counts that differ from the group's by a constant; none if that never changes.

    Under A -> B alone, the number of B is 1 less the number of A. Late on its variance is tiny,
    and has all its digits only when taken from A. So where a count is bound to end at one value,
    it is also put in terms of the types that die away.
    """
    if period(system, group) == 0:
        return []
    count = {i: Fraction(1) for i in group}
    final = [Fraction(i in group) for i in range(len(system))]
    for block, members in system.classes:
        if members.regime == "subcritical":
            for i, mean in zip(block, _final_means(system, block, final), strict=True):
                final[i] = mean
    is_certain = all(
        sum(final[child] for child in brood) == final[i]
        for i, events in enumerate(system.events)
        for _, brood in events
    )
    rest = {i: count.get(i, 0) - mean for i, mean in enumerate(final)}
    return [count, {i: weight for i, weight in rest.items() if weight}] if is_certain else [count]


def _final_means(
    system: BackwardEquations, block: Sequence[int], final: list[Fraction]
) -> list[Fraction]:
    """What a cell of each type in `block` is worth in the end, if other types are worth `final`."""
    rows = [system.means[i] for i in block]
    decay = fmpq_mat([[-to_fmpq(row.get(j, Fraction(0))) for j in block] for row in rows])
    gains = (sum(m * final[j] for j, m in row.items() if j not in block) for row in rows)
    gain = fmpq_mat([[to_fmpq(Fraction(value))] for value in gains])
    return [Fraction(int(x.p), int(x.q)) for x in decay.solve(gain).entries()]


def mean_and_covariance(
    system: BackwardEquations, t: Fraction, precision: int, variances: bool = True
) -> tuple[Array, Array]:
    n = len(system)
    bits = bits_for(precision)
    terms = 4 + math.isqrt(bits)
    doublings = math.ceil(t * system.max_rate).bit_length() + bits // terms + n.bit_length() + 4
    with working_precision(bits + doublings):
        drift, noise = np.full((n, n), ZERO), np.full((n, n, n), ZERO)
        for i, events in enumerate(system.events):
            for j, rate in system.means[i].items():
                drift[i, j] = ball(rate * t / 2**doublings)
            for rate, brood in events:
                weight = ball(rate * t / 2**doublings)
                change = {j: brood.count(j) - (j == i) for j in {i, *brood}}
                for j, a in change.items():
                    for k, b in change.items():
                        noise[i, j, k] += weight * (a * b)
        mean = mean_term = np.where(np.eye(n, dtype=bool), np.array(arb(1)), np.array(ZERO))
        covariance = term = np.full((n, n, n), ZERO)
        for order in range(1, terms + 1):
            if variances:
                half = _product(term, drift)
                term = (half + half.swapaxes(1, 2) + _product(mean_term, noise)) / order
                covariance = covariance + term
            mean_term = _product(mean_term, drift) / order
            mean = mean + mean_term
        for _ in range(doublings):
            if variances:
                spread = _product(_product(covariance, mean).swapaxes(1, 2), mean)
                covariance = _product(mean, covariance) + spread
            mean = _product(mean, mean)
    return system.dynamics.outcome(list(zip(mean, covariance, strict=True)))


def _product(left: Array, right: Array) -> Array:
    """Summed over the last axis of `left` and the first of `right`."""
    n = len(right)
    product = (
        arb_mat(left.reshape(-1, n).tolist()).mid() * arb_mat(right.reshape(n, -1).tolist()).mid()
    )
    return array(product.mid().entries()).reshape(*left.shape[:-1], *right.shape[1:])
