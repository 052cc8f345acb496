"""The engine's terms as real formulas in t.

Two conjugate scales give a cosine and a sine, and the phases of a period give their discrete
Fourier series. So a term is an exponential, a power and a logarithm, times a coefficient that is a
constant or oscillates.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy
from flint import arb

from derive.algebra.algebraic.arithmetic import Number, real_and_imaginary
from derive.algebra.algebraic.inexact import Inexact
from derive.algebra.series.powers import Series, coefficient_of
from derive.algebra.symbols import t
from derive.algebra.tidy import tidy
from derive.balance.scales import Scale
from derive.balance.summands import Summand
from derive.balance.workspace import Workspace
from derive.runtime.precision import working_precision


class Written(NamedTuple):
    """coefficient * exponential * stretch * t^exponent * log(t)^log.

    The exponential is exp(-rate t), and the stretch a slower one, such as exp(-4 sqrt(t)).
    """

    coefficient: sympy.Expr
    rate: sympy.Expr
    exponential: sympy.Expr
    stretch: sympy.Expr
    exponent: sympy.Expr
    log: int

    def at(self, u: sympy.Expr) -> sympy.Expr:
        """With `u` for the variable of the powers."""
        power = u**self.exponent * sympy.log(u) ** self.log
        return self.coefficient * self.exponential * self.stretch * power


class Transcriber:
    """`write` gives a number's formula, and `shorten` may give a mode's formula a name."""

    def __init__(
        self,
        workspace: Workspace,
        write: Callable[[Number], sympy.Expr],
        shorten: Callable[[str, sympy.Expr, arb, Number], sympy.Expr] = lambda _, value, *__: value,
    ) -> None:
        self.workspace, self.write, self.shorten = workspace, write, shorten
        self._modes: dict[tuple[Scale, bool], sympy.Expr] = {}
        self._scales: dict[Scale, tuple[sympy.Expr, sympy.Expr, sympy.Expr, sympy.Expr]] = {}

    def written(self, entry: Summand) -> Written:
        """A remainder has the coefficient 1."""
        rate, exponential, stretch, power = self._scale(entry.scale)
        coefficient = self._coefficient(entry) if entry.waves else sympy.S.One
        given, is_limit = self.workspace.field.given, exponential == 1 and not entry.exponent
        # Mere powers come in hundreds, and in lowest terms. Only a divisor may have to be turned.
        if is_limit or exponential != 1 or (given and _divides_by_a_sum(coefficient)):
            coefficient = tidy(coefficient, given, place="alone" if is_limit else "term")
        exponent = sympy.Rational.from_coprime_ints(*entry.exponent.as_integer_ratio())
        exponent = exponent + power if power else exponent
        return Written(coefficient, rate, exponential, stretch, exponent, entry.log)

    def _scale(self, scale: Scale) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr, sympy.Expr]:
        if scale not in self._scales:
            counts = Counter(self._part(mode, False) for mode in scale.factors.elements())
            sizes = counts.items()
            if self.workspace.system.generations:
                rate = -sympy.log(sympy.Mul(*(size**count for size, count in sizes)))
                powers = [sympy.Pow(s, count * t, evaluate=False) for s, count in sizes if s != 1]
                exponential = sympy.Mul(*powers, evaluate=False)
            else:
                rate = sympy.Add(*(size * count for size, count in sizes))
                exponential = sympy.exp(-(sympy.factor_terms(rate) * t))
            power = coefficient_of(scale.slow, 0, 1)
            stretch = (scale.slow - Series({(0, 1): power})) if power else scale.slow
            slower = sympy.exp(stretch.map(self.write).at(t))
            self._scales[scale] = rate, exponential, slower, self.write(power) if power else 0
        return self._scales[scale]

    def _part(self, mode: Scale, is_angle: bool) -> sympy.Expr:
        """Its rate of decay, or in generations its factor's modulus; or its angle in unit time."""
        if mode.turn < 0:
            return self._part(self.workspace.scales.conjugate(mode), is_angle) * (1 - 2 * is_angle)
        if (mode, is_angle) not in self._modes:
            with working_precision(self.workspace.field.sample.bits):
                self._modes[mode, is_angle] = self._polar(mode, is_angle)
        return self._modes[mode, is_angle]

    def _polar(self, mode: Scale, is_angle: bool) -> sympy.Expr:
        field = self.workspace.field
        real, imaginary = real_and_imaginary(self.workspace.scales.rate(mode))
        if not self.workspace.system.generations:
            side = 1 if mode.size >= self.workspace.scales.one.size else -1
            return (
                self._named("omega", imaginary)
                if is_angle
                else side * self._named("kappa", -side * real)
            )
        real += 1
        if not imaginary:
            side = 1 if mode.ball.real > 0 else -1
            if side < 0 and not mode.is_numeric and field.proved_sign(real) is None:
                return (sympy.arg if is_angle else sympy.Abs)(self._named("mu", real))
            return sympy.pi * (1 - side) / 2 if is_angle else self._named("mu", side * real)
        if field.is_unwieldy([real, imaginary]):
            value = field.sample.inexact(mode.ball.arg() if is_angle else abs(mode.ball))
            return self._named("omega" if is_angle else "mu", value)
        if is_angle:
            return sympy.pi / 2 - sympy.atan(self.write(real) / self.write(imaginary))
        square = real**2 + imaginary**2
        return self.shorten("mu", sympy.sqrt(self.write(square)), abs(mode.ball), square)

    def _named(self, stem: str, number: Number) -> sympy.Expr:
        field = self.workspace.field
        if isinstance(number, Inexact):
            return field.writer.decimal(field.sample.ball(number), stem)
        value = tidy(self.write(number), field.given)
        return self.shorten(stem, value, field.sample.ball(number), number)

    def _coefficient(self, entry: Summand) -> sympy.Expr:
        period = max(len(self.workspace.system.outcomes), 1)
        parts: list[list[sympy.Expr]] = [[] for _ in range(period)]
        for phase, scale, value in entry.waves:
            real, imaginary = real_and_imaginary(value)
            if scale.turn > 0:
                angle = self._angle(scale)
                parts[phase].append(self._twice(real) * sympy.cos(angle * t))
                parts[phase].append(-(self._twice(imaginary) * sympy.sin(angle * t)))
            elif scale.turn == 0:
                sign = self._sign(scale)
                parts[phase].append(self.write(real) * sign if sign != 1 else self.write(real))
        phases = [each[0] if len(each) == 1 else sympy.Add(*each) for each in parts]
        return phases[0] if period == 1 else _fourier(phases)

    def _twice(self, number: Number) -> sympy.Expr:
        with working_precision(self.workspace.field.sample.bits):
            return self.write(2 * number)

    def _angle(self, scale: Scale) -> sympy.Expr:
        return sympy.Add(*(self._part(mode, True) * count for mode, count in scale.factors.items()))

    def _sign(self, scale: Scale) -> sympy.Expr:
        """Of a real scale."""
        if not self.workspace.system.generations:
            return sympy.S.One
        if not scale.is_numeric and (angle := self._angle(scale)).has(sympy.arg):
            return sympy.cos(angle * t)
        return sympy.S.One if scale.ball.real > 0 else sympy.S.NegativeOne**t


def _divides_by_a_sum(product: sympy.Expr) -> bool:
    return any(f.is_Pow and f.base.is_Add for f in sympy.Mul.make_args(product))


def _fourier(phases: Sequence[sympy.Expr]) -> sympy.Expr:
    """The function of whole t that is phases[t mod their number]."""
    period, terms = len(phases), []
    for k in range(period // 2 + 1):
        angle, is_single = 2 * sympy.pi * k / period, 2 * k % period == 0
        for wave in (sympy.cos,) if is_single else (sympy.cos, sympy.sin):
            share = sympy.Add(*(value * wave(angle * p) for p, value in enumerate(phases)))
            share = sympy.expand_mul(share * (1 if is_single else 2) / period)
            terms.append(share * (sympy.S.NegativeOne**t if 2 * k == period else wave(angle * t)))
    return sympy.Add(*terms)
