"""Hermite's reduction, for a rational function times exp(Q) or 1/sqrt(Q).

Integrating by parts lowers the order of each pole to 1, and the degree at infinity. For exp(Q),
what is left gives Ei if Q is linear, and erf if it is quadratic. For the root of a quadratic it
gives logarithms or inverse circular functions. Both give up at the roots of a cubic factor.
"""

import sympy
from sympy import I, S, exp, sqrt
from sympy.simplify.fu import TR8

from derive.algebra.prover import coefficients, normal_form
from derive.second_order.poles import Pole, find_poles
from derive.second_order.short_forms import any_root, by_function


def _highest_pole(f: sympy.Expr, x: sympy.Symbol) -> Pole | None:
    """Infinity comes last. None if some poles were not found."""
    if (poles := find_poles(f, x)).unsolved:
        return None
    return max(poles.finite, key=lambda p: p.order, default=poles.infinity)


def times_exponential(f: sympy.Expr, exponent: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    slope = sympy.Poly(exponent.diff(x), x)
    done = special = S.Zero
    while f != 0:
        if (pole := _highest_pole(f, x)) is None:
            return None
        (c,), h, k = pole.series(1), x - pole.point, pole.order
        if pole.point != sympy.oo and k == 1:
            if slope.degree() > 0:
                return None
            special += c * exp(exponent.subs(x, pole.point)) * sympy.Ei(slope.LC() * h)
            f = normal_form(f - c / h)
        elif pole.point == sympy.oo and k < slope.degree():
            if slope.degree() > 1:
                return None
            return normal_form(done) * exp(exponent) + c * _gaussian(exponent, x)
        else:
            far = pole.point == sympy.oo
            part = c * x ** (k - slope.degree()) / slope.LC() if far else c * h ** (1 - k) / (1 - k)
            done, f = done + part, normal_form(f - part.diff(x) - part * slope.as_expr())
    return normal_form(done) * exp(exponent) + special


def _gaussian(exponent: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    a, b, c = sympy.Poly(exponent, x).all_coeffs()
    kind, k = (sympy.erfi, sqrt(a)) if a.is_positive else (sympy.erf, sqrt(-a))
    return sqrt(sympy.pi) / (2 * k) * exp(c - b**2 / (4 * a)) * kind(k * (x + b / (2 * a)))


def of_waves(f: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """For sums of x^n exp(a x) cos(b x + c), as products of sines and cosines are.

    >>> x = sympy.Symbol("x", real=True)
    >>> of_waves(4 * x * sympy.cos(x) ** 2, x)
    x**2 + x*sin(2*x) + cos(2*x)/2
    """
    waves = [call for call in f.atoms(sympy.sin, sympy.cos) if call.has(x)]
    if not waves or not f.is_polynomial(*waves) or any(w.args[0].diff(x).has(x) for w in waves):
        return None
    total = S.Zero
    for term, weight in by_function(sympy.expand(_as_sums(sympy.expand(f))), x).items():
        wave, rest = term.as_independent(sympy.sin, sympy.cos, as_Add=False)[::-1]
        growth = sympy.Mul(*(g for g in sympy.Mul.make_args(rest) if g.func == exp))
        a, p = normal_form(growth.diff(x) / growth), rest / growth
        if a.has(x) or not p.is_polynomial(x):
            return None
        square = normal_form(-wave.diff(x, 2) / wave)
        if a == 0 and square == 0:
            total += weight * sympy.Poly(p, x).integrate().as_expr()
            continue
        while p != 0:
            wave = (a * wave - wave.diff(x)) / (a**2 + square)
            total, p = total + weight * p * wave * growth, -p.diff(x)
    return total


def _as_sums(products: sympy.Expr) -> sympy.Expr:
    while (sums := sympy.expand(TR8(products))) != products:
        products = sums
    return products


def over_root(f: sympy.Expr, square: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """The integral of f/sqrt(square), for a quadratic.

    >>> x = sympy.Symbol("x", real=True)
    >>> over_root(2 - 2 * x**2, 1 - x**2, x)
    x*sqrt(1 - x**2) + asin(x)
    """
    done = rest = S.Zero
    slope, f = square.diff(x), normal_form(f)
    while f != 0:
        if (pole := _highest_pole(f, x)) is None:
            return None
        (c,), h, k = pole.series(1), x - pole.point, pole.order
        if pole.point == sympy.oo and k == 0:
            rest += c * _arc(square, x)
            break
        if pole.point == sympy.oo:
            part = 2 * c * x ** (k - 1) / (k * slope.diff(x))
        elif (height := normal_form(square.subs(x, pole.point))) == 0:
            part = c * h**-k / ((S.Half - k) * slope.subs(x, pole.point))
        elif k > 1:
            part = c * h ** (1 - k) / ((1 - k) * height)
        elif pole.point.has(I):
            return None
        else:
            inverse, size = (sympy.atan, -height) if height.is_negative else (sympy.atanh, height)
            tangent = normal_form(height + slope.subs(x, pole.point) * h / 2)
            angle = inverse(tangent / (any_root(size) * sqrt(square)))
            rest += (1 if height.is_negative else -1) * c * angle / any_root(size)
            f = normal_form(f - c / h)
            continue
        done, f = done + part, normal_form(f - part.diff(x) * square - part * slope / 2)
    return normal_form(done) * sqrt(square) + rest


def _arc(square: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The integral of 1/sqrt(square)."""
    c, b, a = coefficients(square, x)
    discriminant, slope = normal_form(b**2 - 4 * a * c), 2 * a * x + b
    if a.is_negative:
        return -sympy.asin(normal_form(slope / sqrt(discriminant))) / sqrt(-a)
    if discriminant.is_negative:
        return sympy.asinh(normal_form(slope / sqrt(-discriminant))) / sqrt(a)
    return sympy.log((slope + 2 * sqrt(a) * sqrt(square)).primitive()[1]) / sqrt(a)
