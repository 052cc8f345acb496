"""The backward equations of a process, laid out for evaluation on arrays of any number type.

With z_i the generating function of a type-i cell, and u_i = 1 - z_i,

    z_i' = sum over its events of rate * (product of z over the offspring - z_i).

Near z = 1 that form cancels: a critical type's z^2 + 1 - 2z is really u^2. So u has a form of its
own, whose linear part is summed exactly. Nothing is multiplied out. The product over a
brood is that of its two halves, and so a brood of 1000 costs twenty multiplications.
A random litter is one more factor. In generations the same sum is the increment of z_i.
"""

import copy
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias, TypeVar

import numpy as np
import sympy

from derive.numerics.balls import Rate, exact
from derive.numerics.flow.backward_equations import BackwardEquations, Brood
from derive.numerics.flow.litters import LitterFunction, Numeric

Key = TypeVar("Key")
Terms: TypeAlias = list[tuple[Key, Numeric]]


def halves(brood: Brood) -> tuple[Brood, Brood]:
    return brood[: len(brood) // 2], brood[len(brood) // 2 :]


def splits(brood: Brood) -> Iterator[Brood]:
    """Every product met in halving `brood` down to single cells, the smaller first."""
    if len(brood) > 1:
        for half in halves(brood):
            yield from splits(half)
        yield brood


class Products(dict[Brood, Numeric]):
    """The product of z over any brood, worked out when first asked for."""

    def __init__(
        self, values: Sequence[Numeric], litters: Mapping[int, LitterFunction] | None = None
    ) -> None:
        super().__init__({(i,): value for i, value in enumerate(values)})
        self[()], self.litters = self._EMPTY, litters or {}

    def __missing__(self, brood: Brood) -> Numeric:
        if len(brood) == 1:
            litter = self.litters[brood[0]]
            self[brood] = self._litter(litter, self[litter.child,])
        else:
            left, right = halves(brood)
            self[brood] = self._join(self[left], self[right])
        return self[brood]

    _EMPTY = 1

    @staticmethod
    def _litter(litter: LitterFunction, value: Numeric) -> Numeric:
        return litter.value(value)

    @staticmethod
    def _join(left: Numeric, right: Numeric) -> Numeric:
        return left * right


class Complements(Products):
    """One minus that product, from the values of u."""

    _EMPTY = 0

    @staticmethod
    def _litter(litter: LitterFunction, value: Numeric) -> Numeric:
        return litter.complement(value)

    @staticmethod
    def _join(left: Numeric, right: Numeric) -> Numeric:
        return left + right - left * right


class _Weights:
    """The exact coefficients in one type's equation."""

    def __init__(self, system: BackwardEquations, i: int, increment: bool) -> None:
        gains = defaultdict[Brood, Rate](Fraction)
        quadratic = defaultdict[tuple[Brood, Brood], Rate](Fraction)
        remainders = defaultdict[int, Rate](Fraction)
        slopes = defaultdict[int, dict[Brood, Rate]](lambda: defaultdict(Fraction))
        loss = (-sum((rate for rate, _ in system.events[i]), Fraction(0)), (i,))
        for rate, brood in [*system.events[i], loss] if increment else system.events[i]:
            gains[brood] += rate
            for product in splits(brood):
                quadratic[halves(product)] -= rate
            for factor, count in Counter(brood).items():
                at = brood.index(factor)
                slopes[factor][brood[:at] + brood[at + 1 :]] += rate * count
                if factor in system.laws:
                    remainders[factor] -= rate * count
        self.gains, self.linear = _nonzero(gains), _nonzero(system.means[i])
        self.quadratic, self.remainders = _nonzero(quadratic), _nonzero(remainders)
        self.slopes = {factor: _nonzero(sums) for factor, sums in slopes.items()}


def _nonzero(weights: Mapping[Key, Rate]) -> list[tuple[Key, Rate]]:
    pairs = weights.items()
    return [(key, exact(w) if isinstance(w, sympy.Expr) else w) for key, w in pairs if w != 0]


class VectorField:
    """The right-hand sides, with the rates turned into numbers by `number`.

    Without `increment`, they are the values in the next generation.
    """

    def __init__(
        self, system: BackwardEquations, number: Callable[[Rate], Numeric], increment: bool = True
    ) -> None:
        self.system, self.increment = system, increment
        self.inputs = [set(row) for row in system.means]  # of each equation
        self._weights = [_Weights(system, i, increment) for i in range(len(system))]
        self._evaluate(number)

    def at(self, number: Callable[[Rate], Numeric]) -> "VectorField":
        """With other numbers for the rates, such as their values on the next step."""
        field = copy.copy(self)
        field._evaluate(number)
        return field

    def _evaluate(self, number: Callable[[Rate], Numeric]) -> None:
        def terms(weights: list[tuple[Key, Rate]]) -> Terms[Key]:
            return [(key, number(weight)) for key, weight in weights]

        self.litters = {k: LitterFunction(law, number) for k, law in self.system.laws.items()}
        self.gains = [terms(row.gains) for row in self._weights]
        self.linear = [terms(row.linear) for row in self._weights]
        self.quadratic = [terms(row.quadratic) for row in self._weights]
        self._remainders = [terms(row.remainders) for row in self._weights]
        self._slopes = [{k: terms(x) for k, x in row.slopes.items() if x} for row in self._weights]

    def products(self, z: Sequence[Numeric]) -> Products:
        return Products(z, self.litters)

    def complements(self, u: Sequence[Numeric]) -> Complements:
        return Complements(u, self.litters)

    def z_drift(self, i: int, z: Products) -> Numeric:
        return weighted([(z[brood], rate) for brood, rate in self.gains[i]])

    def u_drift(self, i: int, u: Complements) -> Numeric:
        if not self.increment:
            return self.z_drift(i, u)
        terms = [(u[j,], rate) for j, rate in self.linear[i]]
        terms += [(u[a] * u[b], rate) for (a, b), rate in self.quadratic[i]]
        for k, rate in self._remainders[i]:
            terms.append((self.litters[k].remainder(u[self.litters[k].child,]), rate))
        return weighted(terms)

    def slopes(self, i: int, block: Sequence[int], z: Products) -> dict[int, Numeric]:
        """The derivatives of z_i' by z_j (and of u_i' by u_j) for j in `block`, zeros left out."""
        found: dict[int, Numeric] = {}
        for factor, row in self._slopes[i].items():
            litter = self.litters.get(factor)
            if (j := litter.child if litter else factor) in block:
                slope = weighted([(z[brood], rate) for brood, rate in row])
                slope = litter.slope(z[j,]) * slope if litter else slope
                found[j] = found[j] + slope if j in found else slope
        return found


def _is_one(rate: Numeric) -> bool:
    return not isinstance(rate, np.ndarray) and bool(rate == 1)


def weighted(terms: Sequence[tuple[Numeric, Numeric]]) -> Numeric:
    return total([values if _is_one(rate) else values * rate for values, rate in terms])


def total(terms: Sequence[Numeric]) -> Numeric:
    """`sum`, without the cost of adding an array to zero."""
    return sum(terms[1:], terms[0]) if terms else 0
