"""The verdicts on a manuscript, and the account of its displays."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from derive.claims import formats
from derive.claims.findings import WORST_FIRST, Verdict
from derive.result import Result

_LONGEST_READING = 300
STATUSES = {
    "checked": "checked",
    "definition": "definitions",
    "omitted": "left out",
    "unclaimed": "unclaimed",
}


@dataclass(frozen=True)
class Outcome:
    """What became of one claim."""

    id: str
    label: str | None
    file: str
    lines: tuple[int, int]
    verdict: Verdict
    expected: str
    detail: str
    scope: str  # the values tried and the guesses made; `detail` ends with it too
    printed: tuple[str, ...]  # the statements, in LaTeX with macros expanded
    read_as: tuple[str, ...]  # each link, in the last case tried
    correction: str | None
    note: str | None

    @property
    def passed(self) -> bool:
        return self.verdict in (
            ("refuted",) if self.expected == "refuted" else ("proved", "agrees")
        )

    @property
    def headline(self) -> str:
        if self.expected == "holds":
            return self.verdict
        return (
            f"{self.verdict}, as expected"
            if self.passed
            else f"{self.verdict}, but expected to be refuted"
        )

    def explanation(self) -> list[str]:
        lines = [self.detail]
        for link in self.read_as[-1:] if self.verdict == "refuted" else self.read_as:
            lines.append(
                f"read as: {link[:_LONGEST_READING]}{' ...' * (len(link) > _LONGEST_READING)}"
            )
        return lines + [f"corrected: {self.correction}"] * bool(self.correction)


@dataclass(frozen=True)
class Account:
    """What became of one display."""

    label: str | None
    file: str
    lines: tuple[int, int]
    status: str
    reason: str | None
    unclaimed_lines: tuple[int, ...]  # where its unclaimed equations start


@dataclass(frozen=True, repr=False)
class Report(Result):
    """`latex()` and `markdown()` give the errata; `junit()` and `annotations()` are for CI."""

    claims: tuple[Outcome, ...]
    displays: tuple[Account, ...]

    @property
    def passed(self) -> bool:
        """Whether every claim got its expected verdict."""
        return all(claim.passed for claim in self.claims)

    @property
    def coverage(self) -> dict[str, int]:
        counts = Counter(display.status for display in self.displays)
        return {"displays": len(self.displays), **{status: counts[status] for status in STATUSES}}

    def text(self, verbose: bool = False) -> str:
        lines = []
        for claim in self.claims:
            lines.append(f"{claim.file}:{claim.lines[0]}: {claim.headline}: {claim.id}")
            if verbose or not claim.passed or claim.verdict == "refuted":
                lines += [f"    {line}" for line in claim.explanation()]
            elif claim.scope:
                lines[-1] += f" ({claim.scope})"
        for display in self.displays if verbose else ():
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
        result = f"FAILED: {_counted(failed, 'claim')} did not get the expected verdict"
        return [
            ": ".join(filter(None, [_counted(len(self.displays), "display"), ", ".join(parts)])),
            ": ".join(filter(None, [_counted(len(self.claims), "claim"), ", ".join(kinds)])),
            result
            if failed
            else "passed"
            if self.claims
            else "nothing was checked; `derive init` starts a claims file",
        ]

    def json(self) -> dict[str, Any]:
        def plain(record: Any) -> dict[str, Any]:
            return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(record).items()}

        return {
            "passed": self.passed,
            "claims": [plain(claim) for claim in self.claims],
            "coverage": self.coverage,
            "displays": [plain(display) for display in self.displays],
        }

    def _rows(self) -> Sequence[Sequence[object]]:
        rows = [(c.id, c.file, *c.lines, c.verdict, c.expected, c.detail) for c in self.claims]
        return [("id", "file", "first line", "last line", "verdict", "expected", "detail"), *rows]

    def _errata(self) -> list[Outcome]:
        return [claim for claim in self.claims if claim.verdict == "refuted"]

    def _latex_body(self, label: str | None) -> str:
        return formats.latex_errata(self._errata(), label)

    def _repr_latex_(self) -> None:
        return None

    def markdown(self) -> str:
        return formats.markdown_errata(self._errata())

    def junit(self) -> str:
        return formats.junit(self.claims)

    def annotations(self) -> str:
        """Commands that make GitHub Actions mark each failed claim in the diff."""
        return "\n".join([*formats.annotations(self.claims), *self._summary()])


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"
