"""The engine's exact numbers as polynomials in the free constants, with balls for coefficients."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import sympy
from flint import acb, arb, fmpq, fmpq_mpoly

from derive.algebra.algebraic.arithmetic import (
    ONE,
    ZERO,
    Gaussian,
    Number,
    Ratio,
    gaussian,
    parts_of,
    real_and_imaginary,
)
from derive.algebra.algebraic.inexact import Inexact
from derive.algebra.algebraic.tower import powers
from derive.algebra.printing import plain
from derive.algebra.prover.ball_values import enclose
from derive.algebra.rounding import decimal
from derive.balance.workspace import Group, Workspace
from derive.errors import NoResult
from derive.numerics.balls import log_ratio

BITS = 1024

Ends = tuple[str, str]
Constants = Mapping[sympy.Symbol, arb]
BallPolynomial = list[tuple[acb, tuple[sympy.Symbol, ...]]]  # coefficients, and their factors


class NoBound(NoResult):
    """If it `is_final`, a longer series would not help."""

    def __init__(self, reason: str, is_final: bool = False) -> None:
        super().__init__(f"no bound was proved: {reason}")
        self.is_final = is_final


class Enclosed(Inexact):
    """Its balls hold true numbers: no term is dropped, and it is never taken to be 0."""

    __slots__ = ("balls",)

    def __init__(self, balls: "ExactBalls", terms: Iterable[tuple[tuple[int, ...], arb]]) -> None:
        super().__init__(balls.field.sample, {})
        self.balls = balls
        for monomial, value in terms:
            self.parts[monomial] = self.parts.get(monomial, 0) + value

    def _terms(self, other: Number) -> Iterable[tuple[tuple[int, ...], arb]]:
        if isinstance(other, Enclosed):
            return other.parts.items()
        place = self.balls.field.symbols.index
        terms = self.balls.polynomial(ONE * other)
        return [(tuple(sorted(map(place, names))), c.real) for c, names in terms]

    def __add__(self, other: Number) -> Number:
        if isinstance(other, Gaussian):
            return other + self
        return Enclosed(self.balls, [*self.parts.items(), *self._terms(other)]) if other else self

    def __mul__(self, other: Number) -> Number:
        if isinstance(other, Gaussian):
            return other * self
        if not other:
            return ZERO
        pairs = product(self.parts.items(), self._terms(other))
        return Enclosed(self.balls, ((tuple(sorted(m + n)), a * b) for (m, a), (n, b) in pairs))

    def inverse(self) -> Number:
        return self.balls.enclosed(1 / self.balls.ball(self))


class ExactBalls:
    """The field takes its signs at a sample point, which no proof may rest on. This does not."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.field = workspace, workspace.field
        self.implicit: set[sympy.Expr] = {x for system in workspace.implicit for x in system}
        self.added: list[sympy.Symbol] = []
        self._roots: dict[int, arb] = {}
        self._values: dict[sympy.Expr, arb] = {}

    def polynomial(self, number: Number) -> BallPolynomial:
        found: dict[tuple[sympy.Symbol, ...], acb] = {}
        for part, unit in zip(real_and_imaginary(number), (acb(1), acb(0, 1)), strict=True):
            if isinstance(part, Enclosed):
                for places, ball in part.parts.items():
                    names = tuple(self.field.symbols[k] for k in places)
                    found[names] = found.get(names, 0) + ball * unit
                continue
            if isinstance(part, Inexact):
                raise NoBound("a coefficient that is known by its digits alone was not enclosed")
            for monomial, value in parts_of(part).items():
                factor = math.prod((self._root(k) ** n for k, n in powers(monomial)), start=unit)
                if isinstance(value, Ratio):
                    factor /= _fixed(self._terms(value.bottom))
                terms = self._terms(value.top) if isinstance(value, Ratio) else [(acb(value), ())]
                for coefficient, names in terms:
                    found[names] = found.get(names, 0) + coefficient * factor
        return [(coefficient, names) for names, coefficient in found.items()]

    def ball(self, number: Number) -> acb:
        """Of a number that holds no free constant."""
        return acb(number) if isinstance(number, fmpq) else _fixed(self.polynomial(number))

    def enclosed(self, ball: acb) -> Number:
        parts = (ZERO if x.is_zero() else Enclosed(self, [((), x)]) for x in (ball.real, ball.imag))
        return gaussian(*parts)

    def named(self, ball: acb) -> Number:
        """A new variable for each part of the number in it, so that its multiples are exact."""
        parts = []
        for part in (ball.real, ball.imag):
            self._values[name := sympy.Dummy()] = part
            parts.append(ZERO if part.is_zero() else self.field.variable(name, part, set()))
        return gaussian(*parts)

    def amplitude(self, proposed: Number, group: Group, is_complex: bool) -> Number:
        """The `proposed` one, if that holds a free constant of the class. Else one is `added`."""
        own = (self.workspace.amplitudes[x].group[0] for x in self.constants_in([proposed]))
        if set(own).isdisjoint(group):
            new = [self.workspace.amplitude(group) for _ in range(1 + is_complex)]
            self.added += self.constants_in(new)
            return gaussian(*new) if is_complex else new[0]
        if self.is_exact(proposed):
            return proposed
        parts = real_and_imaginary(self.field.inexact(proposed))
        return gaussian(
            *(Enclosed(self, x.parts.items()) if isinstance(x, Inexact) else x for x in parts)
        )

    def constants_in(self, numbers: Sequence[Number]) -> list[sympy.Symbol]:
        """The free ones."""
        held = self.field.symbols_in(numbers)
        return [x for x, own in self.workspace.amplitudes.items() if own.group and x in held]

    def is_computed(self, number: Number) -> bool:
        """Whether it can be compared with the engine's by its digits alone."""
        return not (
            self.is_exact(number) and set(self.added).isdisjoint(self.constants_in([number]))
        )

    def is_exact(self, number: Number) -> bool:
        """Whether it has a formula, in which no limit is defined by an equation alone."""
        parts = real_and_imaginary(number)
        if any(isinstance(part, Inexact) for part in parts):
            return False
        names = sympy.Tuple(*self.field._variables(parts))
        powers = (own.power for x, own in self.workspace.amplitudes.items() if x in names.args)
        if not all(self.is_exact(power[0]) for power in powers if power):
            return False
        return not names.has(*self.implicit)

    def proposed(self, number: Number, constants: Constants) -> acb:
        """What the engine takes the number to be. Nothing rests on it."""

        def value(name: sympy.Symbol) -> arb:
            power = self.workspace.amplitudes[name].power
            return self.field.sample.ball(power[0]) ** power[1] if power else constants[name]

        def real(part: Number) -> arb:
            if not isinstance(part := self.field.inexact(part), Inexact):
                return arb(part)
            names, terms = self.field.symbols, part.parts.items()
            return sum(math.prod((value(names[k]) for k in m), start=c) for m, c in terms)

        return acb(*map(real, real_and_imaginary(number)))

    def _terms(self, polynomial: fmpq_mpoly) -> BallPolynomial:
        terms = []
        for exponents, coefficient in polynomial.terms():
            value, names = acb(coefficient), []
            for name, count in zip(self.field.symbols, exponents, strict=False):
                amplitude = self.workspace.amplitudes.get(name) if count else None
                if amplitude and amplitude.group:
                    names += [name] * int(count)
                elif count:
                    value *= self._value(name) ** int(count)
            terms.append((value, tuple(names)))
        return terms

    def _value(self, name: sympy.Expr) -> arb:
        if name not in self._values:
            if (amplitude := self.workspace.amplitudes.get(name)) and amplitude.power:
                self._values[name] = self.ball(amplitude.power[0]).real ** amplitude.power[1]
            elif name.is_number:
                self._values[name] = enclose(name, bits=BITS).real
            else:
                raise NoBound(f"the series holds {plain(name)}, which has no exact value")
        return self._values[name]

    def _root(self, place: int) -> arb:
        if place not in self._roots:
            tower = self.field.tower
            equation = tower.roots[place].equation
            if tower.roots[place].ball is None:
                self._roots[place] = (-self.ball(equation[0]).real).root(len(equation) - 1)
            elif not self.field._variables(equation):
                self._roots[place] = tower.ball(tower.generator(place), BITS)
            else:
                raise NoBound("a root with no radical depends on a transcendental number")
        return self._roots[place]


