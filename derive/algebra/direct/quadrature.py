"""Sums and integrals of a numerical function.

Each can be taken in two ways, with other cuts. The `second` way also adds whatever may have been
lost, so the gap between the two shows the error, however deeply they are nested.
"""

from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise

from derive.algebra.direct.failures import Divergent, NoValue
from derive.algebra.direct.functions import MpContext, Number
from derive.algebra.direct.peaks import Function, Peak, peak, stretching

MAX_TERMS = 20_000
DIRECT_TERMS = 400  # of an endless series, before it is extrapolated
MAX_CIRCLE_POINTS = 512
HALF_PERIODS = 24


def series(
    mp: MpContext,
    terms: Sequence[Function],
    first: Number,
    last: Number,
    is_sum: bool,
    second: bool,
) -> Number:
    """A sum or a product of the first of `terms`; any others are its components.

    One that runs backwards is empty, as in print.
    """
    combine, term = mp.fsum if is_sum else mp.fprod, terms[0]
    if first == -mp.inf:
        top = min(last, 0)
        below = series(mp, [_along(f, 0, -1) for f in terms], -top, mp.inf, is_sum, second)
        return combine([below, series(mp, terms, top + 1, last, is_sum, second)])
    if not (mp.isint(first) and (mp.isint(last) or last == mp.inf)):
        raise NoValue("the ends of a sum must be whole numbers")
    if last == mp.inf:
        return _endless(mp, [_along(f, first, 1) for f in terms], is_sum, second)
    if last - first > MAX_TERMS:
        raise NoValue("a sum has too many terms")
    places = [mp.mpf(k) for k in range(int(first), int(last) + 1)]
    total = combine(values := [term(k) for k in places])
    if is_sum and abs(total) * 10**4 < mp.fsum(values, absolute=True):
        with mp.extraprec(mp.prec + 4 * len(values)):  # as alternating binomials need
            return mp.fsum(map(term, places))
    return total


def _along(f: Function, start: Number, way: int) -> Function:
    return lambda k: f(start + way * k)


def _endless(mp: MpContext, terms: Sequence[Function], is_sum: bool, second: bool) -> Number:
    combine, neutral = (mp.fsum, 0) if is_sum else (mp.fprod, 1)
    precise, term = terms[0], cache(terms[0])
    modes = (_mode(mp, f) for f in terms[1:] if is_sum)
    if (least := 2 * max(modes, default=0)) > MAX_TERMS / 2:
        raise NoValue("a sum has too many terms")
    for count in (least + DIRECT_TERMS // 8, least + DIRECT_TERMS // 3, 2 * least + DIRECT_TERMS):
        whole = combine(map(term, range(count)))
        late = mp.fsum(abs(term(k) - neutral) for k in range(3 * count // 4, count))
        if whole != neutral and late <= 1000 * mp.eps * (abs(whole) if is_sum else 1):
            return whole + second * late * (1 if is_sum else whole)
    near, far = (max(abs(term(n + k) - neutral) for k in range(4)) for n in (count // 4, count - 4))
    if far == 0:
        return whole
    if far >= 0.99 * near:
        raise (Divergent if is_sum else NoValue)("the terms of a series do not shrink")

    def from_term(cut: int) -> Number:
        # Extrapolation raises the precision, so it takes no remembered term.
        rest = (mp.nsum if is_sum else mp.nprod)(precise, [cut, mp.inf])
        return combine([*map(term, range(cut)), rest])

    # Where extrapolation fails, what it leaves out is many times what a few more terms add.
    one = from_term(least)
    return one + DIRECT_TERMS * (from_term(least + 7) - one) if second else one


def _mode(mp: MpContext, term: Function) -> int:
    """The place of the largest term, roughly."""

    def at(u: Number) -> Number:
        if u > mp.log(100 * MAX_TERMS):
            raise NoValue("too far out")
        return term(mp.nint(4 * mp.exp(u)))

    found = peak(mp, at)
    return int(4 * mp.exp(found.place + min(found.width, 1))) if found else 0


def integral(
    mp: MpContext, fs: Sequence[Function], a: Number, b: Number, frequency: Number, second: bool
) -> Number:
    """Of the first of `fs`, along a straight line; any others are its components.

    `frequency` is that of an undamped oscillation, or 0.
    """
    f = fs[0]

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
    x, slope = stretching(mp, a, b)
    climbs = (peak(mp, lambda u, g=g: g(x(u)) * slope(u)) for g in fs[1:])  # type: ignore[misc]
    peaks = [found for found in climbs if found]
    places = {u for found in peaks for u in _around(found, second)}
    cut = x(mp.mpf(0.55 if second else -0.1))
    cuts = sorted({cut, *map(x, places)} - {a, b}, key=lambda end: mp.re(end / mp.sign(b - a)))
    # mpmath's tolerance is absolute, so it gets an integral of about 1.
    scale = max((found.height * found.width for found in peaks), default=1)

    def scaled(**rule: object) -> tuple[Number, Number]:
        total, error = mp.quad(lambda at: integrand(at) / scale, [a, *cuts, b], error=True, **rule)
        return total * scale, error * scale

    if mp.isfinite(b - a):  # where the integrand is smooth, Gauss's rule needs far fewer nodes
        total, error = scaled(method="gauss-legendre", maxdegree=4)
        if error <= 1000 * mp.eps * abs(total):
            return total + second * error

    def beyond(end: Number) -> Number:
        """A slow tail or a singular end loses the same part both ways, so we look at it."""
        if mp.isinf(end):
            return abs(integrand(mp.sign(end) / mp.eps) / mp.eps)
        step = 16 * mp.eps * max(1, abs(end)) * mp.sign(cut - end)
        return abs(integrand(end + step) * step)

    total, error = scaled()
    return total + error + beyond(a) + beyond(b) if second else total


def _around(found: Peak, second: bool) -> list[Number]:
    """Where to cut the range, unless the peak is broad and near."""
    if found.width > 0.2 and abs(found.place) < 4:
        return []
    steps = (-13, -4, -1, 0.3, 2, 5, 14) if second else (-12, -3, 0, 3, 12)
    return [found.place + step * min(found.width, 1) for step in steps]


def _oscillating(
    mp: MpContext, f: Function, start: Number, half_period: Number, second: bool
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


def circle(mp: MpContext, f: Function, radius: Number, second: bool) -> Number:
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
