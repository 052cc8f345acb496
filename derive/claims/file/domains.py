"""The values over which symbols range, and seeded points among them.

A symbol with a range such as "2..6" takes each value in turn: asking for it raises `NeedsValue`,
and the formula is read again once for each. Every other symbol stays a symbol.
"""

import random
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, compress, starmap
from typing import TypeAlias

import sympy
from sympy import Rational, oo
from sympy.logic.boolalg import Boolean

from derive.algebra.formula import read_formula
from derive.algebra.spelling import in_ascii
from derive.algebra.symbols import symbol
from derive.errors import InputError, quoted
from derive.reading.manuscript.decorations import full_name, is_marked, may_be_marked
from derive.reading.manuscript.interpretation import Reading
from derive.reading.manuscript.items import Unknown
from derive.reading.manuscript.patterns import INDEX_LETTERS, stem_of
from derive.reading.manuscript.rows import row_of

MAX_CASES = 500
WHOLE_LETTERS = frozenset("jklmnN")  # positive integers, unless they are declared
_FAR = -1  # in place of the number of a turn
_USUAL_ENDS = {"0": sympy.S.Zero, "1": sympy.S.One, "oo": oo, "-oo": -oo}
_prime = cache(sympy.prime)

Point = dict[sympy.Symbol, sympy.Expr]
End: TypeAlias = str | int | sympy.Expr


@dataclass(frozen=True)
class Domain:
    """The ends are typed formulas or values. Integers always include them."""

    kind: str  # interval, range, integer, complex or constant
    low: End = -oo
    high: End = oo
    closed: tuple[bool, bool] = (False, False)  # whether an interval includes each end

    @classmethod
    def parse(cls, value: object) -> "Domain":
        text = str(value).strip()
        if (word := " ".join(text.lower().replace("non-", "non").split())) in _WORDS:
            return _WORDS[word]
        if match := re.fullmatch(r"(-?\d+)|(.+?)\.\.(.+)", text):
            domain = cls("range", match[1] or match[2], match[1] or match[3])
        elif match := re.fullmatch(r"[(\[]([^,]+),([^,]+)[)\]]", text):
            domain = cls("interval", match[1], match[2], (text[0] == "[", text[-1] == "]"))
        else:
            kinds = ", ".join(f'"{word}"' for word in _WORDS)
            raise InputError(f'a symbol is {kinds}, "2..6" or "(0, 1)", not {quoted(value)}')
        low, high = (read_formula(str(end), names=_infinite) for end in (domain.low, domain.high))
        if (high - low).is_extended_negative or (high == low and domain.kind == "interval"):
            raise InputError(f"{quoted(text)} is empty")
        if domain.kind == "range" and high == oo:
            return cls("integer", domain.low, domain.high)
        return domain


_WORDS = {
    "positive": Domain("interval", "0", "oo"),
    "nonnegative": Domain("interval", "0", "oo", (True, False)),
    "negative": Domain("interval", "-oo", "0"),
    "real": Domain("interval", "-oo", "oo"),
    "complex": Domain("complex", "-oo", "oo"),
    "integer": Domain("integer", "-oo", "oo"),
    "positive integer": Domain("integer", "1", "oo"),
    "nonnegative integer": Domain("integer", "0", "oo"),
    "constant": Domain("constant", "0", "oo"),
}


def _infinite(name: str) -> sympy.Expr:
    return oo if name in ("oo", "inf", "infty", "infinity") else symbol(name)


def name_of(key: str) -> str:
    r"""The typed name for a key of [symbols], which may be typed or LaTeX: nu, \nu, \tilde t."""
    if re.fullmatch(r"[A-Za-z]+(_[A-Za-z0-9]+)?", spelt := in_ascii(key)):
        return spelt
    row = row_of(key)
    if (
        len(row) != 1
        or not stem_of(item := row[0])
        or (item.sup and not (is_marked(item) or may_be_marked(item)))
    ):
        raise InputError(f"{quoted(key)} is not a symbol")
    return full_name(item, marked=True)


def typed_value(text: End, reading: Reading) -> sympy.Expr | int:
    def meaning(name: str) -> sympy.Expr:
        return oo if _infinite(name) == oo else reading.named(name)

    if isinstance(text, str) and text in _USUAL_ENDS:
        return _USUAL_ENDS[text]
    return read_formula(text, names=meaning) if isinstance(text, str) else text


