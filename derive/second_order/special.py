"""Bases for the equations of Airy, Bessel, Whittaker and Gauss.

Each has several bases. The usual one may be complex, or degenerate, or have a branch point inside
the interval, so all are offered, with penalties, and the caller takes the first that holds.
A Frobenius basis fails where the exponents at its point differ by an integer; the provisos say so.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations, product

import sympy
from sympy import I, Rational, S, hyper

from derive.algebra.prover import NotEvaluable, enclose, kummer_u, normal_form
from derive.second_order.basis import Basis, Pair, Proviso, z
from derive.second_order.charts import Chart
from derive.second_order.hypergeometric_names import Parameters, is_pole, simplest
from derive.second_order.poles import Pole
from derive.second_order.short_forms import any_root

_QUARTER = Rational(1, 4)


def airy(chart: Chart) -> Basis:
    """u'' = z u, where z is linear in x."""
    slope = chart.poles.infinity.series(1)[0]
    size = chart.positive(slope)
    scale = slope / size * size ** Rational(1, 3)
    f, g = (sympy.airyai(z), sympy.airybi(z)), (sympy.airyaiprime(z), sympy.airybiprime(z))
    argument = scale * normal_form(chart.invariant / slope)
    return Basis("Airy", f, g, S.Zero, S.One, z, z).pulled_back(z, argument, chart.x)


def bessel(chart: Chart, b: sympy.Expr, c: sympy.Expr) -> Iterator[Basis]:
    """u'' = (b/x + c/x^2) u."""
    x, nu, size = chart.x, chart.positive(any_root(1 + 4 * c)), chart.positive(b)
    nu, modified = simplest(nu), size == b
    kinds = (sympy.besseli, sympy.besselk) if modified else (sympy.besselj, sympy.bessely)
    invariant = (1 if modified else -1) + (nu**2 - _QUARTER) / z**2
    for step in (-1, 1):
        signs = (1, -1) if modified else (-step, -step)
        g1, g2 = (sign * kind(nu + step, z) for sign, kind in zip(signs, kinds, strict=True))
        f = (kinds[0](nu, z), kinds[1](nu, z))
        basis = Basis("Bessel", f, (g1, g2), (S.Half + step * nu) / z, S.One, z, invariant)
        yield basis.pulled_back(z, 2 * any_root(size) * sympy.sqrt(x), x)
    if not nu.is_integer:
        known = Parameters(chart.region.taken)
        f, g = known.frobenius([], known.named(1 - nu), b * x, x**nu)
        drift, proviso = (1 - nu) / (2 * x), (Proviso(nu, "an integer"),)
        invariant = 1 / z + c / z**2
        basis = Basis("Bessel", f, g, drift, 1 / x, b * x, invariant, proviso, 3, known.names)
        yield _regular_at_zero(basis, chart)


def whittaker(chart: Chart, a: sympy.Expr, b: sympy.Expr, c: sympy.Expr) -> Iterator[Basis]:
    """u'' = (a + b/x + c/x^2) u."""
    x, family = chart.x, "confluent hypergeometric"
    gap, rate = (chart.positive(any_root(square)) for square in (1 + 4 * c, 4 * a))
    for k in (rate, -rate):
        kappa, argument = normal_form(-b / k), k * x
        invariant = _QUARTER - kappa / z + c / z**2
        if not gap.is_integer:
            known = Parameters(chart.region.taken)
            p, q = map(known.named, ((1 - gap) / 2 - kappa, 1 - gap))
            f, g = known.frobenius([p], q, argument, x ** (1 - q))
            drift, proviso = (1 - gap) / (2 * x) - k / 2, (Proviso(1 - q, "an integer"),)
            basis = Basis(
                family, f, g, drift, 1 / x, argument, invariant, proviso, _degeneracy_penalty(gap)
            )
            yield _regular_at_zero(replace(basis, names=known.names), chart)
        if not is_pole((1 + gap) / 2 - kappa):
            known = Parameters(chart.region.taken)
            p, q = map(known.named, ((1 + gap) / 2 - kappa, 1 + gap))
            f = (known.series([p], [q], argument), kummer_u(p, q, argument))
            g = (known.series([p + 1], [q + 1], argument) / q, -kummer_u(p + 1, q + 1, argument))
            provisos = tuple(Proviso(value, "0 or a negative integer") for value in (p, q))
            drift, penalty = (1 + gap) / (2 * x) - k / 2, 0.5 if k == rate else 3
            yield Basis(
                family, f, g, drift, p * k, argument, invariant, provisos, penalty, known.names
            )


def gauss(chart: Chart) -> Iterator[Basis]:
    """Three regular singular points, which are sent to 0, 1 and infinity in every order."""
    singular = chart.poles.singular
    gaps = {pole: chart.positive(pole.exponent_difference) for pole in singular}
    orders = sorted(
        permutations(singular), key=lambda o: _argument_penalty(chart, {cross_ratio(chart, o)})
    )
    for order, sign in product(orders, (1, -1)):
        lam, mu, nu = (gaps[pole] for pole in order)
        if sign > 0 or mu != 0:
            yield from _gauss_bases(chart, order, lam, sign * mu, nu)


def distance(chart: Chart, pole: Pole) -> sympy.Expr:
    return S.One if pole.point == sympy.oo else chart.x - pole.point


def cross_ratio(chart: Chart, poles: tuple[Pole, ...]) -> sympy.Expr:
    """The Moebius function that is 0, 1 and infinity at these three."""
    zero, one, far = poles
    ratio = distance(chart, zero) / distance(chart, far)
    return (
        ratio if one.point == sympy.oo else ratio * normal_form(1 / ratio.subs(chart.x, one.point))
    )


def _gauss_bases(
    chart: Chart, poles: tuple[Pole, ...], lam: sympy.Expr, mu: sympy.Expr, nu: sympy.Expr
) -> Iterator[Basis]:
    x, xi = chart.x, cross_ratio(chart, poles)
    top, bottom = distance(chart, poles[0]), distance(chart, poles[2])
    speed = normal_form(xi.diff(x))

    def power(exponent: sympy.Expr) -> sympy.Expr:
        return chart.off_the_cut(top) ** exponent * chart.off_the_cut(bottom) ** -exponent

    def start(sign: int) -> tuple[Parameters, list[sympy.Expr]]:
        known, c = Parameters(chart.region.taken), 1 + sign * lam
        return known, [known.named(p) for p in ((c + mu + nu) / 2, (c + mu - nu) / 2, c)]

    def basis(f: Pair, g: Pair, provisos: list[Proviso], penalty: float) -> Basis:
        drift = (known.value(c) / xi + (1 + mu) / (xi - 1)) * speed / 2 - speed.diff(x) / (
            2 * speed
        )
        arguments = {call.argument for call in sympy.Tuple(*f).atoms(hyper)}
        gain, total = normal_form(speed / xi), penalty + _argument_penalty(chart, arguments)
        family, invariant = "Gauss hypergeometric", _gauss_invariant(a, b, c)
        return Basis(family, f, g, drift, gain, xi, invariant, (*provisos,), total, known.names)

    if not lam.is_integer:
        known, (a, b, c) = start(-1)
        f, g = known.frobenius([a, b], c, xi, power(1 - c))
        yield _regular_at_zero(
            basis(f, g, [Proviso(1 - c, "an integer")], _degeneracy_penalty(lam)), chart
        )
    known, (a, b, c) = start(1)
    poles_at = (a, c - b, c, a - b + 1)
    values = [normal_form(known.value(p)) for p in poles_at]
    if not any(map(is_pole, values[:2])):
        # One solution from 0 and one from infinity: no logarithm is needed at either.
        e, d, outer = a - c + 1, a - b + 1, power(-a)
        f = (known.series([a, b], [c], xi), outer * known.series([a, e], [d], 1 / xi))
        g = (
            a * b / c * xi * known.series([a + 1, b + 1], [c + 1], xi),
            -a * outer * known.series([a + 1, e], [d], 1 / xi),
        )
        penalty = 0.5 + sum(not (p.is_number or p.is_positive) for p in values) / 8
        yield basis(f, g, [Proviso(p, "0 or a negative integer") for p in poles_at], penalty)


def _gauss_invariant(a: sympy.Expr, b: sympy.Expr, c: sympy.Expr) -> sympy.Expr:
    at_zero, at_one = (simplest(gap**2 - 1) for gap in (1 - c, c - a - b))
    between = simplest((a - b) ** 2 - 1 - at_zero - at_one)
    return at_zero / (4 * z**2) + at_one / (4 * (z - 1) ** 2) + between / (4 * z * (z - 1))


def _regular_at_zero(basis: Basis, chart: Chart) -> Basis:
    """Without the 0/0 of z/z, unless z is an exponential: then z d/dz is the simpler."""
    if chart.in_t(chart.x).has(sympy.exp):
        return basis
    first, second = (normal_form(basis.gain * part) for part in basis.g)
    return replace(basis, g=(first, second), gain=S.One)


def _degeneracy_penalty(gap: sympy.Expr) -> float:
    """How likely it is that values of the parameters make the gap an integer."""
    return 0 if gap.is_number else 3 if gap.is_rational_function() else 0.9


def _argument_penalty(chart: Chart, arguments: set[sympy.Expr]) -> float:
    """A penalty for arguments that lie on the cut, or that round to 1 at large times."""
    region, in_t = chart.region, [chart.in_t(argument) for argument in arguments]
    if sympy.Tuple(*in_t).has(I):
        return 4
    try:
        by_sample = zip(*map(region.values, in_t), strict=True)
        on_cut = sum(any(value.real > 1 for value in values) for values in by_sample)
        far = [
            enclose(1 - argument, {**sample.values, region.t: sample.inside + 10**4 * way})
            for argument in in_t
            for sample in region.samples
            for way, end in zip((-1, 1), sample.ends, strict=True)
            if end * way == float("inf")
        ]
    except NotEvaluable:
        return 4
    return 3 * on_cut / len(region.samples) + any(abs(value) < 1e-3 for value in far)
