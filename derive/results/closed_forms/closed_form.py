"""A closed form as a result."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache, reduce

import sympy

from derive.algebra.printing import portable
from derive.algebra.symbols import t
from derive.render.page import DisplayRow, Page
from derive.render.prose import Sentence
from derive.render.result import PageResult
from derive.results.closed_forms.abbreviations import Abbreviations
from derive.results.closed_forms.notation import as_printed, conventional
from derive.second_order.basis import Pair, Proviso
from derive.second_order.derivation import DerivationStep
from derive.second_order.tidying import with_completed_squares


@dataclass(frozen=True)
class Presentation:
    """What is printed: a derivation, a sentence, the formulas, their parts, and remarks."""

    opening: Sentence
    rows: tuple[Pair, ...]
    parts: tuple[Pair, ...]
    provisos: tuple[Proviso, ...]
    remarks: tuple[DerivationStep, ...]
    derivation: tuple[DerivationStep, ...] = ()
    notes: tuple[str, ...] = ()
    variable: sympy.Symbol = t

    @property
    def abbreviations(self) -> Abbreviations:
        return _abbreviations((*self.rows, *self.parts), self.variable)

    @property
    def where(self) -> list[Pair]:
        """The definition of every name in the printed formulas."""
        short = self.abbreviations
        return [*((left, short(right)) for left, right in self.parts), *short.rows]


@lru_cache(maxsize=16)
def _abbreviations(rows: tuple[Pair, ...], variable: sympy.Symbol) -> Abbreviations:
    return Abbreviations(list(rows), variable)


@dataclass(frozen=True, repr=False)
class ClosedForm(PageResult):
    """`expr` is the solution in `variable`, with every fitted constant filled in.

    It holds up to its first pole, within `interval` (None if the ends were not found exactly).
    `related` has what else was derived, such as the mean of an arrival time.
    """

    expr: sympy.Expr
    variable: sympy.Symbol
    family: str
    interval: tuple[sympy.Expr, sympy.Expr] | None
    related: dict[str, sympy.Expr] = field(compare=False)
    _statement: Presentation = field(compare=False)

    @property
    def proof(self) -> str:
        """Nothing that is not proved is ever returned."""
        return "proved"

    @property
    def conditions(self) -> tuple[str, ...]:
        """The values of the parameters at which the formula fails."""
        parts, provisos = self._statement.parts, self._statement.provisos
        return tuple(condition(spelt_out(value, parts), what).text() for value, what in provisos)

    def json(self) -> dict[str, object]:
        return {
            "solution": portable(self.expr),
            "proof": self.proof,
            "variable": portable(self.variable),
            "family": self.family,
            "interval": self.interval and list(map(portable, self.interval)),
            "conditions": list(self.conditions),
            "notes": list(self._statement.notes),
            **{name: portable(value) for name, value in self.related.items()},
        }

    def _page(self) -> Page:
        statement, page = self._statement, Page()
        for sentence, rows in statement.derivation:
            page.say("{}", sentence)
            page.display(_rows(rows, lambda right: conventional(with_completed_squares(right))))
        if statement.derivation:
            page.paragraph()
        short = statement.abbreviations
        page.say("{}", statement.opening)
        page.display(_rows(statement.rows, short), main=True)
        page.where(_rows(statement.where))
        if statement.provisos:
            conditions = [condition(short(value), what) for value, what in statement.provisos]
            page.say("provided that {}.", Sentence.listing(conditions))
        for sentence, rows in statement.remarks:
            page.say("{}", sentence)
            page.display(_rows(rows, short))
        for note in statement.notes:
            page.say("{}", note)
        return page


def spelt_out(expr: sympy.Expr, parts: tuple[Pair, ...]) -> sympy.Expr:
    """With the named parts put in. Each may be written in later ones."""
    return reduce(lambda e, part: e.xreplace({part[0]: part[1]}), parts, expr)


def condition(value: sympy.Expr, excluded: str) -> Sentence:
    if excluded == "0" and value.could_extract_minus_sign():
        value = -value
    return Sentence("{} is not {}", value, excluded)


def _rows(
    pairs: Iterable[Pair], rewritten: Callable[[sympy.Expr], sympy.Expr] = lambda right: right
) -> list[DisplayRow]:
    return [(left, "=", as_printed(rewritten(right))) for left, right in pairs]
