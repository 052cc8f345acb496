"""Derivatives in all their spellings, and values at a point."""

from collections import Counter
from dataclasses import replace

import sympy
from sympy import Expr

from derive.reading.manuscript import calls
from derive.reading.manuscript.binding import operand_of, variable_of, whole_number
from derive.reading.manuscript.context import Context
from derive.reading.manuscript.decorations import holds_arguments, is_bracket
from derive.reading.manuscript.items import (
    Item,
    Row,
    Unknown,
    Unread,
    bracketed,
    plain_row,
    split,
    walk,
    written,
)
from derive.reading.manuscript.literal import at_rest, varying
from derive.reading.manuscript.opaque import is_opaque
from derive.reading.manuscript.patterns import INDEX_LETTERS, plain_name, stem_of
from derive.reading.manuscript.standard import NAMED

MAX_DERIVATIVE = 50

BARS = ("|", r"\rvert")
_DOTTED = {r"\dot": 1, r"\ddot": 2, r"\dddot": 3}
_DIFFERENTIALS = ("d", r"\partial")

Steps = list[tuple[Item, Row]]  # differentiate by each variable, so many times


def read_derivative(reading: Context, row: Row) -> tuple[Expr, int] | None:
    """The value of the derivative at the start of `row`, and how many items it takes."""
    first = row[0]
    if first.text in "([" and len(row) > 1 and any(map(_is_open, _ends(first))):
        return _by_operator(reading, first, row[1:]), len(row)
    if _is_subscripted(reading, first):
        used = 1 + (row[1:2] != () and row[1] == Item("(", row[1].parts))
        steps: Steps = [(variable, ()) for variable in first.sub]
        result = _differentiated(reading, steps, (Item(first.text), *row[1:used]))
        return result ** reading.value(first.sup) if first.sup else result, used
    if not (found := derivative_parts(first)):
        return _quotient(reading, first)
    steps, operand = found
    if not operand and len(row) > 2 and row[1].text in BARS and row[1].sub:
        return at_bar(reading, (first, *row[2:]), row[1]), len(row)
    if not operand:
        end = _scope(reading, row)
        return _differentiated(reading, steps, row[1:end]), end
    if first.text in _DOTTED:  # the scripts and the bracket of \dot x_1(0) belong to x
        operand = (*operand[:-1], replace(operand[-1], sub=operand[-1].sub or first.sub))
        applied = calls.declared(reading, operand + row[1:2], {"t": _DOTTED[first.text]})
        if applied and not first.sup:
            return applied[0], 1 + applied[1] - len(operand)
        if reading.usage is not None and row[1:] and is_bracket(row[1]) and holds_arguments(row[1]):
            primed_letter = replace(operand[-1], primes=_DOTTED[first.text], sup=first.sup)
            return reading.value((*operand[:-1], primed_letter, row[1])), 2
    if reading.usage is not None and _is_at_a_point(operand, row):
        return _at_a_point(reading, steps, operand, row[1]), 2
    result = _differentiated(reading, steps, operand)
    return result ** reading.value(first.sup) if first.sup else result, 1


def _is_at_a_point(operand: Row, row: Row) -> bool:
    is_a_letter = len(operand) == 1 and stem_of(operand[0]) and not row[0].sup
    return bool(is_a_letter and row[1:] and is_bracket(row[1]) and holds_arguments(row[1]))


def _at_a_point(reading: Context, steps: Steps, operand: Row, point: Item) -> Expr:
    r"""The value of \frac{df}{dx}(a) or of \frac{\partial G}{\partial z}(z, t)."""
    variables, places = {variable for variable, _ in steps}, split(point.parts[0], ",", ";")
    if point != Item("(", point.parts):
        raise Unknown(f"the meaning of {written((point,))} is unknown", point.line)
    if all((variable,) in places for variable in variables):
        return _differentiated(reading, steps, (*operand, point))
    if len(places) > 1 or len(variables) > 1:
        raise Unknown(
            f"which argument of {written((*operand, point))} varies is unknown", point.line
        )
    (variable,) = variables
    with reading.binding({reading.name(variable): reading.value(places[0])}):
        return _differentiated(reading, steps, (*operand, bracketed((variable,))))


