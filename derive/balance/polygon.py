"""Leading balances of y' = p_0 + p_1 y + ... + p_d y^d, from its Newton polygon.

If p_k ~ u^(e_k) and y ~ c u^g, then p_k y^k has the exponent e_k + k g, and y' counts as a term
with k = 1 and e = -1. The largest terms must cancel, so the largest exponent is reached twice: each
edge of the upper convex hull of the points (k, e_k) gives one g, and the terms on the edge give a
polynomial for c. Where y' and p_1 y share a corner, they also balance with c free.

A small change z of a solution obeys z' = q z, with q the derivative of the right-hand side. The
balance attracts if z/y tends to 0.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import comb
from typing import Literal

import sympy
from flint import fmpq

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number, derivative, value_at
from derive.algebra.algebraic.field import NumberField, Sign
from derive.algebra.series.powers import Series, Term
from derive.errors import NoResult

DERIVATIVE = -1  # stands for y' among the powers of y
MAX_SHARED_TERMS = 12

Stability = Literal["attracts", "repels", "marginal"]


class TooShort(NoResult):
    """A coefficient is not known far enough to show its leading term."""


@dataclass(frozen=True)
class Balance:
    """The start of a formal solution, long enough to fix the rest.

    `powers` says which terms of the equation balance. `leading` replaces `start` where the series
    type cannot hold the solution.
    """

    start: Series
    powers: tuple[int, ...]
    stability: Stability
    leading: sympy.Expr | None = None


@dataclass(frozen=True)
class Edge:
    exponent: Fraction
    powers: tuple[int, ...]


def leading_terms(coefficients: Sequence[Series]) -> dict[int, Term]:
    """The leading term of each non-zero p_k, and the stand-in for y'."""
    leads = {DERIVATIVE: Term(Fraction(-1), 0, ONE)}
    for k, series in enumerate(coefficients):
        if series.leading:
            leads[k] = series.leading
        elif series.order is not None:
            raise TooShort("a coefficient of the equation cancels in every term that was computed")
    return leads


def size(leads: dict[int, Term], power: int, exponent: Fraction) -> Fraction:
    """The exponent of one term of the equation, where y has `exponent`."""
    return leads[power].exponent + abs(power) * exponent


def edges(leads: dict[int, Term]) -> list[Edge]:
    """The edges of the polygon, from the smallest y to the largest."""
    found = []
    corner = min(leads, key=lambda k: (abs(k), -leads[k].exponent))
    while slopes := [
        (leads[corner].exponent - lead.exponent) / (abs(k) - abs(corner))
        for k, lead in leads.items()
        if abs(k) > abs(corner)
    ]:
        exponent = min(slopes)
        powers = tuple(
            k for k in leads if size(leads, k, exponent) == size(leads, corner, exponent)
        )
        found.append(Edge(exponent, powers))
        corner = max(powers, key=abs)
    return found


def shifted(coefficients: Sequence[Series], start: Series) -> list[Series]:
    """The coefficients of the equation for y - start."""
    powers = [Series({0: ONE})]
    for _ in coefficients[1:]:
        powers.append(powers[-1] * start)
    moved = list(coefficients)
    for k in range(len(moved)):
        for j in range(k + 1, len(moved)):
            moved[k] += coefficients[j] * (powers[j - k] * fmpq(comb(j, k)))
    moved[0] -= start.derivative()
    return moved


