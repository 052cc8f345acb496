"""Bernoulli's equation y' = p y + q y^n. Where y keeps its sign, it is linear in |y|^(1 - n).

>>> from derive.reading.ode import read_equation
>>> Bernoulli.of(read_equation("y' = y - t*y^3"), 1, set()).linear.slope
2*t - 2*w
"""

from dataclasses import dataclass, replace

import sympy
from sympy import S

from derive.algebra.prover import normal_form
from derive.algebra.tidy import tidy
from derive.reading.ode import FirstOrderEquation
from derive.second_order.derivation import fresh_symbols
from derive.second_order.substitution import is_identity


@dataclass(frozen=True)
class Bernoulli:
    """The unknown of the `linear` equation is (`sign` y)^`power`."""

    sign: int
    power: sympy.Expr
    linear: FirstOrderEquation

    @classmethod
    def of(
        cls, equation: FirstOrderEquation, sign: int, taken: set[sympy.Symbol]
    ) -> "Bernoulli | None":
        """For the solutions of this sign. None if it is not of that kind there, or is not real."""
        u, weights = sympy.Dummy(positive=True), dict[sympy.Expr, sympy.Expr]()
        slope = sign * equation.slope.xreplace({equation.unknown: sign * u})
        if slope.has(sympy.I) or any(p.base.is_negative for p in _roots(slope)):
            return None
        top, bottom = sympy.fraction(normal_form(slope))
        for term in sympy.Add.make_args(sympy.expand(top)) if top != 0 else ():
            n = normal_form(u * (term.diff(u) / term - bottom.diff(u) / bottom))
            weights[n] = weights.get(n, S.Zero) + normal_form(term / (bottom * u**n))
        p = weights.pop(S.One, S.Zero)
        if len(weights) != 1:
            return None
        [(n, q)] = weights.items()
        if n.has(equation.variable) or sympy.Tuple(n, p, q).has(u):
            return None
        functions = {sympy.Symbol(call.func.__name__) for call in slope.atoms(sympy.Function)}
        names = {*slope.free_symbols, *taken, *functions, equation.unknown, equation.variable}
        w = sympy.Symbol(fresh_symbols("w/u/v", names)[0].name, real=True)
        linear = tidy((1 - n) * p) * w + tidy((1 - n) * q)
        # By the chain rule, this identity carries the proof for w over to y.
        if not is_identity((1 - n) * u**-n * slope, linear.xreplace({w: u ** (1 - n)})):
            return None
        return cls(sign, 1 - n, replace(equation, unknown=w, slope=linear))

    def forward(self, y: sympy.Expr) -> sympy.Expr:
        return (self.sign * y) ** self.power

    def back(self, w: sympy.Expr) -> sympy.Expr:
        return self.sign * w ** (1 / self.power)


def _roots(expr: sympy.Expr) -> list[sympy.Pow]:
    return [power for power in expr.atoms(sympy.Pow) if not power.exp.is_integer]
