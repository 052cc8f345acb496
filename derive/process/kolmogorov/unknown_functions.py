r"""Equations as people write them: unknowns without their arguments, gains before losses.

>>> from derive.algebra.symbols import symbol
>>> notation = Notation()
>>> own, source = notation.unknown("S_{1,2}"), notation.unknown("S_{2,2}")
>>> print(notation.written(-(own**2) + symbol("nu") * source).latex)
\nu S_{2,2} - S_{1,2}^{2}
"""

import re
from collections import defaultdict
from collections.abc import Iterable

import sympy
from sympy.core.function import AppliedUndef

from derive.algebra.printing import plain
from derive.algebra.symbols import t
from derive.render.latex import scaled, tex
from derive.render.prose import Math
from derive.render.terms import added, by_cases, from_one, parenthesised, square_bracketed, sum_over


def _has_unknown(expr: sympy.Expr) -> bool:
    """A known function, such as a rate b(t), is positive."""
    return any(not call.is_positive for call in expr.atoms(AppliedUndef))


def collected(expr: sympy.Expr, names: Iterable[sympy.Symbol] = ()) -> sympy.Expr:
    """A sum with one tidy coefficient for each product of unknowns, or of `names`."""
    variables = tuple(names)
    groups: dict[sympy.Expr, list[sympy.Expr]] = defaultdict(list)
    for term in sympy.Add.make_args(expr):
        moving, fixed = sympy.sift(
            sympy.Mul.make_args(term), lambda f: _has_unknown(f) or f.has(*variables), True
        )
        groups[sympy.Mul(*moving)].append(sympy.Mul(*fixed))
    sums = {monomial: sympy.expand(sympy.Add(*parts)) for monomial, parts in groups.items()}
    return sympy.Add(*(sympy.factor_terms(total) * monomial for monomial, total in sums.items()))


def subscripted(letter: str, *indices: sympy.Expr | Math) -> Math:
    """A letter with indices that may be formulas, such as i + 1."""
    head = r"\mathcal{Z}" if letter == "Z" else tex(sympy.Symbol(letter))
    parts = list(map(Math.of, indices))
    below = Math(",".join(part.text for part in parts), ",".join(part.latex for part in parts))
    text, latex = below.text.replace(" ", ""), below.latex.replace(" ", "")
    return Math(f"{letter}_{{{text}}}", f"{head}_{{{latex}}}")


def called(head: Math, *arguments: sympy.Expr) -> Math:
    whole = {t: sympy.Symbol(t.name, integer=True)}  # so that the next generation is t + 1
    parts = [Math.of(argument.xreplace(whole)) for argument in arguments]
    text, latex = ", ".join(part.text for part in parts), ", ".join(part.latex for part in parts)
    return Math(f"{head.text}({text})", f"{head.latex}({latex})")


