r"""Declared notation: patterns of printed items, and what each one means.

A pattern may be a symbol (`\chi_n`), a function (`F(a;b;z)`) or any phrase (`\mathbb{P}(T>t)`).
Some of its letters are placeholders, which match whatever is printed in their place:

>>> from derive.reading.manuscript.items import written
>>> entry = Entry.of(row_of("S_{i,n}"), {"i", "n"}, meaning=print)
>>> found = entry.match(row_of("S^2_{n-1,n}"), lambda a, b: a == b)
>>> {name: written(row) for name, row in sorted(found.rows.items())}, written(found.power)
({'i': 'n - 1', 'n': 'n'}, '2')
"""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import sympy

from derive.reading.manuscript.items import Item, Row, Unknown, plain_row, split, walk, written
from derive.reading.manuscript.rows import row_of
from derive.reading.manuscript.standard import (
    COMPARISONS,
    CONVENTIONAL,
    OTHER_SENSES,
    SPECIAL_FUNCTIONS,
)
from derive.reading.manuscript.vocabulary import DOTS, LETTER_NAMES, RELATIONS

Same = Callable[[Row, Row], bool]  # whether two indices have one value
Bindings = dict[str, Row]

INDEX_LETTERS = frozenset("ijkln")  # m is as often a mutant

_SEPARATORS = {",", ";", "|", "&", r"\\"}
_STYLED = re.compile(r"\\(?:math)?([a-z]+)\{(.+)\}")
_STYLES = {"cal": "mathcal", "bb": "mathbb", "bf": "mathbf"} | {
    accent: accent for accent in ("tilde", "hat", "bar")
}


def stem_of(item: Item) -> str | None:
    r"""The typed name of a letter, without its scripts: alpha, x, and ttilde for \tilde t."""
    return None if item.parts else _stem(item.text)


@lru_cache(maxsize=1024)
def _stem(text: str) -> str | None:
    if (words := Item(text).words) is not None:
        return words if re.fullmatch(r"[A-Za-z][A-Za-z0-9]*", words) else None
    if styled := _STYLED.fullmatch(text):
        inner = _stem(styled[2])
        return inner and inner + styled[1]
    name = text.removeprefix("\\")
    is_letter = name.isalpha() and (name == text or name in LETTER_NAMES)
    return name if is_letter else None


@lru_cache(maxsize=4096)
def plain_name(item: Item) -> str | None:
    """The typed name of a letter with at most a subscript, as it stands."""
    stem = stem_of(item)
    if stem is None or item.sup or item.primes:
        return None
    return subscripted(stem, [spelling(row) for row in split(item.sub, ",")]) if item.sub else stem


@lru_cache(maxsize=4096)
def spelling(index: Row) -> str:
    r"""An index as it is typed, which is the same for max, \max and \text{max}."""
    return "".join(plain_name(item) or written((item,)).lstrip("\\") for item in index)


@lru_cache(maxsize=1024)
def index_name(value: sympy.Expr) -> str:
    """The value of an index, as it stands in a name."""
    return str(value).replace(" ", "").replace("**", "^").replace("*", "")


def subscripted(stem: str, indices: list[str]) -> str:
    """The name of a letter with indices. Between single letters a comma makes no difference."""
    are_letters = all(len(index) == 1 and index.isalpha() for index in indices)
    return f"{stem}_{('' if are_letters else ',').join(indices)}"


def is_a_code(index: Row) -> bool:
    """Whether it is like the 01 of p_{01}, which is not 1."""
    return bool(re.fullmatch(r"0\d+", written(index)))


def letters_of(script: Row) -> list[str]:
    """The letters of a script that holds nothing else, and so may be a word."""
    stems = [stem for item in script if item == Item(item.text) and (stem := stem_of(item))]
    return stems if len(stems) == len(script) else []


class Uses(NamedTuple):
    """The letters of a formula: those that it computes with, and those in subscripts, as (b, s)."""

    numbers: frozenset[str] = frozenset()
    scripts: frozenset[tuple[str, str]] = frozenset()
    shifted: frozenset[str] = frozenset()  # those in a subscript such as a + b


