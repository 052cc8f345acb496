"""Integrals along a line or round a circle, and the transforms that stand for them.

A coefficient [x^n] f is read by Cauchy's formula, and an integral along a vertical line as
Bromwich's. The latter is `Unknown` unless its integrand has one kernel exp(s t).
"""

from dataclasses import replace
from itertools import takewhile

import sympy
from sympy import Expr

from derive.reading.manuscript.atoms import is_call
from derive.reading.manuscript.binding import number_set, operand_of, variable_of, whole_number
from derive.reading.manuscript.context import Context
from derive.reading.manuscript.derivatives import derivative_parts
from derive.reading.manuscript.items import (
    Item,
    Row,
    Unknown,
    Unread,
    plain_row,
    walk,
    written,
)
from derive.reading.manuscript.literal import varying
from derive.reading.manuscript.patterns import plain_name, stem_of
from derive.reading.manuscript.standard import NAMED, InverseLaplace, Loop

INTEGRALS = (r"\int", r"\oint")
_ANGLES = (r"\theta", r"\vartheta", r"\phi", r"\varphi")
_USUAL_VARIABLES = frozenset("stuvwxyz")
_LAPLACE = (r"\mathcal{L}", r"\mathscr{L}")


def _differential_at(row: Row, k: int) -> bool:
    return row[k] == Item("d") and k + 1 < len(row) and stem_of(row[k + 1]) is not None


def _differentials(row: Row) -> list[Item]:
    """The letters that follow a d, in a row or in the numerators of its fractions."""
    tops = (item.parts[0] for item in row if item.text == r"\frac" and not derivative_parts(item))
    return [run[k + 1] for run in (row, *tops) for k in range(len(run)) if _differential_at(run, k)]


def _check_differentials(reading: Context, row: Row) -> None:
    """Each sign takes one differential. One that is left over is no product, unless d is a rate."""
    signs, letters = sum(item.text in INTEGRALS for item in row), _differentials(row)
    for k in range(len(row) - 3):
        is_next = _differential_at(row, k) and row[k + 2] == Item("d")
        if is_next and row[k + 3].text in (*NAMED, "("):
            raise Unread(f"cannot integrate by {written(row[k + 2 : k + 5])}", row[0].line)
    if len(letters) <= signs:
        return
    shown = [item.bare for item in walk(row)]

    def is_a_factor(letter: Item) -> bool:
        may_vary = letter.text in _USUAL_VARIABLES or shown.count(letter) > 1
        is_function = bool(letter.sup) or letter.text in reading.entries
        return letter == letters[-1] or is_function or not may_vary

    if not (reading.declared("d") and signs == 1 and all(map(is_a_factor, letters))):
        raise Unread("there are more differentials than integral signs", row[0].line)


def _own_differential(row: Row) -> tuple[int, int | None] | None:
    """Where the differential of an integral is in the row after it: the item, and its place in
    the numerator if that item is a fraction."""
    depth = 0
    for k, item in enumerate(row):
        depth += item.text in INTEGRALS
        places: list[int | None] = [None] if _differential_at(row, k) else []
        if item.text == r"\frac" and not derivative_parts(item):
            places += [j for j in range(len(item.parts[0])) if _differential_at(item.parts[0], j)]
        if len(places) > depth:
            return k, places[depth]
        depth -= len(places)
    return None


def awaits_differential(row: Row) -> bool:
    starts = (k for k, item in enumerate(row) if item.text in INTEGRALS)
    return any(_own_differential(row[k + 1 :]) is None for k in starts)


def _in_nested_order(reading: Context, row: Row) -> Row:
    """The row, with the first sign's differential last. Some authors list both in one order."""
    signs = list(takewhile(lambda item: item.text in INTEGRALS, row))
    size = 2 * len(signs)
    places = range(len(row) - size + 1)
    starts = (k for k in places if all(_differential_at(row, j) for j in range(k, k + size, 2)))
    if len(set(signs)) < 2 or (start := next(starts, None)) is None:
        return row
    letters = row[start + 1 : start + size : 2]

    def angles_fit(order: Row) -> bool:
        turns = (Item(r"\pi") in walk(sign.sup) for sign in signs)
        return all(turn == (x.text in _ANGLES) for turn, x in zip(turns, order, strict=True))

    key, way = (id(row[0]), "order"), "the differentials in the order of their signs"
    if angles_fit(letters) and not angles_fit(letters[::-1]):
        reading.choose(key, way)  # so that the report names it
        is_listed = not reading.convention((key, way), "the differentials in nested order")
    else:
        is_listed = bool(reading.convention(key, way))
    run = (item for letter in letters[::-1] for item in (row[start], letter))
    return (*row[:start], *run, *row[start + size :]) if is_listed else row


