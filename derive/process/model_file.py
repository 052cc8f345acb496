"""Reading the text of a model file, and saying where it may not be read as it was meant.

>>> read_model("A => 2A, b; A -> ∅ @ 0.1 per day;", "the model").events[1]
Event(parent='A', offspring=(), rate=1/10)
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from derive.errors import InputError, placed, quoted, warn
from derive.process.broods import BROOD, outside_brackets, read_brood, split_outside_brackets
from derive.process.draft import MAX_EVENTS, MAX_TYPES, Draft
from derive.process.events import MAX_OFFSPRING, Event, changed, children, formulas, read_rate
from derive.process.formulas import names_in, read_value
from derive.process.parameters import MAX_PARAMETERS, parameter_name
from derive.process.populations import read_population
from derive.process.windows import Bounds, read_windows, split_window
from derive.reading import slips
from derive.runtime.files import clean_text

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
_BOTH_WAYS = re.compile(r"<[-=–—−]+>|[↔⟷⇌⇄⇔]|\\(?:leftrightarrow|rightleftharpoons)(?![a-z])")
_DEFINITION = re.compile(r"([^\s=()]+)(?:\(\s*t\s*\))?\s*:?=(.*)")
_START = re.compile(r"(?i)start(?:\s*:\s*|\s+(?![\s=])|$)(.*)")
_IMMIGRATION = "for immigration, write 0 -> A"


@dataclass(frozen=True)
class _Line:
    """An event as typed. Its types keep their brackets, and immigration has "" for a parent."""

    place: str
    parent: str
    offspring: tuple[str, ...]
    rate: str
    unit: str | None
    after_comma: bool
    window: Bounds

    @property
    def types(self) -> list[str]:
        cells = (match[3] if (match := BROOD.fullmatch(c)) else c for c in self.offspring)
        return [name.strip("()") for name in (self.parent, *cells) if name]


def read_model(text: str, source: str) -> Draft:
    """`source` names the text in messages."""
    statements = list(_statements(text, source))
    generations = any(content.lower() == "generations" for _, content in statements)
    lines, starts, typed = list[_Line](), list[tuple[str, str]](), dict[str, tuple[str, str]]()
    for place, content in statements:
        with placed(place):
            if ARROW.search(content) or _BOTH_WAYS.search(content):
                lines += _lines(place, content, generations)
            elif match := _START.fullmatch(content):
                if starts:
                    raise InputError("there is a start already; join the two, as in start 5 A + B")
                starts.append((place, match[1]))
            elif match := _DEFINITION.fullmatch(content):
                if (name := parameter_name(match[1])) in typed:
                    raise InputError(f"the parameter {name} has a value already")
                typed[name] = place, _without_unit(match[2])[0]
                lines += [_Line(place, "", (), "0", _without_unit(match[2])[1], False, ())]
            elif content.lower() != "generations":
                raise InputError(f"expected one arrow, as in A -> 2 A @ 1, in {quoted(content)}")
    _require_one_unit(lines)
    lines = _without_words_for_nothing([line for line in lines if line.types or line.rate != "0"])
    if len(lines) > MAX_EVENTS:
        raise InputError(f"{lines[MAX_EVENTS].place}: more events than the limit of {MAX_EVENTS}")
    mentions: dict[str, str] = {}
    for line in lines:
        mentions.update({name: line.place for name in line.types if name not in mentions})
    if not mentions:
        raise InputError(
            f"{source}: the model has no events; write one a line, such as A -> 2 A @ 1"
        )
    if len(mentions) > MAX_TYPES:
        raise InputError(f"{source}: the model has more types than the limit of {MAX_TYPES}")
    places, definitions, start = {name: place for name, (place, _) in typed.items()}, {}, None
    for name, (place, value) in typed.items():
        with placed(place):
            definitions[name] = read_value(value, f"the value of {name}", typed)
    for place, cells in starts:
        with placed(place):
            start = read_population(cells, list(mentions), typed)
        places[""] = place
    events = _events(lines, set(mentions), typed, generations)
    draft = Draft(tuple(events), tuple(mentions), start, generations, definitions, places)
    for name in sorted(definitions.keys() & mentions.keys() - draft.used_names()):
        raise InputError(
            f"{places[name]}: {name} is a type; for its first cells, write start "
            f"{typed[name][1]} {name}"
        )
    for name, slip in _slips_in_types(events, list(mentions), start or {}):
        warn(f"{mentions[name]}: {slip}")
    _warn_of_parameters(events, set(mentions), typed)
    return draft


def _statements(text: str, source: str) -> Iterator[tuple[str, str]]:
    count = 0
    for number, line in enumerate(clean_text(text).split("\n"), start=1):
        for content in filter(str.strip, re.split(r"(?<!\\);", line.partition("#")[0])):
            place = f"{source}, line {number}"
            if (count := count + 1) > MAX_EVENTS + MAX_PARAMETERS:
                raise InputError(f"{place}: more events than the limit of {MAX_EVENTS}")
            yield place, content.strip()


def _events(
    lines: Sequence[_Line], types: set[str], defined: Collection[str], generations: bool
) -> list[Event]:
    bounds = [(line.place, line.parent.strip("()"), line.window) for line in lines]
    events = []
    for line, window in zip(lines, read_windows(bounds, defined, generations), strict=True):
        with placed(line.place):
            if line.after_comma:
                _check_comma(line, types)
            cells = [
                read_brood(cell, defined) if BROOD.fullmatch(cell) else cell.strip("()")
                for cell in line.offspring
            ]
            event = Event(line.parent.strip("()") or None, cells, 0, window=window)
            rate = read_rate(line.rate, "the probability" if generations else "the rate", defined)
        events.append(changed(event, rate=rate, _place=line.place))
    return events


def _lines(place: str, text: str, generations: bool) -> list[_Line]:
    """One event, or the two of a reversible line."""
    text, window = split_window(text)
    is_reversible = bool(_BOTH_WAYS.search(text))
    sides = ARROW.split(_BOTH_WAYS.sub("->", text))
    if len(sides) != 2:
        raise InputError(f"expected one arrow, as in A -> 2 A @ 1, in {quoted(text)}")
    left, right = sides[0].strip(), sides[1]
    separator = re.search("@", right) or _BEFORE_RATE.search(outside_brackets(right))
    products = right[: separator.start() if separator else None].strip()
    rates, unit = _without_unit(right[separator.end() :] if separator else "")
    if is_reversible:
        both = [_without_unit(rate) for rate in split_outside_brackets(rates, ",")]
        if len(both) != 2 or not all(rate for rate, _ in both):
            raise InputError(
                f"give two rates, forward and back, as in A <-> B @ 1, 2, in {quoted(text)}"
            )
        ends = ["0" if _NO_CELL.fullmatch(end) else end for end in (left, products)]
        return [
            _Line(place, _parent(parent), _cells(other), rate, own or unit, False, window)
            for parent, other, (rate, own) in zip(ends, ends[::-1], both, strict=True)
        ]
    parent = _parent(left)
    if not rates and not (generations and not separator) and products != parent:
        raise InputError(f"the rate is missing after @ in {quoted(text)}")
    rate = rates or ("1" if generations else "0")
    after_comma = separator is not None and separator[0].strip() == ","
    return [_Line(place, parent, _cells(products), rate, unit, after_comma, window)]


def _parent(text: str) -> str:
    if re.fullmatch(_TYPE, text):
        return text
    if _NO_CELL.fullmatch(text):
        return ""
    raise InputError(
        f"the parent must be one type, such as A or (1), not {quoted(text)}; "
        "the cells of a branching process do not interact"
    )


def _without_unit(rate: str) -> tuple[str, str | None]:
    per = _PER_TIME.search(rate := " ".join(rate.split()))
    return (rate[: per.start()], _UNITS[per[1].lower()]) if per else (rate, None)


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
    for part in [] if _NO_CELL.fullmatch(products) else split_outside_brackets(products, r"\+"):
        if BROOD.fullmatch(part):
            offspring.append(part)
            continue
        match = re.fullmatch(_OFFSPRING, part.strip())
        if not match:
            raise InputError(
                f"cannot read the offspring {quoted(products)}; "
                "write 2 A + B, Poisson(2) A, or 0 for none"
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


def _warn_of_parameters(events: Sequence[Event], types: set[str], defined: Collection[str]) -> None:
    places: dict[str, str] = {}
    for event in events:
        for name in sorted(set().union(*map(names_in, formulas(event)))):
            places.setdefault(name, event._place)
    for name, slip in slips.in_names([*defined, *(n for n in places if n not in defined)], types):
        if name not in defined:
            warn(f"{places[name]}: {slip}")
