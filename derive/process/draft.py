"""A model as it was written, before the values of its parameter lines are put in.

A `Process` keeps its draft, so that those values can be changed, and printed as they were given.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy

from derive.algebra.symbols import symbol
from derive.errors import InputError, placed, warn
from derive.process.events import (
    ENDED,
    SOURCE,
    Event,
    changed,
    children,
    formulas,
    with_values,
    written,
)
from derive.process.formulas import names_in, put_in, typed
from derive.process.generations import check_probabilities
from derive.process.parameters import Values, constants, resolved
from derive.process.populations import Start, checked_count, read_population, written_population
from derive.reading import slips

MAX_TYPES = 200
MAX_EVENTS = 5000


@dataclass(frozen=True)
class Draft:
    """`places` has the line of each definition, and under "" that of the start."""

    events: tuple[Event, ...]
    types: tuple[str, ...]
    start: Values | None
    generations: bool
    definitions: Values
    places: Mapping[str, str] = field(default_factory=dict)

    def used_names(self) -> set[str]:
        held = [x for event in self.events for x in formulas(event)]
        held += [*self.definitions.values(), *(self.start or {}).values()]
        return set().union(*map(names_in, held))

    def names(self) -> set[str]:
        return self.used_names().union(self.definitions)

    def filled_in(self) -> tuple[tuple[Event, ...], Values | None]:
        """The events and the start of the process."""
        check_types(self.types)
        values = resolved(self.definitions, self.places)
        events = _added_up(_filled(event, values) for event in self.events)
        if len(events) > MAX_EVENTS:
            raise InputError(f"the model has more events than the limit of {MAX_EVENTS}")
        if known := constants(self.definitions, (x for e in events for x in formulas(e))):
            values = resolved({**self.definitions, **known}, self.places)
            events = _added_up(_filled(event, values) for event in self.events)
        if self.generations:
            check_probabilities(events)
        kept = tuple(event for event in events if self._acts(event))
        if self.start is None:
            # Immigration at the rate 0 still starts a process empty.
            has_stopped = any(not e.parent for e in events) and all(e.parent for e in kept)
            return kept, {} if has_stopped else None
        with placed(self.places.get("", "the start")):
            return kept, _counted(self.start, values)

    def _acts(self, event: Event) -> bool:
        if event.rate == 0 or event.window[0] == event.window[1]:
            return False
        same = () if event.parent is None else (event.parent,)
        return self.generations or event.offspring != same or bool(event.broods)

    def population(self, start: Start) -> dict[str, sympy.Expr]:
        """A start that is given apart from the model. It may use the model's parameters."""
        counts = read_population(start, self.types, self.definitions)
        is_named = any(count.free_symbols for count in counts.values())
        return _counted(counts, resolved(self.definitions)) if is_named else counts

    def with_values(self, values: Values) -> "Draft":
        """Those for names with a definition replace it. A name given for itself becomes free."""
        freed = {name for name, x in values.items() if x.is_Symbol and x.name == name}
        free = {name: x for name, x in values.items() if name not in self.definitions}
        for name, value in values.items():
            if late := [n for n in names_in(value) if n in free and free[n].is_number]:
                warn(f"values are put in all at once, so that of {name} still holds {min(late)}")
        free |= {name: symbol(name) for name in freed}
        definitions = {
            name: put_in(values[name], {n: free[n] for n in freed})
            if name in values
            else put_in(value, free, f"the value of {name}")
            for name, value in self.definitions.items()
            if name not in freed
        }
        events = []
        for event in self.events:
            with placed(f"with {_listed(event, free)} in {written(event)}"):
                events.append(with_values(event, free))
        start = None if self.start is None else _counted(self.start, free)
        places = {name: place for name, place in self.places.items() if name not in values}
        return replace(
            self, events=tuple(events), start=start, definitions=definitions, places=places
        )

    def text(self, events: Sequence[Event]) -> str:
        """As a model file. `events` are the process's own, which serve if nothing is defined."""
        start = self.filled_in()[1] if self.start is None else self.start
        start = start and {name: count for name, count in start.items() if count != 0}
        events = self.events if self.definitions else events
        lines = ["generations"] if self.generations else []
        lines += [f"{name} = {typed(value)}" for name, value in self.definitions.items()]
        lines += (
            []
            if start is None
            else [f"start {written_population(start) if start or '0' not in self.types else '∅'}"]
        )
        mentions = (
            name
            for event in events
            for name in (event.parent, *sorted(children(event), key=self.types.index))
        )
        if tuple(dict.fromkeys(filter(None, mentions))) != self.types:
            lines += [f"{name} -> {name} @ 0" for name in map(slips.written, self.types)]
        return "\n".join([*lines, *(written(e, self.types, self.generations) for e in events)])


def check_types(types: Collection[str]) -> None:
    if not types:
        raise InputError("the model has no events; write one a line, such as A -> 2 A @ 1")
    if len(set(types) - {SOURCE, ENDED}) > MAX_TYPES:
        raise InputError(f"the model has more types than the limit of {MAX_TYPES}")


def _listed(event: Event, values: Values) -> str:
    used = set().union(*map(names_in, formulas(event)))
    return ", ".join(f"{name} = {value}" for name, value in values.items() if name in used)


def _filled(event: Event, values: Values) -> Event:
    if not values:
        return event
    try:
        return with_values(event, values)
    except InputError as error:
        place = event._place or f"in {written(event)}"
        raise InputError(f"{place}: with {_listed(event, values)}, {error}") from None


def _added_up(events: Iterable[Event]) -> list[Event]:
    alike: dict[object, Event] = {}
    for event in events:
        key = event.parent, event.offspring, event.broods, event.window
        first = alike.get(key)
        alike[key] = changed(first, rate=first.rate + event.rate) if first else event
    return list(alike.values())


def _counted(counts: Values, values: Values) -> dict[str, sympy.Expr]:
    filled = {name: put_in(x, values, f"the number of {name}") for name, x in counts.items()}
    return {name: checked_count(count, name) for name, count in filled.items() if count != 0}
