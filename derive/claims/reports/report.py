"""The verdicts on a manuscript, and the account of its displays."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass

from derive.claims.checks.findings import WORST_FIRST
from derive.claims.reports import formats
from derive.claims.reports.outcomes import DisplayStatus, Outcome
from derive.render.latex.column import Column
from derive.render.result import Result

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
    strict: bool = False  # whether an unclaimed equation fails the run
    unfinished: tuple[formats.Unfinished, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether every claim got its expected verdict and, if strict, no equation lacks one."""
        return all(claim.passed for claim in self.claims) and not self._gaps

    @property
    def _gaps(self) -> list[tuple[str, int]]:
        displays = self.displays if self.strict else ()
        return [(display.file, line) for display in displays for line in display.unclaimed_lines]

    @property
    def coverage(self) -> dict[str, int]:
        counts = Counter(display.status for display in self.displays)
        return {"displays": len(self.displays), **{status: counts[status] for status in STATUSES}}

    def text(self, verbose: bool = False) -> str:
        lines = []
        for claim in self.claims:
            lines.append(f"{claim.file}:{claim.lines[0]}: {claim.headline}: {claim.id}")
            lines[-1] += f" [{claim.grounds}]" if claim.grounds else ""
            if verbose or not claim.passed or claim.verdict == "refuted":
                lines += [f"    {line}" for line in claim.explanation()]
            elif claim.scope:
                lines[-1] += f" ({claim.scope})"
            lines += [f"    {line}" for line in claim.passed_over()]
        claimed = {(claim.file, claim.lines[0]) for claim in self.claims}
        lines += [one.text() for one in self.unfinished if (one.file, one.line) not in claimed]
        for display in (d for d in self.displays if verbose or (self.strict and d.unclaimed_lines)):
            for line in display.unclaimed_lines or display.lines[: display.status != "checked"]:
                status = "unclaimed" if display.unclaimed_lines else display.status
                lines.append(
                    ": ".join(filter(None, [f"{display.file}:{line}", status, display.reason]))
                )
        return formats.printable("\n".join([*lines, *[""] * bool(lines), *self._summary()]))

    def _summary(self) -> list[str]:
        verdicts, coverage = Counter(claim.verdict for claim in self.claims), self.coverage
        failed = sum(not claim.passed for claim in self.claims)
        kinds = [f"{verdicts[v]} {v}" for v in reversed(WORST_FIRST) if verdicts[v]]
        names = STATUSES | ({"definition": "definition"} if coverage["definition"] == 1 else {})
        parts = [f"{coverage[status]} {name}" for status, name in names.items() if coverage[status]]
        faults = [f"{_counted(failed, 'claim')} did not get the expected verdict"] * bool(failed)
        faults += [f"{_counted(len(self._gaps), 'equation')} had no claim"] * bool(self._gaps)
        success = (
            "passed" if self.claims else "nothing was checked; `derive init` starts a claims file"
        )
        if self.unfinished:
            late = f"{_counted(len(self.unfinished), 'equation')} ran out of time"
            success = f"{'passed' if self.claims else 'nothing was decided'}, but {late}"
        return [
            ": ".join(filter(None, [_counted(len(self.displays), "display"), ", ".join(parts)])),
            ": ".join(filter(None, [_counted(len(self.claims), "claim"), ", ".join(kinds)])),
            f"FAILED: {', and '.join(faults)}" if faults else success,
        ]

    def json(self) -> dict[str, object]:
        def plain(value: object) -> object:
            if is_dataclass(value):
                return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
            return [plain(member) for member in value] if isinstance(value, tuple) else value

        return {
            "passed": self.passed,
            "claims": [plain(claim) for claim in self.claims],
            "unfinished": [equation._asdict() for equation in self.unfinished],
            "coverage": self.coverage,
            "displays": [plain(display) for display in self.displays],
        }

    def _rows(self) -> Sequence[Sequence[object]]:
        rows = [(c.id, c.file, *c.lines, c.verdict, c.expected, c.detail) for c in self.claims]
        return [("id", "file", "first line", "last line", "verdict", "expected", "detail"), *rows]

    def _errata(self) -> list[Outcome]:
        return [claim for claim in self.claims if claim.verdict == "refuted"]

    def _latex_body(self, label: str | None, column: Column) -> str:
        return formats.latex_errata(self._errata(), label, self.unfinished, column.room)

    def _repr_latex_(self) -> None:
        return None

    def markdown(self) -> str:
        return formats.markdown_errata(self._errata(), self.unfinished)

    def junit(self) -> str:
        return formats.junit(self.claims, self._gaps, self.unfinished)

    def annotations(self) -> str:
        """Commands that make GitHub Actions mark each failed claim in the diff."""
        marks = formats.annotations(self.claims, self._gaps, self.unfinished)
        return "\n".join([*marks, *self._summary()])


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"
