"""The engine's exact numbers: rationals, rational functions of the parameters, and roots.

A number is always of the simplest kind that can hold it, so that a problem with rational
coefficients runs on FLINT's `fmpq` alone:

    fmpq        a rational number
    Ratio       a quotient of polynomials in the parameters and free constants
    Algebraic   a polynomial in the roots of a `Tower`, with coefficients of the two kinds above
    Inexact     a polynomial in the free constants, with balls for coefficients
    Gaussian    a + b i, with parts of the kinds above

Of two numbers, the kind that comes later in this list does the arithmetic.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import Protocol, TypeAlias

from flint import fmpq, fmpq_mpoly

ZERO, ONE = fmpq(0), fmpq(1)


class Arithmetic:
    """The operations that follow from +, * and `inverse`. `rank` is the place of the kind."""

    __slots__ = ()
    rank = 0

    @abstractmethod
    def __add__(self, other: Number) -> Number: ...
    @abstractmethod
    def __mul__(self, other: Number) -> Number: ...
    @abstractmethod
    def inverse(self) -> Number: ...

    def __radd__(self, other: Number) -> Number:
        return self + other

    def __rmul__(self, other: Number) -> Number:
        return self * other

    def __neg__(self: Number) -> Number:
        return self * -1

    def __sub__(self: Number, other: Number) -> Number:
        return self + -other

    def __rsub__(self: Number, other: Number) -> Number:
        return -self + other

    def __truediv__(self: Number, other: Number) -> Number:
        return self * (ONE / other)

    def __rtruediv__(self: Number, other: Number) -> Number:
        return self.inverse() * other

    def __pow__(self: Number, power: int) -> Number:
        base, result = (self if power >= 0 else self.inverse()), ONE
        for _ in range(abs(power)):
            result = base * result
        return result


def ratio(top: fmpq_mpoly, bottom: fmpq_mpoly) -> Number:
    """The quotient of two `fmpq_mpoly`, in lowest terms."""
    if top.is_zero():
        return ZERO
    if not bottom.is_one():
        common = top.gcd(bottom) * bottom.leading_coefficient()
        if not common.is_one():
            top, bottom = top / common, bottom / common
    if bottom.is_one() and top.is_constant():
        return top.leading_coefficient()
    return Ratio(top, bottom)


class Ratio(Arithmetic):
    """Never constant, and so never zero."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: fmpq_mpoly, bottom: fmpq_mpoly) -> None:
        self.top, self.bottom = top, bottom

    def __add__(self, other: Number) -> Number:
        if isinstance(other, Arithmetic) and other.rank:
            return other + self
        if not isinstance(other, Ratio):
            return Ratio(self.top + self.bottom * other, self.bottom)
        if self.bottom == other.bottom:
            return ratio(self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return ratio(self.top * theirs + other.top * mine, self.bottom * theirs)

    def __mul__(self, other: Number) -> Number:
        if isinstance(other, Arithmetic) and other.rank:
            return other * self
        if isinstance(other, Ratio):
            return ratio(self.top * other.top, self.bottom * other.bottom)
        return Ratio(self.top * other, self.bottom) if other else ZERO

    __radd__ = __add__
    __rmul__ = __mul__

    def inverse(self) -> Number:
        return ratio(self.bottom, self.top)


class Roots(Protocol):
    """What an `Algebraic` needs of its tower."""

    def reduced(self, parts: dict[int, Number]) -> dict[int, Number]: ...
    def inverse(self, number: Algebraic) -> Number: ...
    def is_zero(self, number: Algebraic) -> bool: ...


def algebraic(tower: Roots, parts: dict[int, Number]) -> Number:
    """The sum of coefficients times reduced monomials in the roots."""
    parts = {monomial: value for monomial, value in parts.items() if value}
    return Algebraic(tower, parts) if any(parts) else parts.get(0, ZERO)


def parts_of(number: Number) -> dict[int, Number]:
    return number.parts if isinstance(number, Algebraic) else {0: number}


class Algebraic(Arithmetic):
    """`parts` maps monomials in the roots, packed by the tower, to their coefficients."""

    __slots__ = ("parts", "tower")
    rank = 1

    def __init__(self, tower: Roots, parts: dict[int, Number]) -> None:
        self.tower, self.parts = tower, parts

    def __add__(self, other: Number) -> Number:
        if isinstance(other, Arithmetic) and other.rank > self.rank:
            return other + self
        parts = dict(self.parts)
        for monomial, value in parts_of(other).items():
            parts[monomial] = parts[monomial] + value if monomial in parts else ZERO + value
        return algebraic(self.tower, parts)

    def __mul__(self, other: Number) -> Number:
        if isinstance(other, Arithmetic) and other.rank > self.rank:
            return other * self
        if not isinstance(other, Algebraic):
            return algebraic(self.tower, {m: value * other for m, value in self.parts.items()})
        products: dict[int, Number] = {}
        for i, a in self.parts.items():
            for j, b in other.parts.items():
                products[i + j] = products[i + j] + a * b if i + j in products else a * b
        return algebraic(self.tower, self.tower.reduced(products))

    __radd__ = __add__
    __rmul__ = __mul__

    def inverse(self) -> Number:
        return self.tower.inverse(self)

    def __bool__(self) -> bool:
        return not self.tower.is_zero(self)


def gaussian(real: Number, imaginary: Number) -> Number:
    return Gaussian(real if real else ZERO, imaginary) if imaginary else real


def real_and_imaginary(number: Number) -> tuple[Number, Number]:
    return (number.real, number.imaginary) if isinstance(number, Gaussian) else (number, ZERO)


def conjugate(number: Number) -> Number:
    return Gaussian(number.real, -number.imaginary) if isinstance(number, Gaussian) else number


class Gaussian(Arithmetic):
    """Never real, and so never zero."""

    __slots__ = ("imaginary", "real")
    rank = 3

    def __init__(self, real: Number, imaginary: Number) -> None:
        self.real, self.imaginary = real, imaginary

    def __add__(self, other: Number) -> Number:
        a, b = real_and_imaginary(other)
        return gaussian(self.real + a, self.imaginary + b)

    def __mul__(self, other: Number) -> Number:
        if not isinstance(other, Gaussian):
            return gaussian(self.real * other, self.imaginary * other)
        a, b, c, d = self.real, self.imaginary, other.real, other.imaginary
        return gaussian(a * c - b * d, a * d + b * c)

    def inverse(self) -> Number:
        return conjugate(self) * (ONE / (self.real**2 + self.imaginary**2))


Number: TypeAlias = fmpq | Ratio | Algebraic | Arithmetic
# A polynomial is the list of its coefficients, the constant first.
Polynomial = list[Number]


def trimmed(polynomial: Polynomial) -> Polynomial:
    last = max((k for k, value in enumerate(polynomial) if value), default=-1)
    return polynomial[: last + 1]


def value_at(polynomial: Polynomial, point: Number) -> Number:
    total = ZERO
    for coefficient in reversed(polynomial):
        total = total * point + coefficient
    return total


def derivative(polynomial: Polynomial) -> Polynomial:
    return [k * value for k, value in enumerate(polynomial)][1:]


def recentred(polynomial: Polynomial, centre: Number) -> Polynomial:
    """The polynomial in x - centre."""
    moved = list(polynomial)
    for low in range(len(moved)):
        for k in range(len(moved) - 2, low - 1, -1):
            moved[k] = moved[k] + moved[k + 1] * centre
    return moved


def monic(polynomial: Polynomial) -> Polynomial:
    scale = ONE / polynomial[-1]
    return [*(value * scale for value in polynomial[:-1]), ONE]


def divided(dividend: Polynomial, divisor: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Quotient and remainder."""
    rest, scale = list(dividend), ONE / divisor[-1]
    quotient = []
    while len(rest) >= len(divisor):
        quotient.append(factor := rest.pop() * scale)
        for k, value in enumerate(divisor[:-1], start=len(rest) + 1 - len(divisor)):
            rest[k] -= factor * value
    return quotient[::-1], trimmed(rest)


def common_factor(first: Polynomial, second: Polynomial) -> Polynomial:
    while second:
        first, second = second, divided(first, second)[1]
    return monic(first)
