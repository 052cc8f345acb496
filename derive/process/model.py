"""A Markov branching process with finitely many types.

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
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

import sympy

from derive.algebra.formula import named_among
from derive.algebra.inputs import CellType, Exact, Several
from derive.algebra.signs import sign
from derive.algebra.symbols import symbol
from derive.errors import InputError, quoted, require_kind, warn
from derive.process.draft import MAX_TYPES, Draft
from derive.process.events import Event, children, formulas, generator, read_rate, type_name
from derive.process.formulas import names_in, read_value
from derive.process.model_file import read_model
from derive.process.parameters import parameter_name
from derive.process.populations import Start, place_among, read_population, some
from derive.process.spectrum import ChainRates, Regime, Spectrum
from derive.reading import other_languages, slips
from derive.runtime.files import clean_text, read_text
from derive.runtime.precision import TakingTurns, taking_turns


@dataclass(frozen=True, init=False, repr=False)
class Process(TakingTurns):
    """A branching process. Its types are in order of first mention, unless `types` lists them.

    `start` is a type, text such as "1e6 A + 5 B", or numbers of cells by type. With `generations`
    time is discrete, and the rates are probabilities. `values` are those of parameter lines: they
    are put in, and `subs` can still change them.

    Like events are added up, and those that change nothing or have rate 0 are left out.
    A type with no events, or whose name is in a rate, gets a warning unless `types` lists it.
    """

    events: tuple[Event, ...]
    types: tuple[str, ...]
    generations: bool
    _start: tuple[tuple[str, sympy.Expr], ...] | None
    _draft: Draft = field(compare=False)
    _given: tuple[sympy.Expr, ...] = ()  # assumed to be positive

    def __init__(
        self,
        events: Iterable[Event],
        types: Iterable[str] = (),
        *,
        start: Start | None = None,
        generations: bool = False,
        values: Mapping[str, Exact] | None = None,
    ) -> None:
        names = dict.fromkeys(map(type_name, types))
        listed = set(names)
        if isinstance(events, str):
            raise InputError("Process takes a list of events; Process.parse reads their text")
        require_kind(events, Iterable, "a list of events")
        require_kind(generations, bool, "True or False for generations")
        require_kind(values or {}, Mapping, 'values by name, such as {"r": 1}')
        for event in (events := tuple(events)):
            require_kind(event, Event, 'an event, such as Event("A", ["A", "A"], 1)')
            names.update(dict.fromkeys(filter(None, (event.parent, *children(event)))))
        given = {parameter_name(name): value for name, value in (values or {}).items()}
        definitions = {n: read_value(x, f"the value of {n}", given) for n, x in given.items()}
        cells = None if start is None else read_population(start, list(names), given)
        self._complete(Draft(events, tuple(names), cells, generations, definitions))
        if unlisted := [name for name in names if name not in listed]:
            parents = dict.fromkeys(event.parent for event in events if event.parent)
            for name in unlisted:
                if name not in parents:
                    warn(slips.lifeless(name, parents, "list it in types"))
            for _, slip in slips.in_names(list(map(str, self.parameters)), unlisted):
                warn(slip)

    def _complete(self, draft: Draft) -> "Process":
        events, start = draft.filled_in()
        vars(self).update(events=events, types=draft.types, generations=draft.generations)
        vars(self).update(_start=start if start is None else tuple(start.items()), _draft=draft)
        return self

    def _under(self, given: Iterable[sympy.Expr]) -> "Process":
        """A copy for which these are assumed positive."""
        other = copy(self)
        vars(other).update(_given=tuple(given))
        vars(other).pop("spectrum", None)
        return other

    @classmethod
    def parse(cls, text: str, source: str = "the model") -> "Process":
        """The process in the text of a model file, or of SBML. `source` names it in messages."""
        require_kind(text, str, "a model's text (Process.read takes a path)")
        if (content := clean_text(text).lstrip()).startswith("<") and content[1:2] not in "-=":
            from derive.process.sbml import read_sbml

            return cls.__new__(cls)._complete(read_sbml(clean_text(text), source))
        try:
            draft = read_model(text, source)
        except InputError as error:
            mend = other_languages.advice(text)
            raise InputError(f"{error}. {mend}") if mend else error from None
        return cls.__new__(cls)._complete(draft)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Process":
        """The process in a model file, or in an SBML file."""
        return cls.parse(read_text(path), str(path))

    def __str__(self) -> str:
        """The process as a model file, which reads back to an equal process."""
        return self._draft.text(self.events)

    def __repr__(self) -> str:
        shown = f"events={self.events!r}, types={self.types!r}"
        shown += "" if self.start is None else f", start={self.start}"
        return f"Process({shown}{', generations=True' if self.generations else ''})"

    @property
    def start(self) -> dict[str, sympy.Expr] | None:
        """The numbers of first cells by type, if the model gives them."""
        return None if self._start is None else dict(self._start)

    def index(self, type: CellType | None) -> int:
        """The place in `types` of a type given by name, or by number from 1. None is the first."""
        return 0 if type is None else place_among(self.types, type)

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The names that have no value. An arbitrary function b(t) is here as b."""
        held = [
            *(x for event in self.events for x in formulas(event)),
            *(self.start or {}).values(),
        ]
        return tuple(map(symbol, sorted(set().union(*map(names_in, held)))))

    def subs(
        self,
        values: Mapping[str, Exact] | Mapping[sympy.Symbol, Exact] | None = None,
        **named: Exact,
    ) -> "Process":
        """The process with values put in for names. They override its parameter lines."""
        values = {} if values is None else values
        require_kind(values, Mapping, 'values by name, such as {"r": 1}')
        known = list(map(symbol, sorted(self._draft.names())))
        replacements: dict[str, sympy.Expr] = {}
        for name, typed in [*values.items(), *((k.rstrip("_"), v) for k, v in named.items())]:
            if (parameter := named_among(str(name).removesuffix("(t)"), known)) is None:
                listed = some([parameter.name for parameter in known])
                names = f"the names are {listed}" if listed else "all rates are numbers"
                raise InputError(f"no rate is named {quoted(name)}; {names}")
            value = read_value(typed, f"the value of {name}", self._draft.definitions)
            spelt = {s: named_among(s.name, known) or s for s in value.free_symbols}
            replacements[parameter.name] = value.xreplace(
                {s: other for s, other in spelt.items() if s.name != other.name}
            )
        return Process.__new__(Process)._complete(self._draft.with_values(replacements))

    @cached_property
    def spectrum(self) -> Spectrum:
        """The classes of types, and how each grows."""
        return Spectrum(self.types, self.events, self.generations, self._given)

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
        """M, where the row vector m of mean cell numbers obeys m' = m M.

        In generations, the next m is m M. Immigration adds to either.
        """
        change = self.spectrum.mean_matrix(self.types)
        return change + sympy.eye(len(self.types)) if self.generations else change

    @property
    def chain_rates(self) -> ChainRates | None:
        """(alpha, nu), all non-zero, if the types in their order form a critical chain."""
        return self.spectrum.chain_rates

    def criticality(self, type: CellType) -> Regime:
        """Whether the mean number of a type's own descendants, cycles included, falls or grows.

        It is "undetermined" where that depends on the values of named rates.
        """
        return self.spectrum.class_of(self.types[self.index(type)]).regime

    def reachable(self, start: Start | None = None) -> "Process":
        """The part of the process that the start and immigration can set off, the start first."""
        cells = first_cells(self, start)
        arriving = (name for e in self.events if e.parent is None for name in children(e))
        found = {n for first in {*cells, *arriving} for n in self.spectrum.descendants(first)}
        if not found:
            raise InputError("the process starts with no cell, and none immigrates")
        events = [e for e in self.events if e.parent is None or e.parent in found]
        types = [*cells, *(name for name in self.types if name in found)]
        is_usual = list(cells.values()) == ([] if any(not e.parent for e in events) else [1])
        return Process(
            events, types, start=None if is_usual else cells, generations=self.generations
        )._under(self._given)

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


def first_cells(process: Process, start: Start | None) -> dict[str, sympy.Expr]:
    """`start`, or the model's own; else one cell of the first type, or none if any immigrate."""
    if start is not None:
        return process._draft.population(start)
    if process.start is not None:
        return process.start
    immigrates = any(event.parent is None for event in process.events)
    return {} if immigrates else {process.types[0]: sympy.S.One}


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
