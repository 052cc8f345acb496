"""The value of a formula at a point, and whether two formulas have the same."""

import threading
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import mpmath
import sympy

from derive.algebra.direct.convergence import converges
from derive.algebra.direct.evaluator import (
    BINDERS,
    Evaluator,
    Extras,
    OwnValues,
    Point,
    canonical,
    failing_plainly,
    own_values,
)
from derive.algebra.direct.failures import Divergent, NoValue
from derive.algebra.direct.functions import MpContext, Number

MAX_DIGITS = 1500
MAX_COSTLY_DIGITS = 45  # where a value needs an endless sum, a quadrature or an extra function

_of_this_thread = threading.local()


def context() -> MpContext:
    """This thread's own mpmath context, since a new one takes milliseconds. Set its precision."""
    if not hasattr(_of_this_thread, "context"):
        _of_this_thread.context = mpmath.MPContext()
    return _of_this_thread.context


def estimate(
    expr: sympy.Expr, point: Point, mp: MpContext, extras: Extras | None = None
) -> tuple[Number, Number]:
    """The value in the context `mp`, and the error that its sums and integrals may bring."""
    with mp.extraprec(20):  # so that the gap shows the rounding too
        one = other = _evaluated(expr, point, Evaluator(mp, extras))
    if expr.has(*BINDERS, sympy.Lambda):
        other = _evaluated(expr, point, Evaluator(mp, extras, second=True))
    return +one, abs(one - other)


def _evaluated(expr: sympy.Expr, point: Point, evaluator: Evaluator) -> Number:
    if (
        expr.has(*BINDERS)
        and not evaluator.second
        and converges(expr, point, evaluator.mp) is False
    ):
        raise Divergent("a sum or an integral diverges")
    with failing_plainly():
        if not evaluator.mp.isfinite(found := evaluator(expr, point)):
            raise NoValue("a value is not finite")
    return found


def value(expr: sympy.Expr, point: Point, mp: MpContext, extras: Extras | None = None) -> Number:
    """The value in the context `mp`. Terms that cancel cost digits, as in any floating point."""
    found, error = estimate(expr, point, mp, extras)
    if error > mp.sqrt(mp.eps) * max(abs(found), mp.sqrt(mp.eps)):
        raise NoValue("a sum or an integral was not found accurately")
    return found


class Comparison(NamedTuple):
    equal: bool
    left: Number
    right: Number


def agree(
    left: sympy.Expr, right: sympy.Expr, point: Point, extras: Extras | None = None
) -> Comparison:
    """Whether two formulas have one value. A difference counts once no rounding can explain it."""
    mp, sides = context(), sympy.Tuple(left, right)
    is_costly = _is_costly(sides, extras)
    tolerance = 1e-9 if is_costly else 1e-20

    def compared(digits: int) -> tuple[Comparison, Number, Number]:
        with mp.workdps(digits):
            (a, first), (b, second) = (estimate(side, point, mp, extras) for side in sides)
            allowed = max(abs(a), abs(b)) * tolerance
            return Comparison(abs(a - b) + first + second <= allowed, a, b), a - b, first + second

    def first_value(side: sympy.Expr) -> Number:
        if side.has(*BINDERS) and not side.has(*(extras or ())):
            return _kept(canonical(side), own_values(side, point), mp, mp.prec)
        return _evaluated(side, point, Evaluator(mp, extras))

    with mp.workdps(12 if is_costly else 30):  # values that agree need no estimate of their errors
        a, b = map(first_value, sides)
        if abs(a - b) <= tolerance * abs(a):
            return Comparison(True, a, b)
    rough, rough_gap, rough_error = compared(15 if is_costly else 30)
    if rough.equal:
        return rough
    with mp.workdps(30):
        needed = int(25 + 2 * _orders_of_magnitude(sides, point, mp))
    if needed > (MAX_COSTLY_DIGITS if is_costly else MAX_DIGITS):
        raise NoValue("the sides need too many digits here")
    fine, gap, error = compared(needed if is_costly else 2 * needed)
    if fine.equal or abs(gap) + error <= 1e-7 * min(abs(rough_gap) + rough_error, 1e-8):
        return fine._replace(equal=True)  # what is left of sides that vanish falls with precision
    again = rough_gap if is_costly else compared(3 * needed)[1]
    if 100 * (error + abs(again - gap)) < abs(gap):
        return fine
    raise NoValue("no accurate values were found")


@lru_cache(maxsize=1024)
def _kept(side: sympy.Expr, point: OwnValues, mp: MpContext, bits: int) -> Number:
    """Each side of a chain stands in two links."""
    with mp.workprec(bits):
        return _evaluated(side, dict(point), Evaluator(mp))


def _is_costly(expr: sympy.Basic, extras: Extras | None) -> bool:
    is_endless = any(node.has(sympy.oo, -sympy.oo) for node in expr.atoms(sympy.Sum, sympy.Product))
    return is_endless or expr.has(sympy.Integral, *(extras or ()))


def _orders_of_magnitude(expr: sympy.Basic, point: Point, mp: MpContext) -> float:
    """How far the parts of a formula stray from 1, which bounds the digits that can cancel."""
    evaluator, spread = Evaluator(mp), 0.0
    for part in set(sympy.preorder_traversal(expr)):
        if isinstance(part, sympy.Expr) and not (part.has(*BINDERS) or part in expr.args):
            with suppress(NoValue), failing_plainly():
                size = abs(evaluator(part, point))
                spread = max(spread, float(abs(mp.log10(size))) if 0 < size < mp.inf else 0)
    return min(spread, MAX_DIGITS)
