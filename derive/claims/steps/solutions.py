"""Steps that work out an earlier formula: a limit, an integral, the solution of an equation."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import sympy

from derive.claims.checks.attempts import EQUALS, Attempt
from derive.claims.checks.findings import Finding, worst
from derive.claims.checks.floats import NO_VALUE, looks_true, rough, sample
from derive.claims.checks.links import Link
from derive.claims.checks.premises import Premise
from derive.claims.checks.stand_ins import with_stand_ins
from derive.claims.checks.witnesses import UNFINISHED
from derive.claims.steps.facts import (
    LARGEST_STEP,
    Definitions,
    consulted,
    lost_in,
    needed,
    size_of,
)
from derive.claims.steps.grounds import NEARBY, Grounds, resting_on
from derive.claims.steps.routes import Miss, readable
from derive.reading.manuscript.definitions import names_in
from derive.reading.manuscript.opaque import is_opaque
from derive.reading.manuscript.statements import Statement

REGIMES_OF_A_LIMIT = 12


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
            read = readable(Attempt(step, grounds.setting(grounds.forced)))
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
        # With no letter of its own, the solution has no constant left to fit.
        is_fitted = trial.is_a_start and not _new_letters([premise, *used], own)
        is_wanted = is_a_companion and (trial.is_closed or is_fitted)
        if not (is_wanted if solved else trial.is_due or trial.is_likely or trial.looks_true):
            continue
        if trial.is_a_start and not solved:
            continue
        finding, attempt = grounds.judged(trial.equation, trial.definitions)
        sources = [premise, *(p for p in consulted(attempt, trial.definitions) if p is not own)]
        if finding.holds:
            solved, used = [*solved, finding], used + sources
        elif finding.verdict == "refuted":
            is_close = bool(solved) or trial.is_due or trial.looks_true
            doubt = f"so it does not solve the equation on line {premise.source.line}"
            miss.note(finding, doubt, sources, is_close)
            if is_close:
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
    is_likely: bool  # whether it stands just before, and has all the letters of the solution
    is_a_start: bool


def _trial(premise: Premise, definitions: Definitions, grounds: Grounds) -> _Trial | None:
    own, equation = grounds.own, Statement(premise.statement.sides[:2], ("=",))
    known = tuple(p for p in needed(definitions, premise.names) if p is not premise)
    if size_of(premise, known) > LARGEST_STEP:
        return None
    filled = readable(attempt := Attempt(equation, grounds.setting(known)), ["pm"])
    if filled is None or filled.left.is_Matrix or own not in consulted(attempt, known):
        return None
    if with_stand_ins(*filled.sides)[1]:
        return None
    before = readable(Attempt(equation, grounds.setting(known[1:])))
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
    new = _new_letters([premise, *(p for p in known if p != own)], own)
    is_likely = distance == 1 and len(new) <= before.sides.has(sympy.Derivative)  # its constant
    is_likely &= not filled.has_a_double_integral  # too costly for a guess
    return _Trial(premise, equation, known, seems_so, is_closed, is_due, is_likely, is_a_start)


def _new_letters(premises: list[Premise], solution: Premise) -> frozenset[str]:
    own = names_in(solution.statement.sides[0], solution.habits.usage)
    return solution.names - own.union({"e", "pi"}, *(premise.names for premise in premises))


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
        if is_exact and any(name in (x, x.rstrip("'")) for x in premise.names):
            if _is_a_recurrence(premise, own):
                yield premise
            elif defined and defined.name == name and not defined.is_general:
                starts += [premise] * (own.display - premise.display <= NEARBY)
            elif premise.number < own.number and not (defined and defined.is_general):
                yield premise
    yield from starts