def read_integral(reading: Context, row: Row) -> tuple[Expr, int]:
    row = _in_nested_order(reading, row)
    head, rest = row[0], row[1:]
    if not (place := _own_differential(rest)):
        raise Unread("an integral has no differential", head.line)
    _check_differentials(reading, row)
    (k, j), used = place, len(row)
    if reading.declared("d") and not any(item.text in INTEGRALS for item in rest):
        # In \int d S(u) du the first d is a rate.
        last = max((i for i in range(len(rest)) if _differential_at(rest, i)), default=None)
        k, j = (k, j) if last is None else (last, None)
    if j is None:
        variable, body, after = rest[k + 1], rest[:k], rest[k + 2 :]
        if reading.usage is not None and reading.usage.joins(rest[k + 1 :]):
            raise Unread(f"cannot integrate by {written(rest[k + 1 : k + 3])}", head.line)
        if after and is_call(variable, after[0]) and variable not in walk(after[:1]):
            raise Unread(f"cannot integrate by {written((variable, after[0]))}", head.line)
        if not body or variable in (item.bare for item in walk(after)):
            body += after if body or after[:1] != (Item("/"),) else (Item("1"), *after)
        else:
            used -= len(after)
    else:
        top, bottom = rest[k].parts
        variable, top = top[j + 1], top[:j] + top[j + 2 :] or (Item("1"),)
        body = (*rest[:k], replace(rest[k], parts=(top, bottom)), *rest[k + 1 :])
    name, body = variable_of(reading, (variable,), head), body or (Item("1"),)
    if head.text == r"\oint":
        running = sympy.Dummy(name)
        integrand = operand_of(reading, body, running, head)
        return _loop(running, integrand, _radius(reading, head, variable), head), used
    if not head.sub and not head.sup:
        return _indefinite(reading, body, variable), used
    if head.sub[-3:] == plain_row("-", "i", r"\infty") and head.sup[-2:] == head.sub[-2:]:
        running = sympy.Dummy(name, positive=True)
        return _bromwich(running, operand_of(reading, body, running, head), head), used
    low, high = _ends(reading, head, variable)
    positive = low.is_extended_nonnegative and high.is_extended_nonnegative
    running = sympy.Dummy(name, **{"positive" if positive else "real": True})
    integrand = operand_of(reading, body, running, head)
    if rest[0].text == head.text:
        return _separated(integrand, (running, low, high)), used
    return sympy.Integral(integrand, (running, low, high)), used


def _indefinite(reading: Context, body: Row, variable: Item) -> Expr:
    integrand, x = reading.value(body), reading.value((variable,))
    if not x.is_Symbol:
        raise Unknown(f"the variable {written((variable,))} stands for a formula", variable.line)
    if reading.usage is not None and x.is_Symbol:
        integrand = varying(reading, integrand, x, all_vary=True)
    elif not integrand.has(x) and not all(reading.declared(y.name) for y in integrand.free_symbols):
        problem = f"how {written(body)} depends on {written((variable,))} is unknown"
        raise Unknown(problem, variable.line)
    return sympy.Integral(integrand, x)


def _separated(integrand: Expr, span: tuple[Expr, Expr, Expr]) -> Expr:
    """An integral of integrals as a product of single ones, if it is one; these are far quicker."""
    outside, inside = list[Expr](), list[Expr]()
    for factor in sympy.Mul.make_args(integrand):
        if isinstance(factor, sympy.Integral) and len(factor.limits) == 1:
            spread = sympy.expand_power_exp(factor.function)
            free, bound = spread.as_independent(*factor.variables, as_Add=False)
            factor = factor.func(bound, *factor.limits)
            inside.append(free)
        (inside if span[0] in factor.free_symbols else outside).append(factor)
    return sympy.Mul(*outside) * sympy.Integral(sympy.Mul(*inside), span)


