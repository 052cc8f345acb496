"""Simulated runs: one through time, or many at their end."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import NDArray

from derive.errors import InputError, NoResult, require_kind
from derive.numerics.estimates import Simulation, Trajectory
from derive.numerics.pmf import Distribution
from derive.plots import style
from derive.runtime.precision import taking_turns

MAX_DRAWN_STEPS = 20_000  # of one run that are drawn
MAX_LEGEND_TYPES = 12

_BINS = 22
_LEGEND_ROW = 5


@taking_turns
def trajectory(run: Trajectory, *, ax: Axes | None = None) -> Axes:
    """The cells of each type in one run, stacked, so that the upper edge is their total."""
    steps, count = _steps(run), len(run.types)
    is_few = count <= len(style.COLOURS)
    colours = style.COLOURS if is_few else colormaps["viridis"](np.linspace(0, 1, count))
    # A long legend names evenly spaced types, as the scale of the colours.
    every = -(-count // MAX_LEGEND_TYPES)
    names = [name if name[0].isalpha() else f"type {name}" for name in run.types]
    labels = [name if k % every == 0 else "" for k, name in enumerate(names)]
    ax = style.axes(ax)
    layers = run.counts[steps].T
    ax.stackplot(run.times[steps], layers, labels=labels, colors=colours, step="post", linewidth=0)
    ax.margins(x=0)
    ax.set_ylim(0, 1.05 * layers.sum(axis=0).max())
    style.count_along(ax.yaxis)
    # Above the axes, since the layers may fill any corner.
    where = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    named = sum(map(bool, labels))
    where["ncols"] = named if named <= _LEGEND_ROW else min(-(-named // 2), _LEGEND_ROW)
    return style.finish(ax, _time_label(run), "cells", columnspacing=1, handlelength=1, **where)


@taking_turns
def shannon(run: Trajectory, *, ax: Axes | None = None) -> Axes:
    """Shannon's index of the diversity of types in one run."""
    steps, ax = _steps(run), style.axes(ax)
    ax.step(run.times[steps], run.shannon[steps], where="post", color="black", linewidth=0.8)
    ax.margins(x=0)
    top = max(1.05 * run.shannon.max(), 0.1)
    ax.set_ylim(-top / 25, top)  # a stretch at 0 would hide in the axis
    return style.finish(ax, _time_label(run), "Shannon index")


def _steps(run: Trajectory) -> NDArray[np.int64]:
    require_kind(run, Trajectory, "the result of derive.trajectory")
    if len(run.times) < 2:
        raise NoResult("nothing to plot: the run has no event")
    return (
        np.linspace(0, len(run.times) - 1, min(len(run.times), MAX_DRAWN_STEPS)).round().astype(int)
    )


def _time_label(run: Trajectory) -> str:
    return "time $t$" + (", up to the cap on events" if run.capped else "")


@taking_turns
def simulation(
    runs: Simulation, law: Distribution | None = None, *, ax: Axes | None = None
) -> Axes:
    """The frequencies of the final cell numbers, with their standard errors, beside a `law`.

    The cells are those that the law counts, or else all. Sizes are pooled in bins that widen with
    the size, and the law is pooled in the same way. A run that was cut short is in no bin.
    """
    require_kind(runs, Simulation, "the result of derive.simulate")
    if law is not None and (law.joint or law.t != runs.t or set(law.types) - set(runs.types)):
        raise InputError(
            "the law must be that of one count of these types, at the time of the runs"
        )
    types = runs.types if law is None else law.types
    sizes = runs.counts[:, [runs.types.index(name) for name in types]].sum(axis=1)
    conditioned = law is not None and law.conditioned
    total = np.count_nonzero(sizes) if conditioned else len(sizes)
    label = f"{len(sizes):,} runs"
    if runs.capped.any():  # such a run has no final size
        label, sizes = f"{label}, {runs.capped.sum():,} cut short", sizes[~runs.capped]
    if not sizes.any():
        raise NoResult("nothing to plot: no run reached its end with such a cell left")
    edges = np.unique(np.rint(np.geomspace(1, sizes.max() + 1, _BINS + 1)).astype(np.int64))
    widths, middles = np.diff(edges), np.sqrt(edges[:-1] * (edges[1:] - 1.0))
    shares = np.histogram(sizes, edges - 0.5)[0] / total
    errors, seen = np.sqrt(shares * (1 - shares) / total), shares > 0
    ax = style.axes(ax)
    ax.set(xscale="log", yscale="log")
    if law is not None:
        known = np.array(law.sizes, dtype=float)
        whole = np.histogram(known, edges - 0.5)[0] == widths
        values = np.nan_to_num(np.array(law.values, dtype=float))
        pooled = np.histogram(known, edges - 0.5, weights=values)[0] / widths
        whole &= pooled > 0
        ax.plot(middles[whole], pooled[whole], **style.computed())
    heights, bars = (shares / widths)[seen], (errors / widths)[seen]
    ax.errorbar(middles[seen], heights, bars, linestyle="", label=label, **style.dotted(1))
    ax.set_ylim(heights.min() / 5, heights.max() * 2)
    style.finish(ax, *style.size_labels(types, runs.t, conditioned))
    style.count_along(ax.xaxis)
    return ax
