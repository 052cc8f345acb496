"""Tables that fit the page: long numbers are stacked, and large tables run on in parts."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import TypeVar

from derive.render.latex.column import Column
from derive.render.latex.text import escape

Cells = Sequence[Sequence[str]]
_Whole = TypeVar("_Whole", str, list[Sequence[str]])

_DIGIT = 0.5  # em
_NUMBER_ROOM = 2.0  # em that a display leaves for its number, and a table may use
_SMALL_TYPE = 0.85  # of the usual width
_GAP = 2.6  # digits between two columns
_ROWS_A_PAGE = 40
_ROWS_A_COLUMN = 20  # of a table that cannot break, and whose rows may take two lines
_WHOLE_NUMBER = 26  # digits, to which a column is squeezed before the table is parted
_MOST_KEYS = 3
_NUMBER = re.compile(r"(-?[0-9./]+)(?:e([-+]?[0-9]+))?")
_LETTER = re.compile(r"(?<= )([st])\b(?: = ([0-9./]*[0-9]|inf)(?:e([-+]?[0-9]+))?)?")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], gap: str = "") -> str:
    """A table of cells that are LaTeX already. A long one runs over pages, with `longtable`."""
    lines = [" & ".join(row) + r" \\" for row in rows]
    long = len(lines) > _ROWS_A_PAGE
    name = "longtable" if long else "tabular"
    head = [r"\hline", " & ".join(header) + r" \\", r"\hline", *([r"\endhead"] if long else [])]
    begin = rf"\begin{{{name}}}{{{gap.join('l' * len(header))}}}"
    return "\n".join([begin, *head, *lines, r"\hline", rf"\end{{{name}}}"])


def captioned(
    caption: str, cells: Cells, header: Sequence[str] | None, label: str | None, column: Column
) -> str:
    """A table of plain text, whose first row `header` may replace. With a label it floats."""

    def renamed(text: str) -> str:
        return re.sub(r"(?<!\\)\$(.+?)\$", lambda math: f"${column.renamed(math[1])}$", text)

    caption = renamed(_LETTER.sub(_in_math, escape(caption)))
    names, *rows = cells
    gap = r"@{\quad}" if column.is_narrow else ""  # REVTeX would all but join the columns
    tables = []
    keys = _key_columns(cells)
    for places in _column_groups(list(zip(*cells, strict=True)), keys, column):
        widths, small = _column_widths([[row[k] for row in cells] for k in places], column.room)

        def written(
            row: Sequence[str], sizes: list[int] = widths, at: list[int] = places
        ) -> list[str]:
            return [_latex_cell(row[k], size) for k, size in zip(at, sizes, strict=True)]

        head = [renamed(header[k]) for k in places] if header else written(names)
        filled = [row for row in rows if any(row[k] for k in places[keys:] or places)]
        pages = _pieces(filled, _ROWS_A_COLUMN) if column.is_narrow and filled else [filled]
        tables += [(table(head, map(written, page), gap), small) for page in pages]
    return _with_caption(tables, caption, label)


def _with_caption(tables: list[tuple[str, bool]], caption: str, label: str | None) -> str:
    """Each table comes with whether it takes small type."""
    heading = rf"\caption{{{caption}}}\label{{{label}}}"
    (first, small), *others = tables
    is_long = first.startswith(r"\begin{longtable}")
    if label is not None and is_long:
        opening, _, rest = first.partition("\n")
        head = rest.partition("\\endhead")[0]
        first = f"{opening}\n{heading}\\\\\n{head}\\endfirsthead\n{rest}"
    body = "\n\n\\medskip\\noindent\n".join(
        f"{{\\footnotesize\n{each}}}" if is_small else each
        for each, is_small in [(first, small), *others]
    )
    if label is not None and is_long:
        return body
    if label is not None and not others:
        lines = [r"\begin{table}[htbp]", r"\centering", heading, r"\smallskip", body]
        return "\n".join([*lines, r"\end{table}"])
    if label is not None:  # too much for a float
        number = rf"\refstepcounter{{table}}\label{{{label}}}\tablename~\thetable"
        caption = f"{number}: {caption}"
    return f"{caption}\n\n\\nopagebreak\\medskip\\noindent\n{body}\n\\medskip"


def _key_columns(cells: Cells) -> int:
    """How many of the first columns it takes to tell the rows apart."""
    counts = range(1, min(len(cells[0]), _MOST_KEYS + 1))
    return next((k for k in counts if len({tuple(row[:k]) for row in cells}) == len(cells)), 1)


def _column_groups(columns: Cells, keys: int, column: Column) -> list[list[int]]:
    """The places of the columns, in as few tables as will fit. Each table repeats the `keys`."""
    room = int((column.room + _NUMBER_ROOM) / _DIGIT) / _SMALL_TYPE
    least = [min(max(map(_printed_length, cells)) + 1, _WHOLE_NUMBER) + _GAP for cells in columns]
    groups = [[*range(keys)]]
    for place in range(keys, len(columns)):
        if len(groups[-1]) > keys and sum(least[k] for k in [*groups[-1], place]) > room:
            groups.append([*range(keys)])
        groups[-1].append(place)
    return groups


def _in_math(letter: re.Match[str]) -> str:
    name, figures, exponent = letter.groups()
    figures = r"\infty" if figures == "inf" else figures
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


def _pieces(whole: _Whole, size: int) -> list[_Whole]:
    return [whole[at : at + size] for at in range(0, len(whole), size)]


def _stacked(lines: Sequence[str]) -> str:
    if len(lines) < 2:
        return "".join(lines)
    return r"\begin{tabular}[t]{@{}l@{}}" + r" \\ {}".join(lines) + r"\end{tabular}"
