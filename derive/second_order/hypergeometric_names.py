"""Hypergeometric series, with short names for long parameters."""

import sympy
from sympy import S, hyper

from derive.algebra.prover import normal_form
from derive.algebra.symbols import fresh
from derive.second_order.basis import Names, Pair
from derive.second_order.short_forms import size

LONG_PARAMETER = 8
_FEW_TERMS = 8


def simplest(parameter: sympy.Expr) -> sympy.Expr:
    if parameter.is_number:
        return sympy.expand(parameter)
    reduced = normal_form(parameter)
    return min(parameter, reduced, sympy.expand(reduced), key=size)


def is_pole(parameter: sympy.Expr) -> bool:
    value = normal_form(parameter)
    return bool(value.is_Integer and value <= 0)


class Parameters:
    """Those of one differential equation. Its solutions are all written in their `names`."""

    def __init__(self, taken: set[sympy.Symbol]) -> None:
        self._taken = taken
        self.names: Names = {}

    def named(self, value: sympy.Expr) -> sympy.Expr:
        """A symbol for it, if it is long and holds symbols."""
        if (value := simplest(value)).is_number or size(value) < LONG_PARAMETER:
            return value
        for name, known in self.names.items():
            if (gap := normal_form(value - known)).is_Rational:
                return name + gap
        name = sympy.Symbol(fresh(f"p_{len(self.names) + 1}", self._taken))
        self.names[name] = value
        return name

    def value(self, parameter: sympy.Expr) -> sympy.Expr:
        return simplest(parameter.xreplace(self.names))

    def series(self, upper: list[sympy.Expr], lower: list[sympy.Expr], z: sympy.Expr) -> sympy.Expr:
        """pFq, written out where it ends or is a plain exponential or power."""
        upper, lower = ([self._shortest(p) for p in part] for part in (upper, lower))
        for c in list(lower):
            if same := [a for a in upper if self.value(a - c) == 0 and not is_pole(a)]:
                upper.remove(same[0])
                lower.remove(c)
        call = hyper(upper, lower, z)
        if degrees := [-a for a in upper if is_pole(a)]:
            terms = [S.One]
            for k in range(min(*degrees, _FEW_TERMS)):
                top, bottom = (sympy.prod(p + k for p in part) for part in (upper, lower))
                terms.append(terms[-1] * top / bottom * z / (k + 1))
            return sympy.Add(*terms) if len(terms) <= _FEW_TERMS else call
        if not lower:
            return (1 - z) ** -upper[0] if upper else sympy.exp(z)
        return call

    def frobenius(
        self, upper: list[sympy.Expr], c: sympy.Expr, z: sympy.Expr, power: sympy.Expr
    ) -> tuple[Pair, Pair]:
        """The two series at z = 0, and z d/dz of them. `power` is a multiple of z^(1 - c)."""
        shifted, raised = [a - c + 1 for a in upper], [a + 1 for a in upper]
        f = (self.series(upper, [c], z), power * self.series(shifted, [2 - c], z))
        g = (
            sympy.prod(upper) / c * z * self.series(raised, [c + 1], z),
            (1 - c) * power * self.series(shifted, [1 - c], z),
        )
        return f, g

    def _shortest(self, parameter: sympy.Expr) -> sympy.Expr:
        return min(self.value(parameter), parameter, key=size)
