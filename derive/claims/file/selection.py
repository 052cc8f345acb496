"""Which equation a claim points at. It must be exactly one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from derive.claims.file.schema import Claim
from derive.errors import quoted
from derive.reading.manuscript.displays import Display
from derive.reading.manuscript.items import Row, Unread, walk
from derive.reading.manuscript.lines import Equation
from derive.reading.manuscript.rows import row_of
from derive.reading.manuscript.statements import Statement, statements_in
from derive.reading.manuscript.vocabulary import RELATIONS, SPELLINGS
from derive.reading.toml import suggestion


@dataclass(frozen=True, eq=False)
class Target:
    """An equation in its display."""

    display: Display
    equation: Equation

    @cached_property
    def read(self) -> tuple[Statement, ...] | Unread:
        try:
            return tuple(statements_in(row_of(self.equation.tokens)))
        except Unread as error:
            return error

    @property
    def statements(self) -> tuple[Statement, ...]:
        return () if isinstance(self.read, Unread) else self.read

    @property
    def label(self) -> str | None:
        return self.equation.labels[0] if self.equation.labels else None

    @property
    def place(self) -> str:
        return f"{self.equation.file}:{self.equation.lines[0]}"

    @cached_property
    def lefts(self) -> list[Row]:
        if not isinstance(self.read, Unread):
            return [statement.sides[0] for statement in self.read]
        tokens = [token for token in self.equation.tokens if token.text != "&"]
        signs = (
            k
            for k, token in enumerate(tokens)
            if SPELLINGS.get(token.text, token.text) in RELATIONS
        )
        try:
            return [row_of(tokens[: next(signs, 0)])]
        except Unread:
            return []

    def is_in(self, section: str) -> bool:
        return any(section in names for names in self.display.sections)

    def contains(self, part: Row) -> bool:
        whole = [row for s in self.statements for row in (s.row, *s.conditions)]
        inner = (
            r for row in whole for item in walk(row) for r in (*item.parts, item.sub, item.sup)
        )
        runs = (row[k : k + len(part)] for row in (*whole, *inner) for k in range(len(row)))
        return any(part in (run, (*run[:-1], run[-1].bare)) for run in runs)


class Index:
    """The equations of a manuscript, to be looked up."""

    def __init__(self, displays: list[Display]) -> None:
        self.targets = [Target(d, equation) for d in displays for equation in d.equations]
        self.labelled: dict[str, list[Target]] = {}
        for target in self.targets:
            for label in target.equation.labels + target.equation.borrowed_labels:
                self.labelled.setdefault(label, []).append(target)
        self.sections = {name for d in displays for names in d.sections for name in names}

    def require_section(self, claim: Claim) -> None:
        if claim.section is not None and claim.section not in self.sections:
            hint = suggestion(claim.section, self.sections)
            raise claim.error(
                f"no section with formulas has the label or title {quoted(claim.section)}{hint}"
            )

    def matches(self, claim: Claim) -> list[Target]:
        found = self.targets if claim.equation is None else self.labelled.get(claim.equation, [])
        left, part = (row_of(text or "") for text in (claim.left, claim.contains))
        return [
            target
            for target in found
            if target.display.inline == claim.inline
            and (claim.section is None or target.is_in(claim.section))
            and (not left or left in target.lefts)
            and (not part or target.contains(part))
        ]

    def select(self, claim: Claim) -> list[Target]:
        """One equation, or all those that share a number or a `subequations`."""
        self.require_section(claim)
        if claim.equation is not None and claim.equation not in self.labelled:
            hint = suggestion(claim.equation, self.labelled)
            raise claim.error(f"no equation has the label {quoted(claim.equation)}{hint}")
        found = self.matches(claim)
        if claim.nth is not None:
            found = found[claim.nth - 1 : claim.nth]
        if not found:
            raise claim.error(f"no equation matches {', '.join(_pointer(claim))}")
        share_a_number = claim.equation and all(t.display is found[0].display for t in found)
        if len(found) > 1 and not (
            share_a_number or all(claim.equation in t.display.shared_labels for t in found)
        ):
            places = ", ".join(target.place for target in found[:5])
            advice = "tell them apart with section, left, contains or nth"
            raise claim.error(f"{len(found)} equations match ({places}); {advice}")
        return found

    def with_its_rows(self, target: Target) -> list[Target]:
        """An equation without a label stands for all such rows of its display."""
        if target.label:
            return [target]
        return [t for t in self.targets if t.display is target.display and not t.label]


def _pointer(claim: Claim) -> Iterator[str]:
    for key in ("equation", "section", "left", "contains", "nth"):
        if (value := getattr(claim, key)) is not None:
            yield f"{key} = '{value}'" if isinstance(value, str) else f"{key} = {value}"