def _is_subscripted(reading: Context, item: Item) -> bool:
    """Whether this is G_t, where G is a declared function of several variables."""
    letters = {plain_name(letter) for letter in item.sub}
    return (
        bool(letters)
        and not item.primes
        and any(
            entry.pattern == (Item(item.text),)
            and not entry.standard
            and not (entry.of_the_paper and len(letters) == 1 and letters <= INDEX_LETTERS | {"m"})
            and len(entry.variables) > 1
            and letters <= set(entry.variables)
            for entry in reading.entries[item.text]
        )
    )


def _quotient(reading: Context, item: Item) -> tuple[Expr, int] | None:
    r"""The value of \frac{d \ln f}{d \ln t}. Nobody prints a factor d that cancels."""
    if item.text != r"\frac" or not all(len(part) > 1 for part in item.parts):
        return None
    (top, *function), (bottom, *variable) = item.parts
    if top != bottom or top not in plain_row(*_DIFFERENTIALS) or any(map(_is_sum, item.parts)):
        return None
    letters = {letter.bare for letter in walk(tuple(variable)) if stem_of(letter)}
    if len(letters) != 1 or item.sup:
        raise Unread(f"cannot read the derivative {written((item,))}", item.line)
    steps: Steps = [(letters.pop(), ())]
    one, other = (_differentiated(reading, steps, tuple(part)) for part in (function, variable))
    if other == 0 or is_opaque(other):
        raise Unread(f"cannot read the derivative {written((item,))}", item.line)
    return one / other, 1


def with_slashes_stacked(row: Row) -> Row:
    """A term, with each derivative that is printed as dy/dt set as a fraction."""
    for k, item in enumerate(row[:-2]):
        sign = row[k + 1]
        if item.text == "/" and sign in plain_row(*_DIFFERENTIALS):
            starts = [j for j in range(k) if row[j].bare == sign]
            end = k + 3 + (row[k + 2].text in NAMED)
            while row[end : end + 1] == (sign,) and row[end + 1 :]:
                end += 2
            if starts:
                stacked = Item(r"\frac", (row[starts[-1] : k], row[k + 1 : end]), line=item.line)
                return (*row[: starts[-1]], stacked, *with_slashes_stacked(row[end:]))
    return row


def _is_open(item: Item) -> bool:
    """Whether this is a derivative that acts on what follows it."""
    return (found := derivative_parts(item)) is not None and not found[1]


def _is_sum(row: Row) -> bool:
    return len(split(row, "+", "-")) > 1


def _ends(bracket: Item) -> Row:
    return tuple(term[-1] for term in split(bracket.parts[0], "+", "-") if term)


def _scope(reading: Context, row: Row) -> int:
    """A derivative takes the rest of its term; or else one bracket, or up to the next one."""
    ends = [2] if len(row) > 2 and row[1].text in "([" else []
    ends += [k for k in range(2, len(row)) if _is_open(row[k]) and not _is_open(row[k - 1])]
    readings = [f"the derivative as of {written(row[1:end])} alone" for end in ends]
    return [len(row), *ends][reading.choose(id(row[0]), "", *readings) if ends else 0]


def _by_operator(reading: Context, bracket: Item, operand: Row) -> Expr:
    r"""The value of (\partial_t - x \partial_x + 1)^n f."""
    if bracket.sub or bracket.primes:
        raise Unread(f"cannot read {written((bracket,))}", bracket.line)
    inside = bracket.parts[0]
    for _ in range(_order(reading, bracket.sup, bracket.line)):
        applied: list[Item] = []
        for item, following in zip(inside, (*inside[1:], Item("+")), strict=True):
            applied.append(item)
            if following.text in ("+", "-"):
                whole = [bracketed(operand)] if len(operand) > 1 else operand
                applied += whole if _is_open(item) else [Item("*"), *whole]
        operand = (bracketed(tuple(applied)),)
    return reading.value(operand)


