"""The measures of a population: colony sizes, their covariances, and the types present."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypedDict, Unpack, overload

import numpy as np
from flint import arb
from mpmath import mpf
from numpy.typing import NDArray

from derive.algebra.inputs import Several, Time
from derive.algebra.rounding import decimal
from derive.errors import InputError, NoResult
from derive.numerics import limits
from derive.numerics.balls import ZERO, bits_for, to_mpmath
from derive.numerics.covariances import CountMoments, Wanted
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.presence import Presence
from derive.numerics.refinement import refined
from derive.numerics.stationary import LongRun, at_rest
from derive.process import arguments
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.process.populations import Start
from derive.render.tables import DataFrame, Table, exactly
from derive.runtime.precision import taking_turns, working_precision
from derive.runtime.progress import track


@dataclass(frozen=True, repr=False)
class Population(Table):
    """The population at time `t`. `means`, `variances` and `present` go by the type's name.

    `present` is the chance that there is a cell of the type, and `types_present` the sum of those
    chances. `mean`, `variance` and `survival` are for all cells together, and `surviving_mean` is
    the mean size of a colony that has survived. `covariances` is a matrix in the order of the
    types. What cannot be had is NaN.
    """

    t: Fraction | float
    digits: int
    means: dict[str, mpf]
    variances: dict[str, mpf]
    present: dict[str, mpf]
    mean: mpf
    variance: mpf
    survival: mpf
    surviving_mean: mpf
    types_present: mpf
    covariances: Sequence[Sequence[mpf]] = ()
    conditioned: bool = False
    shows_covariances: bool = False

    def _caption(self, when: str | None = None) -> str:
        given = ", given that there are any" if self.conditioned else ""
        return f"Cell numbers at {when or f't = {exactly(self.t)}'}{given}."

    def _printed(self, value: mpf) -> str | None:
        return None if math.isnan(value) else decimal(value, self.digits)

    def _rows(self) -> list[list[str]]:
        more = list(self.means) if self.shows_covariances else []
        names = ["type", "mean", "variance", "present", *(f"cov {name}" for name in more)]
        own = zip(self.means, self.covariances, strict=True)
        rows = [
            (k, self.means[k], self.variances[k], self.present[k], *c[: len(more)]) for k, c in own
        ]
        rows.append(("total", self.mean, self.variance, self.survival))
        rows += [("total if alive", self.surviving_mean), ("types present", self.types_present)]
        cells = ([name, *(self._printed(x) or "" for x in values)] for name, *values in rows)
        return [names, *(row + [""] * (len(names) - len(row)) for row in cells)]

    def json(self) -> dict[str, object]:
        names, *rows, total, surviving, types = (row[:4] for row in self._rows())
        return {
            "t": exactly(self.t),
            "rows": [dict(zip(names, row, strict=True)) for row in rows],
            "total": dict(zip(names[1:], total[1:], strict=True)),
            "surviving_mean": surviving[1] or None,
            "types_present": types[1],
            "covariances": [list(map(self._printed, row)) for row in self.covariances],
        }


@dataclass(frozen=True, repr=False)
class Populations(Table):
    """The population at several times, in one table."""

    parts: Sequence[Population]

    def _caption(self) -> str:
        return self.parts[0]._caption("time t")

    def _rows(self) -> list[list[str]]:
        rows = [[exactly(part.t), *row] for part in self.parts for row in part._rows()[1:]]
        return [["t", *self.parts[0]._rows()[0]], *rows]

    def json(self) -> dict[str, object]:
        return {"times": [part.json() for part in self.parts]}


class PopulationList(list[Population]):
    """One for each time. It also turns into their joint table."""

    def to_numpy(self) -> NDArray[np.float64]:
        return Populations(self).to_numpy()

    def to_pandas(self) -> DataFrame:
        return Populations(self).to_pandas()


class PopulationOptions(TypedDict, total=False):
    start: Start | None
    digits: int
    conditioned: bool
    covariances: bool


@overload
def population(
    process: Process, t: Several, **options: Unpack[PopulationOptions]
) -> PopulationList: ...
@overload
def population(process: Process, t: Time, **options: Unpack[PopulationOptions]) -> Population: ...
@taking_turns
def population(
    process: Process,
    t: Time | Several,
    *,
    start: Start | None = None,
    digits: int = 15,
    conditioned: bool = False,
    covariances: bool = False,
) -> Population | list[Population]:
    """Means, covariances and the expected number of types present. A list of times gives a list.

    `conditioned` takes it as given that a cell is alive. An infinite time gives the stationary law
    or, conditioned, the quasi-stationary one. `covariances` puts those in the printed table too.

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
    system = BackwardEquations(Dynamics(process, start))
    if len(system.dynamics.reached) > limits.MAX_MOMENT_TYPES:
        raise InputError(f"variances are limited to {limits.MAX_MOMENT_TYPES} types")
    times, digits = limits.read_times(system, t), limits.read_digits(digits)
    census, n = _Census(system, process.types, conditioned), len(process.types)
    found = census.at([time for time in times if time is not None], digits)
    if None in times:
        found[None] = census.in_the_limit(digits)
    results = PopulationList()
    for end in times:
        values = iter(map(to_mpmath, found[end]))
        (*means, mean), *matrix, [variance], (*present, survival, surviving, count) = (
            [next(values) for _ in range(length)] for length in (n + 1, *[n] * n, 1, n + 3)
        )
        variances = [row[k] for k, row in enumerate(matrix)]
        if any(map(math.isnan, [*variances, variance])):
            raise NoResult("a variance is the difference of terms that agree to too many digits")
        surviving = surviving if survival else mpf("nan")
        a, b, c = (dict(zip(process.types, x, strict=True)) for x in (means, variances, present))
        fields = (a, b, c, mean, variance, survival, surviving, count, matrix)
        when = math.inf if end is None else end
        results.append(Population(when, digits, *fields, conditioned, covariances))
    return results if arguments.is_list(t) else results[0]


