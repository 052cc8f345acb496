"""Inequalities: a hunt for a point that breaks one, and then its sign by factors."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy
from flint import acb

from derive.algebra.prover import NotEvaluable
from derive.algebra.prover.ranges import parametrisations
from derive.claims.checks.findings import Finding, at
from derive.claims.checks.floats import NO_VALUE, rough
from derive.claims.checks.links import Link
from derive.claims.checks.point_values import ball, shown
from derive.claims.checks.proved_values import borne_out
from derive.claims.checks.regimes import regimes
from derive.claims.checks.witnesses import COSTLY_POINTS, UNFINISHED
from derive.claims.file.domains import Point
from derive.errors import InputError
from derive.runtime.precision import working_precision
from derive.runtime.time_limits import at_most

ORDERS = frozenset({"<", ">", r"\le", r"\ge"})
POINTS = 24
DESCENTS = 4  # from the points at which the sides are closest
SIGN_SECONDS = 2
_BITS = 600
_PLAIN = ((0, sympy.oo), (-sympy.oo, 0), (-sympy.oo, sympy.oo))


def check_inequality(link: Link) -> Finding:
    if link.left.is_Matrix or link.right.is_Matrix or not link.is_defined:
        return Finding("undecided", "the sides are not numbers")
    if link.left.is_infinite or link.right.is_infinite:
        return Finding("undecided", "a bound of infinity is not checked")
    is_costly = link.of_a_model or link.sides.has(*UNFINISHED)
    kept: list[Point] = []
    for point in _points(link, 2 * COSTLY_POINTS if is_costly else POINTS, kept):
        if (holds := _holds_at(link, point)) is False:
            return _broken(link, point, is_general=not kept and not _can_hold(link, 1))
        kept += [point] * bool(holds)
    if not kept:
        return Finding("undecided", "no real values were found")
    if link.prove and not link.of_a_model and _has_its_sign(link):
        return Finding("proved", "the difference of the sides has that sign", basis="identity")
    if link.sides.free_symbols and len(kept) < COSTLY_POINTS:
        return Finding("undecided", "too few values were found")
    places = f" at {len(kept)} points" if link.sides.free_symbols else ""
    return Finding("agrees", f"it holds{places}", basis="numbers")


def _margin(link: Link) -> sympy.Expr:
    return (link.right - link.left) * (1 if link.relation in ("<", r"\le") else -1)


def _holds_at(link: Link, point: Point) -> bool | None:
    with suppress(NotEvaluable), working_precision(_BITS):
        return _is_met(link, ball(_margin(link), point, _BITS))
    return None


def _is_met(link: Link, margin: acb) -> bool | None:
    if not (margin.is_finite() and margin.imag.contains(0)):
        return None
    if margin.is_zero():
        return link.relation not in "<>"
    return True if margin.real > 0 else False if margin.real < 0 else None


def _points(link: Link, count: int, kept: list[Point]) -> Iterator[Point]:
    yield from regimes(link.space, link.sides, count)
    if count == POINTS:
        yield from link.space.points(link.sides.free_symbols, count)
        with suppress(*NO_VALUE):
            starts = sorted(kept, key=lambda point: _room(link, point))[:DESCENTS]
            yield from (_descended(link, start) for start in starts)


def _room(link: Link, point: Point) -> float:
    values = {x.name: complex(value) for x, value in point.items()}
    with suppress(*NO_VALUE):
        size = max(abs(rough(side, values)) for side in link.sides)
        if not (margin := rough(_margin(link), values)).imag:
            return margin.real / (size + 1)
    return 2


def _descended(link: Link, point: Point) -> Point:
    """A point nearby with less room, since a failure may lie between the points that are drawn."""
    room = _room(link, point)
    for step in (sympy.Rational(3, 2**k) for k in range(9) for _ in range(3)):
        for x in point:
            for way in (1 + step, 1 / (1 + step)):
                value = (point[x] * way).limit_denominator(10**6) if point[x].is_Rational else 0
                other = point | {x: point[x] + (1 if way > 1 else -1) if x.is_integer else value}
                if (less := _room(link, other)) < room and link.space.holds(other):
                    point, room = other, less
    return point


def _can_hold(link: Link, sign: int) -> bool:
    """Whether it may be a condition; with the sign -1, on negative numbers."""
    symbols, space = link.sides.free_symbols, link.space
    points = [*space.points(symbols, 3)]
    points += [] if link.sides.has(*UNFINISHED) else space.far_points(symbols, POINTS)
    if sign < 0:
        points = [p | {x: -p[x]} for p in points[:6] for x in link.undeclared & p.keys()]
    return any(_holds_at(replace(link, relation=_strict(link)), point) for point in points)


def _strict(link: Link) -> str:
    return "<" if link.relation in ("<", r"\le") else ">"


def _broken(link: Link, point: Point, is_general: bool) -> Finding:
    try:
        left, right = (shown(ball(side, point)) for side in link.sides)
    except NotEvaluable as error:
        return Finding("undecided", str(error))
    detail = f"{at(point)}the left side is {left} and the right side is {right}"
    if is_general and link.left.free_symbols == link.right.free_symbols and _can_hold(link, -1):
        return Finding("undecided", f"{detail}; it holds for negative values", suspicion="close")
    evident = is_general and not _can_hold(link, -1)
    found = Finding("refuted", detail, evident=evident, basis="numbers")
    return borne_out(found, [_margin(link)], point, lambda x: _is_met(link, x) is False)


def _has_its_sign(link: Link) -> bool:
    with at_most(SIGN_SECONDS, "the search for a proof"), suppress(InputError):
        margin = _margin(link)
        if margin.has(sympy.oo, *UNFINISHED):
            return False  # a closed form would need its conditions
        ends = {x: link.space.ends.get(x, (0, sympy.oo)) for x in margin.free_symbols}
        bounded = {x: e for x, e in ends.items() if not x.is_integer and e not in _PLAIN}
        forms = (sympy.factor(margin.xreplace(way)) for way in parametrisations(bounded))
        return all(f.is_positive if link.relation in "<>" else f.is_nonnegative for f in forms)
    return False
