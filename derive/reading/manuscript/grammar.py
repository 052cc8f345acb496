r"""Sums, products and functions: from a row of items to its value, all of it or `Unread`.

Printed mathematics leaves some scopes to the reader. The rules, each a guess that can be reversed:

- A divisor runs to the end of the product: `s/t\alpha` is s/(t alpha).
- So does a function's argument, but it stops at a bracket, a slash or another function:
  `\tanh\sqrt{\nu} t` is tanh(sqrt(nu) t). Brackets or braces straight after the name settle it.
- A power on a function's bracket is a power of its value, and `\sin^{-1}` is the inverse.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import takewhile
from operator import add

import sympy
from sympy import Expr

from derive.reading.manuscript import calculus, calls, undeclared
from derive.reading.manuscript.atoms import atom, logarithm_on_another_branch, with_power
from derive.reading.manuscript.context import Context
from derive.reading.manuscript.derivatives import BARS, at_bar, primed, with_slashes_stacked
from derive.reading.manuscript.integrals import awaits_differential
from derive.reading.manuscript.items import Item, Row, Unknown, Unread, plain_row, written
from derive.reading.manuscript.matrices import addable, divided, multiplied
from derive.reading.manuscript.numerals import with_numerals
from derive.reading.manuscript.patterns import arguments_of
from derive.reading.manuscript.standard import INVERSES, NAMED, Omitted
from derive.reading.manuscript.sums import progression
from derive.reading.manuscript.vocabulary import DOTS, GAP

MAX_FACTORIAL = 20_000

_SIGNS = ("+", "-", r"\pm", r"\mp")
_BASES = {r"\log": (sympy.E, 10, 2), r"\lg": (10, 2)}
_BEFORE_A_SIGN = {"*", "/", r"\sum", r"\prod", r"\lim", *NAMED}
_ELLIPSIS = (Item(DOTS),)


def value(reading: Context, row: Row) -> Expr:
    found = terms(reading, row)
    reading.sums[total := reduce(add, found)] = found
    return total


def terms(reading: Context, row: Row) -> list[Expr]:
    """The signed terms of a sum, in the order of print."""
    row = with_numerals(reading, tuple(item for item in row if item.text not in (GAP, "&")))
    rows = _term_rows(_with_bars(undeclared.with_words(reading, row)))
    found: list[Expr] = []
    while rows:
        term, rows = calculus.with_later_terms(reading, rows[0], rows[1:])
        if _unsigned(term) != _ELLIPSIS:
            found.append(_signed(reading, term))
        elif not found:
            raise Unread("dots with no term before them", term[0].line)
        elif not rows or _unsigned(rows[0])[:1] in ((Item("O"),), (Item(r"\mathcal{O}"),)):
            found += [] if rows else [Omitted(*found)]
        else:
            general = rows.pop(0)
            endless = bool(rows) and _unsigned(rows[0]) == _ELLIPSIS and bool(rows.pop(0))
            found = progression(reading, sympy.Sum, found, general, endless)
    return addable(found)


def _unsigned(term: Row) -> Row:
    return term[1:] if term and term[0].text in _SIGNS else term


def _term_rows(row: Row) -> list[Row]:
    rows: list[Row] = [()]
    for item in row:
        last = rows[-1]
        is_unary = not _unsigned(last) or last[-1].text in _BEFORE_A_SIGN
        if item.text in _SIGNS and not is_unary and not awaits_differential(last):
            rows.append(())
        rows[-1] += (item,)
    return rows


def _with_bars(row: Row) -> Row:
    """The row with each pair of plain bars as an absolute value."""
    if sum(item.text == "|" and not item.sub for item in row) < 2:
        return row
    stack: list[list[Item]] = [[]]
    for item in row:
        after_value = stack[-1] and stack[-1][-1].text not in (*_SIGNS, "*", "/", *NAMED)
        if item.text != "|" or item.sub:
            stack[-1].append(item)
        elif len(stack) > 1 and after_value:
            inner = tuple(stack.pop())
            stack[-1].append(replace(item, text=r"\lvert", parts=(inner,)))
        else:
            stack.append([])
    return tuple(stack[0]) if len(stack) == 1 else row


def _signed(reading: Context, row: Row) -> Expr:
    if not row:
        raise Unread("a value is missing")
    if row[0].text not in _SIGNS:
        return product(reading, with_slashes_stacked(row))
    if len(row) == 1 or row[0] != Item(row[0].text):
        raise Unread(f"a value is missing after {row[0].text}", row[0].line)
    sign = {"+": 1, "-": -1}.get(row[0].text)
    if sign is None:
        sign = reading.named("pm") * (1 if row[0].text == r"\pm" else -1)
    return sign * _signed(reading, row[1:])


def product(reading: Context, row: Row) -> Expr:
    if len(row) > 1 and row[-1].text in BARS and row[-1].sub:
        return at_bar(reading, row[:-1], row[-1])
    factors: list[Expr] = []
    while row:
        first = row[0]
        if first == Item("/") and factors and row[1:]:
            run, row = _run(reading, row[1:], first, "the divisor", stops=lambda item: False)
            factors = [divided(multiplied(factors), run)]
        elif first == Item("*") and factors and row[1:] and row[1].text not in "*/":
            row = row[1:]
            if row[0].text in _SIGNS:
                return multiplied([*factors, _signed(reading, row)])
        elif first == Item(DOTS) and factors and row[1:]:
            row = row[1 + (row[1].text == "*") :]
            used = factor(reading, row)[1]
            factors = progression(reading, sympy.Product, factors, row[:used], False)
            row = row[used:]
        else:
            found, used = factor(reading, row)
            factors.append(found)
            row = row[used:]
    return multiplied(factors)


def _run(
    reading: Context, row: Row, owner: Item, role: str, stops: Callable[[Item], bool]
) -> tuple[Expr, Row]:
    """The product at the start of `row` that is a divisor or an argument, and the rest."""
    sign = -1 if row[0].text == "-" else 1
    row = row[row[0].text in ("+", "-") :]
    factors, ends = list[Expr](), [0]
    while ends[-1] < len(row) and (not factors or row[ends[-1]].text not in ("*", "/", DOTS)):
        if factors and calculus.is_operator(row[ends[-1] :]):
            reading.doubt(f"{role} is taken to end at {row[ends[-1]].text}")
            break
        found, used = factor(reading, row[ends[-1] :])
        factors.append(found)
        ends.append(ends[-1] + used)
    if not factors:
        raise Unread(f"{role} is missing", owner.line)
    usual = next((k for k in range(1, len(factors)) if stops(row[ends[k]])), len(factors))
    longest = next(
        (k for k in range(usual, len(factors)) if row[ends[k]].text in NAMED), len(factors)
    )
    shortest = 1
    if owner.text not in ("/", r"\ln", *_BASES):  # nobody means sin(2 pi) x by \sin 2\pi x
        shortest += sum(1 for _ in takewhile(lambda i: i.is_number or i.text == r"\pi", row))
    counts = dict.fromkeys([usual, *range(shortest, usual), longest])
    options = [(count, ends[count]) for count in counts]
    if role != "the divisor" and usual == len(factors) and row[ends[-1] :][:1] == (Item("/"),):
        options.append((0, ends[-1] + 1 + factor(reading, row[ends[-1] + 1 :])[1]))
    count, end = options[0]
    if len(options) > 1:
        readings = (f"{role} as {written(row[:end])}" for _, end in options)
        count, end = options[reading.choose(id(owner), *readings)]
    found = multiplied(factors[:count]) if count else product(reading, row[:end])
    return sign * found, row[end:]


def factor(reading: Context, row: Row) -> tuple[Expr, int]:
    """The value of the factor at the start of `row`, and how many items it takes."""
    if not row:
        raise Unread("a value is missing")
    try:
        result, used = _plain_factor(reading, row)
    except Unread as problem:
        result, used = undeclared.opaque_factor(reading, row, problem)
    while row[used:] and row[used].text == "!":
        twice = row[used : used + 2] == (Item("!"), Item("!"))
        if result.is_Integer and result > MAX_FACTORIAL:
            raise Unread(f"a factorial past the limit of {MAX_FACTORIAL:,}", row[used].line)
        result = (sympy.factorial2 if twice else sympy.factorial)(result)
        result, used = with_power(reading, result, row[used + twice]), used + 1 + twice
    return (result / 100, used + 1) if row[used : used + 1] == plain_row(r"\%") else (result, used)


def _plain_factor(reading: Context, row: Row) -> tuple[Expr, int]:
    first = row[0]
    found = calls.declared(reading, row) or calculus.operator(reading, row)
    if found := found or undeclared.quantity(reading, row):
        return found
    if first.text in NAMED:
        return _function(reading, row)
    if first.text in "([" and first.primes:
        return primed(reading, first), 1
    if first.text in "([" and first.sub:
        return at_bar(reading, first.parts[0], first), 1
    return with_power(reading, atom(reading, row), first), 1


def _function(reading: Context, row: Row) -> tuple[Expr, int]:
    head, rest = row[0], row[1:]
    function, power = NAMED[head.text].function, head.sup
    if not rest or (head.sub and head.text != r"\log"):
        raise Unread(f"cannot read the argument of {written((head,))}", head.line)
    if head.text in INVERSES and power == (Item("-"), Item("1")):
        readings = (f"{written((head,))} as the {way}" for way in ("inverse", "reciprocal"))
        if not reading.choose((id(head), "power"), *readings):
            function, power = INVERSES[head.text], ()
    if [item.text for item in rest[:2]] == ["[", "("] and not power:  # \sin[2](x) of physics
        inside = rest[0].parts[0]
        power, rest = (inside, rest[1:]) if written(inside).isdigit() else (power, rest)
    bracket = rest[0]
    if bracket.text in ("(", "[", r"\{") and not (bracket.sub or bracket.primes):
        arguments, rest = [value(reading, part) for part in arguments_of(bracket)], rest[1:]
        if rest[:1] == (Item("!"),):  # \log (2n)!
            found, used = factor(reading, row[1:])
            arguments, rest = [found], row[1 + used :]
        elif bracket.sup and reading.choose(id(head), "a power of the value", "of the argument"):
            arguments = [arguments[0] ** value(reading, bracket.sup)]
        elif bracket.sup:
            power = (Item("(", (power or (Item("1"),),)), Item("(", (bracket.sup,)))
    else:
        role = f"the argument of {head.text}"
        argument, rest = _run(reading, rest, head, role, lambda i: i.text in (*NAMED, "(", "["))
        arguments = [argument]
    if len(arguments) != 1 and head.text not in (r"\min", r"\max"):
        raise Unread(f"{head.text} takes one argument", head.line)
    if (head.text == r"\det") != arguments[0].is_Matrix:
        raise Unknown(f"{head.text} of this argument is not known", head.line)
    if function is sympy.acot and reading.choose("acot", "", "arccot as between 0 and pi"):
        function = _continuous_arccot
    running = sympy.Dummy()
    if head.primes:
        result = function(running).diff(running, head.primes).subs(running, arguments[0])
    else:
        result = _on_its_branch(reading, function, arguments)
    if head.text in _BASES:
        result /= sympy.log(value(reading, head.sub) if head.sub else _base(reading, head.text))
    return result ** value(reading, power) if power else result, len(row) - len(rest)


def _on_its_branch(reading: Context, function: Callable[..., Expr], arguments: list[Expr]) -> Expr:
    may_turn = function is sympy.atan and arguments[0].is_real and not arguments[0].is_nonnegative
    if may_turn and reading.convention("atan", "arctan between 0 and pi"):
        return sympy.atan(*arguments) + sympy.pi * (1 - sympy.sign(*arguments)) / 2
    is_many_valued = function in (sympy.log, sympy.arg)
    if is_many_valued and (other := logarithm_on_another_branch(reading, *arguments)) is not None:
        return other if function is sympy.log else sympy.im(other)
    return function(*arguments)


def _continuous_arccot(x: Expr) -> Expr:
    return sympy.pi / 2 - sympy.atan(x)


def _base(reading: Context, name: str) -> Expr | int:
    readings = (f"{name} to base {base}" if base != sympy.E else "" for base in _BASES[name])
    return _BASES[name][reading.choose(name, *readings)]
