"""Reading the text of a model file, and saying where it may not be read as it was meant.

>>> read_events("A => 2A, b; A -> ∅ @ 0.1 per day;", "the model")[0][1]
Event(parent='A', offspring=(), rate=1/10)
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from derive.errors import InputError, placed, quoted, warn
from derive.process.events import MAX_OFFSPRING, Event
from derive.reading import slips
from derive.runtime.files import clean_text

MAX_TYPES = 200
MAX_EVENTS = 5000
ARROW = re.compile(
    r"(?:[-–—−]{1,3}|==?)>|[→⟶⇒⟹↦⟼➔➜➝➞⭢🡒]|\\(?:to|mapsto|(?:[lL]ong)?[rR]ightarrow)(?![a-z])"
)

_TYPE = r"[^\W\d_]\w*|\(\w+\)"
_NO_CELL = re.compile(r"0|[∅⌀Øø]|\\(?:emptyset|varnothing|phi)|\{\s*\}|\[\s*\]|\(\s*\)|")
_BEFORE_RATE = re.compile(r"[,:]\s*(?:(?:at\s+)?rate\s(?=\s*\w))?|\s(?:(?:at|with)\s+rate|at)\s")
_OFFSPRING = rf"(?:([0-9]+)\s*(?:[*×·⋅]\s*)?)?({_TYPE})"
_UNITS = {name: unit for unit, short in slips.TIME_UNITS.items() for name in (unit, *short)}
_PER_CELL = r"(?: per (?:cell|capita|individual))?"
_PER_TIME = re.compile(rf"(?i){_PER_CELL} [(\[]?per ({'|'.join(_UNITS)})s?{_PER_CELL}[)\]]?$")
_IMMIGRATION = "for immigration, start from a source that stays, as in I -> I + A @ 1"


@dataclass(frozen=True)
class _Line:
    """An event as typed. Its types keep their brackets."""

    place: str
    parent: str
    offspring: tuple[str, ...]
    rate: str
    unit: str | None
    after_comma: bool


def read_events(text: str, source: str) -> tuple[list[Event], list[str]]:
    """The events, and the types in order of first mention. `source` names the text in messages."""
    lines = _without_words_for_nothing(list(_lines(text, source)))
    _require_one_unit(lines)
    types = {name.strip("()") for line in lines for name in (line.parent, *line.offspring)}
    events, mentions = [], dict[str, str]()
    for line in lines:
        names = [name.strip("()") for name in (line.parent, *line.offspring)]
        with placed(line.place):
            if line.after_comma:
                _check_comma(line, types)
            events.append(Event(names[0], names[1:], line.rate))
        for name in names:
            mentions.setdefault(name, line.place)
        if len(mentions) > MAX_TYPES:
            raise InputError(f"{source}: the model has more types than the limit of {MAX_TYPES}")
    for name, slip in _slips_in_types(events, list(mentions)):
        warn(f"{mentions[name]}: {slip}")
    _warn_of_parameters(events, lines, types)
    return events, list(mentions)


def _lines(text: str, source: str) -> Iterator[_Line]:
    count = 0
    for number, line in enumerate(clean_text(text).split("\n"), start=1):
        for content in filter(str.strip, re.split(r"(?<!\\);", line.partition("#")[0])):
            with placed(place := f"{source}, line {number}"):
                if (count := count + 1) > MAX_EVENTS:
                    raise InputError(f"more events than the limit of {MAX_EVENTS}")
                event = _line(place, content.strip())
            yield event


def _line(place: str, text: str) -> _Line:
    if re.search(r"<[-=–—−]+>|[↔⟷⇌⇄⇔]", text):
        raise InputError(f"write each direction as an event of its own, in {quoted(text)}")
    sides = ARROW.split(text)
    if len(sides) != 2:
        raise InputError(f"expected one arrow, as in A -> 2 A @ 1, in {quoted(text)}")
    parent = sides[0].strip()
    after = sides[1].split("@", 1) if "@" in sides[1] else _BEFORE_RATE.split(sides[1], maxsplit=1)
    products, rate = after[0].strip(), "".join(after[1:]).strip()
    if not re.fullmatch(_TYPE, parent):
        mend = f"; {_IMMIGRATION}" if _NO_CELL.fullmatch(parent) else ""
        raise InputError(
            f"the parent must be one type, such as A or (1), not {quoted(parent)}{mend}"
        )
    if not rate and products != parent:
        raise InputError(f"the rate is missing after @ in {quoted(text)}")
    per = _PER_TIME.search(rate := " ".join(rate.split()) or "0")
    rate, unit = (rate[: per.start()], _UNITS[per[1].lower()]) if per else (rate, None)
    separator = None if "@" in text else _BEFORE_RATE.search(sides[1])
    after_comma = separator is not None and separator[0].strip() == ","
    return _Line(place, parent, _cells(products), rate, unit, after_comma)


def _check_comma(line: _Line, types: set[str]) -> None:
    """A comma may stand before the rate, but people also put one between offspring."""
    mend = "write + between offspring, and @ before the rate"
    first, *rest = _BEFORE_RATE.split(line.rate)
    parts = [re.fullmatch(_OFFSPRING, part.strip()) for part in first.split("+")]
    names = [part[2] for part in parts if part] if all(parts) and line.offspring else []
    if types.intersection(re.findall(r"[^\W\d]\w*", line.rate)) or any(
        rest or name[0] == "(" or slips.is_numbered_like(name, types) for name in names
    ):
        raise InputError(f"a type stands after the comma; {mend}")
    if [name.strip("()") for name in line.offspring] == [line.parent.strip("()")]:
        raise InputError(f"with {quoted(line.rate)} as its rate, the event changes nothing; {mend}")
    if any(slips.is_styled_like(name, types) for name in names):
        warn(f"{quoted(line.rate)} after the comma is read as the rate; {mend}")


def _cells(products: str) -> tuple[str, ...]:
    offspring: list[str] = []
    for part in [] if _NO_CELL.fullmatch(products) else products.split("+"):
        match = re.fullmatch(_OFFSPRING, part.strip())
        if not match:
            raise InputError(
                f"cannot read the offspring {quoted(products)}; write 2 A + B, or 0 for none"
            )
        count = match[1] or "1"
        if len(count) > 9 or len(offspring) + int(count) > MAX_OFFSPRING:
            raise InputError(f"more offspring than the limit of {MAX_OFFSPRING}")
        offspring += [match[2]] * int(count)
    return tuple(offspring)


def _without_words_for_nothing(lines: Sequence[_Line]) -> list[_Line]:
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


def _require_one_unit(lines: Sequence[_Line]) -> None:
    timed = [line for line in lines if line.unit]
    for line in timed:
        if line.unit != timed[0].unit:
            raise InputError(
                f"{line.place}: this rate is per {line.unit}, and an earlier one is per "
                f"{timed[0].unit}; give all rates in one unit"
            )


def _slips_in_types(events: Sequence[Event], types: Sequence[str]) -> Iterator[tuple[str, str]]:
    parents = dict.fromkeys(event.parent for event in events)
    born = {child for event in events for child in event.offspring}
    cells = {e.parent for e in events if e.parent in e.offspring or not e.offspring}
    for name in types:
        stays = f"add the line {slips.written(name)} -> {slips.written(name)}"
        if name not in parents:
            yield name, slips.lifeless(name, parents, stays)
        elif slips.means_nothing(name) and name not in cells:
            slip = f"{name} is read as a type, whose cell is used up; {_IMMIGRATION}"
            yield name, f"{slip}. To keep it, {stays}"
        elif name not in born and name != types[0] and (twin := slips.twin(name, parents)):
            yield name, f"nothing produces type {name}; did you mean {twin}? To keep it, {stays}"


def _warn_of_parameters(events: Sequence[Event], lines: Sequence[_Line], types: set[str]) -> None:
    places: dict[str, str] = {}
    for event, line in zip(events, lines, strict=True):
        for name in sorted(map(str, event.rate.free_symbols)):
            places.setdefault(name, line.place)
    for name, slip in slips.in_names(places, types):
        warn(f"{places[name]}: {slip}")
