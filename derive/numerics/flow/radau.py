"""Radau IIA collocation: one implicit step, as the polynomial that obeys the equation at m nodes.

The last node is the end of the step. That makes the method damp whatever decays too fast to be
followed, and gives the end value order 2m - 1, twice that of the values on the way.

Steps are taken in log(t + offset), where the offset is the shortest time scale. Power laws are
then exponentials, and a late step spans several decades.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from flint import arb, arb_mat, arb_poly

from derive.numerics.balls import (
    Array,
    Ball,
    BallMatrix,
    array,
    column,
    log_ratio,
    magnitude,
    matvec,
)
from derive.runtime.precision import working_precision


@dataclass(frozen=True)
class RadauRule:
    """For a polynomial given by its values at the nodes in (0, 1], less its value at 0."""

    nodes: Array
    derivative: arb_mat  # to its slopes at the nodes
    leading: arb_mat  # to its two highest Chebyshev coefficients
    weights: Array  # barycentric, of 0 and the nodes

    @cached_property
    def float_nodes(self) -> Array:
        return self.nodes.astype(float)

    @cached_property
    def float_derivative(self) -> Array:
        return array(self.derivative.entries()).astype(float).reshape(len(self.nodes), -1)


@lru_cache(maxsize=32)
def rule(m: int, bits: int) -> RadauRule:
    with working_precision(bits):
        nodes = _nodes(m, bits)
        points = array([arb(0), *nodes])
        gaps = points[:, None] - points
        np.fill_diagonal(gaps, arb(1))
        weights = 1 / gaps.prod(axis=1)
        slopes = weights / (gaps * weights[:, None])
        np.fill_diagonal(slopes, arb(0))
        np.fill_diagonal(slopes, -slopes.sum(axis=1))
        # The two leading coefficients of the Lagrange form, in powers of x - 1/2.
        first = weights * 2 / arb(4) ** m
        second = first * 4 * (points - points.sum() + arb(m) / 2)
        derivative = arb_mat(slopes[1:, 1:].tolist()).mid()
        leading = arb_mat([list(first[1:]), list(second[1:])]).mid()
        return RadauRule(nodes, derivative, leading, weights)


def _nodes(m: int, bits: int) -> Array:
    """The zeros of P_m - P_(m-1), moved from [-1, 1] to [0, 1]."""

    def legendre(n: int) -> arb_poly:
        terms = ((-1) ** (n + k) * math.comb(n, k) * math.comb(n + k, k) for k in range(n + 1))
        return arb_poly(list(terms))

    with working_precision(4 * m):  # enough to be exact
        polynomial = legendre(m) - legendre(m - 1)
        slope = polynomial.derivative()
    rough = np.sort(np.polynomial.legendre.legroots([0] * (m - 1) + [-1, 1]).real)[:-1]
    nodes = [arb((x + 1) / 2) for x in rough]
    right = 48  # bits
    while right < bits:
        right = 2 * right - 2 * m.bit_length()
        with working_precision(min(right, bits) + 3 * m + 30):  # the monomials cancel
            nodes = [(x - polynomial(x) / slope(x)).mid() for x in nodes]
    return array([*((+x).mid() for x in nodes), arb(1)])


class Grid:
    """The nodes of the step from `start` to `end`."""

    def __init__(
        self, rule: RadauRule, start: arb, end: arb, offset: arb, kind: type[Ball]
    ) -> None:
        self.rule = rule
        self.origin = start + offset
        length = ((end - start) / self.origin).log1p().mid()
        self.length, self._length = float(length), length
        self.elapsed = array((x.expm1() * self.origin).mid() for x in rule.nodes * length)
        self.reach = self.elapsed[-1] + self.origin
        # Of time, along the step; as `kind`, since FLINT is slow to mix real with complex.
        self.speed = array(map(kind, (self.elapsed + self.origin) * length))

    def __len__(self) -> int:
        return len(self.elapsed)

    @property
    def derivative(self) -> arb_mat:
        return self.rule.derivative

    @property
    def float_derivative(self) -> Array:
        return self.rule.float_derivative

    def tilt(self, rate: arb | Array) -> tuple[arb | None, arb | Array]:
        """(a, b), where y = exp(rate t) w has w' = a exp(-rate t) y' - b w. None stands for 1."""
        return None, rate

    def integral(self, values: Array) -> arb:
        """Over the step, in time."""
        return self.derivative.solve(column(self.speed * values), algorithm="approx")[
            len(self) - 1, 0
        ].mid()

    def decay(self, rate: arb) -> Array:
        return array(x.exp().mid() for x in self.elapsed * rate)

    def final_rate(self, values: Array) -> arb:
        """The rate at which `values` grow in size, per unit of time, as the step ends."""
        last, before = magnitude(values[-1]), magnitude(values[-2])
        if last == 0 or before == 0:
            return arb(0)
        return ((last / before).log() / (self.elapsed[-1] - self.elapsed[-2])).mid()

    def roughness(self, values: Array, initial: Ball, scale: arb) -> float:
        """The logarithm of the polynomial's highest terms, relative to `scale`."""
        highest = matvec(self.rule.leading, values - initial)
        return log_ratio(magnitude(highest[0]) + magnitude(highest[1]), scale)

    def matrix(
        self, diagonals: dict[tuple[int, int], Array], count: int, kind: type[BallMatrix]
    ) -> BallMatrix:
        """d/dx - A for `count` unknowns, where A_ab takes the values `diagonals[a, b]`."""
        m = len(self)
        if count == 1:
            matrix = kind(self.derivative)
        else:
            rows = self.derivative.tolist()
            pad = [0] * m
            matrix = kind([pad * a + r + pad * (count - a - 1) for a in range(count) for r in rows])
        for (a, b), values in diagonals.items():
            for k, value in enumerate(values):
                matrix[a * m + k, b * m + k] -= value
        return matrix.mid()


class Leap(Grid):
    """A step over many generations, in which the derivative becomes the difference of two.

    The polynomial interpolates the values at whole times. Its error does not cancel at the end, as
    that of Radau's method does, so it must be smooth to the whole tolerance. The two
    generations are a `period` apart.
    """

    period = 1

    @cached_property
    def derivative(self) -> arb_mat:
        points, weights = array([arb(0), *self.rule.nodes]), self.rule.weights
        moves = array((self.period / x).log1p() / self._length for x in self.elapsed + self.origin)
        gaps = (points[1:, None] - points) + moves[:, None]
        own = np.arange(len(self)), np.arange(len(self)) + 1
        gaps[own] = moves
        rows = weights / gaps * (gaps.prod(axis=1) * (self.elapsed + self.origin))[:, None]
        rows[own] = arb(0)
        rows[own] = -rows.sum(axis=1)
        return (arb_mat(rows[:, 1:].tolist()) * self._length).mid()

    @cached_property
    def float_derivative(self) -> Array:
        return array(self.derivative.entries()).astype(float).reshape(len(self), -1)

    def tilt(self, rate: arb | Array) -> tuple[arb | None, arb | Array]:
        exponent = -rate * self.period
        return exponent.exp().mid(), -exponent.expm1().mid()
