"""A random number of offspring of one type, by its generating function.

The Poisson, negative binomial and binomial laws are one family (Panjer's). With u = 1 - z,

    G = (1 + c u)^(-mean / c),      variance = mean + c mean,

where the dispersion c is 0, positive or negative. Near u = 0 the solver needs what is left of G
after its linear part, which is all that a critical type has, and that is found without cancelling.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from flint import acb, arb, ctx

from derive.numerics.balls import Array, Ball, Rate, array, magnitude

# A number, or an array of them: one for each node, or for each starting value.
Numeric: TypeAlias = Ball | complex | Array

# In doubles, the series takes over where its terms fall by this ratio.
_SERIES_RATIO, _SERIES_TERMS = 0.125, 19


@dataclass(frozen=True)
class Litter:
    child: int
    mean: Rate
    dispersion: Rate
    trials: int | None = None  # of a binomial law, whose G is a polynomial


class LitterFunction:
    """G and its kin, on balls or doubles and on arrays of either."""

    def __init__(self, litter: Litter, number: Callable[[Rate], Numeric]) -> None:
        self.child, self.trials = litter.child, litter.trials
        self.is_poisson = litter.dispersion == 0
        self.mean, self.dispersion = number(litter.mean), number(litter.dispersion)
        self.at_zero = number(1 + litter.dispersion)  # 1 + c u at z = 0
        self._in_balls = isinstance(self.mean, arb | acb)

    def value(self, z: Numeric) -> Numeric:
        if self.trials is not None:
            return (-(z * self.dispersion) + self.at_zero) ** self.trials
        if self._in_balls:
            return _each(lambda x: self._logarithm(1 - x.mid()).exp(), z)
        return np.exp(self._double_logarithm(1 - z))

    def slope(self, z: Numeric) -> Numeric:
        base = -(z * self.dispersion) + self.at_zero
        if self.trials is not None:
            return base ** (self.trials - 1) * self.mean
        return self.value(z) * self.mean / base

    def complement(self, u: Numeric) -> Numeric:
        """1 - G."""
        if self._in_balls:
            return _each(lambda x: self._complement(x.mid()), u)
        return -np.expm1(self._double_logarithm(u))

    def remainder(self, u: Numeric) -> Numeric:
        """G - 1 + mean u."""
        if self._in_balls:
            return _each(lambda x: self._remainder(x.mid()), u)
        mean, c = self.mean, self.dispersion
        is_small = abs(u) * (abs(mean) + abs(c)) < _SERIES_RATIO
        small = np.where(is_small, u, 0)
        series = np.ones_like(small)
        for k in range(_SERIES_TERMS, 1, -1):
            series = 1 - series * small * ((mean + k * c) / (k + 1))
        series = series * (small * mean) * (small * (mean + c)) / 2
        return np.where(is_small, series, u * mean - self.complement(u))

    def _logarithm(self, u: Ball) -> Ball:
        if self.is_poisson:
            return -self.mean * u
        return (u * self.dispersion).mid().log1p() * -self.mean / self.dispersion

    def _complement(self, u: Ball) -> Ball:
        if self.trials is not None and magnitude(self.dispersion * u) > 0.5:
            return 1 - (1 + self.dispersion * u) ** self.trials
        return -self._logarithm(u).mid().expm1()

    def _remainder(self, u: Ball) -> Ball:
        mean, c = self.mean, self.dispersion
        if magnitude(u) * (magnitude(mean) + magnitude(c)) < arb((1, -ctx.prec)):
            return mean * (mean + c) * u * u / 2
        with ctx.workprec(2 * ctx.prec):
            return (mean * u - self._complement(u)).mid()

    def _double_logarithm(self, u: Numeric) -> Numeric:
        if self.is_poisson:
            return u * -self.mean
        x = np.asarray(u * self.dispersion)
        with np.errstate(divide="ignore"):
            if np.iscomplexobj(x):  # NumPy's log1p is only log(1 + x) there
                modulus = np.log1p(x.real * (2 + x.real) + x.imag**2) / 2
                power = np.real(-self.mean / self.dispersion)
                return modulus * power + 1j * (np.arctan2(x.imag, 1 + x.real) * power)
            return np.log1p(x) * (-self.mean / self.dispersion)


def _each(function: Callable[[Ball], Ball], values: Numeric) -> Numeric:
    if isinstance(values, np.ndarray):
        return array(map(function, values.ravel())).reshape(values.shape)
    return function(values)
