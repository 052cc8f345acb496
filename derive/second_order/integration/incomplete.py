"""The incomplete Gamma and Beta functions, as 1F1 and 2F1: a series, integrated term by term."""

from collections.abc import Iterator

import sympy
from sympy import S, exp

from derive.algebra.prover import normal_form
from derive.second_order.short_forms import by_function


def incomplete_gamma(f: sympy.Expr, exponent: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """For a sum of powers times exp(k x^m)."""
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


def incomplete_beta(integrand: sympy.Expr, x: sympy.Symbol) -> Iterator[sympy.Expr]:
    """For a sum of powers, of x or of exp(x), times a power of a sum of two."""
    factors = sympy.Mul.make_args(integrand)
    powers = [
        f
        for f in factors
        if f.is_Pow and f.base.is_Add and f.base.has(x) and (f.exp == -1 or not f.exp.is_Integer)
    ]
    if len(powers) != 1 or len(terms := by_function(sympy.expand(powers[0].base), x)) != 2:
        return
    small, large = (weight * function for function, weight in terms.items())
    rate = normal_form(small.diff(x) / small - large.diff(x) / large)
    if not (normal_form(-x * rate) if rate.has(x) else rate).is_negative:
        small, large = large, small
    top = sympy.Mul(*(f for f in factors if f != powers[0]))
    found = (_term_by_term(top, powers[0], *pair, x) for pair in ((small, large), (large, small)))
    yield from sorted(filter(None, found), key=lambda series: series.has(sympy.hyper))


def _term_by_term(
    top: sympy.Expr, power: sympy.Pow, small: sympy.Expr, large: sympy.Expr, x: sympy.Symbol
) -> sympy.Expr | None:
    """`power` is (small + large)^p. Where `large` varies, Euler's transformation keeps it whole."""
    z, p, total = normal_form(-small / large), power.exp, S.Zero
    rate, is_plain = normal_form(z.diff(x) / z), large.is_positive and not large.has(x)
    for term in sympy.Add.make_args(sympy.expand(top / rate if rate.has(x) else top)):
        growth = normal_form(term.diff(x) / term + p * large.diff(x) / large)
        a = normal_form(growth / rate)
        if a.has(x) or (a.is_Integer and a <= 0):  # a pole of the series
            return None
        weight = normal_form(term / ((a if rate.has(x) else growth) * large))
        if is_plain and rate.has(x):
            total += weight * large ** (p + 1) * sympy.hyper([a, -p], [a + 1], z)
        else:
            upper = a if p == -1 else normal_form(a + p + 1)
            total += weight * (S.One if upper == 0 else sympy.hyper([1, upper], [a + 1], z))
    return total if is_plain and rate.has(x) else power.base ** (p + 1) * total
