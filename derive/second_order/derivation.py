"""How a solution was found, as steps that print as text or as LaTeX."""

from dataclasses import dataclass
from typing import Any

import sympy

from derive.latex import equations, escape, tex
from derive.printing import plain
from derive.proof import normal_form
from derive.second_order.basis import Basis, z
from derive.symbols import fresh

Row = tuple[sympy.Expr, sympy.Expr]


class Prime(sympy.Function):
    """Prime(w, 2) prints as w''."""

    def _sympystr(self, printer: Any) -> str:
        return str(printer._print(self.args[0]) + "'" * self.args[1])

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self._sympystr(printer)


@dataclass(frozen=True)
class Step:
    """A sentence, with a {} for each of the `inline` formulas, and the equations after it."""

    sentence: str
    inline: tuple[sympy.Basic, ...] = ()
    rows: tuple[Row, ...] = ()

    def text(self) -> str:
        lines = [self.sentence.format(*map(_plain, self.inline))] if self.sentence else []
        indent = "    " if self.sentence else ""
        return "\n".join(lines + [f"{indent}{plain(a)} = {plain(b)}" for a, b in self.rows])

    def latex(self, label: str | None = None) -> str:
        first, *rest = map(escape, self.sentence.split("{}"))
        words = first + "".join(
            f"${tex(formula)}${after}" for formula, after in zip(self.inline, rest, strict=True)
        )
        rows = [(tex(left), "=", tex(right)) for left, right in self.rows]
        return "\n".join(part for part in (words, rows and equations(rows, label)) if part)


def _plain(formula: sympy.Basic) -> str:
    if isinstance(formula, sympy.core.relational.Relational):
        sign = {"==": "="}.get(formula.rel_op, formula.rel_op)
        return f"{plain(formula.lhs)} {sign} {plain(formula.rhs)}"
    return plain(formula)


def linear_equation(w: sympy.Symbol, p: sympy.Expr, q: sympy.Expr) -> Row:
    """w'' = p w' + q w."""
    return Prime(w, 2), normal_form(p) * Prime(w, 1) + normal_form(q) * w


def letters(names: str, taken: set[sympy.Symbol]) -> list[sympy.Symbol]:
    return [sympy.Symbol(fresh(name, taken)) for name in names.split()]


def recognition(
    basis: Basis, r: sympy.Expr, t: sympy.Symbol, taken: set[sympy.Symbol]
) -> list[Step]:
    """From the normal form to two solutions."""
    v, u, x, f1, f2 = letters("v u z f_1 f_2", taken)
    steps = [
        Step("Removing the first derivative leaves the normal form", (), ((Prime(v, 2), r * v),))
    ]
    if basis.argument != t or basis.invariant.has(z):
        standard = (Prime(u, 2), basis.invariant.xreplace({z: x}) * u)
        scaled = sympy.Eq(u, v * sympy.sqrt(Prime(x, 1)), evaluate=False)
        sentence = "In a new variable {}, with {}, this is"
        steps.append(Step(sentence, (x, scaled), (standard, (x, basis.argument))))
    named = {
        "elementary": "Its solutions are elementary.",
        "quadrature": "One solution is elementary, and another follows from it by an integral.",
    }.get(basis.family, f"That is the {basis.family} equation.")
    sentence = f"{named} Up to a common factor, two solutions are"
    return [*steps, Step(sentence, (), ((f1, basis.f[0]), (f2, basis.f[1])))]
