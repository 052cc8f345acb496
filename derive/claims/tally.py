"""From the judgements on a manuscript's equations to its report."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from derive.claims.checks.evidence import suspected
from derive.claims.checks.findings import Finding, Source
from derive.claims.checks.judge import Judgement
from derive.claims.checks.printed_tables import all_right
from derive.claims.checks.tasks import Task
from derive.claims.file.selection import Target
from derive.claims.reports.formats import Unfinished
from derive.claims.reports.outcomes import Declaration, DisplayStatus, Outcome, Suspect
from derive.claims.reports.report import Report
from derive.claims.runner import Ending
from derive.reading.manuscript.items import Item, Unread

MOST_DECLARATIONS = 5

Statuses = dict[Target, tuple[str, str | None]]  # each with its reason


@dataclass(frozen=True)
class Job:
    id: str
    targets: list[Target]
    task: Task


class Tally:
    """Jobs are entered in the order of print."""

    def __init__(self, targets: Sequence[Target], status: Statuses) -> None:
        self.targets, self.status = targets, status
        self.outcomes: list[Outcome] = []
        self.suspects: list[Suspect] = []
        self.unfinished: list[Unfinished] = []
        self._in_part: set[str] = set()
        self._refuted: set[Source] = set()
        self._used: set[Source] = set()
        self._undecided: dict[Target, set[Source]] = {}

    def enter(self, job: Job, ending: Ending, is_swept: bool) -> None:
        finding, target = ending.finding, job.targets[0]
        if finding.verdict == "refuted":
            self._refuted.update(_sources(job, ending.failing.formula if ending.failing else 0))
            finding = suspected(finding, "close", "nobody claims it") if is_swept else finding
        elif finding.holds and (wrong := self._refuted.intersection(finding.using)):
            doubt = f"it follows from line {min(s.line for s in wrong)}, which is refuted"
            finding = suspected(replace(finding, detail=doubt, scope=""), "far")
        outcome = outcome_of(job, replace(ending, finding=finding))
        is_decided = outcome.verdict in ("proved", "agrees", "refuted")
        if finding.suspicion:
            self.suspects.append(_suspect(outcome, finding))
        elif ending.aside and finding.holds:
            self.suspects.append(_suspect(outcome_of(job, Judgement(ending.aside)), ending.aside))
        if is_swept:
            reason = "it holds, but nobody claims it" if is_decided else outcome.detail
            self.status[target] = "unclaimed", reason
        # A crash fails the run even where nothing is claimed, for it may hide a wrong formula.
        elif job.task.claimed or is_decided or ending.crashed:
            self.outcomes.append(outcome)
            self.status.setdefault(target, ("checked", None))
            self._used.update(outcome.using)
            self._in_part.update([job.id] * (finding.holds and ending.is_partial))
        else:
            is_unread = outcome.verdict == "unread"
            self.status[target] = "unclaimed", "unread: " * is_unread + outcome.detail
        if not (is_decided or job.task.claimed or is_swept or finding.suspicion == "close"):
            self._undecided[target] = {premise.source for premise in job.task.own}
        if not (is_decided or is_swept) and (ending.crashed or ending.ran_out):
            reason = ending.ran_out or outcome.detail
            self.unfinished.append(Unfinished(outcome.file, outcome.lines[0], reason))

    def report(self, strict: bool, wants: Mapping[Target, set[str]]) -> Report:
        blocked: dict[int, set[str]] = {}
        given = set[tuple[str, int]]()  # an equation that later ones are derived from is no suspect
        for target, sources in self._undecided.items():
            if sources & self._used or any(":=" in s.relations for s in target.statements):
                self.status[target] = "definition", None
                given.add((target.equation.file, target.equation.lines[0]))
            elif wants[target] and not target.display.inline:
                blocked.setdefault(id(target.display), wants[target])
        return Report(
            tuple(self.outcomes),
            tuple(self._accounts()),
            strict,
            tuple(self.unfinished),
            tuple(s for s in self.suspects if s.close or (s.file, s.lines[0]) not in given),
            _most_useful(list(blocked.values())),
            frozenset(self._in_part),
        )

    def _accounts(self) -> Iterator[DisplayStatus]:
        """Each display has the weakest status of its equations, unless one is checked."""
        found: dict[int, list[Target]] = {}
        for target in self.targets:
            if not (target.display.inline or target.display.is_table):
                found.setdefault(id(target.display), []).append(target)
        for targets in found.values():
            statuses = [self.status.get(target, ("unclaimed", None)) for target in targets]
            order = ("checked", "unclaimed", "omitted", "definition")
            status, reason = min(statuses, key=lambda pair: order.index(pair[0]))
            display = targets[0].display
            rest = tuple(
                t.equation.lines[0]
                for t, (kind, _) in zip(targets, statuses, strict=True)
                if kind == "unclaimed"
            )
            yield DisplayStatus(targets[0].label, display.file, display.lines, status, reason, rest)


def _sources(job: Job, formula: int) -> list[Source]:
    refuted = job.task.statements[formula - 1 : formula]
    return [premise.source for premise in job.task.own if premise.statement in refuted]


def _most_useful(blocked: list[set[str]]) -> tuple[Declaration, ...]:
    """Greedily, where a display that wants k more declarations counts 1/k for each."""
    chosen: list[Declaration] = []
    while blocked and len(chosen) < MOST_DECLARATIONS:
        worth: dict[str, float] = defaultdict(float)
        for wanted in blocked:
            for name in wanted:
                worth[name] += 1 / len(wanted)
        best = max(sorted(worth), key=worth.__getitem__)
        chosen.append(Declaration(best, blocked.count({best})))
        blocked = [wanted - {best} for wanted in blocked if wanted != {best}]
    while chosen and not chosen[-1].displays:
        chosen.pop()
    return tuple(chosen)


def _suspect(outcome: Outcome, finding: Finding) -> Suspect:
    return Suspect(
        id=outcome.id,
        label=outcome.label,
        file=outcome.file,
        lines=outcome.lines,
        witness=outcome.detail,
        close=finding.suspicion == "close",
        printed=outcome.printed,
        correction=outcome.correction,
        using=outcome.using,
        step=outcome.step,
        difference=outcome.difference,
    )


def outcome_of(job: Job, judgement: Judgement) -> Outcome:
    finding, first = judgement.finding, job.targets[0]
    for target in job.targets:
        if isinstance(target.read, Unread):
            line = target.read.line or target.equation.lines[0]
            finding = Finding("unread", f"line {line}: {target.read}")
    claim = job.task.claim
    if first.display.is_table and finding.holds:
        notes = (note for note in finding.scope.split("; ") if note.startswith("reading"))
        has_margins = any(Item(r"\pm") in statement.row for statement in job.task.statements)
        detail = all_right(len(job.task.statements), bool(claim.runs) or has_margins)
        finding = replace(finding, detail=detail, scope="; ".join(notes))
    return Outcome(
        id=job.id,
        label=claim.equation or first.label,
        file=first.equation.file,
        lines=(first.equation.lines[0], job.targets[-1].equation.lines[1]),
        verdict=finding.verdict,
        expected=claim.expect,
        detail=f"{finding.detail} ({finding.scope})" if finding.scope else finding.detail,
        scope=finding.scope,
        printed=tuple(statement.latex() for statement in job.task.statements),
        read_as=judgement.read_as,
        correction=finding.correction,
        note=claim.note,
        basis=finding.basis,
        links=() if finding.verdict == "unread" else judgement.links,
        using=finding.using,
        step=judgement.failing if len(judgement.links) > 1 else None,
        difference=finding.difference,
    )
