r"""Operators that bind a variable: sums, products, integrals, limits and derivatives.

Each acts on the rest of its term. If later terms hold its variable, it may take them too.
"""

from dataclasses import replace

import sympy

from derive.reading.manuscript.binding import operand_of, variable_of
from derive.reading.manuscript.context import Context
from derive.reading.manuscript.derivatives import derivative_parts, read_derivative
from derive.reading.manuscript.integrals import (
    INTEGRALS,
    read_coefficient,
    read_integral,
    read_laplace,
)
from derive.reading.manuscript.items import (
    Item,
    Row,
    Unread,
    bracketed,
    plain_row,
    split,
    walk,
    written,
)
from derive.reading.manuscript.patterns import stem_of
from derive.reading.manuscript.sums import read_sum

ARROWS = {r"\to": "+-", r"\downarrow": "+", r"\searrow": "+", r"\uparrow": "-", r"\nearrow": "-"}
_BINDERS = (r"\sum", r"\prod", r"\lim", *INTEGRALS)


def is_operator(row: Row) -> bool:
    return row[0].text in _BINDERS or bool(derivative_parts(row[0]))


def operator(reading: Context, row: Row) -> tuple[sympy.Expr, int] | None:
    """The value of the operator at the start of `row`, and how many items it takes."""
    first = row[0]
    if first.text in (r"\sum", r"\prod"):
        return read_sum(reading, row)
    if first.text in INTEGRALS:
        return read_integral(reading, row)
    if first.text == r"\lim":
        return _limit(reading, first, row[1:]), len(row)
    if (found := read_coefficient(reading, row)) is not None:
        return found, len(row)
    return read_laplace(reading, row) or read_derivative(reading, row)


def with_later_terms(reading: Context, term: Row, later: list[Row]) -> tuple[Row, list[Row]]:
    r"""On the other reading of \sum_k a_k + b_k, the sum takes both terms."""
    at = next((k for k in reversed(range(len(term))) if term[k].text in _BINDERS), None)
    if at is None:
        return term, later
    head, start = term[at], at + 1
    letters = [item for item in head.sub if stem_of(item)]
    if head.text in INTEGRALS:  # only \int dx f + g is open at its end
        letters = list(term[start + 1 : start + 2]) * (term[start : start + 1] == plain_row("d"))
        start += 2
    count = 0
    for k, other in enumerate(later if letters else ()):
        if any(item.text in _BINDERS for item in other):
            break
        count = k + 1 if letters[0] in (item.bare for item in walk(other)) else count
    whole = sum(later[:count], term[start:])
    if count and reading.choose((id(head), "terms"), "", f"{head.text} as of {written(whole)}"):
        return (*term[:start], bracketed(whole)), later[count:]
    return term, later


def approach(reading: Context, row: Row, owner: Item) -> tuple[str, sympy.Expr, str]:
    r"""The variable, the point and the side in `x \to 0^+`. The side is "+", "-" or "+-"."""
    parts = split(row, *ARROWS)
    if len(parts) != 2 or not parts[1]:
        raise Unread(f"cannot read the limit {written(row)}", owner.line)
    side, (*target, last) = ARROWS[row[len(parts[0])].text], parts[1]
    if last.sup in ((Item("+"),), (Item("-"),)):
        side, target = last.sup[0].text, [*target, replace(last, sup=())]
    elif last.text in "+-" and target:
        side = last.text
    else:
        target.append(last)
    return variable_of(reading, parts[0], owner), reading.value(tuple(target)), side


def _limit(reading: Context, head: Item, body: Row) -> sympy.Expr:
    name, point, side = approach(reading, head.sub, head)
    positive = point.is_extended_positive or (point == 0 and side == "+")
    running = sympy.Dummy(name, **{"positive" if positive else "real": True})
    return sympy.Limit(operand_of(reading, body, running, head), running, point, side)
