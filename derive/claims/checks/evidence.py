r"""When does a formula that fails count as refuted?

If every symbol in it is declared, always. Otherwise it may be a definition or an equation to be
solved, and these fail too. It is then refuted only on evidence that an identity was meant:

- one altered sign, digit or function, or a lost 2, makes it an identity, and not a trivial one;
- its sides differ by a constant or a constant factor, or an expansion starts right;
- it takes the power of a sum term by term;
- it evaluates a sum, an integral or a limit in terms of the same symbols;
- its sentence calls it an identity.

Even then it is left alone if its sentence, or its own shape, says that it is something else.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, product

import sympy

from derive.claims.checks import caveats
from derive.claims.checks.approximations import is_limit
from derive.claims.checks.attempts import Attempt
from derive.claims.checks.findings import Finding
from derive.reading.manuscript.atoms import BRANCH
from derive.reading.manuscript.items import Item, Row, Unread, walk, written
from derive.reading.manuscript.standard import NAMED
from derive.reading.manuscript.statements import Statement
from derive.runtime.time_limits import at_most

MAX_CONVENTIONS = 16

_SPECIAL = caveats.OPERATORS | {r"\Gamma", r"\zeta", r"\binom", "!", "{}"}
_PAIRS = [
    ("+", "-"),
    (r"\pm", r"\mp"),
    ("I", "K"),
    (r"\sin", r"\cos"),
    (r"\sinh", r"\cosh"),
    (r"\tan", r"\cot"),
]
_SWAPS = dict(_PAIRS) | {b: a for a, b in _PAIRS}


def identity_was_meant(attempt: Attempt, finding: Finding, repaired: bool) -> bool:
    link, statement, sentence = attempt.link, attempt.statement, attempt.setting.sentence
    if link is None or caveats.is_something_else(attempt, link):
        return False
    reading, texts = link.space.reading, {item.text for item in walk(statement.row)}
    usual_letters = reading.presumed - {"pi", "e"}
    has_functions = bool(texts & (_SPECIAL | NAMED.keys()))
    is_special = bool(texts & _SPECIAL or usual_letters - {"i"}) or is_limit(link)
    if not sentence.calls_it_an_identity:
        to_solve = sentence.may_be_to_solve and link.undeclared and not is_special
        if to_solve or sentence.does_not_assert_it or caveats.looks_unasserted(statement, link):
            return False
    others = [side for side in statement.sides if not caveats.is_bare_call(side, usual_letters)]
    if len(others) == 1 and others[0][0].text not in usual_letters:
        # I_0(0) = 5 may well count the infected, and is one digit away from a Bessel function.
        elaborate = len(list(walk(others[0]))) > 4
        return (repaired and elaborate) or (finding.evident and is_limit(link))
    if repaired or finding.evident or (link.relation == "=" and _lost_cross_terms(*link.sides)):
        return True
    on_the_left, on_the_right = (side.free_symbols & link.undeclared for side in link.sides)
    if on_the_left != on_the_right or usual_letters or reading.entangled:
        return False
    if not on_the_left:
        is_plain = has_functions or not reading.presumed
        return is_plain and not caveats.may_be_a_parameter(statement, link)
    if caveats.gives_only_an_order(link):
        return False
    differentiates = "d" in texts and not any(x.name == "d" for x in on_the_left)
    expands = (link.limit or link.hint) is not None and has_functions and link.relation != r"\sim"
    evaluates = (texts & caveats.OPERATORS or differentiates) and not caveats.has_a_fixed_point(
        link
    )
    return bool(sentence.calls_it_an_identity or evaluates or expands)


def another_convention(attempt: Attempt) -> str | None:
    """A convention on which it holds: the author's branch of a root, or order of differentials."""
    assert attempt.link is not None
    reading = attempt.link.space.reading
    is_complex = attempt.link.sides.has(sympy.I) or "i" in reading.presumed
    open_ones = {
        k: ways for k, ways in reading.conventions.items() if is_complex or BRANCH not in ways
    }
    every = product(*(range(1 + len(ways)) for ways in open_ones.values()))
    for picks in islice(every, 1, MAX_CONVENTIONS):
        taken = {key: k for key, k in zip(open_ones, picks, strict=True) if k}
        other = Attempt(
            attempt.statement, attempt.setting, {**attempt.choices, **taken}, prove=False
        )
        with suppress(Unread):
            if other.run().holds:
                return " and ".join(
                    dict.fromkeys(open_ones[key][k - 1] for key, k in taken.items())
                )
    return None


def _lost_cross_terms(left: sympy.Expr, right: sympy.Expr) -> bool:
    """As in (a + b)^2 = a^2 + b^2: the power was taken of each term alone."""
    base, exponent = left.as_base_exp()
    is_power_of_sum = base.is_Add and len(base.free_symbols) > 1 and exponent.is_Integer
    return is_power_of_sum and exponent > 1 and right == sum(x**exponent for x in base.args)


def repair(attempt: Attempt, seconds: float) -> Statement | None:
    """The statement with one small change that makes it hold, if there is one."""
    left, right = attempt.statement.sides
    negated = right[1:] if right[:1] == (Item("-"),) else (Item("-"), *right)
    candidates = [(left, row) for row in (*_edits(right), negated, *_doublings(right))]
    candidates += [(row, right) for row in _edits(left)]
    with at_most(seconds, "the search for a correction"):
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
                and link.is_defined
                and (link.left != link.right or _has_function(statement))
                and sympy.S.Zero not in link.sides[:1]
                and Attempt(statement, attempt.setting).run().holds  # far out, too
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


def _doublings(row: Row) -> Iterator[Row]:
    """The row with a factor 2 before one of its later terms."""
    for k, item in enumerate(row[1:-1], 2):
        if item.text in ("+", "-") and not row[k].is_number:
            yield (*row[:k], Item("2"), *row[k:])


def _edits(row: Row) -> Iterator[Row]:
    for k, item in enumerate(row):
        may_vanish = len(row) == 1 or row[k - 1 : k] == (Item("="),)  # else 0 mends too much
        for edited in _item_edits(item):
            if may_vanish or edited.text != "0" or item.text == "0":
                yield (*row[:k], edited, *row[k + 1 :])


def _item_edits(item: Item) -> Iterator[Item]:
    if item.text in _SWAPS:
        yield replace(item, text=_SWAPS[item.text])
    if item.text.isdigit() and len(item.text) <= 4:
        for k, old in enumerate(item.text):
            for digit in sorted(set("0123456789") - {old}, key=lambda d: abs(int(d) - int(old))):
                yield replace(item, text=str(int(item.text[:k] + digit + item.text[k + 1 :])))
    for k, part in enumerate(item.parts):
        has_an_offset = len(part) > 2 and part[-2].text in ("+", "-") and part[-1].is_number
        for edited in chain([part[:-2]] if has_an_offset else [], _edits(part)):
            yield replace(item, parts=(*item.parts[:k], edited, *item.parts[k + 1 :]))
    yield from (replace(item, sub=edited) for edited in _edits(item.sub))
    if item.sup and item.text not in caveats.OPERATORS:
        yield replace(item, sup=item.sup[1:] if item.sup[0].text == "-" else (Item("-"), *item.sup))
    powers = (edited for edited in _edits(item.sup) if written(edited) not in ("0", "-0"))
    yield from (replace(item, sup=edited) for edited in powers)
