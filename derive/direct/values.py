"""The value of a formula at a point, and whether two formulas have the same."""

from contextlib import suppress
from typing import NamedTuple

import mpmath
import sympy

from derive.direct.convergence import converges
from derive.direct.evaluator import BINDERS, Evaluator, Extras, Point, failing_plainly
from derive.direct.failures import Divergent, NoValue
from derive.direct.functions import Context, Number

MAX_DIGITS = 1500
MAX_COSTLY_DIGITS = 45  # where a value needs an endless sum, a quadrature or an extra function


def estimate(
    expr: sympy.Expr, point: Point, mp: Context, extras: Extras | None = None
) -> tuple[Number, Number]:
    """The value in the context `mp`, and the error that its sums and integrals may bring."""
    if expr.has(*BINDERS) and converges(expr, point, mp, extras) is False:
        raise Divergent("a sum or an integral diverges")
    ways = (False, True) if _is_costly(expr, extras) else (False,)
    with failing_plainly():
        values = [Evaluator(mp, extras, second)(expr, point) for second in ways]
        if not all(map(mp.isfinite, values)):
            raise NoValue("a value is not finite")
    return +values[0], abs(values[0] - values[-1])


def value(expr: sympy.Expr, point: Point, mp: Context, extras: Extras | None = None) -> Number:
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
    mp, sides = mpmath.mp.clone(), sympy.Tuple(left, right)
    is_costly = _is_costly(sides, extras)

    def compared(digits: int) -> tuple[Comparison, Number]:
        mp.dps = digits
        (a, first), (b, second) = (estimate(side, point, mp, extras) for side in sides)
        size, error = max(abs(a), abs(b)), first + second
        is_equal = abs(a - b) + error <= size * mp.mpf(10) ** (-9 if is_costly else -20)
        return Comparison(is_equal, a, b), error

    rough, rough_error = compared(15 if is_costly else 30)
    if rough.equal:
        return rough
    needed = int(25 + 2 * _orders_of_magnitude(sides, point, mp))
    if needed > (MAX_COSTLY_DIGITS if is_costly else MAX_DIGITS):
        raise NoValue("the sides need too many digits here")
    fine, error = compared(needed if is_costly else 2 * needed)
    gap, rough_gap = fine.left - fine.right, rough.left - rough.right
    if fine.equal or abs(gap) + error <= 1e-7 * min(abs(rough_gap) + rough_error, 1e-8):
        return fine._replace(equal=True)  # what is left of sides that vanish falls with precision
    again = rough if is_costly else compared(3 * needed)[0]
    if 100 * (error + abs(again.left - again.right - gap)) < abs(gap):
        return fine
    raise NoValue("no accurate values were found")


def _is_costly(expr: sympy.Basic, extras: Extras | None) -> bool:
    is_endless = any(node.has(sympy.oo, -sympy.oo) for node in expr.atoms(sympy.Sum, sympy.Product))
    return is_endless or expr.has(sympy.Integral, *(extras or ()))


def _orders_of_magnitude(expr: sympy.Basic, point: Point, mp: Context) -> float:
    """How far the parts of a formula stray from 1, which bounds the digits that can cancel."""
    evaluator, spread = Evaluator(mp), 0.0
    for part in set(sympy.preorder_traversal(expr)):
        if isinstance(part, sympy.Expr) and not (part.has(*BINDERS) or part in expr.args):
            with suppress(NoValue), failing_plainly():
                size = abs(evaluator(part, point))
                spread = max(spread, float(abs(mp.log10(size))) if 0 < size < mp.inf else 0)
    return min(spread, MAX_DIGITS)
