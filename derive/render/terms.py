"""Powers, products, sums and series, built for text and LaTeX at once and in the order given.

>>> u = Math.of(sympy.Symbol("u"))
>>> written = added([term(sympy.S.Half, power(u, Fraction(-1, 2))), big_o(power(u, Fraction(-1)))])
>>> print(written.text)
1/2*u^(-1/2) + O(u^(-1))
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import sympy

from derive.algebra.printing import plain, power_text, term_text
from derive.algebra.symbols import t
from derive.render.latex import scaled, tex, tex_sum
from derive.render.page import Page
from derive.render.prose import Math, Printable, Sentence

FORMAL = "Formal, for large {}: derived by dominant balance."


def series_page(
    name: sympy.Expr,
    terms: Sequence[Math],
    status: str,
    definitions: Sequence[tuple[sympy.Expr, Printable]] = (),
    remarks: Sequence[Sentence] = (),
    factor: Math | None = None,
    decimals: Sequence[tuple[sympy.Expr, str]] = (),
) -> Page:
    """name = factor (terms). `status` says how far it can be trusted."""
    page, total = Page(), added(terms)
    page.display([(name, "=", _Factored(factor, total) if factor else total)], main=True)
    exact = [(left, "=", value) for left, value in definitions]
    page.where([*exact, *((left, "≈", Math.decimal(number)) for left, number in decimals)])
    page.status(status)
    page.remarks(remarks)
    return page


def in_front(factor: Math, total: Math) -> Math:
    return _Factored(factor, total)


class _Factored(Math):
    """A factor in front of a long sum, which may break inside its brackets."""

    def __init__(self, factor: Math, total: Math) -> None:
        self._opening, self._total = f"{factor.text} * (", total
        super().__init__(
            lambda: " ".join(self.terms()),
            lambda: f"{factor.latex} {square_bracketed(total).latex}",
        )

    def terms(self) -> list[str]:
        terms = self._total.terms()
        terms[0] = self._opening + terms[0]
        terms[-1] += ")"
        return terms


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
    base = (variable if variable.text.isidentifier() else parenthesised(variable)).latex
    raised = "" if exponent == 0 else base if exponent == 1 else f"{base}^{{{above.latex}}}"
    logarithm = "" if log == 0 else rf"\log {base}" if log == 1 else rf"(\log {base})^{{{log}}}"
    text = power_text(
        variable.text, exponent if isinstance(exponent, Fraction) else above.text, log
    )
    return Math(text, " ".join(filter(None, [raised, logarithm])))


def term(coefficient: sympy.Expr, factor: Math) -> Math:
    return Math(
        lambda: term_text(coefficient, factor.text),
        lambda: scaled(coefficient, factor.latex),
    )


def big_o(size: Math) -> Math:
    return Math(f"O({size.text or 1})", rf"O\left({size.latex or 1}\right)")


def beyond_all_orders(variable: Math) -> Math:
    return big_o(power(variable, Math("-oo", r"-\infty")))


def times(*factors: Math) -> Math:
    """A product of written factors. Empty ones stand for 1."""
    present = [factor for factor in factors if factor.text]
    return Math("*".join(f.text for f in present), lambda: r"\, ".join(f.latex for f in present))


def added(terms: Iterable[Math]) -> Math:
    parts = list(terms)
    return Math(lambda: tex_sum(p.text for p in parts), lambda: tex_sum(p.latex for p in parts))


def parenthesised(inner: Math) -> Math:
    tall = r"\frac" in inner.latex
    return Math(f"({inner.text})", rf"\left({inner.latex}\right)" if tall else f"({inner.latex})")


def square_bracketed(inner: Math) -> Math:
    """In LaTeX the brackets are square."""
    return Math(f"({inner.text})", rf"\left[{inner.latex}\right]")


def inline(value: sympy.Expr) -> Math:
    """For an exponent or an index: fractions take a slash."""
    constant, rest = value.as_coeff_Add()
    parts = [Math(str(constant), str(constant))] if constant or not rest else []
    return added([*parts, *([Math.of(rest)] if rest else [])])


def to_the(base: Printable, exponent: sympy.Expr) -> Math:
    """A power, and nothing where that is 1."""
    if exponent in (0, 1):
        return Math.of(base) if exponent else Math("", "")
    return power(Math.of(base), inline(exponent))


def of(name: Math, argument: sympy.Expr) -> Math:
    """A function's name with its argument."""
    return Math(f"{name.text}({plain(argument)})", f"{name.latex}({tex(argument)})")


def sum_over(body: Math, index: sympy.Symbol, first: sympy.Expr, last: Math) -> Math:
    return Math(
        f"sum({body.text}, {index} = {plain(first)}..{last.text})",
        rf"\sum_{{{tex(index)}={tex(first)}}}^{{{last.latex}}} {body.latex}",
    )


def from_one(index: sympy.Symbol, last: sympy.Expr) -> Math:
    """index = 1, ..., last."""
    return Math.of(index, "=", Math("1, ...,", r"1, \dots,"), last)


def valid_for(law: Math, where: Math) -> Math:
    return Math(f"{law.text}   for {where.text}", lambda: rf"{law.latex}, \qquad {{{where.latex}}}")


def by_cases(cases: Sequence[tuple[Math, Math]]) -> Math:
    """Each value with where it holds, on a line of its own."""
    room = max(len(value.text) for value, _ in cases)
    lines = [f"{value.text:{room}}   for {where.text}" for value, where in cases]
    rows = [rf"{value.latex} & \text{{for }} {where.latex}" for value, where in cases]
    return Math("\n".join(lines), r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}")
