"""Integrals of rational functions, by partial fractions, in real form.

It gives up at the roots of a factor of degree 3 or more, unless that divides x^n - c, for n <= 6.

>>> x = sympy.Symbol("x", positive=True)
>>> by_partial_fractions((2 + x) / (x + x**3), x)
2*log(x) - log(x**2 + 1) + atan(x)
"""

import sympy
from sympy import I, S

from derive.algebra.prover import coefficients, is_zero, normal_form
from derive.second_order.poles import find_poles
from derive.second_order.short_forms import real_and_imaginary

_BINOMIAL_DEGREES = (3, 4, 5, 6)


def by_partial_fractions(f: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    if (f := normal_form(f)) == 0:
        return f
    poles = find_poles(f, x)
    if f.has(I) and any(pole.point.has(I) for pole in poles.finite):
        return None
    degree = poles.infinity.order
    whole = enumerate(poles.infinity.series(max(degree + 1, 0)))
    terms = [c * x ** (degree - k + 1) / (degree - k + 1) for k, c in whole]
    for pole in poles.finite:
        *higher, residue = pole.series(pole.order)
        line = sympy.numer(normal_form(x - pole.point))
        slope = coefficients(line, x)[1]
        parts = [
            normal_form(c / k / slope**k) * line**k
            for k, c in enumerate(higher, start=1 - pole.order)
        ]
        if pole.point.has(I):
            terms += [real_and_imaginary(sympy.Add(*parts))[0], _real_part(residue, pole.point, x)]
        else:
            terms += [*parts, residue * sympy.log(line)]
    for factor, order in poles.unsolved:
        residue = normal_form(f * factor / factor.diff(x))
        if order > 1 or not (roots := _roots_of_binomial(factor, x)):
            return None
        terms += [_real_part(normal_form(residue.subs(x, root)), root, x) for root in roots]
    return sympy.Add(*terms)


def _real_part(residue: sympy.Expr, point: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """That of residue log(x - point), up to a constant. Conjugate poles have the same."""
    (u, v), (p, q) = real_and_imaginary(residue), real_and_imaginary(point)
    if q == 0:
        return u * sympy.log(x - p)
    square = sympy.numer(normal_form((x - p) ** 2 + q**2)).as_independent(x, as_Add=False)[1]
    if q.could_extract_minus_sign():
        q, v = -q, -v
    return u * sympy.log(square) / 2 - v * sympy.atan(normal_form((x - p) / q))


def _roots_of_binomial(factor: sympy.Expr, x: sympy.Symbol) -> list[sympy.Expr]:
    """Those of a factor of x^n - c, where c has a known sign."""
    for n in _BINOMIAL_DEGREES:
        c = normal_form(sympy.rem(x**n, factor, x))
        if not c.has(x) and (c.is_positive or c.is_negative):
            angles = ((2 * k + bool(c.is_negative)) * sympy.pi / n for k in range(n))
            roots = (abs(c) ** (S.One / n) * (sympy.cos(a) + I * sympy.sin(a)) for a in angles)
            return [root for root in roots if is_zero(factor.subs(x, root))]
    return []


def from_zero(integrand: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """The integral of a rational function along the line from 0 to x, proved by differentiating.

    Each logarithm is of a linear function that is 1 at 0, so it meets its cut only behind a pole.
    """
    if (
        not integrand.is_rational_function(x)
        or (found := by_partial_fractions(integrand, x)) is None
        or found.has(sympy.atan)
        or any(call.args[0].diff(x, 2) != 0 for call in found.atoms(sympy.log))
    ):
        return None
    found = found.replace(
        sympy.log,
        lambda g: sympy.log(
            1 + x * normal_form(g.diff(x) / g.xreplace({x: S.Zero})) if g.has(x) else g
        ),
    )
    found -= found.xreplace({x: S.Zero})
    return found if is_zero(found.diff(x) - integrand) else None
