"""An expansion's partial sums as numbers, and the same quantity from the numerical solution."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate

import sympy
from mpmath import mpf

from derive import numerics
from derive.algebra.prover import approximate
from derive.algebra.symbols import t
from derive.balance.survival_equations import MOMENTS, Problem
from derive.results.expansions.expansion import Expansion
from derive.runtime.precision import private_context

_GUARD_DIGITS = 5


def term_values(expansion: Expansion, times: Iterable[Fraction], digits: int) -> list[list[mpf]]:
    """For each time, the value of each term. The constants must have their digits."""
    mp = private_context(digits + _GUARD_DIGITS)
    known = {c.name: sympy.Rational(c.decimal) for c in expansion.constants if c.decimal}
    numbers: dict[sympy.Expr, mpf] = {}

    def value(formula: sympy.Expr, time: mpf) -> mpf:
        if not formula.has(t):
            if formula not in numbers:
                is_rational = formula.is_Rational
                found = (
                    mp.mpf(formula.p) / formula.q
                    if is_rational
                    else approximate(formula, known, mp.dps)
                )
                numbers[formula] = mp.convert(found)
            return numbers[formula]
        parts = [value(part, time) for part in formula.args]
        if formula.is_Add or formula.is_Mul:
            return mp.fsum(parts) if formula.is_Add else mp.fprod(parts)
        if formula.is_Pow:
            return mp.power(*parts)
        return getattr(mp, formula.func.__name__)(*parts) if parts else time

    terms = [expansion._written[entry].at(expansion.variable) for entry in expansion._terms]
    points = (mp.mpf(time.numerator) / time.denominator for time in times)
    return [[mp.re(value(term, point)) for term in terms] for point in points]


def running_sums(expansion: Expansion, times: Iterable[Fraction], digits: int) -> list[list[mpf]]:
    return [list(accumulate(row)) for row in term_values(expansion, times, digits)]


def true_values(problem: Problem, times: Sequence[Fraction], digits: int) -> list[mpf]:
    model, start, counted = problem.dynamics.model, problem.dynamics.cells or "0", problem.counted
    mp = private_context(digits + _GUARD_DIGITS)
    if problem.quantity not in MOMENTS:  # for arrival, the model is already stopped at those types
        return list(
            map(mp.mpf, numerics.survival(model, times, of=counted, start=start, digits=digits))
        )
    found = numerics.population(model, times, start=start, digits=digits)
    present = [name for name in counted if name in found[0].means]
    if problem.quantity == "mean":
        return [mp.fsum(each.means[name] for name in present) for each in found]
    pairs = [(a, b) for a in counted for b in counted]
    pairs = [pairs[1]] if problem.quantity == "covariance" else pairs
    places = {name: place for place, name in enumerate(found[0].means)}
    pairs = [(a, b) for a, b in pairs if a in places and b in places]
    return [mp.fsum(each.covariances[places[a]][places[b]] for a, b in pairs) for each in found]
