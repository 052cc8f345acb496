"""The classes of mutually reachable types, and how each grows or dies out.

With the types put in the order of their classes, the mean matrix M is block triangular (Frobenius'
normal form), and no entry off its diagonal is negative. By the theorem of Perron and Frobenius,
each block has a real eigenvalue to the right of all its others: the Perron root, at which the
class grows. The class is subcritical, critical or supercritical as that root is negative, zero or
positive. In generations, M here is the matrix of mean offspring less the identity, so that the same
signs decide. Immigration has no part in it.

>>> from derive.process.model import Process
>>> spectrum = Process.parse("A -> B @ 1; B -> A + C @ 2; C -> 0 @ d").spectrum
>>> [(group.types, group.regime, group.is_immortal) for group in spectrum.classes]
[(('C',), 'subcritical', False), (('A', 'B'), 'critical', True)]
>>> spectrum.class_of("A").eigenvalues
[0, -3]

With named rates a regime may be "undetermined", unless what is assumed of them settles it. The
chances of lasting for ever are in `derive.process.extinction`.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Literal

import sympy
from sympy.utilities.iterables import strongly_connected_components

from derive.algebra import perron
from derive.algebra.symbols import indexed, t
from derive.process.events import Event, children, formulas, intensity, offspring_moment, varies
from derive.runtime.precision import TakingTurns

Regime = Literal["subcritical", "critical", "supercritical", "undetermined"]
ChainRates = tuple[tuple[sympy.Expr, ...], tuple[sympy.Expr, ...]]

_REGIMES: dict[int | None, Regime] = {
    -1: "subcritical",
    0: "critical",
    1: "supercritical",
    None: "undetermined",
}


class Spectrum(TakingTurns):
    """`events` and `graph` give, for each type, its events and the other types that it produces."""

    def __init__(
        self,
        types: Sequence[str],
        events: Iterable[Event],
        generations: bool = False,
        assumed: Iterable[sympy.Expr] = (),
    ) -> None:
        self.types, self.generations, self._assumed = types, generations, tuple(assumed)
        self.events: dict[str, list[Event]] = {name: [] for name in types}
        for event in events:
            if event.parent is not None:
                self.events[event.parent].append(event)
        self.graph: dict[str, tuple[str, ...]] = {}
        for parent, own in self.events.items():
            others = {child for event in own for child in children(event)} - {parent}
            self.graph[parent] = tuple(sorted(others, key=types.index))

    @cached_property
    def parameters(self) -> list[sympy.Symbol]:
        held = (x for own in self.events.values() for event in own for x in formulas(event))
        return sorted(sympy.Tuple(*held).free_symbols - {t}, key=str)

    @cached_property
    def given(self) -> list[sympy.Expr]:
        """All that is positive without looking it: what is assumed, the rates, and their kin."""
        events = [event for own in self.events.values() for event in own]
        broods = [brood for event in events for brood in event.broods]
        facts = [*self._assumed, *(event.rate for event in events if not varies(event))]
        facts += [value for brood in broods for value in brood.parameters]
        facts += [1 - brood.parameters[1] for brood in broods if brood.law == "Binomial"]
        return [x for x in dict.fromkeys(facts) if not (x.is_positive or x.is_zero)]

    @cached_property
    def classes(self) -> list["TypeClass"]:
        """Each class follows those that it produces."""
        edges = [(parent, child) for parent, others in self.graph.items() for child in others]
        groups = strongly_connected_components((self.types, edges))
        return [TypeClass(self, tuple(sorted(group, key=self.types.index))) for group in groups]

    @property
    def cycles(self) -> list["TypeClass"]:
        return [group for group in self.classes if group.is_cycle]

    def class_of(self, name: str) -> "TypeClass":
        return next(group for group in self.classes if name in group.types)

    def descendants(self, name: str) -> list[str]:
        """The types that a cell of this type can lead to, its own among them, in their order."""
        found = [name]
        for parent in found:
            found += [child for child in self.graph[parent] if child not in found]
        return sorted(found, key=self.types.index)

    def ancestors(self, names: Iterable[str]) -> set[str]:
        """The types that can lead to one of `names`, themselves included."""
        found = set(names)
        for group in self.classes:
            if not found.isdisjoint([*group.types, *group.children]):
                found.update(group.types)
        return found

    @cached_property
    def means(self) -> dict[str, dict[str, sympy.Expr]]:
        """M by rows: the rate at which one cell adds to the mean of its type and its children's."""
        rows = {name: dict.fromkeys((name, *self.graph[name]), sympy.S.Zero) for name in self.types}
        for parent, row in rows.items():
            for event in self.events[parent]:
                row[parent] -= intensity(event)
                for child in children(event):
                    row[child] += offspring_moment(event, child) * intensity(event)
        return rows

    def mean_matrix(self, names: Sequence[str]) -> sympy.ImmutableMatrix:
        """The rows and columns of M for these types."""
        return sympy.ImmutableMatrix([[self.means[i].get(j, 0) for j in names] for i in names])

    def growth(self, name: str) -> sympy.Expr:
        """The type's entry on the diagonal of M. Outside a cycle, that is its Perron root."""
        return self.means[name][name]

    def branching(self, name: str) -> sympy.Expr:
        """b in the type's equation for survival, G' = growth G - b G^2 + ..."""
        return sympy.Add(
            *(intensity(e) * offspring_moment(e, name, 2) / 2 for e in self.events[name])
        )

    @cached_property
    def chain_rates(self) -> ChainRates | None:
        """(alpha, nu), all non-zero, if the types in their order form a critical chain."""
        types = self.types
        if self.generations or any(e.broods or varies(e) for n in types for e in self.events[n]):
            return None
        rates = {(name, e.offspring): e.rate for name in types for e in self.events[name]}
        alpha = [rates.pop((name, (name, name)), 0) for name in types]
        nu = [rates.pop((a, (b,)), 0) for a, b in pairwise(types)]
        if any(offspring for _, offspring in rates) or 0 in alpha or 0 in nu:
            return None
        is_critical = all(sympy.cancel(self.growth(name)) == 0 for name in types)
        return (tuple(alpha), tuple(nu)) if is_critical else None

    def stopped_at(self, names: Collection[str]) -> "Spectrum":
        """Where cells of these types never change."""
        kept = (e for name in self.types if name not in names for e in self.events[name])
        return Spectrum(self.types, kept, self.generations, self.given)


