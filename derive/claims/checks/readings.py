"""One link on every reading that its print allows."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import product
from math import prod

from derive.claims.checks.attempts import JUDGED, Attempt, Setting
from derive.claims.checks.findings import Finding
from derive.claims.file.domains import tried
from derive.reading.manuscript.items import Unknown, Unread, written
from derive.reading.manuscript.statements import Statement

MAX_READINGS = 32
OPAQUE_READINGS = 2


def attempted(attempt: Attempt) -> Finding:
    statement = attempt.statement
    try:
        if len(statement.sides) != 2 or statement.relations[0] not in JUDGED:
            for side in statement.sides:
                Attempt(Statement((side, side), ("=",)), attempt.setting, prove=False).run()
            return Finding(
                "undecided", f"{written(statement.row)[:60]} has no relation that can be checked"
            )
        return attempt.run()
    except Unread as error:
        return not_understood(error)


def not_understood(error: Unread) -> Finding:
    if isinstance(error, Unknown):
        return Finding("undecided", str(error))
    return Finding("unread", f"line {error.line}: {error}" if error.line else str(error))


def on_every_reading(link: Statement, setting: Setting) -> tuple[Finding, Attempt]:
    attempt = Attempt(link, setting)
    if (
        not (finding := attempted(attempt)).holds
        and attempt.link
        and not attempt.possible_functions
    ):
        finding, attempt = _on_other_readings(finding, attempt)
    return with_its_scope(finding, attempt), attempt


def with_its_scope(finding: Finding, attempt: Attempt) -> Finding:
    notes = [finding.scope]
    if finding.holds:
        notes += [f"for {tried(attempt.cases)}"] * any(attempt.cases) + [_presumed_ranges(attempt)]
    if chosen := _chosen(attempt):
        notes.append(f"reading {chosen}")
    return replace(finding, scope="; ".join(filter(None, notes)))


def _on_other_readings(failure: Finding, attempt: Attempt) -> tuple[Finding, Attempt]:
    is_opaque = attempt.link and attempt.link.opaque  # then it is never refuted on a guess
    for choices in other_readings(attempt)[: OPAQUE_READINGS if is_opaque else None]:
        other = Attempt(attempt.statement, attempt.setting, choices, prove=False)
        try:
            found = other.run()
        except Unread:
            continue
        if found.holds:
            other = Attempt(attempt.statement, attempt.setting, choices)
            return attempted(other), other
        is_open = found.verdict == "undecided" and other.link and other.link.is_defined
        if is_open and failure.verdict == "refuted":
            doubt = f"{failure.detail}; but on reading {_chosen(other)}, {found.detail}"
            return Finding("undecided", doubt), attempt
    return failure, attempt


def _presumed_ranges(attempt: Attempt) -> str:
    assert attempt.link is not None
    space = attempt.link.space
    stated = space.hints.keys() - attempt.counts
    usual = sorted((x for x in attempt.link.undeclared if x.name not in stated), key=str)
    signed = sorted(
        (x for x in attempt.link.undeclared if x.name in attempt.setting.signs), key=str
    )
    kinds = {
        "positive": [x for x in usual if x.is_positive and not x.is_integer],
        "positive whole": [x for x in usual if x.is_integer],
        "negative": [x for x in signed if x.is_negative],
    }
    parts = [f"{kind} {', '.join(map(str, names))}" for kind, names in kinds.items() if names]
    return f"for {' and '.join(parts)}" if parts else ""


def _chosen(attempt: Attempt) -> str:
    picks = (options[attempt.choices.get(key, 0)] for key, options in attempt.guesses.items())
    return ", ".join(dict.fromkeys(filter(None, picks)))


def other_readings(attempt: Attempt) -> list[dict[Hashable, int]]:
    counts = {key: len(options) for key, options in attempt.guesses.items()}
    if prod(counts.values()) > MAX_READINGS:  # each guess alone, and all of them together
        singles = [{key: k} for key, count in counts.items() for k in range(1, count)]
        return [*singles, {key: 1 for key in counts if not isinstance(key, str)}]
    every = product(*map(range, counts.values()))
    return [dict(zip(counts, picks, strict=True)) for picks in every][1:]
