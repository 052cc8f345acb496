"""One event of a process, and its rate.

>>> Event("A", {"A": 1, "B": 2}, "1 - 2r")
Event(parent='A', offspring=('A', 'B', 'B'), rate=1 - 2*r)
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice

import sympy

from derive.algebra.formula import rational_function
from derive.algebra.inputs import Exact
from derive.algebra.signs import sign
from derive.algebra.symbols import t
from derive.errors import InputError, quoted, require_kind, warn
from derive.reading import slips
from derive.runtime.precision import TakingTurns

MAX_OFFSPRING = 1000


@dataclass(frozen=True, init=False)
class Event(TakingTurns):
    """A cell of type `parent` is replaced by `offspring`, a list or counts by type, at `rate`."""

    parent: str
    offspring: tuple[str, ...]
    rate: sympy.Expr

    def __init__(
        self, parent: str, offspring: Iterable[str] | Mapping[str, int], rate: Exact
    ) -> None:
        children = _cells(offspring)
        object.__setattr__(self, "parent", type_name(parent))
        object.__setattr__(self, "offspring", tuple(sorted(map(type_name, children), key=str)))
        object.__setattr__(self, "rate", read_rate(rate, "the rate"))


def generator(events: Iterable[Event], z: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """The infinitesimal generating function of one type's events, at `z`."""
    gains = ((event, sympy.Mul(*(z[child] for child in event.offspring))) for event in events)
    return sympy.Add(*(e.rate * gain - e.rate * z[e.parent] for e, gain in gains))


def written(event: Event) -> str:
    """The event as a line of a model file."""
    counts = Counter(map(slips.written, event.offspring)).items()
    cells = " + ".join(name if k == 1 else f"{k} {name}" for name, k in counts)
    return f"{slips.written(event.parent)} -> {cells or 0} @ {event.rate}"


def read_value(value: object, what: str) -> sympy.Expr:
    """A rate, or what is put in for a name in one. A likely slip in its text gets a warning."""
    if isinstance(value, str) and re.search(r"(?i)[\w)]\s*(?<![a-z_])per\s+[a-z]", value):
        raise InputError(f"{what} {quoted(value)} has a unit that is not read; leave it out")
    number = rational_function(value, what)
    if isinstance(value, str) and not number.has(t) and (slip := slips.in_rate(value)):
        warn(f"in {what}, {slip}")
    return number


def read_rate(value: object, what: str) -> sympy.Expr:
    rate = read_value(value, what)
    if rate.has(t):
        raise InputError(f"{what} {quoted(value)} uses t, which is time; rates are constant")
    known = sign(rate)
    if known == -1:
        raise InputError(f"{what} {quoted(value)} is negative")
    return sympy.S.Zero if known == 0 else rate


def _cells(offspring: Iterable[str] | Mapping[str, int]) -> list[str]:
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
    return [cell for cell in cells if cell is not None]


def type_name(name: object) -> str:
    if not re.fullmatch(r"\w{1,60}", str(name)):
        raise InputError(f"a type's name is 1 to 60 letters, digits or _, not {quoted(name)}")
    return str(name)
