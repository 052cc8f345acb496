r"""Displays that fit the page.

A formula breaks before a + or - where it can. A term that is too long on its own is opened up:
sized brackets become fixed ones that can span lines, fractions and roots become products or
powers, and a very long number a sum over powers of ten. The value never changes. Widths are only
estimated, and what cannot be opened, such as cases or a long subscript, may still stick out.

>>> print(equations([("S", r"\sim", "a + b")], label="eq:S"))
\begin{equation}
  S \sim a + b \label{eq:S}
\end{equation}
"""

import re
from collections.abc import Callable, Sequence

from derive.algebra.symbols import GREEK_NAMES
from derive.render.latex.boxes import RELATION_SIGNS, SUM_SIGNS, Box, parse, row_width, width
from derive.render.line_breaks import LINE_WIDTH, Piece, filled

_INDENT = 1.0
_LONG_LEFT_SIDE = 9.0
_NEVER_OPENED = 8.0
_NO_NUMBER = 2.0  # the room that a narrow display gains by having none
_COMMAS = (",", ";")
_DIGITS_A_LINE = 24
_LINES_TOGETHER = 12  # a longer display may run on to the next page
_NEVER_ONE_LINE = 5000  # characters
_TIMES = r"\times "
_SPACES = (" ", r"\,")
_VALUES = {
    *(f"\\{name}" for name in GREEK_NAMES),
    *(r"\sqrt", r"\binom", r"\mathrm", r"\mathcal", r"\mathbf", r"\textrm", r"\tilde", r"\hat"),
    *("]", "!", "'"),
}


def equations(
    rows: Sequence[tuple[str, str, str]], label: str | None = None, room: float = LINE_WIDTH
) -> str:
    """Equations aligned at their relations, within `room` em. With a label, they share a number."""
    whole = " ".join(rows[0])
    room = room if label else max(room, min(room + _NO_NUMBER, LINE_WIDTH))
    if len(rows) == 1 and len(whole) < _NEVER_ONE_LINE and width(whole) <= room:
        return _environment("equation", whole, label)
    margin = max(width(left) for left, _, _ in rows)
    lines = []
    for left, relation, right in rows:
        if margin > _LONG_LEFT_SIDE and margin + width(f"{relation} {right}") > room:
            return flush_left([" ".join(row) for row in rows], label, room)
        lines += _hanging(f"{left} &", f"{relation} {right}", room - margin)
    return _align(lines, label)


def flush_left(formulas: Sequence[str], label: str | None = None, room: float = LINE_WIDTH) -> str:
    """Formulas one under the other, where there is no relation to align them at, or no room to."""
    return _align([line for formula in formulas for line in _hanging("&", formula, room)], label)


def _hanging(start: str, formula: str, room: float) -> list[str]:
    first, *rest = broken(formula, room - _INDENT)
    return [start + first, *(rf"&\quad {line}" for line in rest)]


def _align(lines: list[str], label: str | None) -> str:
    ending = [r"\nonumber"] if label else []
    ending += [r"\displaybreak[0]"] if len(lines) > _LINES_TOGETHER else []
    return _environment("align", " ".join(["", *ending, "\\\\\n  "]).join(lines), label)


def _environment(name: str, body: str, label: str | None) -> str:
    name, tag = (name, rf" \label{{{label}}}") if label else (f"{name}*", "")
    return f"\\begin{{{name}}}\n  {body}{tag}\n\\end{{{name}}}"


def broken(formula: str, room: float) -> list[str]:
    """Lines no wider than `room` that read as `formula`."""
    return [line.strip() for line in filled(_pieces(parse(formula), room), room, width)]


def breakable(formula: str, room: float) -> str:
    """A formula for a sentence, which TeX may break wherever a display could be broken."""
    pieces = _pieces(parse(formula), room)
    return "".join(rf"\allowbreak {p.text}" if p.lead else p.text for p in pieces)


def _pieces(row: list[Box], room: float) -> list[Piece]:
    """Each term is opened no further than it must be, since brackets gather at a piece's ends."""
    pieces = []
    for term in _terms(row):
        parts, limit = _parts(term, room), room
        while limit > _NEVER_OPENED and _sticks_out(parts, term, room):
            limit -= 1.5
            parts = _parts(term, limit)
        pieces += parts
    return pieces


def _sticks_out(parts: list[Piece], term: list[Box], room: float) -> bool:
    return row_width(term) > room and any(width(p.lead + p.text) > room for p in parts)


def _parts(row: list[Box], limit: float) -> list[Piece]:
    """With all that is wider than `limit` opened. A list breaks between its items first."""
    items = _split(row, lambda box, before: before[-1].head in _COMMAS)
    if row_width(row) <= limit or any(box.head == r"\begin" for box in row):
        return [Piece(_source(row), size=row_width(row))]
    if len(parts := items if len(items) > 1 else _terms(row)) > 1:
        return [piece for part in parts for piece in _parts(part, limit)]
    first, *rest = _factors(row, limit)
    return [Piece(first.text, starts_line=True), *rest]


def _terms(row: list[Box]) -> list[list[Box]]:
    return _split(row, lambda box, before: _is_sign(box) and not all(map(_is_padding, before)))


def _split(row: list[Box], begins: Callable[[Box, list[Box]], bool]) -> list[list[Box]]:
    """At each box that `begins` a part after those of the last, outside cases and matrices."""
    parts: list[list[Box]] = [[]]
    depth = 0
    for box in row:
        if depth == 0 and parts[-1] and begins(box, parts[-1]):
            parts.append([])
        depth += (box.head == r"\begin") - (box.head == r"\end")
        parts[-1].append(box)
    return parts