@lru_cache(maxsize=4096)
def uses_in(row: Row) -> Uses:
    numbers, scripts, shifted = set[str](), set[tuple[str, str]](), set[str]()
    for item in row:
        inner = [*item.parts, item.sup, item.sub]
        if stem := stem_of(item):
            numbers.add(plain_name(item.bare) or stem)
            is_marked = [mark.text for mark in item.sup] == ["("]  # as in r^{(s)}
            indices = split(item.sub, ",") + (split(item.sup[0].parts[0], ",") if is_marked else [])
            scripts |= {(stem, x) for index in indices for i in walk(index) if (x := stem_of(i))}
            inner = [index for index in indices if len(split(index, "+", "-")) > 1]
            shifted.update(*(uses_in(index).numbers for index in inner))
            inner += [] if is_marked else [item.sup]
        for uses in map(uses_in, filter(None, inner)):
            numbers, scripts = numbers | uses.numbers, scripts | uses.scripts
            shifted |= uses.shifted
    return Uses(frozenset(numbers), frozenset(scripts), frozenset(shifted))


@lru_cache(maxsize=1024)
def item_named(name: str) -> Item:
    """The inverse of `plain_name`."""
    stem, _, below = name.rstrip("'").partition("_")
    letter, style = stem, ""
    for ending, command in _STYLES.items():
        rest = stem.removesuffix(ending)
        if rest != stem and (len(rest) == 1 or rest in LETTER_NAMES):
            letter, style = rest, command
    text = f"\\{letter}" if letter in LETTER_NAMES else letter
    text = text if len(letter) == 1 or letter in LETTER_NAMES else rf"\text{{{letter}}}"
    is_word = below.isalpha() and not INDEX_LETTERS.issuperset(below)
    sub = (item_named(below),) if is_word else row_of(below)
    return Item(rf"\{style}{{{text}}}" if style else text, sub=sub, primes=name.count("'"))


def arguments_of(bracket: Item) -> list[Row]:
    r"""The arguments in a bracket. Dots are one of them, with or without commas: (0, \dots 0)."""
    row = bracket.parts[0]
    if len(row) > 1 and row[0].text.endswith("matrix}"):  # parameters set one above the other
        row = (*row[0].parts[0], *row[1:])
    found: list[Row] = []
    for argument in split(row, ",", ";", "|", r"\\") if _lists(row) else [row]:
        if argument[:1] == (Item(DOTS),) and len(argument) > 1:
            found += [argument[:1], argument[1:]]
        elif argument:
            found.append(argument)
    return found


def _lists(row: Row) -> bool:
    return any(item.text in (",", ";", r"\\") for item in row)


@dataclass(frozen=True)
class Match:
    entry: "Entry"
    rows: Bindings
    power: Row
    primes: int


class _Reader(Protocol):
    """As much of a reading as the meanings here need. It is built on this module."""

    def value(self, row: Row) -> sympy.Expr: ...
    def named(self, name: str) -> sympy.Expr: ...
    def choose(self, key: str, *options: str) -> int: ...


# Of a reading in which the placeholders are bound. A model's name gives the model in its place.
Meaning = Callable[..., sympy.Expr]


