"""Power series in several variables, cut off past a degree, and the linear equations for them.

>>> from flint import fmpq
>>> x = Germ.variable("x", order=3)
>>> x.composed([fmpq(1)] * 9).coefficients()
[1, 1, 1, 1]
>>> solved({"a": {"a": fmpq(2), "b": fmpq(1)}, "b": {"b": fmpq(4)}}, {"a": fmpq(2)})
{'b': -1/4, 'a': 1}
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number

Key = TypeVar("Key", bound=Hashable)
Word = tuple[str, ...]  # a monomial: its variables in order, each as often as it occurs


class Germ:
    """The `terms` up to the degree `order`. None of them is 0."""

    def __init__(self, terms: Mapping[Word, Number], order: int) -> None:
        self.terms = {word: c for word, c in terms.items() if len(word) <= order and c}
        self.order = order

    @staticmethod
    def variable(name: str, order: int) -> Germ:
        return Germ({(name,): ONE}, order)

    @staticmethod
    def of(coefficients: Sequence[Number]) -> Germ:
        """In one variable."""
        return Germ({("",) * k: c for k, c in enumerate(coefficients)}, len(coefficients) - 1)

    def coefficients(self) -> list[Number]:
        """By degree, where all variables are set equal."""
        found = summed((len(word), c) for word, c in self.terms.items())
        return [found.get(k, ZERO) for k in range(self.order + 1)]

    def __add__(self, other: Germ | Number) -> Germ:
        other = other if isinstance(other, Germ) else Germ({(): other}, self.order)
        both = [*self.terms.items(), *other.terms.items()]
        return Germ(summed(both), min(self.order, other.order))

    def __sub__(self, other: Germ | Number) -> Germ:
        return self + other * -1

    def __mul__(self, other: Germ | Number) -> Germ:
        if not isinstance(other, Germ):
            return Germ({word: c * other for word, c in self.terms.items()}, self.order)
        order = min(self.order, other.order)
        products = (
            (tuple(sorted(mine + theirs)), a * b)
            for mine, a in self.terms.items()
            for theirs, b in other.terms.items()
            if len(mine) + len(theirs) <= order
        )
        return Germ(summed(products), order)

    def composed(self, outer: Sequence[Number]) -> Germ:
        """The series with the coefficients `outer`, of this one, which must have no constant."""
        total = Germ({}, self.order)
        for c in reversed(outer[: self.order + 1]):
            total = total * self + c
        return total

    def power(self, exponent: Number) -> Germ:
        """Of one whose constant is 1, by the binomial series."""
        binomials = [ONE]
        while len(binomials) <= self.order and (rest := exponent - (len(binomials) - 1)):
            binomials.append(binomials[-1] * rest / len(binomials))
        return (self - ONE).composed(binomials)

    def at(self, values: Mapping[str, Germ], order: int) -> Germ:
        """With these for its variables. One that has no value is 0."""
        total = Germ({}, order)
        for word, c in self.terms.items():
            if all(name in values for name in word):
                product = Germ({(): c}, order)
                for name in word:
                    product *= values[name]
                total += product
        return total


def summed(pairs: Iterable[tuple[Key, Number]]) -> dict[Key, Number]:
    """The total under each key, unless that is 0."""
    totals: dict[Key, Number] = {}
    for key, value in pairs:
        totals[key] = totals[key] + value if key in totals else value
    return {key: total for key, total in totals.items() if total}


def solved(
    columns: Mapping[Key, Mapping[Key, Number]], right: Mapping[Key, Number]
) -> dict[Key, Number]:
    """Weights with which the `columns` add up to `right`, by Gauss's elimination.

    The pivots are the diagonal, which is sound for an M-matrix. One that is 0 gets the weight 0,
    so a singular M-matrix of corank 1 is solved too, if there is a solution.
    """
    rows: dict[Key, dict[Key, Number]] = {key: {} for key in columns}
    for j, column in columns.items():
        for i, value in column.items():
            rows[i][j] = value
    sides, done = {key: right.get(key, ZERO) for key in columns}, []
    for key in columns:
        if not (pivot := rows[key].get(key)):
            continue
        done.append((key, own := rows.pop(key)))
        for i, other in rows.items():
            if key in other:
                factor = -other.pop(key) / pivot
                added = ((j, factor * value) for j, value in own.items() if j != key)
                rows[i] = summed([*other.items(), *added])
                sides[i] += factor * sides[key]
    weights: dict[Key, Number] = {}
    for key, own in reversed(done):
        known = sum((value * weights[j] for j, value in own.items() if j in weights), ZERO)
        weights[key] = (sides[key] - known) / own[key]
    return weights
