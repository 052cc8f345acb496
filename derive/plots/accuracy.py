"""How far an expansion is from the computed survival probability.

An error can be seen only if both values are known better than it. The digits therefore rise until
every error stands clear of them. One that is still too small at the limit is left out: it is never
drawn as the rounding noise that it would be.
"""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from derive import numerics
from derive.algebra.inputs import CellType, Several, Time
from derive.errors import InputError
from derive.plots import sampling, style
from derive.plots.chances import survival_times
from derive.plots.sampling import Doubles
from derive.process.model import Process
from derive.results.expansions.expansion import Expansion
from derive.runtime.precision import private_context, taking_turns

_FIRST_DIGITS, _MOST_DIGITS = 20, 80
_CLEAR = 3  # digits by which an error must exceed the precision
_WORST = 10  # no relative error above this is of interest


@taking_turns
def error(
    process: Process,
    t: Time | Several,
    expansion: Expansion,
    *,
    start: CellType | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The relative error of a few partial sums against time. `t` is as in `survival`."""
    sampling.require_survival_series(expansion)
    times = survival_times(process, t, start)
    lengths = sampling.shown_lengths(len(expansion.series))
    errors = _errors(process, times, expansion, lengths, start)
    ax = style.axes(ax)
    for place, (length, curve) in enumerate(zip(lengths, errors.T, strict=True)):
        ax.plot(times, curve, label=sampling.length_label(length), **style.dashed(place))
    ax.set_xscale("log")
    ax.set_xlim(times[0], times[-1])
    whose = f" of {sampling.length_label(1)}" if lengths == [1] else ""
    return _finish(ax, errors, "time $t$", whose)


@taking_turns
def truncation(
    process: Process,
    t: Time | Several,
    expansion: Expansion,
    *,
    start: CellType | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The relative error against the number of terms, at each of the times `t`."""
    sampling.require_survival_series(expansion)
    sampling.time_scales(process, start)
    if not (times := sampling.finite_times(t)):
        raise InputError("the error against the number of terms needs a time above 0")
    lengths = range(1, len(expansion.series) + 1)
    errors = _errors(process, times, expansion, lengths, start)
    ax = style.axes(ax)
    for place, (time, curve) in enumerate(zip(times, errors, strict=True)):
        look = style.dotted(place, markevery=1 + len(lengths) // 60, linewidth=1)
        ax.plot(lengths, curve, label=f"$t = {style.number(time)}$", **look)
    ax.set_xlim(0, len(lengths) + 1)
    style.count_along(ax.xaxis)
    at = f" at $t = {style.number(times[0])}$" if len(times) == 1 else ""
    return _finish(ax, errors, "number of terms", at)


def _errors(
    process: Process,
    times: Several,
    expansion: Expansion,
    lengths: Sequence[int],
    start: CellType | None,
) -> Doubles:
    """A row for each time and a column for each length, with NaN for an error too small to see."""
    # A constant that is known as a decimal alone sets the precision of the sums.
    decimals = (c.decimal or "" for c in sampling.constants_in_powers(expansion) if c.exact is None)
    most = min([_MOST_DIGITS, *(len(d.partition("e")[0].lstrip("-0.")) - 1 for d in decimals)])
    digits = min(_FIRST_DIGITS, most)
    while True:
        exact = numerics.survival(process, times, start=start, digits=max(digits, 1))
        sums = sampling.partial_sums(expansion, times, digits)
        pairs = zip(sums, map(private_context(digits + 5).mpf, exact), strict=True)
        errors = np.array([[float(abs(row[k - 1] / s - 1)) for k in lengths] for row, s in pairs])
        unseen = errors < 10.0 ** (_CLEAR - digits)
        # Beyond all orders, an error soon falls below any precision.
        if not unseen.any() or digits == most or expansion.series.order is None:
            return np.where(unseen | (errors > sampling.MAX_MAGNITUDE), math.nan, errors)
        digits = min(2 * digits, most)


def _finish(ax: Axes, errors: Doubles, x: str, which: str) -> Axes:
    if np.isnan(errors).all():
        ax.set_ylim(1e-17, 1)
        ax.text(0.5, 0.5, "no error large enough to see", ha="center", transform=ax.transAxes)
    ax.set_yscale("log")
    if (errors < _WORST).any() and (errors > _WORST).any():
        least = np.nanmin(errors)
        ax.set_ylim(least * (least / _WORST) ** 0.05, _WORST)
    return style.finish(ax, x, f"relative error{which}")