def _order(reading: Context, row: Row, line: int) -> Expr:
    order = whole_number(reading.value(row or plain_row("1")), line)
    if not (order.is_Integer and 0 <= order <= MAX_DERIVATIVE):
        raise Unknown(f"the order of a derivative must be from 0 to {MAX_DERIVATIVE}", line)
    return order


def derivative_parts(item: Item) -> tuple[Steps, Row] | None:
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
    if _is_sum(item.parts[0]):  # so d is a rate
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


def misprinted_order(row: Row) -> str | None:
    """What is wrong with a derivative such as d^3 f/dx^4."""
    for item in (item for item in walk(row) if item.text == r"\frac"):
        try:
            derivative_parts(item)
        except Unread as error:
            orders = (x.sup for x in (item.parts[0][0], *item.parts[1]) if x.sup)
            if all(written(order).isdigit() for order in orders):
                return str(error)
    return None


def _differentiated(reading: Context, steps: Steps, operand: Row) -> Expr:
    while operand and (inner := derivative_parts(operand[0])) and not inner[1]:
        steps, operand = steps + inner[0], operand[1:]
    orders: Counter[str] = Counter()
    for variable, times in steps:
        orders[variable_of(reading, (variable,), variable)] += _order(reading, times, variable.line)
    letters, owner = {variable for variable, _ in steps}, steps[0][0]
    if len(operand) > 1 and not letters <= {item.bare for item in walk(operand[1:])}:
        applied = calls.declared(reading, operand, orders)  # as in \partial_x Z(0, t)
        if applied and applied[1] == len(operand):
            return applied[0]
    if not operand:
        raise Unread(f"nothing follows the derivative in {owner.text}", owner.line)
    here = {name: reading.named(name) for name in orders}
    running = {
        name: sympy.Dummy(name, **(x.assumptions0 if x.is_Symbol else {"real": True}))
        for name, x in here.items()
    }
    with reading.binding(running):
        function = reading.value(operand)
    shown = {plain_name(item.bare) for item in walk(operand)}
    stages = [function]
    for name, x in running.items():
        if reading.usage is not None:
            stages.append(function := varying(reading, function, x, name not in shown))
        elif function.free_symbols and x not in function.free_symbols and name not in shown:
            raise Unknown(f"how {written(operand)} depends on {name} is unknown", owner.line)
    reading.entangled |= len(function.free_symbols) > 1
    derived = function.diff(*((running[name], order) for name, order in orders.items()))
    for before, x in reversed(list(zip(stages[:-1], running.values(), strict=False))):
        derived = at_rest(derived, before, x)
    return derived.subs([(running[name], here[name]) for name in orders])


def at_bar(reading: Context, row: Row, bar: Item) -> Expr:
    """The value of `row` at the point under `bar`, or its change up to the point above it."""
    *named, low = split(bar.sub, "=")
    if len(named) > 1 or not (named or bar.sup):
        raise Unread(f"cannot read {written((bar,))}", bar.line)
    name = variable_of(reading, named[0], bar) if named else _only_letter(reading, row, bar).name
    running = sympy.Dummy(name, real=True)
    function = operand_of(reading, row, running, bar)

    def at(point: Row) -> Expr:
        place = reading.value(point)
        if place.is_infinite:
            return sympy.Limit(function, running, place)
        return function.subs(running, place)

    return at(split(bar.sup, "=")[-1]) - at(low) if bar.sup else at(low)


def _only_letter(reading: Context, row: Row, owner: Item) -> Expr:
    if len(letters := reading.value(row).free_symbols) != 1:
        raise Unknown(f"the variable of {written((owner,))} is unknown", owner.line)
    return letters.pop()


def primed(reading: Context, bracket: Item) -> Expr:
    """The derivative (f)', where f has only one variable."""
    inside = bracket.parts[0]
    x = _only_letter(reading, inside, bracket)
    if bracket.sub or bracket.sup or (len(inside) == 1 and stem_of(inside[0])):
        raise Unknown(f"the meaning of {written((bracket,))} is unknown", bracket.line)
    reading.entangled = True  # the letter may be a function, as in (y^2)' = 2y y'
    return reading.value(inside).diff(x, bracket.primes)
