"""A continuous-time Markov branching process with finitely many types.

A process is a list of events: a cell of one type is replaced, at some rate, by any offspring.

>>> process = Process.parse('''
...     A -> 2 A @ 1
...     A -> B   @ 1
...     B -> 0   @ gamma
... ''')
>>> process.types, process.criticality("A"), process.criticality("B")
(('A', 'B'), 'critical', 'subcritical')

Everything else in the package is derived from the events. `chain` only builds some.
"""

import os
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property

import sympy

from derive.algebra.formula import exact, named_among
from derive.algebra.inputs import CellType, Exact, Several
from derive.algebra.signs import sign
from derive.errors import InputError, placed, quoted, require_kind, warn
from derive.process.events import Event, generator, read_rate, read_value, type_name, written
from derive.process.model_file import MAX_EVENTS, MAX_TYPES, read_events
from derive.process.spectrum import ChainRates, Regime, Spectrum
from derive.reading import slips
from derive.runtime.files import read_text
from derive.runtime.precision import TakingTurns, taking_turns


@dataclass(frozen=True, init=False)
class Process(TakingTurns):
    """A branching process. Its types are in order of first mention, unless `types` lists them.

    Like events are added up, and those that change nothing or have rate 0 are left out.
    A type with no events, or whose name is in a rate, gets a warning unless `types` lists it.
    """

    events: tuple[Event, ...]
    types: tuple[str, ...]

    def __init__(self, events: Iterable[Event], types: Iterable[str] = ()) -> None:
        rates: dict[tuple[str, tuple[str, ...]], sympy.Expr] = {}
        names = dict.fromkeys(map(type_name, types))
        listed = set(names)
        if isinstance(events, str):
            raise InputError("Process takes a list of events; Process.parse reads their text")
        require_kind(events, Iterable, "a list of events")
        for event in events:
            require_kind(event, Event, 'an event, such as Event("A", ["A", "A"], 1)')
            names.update(dict.fromkeys((event.parent, *event.offspring)))
            change = event.parent, event.offspring
            rates[change] = rates.get(change, 0) + event.rate
        if not names:
            raise InputError("the model has no events; write one a line, such as A -> 2 A @ 1")
        if len(names) > MAX_TYPES:
            raise InputError(f"the model has more types than the limit of {MAX_TYPES}")
        if len(rates) > MAX_EVENTS:
            raise InputError(f"the model has more events than the limit of {MAX_EVENTS}")
        kept = tuple(
            Event(parent, offspring, rate)
            for (parent, offspring), rate in rates.items()
            if rate != 0 and offspring != (parent,)
        )
        object.__setattr__(self, "events", kept)
        object.__setattr__(self, "types", tuple(names))
        if unlisted := [name for name in names if name not in listed]:
            parents = dict.fromkeys(parent for parent, _ in rates)
            for name in unlisted:
                if name not in parents:
                    warn(slips.lifeless(name, parents, "list it in types"))
            for _, slip in slips.in_names(list(map(str, self.parameters)), unlisted):
                warn(slip)

    @classmethod
    def parse(cls, text: str, source: str = "the model") -> "Process":
        """The process in the text of a model file. `source` names that text in messages."""
        require_kind(text, str, "a model's text (Process.read takes a path)")
        events, types = read_events(text, source)
        with placed(source):
            return cls(events, types)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Process":
        """The process in a model file."""
        return cls.parse(read_text(path), str(path))

    def __str__(self) -> str:
        """The process as a model file."""
        return "\n".join(map(written, self.events))

    def index(self, type: CellType | None) -> int:
        """The place in `types` of a type given by name, or by number from 1. None is the first."""
        if type is None:
            return 0
        name = str(type).strip().strip("()")
        if name in self.types:
            return self.types.index(name)
        numbers = [str(place + 1) for place in range(len(self.types))]
        if name in numbers and not any(other.isdigit() for other in self.types):
            return numbers.index(name)
        raise InputError(f"there is no type {quoted(type)}; the types are {_some(self.types)}")

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The names in the rates."""
        return tuple(sorted({s for event in self.events for s in event.rate.free_symbols}, key=str))

    def subs(self, values: Mapping[str, Exact] | Mapping[sympy.Symbol, Exact]) -> "Process":
        """The process with values put in for named rates."""
        require_kind(values, Mapping, 'values by name, such as {"r": 1}')
        replacements: dict[sympy.Symbol, sympy.Expr] = {}
        for name, typed in values.items():
            if (parameter := named_among(str(name), self.parameters)) is None:
                known = _some([parameter.name for parameter in self.parameters])
                names = f"the names are {known}" if known else "all rates are numbers"
                raise InputError(f"no rate is named {quoted(name)}; {names}")
            value = (read_value if isinstance(typed, str) else exact)(typed, f"the value of {name}")
            replacements[parameter] = value.xreplace(
                {s: named_among(s.name, self.parameters) or s for s in value.free_symbols}
            )
        for name, value in replacements.items():
            if late := [str(s) for s in value.free_symbols if replacements.get(s, s).is_number]:
                warn(f"values are put in all at once, so that of {name} still holds {min(late)}")
        return Process((_with_values(event, replacements) for event in self.events), self.types)

    @cached_property
    def spectrum(self) -> Spectrum:
        """The classes of types, and how each grows."""
        return Spectrum(self.types, self.events)

    @property
    def graph(self) -> Mapping[str, tuple[str, ...]]:
        """For each type, the other types that it can produce."""
        return self.spectrum.graph

    @property
    def classes(self) -> tuple[tuple[str, ...], ...]:
        """Groups of types that can all produce each other. A group follows those it produces."""
        return tuple(group.types for group in self.spectrum.classes)

    @cached_property
    def mean_matrix(self) -> sympy.ImmutableMatrix:
        """M, where the row vector m of mean cell numbers obeys m' = m M."""
        return self.spectrum.mean_matrix(self.types)

    @property
    def chain_rates(self) -> ChainRates | None:
        """(alpha, nu), all non-zero, if the types in their order form a critical chain."""
        return self.spectrum.chain_rates

    def criticality(self, type: CellType) -> Regime:
        """Whether the mean number of a type's own descendants, cycles included, falls or grows.

        It is "undetermined" where that depends on the values of named rates.
        """
        return self.spectrum.class_of(self.types[self.index(type)]).regime

    def reachable(self, start: CellType | None = None) -> "Process":
        """The part of the process that one cell of type `start` can set off, `start` first."""
        first = self.types[self.index(start)]
        found = self.spectrum.descendants(first)
        return Process((event for event in self.events if event.parent in found), [first, *found])

    def drift(self, values: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        """The infinitesimal generating function of each type, at `values`."""
        z = dict(zip(self.types, values, strict=True))
        return [generator(self.spectrum.events[name], z) for name in self.types]

    def complement_drift(self, values: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        """Minus `drift` at one minus the `values`, expanded."""
        return [sympy.expand(-side) for side in self.drift([1 - value for value in values])]

    def subscripts(self, type: CellType | None = None) -> tuple[str, ...]:
        """The indices of a quantity that starts from `type`: i, n for types 1..n, else the name."""
        name = self.types[self.index(type)]
        numbered = self.types == tuple(str(i + 1) for i in range(len(self.types)))
        return (name, self.types[-1]) if numbered else (name,)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def _with_values(event: Event, values: Mapping[sympy.Symbol, sympy.Expr]) -> Event:
    used = {name: value for name, value in values.items() if event.rate.has(name)}
    rate = event.rate.subs(used, simultaneous=True)
    with placed(f"with {', '.join(f'{n} = {v}' for n, v in used.items())} in {written(event)}"):
        if rate.has(sympy.zoo, sympy.nan):
            raise InputError("the rate divides by zero")
        return Event(event.parent, event.offspring, rate)


@taking_turns
def chain(
    n: int, alpha: Exact | Several = 1, nu: Exact | Several = 1, *, symbolic: bool = False
) -> Process:
    """The critical chain of types 1..n.

    Type i divides at rate alpha_i, mutates to i + 1 at nu_i and dies at alpha_i - nu_i; type n
    dies at alpha_n. One rate stands for all. `symbolic` names the rates alpha_1, ..., nu_1, ...

    >>> print(chain(2, alpha="2, 1/2", nu=0.1))
    (1) -> 2 (1) @ 2
    (1) -> (2) @ 1/10
    (1) -> 0 @ 19/10
    (2) -> 2 (2) @ 1/2
    (2) -> 0 @ 1/2
    """
    if isinstance(n, str):
        raise InputError(
            f"chain takes an integer, not the text {quoted(n)}; AnyChain takes a letter"
        )
    if isinstance(n, bool) or not hasattr(n, "__index__") or n < 1:
        raise InputError(f"n must be a whole number of types, at least 1, not {quoted(n)}")
    if n > MAX_TYPES:
        raise InputError(f"n = {n} is past the limit of {MAX_TYPES} types")
    if symbolic:
        if (alpha, nu) != (1, 1):
            raise InputError("symbolic rates leave no room for values of alpha or nu")
        alpha = [f"alpha_{i + 1}" for i in range(n)]
        nu = [f"nu_{i + 1}" for i in range(n - 1)]
    divisions, mutations = _rates(alpha, "alpha", n, n), [*_rates(nu, "nu", n - 1, n), 0]
    events = []
    for i, (division, mutation) in enumerate(zip(divisions, mutations, strict=True), start=1):
        if sign(division - mutation) == -1:
            raise InputError(
                f"nu_{i} = {mutation} exceeds alpha_{i} = {division}, "
                f"so type {i} would die at a negative rate"
            )
        name = str(i)
        events.append(Event(name, [name, name], division))
        if i < n:
            events.append(Event(name, [str(i + 1)], mutation))
        events.append(Event(name, [], division - mutation))
    return Process(events)


def _rates(given: object, name: str, count: int, n: int) -> list[sympy.Expr]:
    if isinstance(given, str):
        if slip := slips.in_list(given):
            warn(f"in {name}, {slip}")
        given = given.split(",")
    if isinstance(given, Mapping | Set):
        raise InputError(f"{name} takes its rates in order, as a list, not {quoted(given)}")
    values = list(given) if isinstance(given, Iterable) else [given]
    if len(values) == 1:
        return [read_rate(values[0], name)] * count
    if len(values) != count:
        raise InputError(
            f"{name} has {len(values)} rates, but n = {n} takes {count} (or one for all)"
        )
    return [read_rate(value, f"{name}_{i}") for i, value in enumerate(values, start=1)]