def _is_sign(box: Box) -> bool:
    return box.head in SUM_SIGNS or box.head in RELATION_SIGNS or box.head == r"\qquad"


def _is_padding(box: Box) -> bool:
    return _is_sign(box) or box.head in (*_SPACES, r"\cdot", r"\times")


def _factors(term: list[Box], limit: float) -> list[Piece]:
    """A long product. It breaks only between two factors, so an operator keeps its operand."""
    pieces = [Piece("")]
    last: Box | None = None  # that is not a space
    is_spaced = False
    for place, box in enumerate(term):
        opened = _opened(box, limit) if row_width([box]) > limit else [Piece(box.source)]
        if last and _is_operator(last) and box.head.endswith("frac") and len(opened) > 1:
            opened = _wrapped(r"\Bigl(", opened, r"\Bigr)")  # it is a product now
        is_apart = is_spaced or bool(last and _is_group(last) and box.closer)
        if last and is_apart and _is_value(last) and _starts_factor(term[place:]):
            pieces.append(Piece(opened[0].text, _TIMES))
        else:
            pieces = _wrapped("", pieces, opened[0].text)
        pieces += opened[1:]
        is_spaced = box.head in _SPACES
        last = last if is_spaced else box
    return pieces


def _is_group(box: Box) -> bool:
    return box.head.endswith("frac") or bool(box.closer)


def _is_value(box: Box) -> bool:
    if box.head.endswith("frac"):
        return not box.is_differential
    return box.head[0].isalnum() or bool(box.closer) or box.head in _VALUES


def _is_operator(box: Box) -> bool:
    """Any command that is not known to be a value or a sign may act on what follows it."""
    return box.head.startswith("\\") and not (_is_value(box) or _is_padding(box))


def _starts_factor(boxes: list[Box]) -> bool:
    first, *rest = boxes[:2]
    is_differential = first.source == "d" and any(box.head not in _SPACES for box in rest)
    is_word = first.head in (r"\text", r"\mid", r"\quad", r"\dots", "]", "!", "'")
    is_bar = first.head in (r"\big", r"\Big")  # as in "evaluated at"
    return (_is_value(first) or _is_operator(first)) and not (is_differential or is_word or is_bar)


def _opened(box: Box, limit: float) -> list[Piece]:
    if box.head.endswith("frac") and not box.is_differential:
        top, bottom = box.arguments
        return _quotient(top, bottom, limit)
    if box.head == r"\sqrt":
        return _bracketed(box.arguments[0], limit, "^{1/2}")
    if box.head.startswith(r"\left"):
        opener, closer = r"\Bigl" + box.head[5:], r"\Bigr" + box.closer[6:]
        return _wrapped(opener, _parts(box.arguments[0], limit), closer + box.script_source)
    if box.head == "(":
        return _wrapped("(", _parts(box.arguments[0], limit), box.closer + box.script_source)
    if box.head == "{":
        return _wrapped("", _parts(box.arguments[0], limit), box.script_source)
    if box.source.startswith(("e^", r"\mathrm{e}^")):
        return _wrapped(r"\exp\Bigl(", _parts(box.scripts[0], limit), r"\Bigr)")
    if box.head[0].isdigit() and len(box.head) > _DIGITS_A_LINE:
        count = min(_DIGITS_A_LINE, max(int(2 * limit) - 8, 4))  # the power takes the rest
        return _wrapped("(", _powers_of_ten(box.head, count), ")" + box.script_source)
    return [Piece(box.source)]


def _quotient(top: list[Box], bottom: list[Box], limit: float) -> list[Piece]:
    """A denominator that fits stays under its bar, in front."""
    first, *rest = _bracketed(top, limit)
    if row_width(bottom) + 0.5 <= limit:
        return [Piece(rf"\frac{{1}}{{{_source(bottom)}}}"), first._replace(lead=_TIMES), *rest]
    below, *further = _bracketed(bottom, limit, "^{-1}")
    return [first, *rest, Piece(below.text, _TIMES, starts_line=bool(further)), *further]


def _bracketed(row: list[Box], limit: float, power: str = "") -> list[Piece]:
    size = r"\Big" if re.search(r"\\(frac|left|int|sum)", _source(row)) else r"\big"
    first, *rest = _parts(row, limit)
    return _wrapped(f"{size}l(", [Piece(first.text), *rest], f"{size}r){power}")


def _wrapped(opener: str, pieces: list[Piece], closer: str) -> list[Piece]:
    pieces[0] = pieces[0]._replace(text=opener + pieces[0].text, size=None)
    pieces[-1] = pieces[-1]._replace(text=pieces[-1].text + closer, size=None)
    return pieces


def _powers_of_ten(number: str, count: int) -> list[Piece]:
    whole, _, fraction = number.partition(".")
    digits = whole + fraction
    pieces: list[Piece] = []
    for start in range(0, len(digits), count):
        end = min(start + count, len(digits))
        if chunk := digits[start:end].lstrip("0"):
            scale = rf" \cdot 10^{{{len(whole) - end}}}" if end != len(whole) else ""
            pieces.append(Piece((" + " if pieces else "") + chunk + scale))
    return pieces or [Piece("0")]


def _source(row: list[Box]) -> str:
    return "".join(box.source for box in row)
