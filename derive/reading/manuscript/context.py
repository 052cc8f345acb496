"""What the grammar consults: the meanings of names, and which way each guess goes.

Where the grammar has to guess it asks `choose`, which takes note; the caller can then read again
the other way.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Self

import sympy

from derive.algebra.symbols import symbol
from derive.reading.manuscript.items import Item, Row, Unknown, Unread, split, walk
from derive.reading.manuscript.patterns import (
    INDEX_LETTERS,
    Entry,
    index_name,
    is_a_code,
    item_named,
    letters_of,
    plain_name,
    spelling,
    standard_entries,
    stem_of,
    subscripted,
)
from derive.reading.manuscript.usage import Usage

CONSTANTS = {"pi": sympy.pi, "e": sympy.E, "i": sympy.I}
_spelt = lru_cache(maxsize=1024)(str)
_COUNTS = INDEX_LETTERS | set("mKLMN")  # if the notation gives one a whole value, it is an index


@lru_cache(maxsize=256)
def _by_first_sign(notation: tuple[Entry, ...]) -> Mapping[str, list[Entry]]:
    entries: dict[str, list[Entry]] = {}
    for entry in (*notation, *standard_entries()):
        entries.setdefault(entry.pattern[0].text, []).append(entry)
    return entries


class EntryIndex:
    """The entries by their first sign. It notes the signs that were `sought`."""

    def __init__(self, entries: Mapping[str, list[Entry]]) -> None:
        self._entries, self.sought = entries, set[str]()

    def __getitem__(self, sign: str) -> Sequence[Entry]:
        self.sought.add(sign)
        return self._entries.get(sign, ())

    def __contains__(self, sign: str) -> bool:
        return bool(self[sign])


class Context(ABC):
    """`free` gives the value of each name that is neither bound nor in the notation.

    With the `usage` of a paper the reading is open: what nobody declared is an opaque quantity,
    where it would otherwise be `Unknown`.
    """

    def __init__(
        self,
        notation: Iterable[Entry] = (),
        free: Callable[[str], sympy.Expr] = symbol,
        declared: Callable[[str], bool] = lambda name: False,
        choices: Mapping[Hashable, int] | None = None,
        usage: Usage | None = None,
    ) -> None:
        self.usage = usage
        self._notation = tuple(notation)
        self.entries = EntryIndex(_by_first_sign(self._notation))
        self.free, self.declared, self.choices = free, declared, choices or {}
        self.bound: dict[str, sympy.Expr] = {}
        self.indexed: dict[str, sympy.Expr] = {}  # what the bound letters stand for in a subscript
        self.active: list[Entry] = []  # entries being evaluated, which cannot refer to themselves
        self.variables: list[str] = []  # those that the entry being evaluated is a function of
        # A definition or an index is met again and again, and read once in each `_state`:
        self._meanings: dict[Hashable, tuple[sympy.Expr, list[str]]] = {}
        self._indices: dict[Hashable, tuple[Row, sympy.Expr | None]] = {}
        # What the reading met on its way:
        self.guesses: dict[Hashable, tuple[str, ...]] = {}
        self.conventions: dict[Hashable, tuple[str, ...]] = {}
        self.doubts: set[str] = set()  # with any of these, a formula that fails may yet be right
        self.unread: list[Unread] = []  # why a side was taken as opaque
        self.presumed: set[str] = set()  # letters taken in their usual sense
        self.called: set[str] = set()  # names that stood before a bracket ...
        self.plain: set[str] = set()  # ... and those that stood elsewhere
        self.sums: dict[sympy.Expr, list[sympy.Expr]] = {}  # the terms of each, as printed
        self.consulted: dict[Entry, set[str]] = defaultdict(set)  # the names that each has used
        self.entangled = False  # whether a derivative held other symbols fixed
        self.of_a_model = False  # whether the notation named a model

    def afresh(self, free: Callable[[str], sympy.Expr]) -> Self:
        """The same reading, before it has met anything."""
        return type(self)(self._notation, free, self.declared, self.choices, self.usage)

    def take_notes_of(self, other: "Context") -> None:
        """As if this reading had met all that the other has."""
        self.guesses |= other.guesses
        self.conventions |= other.conventions
        self.doubts |= other.doubts
        self.unread += other.unread
        self.presumed |= other.presumed
        self.called |= other.called
        self.plain |= other.plain
        self.sums |= other.sums
        for entry, names in other.consulted.items():
            self.consulted[entry] |= names
        self.entangled |= other.entangled
        self.of_a_model |= other.of_a_model

    @abstractmethod
    def value(self, row: Row) -> sympy.Expr:
        """The grammar's value of a row."""

    def choose(self, key: Hashable, *options: str) -> int:
        """Which of several readings to take. The first is the one that the stated rule gives."""
        self.guesses[key] = options
        return self.choices.get(key, 0)

    def either(self, what: str, where: str, one: str, other: str, usual: bool) -> bool:
        """Whether to take the first of two readings, between which the paper does not decide."""
        subject = f"{what} {where}".strip()
        ways = (one, other) if usual else (other, one)
        self.doubt(f"{subject} may be {one} or {other}")
        return usual != bool(self.choose((subject, *ways), *(f"{subject} as {x}" for x in ways)))

    def doubt(self, reason: str) -> None:
        if self.usage is not None:
            self.doubts.add(reason)

    def convention(self, key: Hashable, *others: str) -> int:
        """As `choose`, with 0 for the standard. The `others` excuse a formula, and pass none."""
        self.conventions[key] = others
        return self.choices.get(key, 0)

    @contextmanager
    def binding(
        self, values: Mapping[str, sympy.Expr], indices: Mapping[str, sympy.Expr] | None = None
    ) -> Iterator[None]:
        """Give some letters values; in subscripts too, unless `indices` says which hold there."""
        outer = self.bound, self.indexed
        self.bound = {**self.bound, **values}
        self.indexed = {**self.indexed, **(values if indices is None else indices)}
        try:
            yield
        finally:
            self.bound, self.indexed = outer

    def name(self, item: Item) -> str:
        """The name of a letter, with each index that has a whole value replaced by it."""
        stem, printed = str(stem_of(item)), str(plain_name(item.bare))
        if not item.sub or self._has_a_label(stem, printed):
            return printed
        return subscripted(stem, [self.index(row) for row in self._index_rows(item)])

    def indices_of(self, item: Item) -> list[sympy.Expr]:
        return [self.index_value(row) for row in self._index_rows(item)]

    def _index_rows(self, item: Item) -> list[Row]:
        rows = split(item.sub, ",")
        if self.usage is not None and item.sub == (Item("(", item.sub[0].parts),):
            rows = split(item.sub[0].parts[0], ",") if Item(",") in item.sub[0].parts[0] else rows
        return [index for row in rows for index in self._one_by_one(row)]

    def _has_a_label(self, stem: str, name: str) -> bool:
        """Whether b_m is declared by name, so that it is one symbol whatever else m may be."""
        label = name.partition("_")[2]
        if not label.isalpha() or label in INDEX_LETTERS:
            return False
        running = self.indexed.get(label)
        is_index = running is not None and not (running.is_Dummy and not running.is_integer)
        return not is_index and self.declared(name) and not self.declared(stem)

    def _one_by_one(self, row: Row) -> list[Row]:
        """The indices of a_{ij}. The letters of k_{on} are a word."""
        return [(item,) for item in row] if letters_of(row) and not self._is_word(row) else [row]

    def _is_word(self, row: Row) -> bool:
        if letters := letters_of(row):
            return spelling(row) == "min" or not all(map(self._is_index, letters))
        return len(row) == 1 and not (row[0].sub or row[0].sup or row[0].parts or row[0].is_number)

    def _is_index(self, letter: str) -> bool:
        if letter in self.indexed or letter in _COUNTS:
            return True
        return self.declared(letter) and bool(self.free(letter).is_integer)

    def index(self, row: Row) -> str:
        """An index as it stands in a name."""
        value = self.index_value(row)
        if value.atoms(sympy.Dummy):
            problem = f"a symbol with the index {spelling(row)} has no known values"
            raise Unknown(problem, row[0].line)
        return index_name(value)

    def index_value(self, row: Row) -> sympy.Expr:
        """A number, a formula in other indices, or else a label, as a symbol of that name."""
        label = sympy.Symbol(text := spelling(row))
        if text in self.indexed:
            self._consult(text)
            return sympy.S(self.indexed[text])
        if self._is_word(row) or is_a_code(row) or self._is_free_label(row):
            return label
        if len(row) == 1 and row[0] == Item("(", row[0].parts):  # x_{(1)} is not x_1
            inner = self.index_value(row[0].parts[0])
            return inner if inner.atoms(sympy.Dummy) else sympy.Symbol(f"({inner})")
        unknown = (x for x in CONSTANTS if not (self.declared(x) or x in self.entries))
        outer, self.bound = self.bound, {x: sympy.Symbol(x) for x in unknown} | self.indexed
        try:
            value = self.quietly(row)
        finally:
            self.bound = outer
        names = (f"{plain_name(item.bare)}" + "'" * item.primes for item in walk(row))
        is_bound = any(name in self.indexed for name in names)
        if not isinstance(value, sympy.Expr):
            if is_bound and self.usage is not None:
                raise Unknown(f"cannot follow the index {text}", row[0].line)
            return label
        is_formula = is_bound or (value.is_Add and len(row) > 1)
        return value if value.is_Integer or is_formula else label

    def _is_free_label(self, row: Row) -> bool:
        """Whether it is a lone letter that nobody declared. The m of r_m is not that of "m = 3"."""
        if self.usage is None or len(row) != 1 or not letters_of(row) or self.is_taken(row[0]):
            return False
        return all(e.of_the_paper or e.standard for e in self.entries[row[0].text])

    def quietly(self, row: Row) -> sympy.Expr | None:
        """The value of an index or None, with no note taken of the letters in it."""
        if (key := (*map(id, row), state := self._state())) in self._indices:
            return self._indices[key][1]
        notes = self.presumed, self.plain, self.called, self.doubts, self._meanings
        self.presumed, self.plain, self.called, self.doubts = set(), set(), set(), set()
        self._meanings = {}
        try:
            found = self.value(row)
        except Unread:
            found = None
        finally:
            self.presumed, self.plain, self.called, self.doubts, self._meanings = notes
        if state == self._state():
            self._indices[key] = row, found  # the row is kept, so that no other takes its identity
        return found

    def _state(self) -> Hashable:
        """All that can make one row read in two ways."""
        bindings = tuple(self.bound.items()), tuple(self.indexed.items())
        return *bindings, tuple(self.active), tuple(self.variables)

    def same(self, one: Row, other: Row) -> bool:
        if one == other:
            return True
        values = self.index_value(one), self.index_value(other)
        return _spelt(values[0]) == _spelt(values[1])

    def is_bound(self, item: Item) -> bool:
        index = self.quietly(item.sub) if item.sub and self.bound else None
        whole = getattr(index, "is_Integer", False)
        return (f"{stem_of(item)}_{index}" if whole else plain_name(item.bare)) in self.bound

    def is_taken(self, item: Item) -> bool:
        """Whether a letter is a bound or declared symbol, and so no standard function."""
        stem = stem_of(item)
        return stem is not None and (stem in self.bound or self.declared(stem))

    def symbol(self, item: Item) -> sympy.Expr:
        """The value of a letter that the notation says nothing about."""
        name = self.name(item)
        if name in self.bound:
            return self.named(name)
        if not self.declared(name):
            if name in CONSTANTS and not self._is_an_index(name):
                self.presumed.add(name)
                return CONSTANTS[name]
            if name == "gamma" and self.choose(name, "gamma as a symbol", "Euler's constant"):
                return sympy.EulerGamma
        return self.free(name)

    def _is_an_index(self, name: str) -> bool:
        """Whether i counts something here, as it does in the paper's subscripts."""
        if name != "i" or self.usage is None or name not in self.usage.indices:
            return False
        usual = self.usage.indices[name] > 10 * self.usage.imaginary
        return self.either(name, "", "an index", "the imaginary unit", usual)

    def named(self, name: str) -> sympy.Expr:
        """The value of a typed name, such as chi_n."""
        self._consult(name)
        return self.bound[name] if name in self.bound else self.value((item_named(name),))

    def _consult(self, name: str) -> None:
        for entry in self.active:
            self.consulted[entry].add(name)

    def variable(self, name: str) -> sympy.Expr:
        """As `named`, for a variable that a bracket after the symbol being read would fill."""
        variables, self.variables = self.variables, []
        value = self.named(name)
        self.variables = variables if name in variables else [*variables, name]
        return value

    def meaning(
        self, entry: Entry, values: Mapping[str, sympy.Expr], indices: Mapping[str, sympy.Expr]
    ) -> tuple[sympy.Expr, list[str]]:
        """What an entry stands for, and the variables of that which were left to their default."""
        outer, self.variables = self.variables, []
        self.active.append(entry)
        try:
            with self.binding(values, indices):
                if (key := self._state()) not in self._meanings or not entry.of_the_paper:
                    self._meanings[key] = entry.meaning(self), self.variables
            value, variables = self._meanings[key]
            return value, sorted((v for v in variables if v not in values), key="t".__eq__)
        finally:
            self.active.pop()
            self.variables = outer
