r"""Approximations in a regime such as u, v \ll 1 or r T \gg 1, which is no limit of one symbol.

Each small quantity is made small by one of its symbols. The approximation must hold whichever
symbols those are; where several move, they do so in proportion.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product

import sympy

from derive.claims.checks.approximations import check_approximation
from derive.claims.checks.findings import Finding, at, worst
from derive.claims.checks.floats import NO_VALUE, rough, sample
from derive.claims.checks.links import Link
from derive.claims.file.conditions import Approach

MOST_WAYS = 8
MOST_FIXED = 2
SMALL = 1e-6

Way = dict[sympy.Symbol, sympy.Expr]  # the symbols that move, and where to


def check_in_regime(link: Link, small: Sequence[sympy.Expr]) -> Finding:
    findings: list[Finding] = []
    for way in ways_into(link, small):
        findings.append(along_way(link, way))
        if len({found.holds for found in findings}) > 1 or findings[-1].verdict == "undecided":
            break
    if not findings:
        return Finding("undecided", "no symbol of the formula moves in its regime")
    weakest, holding = worst(findings), [found for found in findings if found.holds]
    if holding and not weakest.holds:
        return Finding("undecided", f"{holding[0].detail}, but {weakest.detail}")
    return weakest


def ways_into(link: Link, small: Sequence[sympy.Expr]) -> Iterator[Way]:
    """A quantity that shares no symbol with the formula can be small by itself."""
    symbols = link.sides.free_symbols
    small = [quantity for quantity in small if quantity.free_symbols & symbols]
    options = [
        [
            (x, end)
            for x in sorted(quantity.free_symbols & symbols, key=str)
            for end in _ends(x)
            if _vanishes(quantity, {x: end})
        ]
        for quantity in small
    ]
    ways = (dict(moves) for moves in dict.fromkeys(map(frozenset, product(*options))) if moves)
    return islice((w for w in ways if all(_vanishes(q, w) for q in small)), MOST_WAYS)


def _ends(x: sympy.Symbol) -> list[sympy.Expr]:
    ends = [sympy.S.Zero] * (not x.is_integer)
    return ends + [sympy.oo] * (not x.is_negative) + [-sympy.oo] * (not x.is_nonnegative)


def _moved(expr: sympy.Basic, way: Way, size: float) -> dict[str, complex]:
    values = sample(expr, 0)
    for x in way.keys() & expr.free_symbols:
        far = abs(values[x.name]) / size * (1 if way[x] > 0 else -1)
        values[x.name] = far if way[x] else values[x.name] * size
    return values


def _vanishes(quantity: sympy.Expr, way: Way) -> bool:
    r"""The sign says which infinity is meant: x \ll -1 makes -1/x small and positive."""
    with suppress(*NO_VALUE):
        near, far = (rough(quantity, _moved(quantity, way, s)) for s in (SMALL, SMALL**2))
        return abs(far) < abs(near) / 30 and (far.real > 0 or not any(way.values()))
    return False


def ratio_along(link: Link, way: Way) -> complex | None:
    """What the ratio of the sides seems to tend to."""
    with suppress(*NO_VALUE):
        points = (_moved(link.sides, way, size) for size in (10 * SMALL, SMALL))
        near, far = (rough(link.left, point) / rough(link.right, point) for point in points)
        return far if abs(far - near) < abs(far) / 20 else None
    return None


def along_way(link: Link, way: Way) -> Finding:
    """Where many symbols stay fixed, an expansion in them all would be slow, so they get values."""
    if len(fixed := link.sides.free_symbols - way.keys()) <= MOST_FIXED or link.of_a_model:
        return _expanded(link, way)
    findings = []
    for point in link.space.points(fixed, 2):
        left, right, *terms = (side.xreplace(point) for side in (*link.sides, *link.terms))
        found = _expanded(replace(link, left=left, right=right, terms=terms), way)
        verdict = "agrees" if found.holds else found.verdict
        findings.append(Finding(verdict, at(point) + found.detail, evident=found.evident))
        if not found.holds:
            break
    return worst(findings) if findings else Finding("undecided", "no point meets the conditions")


def _expanded(link: Link, way: Way) -> Finding:
    moves = sorted(way.items(), key=str)
    if len(moves) == 1:
        ((x, end),) = moves
        side = "-" if x.is_negative else "+"
        return check_approximation(replace(link, limit=Approach(x.name, end, side)))
    scale = sympy.Dummy("scale", positive=True)
    scaled = {x: abs(x) * sympy.sign(end) / scale if end else x * scale for x, end in moves}
    left, right, *terms = (side.xreplace(scaled) for side in (*link.sides, *link.terms))
    limit = Approach(scale.name, sympy.S.Zero, "+")
    found = check_approximation(replace(link, left=left, right=right, terms=terms, limit=limit))
    together = ", ".join(f"{x} -> {end}" for x, end in moves) + " in proportion"
    return replace(found, detail=found.detail.replace(str(limit), together), correction=None)
