"""Integrals of rational functions of x, or of exp(k x), by partial fractions.

It gives up where a pole is not real, or is a root of a factor of degree 3 or more.

>>> x, k = sympy.symbols("x k", positive=True)
>>> by_partial_fractions(1 / (1 + sympy.exp(k * x)), x)
x - log(exp(k*x) + 1)/k
"""

import sympy
from sympy import S, exp

from derive.algebra.prover import coefficients, is_zero, normal_form
from derive.second_order.circular import common_unit
from derive.second_order.poles import find_poles

_HIGHEST_POWER = 12  # of exp(k x)


def by_partial_fractions(integrand: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    if integrand.is_rational_function(x):
        return _of_rational(normal_form(integrand), x)
    z = sympy.Dummy(positive=True)
    if (change := in_one_exponential(integrand, x, z)) is None:
        return None
    k, f = change
    found = _of_rational(normal_form(f / (k * z)), z)
    return found and found.xreplace({sympy.log(z): k * x}).xreplace({z: exp(k * x)})


def in_one_exponential(
    expr: sympy.Expr, x: sympy.Symbol, z: sympy.Symbol
) -> tuple[sympy.Expr, sympy.Expr] | None:
    """(k, f) such that the expression is a rational function f of z = exp(k x)."""
    calls = [call for call in sympy.ordered(expr.atoms(exp)) if call.has(x)]
    rates = [normal_form(call.exp.diff(x)) for call in calls]
    if not rates or any(rate.has(x) for rate in rates):
        return None
    ratios = [normal_form(rate / rates[0]) for rate in rates]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    unit = common_unit(ratios)
    if max(map(abs, ratios)) > _HIGHEST_POWER * unit:
        return None
    powers = {
        call: exp(call.exp.xreplace({x: S.Zero})) * z ** (ratio / unit)
        for call, ratio in zip(calls, ratios, strict=True)
    }
    f = expr.xreplace(powers)
    return (unit * rates[0], f) if not f.has(x) and f.is_rational_function(z) else None


def _of_rational(f: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    if f == 0:
        return f
    poles = find_poles(f, x)
    if poles.unsolved or any(pole.point.has(sympy.I) for pole in poles.finite):
        return None
    degree = poles.infinity.order
    whole = enumerate(poles.infinity.series(max(degree + 1, 0)))
    terms = [c * x ** (degree - k + 1) / (degree - k + 1) for k, c in whole]
    for pole in poles.finite:
        *higher, residue = pole.series(pole.order)
        line = sympy.numer(normal_form(x - pole.point))
        slope = coefficients(line, x)[1]
        for k, c in enumerate(higher, start=1 - pole.order):
            terms.append(normal_form(c / k / slope**k) * line**k)
        terms.append(residue * sympy.log(line))
    return sympy.Add(*terms)


def from_zero(integrand: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """The integral of a rational function along the line from 0 to x, proved by differentiating.

    Each logarithm is of a linear function that is 1 at 0, so it meets its cut only behind a pole.
    """
    if (
        not integrand.is_rational_function(x)
        or (found := by_partial_fractions(integrand, x)) is None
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
