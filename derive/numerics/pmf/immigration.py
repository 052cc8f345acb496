"""A first cell that lives for ever and only sends out others: a source of immigrants.

Its generating function is exp(L), where L' = sum over its events of rate * (product of z over the
immigrants - 1). With many immigrants the law is a narrow peak, and exp(L) takes very many steps to
follow. L takes few, so L is followed and the exponential is taken at the end. This is Campbell's
formula for a Poisson stream of independent families.
"""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from flint import arb

from derive.numerics.balls import ZERO, Array
from derive.numerics.flow.convolution import MultiIndex
from derive.numerics.flow.vector_field import BackwardEquations


def logarithmic(system: BackwardEquations, t: Fraction) -> tuple[BackwardEquations, int]:
    """A system whose first type has u = -L / scale if it starts from 0, and that scale.

    The scale keeps u small up to time `t`. A death at a negative rate cancels the first type's own
    part in its equation.
    """
    total = sum((rate for rate, _ in system.events[0]), Fraction(0))
    scale = 4 * math.ceil(total * t + 1)
    arrivals = [(rate / scale, brood[1:]) for rate, brood in system.events[0]]
    return system.changed(lambda rows: [[*arrivals, (-total / scale, ())], *rows[1:]]), scale


def exp_series(constant: arb, terms: Mapping[MultiIndex, arb], shape: MultiIndex) -> Array:
    """The coefficients of exp(constant + terms). No term is negative, so nothing cancels.

    >>> [float(p) for p in exp_series(arb(0), {(1,): arb(6)}, (4,))]
    [1.0, 6.0, 18.0, 36.0]
    """
    weighted, series = np.full(shape, ZERO), np.full(shape, ZERO)
    for index, term in terms.items():
        if all(map(int.__lt__, index, shape)):
            weighted[index] = term * sum(index)
    for index in np.ndindex(shape):
        below = tuple(slice(n + 1) for n in index)
        products = (weighted[below] * np.flip(series[below])).sum()
        series[index] = (products / sum(index) if any(index) else constant.exp()).mid()
    return series
