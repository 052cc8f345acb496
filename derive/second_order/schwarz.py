"""Gauss's equation where it is elementary, though no solution has a rational v'/v.

By Schwarz's list that is so if, up to sign and to integers of even sum, the differences of the
exponents are (1/2, 1/2, nu), (1/2, 1/3, 1/3) or (2/3, 1/3, 1/3). Equations that differ by such
integers are contiguous: each solution of one is A v + B v' for a solution v of the other. The rest
of the list, with the groups of the cube and the icosahedron, is algebraic of degree 24 or 60 in the
quotient of two solutions. That stays a 2F1.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import sympy
from sympy import I, Rational, S, sqrt

from derive.algebra.prover import coefficients, is_zero, normal_form
from derive.algebra.tidy import tidy
from derive.second_order.basis import Basis, Pair, z
from derive.second_order.charts import Chart, transformed
from derive.second_order.derivation import fresh_symbols
from derive.second_order.integration.inverse_functions import with_joined_logarithms
from derive.second_order.liouvillian import constant
from derive.second_order.poles import Pole
from derive.second_order.real_integrals import real_antiderivatives
from derive.second_order.special import cross_ratio, distance

MAX_SHIFT = 16  # the sum of the integers
_HALF, _THIRD = S.Half, Rational(1, 3)


def may_be_listed(chart: Chart) -> bool:
    """If not, neither is the same equation in any other chart."""
    gaps = [pole.exponent_difference for pole in chart.poles.singular]
    return sum(bool(gap.is_Rational and not gap.is_Integer) for gap in gaps) >= 2


def elementary_cases(chart: Chart) -> Iterator[Basis]:
    """For a chart with three regular singular points."""
    points, found = chart.poles.singular, []
    for k, odd_one in enumerate(points):
        poles, nu = (*points[:k], *points[k + 1 :], odd_one), odd_one.exponent_difference
        for gaps in ((_HALF, _HALF, nu), (_THIRD, _THIRD, _HALF), (_THIRD, _THIRD, 2 * _THIRD)):
            if not nu.is_Integer and (shifts := _shifts(poles, gaps)) is not None:
                found.append((shifts, poles, gaps))
    for shifts, poles, gaps in sorted(found, key=lambda case: sum(case[0])):
        base = replace(chart, invariant=_invariant(chart, poles, gaps))
        if carried := _contiguity(chart, base.invariant, dict(zip(poles, shifts, strict=True))):
            for basis in (_dihedral if gaps[0] == _HALF else _tetrahedral)(base, poles, gaps[2]):
                basis = replace(basis, penalty=sum(shifts) / (2 * MAX_SHIFT))
                yield _carried(basis, chart, base.invariant, *carried)


def _shifts(poles: tuple[Pole, ...], gaps: tuple[sympy.Expr, ...]) -> tuple[int, ...] | None:
    """The least whole numbers of even sum by which the differences of the exponents are off."""
    options = []
    for pole, gap in zip(poles, gaps, strict=True):
        off = (normal_form(pole.exponent_difference + sign * gap) for sign in (1, -1))
        options.append([abs(int(k)) for k in off if k.is_Integer])
    even = (ks for ks in product(*options) if sum(ks) % 2 == 0 and sum(ks) <= MAX_SHIFT)
    return min(even, key=sum, default=None)


def _invariant(chart: Chart, poles: tuple[Pole, ...], gaps: tuple[sympy.Expr, ...]) -> sympy.Expr:
    """Riemann's: that of the equation with these differences at these points."""
    xi, (lam, mu, nu) = cross_ratio(chart, poles), (gap**2 - 1 for gap in gaps)
    in_xi = lam / xi**2 + mu / (xi - 1) ** 2 + (nu - lam - mu) / (xi * (xi - 1))
    return normal_form(in_xi * xi.diff(chart.x) ** 2 / 4)


def _dihedral(chart: Chart, poles: tuple[Pole, ...], nu: sympy.Expr) -> Iterator[Basis]:
    """The coefficients are constant in an angle, such as asin(x) for the points 1, -1, infinity."""
    x, (first, second, third) = chart.x, (distance(chart, pole) for pole in poles)
    speed = 1 / (third * sqrt(chart.positive(sympy.expand(first * second))))
    square = transformed(chart.invariant, speed**2, x)
    for found in real_antiderivatives(speed, x, chart.off_the_cut):
        angle = with_joined_logarithms(found, chart.region)
        in_angle = chart.then(sympy.Dummy("x", real=True), angle, square)
        for basis in constant(in_angle):
            moved = basis.pulled_back(*in_angle.steps[0])
            drift = normal_form(basis.drift * speed - speed.diff(x) / (2 * speed))
            yield replace(moved, drift=drift, gain=basis.gain * speed)
        return


