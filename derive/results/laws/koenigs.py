"""One type in continuous time, whose equation u' = F(u) separates.

Koenigs' function K(u) = u exp(integral from 0 to u of r/F(v) - 1/v) turns the flow into a product
with exp(r t), where r = F'(0). For a polynomial F with simple roots it is u times the product of
(1 - u/root)^(r/F'(root)). Its singular points give the tails of the limit laws, by Darboux's
method. There is no tail here for an offspring law, nor past degree 3 with named rates.

>>> from derive.process.model import Process
>>> Koenigs(Census.of(Process.parse("A -> 2 A @ 1; A -> 0 @ 2")), "A").at(sympy.Symbol("u"))
u/(u + 1)
"""

from functools import cached_property

import sympy

from derive.algebra.perron import radical_roots, root_balls, sample_point
from derive.algebra.prover import normal_form
from derive.errors import NoResult
from derive.results.laws.census import Census

_MAX_DEGREE = 30


class Koenigs:
    def __init__(self, census: Census, name: str) -> None:
        self.census, self._u = census, sympy.Dummy("u")
        spectrum = census.dynamics.spectrum
        self.rate = spectrum.growth(name)
        z = dict.fromkeys(spectrum.types, sympy.S.One) | {name: 1 - self._u}
        self._slope = -census.dynamics.drift(z)[name]
        self.is_short = max(len(event.offspring) for event in spectrum.events[name]) <= _MAX_DEGREE
        self._point = sample_point(self._slope.free_symbols - {self._u}, spectrum.given)

    @cached_property
    def _quotient(self) -> sympy.Poly | None:
        """F(u)/u, if that is a polynomial with simple roots."""
        has_law = any(event.broods for event in self.census.dynamics.process.events)
        if has_law or not self.is_short:
            return None
        quotient = sympy.Poly(sympy.expand(self._slope / self._u), self._u)
        return quotient if quotient.degree() > 0 and quotient.is_sqf else None

    @cached_property
    def exponents(self) -> dict[sympy.Expr, sympy.Expr]:
        """r/F' at each root of F but 0. Past degree 2 the roots are decimals."""
        if (quotient := self._quotient) is None:
            return {}
        if quotient.degree() <= 2:
            factors = (sympy.Poly(f, self._u) for f, _ in sympy.factor_list(quotient.as_expr())[1])
            roots = [x for factor in factors if factor.degree() > 0 for x in radical_roots(factor)]
        elif quotient.free_symbols_in_domain:
            return {}
        else:
            try:
                roots = list(map(self.census.as_float, root_balls(quotient, 2 * self.census.bits)))
            except NoResult:
                return {}
        slope = (self._u * quotient.diff().as_expr()).xreplace
        return {root: _neat(self.rate / slope({self._u: root})) for root in roots}

    def at(self, u: sympy.Expr) -> sympy.Expr:
        """K(u), as a product if the roots are radicals."""
        if self._is_product:
            return u * self._product(u)
        v = self.census.letter("vwq")
        integrand = (self.rate / self._slope - 1 / self._u).xreplace({self._u: v})
        return u * sympy.exp(sympy.Integral(self._short(integrand), (v, 0, u)))

    def generating_function(self, x: sympy.Symbol) -> sympy.Expr:
        """1 - K(1 - x)/K(1), the quasi-stationary law."""
        if self._is_product:
            powers = ((1 - x * _neat(1 / (1 - root))) ** a for root, a in self.exponents.items())
            return 1 - (1 - x) * sympy.Mul(*powers)
        v = self.census.letter("vwq")
        integrand = self._short(-self.rate / self._slope.xreplace({self._u: 1 - v}))
        return 1 - sympy.exp(sympy.Integral(integrand, (v, 0, x)))

    def mean(self) -> sympy.Expr:
        """1/K(1), that law's mean."""
        return _real(1 / self._product(sympy.S.One)) if self.exponents else 1 / self.at(sympy.S.One)

    def mass_tail(self, s: sympy.Symbol) -> sympy.Expr | None:
        """Of the quasi-stationary law, from the first root of F to the left of 0."""
        places = {root: root.xreplace(self._point).evalf() for root in self.exponents}
        if not (negative := [root for root, place in places.items() if place.is_negative]):
            return None
        root = max(negative, key=places.__getitem__)
        a, far = self.exponents[root], _neat(1 - root)
        front = -root * self._product(root, without=root) * _neat(-far / root) ** a * self.mean()
        return _real(front / sympy.gamma(-a)) * s ** (-1 - a) * far**-s

    def density_tail(self, mean: sympy.Expr, y: sympy.Symbol) -> sympy.Expr | None:
        """Of W, whose transform blows up at the p where K(-oo) = p times its `mean`."""
        if self._quotient is None or not self.exponents:
            return None
        decay = _real(sympy.Mul(*(root**-a for root, a in self.exponents.items()))) / mean
        degree = self._quotient.degree()
        a, top = sympy.Rational(1, degree), self._quotient.LC() * (-1) ** degree
        front = (self.rate * decay / (top * degree)) ** a / sympy.gamma(a)
        return front * y ** (a - 1) * sympy.exp(-decay * y)

    @property
    def _is_product(self) -> bool:
        return bool(self.exponents) and not sympy.Tuple(*self.exponents).has(sympy.Float, sympy.I)

    def _product(self, u: sympy.Expr, without: sympy.Expr | None = None) -> sympy.Expr:
        roots = (root for root in self.exponents if root != without)
        bases = {root: 1 - u * _neat(1 / root) for root in roots}
        if u.free_symbols <= self._point.keys():
            bases = {root: _neat(base) for root, base in bases.items()}
        return sympy.Mul(*(base ** self.exponents[root] for root, base in bases.items()))

    def _short(self, integrand: sympy.Expr) -> sympy.Expr:
        return integrand if self._quotient is None else normal_form(integrand)


def _neat(value: sympy.Expr) -> sympy.Expr:
    if value.has(sympy.Float):
        return value.evalf(max(x._prec for x in value.atoms(sympy.Float)) // 3).expand()
    return sympy.expand(sympy.radsimp(value)) if value.is_number else sympy.factor(value)


def _real(value: sympy.Expr) -> sympy.Expr:
    """A product over conjugate roots."""
    return sympy.re(_neat(value)) if value.has(sympy.Float) else value
