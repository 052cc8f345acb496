"""The solutions of a Riccati equation as a Moebius function of one constant."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import sympy
from sympy import S

from derive.algebra.prover import normal_form
from derive.second_order.basis import Names, Pair
from derive.second_order.singularities import Singularity, singularities


@dataclass(frozen=True)
class MoebiusForm:
    """y = shift + scale (A top_1 + B top_2)/(A bottom_1 + B bottom_2).

    Long parameters stand in it by their `names`.
    """

    shift: sympy.Expr
    scale: sympy.Expr
    top: Pair
    bottom: Pair
    names: Names = field(default_factory=dict)

    def member(self, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr:
        top, bottom = (first * pair[0] + second * pair[1] for pair in (self.top, self.bottom))
        return self.shift + sympy.Mul(self.scale, top, 1 / bottom)

    def reciprocal(self) -> "MoebiusForm":
        if self.shift == 0:
            return replace(self, scale=1 / self.scale, top=self.bottom, bottom=self.top)
        return MoebiusForm(S.Zero, S.One, self.bottom, self.numerators(), self.names)

    def numerators(self) -> Pair:
        first, second = (
            self.shift * f + self.scale * g for f, g in zip(self.bottom, self.top, strict=True)
        )
        return first, second

    def variants(self) -> Iterator["MoebiusForm"]:
        """Itself, and then with more and more cancelled: that can remove a 0/0."""
        yield self
        first, second = (normal_form(self.scale * g) for g in self.top)
        yield replace(self, scale=S.One, top=(first, second))
        c = sympy.Dummy()
        scale, quotient = normal_form(self.member(S.One, c)).as_independent(c, as_Add=False)
        top, bottom = (
            (normal_form(part.subs(c, 0)), normal_form(part.diff(c)))
            for part in sympy.fraction(quotient)
        )
        if quotient.has(c):
            yield MoebiusForm(S.Zero, scale, top, bottom, self.names)

    def singularities(self, t: sympy.Symbol, *, poles: bool) -> set[Singularity]:
        return singularities(self.parts.xreplace(self.names), t, poles=poles)

    @property
    def determinant(self) -> sympy.Expr:
        cross = self.top[0] * self.bottom[1] - self.top[1] * self.bottom[0]
        return (self.scale * cross).xreplace(self.names)

    @property
    def angle(self) -> sympy.Expr | None:
        """Where the quotient is a tangent, its angle."""
        theta = self.bottom[0].args[0] if self.bottom[0].func == sympy.cos else S.Zero
        c, s = sympy.cos(theta), sympy.sin(theta)
        return theta if (self.bottom, self.top) == ((c, s), (-s, c)) and theta != 0 else None

    @property
    def parts(self) -> sympy.Tuple:
        return sympy.Tuple(self.shift, self.scale, *self.top, *self.bottom)


def at_point(expr: sympy.Expr, t: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    """Its value at the point. SymPy leaves empty integrals, and pFq at 0, as they are."""
    value = expr.xreplace({t: point})
    empty = (e for e in value.atoms(sympy.Integral) if e.limits[-1][1] == e.limits[-1][2])
    value = value.xreplace(dict.fromkeys(empty, S.Zero))
    return value.xreplace({call: S.One for call in value.atoms(sympy.hyper) if call.argument == 0})
