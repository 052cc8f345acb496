"""The ways in which a link that is no identity may hold all the same."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, groupby, islice
from typing import NamedTuple

import sympy

from derive.algebra.printing import plain
from derive.algebra.rounding import short
from derive.claims.checks.attempts import EQUALS, Attempt
from derive.claims.checks.caveats import complementary_letters
from derive.claims.checks.evidence import suspected
from derive.claims.checks.findings import Finding, Footing, worst
from derive.claims.checks.floats import NO_VALUE, Slip, looks_true, rough, sample, slip_in
from derive.claims.checks.identities import check_identity
from derive.claims.checks.links import Link
from derive.claims.checks.premises import Premise
from derive.claims.checks.readings import other_readings, with_its_scope
from derive.claims.checks.scalings import along_way, ratio_along, ways_into
from derive.claims.checks.stand_ins import with_stand_ins
from derive.claims.checks.witnesses import UNFINISHED, from_numbers
from derive.claims.steps.deduction import Deduction, Fact, deduced
from derive.claims.steps.facts import (
    LARGEST_STEP,
    Definitions,
    consulted,
    entrywise,
    facts_among,
    lost_in,
    needed,
    size_of,
)
from derive.claims.steps.grounds import NEARBY, Grounds, resting_on
from derive.reading.manuscript.items import Item, Unread, walk
from derive.reading.manuscript.opaque import is_opaque
from derive.reading.manuscript.smallness import small_quantities
from derive.reading.manuscript.standard import REMAINDERS
from derive.reading.manuscript.statements import Statement

OTHER_READINGS = 2
LONGEST_CHANGE = 120
REGIMES_OF_A_LIMIT = 12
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


def _read(attempt: Attempt, cases: Collection[str] = ()) -> Link | None:
    """It may be read for the first value alone of the names in `cases`."""
    with suppress(Unread):
        link = attempt.read()
        if link and link.is_defined and not ({*link.space.whole} - {*cases} or link.of_a_model):
            return None if link.sides.has(*REMAINDERS) else link
    return None


def _deduction(
    attempt: Attempt, definitions: Definitions, grounds: Grounds, miss: Miss
) -> Finding | None:
    if (link := _read(attempt)) is None:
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
    printed, meant = map(plain, slip)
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


def by_a_limit(link: Statement, grounds: Grounds, miss: Miss) -> Finding | None:
    r"""It gives a name the limit of its formula that the sentence takes, as a \to b or a = b."""
    own = grounds.own
    for general in grounds.definitions if grounds.redefines(link) else ():
        if general.definition and len(lost := lost_in(own, general)) == 1:
            (case,), (_, special) = lost.values(), sorted(link.sides, key=own.statement.sides.index)
            limit = replace(case, relations=(r"\to",)).row
            step = Statement((general.definition.right, special), (r"\to",), (limit,))
            finding, attempt = grounds.judged(step, ())
            if finding.holds and link.relations == ("=",):
                return resting_on(finding, [general])
            is_the_last = own.definition and special == own.definition.right
            if attempt.link and is_the_last and not _is_the_limit_somewhere(attempt.link):
                is_alike = attempt.link.right.free_symbols <= attempt.link.left.free_symbols
                doubt = f"so it is not that limit of line {general.source.line}"
                miss.note(finding, doubt, [general], is_close=is_alike)
    return None


def _is_the_limit_somewhere(link: Link) -> bool:
    """As 1 - d/b is that of a chance of survival, where b > d."""
    for turn in range(REGIMES_OF_A_LIMIT if link.limit else 0):
        with suppress(*NO_VALUE):
            assert link.limit
            values, end = sample(sympy.Tuple(*link.sides, link.limit.point), turn), link.limit.point
            values[link.limit.name] = rough(end, values) + 1e-6 if end.is_finite else 300
            left, right = (rough(side, values) for side in link.sides)
            if abs(left - right) <= 1e-3 * abs(right) + 1e-9:
                return True
    return False


def by_evaluating(link: Statement, grounds: Grounds, miss: Miss) -> Finding | None:
    """It repeats a side of the equation before it, and works out the sum or integral in that."""
    own = grounds.own
    for premise in grounds.premises if link.relations == ("=",) and not own.definition else ():
        before = premise.statement
        is_last = premise.number < own.number and own.display - premise.display <= 1
        if is_last and {*before.relations} == {"="} and before.sides[0] == link.sides[0]:
            step = replace(link, sides=(before.sides[-1], link.sides[1]))
            read = _read(Attempt(step, grounds.setting(grounds.forced)))
            if not read or is_opaque(read.sides) or not read.left.has(*UNFINISHED):
                return None
            finding, attempt = grounds.judged(step, grounds.forced)
            used = [premise, *consulted(attempt, grounds.forced)]
            if finding.holds:
                return resting_on(finding, used)
            doubt = f"it does not follow from line {premise.source.line}"
            miss.note(finding, doubt, used, read.left.free_symbols == read.right.free_symbols)
    return None


def by_solving(link: Statement, grounds: Grounds, miss: Miss) -> Finding | None:
    """It gives a name the value that makes an earlier equation an identity.

    It must then meet the other equations of that display, and any initial value, as well.
    """
    own = grounds.own
    if not (own.definition and own.definition.kind == "formula" and grounds.redefines(link)):
        return None
    name = own.definition.name
    others = (p for p in grounds.definitions if p.definition and p.definition.name != name)
    definitions = (own, *others)
    trials = [t for p in _equations_in(name, grounds) if (t := _trial(p, definitions, grounds))]
    solved, used = list[Finding](), list[Premise]()
    for trial in sorted(trials, key=lambda t: (t.is_a_start, not t.looks_true)):
        premise = trial.premise
        is_a_companion = trial.is_a_start or any(p.display == premise.display for p in used[:1])
        if not (is_a_companion and trial.is_closed if solved else trial.is_due or trial.looks_true):
            continue
        if trial.is_a_start and not solved:
            continue
        finding, attempt = grounds.judged(trial.equation, trial.definitions)
        sources = [premise, *(p for p in consulted(attempt, trial.definitions) if p is not own)]
        if finding.holds:
            solved, used = [*solved, finding], used + sources
        elif finding.verdict == "refuted":
            miss.note(
                finding, f"so it does not solve the equation on line {premise.source.line}", sources
            )
            return None
    if not solved:
        return None
    detail = f"it solves the equation on line {used[0].source.line}: {worst(solved).detail}"
    return resting_on(replace(worst(solved), detail=detail), used)


class _Trial(NamedTuple):
    """An equation, with a solution put into it."""

    premise: Premise
    equation: Statement
    definitions: Definitions
    looks_true: bool
    is_closed: bool  # whether the solution leaves no other unknown in it
    is_due: bool  # whether it is surely the equation that was solved
    is_a_start: bool


def _trial(premise: Premise, definitions: Definitions, grounds: Grounds) -> _Trial | None:
    own, equation = grounds.own, Statement(premise.statement.sides[:2], ("=",))
    known = tuple(p for p in needed(definitions, premise.names) if p is not premise)
    if size_of(premise, known) > LARGEST_STEP:
        return None
    filled = _read(attempt := Attempt(equation, grounds.setting(known)), ["pm"])
    if filled is None or filled.left.is_Matrix or own not in consulted(attempt, known):
        return None
    if with_stand_ins(*filled.sides)[1]:
        return None
    before = _read(Attempt(equation, grounds.setting(known[1:])))
    if before is None or looks_true(before.left, before.right):
        return None
    reach = own.names.union(*(p.names for p in needed(known, own.names)))
    is_closed = {x.name for x in filled.sides.free_symbols} <= reach
    distance = own.display - premise.display
    is_a_recurrence = _is_a_recurrence(premise, own)
    if before.sides.has(sympy.Derivative, sympy.Subs) or is_a_recurrence:
        is_due = is_closed and distance <= NEARBY
    else:
        is_due = own.names == premise.names and len(own.names) > 2 and distance == 1
    equation = replace(equation, conditions=own.statement.conditions)
    seems_so = bool(looks_true(filled.left, filled.right))
    is_a_start = bool(premise.definition) and not is_a_recurrence
    return _Trial(premise, equation, known, seems_so, is_closed, is_due, is_a_start)


def _is_a_recurrence(premise: Premise, solution: Premise) -> bool:
    """Whether it ties the x_n that the solution gives to x_{n+1} or x_{n-1}."""
    name = solution.definition.name if solution.definition else ""
    is_shifted = any(x.startswith((f"{name}+", f"{name}-")) for x in premise.names - solution.names)
    return is_shifted and premise.number < solution.number


def _equations_in(name: str, grounds: Grounds) -> Iterator[Premise]:
    """Those that hold a name and do not define it; an initial value comes last, if it is near."""
    own, starts = grounds.own, []
    for premise in grounds.premises:
        defined, is_exact = premise.definition, EQUALS.issuperset(premise.statement.relations)
        if is_exact and name in {x.rstrip("'") for x in premise.names}:
            if _is_a_recurrence(premise, own):
                yield premise
            elif defined and defined.name == name and not defined.is_general:
                starts += [premise] * (own.display - premise.display <= NEARBY)
            elif premise.number < own.number and not (defined and defined.is_general):
                yield premise
    yield from starts


def by_regime(statement: Statement, grounds: Grounds, miss: Miss) -> Finding | None:
    r"""It is an approximation in a regime, such as u \ll 1, that the paper has named before."""
    if statement.relations[0] not in _ROUGHLY or statement.conditions or not grounds.regimes:
        return None
    attempt = Attempt(statement, grounds.setting(grounds.forced))
    if (
        (link := _read(attempt)) is None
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
