"""A Riccati equation, by its three coefficients."""

from dataclasses import dataclass

import sympy
from sympy import S

from derive.algebra.printing import plain
from derive.algebra.prover import is_zero, normal_form
from derive.errors import InputError
from derive.reading.ode import FirstOrderEquation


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
                f"{y}' = {plain(equation.slope)} is not a Riccati equation, "
                f"whose right side is a polynomial in {y} of degree 2 at most"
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
