"""`expand(bound_from=T)`: longer and longer series, until one proves a sharp bound."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, replace
from fractions import Fraction

import sympy
from flint import arb
from mpmath import mpf

from derive.algebra.prover.ball_values import enclose
from derive.algebra.rounding import decimal, rounded, settled
from derive.asymptotics import transseries_solution
from derive.balance.solution import SeriesSolution
from derive.balance.summands import Length
from derive.balance.survival_equations import Problem
from derive.errors import InputError, NoResult
from derive.numerics.balls import to_fmpq
from derive.results.expansions.assembly import assembled, expanded
from derive.results.expansions.bounds.certificates import RemainderBound, certificate
from derive.results.expansions.bounds.exact_balls import (
    BITS,
    NoBound,
    known_digits,
    outwards,
)
from derive.results.expansions.bounds.proposition import BoundedExpansion
from derive.results.expansions.bounds.proving import CurveProof
from derive.results.expansions.constants import SHOWN_DIGITS, Constant, constants
from derive.results.expansions.expansion import Expansion
from derive.results.expansions.matching import bits_for
from derive.runtime.precision import working_precision
from derive.runtime.time_limits import OutOfTime, time_limit

MAX_BOUNDED_TERMS = 40
MAX_PROOF_SECONDS = 300
MAX_TIME = 10**30
_SHARP = 1.5
_MOST_ZEROS = 1000


def bounded_expansion(
    problem: Problem, length: Length, since: Fraction, digits: int | None, explain: bool
) -> BoundedExpansion:
    require_provable(problem)
    if not 0 <= since <= MAX_TIME:
        raise InputError("a bound holds from a time between 0 and 1e30")
    count = length.terms or len(expanded(problem, length)._terms)
    if count > MAX_BOUNDED_TERMS:
        raise NoBound(f"the limit is {MAX_BOUNDED_TERMS} terms")
    found: list[BoundedExpansion] = []
    try:
        with time_limit(MAX_PROOF_SECONDS, "a proof"):
            for solution in _longer(problem, count, bits_for(digits)):
                try:
                    found.append(proved(problem, solution, length, since, digits, explain))
                except NoBound as error:
                    if (failure := error).is_final:
                        break
                    continue
                if not arb(found[-1].bound.factor) > _SHARP * arb(found[-1].bound.least):
                    break
    except OutOfTime:
        failure = NoBound(f"stopped at the limit of {MAX_PROOF_SECONDS} s; ask for fewer terms")
    if not found:
        raise failure
    return min(found, key=lambda each: arb(each.bound.factor).mid())


def _longer(problem: Problem, count: int, bits: int) -> Iterator[SeriesSolution]:
    for terms in (count + 5, 2 * count + 9, 3 * count + 20):
        yield transseries_solution(problem.system, Length(terms, None), bits)


def has_a_bound(expansion: Expansion) -> bool:
    """Whether it is proved that the remainder is of its stated order, with whatever constant."""
    problem, length = expansion._problem, Length(max(len(expansion._terms), 1), None)
    if problem is None or problem.quantity not in ("survival", "arrival"):
        return False
    with suppress(NoResult, InputError):
        require_provable(problem)
        solution = next(_longer(problem, len(expansion._terms), BITS))
        own = assembled(problem, solution, length, None, False)
        sizes = [[each._written[entry] for entry in each._rest] for each in (own, expansion)]
        if own.partial_sum == expansion.partial_sum and sizes[0] == sizes[1]:
            with working_precision(BITS):
                comparison = CurveProof(problem, solution, own._terms, own._rest)
                return comparison.agreed_digits(next(comparison.footings()).late.constants) is None
    return False


def require_provable(problem: Problem) -> None:
    if names := ", ".join(map(str, problem.process.parameters)):
        raise InputError(f"a bound needs numeric rates; give {names} a value with --set")
    for group in problem.dynamics.spectrum.cycles:
        unknowns = [y for y, (kind, _) in problem.places.items() if kind in group.types]
        if group.regime == "critical" and len(problem.system.slopes.keys() & unknowns) > 1:
            raise NoBound(f"the types {', '.join(group.types)} form a critical cycle")
    if len(problem.system.outcomes) > 1:
        raise NoBound("a periodic class makes the series differ from one generation to the next")


def proved(
    problem: Problem,
    solution: SeriesSolution,
    length: Length,
    since: Fraction,
    digits: int | None = None,
    explain: bool = False,
) -> BoundedExpansion:
    """The first terms of this `solution`. Its later terms serve as the comparison curves."""
    plain = assembled(problem, solution, length, None, explain)
    if not plain._rest and not plain._is_whole:
        raise NoBound("the remainder is smaller than every term of the series")
    begin = Fraction(math.ceil(since)) if problem.system.generations else since
    with working_precision(BITS):
        comparison = CurveProof(problem, solution, plain._terms, plain._rest)
        comparison.require_positive(begin)
        footing = comparison.footing()
        shown = digits or max(SHOWN_DIGITS, comparison.useful_digits(begin))
        balls = comparison.narrowed(footing, shown)
        if (agreed := comparison.agreed_digits(balls)) is not None and agreed < shown:
            raise NoBound(f"a coefficient is not proved to {shown} digits")
        least, most, handover = comparison.least_constant(footing, balls, begin)
        if not most.is_finite():
            raise NoBound("the remainder was not enclosed at every time")
        factor = outwards(most, 3)[1]
        size = plain._written[plain._rest[0]].at(plain.variable) if plain._rest else sympy.S.One
        free = [c.name for c in plain.constants if c.name in balls]
        ends = {x: outwards(balls[x], known_digits(balls[x], shown + 2)) for x in free}
        bound = RemainderBound(
            _number(factor) * size, since, factor, outwards(least, 3)[0], ends, agreed
        )
        values = {x: _decimal(balls[x], shown, in_full=bool(digits)) for x in free}
        unknown = {c.name for c in plain.constants if not values.get(c.name)}
        others = {c.name: c for c in constants(problem, solution, unknown, digits)}
        named = [others.get(c.name) or replace(c, decimal=values[c.name]) for c in plain.constants]
        for constant in (c for c in named if c.name in free):
            _require_within(constant, balls[constant.name])
        proof = certificate(comparison, footing, handover)
    plain = replace(plain, constants=named)
    own = {field.name: getattr(plain, field.name) for field in fields(plain)}
    return BoundedExpansion(**own, bound=bound, _certificate=proof)


def _number(factor: str) -> sympy.Expr:
    """As a fraction, unless that would run to pages."""
    is_tiny = abs(rounded(arb(factor), 1)[1]) > _MOST_ZEROS
    return sympy.Float(mpf(factor), 3) if is_tiny else sympy.Rational(factor)


def _decimal(ball: arb, digits: int, in_full: bool) -> str | None:
    low, high = (decimal(end, digits) for end in (ball.lower(), ball.upper()))
    if low == high or ball.contains(0):
        return low if low == high else "0"
    return None if in_full else settled(ball, digits)


def _require_within(constant: Constant, ball: arb) -> None:
    """A formula or a decimal may come by another route, and must agree with the enclosure."""
    others = []
    if constant.exact is not None and not constant.exact.has(sympy.Integral):
        others.append(enclose(constant.exact, bits=BITS).real)
    if constant.decimal and (number := Fraction(constant.decimal)):
        figures = len(constant.decimal.split("e")[0].replace(".", "").lstrip("-0"))
        others.append(arb(to_fmpq(number), (arb(10) ** rounded(number, figures)[1]).upper()))
    if not all(other.overlaps(ball) for other in others):
        raise NoBound(f"the value of {constant.name} lies outside its enclosure")
