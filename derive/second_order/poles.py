"""The singular points of u'' = R(x) u, for a rational function R."""

from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy import S

from derive.proof import is_zero, normal_form
from derive.second_order.algebra import any_root


@dataclass(frozen=True)
class Pole:
    """Near it, R is `regular`/h^order, where h is x - point. At infinity h is 1/x."""

    point: sympy.Expr
    order: int
    regular: sympy.Expr
    h: sympy.Symbol

    def coefficients(self, count: int) -> list[sympy.Expr]:
        """The first coefficients of the Laurent series."""
        top, bottom = (
            [
                normal_form(part.diff(self.h, k).subs(self.h, 0) / sympy.factorial(k))
                for k in range(count)
            ]
            for part in sympy.fraction(self.regular)
        )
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
    def gap(self) -> sympy.Expr:
        """At a regular point, the difference of the two powers."""
        is_double = self.order == (-2 if self.point == sympy.oo else 2)
        return any_root(1 + 4 * self.coefficients(1)[0]) if is_double else S.One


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
    h = sympy.Dummy("h")
    top, bottom = sympy.fraction(invariant)
    roots: dict[sympy.Expr, int] = {}
    unsolved, rest = [], S.One
    for factor, power in _factors(bottom, x):
        polynomial = sympy.Poly(factor, x)
        if not 1 <= polynomial.degree() <= 2:
            rest *= factor**power
            unsolved += [(factor, power)] if factor.has(x) else []
            continue
        rest *= polynomial.LC() ** power
        for root in _roots(polynomial):
            roots[root] = roots.get(root, 0) + power
    finite = []
    for root, order in roots.items():
        others = sympy.prod((x - s) ** k for s, k in roots.items() if s != root)
        above, below = (part.xreplace({x: root + h}) for part in (top, rest * others))
        while order and is_zero(above.subs(h, 0)):  # a common factor that a radical hid
            above, order = sympy.expand((above - above.subs(h, 0)) / h), order - 1
        if order:
            finite.append(Pole(root, order, sympy.Mul(above, 1 / below), h))
    (m, above), (n, below) = (_reversed(part, x, h) for part in (top, bottom))
    return Poles(tuple(finite), Pole(sympy.oo, m - n, above / below, h), tuple(unsolved))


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


def _roots(polynomial: sympy.Poly) -> list[sympy.Expr]:
    *leading, c = polynomial.all_coeffs()
    if len(leading) == 1:
        return [normal_form(-c / leading[0])]
    a, b = leading
    middle, spread = normal_form(-b / (2 * a)), any_root((b**2 - 4 * a * c) / (4 * a**2))
    return [middle + spread, middle - spread]


def _reversed(polynomial: sympy.Expr, x: sympy.Symbol, h: sympy.Symbol) -> tuple[int, sympy.Expr]:
    coefficients = sympy.Poly(polynomial, x).all_coeffs()
    return len(coefficients) - 1, sum(c * h**k for k, c in enumerate(coefficients))
