"""Arrays of complex numbers with some 30 digits, each the sum of two doubles.

Sums and products keep their rounding errors, by Knuth's and Dekker's identities. That takes NumPy
a few dozen operations on whole arrays, which is still twenty times as quick as one ball for each.
"""

import math
from typing import TypeAlias

import numpy as np
from flint import acb

from derive.numerics.balls import Array, Ball, array
from derive.numerics.flow.litters import LitterFunction

DIGITS = 28  # that are left after some steps of the flow

Operand: TypeAlias = "DoubleDoubles | Array | Ball | complex"


class DoubleDoubles:
    __array_ufunc__ = None  # an array on the left leaves the operation to us

    def __init__(self, high: Array, low: Array) -> None:
        self.high, self.low = high, low

    @classmethod
    def of(cls, value: Operand) -> "DoubleDoubles":
        if isinstance(value, DoubleDoubles):
            return value
        given = np.asarray(value)
        high = given.astype(complex)
        if given.dtype != object:
            return cls(high, np.zeros(()))
        return cls(high, np.asarray(given - balls(high)).astype(complex))

    def astype(self, kind: type) -> Array:
        return balls(self.high) + balls(self.low) if kind is object else self.high

    def __getitem__(self, key: tuple[slice | int | None, ...]) -> "DoubleDoubles":
        return DoubleDoubles(self.high[key], np.broadcast_to(self.low, self.high.shape)[key])

    def __rsub__(self, other: Operand) -> "DoubleDoubles":
        return -self + other

    def __neg__(self) -> "DoubleDoubles":
        return DoubleDoubles(-self.high, -self.low)

    def __add__(self, other: Operand) -> "DoubleDoubles":
        other = self.of(other)
        high, error = _sum(self.high, other.high)
        return DoubleDoubles(*_sum(high, error + self.low + other.low))

    def __sub__(self, other: Operand) -> "DoubleDoubles":
        return self + -self.of(other)

    def __mul__(self, other: Operand) -> "DoubleDoubles":
        other = self.of(other)
        halves, rest = _halves(self.high), self.high * other.low + self.low * other.high
        high, error = _product(self.high, halves, other.high.real)
        if other.high.imag.any():
            turned, turned_error = _product(self.high, halves, other.high.imag)
            high, carry = _sum(high, turned * 1j)
            error += turned_error * 1j + carry
        return DoubleDoubles(*_sum(high, error + rest))

    __radd__, __rmul__ = __add__, __mul__

    def __rmatmul__(self, rows: Array) -> "DoubleDoubles":
        """Of doubles with a real matrix, from slices whose products are exact (Ozaki's scheme)."""
        (a1, a2, a3), (b1, b2, b3) = _slices(rows, 1), _slices(self.high.real, 0)
        b3 = b3 + self.low.real
        small = a1 @ b3 + a2 @ (b2 + b3) + a3 @ self.high.real
        return DoubleDoubles(*_sum(a1 @ b1, a1 @ b2)) + DoubleDoubles(*_sum(a2 @ b1, small))

    def expm1(self) -> "DoubleDoubles":
        """A Taylor series near 0, and then doublings of the argument."""
        doublings = max(0, math.frexp(float(abs(self.high).max()))[1] + 6)
        x = DoubleDoubles(self.high / 2**doublings, self.low / 2**doublings)
        series: Operand = np.polyval(
            [1 / math.prod(range(8, k + 1)) for k in range(14, 6, -1)], x.high
        )
        for k in range(6, 0, -1):
            series = x * series + math.prod(range(k + 1, 8))
        value = x * series * (1 / acb(math.factorial(7)))
        for _ in range(doublings):
            value = value * (value + 2)
        return value

    def log1p(self) -> "DoubleDoubles":
        """One step of Newton's method from the value in doubles."""
        guess = self.of(log1p(self.high))
        return guess + (self - guess.expm1()).high / (1 + self.high)


class DoubleDoubleLitter(LitterFunction):
    """The function of a `litter` in balls, for what the equations in u ask of it."""

    def __init__(self, litter: LitterFunction) -> None:
        vars(self).update(vars(litter))

    def complement(self, u: DoubleDoubles) -> DoubleDoubles:  # type: ignore[override]
        if self.is_poisson:
            return -(u * -self.mean).expm1()
        return -((u * self.dispersion).log1p() * (-self.mean / self.dispersion)).expm1()

    def remainder(self, u: DoubleDoubles) -> DoubleDoubles:  # type: ignore[override]
        return u * self.mean - self.complement(u)


def balls(values: Array) -> Array:
    return array(map(acb, values.ravel().tolist())).reshape(values.shape)


def midpoints(values: Array) -> Array:
    return array(x.mid() for x in values) if values.dtype == object else values


def log1p(x: Array) -> Array:
    """Of complex doubles, for which NumPy's is only log(1 + x)."""
    with np.errstate(all="ignore"):
        near = np.log1p(x.real * (x.real + 2) + x.imag**2) / 2
        modulus = np.where(abs(x) < 0.5, near, np.log(abs(1 + x) + 1e-300))
    return modulus + 1j * np.angle(1 + x)


def _sum(a: Array, b: Array) -> tuple[Array, Array]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _halves(a: Array) -> tuple[Array, Array]:
    spread = a * (2.0**27 + 1)
    high = spread - (spread - a)
    return high, a - high


def _product(a: Array, halves: tuple[Array, Array], real: Array) -> tuple[Array, Array]:
    (a1, a2), (b1, b2), product = halves, _halves(real), a * real
    return product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2


def _slices(values: Array, axis: int) -> tuple[Array, Array, Array]:
    """Their sum is `values`. Along the `axis`, the first two are whole multiples of one unit."""
    bits = (53 - (values.shape[axis] - 1).bit_length()) // 2  # so that sums of products are exact
    unit = np.ldexp(1.0, np.frexp(abs(values).max(axis=axis, keepdims=True) + 1e-280)[1] - bits)
    first = np.rint(values / unit) * unit
    unit = unit / 2**bits
    second = np.rint((values - first) / unit) * unit
    return first, second, values - first - second
