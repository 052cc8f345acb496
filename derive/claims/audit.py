"""`check`: from a manuscript and its claims to a report."""

import os
from collections import Counter
from dataclasses import replace
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path

from derive.claims.checks.attempts import JUDGED
from derive.claims.checks.sentences import sentence_of
from derive.claims.checks.tasks import Task, defines_something
from derive.claims.file.conditions import typed_limit
from derive.claims.file.schema import Claim, ClaimsFile, read_claims
from derive.claims.file.selection import Index, Target
from derive.claims.matching.given_model import calls_the_model
from derive.claims.matching.matched_paper import MatchedPaper, combined
from derive.claims.reports.report import Report
from derive.claims.runner import CLAIM_SECONDS, Ending, judge_all
from derive.claims.steps.paper import Paper
from derive.claims.tally import Job, Statuses, Tally
from derive.errors import InputError, quoted
from derive.process.model import Process
from derive.reading.manuscript.displays import read_displays
from derive.reading.manuscript.items import Unread
from derive.reading.manuscript.source import repository_of
from derive.reading.manuscript.statements import Statement
from derive.reading.toml import suggestion
from derive.runtime.files import read_text

UNCLAIMED_SECONDS = 15

_DIRECTED = {"skip": "omitted", "solve": "omitted", "define": "definition"}
PathLike = str | os.PathLike[str]


