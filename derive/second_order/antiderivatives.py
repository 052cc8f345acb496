"""The integrals that Riccati equations lead to most often. Others are left to SymPy.

For a rational function times exp(Q), integrating by parts lowers the order of each pole to 1, and
the degree at infinity below that of Q'. What is left gives Ei, if Q is linear, or erf, if Q is
quadratic. A power times the exponential of a power gives 1F1. SymPy finds some of these too, but
takes seconds, or does not return.
"""

import sympy
from sympy import S, exp, sqrt

from derive.proof import at_most, is_zero, normal_form
from derive.second_order.poles import find_poles

INTEGRATION_SECONDS = 1.5
_FEW_TERMS = 4
_AWKWARD = (sympy.Integral, sympy.meijerg, sympy.Piecewise, sympy.RootSum, sympy.polar_lift)


def antiderivative(integrand: sympy.Expr, x: sympy.Symbol, *, patient: bool) -> sympy.Expr | None:
    """One that is confirmed by differentiating. If `patient`, SymPy may try any integrand."""
    factors = sympy.Mul.make_args(normal_form(integrand))
    exponent = sympy.Add(*(f.exp for f in factors if f.func == exp and f.has(x)))
    rational = sympy.Mul(*(f for f in factors if f.func != exp or not f.has(x)))
    is_rational, found = rational.is_rational_function(x), None
    if is_rational and exponent.is_polynomial(x) and 1 <= sympy.degree(exponent, x) <= 2:
        found = _by_parts(rational, exponent, x)
    elif exponent != 0 and (series := _incomplete_gamma(rational, exponent, x)) is not None:
        found = series
    elif patient or (is_rational and exponent == 0):
        found = _incomplete_beta(factors, x) or _by_sympy(integrand, x)
    return found if found is not None and is_zero(found.diff(x) - integrand) else None


def _by_parts(f: sympy.Expr, exponent: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    slope = sympy.Poly(exponent.diff(x), x)
    done = special = S.Zero
    while f != 0:
        poles = find_poles(f, x)
        if poles.unsolved:
            return None
        pole = max(poles.finite, key=lambda p: p.order, default=poles.infinity)
        (c,), h, k = pole.series(1), x - pole.point, pole.order
        if pole.point != sympy.oo and k == 1:
            if slope.degree() > 0:
                return None
            special += c * exp(exponent.subs(x, pole.point)) * sympy.Ei(slope.LC() * h)
            f = normal_form(f - c / h)
        elif pole.point == sympy.oo and k < slope.degree():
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


def _incomplete_gamma(f: sympy.Expr, exponent: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """For a sum of powers times exp(k x^m): integrate the exponential's series term by term."""
    constant, z = sympy.expand_mul(exponent).as_independent(x, as_Add=True)
    if (m := normal_form(x * z.diff(x) / z)).has(x):
        return None
    total = S.Zero
    for term in sympy.Add.make_args(sympy.expand_mul(f)):
        power = normal_form(1 + x * term.diff(x) / term)
        if power.has(x) or (a := normal_form(power / m)).is_Integer:  # then exp and Ei will do
            return None
        total += sympy.powsimp(x * term) / power * sympy.hyper([a], [a + 1], z)
    return exp(constant) * total


def _incomplete_beta(factors: tuple[sympy.Expr, ...], x: sympy.Symbol) -> sympy.Expr | None:
    """For a sum of exponentials over a sum of two: expand 1/(1 - z), and integrate each term."""
    below = [1 / f for f in factors if f.is_Pow and f.exp == -1 and f.has(x)]
    if len(below) != 1:
        return None
    pair = sympy.collect(sympy.expand(below[0]), list(below[0].atoms(exp)))
    if not (pair.is_Add and len(pair.args) == 2):
        return None
    small, large = pair.args
    if not normal_form(small.diff(x) / small - large.diff(x) / large).is_negative:
        small, large = large, small
    top = normal_form(sympy.Mul(*factors) * pair)
    return _term_by_term(top, small, large, x) or _term_by_term(top, large, small, x)


def _term_by_term(
    top: sympy.Expr, small: sympy.Expr, large: sympy.Expr, x: sympy.Symbol
) -> sympy.Expr | None:
    z, total = normal_form(-small / large), S.Zero
    rate = normal_form(z.diff(x) / z)
    for term in sympy.Add.make_args(sympy.expand(normal_form(top / large))):
        growth = normal_form(term.diff(x) / term)
        a = normal_form(growth / rate)
        # With a small whole a there is a short elementary form, and a < 0 is a pole of the series.
        if a.has(x) or rate.has(x) or (a.is_Integer and a <= _FEW_TERMS):
            return None
        total += normal_form(term / growth) * sympy.hyper([1, a], [a + 1], z)
    return total


def _by_sympy(integrand: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    with at_most(INTEGRATION_SECONDS):
        try:
            found = sympy.integrate(sympy.powsimp(integrand), x, conds="none")
        except (ArithmeticError, NotImplementedError, TypeError, sympy.BasePolynomialError):
            return None
        found = found.replace(sympy.exp_polar, exp)
        return None if found.has(*_AWKWARD) else found
    return None
