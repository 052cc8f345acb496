r"""Reading what the notation declares: symbols, phrases, and functions with their arguments.

A declared function takes the bracket after it, as does a model's quantity, which is a function of
t. Without a bracket, its variables keep their own names, so `S` is `S(t)`. Any other symbol before
a bracket is a factor.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import sympy
from sympy import Expr

from derive.reading.manuscript.context import Context
from derive.reading.manuscript.definitions import stands_for
from derive.reading.manuscript.items import Item, Row, Unknown, Unread, walk, written
from derive.reading.manuscript.letters import multiplies_itself
from derive.reading.manuscript.matrices import raised
from derive.reading.manuscript.patterns import (
    Entry,
    Match,
    arguments_of,
    item_named,
    plain_name,
    stem_of,
)
from derive.reading.manuscript.placeholders import (
    indices_for,
    is_reserved,
    labels_in,
    takes_labels,
    values_for,
)
from derive.reading.manuscript.vocabulary import DOTS

Orders = Mapping[str, Expr | int]  # how often to differentiate by each variable before filling it


def declared(reading: Context, row: Row, orders: Orders | None = None) -> tuple[Expr, int] | None:
    """The value of the notation at the start of `row`, and how many items it takes."""
    first = row[0]
    candidates = [e for e in reading.entries[first.text] if e not in reading.active]
    is_bound = bool(candidates) and reading.is_bound(first)
    for loosely, entry in product((False, True), candidates):
        if is_bound and len(entry.pattern) == 1 and not entry.variables:
            continue
        if entry.standard and reading.is_taken(first):
            continue
        if not (match := entry.match(row, reading.same, loosely)):
            continue
        used = len(entry.pattern)
        bracket = row[used] if used < len(row) and row[used].text in "([" else None
        if bracket and entry.of_the_paper and entry.variables and multiplies_itself(first, bracket):
            bracket = None
        if is_bound and entry.of_the_paper and used == 1 and not bracket:
            continue  # the p of u(p) = ... is not the paper's p(t)
        if entry.variables and not _fits(entry.variables, bracket, entry.standard):
            continue
        if is_reserved(reading, entry, first):
            continue
        own = row if bracket else row[:used]
        if reading.usage is not None and not stands_for(reading, reading.usage, match, own):
            continue
        labels = labels_in(reading, match)
        if not all(takes_labels(entry, name) for name in labels):
            continue
        value, takes_bracket = _applied(reading, match, labels, bracket, orders or {})
        if not getattr(value, "free_symbols", set()).isdisjoint(labels.values()):
            continue  # P_{ext} is not P_n at n = ext
        idle = match.rows.keys() - reading.consulted[entry]
        if any(match.rows[name] != (item_named(name),) for name in idle):
            continue  # the n of <n> was no placeholder, so this is not its <n^2>
        if entry.conventional:
            reading.presumed.add(first.text)
        return value, used + takes_bracket
    return None


def _fits(variables: tuple[str, ...], bracket: Item | None, needed: bool) -> bool:
    if bracket is None:
        return not needed
    given = arguments_of(bracket)
    return len(given) == len(variables) or (Item(DOTS),) in given


def _applied(
    reading: Context,
    match: Match,
    labels: Mapping[str, sympy.Symbol],
    bracket: Item | None,
    orders: Orders,
) -> tuple[Expr, bool]:
    entry, power, order = match.entry, match.power, match.primes
    line = bracket.line if bracket else 0
    values = values_for(reading, match, labels)
    variables, is_function = list(entry.variables), True
    if not variables:
        value, variables = reading.meaning(entry, values, indices_for(reading, match, values))
        if len(entry.pattern) > 1 and entry.pattern[-1].text in "([":
            variables, bracket = (variables, None) if orders else ([], bracket)
        is_function = bool(variables)
        if bracket and len(variables) > 1 and (sole := _sole_argument(reading, bracket, variables)):
            values |= {name: reading.variable(name) for name in variables if name != sole}
            variables = [sole]
        if not variables and len(entry.pattern) == 1 and (order or bracket):
            variables = _sole_variable(value)
    if bracket and not (
        variables and _holds_arguments(reading, entry, bracket, variables, is_function)
    ):
        bracket = None
    if not (is_function or order or bracket):
        variables = []
    if variables and [item.text for item in power] == ["("]:
        power, order = (), reading.value(power)  # f^{(n)}
    if order:
        if len(variables) != 1 and "t" not in variables:
            raise Unknown(f"the variable of the prime on {written(entry.pattern)} is unknown", line)
        name = "t" if "t" in variables else variables[0]
        orders = {**orders, name: orders.get(name, 0) + order}
    if variables:
        if bracket:
            values |= _arguments(reading, bracket, variables)
        else:
            values |= {name: reading.variable(name) for name in variables if name not in values}
    if variables or orders:
        value = _filled(reading, match, values, orders)
    for exponent in (power, bracket.sup if bracket else ()):
        value = raised(reading, value, exponent)
    if bracket and (bracket.sub or bracket.primes):
        raise Unread("a subscript or prime on a function's bracket", line)
    return value, bracket is not None


def _filled(reading: Context, match: Match, values: dict[str, Expr], orders: Orders) -> Expr:
    running = {name: sympy.Dummy(name, real=True) for name in orders}
    indices = indices_for(reading, match, values | running)
    value = reading.meaning(match.entry, values | running, indices)[0]
    for name, x in running.items():
        if name not in values and not value.has(x):
            raise Unknown(f"{written(match.entry.pattern)} is not a function of {name}")
        values = values if name in values else values | {name: reading.named(name)}
        value = value.diff(x, orders[name])
    return value.subs([(x, values[name]) for name, x in running.items()]) if running else value


def _holds_arguments(
    reading: Context, entry: Entry, bracket: Item, variables: list[str], is_function: bool
) -> bool:
    """Whether a bracket is the argument of y(0) or S(t - 1), and not the factor of S(1 - S)."""
    row = bracket.parts[0]
    signs = {item.text for item in row}
    if entry.of_the_paper and len(entry.pattern) == 1:
        return bool(entry.variables)  # the paper's usage has settled it
    if entry.standard or len(arguments_of(bracket)) > 1 or "=" in signs:
        return True
    if len(variables) > 1:
        return False
    holds_itself = entry.pattern[0].text in signs
    if is_function and (not signs & {"+", "-"} or (entry.variables and not holds_itself)):
        return True
    if variables == ["t"] and holds_itself:
        return False
    usual = len(row) == 1 or is_function
    ways = ("an argument", "a factor") if usual else ("a factor", "an argument")
    readings = (f"{written((bracket.bare,))} as {way}" for way in ways)
    return usual != bool(reading.choose(id(bracket), *readings))


def _sole_argument(reading: Context, bracket: Item, variables: list[str]) -> str | None:
    """Which of several variables the bracket of Z(t) or Z(0) fills; first of all, the time."""
    (row,) = bracket.parts
    if len(row) != 1 or row[0].parts:
        return None
    if (name := plain_name(row[0])) in variables:
        return name
    readings = (f"{written((bracket.bare,))} as the value of {name}" for name in variables[::-1])
    return variables[-1 - reading.choose(id(bracket), *readings)]


def _sole_variable(value: Expr) -> list[str]:
    names = {name.name for name in getattr(value, "free_symbols", ())}
    for usual in ("t", "x"):
        if usual in names:
            return [usual]
    return list(names) if len(names) == 1 else []


def _arguments(reading: Context, bracket: Item, variables: list[str]) -> dict[str, Expr]:
    rows = [
        row[2:] if len(row) > 2 and row[1].text == "=" else row for row in arguments_of(bracket)
    ]
    if (Item(DOTS),) in rows:
        values = _with_dots(reading, rows, len(variables), bracket.line)
    else:
        values = [reading.value(row) for row in rows]
    if len(values) != len(variables):
        wanted = ", ".join(variables)
        raise Unread(
            f"{written((bracket.bare,))} does not fit the variables {wanted}", bracket.line
        )
    return dict(zip(variables, values, strict=True))


def _with_dots(reading: Context, rows: list[Row], count: int, line: int) -> list[Expr]:
    r"""The arguments that (1, \dots, 1, t) or (x_1, x_2, \dots, x_n, t) stands for."""
    at = rows.index((Item(DOTS),))
    before, (last, *after) = rows[:at], rows[at + 1 :] or [()]
    size = count - len(after)
    if before and all(row == last for row in before):
        return [reading.value(row) for row in [last] * size + after]
    given = [reading.value(row) for row in before]
    indices = (index for item in walk(last) for index in item.sub if stem_of(index))
    for index in dict.fromkeys(indices):
        if reading.value((index,)) == size:
            count = max(size, len(given))
            run = [reading.value(_renumbered(last, index, k + 1)) for k in range(count)]
            if given and run[: len(given)] == given:
                return run[:size] + [reading.value(row) for row in after]
    raise Unread("the arguments around the dots follow no pattern", line)


def _renumbered(row: Row, index: Item, number: int) -> Row:
    return tuple(
        Item(str(number))
        if item == index
        else replace(
            item,
            parts=tuple(_renumbered(part, index, number) for part in item.parts),
            sub=_renumbered(item.sub, index, number),
        )
        for item in row
    )
