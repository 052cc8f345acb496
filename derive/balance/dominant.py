"""The dominant balances of y' = p_0 + p_1 y + p_2 y^2 + ..., read off its Newton polygon.

This is the first step of the Newton-Puiseux algorithm, with y' as one more point. A balance that
no series in rational powers and logarithms can hold is listed too, so that a refusal can name it.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import sympy
from flint import fmpq

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number, derivative, value_at
from derive.algebra.series.powers import Series, Term
from derive.balance.polygon import (
    DERIVATIVE,
    Balance,
    Edge,
    Polygon,
    Stability,
    TooShort,
    as_fmpq,
    as_fraction,
    leading_terms,
    term_exponent,
)
from derive.balance.residual import shifted
from derive.errors import NoResult

MAX_SHARED_TERMS = 12

_STABILITY: dict[int, Stability] = {-1: "attracts", 0: "marginal", 1: "repels"}


def edges(leads: dict[int, Term]) -> list[Edge]:
    """The upper convex hull of the points (k, e_k), from the smallest y to the largest.

    If p_k ~ u^(e_k) and y ~ c u^g, then p_k y^k has the exponent e_k + k g, and y' counts as a term
    with k = 1 and e = -1. The largest exponent must be reached twice, so each edge gives one g.
    """
    found = []
    corner = min(leads, key=lambda k: (abs(k), -leads[k].exponent))
    while slopes := [
        (leads[corner].exponent - lead.exponent) / (abs(k) - abs(corner))
        for k, lead in leads.items()
        if abs(k) > abs(corner)
    ]:
        g = min(slopes)
        largest = term_exponent(leads, corner, g)
        powers = tuple(k for k in leads if term_exponent(leads, k, g) == largest)
        found.append(Edge(g, powers))
        corner = max(powers, key=abs)
    return found


def euler_rate(linear: Term | None) -> Number | None:
    """r, where z' = q z has the solution u^r. None where q, led by `linear`, outweighs 1/u."""
    if linear is None or linear.exponent < -1:
        return ZERO
    if linear.log:
        raise NoResult("a logarithm leads the linear term of an equation; that is not supported")
    return linear.coefficient if linear.exponent == -1 else None


def dominant_balances(
    polygon: Polygon, below: Fraction | None = None, shared: int = 0
) -> Iterator[Balance]:
    """Every real balance with an exponent under `below`, the smallest solutions first.

    A small change z of a solution obeys z' = q z, with q the derivative of the right-hand side.
    The balance attracts if z/y tends to 0.
    """
    leads = leading_terms(polygon.coefficients)
    rate = euler_rate(leads.get(1))
    if 0 not in leads:  # y = 0 is a solution
        growth = polygon.sign(leads[1].coefficient) if rate is None else 0
        yield Balance(Series({}), (), _STABILITY[growth])
    sides = edges(leads)
    for edge in sides:
        if below is None or edge.exponent < below:
            yield from _on_edge(polygon, leads, edge, shared)
    yield from _at_corner(polygon, leads, sides, below)


def _on_edge(
    polygon: Polygon, leads: dict[int, Term], edge: Edge, shared: int
) -> Iterator[Balance]:
    """y ~ c u^g, where the terms on the edge give a polynomial equation for c."""
    g, degree = edge.exponent, max(map(abs, edge.powers))
    equation = [leads[k].coefficient if k in edge.powers else ZERO for k in range(degree + 1)]
    if has_derivative := DERIVATIVE in edge.powers:
        equation[1] -= as_fmpq(g)
    log = leads[0].log if 0 in edge.powers else 0
    if any(leads[k].log for k in edge.powers if k or degree > 1):
        raise NoResult("a logarithm leads a nonlinear balance; that is not supported")
    if degree == 1 and not equation[1]:  # resonance at the first term, as in y' = 1/u
        yield Balance(Series({(g, log + 1): equation[0] / (log + 1)}), edge.powers, "attracts")
        return
    if has_derivative and not equation[0] and not equation[1]:
        yield from _inverse_logarithms(polygon, edge, equation, ZERO)
    for c in polygon.field.real_roots(equation, polygon.sign):
        start = Series({(g, log): c})
        if growth := polygon.sign(value_at(derivative(equation), c)):
            yield Balance(start, edge.powers, _STABILITY[growth])
        elif has_derivative:
            yield Balance(start, edge.powers, "marginal")
            yield from _inverse_logarithms(polygon, edge, equation, c)
        else:
            yield from _after_multiple_root(polygon, edge, start, shared)


