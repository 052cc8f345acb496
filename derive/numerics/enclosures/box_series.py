"""Power series in several variables, cut off at an order in each, with balls for coefficients.

The variables become powers of one (Kronecker's substitution), with room for a product. No
operation has a minus sign, so small coefficients keep their digits and zeros stay exact.

>>> ring = SeriesBox([3])
>>> [float(c) for c in ring.power(arb_poly([1, 1]), 5).coeffs()]
[1.0, 5.0, 10.0, 10.0]
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from flint import arb, arb_poly

from derive.numerics.balls import ZERO
from derive.numerics.flow.convolution import MultiIndex


class SeriesBox:
    """`places` has the power that stands for each monomial, and `degrees` its total degree.

    An error is measured against the `weights` of its series. With `theta` = 0 that is a relative
    error; a larger `theta` overlooks coefficients that fall faster than its powers.
    """

    def __init__(self, orders: Sequence[int], theta: float = 0) -> None:
        self.orders, self.degree, self.theta = tuple(orders), sum(orders), theta
        strides = [math.prod(2 * n + 1 for n in orders[k + 1 :]) for k in range(len(orders))]
        self.places: dict[MultiIndex, int] = {
            index: sum(map(int.__mul__, index, strides))
            for index in np.ndindex(*(n + 1 for n in orders))
        }
        self.degrees = {place: sum(index) for index, place in self.places.items()}
        self.indices = {place: index for index, place in self.places.items()}
        self.length = max(self.degrees) + 1
        # The weights of weights are at most so many times as large.
        self.stretch = self.degree * (len(self.places) if theta else 1)

    def series(self, terms: Mapping[int, arb]) -> arb_poly:
        return arb_poly([terms.get(place, ZERO) for place in range(self.length)])

    def cut(self, series: arb_poly) -> arb_poly:
        if self.length == len(self.places):
            return series.truncate(self.length)
        return self.series({place: series[place] for place in self.degrees})

    def times(self, left: arb_poly, right: arb_poly) -> arb_poly:
        return self.cut(left * right)

    def weights(self, terms: Mapping[int, arb]) -> arb_poly:
        """L p, whose coefficient s is the sum of theta^|s - k| |k| p_k over all k <= s."""
        sized = self.series({place: x * self.degrees[place] for place, x in terms.items()})
        return self.times(sized, self._powers_of_theta) if self.theta else sized

    @property
    def _powers_of_theta(self) -> arb_poly:
        return self.series({place: arb(self.theta) ** n for place, n in self.degrees.items()})

    def power(self, series: arb_poly, exponent: int) -> arb_poly:
        result = series
        for bit in f"{exponent:b}"[1:]:
            result = self.times(result, result)
            result = self.times(result, series) if bit == "1" else result
        return result

    def composed(self, outer: Sequence[arb], inner: arb_poly) -> arb_poly:
        """The sum of outer[j] (inner - inner[0])^j, by Paterson and Stockmeyer's method."""
        rest, stride = with_constant(inner, ZERO), math.isqrt(len(outer))
        powers = [arb_poly([1]), rest]
        while len(powers) <= stride:
            powers.append(self.times(powers[-1], rest))
        result = arb_poly()
        for first in reversed(range(0, len(outer), stride)):
            terms = map(arb_poly.__mul__, powers, outer[first : first + stride])
            result = sum(terms, self.times(result, powers[stride]))
        return result


NO_VARIABLES = SeriesBox([])


def with_constant(series: arb_poly, constant: arb) -> arb_poly:
    return series.right_shift(1).left_shift(1) + constant
