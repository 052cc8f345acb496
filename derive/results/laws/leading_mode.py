"""The exponential that leads the mean number of counted cells, where it grows or decays.

>>> from derive.process.model import Process
>>> mode = Mode(Census.of(Process.parse("A -> 2 A + B @ 1; B -> 2 B @ 1")))
>>> mode.rate, mode.values()
(1, ({'A': 1}, 1))
"""

import sympy

from derive.algebra.algebraic.arithmetic import Number
from derive.algebra.printing import plain
from derive.errors import NoResult
from derive.process.events import SOURCE
from derive.process.kolmogorov.names import free_letter
from derive.render.prose import Sentence
from derive.results.growth.malthus import Leader, leaders, leading_column
from derive.results.laws.census import Census
from derive.results.laws.law_page import Passage
from derive.results.laws.near_zero import LocalEquations
from derive.results.laws.phrases import cells_of


class Mode:
    """`root` is the largest Perron root, or a letter for it. In generations it is a factor."""

    def __init__(self, census: Census) -> None:
        self.census, dynamics = census, census.dynamics
        spectrum, self._types = dynamics.spectrum, dynamics.types
        neutral = int(dynamics.generations)
        self._matrix = spectrum.mean_matrix(self._types) + neutral * sympy.eye(len(self._types))
        self._blocks = [list(map(self._types.index, group.types)) for group in spectrum.classes]
        letters = ["rho", "m", "kappa"] if neutral else ["r", "lambda", "omega"]
        name = sympy.Symbol(free_letter(letters, census.taken))
        blocks = [self._matrix.extract(rows, rows) for rows in self._blocks]
        self.leader, *rivals = leaders(blocks, spectrum.given, neutral, name)
        if rivals:
            raise NoResult(self._open_race(rivals[0]))
        self.classes = [spectrum.classes[place] for place in self.leader.places]
        census.require_aperiodic(self.classes)
        self.root = self.leader.short
        self.rate = self.root - neutral
        self.local = LocalEquations(census, self.leader)

    def _open_race(self, rival: Leader) -> str:
        pair, classes = (self.leader, rival), self.census.dynamics.spectrum.classes
        one, other = (cells_of(classes[leader.places[0]].types).text() for leader in pair)
        advice = "settle it with --assume, or give values with --set"
        if all(leader.root.polynomial.degree() == 1 for leader in pair):
            relation = " > ".join(plain(leader.value) for leader in pair)
            advice = f'state it, as in --assume "{relation}" (or with < or =)'
        return f"the law depends on whether {one} or {other} have the larger growth rate; {advice}"

    def values(self) -> tuple[dict[str, Number], int]:
        """(h, k): from one cell of a type, the mean is h t^k times the exponential."""
        counted = [int(name in self.census.counted) for name in self._types]
        column, order = leading_column(self._matrix, self._blocks, self.leader, counted)
        delay = self.root ** (order - 1) if self.census.dynamics.generations else 1
        return self._by_type([x / sympy.factorial(order - 1) / delay for x in column]), order - 1

    def composition(self) -> dict[str, Number]:
        """In proportion to the mean numbers of each type at a late time."""
        start = [self.census.dynamics.population.get(name, 0) for name in self._types]
        return self._by_type(leading_column(self._matrix.T, self._blocks, self.leader, start)[0])

    def _by_type(self, column: list[sympy.Expr]) -> dict[str, Number]:
        pairs = zip(self._types, column, strict=True)
        return {name: self.local.read(value) for name, value in pairs if value != 0}

    @property
    def is_irreducible(self) -> bool:
        """Whether the cells form one class, as the classical theorems ask."""
        return sum(SOURCE not in g.types for g in self.census.dynamics.spectrum.classes) == 1

    @property
    def definitions(self) -> list[tuple[sympy.Expr, sympy.Expr]]:
        leader = self.leader
        if self.root != leader.name or not (leader.root.formula or leader.is_numeric):
            return []
        value = leader.root.formula or self.census.as_float(leader.root.ball(self.census.bits))
        return [(leader.name, value)]

    @property
    def passages(self) -> list[Passage]:
        """The equation of a root that has no formula."""
        if self.root != self.leader.name or self.definitions:
            return []
        equation = sympy.Eq(self.leader.equation, 0)
        return [Passage.defining(Sentence("{} is the largest real root of", self.root), [equation])]

    def reason(self, regime: str) -> Sentence:
        kinds = cells_of([name for group in self.classes for name in group.types])
        if self.census.dynamics.generations:
            change = Sentence("changes by the factor {} in each generation", self.root)
        else:
            change = Sentence("has the growth rate {}", self.root)
        return Sentence("The process is {}: the mean number of {} {}.", regime, kinds, change)
