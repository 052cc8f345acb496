r"""Displays that fit the page.

A formula breaks before a + or - where it can. A term that is too long on its own is opened up:
sized brackets become fixed ones that can span lines, fractions and roots become powers, and a
very long number a sum over powers of ten. The value never changes.

>>> print(display("S", r"\sim", "a + b", label="eq:S"))
\begin{equation}
  S \sim a + b \label{eq:S}
\end{equation}
"""

import re
from collections.abc import Sequence

from derive.latex.boxes import OPERATORS, RELATIONS, Box, parse, row_width, width

# The text of an 11 pt article is 32.9 em wide, and an equation number takes the difference.
LINE_WIDTH = 30.0
_INDENT = 1.0
_LONG_LEFT_SIDE = 9.0
_DIGITS_A_LINE = 24
_LINES_TOGETHER = 12  # a longer display may run on to the next page
_NEVER_ONE_LINE = 5000  # characters


def display(left: str, relation: str, right: str, label: str | None = None) -> str:
    """One equation. It is numbered if it has a label."""
    return equations([(left, relation, right)], label)


def equations(rows: Sequence[tuple[str, str, str]], label: str | None = None) -> str:
    """Equations aligned at their relations. With a label, they share one number."""
    tag = rf" \label{{{label}}}" if label else ""
    star = "" if label else "*"
    whole = " ".join(rows[0])
    if len(rows) == 1 and len(whole) < _NEVER_ONE_LINE and width(whole) <= LINE_WIDTH:
        return f"\\begin{{equation{star}}}\n  {whole}{tag}\n\\end{{equation{star}}}"
    margin = max(width(left) for left, _, _ in rows)
    lines = []
    for left, relation, right in rows:
        if margin > _LONG_LEFT_SIDE and margin + width(f"{relation} {right}") > LINE_WIDTH:
            return _flush_left(rows, tag)
        first, *rest = broken(f"{relation} {right}", LINE_WIDTH - margin - _INDENT)
        lines += [f"{left} &{first}", *(rf"&\quad {line}" for line in rest)]
    return _align(lines, tag)


def _flush_left(rows: Sequence[tuple[str, str, str]], tag: str) -> str:
    lines = []
    for row in rows:
        first, *rest = broken(" ".join(row), LINE_WIDTH - _INDENT)
        lines += [f"&{first}", *(rf"&\quad {line}" for line in rest)]
    return _align(lines, tag)


def _align(lines: list[str], tag: str) -> str:
    name = "align" if tag else "align*"
    ending = [r"\nonumber"] * bool(tag) + [r"\displaybreak[0]"] * (len(lines) > _LINES_TOGETHER)
    body = " ".join(["", *ending, "\\\\\n  "]).join(lines)
    return f"\\begin{{{name}}}\n  {body}{tag}\n\\end{{{name}}}"


def broken(formula: str, room: float) -> list[str]:
    """Lines no wider than `room` that read as `formula`."""
    lines, used = [""], 0.0
    for glue, piece in _pieces(parse(formula), room):
        size = width(piece)
        if (used + size > room or glue == _FRESH_LINE) and used > 2:
            lines.append(glue)
            used = width(glue)
        lines[-1] += piece
        used += size
    return [line.strip() for line in lines]


# A piece stays on one line. Its glue is written before it if it starts a line.
Piece = tuple[str, str]
_FRESH_LINE = " "  # as glue: start a line here in any case


def _pieces(row: list[Box], room: float) -> list[Piece]:
    pieces = []
    for term in _terms(row):
        if row_width(term) <= room or any(box.head == r"\begin" for box in term):
            pieces.append(("", _source(term)))
        else:
            (_, first), *rest = _factors(term, room - 1.5)
            pieces += [(_FRESH_LINE, first), *rest]
    return pieces


def _terms(row: list[Box]) -> list[list[Box]]:
    terms: list[list[Box]] = [[]]
    depth = 0
    for box in row:
        depth += (box.head == r"\begin") - (box.head == r"\end")
        if depth == 0 and _is_sign(box) and not all(map(_is_padding, terms[-1])):
            terms.append([])
        terms[-1].append(box)
    return terms


