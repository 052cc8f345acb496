"""The limit law for any exponent chi, from its Laplace transform.

Given survival, the generating function is 1 - G(x)/G(0), with G = C (T + 1/(1 - x))^(-chi). At
x = 1 - p/T it tends to the transform of the law of size/T. Inverting that transform's series in 1/p
term by term suggests a density, and `is_transform` then proves that the suggestion is right, by
Kummer's equation. The limit in law is then the continuity theorem for Laplace transforms.
`NoResult` is raised if a step is not proved.

>>> limit_law().transform
1 - (p/(p + 1))**chi
>>> density(sympy.Integer(1), y)
exp(-y)
"""

from functools import cache
from typing import NamedTuple

import sympy
from sympy import factorial, rf

from derive.algebra.prover import is_zero
from derive.algebra.series.local import at_infinity
from derive.errors import NoResult

chi, p, y = sympy.symbols("chi p y", positive=True)


class TransformPair(NamedTuple):
    """E exp(-p Y), the density of Y at y, and P(Y > y)."""

    transform: sympy.Expr
    density: sympy.Expr
    beyond: sympy.Expr


@cache
def limit_law() -> TransformPair:
    """The law in the symbols `chi`, `p` and `y`, proved for all chi > 0."""
    scale, k = sympy.Dummy(positive=True), sympy.Dummy(integer=True, nonnegative=True)
    ratio = sympy.cancel(sympy.limit((scale + 1) / (scale + scale / p), scale, sympy.oo))
    transform = 1 - ratio**chi

    def binomial(m: sympy.Expr) -> sympy.Expr:
        """The coefficient of p^(-m) in ratio^chi."""
        return (-1) ** m * rf(chi, m) / factorial(m)

    # p^(-k-1) is the transform of y^k/k!, and (1 - transform)/p is that of P(Y > y).
    law = TransformPair(
        transform,
        _summed(-binomial(k + 1) / factorial(k), k),
        _summed(binomial(k) / factorial(k), k),
    )
    normalised = transform.subs(p, 0) == 1 and is_zero(law.beyond.subs(y, 0) - 1)
    integrates = is_zero(law.beyond.diff(y) + law.density)
    if not (is_transform(law.density, transform) and normalised and integrates):
        raise NoResult("the inverse of the Laplace transform could not be proved")
    return law


def _summed(coefficient: sympy.Expr, k: sympy.Symbol) -> sympy.Expr:
    """The power series in y with this k-th coefficient, read off from the ratio of its terms."""
    top, bottom = (
        sympy.Poly(part, k)
        for part in sympy.fraction(sympy.cancel(sympy.hypersimp(coefficient, k) * (k + 1)))
    )
    upper, lower = ([-root for root in sympy.roots(part, multiple=True)] for part in (top, bottom))
    return coefficient.subs(k, 0) * sympy.hyper(upper, lower, top.LC() / bottom.LC() * y)


def is_transform(f: sympy.Expr, transform: sympy.Expr) -> bool:
    """Whether it is proved that f, a multiple of 1F1(a; b; -y), has this Laplace transform.

    f obeys Kummer's equation and grows no faster than a power. So its transform exists, vanishes at
    infinity, and obeys the transformed equation, which is of first order. Two solutions of that
    differ by a multiple of a function that grows like p^(b-2): for b >= 2 only one can vanish.
    """
    [call] = f.atoms(sympy.hyper)
    [a], [b], first = call.ap, call.bq, f.subs(y, 0)
    kummer = y * (f.diff(y, 2) + f.diff(y)) + b * f.diff(y) + a * f
    # The factor y becomes -d/dp, which also removes the constant f'(0) from the image of f''.
    slope = p * transform - first
    image = -(p * slope + slope).diff(p) + b * slope + a * transform
    return (
        is_zero(kummer)
        and is_zero(image)
        and sympy.limit(transform, p, sympy.oo) == 0
        and bool((b - 2).is_nonnegative)
    )


def density(exponent: sympy.Expr, at: sympy.Symbol, derivatives: int = 0) -> sympy.Expr:
    """The density for chi = `exponent`, or one of its derivatives."""
    return specialised(_derivative(derivatives), exponent, at)


@cache
def _derivative(order: int) -> sympy.Expr:
    return _derivative(order - 1).diff(y) if order else limit_law().density


@cache
def logarithmic_density(g: int, logs: int, derivatives: int) -> sympy.Expr:
    """For y > 0, the inverse of -p^derivatives (p/(1 + p))^g log(1 + p)^logs.

    A factor log(1 + p) is minus the derivative in a of (1 + p)^-a, the gamma law's transform.
    """
    a = sympy.Dummy(positive=True)
    kernel = (y ** (a - 1) / sympy.gamma(a)).diff(a, logs).subs(a, g)
    factor = sympy.expand(-((-1) ** logs) * kernel)
    for _ in range(g + derivatives):
        factor = factor.diff(y) - factor
    return sympy.exp(-y) * sympy.collect(sympy.expand(factor), sympy.log(y))


def specialised(expr: sympy.Expr, exponent: sympy.Expr, at: sympy.Symbol) -> sympy.Expr:
    """`expr` at a given chi and y. Where Kummer's transformation ends a series, it is applied."""

    def call(function: sympy.hyper) -> sympy.Expr:
        a, b = (part[0].xreplace({chi: exponent}) for part in (function.ap, function.bq))
        if not (a - b).is_Integer or a < b:
            return sympy.hyper([a], [b], -at)
        terms = (rf(b - a, k) / rf(b, k) / factorial(k) * at**k for k in range(a - b + 1))
        return sympy.exp(-at) * sympy.Add(*terms)

    calls = {function: call(function) for function in expr.atoms(sympy.hyper)}
    return expr.xreplace({**calls, chi: exponent, y: at})


def tail_factor(exponent: sympy.Expr) -> sympy.Expr:
    """K, where a term -p^c in a transform gives K y^(-1-c) in the density for large y."""
    return exponent / sympy.gamma(1 - exponent)


def tail_coefficients(exponent: sympy.Expr, terms: int) -> list[sympy.Expr]:
    """The density over its leading tail, in powers of 1/y, from its differential equation."""
    [call] = limit_law().density.atoms(sympy.hyper)
    branch, *_ = at_infinity(call.xreplace({chi: exponent}), y, terms)
    return list(branch.coefficients)