class _Census:
    """For each type and for all together: the moments that are `wanted`, and then the chances."""

    def __init__(self, system: BackwardEquations, types: Sequence[str], conditioned: bool) -> None:
        self.system, self.conditioned = system, conditioned
        each = [frozenset(system.places([name])) for name in types]
        self.groups = [*each, total := frozenset().union(*each)]
        self.wanted: list[Wanted] = [(group,) for group in self.groups]
        self.wanted += [
            (a, b) if min(a, default=0) < min(b, default=0) else (b, a) for a in each for b in each
        ]
        self.wanted.append((total, total))
        self.moments = CountMoments(system, conditioned)

    def at(self, times: Sequence[Fraction], digits: int) -> dict[Fraction | None, list[arb]]:
        moments = [self.moments.at(t, self.wanted, digits, False) for t in track(times, "Times")]
        presence = Presence(self.system, self.groups)
        chances = refined(lambda p: self._chances(presence, times, p), digits)
        width = len(self.groups) + 2
        return {t: moments[k] + chances[k * width : (k + 1) * width] for k, t in enumerate(times)}

    def in_the_limit(self, digits: int) -> list[arb]:
        long_run = LongRun(self.system, self.groups[-1])
        is_quasi = long_run.fate(self.conditioned) == "dies out" and self.conditioned
        long_run.require_moments()
        kept = self.groups[-1] if is_quasi else long_run.lasting()
        presence = Presence(self.system, [group & kept for group in self.groups])
        wanted = [tuple(group & kept for group in item) for item in self.wanted]

        def compute(t: Fraction, precision: int) -> list[arb]:
            return self.moments.at(t, wanted, precision, True) + self._chances(
                presence, [t], precision
            )

        times = long_run.times(len(self.system), digits, is_quasi)
        return refined(at_rest(compute, times, digits), digits)

    def _chances(self, presence: Presence, times: Sequence[Fraction], precision: int) -> list[arb]:
        """For each time: every group's presence, the surviving mean and the number of types."""
        values = []
        for t, chances in zip(times, presence.at(times, precision), strict=True):
            if self.conditioned and chances[-1] == 0:
                raise InputError("no cell can be alive then, so there is nothing to condition on")
            mean = self.moments.mean(t, presence.groups[-1], precision)
            with working_precision(bits_for(precision)):
                surviving = mean / chances[-1]
                *present, survival = (x / chances[-1] if self.conditioned else x for x in chances)
                values += [
                    *present,
                    survival,
                    surviving if survival != 0 else ZERO,
                    sum(present, ZERO),
                ]
        return values
