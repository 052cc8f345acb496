"""How far each series is taken.

How much of a source its dependants need is not known beforehand. So every unknown gets the same
budget, of terms and of powers, and the budget grows until the target has the terms asked for.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import sympy

from derive.balance.polygon import Budget, TooShort
from derive.balance.solution import Branches
from derive.balance.triangular import TriangularSystem
from derive.errors import InputError

MAX_TERMS = 5000
MAX_SYMBOLIC_TERMS = 500
_LEAST_TERMS = 8
_FIRST_DEPTH = 2
_TRIAL_DEPTH = 16
_FUTILE_DEPTH = 64
_IDLE_ROUNDS = 5
_SLACK = Fraction(21, 20)


def _limit(system: TriangularSystem) -> tuple[int, InputError]:
    symbolic = any(slope.has(*system.parameters) for slope in system.slopes.values())
    limit = MAX_SYMBOLIC_TERMS if symbolic else MAX_TERMS
    ending = " for symbolic coefficients" if symbolic else ""
    return limit, InputError(f"the request is past the limit of {limit} terms{ending}")


def require_few(system: TriangularSystem, terms: int) -> None:
    limit, too_many = _limit(system)
    if terms > limit:
        raise too_many


def with_enough_terms(
    solve: Callable[[Budget], Branches],
    system: TriangularSystem,
    target: sympy.Symbol,
    terms: int | None,
    order: Fraction | None,
) -> Branches:
    """What `solve` finds with a budget that is large enough, with the target cut to length."""
    limit, too_many = _limit(system)
    require_few(system, terms or 0)
    budget, idle, known = Budget(max((terms or limit) + 1, _LEAST_TERMS), _FIRST_DEPTH), 0, 0
    while True:
        try:
            branches = solve(budget)
        except TooShort:
            if budget.depth >= _FUTILE_DEPTH:
                raise
            budget = Budget(2 * budget.terms, 2 * budget.depth)
            continue
        series = branches[target].series
        wanted = terms or sum(order is None or term.exponent > -order for term in series.terms)
        idle, known = idle + 1 if len(series) == known else 0, len(series)
        if wanted > limit:
            raise too_many
        if series.order is None or known > wanted or idle == _IDLE_ROUNDS:
            series = series.first(wanted)
            exact = branches[target].exact and series.order is None
            return {**branches, target: replace(branches[target], series=series, exact=exact)}
        lead = series.terms[0].exponent if known else series.order
        reached = lead - series.order
        # Sums of exponents are exponents again, so terms do not thin out as the order grows.
        needed = reached * Fraction(wanted + 2, max(known, 1)) if order is None else lead + order
        if known >= _LEAST_TERMS // 2 and (known - 2) * needed > limit * reached * _SLACK:
            raise too_many
        more_terms = 2 * budget.terms if reached < budget.depth else budget.terms
        depth = max(2 * budget.depth, math.ceil(needed * _SLACK) + 1)
        if budget.depth == _FIRST_DEPTH and (known + 2) * needed > limit * reached:
            depth = min(depth, _TRIAL_DEPTH)  # a few terms cannot tell on which side the request is
        budget = Budget(more_terms, depth)
