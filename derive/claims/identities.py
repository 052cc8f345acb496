"""Equalities. Numbers come first: they refute with a witness, and they guard the proof."""

import math
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import flint
import sympy

from derive.claims.domains import Point
from derive.claims.exact import by_definition, carried_out
from derive.claims.findings import Finding, at, worst
from derive.claims.links import Link
from derive.claims.numbers import ball, shown
from derive.claims.quadrature import Divergent
from derive.claims.quantities import Flow, Mass, Quantity, in_closed_form
from derive.latex import tex
from derive.manuscript.standard import Loop
from derive.printing import plain
from derive.proof import NotEvaluable, at_most, is_zero, prove
from derive.proof.domain import parametrisations

POINTS = 12
COSTLY_POINTS = 4  # where a value needs a solver or a quadrature
FEWEST_DIGITS = 10
PROOF_SECONDS = 6
_LONGEST_CORRECTION = 400
_UNFINISHED = (sympy.Sum, sympy.Product, sympy.Integral, sympy.Limit, Loop)


class Comparison(NamedTuple):
    point: Point
    left: Any
    right: Any
    digits: float  # to which they agree; 0 if they certainly differ

    @property
    def is_real(self) -> bool:
        return self.left.imag.contains(0) and self.right.imag.contains(0)


def check_identity(link: Link, tolerance: float | None = None) -> Finding:
    if link.left.is_Matrix or link.right.is_Matrix:
        if getattr(link.left, "shape", None) != getattr(link.right, "shape", None):
            return Finding("undecided", "the sides are not matrices of one shape")
        pairs = zip(link.left, link.right, strict=True)
        return worst(check_identity(replace(link, left=a, right=b), tolerance) for a, b in pairs)
    link = _without_antiderivatives(link)
    link = replace(link, left=by_definition(link.left), right=by_definition(link.right))
    if not link.is_defined:
        return Finding("undecided", "a side is undefined, as by a division by zero")
    if link.left.is_infinite or link.right.is_infinite:
        return _infinite(link)
    if link.left.as_dummy() == link.right.as_dummy():
        return Finding("proved", "the sides reduce to the same expression")
    if link.of_a_model and _follows_from_the_equations(link):
        return Finding("proved", "it follows from the model's equations")
    costly = link.sides.has(Quantity, *_UNFINISHED)
    wanted = COSTLY_POINTS if costly else POINTS
    proving = link.prove and tolerance is None
    # One costly point is guard enough for a proof. A series gets more, to see where it diverges.
    first = (
        1 if proving and costly and not (link.strangers or link.sides.has(sympy.Sum)) else wanted
    )
    finding, final = _from_numbers(link, tolerance, first)
    if proving and not final:
        with at_most(PROOF_SECONDS):
            if proof := _from_algebra(link):
                return proof
    return finding if final or first == wanted else _from_numbers(link, tolerance, wanted)[0]


def _follows_from_the_equations(link: Link) -> bool:
    """Whether the sides are equal whatever the values of the flows, which are already reduced."""
    gap = link.left - link.right
    if any(flow.is_derivative for flow in gap.atoms(Flow)):
        gap = gap.replace(lambda e: isinstance(e, Mass), lambda mass: mass.as_flows())
    # Equal flows may differ in how their arguments are written.
    forms = {q: q.func(*map(sympy.cancel, q.args)) for q in gap.atoms(Quantity)}
    stand_ins = {form: sympy.Dummy() for form in forms.values()}
    gap = gap.xreplace({quantity: stand_ins[form] for quantity, form in forms.items()})
    (signed,) = parametrisations(link.space.where(gap))
    return not gap.has(*_UNFINISHED) and is_zero(gap.xreplace(signed))


def _without_antiderivatives(link: Link) -> Link:
    """An indefinite integral is checked by differentiating both sides."""
    open_ended = [i for i in link.sides.atoms(sympy.Integral) if len(i.limits[-1]) == 1]
    if not open_ended:
        return link
    x = open_ended[0].limits[-1][0]
    return replace(link, left=link.left.diff(x), right=link.right.diff(x))


