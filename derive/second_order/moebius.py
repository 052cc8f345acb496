"""The solutions of a Riccati equation as a Moebius function of one constant."""

from collections.abc import Callable, Iterator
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
        yield from self.cancelled()

    def cancelled(
        self, written: Callable[[sympy.Expr], sympy.Expr] = lambda member: member
    ) -> Iterator["MoebiusForm"]:
        """As one quotient in lowest terms, if the constant matters."""
        c = sympy.Dummy()
        whole = normal_form(written(normal_form(self.member(S.One, c))))
        scale, quotient = whole.as_independent(c, as_Add=False)
        top, bottom = (
            (normal_form(part.subs(c, 0)), normal_form(part.diff(c)))
            for part in sympy.fraction(quotient)
        )
        if quotient.has(c):
            yield MoebiusForm(S.Zero, scale, top, bottom, self.names)

    def moving(self, t: sympy.Symbol) -> Names:
        """The names of parts that are not constant."""
        return {name: value for name, value in self.names.items() if value.has(t)}

    def singularities(self, t: sympy.Symbol, *, poles: bool) -> set[Singularity]:
        return singularities(self.parts.xreplace(self.names), t, poles=poles)

    @property
    def determinant(self) -> sympy.Expr:
        cross = self.top[0] * self.bottom[1] - self.top[1] * self.bottom[0]
        return (self.scale * cross).xreplace(self.names)

    @property
    def angle(self) -> sympy.Expr | None:
        """An angle that takes the first solution to the second, if it is turned by pi/2."""
        for theta in sympy.ordered({call.args[0] for call in self.bottom[0].atoms(sympy.cos)}):
            for way in (1, -1):
                turn = {
                    sympy.cos(theta): way * sympy.sin(theta),
                    sympy.sin(theta): -way * sympy.cos(theta),
                }
                if all(first.xreplace(turn) == second for first, second in (self.bottom, self.top)):
                    return way * theta
        return None

    @property
    def parts(self) -> sympy.Tuple:
        return sympy.Tuple(self.shift, self.scale, *self.top, *self.bottom)


def at_point(expr: sympy.Expr, t: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    """Its value at the point. SymPy leaves empty integrals, and pFq at 0, as they are."""
    value = expr.xreplace({t: point})
    empty = (e for e in value.atoms(sympy.Integral) if e.limits[-1][1] == e.limits[-1][2])
    value = value.xreplace(dict.fromkeys(empty, S.Zero))
    return value.xreplace({call: S.One for call in value.atoms(sympy.hyper) if call.argument == 0})


def weights(form: MoebiusForm, t: sympy.Symbol, point: sympy.Expr, value: sympy.Expr) -> Pair:
    """(A, B) such that shift + scale (A g_1 + B g_2)/(A f_1 + B f_2) is `value` at the `point`."""
    shift, scale, g1, g2, f1, f2 = (
        at_point(part, t, point) for part in form.parts.xreplace(form.moving(t))
    )
    rest = normal_form(value - shift) if (value - shift).is_number else value - shift
    return scale * g2 - rest * f2, rest * f1 - scale * g1
