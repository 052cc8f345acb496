"""Equations with a solution P(x) exp(integral of theta), for a polynomial P and a rational theta.

This is the first case of Kovacic's algorithm. At each pole of R, theta must begin in one of two
ways. Each choice fixes the degree of P, and leaves a linear system for its coefficients. With two
such solutions the basis is elementary. With one, the other is an integral. It finds none where
the degree of P depends on a parameter, or is past the limit below.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import sympy
from sympy import I, S, cos, log, sin

from derive.algebra.prover import is_zero, normal_form
from derive.second_order.basis import Basis, Pair, z
from derive.second_order.charts import Chart
from derive.second_order.integration.inverse_functions import (
    exp_with_joined_powers,
    with_joined_logarithms,
)
from derive.second_order.poles import Pole
from derive.second_order.real_integrals import (
    lower_limit,
    real_antiderivatives,
    unevaluated,
)
from derive.second_order.short_forms import any_root, real_and_imaginary, size

MAX_POLYNOMIAL_DEGREE = 30
MAX_POLES = 8


@dataclass(frozen=True)
class Exponential:
    """The solution polynomial * exp(exponent)."""

    polynomial: sympy.Expr
    exponent: sympy.Expr
    theta: sympy.Expr  # the derivative of the exponent


def constant(chart: Chart) -> Iterator[Basis]:
    """For u'' = k^2 u, with functions of the distance from the initial point."""
    x, square = chart.x, chart.invariant
    distance = _from_the_start(x, chart)
    k = any_root(-square if square.is_negative else square)
    one, zero, angle = S.One, S.Zero, k * distance
    options: list[tuple[Pair, Pair, sympy.Expr, sympy.Expr]]
    if k == 0:
        options = [((distance, one), (one, zero), zero, one)]
    elif square.is_negative:
        options = [((cos(angle), sin(angle)), (-sin(angle), cos(angle)), zero, k)]
    else:
        options = [((one, sympy.tanh(angle)), (sympy.tanh(angle), one), zero, k)]
        for rate in (2 * k, -2 * k):
            options += [((one, sympy.exp(-(rate * distance))), (one, zero), -rate / 2, rate)]
    for f, g, drift, gain in options:
        yield Basis("elementary", f, g, drift, gain, x, square)


def exponential_solutions(chart: Chart) -> list[Exponential]:
    """Those that are independent, the simplest first."""
    x, found = chart.x, []
    if not chart.invariant.has(x) or len(chart.poles.finite) > MAX_POLES:
        return []
    choices = [_starts(pole, chart) for pole in (chart.poles.infinity, *chart.poles.finite)]
    choices += [_starts_at_roots(factor, order, chart) for factor, order in chart.poles.unsolved]
    for choice in product(*choices):
        degree = -normal_form(sum(weight for weight, _ in choice))
        if degree.is_Integer and 0 <= degree <= MAX_POLYNOMIAL_DEGREE:
            exponent = sympy.expand_mul(sympy.Add(*(part for _, part in choice)))
            theta = normal_form(exponent.diff(x))
            if (polynomial := _polynomial(theta, int(degree), chart)) is not None:
                found.append(Exponential(polynomial, exponent, theta))
    distinct: dict[sympy.Expr, Exponential] = {}
    for one in sorted(found, key=lambda e: (e.theta.has(I), size(e.polynomial), size(e.theta))):
        distinct.setdefault(normal_form(one.theta + one.polynomial.diff(x) / one.polynomial), one)
    return list(distinct.values())


def _starts(pole: Pole, chart: Chart) -> list[Pair]:
    """For each way that theta can begin: its residue, and the integral of its principal part."""
    x, at_infinity = chart.x, pole.point == sympy.oo
    logarithm = S.Zero if at_infinity else _logarithm(pole.point, chart)
    way = -1 if at_infinity else 1
    if pole.is_regular:
        powers = (
            {S.One}
            if pole.order == 1
            else {(1 + pole.exponent_difference) / 2, (1 - pole.exponent_difference) / 2}
        )
        return [(way * power, power * logarithm) for power in sympy.ordered(powers)]
    if pole.order % 2:
        return []
    half = pole.order // 2
    count = half + 2 if at_infinity else half
    series = pole.series(count)
    root: list[sympy.Expr] = []
    for k in range(count):
        known = sum(root[j] * root[k - j] for j in range(1, k))
        root.append(normal_form((series[k] - known) / (2 * root[0])) if k else any_root(series[0]))
    if at_infinity:
        part = sum(c * x ** (half - k + 1) / (half - k + 1) for k, c in enumerate(root[:-1]))
    else:
        h = x - pole.point
        part = sum(c * h ** (k - half + 1) / (k - half + 1) for k, c in enumerate(root[:-1]))
    residues = [(s, way * s * root[-1] + S(half) / 2) for s in (1, -1)]
    return [(residue, s * part + residue * logarithm) for s, residue in residues]


def _starts_at_roots(factor: sympy.Expr, order: int, chart: Chart) -> list[Pair]:
    """The same for all the roots of a factor at once, where they behave alike."""
    x, powers = chart.x, [S.One]
    if order > 2:
        return []
    if order == 2:
        top, bottom = sympy.fraction(normal_form(chart.invariant * (factor / factor.diff(x)) ** 2))
        residue = normal_form(sympy.rem(top, factor, x) / sympy.rem(bottom, factor, x))
        powers = (
            [] if residue.has(x) else [(1 + s * any_root(1 + 4 * residue)) / 2 for s in (1, -1)]
        )
    return [(p * sympy.degree(factor, x), p * log(chart.off_the_cut(factor))) for p in powers]


def _logarithm(point: sympy.Expr, chart: Chart) -> sympy.Expr:
    """log(x - point), up to a constant, with no cut on the real line if the point is off it."""
    p, q = real_and_imaginary(point)
    if q == 0:
        return log(chart.off_the_cut(chart.x - point))
    return log(sympy.expand((chart.x - p) ** 2 + q**2)) / 2 + I * sympy.atan((chart.x - p) / q)


def _polynomial(theta: sympy.Expr, degree: int, chart: Chart) -> sympy.Expr | None:
    x = chart.x
    rest = normal_form(theta.diff(x) + theta**2 - chart.invariant)
    if degree == 0:
        return S.One if rest == 0 else None
    unknowns = [sympy.Dummy() for _ in range(degree)]
    trial = x**degree + sum(c * x**k for k, c in enumerate(unknowns))
    residual = sympy.numer(normal_form(trial.diff(x, 2) + 2 * theta * trial.diff(x) + rest * trial))
    rows = sympy.linear_eq_to_matrix(sympy.Poly(residual, x).coeffs(), unknowns)
    reduced, pivots = sympy.Matrix.hstack(*rows).rref(iszerofunc=is_zero, simplify=normal_form)
    if degree in pivots:
        return None
    found = x**degree + sum(reduced[row, degree] * x**k for row, k in enumerate(pivots))
    return normal_form(found).as_independent(x, as_Add=False)[1]


def _basis(family: str, chart: Chart, f: Pair, drift: sympy.Expr, g: Pair | None = None) -> Basis:
    x = chart.x
    g = g or (normal_form(f[0].diff(x)), normal_form(f[1].diff(x)))
    return Basis(family, f, g, drift, S.One, x, chart.invariant.xreplace({x: z}))


def elementary(chart: Chart, solutions: list[Exponential]) -> Iterator[Basis]:
    """Bases from two exponential solutions, in real form."""
    if len(solutions) < 2:
        return
    first, second = solutions[:2]
    if (first.theta * first.polynomial).has(I) and not chart.invariant.has(I):
        growth, phase = real_and_imaginary(first.exponent)
        p, q = real_and_imaginary(first.polynomial)
        yield waves(chart, (p, q), phase, normal_form(growth.diff(chart.x)))
    for one, other in ((first, second), (second, first)):
        ratio = exp_with_joined_powers(other.exponent - one.exponent, chart.region)
        yield _basis("elementary", chart, (one.polynomial, other.polynomial * ratio), one.theta)


def in_a_root(chart: Chart, b: sympy.Expr, c: sympy.Expr) -> Iterator[Basis]:
    """u'' = (b/x + c/x^2) u. For Bessel's functions of half an odd order, it is so in sqrt(x)."""
    if (any_root(1 + 4 * c) + S.Half).is_Integer:
        w = sympy.Dummy("x", positive=True)
        root = chart.then(w, sympy.sqrt(chart.x), 4 * b + (4 * c + S(3) / 4) / w**2)
        found = exponential_solutions(root)
        for basis in elementary(root, found) if root.invariant.has(w) else constant(root):
            yield basis.pulled_back(*root.steps[0])


