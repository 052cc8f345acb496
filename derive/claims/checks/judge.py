"""The verdict on one claim, from those on each link of its statements."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from derive.claims.checks.attempts import JUDGED, Attempt
from derive.claims.checks.chains import Chain
from derive.claims.checks.evidence import weighed
from derive.claims.checks.findings import FIRMEST_FIRST, Finding, worst
from derive.claims.checks.premises import Premise
from derive.claims.checks.readings import attempted, on_every_reading
from derive.claims.checks.tasks import Task, definitions_in, links_of, pairs_of
from derive.claims.checks.witnesses import difference_in
from derive.claims.reports.outcomes import LinkOutcome
from derive.claims.steps.grounds import Grounds
from derive.claims.steps.printed_step import UNKNOWNS, PrintedStep, leaves_a_step_open
from derive.reading.manuscript.statements import Statement

_Judged = tuple[Statement, Finding, Attempt, bool]  # and whether it counts towards the verdict


@dataclass(frozen=True)
class Judgement:
    finding: Finding
    read_as: tuple[str, ...] = ()
    links: tuple[LinkOutcome, ...] = ()
    failing: LinkOutcome | None = None  # the link that is refuted, or else suspect
    aside: Finding | None = None  # a far suspicion between unknowns, which spoils no other link
    is_partial: bool = False  # whether a step between two formulas was passed over


def judge(task: Task) -> Judgement:
    chain = Chain(task.statements)
    findings, attempts, places = list[Finding](), list[Attempt](), list[LinkOutcome | None]()
    aside, is_partial = None, False
    for link, finding, attempt, counts in (_claimed if task.claimed else _unclaimed)(task):
        if not counts:  # as the first of f(x) = a = b does not
            aside = aside or (finding if finding.suspicion else None)
            is_partial |= leaves_a_step_open(finding)
            chain.pass_over(link, UNKNOWNS if finding.suspicion else finding)
            continue
        attempts.append(attempt)
        findings.append(finding)
        places.append(chain.record(link, finding))
        if finding.verdict == "refuted":
            break
    if not findings:
        obstacle = chain.obstacle or Finding("undecided", "it has no relation to check")
        return Judgement(aside or obstacle)
    finding = worst(sorted(findings, key=lambda found: found.suspicion != "close"))
    failing = (
        places[findings.index(finding)]
        if finding.suspicion or finding.verdict == "refuted"
        else None
    )
    if finding.holds:
        scopes = (scope for found in findings for scope in found.scope.split("; ") if scope)
        note = ["in part only: a step is left open"] * is_partial
        finding = replace(
            finding,
            scope="; ".join([*note, *dict.fromkeys(scopes)]),
            basis=max((found.basis for found in findings), key=[None, *FIRMEST_FIRST].index),
            using=tuple(dict.fromkeys(source for found in findings for source in found.using)),
        )
    elif finding.verdict != "refuted":
        finding = replace(finding, basis=None)
    is_reported = task.claimed or finding.verdict != "undecided"
    readings = tuple(attempt.read_as for attempt in attempts if attempt.link and is_reported)
    links = chain.steps(task.claim.sides, finding)
    return Judgement(finding, readings, links, failing, aside, is_partial)


def _claimed(task: Task) -> Iterator[_Judged]:
    for k, (link, setting) in enumerate(links_of(task)):
        finding, attempt = on_every_reading(link, setting)
        if link.is_premise and not finding.holds:
            doubt = f"what stands before the implication may only be supposed: {finding.detail}"
            yield link, Finding("undecided", doubt), attempt, True
            return
        if finding.verdict == "refuted":
            finding = replace(finding, difference=difference_in(attempt.link))
            finding = weighed(finding, attempt, claimed=True)
        if finding.verdict == "undecided" and not k and _starts_a_definition(attempt):
            advice = "declare it, leave it out with sides, or make this a [[definition]]"
            finding = replace(finding, detail=f"{finding.detail}; {advice}")
        yield link, finding, attempt, True


def _unclaimed(task: Task) -> Iterator[_Judged]:
    for own in task.own:
        steps = _steps(own, Grounds(own, task))
        is_a_derivation = any(step.finding.holds for step in steps)
        for step in steps:
            step.weigh(is_a_derivation)
            found = step.finding
            is_tested = found.holds or found.verdict == "refuted" or bool(found.suspicion)
            yield step.statement, found, step.attempt, is_tested and not step.is_inconclusive


def _steps(own: Premise, grounds: Grounds) -> list[PrintedStep]:
    """Each link of a chain, and one across a side that is unknown."""
    links = pairs_of(own.statement, [])
    steps = {
        k: PrintedStep(link, grounds)
        for k, link in enumerate(links, 1)
        if link.relations[0] in JUDGED
    }
    bridges = [
        PrintedStep(link, grounds)
        for k, step in steps.items()
        if k + 1 in steps and not (step.finding.holds or steps[k + 1].finding.holds)
        if step.has_unknown_side(1) and {"="} == {*own.statement.relations[k - 1 : k + 1]}
        for link in pairs_of(own.statement, [k, k + 2])
    ]
    return [*steps.values(), *bridges]


def _starts_a_definition(attempt: Attempt) -> bool:
    """Whether the left side alone is a function or a symbol that nobody declared."""
    if not definitions_in([attempt.statement]):
        return False
    left = attempt.statement.sides[0]
    alone = Attempt(Statement((left, left), ("=",)), attempt.setting, prove=False)
    if not attempted(alone).holds:
        return True
    return len(left) == 1 and bool(
        alone.undeclared_names and alone.link and not alone.link.of_a_model
    )
