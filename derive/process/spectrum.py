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

With named rates a regime may be "undetermined". Eigenvalues and fixed points that have no formula
raise `NoResult`.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Literal

import sympy
from sympy.utilities.iterables import strongly_connected_components

from derive.algebra.signs import sign
from derive.errors import NoResult
from derive.process.events import Event, children, generator, intensity, offspring_moment, varies
from derive.runtime.precision import TakingTurns

Regime = Literal["subcritical", "critical", "supercritical", "undetermined"]
ChainRates = tuple[tuple[sympy.Expr, ...], tuple[sympy.Expr, ...]]


class Spectrum(TakingTurns):
    """`events` and `graph` give, for each type, its events and the other types that it produces."""

    def __init__(
        self, types: Sequence[str], events: Iterable[Event], generations: bool = False
    ) -> None:
        self.types, self.generations = types, generations
        self.events: dict[str, list[Event]] = {name: [] for name in types}
        for event in events:
            if event.parent is not None:
                self.events[event.parent].append(event)
        self.graph: dict[str, tuple[str, ...]] = {}
        for parent, own in self.events.items():
            others = {child for event in own for child in children(event)} - {parent}
            self.graph[parent] = tuple(sorted(others, key=types.index))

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

    def fixed_point(self, target: str) -> dict[str, sympy.Expr]:
        """From a cell of each type, the chance of ever reaching `target`, a type with no events."""
        leading = self.ancestors([target]) - {target}
        if cycle := next((group for group in self.cycles if group.types[0] in leading), None):
            raise NoResult(
                f"the types {', '.join(cycle.types)} mutate in a cycle, so derive finds no formula "
                f"for the chance that type {target} appears"
            )
        chances = dict.fromkeys(self.types, sympy.S.Zero) | {target: sympy.S.One}
        for [name] in (group.types for group in self.classes if group.types[0] in leading):
            g = {kind: sympy.Dummy() for kind in (name, *self.graph[name])}
            slope = -generator(self.events[name], {kind: 1 - g[kind] for kind in g})
            known = {g[child]: chances[child] for child in self.graph[name]}
            if any(map(varies, self.events[name])) or not slope.is_polynomial(g[name]):
                raise NoResult(f"derive finds no formula for the chance that type {target} appears")
            coefficients = sympy.Poly(slope, g[name]).all_coeffs()
            chances[name] = _root_in_unit_interval([c.xreplace(known) for c in coefficients], name)
        return chances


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
    def regime(self) -> Regime:
        """By the sign of the Perron root, which is found without the root.

        The root is negative exactly when -M is a nonsingular M-matrix, that is, when all its
        leading minors are positive. It is zero when all but the last are, and that is zero.
        """
        if any(map(varies, self.events)):
            return "critical" if self.is_immortal else "undetermined"
        decay = -self._spectrum.mean_matrix(self.types)
        events = (event for own in self._spectrum.events.values() for event in own)
        positive = [event.rate for event in events if not (event.rate.is_positive or varies(event))]
        for size in range(1, len(self.types) + 1):
            minor = sign(decay[:size, :size].det(method="domain-ge"), positive)
            if minor is None:
                return "undetermined"
            if minor <= 0:
                return "critical" if minor == 0 and size == len(self.types) else "supercritical"
        return "subcritical"

    @cached_property
    def eigenvalues(self) -> list[sympy.Expr]:
        """Of the class's block of M, each as often as it is repeated."""
        polynomial = self._spectrum.mean_matrix(self.types).charpoly(sympy.Dummy())
        numerator, roots = sympy.numer(sympy.together(polynomial.as_expr())), []
        for factor, times in sympy.factor_list(numerator)[1]:
            coefficients = sympy.Poly(factor, polynomial.gen).all_coeffs()
            if len(coefficients) > 3:
                raise NoResult(
                    f"the growth rates in the cycle of {', '.join(self.types)} are the roots of a "
                    f"polynomial of degree {len(coefficients) - 1} that does not factor, and "
                    "derive solves those of degree 2 at most"
                )
            roots += _roots(coefficients) * times
        return roots

    def loop(self) -> list[str]:
        """In a cycle, types that each produce the next, of which the last is the first again."""
        path = [self.types[0]]
        while path[-1] not in path[:-1]:
            path.append(next(c for c in self._spectrum.graph[path[-1]] if c in self.types))
        return path[path.index(path[-1]) :]


def _roots(coefficients: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """Of a polynomial of degree 2 at most."""
    if len(coefficients) < 3:
        return [-constant / coefficients[0] for constant in coefficients[1:]]
    a, b, c = coefficients
    root = sympy.sqrt(sympy.factor(b**2 - 4 * a * c))
    return [(-b + root) / (2 * a), (-b - root) / (2 * a)]


def _root_in_unit_interval(coefficients: list[sympy.Expr], name: str) -> sympy.Expr:
    """Of a type's equation for a chance, given by its coefficients, the highest first.

    That is concave, positive at 0 and not positive at 1, so it has exactly one root in (0, 1].
    """
    if sympy.expand(sum(coefficients)) == 0:
        return sympy.S.One
    while coefficients[0] == 0:
        coefficients = coefficients[1:]
    if len(coefficients) == 2:
        return coefficients[1] / -coefficients[0]
    if len(coefficients) == 3:
        a, b, source = -coefficients[0], coefficients[1], coefficients[2]
        root = sympy.sqrt(b**2 + 4 * a * source)
        # The second form also holds where a vanishes unnoticed.
        return (b + root) / (2 * a) if a.is_positive else 2 * source / (root - b)
    if all(value.is_Rational for value in coefficients):
        return next(r for r in sympy.Poly(coefficients, sympy.Symbol("x")).real_roots() if r > 0)
    raise NoResult(
        f"the chance for type {name} is the root of an equation of degree "
        f"{len(coefficients) - 1}, which derive does not solve in letters"
    )
