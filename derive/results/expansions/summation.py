"""The value of an expansion at one time, by optimal truncation.

Any process's first terms are summed up to the least. The chain's series, which diverges, is taken
much further, and with its exponential term.

Its exponents fall into classes with quite different coefficients, so terms are taken in blocks of
half a power. The sum stops before the least block, or sooner if the digits are reached, and
the first exponentially small term is added. The estimate counts the blocks left out up to the
least, the same for the exponential term, that term's square, and the faster modes of earlier types.

This is an estimate and no bound, so it is compared with the numerical solution before it is shown.
It fails at early times, where the least block is as large as the sum.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import sympy
from mpmath import MPContext, mpf

from derive.algebra.algebraic.arithmetic import Number
from derive.algebra.prover import approximate
from derive.algebra.rounding import fixed, rounded, short
from derive.asymptotics import series_solution
from derive.balance.solution import SeriesSolution
from derive.balance.summands import Length
from derive.balance.survival_equations import Problem
from derive.errors import InputError, NoResult
from derive.render.page import Page
from derive.render.prose import Math
from derive.render.result import PageResult
from derive.render.terms import of
from derive.results.expansions.assembly import expanded
from derive.results.expansions.comparison import term_values, true_values
from derive.results.expansions.exponential import correction
from derive.runtime.precision import for_the_caller, private_context

MAX_DIGITS = 200
MAX_TERMS = 1024
_CORRECTION_TERMS = 64
_GENERAL_TERMS, _LOOK_AHEAD, _MOST_CONSTANT_DIGITS = 24, 4, 32
_SAFETY = 3
_GUARD_DIGITS = 15


@dataclass(frozen=True)
class PartialSum:
    value: mpf
    error: mpf
    terms: int


@dataclass(frozen=True, repr=False)
class SummedValue(PageResult):
    """The quantity at time `t` lies within `error` of `value`, which sums so many `terms`."""

    name: sympy.Symbol
    t: sympy.Rational
    value: mpf
    error: mpf
    terms: int
    _widened: bool

    def _decimals(self) -> tuple[str, str]:
        """The value to the error's last place, and the error rounded up past that rounding."""
        units, place = rounded(self.error, 2, up=True)
        return fixed(self.value, -place), short((units + 1) * Fraction(10) ** place, 3)

    def _page(self) -> Page:
        page, (value, error) = Page(), map(Math.decimal, self._decimals())
        page.display([(of(Math.of(self.name), self.t), "=", Math.of(value, "±", error))], main=True)
        check = (
            "Its own estimate fell short, so the error comes from the numerical solution."
            if self._widened
            else "The numerical solution confirms the error estimate."
        )
        count = f"{self.terms} terms" if self.terms > 1 else f"{self.terms} term"
        page.aside(f"This sums {count} of the series. {check}")
        return page

    def json(self) -> dict[str, object]:
        value, error = self._decimals()
        return {"t": str(self.t), "value": value, "error": error, "terms_summed": self.terms}


def value_at(problem: Problem, time: sympy.Rational, digits: int) -> SummedValue:
    if problem.process.parameters:
        raise InputError("a value needs numeric rates")
    if time < 0 or not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"a value needs a time of at least 0, and 1 to {MAX_DIGITS} digits")
    if problem.system.generations and not time.is_Integer:
        raise InputError(f"the time counts generations, and so is whole, not {time}")
    total = (summed if problem.is_chain else _to_the_least_term)(problem, time, digits)
    mp = private_context(digits + _GUARD_DIGITS)
    value, estimate = mp.mpf(total.value), mp.mpf(total.error)
    too_early = NoResult(f"t = {time} is too early for the series to give a digit; use `survival`")
    if estimate >= abs(value):
        raise too_early
    checked = -int(mp.log10(estimate / abs(value))) + 5
    true = mp.mpf(true_values(problem, [Fraction(time.p, time.q)], checked)[0])
    miss = abs(value - true) + abs(true) * mp.mpf(10) ** (1 - checked)
    error = estimate if miss <= estimate else 2 * miss
    if error >= abs(value):
        raise too_early
    return SummedValue(
        problem.name, time, total.value, for_the_caller(error), total.terms, miss > estimate
    )


