"""The numbers of one problem: its parameters, what is assumed of them, and the roots found so far.

A `NumberField` reads SymPy constants, proves signs, and finds the real roots of polynomials.
It fails on a transcendental constant, on a sign that the assumptions leave open, and on a factor of
degree 3 or more with symbolic coefficients, unless that is a pure power.
"""

import math
import random
from collections.abc import Callable, Sequence

import sympy
from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly

from derive.algebra import signs
from derive.algebra.algebraic.arithmetic import (
    ONE,
    ZERO,
    Algebraic,
    Number,
    Polynomial,
    Ratio,
    common_factor,
    derivative,
    divided,
    monic,
    parts_of,
    ratio,
)
from derive.algebra.algebraic.radicals import Writer
from derive.algebra.algebraic.tower import PRECISIONS, Root, Tower, real_balls
from derive.algebra.printing import plain
from derive.errors import InputError, NoResult
from derive.runtime.precision import working_precision

Sign = Callable[[Number], int]
_SAMPLE_TRIES = 3000


class OpenSign(NoResult):
    """The answer depends on a sign that the assumptions leave open."""

    def __init__(self, value: sympy.Expr, role: str = "") -> None:
        value = value.as_content_primitive()[1]
        self.value = value = -value if (-value).is_Symbol else value
        terms = sympy.Add.make_args(sympy.numer(sympy.together(value)).expand())
        gains = sympy.Add(*(term for term in terms if not term.could_extract_minus_sign()))
        losses = gains - sympy.Add(*terms)
        left, right = map(plain, (gains, losses) if gains != 0 else (losses, gains))
        super().__init__(
            f"the answer depends on the sign of {plain(value)}{role}; "
            f'state it, as in --assume "{left} > {right}" (or with < or =)'
        )


