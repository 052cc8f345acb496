"""The progeny's law where its equations leave one unknown H, with H = x phi(H).

By the inversion theorem of Lagrange and Bürmann, the coefficient of x^s in H^n is n/s times that of
H^(s - n) in phi^s. That has a formula where phi'/phi is alpha/(1 - beta w) in a power w of H, or a
sum of two such fractions.

>>> H, x, s = sympy.symbols("H x s")
>>> inversion = inverted_for({H: x * sympy.exp(H - 1) - H}, H, x)
>>> inversion.mass(1, s), solved({H: x * sympy.exp(H - 1) - H}, x, [])
(s**(s - 1)*exp(-s)/factorial(s), {H: -LambertW(-x*exp(-1))})
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy

from derive.algebra.signs import sign
from derive.results.named_laws import katz_factors

Sides = Mapping[sympy.Symbol, sympy.Expr]

_MAX_UNKNOWNS = 6  # past which formulas written out are too long to read
_MAX_DEGREE = 1000


def _cleared(side: sympy.Expr) -> sympy.Expr:
    return sympy.numer(sympy.together(side))


def _degree(side: sympy.Expr, unknown: sympy.Symbol) -> float:
    powers = (power.exp for power in side.atoms(sympy.Pow) if power.has(unknown))
    if not side.is_polynomial(unknown) or any(k.is_number and k > _MAX_DEGREE for k in powers):
        return math.inf
    return int(sympy.degree(side, unknown))


def eliminated(
    sides: Sides,
) -> tuple[dict[sympy.Symbol, sympy.Expr], dict[sympy.Symbol, sympy.Expr]]:
    """The equations that are left, and the unknowns whose own equations were linear in them."""
    left, found = dict(sides), dict[sympy.Symbol, sympy.Expr]()
    while linear := [z for z, side in left.items() if _degree(side, z) == 1]:
        z = min(linear, key=lambda z: len(left[z].diff(z).free_symbols & {*left}))
        side = left.pop(z)
        value = {z: sympy.factor_terms(-side.subs(z, 0) / side.diff(z))}
        left, found = ({k: f.xreplace(value) for k, f in d.items()} for d in (left, found))
        found |= value
    return left, found


def solved(sides: Sides, x: sympy.Symbol, given: Sequence[sympy.Expr]) -> Sides | None:
    """The solution that is 0 at x = 0, in square roots and Lambert's function, if there is one."""
    left, found = eliminated(sides)
    if len(left) > _MAX_UNKNOWNS:
        return None
    while left:
        z = next((z for z, side in left.items() if side.free_symbols & {*left} == {z}), None)
        if z is None or (value := _root(left.pop(z), z, x, given)) is None:
            return None
        left, found = ({k: f.xreplace({z: value}) for k, f in d.items()} for d in (left, found))
        found[z] = value
    return found


def _root(
    side: sympy.Expr, z: sympy.Symbol, x: sympy.Symbol, given: Sequence[sympy.Expr]
) -> sympy.Expr | None:
    if _degree(cleared := _cleared(side), z) == 2:
        a, b, c = map(sympy.factor_terms, sympy.Poly(cleared, z).all_coeffs())
        if not (way := sign(b.subs(x, 0), given)):
            return None
        square = min(b**2 - 4 * a * c, sympy.expand(b**2 - 4 * a * c), key=sympy.count_ops)
        return (sympy.expand(-b) + way * sympy.sqrt(sympy.factor_terms(square))) / (2 * a)
    gain = sympy.powsimp(sympy.expand(side + z, power_exp=False, multinomial=False))
    if (rate := sympy.cancel(gain.diff(z) / gain)).has(z):
        return None
    return -sympy.LambertW(-rate * gain.subs(z, 0)) / rate


