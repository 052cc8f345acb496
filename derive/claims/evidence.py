r"""When does a formula that fails count as refuted?

If every symbol in it is declared, always. Otherwise it may be a definition or an equation to be
solved, and these fail too. It is then refuted only on evidence that an identity was meant:

- one altered sign, digit or function makes it an identity, and not a trivial one;
- its sides differ by a constant or a constant factor, or an expansion starts right;
- it evaluates a sum, an integral or a limit in terms of the same symbols;
- its sentence calls it an identity.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import sympy

from derive.claims.approximations import is_limit
from derive.claims.attempts import Attempt
from derive.claims.findings import Finding
from derive.manuscript.items import Item, Row, Unread, walk
from derive.manuscript.notation import stem_of
from derive.manuscript.standard import NAMED
from derive.manuscript.statements import Statement
from derive.proof import at_most

_IDENTITY = re.compile(r"\bidentit|\bfor (all|every|any)\b|\\forall", re.IGNORECASE)
_DEFINITION = re.compile(r"\b(defin|denot|let\b|suppos|assum|false|wrong|incorrect)", re.IGNORECASE)
_TO_SOLVE = re.compile(
    r"\b(solv|solution|roots?\b|satisf|zeros?\b|determin|fixed point|such that|requir|condition"
    r"|if\b|when|unless|equation|set(ting)?\b|find|choose|obey|constraint)",
    re.IGNORECASE,
)
_OPERATORS = {r"\sum", r"\prod", r"\int", r"\lim"}
_SPECIAL = _OPERATORS | {r"\Gamma", r"\zeta", r"\binom", "!", "{}"}
_PAIRS = [
    ("+", "-"),
    (r"\pm", r"\mp"),
    ("I", "K"),
    (r"\sin", r"\cos"),
    (r"\sinh", r"\cosh"),
    (r"\tan", r"\cot"),
]
_SWAPS = dict(_PAIRS) | {b: a for a, b in _PAIRS}


def rests_on_a_usual_letter(attempt: Attempt) -> bool:
    presumed = attempt.link.space.reading.presumed if attempt.link else set()
    return any(_is_bare_call(side, presumed) for side in attempt.statement.sides)


def _is_bare_call(side: Row, presumed: set[str]) -> bool:
    """Whether a side is just K_n(t) or the like, which may be anything."""
    return (
        len(side) == 2
        and side[0].text in presumed
        and not side[0].primes
        and len(sum(side[1].parts, ())) == 1
    )


def only_names(attempt: Attempt) -> bool:
    """Whether a side is a lone symbol that nobody declared, or holds an unknown function."""
    if (link := attempt.link) is None or attempt.possible_functions:
        return True
    lone = (side[0] for side in attempt.statement.sides if len(side) == 1 and not side[0].sup)
    names = {link.space.reading.name(item) for item in lone if stem_of(item)}
    # In a limit, the x of "tanh x ~ x" is the variable.
    varying = link.left.free_symbols & link.right.free_symbols if is_limit(link) else set()
    return any(x.name in names for x in link.strangers - varying)


def identity_was_meant(attempt: Attempt, finding: Finding, repaired: bool, words: str) -> bool:
    link, statement = attempt.link, attempt.statement
    if link is None or only_names(attempt):
        return False
    if attempt.undeclared - {x.name for x in link.strangers}:
        return False  # in AB - BA = 1 the letters are no numbers
    reading, texts = link.space.reading, {item.text for item in walk(statement.row)}
    usual_letters = reading.presumed - {"pi", "e"}
    has_functions = bool(texts & (_SPECIAL | NAMED.keys()))
    is_special = bool(texts & _SPECIAL or usual_letters - {"i"}) or is_limit(link)
    if not (called_one := bool(_IDENTITY.search(words))):
        to_solve = _TO_SOLVE.search(words) and link.strangers and not is_special
        if to_solve or _DEFINITION.search(words):
            return False
    others = [side for side in statement.sides if not _is_bare_call(side, usual_letters)]
    if len(others) == 1 and others[0][0].text not in usual_letters:
        # I_0(0) = 5 may well count the infected, and is one digit away from a Bessel function.
        elaborate = len(list(walk(others[0]))) > 4
        return (repaired and elaborate) or (finding.evident and is_limit(link))
    if repaired or finding.evident:
        return True
    on_the_left, on_the_right = (side.free_symbols & link.strangers for side in link.sides)
    if on_the_left != on_the_right or usual_letters or reading.entangled:
        return False
    if not on_the_left:
        return has_functions or not reading.presumed
    differentiates = "d" in texts and not any(x.name == "d" for x in on_the_left)
    expands = (link.limit or link.hint) is not None and has_functions and link.relation != r"\sim"
    return called_one or bool(texts & _OPERATORS) or differentiates or expands


def repair(attempt: Attempt, seconds: float) -> Statement | None:
    """The statement with one small change that makes it hold, if there is one."""
    left, right = attempt.statement.sides
    negated = right[1:] if right[:1] == (Item("-"),) else (Item("-"), *right)
    candidates = [(left, row) for row in (*_edits(right), negated)]
    candidates += [(row, right) for row in _edits(left)]
    with at_most(seconds):
        for sides in candidates:
            statement = replace(attempt.statement, sides=sides)
            try:
                if not (quick := Attempt(statement, attempt.setting, prove=False)).run().holds:
                    continue
            except (Unread, ArithmeticError, TypeError, ValueError):
                continue
            link = quick.link
            if (
                link
                and (link.left != link.right or _has_function(statement))
                and sympy.S.Zero not in link.sides[:1]
            ):
                return statement
    return None


def _has_function(statement: Statement) -> bool:
    """Whether SymPy may have done real work in making the sides equal."""
    ones, others = (
        {item.text for item in walk(side)} & (_SPECIAL | NAMED.keys() | {"d", "i"})
        for side in statement.sides
    )
    return ones != others or any(item.primes for item in walk(statement.row))


def _edits(row: Row) -> Iterator[Row]:
    for k, item in enumerate(row):
        for edited in _item_edits(item):
            yield (*row[:k], edited, *row[k + 1 :])


def _item_edits(item: Item) -> Iterator[Item]:
    if item.text in _SWAPS:
        yield replace(item, text=_SWAPS[item.text])
    if item.text.isdigit() and len(item.text) <= 4:
        for k, old in enumerate(item.text):
            for digit in sorted(set("0123456789") - {old}, key=lambda d: abs(int(d) - int(old))):
                yield replace(item, text=item.text[:k] + digit + item.text[k + 1 :])
    for k, part in enumerate(item.parts):
        for edited in _edits(part):
            yield replace(item, parts=(*item.parts[:k], edited, *item.parts[k + 1 :]))
    yield from (replace(item, sub=edited) for edited in _edits(item.sub))
    if item.sup and item.text not in _OPERATORS:
        yield replace(item, sup=item.sup[1:] if item.sup[0].text == "-" else (Item("-"), *item.sup))
    yield from (replace(item, sup=edited) for edited in _edits(item.sup) if edited != (Item("0"),))
