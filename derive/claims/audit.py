"""`check`: from a manuscript and its claims to a report."""

import os
from collections import Counter
from dataclasses import dataclass, replace
from numbers import Integral, Real
from pathlib import Path

from derive.claims.checks.attempts import CHECKABLE
from derive.claims.checks.findings import Finding
from derive.claims.checks.judge import Judgement
from derive.claims.checks.printed_tables import all_right
from derive.claims.checks.sentences import sentence_of
from derive.claims.checks.tasks import Task, definitions_in
from derive.claims.file.schema import Claim, ClaimsFile, read_claims
from derive.claims.file.selection import Index, Target
from derive.claims.reports.formats import Unfinished
from derive.claims.reports.outcomes import DisplayStatus, Outcome
from derive.claims.reports.report import Report
from derive.claims.runner import CLAIM_SECONDS, Ending, judge_all
from derive.errors import InputError, quoted
from derive.reading.manuscript.displays import read_displays
from derive.reading.manuscript.items import Item, Unread
from derive.reading.manuscript.source import repository_of
from derive.reading.manuscript.statements import Statement
from derive.reading.toml import suggestion
from derive.runtime.files import read_text

UNCLAIMED_SECONDS = 15

PathLike = str | os.PathLike[str]


def check(
    manuscript: PathLike,
    claims: PathLike | None = None,
    *,
    inline: bool = False,
    strict: bool = False,
    timeout: float | None = None,
    jobs: int | None = None,
) -> Report:
    """A verdict for each claim about the formulas of a LaTeX manuscript.

    `claims` is a claims file, by default the claims.toml beside the manuscript. With none, what
    stands by itself is checked: in the displays, and with `inline` in the text too. With `strict`,
    an unclaimed equation fails the run. Each claim has `timeout` seconds of processor time, and
    `jobs` of them run at once.
    """
    for name, path in (
        ("manuscript", manuscript),
        ("claims file", "" if claims is None else claims),
    ):
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"the {name} must be given by its path, not {quoted(path)}")
    if timeout is not None and not (isinstance(timeout, Real) and 0 < float(timeout) < 1e6):
        raise InputError(f"the timeout must be a positive number of seconds, not {quoted(timeout)}")
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise InputError(f"the number of jobs must be at least 1, and whole, not {quoted(jobs)}")
    if claims is None and (beside := Path(manuscript).parent / "claims.toml").is_file():
        claims = beside
    audit = Audit(manuscript, claims, inline)
    outcomes, unfinished = [], []
    for job, ending in zip(audit.jobs, audit.endings(audit.jobs, timeout, jobs), strict=True):
        outcome = outcome_of(job, ending)
        is_decided = outcome.verdict in ("proved", "agrees", "refuted")
        # A crash fails the run even where nothing is claimed, for it may hide a wrong formula.
        if job.task.claimed or is_decided or ending.crashed:
            outcomes.append(outcome)
        else:
            audit.status[job.targets[0]] = "unclaimed", outcome.detail
        if not is_decided and (ending.crashed or ending.ran_out):
            reason = ending.ran_out or outcome.detail
            unfinished.append(Unfinished(outcome.file, outcome.lines[0], reason))
    return Report(tuple(outcomes), tuple(audit.accounts()), strict, tuple(unfinished))


@dataclass(frozen=True)
class Job:
    id: str
    targets: list[Target]
    task: Task