def _infinite(link: Link) -> Finding:
    left, right = map(carried_out, link.sides)
    if left == right:
        return Finding("proved", f"both sides are {left}")
    if sympy.Tuple(left, right).has(Quantity, *_UNFINISHED):
        return Finding("undecided", "it was not found whether a side is finite")
    return Finding(
        "refuted", f"the left side is {plain(left)} and the right side is {plain(right)}"
    )


def compare(link: Link, point: Point, tolerance: float | None = None) -> Comparison:
    costly = link.sides.has(Quantity, *_UNFINISHED)
    for bits in (200,) if costly else (200, 1500):
        with flint.ctx.workprec(bits):
            left, right = (ball(side, point, bits) for side in link.sides)
            if not (gap := left - right).is_finite():
                continue
            scale = max(left.abs_lower(), right.abs_lower())
            if gap.abs_lower() > (tolerance or 0) * scale:
                return Comparison(point, left, right, 0)
            if not scale > 0:  # both vanish, so what counts is the size of what cancelled
                terms = (term for side in link.sides for term in sympy.Add.make_args(side))
                scale = max(ball(term, point, bits).abs_lower() for term in terms)
            error = float(gap.abs_upper() / (scale if scale > 0 else 1))
            digits = -math.log10(max(error, 1e-60))
            if digits >= (-math.log10(tolerance) if tolerance else FEWEST_DIGITS):
                return Comparison(point, left, right, max(digits, 0.1))
    raise NotEvaluable("no finite and accurate values were found")


def _from_numbers(link: Link, tolerance: float | None, wanted: int) -> tuple[Finding, bool]:
    """What the values at some points show, and whether a proof could add nothing to it."""
    symbols = link.sides.free_symbols
    same: list[Comparison] = []
    different: list[Comparison] = []
    obstacle, failures = "no point meets the conditions", 0
    for point in link.space.points(symbols, POINTS + 2 * wanted):
        try:
            comparison = compare(link, point, tolerance)
        except Divergent as error:
            if not link.strangers and not link.sides.atoms(sympy.Product):
                return Finding("undecided", f"{at(point)}{error}; narrow the domain"), True
            obstacle = str(error)
            continue
        except NotEvaluable as error:
            obstacle, failures = str(error), failures + 1
            if failures >= max(wanted, COSTLY_POINTS):
                break
            continue
        if link.strangers and not link.sides.has(sympy.I) and not comparison.is_real:
            obstacle = "the sides are not real"  # so this point is outside the range meant
            continue
        (same if comparison.digits else different).append(comparison)
        if len(same + different) == wanted or (different and not (link.strangers and link.prove)):
            break
    if different:
        return _difference(link, same, different), True
    if not same or (failures and len(same) < min(2, wanted)):
        return Finding("undecided", obstacle), False
    digits = int(min(comparison.digits for comparison in same))
    places = f" at {len(same)} points" if symbols else ""
    return Finding("agrees", f"the sides agree to {digits} digits{places}"), False


def _difference(link: Link, same: list[Comparison], different: list[Comparison]) -> Finding:
    point, left, right, _ = different[0]
    gap = left - right
    detail = f"{at(point)}the left side is {shown(left)} and the right side is {shown(right)}"
    if shown(left) == shown(right):
        detail += f"; they differ by {shown(gap, 3)}"
    if not link.prove:
        return Finding("refuted", detail)
    coincidences = 2 if all(x.is_integer for x in point) else 0
    if link.strangers and (len(same) > coincidences or _holds_elsewhere(link)):
        return Finding("undecided", f"it holds on part of its range only: {detail}")
    # An equation whose sides differ by a constant, or by a constant factor, is none to solve.
    steady = len(different) > 2 and (
        all(gap.overlaps(c.left - c.right) for c in different)
        or all((left * c.right).overlaps(right * c.left) for c in different)
    )
    evident = steady and not (left.contains(0) or right.contains(0) or _is_trivial(link))
    return Finding("refuted", detail, _closed_left_side(link), evident)


