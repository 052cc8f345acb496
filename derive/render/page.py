r"""What a result holds, and how that looks in a terminal and in LaTeX.

>>> x, y = sympy.symbols("x y")
>>> page = Page()
>>> page.say("The area is")
>>> page.display([(y, "=", x**2)])
>>> page.where([(x, "≈", Math.decimal("1.5"))])
>>> print(page.text())
The area is
  y = x^2
where
  x = 1.5

A page that opens with its formula, as a series does, is set tighter in a terminal: the formula
stands flush left, and its definitions begin beside the word "where".
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy

from derive.render.latex import equations
from derive.render.latex.tabular import captioned
from derive.render.line_breaks import COLUMNS, LINE_WIDTH, Piece, filled, wrapped
from derive.render.prose import SIGNS, Math, Phrase, Printable, Sentence

DisplayRow = tuple[Printable, str, Printable]  # two sides, and one of the `SIGNS` between them

_HANG = "    "


class Page:
    """Paragraphs of blocks. The main display, or the table, takes the label."""

    def __init__(self) -> None:
        self._paragraphs: list[list[_Block]] = [[]]
        self._status: str | None = None

    def paragraph(self) -> None:
        self._paragraphs.append([])

    def say(self, template: str, *values: Phrase) -> None:
        """A sentence that runs on from the one before."""
        blocks, sentence = self._paragraphs[-1], Sentence(template, *values)
        if blocks and isinstance(last := blocks[-1], _Prose):
            last.sentence = Sentence("{} {}", last.sentence, sentence)
        else:
            blocks.append(_Prose(sentence))

    def display(self, rows: Iterable[DisplayRow], main: bool = False) -> None:
        """Equations, one under the other. Without any, nothing is shown."""
        if written := _written(rows):
            self._add(_Display(written, main, tight=not self._paragraphs[0]))

    def where(self, rows: Iterable[DisplayRow]) -> None:
        """The definitions of the names in the display before."""
        if written := _written(rows):
            tight = isinstance(self._paragraphs[0][0], _Display)
            self._add(_Where(written, False, tight))

    def remarks(self, sentences: Sequence[Sentence]) -> None:
        """Sentences that each start a line."""
        if sentences:
            self._add(_Remarks(sentences))

    def aside(self, words: str) -> None:
        """A remark for whoever runs the command, which is not for print."""
        self._add(_Aside([Sentence("{}", words)]))

    def status(self, words: str) -> None:
        """How far the result can be trusted. In LaTeX it is a comment above all else."""
        self.aside(words)
        self._status = words

    def table(
        self, caption: str, rows: Sequence[Sequence[str]], header: Sequence[str] | None = None
    ) -> None:
        """The first row names the columns. In LaTeX, `header` may stand for it."""
        self._add(_Grid(caption, rows, header))

    def text(self, columns: int = COLUMNS) -> str:
        return _joined([block.text(columns) for block in blocks] for blocks in self._paragraphs)

    def latex(self, label: str | None = None, width: float = LINE_WIDTH) -> str:
        """For lines that are `width` em wide."""
        body = _joined([b.latex(label, width) for b in blocks] for blocks in self._paragraphs)
        return f"% {self._status}\n{body}" if self._status else body

    def _add(self, block: "_Block") -> None:
        self._paragraphs[-1].append(block)


def _joined(paragraphs: Iterable[list[str]]) -> str:
    return "\n\n".join("\n".join(filter(None, blocks)) for blocks in paragraphs)


def _written(rows: Iterable[DisplayRow]) -> list[tuple[Math, Math, Math]]:
    def side(formula: Math | sympy.Basic) -> Math:
        return formula if isinstance(formula, Math) else Math.of(formula)

    return [(side(left), SIGNS[sign], side(right)) for left, sign, right in rows]


class _Block(ABC):
    @abstractmethod
    def text(self, columns: int) -> str: ...

    @abstractmethod
    def latex(self, label: str | None, width: float) -> str: ...


@dataclass
class _Prose(_Block):
    sentence: Sentence

    def text(self, columns: int) -> str:
        return wrapped(self.sentence.text(), columns)

    def latex(self, label: str | None, width: float) -> str:
        return self.sentence.latex()


@dataclass
class _Remarks(_Block):
    sentences: Sequence[Sentence]

    def text(self, columns: int) -> str:
        return "\n".join(wrapped(sentence.text(), columns, _HANG) for sentence in self.sentences)

    def latex(self, label: str | None, width: float) -> str:
        return "\n\n".join(sentence.latex() for sentence in self.sentences)


class _Aside(_Remarks):
    def latex(self, label: str | None, width: float) -> str:
        return ""


@dataclass
class _Display(_Block):
    rows: Sequence[tuple[Math, Math, Math]]
    main: bool
    tight: bool

    def text(self, columns: int) -> str:
        margin = max(len(left.text) for left, _, _ in self.rows)
        lines = []
        for left, sign, right in self.rows:
            start = f"{left.text} {sign.text} "
            if not self.tight:
                start = f"  {left.text:{margin}} {sign.text} "
            if "\n" in right.text:  # cases have their lines already
                lines.append(start + right.text.replace("\n", "\n" + " " * len(start)))
                continue
            lead = _HANG if self.tight else " " * (len(start) + 1)
            first, *rest = right.terms()
            lines += filled([Piece(start + first), *(Piece(t, lead, " ") for t in rest)], columns)
        return "\n".join(lines)

    def latex(self, label: str | None, width: float) -> str:
        rows = [(left.latex, sign.latex, right.latex) for left, sign, right in self.rows]
        return equations(rows, label if self.main else None, width)


class _Where(_Display):
    def text(self, columns: int) -> str:
        if not self.tight:
            return f"where\n{super().text(columns)}"
        beside = len("where ")
        return "where " + super().text(columns - beside).replace("\n", "\n" + " " * beside)

    def latex(self, label: str | None, width: float) -> str:
        return f"where\n{super().latex(label, width)}"


@dataclass
class _Grid(_Block):
    caption: str
    rows: Sequence[Sequence[str]]
    header: Sequence[str] | None

    def text(self, columns: int) -> str:
        """Nothing is broken, so that a program can count the lines and split them."""
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in self.rows)
        return "\n".join([self.caption, *lines])

    def latex(self, label: str | None, width: float) -> str:
        return captioned(self.caption, self.rows, self.header, label, width)
