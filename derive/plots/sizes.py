"""The law of a cell number, beside the limit law and the tails that it tends to."""

import math
from collections.abc import Sequence

import numpy as np
import sympy
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from derive.algebra import symbols
from derive.errors import InputError, NoResult, require_kind
from derive.numerics.pmf import Distribution
from derive.plots import sampling, style
from derive.plots.sampling import Doubles
from derive.results.laws.limit_law import Scaling
from derive.runtime.precision import taking_turns

_DOTS = 60  # up to so many sizes, each has a dot
_MOST_TIMES = 12
_DRAWN = 1500  # sizes on one curve; more would only swell the file
_TRUSTED = 20  # a double is drawn if it is so many times its error


@taking_turns
def pmf(law: Distribution, scaling: Scaling | None = None, *, ax: Axes | None = None) -> Axes:
    """The result of `derive.pmf`, and that of `derive.scaling` for the same cells.

    Each tail is drawn over its own range of sizes, once the time is past the onset of the cascade.
    A joint law of two types is a grid of colours.
    """
    require_kind(law, Distribution, "the result of derive.pmf")
    require_kind(scaling, Scaling | None, "the result of derive.scaling")
    if law.joint:
        return _joint(law, ax)
    points(law)  # refuses before a figure is opened
    ax = style.axes(ax)
    sizes = _draw(ax, law, **style.computed())
    if scaling is not None and 0 < law.t < math.inf and sizes[-1] >= 1:
        low, high = ax.get_ylim()
        _limit_laws(ax, law, scaling, max(sizes[0], 1) if len(sizes) > 1 else 1, sizes[-1])
        if len(sizes) > 1:
            ax.set_ylim(low / 2, high * 2)
    style.finish(ax, *_labels(law))
    style.count_along(ax.xaxis)
    return ax


@taking_turns
def over_time(laws: Sequence[Distribution], *, ax: Axes | None = None) -> Axes:
    """One curve for each time."""
    if laws[0].joint or len(laws) > _MOST_TIMES:
        raise InputError(
            f"a plot takes one joint law, or the law of one count at up to {_MOST_TIMES} times"
        )
    ax = style.axes(ax)
    colours = colormaps["cividis"](np.linspace(0, 0.9, len(laws)))
    for law, colour in zip(laws, colours, strict=True):
        _draw(ax, law, color=colour, label=f"$t = {_when(law)}$")
    style.finish(ax, *_labels(laws[0], "time $t$"))
    style.count_along(ax.xaxis)
    return ax


def _draw(ax: Axes, law: Distribution, **pen: object) -> Doubles:
    """Returns the sizes that were drawn."""
    sizes, values = points(law)
    # A law that is narrow about its peak is better seen on a plain axis.
    if sizes[-1] > _DOTS / 2 and sizes[values.argmax()] < sizes[-1] / 10:
        sizes, values = sizes[sizes > 0], values[sizes > 0]
        ax.set_xscale("log")
    # A line would suggest values for the sizes that were skipped, or that cannot occur.
    few, skips = len(sizes) <= _DOTS, np.diff(sizes[:_DOTS]).max(initial=1) > 1
    look = {"marker": "o", "markersize": 4 if few else 2, "linestyle": ""} if few or skips else {}
    ax.semilogy(sizes, values, **pen, **look)
    return sizes


def _when(law: Distribution) -> str:
    return r"\infty" if law.t == math.inf else style.number(law.t)


def _labels(law: Distribution, when: str | None = None) -> tuple[str, str]:
    across, _ = style.size_labels(law.types, 0, law.conditioned)
    across = "number $s$ that have ever lived" if law.progeny else across
    given = ", given any cell" if law.conditioned else ""
    across += " in the sample" if law.sample else ""
    return across, f"probability at {when or f'$t = {_when(law)}$'}{given}"


def points(law: Distribution) -> tuple[Doubles, Doubles]:
    """The sizes whose chance is known and can be drawn, in order, and those chances."""
    sizes = np.array(law.sizes, dtype=float)
    if law.error is not None:  # in double precision
        values = np.where(_TRUSTED * law.error < law.values, law.values, math.nan)
    else:
        values = sampling.drawable(law.values)
    kept = np.flatnonzero(values > 0)
    kept = kept[np.argsort(sizes[kept])]
    if not len(kept):
        raise NoResult("nothing to plot: each of these chances is 0, or too small to draw")
    if len(kept) > _DRAWN:
        kept = kept[np.unique(np.rint(sampling.spread(1, len(kept), _DRAWN)).astype(int)) - 1]
    return sizes[kept], values[kept]


def _limit_laws(ax: Axes, law: Distribution, scaling: Scaling, first: float, last: float) -> None:
    if scaling.onset is None:
        raise InputError("a plot needs the scaling law of a process with numeric rates")
    s, now = scaling.size, {symbols.t: sympy.Rational(law.t)}
    scale = scaling.scale.xreplace(now)
    present = scaling.amplitude * scale**-scaling.chi
    divisor = present if law.conditioned else 1
    sizes = sampling.spread(first, last)
    form = present / divisor * scaling.density / scale
    density = sampling.sampled(form, scaling.y, sizes / float(scale))
    is_early = scaling.onset > law.t
    needs = f", for $t \\gg {style.number(scaling.onset, 2)}$" if is_early else ""
    ax.plot(sizes, density, label=f"scaling law{needs}", **style.dashed(0))
    if scaling.cascade_onset is None or scaling.cascade_onset > law.t:
        return
    pieces = [
        (tail, f"tail $\\propto s^{{{sympy.log(tail.expr).diff(s) * s}}}$")
        for tail in scaling.cascade
    ]
    pieces += [(scaling.cutoff, "cut-off")] if scaling.cutoff else []
    for place, (tail, name) in enumerate(pieces, start=1):
        lower, upper = (float(end.xreplace(now)) for end in (tail.lower, tail.upper))
        if max(lower, first) < min(upper, last):
            sizes = sampling.spread(max(lower, first), min(upper, last))
            size = sympy.Dummy(positive=True)  # s itself stands for whole numbers
            curve = sampling.sampled(tail.expr.xreplace(now | {s: size}) / divisor, size, sizes)
            ax.plot(sizes, curve, label=name, **style.dashed(place))


def _joint(law: Distribution, ax: Axes | None) -> Axes:
    if len(law.types) != 2:
        raise InputError("a joint law is plotted for two types; name them, as in joint:A,B")
    first, second = np.array(law.sizes).T
    grid = np.full((np.ptp(second) + 1, np.ptp(first) + 1), math.nan)
    grid[second - second.min(), first - first.min()] = sampling.drawable(law.values)
    if np.isnan(grid).all():
        raise NoResult("nothing to plot: each of these chances is 0, or too small to draw")
    ax = style.axes(ax)
    edges = (np.arange(axis.min(), axis.max() + 2) - 0.5 for axis in (first, second))
    mesh = ax.pcolormesh(*edges, grid, norm=LogNorm(), cmap="cividis", rasterized=True)  # no seams
    ax.figure.colorbar(mesh, ax=ax, label=_labels(law)[1])
    for axis in (ax.xaxis, ax.yaxis):
        style.count_along(axis)
    return style.finish(ax, *(f"cells of type {name}" for name in law.types))
