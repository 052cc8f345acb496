r"""When does a formula that fails count as refuted?

If every symbol in it is declared, always. Otherwise it may be a definition or an equation to be
solved, and these fail too. It is then refuted only on evidence that an identity was meant:

- one altered sign, digit or function, or a lost 2, makes it an identity, and not a trivial one;
- its sides differ by a constant or a constant factor, or an expansion starts right;
- it takes the power of a sum term by term;
- it evaluates a sum, an integral or a limit in terms of the same symbols;
- it is a step between the same symbols, in a chain of which another step is an identity, and
  no relation between those symbols could make it hold;
- it is an inequality that no value meets;
- it is claimed, or says "for all" itself.

Even then it is only a suspect if its own shape says that it may be something else.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice, product
from typing import Literal

import sympy
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction
from sympy.functions.special.bessel import BesselBase

from derive.claims.checks import caveats
from derive.claims.checks.approximations import is_limit
from derive.claims.checks.attempts import Attempt
from derive.claims.checks.findings import Finding
from derive.claims.checks.floats import NO_VALUE, looks_true, sample, slip_in
from derive.claims.checks.inequalities import ORDERS
from derive.claims.checks.links import Link
from derive.claims.checks.witnesses import UNFINISHED, closed_left_side
from derive.claims.file.domains import NeedsValue
from derive.claims.file.meanings import entry_for
from derive.claims.file.quantities import Quantity
from derive.reading.manuscript.atoms import BRANCH
from derive.reading.manuscript.items import Item, Row, Unread, walk, written
from derive.reading.manuscript.standard import NAMED
from derive.reading.manuscript.statements import Statement
from derive.render.latex import tex
from derive.runtime.time_limits import at_most

MAX_CONVENTIONS = 16
REPAIR_SECONDS = 1.5
SHORT = 12  # operations, in a formula of which every small change is tried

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


def weighed(finding: Finding, attempt: Attempt, claimed: bool, is_a_step: bool = False) -> Finding:
    """A failure on every reading, as a refutation with its correction, or as a suspect."""
    link = attempt.link
    assert link is not None
    if convention := another_convention(attempt):
        doubt = f"it holds with {convention}, but not as it is usually read: {finding.detail}"
        return Finding("undecided", doubt, suspicion="far")
    cancelled = set() if link.space.reading.of_a_model else attempt.undeclared_names
    names = sorted({x.name for x in link.undeclared} | cancelled)
    doubtful = bool(names) or not claimed or caveats.rests_on_a_usual_letter(attempt)
    # A claim says that this is an identity; but chi_n or tau may well be defined elsewhere.
    is_called_one = all(len(x) == 1 for x in names) if claimed else attempt.setting.sentence.for_all
    is_a_step &= link.left.free_symbols == link.right.free_symbols and not is_limit(link)
    is_a_step = is_a_step and not caveats.changes_sign(link)
    meant = partial(identity_was_meant, attempt, finding, is_called_one or is_a_step)
    stands, repaired = not doubtful or meant(repaired=False), None
    if stands and attempt.setting.usage and not (is_limit(link) or link.left.is_Matrix):
        finding = replace(finding, correction=finding.correction or closed_left_side(link))
    if stands and not (finding.correction or attempt.in_parts):
        seconds = REPAIR_SECONDS * (1 if claimed else 2)
        is_worth_it = not _sums_a_model(link) if claimed else _may_be_mended(link)
        repaired = repair(attempt, seconds) if is_worth_it else None
    elif not stands and meant(repaired=True) and (claimed or _may_be_mended(link)):
        # Here a repair is evidence and not only a courtesy, so it gets more time.
        repaired = repair(attempt, 4 * REPAIR_SECONDS)
    if not (stands or repaired):
        if not claimed:
            return suspected(
                replace(finding, correction=None),
                "close"
                if finding.evident and not caveats.is_something_else(attempt, link)
                else "far",
            )
        unknown = ", ".join(names or sorted(link.space.reading.presumed))
        cause = f"it does not hold as it stands, but nothing is declared about {unknown}"
        doubt = f"{cause}, so it may be a definition or an equation to solve"
        return replace(
            suspected(finding, "far"), detail=f"{doubt}: {finding.detail}", correction=None
        )
    if repaired:
        return replace(finding, correction=repaired.latex())
    if finding.correction and not attempt.in_parts:
        start = f"{written(attempt.statement.sides[0])} {attempt.statement.relations[0]}"
        return replace(finding, correction=f"{start} {finding.correction}{_substitutions(attempt)}")
    return replace(finding, correction=None)


def suspected(failure: Finding, nearness: Literal["close", "far"], doubt: str = "") -> Finding:
    detail = "; but ".join(filter(None, [failure.detail, doubt]))
    return replace(failure, verdict="undecided", detail=detail, suspicion=nearness, basis=None)


def _sums_a_model(link: Link) -> bool:
    """Then each change that is tried would cost dozens of a solver's runs."""
    return any(node.has(Quantity) for node in link.sides.atoms(*UNFINISHED))


def _may_be_mended(link: Link) -> bool:
    """Whether the search for a correction is worth its time."""
    if link.relation in ORDERS or (
        link.opaque and not link.left.is_Matrix and link.sides.has(*UNFINISHED)
    ):
        return False
    if link.left.is_Matrix or is_limit(link) or link.sides.has(Quantity, *UNFINISHED):
        return link.left.free_symbols == link.right.free_symbols or not link.undeclared
    may_be_swapped = link.sides.has(TrigonometricFunction, HyperbolicFunction, BesselBase)
    if sympy.count_ops(link.sides) < SHORT * (3 if may_be_swapped else 1):
        return True
    with suppress(*NO_VALUE):
        return bool(slip_in(link.left, link.right, [sample(link.sides, turn) for turn in range(3)]))
    return False


def identity_was_meant(
    attempt: Attempt, finding: Finding, is_called_one: bool, repaired: bool
) -> bool:
    link, statement = attempt.link, attempt.statement
    if link is None or caveats.is_something_else(attempt, link):
        return False
    reading, texts = link.space.reading, {item.text for item in walk(statement.row)}
    usual_letters = reading.presumed - {"pi", "e"}
    has_functions = bool(texts & (_SPECIAL | NAMED.keys()))
    if not is_called_one and caveats.looks_unasserted(statement, link):
        return False
    if link.relation in ORDERS and link.undeclared:
        return finding.evident or (is_called_one and bool(attempt.setting.claim.place))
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
    return bool(is_called_one or evaluates or expands)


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
                if _looks_false(Attempt(statement, attempt.setting)):
                    continue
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


def _looks_false(attempt: Attempt) -> bool:
    link = attempt.read()
    is_plain = link and link.relation == "=" and not (is_limit(link) or link.left.is_Matrix)
    is_free = not (attempt.statement.conditions or attempt.setting.symbols)
    if not (link and is_plain and is_free and link.sides.free_symbols):
        return False
    return looks_true(link.left, link.right) is False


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


def _substitutions(attempt: Attempt) -> str:
    """A derived right side is in the claim's own variables, so these are printed with it."""
    assert attempt.link is not None
    reading, parts = attempt.link.space.reading, []
    for key, text in attempt.setting.claim.notation.items():
        pattern = entry_for(key, text).pattern
        with suppress(Unread, NeedsValue):
            if isinstance(value := reading.value(pattern), sympy.Expr) and not value.has(Quantity):
                parts.append(rf", \quad {written(pattern)} = {tex(value)}")
    return "".join(parts)
