"""The figure of each command: which panels it has, and what is computed to go beside the result."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sympy import oo

from derive.algebra.inputs import CellType, CellTypes
from derive.errors import DeriveError
from derive.numerics.chance_tables import Chances
from derive.numerics.estimates import Simulation, Trajectory
from derive.numerics.extinction_time import ExtinctionTime
from derive.numerics.pmf import Distribution, distribution
from derive.plots import (
    accuracy,
    chances,
    collapse,
    partial_sums,
    runs,
    sampling,
    sizes,
    small_values,
    style,
    type_graph,
)
from derive.plots.style import Drawing
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.results import expansions, laws
from derive.results.expansions.expansion import Expansion
from derive.results.expansions.summation import SummedValue
from derive.results.small_parameter import SmallExpansion
from derive.runtime.precision import private_context

MAX_COMPUTED_SIZE = 200_000  # of the law beside a simulation

_CONSTANT_DIGITS = 25
_LEAST_TERMS = 8
_SURVIVAL_TERMS = 2
_MOST_DOTS = 30  # of the full size


def for_expand(
    process: Process,
    start: CellType | None,
    result: Expansion | SummedValue,
    options: dict[str, Any],
) -> Drawing:
    """Survival beside the partial sums, and their errors; with `at`, the error of every sum."""
    if isinstance(result, SummedValue):
        # Twice the terms that were summed show the series turn and diverge.
        terms = min(max(2 * result.terms, _LEAST_TERMS), result.terms + 100)
        rest = {name: value for name, value in options.items() if name not in ("at", "digits")}
        series = expansions.expand(process, start=start, terms=result.terms, **rest)
        if not series._problem or not series._problem.is_chain:
            return for_expand(process, start, series, {**rest, "terms": result.terms})
        series = expansions.expand(process, start=start, terms=terms)
        return accuracy.truncation(process, options["at"], series, start=start)
    if result.constants:
        options = {**options, "digits": max(options.get("digits", 0), _CONSTANT_DIGITS)}
        result = expansions.expand(process, start=start, **options)
    if not result._terms:
        return chances.survival(process, start=start)
    if (problem := result._problem) and (
        problem.dynamics.features or options.keys() & {"of", "quantity"} or result.order == -oo
    ):
        return partial_sums.beside_the_solution(result, problem)
    width, height = style.PANEL
    figure = Figure((1.9 * width, height), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    chances.survival(process, None, result, start=start, ax=left)
    accuracy.error(process, None, result, start=start, ax=right)
    style.name_panels(left, right)
    return figure


def for_small(result: SmallExpansion) -> Drawing:
    return small_values.small_parameter(result)


def for_survival(
    process: Process, start: CellType | None, of: CellTypes, table: Chances | ExtinctionTime
) -> Drawing:
    if isinstance(table, ExtinctionTime):
        return _with_mean(process, start, of, table)
    series, times = None, [time for time, _ in table.pairs]
    if of == "total" and table.sample is None and not chances.is_even(times):
        with suppress(DeriveError):  # not every process has an expansion with terms
            found = expansions.expand(process, start=start, terms=_SURVIVAL_TERMS, digits=10)
            sampling.require_survival_series(found)
            series = found
    ax = chances.survival(process, times, series, of=of, start=start, sample=table.sample)
    return _marked(ax, table, process.generations)


def _with_mean(
    process: Process, start: CellType | None, of: CellTypes, time: ExtinctionTime
) -> Drawing:
    last = float(time.mean + 4 * time.variance**0.5)
    if not 1 / sampling.MAX_MAGNITUDE < last < sampling.MAX_MAGNITUDE:
        return chances.survival(process, of=of, start=start)
    ax = chances.survival(process, f"0:{last}:{sampling.CURVE_POINTS}", of=of, start=start)
    ax.axvline(float(time.mean), label="mean time to extinction", **style.dashed(0))
    return style.finish(ax, ax.get_xlabel(), ax.get_ylabel())


def for_arrival(process: Process, start: CellType | None, of: CellTypes, table: Chances) -> Drawing:
    times = [time for time, _ in table.pairs]
    return _marked(chances.arrival(process, times, of=of, start=start), table, process.generations)


def _marked(ax: Axes, table: Chances, in_steps: bool) -> Drawing:
    """Put a dot on the curve for each row of the table."""
    size = 4.5 if len(table.pairs) <= _MOST_DOTS else 1.5
    curve = np.array(ax.lines[0].get_data())
    for time, value in table.pairs:
        for place in sampling.finite_times(time):
            height = sampling.drawable([private_context(15).mpf(value)])
            if in_steps:  # the value may be a level that was jumped over
                height = np.interp([float(place)], curve[0], curve[1])
            ax.plot(float(place), height, "o", color="black", markersize=size)
    return ax


def for_pmf(
    process: Process, start: CellType | None, of: CellTypes, law: Distribution | list[Distribution]
) -> Drawing:
    if isinstance(law, list):
        return sizes.over_time(law)
    limit = None
    if not (law.joint or law.progeny or law.sample or law.t == math.inf):
        with suppress(DeriveError):  # only a critical type has a scaling law
            limit = laws.critical_scaling(process, terms=1, of=of, start=start)
    return sizes.pmf(law, limit)


def for_scaling(
    process: Process, start: CellType | None, of: CellTypes, small: str | None
) -> Drawing:
    return collapse.scaling(process, of=of, start=start, small=small)


def for_arrival_law(process: Process, start: CellType | None, of: CellTypes) -> Drawing:
    return chances.arrival(process, of=of, start=start)


def for_simulate(
    process: Process, start: CellType | None, result: Simulation | Trajectory
) -> Drawing:
    if isinstance(result, Trajectory):
        if len(result.types) == 1:
            return runs.trajectory(result)
        width, height = style.PANEL
        figure = Figure((1.25 * width, 1.3 * height), layout="constrained")
        above, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        runs.trajectory(result, ax=above).set_xlabel("")
        runs.shannon(result, ax=below)
        figure.align_ylabels()
        style.name_panels(above, below)
        return figure
    law, upto = None, min(int(result.counts.sum(axis=1).max()), MAX_COMPUTED_SIZE)
    with suppress(DeriveError):  # the runs are worth seeing even where no law can be computed
        law = distribution.pmf(process, result.t, upto, of="total", start=start, digits=None)
    return runs.simulation(result, law)


def for_equations(process: Process, start: CellType | None) -> Drawing:
    return type_graph.graph(process if start is None else Dynamics(process, start).process)
