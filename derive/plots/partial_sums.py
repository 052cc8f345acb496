"""Any expansion beside the numerical solution, and the errors of a few of its partial sums.

Time runs on a linear axis where the remainder is an exponential, so that each error is a straight
line with its rate for a slope, and on a logarithmic one where it is a power.
"""

import math
from fractions import Fraction

import numpy as np
from matplotlib.figure import Figure

from derive.balance.survival_equations import MOMENTS, Problem
from derive.errors import InputError
from derive.plots import sampling, style
from derive.plots.sampling import Doubles
from derive.results.expansions.comparison import running_sums, true_values
from derive.results.expansions.expansion import Expansion

DIGITS = 16
_FOLDS = 25  # by which the smallest exponential drawn falls, or the largest grows
_POINTS = 80
_LABELS = {"survival": "survival probability", "arrival": "arrival probability"}


def beside_the_solution(expansion: Expansion, problem: Problem) -> Figure:
    if problem.process.parameters:
        raise InputError(
            f"a plot needs numeric rates, and {problem.process.parameters[0]} is a name"
        )
    times, is_linear = _times(expansion, problem)
    exact = [Fraction(time) for time in times]
    truth, sums = true_values(problem, exact, DIGITS), running_sums(expansion, exact, DIGITS)
    values = np.array(truth, dtype=float)
    width, height = style.PANEL
    figure = Figure((1.9 * width, height), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    left.plot(times, values, **style.computed())
    for place, length in enumerate(sampling.shown_lengths(len(sums[0]))):
        look = {"label": sampling.length_label(length), **style.dashed(place)}
        curve = [row[length - 1] for row in sums]
        left.plot(times, np.clip(np.array(curve, dtype=float), -1e100, 1e100), **look)
        errors = [abs(a / b - 1) if b else 0 for a, b in zip(curve, truth, strict=True)]
        seen = sampling.drawable(error if error > 10.0 ** (3 - DIGITS) else 0 for error in errors)
        right.plot(times, seen, **look)
    low, high = values.min(), values.max()
    if low > 0 and high > 100 * low:
        left.set_yscale("log")
        left.set_ylim(low / 2, high * 3)
    else:
        margin = (high - low or abs(high) or 1) / 8
        left.set_ylim(low - margin, high + margin)
    left.set_xscale("linear" if is_linear else "log")
    left.set_xlim(0 if is_linear else times[0], times[-1])
    right.set_ylim(10.0 ** (2 - DIGITS), 10)
    right.set_yscale("log")
    clock = f"{'generation' if problem.system.generations else 'time'} $t$"
    style.finish(
        left, clock, problem.quantity if problem.quantity in MOMENTS else _LABELS[problem.quantity]
    )
    style.finish(right, clock, "relative error")
    style.name_panels(left, right)
    return figure


def _times(expansion: Expansion, problem: Problem) -> tuple[Doubles, bool]:
    generations = problem.system.generations
    fastest, slowest = (1, 1) if generations else sampling.time_scales(problem.process, None)
    balls = [entry.scale.ball for entry in (*expansion._terms, *expansion._rest)]
    rates = [float(abs(ball).log() if generations else ball.real) for ball in balls] or [0]
    if spread := max(max(rates) - min(rates), abs(rates[0]) / 2):
        last = max(_FOLDS / spread, 10 * generations)
        last += _onset(expansion, problem, np.linspace(last / 2, 20 * last, 40)) - last / 2
        times = np.linspace(0, last, _POINTS + 1)[1:]
    else:
        last = 100 * _onset(expansion, problem, sampling.spread(100 * slowest, 1e60 * slowest, 59))
        times = sampling.spread(fastest / (1 if generations else 10), last, _POINTS)
    first = max(expansion._solution.since, 1)
    whole = np.unique(np.maximum(np.ceil(times), first))
    return (whole if generations else times), not math.isclose(spread, 0)


def _onset(expansion: Expansion, problem: Problem, times: Doubles) -> float:
    """The first of these times at which the sums look like chances: late, from many first cells."""
    if problem.quantity in MOMENTS or sum(problem.dynamics.cells.values()) <= 1:
        return float(times[0])
    exact = [Fraction(math.ceil(x) if problem.system.generations else x) for x in times.tolist()]
    rows = zip(times, running_sums(expansion, exact, DIGITS), strict=True)
    return float(next((x for x, sums in rows if all(0 <= s <= 1 for s in sums)), times[0]))
