"""How a model steps in time, where it starts, and what immigrates.

The engines solve for one unknown a type: what becomes of one cell of that type. They ask here for
all the rest.

    time         is continuous, and the rates are constant: `drift` and `complement_drift`
    the start    is one cell, of the type `first`: `population`, `count` and `outcome`
    immigration  is what that cell sheds, if it lives for ever: `immigration`

By the branching property the families of different cells are independent, which gives Kolmogorov's
backward equations. Nothing here holds for cells that interact.

>>> from derive.process.model import chain
>>> dynamics = Dynamics(chain(3), start=2)
>>> dynamics.types, dynamics.presence(["3"])
(('2', '3'), {'2': 0, '3': 1})
>>> dynamics.complement_drift({"2": sympy.Symbol("P"), "3": sympy.Symbol("Q")})
{'2': -P**2 + Q, '3': -Q**2}
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from math import prod
from typing import TypeVar

import sympy

from derive.algebra.inputs import CellType
from derive.process.arguments import require_process
from derive.process.events import Event, generator
from derive.process.model import Process
from derive.process.spectrum import Spectrum

# An event whose product of (1 - u) would multiply out into more terms can keep it as a product.
MAX_EXPANDED_TERMS = 64

Value = TypeVar("Value")
ByType = dict[str, sympy.Expr]


class Dynamics:
    """The `model`, set going by one cell of type `start`."""

    def __init__(self, model: Process, start: CellType | None = None) -> None:
        require_process(model)
        self.model = model
        self.first = model.types[model.index(start)]
        self.population = {self.first: 1}

    @cached_property
    def process(self) -> Process:
        """The part of the model that the start can set off."""
        return self.model.reachable(self.first)

    @property
    def types(self) -> tuple[str, ...]:
        """Those that can appear: `first`, and then the others in the model's order."""
        return self.process.types

    @property
    def reached(self) -> list[str]:
        """The same types, all in the model's order."""
        return self.model.spectrum.descendants(self.first)

    @property
    def spectrum(self) -> Spectrum:
        return self.process.spectrum

    def count(self, counted: Collection[str]) -> int:
        """The number of cells of these types at t = 0."""
        return sum(cells for name, cells in self.population.items() if name in counted)

    def outcome(self, values: Sequence[Value]) -> Value:
        """A quantity of the whole population, from its `values` for one cell of each of `types`."""
        return values[0]

    def presence(self, counted: Collection[str]) -> ByType:
        """The values of 1 - Z at t = 0 that make it the chance that a counted cell is alive."""
        return {name: sympy.Integer(name in counted) for name in self.types}

    def drift(self, z: Mapping[str, sympy.Expr]) -> ByType:
        """Z' in the backward equations, where Z = `z`. That needs a value for all offspring too."""
        return {name: generator(self.model.spectrum.events[name], z) for name in z}

    def complement_drift(self, u: Mapping[str, sympy.Expr]) -> ByType:
        """As `drift`, expanded, for u = 1 - Z: survival and its kin."""
        slopes = self.drift({name: 1 - value for name, value in u.items()})
        return {name: sympy.expand(-slope) for name, slope in slopes.items()}

    def compact_complement_drift(self, u: Mapping[str, sympy.Expr]) -> ByType:
        """The same for print: rates stay whole, and so does the product over many offspring."""

        def terms(event: Event) -> list[sympy.Expr]:
            none = sympy.Mul(*(1 - u[child] for child in event.offspring))
            if prod(k + 1 for k in Counter(event.offspring).values()) <= MAX_EXPANDED_TERMS:
                none = sympy.expand(none)
            changes = [*sympy.Add.make_args(1 - none), -u[event.parent]]
            return [sympy.Mul(event.rate, change) for change in changes]

        events = self.model.spectrum.events
        return {name: sympy.Add(*(x for e in events[name] for x in terms(e))) for name in u}

    @cached_property
    def immigration(self) -> list[tuple[sympy.Expr, list[str]]]:
        """The rate and the cells of each batch, if the first cell does nothing but shed them."""
        source = self.spectrum.class_of(self.first)
        if source.is_cycle or not source.is_immortal:
            return []
        return [(e.rate, [c for c in e.offspring if c != self.first]) for e in source.events]

    def stopped_at(self, names: Collection[str]) -> "Dynamics":
        """Cells of these types never change, which turns "is alive" into "has appeared"."""
        events = (event for event in self.model.events if event.parent not in names)
        return Dynamics(Process(events, self.model.types), self.first)

    def leading_to(self, name: str) -> "Dynamics":
        """Without the cells that cannot lead to this type, which are as good as dead to it."""
        leading = self.model.spectrum.ancestors([name])
        kept = [kind for kind in self.reached if kind in leading]
        events = (
            Event(event.parent, [child for child in event.offspring if child in kept], event.rate)
            for event in self.model.events
            if event.parent in kept
        )
        return Dynamics(Process(events, kept), self.first)
