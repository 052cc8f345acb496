"""The equations of the total progeny, and what their series give.

Give each individual that ends the weight x. At late times the backward equations then come to
rest, and the generating functions of the families that are finite are their least solution. A type
that no longer multiplies or dies has just the weight x, and one whose family is never finite has 0.

>>> from derive.process.model import Process
>>> triplets = Dynamics(Process.parse("A -> 3 A @ 1; A -> 0 @ 2"))
>>> families = FamilySizes(triplets, sympy.Symbol("x"), "H")
>>> families.sides, families.first, families.period(families.dynamics.types)
({H: H**3 - 3*H + 2*x}, 1, 2)
>>> families.masses(3)
{1: 2/3, 3: 8/81, 5: 32/729}
"""

import math
from collections.abc import Collection
from functools import cached_property

import sympy

from derive.errors import NoResult
from derive.process.dynamics import Dynamics
from derive.process.events import ENDED, Event
from derive.process.spectrum import TypeClass
from derive.results.laws.truncated import Truncated, expanded, implicit

MAX_SERIES = 150  # its length, where a long period leaves most terms 0


class FamilySizes:
    """`z` has each type's unknown or its value, and `sides` what is 0 for each unknown."""

    def __init__(self, dynamics: Dynamics, x: sympy.Symbol, letter: str) -> None:
        self.dynamics, self.x, self._ending = dynamics, x, dynamics.with_progeny()
        self.classes = [group for group in dynamics.spectrum.classes if not self._rests(group)]
        self.active = [name for group in self.classes for name in group.types]
        self.least = self._least_sizes()
        if any(self.least[name] == math.inf for name in dynamics.cells):
            raise NoResult("the progeny is infinite for certain, since some line never ends")
        self.first = int(sum(n * self.least[name] for name, n in dynamics.cells.items()))
        finite = [name for name in self.active if self.least[name] < math.inf]
        self.z = {name: x if size < math.inf else sympy.S.Zero for name, size in self.least.items()}
        for name in finite:
            self.z[name] = sympy.Symbol(f"{letter}_{name}" if finite[1:] else letter)
        events = self._ending.whole.spectrum.events
        slopes = self._ending.drift({name: self.z[name] for name in self.z if name in events})
        self.sides = {self.z[name]: slopes[name] for name in finite}
        self.gf = dynamics.generating_function(self.z)

    def _rests(self, group: TypeClass) -> bool:
        """Whether its cells at most switch among its types."""
        if self.dynamics.generations:
            return not group.events
        return all(len(e.offspring) == 1 and not e.broods for e in group.events) and (
            not group.children
        )

    def _smallest(self, event: Event, least: dict[str, float]) -> float:
        certain = (b for b in event.broods if b.mean * b.dispersion == -1)
        return sum(least[c] for c in event.offspring) + sum(b.mean * least[b.type] for b in certain)

    def _least_sizes(self) -> dict[str, float]:
        least: dict[str, float] = dict.fromkeys([*self.dynamics.types, ENDED], 1)
        least |= dict.fromkeys(self.active, math.inf)
        for _ in self.active:
            for name in self.active:
                sizes = (self._smallest(e, least) for e in self._ending.spectrum.events[name])
                least[name] = min([least[name], *sizes])
        return {name: size if size == math.inf else int(size) for name, size in least.items()}

    def period(self, names: Collection[str]) -> int:
        """The largest number that divides the gaps between the sizes of these types' families."""
        gaps, seen, waiting = [], set(names), list(names)
        for name in waiting:
            for event in self._ending.spectrum.events[name] if name in self.active else ():
                if (size := self._smallest(event, self.least)) == math.inf:
                    continue
                broods = [b for b in event.broods if self.least[b.type] < math.inf]
                gaps += [self.least[b.type] for b in broods if b.mean * b.dispersion != -1]
                gaps.append(size - self.least[name])
                new = {*event.offspring, *(b.type for b in broods)} - seen
                waiting += sorted(new)
                seen |= new
        return math.gcd(*map(int, gaps))

    @cached_property
    def step(self) -> int:
        return self.period(self.dynamics.cells)

    def masses(self, count: int) -> dict[int, sympy.Expr]:
        """At the first sizes that the period allows."""
        longest = int(max(self.least[name] for name in self.dynamics.cells))
        length = min((count - 1) * self.step + 1, MAX_SERIES - longest)
        if length < 1:
            return {}
        known = {self.x: Truncated.variable(sympy.S.Zero, longest + length)}
        known |= implicit(self.sides.values(), dict.fromkeys(self.sides, sympy.S.Zero), known)
        total, front = Truncated.constant(sympy.S.One, length), sympy.S.One
        for name, n in self.dynamics.cells.items():
            own = Truncated(expanded(self.z[name], known).terms[int(self.least[name]) :])
            total, front = total * own.relative_power(sympy.S(n)), front * own[0] ** n
        places = range(0, length, self.step or 1)
        return {self.first + k: sympy.factor(front) * sympy.factor(total[k]) for k in places}

    def moments(self) -> list[sympy.Expr]:
        """The first two, where all is subcritical."""
        known = {self.x: Truncated.variable(sympy.S.One, 3)}
        known |= implicit(self.sides.values(), dict.fromkeys(self.sides, sympy.S.One), known)
        total = expanded(self.gf, known)
        return [sympy.factor(total[1]), sympy.factor(2 * total[2] + total[1])]
