"""The engine's exact numbers as polynomials in the free constants, with balls for coefficients."""

import math
from collections.abc import Iterable, Mapping

import sympy
from flint import acb, arb, fmpq, fmpq_mpoly

from derive.algebra.algebraic.arithmetic import Number, Ratio, parts_of, real_and_imaginary
from derive.algebra.algebraic.inexact import Inexact
from derive.algebra.algebraic.tower import powers
from derive.algebra.printing import plain
from derive.algebra.prover.ball_values import enclose
from derive.algebra.rounding import decimal
from derive.balance.workspace import Workspace
from derive.errors import NoResult
from derive.numerics.balls import log_ratio, to_fraction

BITS = 1024
MAX_PROOF_DEGREE = 24

Ends = tuple[str, str]
Constants = Mapping[sympy.Symbol, arb]
BallPolynomial = list[tuple[acb, tuple[sympy.Symbol, ...]]]  # coefficients, and their factors


class NoBound(NoResult):
    """If it `is_final`, a longer series would not help."""

    def __init__(self, reason: str, is_final: bool = False) -> None:
        super().__init__(f"no bound was proved: {reason}")
        self.is_final = is_final


class NotExact(NoBound):
    def __init__(self) -> None:
        super().__init__(
            "the proof needs exact coefficients, and some are known by their digits alone: they "
            f"have no formula, or a degree past the limit of {MAX_PROOF_DEGREE}"
        )


class ExactBalls:
    """The field takes its signs at a sample point, which no proof may rest on. This does not."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.field = workspace, workspace.field
        self._roots: dict[int, arb] = {}
        self._values: dict[sympy.Expr, arb] = {}

    def polynomial(self, number: Number) -> BallPolynomial:
        found: dict[tuple[sympy.Symbol, ...], acb] = {}
        for part, unit in zip(real_and_imaginary(number), (acb(1), acb(0, 1)), strict=True):
            for monomial, value in parts_of(require_exact(part)).items():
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


def is_exact(number: Number) -> bool:
    return not any(isinstance(part, Inexact) for part in real_and_imaginary(number))


def require_exact(number: Number) -> Number:
    if not is_exact(number):
        raise NotExact
    return number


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
    middle, radius = to_fraction(ball), to_fraction(ball.rad())
    low, high = middle - radius, middle + radius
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
