"""The one change that would make a printed relation true of the model, and its place.

It may lie in the formula, or in the definition of one of its abbreviations. The model's values are
known outright, so a term that was lost can be looked for too.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from derive.algebra.printing import plain
from derive.claims.checks.floats import NO_VALUE, Slip, Table, Values, are_equal, rough, slip_in

LONGEST_PLACE = 60  # characters
LONGEST_DEFINITION = 40  # parts

Abbreviations = tuple[tuple[Symbol, Expr], ...]  # each after those that it uses


class Change(NamedTuple):
    slip: Slip
    is_a_loss: bool = False  # of a term or factor, which may have been left out on purpose
    defining: Symbol | None = None  # the abbreviation in whose definition it lies

    def text(self) -> str:
        if self.defining is not None:
            printed, meant = plain(self.slip.printed), plain(self.slip.meant)
            return f"the model has {self.defining} = {meant} for {self.defining} = {printed}"
        printed, meant, around = self.slip
        while around and (around[0].is_Mul or (around[0].is_Pow and printed.is_Number)):
            parts = list(around[0].args)  # a bare sign or number would locate nothing
            parts[parts.index(printed)] = meant
            printed, meant, around = around[0], around[0].func(*parts), around[1:]
        if not meant:
            words = f"the model has no {plain(printed)}"
        elif self.is_a_loss and not (lost := meant - printed).is_Add:
            words = f"the model has a further term {plain(lost)}"
            around = around if around and around[0].is_Add else (printed, *around)
        else:
            words = f"the model has {plain(meant)} for {plain(printed)}"
        place = plain(around[0]) if around[1:] else ""
        return f"{words} in {place}" if 0 < len(place) <= LONGEST_PLACE else words


def mistyped(
    sides: sympy.Tuple, points: Sequence[Values], others: Sequence[Symbol]
) -> Change | None:
    """A sign, a number or a letter, or a term too many."""
    slip = slip_in(sides[0], sides[1], points, others)
    if slip is None or (not slip.meant and slip.around and slip.around[0].is_Pow):
        return None  # to lose an exponent is to lose all that stands under it
    return Change(slip)


def lost(sides: sympy.Tuple, points: Sequence[Values], rates: Sequence[Symbol]) -> Change | None:
    """A factor 1 - p, or a term: a letter, or a rate times one or two others."""
    letters = [x for x in sympy.ordered({*rates, *sides.free_symbols}) if points[0][x.name]]
    values = [x for x in letters if x not in rates]
    pairs = [*combinations_with_replacement(values, 2)]
    single = [(x,) for x in letters]
    products = [*product(rates, letters), *((x, *pair) for x in rates for pair in pairs)]
    for kind, terms in product((sympy.Add, Expr), (single, products)):
        sizes = {_size(math.prod(points[0][x.name] for x in term)): term for term in terms}
        if slip := slip_in(sides[0], sides[1], points, rates, partial(_completed, kind, sizes)):
            return Change(slip, is_a_loss=True)
    return None


def _size(value: complex) -> int | None:
    return round(1e6 * math.log(abs(value))) if 0 < abs(value) < math.inf else None


def _completed(
    kind: type[Expr],
    terms: dict[int | None, tuple[Symbol, ...]],
    part: Expr,
    needs: list[complex],
    letters: list[Symbol],
    tables: list[Table],
) -> Expr | None:
    has, tried = tables[0][part], []
    for k in (1, 2) if isinstance(part, kind) and not part.is_Number else ():
        if term := terms.get(_size((needs[0] - has) / k)):
            tried += [part + sign * k * sympy.Mul(*term) for sign in (1, -1)]
    tried += [part * (1 - x) for x in letters if are_equal(needs[0], has * (1 - tables[0][x]))]
    points = ({x.name: table[x] for x in table if x.is_Symbol} for table in tables)
    wanted = [*zip(points, needs, strict=True)] if tried else []
    return next((x for x in tried if all(are_equal(rough(x, p), y) for p, y in wanted)), None)


def with_abbreviations(point: Values, abbreviations: Abbreviations) -> Values:
    values = dict(point)
    for letter, meaning in abbreviations:
        values[letter.name] = rough(meaning, values)
    return values


def misdefined(
    sides: sympy.Tuple,
    abbreviations: Abbreviations,
    points: Sequence[Values],
    rates: Sequence[Symbol],
) -> Change | None:
    """One change in a definition, which is many in the formula once that is written out."""
    variants = _variants(abbreviations, tuple(rates))
    columns = []
    for side in sides:  # without the letters that it lacks, so that other guesses can share it
        names = {x.name for x in sympy.Tuple(side, *rates, *abbreviations).free_symbols}
        point = tuple(sorted((x, v) for x, v in points[0].items() if x in names))
        columns.append(_values(side, abbreviations, tuple(rates), point))
    for (change, changed), left, right in zip(variants, *columns, strict=True):
        with suppress(*NO_VALUE):
            tables = (with_abbreviations(point, changed) for point in points)
            pairs = ((rough(sides[0], table), rough(sides[1], table)) for table in tables)
            if are_equal(left, right) and all(x and are_equal(x, y) for x, y in pairs):
                return change
    return None


@lru_cache(maxsize=16)
def _values(
    side: Expr,
    abbreviations: Abbreviations,
    rates: tuple[Symbol, ...],
    point: tuple[tuple[str, complex], ...],
) -> list[complex]:
    def value(changed: Abbreviations) -> complex:
        with suppress(*NO_VALUE):
            return rough(side, with_abbreviations(dict(point), changed))
        return math.nan

    variants = _variants(abbreviations, rates)
    if side.free_symbols.isdisjoint(dict(abbreviations)):
        return [value(())] * len(variants)
    return [value(changed) for _, changed in variants]


@lru_cache(maxsize=16)
def _variants(
    abbreviations: Abbreviations, rates: tuple[Symbol, ...]
) -> list[tuple[Change, Abbreviations]]:
    return [
        (Change(Slip(meaning, other), True, letter), tuple(changed.items()))
        for letter, meaning in abbreviations
        if len([*sympy.preorder_traversal(meaning)]) <= LONGEST_DEFINITION
        for other in dict.fromkeys(_near(meaning, rates, is_whole=True))
        if other and other.is_finite is not False
        for changed in [dict(abbreviations) | {letter: other}]
    ]


def _near(expr: Expr, rates: Sequence[Symbol], is_whole: bool = False) -> Iterator[Expr]:
    """All that one slip could have turned into it."""
    for k, part in enumerate(expr.args if expr.is_Add or expr.is_Mul or expr.is_Pow else ()):
        others = [*_near(part, rates)]
        others += [0, -part, 2 * part, part / 2] if expr.is_Add else [1] * expr.is_Mul
        yield from (expr.func(*expr.args[:k], x, *expr.args[k + 1 :]) for x in others)
    yield from rates if expr.is_Symbol else ()
    if expr.is_Add or is_whole:
        yield from (expr + sign * x for x in rates for sign in (1, -1))
    if is_whole:
        yield from (-expr, 2 * expr, expr / 2, 1 / expr)
        yield from (expr * y for x in rates for y in (x, 1 - x))
