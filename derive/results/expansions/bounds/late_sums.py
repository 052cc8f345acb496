"""Functions of late times: a sum of exact terms, and a rest with a bound for all t >= start.

These are Taylor models at infinity. The terms are computed once, so that what cancels does so
exactly. A rest knows its size at once, and its constant when a `Late` says from when.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, reduce

import sympy
from flint import acb, arb, fmpq

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number
from derive.algebra.printing import plain
from derive.balance.summands import MAX_POWER, Summand
from derive.results.expansions.bounds.exact_balls import (
    BallPolynomial,
    Constants,
    Enclosed,
    NoBound,
    value_of,
)
from derive.results.expansions.bounds.monomials import (
    LateMonomial,
    Magnitude,
    MonomialTable,
    supremum,
)
from derive.runtime.precision import working_precision

_ROUGH_BITS = 192


@dataclass(frozen=True)
class Late:
    """All t >= `start`, all `constants` in their balls, and errors of `widths` times a weight."""

    start: arb
    constants: Constants
    widths: Mapping[sympy.Symbol, arb]
    known: dict["Majorant", arb] = field(default_factory=dict, init=False)
    moduli: dict["LateSum", dict[LateMonomial, arb]] = field(default_factory=dict, init=False)
    _suprema: dict[tuple[Magnitude, Magnitude], arb] = field(default_factory=dict, init=False)

    def supremum(self, top: Magnitude, bottom: Magnitude) -> arb:
        if (found := self._suprema.get((top, bottom))) is None:
            with working_precision(_ROUGH_BITS):
                found = arb(1) if top == bottom else supremum(top, bottom, self.start)
            self._suprema[top, bottom] = found
        return found


@dataclass(frozen=True, eq=False)
class Majorant:
    """Of a function whose modulus is at most a constant times the `size`."""

    size: Magnitude
    constant: Callable[[Late], arb]

    def over(self, size: Magnitude, late: Late) -> arb:
        """A ball whose upper end bounds the modulus, divided by this size."""
        if self not in late.known:
            late.known[self] = self.constant(late)
        return late.known[self] * late.supremum(self.size, size)


def together(majorants: Iterable[Majorant | None]) -> Majorant | None:
    """Of their sum. None stands for the function 0."""
    if len(parts := [part for part in majorants if part]) < 2:
        return parts[0] if parts else None
    size = max(part.size for part in parts)
    return Majorant(size, lambda late: sum((part.over(size, late) for part in parts), arb(0)))


def over(majorant: Majorant | None, size: Magnitude, late: Late) -> arb:
    return majorant.over(size, late) if majorant else arb(0)


def product(table: MonomialTable, a: Majorant | None, b: Majorant | None) -> Majorant | None:
    if not (a and b):
        return None
    size = table.size_of_product(a.size, b.size)
    return Majorant(size, lambda late: a.over(a.size, late) * b.over(b.size, late))


class LateSum:
    def __init__(
        self,
        table: MonomialTable,
        terms: Mapping[LateMonomial, Number],
        rest: Majorant | None = None,
    ) -> None:
        self.table, self.rest = table, rest
        self.terms = {monomial: value for monomial, value in terms.items() if value}

    @classmethod
    def of(cls, table: MonomialTable, entries: Iterable[Summand]) -> "LateSum":
        terms = ({table.of(s, entry): c} for entry in entries for _, s, c in entry.waves)
        return cls(table, _gathered(pair for term in terms for pair in term.items()))

    def __add__(self, other: "LateSum") -> "LateSum":
        terms = _gathered([*self.terms.items(), *other.terms.items()])
        return LateSum(self.table, terms, together([self.rest, other.rest]))

    def __sub__(self, other: "LateSum") -> "LateSum":
        return self + LateSum(self.table, {m: -c for m, c in other.terms.items()}, other.rest)

    def widened(self, rest: Majorant | None) -> "LateSum":
        return LateSum(self.table, self.terms, together([self.rest, rest]))

    def without(self, monomial: LateMonomial) -> "LateSum":
        return LateSum(self.table, self.terms | {monomial: ZERO}, self.rest)

    @property
    def lead(self) -> LateMonomial | None:
        return max(self.terms, key=lambda monomial: monomial.size, default=None)

    @cached_property
    def polynomials(self) -> dict[LateMonomial, BallPolynomial]:
        return {monomial: self.table.balls.polynomial(c) for monomial, c in self.terms.items()}

    def coefficients(self, constants: Constants) -> dict[LateMonomial, acb]:
        return {monomial: value_of(p, constants) for monomial, p in self.polynomials.items()}

    @cached_property
    def of_terms(self) -> Majorant | None:
        return self.part(list(self.terms))

    def part(self, monomials: Sequence[LateMonomial]) -> Majorant | None:
        """Of the sum of these terms."""
        if not monomials:
            return None
        size = max(m.size for m in monomials)

        def constant(late: Late) -> arb:
            if self not in late.moduli:
                pairs = self.coefficients(late.constants).items()
                late.moduli[self] = {m: abs(c) for m, c in pairs}
            return sum(late.moduli[self][m] * late.supremum(m.size, size) for m in monomials)

        return Majorant(size, constant)

    @cached_property
    def majorant(self) -> Majorant | None:
        return together([self.of_terms, self.rest])


class LateAlgebra:
    """Terms below the `cutoff`, whatever their logarithms, go into the rest.

    A function of a sum of powers is expanded to t^-`depth` at most. Any cutoff and any depth give
    true bounds.
    """

    def __init__(self, table: MonomialTable, cutoff: Magnitude | None, depth: int) -> None:
        self.table, self.cutoff, self.depth = table, cutoff, depth

    def constant(self, value: Number, power: fmpq | int = 0, log: int = 0) -> LateSum:
        """Times t^power log(t)^log."""
        return LateSum(self.table, {LateMonomial(self.table.one.base, fmpq(power), log): value})

    def _is_below(self, size: Magnitude) -> bool:
        return self.cutoff is not None and size[:2] < self.cutoff[:2]

    def cut(self, a: LateSum) -> LateSum:
        if not (small := {m: c for m, c in a.terms.items() if self._is_below(m.size)}):
            return a
        kept = {m: c for m, c in a.terms.items() if m not in small}
        return LateSum(self.table, kept, a.rest).widened(a.part(list(small)))

    def times(self, a: LateSum, b: LateSum) -> LateSum:
        """Products below the cutoff are bounded without being formed."""
        table, pairs, tails = self.table, [], dict[int, list[LateMonomial]]()
        order = sorted(b.terms, key=lambda n: n.size, reverse=True)
        for m, c in a.terms.items():
            sizes = (table.size_of_product(m.size, n.size) for n in order)
            kept = next((k for k, size in enumerate(sizes) if self._is_below(size)), len(order))
            pairs += [(table.product(m, n), c * b.terms[n]) for n in order[:kept]]
            tails.setdefault(kept, []).append(m)
        rests = [product(table, a.rest, b.majorant), product(table, a.of_terms, b.rest)]
        rests += [product(table, a.part(own), b.part(order[k:])) for k, own in tails.items()]
        return LateSum(table, _gathered(pairs), together(rests))

    def evaluated(self, formula: sympy.Expr, values: Mapping[sympy.Symbol, LateSum]) -> LateSum:
        read = self.table.balls.field.read

        @cache
        def value(part: sympy.Expr) -> LateSum:
            if part in values:
                return self.cut(values[part])
            if not part.free_symbols:
                return self.constant(read(part))
            if part.is_Add or part.is_Mul:
                return reduce(LateSum.__add__ if part.is_Add else self.times, map(value, part.args))
            if isinstance(part, sympy.exp):
                return self._exponential(value(part.exp))
            if part.is_Pow and part.exp.is_Rational:
                return self.power(value(part.base), read(part.exp))
            raise NoBound(f"the equations hold {plain(part)}")

        return value(formula)

    def power(self, a: LateSum, exponent: fmpq) -> LateSum:
        centre = a.terms.get(self.table.one, ZERO)
        if exponent.q == 1 and exponent >= 0 and (exponent <= MAX_POWER or not centre):
            found = self.constant(ONE)
            for bit in f"{int(exponent):b}":
                found = self.times(found, found)
                found = self.times(found, a) if bit == "1" else found
            return found
        if not centre or (exponent.q != 1 and not self.table.balls.ball(centre).real > 0):
            raise NoBound("a limit lies where a generating function is singular")

        def derivative(k: int, x: arb) -> arb:
            return (1 + (x if exponent >= k else -x)) ** (exponent - k) if x < 1 else arb("nan")

        small = self.times(a.without(self.table.one), self.constant(ONE / centre))
        series = self._composed(small, ONE, lambda k: (exponent - k + 1) / k, derivative)
        return self.times(series, self.constant(self._power_of(centre, exponent)))

    def _power_of(self, centre: Number, exponent: fmpq) -> Number:
        workspace = (balls := self.table.balls).workspace
        if isinstance(centre, Enclosed):
            return balls.enclosed(acb(balls.ball(centre).real ** exponent))
        for name, amplitude in workspace.amplitudes.items():
            base, count = amplitude.power or (ZERO, 0)
            if count == exponent and balls.is_exact(base) and not base - centre:
                return workspace.field.read(name)
        return workspace.field.power(centre, exponent)

    def _exponential(self, a: LateSum) -> LateSum:
        small = a.without(self.table.one)
        series = self._composed(small, ONE, lambda k: fmpq(1, k), lambda _, x: x.exp())
        return self.times(series, self.constant(self._exp(a.terms.get(self.table.one, ZERO))))

    def _exp(self, number: Number) -> Number:
        if isinstance(number, Enclosed):
            return self.table.balls.enclosed(self.table.balls.ball(number).exp())
        numbers, first = self.table.balls.field, sympy.S.One
        centre = sympy.expand(numbers.writer.value(number))
        for root in centre.atoms(sympy.LambertW):  # exp(W(x)) = x / W(x)
            if (count := centre.coeff(root)).is_Integer:
                first, centre = first * (root.args[0] / root) ** count, centre - count * root
        return numbers.read(first * sympy.exp(centre))

    def _composed(
        self,
        small: LateSum,
        first: fmpq,
        ratio: Callable[[int], fmpq],
        derivative: Callable[[int, arb], arb],
    ) -> LateSum:
        """Taylor's series, from its `first` coefficient and the `ratio` of each to the one before.

        On |z| <= x, the k-th derivative is at most `derivative(k, x)` times its modulus at 0.
        """
        one, k = self.table.one.size, 0
        if (whole := small.majorant) is None:
            return self.constant(first)
        if not whole.size[:2] < one[:2]:
            raise NoBound("the argument of a generating function has no limit")
        total, term = self.constant(ZERO), self.constant(first)
        while (left := term.majorant) and not (k and self._is_negligible(left.size)):
            total, k = total + term, k + 1
            term = self.times(term, self.times(small, self.constant(ratio(k))))
        factor = Majorant(one, lambda late: derivative(k, whole.over(one, late).upper()))
        return total.widened(product(self.table, left, factor))

    def _is_negligible(self, size: Magnitude) -> bool:
        is_deep = size.level is self.table.one.base.level and size.power < -self.depth
        return self.cutoff is None or is_deep or self._is_below(size)

    def pace(self, monomial: LateMonomial) -> LateSum:
        """m'/m, or in generations m(t + 1)/m(t)."""
        rate, (_, power, log) = self.constant(monomial.base.number), monomial
        if not self.table.generations:
            slow = (self.constant(c.number * e, e - 1) for e, c in monomial.base.level.stretch)
            return sum(slow, rate + self.constant(power, -1) + self.constant(fmpq(log), -1, -1))
        one, step = self.constant(ONE), self.constant(ONE, -1)
        found = self.times(rate, self.power(one + step, power))
        for e, c in monomial.base.level.stretch:  # exp(c (t + 1)^e - c t^e)
            finer = LateAlgebra(self.table, self.cutoff and self.cutoff.times(-1), self.depth + 1)
            gain = self.times(finer.power(one + step, e) - one, self.constant(c.number, e))
            found = self.times(found, self._exponential(gain))
        if log:  # the terms of log(1 + 1/t) alternate, and fall from t = 1 on
            terms = [self.constant(fmpq((-1) ** k, k + 1), -k - 1, -1) for k in range(self.depth)]
            size = self.table.one.size.times(-self.depth - 1, -1)
            rest = Majorant(size, lambda late: arb(1 if late.start > 1 else "nan"))
            ratio = self.cut(sum(terms, one).widened(rest))
            found = self.times(found, self.power(ratio, fmpq(log)))
        return found

    def advanced(self, a: LateSum) -> LateSum:
        """The derivative of a sum with no rest, or in generations its next value."""
        parts, one = [], self.table.one.size
        for monomial, value in a.terms.items():
            depth = self.depth
            if self.cutoff and self.cutoff.level is monomial.base.level:
                depth = max(math.ceil(monomial.power - self.cutoff.power), 1)
            depth = max(depth, math.ceil(monomial.power))
            pace = LateAlgebra(self.table, one.times(-depth), depth).pace(monomial)
            parts.append(self.times(pace, LateSum(self.table, {monomial: value})))
        terms = _gathered(pair for part in parts for pair in part.terms.items())
        return LateSum(self.table, terms, together(part.rest for part in parts))


def _gathered(pairs: Iterable[tuple[LateMonomial, Number]]) -> dict[LateMonomial, Number]:
    found: dict[LateMonomial, Number] = {}
    for monomial, value in pairs:
        found[monomial] = found[monomial] + value if monomial in found else value
    return found
