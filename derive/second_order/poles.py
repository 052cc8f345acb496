"""The singular points of u'' = R(x) u, for a rational function R."""

from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy import S

from derive.algebra.prover import coefficients, normal_form
from derive.second_order.short_forms import any_root

_Coefficients = tuple[sympy.Expr, ...]
_h = sympy.Dummy("h")


@dataclass(frozen=True)
class Pole:
    """Near it, R is top(h)/(bottom(h) h^order), where h is x - point. At infinity h is 1/x."""

    point: sympy.Expr
    order: int
    top: _Coefficients
    bottom: _Coefficients

    def series(self, count: int) -> list[sympy.Expr]:
        """The first coefficients of the Laurent series."""
        top, bottom = ((*part, *[S.Zero] * count) for part in (self.top, self.bottom))
        found: list[sympy.Expr] = []
        for k in range(count):
            known = sum(found[j] * bottom[k - j] for j in range(k))
            found.append(normal_form((top[k] - known) / bottom[0]))
        return found

    @property
    def is_regular(self) -> bool:
        """Whether solutions behave as powers here."""
        return self.order <= (-2 if self.point == sympy.oo else 2)

    @cached_property
    def exponent_difference(self) -> sympy.Expr:
        """At a regular point, that of the two roots of the indicial equation."""
        is_double = self.order == (-2 if self.point == sympy.oo else 2)
        return any_root(1 + 4 * self.series(1)[0]) if is_double else S.One


@dataclass(frozen=True)
class Poles:
    finite: tuple[Pole, ...]
    infinity: Pole
    unsolved: tuple[tuple[sympy.Expr, int], ...]  # factors of the denominator with unknown roots

    @property
    def singular(self) -> tuple[Pole, ...]:
        return self.finite + ((self.infinity,) if self.infinity.order > -4 else ())


def find_poles(invariant: sympy.Expr, x: sympy.Symbol) -> Poles:
    """For a function that is not zero, and is in normal form."""
    top, bottom = sympy.fraction(invariant)
    roots: list[sympy.Expr] = []
    unsolved = []
    for factor, power in _factors(bottom, x):
        if len(polynomial := coefficients(factor, x)) > 3:
            unsolved.append((factor, power))
        elif len(polynomial) > 1:
            roots += _roots(polynomial)
    finite = []
    for root in dict.fromkeys(roots):
        # Orders are counted afresh, since a radical can hide a common factor.
        (m, above), (n, below) = (_at(part, x, root) for part in (top, bottom))
        if n > m:
            finite.append(Pole(root, n - m, above, below))
    above, below = (coefficients(part, x)[::-1] for part in (top, bottom))
    infinity = Pole(sympy.oo, len(above) - len(below), above, below)
    return Poles(tuple(finite), infinity, tuple(unsolved))


def _at(polynomial: sympy.Expr, x: sympy.Symbol, point: sympy.Expr) -> tuple[int, _Coefficients]:
    """The order of its zero at the point, and its Taylor coefficients from there on."""
    shifted = coefficients(polynomial.xreplace({x: point + _h}), _h)
    order = next(k for k, c in enumerate(shifted) if c != 0)
    return order, shifted[order:]


def _factors(product: sympy.Expr, x: sympy.Symbol) -> list[tuple[sympy.Expr, int]]:
    found = []
    for factor in sympy.Mul.make_args(product):
        base, power = factor.as_base_exp() if factor.has(x) else (factor, 1)
        hides_roots = base.free_symbols == {x} and sympy.degree(base, x) > 2
        if hides_roots and all(c.is_algebraic for c in sympy.Poly(base, x).coeffs()):
            content, parts = sympy.factor_list(base, x, extension=True)
            found += [(content, int(power)), *((part, k * int(power)) for part, k in parts)]
        else:
            found.append((base, int(power)))
    return found


def _roots(polynomial: _Coefficients) -> list[sympy.Expr]:
    if len(polynomial) == 2:
        return [normal_form(-polynomial[0] / polynomial[1])]
    c, b, a = polynomial
    middle, spread = normal_form(-b / (2 * a)), any_root((b**2 - 4 * a * c) / (4 * a**2))
    return [middle + spread, middle - spread]