def _tetrahedral(chart: Chart, poles: tuple[Pole, ...], nu: sympy.Expr) -> Iterator[Basis]:
    """A cube root w removes the points with 1/3, and leaves (1/2, 1/2, 1/2) where w^3 = 1.

    There the quotient of two solutions is tau, with tau^2 = (1 - w)/(2 s + sqrt(3) (1 + w)) and
    s^2 = 1 + w + w^2. The case with 2/3 is one with 1/2, in the square of a variable.
    """
    x, (w,) = chart.x, fresh_symbols("r/q/rho", chart.region.taken)
    if nu == _HALF:
        cube = normal_form(cross_ratio(chart, (poles[0], poles[2], poles[1])))
        odd = sqrt(chart.positive(tidy(1 - cube)))
    else:
        odd = normal_form(2 * cross_ratio(chart, poles) - 1)
        cube, odd = normal_form(1 - odd**2), odd.as_independent(x, as_Add=False)[1]
    if cube.has(I) or (sign := chart.region.sign(chart.in_t(cube))) is None:
        return
    s, rate = sqrt(1 + w + w**2), normal_form(cube.diff(x) / (3 * cube))  # that is w'/w
    # The solutions are tau and 1, over the root of tau', which is a multiple of w'/(odd divisor).
    divisor = sqrt(2 * s + sqrt(3) * (1 + w))
    gain = normal_form(sqrt(3) * odd * rate / (2 * (cube - 1))) * w
    drift = normal_form(odd.diff(x) / odd - rate - rate.diff(x) / rate) / 2
    drift += rate * w * (w + 2) / (4 * s * (s + sqrt(3)))
    names = {w: sign * tidy(sign * cube) ** _THIRD}
    yield Basis("elementary", (odd / s, divisor), (S.One, S.Zero), drift, gain, x, z, names=names)


def _derivative(pair: Pair, invariant: sympy.Expr, x: sympy.Symbol) -> Pair:
    """That of A v + B v', where v'' = invariant v."""
    a, b = pair
    return a.diff(x) + b * invariant, a + b.diff(x)


def _contiguity(
    chart: Chart, base: sympy.Expr, shifts: dict[Pole, int]
) -> tuple[Pair, sympy.Expr] | None:
    """(A, B) and theta, such that exp(integral of theta) (A v + B v') is a solution."""
    x, degree = chart.x, sum(shifts.values()) // 2
    height = degree + 12  # above the degree of any residual
    lines = {x - pole.point: k for pole, k in shifts.items() if pole.point != sympy.oo}
    theta = normal_form(-sum(k / (2 * line) for line, k in lines.items()))
    vanishing = normal_form(sympy.Mul(*lines))
    trials = [(x**k, S.Zero) for k in range(degree + 1)]
    trials += [(S.Zero, vanishing * x**k) for k in range(degree + 2 - len(lines))]
    rest, columns = theta.diff(x) + theta**2 - chart.invariant, []
    for pair in trials:
        slope = _derivative(pair, base, x)
        parts = zip(pair, slope, _derivative(slope, base, x), strict=True)
        residuals = ((c + 2 * theta * b + rest * a) * vanishing**3 for a, b, c in parts)
        padded = ((*coefficients(normal_form(r), x), *[0] * height)[:height] for r in residuals)
        columns.append([entry for half in padded for entry in half])
    for weights in sympy.Matrix(columns).T.nullspace(simplify=normal_form, iszerofunc=is_zero):
        a, b = (normal_form(weights.dot([pair[k] for pair in trials])) for k in (0, 1))
        return (a, b), theta
    return None


def _carried(basis: Basis, chart: Chart, base: sympy.Expr, pair: Pair, theta: sympy.Expr) -> Basis:
    named = replace(basis, argument=chart.x, invariant=chart.invariant.xreplace({chart.x: z}))
    if pair[1] == 0:
        return named

    def applied(a: sympy.Expr, b: sympy.Expr) -> Pair:
        u, v = normal_form(a + b * basis.drift), normal_form(b * basis.gain)
        return u * basis.f[0] + v * basis.g[0], u * basis.f[1] + v * basis.g[1]

    slopes = applied(*_derivative(pair, base, chart.x))
    return replace(named, f=applied(*pair), g=slopes, drift=theta, gain=S.One)
