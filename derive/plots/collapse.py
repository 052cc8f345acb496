"""The laws of a cell number at several times, scaled so that they fall on the limit law."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from derive.algebra import symbols
from derive.algebra.inputs import CellType, CellTypes, Several, Time
from derive.algebra.rounding import short
from derive.errors import InputError
from derive.numerics.pmf import pmf
from derive.plots import sampling, style
from derive.plots.sizes import points
from derive.process import arguments
from derive.process.model import Process
from derive.results import laws
from derive.runtime.precision import taking_turns

MAX_CURVE_SIZE = 200_000

_LATER = (10, 30, 100)  # the default times, over the onset
_WIDTH, _EXPONENTIAL_WIDTH = 100, 12  # of the range of y
_LEAST_WIDTH = 10  # a curve that cannot reach this gives way to a few dots
_DOTS = 6


@taking_turns
def scaling(
    process: Process,
    t: Time | Several | None = None,
    *,
    of: CellTypes = "last",
    start: CellType | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The scaled laws at the times `t`, or else at three times past the onset of the limit law."""
    sampling.time_scales(process, start)
    limit = laws.scaling(process, terms=1, of=of, start=start)
    speed = arguments.time(limit.scale / symbols.t)
    if t is None:
        assert limit.onset is not None  # the rates are numbers
        t = [factor * Fraction(short(limit.onset, 1)) for factor in _LATER]
    if not (times := sampling.finite_times(t)):
        raise InputError("the scaled laws need a time above 0")
    width = _EXPONENTIAL_WIDTH if limit.tail is None else _WIDTH
    ax, ends = style.axes(ax), []
    for place, time in enumerate(times):
        scale = float(speed * time)
        law = partial(pmf, process, time, of=of, conditioned=True, start=start)
        if scale * _LEAST_WIDTH <= MAX_CURVE_SIZE:
            found = law(upto=min(math.ceil(width * scale) + 1, MAX_CURVE_SIZE), digits=None)
            look = style.dotted(place, markevery=0.08, linewidth=1.2)
        else:
            y = sampling.spread(0.03, width / 2, _DOTS) * 1.25**place  # side by side
            found = law(at=[int(size) for size in y * scale], digits=2)
            look = style.dotted(place, markersize=5, linestyle="")
        sizes, values = points(found)
        ax.loglog(sizes / scale, values * scale, label=f"$t = {style.number(time)}$", **look)
        ends += [sizes[0] / scale, sizes[-1] / scale]
    y = sampling.spread(min(ends), max(ends))
    density = sampling.sampled(limit.density, limit.y, y)
    ax.plot(y, density, **style.dashed(0, color="black"), label="limit law")
    if limit.tail is not None and y[-1] > 2:
        tail = sampling.sampled(limit.tail, limit.y, y[y > 1])
        label = f"tail $\\propto y^{{{-1 - limit.chi}}}$"
        ax.plot(y[y > 1], tail, **style.dashed(2, color=style.GREY), label=label)
    ax.set_ylim(bottom=max(ax.get_ylim()[0], np.nanmin(density) / 30))
    ratio = "s/t" if speed == 1 else rf"s/({style.number(speed)}\,t)"
    x = f"$y = {ratio}$, for $s$ cells of {style.types(arguments.counted_types(process, of))}"
    return style.finish(ax, x, "density of $y$, given any cell", loc="lower left")
