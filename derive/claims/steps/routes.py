"""The ways in which a link that is no identity may hold all the same."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, groupby, islice

import sympy

from derive.algebra.printing import plain
from derive.algebra.rounding import short
from derive.claims.checks.attempts import EQUALS, Attempt
from derive.claims.checks.caveats import complementary_letters
from derive.claims.checks.evidence import suspected
from derive.claims.checks.findings import Finding, Footing, worst
from derive.claims.checks.floats import NO_VALUE, Slip, sample, slip_in
from derive.claims.checks.identities import check_identity
from derive.claims.checks.links import Link
from derive.claims.checks.premises import Premise
from derive.claims.checks.readings import other_readings, with_its_scope
from derive.claims.checks.scalings import along_way, ratio_along, ways_into
from derive.claims.checks.witnesses import from_numbers
from derive.claims.steps.deduction import Deduction, Fact, deduced
from derive.claims.steps.facts import (
    Definitions,
    consulted,
    entrywise,
    facts_among,
    needed,
)
from derive.claims.steps.grounds import NEARBY, Grounds, resting_on
from derive.reading.manuscript.items import Item, Unread, walk
from derive.reading.manuscript.opaque import is_opaque
from derive.reading.manuscript.smallness import small_quantities
from derive.reading.manuscript.standard import REMAINDERS
from derive.reading.manuscript.statements import Statement

OTHER_READINGS = 2
LONGEST_CHANGE = 120
KINSHIP = 0.75  # the share of its symbols that an equation has from the one before it
ENOUGH_SYMBOLS = 3  # for two equations in the same ones to be about the same thing

_ROUGHLY = (r"\approx", r"\sim")


@dataclass
class Miss:
    """What the routes noticed of a link that does not hold."""

    nearest: Finding | None = None  # a close suspicion
    farthest: Finding | None = None  # and a far one
    repeated: Premise | None = None

    def note(
        self, failure: Finding, doubt: str, premises: list[Premise], is_close: bool = True
    ) -> None:
        if self.nearest is None and failure.verdict == "refuted":
            found = replace(failure, detail=f"{failure.detail}; {doubt}", correction=None)
            if is_close:
                self.nearest = resting_on(suspected(found, "close"), premises)
            else:
                self.farthest = resting_on(suspected(found, "far"), premises)


def by_deduction(statement: Statement, grounds: Grounds, miss: Miss) -> Finding | None:
    """It follows from the premises, which are taken as equations between its symbols."""
    if statement.relations[0] not in (*EQUALS, r"\approx"):
        return None
    names = grounds.names_in(statement)
    for definitions in grounds.unfoldings(names):
        if not grounds.can_afford(needed(definitions, names)):
            continue
        first = Attempt(statement, grounds.setting(needed(definitions, names)))
        if (found := _deduction(first, definitions, grounds, miss)) or miss.repeated:
            return found
        is_a_divisor = Item("/") in walk(statement.row)  # its reach is the likeliest misreading
        for choices in islice(other_readings(first), OTHER_READINGS * is_a_divisor):
            other = Attempt(statement, first.setting, choices)
            if found := _deduction(other, definitions, grounds, Miss()):
                return found
    return None


def readable(attempt: Attempt, cases: Collection[str] = ()) -> Link | None:
    """It may be read for the first value alone of the names in `cases`."""
    with suppress(Unread):
        link = attempt.read()
        if link and link.is_defined and not ({*link.space.whole} - {*cases} or link.of_a_model):
            return None if link.sides.has(*REMAINDERS) else link
    return None


def _deduction(
    attempt: Attempt, definitions: Definitions, grounds: Grounds, miss: Miss
) -> Finding | None:
    if (link := readable(attempt)) is None:
        return None
    are_exact = link.relation == "="
    given = [p for p in grounds.premises if p.statement.relations[0] in EQUALS or not are_exact]
    if (own := grounds.own).definition:  # the parts of a solution must not vouch for one another
        given = [p for p in given if p.inline or p.number < own.number]
    sources = facts_among(given, definitions, grounds.names_in(attempt.statement))
    facts = [fact for fact in sources if fact.is_exact or not are_exact]
    used, findings = consulted(attempt, definitions), []
    for left, right in entrywise(link.left, link.right):
        same = [fact for fact in facts if {fact.left, fact.right} == {left, right}]
        if same and not (used or link.left.is_Matrix) and same[0].premise.number < own.number:
            miss.repeated = same[0].premise
        usable = [f for f in facts if f not in same and not _may_cancel(f, left, right)]
        found = deduced(left, right, usable)
        premises = [*used, *(p for fact in found.facts for p in sources[fact])]
        if found.system is None or found.slip:
            _note(link, left, right, found, premises, miss)
            _note_twin(link, left, right, usable, grounds, miss)
            return None
        finding = check_identity(_after(link, found, left, right))
        if not all(fact.is_exact for fact in found.facts) and finding.holds:
            finding = Finding(
                "agrees", "it holds if earlier approximations are taken as exact", basis="numbers"
            )
        findings.append(finding)
        used = premises
    if not findings or not used or not (finding := worst(findings)).holds:
        return None
    if finding.verdict == "proved":
        finding = replace(finding, detail="it follows from the formulas that it uses")
    return resting_on(with_its_scope(finding, attempt), used)


def _after(link: Link, found: Deduction, left: sympy.Expr, right: sympy.Expr) -> Link:
    """The identity that a deduction comes down to."""
    left, right = found.applied(left, right)
    symbols = frozenset(left.free_symbols | right.free_symbols)
    for x in symbols - link.space.ends.keys():
        low = 1 if x.is_integer else 0
        link.space.ends[x] = (
            sympy.S(low if x.is_positive else -sympy.oo),
            sympy.S(0 if x.is_negative else sympy.oo),
        )
    return replace(link, left=left, relation="=", right=right, undeclared=symbols)


def _may_cancel(fact: Fact, *sides: sympy.Expr) -> bool:
    r"""Whether an approximation p \approx 2s would be used in a sum such as p - 2s."""
    if fact.is_exact:
        return False
    for total in sympy.Tuple(*sides).atoms(sympy.Add):
        others = sympy.Add(*(term for term in total.args if not term.has(fact.left)))
        if total.has(fact.left) and others.free_symbols >= fact.right.free_symbols:
            return True
    return False


def _witnessed(link: Link, found: Deduction, left: sympy.Expr, right: sympy.Expr) -> Finding:
    return from_numbers(replace(_after(link, found, left, right), prove=False), None, 2)[0]


def _note(
    link: Link,
    left: sympy.Expr,
    right: sympy.Expr,
    found: Deduction,
    premises: list[Premise],
    miss: Miss,
) -> None:
    is_rough = link.relation != "=" and all(fact.is_exact for fact in found.facts)
    if found.slip and not (miss.nearest or is_rough) and (premises or is_opaque(link.sides)):
        # A factor from elsewhere mends too much, where a name may have one of its other meanings.
        is_foreign = found.slip.meant.free_symbols - left.free_symbols - right.free_symbols
        is_doubtful = any(p.definition and not p.is_sole for p in premises)
        is_close = not (is_foreign and is_doubtful and not found.slip.meant.is_Symbol)
        miss.note(_witnessed(link, found, left, right), _in_words(found.slip), premises, is_close)


def mending(link: Link) -> str | None:
    """The one change that would make an equation an identity."""
    if link.relation != "=" or link.left.is_Matrix or link.right.is_Matrix:
        return None
    with suppress(*NO_VALUE):
        slip = slip_in(link.left, link.right, [sample(link.sides, turn) for turn in range(3)])
        return slip and _in_words(slip)
    return None


def _in_words(slip: Slip) -> str:
    printed, meant = plain(slip.printed), plain(slip.meant)
    if len(printed + meant) > LONGEST_CHANGE:
        return "it would hold with one change"
    return (
        f"it would hold with {meant} in the place of {printed}"
        if slip.meant
        else f"it would hold without {printed}"
    )


def _note_twin(
    link: Link, left: sympy.Expr, right: sympy.Expr, facts: list[Fact], grounds: Grounds, miss: Miss
) -> None:
    """An equation in just the symbols of one shortly before is likely meant to follow from it."""
    names = {x.name for x in left.free_symbols | right.free_symbols}
    for fact in facts if len(names) > ENOUGH_SYMBOLS and link.relation == "=" else ():
        distance = grounds.own.display - fact.premise.display
        is_twin = names == fact.symbols.keys() and 0 < distance <= NEARBY
        is_kin = distance == 1 and len(names & fact.symbols.keys()) >= KINSHIP * len(names)
        shared = [name for name in fact.pivots if name in names]
        if shared and not miss.nearest and (is_twin or (is_kin and not miss.farthest)):
            after = Deduction(((fact, shared[0]),))
            failure = _witnessed(link, after, left, right)
            is_twin = is_twin and not complementary_letters(_after(link, after, left, right))
            doubt = f"it does not follow from line {fact.premise.source.line}"
            miss.note(failure, doubt, [fact.premise], is_close=is_twin)


def by_regime(statement: Statement, grounds: Grounds, miss: Miss) -> Finding | None:
    r"""It is an approximation in a regime, such as u \ll 1, that the paper has named before."""
    if statement.relations[0] not in _ROUGHLY or statement.conditions or not grounds.regimes:
        return None
    attempt = Attempt(statement, grounds.setting(grounds.forced))
    if (
        (link := readable(attempt)) is None
        or is_opaque(link.sides)
        or link.limit
        or link.left.is_Matrix
    ):
        return None
    groups = [list(g) for _, g in groupby(grounds.regimes, key=lambda p: p.source.line)]
    for premises in (*groups, *(one + other for one, other in combinations(groups, 2))):
        try:
            rows = (premise.statement.row for premise in premises)
            small = [x for row in rows for x in small_quantities(link.space.reading, row)]
        except Unread:
            continue
        for way in ways_into(link, small):
            if (ratio := ratio_along(link, way)) is None:
                continue
            if abs(ratio - 1) < 0.02 and (finding := along_way(link, way)).holds:
                basis: Footing = "numbers" if finding.verdict == "agrees" else "formal series"
                return resting_on(with_its_scope(replace(finding, basis=basis), attempt), premises)
            if _is_simple(ratio):
                moves = ", ".join(f"{x} -> {end}" for x, end in sorted(way.items(), key=str))
                failure = Finding(
                    "refuted", f"as {moves} the ratio of the sides nears {short(ratio.real, 2)}"
                )
                miss.note(failure, "it may be meant in another regime", premises)
    return None


def _is_simple(ratio: complex) -> bool:
    return any(abs(ratio**power / k - 1) < 1e-3 for k in (-1, 2, 3, 4) for power in (1, -1))
