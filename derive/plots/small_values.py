"""A chance against its small parameter, beside the partial sums of its series."""

from contextlib import suppress
from itertools import accumulate

import numpy as np
import sympy
from flint import arb
from matplotlib.figure import Figure

from derive.errors import InputError, NoResult
from derive.plots import sampling, style
from derive.results.small_parameter import SmallExpansion
from derive.runtime.precision import taking_turns, working_precision

_POINTS = 49
_DECADES = (-4, 2)  # around the value at which the series fails
_BITS = 400
_LEAST_ERROR = 1e-80


@taking_turns
def small_parameter(expansion: SmallExpansion) -> Figure:
    """The chance with some partial sums, and their relative errors."""
    expansion.require_numbers()
    if not len(expansion.series):
        raise NoResult("nothing to plot: the chance is 0")
    rows = []
    for place in _reach(expansion) * np.logspace(*_DECADES, _POINTS):
        value = sympy.Rational(*float(place).as_integer_ratio())
        with suppress(InputError):  # where a rate would be negative
            chance = expansion.chance_at(value, _BITS)
            with working_precision(_BITS):
                sums = list(accumulate(expansion.term_values(value)))
                errors = [abs(total / chance - 1) for total in sums]
            rows.append([place, *map(_drawable, [chance, *sums, *errors])])
    if not rows:
        raise NoResult("nothing to plot: a rate is negative at each value that was tried")
    places, chances, *columns = np.array(rows).T
    width, height = style.PANEL
    figure = Figure((1.9 * width, height), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    left.loglog(places, chances, **style.computed())
    count = len(expansion.series)
    for k, length in enumerate(sampling.shown_lengths(count)):
        look = style.dashed(k, label=sampling.length_label(length))
        errors = columns[count + length - 1]
        left.loglog(places, columns[length - 1], **look)
        right.plot(places, np.where(errors > _LEAST_ERROR, errors, np.nan), **look)
    left.set_ylim(np.nanmin(chances) / 2, min(4 * np.nanmax(chances), 2))
    right.set_yscale("log")
    right.set_ylim(top=min(right.get_ylim()[1], 10))
    name = style.formula(expansion.variable)
    style.finish(left, name, f"probability {style.formula(expansion.name)}")
    style.finish(right, name, "relative error")
    style.name_panels(left, right)
    return figure


def _reach(expansion: SmallExpansion) -> float:
    """Where the last term is as large as the first, and at most 1."""
    if len(terms := expansion.series.terms) < 2:
        return 1e-2
    first, *_, last = expansion.term_values(sympy.S.One)
    span = float(terms[0].exponent - terms[-1].exponent)
    return min(max(float(abs(first / last) ** (1 / span)), 1e-90), 1)


def _drawable(value: arb) -> float:
    return number if 0 < (number := float(value)) < sampling.MAX_MAGNITUDE else np.nan
