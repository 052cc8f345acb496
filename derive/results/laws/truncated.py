"""Power series to a fixed length, whose terms are formulas or balls, and implicit functions.

>>> x, z = sympy.symbols("x z")
>>> variable = Truncated.variable(sympy.S.Zero, 5)
>>> implicit({z: x + z**2 - z}.values(), {z: sympy.S.Zero}, {x: variable})[z].terms
[0, 1, 1, 2, 5]
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import add, mul
from typing import TypeAlias

import sympy
from flint import arb, arb_mat

from derive.numerics.balls import ball

Term: TypeAlias = sympy.Expr | arb


class OutsideDomain(ArithmeticError):
    """A negative or fractional power of a number that is not positive."""


def _short(term: Term) -> Term:
    if isinstance(term, arb) or term.is_Number:
        return term
    return sympy.expand(term) if term.is_number or term.is_polynomial() else sympy.cancel(term)


def _like(term: Term, value: sympy.Expr | int) -> Term:
    if not isinstance(term, arb):
        return sympy.S(value)
    value = sympy.S(value)
    return arb(value.p) / value.q if value.is_Rational else ball(value)


class Truncated:
    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms = list(terms)

    @staticmethod
    def constant(value: Term, length: int) -> "Truncated":
        return Truncated([value, *[_like(value, 0)] * (length - 1)])

    @staticmethod
    def variable(value: Term, length: int) -> "Truncated":
        """value + h."""
        return Truncated([value, _like(value, 1), *[_like(value, 0)] * length][:length])

    def __getitem__(self, k: int) -> Term:
        return self.terms[k]

    def __len__(self) -> int:
        return len(self.terms)

    def __add__(self, other: "Truncated") -> "Truncated":
        return Truncated([a + b for a, b in zip(self.terms, other.terms, strict=False)])

    def __mul__(self, other: "Truncated") -> "Truncated":
        sizes = range(min(len(self), len(other)))
        return Truncated([_short(sum(self[j] * other[k - j] for j in range(k + 1))) for k in sizes])

    def scaled(self, factor: Term) -> "Truncated":
        return Truncated([_short(factor * term) for term in self.terms])

    def slope(self) -> "Truncated":
        return Truncated([k * term for k, term in enumerate(self.terms)][1:])

    def relative_power(self, exponent: sympy.Expr) -> "Truncated":
        """That of the series over its first term, by J. C. P. Miller's recurrence."""
        a, found = _like(self[0], exponent), [_like(self[0], 1)]
        for k in range(1, len(self)):
            total = sum(((a + 1) * j - k) * self[j] * found[k - j] for j in range(1, k + 1))
            found.append(_short(total / (k * self[0])))
        return Truncated(found)

    def __pow__(self, exponent: sympy.Expr) -> "Truncated":
        if exponent.is_Integer and exponent > 0:
            if exponent == 1:
                return self
            half = self ** (exponent // 2)
            return half * half * self if exponent % 2 else half * half
        if isinstance(self[0], arb) and not self[0] > 0:
            raise OutsideDomain
        return self.relative_power(exponent).scaled(self[0] ** _like(self[0], exponent))

    def exp(self) -> "Truncated":
        found = [_like(self[0], 1)]
        for k in range(1, len(self)):
            found.append(_short(sum(j * self[j] * found[k - j] for j in range(1, k + 1)) / k))
        first = self[0]
        return Truncated(found).scaled(first.exp() if isinstance(first, arb) else sympy.exp(first))

    def log(self) -> "Truncated":
        first, rest = self[0], self.slope() * self**sympy.S.NegativeOne
        start = first.log() if isinstance(first, arb) else sympy.log(first)
        return Truncated([start, *(term / k for k, term in enumerate(rest.terms, start=1))])


def expanded(formula: sympy.Expr, values: Mapping[sympy.Symbol, Truncated]) -> Truncated:
    """Of sums, products, constant powers and exp."""
    if formula in values:
        return values[formula]
    if formula.free_symbols.isdisjoint(values):
        some = next(iter(values.values()))
        return Truncated.constant(_like(some[0], formula), len(some))
    if formula.is_Pow:
        return expanded(formula.base, values) ** formula.exp
    parts = [expanded(part, values) for part in formula.args]
    if isinstance(formula, sympy.exp):
        return parts[0].exp()
    return reduce(add if formula.is_Add else mul, parts)


def implicit(
    sides: Iterable[sympy.Expr],
    start: Mapping[sympy.Symbol, Term],
    known: Mapping[sympy.Symbol, Truncated],
) -> dict[sympy.Symbol, Truncated]:
    """The series of the unknowns, from their `start`, for which all `sides` are 0.

    Each term solves a linear system with the one Jacobian, which must not be singular.
    """
    sides, length = list(sides), len(next(iter(known.values())))
    found = {name: Truncated([value]) for name, value in start.items()}
    point = found | {name: Truncated(series.terms[:1]) for name, series in known.items()}
    inverse = inverted([[expanded(side.diff(z), point)[0] for z in start] for side in sides])
    for k in range(1, length):
        for series in found.values():
            series.terms.append(_like(series[0], 0))
        values = found | {name: Truncated(series.terms[: k + 1]) for name, series in known.items()}
        defects = [expanded(side, values)[k] for side in sides]
        for series, weights in zip(found.values(), inverse, strict=True):
            series.terms[k] = _short(-sum(map(mul, weights, defects)))
    return found


def inverted(rows: Sequence[Sequence[Term]]) -> list[list[Term]]:
    if rows and isinstance(rows[0][0], arb):
        return arb_mat(rows).inv().tolist()
    return sympy.Matrix(rows).inv(method="LU").applyfunc(_short).tolist() if rows else []
