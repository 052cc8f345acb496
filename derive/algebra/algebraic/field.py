"""The numbers of one problem: its parameters, what is assumed of them, and the roots found so far.

A `NumberField` reads SymPy constants, proves signs, and finds the real roots of polynomials.
A transcendental constant, such as log(2), is one more variable, whose value is known. The field
fails on a sign that the assumptions leave open, and on counting the real roots of a factor of
degree 3 or more with symbolic coefficients, unless that is a pure power.
"""

import math
import random
from collections.abc import Callable, Sequence

import sympy
from flint import acb, arb, fmpq, fmpq_mpoly_ctx, fmpq_poly

from derive.algebra import signs
from derive.algebra.algebraic.arithmetic import (
    ONE,
    ZERO,
    Algebraic,
    Gaussian,
    Number,
    Polynomial,
    Ratio,
    common_factor,
    derivative,
    divided,
    monic,
    parts_of,
    ratio,
    real_and_imaginary,
)
from derive.algebra.algebraic.inexact import Inexact, SamplePoint
from derive.algebra.algebraic.radicals import Writer
from derive.algebra.algebraic.tower import PRECISIONS, Root, Tower, real_balls
from derive.algebra.printing import plain
from derive.algebra.prover.ball_values import enclose
from derive.errors import InputError, NoResult
from derive.runtime.precision import working_precision

