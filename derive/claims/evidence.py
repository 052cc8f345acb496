r"""When does a formula that fails count as refuted?

If every symbol in it is declared, always. Otherwise it may be a definition or an equation to be
solved, and these fail too. It is then refuted only on evidence that an identity was meant:

- one altered sign, digit or function makes it an identity, and not a trivial one;
- its sides differ by a constant or a constant factor, or an expansion starts right;
- it evaluates a sum, an integral or a limit in terms of the same symbols;
- its sentence calls it an identity.

Even then it is left alone if its sentence, or its own shape, says that it is something else.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import sympy

from derive.claims.approximations import is_limit
from derive.claims.attempts import Attempt
from derive.claims.decimals import printed_number
from derive.claims.exact import BINDERS
from derive.claims.findings import Finding
from derive.claims.links import Link
from derive.claims.numbers import ball
from derive.manuscript.context import CONSTANTS
from derive.manuscript.items import Item, Row, Unread, bracketed, plain_row, walk, written
from derive.manuscript.matrices import table
from derive.manuscript.notation import stem_of
from derive.manuscript.standard import NAMED
from derive.manuscript.statements import Statement
from derive.proof import NotEvaluable, at_most

_OPERATORS = {r"\sum", r"\prod", r"\int", r"\lim", r"\mathcal{L}"}
_SPECIAL = _OPERATORS | {r"\Gamma", r"\zeta", r"\binom", "!", "{}"}
_LETTERED = {r"\Gamma", r"\zeta"}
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
    bare = any(_is_bare_call(side, presumed) for side in attempt.statement.sides)
    return bare or _is_of_time(attempt.statement, presumed)


def _is_of_time(statement: Statement, presumed: set[str]) -> bool:
    """Whether it holds I_1(t) or the like, which may well count the infected."""
    rows = (statement.row, *(part for item in walk(statement.row) for part in item.parts))
    time = bracketed(plain_row("t"))
    letters = presumed - CONSTANTS.keys()
    return any(a.text in letters and b.bare == time for row in rows for a, b in pairwise(row))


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


def identity_was_meant(attempt: Attempt, finding: Finding, repaired: bool) -> bool:
    link, statement, sentence = attempt.link, attempt.statement, attempt.setting.sentence
    if link is None or _is_something_else(attempt, link):
        return False
    reading, texts = link.space.reading, {item.text for item in walk(statement.row)}
    usual_letters = reading.presumed - {"pi", "e"}
    has_functions = bool(texts & (_SPECIAL | NAMED.keys()))
    is_special = bool(texts & _SPECIAL or usual_letters - {"i"}) or is_limit(link)
    if not sentence.calls_it_an_identity:
        to_solve = sentence.may_be_to_solve and link.strangers and not is_special
        if to_solve or sentence.does_not_assert_it or _looks_unasserted(statement, link):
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
    evaluates = (texts & _OPERATORS or differentiates) and not _has_a_fixed_point(link)
    return bool(sentence.calls_it_an_identity or evaluates or expands)


def _is_something_else(attempt: Attempt, link: Link) -> bool:
    """Whether its letters may not be the free numbers and standard functions that we took."""
    if only_names(attempt) or attempt.undeclared - {x.name for x in link.strangers}:
        return True  # in AB - BA = 1 the letters are no numbers
    statement, presumed = attempt.statement, link.space.reading.presumed
    if _is_of_time(statement, presumed) and not attempt.setting.sentence.names_a_function:
        return True
    if not (link.limit or link.sides.has(sympy.Limit)):
        return False
    # In k/n -> 1 the k grows with n, and in Gamma(t) -> 0 the function is the author's own.
    fixed = {x for x in link.strangers if not link.limit or x.name != link.limit.name}
    own = any(item.text in presumed - CONSTANTS.keys() | _LETTERED for item in walk(statement.row))
    has_functions = any(item.text in NAMED or item.sup for item in walk(statement.row))
    one_sided = fixed - (link.left.free_symbols & link.right.free_symbols)
    return bool(one_sided or (fixed and not has_functions) or (own and link.right.is_Rational))


def _looks_unasserted(statement: Statement, link: Link) -> bool:
    """Whether it is set like a definition, a congruence, an initial value or an absurdity."""
    (left, right), (relation,) = statement.sides, statement.relations
    if len(left) == 1 and left[0].text in ("(", "[", r"\{") and not (left[0].sup or left[0].primes):
        return not (link.sides.free_symbols or table(left))  # a floor, say, or a numeral
    if left[0].text == r"\mathcal{L}" and not link.right.free_symbols:
        return True  # a generator
    is_call = len(left) == 2 and left[0].text in _LETTERED | NAMED.keys()
    if relation == r"\equiv":
        return is_call or not link.sides.free_symbols
    is_initial = is_call and left[0].text in _LETTERED and written(left[1:]) in ("(0)", "(1)")
    return relation in (":=", "=:") or is_initial or all(map(printed_number, (left, right)))


def _has_a_fixed_point(link: Link) -> bool:
    """Whether one side is linear in the only symbol, and the other crosses it: f(q) = 1 - q."""
    x, *others = link.sides.free_symbols
    lines = (side for side in link.sides if side.is_polynomial(x) and not side.has(*BINDERS))
    if others or x.is_integer or not any(sympy.degree(line, x) == 1 for line in lines):
        return False
    signs = set()
    for twentieths in (1, 10, 19, 40, 200):
        with suppress(NotEvaluable):
            gap = ball(link.left - link.right, {x: sympy.Rational(twentieths, 20)}).real
            signs |= {gap > 0} if gap > 0 or gap < 0 else set()
    return len(signs) == 2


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