class Audit:
    """The work that a manuscript and its claims file ask for."""

    def __init__(self, manuscript: PathLike, claims: PathLike | None, inline: bool = False) -> None:
        self.file = None if claims is None else read_claims(claims)
        self.index = Index(read_displays(manuscript))
        self.status: dict[Target, tuple[str, str | None]] = {}
        self.jobs: list[Job] = []
        self.taken: Counter[str] = Counter()
        if self.file is not None:
            self._plan(self.file)
        is_planned = bool(self.status)  # an empty claims file must not switch the checks off
        for target in self.index.targets:
            wanted = inline if target.display.inline else not is_planned
            if wanted and target not in self.status and not target.display.is_table:
                self._unclaimed(target)

    def _id(self, claim: Claim, target: Target) -> str:
        section = target.display.sections[-1][-1] if target.display.sections else ""
        name = claim.id or claim.equation or target.label
        name = name or (
            ":".join(filter(None, (claim.section or section, claim.left or claim.contains)))
            if claim.place
            else Path(target.place).name
        )
        self.taken[name] += 1
        return name if self.taken[name] == 1 else f"{name}#{self.taken[name]}"

    def _unclaimed(self, target: Target) -> None:
        if isinstance(target.read, Unread):
            self.status[target] = "unclaimed", f"unread: {target.read}"
        elif any(CHECKABLE & set(statement.relations) for statement in target.statements):
            task = Task(
                target.statements,
                Claim(),
                False,
                sentence=sentence_of(target.display, target.equation),
            )
            self.jobs.append(Job(self._id(Claim(), target), [target], task))
            self.status[target] = "checked", None

    def _plan(self, file: ClaimsFile) -> None:
        named: dict[str, list[Target]] = {}
        for scope in file.sections:
            self.index.require_section(scope)
        for status, tables in (
            ("omitted", file.omissions),
            ("definition", file.definitions),
            ("checked", file.claims),
        ):
            for table in tables:
                targets = self.index.select(table)
                rows = targets if table.equation else self.index.with_its_rows(targets[0])
                self.status |= dict.fromkeys(
                    targets if status == "checked" else rows, (status, table.reason)
                )
                if table.id in named:
                    raise table.error(f"the id {quoted(table.id)} is used twice")
                named |= {table.id: rows} if table.id else {}
        for claim in file.claims:
            targets = self.index.select(claim)
            statements = _pointed_at(claim, targets)
            used = [self._used(claim, name, named, targets) for name in claim.using]
            depth = {
                name: k for k, names in enumerate(targets[0].display.sections) for name in names
            }
            scopes = sorted(
                (s for s in file.sections if s.section in depth),
                key=lambda s: -depth[str(s.section)],
            )
            notation = (*(scope.notation for scope in scopes), file.notation)
            task = Task(
                statements,
                claim,
                True,
                file.symbols,
                notation,
                tuple(dict.fromkeys(sum(used, ()))),
                sentence_of(targets[0].display, targets[0].equation),
            )
            self.jobs.append(Job(self._id(claim, targets[0]), targets, task))

    def _used(
        self, claim: Claim, name: str, named: dict[str, list[Target]], own: list[Target]
    ) -> tuple[Statement, ...]:
        targets = named.get(name) or self.index.labelled.get(name)
        if not targets:
            hint = suggestion(name, [*named, *self.index.labelled])
            raise claim.error(f"using names {quoted(name)}, which is no label or id{hint}")
        if not (targets := [target for target in targets if target not in own]):
            raise claim.error(f"a claim cannot use its own equation, {quoted(name)}")
        for target in targets:
            self.status.setdefault(target, ("definition", None))
        statements = tuple(statement for target in targets for statement in target.statements)
        is_range = all(
            not CHECKABLE & set(s.relations) for target in own for s in target.statements
        )
        if statements and not is_range and not definitions_in(statements):
            raise claim.error(
                f"{quoted(name)} defines nothing: its left side is no symbol or function. To "
                "check a solution, claim the equation that it solves, using the solution"
            )
        return statements

    def endings(
        self, jobs: list[Job], timeout: float | None = None, processes: int | None = None
    ) -> list[Ending]:
        seconds = timeout or (CLAIM_SECONDS if self.file else UNCLAIMED_SECONDS)
        return judge_all([job.task for job in jobs], float(seconds), processes)

    def accounts(self) -> list[DisplayStatus]:
        """Each display has the weakest status of its equations, unless one is checked."""
        found: dict[int, list[Target]] = {}
        for target in self.index.targets:
            if not (target.display.inline or target.display.is_table):
                found.setdefault(id(target.display), []).append(target)
        accounts = []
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
            accounts.append(
                DisplayStatus(targets[0].label, display.file, display.lines, status, reason, rest)
            )
        return accounts


def _pointed_at(claim: Claim, targets: list[Target]) -> tuple[Statement, ...]:
    statements = tuple(statement for target in targets for statement in target.statements)
    if claim.sides and statements and any(len(s.sides) < claim.sides[-1] for s in statements):
        raise claim.error(f"the equation at {targets[0].place} has no side {claim.sides[-1]}")
    return statements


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
    )


def manuscript_of(claims: Path) -> Path:
    """The manuscript that a claims file names, or else the only one beside it."""
    if (name := read_claims(claims).manuscript) is not None:
        path = claims.parent / name
        if not path.resolve().is_relative_to(repository_of(claims)):
            raise InputError(f"{claims}: the manuscript lies outside its repository or folder")
        return path
    files = sorted(claims.parent.glob("*.tex"))
    whole = [path for path in files if r"\documentclass" in read_text(path)] or files
    if len(whole) != 1:
        raise InputError(
            f'{claims}: name the manuscript, with a first line manuscript = "paper.tex"'
        )
    return whole[0]
