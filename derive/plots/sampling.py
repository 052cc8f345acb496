"""Where curves are sampled, and the values of formulas there."""

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import accumulate

import numpy as np
import sympy
from mpmath import mpf
from numpy.typing import NDArray

from derive.algebra.inputs import Several, Time
from derive.algebra.prover import approximate
from derive.algebra.symbols import t
from derive.errors import InputError
from derive.numerics.limits import is_infinite
from derive.process import arguments
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.process.populations import Start
from derive.results.expansions.constants import Constant
from derive.results.expansions.expansion import Expansion
from derive.runtime.precision import private_context

Doubles = NDArray[np.float64]

CURVE_POINTS = 120
DRAWN_DIGITS = 6  # of a value that is only drawn
# Matplotlib works in doubles, and a logarithmic axis needs room for its margins and ticks.
MAX_MAGNITUDE = 10**100

_CURVES = 4


def finite_times(times: Time | Several) -> list[Fraction]:
    """The times that have a place on an axis: all but 0 and infinity, in order."""
    given = (arguments.time(time) for time in arguments.listed(times) if not is_infinite(time))
    found = sorted(set(given) - {0})
    if found and not (found[0] * MAX_MAGNITUDE >= 1 and found[-1] <= MAX_MAGNITUDE):
        raise InputError("a plot is limited to times from 1e-100 to 1e100")
    return found


def time_scales(process: Process, start: Start | None) -> tuple[float, float]:
    """The mean waits for the fastest event and for the slowest, or the times at which rates switch.

    A rate that varies is taken at t = 1, and a generation takes 1.
    """
    dynamics = Dynamics(process, start)
    arguments.require_numeric_rates(dynamics.process)
    now = [] if dynamics.generations else [e.rate.subs(t, 1) for e in dynamics.process.events]
    rates = [rate for rate in now if rate.is_positive] or [1]
    rates += [1 / time for time in dynamics.switches]
    if not (min(rates) * MAX_MAGNITUDE >= 1 and max(rates) <= MAX_MAGNITUDE):
        raise InputError("a plot is limited to rates from 1e-100 to 1e100")
    return 1 / float(max(rates)), 1 / float(min(rates))


def spread(first: float, last: float, points: int = CURVE_POINTS) -> Doubles:
    """Points evenly spaced on a logarithmic axis."""
    return np.geomspace(first, last, points)


def drawable(values: Iterable[float | mpf]) -> Doubles:
    """Doubles for a logarithmic axis, with NaN, which is not drawn, for what has no place on it."""
    inside = (1 / MAX_MAGNITUDE <= value <= MAX_MAGNITUDE and float(value) for value in values)
    return np.array([value or math.nan for value in inside])


def sampled(expr: sympy.Expr, symbol: sympy.Symbol, points: Iterable[float]) -> Doubles:
    """A positive formula in one symbol, ready to be drawn."""
    exact = expr.xreplace({number: sympy.Rational(number) for number in expr.atoms(sympy.Float)})
    values = (approximate(exact, {symbol: sympy.Rational(float(x))}, DRAWN_DIGITS) for x in points)
    return drawable(values)


def require_survival_series(expansion: object) -> None:
    """Only an expansion in the time alone can be held against the survival probability."""
    if not isinstance(expansion, Expansion) or not str(expansion.name).startswith("S_"):
        raise InputError("only the expansion of one process's survival probability can be plotted")
    if not is_power_series(expansion):
        raise InputError("this expansion is no plain series in powers; `expand --plot` draws it")
    if not expansion.series.terms:
        raise InputError("the expansion has no terms to plot; plot the survival probability alone")
    if any(constant.decimal is None for constant in constants_in_powers(expansion)):
        raise InputError("the expansion has a free constant; ask for digits, to have it computed")
    free = expansion.expr.free_symbols - {t, *(constant.name for constant in expansion.constants)}
    if free:
        raise InputError(f"a plot needs numeric rates, and {min(map(str, free))} is a name")


def is_power_series(expansion: Expansion) -> bool:
    """Whether its powers are rational, with coefficients that do not oscillate."""
    powers = [expansion._written[entry] for entry in expansion._of_size(expansion._terms, 0)]
    return all(term.exponent.is_Rational and not term.coefficient.has(t) for term in powers)


def constants_in_powers(expansion: Expansion) -> list[Constant]:
    names = expansion.expr.free_symbols if expansion.constants else set()
    return [constant for constant in expansion.constants if constant.name in names]


def partial_sums(expansion: Expansion, times: Iterable[Time], digits: int) -> list[list[mpf]]:
    """For each time, the sums of the first 1, 2, ... terms, to about `digits` digits."""
    known = {
        constant.name: sympy.Rational(constant.decimal)
        if constant.exact is None or constant.exact.has(sympy.Integral)
        else constant.exact
        for constant in constants_in_powers(expansion)
    }
    mp = private_context(digits + 5)
    terms = [
        (mp.convert(approximate(coefficient, known, digits + 5)), exponent, log)
        for exponent, log, coefficient in expansion.series.terms
    ]
    sums = []
    for time in times:
        exact = sympy.Rational(arguments.time(time))
        u = mp.convert(approximate(expansion.variable, {t: exact}, digits + 5))
        sums.append(list(accumulate(c * u ** mp.convert(e) * mp.log(u) ** k for c, e, k in terms)))
    return sums


def shown_lengths(terms: int) -> list[int]:
    """The few partial sums that stand for all, from the first to the whole.

    >>> shown_lengths(3), shown_lengths(8), shown_lengths(40)
    ([1, 2, 3], [1, 2, 4, 8], [1, 3, 12, 40])
    """
    if terms <= _CURVES:
        return list(range(1, terms + 1))
    return sorted({round(terms ** (k / (_CURVES - 1))) for k in range(_CURVES)})


def length_label(terms: int) -> str:
    return f"{terms} terms" if terms > 1 else "1 term"
