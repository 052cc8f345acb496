"""Monomials exp(r t) t^p log(t)^k, and the supremum of the ratio of two from some time on.

In generations the exponential is a factor to the power t. Either may be stretched,
as in exp(-4 sqrt(t)). Two rates are the same only if their difference is exactly 0.
The order of sizes only guides a search: `supremum` decides.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

from flint import acb, arb, arb_series, fmpq, fmpz

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number, conjugate, real_and_imaginary
from derive.balance.polygon import as_fmpq
from derive.balance.scales import Scale
from derive.balance.summands import Summand
from derive.results.expansions.bounds.exact_balls import ExactBalls, NoBound

_KEY_BITS = 300


@dataclass(eq=False)
class ExponentPart:
    """A real coefficient in an exponent. For a factor to the power t, `number` is its square."""

    number: Number
    ball: arb
    key: fmpz


Stretch = tuple[tuple[fmpq, ExponentPart], ...]  # c t^e for 0 < e < 1, with e falling
Rank = tuple[tuple[int | fmpq | fmpz, ...], ...]
Time = TypeVar("Time", arb, arb_series)


@dataclass(eq=False)
class Level:
    """An exponential's modulus: exp(`linear` t + `stretch`)."""

    linear: ExponentPart
    stretch: Stretch = ()
    base: "ModeFactor | None" = None  # the positive one

    @property
    def growth(self) -> arb:
        return self.linear.ball

    @cached_property
    def parts(self) -> dict[fmpq, ExponentPart]:
        return dict(((ONE, self.linear), *self.stretch))

    @cached_property
    def rank(self) -> Rank:
        """Compared in order, the first term in which two exponents differ decides."""
        signed = ((1 if c.key > 0 else -1, e, c.key) for e, c in self.parts.items() if c.key)
        return (*((sign, sign * e, key) for sign, e, key in signed), (0,))

    def slow(self, t: Time) -> Time:
        return sum(((t.log() * e).exp() * c.ball for e, c in self.stretch), t * 0)


@dataclass(eq=False)
class ModeFactor:
    """exp(`rate` t), times its level's stretch. In generations, `number` is the factor."""

    number: Number
    rate: acb
    level: Level


class Magnitude(NamedTuple):
    """The modulus of a monomial. The larger for late times is the greater tuple."""

    rank: Rank
    power: fmpq
    log: int
    level: Level

    def times(self, power: fmpq | int, log: int = 0) -> "Magnitude":
        return self._replace(power=self.power + power, log=self.log + log)

    def at(self, t: arb) -> arb:
        return (self.level.growth * t + self.level.slow(t)).exp() * _slow(t, self.power, self.log)


class LateMonomial(NamedTuple):
    base: ModeFactor
    power: fmpq
    log: int

    @property
    def size(self) -> Magnitude:
        return Magnitude(self.base.level.rank, self.power, self.log, self.base.level)

    def at(self, t: arb) -> acb:
        return (self.base.rate * t + self.base.level.slow(t)).exp() * _slow(t, self.power, self.log)


