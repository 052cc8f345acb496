"""What a check found."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import sympy

Verdict = Literal["proved", "agrees", "refuted", "undecided", "unread"]
Footing = Literal["identity", "bounded series", "formal series", "numbers"]
FIRMEST_FIRST: tuple[Footing, ...] = get_args(Footing)
WORST_FIRST: tuple[Verdict, ...] = ("refuted", "unread", "undecided", "agrees", "proved")
Assignment = Mapping[str, int] | Mapping[sympy.Symbol, sympy.Expr]


@dataclass(frozen=True)
class Source:
    """A formula of the paper that a verdict on another rests on."""

    file: str
    line: int
    formula: str  # in LaTeX


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    detail: str
    correction: str | None = None  # in LaTeX
    evident: bool = False  # whether the failure itself shows that an identity was meant
    scope: str = ""  # which values were tried, and which guesses were made
    basis: Footing | None = None  # what the verdict rests on
    using: tuple[Source, ...] = ()
    difference: str | None = None  # of the sides, where they differ by something short
    # Of an undecided formula that fails as an identity: whether it is close to holding.
    suspicion: Literal["close", "far"] | None = None

    @property
    def holds(self) -> bool:
        return self.verdict in ("proved", "agrees")


def worst(findings: Iterable[Finding]) -> Finding:
    """The weakest of some findings. It asks for no more once one is a refutation."""
    seen = []
    for finding in findings:
        seen.append(finding)
        if finding.verdict == "refuted":
            break
    return min(seen, key=lambda finding: WORST_FIRST.index(finding.verdict))


def listed(values: Assignment) -> str:
    return ", ".join(f"{getattr(name, 'name', name)} = {value}" for name, value in values.items())


def at(point: Assignment) -> str:
    return f"at {listed(point)} " if point else ""


def in_case(whole: Mapping[str, int]) -> str:
    return f"for {listed(whole)}, " if whole else ""
