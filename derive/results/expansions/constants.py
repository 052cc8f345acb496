"""Fixing a free constant from the initial condition.

A constant is free only at a critical type whose sources are exponentially small, so that type's
series holds no other. It is found by matching the series to the numerical solution at a late time,
and again at later times, until the digits stand still; `NoResult` is raised if they do not. A type
without sources obeys a separable equation, which also gives the constant exactly.
"""

from dataclasses import dataclass
from fractions import Fraction

import sympy

from derive.algebra.rounding import decimal
from derive.asymptotics import series_solution
from derive.balance.survival_equations import survival_problem
from derive.errors import InputError, NoResult
from derive.numerics import survival
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.runtime.precision import private_context

MAX_DIGITS = 100
_GUARD_DIGITS = 5
_DECADES = (10, 12, 15, 18)


@dataclass(frozen=True)
class Constant:
    """A constant that balance leaves free. `decimal` and `exact` are its value, where known."""

    name: sympy.Symbol
    decimal: str | None = None
    exact: sympy.Expr | None = None


def fixed(name: sympy.Symbol, process: Process, type: str, digits: int) -> Constant:
    """The constant in the survival probability of `type`."""
    if not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"a constant is computed to between 1 and {MAX_DIGITS} digits")
    dynamics = Dynamics(process, type)
    part, exact = dynamics.process, _by_quadrature(dynamics)
    if exact is not None:
        return Constant(name, None if exact.free_symbols else decimal(exact, digits), exact)
    if part.parameters:
        names = ", ".join(map(str, part.parameters))
        raise InputError(f"{name} has a value only for numeric rates; give {names} one with --set")
    return Constant(name, by_matching(part, digits))


def _by_quadrature(dynamics: Dynamics) -> sympy.Expr | None:
    """For S' = -S^2 (a + c S): integrate dS/S' from 1 to S by partial fractions, and invert."""
    if len(dynamics.types) > 1:
        return None
    s = sympy.Dummy(positive=True)
    [slope] = dynamics.complement_drift({dynamics.first: s}).values()
    shape = sympy.cancel(-slope / s**2)
    if sympy.degree(shape, s) > 1:
        return None
    a, c = shape.subs(s, 0), shape.diff(s)
    return -c / a**3 * sympy.log(sympy.factor(a**2 / (a + c))) - 1 / a**2


def by_matching(process: Process, digits: int) -> str:
    problem = survival_problem(process, variable="t")
    rates = [*map(process.spectrum.growth, process.types), *(e.rate for e in process.events)]
    slowest = min(abs(rate) for rate in rates if rate)
    # Each power of t gains at least as many digits as the time has, less a few for logarithms.
    powers = 4 + (digits + _GUARD_DIGITS) // (_DECADES[0] - 3)
    solution = series_solution(problem.system, problem.target, order=Fraction(powers))
    free = solution.branches[problem.target].polygon.constant
    terms = [(e, k, sympy.Poly(c, free)) for e, k, c in solution.series(problem.target).terms]
    last = None
    for decades in _DECADES:
        time = int(sympy.ceiling(10**decades / slowest))
        working = digits + 2 * _GUARD_DIGITS + decades
        mp = private_context(working)
        gap = [mp.zero] * powers
        gap[-1] -= mp.convert(survival(process, time, digits=working))
        for exponent, log, polynomial in terms:
            size = mp.mpf(time) ** int(exponent) * mp.log(time) ** log
            for (degree,), coefficient in polynomial.terms():
                gap[-1 - degree] += size * coefficient.p / coefficient.q
        value = mp.zero
        for _ in range(30):  # Newton's method on what is very nearly a straight line
            miss, slope = mp.polyval(gap, value, derivative=True)
            value -= miss / slope
        if last is not None:
            spread = 2 * abs(value - last)
            if len(ends := {decimal(value + side, digits) for side in (spread, -spread)}) == 1:
                return ends.pop()
        last = value
    raise NoResult(f"the free constant did not settle to {digits} digits")
