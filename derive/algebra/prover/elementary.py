"""Exponentials, logarithms and powers as elements of a ring, on their principal branches.

A power b^e is exp(e log b). The field keeps a basis of exponents that are independent over the
rationals, so exp(2x + y) is a monomial in exp(x) and exp(y), and exp(x/2) is a root of exp(x).
A logarithm is split only over factors of known sign: log(2 x^2 y), with x > 0, becomes
log 2 + 2 log x + log y, while log(x y) stays whole if neither sign is known. That one restraint is
what respects the branch cuts. The basis is that of Risch's structure theorem. An identity is missed
where it needs a sign that SymPy's assumptions do not give.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import product
from operator import add, mul
from typing import TypeVar, cast

import flint
import sympy

from derive.algebra.prover.ball_values import NotEvaluable, enclose
from derive.algebra.prover.ring import Element, Ring, Stuck, coordinates

_LOW_HEIGHT = 36
_Member = TypeVar("_Member")

Rule = Callable[["FunctionField", sympy.Function], Element]


@dataclass
class _Exponential:
    """exp(exponent) = value, which stands for base**power."""

    exponent: Element
    value: Element
    base: sympy.Expr
    power: sympy.Expr
    principal: bool  # log(value) is the exponent itself


class FunctionField:
    """Call it on an expression for its element. `rules` say what to do with each function."""

    def __init__(self, size: int, rules: Mapping[type, Rule], thorough: bool) -> None:
        self.ring = Ring(size)
        self.thorough = thorough  # whether to use the relations that swell the polynomials
        self.rules = rules
        self._families: dict[type, list[object]] = {}
        self.distant: list[tuple[Element, Element]] = []  # exponents, and their exponentials
        self._elements: dict[sympy.Expr, Element] = {}
        self._integrals: dict[sympy.Expr, Element] = {}
        self._exponentials: list[_Exponential] = []
        self._logarithms: list[tuple[Element, Element]] = []
        self._opaque: list[tuple[type, list[Element], Element]] = []

    def __call__(self, expr: sympy.Expr | int) -> Element:
        if isinstance(expr, int):
            return self.ring.number(expr)
        if expr not in self._elements:
            self._elements[expr] = self._convert(expr)
        return self._elements[expr]

    def _convert(self, expr: sympy.Expr) -> Element:
        if expr.is_Rational:
            return self.ring.number(expr.p, expr.q)
        if expr.is_Add or expr.is_Mul:
            return reduce(add if expr.is_Add else mul, map(self, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            return self(expr.base) ** int(expr.exp)
        if expr.is_Pow or isinstance(expr, sympy.exp):
            return self._power(expr.base, expr.exp)
        if expr is sympy.E:
            return self._power(expr, sympy.S.One)
        if expr is sympy.I:
            return self._imaginary_unit()
        if expr.is_Number or expr is sympy.zoo:
            raise Stuck(f"it holds {expr}, which is not an exact finite number")
        if isinstance(expr, sympy.log):
            parts = self._split_logarithm(expr.args[0])
            return reduce(add, (log * self(times) for _, log, times in parts), self(0))
        if rule := self.rules.get(type(expr)):
            return rule(self, expr)
        if expr.is_Symbol and expr.is_integer:
            return self._integer(expr)
        return self.opaque(expr)

    def opaque(self, expr: sympy.Expr) -> Element:
        """A generator, shared by the calls of one function on equal arguments."""
        if isinstance(expr, sympy.Integral):  # whatever its bound variables are called
            if (key := expr.as_dummy()) not in self._integrals:
                self._integrals[key] = self.ring.generator(expr)
            return self._integrals[key]
        if not (expr.is_Function and all(isinstance(arg, sympy.Expr) for arg in expr.args)):
            return self.ring.generator(expr)
        arguments = [self(arg) for arg in expr.args]
        for function, others, value in self._opaque:
            alike = function == expr.func and len(others) == len(arguments)
            if alike and all(map(Element.equals, others, arguments)):
                return value
        self._opaque.append((expr.func, arguments, self.ring.generator(expr)))
        return self._opaque[-1][2]

    def met(self, kind: type[_Member]) -> list[_Member]:
        """The rules' own list of what they have met so far of this kind."""
        return cast(list[_Member], self._families.setdefault(kind, []))

    def sign(self, expr: sympy.Expr) -> int | None:
        """1 if it is never negative, -1 if never positive, else None."""
        return _sign(self(expr).expression())

    def _imaginary_unit(self) -> Element:
        half_pi = self(sympy.pi / 2)
        i = self.ring.root(self(-1), 2, sympy.I)
        self._exponentials.append(_Exponential(i * half_pi, i, sympy.I, sympy.S.One, True))
        return i

    def _integer(self, n: sympy.Symbol) -> Element:
        value, minus_one = self.ring.generator(n), sympy.S.NegativeOne
        exponent = self(sympy.I * sympy.pi) * value
        parity = self.ring.root(self(1), 2, minus_one**n)
        self._exponentials.append(_Exponential(exponent, parity, minus_one, n, False))
        return value

    def _power(self, base: sympy.Expr, power: sympy.Expr) -> Element:
        if (whole := self(power).as_integer()) is not None and base is not sympy.E:
            return self(base) ** whole
        if base is sympy.E:
            parts = [(base, self(1), sympy.S.One)]
        elif self(base).is_zero:
            return self(0) if power.is_positive else self.ring.generator(base**power)
        else:
            parts = self._split_logarithm(base)
        value = self(1)
        for factor, log, times in parts:
            for term in sympy.Add.make_args(power * times):
                value *= self._exponential(log * self(term), factor, term)
        return value

    def _exponential(self, exponent: Element, base: sympy.Expr, power: sympy.Expr) -> Element:
        if exponent.is_zero:
            return self(1)
        if sympy.I in self._elements:
            turn = (exponent / self(sympy.I * sympy.pi)).as_rational()
            if turn is not None and 12 % turn.q == 0:
                return self(sympy.cos(sympy.pi * turn) + sympy.I * sympy.sin(sympy.pi * turn))
        multiples = coordinates(exponent, [known.exponent for known in self._exponentials])
        if multiples is None:
            real = bool(base.is_positive and power.is_real)
            value = self.ring.generator(base**power)
            self._exponentials.append(_Exponential(exponent, value, base, power, real))
            if real:
                self._logarithms.append((value, exponent))
            return value
        if not self.thorough and _height(multiples) > _LOW_HEIGHT:
            return self._distant_exponential(exponent, multiples, base**power)
        return self._monomial(multiples)

    def _distant_exponential(
        self, exponent: Element, multiples: list[sympy.Rational], meaning: sympy.Expr
    ) -> Element:
        """exp(0.4999 t) beside exp(t) would need a root of degree 10,000. Forget that relation."""
        basis = [each.exponent for each in self._exponentials]
        known = ((coordinates(e, basis), value) for e, value in self.distant)
        others = [(v, value) for v, value in known if v and any(map(mul, v, multiples))][-3:]
        for counts in product((0, 1, -1, 2, -2), repeat=len(others)):
            rest = multiples
            for count, (vector, _) in zip(counts, others, strict=True):
                rest = [m - count * v for m, v in zip(rest, vector, strict=True)]
            if _height(rest) <= _LOW_HEIGHT:
                powers = (value**count for count, (_, value) in zip(counts, others, strict=True))
                return reduce(mul, powers, self._monomial(rest))
        self.distant.append((exponent, self.ring.generator(meaning)))
        return self.distant[-1][1]

    def _monomial(self, multiples: list[sympy.Rational]) -> Element:
        value = self(1)
        for known, multiple in zip(self._exponentials, multiples, strict=True):
            if multiple.q > 1:
                known.exponent /= multiple.q
                known.power /= multiple.q
                known.value = self.ring.root(known.value, multiple.q, known.base**known.power)
                if known.principal:
                    self._logarithms.append((known.value, known.exponent))
            value *= known.value**multiple.p
        return value

    def _split_logarithm(self, expr: sympy.Expr) -> list[tuple[sympy.Expr, Element, sympy.Expr]]:
        """Triples (b, log b, m) such that log(expr) is the sum of m log b."""
        ring = self.ring
        if self(expr).is_zero:
            raise Stuck("it takes the logarithm of zero")
        content, factors = self(expr).reduced().factors()
        rest = self(1 if content > 0 else -1)
        parts = [(self(p), sympy.Integer(m)) for p, m in _prime_factors(abs(content))]
        for polynomial, multiplicity in factors:
            factor, meaning = Element(ring, polynomial, ring.one), ring.polynomial(polynomial)
            if sign := _sign(meaning):
                parts.append((factor * sign, sympy.Integer(multiplicity)))
                rest *= sign ** abs(multiplicity)
            elif multiplicity % 2 == 0 and meaning.is_real:
                parts.append((factor**2, sympy.Integer(multiplicity // 2)))
            else:
                rest *= factor**multiplicity
        if rest.as_integer() != 1:
            parts.append((rest, sympy.S.One))
        return [(part.expression(), self._logarithm(part), times) for part, times in parts]

    def _logarithm(self, argument: Element) -> Element:
        meaning = argument.expression()
        if meaning in (-1, sympy.I, -sympy.I):
            return self(sympy.log(meaning))
        for other, logarithm in self._logarithms:
            if other.equals(argument):
                return logarithm
        logarithm = self.ring.generator(sympy.log(meaning))
        self._logarithms.append((argument, logarithm))
        self._exponentials.append(_Exponential(logarithm, argument, meaning, sympy.S.One, True))
        return logarithm


def _height(multiples: list[sympy.Rational]) -> int:
    """Large for an unwieldy fraction. A whole power is cheap until it is very high."""
    return max((max(abs(m.p) // 8, m.q) for m in multiples), default=0)


def _prime_factors(number: sympy.Rational) -> list[tuple[int, int]]:
    """Small primes are split off; a large cofactor may stay whole."""
    return [
        (int(prime), side * int(multiplicity))
        for whole, side in ((number.p, 1), (number.q, -1))
        for prime, multiplicity in flint.fmpz(whole).factor_smooth(20, proved=0)
    ]


def _sign(expr: sympy.Expr) -> int | None:
    if not expr.free_symbols:
        try:
            ball = enclose(expr)
        except NotEvaluable:
            return None
        if not (ball.imag.is_zero() or expr.is_real):
            return None
        return 1 if ball.real > 0 else -1 if ball.real < 0 else None
    if expr.is_nonnegative or expr.is_nonpositive:
        return 1 if expr.is_nonnegative else -1
    x, *others = expr.free_symbols
    if others or not x.is_real or (polynomial := expr.as_poly(x)) is None:
        return None
    exact = polynomial.domain.is_ZZ or polynomial.domain.is_QQ
    if exact and not polynomial.count_roots(0 if x.is_nonnegative else None):
        return 1 if polynomial.LC() > 0 else -1
    return None
