"""A formula as it looks on the page: a row of items, each with its scripts and its parts."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar

from derive.reading.manuscript.standard import NAMED
from derive.reading.manuscript.vocabulary import commands

CLOSERS = {"(": ")", "[": "]", r"\{": r"\}", r"\lvert": r"\rvert"} | {
    rf"\l{name}": rf"\r{name}" for name in ("floor", "ceil", "angle")
}
STYLES = commands("mathcal mathbb mathbf mathfrak mathscr mathsf boldsymbol bm")
ACCENTS = commands("tilde hat bar vec check widetilde widehat overline")
_NUMBER = re.compile(r"[0-9]*\.?[0-9]+")
_TALL = re.compile(r"\\(frac|sum|prod|int|left|begin|binom)")


class Unread(Exception):
    """A formula that the grammar cannot read in full."""

    def __init__(self, problem: str, line: int = 0) -> None:
        super().__init__(problem)
        self.line = line


class Unknown(Unread):
    """A formula that is well formed, but holds something whose meaning was not declared."""


@dataclass(frozen=True, init=False)
class Item:
    """The reader makes, compares and looks up millions, for which `dataclass` is too slow."""

    text: str  # a sign, a letter, a number, an opening bracket, a command or an environment
    parts: tuple["Row", ...] = ()
    sub: "Row" = ()
    sup: "Row" = ()
    primes: int = 0
    line: int = field(default=0, compare=False)
    _looks: ClassVar[tuple[object, ...]]  # each item has its own, but they are no fields
    _hash: ClassVar[int] = 0

    def __init__(
        self,
        text: str,
        parts: tuple["Row", ...] = (),
        sub: "Row" = (),
        sup: "Row" = (),
        primes: int = 0,
        line: int = 0,
    ) -> None:
        own = self.__dict__
        own["text"], own["parts"], own["sub"], own["sup"] = text, parts, sub, sup
        own["primes"], own["line"], own["_looks"] = primes, line, (text, parts, sub, sup, primes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Item) and self._looks == other._looks

    def __hash__(self) -> int:
        if not self._hash:
            self.__dict__["_hash"] = hash(self._looks)
        return self._hash

    def __reduce__(self) -> tuple[type["Item"], tuple[object, ...]]:
        return Item, (*self._looks, self.line)  # another process has other hashes

    @property
    def bare(self) -> "Item":
        if not (self.sup or self.primes):
            return self
        return Item(self.text, self.parts, self.sub, line=self.line)

    @property
    def is_number(self) -> bool:
        return bool(_NUMBER.fullmatch(self.text))

    @property
    def words(self) -> str | None:
        r"""The words, if this is \text."""
        return self.text[6:-1] if self.text.startswith(r"\text{") else None


Row = tuple[Item, ...]


def written(row: Iterable[Item], tight: bool = False) -> str:
    """A row as LaTeX. `tight` is for scripts, which are set without spaces."""
    return _row_written(tuple(row), tight)


@lru_cache(maxsize=16384)
def _row_written(row: Row, tight: bool) -> str:
    text, before = "", ""
    for item in row:
        piece = _written(item, tight)
        joins = tight or item.text in ("(", ",", ";", "!", "/") or before == "/" or text == "-"
        needs_space = piece[0].isalpha() and re.search(r"\\[A-Za-z]+$", text[-20:])
        text += f" {piece}" if text and (needs_space or not joins) else piece
        before = item.text
    return text


def _written(item: Item, tight: bool) -> str:
    inner = [written(part, tight) for part in item.parts]
    if not inner:
        named = item.text in NAMED and not NAMED[item.text].built_in
        body = rf"\operatorname{{{item.text[1:]}}}" if named else item.text
        body = r"\cdot" if body == "*" and not tight else body
    elif item.text in CLOSERS:
        left, right = (r"\left", r"\right") if _TALL.search(inner[0]) else ("", "")
        gap = " " if len(item.text) > 2 else ""
        body = f"{left}{item.text}{gap}{inner[0]}{right}{CLOSERS[item.text]}"
    elif item.text.startswith(r"\begin"):
        name = "matrix" if item.text == r"\begin{array}" else item.text[7:-1]
        body = rf"\begin{{{name}}} {inner[0]} \end{{{name}}}"
    elif item.text in (r"\sqrt", r"\dv", r"\pdv"):
        option = f"[{inner[-1]}]" if inner[-1] else ""
        body = item.text + option + "".join(f"{{{part}}}" for part in inner[:-1])
    else:
        body = item.text + "".join(f"{{{part}}}" for part in inner)
    for sign, script in (("_", written(item.sub, True)), ("^", written(item.sup, True))):
        body += "'" * item.primes if sign == "^" else ""
        if script:
            body += sign + script if len(script) == 1 else f"{sign}{{{script}}}"
    return body


def walk(row: Row) -> Iterator[Item]:
    for item in row:
        yield item
        if item.parts or item.sub or item.sup:
            for part in (*item.parts, item.sub, item.sup):
                yield from walk(part)


def split(row: Row, *signs: str) -> list[Row]:
    pieces, start = [], 0
    for k, item in enumerate(row):
        if item.text in signs:
            pieces.append(row[start:k])
            start = k + 1
    return [*pieces, row[start:]]


@lru_cache(maxsize=1024)
def plain_row(*texts: str) -> Row:
    return tuple(map(Item, texts))


def bracketed(row: Row) -> Item:
    return Item("(", (row,), line=row[0].line if row else 0)
