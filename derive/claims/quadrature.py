"""Sums and integrals of a numerical function. Each gives two values, whose gap is its error."""

from collections.abc import Callable
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any

import mpmath
import sympy

from derive.proof import NotEvaluable

MAX_DIRECT_TERMS = 400

MAX_LOOP_POINTS = 512

HALF_PERIODS = 24


class Divergent(NotEvaluable):
    """A series whose terms do not shrink."""


def real(value: sympy.Rational) -> Any:
    return mpmath.mpf(value.p) / value.q


Function = Callable[[Any], Any]


def series(term: Function, is_sum: bool, first: sympy.Expr, last: sympy.Expr) -> tuple[Any, Any]:
    combine, neutral = (mpmath.fsum, 0) if is_sum else (mpmath.fprod, 1)
    if first == -sympy.oo:
        below = series(lambda k: term(-k), is_sum, sympy.S.One, sympy.oo)
        above = series(term, is_sum, sympy.S.Zero, last)
        return combine([below[0], above[0]]), combine([below[1], above[1]])
    if not (first.is_Integer and (last.is_Integer or last == sympy.oo)):
        raise NotEvaluable("the ends of a sum must be whole numbers")
    precise, term, start = term, lru_cache(maxsize=None)(term), int(first)
    if last.is_Integer:
        if last - first > 50 * MAX_DIRECT_TERMS:
            raise NotEvaluable("a sum has too many terms")
        return (combine(term(k) for k in range(start, last + 1)),) * 2
    for count in (MAX_DIRECT_TERMS // 8, MAX_DIRECT_TERMS):
        half, whole = (combine(term(start + k) for k in range(n)) for n in (count // 2, count))
        if whole != neutral and abs(whole - half) < abs(whole) * mpmath.eps * 1000:
            return whole, half
    near, far = (max(abs(term(start + n + k) - neutral) for k in range(4)) for n in (100, 390))
    if far >= 0.99 * near:
        raise Divergent("the terms of a series do not shrink")
    limit = mpmath.nsum if is_sum else mpmath.nprod
    one, other = (
        combine(
            [*map(term, range(start, cut)), limit(lambda k: precise(int(k)), [cut, mpmath.inf])]
        )
        for cut in (start, start + 7)
    )
    return one, other


def integral(f: Function, low: Any, high: Any, frequency: Any = None) -> tuple[Any, Any]:
    """`frequency` is that of an undamped oscillation, if there is one."""

    def integrand(value: Any) -> Any:
        try:
            return f(value)
        except NotEvaluable:
            # Quadrature probes so near the ends that a ball there may be too wide to be finite.
            if min(abs(value - a), abs(value - b), 1 / (1 + abs(value))) > 1e-20:
                raise
            return 0

    if not (low.is_extended_real and high.is_extended_real):
        raise NotEvaluable("the ends of an integral must be real")
    a, b = (real(e) if e.is_Rational else mpmath.inf * int(sympy.sign(e)) for e in (low, high))
    if frequency and low.is_finite and b == mpmath.inf:
        return _oscillating(integrand, a, mpmath.pi / frequency)
    if low.is_finite and high.is_finite:
        cuts = [a + (b - a) * share for share in (0.375, 0.5625)]
    else:
        near, way = (
            (a, mpmath.sign(b)) if low.is_finite else (b if high.is_finite else 0, mpmath.sign(a))
        )
        cuts = [near + way * step for step in (1, 1.75)]
    one, error = mpmath.quad(integrand, [a, cuts[0], b], error=True)
    other = mpmath.quad(integrand, [a, cuts[1], b])

    def beyond(end: Any) -> Any:
        """A slow tail or a singular end loses the same part both times, so we look at it."""
        if mpmath.isinf(end):
            return abs(integrand(mpmath.sign(end) / mpmath.eps) / mpmath.eps)
        step = 16 * mpmath.eps * max(1, abs(end)) * mpmath.sign(cuts[0] - end)
        return abs(integrand(end + step) * step)

    return one, one + abs(one - other) + error + beyond(a) + beyond(b)


def _oscillating(f: Function, start: Any, half_period: Any) -> tuple[Any, Any]:
    """An integral to infinity as an alternating series of half periods, by Shanks's method."""
    ends = [start + k * half_period for k in range(HALF_PERIODS + 1)]
    rules = ["tanh-sinh"] + ["gauss-legendre"] * (HALF_PERIODS - 1)
    parts = [
        mpmath.quad(f, pair, method=rule) for pair, rule in zip(pairwise(ends), rules, strict=True)
    ]
    tail = parts[HALF_PERIODS // 2 :]
    if not all(mpmath.re(b / a) < 0 and abs(b) < 0.999 * abs(a) for a, b in pairwise(tail)):
        raise NotEvaluable("an integral does not converge by alternation")
    table = mpmath.shanks(list(accumulate(parts)))
    return table[-1][-1], table[-1][-3]


def loop(f: Function, radius: sympy.Expr) -> tuple[Any, Any]:
    """The trapezoid rule, which converges geometrically on a circle."""
    if not radius.is_positive:
        raise NotEvaluable("the contour is not known")

    def mean(count: int, offset: float) -> Any:
        points = (
            real(radius) * mpmath.expjpi(2 * mpmath.mpf(k + offset) / count) for k in range(count)
        )
        return 2j * mpmath.pi * mpmath.fsum(z * f(z) for z in points) / count

    count, coarse = 8, mean(8, 0)
    while True:
        fine, count = (coarse + mean(count, 0.5)) / 2, 2 * count
        if count >= MAX_LOOP_POINTS or abs(fine - coarse) < 1e-15 * abs(fine):
            return fine, coarse
        coarse = fine
