r"""What the shape of a printed name says of it, before anything is known of the paper.

>>> from derive.reading.manuscript.rows import row_of
>>> [full_name(item) for item in row_of(r"k_R^+ \tau^{r,M} \lambda_s' x^2 \hat{p}")]
['k_R^+', 'tau^{r,M}', "lambda_s'", 'x', 'phat']
"""

import re
from dataclasses import replace
from functools import lru_cache

from derive.reading.manuscript.items import Item, Row, plain_row, written
from derive.reading.manuscript.patterns import letters_of, plain_name, stem_of
from derive.reading.manuscript.vocabulary import RELATIONS, commands

SHORTEST_WORD = 4
OFTEN_FUNCTIONS = {*"fghFGH", "phi", "varphi", "psi", "Phi", "Psi"}
INCREMENTS = plain_row(r"\Delta", r"\delta", "d")
STARS = (plain_row("*"), plain_row(r"\star"))
TRANSPOSES = tuple(map(plain_row, ("T", r"\top", r"\intercal", r"\mathsf{T}")))
EVENT_SIGNS = RELATIONS | {",", ";", "|", ":"}

_MARKS = {"+", "-", "*", "#"} | commands(
    "star pm mp dagger ddagger circ bullet top intercal perp parallel sharp flat infty "
    "uparrow downarrow leftarrow to min max"
)
_WORD = re.compile(r"(?=.*[aeiou])[A-Za-z][a-z]+")
_BOLD = re.compile(r"\\(mathbf|boldsymbol|bm|vec|underline)\{")
# The usual spellings of each operator of probability. The bare letters may be anything else.
_OPERATORS = {
    "E": r"(\\math(bb|bf|sf)\{E\}|E|\\text\{Ex?\})",
    "P": r"(\\math(bb|bf|sf)\{P\}|P|\\Pr|\\text\{(Pr|[Pp]rob)\})",
    "Var": r"(\\mathbb\{V\}|\\text\{[Vv]ar\})",
    "Cov": r"\\text\{[Cc]ov\}",
}


@lru_cache(maxsize=4096)
def is_marked(item: Item) -> bool:
    """Whether its superscript cannot be an exponent: k^+, P^{>0}, x^{(1)}, n^{\\text{old}}."""
    signs = [mark.text for mark in item.sup]
    if not signs or item.bare == Item("e"):
        return False
    if signs == ["("]:
        inside = item.sup[0].parts[0]
        return not item.sup[0].sup and (len(inside) == 1 or Item(",") in inside)
    is_worded = all(mark.words for mark in item.sup)
    return is_worded or _MARKS.issuperset(signs) or not (RELATIONS | {","}).isdisjoint(signs)


@lru_cache(maxsize=4096)
def may_be_marked(item: Item) -> bool:
    r"""Whether its superscript is an exponent or a label, as one pleases: \tau^r, x^{(n+1)}."""
    if item.bare == Item("e") or is_marked(item):
        return False
    is_bracket = len(item.sup) == 1 and item.sup[0] == Item("(", item.sup[0].parts)
    return is_bracket or bool(letters_of(item.sup))


def superscript(label: str) -> str:
    return f"^{label}" if len(label) == 1 else f"^{{{label}}}" if label else ""


def label_of(row: Row) -> str:
    if row in STARS:
        return "*"
    return "".join(plain_name(mark) or mark.words or written((mark,), tight=True) for mark in row)


@lru_cache(maxsize=4096)
def full_name(item: Item, marked: bool | None = None) -> str:
    """The name of a letter with its decorations. `marked` says that its superscript is one."""
    name = plain_name(item.bare) or item.words or item.text
    if is_marked(item) if marked is None else marked:
        name += superscript(label_of(item.sup))
    return name + "'" * item.primes


def with_both_signs(item: Item) -> tuple[Item, int] | None:
    r"""The x_\pm of which this is x_+ or x_-, and that sign."""
    both = plain_row(r"\pm")
    for sign, value in (("+", 1), ("-", -1)):
        if item.sub == plain_row(sign):
            return replace(item, sub=both), value
        if item.sup == plain_row(sign):
            return replace(item, sup=both), value
    return None


def is_a_word(row: Row) -> bool:
    """Whether it is a run of plain letters that is likelier a word than a product."""
    word = "".join(item.text if item == Item(item.text) else " " for item in row)
    return len(word) == len(row) >= SHORTEST_WORD and bool(_WORD.fullmatch(word))


def is_bold(item: Item) -> bool:
    """Whether it is set as a vector or a matrix."""
    return bool(_BOLD.search(item.text + "{" * bool(item.parts)))


def is_bracket(item: Item | None) -> bool:
    return item is not None and item.text in ("(", "[") and bool(item.parts)


def holds_arguments(bracket: Item) -> bool:
    """Whether a bracket cannot be a factor: nobody writes a product as f(0), f(t) or P(X > 1)."""
    row = bracket.parts[0]
    if len(row) == 1 and not row[0].parts and (not row[0].sup or is_marked(row[0])):
        return not (row[0].sup and bracket.sup)  # r (k^+)^2
    bars = sum(item.text == "|" for item in row)
    return bars % 2 == 1 or any(item.text in EVENT_SIGNS - {"|"} for item in row)


@lru_cache(maxsize=4096)
def operator_named(item: Item) -> str | None:
    """Which of E, P, Var and Cov it may spell."""
    return next((name for name, ways in _OPERATORS.items() if re.fullmatch(ways, item.text)), None)


def is_increment(row: Row) -> bool:
    r"""Whether it starts like \Delta t, which may be one name."""
    return (
        len(row) > 1
        and (row[0] in INCREMENTS or row[0] == Item(r"\Delta", sub=row[0].sub))
        and stem_of(row[1]) is not None
    )
