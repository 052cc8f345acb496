"""What became of one claim, and of one display."""

from dataclasses import dataclass

from derive.claims.findings import Verdict

_LONGEST_READING = 300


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
