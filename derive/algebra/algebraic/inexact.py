"""Numbers that are known by their digits alone, for where exact ones would fill pages.

An `Inexact` is a polynomial in the free constants, with a ball for each coefficient. A ball that
holds 0 is taken to be 0. That is no proof, so it is done only where the terms that cancelled were
each known to 128 bits; otherwise the arithmetic fails. It runs at FLINT's working precision.
"""

from __future__ import annotations

from flint import acb, acb_poly, arb, fmpq, fmpq_mpoly

from derive.algebra.algebraic.arithmetic import (
    ZERO,
    Arithmetic,
    Number,
    Polynomial,
    Ratio,
    parts_of,
)
from derive.algebra.algebraic.tower import Tower, powers
from derive.errors import NoResult
from derive.runtime.precision import working_precision

_SURE_BITS = 128
# A monomial lists the places of its variables in order, each as often as it occurs.
Parts = dict[tuple[int, ...], arb]


class SamplePoint:
    """The values of the variables and roots at the tower's sample point, as balls."""

    def __init__(self, tower: Tower, bits: int) -> None:
        self.tower, self.bits = tower, bits
        self._values: dict[int, arb] = {}
        self._numeric: set[int] = set()
        self._roots: dict[int, arb] = {}

    def fix(self, place: int, value: arb, is_numeric: bool) -> None:
        """Give a variable its value. Unless that holds for all parameters, it stays a variable."""
        mantissa, exponent = value.mid().man_exp()
        self.tower.sample[place] = fmpq(mantissa) * fmpq(2) ** int(exponent)
        self._values[place] = self.widened(value)
        self._numeric |= {place} if is_numeric else set()

    def widened(self, value: arb, lost: int = 0) -> arb:
        with working_precision(self.bits):
            return value * arb(1, arb(2) ** (lost - self.bits // 2))

    def ball(self, number: Number) -> arb:
        with working_precision(self.bits):
            if isinstance(number, fmpq | int):
                return arb(number)
            parts = number.parts if isinstance(number, Inexact) else self._parts(number, False)
            total = arb(0)
            for monomial, value in parts.items():
                for place in monomial:
                    value *= self._value(place)
                total += value
            return total

    def inexact(self, number: Number | arb) -> Number:
        if isinstance(number, Inexact):
            return number
        return self.number({(): number} if isinstance(number, arb) else self._parts(number, True))

    def number(self, parts: Parts) -> Number:
        kept = {monomial: value for monomial, value in parts.items() if value != 0}
        return Inexact(self, kept) if kept else ZERO

    def roots(self, polynomial: Polynomial) -> list[acb]:
        """Of a square-free real polynomial. A real root has an imaginary part of exactly 0."""
        with working_precision(self.bits):
            balls = list(map(self.ball, polynomial))
            sure = min(self.bits // 2, *(c.rel_accuracy_bits() for c in balls if c != 0)) - 64
            try:
                found = acb_poly(balls).roots(tol=arb(2) ** -sure, maxprec=2 * self.bits)
            except ValueError:
                raise NoResult("could not separate the rates at which a class decays") from None
            return [acb(z.real) if z.imag.contains(0) else z for z in found]

    def _value(self, place: int) -> arb:
        return self._values[place] if place in self._values else arb(self.tower.sample[place])

    def _parts(self, number: Number, keep_free: bool) -> Parts:
        total: Parts = {}
        for monomial, value in parts_of(number).items():
            factor = arb(1)
            for place, exponent in powers(monomial):
                if place not in self._roots:
                    root = self.tower.ball(self.tower.generator(place), self.bits)
                    self._roots[place] = self.widened(root)
                factor *= self._roots[place] ** exponent
            if not isinstance(value, Ratio):
                _add(total, (), factor * value)
                continue
            bottom = self._polynomial(value.bottom, keep_free)
            if bottom.keys() != {()}:
                raise NoResult("a free constant divides a root of high degree; give fewer terms")
            for free, part in self._polynomial(value.top, keep_free).items():
                _add(total, free, part * factor / bottom[()])
        return total

    def _polynomial(self, polynomial: fmpq_mpoly, keep_free: bool) -> Parts:
        total: Parts = {}
        for exponents, coefficient in polynomial.terms():
            free, value = [], arb(coefficient)
            for place, exponent in enumerate(exponents):
                if exponent and keep_free and place not in self._numeric:
                    free += [place] * int(exponent)
                elif exponent:
                    value *= self._value(place) ** int(exponent)
            _add(total, tuple(free), value)
        return total


def _add(parts: Parts, monomial: tuple[int, ...], value: arb) -> None:
    if monomial not in parts:
        parts[monomial] = value
    elif (total := parts[monomial] + value) != 0:
        parts[monomial] = total
    elif min(value.rel_accuracy_bits(), parts.pop(monomial).rel_accuracy_bits()) < _SURE_BITS:
        raise NoResult("a coefficient has lost its digits; ask for fewer terms")


class Inexact(Arithmetic):
    """Never zero."""

    __slots__ = ("parts", "sample")
    rank = 2

    def __init__(self, sample: SamplePoint, parts: Parts) -> None:
        self.sample, self.parts = sample, parts

    def _read(self, other: Number) -> Parts:
        if isinstance(other, fmpq | int):
            return {(): arb(other)} if other else {}
        other = self.sample.inexact(other)
        return other.parts if isinstance(other, Inexact) else {}

    def __add__(self, other: Number) -> Number:
        if isinstance(other, Arithmetic) and other.rank > self.rank:
            return other + self
        parts = dict(self.parts)
        for monomial, value in self._read(other).items():
            _add(parts, monomial, value)
        return self.sample.number(parts)

    def __mul__(self, other: Number) -> Number:
        if isinstance(other, Arithmetic) and other.rank > self.rank:
            return other * self
        parts: Parts = {}
        for m, a in self._read(other).items():
            for n, b in self.parts.items():
                _add(parts, tuple(sorted(m + n)), a * b)
        return self.sample.number(parts)

    def inverse(self) -> Number:
        if self.parts.keys() != {()}:
            raise NoResult("a free constant divides a root of high degree; give fewer terms")
        return Inexact(self.sample, {(): 1 / self.parts[()]})
