"""What the sentence around a formula says of it."""

import re
from typing import NamedTuple

from derive.manuscript.displays import Display
from derive.manuscript.equations import Equation
from derive.manuscript.items import Item, Row, Unread
from derive.manuscript.notation import stem_of
from derive.manuscript.rows import row_of
from derive.manuscript.tokens import spelt

_FOR_ALL = r"\bfor (all|every|any)\b|\\forall"
_IDENTITY = rf"\bidentit|{_FOR_ALL}"
_NOT_ASSERTED = (
    r"\b(defin|denot|let\b|suppos|assum|false|wrong|incorrect|not true|contradict|absurd|modulo"
    r"|binary|solv|roots?\b|zeros?\b|fixed (point|by)|determined by|implicit|find all"
    r"|(such|so) that|(where|which)[\s,:]*$)"
)
_MAYBE_TO_SOLVE = (
    r"\b(solution|satisf|determin|requir|condition|if\b|when|unless|equation|set(ting)?\b|find"
    r"|choose|obey|constraint)"
)


class Sentence(NamedTuple):
    calls_it_an_identity: bool = False
    does_not_assert_it: bool = False  # it is a definition, a supposition or an equation to solve
    may_be_to_solve: bool = False
    names_a_function: bool = False  # so that a letter such as I has its usual sense
    for_all: bool = False  # whether the formula itself says so
    limit: tuple[Row, ...] = ()  # as a condition; it may be meant for something else


def sentence_of(display: Display, equation: Equation) -> Sentence:
    def says(pattern: str) -> bool:
        return any(re.search(pattern, part, re.IGNORECASE) for part in parts)

    parts = display.before, display.after
    for_all = bool(re.search(_FOR_ALL, spelt(equation.tokens)))
    return Sentence(
        for_all or says(_IDENTITY),
        says(_NOT_ASSERTED),
        says(_MAYBE_TO_SOLVE),
        says("Bessel|Lambert|digamma|exponential integral"),
        for_all,
        _named_limit(" ".join(parts)),
    )


def _named_limit(words: str) -> tuple[Row, ...]:
    r"""The one limit that its sentence names, as in "as $x \to 0$" or "for large $x$"."""
    found = set()
    for size, point in (("large", r"\infty"), ("small", "0")):
        names = re.findall(rf"\b{size} \$([^$]{{1,12}})\$", words)
        words += "".join(rf"${name} \to {point}$" for name in names)
    for formula in words.split("$")[1::2]:
        try:
            row = row_of(formula)
        except Unread:
            continue
        if (
            len(row) == 3
            and stem_of(row[0])
            and not row[0].sub
            and row[1].text == r"\to"
            and _is_point(row[2])
        ):
            found.add(row)
    return tuple(found) if len(found) == 1 else ()


def _is_point(item: Item) -> bool:
    return item.is_number or item.text == r"\infty"
