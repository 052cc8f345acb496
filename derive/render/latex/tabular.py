"""Tables that fit the page: long numbers are stacked, and long tables run over pages."""

import re
import textwrap
from collections.abc import Iterable, Sequence

from derive.render.latex.text import escape

Cells = Sequence[Sequence[str]]

_DIGIT = 0.5  # em
_NUMBER_ROOM = 2.0  # em that a display leaves for its number, and a table may use
_SMALL_TYPE = 0.85  # of the usual width
_GAP = 2.6  # digits between two columns
_ROWS_A_PAGE = 40
_NUMBER = re.compile(r"(-?[0-9./]+)(?:e([-+]?[0-9]+))?")
_LETTER = re.compile(r"(?<= )([st])\b(?: = ([0-9./]*[0-9])(?:e([-+]?[0-9]+))?)?")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of cells that are LaTeX already. A long one runs over pages, with `longtable`."""
    lines = [" & ".join(row) + r" \\" for row in rows]
    long = len(lines) > _ROWS_A_PAGE
    name = "longtable" if long else "tabular"
    head = [r"\hline", " & ".join(header) + r" \\", r"\hline", *([r"\endhead"] if long else [])]
    begin = rf"\begin{{{name}}}{{{'l' * len(header)}}}"
    return "\n".join([begin, *head, *lines, r"\hline", rf"\end{{{name}}}"])


def captioned(
    caption: str, cells: Cells, header: Sequence[str] | None, label: str | None, width: float
) -> str:
    """A table of plain text, whose first row `header` may replace. With a label it floats."""
    names, *rows = cells
    widths, small = _column_widths(list(zip(*cells, strict=True)), width)
    header = header or list(map(_latex_cell, names, widths))
    body = table(header, (list(map(_latex_cell, row, widths)) for row in rows))
    caption = _LETTER.sub(_in_math, escape(caption))
    heading = rf"\caption{{{caption}}}\label{{{label}}}"
    long = len(rows) > _ROWS_A_PAGE
    if label is not None and long:
        opening, _, rest = body.partition("\n")
        head = rest.partition("\\endhead")[0]
        body = f"{opening}\n{heading}\\\\\n{head}\\endfirsthead\n{rest}"
    if small:
        body = f"{{\\footnotesize\n{body}}}"
    if label is None:
        return f"{caption}\n\n\\nopagebreak\\medskip\\noindent\n{body}\n\\medskip"
    lines = [r"\begin{table}[htbp]", r"\centering", heading, r"\smallskip", body, r"\end{table}"]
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


def _column_widths(columns: Cells, width: float) -> tuple[list[int], bool]:
    """Widths that fit the page, and whether that takes small type. Phrases break before numbers."""
    digits = int((width + _NUMBER_ROOM) / _DIGIT)
    small_digits = int(digits / _SMALL_TYPE)
    gaps = _GAP * len(columns)
    lengths = [max(map(_printed_length, column)) for column in columns]
    if sum(lengths) + gaps <= digits:
        return lengths, False
    words = ((word for cell in column for word in cell.split()) for column in columns)
    lengths = [max(map(_printed_length, column)) + 1 for column in words]
    limit = small_digits
    while limit > 8 and sum(min(limit, n) for n in lengths) + gaps > small_digits:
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
