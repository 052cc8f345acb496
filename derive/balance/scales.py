"""How time passes, and the exponentials that a solution is built from.

With D for the derivative, or in generations for the change in one step, a `Scale` of `rate` r is
the e(t) with D e = r e: that is exp(r t), or (1 + r)^t. Then D(e w) = e (r + h) w, where h is the
`Clock`'s small operator. A scale may also hold a `slow` exponent, such as -4 sqrt(t) - a log(t).

Scales are told apart, and put in order, by their values at the field's sample point.
"""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

from flint import acb, arb

from derive.algebra.algebraic.arithmetic import (
    ONE,
    ZERO,
    Number,
    conjugate,
    real_and_imaginary,
)
from derive.algebra.algebraic.field import NumberField
from derive.algebra.series import operators
from derive.algebra.series.operators import is_zero, scaled
from derive.algebra.series.powers import Series, coefficient_of
from derive.runtime.precision import working_precision

_KEY_BITS = 128


@dataclass(frozen=True)
class Clock:
    generations: bool

    def change(self, series: Series) -> Series:
        """D."""
        return operators.difference(series) if self.generations else series.derivative()

    def small(self, series: Series, rate: Number) -> Series:
        """h."""
        return scaled(self.change(series), 1 + rate) if self.generations else self.change(series)

    def undone(self, series: Series, rate: Number) -> Series:
        """The inverse of h that adds no constant."""
        if self.generations:
            return scaled(operators.antidifference(series), ONE / (1 + rate))
        return operators.integral(series)

    def joined(self, one: Number, other: Number) -> Number:
        """The rate of a product."""
        return one + other + one * other if self.generations else one + other

    def exponent(self, extra: Series, rate: Number) -> Series:
        """The s for which e exp(s) changes at `rate` + `extra`, where e does so at `rate`."""
        if not self.generations:
            return operators.integral(extra)
        relative = Series({0: ONE}) + scaled(extra, ONE / (1 + rate))
        return operators.antidifference(operators.logarithm(relative))

    def changed(self, series: Series, rate: Number, slow: Series, depth: int) -> Series:
        """D(e exp(slow) series), over e exp(slow)."""
        plain = scaled(series, rate) + self.small(series, rate)
        if is_zero(slow) or not self.generations:
            return plain + slow.derivative() * series
        gain = operators.exponential(operators.difference(slow.truncated(-depth)))
        return (plain + series) * gain - series


@dataclass(eq=False)
class Scale:
    """The product of some modes, its `factors`. A mode is its own factor, and has a `rate`.

    `ball` is the rate of a mode in continuous time, and the factor 1 + rate in generations.
    Scales of one `size` differ by a power of t or an oscillation; a greater size decays faster.
    """

    ball: acb
    slow: Series
    size: tuple[tuple[Fraction, ...], ...]
    power: Fraction  # of t, roughly
    turn: Fraction  # positive for the upper of two conjugates
    factors: Counter["Scale"] = field(default_factory=Counter)
    rate: Number | None = None
    is_numeric: bool = True

    @property
    def order(self) -> tuple[object, ...]:
        return self.size, -self.power, -self.turn, bool(self.ball.real < 0)


Blocks = dict[Scale, Series]  # their sum of products


class Scales:
    """All the scales of one problem, each held once."""

    def __init__(self, numbers: NumberField, clock: Clock) -> None:
        self.numbers, self.clock = numbers, clock
        self._known: dict[object, Scale] = {}
        self._products: dict[tuple[Scale, Scale], Scale] = {}
        self._outgrown: dict[tuple[Scale, Scale], bool] = {}
        self.one = self._scale(acb(int(clock.generations)), Series({}))
        self.one.rate = ZERO

    def mode(self, rate: Number, slow: Series | None = None) -> Scale:
        ball = self.numbers.complex_ball(rate) + int(self.clock.generations)
        scale = self._scale(ball, Series({}) if slow is None else slow)
        if scale.rate is None and not scale.factors:
            scale.rate, scale.is_numeric = rate, self.numbers.is_numeric(rate)
            scale.factors[scale] = 1
        return scale

    def conjugate(self, mode: Scale) -> Scale:
        return self.mode(conjugate(self.rate(mode)), mode.slow)

    def product(self, one: Scale, other: Scale) -> Scale:
        if (one, other) not in self._products:
            ball = one.ball * other.ball if self.clock.generations else one.ball + other.ball
            scale = self._scale(ball, one.slow + other.slow)
            if scale.rate is None and not scale.factors:
                scale.factors = one.factors + other.factors
                scale.is_numeric = one.is_numeric and other.is_numeric
            self._products[one, other] = self._products[other, one] = scale
        return self._products[one, other]

    def rate(self, scale: Scale) -> Number:
        if scale.rate is None:
            rates, total = [self.rate(mode) for mode in scale.factors.elements()], ZERO
            if self.clock.generations and self.numbers.is_unwieldy(rates):
                rates = list(map(self.numbers.inexact, rates))
            for rate in rates:
                total = self.clock.joined(total, rate)
            scale.rate = total
        return scale.rate

    def outgrows(self, one: Scale, other: Scale) -> bool:
        """Whether their ratio exceeds every power of t, for all values of the parameters."""
        if one.size >= other.size:
            return False
        if (one.is_numeric and other.is_numeric) or self._divides(one, other):
            return True
        if (one, other) not in self._outgrown:
            gap = self._modulus(one) - self._modulus(other)
            self._outgrown[one, other] = self.numbers.proved_sign(gap) is not None
        return self._outgrown[one, other]

    def _divides(self, one: Scale, other: Scale) -> bool:
        rest = other.factors - one.factors
        return one.factors <= other.factors and all(mode.size > self.one.size for mode in rest)

    def _modulus(self, scale: Scale) -> Number:
        """What grows with the scale."""
        real, imaginary = real_and_imaginary(self.rate(scale))
        if not self.clock.generations:
            return real
        signs = (self.numbers.proved_sign(1 + self.rate(mode)) for mode in scale.factors)
        if not imaginary and all(sign == 1 for sign in signs):
            return real
        return (1 + real) ** 2 + imaginary**2

    def _scale(self, ball: acb, slow: Series) -> Scale:
        value = self.numbers.sample.ball
        growth = abs(ball).log() if self.clock.generations else ball.real
        parts = [(Fraction(1), growth), *((e, value(c)) for e, _, c in slow.terms if e > 0)]
        decays = [(exponent, -_key(part)) for exponent, part in parts]
        # Compared in order, the first term in which two exponents differ decides.
        size = [(s := Fraction(1 if d > 0 else -1), s * e, d) for e, d in decays if d]
        power = value(coefficient_of(slow, 0, 1))
        found = Scale(ball, slow, (*size, (Fraction(0),)), _key(power, 1), _key(ball.imag))
        key = found.size, _key(power), found.turn, _key(ball.real)
        return self._known.setdefault(key, found)


def _key(ball: arb, factor: int | None = None) -> Fraction:
    """Equal for equal numbers. A factor of pi keeps simple fractions from where rounding turns."""
    if ball.contains(0):
        return Fraction(0)
    with working_precision(_KEY_BITS):
        mantissa, exponent = (ball * (factor or arb.pi())).mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)