class TypeClass(TakingTurns):
    """Types that can all produce each other. `children` are the other types that they produce."""

    def __init__(self, spectrum: Spectrum, types: tuple[str, ...]) -> None:
        self._spectrum, self.types = spectrum, types
        self.is_cycle = len(types) > 1
        self.events = [event for name in types for event in spectrum.events[name]]
        self.children = {child for name in types for child in spectrum.graph[name]} - set(types)

    @cached_property
    def is_immortal(self) -> bool:
        """Whether a cell of the class always leaves exactly one: it is critical, yet never ends."""
        for event in self.events:
            broods = [brood for brood in event.broods if brood.type in self.types]
            certain = [brood.mean for brood in broods if brood.mean * brood.dispersion == -1]
            fixed = sum(child in self.types for child in event.offspring)
            if len(certain) < len(broods) or fixed + sum(certain) != 1:
                return False
        return True

    @cached_property
    def matrix(self) -> sympy.ImmutableMatrix:
        """The class's block of M."""
        return self._spectrum.mean_matrix(self.types)

    @cached_property
    def regime(self) -> Regime:
        """By the sign of the Perron root, which is found without the root."""
        if self.is_immortal:
            return "critical"
        if any(map(varies, self.events)):
            return "undetermined"
        return _REGIMES[perron.root_sign(self.matrix, self._spectrum.given)]

    @cached_property
    def growth_conditions(self) -> list[sympy.Rel]:
        """Where the regime is undetermined: the class is supercritical if any of these holds."""
        return perron.open_minors(self.matrix, self._spectrum.given)

    @cached_property
    def perron_root(self) -> perron.PerronRoot:
        return perron.perron_root(self.matrix, self._spectrum.given)

    def perron_vectors(self, root: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
        """Left and right, each starting with 1, in terms of the root or of a name for it."""
        left, right = (perron.perron_vector(m, root) for m in (self.matrix.T, self.matrix))
        return list(left), list(right)

    @cached_property
    def factors(self) -> list[tuple[sympy.Poly, int]]:
        """The irreducible factors of the characteristic polynomial, with their multiplicities."""
        return perron.characteristic_factors(self.matrix)

    @cached_property
    def eigenvalues(self) -> list[sympy.Expr]:
        """Each as often as it is repeated: a radical, a `CRootOf`, or else a name.

        The name r_{i,k} stands for root k of the i-th of the `factors`.
        """
        roots = []
        for i, (factor, times) in enumerate(self.factors, start=1):
            own = perron.radical_roots(factor)
            if not own and perron.is_rational(factor):
                own = perron.numbered_roots(factor)
            names = (sympy.Dummy(indexed("r", i, k + 1)) for k in range(factor.degree()))
            roots += (own or list(names)) * times
        return roots

    def loop(self) -> list[str]:
        """In a cycle, types that each produce the next, of which the last is the first again."""
        path = [self.types[0]]
        while path[-1] not in path[:-1]:
            path.append(next(c for c in self._spectrum.graph[path[-1]] if c in self.types))
        return path[path.index(path[-1]) :]
