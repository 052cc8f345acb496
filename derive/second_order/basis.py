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
    names: Names = field(default_factory=dict)  # of the long parameters in f, g and `gain`

    def pulled_back(self, x: sympy.Symbol, value: sympy.Expr, s: sympy.Symbol) -> "Basis":
        """The basis in s, where x = value(s). Normal form is kept by v = u/sqrt(dx/ds)."""

        def put(expr: sympy.Expr) -> sympy.Expr:
            moved = expr.xreplace({x: value})
            if value.func != sympy.tan:
                return moved
            # The two differ by a constant, which only changes one basis for another.
            return moved.xreplace({sympy.atan(value): value.args[0]})

        speed = value.diff(s)
        return replace(
            self,
            f=(put(self.f[0]), put(self.f[1])),
            g=(put(self.g[0]), put(self.g[1])),
            drift=normal_form(put(self.drift) * speed - speed.diff(s) / (2 * speed)),
            gain=put(self.gain) * speed,
            argument=put(self.argument),
        )
