"""Survival and arrival against time."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import pairwise

import numpy as np
import sympy
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from mpmath import mpf

from derive import numerics
from derive.algebra import symbols
from derive.algebra.inputs import CellTypes, Several, Time
from derive.errors import DeriveError, InputError, NoResult
from derive.numerics.limits import is_infinite
from derive.plots import sampling, style
from derive.plots.sampling import DRAWN_DIGITS, Doubles
from derive.process import arguments
from derive.process.arguments import Sample
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.process.populations import Start
from derive.results.expansions.expansion import Expansion
from derive.results.laws import arrival_law
from derive.runtime.precision import taking_turns

_FAINT = 1e-12  # without times, a curve ends where it has fallen to this
_FLAT, _FLAT_DIGITS = 1.001, 14  # a curve that changes by less than that factor needs these
_UNDERFOOT = 2 / sampling.MAX_MAGNITUDE
_LEAST_GRID = 5
_LINEAR_SPAN = 30  # past so many times the median arrival, the time axis is logarithmic


@taking_turns
def survival(
    process: Process,
    t: Time | Several | None = None,
    expansion: Expansion | None = None,
    *,
    of: CellTypes = "total",
    start: Start | None = None,
    sample: Sample | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The survival probability, beside a few partial sums of its `expansion`.

    The curve runs from the least of the times `t` to the greatest, or up to a single one. Over an
    even grid of times the axes are linear, and else logarithmic.
    """
    if expansion is not None:
        sampling.require_survival_series(expansion)
    is_linear = is_even(t)
    if is_linear:
        given = [float(arguments.time(time)) for time in arguments.listed(t)]
        sampling.finite_times(t)
        times = _fitted(process, start, np.linspace(given[0], given[-1], sampling.CURVE_POINTS))
    else:
        times = survival_times(process, t, start)
    chances = partial(numerics.survival, process, times, of=of, start=start, sample=sample)
    values = _survival(chances, is_linear)
    ax = style.axes(ax)
    (ax.plot if is_linear else ax.loglog)(times, values, **style.computed())
    if is_linear:
        ax.set_ylim(bottom=0)
    if expansion is not None:
        _partial_sums(ax, expansion, times[times > 0], values[times > 0])
    whose = "" if of == "total" else f" of {_types(process, of)}"
    label = "survival probability" if sample is None else "chance of a sampled cell"
    return _finished(ax, process, start, times, label + whose)


def is_even(t: Time | Several | None) -> bool:
    """Whether the times are an even grid, and not just a few."""
    given = [] if t is None else arguments.listed(t)
    if len(given) < _LEAST_GRID or any(map(is_infinite, given)):
        return False
    gaps = [b - a for a, b in pairwise(map(arguments.time, given))]
    return min(gaps) > 0 and max(gaps) < min(gaps) * Fraction(1001, 1000)


def _survival(chances: Callable[..., list[mpf]], is_linear: bool) -> Doubles:
    values = sampling.drawable(chances(digits=DRAWN_DIGITS))
    if np.isnan(values).all():
        raise NoResult("nothing to plot: the chance is below 1e-100 at these times")
    if is_linear:
        return np.nan_to_num(values)
    if np.nanmax(values) < _FLAT * np.nanmin(values):  # or else the rounding would show as steps
        return sampling.drawable(chances(digits=_FLAT_DIGITS))
    return values


def _switches(process: Process, start: Start | None, times: Doubles) -> list[float]:
    return [s for s in map(float, Dynamics(process, start).switches) if times[0] < s < times[-1]]


def _fitted(process: Process, start: Start | None, times: Doubles) -> Doubles:
    """With the corners where rates switch; in generations, only whole times."""
    points = np.union1d(times, _switches(process, start, times))
    if process.generations:
        return np.unique(np.maximum(points.round(), times[0] > 0))
    return points


def _finished(ax: Axes, process: Process, start: Start | None, times: Doubles, label: str) -> Axes:
    for switch in _switches(process, start, times):
        ax.axvline(switch, color=style.GREY, linewidth=0.8, linestyle=":")
    if process.generations and ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return style.finish(ax, f"{'generation' if process.generations else 'time'} $t$", label)


