"""Monomials exp(r t) t^p log(t)^k, and the supremum of the ratio of two from some time on.

In generations the exponential is a factor to the power t. Two rates are the same only if their
difference is exactly 0. The order of sizes only guides a search: `supremum` decides.
"""

from dataclasses import dataclass
from typing import NamedTuple

from flint import acb, arb, fmpq, fmpz

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number, real_and_imaginary
from derive.balance.polygon import as_fmpq
from derive.balance.scales import Scale
from derive.balance.summands import Summand
from derive.results.expansions.bounds.exact_balls import ExactBalls, NoBound, require_exact

_KEY_BITS = 300


@dataclass(eq=False)
class Level:
    """An exponential's modulus, exp(`growth` t). `number` is the growth, or the factor squared."""

    number: Number
    growth: arb
    rank: fmpz
    base: "ModeFactor | None" = None  # the positive one


@dataclass(eq=False)
class ModeFactor:
    """exp(`rate` t). `number` is the rate, or in generations the factor."""

    number: Number
    rate: acb
    level: Level


class Magnitude(NamedTuple):
    """The modulus of a monomial. The larger for late times is the greater tuple."""

    rank: fmpz
    power: fmpq
    log: int
    level: Level

    def times(self, power: fmpq | int, log: int = 0) -> "Magnitude":
        return self._replace(power=self.power + power, log=self.log + log)

    def at(self, t: arb) -> arb:
        return (self.level.growth * t).exp() * _slow(t, self.power, self.log)


class LateMonomial(NamedTuple):
    base: ModeFactor
    power: fmpq
    log: int

    @property
    def size(self) -> Magnitude:
        return Magnitude(self.base.level.rank, self.power, self.log, self.base.level)

    def at(self, t: arb) -> acb:
        return (self.base.rate * t).exp() * _slow(t, self.power, self.log)


class MonomialTable:
    """Those of one problem. Each exponential is held once."""

    def __init__(self, balls: ExactBalls) -> None:
        self.balls, self.generations = balls, balls.workspace.system.generations
        self._levels: dict[fmpz, Level] = {}
        self._bases: dict[tuple[fmpz, fmpz], ModeFactor] = {}
        self._base_products: dict[tuple[ModeFactor, ModeFactor], ModeFactor] = {}
        self._level_products: dict[tuple[Level, Level], Level] = {}
        self.one = LateMonomial(self.exponential(ONE if self.generations else ZERO), ZERO, 0)

    def exponential(self, number: Number) -> ModeFactor:
        ball = self.balls.ball(require_exact(number))
        rate = ball.log() if self.generations else ball
        key = _key(rate.real), _key(rate.imag)
        if key not in self._bases:
            real, imaginary = real_and_imaginary(number)
            level = self._level(real**2 + imaginary**2 if self.generations else real)
            self._bases[key] = ModeFactor(number, rate, level)
            if rate.imag.is_zero():
                level.base = self._bases[key]
        _require_same(self._bases[key].number, number)
        return self._bases[key]

    def of(self, scale: Scale, entry: Summand) -> LateMonomial:
        """The engine's scale, with the power and the logarithm of one of its terms."""
        base, power = self.one.base, as_fmpq(entry.exponent)
        rate = self.balls.workspace.scales.rate
        for mode in scale.factors.elements():
            base = self._joined(base, self.exponential(rate(mode) + int(self.generations)))
        for exponent, log, coefficient in scale.slow.terms:
            if (exponent, log) != (0, 1) or not isinstance(coefficient, fmpq):
                raise NoBound("a term holds an irrational power of t, or the exponential of a root")
            power += coefficient
        return LateMonomial(base, power, entry.log)

    def product(self, a: LateMonomial, b: LateMonomial) -> LateMonomial:
        return LateMonomial(self._joined(a.base, b.base), a.power + b.power, a.log + b.log)

    def size_of_product(self, a: Magnitude, b: Magnitude) -> Magnitude:
        if (pair := (a.level, b.level)) not in self._level_products:
            self._level_products[pair] = self._level(self._join(a.level.number, b.level.number))
        level = self._level_products[pair]
        return Magnitude(level.rank, a.power + b.power, a.log + b.log, level)

    def _join(self, a: Number, b: Number) -> Number:
        return a * b if self.generations else a + b

    def _joined(self, a: ModeFactor, b: ModeFactor) -> ModeFactor:
        if (a, b) not in self._base_products:
            self._base_products[a, b] = self.exponential(self._join(a.number, b.number))
        return self._base_products[a, b]

    def _level(self, number: Number) -> Level:
        ball = self.balls.ball(number).real
        growth = ball.log() / 2 if self.generations else ball
        level = self._levels.setdefault(_key(growth), Level(number, growth, _key(growth)))
        _require_same(level.number, number)
        return level


def supremum(top: Magnitude, bottom: Magnitude, start: arb) -> arb:
    """A ball whose upper end bounds top/bottom for all t >= `start`. It may not be finite."""
    decay = arb(0) if top.level is bottom.level else bottom.level.growth - top.level.growth
    power, log, unbounded = arb(top.power - bottom.power), top.log - bottom.log, arb("nan")
    is_level = decay.is_zero()
    if not (start > (1 if log else 0) and (is_level or decay > 0)):
        return unbounded
    logarithm = start.log()
    found = logarithm**log if log else arb(1)
    if is_level:
        if top[1:3] > bottom[1:3]:
            return unbounded
        peak = logarithm.max(log / -power) if log > 0 else logarithm
        return (power * peak).exp() * (peak**log if log else 1)
    if log > 0:  # log(t)^log / t^extra falls from the start
        extra = log / logarithm
        found, power = found / start**extra, power + extra
    peak = start.max(power / decay)
    return found * (-decay * peak).exp() * peak**power


def _slow(t: arb, power: fmpq, log: int) -> arb:
    return (t**power if power else arb(1)) * (t.log() ** log if log else 1)


def _key(value: arb) -> fmpz:
    """A factor of pi keeps simple fractions from where rounding turns."""
    return (value * arb.pi() * 2**_KEY_BITS + 0.5).mid().floor().unique_fmpz()


def _require_same(one: Number, other: Number) -> None:
    if one is not other and one - other:
        raise NoBound("two rates are too close to be told apart")
