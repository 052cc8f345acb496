r"""Operators that bind a variable: sums, products, integrals, limits and derivatives.

Each acts on the rest of its term. A product is the exception: it ends with the last factor that
holds its index, so that `\prod_i a_i \, t` has one t.
"""

from dataclasses import replace
from functools import reduce
from operator import add, mul
from typing import TYPE_CHECKING, Any

import sympy

from derive.manuscript import calls
from derive.manuscript.items import Item, Row, Unknown, Unread, split, walk, written
from derive.manuscript.notation import plain_name, stem_of
from derive.manuscript.standard import Loop

if TYPE_CHECKING:
    from derive.manuscript.reading import Reading

MAX_TERMS = 2000
MAX_DERIVATIVE = 50

ARROWS = {r"\to": "+-", r"\downarrow": "+", r"\searrow": "+", r"\uparrow": "-", r"\nearrow": "-"}
_INTEGRALS = (r"\int", r"\oint")
_DOTTED = {r"\dot": 1, r"\ddot": 2, r"\dddot": 3}
_DIFFERENTIALS = ("d", r"\partial")

Steps = list[tuple[Item, Row]]  # differentiate by each variable, so many times


class NotWhole(Unknown):
    """A symbol stands where only a whole number will do, such as the order of a derivative."""

    def __init__(self, name: str, line: int) -> None:
        super().__init__(f'{name} needs a range of whole numbers, such as "1..5"', line)
        self.name = name


def is_operator(row: Row) -> bool:
    return row[0].text in (r"\sum", r"\prod", r"\lim", *_INTEGRALS) or bool(_derivative(row[0]))


def operator(reading: "Reading", row: Row) -> tuple[Any, int] | None:
    """The value of the operator at the start of `row`, and how many items it takes."""
    first = row[0]
    if first.text in (r"\sum", r"\prod"):
        return _series(reading, row)
    if first.text in _INTEGRALS:
        return _integral(reading, row)
    if first.text == r"\lim":
        return _limit(reading, first, row[1:]), len(row)
    if not (found := _derivative(first)):
        return None
    steps, operand = found
    if not operand:
        return _differentiated(reading, steps, row[1:]), len(row)
    if first.text in _DOTTED:  # the scripts and the bracket of \dot x_1(0) belong to x
        operand = (*operand[:-1], replace(operand[-1], sub=operand[-1].sub or first.sub))
        applied = calls.declared(reading, operand + row[1:2], ("t", _DOTTED[first.text]))
        if applied and not first.sup:
            return applied[0], 1 + applied[1] - len(operand)
    result = _differentiated(reading, steps, operand)
    return result ** reading.value(first.sup) if first.sup else result, 1


def _variable(reading: "Reading", row: Row, owner: Item) -> str:
    if len(row) != 1 or stem_of(row[0]) is None or row[0].sup:
        raise Unread(f"cannot find the variable of {written((owner,))}", owner.line)
    return reading.name(row[0]) + "'" * row[0].primes


def _operand(reading: "Reading", row: Row, running: Any, owner: Item) -> Any:
    """The value of `row` as a function of a bound variable."""
    if not row:
        raise Unread(f"nothing follows {written((owner,))}", owner.line)
    with reading.binding({running.name: running}):
        found = reading.value(row)
    if found.free_symbols and running not in found.free_symbols and stem_of(row[-1].bare):
        raise Unknown(f"how {written(row)} depends on {running.name} is unknown", owner.line)
    return found


def _series(reading: "Reading", row: Row) -> tuple[Any, int]:
    head, body = row[0], row[1:]
    bounds = split(head.sub, "=", r"\ge", ">", r"\le", "<")
    signs = [item.text for item in head.sub if item.text in ("=", r"\ge", ">", r"\le", "<")]
    last = reading.value(head.sup) if head.sup else sympy.oo
    if len(bounds) == 3 and set(signs) <= {r"\le", "<"} and not head.sup:
        index, first = bounds[1], reading.value(bounds[0]) + (signs[0] == "<") * 1
        last = reading.value(bounds[2]) - (signs[1] == "<") * 1
    elif len(bounds) == 2 and signs[0] in ("=", r"\ge", ">") and (head.sup or signs != ["="]):
        index, first = bounds[0], reading.value(bounds[1]) + (signs[0] == ">") * 1
    elif len(bounds) == 1 and head.sup:
        starts = (f"{written((head,))} as starting at {start}" for start in (1, 0))
        index, first = bounds[0], sympy.Integer(1 - reading.choose(id(head), *starts))
    else:
        raise Unread(f"cannot read the range of {written((head,))}", head.line)
    name = _variable(reading, index, head)
    if head.text == r"\prod":
        ends = [k + 1 for k, item in enumerate(body) if index[0] in (i.bare for i in walk((item,)))]
        end = ends[-1] if ends else len(body)
        end += sum(item.text == "!" for item in body[end : end + 1])
        scopes = (f"the product as over {written(part)}" for part in (body[:end], body))
        if end < len(body) and not reading.choose((id(head), "scope"), *scopes):
            body = body[:end]
    kind = sympy.Sum if head.text == r"\sum" else sympy.Product
    return _over(reading, kind, name, first, last, body, head), 1 + len(body)


