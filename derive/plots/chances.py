"""Survival and arrival against time."""

from contextlib import suppress
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from derive import numerics
from derive.algebra import symbols
from derive.algebra.inputs import CellType, CellTypes, Several, Time
from derive.errors import DeriveError, NoResult
from derive.plots import sampling, style
from derive.plots.sampling import DRAWN_DIGITS, Doubles
from derive.process import arguments
from derive.process.model import Process
from derive.results.expansions.expansion import Expansion
from derive.results.laws import arrival_law
from derive.runtime.precision import taking_turns

_FAINT = 1e-12  # without times, a curve ends where it has fallen to this
_FLAT, _FLAT_DIGITS = 1.001, 14  # a curve that changes by less than that factor needs these
_UNDERFOOT = 2 / sampling.MAX_MAGNITUDE
_LINEAR_SPAN = 30  # past so many times the median arrival, the time axis is logarithmic


@taking_turns
def survival(
    process: Process,
    t: Time | Several | None = None,
    expansion: Expansion | None = None,
    *,
    of: CellTypes = "total",
    start: CellType | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The survival probability, beside a few partial sums of its `expansion`.

    The curve runs from the least of the times `t` to the greatest, or up to a single one.
    """
    if expansion is not None:
        sampling.require_survival_series(expansion)
    times = survival_times(process, t, start)
    values = _survival(process, times, of, start)
    ax = style.axes(ax)
    ax.loglog(times, values, **style.computed())
    if expansion is not None:
        _partial_sums(ax, expansion, times, values)
    whose = "" if of == "total" else f" of {_types(process, of)}"
    return style.finish(ax, "time $t$", f"survival probability{whose}")


def _survival(process: Process, times: Doubles, of: CellTypes, start: CellType | None) -> Doubles:
    chances = partial(numerics.survival, process, times, of=of, start=start)
    values = sampling.drawable(chances(digits=DRAWN_DIGITS))
    if np.isnan(values).all():
        raise NoResult("nothing to plot: the chance is below 1e-100 at these times")
    if np.nanmax(values) < _FLAT * np.nanmin(values):  # or else the rounding would show as steps
        return sampling.drawable(chances(digits=_FLAT_DIGITS))
    return values


def _partial_sums(ax: Axes, expansion: Expansion, times: Doubles, values: Doubles) -> None:
    """At early times the sums run far away, so the frame is set by `values` and by their ends."""
    sums = sampling.partial_sums(expansion, times, DRAWN_DIGITS + _FLAT_DIGITS)
    framed = [np.nanmin(values), np.nanmax(values)]
    for place, length in enumerate(sampling.shown_lengths(len(expansion.series))):
        # A sum that turns negative leaves through the bottom of the frame.
        curve = sampling.drawable(max(row[length - 1], _UNDERFOOT) for row in sums)
        ax.plot(times, curve, label=sampling.length_label(length), **style.dashed(place))
        framed += [curve[-1]] if 1 / 3 < curve[-1] / values[-1] < 3 else []
    low, high = min(framed), max(framed)
    margin = (high / low) ** 0.08 if high / low > 1 + 1e-9 else 1.01
    ax.set_ylim(low / margin, min(high * margin**2, max(high, 2)))


def survival_times(process: Process, t: Time | Several | None, start: CellType | None) -> Doubles:
    """Points over the times `t`; without any, from before the first event until long after."""
    fastest, slowest = sampling.time_scales(process, start)
    given = [] if t is None else list(map(float, sampling.finite_times(t)))
    if len(given) > 1:
        return sampling.spread(given[0], given[-1])
    if given:
        return sampling.spread(min(fastest / 10, given[0] / 100), given[0])
    marks = sampling.spread(fastest, min(1e4 * slowest, sampling.MAX_MAGNITUDE), 30)
    chances = numerics.survival(process, marks, start=start, digits=2)
    last = next((mark for mark, s in zip(marks, chances, strict=True) if s < _FAINT), marks[-1])
    return sampling.spread(fastest / 10, last)


@taking_turns
def arrival(
    process: Process,
    t: Time | Several | None = None,
    *,
    of: CellTypes = "last",
    start: CellType | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The chance that a type has appeared, with its limit and, where it applies, the tanh law.

    The curve runs from 0 to the greatest of the times `t`, or else until it has levelled off.
    """
    sampling.time_scales(process, start)
    chances = partial(numerics.arrival, process, of=of, start=start, digits=DRAWN_DIGITS)
    at_first, ever = chances([0, "inf"])
    if ever * sampling.MAX_MAGNITUDE < 1:
        raise NoResult("nothing to plot: the chance of arrival is below 1e-100")
    if at_first == 1:
        raise NoResult("nothing to plot: the first cell is of that type")
    levels = [float(ever) * share for share in (0.01, 0.5, 0.995)]
    quantiles = numerics.arrival_time(process, levels, of=of, start=start, digits=3)
    early, median, late = map(float, quantiles)
    given = [] if t is None else list(map(float, sampling.finite_times(t)))
    last = given[-1] if given else 1.2 * late
    ax = style.axes(ax)
    if last > _LINEAR_SPAN * median:
        times = np.union1d(sampling.spread(min([early, *given]), last), np.linspace(early, late))
        times = times[times <= last]
        ax.set_xscale("log")
    else:
        # It may start like a square root.
        times = last * np.linspace(0, 1, sampling.CURVE_POINTS) ** 2
    values = np.array(chances(times), dtype=float)
    ax.plot(times, values, **style.computed())
    with suppress(DeriveError):  # a process without such a law still has its curve
        if (law := arrival_law(process, of=of, start=start).small_nu) is not None:
            curve = [0, *sampling.sampled(law, symbols.t, times[1:])]
            first = int(times[0] > 0)
            ax.plot(times[first:], curve[first:], label="tanh law", **style.dashed(0))
    if values[-1] > ever / 3:
        ax.axhline(float(ever), color=style.GREY, linewidth=0.8, label="ever")
    ax.set_ylim(bottom=0)
    ax.ticklabel_format(axis="y", scilimits=(-2, 3))
    return style.finish(ax, "time $t$", f"arrival probability of {_types(process, of)}")


def _types(process: Process, of: CellTypes) -> str:
    return style.types(arguments.counted_types(process, of))