def _is_trivial(link: Link) -> bool:
    return (link.left - link.right).is_number or (link.left / link.right).is_number


def _holds_elsewhere(link: Link) -> bool:
    """Whether an author could have meant the undeclared symbols to be negative, whole or large."""
    points = list(islice(link.space.points(link.sides.free_symbols, 3), 3))
    moves = [lambda v: -v, lambda v: sympy.ceiling(7 * v), lambda v: v / 20, lambda v: 20 + v]
    for move in moves:
        moved = [
            {x: move(v) if x in link.strangers and not x.is_integer else v for x, v in p.items()}
            for p in points
        ]
        try:
            if moved != points and all(compare(link, point).digits for point in moved):
                return True
        except NotEvaluable:
            continue
    return False


def _closed_left_side(link: Link) -> str | None:
    """The true value of a left side that is a quantity, a sum or an integral, if it is short."""
    if link.left.has(Quantity, *_UNFINISHED) and not link.right.has(Quantity):
        with at_most(1):
            value = carried_out(in_closed_form(link.left))
            if not value.has(Quantity, *_UNFINISHED) and value.count_ops() < 40:
                value = min(value, sympy.factor(value), key=sympy.count_ops)
                if _from_numbers(replace(link, right=value, prove=False), None, 1)[0].holds:
                    return written if len(written := tex(value)) < _LONGEST_CORRECTION else None
    return None


def _solves_its_equation(gap: sympy.Expr, link: Link) -> bool:
    """Whether `gap` = 0 gives a flow a value that obeys the flow's equation, and starts right."""
    flow, *others = gap.atoms(Quantity)
    time, unknown = flow.time, sympy.Dummy()
    if others or not isinstance(flow, Flow) or flow.is_derivative or not time.is_Symbol:
        return False
    gap = gap.xreplace({flow: unknown})
    if not (weight := gap.diff(unknown)).is_number or sympy.Tuple(*flow.args[:-1]).has(time):
        return False
    value = -gap.subs(unknown, 0) / weight
    slope = in_closed_form(flow.diff(time).xreplace({flow: unknown})).xreplace({unknown: value})
    pairs = [(value.subs(time, 0), flow.subs(time, 0)), (value.diff(time), slope)]
    where = link.space.where(gap)
    return all(prove(*pair, where=where, seconds=PROOF_SECONDS).proved for pair in pairs)


def _from_algebra(link: Link) -> Finding | None:
    sides = link.sides
    if link.of_a_model:
        if _solves_its_equation(sides[0] - sides[1], link):
            return Finding("proved", "it solves the model's equation, with its initial value")
        # In a differential equation, it is enough to solve for the later types.
        most = max(len(quantity.part.types) for quantity in sides.atoms(Quantity))
        sides = in_closed_form(sides, most - 1)
        if sides != link.sides and _follows_from_the_equations(
            replace(link, left=sides[0], right=sides[1])
        ):
            return Finding("proved", "it follows from the model's equations")
        sides = in_closed_form(sides)
    endless = sides.has(sympy.oo, -sympy.oo) and bool(sides.free_symbols)
    sides = carried_out(sides)
    if sides.has(Quantity, *_UNFINISHED):
        return None
    proof = prove(*sides, where=link.space.where(sides), seconds=PROOF_SECONDS)
    if proof.proved:
        return Finding("proved", "the sides are exactly equal" + " where they converge" * endless)
    # The prover tries more points than we do, but knows nothing of the printed conditions.
    if proof.verdict == "refuted" and sides == link.sides and not link.space.filters:
        ends = ((link.space.ends[x], value) for x, value in (proof.point or {}).items())
        inside = all(((v - low) * (high - v)).is_extended_positive for (low, high), v in ends)
        meant = inside and (not link.strangers or compare(link, proof.point or {}).is_real)
        if meant:
            return Finding("undecided" if link.strangers else "refuted", proof.detail)
    return None
