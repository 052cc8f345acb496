"""Means and variances of the cell numbers, and the other measures of a population.

Let M[i, j] be the mean number of type-j cells from one of type i, and V[i] the covariance matrix
of those numbers. A short Taylor series gives both over a tiny time. The law of total variance
then doubles the time, as often as it takes:

    M(2t) = M M,      V[i](2t) = sum over j of M[i, j] V[j]  +  M^T V[i] M.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx

from derive import arguments
from derive.errors import InputError
from derive.model import Process
from derive.numerics import limits
from derive.numerics.balls import BITS_PER_DIGIT, ZERO, Array, array, ball, to_mpmath
from derive.numerics.flow import Flow, presence
from derive.numerics.precision import certified
from derive.numerics.support import period
from derive.numerics.system import System
from derive.progress import track
from derive.tables import Table, decimal, exactly

# A variance can be the small difference of large terms, and more digits are cheap here.
_SPARE_EFFORT = 4000


@dataclass(frozen=True, repr=False)
class Population(Table):
    """The population at time `t`. `means`, `variances` and `present` go by the type's name.

    `present` is the chance that there is a cell of the type, and `types_present` the sum of those
    chances. `mean`, `variance` and `survival` are for all cells together, and `surviving_mean` is
    the mean size of a colony that has survived.
    """

    t: Fraction
    digits: int
    means: dict[str, Any]
    variances: dict[str, Any]
    present: dict[str, Any]
    mean: Any
    variance: Any
    survival: Any
    surviving_mean: Any
    types_present: Any

    def _caption(self) -> str:
        return f"Cell numbers at t = {exactly(self.t)}."

    def _rows(self) -> list[list[str]]:
        rows = [(k, self.means[k], self.variances[k], self.present[k]) for k in self.means]
        rows.append(("total", self.mean, self.variance, self.survival))
        return [
            ["type", "mean", "variance", "present"],
            *([name, *(decimal(x, self.digits) for x in values)] for name, *values in rows),
            ["total if alive", decimal(self.surviving_mean, self.digits), "", ""],
            ["types present", decimal(self.types_present, self.digits), "", ""],
        ]

    def json(self) -> dict[str, Any]:
        names, *rows, total, surviving, types = self._rows()
        return {
            "t": exactly(self.t),
            "rows": [dict(zip(names, row, strict=True)) for row in rows],
            "total": dict(zip(names[1:], total[1:], strict=True)),
            "surviving_mean": surviving[1],
            "types_present": types[1],
        }


def population(process: Process, t: Any, *, start: Any = None, digits: int = 15) -> Any:
    """Means, variances and the expected number of types present. A list of times gives a list.

    >>> from derive import chain
    >>> population(chain(2), t=3, digits=4)
    Cell numbers at t = 3.
    type            mean    variance  present
    1               1.000   6.000     0.2500
    2               3.000   21.00     0.5534
    total           4.000   39.00     0.5755
    total if alive  6.951
    types present   0.8034
    """
    system = System(process, start)
    if len(system) > limits.MAX_MOMENT_TYPES:
        raise InputError(f"variances are limited to {limits.MAX_MOMENT_TYPES} types")
    times = [limits.read_time(system, value) for value in limits.several(t, "times")]
    digits = limits.read_digits(digits)
    groups = [*(system.places([name]) for name in process.types), set(range(len(system)))]
    spare = _SPARE_EFFORT // len(system)
    moments = [
        certified(lambda effort, end=end: _moments(system, groups, end, effort), digits, spare)  # type: ignore[misc]
        for end in times
    ]

    def chances(effort: int) -> list[arb]:
        flows = (Flow(system, presence(system, g), effort) for g in track(groups, "Types"))
        alive = [[state.values[0].u for state in flow.at(times)] for flow in flows]
        values = []
        with ctx.workprec(math.ceil(effort * BITS_PER_DIGIT) + 64):
            for end, row in zip(times, zip(*alive, strict=True), strict=True):
                mean = _mean_and_covariance(system, end, effort, variances=False)[0].sum()
                values += [*row, mean / row[-1], sum(row[:-1], ZERO)]
        return values

    table = array(map(to_mpmath, certified(chances, digits))).reshape(len(times), len(groups) + 2)
    results = []
    for end, numbers, (*present, survival, surviving, count) in zip(
        times, moments, table, strict=True
    ):
        (*means, mean), (*variances, variance) = array(map(to_mpmath, numbers)).reshape(2, -1)
        named = (dict(zip(process.types, x, strict=True)) for x in (means, variances, present))
        results.append(Population(end, digits, *named, mean, variance, survival, surviving, count))
    return results if arguments.is_list(t) else results[0]


def _moments(system: System, groups: Sequence[set[int]], t: Fraction, effort: int) -> list[arb]:
    """The mean of each group's count, and then the variance of each."""
    with ctx.workprec(math.ceil(effort * BITS_PER_DIGIT) + 64):
        mean, covariance = _mean_and_covariance(system, t, effort)
        means = [sum((mean[i] for i in group), ZERO) for group in groups]
        for group in groups:
            variance = sum((covariance[i, j] for i in group for j in group), ZERO).mid()
            if t == 0 or period(system, group) == 0:
                means.append(ZERO)
            else:  # a variance that has cancelled to nothing asks for more effort
                means.append(variance if variance > 0 else arb(math.nan))
    return means


def _mean_and_covariance(
    system: System, t: Fraction, effort: int, variances: bool = True
) -> tuple[Array, Array]:
    n = len(system)
    bits = math.ceil(effort * BITS_PER_DIGIT)
    terms = 4 + math.isqrt(bits)
    doublings = math.ceil(t * system.pace).bit_length() + bits // terms + n.bit_length() + 4
    with ctx.workprec(bits + doublings + 32):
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
