"""Formulas as series in a small parameter, with exact coefficients.

A `Series` is for a large variable, which here is 1 over the parameter. So a larger exponent is
a larger term, as everywhere else.

>>> e = sympy.Symbol("e", positive=True)
>>> Expander(NumberField([]), e, width=Fraction(3))(sympy.exp(e) / e)
u + 1 + 1/2*u^(-1) + O(u^(-2))
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import count

import sympy
from flint import fmpq

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number
from derive.algebra.algebraic.field import NumberField
from derive.algebra.printing import plain
from derive.algebra.series.powers import Series, Term
from derive.balance.polygon import TooShort, as_fraction
from derive.errors import NoResult

Known = Mapping[sympy.Symbol, Series]

MAX_POWER = 2000  # of a number other than 1
_MULTIPLIED_OUT = 8


class Expander:
    """Products and functions stop `width` powers below their first term."""

    def __init__(self, field: NumberField, small: sympy.Symbol, width: Fraction) -> None:
        self.field, self.small, self.width = field, small, width

    def __call__(self, formula: sympy.Expr, known: Known | None = None) -> Series:
        found: dict[sympy.Expr, Series] = {**(known or {}), self.small: Series({-1: ONE})}
        moving = set(found)

        def expanded(part: sympy.Expr) -> Series:
            if part not in found:
                is_fixed = moving.isdisjoint(part.free_symbols)
                whole = constant(self.field.read(part)) if is_fixed else self._of(part, expanded)
                found[part] = self.trimmed(whole)
            return found[part]

        return expanded(formula)

    def _of(self, part: sympy.Expr, expanded: Callable[[sympy.Expr], Series]) -> Series:
        first, *others = map(expanded, part.args)
        if part.is_Add or part.is_Mul:
            for other in others:
                first = first + other if part.is_Add else self.trimmed(first * other)
            return first
        if part.is_Pow and not part.exp.has(self.small):
            return self._power(first, self.field.read(part.exp), part)
        if isinstance(part, sympy.exp) and size(first) <= 0:
            limit = lead(first).coefficient if size(first) == 0 else ZERO
            rest = self._taylor(first - constant(limit), lambda k: fmpq(1, k))
            return rest * constant(self.field.exp(limit))
        if isinstance(part, sympy.log) and size(first) == 0:
            limit = lead(first).coefficient
            ratio = first * constant(ONE / limit) - constant(ONE)
            rest = self._taylor(ratio, lambda k: fmpq(1 - k, k) if k > 1 else ONE) - constant(ONE)
            return rest + constant(self.field.read(sympy.log(self.field.writer.value(limit))))
        raise self._no_series(part)

    def _power(self, base: Series, exponent: Number, part: sympy.Expr) -> Series:
        is_rational = part.exp.is_Rational
        if part.exp.is_Integer and 0 < part.exp <= _MULTIPLIED_OUT:
            return base**part.exp
        if is_zero(base):
            return base
        order, _, amplitude = lead(base)
        if order and not is_rational:
            raise self._no_series(part)
        if is_rational and abs(part.exp) > MAX_POWER and amplitude - 1:
            raise NoResult(
                f"a number would be raised to a power past the limit of {MAX_POWER}; "
                "start from one cell, or with fewer trials"
            )
        ratio = base * Series({-order: ONE / amplitude}) - constant(ONE)
        scale = {order and order * as_fraction(exponent): self.field.power(amplitude, exponent)}
        return Series(scale) * self._taylor(ratio, lambda k: (exponent - (k - 1)) / k)

    def _taylor(self, x: Series, ratio: Callable[[int], Number]) -> Series:
        """1 + c_1 x + c_2 x^2 + ... for a small x, where c_k is c_(k-1) times `ratio(k)`."""
        total = term = constant(ONE)
        if size(x) >= 0:
            raise TooShort("a function's argument cancels in every term that was computed")
        for k in count(1):
            term = term * x * constant(ratio(k))
            if is_zero(term):
                return total
            term = term.truncated(-self.width)
            total += term
            if not len(term):
                break
        return total

    def _no_series(self, part: sympy.Expr) -> NoResult:
        return NoResult(
            f"{plain(part)} has no series in powers of {self.small}; "
            "`growth` gives the chance without expanding it"
        )

    def trimmed(self, series: Series, width: Fraction | None = None) -> Series:
        """Without its far terms, and without those that vanish by a relation between constants."""
        if not all(name.is_Symbol and name.is_positive for name in self.field.symbols):
            series = series.map(lambda c: ZERO if self.field.sample.ball(c).contains(0) else c)
        if not len(series):
            return series
        end = size(series) - (width or self.width)
        return series.truncated(end) if series.terms[-1].exponent <= end else series

    def inverse(self, series: Series, width: Fraction | None = None) -> Series:
        order = lead(series).exponent
        is_monomial = len(series) == 1 and series.order is None
        return (series if is_monomial else series.truncated(order - (width or self.width))) ** -1

    def solved(self, rows: list[list[Series]], width: Fraction) -> list[Series]:
        """x, where each row holds the coefficients of x and then the right side.

        Minus the matrix is an M-matrix, so Gauss's elimination needs no exchanges.
        """
        rows = [list(row) for row in rows]
        for j, pivot in enumerate(rows[:-1]):
            scale = self.inverse(pivot[j])
            for row in rows[j + 1 :]:
                weight = self.trimmed(row[j] * scale)
                for k in range(j + 1, len(row)):
                    row[k] = self.trimmed(row[k] - weight * pivot[k])
        found: list[Series] = []
        for j, row in reversed(list(enumerate(rows))):
            rest = row[-1] - sum(
                (a * x for a, x in zip(row[j + 1 :], found, strict=False)), NOTHING
            )
            found.insert(0, self.trimmed(rest, width) * self.inverse(row[j], width))
        return found

    def written(self, term: Term) -> sympy.Expr:
        power = self.small ** -sympy.Rational(term.exponent)
        return self.field.writer.value(term.coefficient) * power


NOTHING = Series({})


def constant(number: Number) -> Series:
    return Series({0: number})


def is_zero(series: Series) -> bool:
    return not len(series) and series.order is None


def size(series: Series) -> Fraction | float:
    """The exponent of its first term, or else of its remainder."""
    if first := series.leading:
        return first.exponent
    return -float("inf") if series.order is None else series.order


def lead(series: Series) -> Term:
    if (first := series.leading) is None:
        raise TooShort("a coefficient of the equation cancels in every term that was computed")
    return first
