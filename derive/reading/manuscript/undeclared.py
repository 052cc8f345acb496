r"""The open reading: what nobody declared is a name or an opaque quantity, and is not refused."""

import re
from dataclasses import replace
from itertools import pairwise, takewhile

import sympy
from sympy import Expr

from derive.reading.manuscript import calls
from derive.reading.manuscript.binding import wants_a_value
from derive.reading.manuscript.context import Context
from derive.reading.manuscript.decorations import (
    EVENT_SIGNS,
    STARS,
    full_name,
    holds_arguments,
    is_bold,
    is_bracket,
    is_marked,
    with_both_signs,
)
from derive.reading.manuscript.items import ACCENTS, STYLES, Item, Row, Unread, written
from derive.reading.manuscript.letters import read_letter
from derive.reading.manuscript.literal import listed, phrase
from derive.reading.manuscript.matrices import raised
from derive.reading.manuscript.opaque import applied
from derive.reading.manuscript.patterns import stem_of
from derive.reading.manuscript.probability import read_chance
from derive.reading.manuscript.standard import NAMED
from derive.reading.manuscript.vocabulary import commands

# These act on the rest of their term.
_PREFIXES = commands(
    "sum prod bigcup bigcap int oint iint iiint lim "
    "limsup liminf sup inf max min det nabla partial dim deg gcd"
)
_WHOLES = {r"\lVert", *ACCENTS, *STYLES}
_CONSTANT = re.compile(r"\\[a-z]+\{([01])\}")
_KNOWN_WORD = re.compile(r"([Vv]ar|[Cc]ov|Prob|exp|log|sinh?|cosh?|tanh?|max|min)$")
_LIKELY_WORD = re.compile(r"(ln|Pr|(?=.*[aeiou])[A-Z][a-z]{2,})$")
_CONNECTIVE = re.compile("and|or|not|for|if|as|is|in|on|at|of|to|with|where|when|mod")
_ARITHMETIC = ("+", "-", "*", "/")


def quantity(reading: Context, row: Row) -> tuple[Expr, int] | None:
    """The value of the undeclared quantity at the start of `row`, and how many items it takes."""
    if (usage := reading.usage) is None:
        return _decorated(reading, row)
    first = row[0]
    if stem_of(first) and (both := with_both_signs(first)):
        with reading.binding({"pm": sympy.Integer(both[1])}):
            if found := calls.declared(reading, (both[0], *row[1:])):
                return found
    if digit := _CONSTANT.fullmatch(first.text):
        if digit[1] == "0" and is_bold(first):
            return sympy.S.Zero, 1
        is_an_indicator = bool(row[1:]) and row[1].text in ("(", "[", r"\{") and not first.sub
        is_an_indicator = is_an_indicator and holds_arguments(row[1])
        shown = row[: 1 + is_an_indicator]
        if is_an_indicator or first.sub:
            shown = (replace(first, text=r"\mathbb{1}"), *shown[1:])
        return phrase(reading, shown), len(shown)
    if _CONNECTIVE.fullmatch(first.words or ""):
        raise Unread(f"cannot read the word {first.words}", first.line)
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
    is_a_derivative = first.text == r"\frac" and all(
        part[:1] == (Item(r"\partial"),) for part in first.parts
    )
    if is_a_derivative and len(first.parts[0]) > 1:
        return phrase(reading, row[:1]), 1
    is_decorated = is_bracket(first) and (first.sub or first.primes or first.sup)
    is_a_list = first.text in ("(", "[", r"\{") and not EVENT_SIGNS.isdisjoint(
        item.text for item in sum(first.parts, ())
    )
    if is_a_list and first == Item("(", first.parts) and not any(map(is_bracket, row[1:2])):
        form, values = listed(reading, first.parts[0])
        reading.doubt(f"{written((first,))} is taken as a list")
        return applied(f"({form})", values), 1
    if first.parts and (first.text in _WHOLES or is_decorated or is_a_list):
        used = 1 + bool(row[1:] and is_bracket(row[1]) and holds_arguments(row[1]))
        return phrase(reading, row[:used]), used
    raise problem


def with_words(reading: Context, row: Row) -> Row:
    r"""The row with `Var` and `exp` in italics as one item each, and less a remark after a term."""
    if reading.usage is None:
        return row
    found: list[Item] = []
    for item, following in pairwise((*row, Item("+"))):
        ends_a_term = (
            found and found[-1].text not in (*_ARITHMETIC, *NAMED) and following.text in "+-"
        )
        if ends_a_term and _is_remark(item):
            reading.doubt(f"the remark {written((item,))} is passed over")
            continue
        if item.parts and item.text in ("(", "[", r"\{"):
            letters = takewhile(lambda x: x == Item(x.text) and len(x.text) == 1, found[:-12:-1])
            if word := _italic_word(reading, "".join(x.text for x in letters)[::-1], item):
                text = f"\\{word}" if f"\\{word}" in NAMED else rf"\text{{{word}}}"
                found[-len(word) :] = [Item(text, line=item.line)]
            elif written(found[-2:], tight=True) == r"\mathbb{V}\text{ar}":
                del found[-1]
        found.append(item)
    return tuple(found)


def _italic_word(reading: Context, letters: str, bracket: Item) -> str:
    """The name of a function with which some letters end, if there is one."""
    if known := _KNOWN_WORD.search(letters):
        return known[0]
    if not (likely := _LIKELY_WORD.search(letters)):
        return ""
    usual = likely[0] == "ln" or holds_arguments(bracket)
    return likely[0] if reading.either(likely[0], "", "a word", "a product", usual) else ""


def _is_remark(item: Item) -> bool:
    return item.words is not None and stem_of(item) is None
