"""Functions of series, and the operators of differential and difference calculus on them.

With D = d/du, the step from u to u + 1 is exp(D), and its inverse is Euler and Maclaurin's
formula. Each sum ends on a polynomial, or on a series with a remainder, and on nothing else.

>>> square = Series({2: fmpq(1)})
>>> difference(square), antidifference(square)
(2*u + 1, 1/3*u^3 - 1/2*u^2 + 1/6*u)
"""

from collections.abc import Callable
from fractions import Fraction
from itertools import count
from math import factorial

from flint import fmpq

from derive.algebra.series.powers import Coefficient, Series, binomial, coefficient_of

_ONE, _ZERO = fmpq(1), fmpq(0)


def constant_term(series: Series) -> Coefficient:
    return coefficient_of(series, 0) or _ZERO


def is_constant(series: Series) -> bool:
    return series.order is None and len(series) == bool(coefficient_of(series, 0))


def is_zero(series: Series) -> bool:
    return series.order is None and not len(series)


def value_at(polynomial: Series, point: int) -> Coefficient:
    return sum((c * point ** int(exponent) for exponent, _, c in polynomial.terms), _ZERO)


def scaled(series: Series, factor: Coefficient) -> Series:
    """For an exact number of the engine, which may be 0."""
    return series.map(lambda value: value * factor) if factor else Series({})


def exponential(small: Series) -> Series:
    """Of a series that tends to 0, and is 0 or has a remainder."""
    return binomial(Series({0: _ONE}) + small, 1, bend=0)


def logarithm(series: Series) -> Series:
    """Of a series that starts with 1."""
    return integral(series.derivative() * binomial(series, -1))


def _in_derivatives(weight: Callable[[int], fmpq], series: Series) -> Series:
    """The sum of weight(k)/k! times the k-th derivative, where weight(0) is 1."""
    total, term = series, series
    for k in count(1):
        term = term.derivative()
        if not len(term) or (total.order is not None and term.terms[0].exponent < total.order):
            break
        total += scaled(term, weight(k) / factorial(k))
    return total


def difference(series: Series) -> Series:
    """Its value at u + 1, less that at u."""
    return _in_derivatives(lambda k: fmpq(1, k + 1), series.derivative())


def antidifference(series: Series) -> Series:
    """The series with this difference, and with no constant term."""
    return integral(_in_derivatives(_bernoulli, series))


def _bernoulli(k: int) -> fmpq:
    return fmpq(-1, 2) if k == 1 else fmpq.bernoulli(k)


def integral(series: Series, rate: Coefficient = _ZERO) -> Series:
    """The x with x' - rate x/u = series and no multiple of u^rate; by parts, for logarithms."""

    def gap(exponent: Fraction) -> Coefficient:
        return fmpq(exponent.numerator, exponent.denominator) + 1 - rate

    terms: dict[tuple[Fraction, int], Coefficient] = {}
    for exponent, log, value in series.terms:
        if not (divisor := gap(exponent)):
            terms[exponent + 1, log + 1] = value / (log + 1)
        for k in range(log, -1, -1) if divisor else ():
            value = value / divisor
            terms[exponent + 1, k] = terms.get((exponent + 1, k), _ZERO) + value
            value = value * -k
    if series.order is None:
        return Series(terms)
    return Series(terms, series.order + 1, series.order_log + (not gap(series.order)))
