"""The measures of a population: colony sizes, their variances, and the types present."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import overload

from flint import arb
from mpmath import mpf

from derive.algebra.inputs import CellType, Several, Time
from derive.algebra.rounding import decimal
from derive.errors import InputError
from derive.numerics import limits
from derive.numerics.balls import ZERO, Array, array, bits_for, to_mpmath
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.flow.vector_field import BackwardEquations
from derive.numerics.mean_flow import mean_and_covariance, moments
from derive.numerics.refinement import refined
from derive.process import arguments
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.render.tables import Table, exactly
from derive.runtime.precision import taking_turns, working_precision
from derive.runtime.progress import track


@dataclass(frozen=True, repr=False)
class Population(Table):
    """The population at time `t`. `means`, `variances` and `present` go by the type's name.

    `present` is the chance that there is a cell of the type, and `types_present` the sum of those
    chances. `mean`, `variance` and `survival` are for all cells together, and `surviving_mean` is
    the mean size of a colony that has survived.
    """

    t: Fraction
    digits: int
    means: dict[str, mpf]
    variances: dict[str, mpf]
    present: dict[str, mpf]
    mean: mpf
    variance: mpf
    survival: mpf
    surviving_mean: mpf
    types_present: mpf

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

    def json(self) -> dict[str, object]:
        names, *rows, total, surviving, types = self._rows()
        return {
            "t": exactly(self.t),
            "rows": [dict(zip(names, row, strict=True)) for row in rows],
            "total": dict(zip(names[1:], total[1:], strict=True)),
            "surviving_mean": surviving[1],
            "types_present": types[1],
        }


@dataclass(frozen=True, repr=False)
class Populations(Table):
    """The population at several times, in one table."""

    parts: Sequence[Population]

    def _caption(self) -> str:
        return "Cell numbers at time t."

    def _rows(self) -> list[list[str]]:
        rows = [[exactly(part.t), *row] for part in self.parts for row in part._rows()[1:]]
        return [["t", *self.parts[0]._rows()[0]], *rows]

    def json(self) -> dict[str, object]:
        return {"times": [part.json() for part in self.parts]}


@overload
def population(
    process: Process, t: Several, *, start: CellType | None = ..., digits: int = ...
) -> list[Population]: ...
@overload
def population(
    process: Process, t: Time, *, start: CellType | None = ..., digits: int = ...
) -> Population: ...
@taking_turns
def population(
    process: Process, t: Time | Several, *, start: CellType | None = None, digits: int = 15
) -> Population | list[Population]:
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
    system = BackwardEquations(Dynamics(process, start).require("this computation"))
    if len(system) > limits.MAX_MOMENT_TYPES:
        raise InputError(f"variances are limited to {limits.MAX_MOMENT_TYPES} types")
    times = [limits.read_time(system, value) for value in limits.several(t, "times")]
    digits = limits.read_digits(digits)
    groups = [*(system.places([name]) for name in process.types), set(range(len(system)))]
    rows = _chances(system, groups, times, digits)
    results = []
    for end, (*present, survival, surviving, count) in zip(times, rows, strict=True):
        (*means, mean), (*variances, variance) = moments(system, groups, end, digits)
        named = (dict(zip(process.types, x, strict=True)) for x in (means, variances, present))
        fields = (*named, mean, variance, survival, surviving, count)
        results.append(Population(end, digits, *fields))
    return results if arguments.is_list(t) else results[0]


def _chances(
    system: BackwardEquations, groups: Sequence[set[int]], times: Sequence[Fraction], digits: int
) -> Array:
    """For each time: every group's presence, the surviving mean and the number of types."""

    def compute(precision: int) -> list[arb]:
        flows = (Flow(system, presence(system, g), precision + 2) for g in track(groups, "Types"))
        alive = [[state.outcome.u for state in flow.at(times)] for flow in flows]
        values = []
        with working_precision(bits_for(precision)):
            for t, (*present, survival) in zip(times, zip(*alive, strict=True), strict=True):
                mean = mean_and_covariance(system, t, precision, variances=False)[0].sum()
                values += [*present, survival, mean / survival, sum(present, ZERO)]
        return values

    return array(map(to_mpmath, refined(compute, digits))).reshape(len(times), len(groups) + 2)
