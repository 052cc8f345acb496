"""The sides of an equality at points: a witness against it, or the digits to which they agree."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import sympy
from flint import acb

from derive.algebra.direct.evaluator import BINDERS
from derive.algebra.printing import plain
from derive.algebra.prover import NotEvaluable
from derive.claims.checks.exact import carried_out
from derive.claims.checks.findings import Finding, at
from derive.claims.checks.links import Link
from derive.claims.checks.point_values import Diverges, ball, shown
from derive.claims.checks.proved_values import borne_out
from derive.claims.file.domains import Point
from derive.claims.file.quantities import Quantity, in_closed_form
from derive.reading.manuscript.standard import REMAINDERS, Loop
from derive.render.latex import tex
from derive.runtime.precision import working_precision
from derive.runtime.time_limits import at_most

POINTS = 12
COSTLY_POINTS = 4  # where a value needs a solver or a quadrature
FAR_POINTS = 16
FEWEST_DIGITS = 10
FINEST_BITS = 1500
_LONGEST_CORRECTION = 400
_MOST_OPERATIONS = 150  # in a difference that is to be factored
UNFINISHED = (*BINDERS, sympy.Limit, Loop)


class BallComparison(NamedTuple):
    point: Point
    left: acb
    right: acb
    digits: float  # to which they agree; 0 if they certainly differ

    @property
    def is_real(self) -> bool:
        return self.left.imag.contains(0) and self.right.imag.contains(0)


def compare(
    link: Link, point: Point, tolerance: float | None = None, bits: int = 200
) -> BallComparison:
    costly = link.sides.has(Quantity, *UNFINISHED)
    for precision in [bits] if costly else sorted({bits, FINEST_BITS}):
        with working_precision(precision):
            left, right = (ball(side, point, precision) for side in link.sides)
            if not (gap := left - right).is_finite():
                continue
            if _are_apart(left, right, tolerance):
                return BallComparison(point, left, right, 0)
            scale = max(left.abs_lower(), right.abs_lower())
            if not scale > 0:  # both vanish, so what counts is the size of what cancelled
                terms = (term for side in link.sides for term in sympy.Add.make_args(side))
                scale = max(ball(term, point, precision).abs_lower() for term in terms)
            error = float(gap.abs_upper() / (scale if scale > 0 else 1))
            digits = -math.log10(max(error, 1e-60))
            if digits >= (-math.log10(tolerance) if tolerance else FEWEST_DIGITS):
                return BallComparison(point, left, right, max(digits, 0.1))
    raise NotEvaluable("no finite and accurate values were found")


def _are_apart(left: acb, right: acb, tolerance: float | None) -> bool:
    gap, scale = left - right, max(left.abs_upper(), right.abs_upper())
    return gap.abs_lower() > max(gap.rad(), (tolerance or 0) * scale)


def from_numbers(link: Link, tolerance: float | None, wanted: int) -> tuple[Finding, bool]:
    """What the values at some points show, and whether a proof could add nothing to it."""
    symbols = link.sides.free_symbols
    same: list[BallComparison] = []
    different: list[BallComparison] = []
    obstacle, failures = "no point meets the conditions", 0
    for point in link.space.points(symbols, POINTS + 2 * wanted):
        try:
            comparison = compare(link, point, tolerance)
        except Diverges as error:
            if not link.undeclared and not link.sides.atoms(sympy.Product):
                return Finding("undecided", f"{at(point)}{error}; narrow the domain"), True
            obstacle = str(error)
            continue
        except NotEvaluable as error:
            obstacle, failures = str(error), failures + 1
            if failures >= max(wanted, COSTLY_POINTS):
                break
            continue
        if not link.is_meant(comparison.is_real):
            obstacle = "the sides are not real"
            continue
        (same if comparison.digits else different).append(comparison)
        if len(same + different) == wanted or (different and not (link.undeclared and link.prove)):
            break
    if different:
        return _difference(link, same, different, tolerance), True
    if not same or (failures and len(same) < min(2, wanted)):
        return Finding("undecided", obstacle), False
    digits = int(min(comparison.digits for comparison in same))
    places = f" at {len(same)} points" if symbols else ""
    return Finding("agrees", f"the sides agree to {digits} digits{places}"), False


def far_witness(link: Link) -> Finding | None:
    """A failure that ordinary points miss: far out, close to an end, or in distant digits."""
    return witness(link, link.space.far_points(link.sides.free_symbols, FAR_POINTS))


def witness(link: Link, points: Iterable[Point]) -> Finding | None:
    for point in points:
        with suppress(NotEvaluable):
            found = compare(link, point, bits=FINEST_BITS)
            if not found.digits and (found.is_real or not link.undeclared):
                if link.undeclared:
                    return Finding("undecided", _values(found), suspicion="far")
                return _refuted(link, found)
    return None


def _refuted(link: Link, comparison: BallComparison, tolerance: float | None = None) -> Finding:
    found, apart = Finding("refuted", _values(comparison)), partial(_are_apart, tolerance=tolerance)
    return borne_out(found, link.sides, comparison.point, apart) if link.prove else found


def _values(comparison: BallComparison) -> str:
    point, left, right, _ = comparison
    detail = f"{at(point)}the left side is {shown(left)} and the right side is {shown(right)}"
    return detail + f"; they differ by {shown(left - right, 3)}" * (shown(left) == shown(right))


def _difference(
    link: Link, same: list[BallComparison], different: list[BallComparison], tolerance: float | None
) -> Finding:
    point, left, right, _ = different[0]
    gap, detail = left - right, _values(different[0])
    if not link.prove:
        return Finding("refuted", detail)
    if link.left.has(sympy.binomial) and link.right.has(sympy.binomial):  # all vanish for k > n
        same = [comparison for comparison in same if not comparison.left.is_zero()]
    coincidences = 2 if all(x.is_integer for x in point) else 0
    if link.undeclared and (len(same) > coincidences or _holds_elsewhere(link)):
        return Finding(
            "undecided", f"it holds on part of its range only: {detail}", suspicion="far"
        )
    # An equation whose sides differ by a constant, or by a constant factor, is none to solve.
    steady = len(different) > 2 and (
        all(gap.overlaps(c.left - c.right) for c in different)
        or all((left * c.right).overlaps(right * c.left) for c in different)
    )
    evident = steady and not (left.contains(0) or right.contains(0) or _is_trivial(link))
    if (found := _refuted(link, different[0], tolerance)).verdict != "refuted":
        return found
    is_wanted = link.space.reading.usage is None  # else only once the failure has been weighed
    return replace(found, correction=closed_left_side(link) if is_wanted else None, evident=evident)


def _is_trivial(link: Link) -> bool:
    return (link.left - link.right).is_number or (link.left / link.right).is_number


def _holds_elsewhere(link: Link) -> bool:
    """Whether an author could have meant the undeclared symbols to be negative, whole or large."""
    points = list(islice(link.space.points(link.sides.free_symbols, 3), 3))
    far = 3 if link.sides.has(*UNFINISHED) else 20  # a quadrature cannot see a gap of exp(-400)
    moves = [lambda v: -v, lambda v: sympy.ceiling(7 * v), lambda v: v / 20, lambda v: far + v]
    for move in moves:
        moved = [
            {x: move(v) if x in link.undeclared and not x.is_integer else v for x, v in p.items()}
            for p in points
        ]
        try:
            if moved != points and all(compare(link, point).digits for point in moved):
                return True
        except NotEvaluable:
            continue
    return False


def closed_left_side(link: Link) -> str | None:
    """The true value of a left side that is a quantity, a sum or an integral, if it is short."""
    if link.left.has(Quantity, *UNFINISHED) and not link.right.has(Quantity):
        with at_most(1, "the search for a correction"):
            value = carried_out(in_closed_form(link.left))
            if not value.has(Quantity, *UNFINISHED) and value.count_ops() < 40:
                value = min(value, sympy.factor(value), key=sympy.count_ops)
                if from_numbers(replace(link, right=value, prove=False), None, 1)[0].holds:
                    return written if len(written := tex(value)) < _LONGEST_CORRECTION else None
    return None


def difference_in(link: Link | None) -> str | None:
    """The left side less the right, if that is short."""
    if link is None or link.relation != "=" or link.left.is_Matrix or link.right.is_Matrix:
        return None
    if link.of_a_model or link.sides.has(*UNFINISHED, *REMAINDERS) or not link.sides.free_symbols:
        return None
    with at_most(1, "the search for the difference"):
        gap = link.left - link.right
        if sympy.count_ops(gap) > _MOST_OPERATIONS:
            return None
        text = plain(min(gap, sympy.factor(gap), key=sympy.count_ops))
        return text if len(text) <= _LONGEST_CORRECTION else None
    return None
