"""Changes of variable that make an equation in normal form rational.

With x = x(t) and v = u/sqrt(x'), the equation v'' = r v becomes u'' = R u, where

    R = (r + {x, t}/2)/x'^2

and {x, t} is the Schwarzian derivative. For r = exp(t) the variable x = exp(t) gives
R = 1/x - 1/(4 x^2), which is Bessel's equation. This is Liouville's transformation. The variables
that are tried are powers, exponentials, logarithms and circular functions of a linear argument,
and one that makes R constant. For any other r there is no chart.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import combinations

import sympy
from sympy import Rational, S, cos, exp, log, sin
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from derive.algebra.circular import (
    angles_in,
    by_sine_and_cosine,
    common_angle,
    common_unit,
    variables,
)
from derive.algebra.prover import coefficients, normal_form
from derive.second_order.arbitrary import is_arbitrary
from derive.second_order.basis import Basis
from derive.second_order.poles import Poles, find_poles
from derive.second_order.real_integrals import integral_in_t
from derive.second_order.region import Region
from derive.second_order.short_forms import constant_value
from derive.second_order.singularities import singularities

MAX_DEGREE = 60
_QUARTER = Rational(1, 4)


@dataclass(frozen=True)
class Chart:
    """u'' = invariant(x) u. Each step gives one variable in terms of the next, ending with t."""

    x: sympy.Symbol
    invariant: sympy.Expr
    region: Region
    steps: tuple[tuple[sympy.Symbol, sympy.Expr, sympy.Symbol], ...] = ()

    @cached_property
    def poles(self) -> Poles:
        return find_poles(self.invariant, self.x)

    @cached_property
    def refined(self) -> list["Chart"]:
        return refinements(self)

    @property
    def is_fuchsian(self) -> bool:
        """Whether all its singular points are regular. No change of variable alters that."""
        orders = [order for _, order in self.poles.unsolved]
        return all(pole.is_regular for pole in self.poles.singular) and max(orders, default=0) <= 2

    def then(self, new: sympy.Symbol, value: sympy.Expr, invariant: sympy.Expr) -> "Chart":
        steps = ((new, value, self.x), *self.steps)
        return replace(self, x=new, invariant=normal_form(invariant), steps=steps)

    def in_t(self, expr: sympy.Expr) -> sympy.Expr:
        return reduce(lambda e, step: e.xreplace({step[0]: step[1]}), self.steps, expr)

    def positive(self, expr: sympy.Expr) -> sympy.Expr:
        """Its opposite if it is negative beside the initial point. Either must do."""
        return -expr if self.region.sign(self.in_t(expr)) == -1 else expr

    def off_the_cut(self, expr: sympy.Expr) -> sympy.Expr:
        """A constant multiple of it, to take a power or the logarithm of."""
        return expr / self.region.unit(self.in_t(expr))

    def pull_back(self, basis: Basis) -> Basis:
        basis = reduce(lambda b, step: b.pulled_back(*step), self.steps, basis)
        names = {name: self.region.without_moduli(value) for name, value in basis.names.items()}
        return replace(basis, names=names)

    def moved(self, zero: sympy.Expr, pole: sympy.Expr) -> "Chart":
        """In the positive variable that a Moebius map sends to 0 and infinity at these points."""
        x, y = self.x, sympy.Dummy("x", positive=True)
        top, bottom = (S.One if point == sympy.oo else x - point for point in (zero, pole))
        value = self.positive(top / bottom)
        ratio = y if value == top / bottom else -y
        if pole == sympy.oo:
            inverse = zero + ratio
        else:
            inverse = pole + (1 / ratio if zero == sympy.oo else (pole - zero) / (ratio - 1))
        return self.then(y, value, self.invariant.xreplace({x: inverse}) * inverse.diff(y) ** 2)

    def in_a_power(self) -> "Chart | None":
        """In x^m with m as large as can be, if that makes the equation rational."""
        x, w = self.x, sympy.Dummy("x", positive=True)
        found = _common_power(x**2 * self.invariant + _QUARTER, x, w)
        if found is None:
            return None
        m, function = found
        return self.then(w, x**m, (function / m**2 - _QUARTER) / w**2)


def rational_charts(r: sympy.Expr, region: Region, speeds: list[sympy.Expr]) -> list[Chart]:
    """Charts in which v'' = r v is rational. `speeds` are values of dx/dt worth a try."""
    t = region.t
    exponential = normal_form(r, circular=True)
    if is_arbitrary(exponential):
        found = []
    elif exponential.is_rational_function(t):
        found = [Chart(t, exponential, region)]
        if _degree(found[0]) > MAX_DEGREE:
            centred = (found[0].moved(centre, sympy.oo) for centre in _centres(found[0]))
            found = list(filter(None, map(Chart.in_a_power, centred)))
    elif (r := normal_form(r)).has(TrigonometricFunction):
        found = sorted(_circular(Chart(t, r, region)), key=lambda c: (_folds(c), _degree(c)))
    else:
        found = list(_exponential_or_power(Chart(t, exponential, region)))
    if not (found and not found[0].invariant.has(found[0].x)):
        found += _constant(Chart(t, r, region), speeds)
    return [chart for chart in found if _degree(chart) <= MAX_DEGREE]


def refinements(chart: Chart) -> list[Chart]:
    """The chart, and those that a Moebius map and a power make of it."""
    if not chart.invariant.has(chart.x):
        return []
    poles, oo = chart.poles, sympy.oo
    points = [pole.point for pole in poles.finite]
    pairs = [(centre, oo) for centre in dict.fromkeys([*points, *_centres(chart)])]
    if len(poles.singular) in (2, 4):
        pairs += combinations(points, 2)
    found = [chart]
    if len(poles.singular) == len(points) == 1:
        return found + refinements(chart.moved(oo, points[0]))
    for zero, pole in pairs if len(points) <= 6 else ():
        others = (p for p in poles.singular if p.point not in (zero, pole))
        alike = Counter(p.order + 4 * (p.point == oo) for p in others)
        if math.gcd(*alike.values()) == 1 and not poles.unsolved:
            continue  # a rotation about the pair moves each singular point to another of its order
        power = chart.moved(zero, pole).in_a_power()
        if power and power.steps[0][1] != power.steps[0][2]:
            found.append(power)
    return found


def _degree(chart: Chart) -> int:
    return max(len(coefficients(part, chart.x)) - 1 for part in sympy.fraction(chart.invariant))


def _folds(chart: Chart) -> bool:
    """Whether its variable turns back, or has a pole, inside the interval."""
    t = chart.region.t
    return not chart.region.avoids(singularities(1 / chart.in_t(chart.x).diff(t), t))


def _centres(chart: Chart) -> Iterator[sympy.Expr]:
    """A centre of symmetry is the mean of the poles, or if there are none, of the zeros."""
    for part in reversed(sympy.fraction(chart.invariant)):
        if part.has(chart.x):
            *rest, second, lead = coefficients(part, chart.x)
            yield normal_form(-second / (lead * (len(rest) + 1)))
            return


def _common_power(
    expr: sympy.Expr, x: sympy.Symbol, w: sympy.Symbol
) -> tuple[sympy.Expr, sympy.Expr] | None:
    """(m, f) such that the expression is a rational function f of w = x^m."""
    parts = []
    for part in sympy.fraction(normal_form(expr)):
        if part.is_polynomial(x):
            parts.append([(c, S(k)) for k, c in enumerate(coefficients(part, x)) if c != 0])
            continue
        terms = sympy.Add.make_args(sympy.expand(part, power_exp=False, log=False))
        split = [term.as_independent(x, as_Add=False) for term in terms]
        parts.append([(c * f.subs(x, 1), normal_form(x * f.diff(x) / f)) for c, f in split])
        if any(power.has(x) for _, power in parts[-1]):
            return None
    lowest = parts[1][0][1]
    gaps = {p: normal_form(p - lowest) for part in parts for _, p in part}
    unit = next((gap for gap in gaps.values() if gap != 0), S.One)
    ratios = {p: normal_form(gap / unit) for p, gap in gaps.items()}
    if not all(ratio.is_Rational for ratio in ratios.values()):
        return None
    step = common_unit(ratios.values()) or S.One
    step *= -1 if (step * unit).could_extract_minus_sign() else 1
    if any(abs(ratio / step) > MAX_DEGREE for ratio in ratios.values()):
        return None
    top, bottom = (sum(c * w ** (ratios[p] / step) for c, p in part) for part in parts)
    return step * unit, top / bottom


def _exponential_or_power(chart: Chart) -> Iterator[Chart]:
    t, r, x = chart.x, chart.invariant, sympy.Dummy("x", positive=True)
    bases = {p.base for p in r.atoms(sympy.Pow) if not p.exp.is_Integer}
    bases |= {call.args[0] for call in r.atoms(log)}
    lines = {
        line
        for base in bases
        for line, _ in (f.as_base_exp() for f in sympy.Mul.make_args(base))
        if line.has(t) and not line.diff(t).has(t)
    }
    if not lines:
        invariant = (r.xreplace({t: log(x)}) - _QUARTER) / x**2
        if power := chart.then(x, exp(t), invariant).in_a_power():
            yield power
    for line in sorted(lines, key=sympy.default_sort_key):
        root = normal_form(t - line / line.diff(t))
        moved = chart.moved(root, sympy.oo)
        if power := moved.in_a_power():
            yield power
        s = sympy.Dummy("x", real=True)
        invariant = (moved.x**2 * moved.invariant + _QUARTER).xreplace({moved.x: exp(s)})
        logarithmic = moved.then(s, log(moved.x), invariant)
        if logarithmic.invariant.is_rational_function(s):
            yield logarithmic
        elif r.has(log) and not any(call.has(s) for call in logarithmic.invariant.atoms(log, exp)):
            yield from _exponential_or_power(logarithmic)


def _circular(chart: Chart) -> Iterator[Chart]:
    t, r = chart.x, chart.invariant
    angles = [angle for angle in angles_in(r) if angle.has(t)] or [t]
    speeds = [angle.diff(t) for angle in angles]
    if speeds[0].has(t) or (unit := common_angle(speeds)) is None:
        return
    widest = angles[0] * normal_form(unit / speeds[0])
    theta, x = sympy.Dummy(real=True), sympy.Dummy("x", real=True)
    for angle in (widest, widest / 2):
        k = angle.diff(t)
        in_theta = r.xreplace({t: (theta - angle.subs(t, 0)) / k}).replace(
            lambda e: isinstance(e, TrigonometricFunction),
            lambda e: by_sine_and_cosine(e.func, sympy.expand(e.args[0])),
        )
        for function, sine, cosine in variables(x):
            speed = by_sine_and_cosine(function, theta).diff(theta)
            invariant = transformed(in_theta / k**2, speed**2, theta)
            new = chart.then(
                x, function(angle), invariant.xreplace({sin(theta): sine, cos(theta): cosine})
            )
            if not new.invariant.has(theta) and new.invariant.is_rational_function(x):
                yield new


def transformed(r: sympy.Expr, square: sympy.Expr, t: sympy.Symbol) -> sympy.Expr:
    """R, for a variable with (dx/dt)^2 = square."""
    bend = normal_form(square.diff(t) / (2 * square))
    return (r + bend.diff(t) / 2 - bend**2 / 4) / square


def _constant(chart: Chart, speeds: list[sympy.Expr]) -> Iterator[Chart]:
    """A variable of any kind in which the equation has constant coefficients."""
    t = chart.x
    for speed in (each.as_independent(t, as_Add=False)[1] for each in speeds if each.has(t)):
        ratio = transformed(chart.invariant, speed**2, t)
        if not chart.region.varies(ratio) and (invariant := constant_value(ratio, t)) is not None:
            yield chart.then(
                sympy.Dummy("x", real=True), integral_in_t(speed, chart.region), invariant
            )
            return