def _ends(reading: Context, head: Item, variable: Item) -> tuple[Expr, Expr]:
    if head.sub and head.sup:
        low, high = (r[2 * (r[:2] == (variable, Item("="))) :] for r in (head.sub, head.sup))
        return reading.value(low), reading.value(high)
    if (found := number_set(reading, head.sub)) and not found[0]:
        return found[1:]
    raise Unread("an integral needs both of its limits", head.line)


def _loop(z: Expr, integrand: Expr, radius: Expr, head: Item) -> Expr:
    for base, exponent in (factor.as_base_exp() for factor in sympy.Mul.make_args(integrand)):
        if base == z and radius == 0:
            whole_number(exponent, head.line)  # the order of the pole
    return Loop(sympy.Lambda(z, integrand), radius)


def _bromwich(s: Expr, integrand: Expr, head: Item) -> Expr:
    """An integral of exp(s t) F(s) along a vertical line, taken right of all singularities."""
    kernels = (f for f in sympy.Mul.make_args(integrand) if isinstance(f, sympy.exp))
    times = [slope for kernel in kernels if (slope := kernel.exp.diff(s)).is_Symbol]
    if len(times) != 1:
        raise Unknown("an integral along a vertical line must invert a transform", head.line)
    transform = sympy.Lambda(s, integrand * sympy.exp(-s * times[0]))
    return 2 * sympy.pi * sympy.I * InverseLaplace(transform, times[0])


def _radius(reading: Context, head: Item, variable: Item) -> Expr:
    if not head.sub:
        reading.presumed.add("a small contour round 0")
        return sympy.S.Zero
    if head.sub[:4] == (Item("|"), variable, Item("|"), Item("=")):
        return reading.value(head.sub[4:])
    return reading.value(head.sub)  # the notation gives the name of a circle its radius


def read_coefficient(reading: Context, row: Row) -> Expr | None:
    """The value of [x^n] f, if that is what `row` is."""
    inside = row[0].parts[0] if row[0] == Item("[", row[0].parts) else ()
    if len(inside) != 1 or not inside[0].sup or not stem_of(letter := inside[0].bare):
        return None
    if letter not in (item.bare for item in walk(row[1:])):
        return None
    if reading.choose(id(row[0]), f"{written(row[:1])} as a coefficient", ""):
        return None
    z = sympy.Dummy(variable_of(reading, (letter,), row[0]))
    power = z ** (reading.value(inside[0].sup) + 1)
    integrand = operand_of(reading, row[1:], z, row[0]) / power
    return _loop(z, integrand, sympy.S.Zero, row[0]) / (2 * sympy.pi * sympy.I)


def read_laplace(reading: Context, row: Row) -> tuple[Expr, int] | None:
    r"""The value of \mathcal{L}\{f\}(s) or of its inverse, if `row` starts with one."""
    head, inverse = row[0], row[0].sup == plain_row("-", "1")
    if head.text not in _LAPLACE or reading.is_taken(head) or head.sub or head.sup[2 * inverse :]:
        return None
    if len(row) < 2 or row[1] not in (Item(sign, row[1].parts) for sign in ("[", r"\{")):
        return None
    body, usual = row[1].parts[0], ("s", "p", "lambda") if inverse else ("t", "x", "y")
    letters = {plain_name(item.bare) for item in walk(body)}
    running = sympy.Dummy(next((x for x in usual if x in letters), usual[0]), positive=True)
    function = operand_of(reading, body, running, head)
    if given := len(row) > 2 and row[2] == Item("(", row[2].parts):
        at = reading.value(row[2].parts[0])
    else:
        names = ("t", "x", "y") if inverse else ("s", "p", "lambda")
        readings = (f"the transform as a function of {name}" for name in names)
        at = reading.named(names[reading.choose((head.text, inverse), *readings)])
    if inverse:
        return InverseLaplace(sympy.Lambda(running, function), at), 2 + given
    return sympy.Integral(function * sympy.exp(-at * running), (running, 0, sympy.oo)), 2 + given