def _after_multiple_root(
    polygon: Polygon, edge: Edge, start: Series, shared: int
) -> Iterator[Balance]:
    """Several solutions share this term, and the polygon of the rest tells them apart."""
    if shared == MAX_SHARED_TERMS:
        raise NoResult(f"two solutions share more than {MAX_SHARED_TERMS} leading terms")
    inner = replace(polygon, coefficients=shifted(polygon.coefficients, start))
    for rest in dominant_balances(inner, edge.exponent, shared + 1):
        whole = None if rest.leading is None else polygon.written(start) + rest.leading
        yield Balance(start + rest.start, edge.powers, rest.stability, whole)


def _at_corner(
    polygon: Polygon, leads: dict[int, Term], sides: list[Edge], below: Fraction | None
) -> Iterator[Balance]:
    """Solutions of y' = p_1 y, with a free amplitude, where all other terms are smaller.

    For that, their exponent must lie between those of the two edges that meet at k = 1.
    """
    lower = [edge.exponent for edge in sides if max(map(abs, edge.powers)) == 1]
    upper = [edge.exponent for edge in sides if min(map(abs, edge.powers)) == 1]
    if polygon.constant == 0 or (0 in leads and not lower):
        return
    upper += [] if below is None else [below]
    rate, sign = euler_rate(leads.get(1)), polygon.sign
    powers = tuple(k for k in (DERIVATIVE, 1) if k in leads and leads[k].exponent >= -1)
    if rate is None:
        if not (upper if sign(leads[1].coefficient) > 0 else lower):
            yield _exponential_growth(polygon, powers)
    elif all(sign(rate - as_fmpq(g)) > 0 for g in lower) and all(
        sign(rate - as_fmpq(g)) < 0 for g in upper
    ):
        if isinstance(rate, fmpq):
            start = Series({as_fraction(rate): polygon.field.read(polygon.constant)})
            yield Balance(start, powers, "attracts")
        else:
            power = polygon.variable ** polygon.field.writer.value(rate)
            yield Balance(Series({}), powers, "attracts", polygon.constant * power)


def _inverse_logarithms(
    polygon: Polygon, edge: Edge, equation: list[Number], root: Number
) -> Iterator[Balance]:
    """Near a multiple root, w = y/u^g - root obeys dw/dlog(u) = a w^k, and falls slowly."""
    k = 0
    while not value_at(equation, root):
        k += 1
        equation = [value / k for value in derivative(equation)]
    power = polygon.variable ** sympy.Rational(edge.exponent)
    decay = sympy.log(polygon.variable) ** sympy.Rational(-1, k - 1)
    amplitudes = [ONE, *[ZERO] * (k - 2), value_at(equation, root) * (k - 1)]
    written = polygon.field.writer.value
    for amplitude in polygon.field.real_roots(amplitudes, polygon.sign):
        leading = written(root) * power + written(amplitude) * power * decay
        yield Balance(Series({}), edge.powers if root else (DERIVATIVE, k), "attracts", leading)


def _exponential_growth(polygon: Polygon, powers: tuple[int, ...]) -> Balance:
    """The solution of y' = p_1 y, where p_1 outweighs 1/u."""
    linear = polygon.coefficients[1]
    if linear.order is not None and linear.order >= -1:
        raise TooShort("the linear term of an equation is not known to order 1/t")
    large = Series({(e, k): c for e, k, c in linear.terms if e >= -1})
    growth = sympy.exp(sympy.integrate(polygon.written(large), polygon.variable))
    return Balance(Series({}), powers, "attracts", polygon.constant * growth)
