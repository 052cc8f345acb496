"""The laws of rare mutation and of the progeny, over the exact numbers."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import sympy
from flint import acb
from matplotlib.axes import Axes
from scipy.optimize import brentq

from derive.algebra.prover.ball_values import enclose
from derive.algebra.rounding import short
from derive.algebra.symbols import t
from derive.errors import InputError
from derive.numerics.pmf import Distribution, pmf
from derive.plots import sampling, style
from derive.plots.sampling import Doubles
from derive.plots.sizes import points
from derive.results.laws.census import Census
from derive.results.laws.mutants.mutant_shapes import MutantCount, MutantSize
from derive.results.laws.progeny.progeny_law import Progeny

_MUTATIONS = (1, 4, 16)
_TYPICAL_SIZES = (5, 200)
_MUTANTS, _PROGENY = 200, 300  # the largest sizes that are drawn
_WIDTH = 100  # of the range of y, on either side of its typical value
_NODES, _RADIUS = 1024, 0.985  # of Cauchy's circle
_TALBOT_NODES = 16
_BITS = 100


def mutant_count(law: MutantCount, times: Sequence[Fraction], ax: Axes) -> Axes:
    """At these times, or else at those at which a few numbers of mutations are expected."""
    census, formula = law.census, style.dashed(0, color="black", linewidth=1)
    for place, time in enumerate(times or _times_of(law.mutations, _MUTATIONS)):
        exact = _exact(census, time, _MUTANTS)
        sizes, values = points(exact)
        label = f"$m = {style.number(float(law.mutations.subs(t, time)), 2)}$"
        look = style.dotted(place, linestyle="", markevery=0.035)
        ax.loglog(sizes[sizes > 0], values[sizes > 0], label=label, **look)
        if law.gf is None:
            masses = np.array([float(mass.subs(t, time)) for mass in law.masses.values()])
        else:
            masses = _coefficients(law.gf.subs(t, time), law.x)[: _MUTANTS + 1]
        ax.plot(np.arange(1, len(masses)), sampling.drawable(masses[1:]), **formula)
    ax.plot([], [], label="limit law", **formula)
    ax.set_ylim(bottom=max(ax.get_ylim()[0], 1e-7))
    return style.finish(ax, f"number $s$ of cells of {style.types(census.counted)}", "probability")


def mutant_size(law: MutantSize, times: Sequence[Fraction], ax: Axes) -> Axes:
    """The chance of exceeding each scaled size, at times at which the typical size is large."""
    census, typical = law.census, float(law.typical)
    for place, time in enumerate(times or _times_of(law.typical * law.scale, _TYPICAL_SIZES)):
        scale = float(law.scale.subs(t, time))
        most = min(math.ceil(_WIDTH * typical * scale), _WIDTH * _TYPICAL_SIZES[-1] * 5)
        exact = _exact(census, time, most)
        beyond = (1 - np.nancumsum(exact.values)) / (1 - float(law.atom or 0))
        sizes = np.unique(sampling.spread(1, most, 25).astype(int))
        look = style.dotted(place, linestyle="", label=f"$t = {style.number(time)}$")
        ax.semilogx(sizes / scale, beyond[sizes], **look)
    assert law.transform is not None
    y = sampling.spread(typical / _WIDTH, typical * _WIDTH, 40)
    curve = [_inverse((1 - law.transform) / law.p, law.p, value) for value in y]
    ax.plot(y, curve, **style.dashed(0, color="black"), label="limit law")
    ax.set_ylim(0, 1.02)
    across = f"$y$, the cells of {style.types(census.counted)} over {style.formula(law.scale)}"
    return style.finish(ax, across, "chance of exceeding $y$")


def progeny(law: Progeny, ax: Axes) -> Axes:
    """The masses, computed from the backward equations, beside the formula and its tail."""
    whole, step = law.census.whole, law.period or 1
    sizes = law.first + step * np.unique(sampling.spread(1, _PROGENY, 40).astype(int) - 1)
    exact = pmf(whole.model, "inf", int(sizes[-1]), of="progeny", start=whole.cells, digits=None)
    values = sampling.drawable(np.asarray(exact.values)[sizes])
    ax.loglog(sizes, values, "o", color="black", markersize=3, label="computed")
    limits = ax.get_ylim()
    if law.mass is not None:
        shown = sizes[np.isfinite(values)]
        masses = [float(law.mass.subs(law.size, int(size)).doit()) for size in shown]
        ax.plot(shown, sampling.drawable(masses), **style.dashed(0), label="formula")
    if law.tail is not None:
        tail = sampling.sampled(law.tail, law.size, map(float, sizes))
        ax.plot(sizes, sampling.drawable(tail), **style.dashed(1), label="tail")
    ax.set_ylim(limits)
    return style.finish(ax, "number $s$ that ever live", "probability")


def _exact(census: Census, time: Fraction, most: int) -> Distribution:
    start = census.whole.cells or None
    return pmf(census.whole.model, time, most, of=census.counted, start=start, digits=None)


def _times_of(growing: sympy.Expr, levels: Sequence[int]) -> list[Fraction]:
    """To four digits."""

    def excess(time: float, level: int) -> float:
        return float(sympy.log(growing.subs(t, time) / level))

    first, last = 1e-9, 1e-9
    while excess(last, levels[-1]) < 0:
        last *= 4
    found = [brentq(excess, first, last, args=(n,)) for n in levels if excess(first, n) < 0]
    if not found:
        raise InputError("the mutations are too frequent for a plot of their limit law")
    return [Fraction(short(time, 4)) for time in found]


def _values(formula: sympy.Expr, name: sympy.Symbol, places: np.ndarray) -> np.ndarray:
    return np.array([complex(enclose(formula, {name: acb(complex(z))}, _BITS)) for z in places])


def _coefficients(gf: sympy.Expr, x: sympy.Symbol) -> Doubles:
    half = _RADIUS * np.exp(-2j * np.pi * np.arange(_NODES // 2 + 1) / _NODES)
    return np.fft.irfft(_values(gf, x, half)) / _RADIUS ** np.arange(_NODES)


def _inverse(transform: sympy.Expr, p: sympy.Symbol, y: float) -> float:
    """Bromwich's integral, by the midpoint rule on Talbot's contour."""
    angle = np.pi * (np.arange(_TALBOT_NODES) + 0.5) / _TALBOT_NODES
    reach, cot = 0.4 * _TALBOT_NODES / y, 1 / np.tan(angle)
    places, slope = reach * angle * (cot + 1j), 1 + 1j * (angle + (angle * cot - 1) * cot)
    return float(reach * np.mean(np.exp(y * places) * _values(transform, p, places) * slope).real)
