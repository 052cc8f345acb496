r"""Sums and products: with \sum and \prod, or with dots.

A product ends with the last factor that holds its index, so that `\prod_i a_i \, t` has one t.
"""

from dataclasses import replace
from functools import reduce
from operator import add, mul
from typing import Any

import sympy

from derive.manuscript.binding import number_set, operand_of, variable_of
from derive.manuscript.context import Context
from derive.manuscript.items import (
    Item,
    Row,
    Unread,
    split,
    walk,
    written,
)
from derive.manuscript.notation import plain_name
from derive.manuscript.signs import RELATIONS

MAX_TERMS = 2000


def series(reading: Context, row: Row) -> tuple[Any, int]:
    head, body = row[0], row[1:]
    if len(head.sub) > 2 and head.sub[1] == Item(",") and head.sub[2].text.isalpha():  # i,j=1
        body = (replace(head, sub=head.sub[2:]), *body)
        starts = (k for k, item in enumerate(head.sub) if k and item.text in RELATIONS)
        outer = replace(head, sub=head.sub[:1] + head.sub[next(starts, len(head.sub)) :])
        return reading.value((outer, *body)), len(row)
    index, first, last = _range(reading, head)
    name = variable_of(reading, index, head)
    if head.text == r"\prod":
        ends = [k + 1 for k, item in enumerate(body) if index[0] in (i.bare for i in walk((item,)))]
        end = ends[-1] if ends else len(body)
        end += sum(item.text == "!" for item in body[end : end + 1])
        scopes = (f"the product as over {written(part)}" for part in (body[:end], body))
        if end < len(body) and not reading.choose((id(head), "scope"), *scopes):
            body = body[:end]
    kind = sympy.Sum if head.text == r"\sum" else sympy.Product
    return _over(reading, kind, name, first, last, body, head), 1 + len(body)


def _range(reading: Context, head: Item) -> tuple[Row, Any, Any]:
    """The index, and its first and last values."""
    bounds = split(head.sub, *RELATIONS)
    signs = [item.text for item in head.sub if item.text in RELATIONS]
    last = reading.value(head.sup) if head.sup else sympy.oo
    if len(signs) == 2 and set(signs) <= {r"\le", "<"} and not head.sup:
        first, last = reading.value(bounds[0]), reading.value(bounds[2])
        return bounds[1], first + (signs[0] == "<") * 1, last - (signs[1] == "<") * 1
    if signs in ([r"\ge"], [">"]) or (signs == ["="] and head.sup):
        return bounds[0], reading.value(bounds[1]) + (signs == [">"]) * 1, last
    starts: tuple[Any, ...] = ()
    if signs == [r"\in"] and (found := number_set(reading, bounds[1])) and found[0]:
        starts = (1, 0) if found[1] == 1 else (found[1],)  # the natural numbers may hold 0
    elif head.sub and not signs:
        starts = (1, 0) if head.sup else (0, 1, -sympy.oo)
    if not starts:
        raise Unread(f"cannot read the range of {written((head,))}", head.line)
    readings = (f"{written((head,))} as starting at {start}" for start in starts)
    pick = reading.choose(head.sub + head.sup, *readings) if len(starts) > 1 else 0
    return bounds[0], sympy.S(starts[pick]), last


def _over(
    reading: Context, kind: Any, name: str, first: Any, last: Any, body: Row, owner: Item
) -> Any:
    if not (first.is_Integer and last.is_Integer) or last - first > MAX_TERMS:
        signs = {"positive": True} if first.is_positive else {"nonnegative": first.is_nonnegative}
        running = sympy.Dummy(name, integer=True, **{k: v for k, v in signs.items() if v})
        return kind(operand_of(reading, body, running, owner), (running, first, last))
    values = [_at(reading, body, name, k) for k in range(first, last + 1)]
    return (
        reduce(add, values, sympy.S.Zero) if kind is sympy.Sum else reduce(mul, values, sympy.S.One)
    )


def _at(reading: Context, row: Row, name: str, value: Any) -> Any:
    with reading.binding({name: sympy.S(value)}):
        return reading.value(row)


def progression(
    reading: Context, kind: Any, before: list[Any], general: Row, endless: bool
) -> list[Any]:
    """`before`, continued through the dots as far as the `general` term, or for ever."""
    for name in filter(None, dict.fromkeys(plain_name(item.bare) for item in walk(general))):
        for count in range(len(before), min(2, len(before)) - 1, -1):
            for first in (0, 1, 2, 3):
                try:
                    run = [_at(reading, general, name, first + k) for k in range(count)]
                except Unread:
                    continue
                pairs = zip(run, before[-count:], strict=True)
                if any(sympy.expand(one - other) != 0 for one, other in pairs):
                    continue
                last = sympy.oo if endless else reading.named(name)
                whole = _over(reading, kind, name, sympy.Integer(first), last, general, general[0])
                return [*before[:-count], whole]
    raise Unread(f"the terms before the dots do not lead to {written(general)}", general[0].line)