@dataclass(frozen=True, eq=False)
class Entry:
    pattern: Row
    placeholders: frozenset[str]
    meaning: Meaning
    variables: tuple[str, ...] = ()  # of a function, whose bracket is not in the pattern
    standard: bool = False
    conventional: bool = False
    of_the_paper: bool = False  # whether it was taken from a printed formula, and not declared
    uses: Uses = field(default_factory=Uses)  # of the meaning
    listed: frozenset[str] = frozenset()  # letters known to run through sizes or types
    printed: Uses = field(default_factory=Uses)  # of the formula that is to be read
    whole: frozenset[str] = frozenset()  # the letters that are declared to be integers
    reserved: frozenset[str] = frozenset()  # names that fit the pattern, but mean something else

    @classmethod
    def of(cls, pattern: Row, names: Collection[str], meaning: Meaning, **flags: Any) -> "Entry":
        """The entry in which those letters of `pattern` that are in `names` are placeholders."""
        *head, last = pattern
        if head and last == Item("(", last.parts):
            given = [plain_name(row[0]) if len(row) == 1 else None for row in arguments_of(last)]
            variables = tuple(name for name in given if name and name in names)
            if len(set(variables)) == len(given) > 0:
                return replace(cls.of(tuple(head), names, meaning, **flags), variables=variables)
        first = pattern[0]
        inside = walk((replace(first, text=""), *pattern[1:]))
        letters = {plain_name(item.bare) for item in inside if _may_stand_in(item)}
        return cls(pattern, frozenset(name for name in names if name in letters), meaning, **flags)

    @property
    def rank(self) -> tuple[int, int]:
        """Longer and more literal patterns are tried first."""
        return -sum(1 + item.primes for item in walk(self.pattern)), len(self.placeholders)

    def match(self, row: Row, same: Same, loosely: bool = False) -> Match | None:
        """The match at the start of `row`, whose first or last item may carry a power or primes.

        `loosely` lets indices go without commas, so that S_{12} is S_{1,2}.
        """
        found = list(row[: len(self.pattern)])
        if len(found) < len(self.pattern):
            return None
        power: Row = ()
        primes = 0
        for k in sorted({0, len(found) - 1}):
            wanted, item = self.pattern[k], found[k]
            if item.sup and not wanted.sup and not power:
                power, item = item.sup, replace(item, sup=())
            if item.primes and not wanted.primes:
                primes, item = item.primes, replace(item, primes=0)
            found[k] = item
        if self.standard and primes and not self.variables:
            return None
        matcher = _Matcher(self.placeholders, same, loosely)
        for rows in matcher.item(self.pattern[0], found[0], {}):
            for whole in matcher.row(self.pattern[1:], tuple(found[1:]), rows):
                return Match(self, dict(sorted(whole.items())), power, primes)
        return None


def _may_stand_in(item: Item) -> bool:
    return not item.sup and not item.primes and all(index.is_number for index in item.sub)


def _one_by_one(wanted: Row, given: Row) -> tuple[list[Row], list[Row]] | None:
    """The indices of S_{i,n} and of S_{12}, if there are several, and as many in each."""
    if len(given) == 1 and given[0] == Item(given[0].text) and given[0].text.isdigit():
        given = plain_row(*given[0].text)
    ones, others = ([(item,) for item in row if item.text != ","] for row in (wanted, given))
    are_plain = all(stem_of(item) or item.is_number for (item,) in ones + others)
    return ([*ones], [*others]) if are_plain and len(ones) == len(others) > 1 else None


@dataclass(frozen=True)
class _Matcher:
    placeholders: frozenset[str]
    same: Same
    loosely: bool

    def row(self, pattern: Row, row: Row, bound: Bindings) -> Iterator[Bindings]:
        if not pattern or not row:
            yield from [] if pattern or row else [bound]
            return
        name = plain_name(pattern[0])
        if name not in self.placeholders or name is None:
            for more in self.item(pattern[0], row[0], bound):
                yield from self.row(pattern[1:], row[1:], more)
            return
        for end in range(1, len(row) + 1):
            if row[end - 1].text in _SEPARATORS | RELATIONS:
                return
            if name not in bound or self.same(bound[name], row[:end]):
                yield from self.row(pattern[1:], row[end:], {name: row[:end]} | bound)

    def item(self, wanted: Item, item: Item, bound: Bindings) -> Iterator[Bindings]:
        texts = {wanted.text, item.text}
        if len(texts) > 1 and texts != {",", ";"}:
            return
        if wanted.primes != item.primes or len(wanted.parts) != len(item.parts):
            return
        indices, given = split(wanted.sub, ","), split(item.sub, ",")
        if self.loosely:
            indices, given = _one_by_one(wanted.sub, item.sub) or (indices, given)
        if len(indices) == len(given):
            pairs = [*zip(indices, given, strict=True), (wanted.sup, item.sup)]
            yield from self.rows(pairs + list(zip(wanted.parts, item.parts, strict=True)), bound)

    def rows(self, pairs: list[tuple[Row, Row]], bound: Bindings) -> Iterator[Bindings]:
        if not pairs:
            yield bound
            return
        (pattern, row), *rest = pairs
        is_plain = len(pattern) == 1 and not (pattern[0].sub or pattern[0].parts)
        is_literal = self.placeholders.isdisjoint(map(plain_name, pattern))
        if row and is_literal and (is_plain or letters_of(pattern)):
            options = iter([bound] if self.same(pattern, row) else [])
        elif len(letters_of(row)) > len(letters_of(pattern)) > 1:
            return  # the word in a_{max} is not the two indices of a_{ij}
        else:
            options = self.row(pattern, row, bound)
        for more in options:
            yield from self.rows(rest, more)


