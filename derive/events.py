"""One event of a process, from Python values or from a line of a model file.

>>> Event(*split_event("A -> A + 2 B @ 1 - 2r"))
Event(parent='A', offspring=('A', 'B', 'B'), rate=1 - 2*r)
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import sympy

from derive.errors import InputError, quoted, require_kind
from derive.formula import rational_function
from derive.signs import sign
from derive.symbols import t

MAX_OFFSPRING = 1000

_TYPE = r"[^\W\d_]\w*|\(\w+\)"
_NOTHING = {"0", "∅", "Ø", "ø"}


@dataclass(frozen=True, init=False)
class Event:
    """A cell of type `parent` is replaced by `offspring`, a list or counts by type, at `rate`."""

    parent: str
    offspring: tuple[str, ...]
    rate: sympy.Expr

    def __init__(
        self, parent: str, offspring: Iterable[str] | Mapping[str, int], rate: object
    ) -> None:
        children = _cells(offspring)
        object.__setattr__(self, "parent", type_name(parent))
        object.__setattr__(self, "offspring", tuple(sorted(map(type_name, children), key=str)))
        object.__setattr__(self, "rate", read_rate(rate, "the rate"))


def read_rate(value: object, what: str) -> sympy.Expr:
    rate = rational_function(value, what)
    if rate.has(t):
        raise InputError(f"{what} {quoted(value)} uses t, which is time; rates are constant")
    known = sign(rate)
    if known == -1:
        raise InputError(f"{what} {quoted(value)} is negative")
    return sympy.S.Zero if known == 0 else rate


def _cells(offspring: Any) -> list[str]:
    require_kind(offspring, Iterable, 'offspring such as ["A", "A"] or {"A": 2}')
    if isinstance(offspring, Mapping):
        if not all(hasattr(count, "__index__") and count >= 0 for count in offspring.values()):
            raise InputError(f"counts of offspring must be whole numbers, not {quoted(offspring)}")
        offspring = Counter(offspring).elements()
    cells = (
        [offspring] if isinstance(offspring, str) else list(islice(offspring, MAX_OFFSPRING + 1))
    )
    if len(cells) > MAX_OFFSPRING:
        raise InputError(f"an event has more offspring than the limit of {MAX_OFFSPRING}")
    return cells


def type_name(name: object) -> str:
    if not re.fullmatch(r"\w{1,60}", str(name)):
        raise InputError(f"a type's name is 1 to 60 letters, digits or _, not {quoted(name)}")
    return str(name)


def split_event(line: str) -> tuple[str, list[str], str]:
    sides = re.split(r"[-–—−]{1,2}>|→|⟶", line)
    if len(sides) != 2:
        raise InputError(f"expected one arrow, as in A -> 2 A @ 1, in {quoted(line)}")
    parent = sides[0].strip()
    products, _, rate = (part.strip() for part in sides[1].partition("@"))
    if not re.fullmatch(_TYPE, parent):
        raise InputError(f"the parent must be one type, such as A or (1), not {quoted(parent)}")
    if not rate:
        raise InputError(f"the rate is missing after @ in {quoted(line)}")
    offspring: list[str] = []
    for part in [] if products in _NOTHING else products.split("+"):
        match = re.fullmatch(rf"(?:([0-9]+)\s*(?:\*\s*)?)?({_TYPE})", part.strip())
        if not match:
            raise InputError(
                f"cannot read the offspring {quoted(products)}; write 2 A + B, or 0 for none"
            )
        count = match[1] or "1"
        if len(count) > 9 or len(offspring) + int(count) > MAX_OFFSPRING:
            raise InputError(f"more offspring than the limit of {MAX_OFFSPRING}")
        offspring += [match[2].strip("()")] * int(count)
    return parent.strip("()"), offspring, rate
