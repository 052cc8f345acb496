"""The little that the sentence around a formula is asked: a word of doubt, a name, a limit."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from derive.reading.manuscript.displays import Display
from derive.reading.manuscript.items import Row, Unread
from derive.reading.manuscript.lines import Equation
from derive.reading.manuscript.patterns import stem_of
from derive.reading.manuscript.rows import row_of
from derive.reading.manuscript.tokens import spelt

# With one of these in its sentence, a formula that would be refuted is a suspect.
HEDGES = (
    *("false", "wrong", "incorrect", "mistake", "naive", "contradiction"),
    *("solve", "find all", "for some", "only if", "equilibrium"),
    *("leading order", "first order", "up to", "neglecting", "fit"),
    *("mod", "modulo", r"\mathbb{Z}_", "matrix", "matrices", "vectors"),
)
# With one of these, a letter such as J or psi is the special function and not the paper's own.
NAMES = ("bessel", "digamma", "kummer", "lambert", "riemann", "whittaker")
SIZES = {"large": r"\infty", "small": "0"}  # before or after a letter, they name its limit

_HEDGE = re.compile(rf"(?<![a-z])({'|'.join(map(re.escape, HEDGES))})(?![a-z])", re.IGNORECASE)


class Wording(NamedTuple):
    hedge: str = ""  # one of the `HEDGES`
    for_all: bool = False  # whether the formula itself says so
    limit: tuple[Row, ...] = ()  # as a condition; it may be meant for something else
    names_a_function: bool = False  # by one of the `NAMES`


def sentence_of(display: Display, equation: Equation) -> Wording:
    words = f"{display.before} {display.after}"
    hedge = _HEDGE.search(" ".join(words.replace("-", " ").split()))
    for_all = re.search(r"\bfor (all|every|any)\b|\\forall", spelt(equation.tokens))
    is_named = any(name in words.lower() for name in NAMES)
    return Wording(hedge[0].lower() if hedge else "", bool(for_all), _named_limit(words), is_named)


def _formulas(words: str) -> Iterator[Row]:
    for formula in words.split("$")[1::2]:
        with suppress(Unread):
            yield from [row_of(formula)] if re.search(r"\\to|arrow|→", formula) else []


def _named_limit(words: str) -> tuple[Row, ...]:
    r"""The one limit that its sentence names, as in "as $x \to 0$" or "for large $x$"."""
    letter = r"\$(\\?\w{1,12})"
    for (size, point), sign in zip(SIZES.items(), ("gg", "ll"), strict=True):
        ways = (rf"\b{size} {letter}\$", rf"{letter}\$ is {size}\b", rf"{letter} ?\\{sign} ?1\$")
        names = [name for way in ways for name in re.findall(way, words)]
        words += "".join(rf" ${name} \to {point}$" for name in names)
    found = {row for row in _formulas(words) if _is_a_limit(row)}
    return tuple(found) if len(found) == 1 else ()


def _is_a_limit(row: Row) -> bool:
    if len(row) != 3 or not stem_of(row[0]) or row[0].sub or row[1].text != r"\to":
        return False
    return row[2].is_number or row[2].text == r"\infty"