def _to_the_least_term(problem: Problem, time: sympy.Rational, digits: int) -> PartialSum:
    """For any process: stop where the next few terms are least, or below the digits asked for."""
    known = min(digits + 2, _MOST_CONSTANT_DIGITS)
    expansion = expanded(problem, Length(_GENERAL_TERMS, None), known)
    mp = private_context(digits + _GUARD_DIGITS)
    is_power = any(entry.exponent < 0 or entry.log for entry in expansion._terms)
    if not expansion._terms or (time == 0 and is_power):
        return PartialSum(mp.zero, mp.one, 0)
    [terms] = term_values(expansion, [Fraction(time.p, time.q)], mp.dps)
    ends = range(1, len(terms) + 1 - _LOOK_AHEAD * bool(expansion._rest))
    rough = mp.mpf(10) ** -(min(digits, known - 2) if expansion.constants else digits)

    def error(end: int) -> mpf:
        left_out = _SAFETY * mp.fsum(terms[end : end + _LOOK_AHEAD], absolute=True)
        return max(left_out, rough * mp.fsum(terms[:end], absolute=True))

    stop = min(ends or [len(terms)], key=lambda end: (rounded(error(end), 2)[::-1], end))
    return PartialSum(for_the_caller(mp.fsum(terms[:stop])), for_the_caller(error(stop)), stop)


def summed(problem: Problem, time: sympy.Rational, digits: int) -> PartialSum:
    """The series' own value and estimate."""
    mp = private_context(digits + _GUARD_DIGITS)
    place = problem.variable.subs(dict.fromkeys(problem.variable.free_symbols, time))
    u = _number(mp, place)
    tolerance, count = mp.mpf(10) ** -digits, 32
    while True:
        solution = series_solution(problem.system, problem.target, terms=count)
        main, finished = _cut(mp, solution, problem.target, u, tolerance)
        if finished or count >= MAX_TERMS:
            break
        count *= 2
    value, error = main.value, main.error + tolerance * abs(main.value)
    if len(problem.process.types) > 1:
        found = correction(problem, _CORRECTION_TERMS)
        shape, _ = _cut(mp, found.solution, found.target, u, tolerance)
        size = _number(mp, found.amplitude * found.scale.subs(problem.system.variable, place))
        value += size * shape.value
        error += abs(size) * shape.error + _SAFETY * (size * shape.value) ** 2 / abs(main.value)
        error += _faster_modes(mp, solution, u)
    return PartialSum(for_the_caller(value), for_the_caller(error), main.terms)


def _cut(
    mp: MPContext, solution: SeriesSolution, target: sympy.Symbol, u: mpf, tolerance: mpf
) -> tuple[PartialSum, bool]:
    """The best partial sum, and whether more terms could not improve it."""
    series = solution.branches[target].series
    first = series.terms[0].exponent
    blocks: dict[int, list[mpf]] = {}
    for exponent, _, coefficient in series.terms:
        size = _ball_value(mp, solution, coefficient) * u ** _number(mp, sympy.Rational(exponent))
        blocks.setdefault(math.floor(2 * (first - exponent)), []).append(size)
    groups = list(blocks.values())
    if series.order is None:
        return PartialSum(mp.fsum(map(mp.fsum, groups)), mp.mpf(0), len(series)), True
    sizes = [mp.fsum(group, absolute=True) for group in groups]
    # The last block may be incomplete, and so look smaller than it is.
    whole = range(1, max(2, len(groups) - 1))
    least = min(whole, key=lambda k: sum(sizes[k : k + 2]))
    small = (k for k in whole if _SAFETY * sum(sizes[k : least + 2]) < tolerance * sizes[0])
    stop = min(least, next(small, least))
    kept = [size for group in groups[:stop] for size in group]
    error = _SAFETY * sum(sizes[stop : least + 2])
    return PartialSum(mp.fsum(kept), error, len(kept)), stop < len(groups) - 4


def _faster_modes(mp: MPContext, solution: SeriesSolution, u: mpf) -> mpf:
    """Each earlier type forgets its start, a change of order 1, at the rate of its own slope."""
    system, total = solution.system, mp.mpf(0)
    for unknown in list(system.slopes)[:-2]:
        exponent, _, coefficient = solution.branches[unknown].series.terms[0]
        rise = _number(mp, sympy.Rational(exponent)) + 1
        pull = (
            2
            * _number(mp, system.coefficients(unknown)[2])
            * _ball_value(mp, solution, coefficient)
        )
        total += mp.exp(pull * (u**rise - 1) / rise)
    return total


def _ball_value(mp: MPContext, solution: SeriesSolution, number: Number) -> mpf:
    mantissa, exponent = solution.field.tower.ball(number, 1024).mid().man_exp()
    return mp.ldexp(int(mantissa), int(exponent))


def _number(mp: MPContext, value: sympy.Expr) -> mpf:
    """Not by `evalf`, which works at the precision that all threads share."""
    if value.is_Rational:
        return mp.mpf(value.p) / value.q
    return mp.mpf(approximate(value, digits=mp.dps))
