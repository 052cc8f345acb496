r"""What a result holds, and how that looks in a terminal and in LaTeX.

>>> from sympy.abc import x, y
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

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from derive.render.latex import equations
from derive.render.latex.column import WHOLE_PAGE, Column
from derive.render.latex.tabular import Cells, captioned
from derive.render.line_breaks import COLUMNS, Piece, filled, wrapped
from derive.render.prose import SIGNS, Math, Phrase, Printable, Sentence

DisplayRow = tuple[Printable, str, Printable]  # two sides, and one of the `SIGNS` between them
_WrittenRows = list[tuple[Math, Math, Math]]

_HANG = "    "


class _Block(NamedTuple):
    text: Callable[[int], str]  # for so many columns
    latex: Callable[[str | None, Column], str]  # for a label


class Page:
    """Paragraphs of blocks. The main display, or the table, takes the label."""

    def __init__(self) -> None:
        self._paragraphs: list[list[_Block | Sentence]] = [[]]
        self._is_tight = False
        self._comment = ""

    def paragraph(self) -> None:
        self._paragraphs.append([])

    def say(self, template: str, *values: Phrase) -> None:
        """A sentence that runs on from the one before."""
        blocks, sentence = self._paragraphs[-1], Sentence(template, *values)
        if blocks and isinstance(last := blocks[-1], Sentence):
            blocks[-1] = Sentence("{} {}", last, sentence)
        else:
            blocks.append(sentence)

    def display(self, rows: Iterable[DisplayRow], main: bool = False) -> None:
        """Equations, one under the other. Without any, nothing is shown."""
        if written := _written(rows):
            self._is_tight |= not self._paragraphs[0]
            self._add(
                partial(_display_text, written, self._is_tight),
                lambda label, column: _display_latex(written, label if main else None, column),
            )

    def where(self, rows: Iterable[DisplayRow]) -> None:
        """The definitions of the names in the display before."""
        if written := _written(rows):
            self._add(
                partial(_where_text, written, self._is_tight),
                lambda _, column: f"where\n{_display_latex(written, None, column)}",
            )

    def remarks(self, sentences: Sequence[Sentence]) -> None:
        """Sentences that each start a line."""
        self._add(
            lambda columns: "\n".join(wrapped(s.text(), columns, _HANG) for s in sentences),
            lambda _, column: _remarks_latex([s.latex(column) for s in sentences]),
        )

    def aside(self, words: str) -> None:
        """A remark for whoever runs the command, which is not for print."""
        self._add(partial(wrapped, words, indent=_HANG), lambda *_: "")

    def status(self, words: str) -> None:
        """How far the result can be trusted. In LaTeX it is a comment above all else."""
        self.aside(words)
        self._comment = f"% {words}\n"

    def table(self, caption: str, rows: Cells, header: Sequence[str] | None = None) -> None:
        """The first row names the columns. In LaTeX, `header` may stand for it."""
        self._add(lambda _: _table_text(caption, rows), partial(captioned, caption, rows, header))

    def text(self, columns: int = COLUMNS) -> str:
        return self._joined(
            lambda b: wrapped(b.text(), columns) if isinstance(b, Sentence) else b.text(columns)
        )

    def latex(self, label: str | None = None, column: Column = WHOLE_PAGE) -> str:
        body = self._joined(
            lambda b: b.latex(column) if isinstance(b, Sentence) else b.latex(label, column)
        )
        if "W" in body and "LambertW" in self.text():  # in print it is only a letter
            body += "\nHere $W(z)$ is Lambert's function."
        return self._comment + body

    def _add(self, text: Callable[[int], str], latex: Callable[[str | None, Column], str]) -> None:
        self._paragraphs[-1].append(_Block(text, latex))

    def _joined(self, shown: Callable[[_Block | Sentence], str]) -> str:
        return "\n\n".join("\n".join(filter(None, map(shown, p))) for p in self._paragraphs)


def _written(rows: Iterable[DisplayRow]) -> _WrittenRows:
    def side(formula: Printable) -> Math:
        return formula if isinstance(formula, Math) else Math.of(formula)

    return [(side(left), SIGNS[sign], side(right)) for left, sign, right in rows]


def _display_text(rows: _WrittenRows, tight: bool, columns: int) -> str:
    margin = max(len(left.text) for left, _, _ in rows)
    lines = []
    for left, sign, right in rows:
        start = f"{left.text} {sign.text} " if tight else f"  {left.text:{margin}} {sign.text} "
        if "\n" in right.text:  # cases have their lines already
            lines.append(start + right.text.replace("\n", "\n" + " " * len(start)))
        else:
            lead = _HANG if tight else " " * (len(start) + 1)
            first, *rest = right.terms()
            lines += filled([Piece(start + first), *(Piece(t, lead, " ") for t in rest)], columns)
    return "\n".join(lines)


def _display_latex(rows: _WrittenRows, label: str | None, column: Column) -> str:
    written = [
        (column.renamed(a.latex), sign.latex, column.renamed(b.latex)) for a, sign, b in rows
    ]
    return equations(written, label, column.room)


def _remarks_latex(lines: list[str]) -> str:
    """Those that begin with a dash are the items of a list."""
    paragraphs = []
    for is_item, group in groupby(lines, key=lambda line: line.startswith("- ")):
        if is_item:
            items = "".join(f"\\item{{}} {line[2:]}\n" for line in group)
            paragraphs.append(f"\\begin{{itemize}}\n{items}\\end{{itemize}}")
        else:
            paragraphs += group
    return "\n\n".join(paragraphs)


def _where_text(rows: _WrittenRows, tight: bool, columns: int) -> str:
    if not tight:
        return f"where\n{_display_text(rows, tight, columns)}"
    beside = len("where ")
    lines = _display_text(rows, tight, columns - beside)
    return "where " + lines.replace("\n", "\n" + " " * beside)


def _table_text(caption: str, rows: Cells) -> str:
    """Nothing is broken, so that a program can count the lines and split them."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join([caption, *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)])
