"""The value of a formula in a model's chances, as a ball that provably holds it."""

import sympy
from flint import acb, arb

from derive.algebra.prover import NotEvaluable, enclose
from derive.claims.checks.point_values import COMPUTED, exactly
from derive.claims.file.quantities import Quantity
from derive.errors import DeriveError


def proved_ball(expr: sympy.Expr, bits: int, digits: int) -> acb | None:
    """None if it holds no chance, or anything whose error is only estimated."""
    chances = expr.atoms(Quantity)
    names = {chance: sympy.Dummy() for chance in chances}
    rest = expr.xreplace(names)
    if not chances or rest.has(*COMPUTED):
        return None
    try:
        balls = {}
        for chance in chances:
            is_exact = all(x.is_Rational or x == sympy.oo for x in chance.args)
            if not is_exact or (proved := chance.enclosure(digits)) is None:
                return None
            balls[names[chance]] = acb(arb.union(exactly(proved.lower), exactly(proved.upper)))
        return enclose(rest, balls, bits)
    except (DeriveError, NotEvaluable):
        return None
