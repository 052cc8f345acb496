"""The verdicts on a manuscript, and the account of its displays."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass

from derive.claims.checks.findings import WORST_FIRST
from derive.claims.reports import formats
from derive.claims.reports.outcomes import Declaration, DisplayStatus, Outcome, Suspect, SymbolMatch
from derive.reading.manuscript.tokens import cell_of
from derive.render.latex.column import Column
from derive.render.result import Result

MOST_ROWS = 8  # that are listed as not checked
STATUSES = {
    "checked": "checked",
    "definition": "definitions",
    "omitted": "left out",
    "unclaimed": "unclaimed",
}


@dataclass(frozen=True, repr=False)
class Report(Result):
    """`latex()` and `markdown()` give the errata; `junit()` and `annotations()` are for CI."""

    claims: tuple[Outcome, ...]
    displays: tuple[DisplayStatus, ...]
    strict: bool = False  # whether a suspect or an unclaimed equation fails the run
    unfinished: tuple[formats.Unfinished, ...] = ()
    suspects: tuple[Suspect, ...] = ()
    declarations: tuple[Declaration, ...] = ()  # those that would unlock the most displays
    in_part: frozenset[str] = frozenset()  # the ids of the passes with a step that is left open
    matches: tuple[SymbolMatch, ...] | None = None  # None where no model was given

    @property
    def passed(self) -> bool:
        """Whether every claim got its expected verdict and, if strict, nothing else is in doubt."""
        is_in_doubt = self._gaps or (self.strict and self.suspects)
        return all(claim.passed for claim in self.claims) and not is_in_doubt

    @property
    def _gaps(self) -> list[tuple[str, int]]:
        displays = self.displays if self.strict else ()
        places = ((display.file, line) for display in displays for line in display.unclaimed_lines)
        suspect = {(one.file, one.lines[0]) for one in self.suspects}
        return [place for place in places if place not in suspect]

    def _shown_suspects(self, verbose: bool = False) -> list[Suspect]:
        """A claim that fails has its own entry."""
        claimed = {claim.id for claim in self.claims}
        suspects = sorted(self.suspects, key=lambda one: not one.close)
        return [s for s in suspects if s.id not in claimed and (s.close or verbose or self.strict)]

    @property
    def coverage(self) -> dict[str, int]:
        counts = Counter(display.status for display in self.displays)
        return {"displays": len(self.displays), **{status: counts[status] for status in STATUSES}}

    def text(self, verbose: bool = False) -> str:
        """Failures, then suspects, then known errata. Passes are counted, unless `verbose`."""
        lines = [line for claim in self.claims if not claim.passed for line in _entry(claim)]
        for suspect in self._shown_suspects(verbose):
            nearness = "" if suspect.close else " [far from holding]"
            lines.append(f"{suspect.file}:{suspect.lines[0]}: suspect: {suspect.id}{nearness}")
            lines += [f"    {line}" for line in suspect.explanation()]
        for claim in (claim for claim in self.claims if claim.passed):
            is_news = claim.verdict == "refuted" or (self.strict and claim.id in self.in_part)
            lines += _entry(claim) if verbose or is_news else []
        claimed = {(claim.file, claim.lines[0]) for claim in self.claims}
        lines += [one.text() for one in self.unfinished if (one.file, one.line) not in claimed]
        suspected = {(one.file, one.lines[0]) for one in self.suspects}
        for display in (d for d in self.displays if verbose or (self.strict and d.unclaimed_lines)):
            for line in display.unclaimed_lines or display.lines[: display.status != "checked"]:
                if (display.file, line) in suspected:
                    continue
                status = "unclaimed" if display.unclaimed_lines else display.status
                lines.append(
                    ": ".join(filter(None, [f"{display.file}:{line}", status, display.reason]))
                )
        lines += [*[""] * bool(lines), *self._matched(), *self._summary(verbose), *self._advice()]
        return formats.printable("\n".join(lines))

    def _matched(self) -> list[str]:
        if not self.matches:
            return [] if self.matches is None else ["No symbol was matched to the model.", ""]
        return ["Matched to the model:", *(f"    {match.text()}" for match in self.matches), ""]

    def _advice(self) -> list[str]:
        keys = [f'{_key(one.name)} = ""' for one in self.declarations]
        width = max(map(len, keys), default=0)
        rows = [
            f"    {key:{width}}  # {_counted(one.displays, 'display')}"
            if one.displays
            else f"    {key}"
            for key, one in zip(keys, self.declarations, strict=True)
        ]
        return [
            "",
            "To check more, say what these are under [notation] in claims.toml:",
            *rows,
        ] * bool(rows)

    def _unchecked_rows(self) -> list[str]:
        """Those that the passes of their neighbours would hide. A close suspect has its entry."""
        shown = {(one.file, one.lines[0]) for one in self.suspects if one.close}
        return [
            f"{display.file}:{line}"
            for display in self.displays
            for line in display.unclaimed_lines
            if display.status == "checked" and (display.file, line) not in shown
        ]

    def _summary(self, verbose: bool = False) -> list[str]:
        verdicts, coverage = Counter(claim.verdict for claim in self.claims), self.coverage
        failed = sum(not claim.passed for claim in self.claims)
        kinds = [f"{verdicts[v]} {v}" for v in reversed(WORST_FIRST) if verdicts[v]]
        names = STATUSES | ({"definition": "definition"} if coverage["definition"] == 1 else {})
        parts = [f"{coverage[status]} {name}" for status, name in names.items() if coverage[status]]
        faults = [f"{_counted(failed, 'claim')} did not get the expected verdict"] * bool(failed)
        faults += [f"{_counted(len(self._gaps), 'equation')} had no claim"] * bool(self._gaps)
        faults += [f"{_counted(len(self.suspects), 'suspect')} remained"] * (
            self.strict and bool(self.suspects)
        )
        hidden = 0 if verbose or self.strict else sum(not one.close for one in self.suspects)
        suspects = _counted(len(self.suspects), "suspect")
        suspects += f" ({hidden} far from holding, which -v shows)" * bool(hidden)
        success = (
            "passed" if self.claims else "nothing was checked; `derive init` starts a claims file"
        )
        partly = f"{len(self.in_part)} in part only, with a step that was not checked or fails"
        partly += " (-v shows which)" * (not (verbose or self.strict))
        rows, close = self._unchecked_rows(), sum(one.close for one in self.suspects)
        places = ", ".join(rows[:MOST_ROWS] + ["... (-v shows all)"] * (len(rows) > MOST_ROWS))
        doubts = [f"{_counted(close, 'suspect')} may be wrong"] * bool(close)
        doubts += [f"{_counted(len(rows), 'row')} went unchecked"] * bool(rows)
        late = f"{_counted(len(self.unfinished), 'equation')} ran out of time"
        if doubts := doubts + [late] * bool(self.unfinished):
            success = "passed" if self.claims else "nothing was decided"
            success += f", but {', and '.join(doubts)}"
        return [
            ": ".join(filter(None, [_counted(len(self.displays), "display"), ", ".join(parts)])),
            *[f"{_counted(len(rows), 'row')} of the checked displays not checked: {places}"]
            * bool(rows),
            ": ".join(filter(None, [_counted(len(self.claims), "claim"), ", ".join(kinds)])),
            *[partly] * bool(self.in_part),
            *[suspects] * bool(self.suspects),
            f"FAILED: {', and '.join(faults)}" if faults else success,
        ]

    def json(self) -> dict[str, object]:
        def placed(entry: dict[str, object]) -> dict[str, object]:
            path, cell = cell_of(str(entry.get("file")))
            return entry | {"file": path, "cell": cell} if cell else entry

        def plain(value: object) -> object:
            if is_dataclass(value):
                return placed({f.name: plain(getattr(value, f.name)) for f in fields(value)})
            return [plain(member) for member in value] if isinstance(value, tuple) else value

        return {
            "passed": self.passed,
            "claims": [plain(claim) for claim in self.claims],
            "suspects": [plain(suspect) for suspect in self.suspects],
            "declarations": [plain(declaration) for declaration in self.declarations],
            "matches": [plain(match) for match in self.matches or ()],
            "unfinished": [placed(equation._asdict()) for equation in self.unfinished],
            "coverage": self.coverage,
            "displays": [plain(display) for display in self.displays],
        }

    def _rows(self) -> Sequence[Sequence[object]]:
        rows: list[Sequence[object]]
        rows = [(c.id, c.file, *c.lines, c.verdict, c.expected, c.detail) for c in self.claims]
        suspects = self._shown_suspects(verbose=True)
        rows += [(s.id, s.file, *s.lines, "suspect", "", s.witness) for s in suspects]
        return [("id", "file", "first line", "last line", "verdict", "expected", "detail"), *rows]

    def _errata(self) -> list[Outcome]:
        return [claim for claim in self.claims if claim.verdict == "refuted"]

    def _latex_body(self, label: str | None, column: Column) -> str:
        return formats.latex_errata(
            self._errata(), label, self.unfinished, self._shown_suspects(), column.room
        )

    def _repr_latex_(self) -> None:
        return None

    def markdown(self) -> str:
        return formats.markdown_errata(self._errata(), self.unfinished, self._shown_suspects())

    def junit(self) -> str:
        return formats.junit(
            self.claims, self._gaps, self.unfinished, self._shown_suspects(True), self.strict
        )

    def annotations(self) -> str:
        """Commands that make GitHub Actions mark each failed claim in the diff."""
        marks = formats.annotations(
            self.claims, self._gaps, self.unfinished, self._shown_suspects(), self.strict
        )
        return "\n".join([*marks, *self._summary()])


def _entry(claim: Outcome) -> list[str]:
    head = f"{claim.file}:{claim.lines[0]}: {claim.headline}: {claim.id}"
    head += f" [{claim.grounds}]" if claim.grounds else ""
    return [head, *(f"    {line}" for line in (*claim.explanation(), *claim.passed_over()))]


def _key(name: str) -> str:
    """In TOML, where a literal string cannot hold a prime."""
    return json.dumps(name) if "'" in name else f"'{name}'"


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"
