"""Reading the text of a model file, and saying where it may not be read as it was meant.

>>> read_model("A => 2A, b; A -> ∅ @ 0.1 per day;", "the model").events[1]
Event(parent='A', offspring=(), rate=1/10)
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

from derive.errors import InputError, placed, quoted, warn
from derive.process.broods import BROOD, read_brood
from derive.process.draft import MAX_EVENTS, Draft, check_types
from derive.process.event_lines import (
    ARROW,
    BOTH_WAYS,
    EventLine,
    check_comma,
    event_lines,
    without_unit,
)
from derive.process.events import Event, changed, children, formulas, read_rate
from derive.process.formulas import names_in, read_value
from derive.process.parameters import MAX_PARAMETERS, parameter_name
from derive.process.populations import read_population
from derive.process.windows import read_windows
from derive.reading import slips
from derive.runtime.files import clean_text

_DEFINITION = re.compile(r"([^\s=()]+)(?:\(\s*t\s*\))?\s*:?=(.*)")
_START = re.compile(r"(?i)start(?:\s*:\s*|\s+(?![\s=])|$)(.*)")
_GENERATIONS = re.compile(r"(?i)generations\s*:?")
_IMMIGRATION = "for immigration, write 0 -> A"


@dataclass
class _Parts:
    """The statements of a file, by kind. The start and each value come with their place."""

    generations: bool
    lines: list[EventLine] = field(default_factory=list)
    start: tuple[str, str] | None = None
    values: dict[str, tuple[str, str]] = field(default_factory=dict)
    unit: str | None = None

    def add(self, place: str, content: str) -> None:
        units = []
        if ARROW.search(content) or BOTH_WAYS.search(content):
            self.lines += (new := event_lines(place, content, self.generations))
            units = [line.unit for line in new]
            if len(self.lines) > MAX_EVENTS:
                raise InputError(f"more events than the limit of {MAX_EVENTS}")
        elif match := _START.fullmatch(content):
            if self.start:
                raise InputError("there is a start already; join the two, as in start 5 A + B")
            self.start = place, match[1]
        elif match := _DEFINITION.fullmatch(content):
            if (name := parameter_name(match[1])) in self.values:
                raise InputError(f"the parameter {name} has a value already")
            if len(self.values) == MAX_PARAMETERS:
                raise InputError(f"more parameters than the limit of {MAX_PARAMETERS}")
            value, unit = without_unit(match[2])
            self.values[name], units = (place, value), [unit]
        elif not _GENERATIONS.fullmatch(content):
            raise InputError(f"expected one arrow, as in A -> 2 A @ 1, in {quoted(content)}")
        for unit in filter(None, units):
            if self.unit not in (None, unit):
                raise InputError(
                    f"this rate is per {unit}, and an earlier one is per {self.unit}; "
                    "give all rates in one unit"
                )
            self.unit = unit


def read_model(text: str, source: str) -> Draft:
    """`source` names the text in messages."""
    parts = _Parts(any(_GENERATIONS.fullmatch(line) for _, line in _statements(text, source)))
    for place, content in _statements(text, source):
        with placed(place):
            parts.add(place, content)
    lines, defined = _without_words_for_nothing(parts.lines), parts.values
    mentions: dict[str, str] = {}
    for line in lines:
        mentions.update({name: line.place for name in line.types if name not in mentions})
    with placed(source):
        check_types(mentions)
    places, definitions, start = {name: place for name, (place, _) in defined.items()}, {}, None
    for name, (place, value) in defined.items():
        with placed(place):
            definitions[name] = read_value(value, f"the value of {name}", defined)
    if parts.start:
        places[""], cells = parts.start
        with placed(places[""]):
            start = read_population(cells, list(mentions), defined)
    events = _events(lines, set(mentions), defined, parts.generations)
    draft = Draft(tuple(events), tuple(mentions), start, parts.generations, definitions, places)
    for name in sorted(definitions.keys() - draft.used_names()):
        with placed(places[name]):
            _check_unused(name, defined[name][1], mentions)
    for name, slip in _slips_in_types(events, list(mentions), start or {}):
        warn(f"{mentions[name]}: {slip}")
    _warn_of_parameters(draft)
    return draft


def _check_unused(name: str, value: str, types: Collection[str]) -> None:
    """A parameter line that nothing uses may be meant as another statement."""
    if name in types:
        raise InputError(f"{name} is a type; for its first cells, write start {value} {name}")
    if name.lower() in ("start", "generations"):
        raise InputError("write start and generations without =, as in generations; start 100 A")


def _statements(text: str, source: str) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(clean_text(text).split("\n"), start=1):
        for content in filter(str.strip, re.split(r"(?<!\\);", line.partition("#")[0])):
            yield f"{source}, line {number}", content.strip()


def _events(
    lines: Sequence[EventLine], types: set[str], defined: Collection[str], generations: bool
) -> list[Event]:
    bounds = [(line.place, line.parent.strip("()"), line.window) for line in lines]
    events = []
    for line, window in zip(lines, read_windows(bounds, defined, generations), strict=True):
        with placed(line.place):
            if line.after_comma:
                check_comma(line, types)
            cells = [
                read_brood(cell, defined) if BROOD.fullmatch(cell) else cell.strip("()")
                for cell in line.offspring
            ]
            event = Event(line.parent.strip("()") or None, cells, 0, window=window)
            rate = read_rate(line.rate, "the probability" if generations else "the rate", defined)
        events.append(changed(event, rate=rate, _place=line.place))
    return events


def _without_words_for_nothing(lines: Sequence[EventLine]) -> list[EventLine]:
    """`None` and its like are no cell, unless some line treats the word as a type."""
    types = {line.parent.strip("()") for line in lines} | {
        name.strip("()")
        for line in lines
        for name in line.offspring
        if len(line.offspring) > 1 or name[0] == "("
    }
    places: dict[tuple[str, ...], str] = {}
    for line in lines:
        if any(slips.means_nothing(name) and name not in types for name in line.offspring):
            places.setdefault(line.offspring, line.place)
    for (word,), place in places.items():
        warn(f"{place}: {word} is read as no offspring; write 0, or ({word}) for a type")
    return [replace(line, offspring=()) if line.offspring in places else line for line in lines]


def _slips_in_types(
    events: Sequence[Event], types: Sequence[str], start: Collection[str]
) -> Iterator[tuple[str, str]]:
    parents = dict.fromkeys(event.parent for event in events if event.parent)
    born = {child for event in events for child in children(event)}.union(start)
    cells = {e.parent for e in events if e.parent in children(e) or not children(e)}
    for name in types:
        stays = f"add the line {slips.written(name)} -> {slips.written(name)}"
        if name not in parents:
            yield name, slips.lifeless(name, parents, stays)
        elif slips.means_nothing(name) and name not in cells:
            slip = f"{name} is read as a type, whose cell is used up; {_IMMIGRATION}"
            yield name, f"{slip}. To keep it, {stays}"
        elif name not in born and name != types[0] and (twin := slips.twin(name, parents)):
            yield name, f"nothing produces type {name}; did you mean {twin}? To keep it, {stays}"


def _warn_of_parameters(draft: Draft) -> None:
    held = [(draft.places[name], value) for name, value in draft.definitions.items()]
    held += [(event._place, formula) for event in draft.events for formula in formulas(event)]
    places: dict[str, str] = {}
    for place, formula in held:
        for name in sorted(names_in(formula).difference(draft.definitions)):
            places.setdefault(name, place)
    for name, slip in slips.in_names([*draft.definitions, *places], draft.types):
        if name in places:
            warn(f"{places[name]}: {slip}")
