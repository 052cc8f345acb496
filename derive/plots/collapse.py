"""The exact laws of a cell number at several times, scaled so that they fall on the limit law."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import cast

import numpy as np
import sympy
from matplotlib.axes import Axes

from derive.algebra import symbols
from derive.algebra.inputs import CellTypes, Several, Time
from derive.algebra.rounding import short
from derive.errors import InputError, NoResult
from derive.numerics.pmf import Distribution, pmf
from derive.plots import mutant_laws, sampling, style
from derive.plots.sizes import points
from derive.process import arguments
from derive.process.model import Process
from derive.process.populations import Start
from derive.results import laws
from derive.results.laws.census import Census
from derive.results.laws.law_shapes import ContinuousLaw, DiscreteLaw
from derive.results.laws.limit_density import densities
from derive.results.laws.limit_law import Scaling
from derive.results.laws.mutants.mutant_shapes import MutantCount, MutantSize
from derive.results.laws.phrases import in_decimals
from derive.results.laws.progeny.progeny_law import Progeny
from derive.runtime.precision import taking_turns

MAX_CURVE_SIZE = 200_000

_LATER = (10, 30, 100)  # the default times, over the onset
_WIDTH, _EXPONENTIAL_WIDTH = 100, 12  # of the range of y
_LEAST_WIDTH = 10  # a curve that cannot reach this gives way to a few dots
_DOTS = 6
_SCALES = (8, 40, 200)  # the default times are those at which a typical family is so large
_LIFETIMES = (0.5, 1.5, 4)  # or so many times the slowest relaxation
_MOST_MASSES = 2000
_MOST_TERMS = 10  # of a law of mutants that has no formula

ExactLaw = Callable[..., Distribution]


@taking_turns
def scaling(
    process: Process,
    t: Time | Several | None = None,
    *,
    of: CellTypes = "last",
    start: Start | None = None,
    small: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The exact laws at the times `t`, or else at three that near the limit, and the limit law."""
    sampling.time_scales(process, start)
    limit = laws.scaling(
        process, terms=1, of=of, start=start, digits=sampling.DRAWN_DIGITS, small=small
    )
    if (times := None if t is None else sampling.finite_times(t)) == []:
        raise InputError("the scaled laws need a time above 0")
    if isinstance(limit, MutantSize):
        return mutant_laws.mutant_size(limit, times or (), style.axes(ax))
    if isinstance(limit, MutantCount | Progeny):
        terms = _MOST_TERMS if isinstance(limit, MutantCount) and limit.gf is None else 2
        limit = laws.scaling(process, terms=terms, of=of, start=start, digits=4, small=small)
    if isinstance(limit, MutantCount):
        return mutant_laws.mutant_count(limit, times or (), style.axes(ax))
    if isinstance(limit, Progeny):
        return mutant_laws.progeny(limit, style.axes(ax))
    counted = Census.of(process, of, start).counted
    exact = cast(ExactLaw, partial(pmf, process, of=list(counted), start=start))  # one time each
    cells = style.types(counted)
    if not isinstance(limit, Scaling):  # two moments give the range to draw
        limit = laws.scaling(process, terms=2, of=of, start=start, digits=sampling.DRAWN_DIGITS)
    if isinstance(limit, DiscreteLaw):
        return _masses(limit, exact, times or _relaxing(limit), cells, ax)
    if isinstance(limit, ContinuousLaw):
        if limit.transform is None and limit.census.dynamics.switches:
            raise NoResult(
                "after these switches the limit law has no density that derive can draw; "
                "derive pmf --plot draws the exact law at any time"
            )
        return _densities(limit, exact, times or _growing(limit), cells, ax)
    assert isinstance(limit, Scaling) and limit.onset is not None  # the rates are numbers
    later = [factor * Fraction(short(limit.onset, 1)) for factor in _LATER]
    return _critical(limit, exact, times or later, cells, ax)


def _critical(
    limit: Scaling, exact: ExactLaw, times: list[Fraction], cells: str, ax: Axes | None
) -> Axes:
    speed = arguments.time(limit.scale / symbols.t)
    width = _EXPONENTIAL_WIDTH if limit.tail is None else _WIDTH
    ax, ends = style.axes(ax), []
    for place, time in enumerate(times):
        scale = float(speed * time)
        law = partial(exact, time, conditioned=True)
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
    x = f"$y = {ratio}$, for $s$ cells of {cells}"
    return style.finish(ax, x, "density of $y$, given any cell", loc="lower left")


def _range(limit: ContinuousLaw | DiscreteLaw) -> tuple[float, float] | None:
    """That holds nearly all of a law with two moments."""
    if len(limit.moments) < 2:
        return None
    mean, square = limit.moments[:2]
    spread = max(
        math.sqrt(abs(float(square - mean**2))), float(mean) / 8 * (limit.name == "degenerate")
    )
    return max(float(mean) - 4 * spread, 0), float(mean) + 4 * spread


def _rounded(time: float, limit: ContinuousLaw | DiscreteLaw) -> Fraction:
    return Fraction(math.ceil(time) if limit.census.whole.generations else short(time, 2))


