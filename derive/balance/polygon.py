"""The points and edges of a Newton polygon, and the balances that are read off it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

import sympy
from flint import fmpq

from derive.algebra.algebraic.arithmetic import ONE
from derive.algebra.algebraic.field import NumberField, Sign
from derive.algebra.series.powers import Series, Term
from derive.errors import NoResult

DERIVATIVE = -1  # stands for y' among the powers of y

Stability = Literal["attracts", "repels", "marginal"]


class TooShort(NoResult):
    """A coefficient is not known far enough to show its leading term."""


class Budget(NamedTuple):
    """Stop after so many terms, or so many powers below the first."""

    terms: int
    depth: int


@dataclass(frozen=True)
class Polygon:
    """y' = p_0 + p_1 y + ... + p_d y^d, its free constant, and the way that signs are decided."""

    coefficients: Sequence[Series]
    field: NumberField
    sign: Sign
    variable: sympy.Symbol
    constant: sympy.Expr

    def written(self, series: Series) -> sympy.Expr:
        return series.map(self.field.writer.value).at(self.variable)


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
    """The terms that are largest together where y ~ u^exponent, by their powers of y."""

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


def term_exponent(leads: dict[int, Term], power: int, exponent: Fraction) -> Fraction:
    """The exponent of one term of the equation, where y has `exponent`."""
    return leads[power].exponent + abs(power) * exponent


def leading(balance: Balance, polygon: Polygon) -> sympy.Expr:
    return polygon.written(balance.start) if balance.leading is None else balance.leading


def as_fmpq(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def as_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))
