"""Points that cover a domain: each sign regime of a formula, its thresholds, and closed ends."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import combinations, islice

import sympy
from sympy import Rational

from derive.algebra import direct
from derive.algebra.direct.evaluator import BINDERS, Evaluator, failing_plainly
from derive.claims.checks.floats import NO_VALUE, Table, rough
from derive.claims.file.domains import Point, Space
from derive.claims.file.quantities import Quantity
from derive.reading.manuscript.standard import Loop

ORDINARY_POINTS = 6
FAR_POINTS = 6
MOST_THRESHOLDS = 16


def regimes(space: Space, expr: sympy.Basic, most: int) -> list[Point]:
    """Up to `most` points. Each gives some sum in `expr`, or some symbol, a sign not yet met."""
    symbols = expr.free_symbols.union(*(test.free_symbols for test in space.filters))
    if not (ordinary := list(space.points(symbols, ORDINARY_POINTS))):
        return []
    thresholds = _thresholds(expr, symbols)
    ends = [{**ordinary[0], x: end.xreplace(ordinary[0])} for x, end in space.closed_ends]
    chosen = [ordinary[0], *(p for p in ends if p.keys() == symbols and space.holds(p))]
    evaluator = Evaluator(direct.context())

    number, letters = cache(evaluator.number), [tuple(each.free_symbols) for each in thresholds]

    largest_first = sorted(thresholds, key=lambda each: -len(each.atoms(sympy.Add)))

    @cache  # where floating point leaves it in doubt
    def sign(k: int, *values: sympy.Expr) -> int | None:
        with suppress(direct.NoValue), failing_plainly():
            numbers = dict(zip(letters[k], map(number, values), strict=True))
            return int(evaluator.mp.sign(evaluator.compiled(thresholds[k])(numbers).real))
        return None

    def signs(point: Point) -> set[tuple[int, int]]:
        values, parts = {x.name: complex(number(value)) for x, value in point.items()}, Table()
        for threshold in largest_first:  # which hold the others
            if threshold not in parts:
                with suppress(*NO_VALUE):
                    rough(threshold, values, parts)
        sizes = (parts.get(threshold, 0).real for threshold in thresholds)
        found = (
            (1 if size > 0 else -1) if 1e-9 < abs(size) < 1e99 else sign(k, *map(point.get, own))
            for k, (size, own) in enumerate(zip(sizes, letters, strict=True))
        )
        return {(k, each) for k, each in enumerate(found) if each is not None}

    with evaluator.mp.workdps(30):
        met = set().union(*map(signs, chosen))
        far = list(space.far_points(symbols, FAR_POINTS))
        for point in (*ordinary, *_across(thresholds, ordinary[0]), *far):
            if len(chosen) < most and (new := signs(point) - met) and space.holds(point):
                chosen, met = [*chosen, point], met | new
    spare = (p for pair in zip(far, ordinary, strict=False) for p in pair if p not in chosen)
    return chosen + list(islice(spare, max(0, most - len(chosen))))


def _thresholds(expr: sympy.Basic, symbols: set[sympy.Symbol]) -> list[sympy.Expr]:
    """The expressions whose signs may choose a branch, or decide whether something converges."""
    ordered = sorted(symbols, key=str)
    sums = {total for total in expr.atoms(sympy.Add) if symbols >= total.free_symbols != set()}
    sums |= {test.lhs - test.rhs for test in expr.atoms(sympy.core.relational.Relational)}
    cheap = (s for s in sums if s.free_symbols <= symbols and not s.has(*BINDERS, Quantity, Loop))
    unsure = [total for total in cheap if total.is_positive is None]
    unsure.sort(key=lambda total: (len(total.free_symbols), len(text := str(total)), text))
    plain = [x + shift for x in ordered for shift in (0, -1, 1)]
    orders = [x - y for x, y in combinations(ordered, 2)]
    found = dict.fromkeys([*unsure[:MOST_THRESHOLDS], *plain, *orders[:MOST_THRESHOLDS]])
    return [threshold for threshold in found if not threshold.is_positive]


def _across(thresholds: list[sympy.Expr], start: Point) -> Iterator[Point]:
    """`start`, moved to either side of each threshold that is linear in a symbol, and onto it."""
    on_thresholds = []
    for threshold in thresholds:
        for x in sorted(threshold.free_symbols, key=str):
            line = threshold.xreplace({y: value for y, value in start.items() if y != x})
            constant, term = line.as_coeff_Add()
            slope, rest = term.as_coeff_Mul()
            if rest == x and (root := -constant / slope).is_Rational:
                root, step = (
                    (root // 1, 1) if x.is_integer else (root, Rational(3, 17) * (root or 1))
                )
                yield from ({**start, x: root + step}, {**start, x: root - step})
                on_thresholds.append({**start, x: root})
    yield from on_thresholds