def _growing(limit: ContinuousLaw) -> list[Fraction]:
    cells = sum(limit.census.dynamics.population.values())
    family = limit.scale * min(limit.mean / cells if limit.mean else 1, 1)
    fast, slow = sampling.time_scales(limit.census.dynamics.model, limit.census.start)
    family /= (
        20 if limit.scale.as_coeff_exponent(symbols.t)[1] > 1 else 1
    )  # errors are of order 1/t
    time, found = fast / 4 + float(max(limit.census.dynamics.switches, default=0)), []
    for size in _SCALES:
        while family.xreplace({symbols.t: sympy.Float(time)}) < size:
            time *= 1.05
        found.append(time)
    later = 1 if limit.regime == "supercritical" else max(3 * slow / found[0], 1)
    return sorted({_rounded(time * later, limit) for time in found})


def _relaxing(limit: DiscreteLaw) -> list[Fraction]:
    spectrum, switches = limit.census.dynamics.spectrum, limit.census.whole.switches
    roots = np.linalg.eigvals(np.array(spectrum.mean_matrix(spectrum.types), dtype=float))
    slowest = min(-roots.real[roots.real < -1e-9 * np.abs(roots).max()], default=1)
    cells = math.log(sum(limit.census.whole.population.values()))
    since = float(max(switches, default=0)) + cells / slowest
    factor = 4 if limit.regime == "critical" else 1
    return sorted({_rounded(since + factor * n / slowest, limit) for n in _LIFETIMES})


def _masses(
    limit: DiscreteLaw, exact: ExactLaw, times: list[Fraction], cells: str, ax: Axes | None
) -> Axes:
    low, high = _range(limit) or (0, 30)
    sizes = np.arange(max(math.floor(low), limit.conditioned), math.ceil(high) + 3)
    law = partial(exact, upto=int(sizes[-1]), digits=None, conditioned=limit.conditioned)
    if sizes[-1] > _MOST_MASSES:
        sizes = np.linspace(sizes[0], sizes[-1], 4 * _DOTS).astype(int)
        law = partial(exact, at=sizes.tolist(), digits=3, conditioned=limit.conditioned)

    def values(time: Fraction | str) -> sampling.Doubles:
        found = law(time)
        return np.nan_to_num(np.array(found.values, dtype=float))[np.isin(found.sizes, sizes)]

    ax = style.axes(ax)
    for place, time in enumerate(times):
        look = style.dotted(place, linewidth=0.8, markevery=max(len(sizes) // 40, 1))
        ax.plot(sizes, values(time), label=f"$t = {style.number(time)}$", **look)
    if limit.mass is None or sizes[-1] > _MOST_MASSES:
        masses = values("inf")
    else:
        size = sympy.Dummy(positive=True)  # s itself stands for whole numbers
        formula = sampling.sampled(
            limit.mass.xreplace({limit.size: size}), size, sizes[sizes >= limit.first]
        )
        before = [float(limit.masses.get(s, 0)) for s in sizes[sizes < limit.first]]
        masses = np.array([*before, *np.nan_to_num(formula)])
    ax.plot(sizes, masses, **style.dashed(0, color="black"), label="limit law")
    ax.set_ylim(bottom=0)
    style.count_along(ax.xaxis)
    given = ", given any cell" if limit.conditioned else ""
    return style.finish(ax, f"number $s$ of cells of {cells}", f"probability{given}")


def _densities(
    limit: ContinuousLaw, exact: ExactLaw, times: list[Fraction], cells: str, ax: Axes | None
) -> Axes:
    """Without a mean, the axes are logarithmic. On a lattice, a mass is spread over its step."""
    low, high = _range(limit) or (0, _WIDTH / 2)
    ax, share = style.axes(ax), 1 - float(limit.atom or 0)
    first = dict.fromkeys([*limit.census.dynamics.cells][:1], 1) or "0"
    early = points(exact(times[0], upto=200, digits=None, start=first))[0].astype(int)
    step = max(np.gcd.reduce(np.diff(early[early > 0])), 1)
    for place, time in enumerate(times):
        scale = float(limit.scale.xreplace({symbols.t: sympy.Rational(time)}))
        law = partial(exact, time, conditioned=limit.atom is None)
        if high * scale <= MAX_CURVE_SIZE:
            found = law(upto=math.ceil(high * scale), digits=None)
            look = style.dotted(place, markevery=0.08, linewidth=1.2)
        else:
            y = np.linspace(low, high, 2 * _DOTS + 1)[1:] - place * (high - low) / (8 * _DOTS)
            found = law(at=[int(s) + k for s in y * scale for k in range(step)], digits=2)
            look = style.dotted(place, markersize=5, linestyle="")
        sizes, values = points(found)
        shown = sizes > low * scale
        heights = values[shown] * scale / (share * step)
        ax.plot(sizes[shown] / scale, heights, label=f"$t = {style.number(time)}$", **look)
    y = np.linspace(low, high, 61)[1:] if limit.moments else sampling.spread(0.02, high, 40)
    if (density := densities(limit, y)) is not None:
        ax.plot(y, density, **style.dashed(0, color="black"), label="limit law")
    elif limit.name == "degenerate":
        ax.axvline(
            float(limit.parameters["value"]), **style.dashed(0, color="black"), label="limit"
        )
    if not limit.moments:
        ax.set(xscale="log", yscale="log")
    else:
        ax.set_ylim(0, None if density is None else min(ax.get_ylim()[1], 1.6 * density.max()))
    scale_name = style.formula(in_decimals(limit.scale, 4))
    given = ", given that it is not 0" if limit.conditioned else ""
    return style.finish(ax, f"$y$ = cells of {cells}, over {scale_name}", f"density of $y${given}")
