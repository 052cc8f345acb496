"""A Riccati equation, and the linear equation behind it."""

from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy import S

from derive.algebra.printing import plain
from derive.algebra.prover import is_zero, normal_form
from derive.errors import InputError
from derive.reading.ode import FirstOrderEquation
from derive.second_order.basis import Basis
from derive.second_order.forms import Form
from derive.second_order.short_forms import shortest, size


@dataclass(frozen=True)
class Riccati:
    """y' = a + b y + c y^2. It may be linear."""

    y: sympy.Symbol
    t: sympy.Symbol
    a: sympy.Expr
    b: sympy.Expr
    c: sympy.Expr

    @classmethod
    def of(cls, equation: FirstOrderEquation) -> "Riccati":
        y, slope = equation.unknown, equation.slope
        if not slope.is_polynomial(y) or slope.diff(y, 3) != 0:
            slope = normal_form(slope)
        if not slope.is_polynomial(y) or normal_form(slope.diff(y, 3)) != 0:
            raise InputError(
                f"{y}' = {plain(equation.slope)} is not a Riccati equation: "
                f"its right side must be a polynomial in {y} of degree 2 at most"
            )
        parts = (slope.diff(y, k).subs(y, 0) / sympy.factorial(k) for k in range(3))
        a, b, c = (S.Zero if is_zero(part) else part for part in parts)
        return cls(y, equation.variable, a, b, c)

    def slope(self, y: sympy.Expr) -> sympy.Expr:
        return self.a + self.b * y + self.c * y**2

    @property
    def reciprocal(self) -> "Riccati":
        """The equation of 1/y. Its linear equation lacks the false singularities where c = 0."""
        return Riccati(self.y, self.t, -self.c, -self.b, -self.a)

    @cached_property
    def p(self) -> sympy.Expr:
        """y = -w'/(c w) gives w'' = p w' - a c w."""
        return self.b + self.c.diff(self.t) / self.c

    @cached_property
    def r(self) -> sympy.Expr:
        """v = w exp(-integral of p/2) obeys v'' = r v."""
        return normal_form(self.p**2 / 4 - self.p.diff(self.t) / 2 - self.a * self.c)

    def form(self, basis: Basis) -> Form:
        """Its solutions, from those of the normal form."""
        shift = shortest(-(self.p / 2 + basis.drift) / self.c)
        shift = min(
            [shift, *(p * normal_form(shift / v) for p, v in basis.names.items())], key=size
        )
        return Form(shift, shortest(-basis.gain / self.c), basis.g, basis.f, basis.names)
