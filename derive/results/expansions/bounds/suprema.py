"""The supremum of |remainder| / size over a range of times, from above and below.

It is found by branch and bound: the stretch with the largest upper bound is split, until that bound
is close to a value that the ratio takes. Only the upper bound is part of a proof.
"""

import heapq
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from flint import acb, arb

from derive.numerics.balls import to_fmpq
from derive.results.expansions.bounds.exact_balls import greatest
from derive.results.expansions.bounds.late_sums import Late, LateSum, over
from derive.results.expansions.bounds.monomials import LateMonomial, Magnitude, gaps, supremum

_CLOSE = 1.02
_MOST_SPLITS = 400

# For the times from one to another, or for ever: a bound of the ratio, and one of its values.
Estimator = Callable[[Fraction, Fraction | None], tuple[arb, arb]]


class Stretch(NamedTuple):
    begin: Fraction
    end: Fraction | None
    estimate: Estimator


def extremes(stretches: Iterable[Stretch], whole_numbers: bool) -> tuple[arb, arb]:
    """A value that the ratio reaches, and one that it never exceeds; that may not be finite."""
    heap: list[tuple[arb, int, Stretch]] = []
    reached, doubt, places = arb(0), arb(0), count()

    def enter(stretch: Stretch) -> None:
        nonlocal reached, doubt
        bound, value = stretch.estimate(stretch.begin, stretch.end)
        if value.is_finite():
            reached, doubt = max(reached, value.abs_lower()), max(doubt, value.abs_upper())
        bound = bound.upper() if bound.is_finite() else arb("inf")
        heapq.heappush(heap, (-bound, next(places), stretch))

    for stretch in stretches:
        enter(stretch)
    for _ in range(_MOST_SPLITS):
        bound, _, (begin, end, estimate) = heap[0]
        if -bound <= _CLOSE * doubt or begin == end:
            break
        heapq.heappop(heap)
        middle = _middle(begin, end)
        middle = Fraction(math.floor(middle)) if whole_numbers else middle
        enter(Stretch(begin, middle, estimate))
        enter(Stretch(middle + whole_numbers, end, estimate))
    return reached, -heap[0][0]


def _middle(begin: Fraction, end: Fraction | None) -> Fraction:
    if end is None:
        return begin * max(4, math.isqrt(math.ceil(begin)) if begin < 1e300 else 0)
    if not begin or end < 4 * begin:
        return (begin + end) / 2
    return begin * math.isqrt(math.floor(end / begin))


def by_the_curves(
    remainder: LateSum, size: Magnitude, late: Late, variable: Callable[[arb], arb]
) -> Estimator:
    """From `late` on, where the remainder is a sum of terms and a rest."""
    coefficients = remainder.coefficients(late.constants)
    rest = remainder.rest.size if remainder.rest else size
    slack = over(remainder.rest, rest, late)

    def ratio(monomial: LateMonomial, x: arb) -> acb:
        exponent = (c * x**e for e, c in gaps(monomial.base.level, size.level).items())
        slow = sum(exponent, (monomial.power - size.power) * x.log())
        if monomial.log != size.log:
            slow += (monomial.log - size.log) * x.log().log()
        return acb(slow, monomial.base.rate.imag * x).exp()

    def estimate(begin: Fraction, end: Fraction | None) -> tuple[arb, arb]:
        first = variable(arb(to_fmpq(begin)))
        doubt = greatest([slack * supremum(rest, size, first)])
        value = sum((c * ratio(m, first) for m, c in coefficients.items()), acb(0)).real
        bound = sum(
            (abs(c) * supremum(m.size, size, first) for m, c in coefficients.items()), doubt
        )
        if end is not None:
            span = first.union(variable(arb(to_fmpq(end))))
            direct = abs(sum((c * ratio(m, span) for m, c in coefficients.items()), acb(0)).real)
            if direct.upper() + doubt < bound.upper():
                bound = direct + doubt
        return bound, value + arb(0, doubt)

    return estimate
