"""One event of a process, and its rate.

>>> Event("A", {"A": 1, "B": 2}, "1 - 2r")
Event(parent='A', offspring=('A', 'B', 'B'), rate=1 - 2*r)
>>> print(written(Event(None, {"P": "Geometric(5)"}, "exp(-t)", window=(2, None))))
0 -> Geometric(5) P @ exp(-t) for t > 2
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import islice
from math import inf

import sympy

from derive.algebra.inputs import Exact
from derive.algebra.signs import sign
from derive.algebra.symbols import t
from derive.errors import InputError, quoted, require_kind
from derive.process.broods import BROOD, Brood, read_brood
from derive.process.formulas import DefinedName, names_in, put_in, read_value, typed
from derive.reading import slips
from derive.runtime.precision import TakingTurns

MAX_OFFSPRING = 1000

# Types that `Dynamics` adds, under names that no user's type can have.
SOURCE, ENDED = "<source>", "<ended>"

Window = tuple[sympy.Expr, sympy.Expr]
ALWAYS: Window = (sympy.S.Zero, sympy.oo)
Offspring = Iterable[str | Brood] | Mapping[str, int | str]


@dataclass(frozen=True, init=False, repr=False)
class Event(TakingTurns):
    """A cell of type `parent` is replaced by `offspring`, a list or counts by type, at `rate`.

    With no parent, the offspring immigrate. A count may be a law, as in {"B": "Poisson(2)"} or
    ["A", "Poisson(2) B"]; those become the `broods`, and `offspring` keeps the others. The event
    acts while `window[0] <= t < window[1]`, where None is no bound. In generations the rate is
    a probability.
    """

    parent: str | None
    offspring: tuple[str, ...]
    rate: sympy.Expr
    broods: tuple[Brood, ...]
    window: Window
    _place: str = field(compare=False)

    def __init__(
        self,
        parent: str | None,
        offspring: Offspring,
        rate: Exact,
        *,
        window: tuple[Exact | None, Exact | None] | None = None,
    ) -> None:
        cells = _cells(offspring)
        broods = [cell for cell in cells if isinstance(cell, Brood) and cell.mean != 0]
        fixed = [type_name(cell) for cell in cells if not isinstance(cell, Brood)]
        vars(self).update(
            parent=None if parent is None else type_name(parent),
            offspring=tuple(sorted(fixed)),
            rate=read_rate(rate, "the rate"),
            broods=tuple(sorted(broods, key=lambda brood: (type_name(brood.type), brood.count))),
            window=_window(window),
            _place="",
        )

    def __repr__(self) -> str:
        shown = f"parent={self.parent!r}, offspring={self.offspring!r}, rate={self.rate}"
        shown += f", broods={tuple(map(str, self.broods))}" if self.broods else ""
        return f"Event({shown}{'' if self.window == ALWAYS else f', window={self.window}'})"


def changed(event: Event, **parts: object) -> Event:
    """A copy with other values for some fields. They are not checked."""
    other = copy(event)
    vars(other).update(parts)
    vars(other)["offspring"] = tuple(sorted(other.offspring))
    return other


def children(event: Event) -> tuple[str, ...]:
    """The types that it can produce."""
    return tuple(dict.fromkeys([*event.offspring, *(brood.type for brood in event.broods)]))


def formulas(event: Event) -> list[sympy.Expr]:
    return [event.rate, *event.window, *(x for brood in event.broods for x in brood.parameters)]


def varies(event: Event) -> bool:
    return event.window != ALWAYS or event.rate.has(t)


def intensity(event: Event) -> sympy.Expr:
    """The rate at time t, which is 0 outside the window."""
    if event.window == ALWAYS:
        return event.rate
    since, until = event.window
    inside = sympy.And(t >= since if since != 0 else True, t < until if until.is_finite else True)
    return sympy.Piecewise((event.rate, inside), (0, True))


def offspring_gf(event: Event, z: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """The generating function of what replaces the parent."""
    fixed = (z[child] for child in event.offspring)
    return sympy.Mul(*fixed, *(brood.gf(z[brood.type]) for brood in event.broods))


def offspring_moment(event: Event, name: str, order: int = 1) -> sympy.Expr:
    """A factorial moment of the number of offspring of one type, by Leibniz's rule."""
    moments = [sympy.ff(event.offspring.count(name), j) for j in range(order + 1)]
    for brood in (brood for brood in event.broods if brood.type == name):
        own = [brood.factorial_moment(j) for j in range(order + 1)]
        moments = [
            sympy.Add(*(sympy.binomial(k, j) * moments[j] * own[k - j] for j in range(k + 1)))
            for k in range(order + 1)
        ]
    return moments[order]


