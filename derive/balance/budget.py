"""How far each series is taken.

How much of a source its dependants need is not known beforehand. So every unknown gets the same
budget, of terms and of powers, and the budget grows until the target has the terms asked for.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import wraps
from typing import ParamSpec, TypeVar

from derive.algebra.series.powers import Series
from derive.balance.polygon import Budget, TooShort
from derive.balance.triangular import TriangularSystem
from derive.errors import InputError, NoResult
from derive.runtime.time_limits import OutOfTime, time_limit

Arguments = ParamSpec("Arguments")
Found = TypeVar("Found")

MAX_SECONDS = 600
MAX_TERMS = 5000
MAX_SYMBOLIC_TERMS = 500
_LEAST_TERMS = 8
_FIRST_DEPTH = 2
_TRIAL_DEPTH = 16
_FUTILE_DEPTH = 64
_IDLE_ROUNDS = 5
_DOUBLINGS = 6
_SLACK = Fraction(21, 20)


def _limit(system: TriangularSystem) -> tuple[int, InputError]:
    symbolic = any(slope.has(*system.parameters) for slope in system.slopes.values())
    limit = MAX_SYMBOLIC_TERMS if symbolic else MAX_TERMS
    ending = " for symbolic coefficients" if symbolic else ""
    return limit, InputError(f"the request is past the limit of {limit} terms{ending}")


def require_few(system: TriangularSystem, terms: int | None) -> None:
    limit, too_many = _limit(system)
    if (terms or 0) > limit:
        raise too_many


def in_time(solve: Callable[Arguments, Found]) -> Callable[Arguments, Found]:
    @wraps(solve)
    def limited(*arguments: Arguments.args, **options: Arguments.kwargs) -> Found:
        try:
            with time_limit(MAX_SECONDS, "an expansion"):
                return solve(*arguments, **options)
        except OutOfTime:
            raise NoResult(
                f"stopped at the limit of {MAX_SECONDS} s; ask for fewer terms"
            ) from None

    return limited


def doubled_budgets(terms: int | None) -> list[Budget]:
    """For exponential terms, which give no hint of how many powers they need."""
    return [Budget(((terms or 0) + 2) << k, _FIRST_DEPTH << k) for k in range(_DOUBLINGS)]


def with_enough_terms(
    solve: Callable[[Budget], Found],
    target: Callable[[Found], Series],
    system: TriangularSystem,
    terms: int | None,
    order: Fraction | None,
) -> tuple[Found, Series]:
    """What `solve` finds with a budget that is large enough, and its target cut to length."""
    limit, too_many = _limit(system)
    budget, idle, known = Budget(max((terms or limit) + 1, _LEAST_TERMS), _FIRST_DEPTH), 0, 0
    while True:
        try:
            found = solve(budget)
        except TooShort:
            if budget.depth >= _FUTILE_DEPTH:
                raise
            budget = Budget(2 * budget.terms, 2 * budget.depth)
            continue
        series = target(found)
        wanted = terms or sum(order is None or term.exponent > -order for term in series.terms)
        idle, known = idle + 1 if len(series) == known else 0, len(series)
        if wanted > limit:
            raise too_many
        if series.order is None or known > wanted or idle == _IDLE_ROUNDS:
            return found, series.first(wanted)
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
