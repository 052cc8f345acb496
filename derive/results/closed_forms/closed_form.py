"""A closed form as a result."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import sympy

from derive.algebra.doubles import ExactPoint
from derive.algebra.printing import plain, portable
from derive.algebra.prover import normal_form
from derive.algebra.rounding import decimal
from derive.algebra.signs import sign
from derive.algebra.symbols import t
from derive.algebra.tidy import BRIEF, length, tidy
from derive.render.formula_result import FormulaResult
from derive.render.page import DisplayRow, Page
from derive.render.prose import Sentence
from derive.results.closed_forms.abbreviations import Abbreviations
from derive.results.closed_forms.notation import as_printed, conventional
from derive.second_order.basis import Pair, Proviso
from derive.second_order.derivation import DerivationStep
from derive.second_order.fitting import spelt_out
from derive.second_order.short_forms import SPECIAL, has_tricomi


@dataclass(frozen=True)
class Presentation:
    """What is printed: a derivation, a sentence, the formulas, their parts, and remarks.

    Where rates switch, the statements for `earlier` periods of time stand before it.
    """

    opening: Sentence
    rows: tuple[Pair, ...]
    parts: tuple[Pair, ...]
    provisos: tuple[Proviso, ...]
    remarks: tuple[DerivationStep, ...]
    derivation: tuple[DerivationStep, ...] = ()
    notes: tuple[str, ...] = ()
    variable: sympy.Symbol = t
    earlier: tuple["Presentation", ...] = ()
    assumed: tuple[sympy.Rel, ...] = ()

    @property
    def given(self) -> list[sympy.Expr]:
        return [fact.gts - fact.lts for fact in self.assumed if not fact.is_Equality]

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
class ClosedForm(FormulaResult):
    """`expr` is the solution in `variable`, with every fitted constant filled in.

    It holds up to its first pole, within `interval` (None if the ends were not found exactly).
    `related` has what else was derived, such as the mean of an arrival time. `name` is that of
    the law, if it is a named one.
    """

    expr: sympy.Expr
    variable: sympy.Symbol
    family: str
    interval: tuple[sympy.Expr, sympy.Expr] | None
    related: dict[str, sympy.Expr] = field(compare=False)
    _statement: Presentation = field(compare=False)
    name: str | None = None
    _pole: Callable[[ExactPoint, float], float | None] | None = field(default=None, compare=False)
    _in_generations: bool = False
    _ends_in: str = "a pole"

    @property
    def proof(self) -> str:
        """Nothing that is not proved is ever returned."""
        return "proved"

    @property
    def conditions(self) -> tuple[str, ...]:
        """What the parameters must satisfy: where the formula fails, and what was assumed."""
        every = (
            condition(spelt_out(value, statement.parts), what).text()
            for statement in (*self._statement.earlier, self._statement)
            for value, what in statement.provisos
        )
        return (*dict.fromkeys(every), *map(plain, self._statement.assumed))

    def _positive(self) -> list[sympy.Expr]:
        return self._statement.given

    def _counts_generations(self) -> bool:
        return self._in_generations

    def _cautions(self, points: Sequence[ExactPoint]) -> Iterator[str]:
        yield from super()._cautions(points)
        times: dict[tuple[Pair, ...], list[sympy.Expr]] = defaultdict(list)
        for point in points:
            if (time := point.get(self.variable, self.variable)).is_comparable:
                times[tuple(x for x in point.items() if x[0] != self.variable)].append(time)
        for values, reached in times.items():
            for time in (min(reached), max(reached)):
                yield from self._beyond_reach(dict(values), time)

    def _beyond_reach(self, values: ExactPoint, time: sympy.Expr) -> Iterator[str]:
        if self.interval:
            low, high = (end.xreplace(values) for end in self.interval)
            if (time - low).is_extended_negative or (high - time).is_extended_negative:
                ends = f"between {plain(low)} and {plain(high)}"
                yield f"the formula is proved only for {self.variable} {ends}"
        if self._pole and (pole := self._pole(values, float(time))) is not None:
            place = f"{self.variable} = {decimal(pole, 4)}"
            yield f"the solution ends in {self._ends_in} near {place}, though its formula goes on"

    def json(self) -> dict[str, object]:
        return {
            "solution": portable(self.expr),
            "proof": self.proof,
            "variable": portable(self.variable),
            "family": self.family,
            "interval": self.interval and list(map(portable, self.interval)),
            "conditions": list(self.conditions),
            "notes": list(self._statement.notes),
            **({"name": self.name} if self.name else {}),
            **{name: portable(value) for name, value in self.related.items()},
        }

    def _page(self) -> Page:
        page = Page()
        for k, statement in enumerate((*self._statement.earlier, self._statement)):
            _write(statement, page, main=k == len(self._statement.earlier))
        return page


def _write(statement: Presentation, page: Page, main: bool) -> None:
    for sentence, rows in statement.derivation:
        page.say("{}", sentence)
        page.display(_rows(rows, lambda right: conventional(tidy(right))))
    if statement.derivation:
        page.paragraph()

    def short(expr: sympy.Expr) -> sympy.Expr:
        return neat(statement.abbreviations(expr))

    def neat(expr: sympy.Expr) -> sympy.Expr:
        return tidy(statement.abbreviations.with_sums(tidy(expr)), statement.given)

    page.say("{}", statement.opening)
    page.display(_rows(statement.rows, short), main=main)
    sums = statement.abbreviations.sums.values()
    page.where(_rows((x, value if x in sums else neat(value)) for x, value in statement.where))
    if statement.provisos:
        shown = sympy.Tuple(*(short(value) for _, value in (*statement.rows, *statement.parts)))
        conditions = [condition(short(value), what, shown) for value, what in statement.provisos]
        page.say("provided that {}.", Sentence.listing(conditions))
    for sentence, rows in statement.remarks:
        page.say("{}", sentence)
        page.display(_rows(rows, short))
    for note in statement.notes:
        page.say("{}", note)


def assumed_in(
    result: ClosedForm, relations: Sequence[sympy.Rel], given: Sequence[sympy.Expr]
) -> ClosedForm:
    """It says what was assumed, and not the provisos that follow from that."""
    if not relations:
        return result

    def narrowed(statement: Presentation) -> Presentation:
        def is_open(proviso: Proviso) -> bool:
            value = spelt_out(proviso.value, statement.parts)
            known = sign(value, given) if value.is_rational_function() else None
            return not (
                (known == 1 and proviso.is_not != "an integer")
                or (known == -1 and proviso.is_not == "0")
            )

        earlier = tuple(map(narrowed, statement.earlier))
        return replace(
            statement, provisos=tuple(filter(is_open, statement.provisos)), earlier=earlier
        )

    statement = narrowed(result._statement)
    note = Sentence("This assumes {}.", Sentence.listing(list(relations)))
    remarks = (*statement.remarks, DerivationStep(note))
    return replace(result, _statement=replace(statement, remarks=remarks, assumed=tuple(relations)))


def tidied_up(result: ClosedForm) -> ClosedForm:
    """With tidy formulas, brief constants put in, and no proviso that says nothing new."""
    given = result._statement.given

    def whole(value: sympy.Expr) -> sympy.Expr:
        return value if has_tricomi(value) else tidy(value, given)

    return replace(
        result,
        expr=whole(result.expr),
        related={name: whole(value) for name, value in result.related.items()},
        _statement=_tidied_statement(result._statement, given),
    )


def _tidied_statement(statement: Presentation, given: Sequence[sympy.Expr]) -> Presentation:
    def short(value: sympy.Expr) -> sympy.Expr:
        """Special functions wait until their arguments and parameters have names."""
        return value if value.has(*SPECIAL) else tidy(value, given)

    def written(rows: Iterable[Pair]) -> tuple[Pair, ...]:
        return tuple((left, short(spelt_out(right, brief))) for left, right in rows)

    parts = [(name, short(value)) for name, value in statement.parts]
    brief = [(name, value) for name, value in parts if name.is_Symbol and length(value) <= BRIEF]
    rows = written(statement.rows)
    # A chance that is the same for almost all rates is so for all, by continuity.
    provisos = () if all(value.is_Rational for _, value in rows) else _distinct(statement)
    return replace(
        statement,
        rows=rows,
        parts=written(part for part in parts if part not in brief),
        provisos=tuple(Proviso(short(spelt_out(value, brief)), what) for value, what in provisos),
        remarks=tuple(step._replace(rows=written(step.rows)) for step in statement.remarks),
        earlier=tuple(_tidied_statement(each, given) for each in statement.earlier),
    )


def _distinct(statement: Presentation) -> Iterator[Proviso]:
    """Each proviso keeps its value from 0, so one that says no more is needed only once."""
    tops = {p: sympy.numer(normal_form(p.value)) for p in statement.provisos}
    said = {top for proviso, top in tops.items() if proviso.is_not.startswith(("0 or", "an int"))}
    for proviso, top in tops.items():
        if proviso.is_not != "0" or said.isdisjoint({top, -top}):
            yield proviso
        said |= {top} if proviso.is_not == "0" else set()


def condition(value: sympy.Expr, excluded: str, formula: sympy.Basic = sympy.S.One) -> Sentence:
    """A sum is written the way round that it has in the `formula`."""
    sums = formula.atoms(sympy.Add)
    if (
        excluded == "0"
        and value not in sums
        and (-value in sums or value.could_extract_minus_sign())
    ):
        value = -value
    return Sentence("{} is not {}", value, excluded)


def _rows(
    pairs: Iterable[Pair], rewritten: Callable[[sympy.Expr], sympy.Expr] = lambda right: right
) -> list[DisplayRow]:
    return [(left, "=", as_printed(rewritten(right))) for left, right in pairs]
