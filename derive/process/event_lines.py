"""One line of a model file that states an event, cut into its parts.

>>> [(line.parent, line.offspring, line.rate) for line in event_lines("", "0 <-> A, k, g", False)]
[('', ('A',), 'k'), ('A', (), 'g')]
"""

import re
from dataclasses import dataclass

from derive.errors import InputError, quoted, warn
from derive.process.broods import BROOD, outside_brackets, split_outside_brackets
from derive.process.events import MAX_OFFSPRING
from derive.process.windows import Bounds, split_window
from derive.reading import slips

ARROW = re.compile(
    r"(?:[-–—−]{1,3}|==?)>|[→⟶⇒⟹↦⟼➔➜➝➞⭢🡒]|\\(?:to|mapsto|(?:[lL]ong)?[rR]ightarrow)(?![a-z])"
)

_TYPE = r"[^\W\d_]\w*|\(\w+\)"
_NO_CELL = re.compile(r"0|[∅⌀Øø]|\\(?:emptyset|varnothing|phi)|\{\s*\}|\[\s*\]|\(\s*\)|")
_BEFORE_RATE = re.compile(r"[,:]\s*(?:(?:at\s+)?rate\s(?=\s*\w))?|\s(?:(?:at|with)\s+rate|at)\s")
_OFFSPRING = rf"(?:([0-9]+)\s*(?:[*×·⋅]\s*)?)?({_TYPE})"
_UNITS = {name: unit for unit, short in slips.TIME_UNITS.items() for name in (unit, *short)}
_SWITCH = re.compile(
    r"(?i)\s(?:if|when|for|while)\s+(?:[\w.]+\s*[<>≤≥]=?\s*)?t\s*(?:[<≤≥]|>|=(?!>))(?![-=]+>)"
    r"|@.*\b(?:heaviside|piecewise|step|max|min|floor|ceil|ceiling|round|sign|sgn|mod)\([^)]*\bt\b"
)
_PER_CELL = r"(?: per (?:cell|capita|individual))?"
_PER_TIME = re.compile(rf"(?i){_PER_CELL} [(\[]?per ({'|'.join(_UNITS)})s?{_PER_CELL}[)\]]?$")
BOTH_WAYS = re.compile(r"<[-=–—−]+>|[↔⟷⇌⇄⇔]|\\(?:leftrightarrow|rightleftharpoons)(?![a-z])")


@dataclass(frozen=True)
class EventLine:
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


def event_lines(place: str, text: str, generations: bool) -> list[EventLine]:
    """One event, or the two of a reversible line."""
    text, window = split_window(text)
    if _SWITCH.search(text):
        raise InputError(
            f"cannot read {quoted(text)}; a rate that switches takes a line for each period, "
            "which ends as in @ 2 for t > 10"
        )
    is_reversible = bool(BOTH_WAYS.search(text))
    sides = ARROW.split(BOTH_WAYS.sub("->", text))
    if len(sides) != 2:
        raise InputError(f"expected one arrow, as in A -> 2 A @ 1, in {quoted(text)}")
    left, right = sides[0].strip(), sides[1]
    separator = re.search("@", right) or _BEFORE_RATE.search(outside_brackets(right))
    products = right[: separator.start() if separator else None].strip()
    rates, unit = without_unit(right[separator.end() :] if separator else "")
    if is_reversible:
        both = [without_unit(rate) for rate in split_outside_brackets(rates, ",")]
        if len(both) != 2 or not all(rate for rate, _ in both):
            raise InputError(
                f"give two rates, forward and back, as in A <-> B @ 1, 2, in {quoted(text)}"
            )
        ends = ["0" if _NO_CELL.fullmatch(end) else end for end in (left, products)]
        return [
            EventLine(place, _parent(parent), _cells(other), rate, own or unit, False, window)
            for parent, other, (rate, own) in zip(ends, ends[::-1], both, strict=True)
        ]
    parent = _parent(left)
    if not rates and not (generations and not separator) and products != parent:
        raise InputError(f"the rate is missing after @ in {quoted(text)}")
    rate = rates or ("1" if generations else "0")
    after_comma = separator is not None and separator[0].strip() == ","
    return [EventLine(place, parent, _cells(products), rate, unit, after_comma, window)]


def _parent(text: str) -> str:
    if re.fullmatch(_TYPE, text):
        return text
    if _NO_CELL.fullmatch(text):
        return ""
    raise InputError(
        f"the parent must be one type, such as A or (1), not {quoted(text)}; "
        "the cells of a branching process do not interact"
    )


def without_unit(rate: str) -> tuple[str, str | None]:
    per = _PER_TIME.search(rate := " ".join(rate.split()))
    return (rate[: per.start()], _UNITS[per[1].lower()]) if per else (rate, None)


def check_comma(line: EventLine, types: set[str]) -> None:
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
            named = re.fullmatch(r"([^\W\d]\w*)[\s*]+([^\W\d]\w*)", part.strip())
            hint = f", and Binomial({named[1]}, 1) {named[2]} for a count by name" if named else ""
            raise InputError(
                f"cannot read the offspring {quoted(products)}; "
                f"write 2 A + B, Poisson(2) A, or 0 for none{hint}"
            )
        count = match[1] or "1"
        if len(count) > 9 or len(offspring) + int(count) > MAX_OFFSPRING:
            raise InputError(f"more offspring than the limit of {MAX_OFFSPRING}")
        offspring += [match[2]] * int(count)
    return tuple(offspring)
