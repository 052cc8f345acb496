"""The proof of a formula by substitution, as it is handed to the prover."""

import sympy

from derive.algebra.prover import is_zero
from derive.algebra.prover.ranges import Ranges, parametrisations
from derive.runtime.time_limits import at_most
from derive.second_order.equation import Riccati
from derive.second_order.fitting import Formula
from derive.second_order.moebius import at_point
from derive.second_order.region import Region
from derive.second_order.short_forms import linear_sums

PROOF_SECONDS = 10


def is_identity(left: sympy.Expr, right: sympy.Expr, *, where: Ranges | None = None) -> bool:
    """By algebra alone: the numbers are left to the caller's guard, which knows the domain."""
    with at_most(PROOF_SECONDS, "the proof of a formula"):
        return all(
            is_zero(sympy.Add(left.subs(case), -right.subs(case), evaluate=False))
            for case in parametrisations(where or {})
        )
    return False


def condensed(sides: sympy.Tuple, t: sympy.Symbol) -> sympy.Tuple:
    """In new parameters, one for each sum such as b - d. Polynomials in them are far shorter.

    The new ones may have any sign, so the claim is if anything stronger.
    """
    rooted = {p.base for p in sides.atoms(sympy.Pow) if not p.exp.is_Integer}
    used: set[sympy.Symbol] = set()
    change = {}
    for total in linear_sums(sides, {t}):
        spare = sorted(total.free_symbols - rooted, key=lambda x: (sides.count(x), x.name))
        if spare and not total.free_symbols & used:
            x, slope = spare[0], total.diff(spare[0])
            change[x] = (sympy.Dummy(real=True) - (total - slope * x)) / slope
            used |= total.free_symbols
    return sides.xreplace(change)


def is_proved(formula: Formula, e: Riccati, region: Region, value: sympy.Expr | None) -> bool:
    """Whether it satisfies the equation, whatever its constants, and takes the initial value."""
    y, t = formula.outline.xreplace(formula.parameters), e.t
    sides = sympy.Tuple(y.diff(t), e.slope(y))
    has_cut = any(singularity.has_cut for singularity in region.singularities)
    if has_cut and region.interval and not region.runs_back:
        holds = is_identity(*sides, where={t: region.interval})
    else:
        holds = any(is_identity(*each) for each in dict.fromkeys([condensed(sides, t), sides]))
    return holds and (value is None or is_identity(at_point(formula.expr, t, region.origin), value))
