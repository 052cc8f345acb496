"""The engine's numbers as SymPy expressions: written out, or with an abbreviation for each root."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from itertools import count
from math import prod

import sympy
from flint import arb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from derive.algebra.algebraic.arithmetic import Number, Polynomial, Ratio, parts_of
from derive.algebra.algebraic.inexact import Inexact
from derive.algebra.algebraic.tower import PRECISIONS, Tower, powers
from derive.algebra.symbols import fresh
from derive.errors import NoResult
from derive.runtime.precision import working_precision

MAX_ROOT_DEGREE = 200
_SHORT_NUMERATOR, _SHORT_DENOMINATOR = 3, 10_000
_Powers = dict[sympy.Expr, Fraction]


class Writer:
    """What has no formula gets a name: `decimals` has the balls, and `root_names` the roots."""

    def __init__(self, tower: Tower, symbols: list[sympy.Expr]) -> None:
        self.tower, self.symbols = tower, symbols
        self.decimals: dict[sympy.Symbol, arb] = {}
        self.root_names: dict[int, sympy.Symbol] = {}
        self._roots: dict[int, _Powers] = {}
        self._monomials: dict[int, sympy.Expr] = {}

    def value(self, number: Number) -> sympy.Expr:
        for place in self.roots_in([number]):  # in order, which keeps the recursion shallow
            self._root_powers(place)
        return self._written(number, self._monomial)

    def abbreviated(self, number: Number, names: Mapping[int, sympy.Expr]) -> sympy.Expr:
        """The number with names[k] in the place of the tower's root k."""
        return self._written(number, lambda m: sympy.Mul(*(names[k] ** e for k, e in powers(m))))

    def radicand(self, place: int, written: Callable[[Number], sympy.Expr]) -> sympy.Expr:
        """What is under a radical; for a symbolic quadratic, with its square left standing."""
        root = self.tower.roots[place]
        if not isinstance(root.centre, Ratio):
            return written(-root.equation[0])
        return written(root.centre) ** 2 + written(-root.equation[0] - root.centre**2)

    def roots_in(self, numbers: Iterable[Number]) -> list[int]:
        """The roots that some numbers need, those in the roots' own equations included."""

        def held(many: Iterable[Number]) -> set[int]:
            monomials = {monomial for number in many for monomial in parts_of(number)}
            return {place for monomial in monomials for place, _ in powers(monomial)}

        places = held(numbers)
        for place in range(max(places, default=-1), -1, -1):
            if place in places:
                places |= held(self.tower.roots[place].equation)
        return sorted(places)

    def _written(self, number: Number, monomial: Callable[[int], sympy.Expr]) -> sympy.Expr:
        if isinstance(number, fmpq):
            return _rational(number)
        if isinstance(number, Inexact):
            terms = number.parts.items()
            return sympy.Add(
                *(sympy.Mul(self.decimal(c), *(self.symbols[k] for k in m)) for m, c in terms)
            )
        parts = parts_of(number).items()
        return sympy.Add(*(self._scalar(value) * monomial(m) for m, value in parts))

    def decimal(self, ball: arb, stem: str = "K") -> sympy.Expr:
        """The name of a number that is known by its digits alone."""
        mantissa, exponent = map(int, ball.mid().man_exp())
        if abs(exponent + mantissa.bit_length()) < 64:  # a short fraction that hundreds of bits fit
            near = (mantissa * Fraction(2) ** exponent).limit_denominator(_SHORT_DENOMINATOR)
            with working_precision(2 * mantissa.bit_length() + 64):
                if (ball * near.denominator).contains(near.numerator):
                    return sympy.Rational(near.numerator, near.denominator)
        for name, known in self.decimals.items():
            if known.overlaps(ball) or known.overlaps(ball.neg(exact=True)):
                return name if known.overlaps(ball) else -name
        name = self.new_name(stem)
        self.decimals[name] = ball
        return name

    def new_name(self, stem: str) -> sympy.Symbol:
        taken = [*self.decimals, *self.root_names.values(), *self.symbols]
        names = {name for value in taken for name in value.free_symbols}
        options = (f"{stem}_{k}" for k in count(1))
        return sympy.Symbol(next(name for name in options if fresh(name, names) == name), real=True)

    def _scalar(self, value: Number) -> sympy.Expr:
        if not isinstance(value, Ratio):
            return _rational(value)
        if len(value.bottom) == 1 and len(value.top) > _SHORT_NUMERATOR:
            # Many small fractions break over lines better than one large one.
            return self._polynomial(value.top, value.bottom.monoms()[0])
        constant, factors = self._factored(value)
        return sympy.Mul(_rational(constant), *(base**power for base, power in factors.items()))

    def _factored(self, value: Ratio) -> tuple[fmpq, dict[sympy.Expr, int]]:
        (top, above), (bottom, below) = value.top.factor(), value.bottom.factor()
        factors = {self._polynomial(factor): int(power) for factor, power in above}
        return top / bottom, factors | {self._polynomial(f): -int(power) for f, power in below}

    def _polynomial(
        self, polynomial: fmpq_mpoly, divisor: Iterable[int] | None = None
    ) -> sympy.Expr:
        """The polynomial, divided by a monomial with the exponents `divisor`."""
        below = list(map(int, divisor or [0] * len(self.symbols)))

        def product(exponents: Iterable[int]) -> list[sympy.Expr]:
            triples = zip(self.symbols, map(int, exponents), below, strict=False)
            return [name ** (up - down) for name, up, down in triples if up != down]

        return sympy.Add(*(sympy.Mul(_rational(c), *product(m)) for m, c in polynomial.terms()))

    def _monomial(self, monomial: int) -> sympy.Expr:
        if monomial not in self._monomials:
            factors = self._monomial_powers(monomial).items()
            self._monomials[monomial] = sympy.Mul(*(b ** sympy.Rational(e) for b, e in factors))
        return self._monomials[monomial]

    def _monomial_powers(self, monomial: int) -> _Powers:
        total: _Powers = {}
        for place, exponent in powers(monomial):
            for base, power in self._root_powers(place).items():
                total[base] = total.get(base, 0) + exponent * power
        return total

    def _root_powers(self, place: int) -> _Powers:
        """A root as a product of powers, where possible of primes and of parameters."""
        if place not in self._roots:
            root = self.tower.roots[place]
            if root.ball is not None:
                self._roots[place] = {self._numbered_root(place): Fraction(1)}
            elif isinstance(root.centre, Ratio):
                self._roots[place] = {self.radicand(place, self.value): Fraction(1, 2)}
            else:
                factors = self._positive_factors(-root.equation[0]).items()
                self._roots[place] = {b: Fraction(e, len(root.equation) - 1) for b, e in factors}
        return self._roots[place]

    def _positive_factors(self, number: Number) -> Mapping[sympy.Expr, Fraction | int]:
        (monomial, value), *others = parts_of(number).items()
        constant: fmpq
        constant, factors = self._factored(value) if isinstance(value, Ratio) else (value, {})
        inner = self._monomial_powers(monomial)
        if others or constant < 0 or not all(base.is_positive for base in [*factors, *inner]):
            return {self.value(number): 1}
        total: _Powers = {}
        for part in (factors, inner, sympy.factorrat(_rational(constant), limit=2**15)):
            for base, power in part.items():
                total[sympy.S(base)] = total.get(sympy.S(base), 0) + Fraction(power)
        return total

    def _numbered_root(self, place: int) -> sympy.Expr:
        """A root that is no radical: the k-th real root of a rational polynomial, or a name."""
        below = [place, *self.roots_in(self.tower.roots[place].equation)]
        equations = [self.tower.roots[k].equation for k in below]
        values = [v for each in equations for c in each for v in parts_of(c).values()]
        degree = prod(len(equation) - 1 for equation in equations)
        if degree > MAX_ROOT_DEGREE or any(isinstance(value, Ratio) for value in values):
            return self.root_names.setdefault(place, self.new_name("R"))
        for bits in PRECISIONS:
            ball = self.tower.ball(self.tower.generator(place), bits)
            found = []
            for factor, _ in self._norm(place).factor()[1]:
                with working_precision(bits):
                    real = [z.real for z, _ in factor.complex_roots() if z.imag.is_zero()]
                real.sort(key=lambda root: root.mid())
                found += [(factor, k) for k, root in enumerate(real) if root.overlaps(ball)]
            if len(found) == 1:
                [(factor, k)] = found
                coefficients = [_rational(c) for c in reversed(factor.coeffs())]
                return sympy.rootof(sympy.Poly(coefficients, sympy.Symbol("x")), k, radicals=False)
        raise NoResult("could not separate the roots of a leading balance")

    def _norm(self, place: int) -> fmpq_poly:
        """A rational polynomial with this root: resultants remove the earlier roots in turn."""
        ring = fmpq_mpoly_ctx.get(("r", place + 1), "lex")

        def written(equation: Polynomial, unknown: int) -> fmpq_mpoly:
            return sum(
                value
                * ring.gen(unknown) ** k
                * sympy.prod([ring.gen(i) ** e for i, e in powers(m)], 1)
                for k, coefficient in enumerate(equation)
                for m, value in parts_of(coefficient).items()
            )

        norm = written(self.tower.roots[place].equation, place)
        for lower in reversed(self.roots_in(self.tower.roots[place].equation)):
            equation = self.tower.roots[lower].equation
            if norm.degrees()[lower] == 0:
                continue
            norm = norm.resultant(written(equation, lower), lower)
        coefficients = {exponents[place]: value for exponents, value in norm.terms()}
        return fmpq_poly([coefficients.get(k, 0) for k in range(max(coefficients) + 1)])


def _rational(value: fmpq) -> sympy.Rational:
    return sympy.Rational.from_coprime_ints(int(value.p), int(value.q))
