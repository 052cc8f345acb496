"""Sums and integrals of a numerical function.

Each can be taken in two ways, with other cuts. The `second` way also adds whatever may have been
lost, so the gap between the two shows the error, however deeply they are nested.
"""

from collections.abc import Callable
from functools import cache
from itertools import accumulate, pairwise

from derive.algebra.direct.failures import Divergent, NoValue
from derive.algebra.direct.functions import Context, Number

MAX_TERMS = 20_000
DIRECT_TERMS = 400  # of an endless series, before it is extrapolated
MAX_CIRCLE_POINTS = 512
HALF_PERIODS = 24

Function = Callable[[Number], Number]


def series(
    mp: Context, term: Function, first: Number, last: Number, is_sum: bool, second: bool
) -> Number:
    """A sum or a product. One that runs backwards is empty, as in print."""
    combine = mp.fsum if is_sum else mp.fprod
    if first == -mp.inf:
        top = min(last, 0)
        below = series(mp, lambda k: term(-k), -top, mp.inf, is_sum, second)
        return combine([below, series(mp, term, top + 1, last, is_sum, second)])
    if not (mp.isint(first) and (mp.isint(last) or last == mp.inf)):
        raise NoValue("the ends of a sum must be whole numbers")
    if last == mp.inf:
        return _endless(mp, lambda k: term(first + k), is_sum, second)
    if last - first > MAX_TERMS:
        raise NoValue("a sum has too many terms")
    places = [mp.mpf(k) for k in range(int(first), int(last) + 1)]
    total = combine(terms := [term(k) for k in places])
    if is_sum and abs(total) * 10**4 < mp.fsum(terms, absolute=True):
        with mp.extraprec(mp.prec + 4 * len(terms)):  # as alternating binomials need
            return mp.fsum(map(term, places))
    return total


def _endless(mp: Context, precise: Function, is_sum: bool, second: bool) -> Number:
    combine, neutral = (mp.fsum, 0) if is_sum else (mp.fprod, 1)
    term = cache(precise)
    for count in (DIRECT_TERMS // 8, DIRECT_TERMS // 3, DIRECT_TERMS):
        whole = combine(map(term, range(count)))
        late = mp.fsum(abs(term(k) - neutral) for k in range(3 * count // 4, count))
        if whole != neutral and late <= 1000 * mp.eps * (abs(whole) if is_sum else 1):
            return whole + second * late * (1 if is_sum else whole)
    near, far = (max(abs(term(n + k) - neutral) for k in range(4)) for n in (100, 390))
    if far == 0:
        return whole
    if far >= 0.99 * near:
        raise (Divergent if is_sum else NoValue)("the terms of a series do not shrink")
    cut = 7 * second  # extrapolation raises the precision, so it takes no remembered term
    rest = (mp.nsum if is_sum else mp.nprod)(precise, [cut, mp.inf])
    return combine([*map(term, range(cut)), rest])


def integral(
    mp: Context, f: Function, a: Number, b: Number, frequency: Number, second: bool
) -> Number:
    """Along a straight line. `frequency` is that of an undamped oscillation, or 0."""

    def integrand(x: Number) -> Number:
        try:
            return f(x)
        except (NoValue, ArithmeticError, ValueError):
            # Quadrature probes so near the ends that rounding may put a node on a singularity.
            if min(abs(x - a), abs(x - b), 1 / (1 + abs(x))) > mp.eps**0.7:
                raise
            return mp.zero

    if a == b:
        return mp.zero
    if frequency and mp.isfinite(a) and b == mp.inf:
        return _oscillating(mp, integrand, a, mp.pi / frequency, second)
    if mp.isfinite(a) and mp.isfinite(b):
        cut = a + (b - a) * (0.5625 if second else 0.375)
        # Where the integrand is smooth, Gauss's rule needs far fewer nodes.
        total, error = mp.quad(
            integrand, [a, cut, b], method="gauss-legendre", maxdegree=4, error=True
        )
        if error <= 1000 * mp.eps * abs(total) and abs(total) > 1e-5:
            return total + second * error
    else:
        start, way = (a, mp.sign(b)) if mp.isfinite(a) else (b if mp.isfinite(b) else 0, mp.sign(a))
        cut = start + way * (1.75 if second else 1)

    def beyond(end: Number) -> Number:
        """A slow tail or a singular end loses the same part both ways, so we look at it."""
        if mp.isinf(end):
            return abs(integrand(mp.sign(end) / mp.eps) / mp.eps)
        step = 16 * mp.eps * max(1, abs(end)) * mp.sign(cut - end)
        return abs(integrand(end + step) * step)

    total, error = mp.quad(integrand, [a, cut, b], error=True)
    return total + error + beyond(a) + beyond(b) if second else total


def _oscillating(
    mp: Context, f: Function, start: Number, half_period: Number, second: bool
) -> Number:
    """An integral to infinity as an alternating series of half periods, by Shanks's method."""
    ends = [start + k * half_period for k in range(HALF_PERIODS + 1)]
    rules = ["tanh-sinh"] + ["gauss-legendre"] * (HALF_PERIODS - 1)
    parts = [
        mp.quad(f, pair, method=rule) for pair, rule in zip(pairwise(ends), rules, strict=True)
    ]
    tail = parts[HALF_PERIODS // 2 :]
    if not all(mp.re(b / a) < 0 and abs(b) < 0.999 * abs(a) for a, b in pairwise(tail)):
        raise NoValue("an integral does not converge by alternation")
    # Neighbours in one table of Shanks may share their error, so the second way stops early.
    return mp.shanks(list(accumulate(parts[: -4 if second else None])))[-1][-1]


def circle(mp: Context, f: Function, radius: Number, second: bool) -> Number:
    """Anticlockwise round 0, by the trapezoid rule, which converges geometrically there."""
    if not radius > 0:
        raise NoValue("derive cannot tell which contour is meant")

    def mean(count: int, offset: float) -> Number:
        points = (radius * mp.expjpi(2 * mp.mpf(k + offset) / count) for k in range(count))
        return 2j * mp.pi * mp.fsum(z * f(z) for z in points) / count

    count, coarse = 8, mean(8, 0)
    while True:
        fine, count = (coarse + mean(count, 0.5)) / 2, 2 * count
        if count >= MAX_CIRCLE_POINTS or abs(fine - coarse) < 1e-15 * abs(fine):
            return coarse if second else fine
        coarse = fine
