r"""A table of numbers, as the equations that its columns state.

The first column holds a variable. So do those after it, for as long as they are needed to tell the
rows apart. Any other column states its heading's value in each row:

>>> from derive.reading.manuscript.tokens import tokenize
>>> source = r"\begin{tabular}{ll} $t$ & $S(t)$ \\ \hline 1 & 0.50 \end{tabular}"
>>> print(spelt(columns_of(tokenize(source, ""), ())[0].tokens))
S(t)\approx0.50\text{for}t=1;
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, zip_longest

from derive.errors import InputError
from derive.reading.manuscript.dialects import typed_at
from derive.reading.manuscript.lines import Equation, without_labels
from derive.reading.manuscript.tokens import PARAGRAPH, Stream, Token, cut, spelt
from derive.reading.manuscript.vocabulary import commands

Cell = list[Token]
Cells = list[Cell]

GRID = re.compile(r"\\(begin|end)\{(tabular[x*]?|longtable)\}")
FLOAT = re.compile(r"\\(begin|end)\{(sideways|wrap)?table\*?\}")

_RULES = commands(
    "hline toprule midrule bottomrule addlinespace colrule botrule br mr "
    "endhead endfirsthead endfoot endlastfoot"
) | {PARAGRAPH}
_PARTIAL_RULES = commands("cline cmidrule noalign rowcolor cellcolor caption label")
_FONTS = commands("textbf textit emph bfseries itshape")
_FENCES = ("$", r"\(", r"\)")
_NUMBER = re.compile(r"[-+{ ]*(\.?\d|\\(infty|[td]?frac|num)\b).*")
_SETTING = re.compile(r"(\\?[A-Za-z]+(?:_\w|_\{\w+\})?) ?= ?(?:[-\d./^{} ]|\\times|\\cdot)+")
_METHOD = re.compile(r"[ (,]*(sim|exact|num|theor|anal|monte|approx|asymp)[a-z. ]*\)?", re.I)


def is_boundary(token: Token) -> bool:
    return bool(GRID.fullmatch(token.text) or FLOAT.fullmatch(token.text))


def labels_of(table: list[Token]) -> tuple[str, ...]:
    return tuple(without_labels(Stream(table))[1])


def columns_of(table: list[Token], labels: tuple[str, ...]) -> tuple[Equation, ...]:
    """`table` is a float or a bare grid. One that is not of numbers has no columns."""
    try:
        settings = _caption_settings(table)
        columns = [column for grid in _grids(table) for column in _columns(grid, settings)]
    except InputError:  # layout that we cannot follow must not stop the check of the formulas
        return ()
    lines = table[0].line, table[-1].line
    return tuple(Equation(tuple(column), labels, table[0].file, lines) for column in columns)


def _caption_settings(table: list[Token]) -> Cells:
    """The formulas such as t = 5 in its caption, for letters that get one value only."""
    starts = [k for k, token in enumerate(table) if token.text == r"\caption"]
    if len(starts) != 1:
        return []
    stream = Stream(table[starts[0] + 1 :])
    stream.optional(table[0])
    formulas = cut(stream.argument(table[0]), *_FENCES)[1::2]
    names = Counter(spelt(cut(formula, "=")[0]) for formula in formulas if cut(formula, "=")[1:])
    return [f for f in formulas if (match := _SETTING.fullmatch(spelt(f))) and names[match[1]] == 1]


def _grids(table: list[Token]) -> Iterator[list[Cells]]:
    """The cells of each grid. One inside a cell only breaks that cell into lines."""
    stream, body, depth = Stream(table), list[Token](), 0
    while stream:
        token = stream.pop()
        if (edge := GRID.fullmatch(token.text)) and edge[1] == "begin":
            for _ in range(1 + edge[2].endswith(("x", "*"))):
                stream.optional(token), stream.argument(token)
            depth += 1
        elif edge:
            if not (depth := depth - 1):
                yield [[_trimmed(cell) for cell in cut(row, "&")] for row in cut(body, r"\\")]
                body = []
        elif token.text in (r"\\", r"\tabularnewline"):
            stream.optional(token)
            body += [token._replace(text=r"\\")] if depth == 1 else []
        elif depth:
            body += _shown(token, stream)


def _shown(token: Token, stream: Stream) -> list[Token]:
    """What a token adds to the cells, once the arguments that only give layout are taken."""
    if token.text in _RULES | _PARTIAL_RULES:
        stream.optional(token)
        if token.text in _PARTIAL_RULES:
            if stream.take("("):
                stream.until([")"], token)
            stream.argument(token)
    elif token.text == r"\multicolumn":
        span, _, contents = (stream.argument(token) for _ in range(3))
        more = int(spelt(span)) - 1 if re.fullmatch(r"\d\d?", spelt(span)) else 0
        stream.push(typed_at(token, "&" * more) if more else contents)
    elif token.text == r"\multirow":
        stream.argument(token), stream.argument(token)
    elif token.text in _FONTS:
        stream.push(stream.argument(token) if stream.peek() == "{" else [])
    else:
        return [token]
    return []


def _trimmed(cell: Cell) -> Cell:
    shown = [k for k, token in enumerate(cell) if token.text != " "]
    cell = cell[shown[0] : shown[-1] + 1] if shown else []
    is_group = cell and cell[0].text == "{" and len(Stream(cell).argument(cell[0])) == len(cell) - 2
    return cell[1:-1] if is_group else cell


def _formula(cell: Cell) -> Cell:
    return [token for token in cell if token.text not in _FENCES]


def _is_number(cell: Cell) -> bool:
    return bool(_NUMBER.fullmatch(spelt(_formula(cell))))


def _heading(cell: Cell, of_a_variable: bool) -> Cell:
    r"""Its formula; but words that may change the meaning, as in "error in $S$", stay as \text."""
    pieces = cut(cell, *_FENCES)
    words = spelt(token for piece in pieces[::2] for token in piece)
    if len(pieces) == 3 and (of_a_variable or not words or _METHOD.fullmatch(words)):
        return pieces[1]
    return [*typed_at(cell[0], r"\text{"), *cell, *typed_at(cell[-1], "}")]


def _headings_and_rows(grid: list[Cells]) -> tuple[Cells, list[Cells]]:
    """A blank heading, and a blank at the start of a row, repeat what stands above them."""
    grid = [row for row in grid if len(row) > 1]
    if grid and all(map(_is_number, grid[0][1:])):  # the variable runs across
        grid = [list(column) for column in zip_longest(*grid, fillvalue=[])]
    start = next((k for k, row in enumerate(grid) if _is_number(row[0])), 0)
    stacks = zip_longest(*grid[:start][::-1])
    headings: Cells = [next(filter(None, stack), []) for stack in stacks]
    rows = [row + [[]] * len(headings) for row in grid[start:] if any(map(_is_number, row))]
    for above, row in pairwise(rows):
        blanks = next(k for k, cell in enumerate(row) if cell)
        row[:blanks] = above[:blanks]
    return headings, [row for row in rows if _is_number(row[0])]


def _count_variables(headings: Cells, rows: list[Cells]) -> int:
    """How many columns hold variables; 0 if that would leave none for values."""
    for count in range(1, len(headings)):
        argument = f"({spelt(_formula(headings[count]))})"  # as the t before a column of S(t)
        is_needed = any(argument in spelt(cell) for cell in headings[count + 1 :])
        are_distinct = len({tuple(map(spelt, row[:count])) for row in rows}) == len(rows)
        if are_distinct and not is_needed:
            return count if all(headings[:count]) else 0
    return 0


def _columns(grid: list[Cells], settings: Cells) -> Iterator[list[Token]]:
    headings, rows = _headings_and_rows(grid)
    if not (count := _count_variables(headings, rows)):
        return
    names = [_heading(cell, True) for cell in headings[:count]]
    settings = [s for s in settings if spelt(cut(s, "=")[0]) not in map(spelt, names)]
    for k in range(count, len(headings)):
        if headings[k] and (entries := [row for row in rows if re.search(r"\d", spelt(row[k]))]):
            left = _heading(headings[k], False)
            yield [t for row in entries for t in _entry(left, row[k], _at(names, row) + settings)]


def _at(names: Cells, row: Cells) -> Cells:
    pairs = zip(names, row, strict=False)
    return [[*name, *typed_at(name[0], "="), *_formula(cell)] for name, cell in pairs if name]


def _entry(left: Cell, cell: Cell, conditions: Cells) -> list[Token]:
    is_exact = re.search("/|frac|infty", spelt(cell))
    tokens = [*left, *typed_at(cell[0], "=" if is_exact else r"\approx"), *_formula(cell)]
    for condition in conditions:
        tokens += [*typed_at(cell[0], r"\text{for}"), *condition]
    return tokens + typed_at(cell[0], ";")