def in_digits(number: Number) -> Number:
    """As the engine has it, for print."""
    parts = real_and_imaginary(number)
    return gaussian(*(x.sample.number(x.parts) if isinstance(x, Enclosed) else x for x in parts))


def value_of(polynomial: BallPolynomial, constants: Constants) -> acb:
    terms = (math.prod((constants[x] for x in names), start=c) for c, names in polynomial)
    return sum(terms, acb(0))


def slope_of(polynomial: BallPolynomial, name: sympy.Symbol) -> BallPolynomial:
    return [
        (c, names[:k] + names[k + 1 :])
        for c, names in polynomial
        for k, other in enumerate(names)
        if other == name
    ]


def greatest(values: Iterable[arb]) -> arb:
    """An upper bound of all, and of 0. It is not finite if one of them is not."""
    found = arb(0)
    for value in values:
        found = found.max(value)
    return found.upper() if found.is_finite() else arb("nan")


def outwards(ball: arb, digits: int) -> Ends:
    low, high = ball.lower(), ball.upper()
    return (
        decimal(low, digits, up=low < 0, down=low > 0),
        decimal(high, digits, up=high > 0, down=high < 0),
    )


def known_digits(ball: arb, most: int) -> int:
    """Those that its ends share, and two more."""
    if ball.is_exact():
        return most
    return max(min(math.ceil(log_ratio(ball, ball.rad()) / math.log(10)) + 1, most), 2)


def _fixed(polynomial: BallPolynomial) -> acb:
    if any(names for _, names in polynomial):
        raise NoBound("a rate, a root or a divisor depends on a free constant")
    return value_of(polynomial, {})