class Inversion(NamedTuple):
    """H = x phi(H), and the progeny has the generating function `outer` of H."""

    unknown: sympy.Symbol
    phi: sympy.Expr
    outer: sympy.Expr

    @property
    def slope(self) -> sympy.Expr:
        """phi'/phi."""
        return logarithmic_slope(self.phi, self.unknown)

    def in_power(self, fraction: sympy.Expr, w: sympy.Symbol) -> tuple[sympy.Expr, int] | None:
        """A rational function of H as one of w = H^k, with the largest k."""
        if not fraction.is_rational_function(self.unknown):
            return None
        parts = [sympy.Poly(part, self.unknown) for part in sympy.fraction(sympy.cancel(fraction))]
        k = math.gcd(*(power for part in parts for (power,) in part.monoms())) or 1
        top, bottom = (sum(c * w ** (n // k) for (n,), c in part.terms()) for part in parts)
        return top / bottom, k

    def mass(self, cells: int, s: sympy.Symbol) -> sympy.Expr | None:
        """At the sizes that the period allows."""
        w = sympy.Dummy(positive=True)
        if self.outer != self.unknown**cells or not (
            reduced := self.in_power(self.unknown * self.slope, w)
        ):
            return None
        k, start = reduced[1], sympy.factor(self.phi.subs(self.unknown, 0))
        phi = self.phi.subs(self.unknown, w ** sympy.Rational(1, k))
        if not (factors := katz_factors(phi, w)) or len(factors[1]) not in (1, 2):
            return None
        order = (s - cells) / k
        if len(factors[1]) == 1:
            weight, ratio = _katz(*factors[1][0], s, order)
            if k == cells == 1 and weight.has(sympy.factorial):  # s (s - 1)! is s!
                weight = weight * s * sympy.factorial(order) / sympy.factorial(s)
            return cells * weight / s * _powers([(ratio, order), (start, s)])
        j = sympy.Symbol("i" if "j" in map(str, self.phi.free_symbols) else "j", integer=True)
        (a, p), (b, q) = (_katz(*f, s, n) for f, n in zip(factors[1], (j, order - j), strict=True))
        return cells * start**s / s * sympy.Sum(a * b * p**j * q ** (order - j), (j, 0, order))


def _katz(
    alpha: sympy.Expr, beta: sympy.Expr, s: sympy.Symbol, n: sympy.Expr
) -> tuple[sympy.Expr, sympy.Expr]:
    """(c, r), where c r^n is the coefficient of w^n in the s-th power of that factor."""
    if beta == 0:
        return s**n / sympy.factorial(n), alpha
    index = sympy.factor(alpha / beta)
    if index.is_negative:
        return sympy.binomial(-index * s, n), sympy.factor(-beta)
    return sympy.binomial(sympy.expand(index * s + n - 1), n), sympy.factor(beta)


def _powers(pairs: Sequence[tuple[sympy.Expr, sympy.Expr]]) -> sympy.Expr:
    """The product, with each base once. Each of the given bases is positive."""
    exponents: dict[sympy.Expr, sympy.Expr] = {}
    for value, exponent in pairs:
        factors = [f.as_base_exp() for f in sympy.Mul.make_args(value)]
        for base, k in factors if all(base.is_positive for base, _ in factors) else [(value, 1)]:
            exponents[base] = exponents.get(base, 0) + k * exponent
    return sympy.Mul(*(base ** sympy.expand(k) for base, k in exponents.items()))


def logarithmic_slope(product: sympy.Expr, z: sympy.Symbol) -> sympy.Expr:
    """Factor by factor, so that no large power is multiplied out."""
    factors = (f.as_base_exp() for f in sympy.Mul.make_args(product) if f.has(z))
    terms = (k.diff(z) if base == sympy.E else k * base.diff(z) / base for base, k in factors)
    return sympy.Add(*terms)


def inverted_for(sides: Sides, gf: sympy.Expr, x: sympy.Symbol) -> Inversion | None:
    left, found = eliminated(sides)
    if len(left) != 1:
        return None
    [(z, side)] = left.items()
    if _degree(side, x) != 1 and _degree(side := _cleared(side), x) != 1:
        return None
    gain, loss = side.diff(x), sympy.cancel(-side.subs(x, 0) / z)
    if gain.subs(z, 0) == 0 or not loss.subs(z, 0).is_finite:
        return None
    phi = gain / loss
    outer = gf.xreplace(found)
    if outer.has(x):
        outer = sympy.Mul(
            *(
                sympy.factor(base.xreplace({x: z / phi})) ** n
                for base, n in (f.as_base_exp() for f in sympy.Mul.make_args(outer))
            )
        )
    return Inversion(z, phi, outer)
