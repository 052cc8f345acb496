"""Whether an equation follows from others.

Each of some facts is solved for a symbol in which it is linear, and which the facts that remain do
not hold. Such a system is triangular, so it cannot contradict itself, and its other symbols stay
free. The equation follows if it becomes an identity in those. Floating point picks the facts; the
identity is then proved like any other.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import sympy

from derive.claims.checks.floats import (
    NO_VALUE,
    Slip,
    are_equal,
    drawn,
    rough,
    sample,
    slip_in,
)
from derive.claims.checks.premises import Premise

MOST_SYSTEMS = 60  # that are evaluated for one equation
IN_PAIRS, IN_TRIPLES = 12, 6  # how many of the nearest facts are tried together
SYSTEMS_FOR_A_SLIP = 24
MOST_FOR_A_SLIP = 4  # facts; with more, a near miss may be chance


@dataclass(frozen=True, eq=False)
class Fact:
    """An equation between symbols, which may stand for unknown quantities."""

    left: sympy.Expr
    right: sympy.Expr
    premise: Premise
    is_exact: bool = True

    @cached_property
    def symbols(self) -> dict[str, sympy.Symbol]:
        return _by_name(self.left, self.right)

    @cached_property
    def subject(self) -> str | None:
        """The symbol that it defines."""
        return self.left.name if self.left.is_Symbol and not self.right.has(self.left) else None

    @cached_property
    def pivots(self) -> list[str]:
        """The symbols that it can be solved for."""
        others = (name for name in sorted(self.symbols) if name != self.subject)
        return [*filter(None, [self.subject]), *filter(self._is_linear_in, others)]

    def _is_linear_in(self, name: str) -> bool:
        values = sample(sympy.Tuple(self.left, self.right), 0)
        if self.symbols[name].is_integer or not self.is_exact:
            return False
        with suppress(*NO_VALUE):
            values[name] = root = self.root(name, values)
            holds = are_equal(rough(self.left, values), rough(self.right, values))
            return holds and abs(root) > 1e-7  # a b = 0 does not say that a = 0
        return False

    def root(self, name: str, values: dict[str, complex]) -> complex:
        if name == self.subject:
            return rough(self.right, values)
        sides = [rough(s, values | {name: x}) for x in (0.3, 1.3) for s in (self.left, self.right)]
        one, other = sides[0] - sides[1], sides[2] - sides[3]
        if abs(one - other) < 1e-9 * max(map(abs, sides)):
            raise ZeroDivisionError
        return 0.3 + one / (one - other)

    def solved(self, name: str) -> sympy.Expr:
        if name == self.subject:
            return self.right
        one, other = ((self.left - self.right).xreplace({self.symbols[name]: k}) for k in (1, 2))
        return 1 + one / (one - other)


System = tuple[tuple[Fact, str], ...]  # each with its pivot, which no later one holds


@dataclass
class Deduction:
    """`system` is one from which the equation seems to follow; `slip` is set if it nearly does."""

    system: System | None = None
    slip: Slip | None = None

    @property
    def facts(self) -> list[Fact]:
        return [fact for fact, _ in self.system or ()]

    def applied(self, *sides: sympy.Expr) -> list[sympy.Expr]:
        """The sides, with each pivot replaced by its value."""
        known = _by_name(*sides)
        for fact, pivot in self.system or ():
            known = fact.symbols | known
            value = fact.solved(pivot).xreplace({x: known[n] for n, x in fact.symbols.items()})
            sides = tuple(side.xreplace({known[pivot]: value}) for side in sides)
        return list(sides)


def _by_name(*sides: sympy.Expr) -> dict[str, sympy.Symbol]:
    return {x.name: x for side in sides for x in side.free_symbols}


def deduced(left: sympy.Expr, right: sympy.Expr, facts: Sequence[Fact]) -> Deduction:
    """`facts` has the nearest first."""
    goal, nearest = _by_name(left, right), Deduction()

    def point(system: System, turn: int) -> dict[str, complex]:
        symbols = {name: x for fact, _ in system for name, x in fact.symbols.items()} | goal
        values: dict[str, complex] = {name: drawn(x, turn) for name, x in symbols.items()}
        for fact, pivot in reversed(system):
            values[pivot] = fact.root(pivot, values)
            if pivot != fact.subject and abs(values[pivot]) < 1e-7:
                raise ZeroDivisionError  # facts that clash unless a parameter vanishes
        return values

    def holds(system: System) -> bool:
        with suppress(*NO_VALUE):
            points = (point(system, turn) for turn in range(2))
            return all(are_equal(rough(left, at), rough(right, at)) for at in points)
        return False

    for k, system in enumerate(_systems(set(goal), facts)):
        if holds(system):
            for spare, _ in system:
                fewer = _triangular(set(goal), [fact for fact, _ in system if fact is not spare])
                system = fewer if holds(fewer) else system
            return Deduction(system)
        if not nearest.slip and k < SYSTEMS_FOR_A_SLIP and len(system) <= MOST_FOR_A_SLIP:
            with suppress(*NO_VALUE):
                given = [x for fact, _ in system for n, x in fact.symbols.items() if n not in goal]
                defined = {fact.subject for fact, _ in system}
                others = [x for x in given if x.name not in defined]
                if slip := slip_in(left, right, [point(system, k) for k in range(2)], others):
                    nearest = Deduction(system, slip)
    return nearest


def _systems(goal: set[str], facts: Sequence[Fact]) -> Iterator[System]:
    """The systems that bear on the symbols of `goal`: few facts before many, near before far."""
    reach = set(goal)
    for _ in range(2):
        reach = reach.union(*(f.symbols for f in facts if not reach.isdisjoint(f.symbols)))
    facts = [fact for fact in facts if not reach.isdisjoint(fact.symbols) and fact.pivots]
    definitions = {fact.subject: fact for fact in reversed(facts) if fact.subject}

    def with_definitions(chosen: list[Fact]) -> list[Fact]:
        names = sorted(goal.union(*(fact.symbols for fact in chosen)))
        defined = {fact.subject for fact in chosen}
        for name in names:
            if name in definitions and name not in defined:
                defined.add(name)
                chosen = [*chosen, definitions[name]]
                names += sorted(definitions[name].symbols)
        return chosen

    groups = [(), *combinations(facts, 1), *(facts[:k] for k in range(2, IN_PAIRS))]
    groups += [*combinations(facts[:IN_PAIRS], 2), *combinations(facts[:IN_TRIPLES], 3)]
    seen: set[frozenset[Fact]] = set()
    for group in map(list, groups):
        for chosen in (group, with_definitions(group)):
            system = _triangular(goal, chosen)
            if (key := frozenset(fact for fact, _ in system)) not in seen:
                seen.add(key)
                yield system
        if len(seen) > MOST_SYSTEMS:
            return


def _triangular(goal: set[str], facts: list[Fact]) -> System:
    """The facts that restrict the symbols of `goal`. Of two that clash, the first stays."""
    facts, system, needed = list(facts), [], set(goal)
    counts = Counter(name for fact in facts for name in fact.symbols)
    while facts:
        free = [(fact, name) for fact in facts for name in fact.pivots if counts[name] == 1]
        # A fact that can be solved for a symbol of its own says nothing of the others.
        fact, pivot = min(
            free, key=lambda p: (p[1] in needed, p[1] != p[0].subject), default=(facts[-1], "")
        )
        facts.remove(fact)
        counts.subtract(fact.symbols.keys())
        if pivot in needed:
            system.append((fact, pivot))
            needed |= fact.symbols.keys()
    return tuple(system)
