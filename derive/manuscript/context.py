"""What the grammar consults: the meanings of names, and which way each guess goes.

Where the grammar has to guess it asks `choose`, which takes note; the caller can then read again
the other way.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import sympy

from derive.manuscript.items import Item, Row, Unknown, Unread, split, written
from derive.manuscript.notation import Entry, item_named, plain_name, standard_entries, stem_of
from derive.symbols import symbol

CONSTANTS = {"pi": sympy.pi, "e": sympy.E, "i": sympy.I}


class Context(ABC):
    """`free` gives the value of each name that is neither bound nor in the notation."""

    def __init__(
        self,
        notation: Iterable[Entry] = (),
        free: Callable[[str], Any] = symbol,
        declared: Callable[[str], bool] = lambda name: False,
        choices: Mapping[Hashable, int] | None = None,
    ) -> None:
        self.entries: dict[str, list[Entry]] = {}
        for entry in (*notation, *standard_entries()):
            self.entries.setdefault(entry.pattern[0].text, []).append(entry)
        self.free, self.declared, self.choices = free, declared, choices or {}
        self.bound: dict[str, Any] = {}
        self.active: list[Entry] = []  # entries being evaluated, which cannot refer to themselves
        self.variables: list[str] = []  # those that the entry being evaluated is a function of
        # What the reading met on its way:
        self.guesses: dict[Hashable, tuple[str, ...]] = {}
        self.presumed: set[str] = set()  # letters taken in their usual sense
        self.called: set[str] = set()  # names that stood before a bracket ...
        self.plain: set[str] = set()  # ... and those that stood elsewhere
        self.sums: dict[Any, list[Any]] = {}  # the terms of each, in the order of print
        self.consulted: dict[Entry, set[str]] = defaultdict(set)  # the names that each has used
        self.entangled = False  # whether a derivative held other symbols fixed
        self.of_a_model = False  # whether the notation named a model

    @abstractmethod
    def value(self, row: Row) -> Any:
        """The grammar's value of a row."""

    def choose(self, key: Hashable, *options: str) -> int:
        """Which of several readings to take. The first is the one that the stated rule gives."""
        self.guesses[key] = options
        return self.choices.get(key, 0)

    @contextmanager
    def binding(self, values: Mapping[str, Any]) -> Iterator[None]:
        outer, self.bound = self.bound, {**self.bound, **values}
        try:
            yield
        finally:
            self.bound = outer

    def name(self, item: Item) -> str:
        """The name of a letter, with each index that has a whole value replaced by it."""
        indices = [self.index(row) for row in split(item.sub, ",")] if item.sub else []
        return "_".join([str(stem_of(item)), *([",".join(indices)] if indices else [])])

    def index(self, row: Row) -> str:
        text = "".join(plain_name(item) or written((item,)).lstrip("\\") for item in row)
        if len(row) > 1 and all(stem_of(item) for item in row):
            return ",".join(self.index((item,)) for item in row)  # a_{ij}
        value = self.quietly(row)
        if isinstance(value, sympy.Expr) and value.atoms(sympy.Dummy):
            raise Unknown(f"a symbol with the index {text} has no known values", row[0].line)
        return str(value) if getattr(value, "is_Integer", False) else text

    def quietly(self, row: Row) -> Any:
        """The value of an index or None, with no note taken of the letters in it."""
        notes = self.presumed, self.plain, self.called
        self.presumed, self.plain, self.called = set(), set(), set()
        try:
            return self.value(row)
        except Unread:
            return None
        finally:
            self.presumed, self.plain, self.called = notes

    def same(self, one: Row, other: Row) -> bool:
        if one == other:
            return True
        value = self.quietly(one)
        return getattr(value, "is_Integer", False) and value == self.quietly(other)

    def is_bound(self, item: Item) -> bool:
        index = self.quietly(item.sub) if item.sub and self.bound else None
        whole = getattr(index, "is_Integer", False)
        return (f"{stem_of(item)}_{index}" if whole else plain_name(item.bare)) in self.bound

    def is_taken(self, item: Item) -> bool:
        """Whether a letter is a bound or declared symbol, and so no standard function."""
        stem = stem_of(item)
        return stem is not None and (stem in self.bound or self.declared(stem))

    def symbol(self, item: Item) -> Any:
        """The value of a letter that the notation says nothing about."""
        name = self.name(item)
        if name in self.bound:
            return self.named(name)
        if not self.declared(name):
            if name in CONSTANTS:
                self.presumed.add(name)
                return CONSTANTS[name]
            if name == "gamma" and self.choose(name, "gamma as a symbol", "Euler's constant"):
                return sympy.EulerGamma
        return self.free(name)

    def named(self, name: str) -> Any:
        """The value of a typed name, such as chi_n."""
        for entry in self.active:
            self.consulted[entry].add(name)
        return self.bound[name] if name in self.bound else self.value((item_named(name),))

    def variable(self, name: str) -> Any:
        """As `named`, for a variable that a bracket after the symbol being read would fill."""
        variables, self.variables = self.variables, []
        value = self.named(name)
        self.variables = variables if name in variables else [*variables, name]
        return value

    def meaning(self, entry: Entry, values: Mapping[str, Any]) -> tuple[Any, list[str]]:
        """What an entry stands for, and the variables of that which were left to their default."""
        outer, self.variables = self.variables, []
        self.active.append(entry)
        try:
            with self.binding(values):
                value = entry.meaning(self)
            return value, sorted((v for v in self.variables if v not in values), key="t".__eq__)
        finally:
            self.active.pop()
            self.variables = outer
