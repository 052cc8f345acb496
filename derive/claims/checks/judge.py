"""The verdict on one claim: each link of its statements, on every reading that it allows."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from math import prod

import sympy

from derive.claims.checks import caveats, evidence
from derive.claims.checks.attempts import CHECKABLE, Attempt, Setting
from derive.claims.checks.chains import Chain
from derive.claims.checks.findings import FIRMEST_FIRST, Finding, worst
from derive.claims.checks.sentences import Wording
from derive.claims.checks.tasks import Task, definitions_in, links_of
from derive.claims.file.domains import NeedsValue, tried
from derive.claims.file.meanings import entry_for
from derive.claims.file.quantities import Quantity
from derive.claims.reports.outcomes import LinkOutcome
from derive.reading.manuscript.items import Unknown, Unread, written
from derive.reading.manuscript.statements import Statement
from derive.render.latex import tex

MAX_READINGS = 32
REPAIR_SECONDS = 1.5


@dataclass(frozen=True)
class Judgement:
    finding: Finding
    read_as: tuple[str, ...] = ()
    links: tuple[LinkOutcome, ...] = ()


def judge(task: Task) -> Judgement:
    findings, readings, scopes = list[Finding](), list[str](), list[str]()
    chain = Chain(task.statements)
    for link, setting in links_of(task):
        finding, attempt = _judged(link, setting, task)
        if link.is_premise and not finding.holds:
            doubt = f"what stands before the implication may only be supposed: {finding.detail}"
            return Judgement(Finding("undecided", doubt))
        if not task.claimed and finding.verdict == "undecided" and caveats.only_names(attempt):
            chain.pass_over(link, "a side is unknown")  # as the first of f(x) = a = b is
            continue
        if finding.verdict == "undecided" and not findings and _starts_a_definition(attempt):
            advice = "declare it, leave it out with sides, or make this a [[definition]]"
            finding = replace(finding, detail=f"{finding.detail}; {advice}")
        findings.append(finding)
        chain.record(link, finding)
        readings += [attempt.read_as] if attempt.link else []
        scopes += filter(None, finding.scope.split("; "))
        if finding.verdict == "refuted":
            break
    if not findings:
        reason = "it has no relation to check" if task.claimed else "it may be a definition"
        return Judgement(Finding("undecided", reason))
    if (finding := worst(findings)).holds:
        basis = max((found.basis for found in findings), key=[None, *FIRMEST_FIRST].index)
        finding = replace(finding, scope="; ".join(dict.fromkeys(scopes)), basis=basis)
    elif finding.verdict != "refuted":
        finding = replace(finding, basis=None)
    return Judgement(finding, tuple(readings), chain.steps(task.claim.sides, finding))


def _starts_a_definition(attempt: Attempt) -> bool:
    """Whether the left side alone is a function or a symbol that nobody declared."""
    if not definitions_in([attempt.statement]):
        return False
    left = attempt.statement.sides[0]
    alone = Attempt(Statement((left, left), ("=",)), attempt.setting, prove=False)
    if not _run(alone).holds:
        return True
    return len(left) == 1 and bool(
        alone.undeclared_names and alone.link and not alone.link.of_a_model
    )


def _run(attempt: Attempt) -> Finding:
    statement = attempt.statement
    try:
        if len(statement.sides) != 2 or statement.relations[0] not in CHECKABLE:
            for side in statement.sides:
                Attempt(Statement((side, side), ("=",)), attempt.setting, prove=False).run()
            return Finding(
                "undecided", f"{written(statement.row)[:60]} has no relation that can be checked"
            )
        return attempt.run()
    except Unknown as error:
        return Finding("undecided", str(error))
    except Unread as error:
        return Finding("unread", f"line {error.line}: {error}" if error.line else str(error))


def _judged(link: Statement, setting: Setting, task: Task) -> tuple[Finding, Attempt]:
    attempt = Attempt(link, setting)
    if not (finding := _run(attempt)).holds and attempt.link and not attempt.possible_functions:
        finding, attempt = _on_other_readings(finding, attempt)
    if finding.verdict == "refuted":
        finding = _weighed(finding, attempt, task)
    notes = [finding.scope]
    if finding.holds:
        notes += [f"for {tried(attempt.cases)}"] * any(attempt.cases) + [_presumed_ranges(attempt)]
    if chosen := _chosen(attempt):
        notes.append(f"reading {chosen}")
    return replace(finding, scope="; ".join(filter(None, notes))), attempt


def _on_other_readings(failure: Finding, attempt: Attempt) -> tuple[Finding, Attempt]:
    for choices in _other_readings(attempt):
        other = Attempt(attempt.statement, attempt.setting, choices, prove=False)
        try:
            found = other.run()
        except Unread:
            continue
        if found.holds:
            other = Attempt(attempt.statement, attempt.setting, choices)
            return _run(other), other
        is_open = found.verdict == "undecided" and other.link and other.link.is_defined
        if is_open and failure.verdict == "refuted":
            doubt = f"{failure.detail}; but on reading {_chosen(other)}, {found.detail}"
            return Finding("undecided", doubt), attempt
    return failure, attempt


def _presumed_ranges(attempt: Attempt) -> str:
    assert attempt.link is not None
    space = attempt.link.space
    usual = sorted((x for x in attempt.link.undeclared if x.name not in space.hints), key=str)
    kinds = {
        "positive": [x for x in usual if not x.is_integer],
        "positive whole": [x for x in usual if x.is_integer],
    }
    parts = [f"{kind} {', '.join(map(str, names))}" for kind, names in kinds.items() if names]
    return f"for {' and '.join(parts)}" if parts else ""


def _chosen(attempt: Attempt) -> str:
    picks = (options[attempt.choices.get(key, 0)] for key, options in attempt.guesses.items())
    return ", ".join(dict.fromkeys(filter(None, picks)))


def _other_readings(attempt: Attempt) -> list[dict[Hashable, int]]:
    counts = {key: len(options) for key, options in attempt.guesses.items()}
    if prod(counts.values()) > MAX_READINGS:  # each guess alone, and all of them together
        singles = [{key: k} for key, count in counts.items() for k in range(1, count)]
        return [*singles, {key: 1 for key in counts if not isinstance(key, str)}]
    every = product(*map(range, counts.values()))
    return [dict(zip(counts, picks, strict=True)) for picks in every][1:]


def _weighed(finding: Finding, attempt: Attempt, task: Task) -> Finding:
    """A failure on every reading, as a refutation with its correction, or as undecided."""
    link, statement = attempt.link, attempt.statement
    assert link is not None
    if not task.claimed and attempt.setting.notation:  # as in "u(1 - u) = 0, u = 1/2"
        return Finding("undecided", "the formulas of its display may be a system to solve")
    if convention := evidence.another_convention(attempt):
        return Finding("undecided", f"it holds with {convention}, but not as it is usually read")
    cancelled = set() if link.space.reading.of_a_model else attempt.undeclared_names
    names = sorted({x.name for x in link.undeclared} | cancelled)
    doubtful = bool(names) or not task.claimed or caveats.rests_on_a_usual_letter(attempt)
    # A claim says that this is an identity; but chi_n or tau may well be defined elsewhere.
    if task.claimed:
        named = attempt.setting.sentence.names_a_function
        sentence = Wording(all(len(name) == 1 for name in names), names_a_function=named)
        attempt = replace(attempt, setting=replace(attempt.setting, sentence=sentence))
    stands = not doubtful or evidence.identity_was_meant(attempt, finding, False)
    repaired = None
    if stands and not (finding.correction or attempt.in_parts):
        repaired = evidence.repair(attempt, REPAIR_SECONDS)
    elif not stands and evidence.identity_was_meant(attempt, finding, True):
        # Here a repair is evidence and not only a courtesy, so it gets more time.
        repaired = evidence.repair(attempt, 4 * REPAIR_SECONDS)
    if not (stands or repaired):
        unknown = ", ".join(names or sorted(link.space.reading.presumed))
        cause = f"it does not hold as it stands, but nothing is declared about {unknown}"
        return Finding("undecided", f"{cause}, so it may be a definition or an equation to solve")
    if repaired:
        return replace(finding, correction=repaired.latex())
    if finding.correction and not attempt.in_parts:
        start = f"{written(statement.sides[0])} {statement.relations[0]}"
        return replace(finding, correction=f"{start} {finding.correction}{_substitutions(attempt)}")
    return replace(finding, correction=None)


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
