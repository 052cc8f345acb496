"""A system of equations as a result."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import sympy

from derive.algebra.printing import portable
from derive.algebra.symbols import t
from derive.process.kolmogorov.unknown_functions import Notation
from derive.render.page import DisplayRow, Page
from derive.render.prose import Math, Sentence
from derive.render.result import PageResult


def slope_is(unknown: sympy.Expr, slope: sympy.Expr) -> sympy.Eq:
    return sympy.Eq(sympy.Derivative(unknown, t), slope, evaluate=False)


def starts_at(unknown: sympy.Expr, value: sympy.Expr | int) -> sympy.Eq:
    return sympy.Eq(unknown.xreplace({t: sympy.S.Zero}), value, evaluate=False)


@dataclass(frozen=True, repr=False)
class KolmogorovSystem(PageResult):
    """Differential `equations` in `derive.t`, their `initial` conditions, and known `solutions`.

    In generations they are recurrences. If the unknowns are for single cells, and the process
    starts from several or has immigration, `whole` gives its own quantity in terms of them.
    """

    kind: str
    equations: tuple[sympy.Eq, ...]
    initial: tuple[sympy.Eq, ...]
    solutions: tuple[sympy.Eq, ...]
    _definition: Sentence = field(compare=False)
    _notation: Notation = field(compare=False)
    _remarks: tuple[Sentence, ...] = field(default=(), compare=False)
    whole: sympy.Eq | None = None
    _unknowns: tuple[sympy.Expr, ...] = field(default=(), compare=False)
    _abbreviated: tuple[sympy.Eq, ...] = field(default=(), compare=False)

    @property
    def unknowns(self) -> tuple[sympy.Expr, ...]:
        """The function that each equation is for."""
        return self._unknowns or tuple(equation.lhs.expr for equation in self.equations)

    @property
    def expr(self) -> sympy.Tuple:
        return sympy.Tuple(*self.equations)

    def json(self) -> dict[str, object]:
        def sides(equations: Iterable[sympy.Eq]) -> list[dict[str, str]]:
            return [{"left": portable(eq.lhs), "right": portable(eq.rhs)} for eq in equations]

        return {
            "kind": self.kind,
            "definition": self._definition.text(),
            "unknowns": list(map(portable, self.unknowns)),
            "equations": sides(self.equations),
            "initial": sides(self.initial),
            "solutions": sides(self.solutions),
            "whole": None if self.whole is None else sides([self.whole])[0],
            "remarks": [remark.text() for remark in self._remarks],
        }

    def _page(self) -> Page:
        def rows(equations: Iterable[sympy.Eq]) -> list[DisplayRow]:
            return [(written(eq.lhs), "=", written(eq.rhs)) for eq in equations]

        written = self._notation.written
        page = Page()
        page.say("{}", self._definition)
        if self.equations:
            page.display(rows(self._abbreviated or self.equations), main=True)
            conditions = Sentence.listing([Math.of(*row) for row in rows(self.initial)])
            page.say("with {}.", conditions)
        if self.solutions:
            always = "At all times" if self.equations else "at all times"
            page.say("The solutions are" if self.kind == "moments" else always)
            page.display(rows(self.solutions), main=not self.equations)
        if self.whole is not None:
            page.say("For the whole process,")
            page.display(rows([self.whole]))
        for remark in self._remarks:
            page.say("{}", remark)
        return page