class MonomialTable:
    """Those of one problem. Each exponential is held once.

    `rates` has names for those of the modes that have no formula.
    """

    def __init__(self, balls: ExactBalls) -> None:
        self.balls, self.generations = balls, balls.workspace.system.generations
        self.rates: dict[Scale, Number] = {}
        self._growths: dict[tuple[fmpz, bool], ExponentPart] = {}
        self._levels: dict[tuple[ExponentPart, Stretch], Level] = {}
        self._bases: dict[tuple[fmpz, fmpz, Stretch], ModeFactor] = {}
        self._base_products: dict[tuple[ModeFactor, ModeFactor], ModeFactor] = {}
        self._level_products: dict[tuple[Level, Level], Level] = {}
        self.one = LateMonomial(self.exponential(ONE if self.generations else ZERO), ZERO, 0)

    def exponential(self, number: Number, stretch: Stretch = ()) -> ModeFactor:
        ball = self.balls.ball(number)
        rate = ball.log() if self.generations else ball
        key = _key(rate.real), _key(rate.imag), stretch
        if key not in self._bases:
            real, imaginary = real_and_imaginary(number)
            level = self._level(real**2 + imaginary**2 if self.generations else real, stretch)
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
            number = self.rates.get(mode) or rate(mode) + int(self.generations)
            base = self._joined(base, self.exponential(number))
        stretch = []
        for exponent, log, coefficient in scale.slow.terms:
            if (exponent, log) == (0, 1) and isinstance(coefficient, fmpq):
                power += coefficient
            elif 0 < exponent < 1 and not log:
                stretch.append((as_fmpq(exponent), self._growth(coefficient)))
            else:
                raise NoBound("a term holds an irrational power of t", is_final=True)
        return LateMonomial(self.exponential(base.number, self._sum(stretch)), power, entry.log)

    def mirror(self, monomial: LateMonomial) -> LateMonomial:
        """Its conjugate."""
        number, stretch = monomial.base.number, monomial.base.level.stretch
        return monomial._replace(base=self.exponential(conjugate(number), stretch))

    @staticmethod
    def is_lower(monomial: LateMonomial) -> bool:
        """True for one of two conjugates."""
        return bool(monomial.base.rate.imag < 0)

    def product(self, a: LateMonomial, b: LateMonomial) -> LateMonomial:
        return LateMonomial(self._joined(a.base, b.base), a.power + b.power, a.log + b.log)

    def size_of_product(self, a: Magnitude, b: Magnitude) -> Magnitude:
        if (pair := (a.level, b.level)) not in self._level_products:
            number = self._join(a.level.linear.number, b.level.linear.number)
            stretch = self._sum([*a.level.stretch, *b.level.stretch])
            self._level_products[pair] = self._level(number, stretch)
        level = self._level_products[pair]
        return Magnitude(level.rank, a.power + b.power, a.log + b.log, level)

    def _join(self, a: Number, b: Number) -> Number:
        return a * b if self.generations else a + b

    def _joined(self, a: ModeFactor, b: ModeFactor) -> ModeFactor:
        if (a, b) not in self._base_products:
            stretch = self._sum([*a.level.stretch, *b.level.stretch])
            self._base_products[a, b] = self.exponential(self._join(a.number, b.number), stretch)
        return self._base_products[a, b]

    def _sum(self, parts: Sequence[tuple[fmpq, ExponentPart]]) -> Stretch:
        powers = sorted({e for e, _ in parts}, reverse=True)
        sums = ((e, sum((c.number for f, c in parts if f == e), ZERO)) for e in powers)
        return tuple((e, self._growth(number)) for e, number in sums if number)

    def _level(self, number: Number, stretch: Stretch) -> Level:
        linear = self._growth(number, is_factor=self.generations)
        return self._levels.setdefault((linear, stretch), Level(linear, stretch))

    def _growth(self, number: Number, is_factor: bool = False) -> ExponentPart:
        ball = self.balls.ball(number).real
        ball = ball.log() / 2 if is_factor else ball
        part = ExponentPart(number, ball, _key(ball))
        found = self._growths.setdefault((part.key, is_factor), part)
        _require_same(found.number, number)
        return found


def gaps(top: Level, bottom: Level) -> dict[fmpq, arb]:
    """The coefficient of each t^e in the exponent of their ratio, but for those that are 0."""
    found = {}
    for e in sorted(top.parts | bottom.parts, reverse=True):
        if (a := top.parts.get(e)) is not (b := bottom.parts.get(e)):
            found[e] = (a.ball if a else arb(0)) - (b.ball if b else 0)
    return found


def supremum(top: Magnitude, bottom: Magnitude, start: arb) -> arb:
    """A ball whose upper end bounds top/bottom for all t >= `start`. It may not be finite."""
    power, log, unbounded = arb(top.power - bottom.power), top.log - bottom.log, arb("nan")
    if not start > (1 if log else 0):
        return unbounded
    logarithm = start.log()
    if top.level is bottom.level:
        if top[1:3] > bottom[1:3]:
            return unbounded
        peak = logarithm.max(log / -power) if log > 0 else logarithm
        return (power * peak).exp() * (peak**log if log else 1)
    # From the start, the exponent falls at least as fast as -decay t^lead.
    (lead, first), *others = (exponent := gaps(top.level, bottom.level)).items()
    decay = -first - sum(c.max(0) * (e / lead) * start ** (e - lead) for e, c in others)
    if not decay > 0:
        return unbounded
    found = logarithm**log if log else arb(1)
    if log > 0:  # log(t)^log / t^extra falls from the start
        extra = log / logarithm
        found, power = found / start**extra, power + extra
    peak = (start**lead).max(power / (decay * lead))  # of t^lead
    fall = sum(c * start**e for e, c in exponent.items()) - decay * (peak - start**lead)
    return found * fall.exp() * peak ** (power / lead)


def _slow(t: arb, power: fmpq, log: int) -> arb:
    return (t**power if power else arb(1)) * (t.log() ** log if log else 1)


def _key(value: arb) -> fmpz:
    """A factor of pi keeps simple fractions from where rounding turns."""
    return (value * arb.pi() * 2**_KEY_BITS + 0.5).mid().floor().unique_fmpz()


def _require_same(one: Number, other: Number) -> None:
    if one is not other and one - other:
        raise NoBound("two rates are too close to be told apart", is_final=True)
