"""The backward equations of a process, laid out for evaluation on arrays of any number type.

With z_i the generating function of a type-i cell, and u_i = 1 - z_i,

    z_i' = sum over its events of rate * (product of z over the offspring - z_i).

Near z = 1 that form cancels: a critical type's z^2 + 1 - 2z is really u^2. So u has a form of its
own, whose linear part is summed in exact rationals. Nothing is multiplied out. The product over a
brood is that of its two halves, and so a brood of 1000 costs twenty multiplications.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TypeAlias, TypeVar

import sympy

from derive.numerics.balls import Array, Ball
from derive.process.arguments import require_numeric_rates
from derive.process.dynamics import Dynamics

Brood = tuple[int, ...]
# A number, or an array of them: one for each node, or for each starting value.
Numeric: TypeAlias = Ball | complex | Array
Key = TypeVar("Key")
Terms = list[tuple[Key, Numeric]]


def halves(brood: Brood) -> tuple[Brood, Brood]:
    return brood[: len(brood) // 2], brood[len(brood) // 2 :]


def splits(brood: Brood) -> Iterator[Brood]:
    """Every product met in halving `brood` down to single cells, the smaller first."""
    if len(brood) > 1:
        for half in halves(brood):
            yield from splits(half)
        yield brood


class BackwardEquations:
    """The `dynamics` in numbers: its types by their places, from 0, and its rates as fractions."""

    def __init__(self, dynamics: Dynamics) -> None:
        require_numeric_rates(dynamics.require("this computation").process)
        self.dynamics, self.types, spectrum = dynamics, dynamics.types, dynamics.spectrum
        self.place = {name: i for i, name in enumerate(self.types)}
        self.events = [
            self.numbered((event.rate, event.offspring) for event in spectrum.events[name])
            for name in self.types
        ]
        # The rows of the mean matrix.
        self.means = [
            {self.place[child]: Fraction(m.p, m.q) for child, m in spectrum.means[name].items()}
            for name in self.types
        ]
        # The types of a class are solved together, after all that they produce.
        self.blocks = [[self.place[name] for name in group.types] for group in spectrum.classes]
        self.classes = list(zip(self.blocks, spectrum.classes, strict=True))
        self.has_cycle = bool(spectrum.cycles)
        rates = (sum(r * (1 + len(brood)) for r, brood in events) for events in self.events)
        self.max_rate = Fraction(max(rates) or 1)  # no solution changes faster than this

    def __len__(self) -> int:
        return len(self.types)

    def numbered(
        self, events: Iterable[tuple[sympy.Rational, Iterable[str]]]
    ) -> list[tuple[Fraction, Brood]]:
        return [
            (Fraction(rate.p, rate.q), tuple(sorted(self.place[child] for child in offspring)))
            for rate, offspring in events
        ]

    def places(self, names: Collection[str]) -> set[int]:
        return {i for i, name in enumerate(self.types) if name in names}

    def names(self, places: Iterable[int]) -> set[str]:
        return {self.types[i] for i in places}

    def ancestors(self, places: Iterable[int]) -> set[int]:
        return self.places(self.dynamics.spectrum.ancestors(self.names(places)))

    def initial_count(self, counted: Iterable[int]) -> int:
        return self.dynamics.count(self.names(counted))

    def constant(self, u_is_zero: Sequence[bool], z_is_zero: Sequence[bool]) -> set[int]:
        """The types whose generating function keeps its starting value for ever."""
        types = range(len(self))
        ones = set(types) - self.ancestors([i for i in types if not u_is_zero[i]])
        zeros = {i for i in types if z_is_zero[i]}
        while lost := {i for i in zeros if any(zeros.isdisjoint(b) for _, b in self.events[i])}:
            zeros -= lost
        return ones | zeros | {i for i in types if not self.events[i]}


class Products(dict[Brood, Numeric]):
    """The product of z over any brood, worked out when first asked for."""

    def __init__(self, values: Sequence[Numeric]) -> None:
        super().__init__({(i,): value for i, value in enumerate(values)})
        self[()] = 1

    def __missing__(self, brood: Brood) -> Numeric:
        left, right = halves(brood)
        self[brood] = self._join(self[left], self[right])
        return self[brood]

    @staticmethod
    def _join(left: Numeric, right: Numeric) -> Numeric:
        return left * right


class Complements(Products):
    """One minus that product, from the values of u."""

    @staticmethod
    def _join(left: Numeric, right: Numeric) -> Numeric:
        return left + right - left * right


class VectorField:
    """The right-hand sides, with the rates turned into numbers by `number`."""

    def __init__(self, system: BackwardEquations, number: Callable[[Fraction], Numeric]) -> None:
        def terms(weights: dict[Key, Fraction]) -> Terms[Key]:
            return [(key, number(weight)) for key, weight in weights.items() if weight]

        self.inputs = [set(row) for row in system.means]  # of each equation
        self.gains: list[Terms[Brood]] = []
        self._linear: list[Terms[int]] = []
        self._quadratic: list[Terms[tuple[Brood, Brood]]] = []
        self._slopes: list[dict[int, Terms[Brood]]] = []
        for i, events in enumerate(system.events):
            gains = defaultdict[Brood, Fraction](Fraction)
            linear = defaultdict[int, Fraction](Fraction)
            quadratic = defaultdict[tuple[Brood, Brood], Fraction](Fraction)
            slopes = defaultdict[int, dict[Brood, Fraction]](lambda: defaultdict(Fraction))
            loss = (-sum((rate for rate, _ in events), Fraction(0)), (i,))
            for rate, brood in [*events, loss]:
                gains[brood] += rate
                for product in splits(brood):
                    quadratic[halves(product)] -= rate
                for child, count in Counter(brood).items():
                    at = brood.index(child)
                    linear[child] += rate * count
                    slopes[child][brood[:at] + brood[at + 1 :]] += rate * count
            self.gains.append(terms(gains))
            self._linear.append(terms(linear))
            self._quadratic.append(terms(quadratic))
            self._slopes.append({child: terms(sums) for child, sums in slopes.items()})

    def z_drift(self, i: int, z: Products) -> Numeric:
        return weighted([(z[brood], rate) for brood, rate in self.gains[i]])

    def u_drift(self, i: int, u: Complements) -> Numeric:
        linear = [(u[j,], rate) for j, rate in self._linear[i]]
        return weighted(linear + [(u[a] * u[b], rate) for (a, b), rate in self._quadratic[i]])

    def slopes(self, i: int, block: Sequence[int], z: Products) -> dict[int, Numeric]:
        """The derivatives of z_i' by z_j (and of u_i' by u_j) for j in `block`, zeros left out."""
        rows = ((j, self._slopes[i].get(j)) for j in block)
        return {j: weighted([(z[b], rate) for b, rate in row]) for j, row in rows if row}


def weighted(terms: Sequence[tuple[Numeric, Numeric]]) -> Numeric:
    return total([values if rate == 1 else values * rate for values, rate in terms])


def total(terms: Sequence[Numeric]) -> Numeric:
    """`sum`, without the cost of adding an array to zero."""
    return sum(terms[1:], terms[0]) if terms else 0