def generator(events: Iterable[Event], z: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """The infinitesimal generating function of one type's events, at `z`.

    In generations it is f(z) - z, where f is the generating function of the type's offspring.
    """
    terms = ((intensity(e), offspring_gf(e, z), z[e.parent] if e.parent else 1) for e in events)
    return sympy.Add(*(rate * gain - rate * loss for rate, gain, loss in terms))


def with_values(event: Event, values: Mapping[str, sympy.Expr]) -> Event:
    """The event with values put in for names, checked anew."""
    if not any(names_in(formula) & values.keys() for formula in formulas(event)):
        return event
    broods = [
        replace(b, parameters=tuple(put_in(x, values, f"{b.count}") for x in b.parameters))
        for b in event.broods
    ]
    since, until = (x if x == sympy.oo else put_in(x, values, "the window") for x in event.window)
    rate = put_in(event.rate, values)
    new = Event(event.parent, [*event.offspring, *broods], rate, window=(since, until))
    return changed(new, _place=event._place)


def written(event: Event, order: Sequence[str] = (), generations: bool = False) -> str:
    """The event as a line of a model file, with its offspring in this `order` of types."""
    counts = Counter(event.offspring).items()
    parts = [(n, slips.written(n) if k == 1 else f"{k} {slips.written(n)}") for n, k in counts]
    parts += [(brood.type, str(brood)) for brood in event.broods]
    parts.sort(key=lambda part: order.index(part[0]) if order else 0)
    parent = "0" if event.parent is None else slips.written(event.parent)
    line = f"{parent} -> {' + '.join(text for _, text in parts) or 0} @ {typed(event.rate)}"
    return line if event.window == ALWAYS else f"{line} for {during(event.window, generations)}"


def during(window: Window, generations: bool = False) -> str:
    since, until = window
    if until == sympy.oo:
        return f"t {'>=' if generations else '>'} {typed(since)}"
    opening = "" if since == 0 else f"{typed(since)} {'<=' if generations else '<'} "
    return f"{opening}t < {typed(until)}"


def place_of(event: Event) -> str:
    """For a message: the event's line in its file, or else the event itself."""
    if event.parent == SOURCE:
        cells = [name for name in event.offspring if name != SOURCE]
        event = changed(event, parent=None, offspring=cells)
    shown = changed(event, offspring=[name for name in event.offspring if name != ENDED])
    return event._place or f"in {written(shown)}"


def read_rate(value: object, what: str, defined: Collection[str] = ()) -> sympy.Expr:
    rate = read_value(value, what, defined)
    if rate.has(DefinedName):
        return rate
    known = (-1 if rate.is_negative else None) if rate.has(t) else sign(rate)
    if known == -1:
        raise InputError(f"{what} {quoted(value)} is negative")
    return sympy.S.Zero if known == 0 else rate


def _window(window: tuple[Exact | None, Exact | None] | None) -> Window:
    if window is None:
        return ALWAYS
    if not isinstance(window, tuple | list) or len(window) != 2:
        raise InputError(f"a window is two times, as in (5, 10) or (5, None), not {quoted(window)}")
    since, until = (
        default
        if end is None or (end in (inf, sympy.oo) and default)
        else read_value(end, "the time")
        for end, default in zip(window, ALWAYS, strict=True)
    )
    if since.has(t) or until.has(t):
        raise InputError("the ends of a window cannot hold t; write one as in 5 < t < 10")
    if since.is_negative or until.is_negative:
        raise InputError("a window cannot open or close before the start, at t = 0")
    if (until - since).is_negative:
        raise InputError(f"the window {during((since, until))} closes before it opens")
    return since, until


def _cells(offspring: Offspring) -> list[str | Brood]:
    require_kind(offspring, Iterable, 'offspring such as ["A", "A"] or {"A": 2}')
    laws: list[str | Brood] = []
    if isinstance(offspring, Mapping):
        laws = [
            read_brood(f"{law} ({type_name(name)})")
            for name, law in offspring.items()
            if isinstance(law, str) and "(" in law
        ]
        counts = {name: k for name, k in offspring.items() if not (isinstance(k, str) and "(" in k)}
        if not all(hasattr(count, "__index__") and int(count) >= 0 for count in counts.values()):
            raise InputError(
                f'counts of offspring must be whole numbers or laws such as "Poisson(2)", '
                f"not {quoted(offspring)}"
            )
        offspring = Counter(counts).elements()
    given = [offspring] if isinstance(offspring, str) else islice(offspring, MAX_OFFSPRING + 1)
    if len(cells := [*given, *laws]) > MAX_OFFSPRING:
        raise InputError(f"an event has more offspring than the limit of {MAX_OFFSPRING}")
    return [
        read_brood(cell) if isinstance(cell, str) and BROOD.fullmatch(cell) else cell
        for cell in cells
        if cell is not None
    ]


def type_name(name: object) -> str:
    if not re.fullmatch(r"\w{1,60}", str(name)) and name not in (SOURCE, ENDED):
        raise InputError(f"a type's name is 1 to 60 letters, digits or _, not {quoted(name)}")
    return str(name)
