"""Means and variances of the cell numbers.

Let M[i, j] be the mean number of type-j cells from one of type i, and V[i] the covariance matrix
of those numbers. A short Taylor series gives both over a tiny time. The law of total variance
then doubles the time, as often as it takes:

    M(2t) = M M,      V[i](2t) = sum over j of M[i, j] V[j]  +  M^T V[i] M.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np
from flint import arb, arb_mat, ctx

from derive.numerics.balls import ZERO, Array, array, ball, bits_for, to_mpmath
from derive.numerics.precision import certified
from derive.numerics.support import period
from derive.numerics.system import System

# A variance can be the small difference of large terms, and more digits are cheap here.
_SPARE_EFFORT = 4000


def moments(system: System, groups: Sequence[set[int]], t: Fraction, digits: int) -> Array:
    """Two rows of mpmath numbers: the mean of each group's count, and its variance."""
    compute = partial(_moments, system, groups, t)
    values = certified(compute, digits, spare=_SPARE_EFFORT // len(system))
    return array(map(to_mpmath, values)).reshape(2, -1)


def _moments(system: System, groups: Sequence[set[int]], t: Fraction, effort: int) -> list[arb]:
    """The mean of each group's count, and then the variance of each."""
    with ctx.workprec(bits_for(effort)):
        mean, covariance = mean_and_covariance(system, t, effort)
        means = [sum((mean[i] for i in group), ZERO) for group in groups]
        for group in groups:
            variance = sum((covariance[i, j] for i in group for j in group), ZERO).mid()
            if t == 0 or period(system, group) == 0:
                means.append(ZERO)
            else:  # a variance that has cancelled to nothing asks for more effort
                means.append(variance if variance > 0 else arb(math.nan))
    return means


def mean_and_covariance(
    system: System, t: Fraction, effort: int, variances: bool = True
) -> tuple[Array, Array]:
    n = len(system)
    bits = bits_for(effort)
    terms = 4 + math.isqrt(bits)
    doublings = math.ceil(t * system.pace).bit_length() + bits // terms + n.bit_length() + 4
    with ctx.workprec(bits + doublings):
        drift, noise = np.full((n, n), ZERO), np.full((n, n, n), ZERO)
        for i, events in enumerate(system.events):
            for rate, brood in events:
                weight = ball(rate * t / 2**doublings)
                change = {j: brood.count(j) - (j == i) for j in {i, *brood}}
                for j, a in change.items():
                    drift[i, j] += weight * a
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
    return mean[0], covariance[0]


def _product(left: Array, right: Array) -> Array:
    """Summed over the last axis of `left` and the first of `right`."""
    n = len(right)
    product = (
        arb_mat(left.reshape(-1, n).tolist()).mid() * arb_mat(right.reshape(n, -1).tolist()).mid()
    )
    return array(product.mid().entries()).reshape(*left.shape[:-1], *right.shape[1:])
