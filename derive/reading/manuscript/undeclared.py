r"""The open reading: what nobody declared is a name or an opaque quantity, and is not refused."""

import re
from dataclasses import replace
from itertools import takewhile

import sympy
from sympy import Expr

from derive.reading.manuscript.binding import wants_a_value
from derive.reading.manuscript.context import Context
from derive.reading.manuscript.items import ACCENTS, STYLES, Item, Row, Unread, written
from derive.reading.manuscript.letters import read_letter
from derive.reading.manuscript.matrices import raised
from derive.reading.manuscript.names import (
    EVENT_SIGNS,
    STARS,
    full_name,
    holds_arguments,
    is_bold,
    is_bracket,
    is_marked,
)
from derive.reading.manuscript.patterns import stem_of
from derive.reading.manuscript.phrases import phrase
from derive.reading.manuscript.probability import read_chance
from derive.reading.manuscript.standard import NAMED
from derive.reading.manuscript.vocabulary import commands

# These act on the rest of their term.
_PREFIXES = commands(
    "sum prod int oint iint iiint lim limsup liminf sup inf max min det nabla partial dim deg gcd"
)
_WHOLES = {r"\lVert", *ACCENTS, *STYLES}
_CONSTANT = re.compile(r"\\[a-z]+\{([01])\}")
_ITALIC = {name: rf"\text{{{name}}}" for name in ("Var", "var", "Cov", "cov", "Prob", "Pr")}
_ITALIC |= {name: f"\\{name}" for name in ("exp", "log", "ln", "sin", "cos", "tanh", "max", "min")}
_ARITHMETIC = ("+", "-", "*", "/")


def quantity(reading: Context, row: Row) -> tuple[Expr, int] | None:
    """The value of the undeclared quantity at the start of `row`, and how many items it takes."""
    if (usage := reading.usage) is None:
        return _decorated(reading, row)
    first = row[0]
    if digit := _CONSTANT.fullmatch(first.text):
        if digit[1] == "0" and is_bold(first):
            return sympy.S.Zero, 1
        is_an_indicator = bool(row[1:]) and row[1].text in ("(", "[", r"\{") and not first.sub
        is_an_indicator = is_an_indicator and holds_arguments(row[1])
        shown = row[: 1 + is_an_indicator]
        if is_an_indicator or first.sub:
            shown = (replace(first, text=r"\mathbb{1}"), *shown[1:])
        return phrase(reading, shown), len(shown)
    if first.words and not stem_of(first):
        if first.sub or first.primes or (row[1:] and row[1].text not in _ARITHMETIC):
            return None
        reading.doubt(f"{first.words} is taken as a name")
        return raised(reading, reading.free(first.words), first.sup), 1
    return read_chance(reading, usage, row) or read_letter(reading, usage, row)


def _decorated(reading: Context, row: Row) -> tuple[Expr, int] | None:
    r"""The value of k^+, or of a name such as m' or \tau^r that is declared as it stands."""
    item = row[0]
    if not (stem := stem_of(item)) or not (item.sup or item.primes) or item.sup in STARS:
        return None
    if row[1:] and is_bracket(row[1]) and holds_arguments(row[1]):
        return None
    name = full_name(item, marked=True)
    is_declared = reading.declared(name) and not reading.declared(stem)
    is_a_sign = is_marked(item) and not (item.primes or item.sup[0].parts)
    if not (is_declared or is_a_sign) or not name.startswith(reading.name(item)):
        return None
    reading.plain.add(name)
    return reading.free(name), 1


def opaque_factor(reading: Context, row: Row, problem: Unread) -> tuple[Expr, int]:
    """A factor that cannot be read, as an opaque one, if it is clear where it ends."""
    first = row[0]
    if reading.usage is None or "the limit of" in str(problem) or wants_a_value(reading, problem):
        raise problem
    if first.text in _PREFIXES and row[1:] and row[-1].text not in _PREFIXES:
        return phrase(reading, row), len(row)
    is_decorated = is_bracket(first) and (first.sub or first.primes or first.sup)
    is_a_list = first.text in ("(", "[", r"\{") and not EVENT_SIGNS.isdisjoint(
        item.text for item in sum(first.parts, ())
    )
    if first.parts and (first.text in _WHOLES or is_decorated or is_a_list):
        used = 1 + bool(row[1:] and is_bracket(row[1]) and holds_arguments(row[1]))
        return phrase(reading, row[:used]), used
    raise problem


def with_words(reading: Context, row: Row) -> Row:
    r"""The row with `Var` and `exp` in italics as one item each, and less a remark at its end."""
    if reading.usage is None:
        return row
    if len(row) > 1 and row[-2].text not in (*_ARITHMETIC, *NAMED) and _is_remark(row[-1]):
        reading.doubt(f"the remark {written(row[-1:])} is passed over")
        row = row[:-1]
    found: list[Item] = []
    for item in row:
        if item.parts and item.text in ("(", "[", r"\{"):
            letters = takewhile(lambda x: x == Item(x.text) and len(x.text) == 1, found[:-5:-1])
            spelt = "".join(letter.text for letter in letters)[::-1]
            word = next((word for word in _ITALIC if spelt.endswith(word)), "")
            is_sure = len(word) > 2 or (word == "Pr" and holds_arguments(item))
            if word and (is_sure or reading.either(word, "", "a word", "a product", False)):
                found[-len(word) :] = [Item(_ITALIC[word], line=item.line)]
        found.append(item)
    return tuple(found)


def _is_remark(item: Item) -> bool:
    return item.words is not None and stem_of(item) is None
