"""Rational functions of generators, some of which are roots of polynomials in earlier ones.

Each relation has the form g^q = p, with p free of g and of later generators. In the lexicographic
order such relations are a Groebner basis, so a polynomial is zero if its remainder is.
The converse fails where a relation factors, and work past the limits below raises `Stuck`.
"""

import flint
import sympy
from flint import fmpq_mpoly

# FLINT cannot be interrupted, so work that would take it more than a few seconds is refused.
MAX_TERM_PRODUCTS = 20_000_000
MAX_DEGREE = 5_000
MAX_POWER_BITS = 10_000_000


class Stuck(Exception):
    """The reduction cannot go on. The message says why."""


class Singular(Stuck):
    """A division by something that is, or may be, zero on a whole region."""


class RingFull(Exception):
    """More generators are needed than the ring was made with."""


class Ring:
    def __init__(self, size: int) -> None:
        self.context = flint.fmpq_mpoly_ctx.get(("g", size), "lex")
        self.size = size
        self.meanings: dict[int, sympy.Expr] = {}
        self.relations: list[tuple[int, int, fmpq_mpoly]] = []  # (index, q, g^q - p), latest first
        self.one = self.context.constant(1)

    def number(self, numerator: int, denominator: int = 1) -> "Element":
        return Element(self, self.context.constant(flint.fmpq(numerator, denominator)), self.one)

    def generator(self, meaning: sympy.Expr) -> "Element":
        """A new generator, bound by no relation."""
        index = self.size - 1 - len(self.meanings)
        if index < 0:
            raise RingFull
        self.meanings[index] = meaning
        return Element(self, self.context.gen(index), self.one)

    def root(self, radicand: "Element", degree: int, meaning: sympy.Expr) -> "Element":
        """A new element whose power `degree` is `radicand`."""
        radicand = radicand.reduced()
        below = Element(self, radicand.den, self.one)
        scaled = self.generator(meaning * self.polynomial(radicand.den))
        relation = scaled.num**degree - self.product(radicand.num, (below ** (degree - 1)).num)
        self.relations.insert(0, (self.size - len(self.meanings), degree, relation))
        return scaled / below

    def remainder(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        for index, degree, relation in self.relations:
            if polynomial.degrees()[index] >= degree:
                polynomial %= relation
        return polynomial

    def product(self, left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
        return self.remainder(_times(left, right))

    def fraction(self, num: fmpq_mpoly, den: fmpq_mpoly) -> "Element":
        if den.is_zero():
            raise Singular("it divides by zero")
        if not den.is_constant():
            common = _gcd(num, den)
            num, den = num / common, den / common
        lead = den.leading_coefficient()
        return Element(self, num / lead, den / lead)

    def polynomial(self, polynomial: fmpq_mpoly) -> sympy.Expr:
        """What a polynomial in the generators stands for."""
        return sympy.Add(
            *(
                sympy.Mul(
                    _rational(coefficient),
                    *(self.meanings[index] ** int(k) for index, k in enumerate(powers) if k),
                )
                for powers, coefficient in polynomial.terms()
            )
        )


class Element:
    """num/den, with num reduced by the ring's relations.

    Reducing den too would hide its factors, and common denominators would grow without bound.
    """

    __slots__ = ("den", "num", "ring")

    def __init__(self, ring: Ring, num: fmpq_mpoly, den: fmpq_mpoly) -> None:
        self.ring, self.num, self.den = ring, num, den

    def _lift(self, other: "Element | int") -> "Element":
        return self.ring.number(other) if isinstance(other, int) else other

    def __add__(self, other: "Element | int") -> "Element":
        other, times = self._lift(other), self.ring.product
        if self.den == other.den:
            return self.ring.fraction(self.num + other.num, self.den)
        common = _gcd(self.den, other.den)
        mine, theirs = self.den / common, other.den / common
        num = times(self.num, theirs) + times(other.num, mine)
        return self.ring.fraction(num, _times(self.den, theirs))

    def __mul__(self, other: "Element | int") -> "Element":
        other, times = self._lift(other), self.ring.product
        return self.ring.fraction(times(self.num, other.num), _times(self.den, other.den))

    def __neg__(self) -> "Element":
        return Element(self.ring, -self.num, self.den)

    def __sub__(self, other: "Element | int") -> "Element":
        return self + -other

    def __truediv__(self, other: "Element | int") -> "Element":
        return self * self._lift(other) ** -1

    def __pow__(self, power: int) -> "Element":
        if power < 0:
            return self.ring.fraction(self.ring.remainder(self.den), self.num) ** -power
        if power <= 1:
            return self if power else self.ring.number(1)
        height = max((c.height_bits() for c in self.num.coeffs()), default=0)
        if height > 1 and power * height > MAX_POWER_BITS:
            raise Stuck("a power is too large")
        half = (self * self) ** (power // 2)
        return half * self if power % 2 else half

    @property
    def is_zero(self) -> bool:
        return bool(self.num.is_zero())

    def equals(self, other: "Element") -> bool:
        times = self.ring.product
        return bool(times(self.num, other.den) == times(other.num, self.den))

    def as_rational(self) -> sympy.Rational | None:
        if self.is_zero:
            return sympy.S.Zero
        value = self.reduced()
        is_constant = value.num.is_constant() and value.den.is_constant()
        return _rational(value.num.leading_coefficient()) if is_constant else None

    def reduced(self) -> "Element":
        den = self.ring.remainder(self.den)
        return self if den == self.den else self.ring.fraction(self.num, den)

    def as_integer(self) -> int | None:
        value = self.as_rational()
        return int(value) if value is not None and value.is_Integer else None

    def reciprocal(self) -> "Element":
        """1/self, for a rule to divide by. Refuses such as |x| - x, which is zero on a region."""
        norm = self.num
        for index, _, relation in self.ring.relations:
            if norm.degrees()[index] > 0:
                _check_degree(relation)
                norm = self.ring.remainder(norm.resultant(relation, index))
        if norm.is_zero():
            raise Singular("a rule would divide by zero")
        return self**-1

    def rationalised(self) -> "Element":
        """The same value with no square root in the denominator, where that can be done."""
        ring, value = self.ring, self.reduced()
        for index, degree, _ in ring.relations:
            if degree == 2 and value.den.degrees()[index] > 0:
                conjugate = 2 * value.den.subs({index: 0}) - value.den
                if not (den := ring.product(value.den, conjugate)).is_zero():
                    value = ring.fraction(ring.product(value.num, conjugate), den)
        return value

    def factors(self) -> tuple[sympy.Rational, list[tuple[fmpq_mpoly, int]]]:
        """A rational number, and irreducible polynomials with their multiplicities."""
        _check_degree(self.num, self.den)
        (top, above), (bottom, below) = self.num.factor(), self.den.factor()
        signed = [(f, int(m)) for f, m in above] + [(f, -int(m)) for f, m in below]
        return _rational(top / bottom), signed

    def expression(self) -> sympy.Expr:
        """What the element stands for, factored."""
        content, factors = self.factors()
        powers = []
        for factor, multiplicity in factors:
            base = self.ring.polynomial(factor)
            if base.is_Add and _reads_better_negated(base):
                base, content = -base, content * (-1) ** abs(multiplicity)
            powers.append(base**multiplicity)
        return sympy.Mul(content, *powers)


def _rational(value: flint.fmpq) -> sympy.Rational:
    return sympy.Rational(int(value.p), int(value.q))


def coordinates(target: Element, basis: list[Element]) -> list[sympy.Rational] | None:
    """The rational numbers that combine an independent `basis` into `target`, if there are any."""
    ring, columns = target.ring, [*basis, target]
    common = ring.one
    for element in columns:
        common *= element.den / _gcd(common, element.den)
    vectors = [ring.product(element.num, common / element.den).to_dict() for element in columns]
    if not all(vectors[:-1]):  # the denominators together are zero
        return None
    monomials = list(set().union(*vectors))
    matrix, rank = flint.fmpq_mat([[v.get(m, 0) for v in vectors] for m in monomials]).rref()
    found = [sympy.S.Zero] * len(basis)
    for row in range(rank):
        pivot = next(column for column in range(len(columns)) if matrix[row, column] != 0)
        if pivot == len(basis):
            return None
        found[pivot] = _rational(matrix[row, len(basis)])
    return found


def _reads_better_negated(total: sympy.Add) -> bool:
    signs = [term.could_extract_minus_sign() for term in total.args]
    if 2 * sum(signs) != len(signs):
        return 2 * sum(signs) > len(signs)
    return bool(total.could_extract_minus_sign())


def _times(left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
    if len(left) * len(right) > MAX_TERM_PRODUCTS:
        raise Stuck("the expression is too large")
    return left * right


def _gcd(left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
    if min(len(left), len(right)) > 1:
        _check_degree(left, right)
    return left.gcd(right)


def _check_degree(*polynomials: fmpq_mpoly) -> None:
    if any(len(p) > 1 and p.total_degree() > MAX_DEGREE for p in polynomials):
        raise Stuck("a degree is too high")
