"""Products of power series whose coefficients become known one at a time.

A coefficient here is an array: its values at the nodes of a step. The coefficient of x^s in a
product is wanted before that of either factor is known, so this module gives the part that comes
from the terms between: the sum of left[k] * right[s - k] over 0 < k < s.

In one variable, terms far from both ends are gathered ahead of time by multiplying whole stretches
as polynomials, each twice as long as the last. That brings the cost of N coefficients from N^2
down to about N log^2 N. This is known as relaxed, or online, multiplication.
"""

import numpy as np
from flint import arb_poly

from derive.numerics.balls import ZERO, Array, array

MultiIndex = tuple[int, ...]

_SHORTEST_STRETCH = 8
_SHORT_SERIES = 64


def blank(shape: MultiIndex, nodes: int) -> Array:
    """A series with no coefficient yet. The constant term's slot stays empty."""
    return np.full((*shape, nodes), ZERO, dtype=object)


class Convolution:
    """The inner terms of `left` times `right`. Ask for every index, in lexicographic order."""

    def __init__(self, left: Array, right: Array) -> None:
        self.left, self.right = left, right
        self.is_long = left.ndim == 2 and min(len(left), len(right)) > _SHORT_SERIES
        self.factors = (
            [_Stretches(left)] if left is right else [_Stretches(left), _Stretches(right)]
        )
        # Sums of products, a polynomial for each node, by the power of x at which they start.
        # Of a square, only half is kept.
        self.ahead: dict[int, Array] = {}
        self.gathered = blank((_SHORTEST_STRETCH,), left.shape[-1])

    def inner(self, index: MultiIndex) -> Array | None:
        """An array, or None where there are no terms."""
        s = index[0]
        if not self.is_long or s < 2 * _SHORTEST_STRETCH:
            return self._directly(index)
        if s % _SHORTEST_STRETCH == 0:
            self._gather(s)
        part = self.gathered[s % _SHORTEST_STRETCH] + self._edge(self.left, self.right, s)
        return part + (part if self.left is self.right else self._edge(self.right, self.left, s))

    def _directly(self, index: MultiIndex) -> Array | None:
        sides = zip(index, self.left.shape, self.right.shape, strict=False)
        spans = [(n, max(0, n - right + 1), min(n, left - 1)) for n, left, right in sides]
        nodes = self.left.shape[-1]
        left = self.left[tuple(slice(low, high + 1) for _, low, high in spans)].reshape(-1, nodes)
        right = self.right[tuple(slice(n - high, n - low + 1) for n, low, high in spans)]
        right = right.reshape(-1, nodes)[::-1]
        if self.left is not self.right:
            return (left * right).sum(axis=0)
        half, odd = divmod(len(left), 2)
        middle = left[half] * left[half] if odd else None
        if half < 2:
            return middle
        pairs = (left[1:half] * right[1:half]).sum(axis=0)
        return pairs + pairs if middle is None else pairs + pairs + middle

    @staticmethod
    def _edge(low: Array, high: Array, s: int) -> Array:
        return (low[1:_SHORTEST_STRETCH] * high[s - 1 : s - _SHORTEST_STRETCH : -1]).sum(axis=0)

    def _gather(self, s: int) -> None:
        """Multiply out the stretches that the coefficient s - 1 has just completed."""
        left, right = self.factors[0], self.factors[-1]
        width, room = _SHORTEST_STRETCH, len(self.left) - s
        sums = self.ahead.pop(s, np.array(0, dtype=object))
        while s % width == 0 and s >= 2 * width:
            for factor in self.factors:
                factor.complete(s, width)
            product = _product(left.first[width], right.latest[width], room)
            if s == 2 * width and left is right:
                product = product * 0.5
            elif s > 2 * width and left is not right:
                product = product + _product(right.first[width], left.latest[width], room)
            sums = sums + product
            width *= 2
        # Terms stay inside FLINT until they are wanted: taking them out costs more than a product.
        while (width := width // 2) >= _SHORTEST_STRETCH:
            if width < room:
                later, place = _lowered(sums, width), s + width
                self.ahead[place] = self.ahead[place] + later if place in self.ahead else later
            sums = _truncated(sums, width)
        self.gathered.fill(ZERO)
        for node, polynomial in enumerate(sums):
            terms = polynomial.coeffs()
            self.gathered[: len(terms), node] = terms


class _Stretches:
    """Of each width, the first and the latest stretch of a series: a polynomial for each node."""

    def __init__(self, series: Array) -> None:
        self.series = series
        self.first: dict[int, Array] = {}
        self.latest: dict[int, Array] = {}
        self._previous: dict[int, Array] = {}

    def complete(self, end: int, width: int) -> None:
        """Take in the stretch that stops short of `end`. Narrower ones must come first."""
        if width == _SHORTEST_STRETCH:
            stretch = array(map(arb_poly, self.series[end - width : end].T.tolist()))
        else:
            half = width // 2
            stretch = self._previous[half] + _raised(self.latest[half], half)
        self._previous[width] = self.latest.get(width, stretch)
        self.latest[width] = stretch
        self.first.setdefault(width, stretch)


def _product(left: Array, right: Array, room: int) -> Array:
    """Right in its first `room` terms."""
    if room < max(map(len, left)):
        left, right = _truncated(left, room), _truncated(right, room)
    return left * right


def _truncated(polynomials: Array, length: int) -> Array:
    return array(p.truncate(length) for p in polynomials)


def _lowered(polynomials: Array, power: int) -> Array:
    return array(p.right_shift(power) for p in polynomials)


def _raised(polynomials: Array, power: int) -> Array:
    return array(p.left_shift(power) for p in polynomials)