def check(
    manuscript: PathLike,
    claims: PathLike | None = None,
    *,
    model: Process | PathLike | None = None,
    inline: bool = False,
    strict: bool = False,
    timeout: float | None = None,
    jobs: int | None = None,
) -> Report:
    """A verdict for each claim about the formulas of a LaTeX manuscript.

    `claims` is a claims file, by default the claims.toml beside the manuscript. With none, each
    display is checked with the paper's own definitions, and with `inline` the text. With `strict`,
    a suspect or an unclaimed equation fails the run. Each claim has `timeout` seconds of processor
    time, and `jobs` of them run at once. With a `model`, or its file, the paper's symbols are
    matched to its quantities, and their formulas are checked against it.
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
    audit = Audit(manuscript, claims, inline, model)
    jobs_to_do = [*audit.jobs, *audit.sweep]
    return audit.report(jobs_to_do, audit.endings(jobs_to_do, timeout, jobs), strict)


class Audit:
    """The work that a manuscript and its claims file ask for."""

    def __init__(
        self,
        manuscript: PathLike,
        claims: PathLike | None,
        inline: bool = False,
        model: Process | PathLike | None = None,
    ) -> None:
        self.file = None if claims is None else read_claims(claims)
        self.index = Index(read_displays(manuscript))
        self.inline = inline
        if model is None and claims and self.file and self.file.model is not None:
            model = _beside(Path(claims), self.file.model, "model")
        self.matched = None if model is None else self._matched(read_model(model))
        self.status: Statuses = {}
        self.jobs: list[Job] = []
        self.sweep: list[Job] = []  # beside claims, the other displays can only be suspects
        self.taken: Counter[str] = Counter()
        if self.file is not None:
            self._plan(self.file)
        is_planned = bool(self.status)  # an empty claims file must not switch the checks off
        for target in self.index.targets:
            is_wanted = inline or not target.display.inline
            if is_wanted and target not in self.status and not target.display.is_table:
                self._unclaimed(target, is_swept=is_planned and not target.display.inline)

    @cached_property
    def paper(self) -> Paper:
        return Paper(self.index.targets, self.inline)

    def _matched(self, process: Process) -> MatchedPaper:
        notation, symbols = (self.file.notation, self.file.symbols) if self.file else ({}, {})
        return MatchedPaper(self.index.targets, process, notation, symbols)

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

    def _unclaimed(self, target: Target, is_swept: bool) -> None:
        directives = target.display.directives
        if directive := next((word for word in _DIRECTED if word in directives), None):
            self.status[target] = _DIRECTED[directive], f"% derive: {directive}"
        elif isinstance(target.read, Unread):
            self.status[target] = "unclaimed", f"unread: {target.read}"
        elif any(JUDGED & set(statement.relations) for statement in target.statements):
            task = replace(
                self._task(_with_its_limit(Claim(), target), [target]),
                claimed=False,
                own=self.paper.own[target],
                premises=self.paper.bearing_on[target],
            )
            (self.sweep if is_swept else self.jobs).append(
                Job(self._id(Claim(), target), [target], task)
            )

    def _task(self, claim: Claim, targets: list[Target], used: tuple[Statement, ...] = ()) -> Task:
        first, statements = targets[0], _pointed_at(claim, targets)
        sentence = sentence_of(first.display, first.equation)
        if (file := self.file) is None:
            return Task(statements, claim, sentence=sentence)
        depth = {name: k for k, names in enumerate(first.display.sections) for name in names}
        scopes = sorted(
            (s for s in file.sections if s.section in depth), key=lambda s: -depth[str(s.section)]
        )
        notation = (*(scope.notation for scope in scopes), file.notation)
        symbols = file.symbols
        if self.matched and claim.place:
            notation += (self.matched.given.notation,)
            symbols = self.matched.given.symbols
        elif self.matched:  # what nobody claims may hold in one regime, which matching looks for
            notation = tuple(
                {k: v for k, v in n.items() if not calls_the_model(v)} for n in notation
            )
        return Task(statements, claim, True, symbols, notation, used, sentence)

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
            used = [self._used(claim, name, named, targets) for name in claim.using]
            statements = tuple(dict.fromkeys(sum(used, ())))
            task = self._task(_with_its_limit(claim, targets[0]), targets, statements)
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
        claimed = [statement for target in own for statement in target.statements]
        is_range = all(not JUDGED & set(statement.relations) for statement in claimed)
        if statements and not is_range and not defines_something(statements, claimed):
            if statements[0].relations[:1] in ((r"\approx",), (r"\sim",)):
                raise claim.error(
                    f"{quoted(name)} is an approximation, which only a leading order may use, "
                    "and only as a factor"
                )
            raise claim.error(
                f"{quoted(name)} defines nothing: its left side is no symbol or function. To "
                "check a solution, claim the equation that it solves, using the solution"
            )
        return statements

    def endings(
        self, jobs: list[Job], timeout: float | None = None, processes: int | None = None
    ) -> list[Ending]:
        seconds = timeout or (CLAIM_SECONDS if self.file else UNCLAIMED_SECONDS)
        endings = judge_all([job.task for job in jobs], float(seconds), processes)
        if self.matched is None:
            return endings
        unclaimed = {id(job): job.targets[0] for job in jobs if not job.task.claimed}
        found = self.matched.endings([*unclaimed.values()])
        return [
            combined(ending, found.get(job.targets[0]) if id(job) in unclaimed else None)
            for job, ending in zip(jobs, endings, strict=True)
        ]

    def report(self, jobs: list[Job], endings: list[Ending], strict: bool = False) -> Report:
        tally = Tally(self.index.targets, dict(self.status))
        swept = {id(job) for job in self.sweep}
        for job, ending in zip(jobs, endings, strict=True):
            tally.enter(job, ending, is_swept=id(job) in swept)
        unclaimed = [job.targets[0] for job in jobs if not job.task.claimed]
        matches = self.matched.matches if self.matched else None
        known = {x for match in matches or () for x in (match.name, match.name.partition("(")[0])}
        wants = {target: self.paper.wants(target) - known for target in unclaimed}
        return replace(tally.report(strict, wants), matches=matches)


def _with_its_limit(claim: Claim, target: Target) -> Claim:
    """With that of a comment such as `% derive: limit t -> oo`, unless it has its own."""
    for directive in target.display.directives:
        word, _, limit = directive.partition(" ")
        if word == "limit" and not claim.limit:
            try:
                typed_limit(limit)
            except (InputError, Unread) as error:
                raise InputError(f"{target.place}: {error}") from None
            return replace(claim, limit=limit)
    return claim


def _pointed_at(claim: Claim, targets: list[Target]) -> tuple[Statement, ...]:
    statements = tuple(statement for target in targets for statement in target.statements)
    if claim.sides and statements and any(len(s.sides) < claim.sides[-1] for s in statements):
        raise claim.error(f"the equation at {targets[0].place} has no side {claim.sides[-1]}")
    return statements


def read_model(model: Process | PathLike) -> Process:
    if not isinstance(model, Process | str | os.PathLike):
        raise InputError(
            f"the model must be a process or the path of its file, not {quoted(model)}"
        )
    return model if isinstance(model, Process) else Process.read(model)


def _beside(claims: Path, name: str, what: str) -> Path:
    path = claims.parent / name
    if not path.resolve().is_relative_to(repository_of(claims)):
        raise InputError(f"{claims}: the {what} lies outside its repository or folder")
    return path


def manuscript_of(claims: Path) -> Path:
    """The manuscript that a claims file names, or else the only one beside it."""
    if (name := read_claims(claims).manuscript) is not None:
        return _beside(claims, name, "manuscript")
    files = sorted(claims.parent.glob("*.tex"))
    whole = [path for path in files if r"\documentclass" in read_text(path)] or files
    if len(whole) != 1:
        raise InputError(
            f'{claims}: name the manuscript, with a first line manuscript = "paper.tex"'
        )
    return whole[0]
