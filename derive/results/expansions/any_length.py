"""The chain's expansion for a symbolic number of types, as a result.

It is formal: dominant balance, carried through the types by `induction`. It holds for each fixed n,
and not uniformly in n. A relative order above `MAX_ORDER` is refused.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import sympy

from derive.algebra.printing import plain, portable
from derive.algebra.symbols import fresh, indexed, symbol, t
from derive.errors import InputError
from derive.process.kolmogorov import AnyChain
from derive.render.formula_result import FormulaResult
from derive.render.latex import tex
from derive.render.page import Page
from derive.render.prose import Math, Sentence
from derive.render.terms import FORMAL, big_o, power, series_page, sum_over, term, written_variable
from derive.results.expansions.induction import Family, families

DEFAULT_ORDER = Fraction(5, 4)
MAX_ORDER = Fraction(5, 2)
MAX_DENOMINATOR = 32


@dataclass(frozen=True, repr=False, eq=False)
class AnyLengthExpansion(FormulaResult):
    """S_{1,n} for all n >= 2, to a relative order."""

    _chain: AnyChain
    _relative_order: Fraction

    def __post_init__(self) -> None:
        if 0 in (self._chain.shared or ()):
            raise InputError("a rate of 0 cuts the chain at its first type; use -n 1")
        order = self._relative_order
        if not 0 < order <= MAX_ORDER or order.denominator > MAX_DENOMINATOR:
            raise InputError(
                f"for a symbolic n the order is relative to the leading term: above 0, at most "
                f"{MAX_ORDER}, and with a denominator of at most {MAX_DENOMINATOR}"
            )

    @property
    def n(self) -> sympy.Symbol:
        return self._chain.n

    @property
    def variable(self) -> sympy.Expr:
        return 1 + self._chain.alpha(self.n) * t

    @property
    def order(self) -> sympy.Expr:
        return -(2 ** (1 - self.n)) - sympy.Rational(self._relative_order)

    @property
    def expr(self) -> sympy.Expr:
        """The sum of the terms, without the remainder."""
        return sympy.Add(*(value * self.variable**exponent for exponent, value in self._terms))

    def json(self) -> dict[str, object]:
        terms = [
            {"exponent": portable(exponent), "log": 0, "coefficient": portable(value)}
            for exponent, value in self._terms
        ]
        return {
            "name": indexed("S", 1, self.n),
            "variable": portable(self.variable),
            "order": portable(self.order),
            "order_log": 0,
            "terms": terms,
            "status": "formal",
            "remarks": [self._range().text()],
        }

    def _symbol(self, name: str) -> sympy.Symbol:
        return symbol(fresh(name, self._taken))

    @property
    def _taken(self) -> list[sympy.Symbol]:
        return list(self._chain.parameters)

    def _amplitude(self, level: sympy.Expr) -> sympy.Expr:
        """A at a level, from A^2 = nu A_below / alpha."""
        if self._chain.shared:
            return (self._chain.nu(1) / self._chain.alpha(1)) ** (1 - 2**-level)
        j, i = sympy.Symbol(fresh("j", self._taken), integer=True), self.n - level
        ratio = self._chain.nu(j) / self._chain.alpha(j)
        return sympy.Product(sympy.Pow(ratio, 2 ** (i - j - 1), evaluate=False), (j, i, self.n - 1))

    def _weight(self, level: sympy.Expr) -> sympy.Expr:
        speed = self._chain.alpha(self.n) / self._chain.alpha(self.n - level)
        return speed / self._amplitude(level)

    @cached_property
    def _terms(self) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """Exponents and coefficients. A sum keeps its own powers of the variable inside."""
        chi, front = self._symbol("chi"), self._amplitude(self.n - 1)
        terms = [(-chi, front)]
        for family in families(self._relative_order, chi, self._taken):
            value, exponent = family.coefficient, -chi
            for a, level in zip(family.powers, family.levels, strict=True):
                value *= self._weight(level) ** a
                if level.is_Integer:
                    exponent += a * (2**-level - 1)
                else:
                    value *= self.variable ** (a * (2**-level - 1))
            # SymPy cannot carry out nested sums whose limits depend on each other.
            ranges = family.ranges()
            if rising := [index >= lower for index, lower in ranges[1:]]:
                value = sympy.Piecewise((value, sympy.And(*rising)), (0, True))
            for index, _ in reversed(ranges):
                value = sympy.Sum(value, (index, ranges[0][1], self.n - 1))
            if family.least_n > 2:
                value = sympy.Piecewise((value, self.n >= family.least_n), (0, True))
            terms.append((exponent, front * value))
        return [tuple(part.subs(chi, 2 ** (1 - self.n)) for part in entry) for entry in terms]

    def _range(self) -> Sentence:
        return Sentence("This holds for each fixed {}.", Math.of(self.n, "≥", "2"))

    def _page(self) -> Page:
        chi, u, k = self._symbol("chi"), self._symbol("u"), self._symbol("k")
        weighted = self._weight(k) != 1
        weight = sympy.IndexedBase(fresh("w", self._taken))
        definitions = [(u, written_variable(self.variable)), (chi, Math.of(2 ** (1 - self.n)))]
        factor = power(Math.of(u), Math.of(-chi))
        if weighted:
            front = self._symbol("A")
            factor = term(front, factor)
            definitions.append((front, Math.of(self._amplitude(self.n - 1))))
            definitions.append((weight[k], term(self._weight(k), _decay(u, (1,), (k,)))))
        terms = [Math.of(sympy.S.One)]
        for family in families(self._relative_order, chi, self._taken):
            pairs = zip(family.powers, family.levels, strict=True)
            product = Math.of(sympy.Mul(*(weight[level] ** a for a, level in pairs)))
            size = product if weighted else _decay(u, family.powers, family.levels)
            terms.append(self._summed(family, size))
        terms.append(big_o(power(Math.of(u), -self._relative_order)))
        name = symbol(indexed("S", 1, self.n))
        return series_page(name, terms, FORMAL.format(t), definitions, [self._range()], factor)

    def _summed(self, family: Family, size: Math) -> Math:
        indices = [index for index, _ in family.ranges()]
        outside, inside = family.coefficient.as_independent(*indices, as_Add=False)
        body = term(sympy.powsimp(inside, deep=True, combine="exp"), size)
        for index, lower in reversed(family.ranges()):
            if body.latex[0] == "-":
                body = Math(body.text, rf"\left({body.latex}\right)")
            body = sum_over(body, index, lower, Math(f"{self.n} - 1", f"{self.n}-1"))
        if family.least_n > 2:
            latex = rf"\mathbf{{1}}_{{{self.n} \ge {family.least_n}}}\, {body.latex}"
            body = Math(f"[{self.n} >= {family.least_n}]*{body.text}", latex)
        return term(outside, body)


def _decay(u: sympy.Symbol, powers: tuple[int, ...], levels: tuple[sympy.Expr, ...]) -> Math:
    exponent = sum(a * (2**-level - 1) for a, level in zip(powers, levels, strict=True))
    constant, moving = sympy.powsimp(exponent).as_coeff_Add()
    if moving == 0:
        return power(Math.of(u), Fraction(constant.p, constant.q))
    return power(Math.of(u), Math(f"{plain(moving)} - {-constant}", f"{tex(moving)} - {-constant}"))
