"""Results that are tables of numbers."""

import re
import textwrap
from abc import abstractmethod
from collections.abc import Sequence
from fractions import Fraction

from derive.algebra.rounding import spelt
from derive.render.latex import escape, table
from derive.render.result import Result

# Digits that fit across the page, and what the gap between two columns takes of that.
_PAGE_WIDTH = 64
_SMALL_PAGE_WIDTH = 75
_GAP = 2.6
_NUMBER = re.compile(r"(-?[0-9./]+)(?:e([-+]?[0-9]+))?")
_LETTER = re.compile(r"(?<= )([st])\b(?: = ([0-9./]*[0-9])(?:e([-+]?[0-9]+))?)?")


def exactly(value: Fraction | float) -> str:
    """A time or a level as people write it.

    >>> [exactly(Fraction(x)) for x in ("100", "1e12", "0.25", "1e-6", "1/3")]
    ['100', '1e12', '0.25', '1e-6', '1/3']
    """
    if isinstance(value, float) or value == 0:
        return str(value)
    places = value.denominator.bit_length()
    scaled = value * 10**places
    if scaled.denominator != 1 or places > 4000 or (value.denominator == 1 and value < 10**6):
        return str(value)
    mantissa, exponent = scaled.numerator, -places
    while mantissa % 10 == 0:
        mantissa, exponent = mantissa // 10, exponent + 1
    return str(value) if 0 < exponent < 4 else spelt(mantissa, exponent)


class Table(Result):
    """A result that prints as rows of cells. `_rows` gives the column names and then the rows."""

    @abstractmethod
    def _caption(self) -> str:
        """One sentence that says what the numbers are."""

    def _latex_header(self) -> Sequence[str] | None:
        """Mathematical column headings, in place of the names."""
        return None

    def _cells(self) -> list[list[str]]:
        return [[str(cell) for cell in row] for row in self._rows()]

    def text(self) -> str:
        rows = self._cells()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        return "\n".join([self._caption(), *lines])

    def _latex_body(self, label: str | None) -> str:
        names, *rows = self._cells()
        widths, small = _column_widths(list(zip(names, *rows, strict=True)))
        header = self._latex_header() or list(map(_latex_cell, names, widths))
        body = table(header, (list(map(_latex_cell, row, widths)) for row in rows))
        caption = _LETTER.sub(_in_math, escape(self._caption()))
        heading = rf"\caption{{{caption}}}\label{{{label}}}"
        long = "\\endhead" in body
        if label is not None and long:
            opening, _, rest = body.partition("\n")
            head = rest.partition("\\endhead")[0]
            body = f"{opening}\n{heading}\\\\\n{head}\\endfirsthead\n{rest}"
        if small:
            body = f"{{\\footnotesize\n{body}}}"
        if label is None:
            return f"{caption}\n\n\\nopagebreak\\medskip\\noindent\n{body}\n\\medskip"
        lines = [
            r"\begin{table}[htbp]",
            r"\centering",
            heading,
            r"\smallskip",
            body,
            r"\end{table}",
        ]
        return body if long else "\n".join(lines)


def _in_math(letter: re.Match[str]) -> str:
    name, figures, exponent = letter.groups()
    if exponent:
        figures = rf"{figures} \times 10^{{{exponent}}}".removeprefix(r"1 \times ")
    return f"${name} = {figures}$" if figures else f"${name}$"


def _printed_length(cell: str) -> int:
    if number := _NUMBER.fullmatch(cell):
        return len(cell) + 4 * bool(number[2])
    return len(cell) + sum(letter.isupper() or letter in "mw" for letter in cell)


def _column_widths(columns: Sequence[Sequence[str]]) -> tuple[list[int], bool]:
    """Widths that fit the page, and whether that takes small type. Phrases break before numbers."""
    gaps = _GAP * len(columns)
    lengths = [max(map(_printed_length, column)) for column in columns]
    if sum(lengths) + gaps <= _PAGE_WIDTH:
        return lengths, False
    words = ((word for cell in column for word in cell.split()) for column in columns)
    lengths = [max(map(_printed_length, column)) + 1 for column in words]
    limit = _SMALL_PAGE_WIDTH
    while limit > 8 and sum(min(limit, n) for n in lengths) + gaps > _SMALL_PAGE_WIDTH:
        limit -= 1
    return [min(limit, n) for n in lengths], True


def _latex_cell(cell: str, width: int) -> str:
    if cell == "inf":
        return r"$\infty$"
    if not (number := _NUMBER.fullmatch(cell)):
        room = max(width * len(cell) // max(_printed_length(cell), 1), 1)
        return _stacked([escape(line) for line in textwrap.wrap(cell, room)])
    figures, exponent = number.groups()
    lines = _pieces(figures, width)
    if figures == "1" and exponent:
        lines = [f"10^{{{exponent}}}"]
    elif exponent and len(lines[-1]) + len(exponent) + 5 <= width:
        lines[-1] += rf" \times 10^{{{exponent}}}"
    elif exponent:
        first, *rest = _pieces(exponent, (width - 4) * 5 // 4)
        lines += [rf"{{}}\times 10^{{{first}}}", *(f"{{}}^{{{piece}}}" for piece in rest)]
    return _stacked([f"${line}$" for line in lines])


def _pieces(text: str, width: int) -> list[str]:
    return [text[at : at + width] for at in range(0, len(text), width)]


def _stacked(lines: Sequence[str]) -> str:
    if len(lines) < 2:
        return "".join(lines)
    return r"\begin{tabular}[t]{@{}l@{}}" + r" \\ {}".join(lines) + r"\end{tabular}"