def as_fmpq(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def euler_rate(linear: Term | None) -> Number | None:
    """r, where small changes go as u^r. None where the linear term outweighs the derivative."""
    if linear is None or linear.exponent < -1:
        return ZERO
    return linear.coefficient if linear.exponent == -1 else None


@dataclass(frozen=True)
class Polygon:
    """One equation, with its free constant and the way in which signs are decided."""

    coefficients: Sequence[Series]
    field: NumberField
    sign: Sign
    variable: sympy.Symbol
    constant: sympy.Symbol

    def balances(self, below: Fraction | None = None, depth: int = 0) -> Iterator[Balance]:
        """Every real balance with an exponent under `below`, the smallest solutions first."""
        leads = leading_terms(self.coefficients)
        if 1 in leads and leads[1].log and leads[1].exponent >= -1:
            raise NoResult(
                "a logarithm leads the linear term of an equation; that is not supported"
            )
        if 0 not in leads:
            yield Balance(Series({}), (), self._zero_stability(leads.get(1)))
        sides = edges(leads)
        for edge in sides:
            if below is None or edge.exponent < below:
                yield from self._on_edge(edge, leads, depth)
        yield from self._at_corner(sides, leads, below)

    def _zero_stability(self, linear: Term | None) -> Stability:
        if linear is None or linear.exponent <= -1:
            return "marginal"
        return "attracts" if self.sign(linear.coefficient) < 0 else "repels"

    def _on_edge(self, edge: Edge, leads: dict[int, Term], depth: int) -> Iterator[Balance]:
        g, top = edge.exponent, max(map(abs, edge.powers))
        equation = [leads[k].coefficient if k in edge.powers else ZERO for k in range(top + 1)]
        has_derivative = DERIVATIVE in edge.powers
        if has_derivative:
            equation[1] -= as_fmpq(g)
        log = leads[0].log if 0 in edge.powers else 0
        if any(leads[k].log for k in edge.powers if k or top > 1):
            raise NoResult("a logarithm leads a nonlinear balance; that is not supported")
        if top == 1 and not equation[1]:  # resonance at the first term, as in y' = 1/u
            yield Balance(Series({(g, log + 1): equation[0] / (log + 1)}), edge.powers, "attracts")
            return
        if has_derivative and not equation[0] and not equation[1]:
            yield from self._inverse_logarithms(edge, equation, ZERO)
        for root in self.field.real_roots(equation, self.sign):
            start = Series({(g, log): root})
            side = self.sign(value_at(derivative(equation), root))
            if side or has_derivative:
                stability: Stability = (
                    "marginal" if not side else "repels" if side > 0 else "attracts"
                )
                yield Balance(start, edge.powers, stability)
                if not side:
                    yield from self._inverse_logarithms(edge, equation, root)
            else:
                yield from self._after_double_root(start, edge, depth)

    def _after_double_root(self, start: Series, edge: Edge, depth: int) -> Iterator[Balance]:
        """Several solutions share this term, and the polygon of the rest tells them apart."""
        if depth == MAX_SHARED_TERMS:
            raise NoResult(f"two solutions share more than {MAX_SHARED_TERMS} leading terms")
        inner = replace(self, coefficients=shifted(self.coefficients, start))
        for rest in inner.balances(edge.exponent, depth + 1):
            written = start.map(self.field.writer.value).at(self.variable)
            leading = None if rest.leading is None else written + rest.leading
            yield Balance(start + rest.start, edge.powers, rest.stability, leading)

    def _inverse_logarithms(
        self, edge: Edge, equation: list[Number], root: Number
    ) -> Iterator[Balance]:
        """Near a multiple root, w = y/u^g - root obeys dw/dlog(u) = a w^k, and falls slowly."""
        k = 0
        while not value_at(equation, root):
            k += 1
            equation = [value / k for value in derivative(equation)]
        power = self.variable ** sympy.Rational(edge.exponent)
        decay = sympy.log(self.variable) ** sympy.Rational(-1, k - 1)
        amplitudes = [ONE, *[ZERO] * (k - 2), value_at(equation, root) * (k - 1)]
        written = self.field.writer.value
        for amplitude in self.field.real_roots(amplitudes, self.sign):
            leading = written(root) * power + written(amplitude) * power * decay
            powers = edge.powers if root else (DERIVATIVE, k)
            yield Balance(Series({}), powers, "attracts", leading)

    def _at_corner(
        self, sides: list[Edge], leads: dict[int, Term], below: Fraction | None
    ) -> Iterator[Balance]:
        """Solutions of y' = p_1 y, with a free amplitude, where all other terms are smaller."""
        lower = [edge.exponent for edge in sides if max(map(abs, edge.powers)) == 1]
        upper = [edge.exponent for edge in sides if min(map(abs, edge.powers)) == 1]
        if self.constant == 0 or (0 in leads and not lower):
            return
        upper += [] if below is None else [below]
        rate = euler_rate(leads.get(1))
        powers = tuple(k for k in (DERIVATIVE, 1) if k in leads and leads[k].exponent >= -1)
        if rate is None:
            if not (upper if self.sign(leads[1].coefficient) > 0 else lower):
                yield Balance(Series({}), powers, "attracts", self._exponential())
            return
        above = all(self.sign(rate - as_fmpq(bound)) > 0 for bound in lower)
        if not (above and all(self.sign(rate - as_fmpq(bound)) < 0 for bound in upper)):
            return
        if isinstance(rate, fmpq):
            start = Series({Fraction(int(rate.p), int(rate.q)): self.field.read(self.constant)})
            yield Balance(start, powers, "attracts")
        else:
            leading = self.constant * self.variable ** self.field.writer.value(rate)
            yield Balance(Series({}), powers, "attracts", leading)

    def _exponential(self) -> sympy.Expr:
        linear = self.coefficients[1]
        if linear.order is not None and linear.order >= -1:
            raise TooShort("the linear term of an equation is not known to order 1/t")
        large = Series({(e, k): c for e, k, c in linear.terms if e >= -1})
        integrand = large.map(self.field.writer.value).at(self.variable)
        return self.constant * sympy.exp(sympy.integrate(integrand, self.variable))