def _over(
    reading: "Reading", kind: Any, name: str, first: Any, last: Any, body: Row, owner: Item
) -> Any:
    if not (first.is_Integer and last.is_Integer) or last - first > MAX_TERMS:
        signs = {"positive": True} if first.is_positive else {"nonnegative": first.is_nonnegative}
        running = sympy.Dummy(name, integer=True, **{k: v for k, v in signs.items() if v})
        return kind(_operand(reading, body, running, owner), (running, first, last))
    values = [_at(reading, body, name, k) for k in range(first, last + 1)]
    return (
        reduce(add, values, sympy.S.Zero) if kind is sympy.Sum else reduce(mul, values, sympy.S.One)
    )


def _at(reading: "Reading", row: Row, name: str, value: Any) -> Any:
    with reading.binding({name: sympy.S(value)}):
        return reading.value(row)


def progression(
    reading: "Reading", kind: Any, before: list[Any], general: Row, endless: bool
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


def _differential_at(row: Row, k: int) -> bool:
    return row[k] == Item("d") and k + 1 < len(row) and stem_of(row[k + 1]) is not None


def _own_differential(row: Row) -> tuple[int, int | None] | None:
    """Where the differential of an integral is in the row after it: the item, and its place in
    the numerator if that item is a fraction."""
    depth = 0
    for k, item in enumerate(row):
        depth += item.text in _INTEGRALS
        places: list[int | None] = [None] * _differential_at(row, k)
        if item.text == r"\frac" and not _derivative(item):
            places += [j for j in range(len(item.parts[0])) if _differential_at(item.parts[0], j)]
        if len(places) > depth:
            return k, places[depth]
        depth -= len(places)
    return None


def awaits_differential(row: Row) -> bool:
    starts = (k for k, item in enumerate(row) if item.text in _INTEGRALS)
    return any(_own_differential(row[k + 1 :]) is None for k in starts)


def _integral(reading: "Reading", row: Row) -> tuple[Any, int]:
    head, rest = row[0], row[1:]
    if not (place := _own_differential(rest)):
        raise Unread("an integral has no differential", head.line)
    (k, j), used = place, len(row)
    if reading.declared("d") and not any(item.text in _INTEGRALS for item in rest):
        # In \int d S(u) du the first d is a rate.
        last = max((i for i in range(len(rest)) if _differential_at(rest, i)), default=None)
        k, j = (k, j) if last is None else (last, None)
    if j is None:
        variable, body, after = rest[k + 1], rest[:k], rest[k + 2 :]
        if not body or variable in (item.bare for item in walk(after)):
            body += after if body or after[:1] != (Item("/"),) else (Item("1"), *after)
        else:
            used -= len(after)
    else:
        top, bottom = rest[k].parts
        variable, top = top[j + 1], top[:j] + top[j + 2 :] or (Item("1"),)
        body = (*rest[:k], replace(rest[k], parts=(top, bottom)), *rest[k + 1 :])
    name, body = _variable(reading, (variable,), head), body or (Item("1"),)
    if head.text == r"\oint":
        running = sympy.Dummy(name)
        integrand = sympy.Lambda(running, _operand(reading, body, running, head))
        return Loop(integrand, _radius(reading, head, variable)), used
    if not head.sub and not head.sup:
        return sympy.Integral(reading.value(body), reading.value((variable,))), used
    if not (head.sub and head.sup):
        raise Unread("an integral needs both of its limits", head.line)
    low, high = reading.value(head.sub), reading.value(head.sup)
    positive = low.is_extended_nonnegative and high.is_extended_nonnegative
    running = sympy.Dummy(name, **{"positive" if positive else "real": True})
    return sympy.Integral(_operand(reading, body, running, head), (running, low, high)), used


def _radius(reading: "Reading", head: Item, variable: Item) -> Any:
    if not head.sub:
        reading.presumed.add("a small contour round 0")
        return sympy.S.Zero
    if head.sub[:4] == (Item("|"), variable, Item("|"), Item("=")):
        return reading.value(head.sub[4:])
    return reading.value(head.sub)  # the notation gives the name of a circle its radius


def approach(reading: "Reading", row: Row, owner: Item) -> tuple[str, Any, str]:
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
    return _variable(reading, parts[0], owner), reading.value(tuple(target)), side


def _limit(reading: "Reading", head: Item, body: Row) -> Any:
    name, point, side = approach(reading, head.sub, head)
    positive = point.is_extended_positive or (point == 0 and side == "+")
    running = sympy.Dummy(name, **{"positive" if positive else "real": True})
    return sympy.Limit(_operand(reading, body, running, head), running, point, side)


def _derivative(item: Item) -> tuple[Steps, Row] | None:
    """The steps of a derivative, and its operand if that is written inside it."""
    if item.text in _DOTTED:
        return [(Item("t"), (Item(str(_DOTTED[item.text])),))], item.parts[0]
    if item.text == r"\partial" and item.sub:
        return [(variable, item.sup) for variable in item.sub], ()
    if item.text in (r"\dv", r"\pdv"):
        *parts, order = item.parts
        function, *rows = parts if len(parts) > 1 else ((), *parts)
        if any(len(row) != 1 for row in rows):
            raise Unread(f"cannot find the variable of {written((item,))}", item.line)
        return [(row[0], order) for row in rows], function
    if item.text != r"\frac" or not all(item.parts):
        return None
    (top, *operand), bottom = item.parts
    signs, variables = bottom[::2], bottom[1::2]
    if top.text not in _DIFFERENTIALS or top.sub or len(signs) != len(variables):
        return None
    if any(sign != Item(top.text) for sign in signs) or not all(map(stem_of, variables)):
        return None
    orders = [variable.sup or (Item("1"),) for variable in variables]
    total = orders[0]
    if len(orders) > 1 and all(len(o) == 1 and o[0].text.isdigit() for o in orders):
        total = (Item(str(sum(int(order[0].text) for order in orders))),)
    if (top.sup or (Item("1"),)) != total:
        raise Unread(f"the orders in {written((item,))} differ", item.line)
    return [(replace(v, sup=()), v.sup) for v in variables], tuple(operand)


def _differentiated(reading: "Reading", steps: Steps, operand: Row) -> Any:
    if not steps:
        return reading.value(operand)
    (variable, times), rest = steps[0], steps[1:]
    name, order = _variable(reading, (variable,), variable), reading.value(times or (Item("1"),))
    if order.free_symbols:
        raise NotWhole(min(x.name for x in order.free_symbols), variable.line)
    if not (order.is_Integer and 0 <= order <= MAX_DERIVATIVE):
        raise Unknown(
            f"the order of a derivative must be from 0 to {MAX_DERIVATIVE}", variable.line
        )
    here = reading.named(name)
    running = sympy.Dummy(name, **(here.assumptions0 if here.is_Symbol else {"real": True}))
    if rest:
        with reading.binding({name: running}):
            function = _differentiated(reading, rest, operand)
    else:
        if len(operand) > 1 and variable not in (item.bare for item in walk(operand[1:])):
            applied = calls.declared(reading, operand, (name, order))  # as in \partial_x Z(0, t)
            if applied and applied[1] == len(operand):
                return applied[0]
        function = _operand(reading, operand, running, variable)
    reading.entangled |= len(function.free_symbols) > 1
    return function.diff(running, order).subs(running, here)


def evaluated(reading: "Reading", row: Row, bar: Item) -> Any:
    """The value of `row` at the point written under `bar`."""
    parts = split(bar.sub, "=")
    if len(parts) != 2 or bar.sup:
        raise Unread(f"cannot read {written((bar,))}", bar.line)
    running = sympy.Dummy(_variable(reading, parts[0], bar), real=True)
    return _operand(reading, row, running, bar).subs(running, reading.value(parts[1]))


def of_one_variable(reading: "Reading", bracket: Item) -> Any:
    """The derivative (f)', or the difference [f]_a^b, where f has only one variable."""
    inner = reading.value(bracket.parts[0])
    if len(inner.free_symbols) != 1 or (bracket.primes and (bracket.sub or bracket.sup)):
        raise Unknown(f"the variable of {written((bracket,))} is unknown", bracket.line)
    (x,) = inner.free_symbols
    if bracket.primes:
        if len(bracket.parts[0]) == 1 and stem_of(bracket.parts[0][0]):
            raise Unknown(f"{x} may be a function", bracket.line)
        reading.entangled = True  # the letter may be a function, as in (y^2)' = 2y y'
        return inner.diff(x, bracket.primes)
    return inner.subs(x, reading.value(bracket.sup)) - inner.subs(x, reading.value(bracket.sub))