Sign = Callable[[Number], int]
BITS = 1024  # of an inexact number; half of them are sure
MAX_EXACT_DEGREE = 12  # in a larger field, exact coefficients are too long to read or to compute
_MAX_RADICAL, _MAX_READ_RADICAL = 4, 64  # a higher root is treated as transcendental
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
    def __init__(
        self,
        symbols: Sequence[sympy.Symbol],
        given: Sequence[sympy.Expr] = (),
        spare: int = 4,
        bits: int = BITS,
    ) -> None:
        """`given` are assumed positive. So many `spare` variables can be adjoined later."""
        self.symbols: list[sympy.Expr] = list(symbols)
        self.given = list(given)
        # The last variable is the unknown of polynomials that are being factored.
        self.ring = fmpq_mpoly_ctx.get(("p", len(symbols) + spare + 1), "lex")
        self.tower = Tower([*self._sample(), *[ZERO] * (spare + 1)])
        self.sample = SamplePoint(self.tower, bits)
        self.writer = Writer(self.tower, self.symbols)
        self.known: dict[sympy.Expr, Number] = {}  # values that need no variable of their own
        self.perron_roots: dict[sympy.Symbol, Polynomial] = {}  # variables that are roots
        self._depends: dict[sympy.Expr, set[sympy.Symbol]] = {}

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
        if value in self.known:
            return self.known[value]
        if value in self.symbols:
            return Ratio(self.ring.gen(self.symbols.index(value)), self.ring.constant(1))
        if value.is_Add:
            return sum(map(self.read, value.args), ZERO)
        if value.is_Mul:
            # SymPy writes sqrt(a b) as two roots, and one is enough.
            by_degree: dict[int, Number] = {}
            for factor in value.args:
                base, power = factor.as_base_exp()
                is_radical = power.is_Rational and power.q <= _MAX_READ_RADICAL
                if not (is_radical and base.is_positive) or base is sympy.E:
                    base, power = factor, sympy.S.One
                raised = self.read(base) ** int(power.p)
                by_degree[power.q] = by_degree.get(power.q, ONE) * raised
            return math.prod(self.radical(number, degree) for degree, number in by_degree.items())
        if value.is_Pow and value.exp.is_Rational and value.exp.q <= _MAX_READ_RADICAL:
            return self.radical(self.read(value.base), value.exp.q) ** int(value.exp.p)
        if value.is_Pow:
            return self.power(self.read(value.base), self.read(value.exp))
        if value is sympy.E or isinstance(value, sympy.exp):
            return self.exp(self.read(value.as_base_exp()[1] if value.args else sympy.S.One))
        if isinstance(value, sympy.CRootOf):
            equation = monic([fmpq(c.p, c.q) for c in reversed(value.poly.all_coeffs())])
            roots = sorted(self.real_roots(equation, self.sign), key=self.sample.ball)
            return self.known.setdefault(value, roots[value.index])
        if value.is_Function or value.is_NumberSymbol:
            ball = enclose(value, self.point, self.sample.bits)
            if ball.is_finite() and ball.imag.contains(0):
                return self.variable(value, ball.real)
        raise NoResult(
            f"cannot compute exactly with {plain(value)}; put a name in its place, "
            "and its value into the result"
        )

    @property
    def point(self) -> dict[sympy.Symbol, acb]:
        """The value of each name at the sample point."""
        names = (name for name in self.symbols if name.is_Symbol)
        return {name: self.complex_ball(self.read(name)) for name in names}

    def variable(
        self,
        meaning: sympy.Expr,
        value: arb | None = None,
        depends: set[sympy.Symbol] | None = None,
    ) -> Number:
        """The variable that stands for `meaning`: a free constant, unless it has a `value`.

        That is its value at the sample point. It `depends` on parameters, by default its own.
        """
        if meaning not in self.symbols:
            place = len(self.symbols)
            if place == self.ring.nvars() - 1:
                raise NoResult("there are too many transcendental constants; use names for some")
            self.symbols.append(meaning)
            self.tower.sample[place] = fmpq(3**place % 1009 + 500, 2003)
            if value is not None:
                self._depends[meaning] = self._free(meaning) if depends is None else depends
                self.sample.fix(place, value, is_numeric=not self._depends[meaning])
        return self.read(meaning)

    def _free(self, meaning: sympy.Expr) -> set[sympy.Symbol]:
        names = meaning.free_symbols & set(self.symbols)
        return set().union(*(self._depends.get(name, {name}) for name in names))

    def exp(self, number: Number) -> Number:
        if not number:
            return ONE
        with working_precision(self.sample.bits):
            value = self.sample.ball(number).exp()
        if isinstance(number, Inexact):
            return self.sample.inexact(value)
        return self._transcendental(sympy.exp(self.writer.value(number)), value)

    def power(self, base: Number, exponent: Number) -> Number:
        """Of a positive base."""
        if not base - 1:
            return ONE
        if isinstance(exponent, fmpq) and exponent.q == 1:
            return base ** int(exponent)
        with working_precision(self.sample.bits):
            value = self.sample.ball(base) ** self.sample.ball(exponent)
        if isinstance(base, Inexact):
            return self.sample.inexact(value)
        meaning = self.writer.value(base) ** self.writer.value(exponent)
        if (
            isinstance(exponent, fmpq)
            and exponent.q <= _MAX_RADICAL
            and meaning not in self.known
            and self.proved_sign(base) == 1
        ):
            return self.radical(base, int(exponent.q)) ** int(exponent.p)
        return self._transcendental(meaning, value)

    def _transcendental(self, meaning: sympy.Expr, value: arb) -> Number:
        is_read = meaning.is_Rational or meaning in self.known
        return self.read(meaning) if is_read else self.variable(meaning, value)

    def degree(self, numbers: Sequence[Number]) -> int:
        """A bound on the degree of the field that holds these numbers."""
        parts = [part for number in numbers for part in real_and_imaginary(number)]
        roots = self.tower.roots
        return math.prod(len(roots[place].equation) - 1 for place in self.writer.roots_in(parts))

    def is_unwieldy(self, numbers: Sequence[Number]) -> bool:
        """Whether arithmetic with these numbers is better done in balls."""
        parts = [part for number in numbers for part in real_and_imaginary(number)]
        if any(isinstance(part, Inexact) for part in parts):
            return True
        # A transcendental limit swells a formula about as much as a root of degree 4.
        limits = [x for x in self._variables(parts) if x in self._depends and not x.has(sympy.log)]
        size = self.degree(parts) * 4 ** len(limits)
        return size > MAX_EXACT_DEGREE and all(map(self.is_numeric, parts))

    def inexact(self, number: Number) -> Number:
        if isinstance(number, Gaussian):
            return Gaussian(self.inexact(number.real), self.inexact(number.imaginary))
        return number if isinstance(number, fmpq) else self.sample.inexact(number)

    def complex_ball(self, number: Number) -> acb:
        """Its value at the sample point."""
        with working_precision(self.sample.bits):
            return acb(*map(self.sample.ball, real_and_imaginary(number)))

    def symbols_in(self, numbers: Sequence[Number]) -> set[sympy.Symbol]:
        """The parameters and free constants that some numbers depend on."""
        numbers = [part for number in numbers for part in real_and_imaginary(number)]
        inexact = [number for number in numbers if isinstance(number, Inexact)]
        held = {self.symbols[k] for number in inexact for m in number.parts for k in m}
        return held.union(*(self._depends.get(name, {name}) for name in self._variables(numbers)))

    def _variables(self, numbers: Sequence[Number]) -> set[sympy.Expr]:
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

    def sign_at_sample(self, number: Number) -> int:
        """For where a theorem says that the sign is the same for all parameters."""
        if isinstance(number, Inexact):
            return 1 if self.sample.ball(number) > 0 else -1
        return self.tower.sign_at_sample(number)

    def proved_sign(self, number: Number) -> int | None:
        if not number or self.is_numeric(number):
            return self.sign_at_sample(number)
        if isinstance(number, Ratio):
            return signs.sign(self.writer.value(number), self.given)
        if not isinstance(number, Algebraic):
            return None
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

    def radical(self, number: Number, degree: int, sign: Sign | None = None) -> Number:
        """The positive root of a positive number."""
        if degree == 1:
            return number
        sign = sign or self.sign
        if sign(number) < 0:
            raise NoResult(f"a root of the negative number {plain(self.writer.value(number))}")
        roots = self.real_roots([-number, *[ZERO] * (degree - 1), ONE], sign)
        return next(root for root in roots if sign(root) > 0)

    def real_roots(self, polynomial: Polynomial, sign: Sign) -> list[Number]:
        """The distinct real roots other than 0, with signs decided by `sign`."""
        lowest = next(k for k, value in enumerate(polynomial) if value)
        factors = self.factors(monic(polynomial[lowest:]))
        return [root for factor in factors for root in self._factor_roots(factor, sign)]

    def factors(self, polynomial: Polynomial) -> list[Polynomial]:
        """Monic square-free factors; irreducible ones where the coefficients hold no root."""
        if len(polynomial) <= 2:
            return [polynomial] * (len(polynomial) - 1)
        if any(isinstance(value, Algebraic | Inexact) for value in polynomial):
            if len(polynomial) == 3 or not any(polynomial[1:-1]):
                return [polynomial]
            return [divided(polynomial, common_factor(polynomial, derivative(polynomial)))[0]]
        if not any(isinstance(value, Ratio) for value in polynomial):
            return [monic(factor.coeffs()) for factor, _ in fmpq_poly(polynomial).factor()[1]]
        unknown, one = self.ring.nvars() - 1, self.ring.constant(1)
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
        if any(isinstance(value, Inexact) for value in factor):
            if degree == 2 and not factor[1] * factor[1] - 4 * factor[0]:
                return [-factor[1] / 2]
            return [self.sample.inexact(z.real) for z in self.sample.roots(factor) if z.imag == 0]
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
            if len(halves := self.factors([-spread, ZERO, ONE])) == 2:
                return [centre - half[0] for half in halves]
            size = self._adjoined([-spread, ZERO, ONE], centre)
            return [centre + size, centre - size]
        if sign != self.sign_at_sample and not all(map(self.is_numeric, factor)):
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
            for factor in self.factors([-scale, *equation[1:]]):
                if len(factor) == 2 and self.proved_sign(factor[0]) == -1:
                    return -factor[0] * self.tower.generator(place)
        return self.tower.adjoined(Root(equation, centre=centre))