class Notation:
    """How each unknown is shown. Terms of one sign and degree keep the order of their unknowns."""

    def __init__(self) -> None:
        self.shown: dict[sympy.Expr, Math] = {}
        self._places: dict[sympy.Expr, int] = {}

    def show(self, expr: sympy.Expr, shown: Math) -> sympy.Expr:
        self.shown[expr] = shown
        self._places.setdefault(expr, len(self._places))
        return expr

    def unknown(
        self, name: str, *arguments: sympy.Expr, shown: Math | None = None, partial: bool = False
    ) -> sympy.Expr:
        """The function `name` of `arguments` and t, with a look for its slope and first value."""
        function = sympy.Function(name)
        shown = shown or Math.of(sympy.Symbol(name))
        value = self.show(function(*arguments, t), shown)
        self.show(function(*arguments, 0), Math(f"{shown.text}(0)", f"{shown.latex}(0)"))
        slope = rf"\partial_t {shown.latex}" if partial else rf"\frac{{d {shown.latex}}}{{dt}}"
        self.show(sympy.Derivative(value, t), Math(f"d{shown.text}/dt", slope))
        return value

    def timed(self, name: str, *times: sympy.Expr) -> sympy.Expr:
        """The function `name` at these times, which are shown."""
        return self.show(sympy.Function(name)(*times), called(Math.of(sympy.Symbol(name)), *times))

    def written(self, expr: sympy.Expr) -> Math:
        if expr in self.shown:
            return self.shown[expr]
        if isinstance(expr, sympy.Piecewise):
            return by_cases([(self.written(value), _range(when)) for value, when in expr.args])
        if not _has_unknown(expr):
            return Math(plain(expr).replace("KroneckerDelta", "delta"), tex(expr))
        if expr.is_Add:
            return self._sum(expr)
        if isinstance(expr, sympy.Sum):
            return self._indexed_sum(expr)
        if expr.is_Pow and expr.exp != -1:
            base, above = self._factor(expr.base), Math.of(expr.exp)
            text = above.text if above.text.isalnum() else f"({above.text})"
            latex = above.text if expr.exp.is_Rational else above.latex
            return Math(f"{base.text}^{text}", f"{base.latex}^{{{latex}}}")
        if isinstance(expr, sympy.exp):
            above = self.written(expr.args[0])
            return Math(f"exp({above.text})", rf"\exp{parenthesised(above).latex}")
        return self._product(expr)

    def _sum(self, expr: sympy.Add) -> Math:
        terms, constants = sympy.sift(expr.args, _has_unknown, True)
        terms += [sympy.Add(*constants)] if constants else []
        parts = [(self.written(term), self._rank(term)) for term in terms]
        parts.sort(key=lambda part: (part[0].latex.startswith("-"), part[1]))
        return added(part for part, _ in parts)

    def _rank(self, term: sympy.Expr) -> tuple[int, list[int]]:
        if isinstance(term, sympy.Sum):
            return -2, []
        powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(term)]
        known = [(self._places[base], power) for base, power in powers if base in self._places]
        return -sum(power for _, power in known), sorted(place for place, _ in known)

    def _product(self, term: sympy.Expr) -> Math:
        """Rates first, then cell numbers and brackets, then the unknowns."""
        for factor in term.args if term.is_Mul else [term]:
            if factor.is_Pow and factor.exp == -1 and _has_unknown(factor):
                return self._quotient(term / factor, factor.base)
        unknowns, others = sympy.sift(term.args, _has_unknown, True)
        later, rates = sympy.sift(others, lambda f: f.is_Add or not f.is_positive, True)
        signs, later = sympy.sift(later, lambda factor: factor.is_Number, True)
        later.sort(key=lambda factor: not all(name.is_positive for name in factor.free_symbols))
        factors = [self._factor(f) for f in [*later, *sorted(unknowns, key=self._place)]]
        coefficient = sympy.Mul(*signs, *rates)
        text = re.sub(
            r"^(-?)1\*", r"\1", "*".join([plain(coefficient), *(f.text for f in factors)])
        )
        latex = scaled(coefficient, " ".join(factor.latex for factor in factors))
        return Math(text, latex.replace(r"\, ", " "))

    def _quotient(self, top: sympy.Expr, bottom: sympy.Expr) -> Math:
        sign, size = ("-", -top) if top.as_coeff_Mul()[0] < 0 else ("", top)
        text = f"{sign}{self._factor(size).text}/{self._factor(bottom).text}"
        return Math(
            text, rf"{sign}\frac{{{self.written(size).latex}}}{{{self.written(bottom).latex}}}"
        )

    def _place(self, factor: sympy.Expr) -> list[int]:
        return self._rank(factor)[1]

    def _factor(self, expr: sympy.Expr) -> Math:
        return parenthesised(self.written(expr)) if expr.is_Add else self.written(expr)

    def _indexed_sum(self, expr: sympy.Sum) -> Math:
        body = self.written(expr.function)
        total = Math(body.text, square_bracketed(body).latex) if expr.function.is_Add else body
        for index, first, last in expr.limits:
            total = sum_over(total, index, first, Math.of(last))
        return total


def _range(condition: sympy.Rel) -> Math:
    index, bound = condition.lhs, condition.rhs
    if condition.rel_op != "<":
        return Math.of(index, "=" if condition.rel_op == "==" else ">", bound)
    return from_one(index, bound - 1)
