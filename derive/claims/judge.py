"""The verdict on one claim: each link of each of its statements, on every reading that it allows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise, product
from math import prod

from derive.claims import evidence
from derive.claims.attempts import CHECKABLE, EQUALS, Attempt, Setting
from derive.claims.domains import Domain, tried
from derive.claims.file import Claim
from derive.claims.findings import Finding, worst
from derive.claims.typed import entry_for
from derive.manuscript.items import Row, Unknown, Unread, walk, written
from derive.manuscript.notation import Entry, printed_definition
from derive.manuscript.statements import Statement

MAX_READINGS = 32
REPAIR_SECONDS = 1.5


@dataclass(frozen=True)
class Task:
    """All that a verdict depends on, as plain data that another process can take."""

    statements: tuple[Statement, ...]
    claim: Claim
    claimed: bool = True  # False where nobody said that this is meant to hold
    symbols: Mapping[str, Domain] = field(default_factory=dict)
    notation: tuple[Mapping[str, str], ...] = ()  # the most specific first
    used: tuple[Statement, ...] = ()
    words: str = ""
    hinted_limit: Row = ()


@dataclass(frozen=True)
class Judgement:
    finding: Finding
    read_as: tuple[str, ...] = ()


def judge(task: Task) -> Judgement:
    readings: list[str] = []
    findings = []
    for link, setting in _links(task):
        finding, attempt = _judged(link, setting, task)
        readings += [attempt.read_as] if attempt.read_as else []
        if not task.claimed and _is_beside_the_point(link, attempt, finding):
            findings.append(None)
            continue
        findings.append(finding)
        if finding.verdict == "refuted":
            break
    decided = [finding for finding in findings if finding]
    if not decided:
        reason = (
            "it has no relation that can be checked" if task.claimed else "it may be a definition"
        )
        return Judgement(Finding("undecided", reason))
    finding = worst(decided)
    if finding.holds:
        scopes = [f.scope for f in decided] + ["unknown sides left out"] * (
            len(decided) < len(findings)
        )
        parts = (part for scope in scopes for part in scope.split("; ") if part)
        finding = replace(finding, scope="; ".join(dict.fromkeys(parts)))
    return Judgement(finding, tuple(readings))


def _is_beside_the_point(link: Statement, attempt: Attempt, finding: Finding) -> bool:
    """Whether a link only names something, as the first of f(x) = a = b does."""
    if finding.holds or finding.verdict in ("refuted", "unread"):
        return False
    return (
        attempt.link is None
        or finding.detail.endswith("function")
        or evidence.is_definition(link, attempt)
    )


def definitions_in(statements: tuple[Statement, ...]) -> list[Entry]:
    entries = []
    for statement in statements:
        if statement.relations and statement.relations[0] in EQUALS:
            left, right = statement.sides[:2][:: -1 if statement.relations[0] == "=:" else 1]
            entries += filter(None, [printed_definition(left, right)])
    return entries


def _entries(tables: tuple[Mapping[str, str], ...]) -> list[Entry]:
    layers = ([entry_for(*pair) for pair in table.items()] for table in tables)
    return [entry for layer in layers for entry in sorted(layer, key=lambda entry: entry.rank)]


def _links(task: Task) -> Iterator[tuple[Statement, Setting]]:
    own, shared = _entries((task.claim.notation,)), _entries(task.notation)
    used = definitions_in(task.used)
    heads = {(e.pattern[0].text, bool(e.pattern[0].sub)) for e in (*own, *shared)}
    local, checked = [], []
    for statement in task.statements:
        # In "S = f(tau), tau = sqrt(t)" the second part is there to explain the first.
        others = {item.bare for s in task.statements if s is not statement for item in walk(s.row)}
        first = statement.sides[0][0] if statement.sides[0] else None
        explains = (
            first in others
            and len(statement.sides) == 2
            and first
            and (first.text, bool(first.sub)) not in heads
        )
        is_new = all(entry.pattern != (first,) for entry in used) or len(statement.sides[0]) == 1
        if explains and is_new and (entries := definitions_in((statement,))):
            local += entries
        else:
            checked.append(statement)
    notation = (*own, *local, *used, *shared)
    setting = Setting(
        notation, {**task.symbols, **task.claim.symbols}, task.claim, task.hinted_limit
    )
    for statement in checked:
        if not CHECKABLE & set(statement.relations):
            # A range of validity on its own is that of the formulas that the claim uses.
            if set(statement.relations) in ({r"\ll"}, {r"\gg"}):
                for formula in task.used:
                    yield from (
                        (link, setting)
                        for link in _pairs(replace(formula, conditions=(statement.row,)), [])
                    )
            elif task.claimed:
                yield statement, setting
            continue
        yield from ((link, setting) for link in _pairs(statement, task.claim.sides))


def _pairs(statement: Statement, sides: list[int]) -> Iterator[Statement]:
    places = [k - 1 for k in sides] or range(len(statement.sides))
    for i, j in pairwise(places):
        between = statement.relations[i:j]
        relation = next((sign for sign in between if sign not in EQUALS), between[0])
        yield replace(
            statement, sides=(statement.sides[i], statement.sides[j]), relations=(relation,)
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
    finding = _run(attempt)
    if finding.verdict == "refuted":
        for choices in _other_readings(attempt):
            other = Attempt(link, setting, choices, prove=False)
            try:
                found = other.run()
            except Unread:
                continue
            if found.holds:
                attempt = Attempt(link, setting, choices)
                finding = _run(attempt)
                break
            if found.verdict == "undecided" and "undefined" not in found.detail:
                finding = Finding(
                    "undecided",
                    f"{finding.detail}; but on reading {_chosen(other)}, {found.detail}",
                )
                break
        else:
            finding = _weighed(finding, attempt, task)
    notes = [f"for {tried(attempt.cases)}"] * (finding.holds and any(attempt.cases))
    if finding.holds and attempt.link and attempt.link.strangers:
        notes += [_presumed_ranges(attempt)]
    if chosen := _chosen(attempt):
        notes.append(f"reading {chosen}")
    return replace(finding, scope="; ".join(filter(None, notes))), attempt


def _presumed_ranges(attempt: Attempt) -> str:
    assert attempt.link is not None
    space = attempt.link.space
    usual = sorted((x for x in attempt.link.strangers if x.name not in space.hints), key=str)
    kinds = {
        "positive": [x for x in usual if not x.is_integer],
        "positive whole": [x for x in usual if x.is_integer],
    }
    parts = [f"{kind} {', '.join(map(str, names))}" for kind, names in kinds.items() if names]
    return f"for {' and '.join(parts)}" if parts else ""


def _chosen(attempt: Attempt) -> str:
    picks = (options[attempt.choices.get(key, 0)] for key, options in attempt.guesses.items())
    return ", ".join(dict.fromkeys(filter(None, picks)))


def _other_readings(attempt: Attempt) -> list[dict]:
    counts = {key: len(options) for key, options in attempt.guesses.items()}
    if prod(counts.values()) > MAX_READINGS:  # each guess alone, and all of them together
        singles = [{key: k} for key, count in counts.items() for k in range(1, count)]
        return [*singles, {key: 1 for key in counts if not isinstance(key, str)}]
    every = product(*map(range, counts.values()))
    return [dict(zip(counts, picks, strict=True)) for picks in every][1:]


def _weighed(finding: Finding, attempt: Attempt, task: Task) -> Finding:
    """A failure on every reading, as a refutation with its correction, or as undecided."""
    link, statement = attempt.link, attempt.statement
    doubtful = evidence.is_doubtful(attempt, task.claimed)
    hopeless = doubtful and evidence.is_definition(statement, attempt)
    # Where a repair is evidence and not only a courtesy, it gets more time.
    needless = (
        hopeless
        or "along" in finding.detail
        or (finding.correction and (finding.evident or not doubtful))
    )
    repaired = (
        None if needless else evidence.repair(attempt, REPAIR_SECONDS * (4 if doubtful else 1))
    )
    words = task.words + " identity" * (
        task.claimed and link is not None and all(len(x.name) == 1 for x in link.strangers)
    )
    if doubtful and not evidence.identity_was_meant(attempt, finding, repaired is not None, words):
        names = ", ".join(sorted(x.name for x in link.strangers)) if link else ""
        cause = (
            f"{names} {'are' if ',' in names else 'is'} not declared"
            if names
            else "its letters are not declared"
        )
        return Finding(
            "undecided",
            f"it does not hold as it stands, but {cause}, so it may be a definition or an equation to solve",
        )
    if repaired:
        return replace(finding, correction=repaired.latex())
    if finding.correction and len(statement.sides) == 2 and "entries" not in finding.detail:
        start = f"{written(statement.sides[0])} {statement.relations[0]}"
        return replace(finding, correction=f"{start} {finding.correction}")
    return finding
