"""A sum of terms with its definitions and remarks, laid out for a terminal or for LaTeX."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy

from derive.algebra.printing import plain, power_text, term_text
from derive.algebra.symbols import t
from derive.render.latex import display, equations, scaled, tex, tex_sum
from derive.render.page import COLUMNS, wrapped
from derive.render.prose import Math, Sentence

FORMAL = "Formal, for large {}: derived by dominant balance."


@dataclass(frozen=True)
class WrittenSum:
    """name = factor (terms). `status` says how far it can be trusted; in LaTeX it is a comment."""

    name: sympy.Expr
    terms: Sequence[Math]
    status: str
    definitions: Sequence[tuple[sympy.Expr, Math]] = ()
    remarks: Sequence[Sentence] = ()
    factor: Math | None = None
    decimals: Sequence[tuple[sympy.Expr, Math]] = ()

    def text(self) -> str:
        first, *others = [term.text for term in self.terms]
        lines = [f"{plain(self.name)} = {f'{self.factor.text} * (' if self.factor else ''}{first}"]
        for term in others:
            signed = f"- {term[1:]}" if term[0] == "-" else f"+ {term}"
            if len(lines[-1]) + len(signed) >= COLUMNS:
                lines.append("   ")
            lines[-1] += f" {signed}"
        lines[-1] += ")" if self.factor else ""
        for place, (letter, value) in enumerate([*self.definitions, *self.decimals]):
            lines.append(f"{'     ' if place else 'where'} {plain(letter)} = {value.text}")
        for remark in [self.status, *(remark.text() for remark in self.remarks)]:
            lines.append(wrapped(remark, indent="    "))
        return "\n".join(lines)

    def latex(self, label: str | None) -> str:
        right = tex_sum(term.latex for term in self.terms)
        if self.factor:
            right = rf"{self.factor.latex} \left[{right}\right]"
        blocks = [f"% {self.status}", display(tex(self.name), "=", right, label)]
        rows = [(tex(letter), "=", value.latex) for letter, value in self.definitions]
        rows += [(tex(letter), r"\approx", value.latex) for letter, value in self.decimals]
        if rows:
            blocks += ["where", equations(rows)]
        return "\n".join([*blocks, "\n\n".join(remark.latex() for remark in self.remarks)]).rstrip()


def written_variable(variable: sympy.Expr) -> Math:
    """1 + alpha t with the constant first, as in the literature."""
    if not variable.is_Add:
        return Math.of(variable)
    constant, moving = variable.as_coeff_Add()
    speed = moving / t
    timed = "t" if speed == 1 else scaled(speed, "t").replace(r"\, ", " ")
    return Math(f"{constant} + {plain(moving)}", f"{constant}+{timed}")


def power(variable: Math, exponent: Fraction | Math, log: int = 0) -> Math:
    """variable^exponent log(variable)^log, and nothing where that is 1."""
    above = exponent if isinstance(exponent, Math) else Math(str(exponent), str(exponent))
    tall = r"\frac" in variable.latex
    base = variable.latex
    if not variable.text.isidentifier():
        base = rf"\left({base}\right)" if tall else f"({base})"
    raised = "" if exponent == 0 else base if exponent == 1 else f"{base}^{{{above.latex}}}"
    logarithm = "" if log == 0 else rf"\log {base}" if log == 1 else rf"(\log {base})^{{{log}}}"
    text = power_text(
        variable.text, exponent if isinstance(exponent, Fraction) else above.text, log
    )
    return Math(text, " ".join(filter(None, [raised, logarithm])))


def term(coefficient: sympy.Expr, factor: Math) -> Math:
    return Math(
        lambda: term_text(coefficient, factor.text),
        lambda: scaled(_paired(coefficient), factor.latex),
    )


def big_o(size: Math) -> Math:
    return Math(f"O({size.text or 1})", rf"O\left({size.latex or 1}\right)")


def _paired(value: sympy.Expr) -> sympy.Expr:
    """Write a^e / b^e as (a/b)^e, where e is a fraction and the product holds nothing else."""
    groups: dict[sympy.Expr, sympy.Expr] = {}
    for factor in sympy.Mul.make_args(value):
        base, exponent = factor.as_base_exp()
        if not (base.is_Symbol and exponent.is_Rational and not exponent.is_Integer):
            return value
        groups[abs(exponent)] = groups.get(abs(exponent), 1) * base ** sympy.sign(exponent)
    powers = (sympy.Pow(groups[e], e, evaluate=False) for e in sorted(groups, reverse=True))
    return sympy.Mul(*powers, evaluate=False)