class NumberField:
    def __init__(self, symbols: Sequence[sympy.Symbol], given: Sequence[sympy.Expr] = ()) -> None:
        """`given` are rational functions of the `symbols` that are assumed positive."""
        self.symbols, self.given = list(symbols), list(given)
        # The last variable is the unknown of polynomials that are being factored.
        self.ring = fmpq_mpoly_ctx.get(("p", len(symbols) + 1), "lex")
        self.tower = Tower([*self._sample(), ZERO])
        self.writer = Writer(self.tower, self.symbols)

    def _sample(self) -> list[fmpq]:
        """A point in general position at which all that is assumed holds."""
        generator = random.Random(0)

        def drawn(spread: float) -> sympy.Rational:
            return sympy.Rational(int(2 ** generator.uniform(40 - spread, 40 + spread)), 3**25)

        point = {name: drawn(1) for name in self.symbols}
        for attempt in range(_SAMPLE_TRIES):
            broken = [fact for fact in self.given if not fact.xreplace(point) > 0]
            if not broken:
                return [fmpq(point[name].p, point[name].q) for name in self.symbols]
            for name in sorted(set().union(*(fact.free_symbols for fact in broken)), key=str):
                side = 1 if name.is_positive else generator.choice([1, -1])
                point[name] = side * drawn(1 + attempt % 30)
        facts = ", ".join(f"{plain(fact)} > 0" for fact in self.given)
        raise InputError(f"found no positive values for which {facts}")

    def read(self, value: sympy.Expr) -> Number:
        if value.is_Rational:
            return fmpq(value.p, value.q)
        if value in self.symbols:
            return Ratio(self.ring.gen(self.symbols.index(value)), self.ring.constant(1))
        if value.is_Add:
            return sum(map(self.read, value.args), ZERO)
        if value.is_Mul:
            # SymPy writes sqrt(a b) as two roots, and one is enough.
            by_degree: dict[int, Number] = {}
            for factor in value.args:
                base, power = factor.as_base_exp()
                if not (power.is_Rational and base.is_positive):
                    base, power = factor, sympy.S.One
                raised = self.read(base) ** int(power.p)
                by_degree[power.q] = by_degree.get(power.q, ONE) * raised
            return math.prod(self.radical(number, degree) for degree, number in by_degree.items())
        if value.is_Pow and value.exp.is_Rational:
            return self.radical(self.read(value.base), value.exp.q) ** int(value.exp.p)
        raise NoResult(
            f"cannot compute exactly with {plain(value)}; put a name in its place, "
            "and its value into the result"
        )

    def symbols_in(self, numbers: Sequence[Number]) -> set[sympy.Symbol]:
        """The parameters and constants that some numbers depend on."""
        roots = self.writer.roots_in(numbers)
        equations = [value for place in roots for value in self.tower.roots[place].equation]
        return {
            name
            for number in [*numbers, *equations]
            for value in parts_of(number).values()
            if isinstance(value, Ratio)
            for name, *degrees in zip(
                self.symbols, value.top.degrees(), value.bottom.degrees(), strict=False
            )
            if any(degrees)
        }

    def is_numeric(self, number: Number) -> bool:
        return not self.symbols_in([number])

    def sign(self, number: Number) -> int:
        """The sign wherever the assumptions hold. Raises OpenSign if it cannot be proved."""
        known = self.proved_sign(number)
        if known is None:
            raise OpenSign(self.writer.value(number))
        return known

    def proved_sign(self, number: Number) -> int | None:
        if not number or self.is_numeric(number):
            return self.tower.sign_at_sample(number)
        if isinstance(number, Ratio):
            return signs.sign(self.writer.value(number), self.given)
        place, polynomial = self.tower.split(number)
        root = self.tower.roots[place]
        root_sign = self.tower.sign_at_sample(self.tower.generator(place))
        found = [self.proved_sign(value * root_sign**k) for k, value in enumerate(polynomial)]
        if len(alike := set(found) - {0}) == 1 and None not in alike:
            return alike.pop()
        if root.ball is None and len(root.equation) == 3 and len(polynomial) == 2:
            # p + q sqrt(a) has the sign of the part with the larger square.
            larger = self.proved_sign(polynomial[0] ** 2 + polynomial[1] ** 2 * root.equation[0])
            return None if not larger else found[larger < 0]
        return None

    def radical(self, number: Number, degree: int) -> Number:
        """The positive root of a positive number."""
        if degree == 1:
            return number
        if self.sign(number) < 0:
            raise NoResult(f"a root of the negative number {plain(self.writer.value(number))}")
        roots = self.real_roots([-number, *[ZERO] * (degree - 1), ONE], self.sign)
        return next(root for root in roots if self.sign(root) > 0)

    def real_roots(self, polynomial: Polynomial, sign: Sign) -> list[Number]:
        """The distinct real roots other than 0, with signs decided by `sign`."""
        lowest = next(k for k, value in enumerate(polynomial) if value)
        factors = self._factors(monic(polynomial[lowest:]))
        return [root for factor in factors for root in self._factor_roots(factor, sign)]

    def _factors(self, polynomial: Polynomial) -> list[Polynomial]:
        """Monic square-free factors; irreducible ones where the coefficients hold no root."""
        if len(polynomial) <= 2:
            return [polynomial] * (len(polynomial) - 1)
        if any(isinstance(value, Algebraic) for value in polynomial):
            if len(polynomial) == 3 or not any(polynomial[1:-1]):
                return [polynomial]
            return [divided(polynomial, common_factor(polynomial, derivative(polynomial)))[0]]
        if not any(isinstance(value, Ratio) for value in polynomial):
            return [monic(factor.coeffs()) for factor, _ in fmpq_poly(polynomial).factor()[1]]
        unknown, one = len(self.symbols), self.ring.constant(1)
        generator = Ratio(self.ring.gen(unknown), one)
        whole = sum((value * generator**k for k, value in enumerate(polynomial)), ZERO)
        assert isinstance(whole, Ratio)
        factors = []
        for factor, _ in whole.top.factor()[1]:
            rows: list[dict[tuple[int, ...], fmpq]] = [
                {} for _ in range(factor.degrees()[unknown] + 1)
            ]
            for (*exponents, k), value in factor.terms():
                rows[k][*exponents, 0] = value
            factors.append(monic([ratio(self.ring.from_dict(row), one) for row in rows]))
        return [factor for factor in factors if len(factor) > 1]

    def _factor_roots(self, factor: Polynomial, sign: Sign) -> list[Number]:
        degree = len(factor) - 1
        if degree == 1:
            return [-factor[0]]
        if not any(factor[1:-1]):
            side = sign(-factor[0])
            if degree % 2 == 0 and side < 0:
                return []
            size = self._adjoined([factor[0] * side, *factor[1:]])
            return [size * side] if degree % 2 else [size, -size]
        if degree == 2:
            centre = -factor[1] / 2
            if not (spread := centre * centre - factor[0]):
                return [centre]
            if sign(spread) < 0:
                return []
            if len(halves := self._factors([-spread, ZERO, ONE])) == 2:
                return [centre - half[0] for half in halves]
            size = self._adjoined([-spread, ZERO, ONE], centre)
            return [centre + size, centre - size]
        if not all(map(self.is_numeric, factor)):
            raise NoResult(
                f"a leading term is a root of an equation of degree {degree} with symbolic "
                "coefficients; give the parameters numbers"
            )
        for bits in PRECISIONS[1:]:
            with working_precision(bits):
                balls = real_balls([self.tower.ball(value, bits) for value in factor], bits)
            if balls is not None:
                return [self.tower.adjoined(Root(factor, ball)) for ball in balls]
        raise NoResult("could not separate the roots of a leading balance")

    def _adjoined(self, equation: Polynomial, centre: Number = None) -> Number:
        """A positive radical, as a multiple of an earlier one where that is easy to see."""
        new = parts_of(equation[0])
        for place, root in enumerate(self.tower.roots):
            old = parts_of(root.equation[0])
            if root.ball is not None or len(root.equation) != len(equation):
                continue
            if old.keys() != new.keys():
                continue
            scale, *others = (new[monomial] / old[monomial] for monomial in old)
            if any(other - scale for other in others):
                continue
            for factor in self._factors([-scale, *equation[1:]]):
                if len(factor) == 2 and self.proved_sign(factor[0]) == -1:
                    return -factor[0] * self.tower.generator(place)
        return self.tower.adjoined(Root(equation, centre=centre))
