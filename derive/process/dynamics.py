"""How a model steps in time, where it starts, and what immigrates.

The engines solve for one unknown a type: what becomes of one cell of that type. They ask here for
all the rest.

    time         is continuous or in `generations`: `drift` or `step`, and `periods` if rates switch
    the start    is a `population`, whose generating function is the product of its cells'
    immigration  is what one hidden, immortal cell of the type `SOURCE` sheds

By the branching property the families of different cells are independent, which gives Kolmogorov's
backward equations. Nothing here holds for cells that interact.

>>> from derive.process.model import chain
>>> dynamics = Dynamics(chain(3), start=2)
>>> dynamics.types, dynamics.presence(["3"])
(('2', '3'), {'2': 0, '3': 1})
>>> dynamics.complement_drift({"2": sympy.Symbol("P"), "3": sympy.Symbol("Q")})
{'2': -P**2 + Q, '3': -Q**2}
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Literal, TypeVar

import sympy

from derive.algebra.symbols import t
from derive.errors import InputError, NoResult
from derive.process.arguments import require_process
from derive.process.events import (
    ALWAYS,
    ENDED,
    SOURCE,
    Event,
    changed,
    formulas,
    generator,
    intensity,
    offspring_gf,
    varies,
)
from derive.process.formulas import is_plain, names_in
from derive.process.generations import check_probabilities
from derive.process.model import Process, first_cells
from derive.process.populations import Start
from derive.process.spectrum import Spectrum

Value = TypeVar("Value")
ByType = dict[str, sympy.Expr]
Feature = Literal["population", "immigration", "laws", "generations", "varying", "irrational"]
FEATURES: dict[Feature, str] = {
    "generations": "generations",
    "varying": "rates that vary in time",
    "laws": "offspring laws",
    "immigration": "immigration",
    "population": "a start from several cells",
    "irrational": "rates that are irrational, or not rational in their names",
}


class Dynamics:
    """The `model`, set going from `start`, or else from the model's own start.

    `cells` are the first cells that the user sees. `population` also has the source's one cell.
    """

    def __init__(self, model: Process, start: Start | None = None) -> None:
        require_process(model)
        self.model, self.generations = model, model.generations
        if model.generations:
            check_probabilities(model.events, final=True)
        given = first_cells(model, start)
        if named := sorted(set().union(*map(names_in, given.values()))):
            raise InputError(
                f"the start needs numbers; give {named[0]} a value, as in --set {named[0]}=100"
            )
        self.cells = {name: int(count) for name, count in given.items() if name != SOURCE}
        has_source = SOURCE in given or any(event.parent is None for event in model.events)
        self.population = {SOURCE: 1, **self.cells} if has_source else self.cells
        if not self.population:
            raise InputError("the process starts with no cell, and none immigrates")
        self.first = next(iter(self.population))

    @cached_property
    def whole(self) -> Process:
        """The model, with its immigration as the events of the type `SOURCE`."""
        if all(event.parent for event in self.model.events):
            return self.model
        events = (
            e if e.parent else changed(e, parent=SOURCE, offspring=(SOURCE, *e.offspring))
            for e in self.model.events
        )
        types = [SOURCE, *self.model.types]
        whole = Process(events, types, start=self.population, generations=self.generations)
        return whole._under(self.model._given)

    @cached_property
    def process(self) -> Process:
        """The part of `whole` that the start can set off. Every event there has a parent."""
        return self.whole.reachable(self.population)

    @property
    def types(self) -> tuple[str, ...]:
        """Those that can appear: the `population`'s, and then the others in the model's order."""
        return self.process.types

    @property
    def reached(self) -> list[str]:
        """The same types without the source, all in the model's order."""
        return [name for name in self.model.types if name in self.types and name != SOURCE]

    @property
    def spectrum(self) -> Spectrum:
        return self.process.spectrum

    @cached_property
    def features(self) -> set[Feature]:
        """All that sets the reachable part apart from one cell with constant rational rates."""
        events = self.process.events
        constants = (x for event in events for x in formulas(event) if not x.has(t))
        present: dict[Feature, bool] = {
            "generations": self.generations,
            "varying": any(map(varies, events)),
            "laws": any(event.broods for event in events),
            "immigration": SOURCE in self.population,
            "population": sum(self.population.values()) > 1,
            "irrational": not all(map(is_plain, constants)),
        }
        return {feature for feature, found in present.items() if found}

    def require(self, what: str, *handled: Feature) -> "Dynamics":
        """Itself, if `what` can take it. Any feature that is not `handled` is refused by name."""
        for feature, words in FEATURES.items():
            if feature in self.features and feature not in handled:
                raise NoResult(f"{what} cannot take a model with {words}")
        return self

    def count(self, counted: Collection[str]) -> int:
        """The number of cells of these types at t = 0."""
        return sum(cells for name, cells in self.cells.items() if name in counted)

    def outcome(self, values: Sequence[Value]) -> Value:
        """Where the population is one cell: its own among the `values`, one for each of `types`."""
        self.require("this", *(feature for feature in FEATURES if feature != "population"))
        return values[0]

    def generating_function(self, z: Mapping[str, sympy.Expr]) -> sympy.Expr:
        """That of the whole population, from those of one cell of each type."""
        return sympy.Mul(*(z[name] ** cells for name, cells in self.population.items()))

    def presence(self, counted: Collection[str]) -> ByType:
        """The values of 1 - Z at t = 0 that make it the chance that a counted cell is alive."""
        return {name: sympy.Integer(name in counted and name != SOURCE) for name in self.types}

    def drift(self, z: Mapping[str, sympy.Expr]) -> ByType:
        """Z' in the backward equations, where Z = `z`. That needs a value for all offspring too.

        In generations it is the change in one step. Where rates vary, t in it is the time at which
        the cell starts, and it is minus the slope in that time: solve from the end back to 0.
        """
        return {name: generator(self.whole.spectrum.events[name], z) for name in z}

    def step(self, z: Mapping[str, sympy.Expr]) -> ByType:
        """In generations, the generating function of each type's offspring from t to t + 1."""
        events = self.whole.spectrum.events
        gains = {name: [intensity(e) * offspring_gf(e, z) for e in events[name]] for name in z}
        return {name: sympy.Add(*gains[name]) if gains[name] else z[name] for name in z}

    def complement_drift(self, u: Mapping[str, sympy.Expr]) -> ByType:
        """As `drift`, expanded, for u = 1 - Z: survival and its kin."""
        slopes = self.drift({name: 1 - value for name, value in u.items()})
        return {name: sympy.expand(-slope) for name, slope in slopes.items()}

    @cached_property
    def switches(self) -> list[sympy.Expr]:
        """The times after 0 at which a window opens or closes, in order."""
        ends = {end for event in self.process.events for end in event.window} - set(ALWAYS)
        try:
            return sorted(ends)
        except TypeError:
            names = ", ".join(sorted(set().union(*map(names_in, ends))))
            raise InputError(f"the order of the windows depends on {names}; give values") from None

    def periods(self, end: sympy.Expr = sympy.oo) -> list[tuple[sympy.Expr, sympy.Expr, Spectrum]]:
        """Each stretch of time up to `end` between switches, with the events that act in it.

        Those have no windows, and the spectrum has all of `types`.
        """
        times = [sympy.S.Zero, *self.switches, sympy.oo]
        found = []
        for k, (since, until) in enumerate(pairwise(times)):
            if k and end.is_finite and since >= end:
                break
            events = (
                changed(event, window=ALWAYS)
                for event in self.process.events
                if times.index(event.window[0]) <= k < times.index(event.window[1])
            )
            spectrum = Spectrum(self.types, events, self.generations, self.model._given)
            found.append((since, sympy.Min(until, end), spectrum))
        return found

    @cached_property
    def immigration(self) -> list[tuple[sympy.Expr, list[str]]]:
        """The rate and the cells of each batch, if the one first cell only sheds them."""
        source = self.spectrum.class_of(self.first)
        if source.is_cycle or not source.is_immortal or self.features - {"immigration"}:
            return []
        return [(e.rate, [c for c in e.offspring if c != self.first]) for e in source.events]

    def stopped_at(self, names: Collection[str]) -> "Dynamics":
        """Cells of these types never change, which turns "is alive" into "has appeared"."""
        return self._with((e for e in self.model.events if e.parent not in names), self.model.types)

    def leading_to(self, *names: str) -> "Dynamics":
        """Without the cells that cannot lead to these types, which are as good as dead to them."""
        leading = self.model.spectrum.ancestors(names)
        kept = [kind for kind in self.model.types if kind in leading and kind in self.types]
        events = (
            changed(
                event,
                offspring=[child for child in event.offspring if child in kept],
                broods=tuple(brood for brood in event.broods if brood.type in kept),
            )
            for event in self.model.events
            if event.parent is None or event.parent in kept
        )
        return self._with(events, kept)

    def with_progeny(self) -> "Dynamics":
        """Each individual that ends leaves a cell of the type `ENDED`, which stays.

        All that have ever lived are then the cells of all the `reached` types. In continuous time
        a parent lives on if it is among the fixed offspring of its line, or if the line has just
        one offspring. The cells of a brood are new, and in generations all offspring are.
        """

        def lives_on(event: Event) -> bool:
            is_alone = len(event.offspring) == 1 and not event.broods
            return not self.generations and (event.parent in event.offspring or is_alone)

        events = (
            e
            if e.parent in (None, SOURCE) or lives_on(e)
            else changed(e, offspring=(*e.offspring, ENDED))
            for e in self.model.events
        )
        return self._with(events, [*self.model.types, ENDED])

    def _with(self, events: Iterable[Event], types: Sequence[str]) -> "Dynamics":
        start = {name: cells for name, cells in self.population.items() if name in types}
        process = Process(events, types, generations=self.generations)
        is_usual = start == first_cells(process, None)
        if not is_usual and (sum(start.values()) != 1 or SOURCE in self.population):
            process = Process(process.events, types, start=start, generations=self.generations)
        return Dynamics(process._under(self.model._given), start)