def _is_sign(box: Box) -> bool:
    return box.head in OPERATORS or box.head in RELATIONS or box.head == r"\qquad"


def _is_padding(box: Box) -> bool:
    return _is_sign(box) or box.head in (" ", r"\,", r"\cdot", r"\times")


def _factors(term: list[Box], room: float) -> list[Piece]:
    """A long product, breakable between factors but not between a function and its argument."""
    pieces: list[Piece] = []
    before: Box | None = None
    for box in term:
        opened = _opened(box, room) if row_width([box]) > room - 1.5 else [("", box.source)]
        follows_factor = before is not None and _may_part(before, box) and _ends_factor(pieces)
        if follows_factor and not _is_padding(box) and box.head not in (")", "]", "/", ","):
            pieces.append((r"\times ", opened[0][1]))
        else:
            glue, text = pieces.pop() if pieces else ("", "")
            pieces.append((glue, text + opened[0][1]))
        pieces += opened[1:]
        before = box
    return pieces


def _may_part(before: Box, box: Box) -> bool:
    is_group = before.head.endswith("frac") or bool(before.closer)
    return before.head in (" ", r"\,") or (is_group and bool(box.closer))


def _ends_factor(pieces: list[Piece]) -> bool:
    text = pieces[-1][1].removesuffix(" ").removesuffix(r"\,").rstrip()
    unfinished = r"([-+=(,/]|\\(cdot|times|sim|approx|log|sum|prod|int)\S*)$"
    return bool(text) and not re.search(unfinished, text)


def _opened(box: Box, room: float) -> list[Piece]:
    room = max(room - 1.5, 12.0)
    if box.head.endswith("frac"):
        top, bottom = (_bracketed(row, room) for row in box.arguments)
        return [*top, *_wrapped("", [(r"\times ", bottom[0][1]), *bottom[1:]], "^{-1}")]
    if box.head == r"\sqrt":
        return _wrapped(r"\bigl(", _pieces(box.arguments[0], room), r"\bigr)^{1/2}")
    if box.head.startswith(r"\left"):
        opener, closer = r"\Bigl" + box.head[5:], r"\Bigr" + box.closer[6:]
        return _wrapped(opener, _pieces(box.arguments[0], room), closer + box.script_source)
    if box.head == "(":
        return _wrapped("(", _pieces(box.arguments[0], room), box.closer + box.script_source)
    if box.head == "{":
        return _wrapped("", _pieces(box.arguments[0], room), box.script_source)
    if box.head == "e" and box.script_source.startswith("^"):
        return _wrapped(r"\exp\Bigl(", _pieces(box.scripts[0], room), r"\Bigr)")
    if box.head[0].isdigit() and len(box.head) > _DIGITS_A_LINE:
        return _wrapped("(", _powers_of_ten(box.head), ")" + box.script_source)
    return [("", box.source)]


def _bracketed(row: list[Box], room: float) -> list[Piece]:
    return _wrapped(r"\bigl(", _pieces(row, room), r"\bigr)")


def _wrapped(opener: str, pieces: list[Piece], closer: str) -> list[Piece]:
    pieces[0] = (pieces[0][0], opener + pieces[0][1])
    pieces[-1] = (pieces[-1][0], pieces[-1][1] + closer)
    return pieces


def _powers_of_ten(number: str) -> list[Piece]:
    whole, _, fraction = number.partition(".")
    digits = whole + fraction
    pieces: list[Piece] = []
    for start in range(0, len(digits), _DIGITS_A_LINE):
        end = min(start + _DIGITS_A_LINE, len(digits))
        if chunk := digits[start:end].lstrip("0"):
            scale = rf" \cdot 10^{{{len(whole) - end}}}" if end != len(whole) else ""
            pieces.append(("", (" + " if pieces else "") + chunk + scale))
    return pieces or [("", "0")]


def _source(row: list[Box]) -> str:
    return "".join(box.source for box in row)