class NeedsValue(Exception):
    def __init__(self, name: str, values: Iterable[int | sympy.Rational]) -> None:
        self.name, self.values = name, values


@dataclass
class Space:
    """The symbols of one case. `domains` has the declared ones, by name or by letter."""

    domains: dict[str, Domain]
    whole: Mapping[str, int] = field(default_factory=dict)
    hints: dict[str, Domain] = field(default_factory=dict)  # for symbols that are not declared
    filters: list[Boolean] = field(default_factory=list)
    ends: dict[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]] = field(default_factory=dict)
    closed_ends: list[tuple[sympy.Symbol, sympy.Expr]] = field(default_factory=list)
    closed_forms: dict[sympy.Basic, sympy.Expr] = field(default_factory=dict)  # found so far
    reading: Reading = field(init=False)

    def declared(self, name: str) -> Domain | None:
        """By its name, or else as one of a family such as x_i, or else by its letter."""
        if not self.domains:
            return None
        letter, _, subscript = name.partition("_")
        whole = {x for x, domain in self.domains.items() if domain.kind in ("range", "integer")}
        indices = sorted(whole | set(INDEX_LETTERS)) if subscript.isdigit() else []
        keys = (name, *(f"{letter}_{index}" for index in indices), letter)
        return next((self.domains[key] for key in keys if key in self.domains), None)

    def is_stated(self, name: str) -> bool:
        """Whether the claims file or a printed condition gives it a range."""
        return name in self.hints or self.declared(name) is not None

    def domain(self, name: str) -> Domain:
        usual = Domain("integer", 1) if name in WHOLE_LETTERS else Domain("interval", 0)
        return self.hints.get(name) or self.declared(name) or usual

    def value(self, name: str) -> sympy.Expr:
        if name in self.whole:
            return sympy.S(self.whole[name])
        if name == "pm":
            raise NeedsValue(name, (1, -1))
        domain = self.domain(name)
        if domain.kind == "range" and "_" in name and name not in self.domains:
            domain = Domain("interval", 0)  # n_0 is not n
        outer = self.reading.bound, self.reading.indexed
        self.reading.bound, self.reading.indexed = {}, {}
        try:
            low, high = (sympy.S(typed_value(e, self.reading)) for e in (domain.low, domain.high))
        finally:
            self.reading.bound, self.reading.indexed = outer
        if domain.kind == "range":
            if not (low.is_Integer and high.is_Integer):
                raise Unknown(f"the range of {name}, from {low} to {high}, needs whole numbers")
            raise NeedsValue(name, range(low, high + 1))
        facts = {"integer": domain.kind == "integer", "real": domain.kind != "complex"}
        facts["positive"] = low.is_extended_positive or (low == 0 and domain.kind != "integer")
        facts["nonnegative"] = low.is_extended_nonnegative
        facts["negative"] = high.is_extended_nonpositive and domain.kind != "integer"
        known = {fact: True for fact, holds in facts.items() if holds}
        only_positive = known.keys() == {"real", "positive", "nonnegative"}
        found = symbol(name) if only_positive else sympy.Symbol(name, **known)
        if found not in self.ends:
            self.closed_ends += [(found, end) for end in compress((low, high), domain.closed)]
        self.ends[found] = low, high
        return found

    def where(self, expr: sympy.Basic) -> dict[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]]:
        """The ranges that a proof needs: those that fix the sign of a sum under a root or the like.

        The others are let go, since each makes the algebra heavier.
        """
        roots = [power.base for power in expr.atoms(sympy.Pow) if not power.exp.is_Integer]
        branching = (sympy.log, sympy.Abs, sympy.sign, sympy.Max, sympy.Min)
        sums = sympy.Tuple(*roots, *expr.atoms(*branching)).atoms(sympy.Add)
        unsure = {s for s in sums if s.is_positive is None}
        innermost = (s for s in unsure if s.atoms(sympy.Add) & unsure == {s})
        plain = ((0, oo), (-oo, oo), (-oo, 0))
        ends = ((x, self.ends.get(x, plain[0])) for s in innermost for x in s.free_symbols)
        return {x: pair for x, pair in ends if pair not in plain and not x.is_integer}

    def holds(self, point: Point) -> bool:
        """Whether a point meets the conditions, and lies between the ends or on a closed one."""
        closed = {(x, end.xreplace(point)) for x, end in self.closed_ends}

        def is_inside(x: sympy.Symbol, value: sympy.Expr) -> bool:
            low, high = sympy.Tuple(*self.ends.get(x, (0, oo))).xreplace(point)
            if x.is_integer:
                return value.is_Integer and passes((low <= value) & (value <= high), {})
            is_between = not x.is_real or passes((low < value) & (value < high), {})
            return is_between or (x, value) in closed

        return all(starmap(is_inside, point.items())) and all(
            passes(t, point) for t in self.filters
        )

    def points(self, symbols: Iterable[sympy.Symbol], count: int) -> Iterator[Point]:
        """Up to `count` ordinary points, or else far ones; the same at every call."""
        ordinary = self._points(set(symbols), count, far=False)
        first = next(ordinary, None)
        return self.far_points(symbols, count) if first is None else chain([first], ordinary)

    def far_points(self, symbols: Iterable[sympy.Symbol], count: int) -> Iterator[Point]:
        """Points with very small and very large values, and ones close to the ends."""
        return self._points(set(symbols), count, far=True)

    def _points(self, wanted: set[sympy.Symbol], count: int, far: bool) -> Iterator[Point]:
        needed = wanted.union(*(condition.free_symbols for condition in self.filters))
        generator, seen = random.Random(5), []
        in_order = sorted(needed, key=str)
        for turn in range(40 * count):
            point: Point = {}
            for x in in_order:
                self._draw(x, point, _FAR if far else turn, generator)
            shown = {x: point[x] for x in in_order if x in wanted}
            if shown not in seen and all(passes(test, point) for test in self.filters):
                seen.append(shown)
                yield shown
            if len(seen) == (count if wanted else 1):
                return

    def _draw(self, x: sympy.Symbol, point: Point, turn: int, generator: random.Random) -> None:
        if x in point:
            return
        point[x] = sympy.S.One  # ends that depend on one another must not loop
        low, high = map(sympy.S, self.ends.get(x, (0, oo)))
        for other in sorted(low.free_symbols | high.free_symbols, key=str):
            self._draw(other, point, turn, generator)
        low, high = low.xreplace(point), high.xreplace(point)
        # Each symbol has a denominator of its own, so that no two are equal by chance.
        share = Rational(generator.randrange(8, 94), _prime(25 + len(point)))
        if turn == _FAR:
            size = share * generator.choice((Rational(1, 50), 1, 12, 40, 300))
            share = generator.choice((share / 50, 1 - share / 50, share))
            size = sympy.floor(size) if x.is_integer else size
        else:
            size = share * (1 if turn % 3 == 0 else generator.choice((1, 3, 6)))
            if x.is_integer:
                size = sympy.Integer(turn if turn < 2 else generator.randrange(13))
        if low.is_finite and high.is_finite:
            point[x] = min(low + size, high) if x.is_integer else low + share * (high - low)
        elif low.is_finite or high.is_finite:
            point[x] = low + size if low.is_finite else high - size
        else:
            point[x] = size * generator.choice((1, -1))
        if not x.is_real:
            reach = 1000 if turn == _FAR else 150
            point[x] += sympy.I * Rational(generator.randrange(-reach, reach), 103)


def passes(condition: Boolean, point: Point) -> bool:
    try:
        return bool(condition.xreplace(point))
    except TypeError:  # a comparison of complex numbers
        return False


def tried(cases: Sequence[Mapping[str, int]]) -> str:
    """Which values some cases took.

    >>> tried([{"n": 2}, {"n": 3}, {"n": 4, "i": 1}])
    'n = 2..4, i = 1'
    """
    parts = []
    for name in dict.fromkeys(name for case in cases for name in case):
        values = sorted({case[name] for case in cases if name in case})
        run = len(values) > 1 and values[-1] - values[0] == len(values) - 1
        parts.append(
            f"{name} = " + (f"{values[0]}..{values[-1]}" if run else "/".join(map(str, values)))
        )
    return ", ".join(parts)
