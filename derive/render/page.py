"""Sentences and displays in turn, for a terminal and for LaTeX."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from derive.render.latex import equations
from derive.render.prose import Math, Sentence

Row = tuple[Math, str, Math]

COLUMNS = 96
_RELATIONS = {"=": "=", "~": r"\sim"}


@dataclass(frozen=True)
class _Display:
    rows: Sequence[Row]
    main: bool

    def text(self) -> str:
        margin = max(len(left.text) for left, _, _ in self.rows)
        lines = [
            f"  {left.text:{margin}} {sign} {_broken(right.text, COLUMNS - margin)}"
            for left, sign, right in self.rows
        ]
        return "\n".join(line.replace("\n", "\n" + " " * (margin + 5)) for line in lines)

    def latex(self, label: str | None) -> str:
        rows = [(left.latex, _RELATIONS[sign], right.latex) for left, sign, right in self.rows]
        return equations(rows, label if self.main else None)


@dataclass
class Page:
    """Paragraphs, each a run of sentences and displays. The main display takes the label."""

    paragraphs: list[list[Sentence | _Display]] = field(default_factory=lambda: [[]])

    def paragraph(self) -> None:
        self.paragraphs.append([])

    def say(self, template: str, *values: Any) -> None:
        parts, sentence = self.paragraphs[-1], Sentence(template, *values)
        if parts and isinstance(parts[-1], Sentence):
            sentence = Sentence("{} {}", parts.pop(), sentence)
        parts.append(sentence)

    def display(self, rows: Sequence[Row], main: bool = False) -> None:
        self.paragraphs[-1].append(_Display(rows, main))

    def text(self) -> str:
        def shown(part: Sentence | _Display) -> str:
            return wrapped(part.text()) if isinstance(part, Sentence) else part.text()

        return "\n\n".join("\n".join(map(shown, parts)) for parts in self.paragraphs)

    def latex(self, label: str | None) -> str:
        def shown(part: Sentence | _Display) -> str:
            return part.latex() if isinstance(part, Sentence) else part.latex(label)

        return "\n\n".join("\n".join(map(shown, parts)) for parts in self.paragraphs)


def _broken(formula: str, room: int) -> str:
    """Lines that break before a + or - outside all brackets. Cases have their lines already."""
    if "\n" in formula:
        return formula
    lines, term = [""], ""
    for piece in re.split(r"(?= [-+] )", formula):
        term += piece
        if sum(map(term.count, "([")) == sum(map(term.count, ")]")):
            if lines[-1] and len(lines[-1] + term) > room:
                lines.append("")
            lines[-1], term = lines[-1] + term, ""
    return "\n".join(lines) + term


def wrapped(text: str, indent: str = "") -> str:
    """Lines that break between words, and never at the sign of a relation or a sum."""
    for sign in ("=", "<<", "<", ">", "+", "-", "->", "~"):
        text = text.replace(f" {sign} ", f"\0{sign}\0")
    lines = textwrap.fill(
        text, COLUMNS, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return lines.replace("\0", " ")