def _time_scales(process: Process, start: Start | None) -> tuple[float, float]:
    """The waits for the fastest event and for the slowest, or for the last switch."""
    dynamics = Dynamics(process, start)
    arguments.require_numeric_rates(dynamics.process)
    speeds = [e.rate for e in dynamics.process.events if not e.rate.has(symbols.t)]
    if len(speeds) < len(dynamics.process.events) or not speeds or process.generations:
        speeds.append(sympy.S.One)
    speeds += [1 / switch for switch in dynamics.switches]
    if not (min(speeds) * sampling.MAX_MAGNITUDE >= 1 and max(speeds) <= sampling.MAX_MAGNITUDE):
        raise InputError("a plot is limited to rates from 1e-100 to 1e100")
    return 1 / float(max(speeds)), 1 / float(min(speeds))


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


def survival_times(process: Process, t: Time | Several | None, start: Start | None) -> Doubles:
    """Points over the times `t`; without any, from before the first event until long after."""
    fastest, slowest = _time_scales(process, start)
    given = [] if t is None else list(map(float, sampling.finite_times(t)))
    if len(given) > 1:
        first, last = given[0], given[-1]
    elif given:
        first, last = min(fastest / 10, given[0] / 100), given[0]
    else:
        # Where rates vary, late times are dear.
        span = 30 if "varying" in Dynamics(process, start).features else 1e4
        marks = sampling.spread(fastest, min(span * slowest, sampling.MAX_MAGNITUDE), 30)
        marks = _fitted(process, start, marks)
        chances = numerics.survival(process, marks, start=start, digits=2)
        faint = (mark for mark, s in zip(marks, chances, strict=True) if 0 < s < _FAINT)
        first, last = fastest / 10, next(faint, marks[-1])
    return _fitted(process, start, sampling.spread(first, last))


@taking_turns
def arrival(
    process: Process,
    t: Time | Several | None = None,
    *,
    of: CellTypes = "last",
    start: Start | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The chance that a type has appeared, with its limit and, where it applies, its law.

    The curve runs from 0 to the greatest of the times `t`, or else until it has levelled off.
    """
    _time_scales(process, start)
    chances = partial(numerics.arrival, process, of=of, start=start, digits=DRAWN_DIGITS)
    given = [] if t is None else list(map(float, sampling.finite_times(t)))
    try:
        [top] = chances(["inf"])
        ever: mpf | None = top
    except DeriveError:  # rates that vary may leave no limit
        if not given:
            raise
        ever, [top] = None, chances(given[-1:])
    if top * sampling.MAX_MAGNITUDE < 1:
        raise NoResult("nothing to plot: the chance of arrival is below 1e-100")
    if chances([0]) == [1]:
        raise NoResult("nothing to plot: the first cell is of that type")
    levels = [float(top) * share for share in (0.01, 0.5, 0.995)]
    quantiles = numerics.arrival_time(process, levels, of=of, start=start, digits=3)
    early, median, late = map(float, quantiles)
    last = given[-1] if given else 1.2 * late
    ax = style.axes(ax)
    if last > _LINEAR_SPAN * median and not is_even(t):
        times = np.union1d(sampling.spread(min([early, *given]), last), np.linspace(early, late))
        times = times[times <= last]
        ax.set_xscale("log")
    else:
        # It may start like a square root.
        times = last * np.linspace(0, 1, sampling.CURVE_POINTS) ** 2
    times = _fitted(process, start, times)
    values = np.array(chances(times), dtype=float)
    ax.plot(times, values, **style.computed())
    with suppress(DeriveError):  # a process without such a law still has its curve
        if (law := arrival_law(process, of=of, start=start)).small_nu is not None:
            curve = [0, *sampling.sampled(law.small_nu, symbols.t, times[1:])]
            first = int(times[0] > 0)
            ax.plot(
                times[first:],
                curve[first:],
                label=f"{law.name} law" if law.name else "formula",
                **style.dashed(0),
            )
    if ever is not None and values[-1] > ever / 3:
        ax.axhline(float(ever), color=style.GREY, linewidth=0.8, label="ever")
    ax.set_ylim(bottom=0)
    ax.ticklabel_format(axis="y", scilimits=(-2, 3))
    return _finished(ax, process, start, times, f"arrival probability of {_types(process, of)}")


def _types(process: Process, of: CellTypes) -> str:
    return style.types(arguments.counted_types(process, of))
