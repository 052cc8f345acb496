"""Products of power series whose coefficients become known one at a time.

A coefficient here is an array: its values at the nodes of a step. The coefficient of x^s in a
product is wanted before that of either factor is known, so this module gives the part that comes
from the terms between: the sum of left[k] * right[s - k] over 0 < k < s.

In one variable, terms far from both ends are gathered ahead of time by multiplying whole stretches
as polynomials, each twice as long as the last. That brings the cost of N coefficients from N^2
down to about N log^2 N.
"""

from typing import Any

import numpy as np
from flint import arb_poly

from derive.numerics.balls import ZERO, Array

Index = tuple[int, ...]

_SHORTEST_STRETCH = 16


def blank(shape: Index, nodes: int) -> Array:
    """A series with no coefficient yet. The constant term's slot stays empty."""
    return np.full((*shape, nodes), ZERO, dtype=object)


class Convolution:
    """The inner terms of `left` times `right`. Ask for every index, in lexicographic order."""

    def __init__(self, left: Array, right: Array) -> None:
        self.left, self.right = left, right
        long = left.ndim == 2 and min(len(left), len(right)) > 4 * _SHORTEST_STRETCH
        self.gathered = blank((len(left),), left.shape[-1]) if long else None

    def inner(self, index: Index) -> Any:
        """An array, or None where there are no terms."""
        s = index[0]
        if self.gathered is None or s < 2 * _SHORTEST_STRETCH:
            return self._directly(index)
        self._gather(s)
        ends = self._edge(self.left, self.right, s)
        other = ends if self.left is self.right else self._edge(self.right, self.left, s)
        return self.gathered[s] + ends + other

    def _directly(self, index: Index) -> Any:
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
        assert self.gathered is not None
        width = _SHORTEST_STRETCH
        while s % width == 0 and s >= 2 * width:
            room = len(self.gathered) - s
            early, late = slice(width, 2 * width), slice(s - width, s)
            for node in range(self.left.shape[-1]):
                left, right = self.left[:, node], self.right[:, node]
                product = _polynomial(left[early][:room]) * _polynomial(right[late][:room])
                if s > 2 * width and self.left is self.right:
                    product += product
                elif s > 2 * width:
                    product += _polynomial(right[early][:room]) * _polynomial(left[late][:room])
                terms = product.coeffs()[:room]
                self.gathered[s : s + len(terms), node] += terms
            width *= 2


def _polynomial(coefficients: Array) -> arb_poly:
    return arb_poly(coefficients.tolist())