@cache
def standard_entries() -> tuple[Entry, ...]:
    def entry(key: str, function: Callable[..., sympy.Expr]) -> Entry:
        pattern = row_of(key)
        inner = walk(tuple(replace(item, text="") for item in pattern))
        names = [item.text for item in inner if item.text.isalpha()]

        def meaning(reading: _Reader) -> sympy.Expr:
            values = [reading.named(name) for name in names]
            if any(value.is_Matrix for value in values):  # (AB)_k is no rising factorial
                raise Unknown(f"{key} of a matrix is not known")
            if key in OTHER_SENSES and reading.choose(key, "", OTHER_SENSES[key][0]):
                return OTHER_SENSES[key][1](*values)
            return function(*values)

        flags = {"standard": True, "conventional": key in CONVENTIONAL}
        return Entry.of(pattern, names, meaning, **flags)

    return tuple(entry(*pair) for pair in (SPECIAL_FUNCTIONS | CONVENTIONAL).items())


def printed_definition(left: Row, right: Row, conditions: tuple[Row, ...] = ()) -> Entry | None:
    """The entry that `left = right` makes, if its left side is a symbol or a function of some."""
    if not left or stem_of(left[0]) is None or len(left) > 2:
        return None
    if left[0].sup and [item.text for item in left[0].sup] not in (["("], ["*"], [r"\star"]):
        return None
    if len(left) == 1 and any(item.bare == left[0] for item in walk(right)):
        return None  # t = 2t defines nothing
    given = {plain_name(item) or "" for bracket in left[1:] for item in walk((bracket,))}
    entry = entry_defined(left, right, conditions, given)
    return entry if len(entry.pattern) == 1 else None


def entry_defined(
    left: Row,
    right: Row,
    conditions: tuple[Row, ...],
    given: Collection[str] = (),
    fixed: Collection[str] = (),
) -> Entry:
    """The letters of `right` and those `given` stand for any value in `left`, unless `fixed`."""
    used = {plain_name(item.bare) or "" for item in walk(right)}
    lists = (row for row in conditions if _runs_through_values(row))
    listed = frozenset(filter(None, (plain_name(row[0]) for row in lists)))
    names, facts = {*used, *given} - {"", *fixed}, {"uses": uses_in(right), "listed": listed}

    def meaning(reading: _Reader) -> sympy.Expr:
        for row in conditions:
            if _is_broken(reading, row):
                raise Unknown(f"{written(left)} is defined only for {written(row)}", row[0].line)
        return reading.value(right)

    return Entry.of(left, names, meaning, **facts)


def _is_broken(reading: _Reader, condition: Row) -> bool:
    r"""Whether n \ge 1, or n = 1, 2, \dots, fails for the value or the index that n now has."""
    signs = [item.text for item in condition if item.text in RELATIONS]
    sides = split(condition, *RELATIONS)
    if signs == ["="] and len(members := split(sides[1], ",")) > 2 and members[0][0].is_number:
        signs, sides = [r"\ge"], [sides[0], members[0]]
    if not (signs and set(signs) <= COMPARISONS.keys()) or Item(",") in sum(sides, ()):
        return False
    values = [reading.value(side) for side in sides]
    if not all(value.is_extended_real for value in values):
        return False
    tests = [COMPARISONS[sign](*pair) for sign, pair in zip(signs, pairwise(values), strict=True)]
    open_for = sympy.Tuple(*tests).free_symbols
    return sympy.false in tests or any(x.is_Dummy and x.is_integer for x in open_for)


def _runs_through_values(condition: Row) -> bool:
    r"""Whether it is like a = 1, \dots, n or a \in \{s, m\} or "for all a", and no interval."""
    signs = [item.text for item in condition[1:]]
    is_set = signs[:1] == [r"\in"] and signs[1:] not in (["("], ["["], [r"\mathbb{R}"])
    return not signs or is_set or (signs[0] == "=" and "," in signs)
