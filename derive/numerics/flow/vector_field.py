"""The backward equations of a process, laid out for evaluation on arrays of any number type.

With z_i the generating function of a type-i cell, and u_i = 1 - z_i,

    z_i' = sum over its events of rate * (product of z over the offspring - z_i).

Near z = 1 that form cancels: a critical type's z^2 + 1 - 2z is really u^2. So u has a form of its
own, whose linear part is summed in exact rationals. Nothing is multiplied out. The product over a
brood is that of its two halves, and so a brood of 1000 costs twenty multiplications.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from derive.process.arguments import require_numeric_rates, require_process
from derive.process.model import Process

Brood = tuple[int, ...]
Terms = list[tuple[Any, Any]]


def halves(brood: Brood) -> tuple[Brood, Brood]:
    return brood[: len(brood) // 2], brood[len(brood) // 2 :]


def splits(brood: Brood) -> Iterator[Brood]:
    """Every product met in halving `brood` down to single cells, the smaller first."""
    if len(brood) > 1:
        for half in halves(brood):
            yield from splits(half)
        yield brood


class BackwardEquations:
    """What one cell of type `start` can set off, with the types numbered from 0, `start` first.

    Cells of the `frozen` types never change, which turns "is present" into "has appeared".
    """

    def __init__(self, process: Process, start: Any = None, frozen: Collection[str] = ()) -> None:
        require_process(process)
        live = (event for event in process.events if event.parent not in frozen)
        part = Process(live, process.types).reachable(start)
        require_numeric_rates(part)
        self._process, self.types = part, part.types
        place = {name: i for i, name in enumerate(self.types)}
        self.events: list[list[tuple[Fraction, Brood]]] = [[] for _ in self.types]
        for event in part.events:
            brood = tuple(sorted(place[child] for child in event.offspring))
            self.events[place[event.parent]].append((Fraction(event.rate.p, event.rate.q), brood))
        # Types that can produce each other are solved together, after all that they produce.
        self.blocks = [[place[name] for name in group] for group in part.classes]
        self._criticalities: dict[int, str] = {}
        self.has_cycle = len(self.blocks) < len(self.types)
        paces = (sum(r * (1 + len(brood)) for r, brood in events) for events in self.events)
        self.pace = Fraction(max(paces) or 1)  # no solution changes faster than this

    @cached_property
    def is_critical_cascade(self) -> bool:
        """Whether there is no cycle, and no type whose own mean number rises or falls."""
        return not self.has_cycle and not any(
            sum(rate * (brood.count(i) - 1) for rate, brood in events)
            for i, events in enumerate(self.events)
        )

    def __len__(self) -> int:
        return len(self.types)

    def places(self, names: Collection[str]) -> set[int]:
        return {i for i, name in enumerate(self.types) if name in names}

    def children(self, i: int) -> set[int]:
        return {child for _, brood in self.events[i] for child in brood}

    def ancestors(self, types: Collection[int]) -> set[int]:
        """`types`, and those from which one of them can descend."""
        found = set(types)
        for block in self.blocks:
            if any(i in found or self.children(i) & found for i in block):
                found.update(block)
        return found

    def criticality(self, block: Sequence[int]) -> str:
        if block[0] not in self._criticalities:
            self._criticalities[block[0]] = self._process.criticality(self.types[block[0]])
        return self._criticalities[block[0]]

    def is_one_line(self, block: Collection[int]) -> bool:
        """Whether a cell of these types always leaves exactly one such cell."""
        broods = (brood for i in block for _, brood in self.events[i])
        return all(sum(child in block for child in brood) == 1 for brood in broods)

    def constant(self, u_is_zero: Sequence[bool], z_is_zero: Sequence[bool]) -> set[int]:
        """The types whose generating function keeps its starting value for ever."""
        types = range(len(self))
        ones = set(types) - self.ancestors([i for i in types if not u_is_zero[i]])
        zeros = {i for i in types if z_is_zero[i]}
        while lost := {i for i in zeros if any(zeros.isdisjoint(b) for _, b in self.events[i])}:
            zeros -= lost
        return ones | zeros | {i for i in types if not self.events[i]}


class Products(dict[Brood, Any]):
    """The product of z over any brood, worked out when first asked for."""

    def __init__(self, values: Sequence[Any]) -> None:
        super().__init__({(i,): value for i, value in enumerate(values)})
        self[()] = 1

    def __missing__(self, brood: Brood) -> Any:
        left, right = halves(brood)
        self[brood] = self._join(self[left], self[right])
        return self[brood]

    @staticmethod
    def _join(left: Any, right: Any) -> Any:
        return left * right


class Complements(Products):
    """One minus that product, from the values of u."""

    @staticmethod
    def _join(left: Any, right: Any) -> Any:
        return left + right - left * right


class VectorField:
    """The right-hand sides, with the rates turned into numbers by `number`."""

    def __init__(self, system: BackwardEquations, number: Callable[[Fraction], Any]) -> None:
        def terms(weights: dict[Any, Fraction]) -> Terms:
            return [(key, number(weight)) for key, weight in weights.items() if weight]

        self.children = [system.children(i) for i in range(len(system))]
        self.gains: list[Terms] = []
        self._linear: list[Terms] = []
        self._quadratic: list[Terms] = []
        self._slopes: list[dict[int, Terms]] = []
        for i, events in enumerate(system.events):
            gains, linear, quadratic = _Sums(), _Sums(), _Sums()
            slopes: dict[int, _Sums] = {}
            loss = (-sum((rate for rate, _ in events), Fraction(0)), (i,))
            for rate, brood in [*events, loss]:
                gains[brood] += rate
                for product in splits(brood):
                    quadratic[halves(product)] -= rate
                for child, count in Counter(brood).items():
                    at = brood.index(child)
                    linear[child] += rate * count
                    slopes.setdefault(child, _Sums())[brood[:at] + brood[at + 1 :]] += rate * count
            self.gains.append(terms(gains))
            self._linear.append(terms(linear))
            self._quadratic.append(terms(quadratic))
            self._slopes.append({child: terms(sums) for child, sums in slopes.items()})

    def z_drift(self, i: int, z: Products) -> Any:
        return weighted([(z[brood], rate) for brood, rate in self.gains[i]])

    def u_drift(self, i: int, u: Complements) -> Any:
        linear = [(u[j,], rate) for j, rate in self._linear[i]]
        return weighted(linear + [(u[a] * u[b], rate) for (a, b), rate in self._quadratic[i]])

    def slopes(self, i: int, block: Sequence[int], z: Products) -> dict[int, Any]:
        """The derivatives of z_i' by z_j (and of u_i' by u_j) for j in `block`, zeros left out."""
        rows = ((j, self._slopes[i].get(j)) for j in block)
        return {j: weighted([(z[b], rate) for b, rate in row]) for j, row in rows if row}


class _Sums(dict[Any, Fraction]):
    def __missing__(self, key: Any) -> Fraction:
        return Fraction(0)


def weighted(terms: Terms) -> Any:
    return total([values if rate == 1 else values * rate for values, rate in terms])


def total(terms: Sequence[Any]) -> Any:
    """`sum`, without the cost of adding an array to zero."""
    return sum(terms[1:], terms[0]) if terms else 0