def waves(chart: Chart, amplitude: Pair, phase: sympy.Expr, drift: sympy.Expr) -> Basis:
    """The real and imaginary parts of (p + i q) exp(i phase), with the phase 0 at the start."""
    (p, q), x = amplitude, chart.x
    speed, angle = normal_form(phase.diff(x)), _from_the_start(phase, chart)
    if q == 0:
        drift, p = normal_form(drift + p.diff(x) / p), S.One
    gain = speed if q == 0 else S.One
    u, v = (normal_form(part / gain) for part in (p.diff(x) - q * speed, q.diff(x) + p * speed))
    f, g = (
        (a * cos(angle) - b * sin(angle), a * sin(angle) + b * cos(angle))
        for a, b in ((p, q), (u, v))
    )
    return replace(_basis("elementary", chart, f, drift, g), gain=gain)


def _from_the_start(expr: sympy.Expr, chart: Chart) -> sympy.Expr:
    """Less its value at the initial point, if there is one."""
    start = chart.in_t(expr).subs(chart.region.t, chart.region.origin)
    start = start.replace(sympy.Integral, lambda *_: S.Zero)
    return expr - start if start.is_finite and chart.region.is_given else expr


def alone(chart: Chart, v: Exponential) -> Basis:
    """With v in both places: its drift is all of v'/v."""
    drift = normal_form(v.theta + v.polynomial.diff(chart.x) / v.polynomial)
    return _basis("quadrature", chart, (S.One, S.One), drift)


def by_integration(chart: Chart, v: Exponential, closed: bool) -> Basis | None:
    """D'Alembert's reduction of order: the other solution is v times the integral of 1/v^2."""
    x, p, theta, weight = (
        chart.x,
        v.polynomial,
        v.theta,
        exp_with_joined_powers(-2 * v.exponent, chart.region),
    )
    # Integrating by parts removes the double poles at the zeros of p, which have no residue.
    try:
        s = sympy.invert(p.diff(x), p, x) if p.has(x) else S.Zero
    except sympy.polys.polyerrors.NotInvertible:
        return None
    integrand = normal_form((1 - s * p.diff(x)) / p**2 + (s.diff(x) - 2 * s * theta) / p) * weight
    if closed:
        found = real_antiderivatives(integrand, x, chart.off_the_cut)
        area = next((with_joined_logarithms(each, chart.region) for each in found), None)
    else:
        start = chart.in_t(x).subs(chart.region.t, lower_limit(chart.region))
        area = unevaluated(integrand, x, start)
    if area is None:
        return None
    f = (p * area - s * weight, p)
    slope = p.diff(x) * area + normal_form((1 - s * p.diff(x)) / p) * weight
    return _basis("quadrature", chart, f, theta, (slope, p.diff(x)))
