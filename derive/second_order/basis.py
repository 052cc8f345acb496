"""Two independent solutions of an equation in normal form, as the Riccati equation needs them."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import sympy

from derive.algebra.prover import normal_form

Pair = tuple[sympy.Expr, sympy.Expr]
Names = dict[sympy.Symbol, sympy.Expr]
z = sympy.Dummy("z")


class Proviso(NamedTuple):
    """Values of the parameters at which a basis fails."""

    value: sympy.Expr
    is_not: Literal["0", "identically 0", "an integer", "0 or a negative integer"]


@dataclass(frozen=True)
class Basis:
    """The solutions are a common factor times A f_1 + B f_2. Only this is needed of them:

        v'/v = drift + gain (A g_1 + B g_2)/(A f_1 + B f_2).

    The equation was recognised as u'' = `invariant` u, in the variable z = `argument`.
    """

    family: str
    f: Pair
    g: Pair
    drift: sympy.Expr
    gain: sympy.Expr
    argument: sympy.Expr
    invariant: sympy.Expr
    provisos: tuple[Proviso, ...] = ()
    penalty: float = 0  # among the bases of one family, the least is tried first
    names: Names = field(default_factory=dict)  # of long parameters or roots in the rest

    @property
    def drifts(self) -> Pair:
        """Its terms without names, and those with. They are shorter apart."""
        named = sympy.Add(*(p for p in sympy.Add.make_args(self.drift) if p.has(*self.names)))
        return self.drift - named, named

    def pulled_back(self, x: sympy.Symbol, value: sympy.Expr, s: sympy.Symbol) -> "Basis":
        """The basis in s, where x = value(s). Normal form is kept by v = u/sqrt(dx/ds)."""

        def put(expr: sympy.Expr) -> sympy.Expr:
            return expr.xreplace(_without_inverses(expr, x, value))

        speed, (plain, named) = value.diff(s), self.drifts
        return replace(
            self,
            f=(put(self.f[0]), put(self.f[1])),
            g=(put(self.g[0]), put(self.g[1])),
            drift=normal_form(put(plain) * speed - speed.diff(s) / (2 * speed))
            + put(named) * speed,
            gain=put(self.gain) * speed,
            argument=put(self.argument),
            names={name: put(part) for name, part in self.names.items()},
        )


def _without_inverses(
    expr: sympy.Expr, x: sympy.Symbol, value: sympy.Expr
) -> dict[sympy.Expr, sympy.Expr]:
    """x = value, with u for asin(sin u) and cos u for sqrt(1 - sin(u)^2).

    They differ by a sign or a constant, which only changes one basis for another.
    """
    if value.func not in (sympy.sin, sympy.cos, sympy.tan):
        return {x: value}
    (angle,) = value.args
    if value.func == sympy.tan:
        return {sympy.atan(x): angle, x: value}
    leg, way = (sympy.cos(angle), 1) if value.func == sympy.sin else (sympy.sin(angle), -1)
    roots = (p for p in expr.atoms(sympy.Pow) if p.exp.is_Rational and p.exp.q == 2)
    legs = {p: leg ** (2 * p.exp) for p in roots if normal_form(p.base + x**2) == 1}
    return {**legs, sympy.asin(x): way * angle, x: value}
