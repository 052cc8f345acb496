"""An expansion with a proved bound: in a terminal a line more, and in LaTeX a proposition."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy

from derive.algebra.printing import portable
from derive.algebra.rounding import decimal
from derive.algebra.symbols import constants_apart, fresh, indexed, subscript_of, symbol, t
from derive.balance.summands import Summand
from derive.balance.triangular import degree_bound
from derive.render.latex.column import Column
from derive.render.page import DisplayRow, Page
from derive.render.prose import Math, Sentence
from derive.render.terms import added, of, power, series_page, times, written_variable
from derive.results.expansions.assembly import meaning_of
from derive.results.expansions.bounds.certificates import (
    Certificate,
    ClassRecord,
    RemainderBound,
)
from derive.results.expansions.bounds.exact_balls import Ends
from derive.results.expansions.constants import SHOWN_DIGITS, Constant
from derive.results.expansions.expansion import Expansion
from derive.results.expansions.typesetting import Typesetter, size_of

_HIGH_DEGREE = 8
_AGREED = (
    "That is with the true coefficients and rates, which were enclosed: a decimal is rounded, and "
    "a formula for one is proved to {} digits."
)
_LONG = 12  # characters of a decimal


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BoundedExpansion(Expansion):
    """`bound.expr` bounds the distance of the value from `partial_sum`, from `bound.since` on."""

    bound: RemainderBound
    _certificate: Certificate

    def json(self) -> dict[str, object]:
        bound = self.bound
        data: dict[str, object] = {"expr": portable(bound.expr), "from": str(bound.since)}
        data |= {"factor": bound.factor, "least": bound.least}
        if bound.constants:
            data["constants"] = [
                {"name": name.name, "lower": low, "upper": high}
                for name, (low, high) in bound.constants.items()
            ]
        if bound.digits is not None:
            data["digits"] = bound.digits
        return super().json() | {"status": "proved", "bound": data}

    @property
    def _late(self) -> Sentence:
        whole = "whole " * self._solution.system.generations
        return Sentence("all {}{}", whole, Math.of(t, "≥", _time(self.bound.since)))

    def _size(self, typeset: Typesetter, variable: Math) -> Math:
        sizes = (size_of(rest, variable) for rest in typeset._rest)
        return times(Math.decimal(self.bound.factor), *sizes)

    def inline_bound(self) -> str:
        """In LaTeX, with no letter that would need a definition beside it."""
        sizes = (size_of(self._written[e], written_variable(self.variable)) for e in self._rest)
        return times(Math.decimal(self.bound.factor), *sizes).latex

    def _page(self) -> Page:
        typeset, variable = self._typeset, written_variable(self.variable)
        definitions = list(typeset.definitions)
        if self.variable != t and self.variable.as_coeff_Add()[0] != 1:
            variable = Math.of(own := self._solution.system.variable)
            definitions.insert(0, (own, self.variable))
        size = self._size(typeset, variable).text
        status = f"Proved: for {self._late.text()}, the remainder is at most {size} in modulus."
        remarks = [*typeset.remarks, *self._all_remarks()]
        if self.bound.digits is not None:
            remarks.insert(0, Sentence(_AGREED, str(self.bound.digits)))
        if self.bound.constants:
            remarks.insert(0, Sentence("This holds for some {}.", _between(self.bound.constants)))
        return series_page(
            self.name, typeset.terms(variable), status, definitions, remarks, None, typeset.decimals
        )

    @constants_apart
    def _latex_body(self, label: str | None, column: Column) -> str:
        writer = _ProofWriter(self)
        return "\n".join(
            [
                "% Proved: each inequality was decided in exact or ball arithmetic.",
                r"\noindent\textbf{Proposition.}",
                writer.statement().latex(label, column),
                "",
                r"\smallskip\noindent\textit{Proof.}",
                writer.proof().latex(None, column),
                r"\hfill\rule{1ex}{1ex}",
            ]
        )


class _ProofWriter:
    """One typesetter for the terms and the curves, so that a root has one name."""

    def __init__(self, result: BoundedExpansion) -> None:
        self.result, self.found = result, result._certificate
        self.system, solution = result._solution.system, result._solution
        entries = [*result._terms, *(e for own in self.found.curves.values() for e in own)]
        self.used = solution.field.symbols_in([w.coefficient for e in entries for w in e.waves])
        known = {constant.name for constant in result.constants}
        more = [Constant(x) for x in sorted(self.used - known, key=str)]
        self.typeset = Typesetter(solution, entries, result._rest, [*result.constants, *more])
        self.variable = Math.of(self.system.variable)
        self.written = dict(zip(entries, self.typeset.terms(self.variable), strict=False))
        self.taken = [*self.used, *(name for name, _ in self.typeset.definitions)]
        stated = dict(self.typeset.decimals)
        self.more_decimals = [
            (x, decimal(ball, SHOWN_DIGITS))
            for x, ball in solution.field.writer.decimals.items()
            if x not in stated
        ]
        self.taken += solution.field.writer.decimals

    def _sum(self, entries: Sequence[Summand], *more: Math) -> Math:
        return added([*map(self.written.__getitem__, entries), *more] or [Math("0", "0")])

    def _name(self, letter: str, y: sympy.Symbol) -> sympy.Symbol:
        return symbol(fresh(indexed(letter, *subscript_of(y.name).split(",")), self.taken))

    def _scaled(self, factor: str, record: ClassRecord, size: tuple[Fraction, int]) -> Math:
        fading = [Math.of(record.exponential)] * record.exponential.has(t)
        return times(Math.decimal(factor), power(self.variable, *size), *fading)

    def statement(self) -> Page:
        result, page, rest = self.result, Page(), of(Math(r"Delta", r"\Delta"), t)
        assert result._problem is not None
        page.say("Let {} be {} at time {}.", result.name, meaning_of(result._problem), t)
        if constants := result.bound.constants:
            kind = "is a constant" if len(constants) == 1 else "are constants"
            page.say("There {}", kind)
            page.display(map(_within, constants.items()))
        page.say("{} for {},", "such that" if constants else "Then", result._late)
        page.display([(result.name, "=", self._sum(result._terms, rest))], main=True)
        page.say("with")
        page.display([(_modulus(rest), "≤", result._size(self.typeset, self.variable))])
        change = [(self.system.variable, result.variable)] * (result.variable != t)
        rows = [(name, "=", value) for name, value in [*change, *self.typeset.definitions]]
        others = [(x, d) for x, d in self.typeset.decimals if x not in constants]
        page.where([*rows, *((x, "≈", Math.decimal(d)) for x, d in others)])
        page.remarks(self.typeset._named.remarks)
        if result.bound.digits is not None:
            page.say(_AGREED, str(result.bound.digits))
        return page

    def proof(self) -> Page:
        page, found, system = Page(), self.found, self.system
        self._equations(page)
        page.say("Take the curves")
        page.display((self._name("v", y), "=", self._sum(found.curves[y])) for y in system.order)
        if self.more_decimals:
            page.where([(x, "≈", Math.decimal(d)) for x, d in self.more_decimals])
        if found.in_balls:
            page.say(
                "For {}, the numbers are defined as follows, and are enclosed in ball arithmetic. "
                "The constant terms are the limits of the chances. The free constants multiply "
                "eigenvectors of the Jacobian there. Every other coefficient solves the linear "
                "equation that cancels its order in the equations above.",
                Sentence.listing(list(found.in_balls)),
            )
        if idle := [Math.of(x, "=", sympy.S.Zero) for x in found.idle if x in self.used]:
            page.say("with {}.", Sentence.listing(idle))
        if found.exact:
            equal = [Math.of(y, "=", self._name("v", y)) for y in found.exact]
            page.say("By substitution, with the initial values, {}.", Sentence.listing(equal))
        if found.classes:
            page.say(
                "At {} the solution is enclosed, by a computed curve whose defect is bounded in "
                "ball arithmetic. Rounded outwards,",
                Math.of(t, "=", _time(found.start)),
            )
            page.display(map(_within, found.values.items()))
            page.say(
                "The defect of a curve is the right side of its equation less the left. Below, its "
                "large terms cancel exactly, and the others are bounded in ball arithmetic. Each "
                "inequality holds for all {}, wherever the unknowns treated before lie within "
                "their own bounds.",
                Math.of(t, "≥", _time(found.start)),
            )
        for record in found.classes:
            page.paragraph()
            (self._alone if len(record.group) == 1 else self._cycle)(page, record)
        self._conclusion(page)
        return page

    def _equations(self, page: Page) -> None:
        system, result = self.system, self.result
        if system.generations:
            page.say("For one cell of each type, the chances go from one generation to the next by")
            page.display((y, "↦", _tidy(system.slopes[y] + y)) for y in system.order)
        else:
            page.say(
                "For one cell of each type, with primes for derivatives in {}, the chances obey",
                self.variable,
            )
            page.display((_primed(y), "=", _tidy(system.slopes[y])) for y in system.order)
        first = [Math.of(y, "=", system.initial[y]) for y in system.order]
        page.say(
            "from {} at {}.", Sentence.listing(first), Math.of(self.variable, "=", system.origin)
        )
        if system.outcomes[0] != result.name:
            page.say("The chance in question is {}.", system.outcomes[0])

    def _alone(self, page: Page, record: ClassRecord) -> None:
        [y], width = record.group, self._scaled(record.width, record, record.weight)
        curve = self._name("v", y)
        upper, lower = ("positive", "negative") if record.slow else ("negative", "positive")
        page.say(
            "The defect of {} is {} and that of {} is {}, each by at least {}{}.",
            Math.of(curve, "+", width),
            upper,
            Math.of(curve, "-", width),
            lower,
            self._scaled(record.defect, record, record.scale),
            _for_all(record.boxes),
        )
        if not record.slow:
            page.say("The enclosure lies between these two curves, so {} stays between them.", y)
        elif record.boxes:
            page.say("So some solution stays between these two curves.")
            self._matched(page, record)
        else:
            page.say(
                "So some solution stays between these two curves. It differs from {} by a multiple "
                "of their slow mode, and the multiple is 0: a quadrature gives the amplitude of "
                "{}, and it is that of {}.",
                y,
                y,
                curve,
            )

    def _cycle(self, page: Page, record: ClassRecord) -> None:
        page.say(
            "Write the errors of {} in the coordinates of approximate eigenvectors of their "
            "limiting Jacobian, each of length 1, and compare the moduli with {}. Where one is on "
            "that bound and none is beyond it, the defect has a strict sign, by at least {}{}: it "
            "points outwards for {} of the {} coordinates, and inwards for the others, whose "
            "enclosures start within the bound.",
            Sentence.listing(list(record.group)),
            self._scaled(record.width, record, record.weight),
            self._scaled(record.defect, record, record.scale),
            _for_all(record.boxes),
            str(record.slow),
            str(len(record.group)),
        )
        self._matched(page, record) if record.boxes else page.say("So all stay within it.")

    def _matched(self, page: Page, record: ClassRecord) -> None:
        page.say(
            "By Krawczyk's test, Newton's map for meeting the enclosure takes that range of {} "
            "into itself. By Schauder's theorem, applied to this map and to variation of "
            "constants, the bound holds for {} and some such choice.",
            Sentence.listing(list(record.boxes)),
            Sentence.listing(list(record.group)),
        )

    def _conclusion(self, page: Page) -> None:
        bound, start = self.result.bound, self.found.handover
        page.paragraph()
        if not self.result._rest:
            page.say("So the sum is exact.")
            return
        if bound.constants:
            page.say("The same bounds, with an enclosure at a later time, narrow the constants.")
        formulas = (c.name for c in self.result.constants if c.exact is not None)
        for name in (name for name in formulas if name in bound.constants):
            page.say("The formula for {} comes from integrating its equation.", name)
        page.say(
            "For {}, the remainder is thus the sum of the later terms of the curves and a bounded "
            "error, and ball arithmetic bounds its ratio to the stated size by {}.",
            Math.of(t, "≥", _time(max(start, bound.since))),
            Math.decimal(bound.factor),
        )
        if bound.since < start:
            page.say(
                "For {}, the enclosures of the solution{} give the same bound.",
                Math.of(_time(bound.since), "≤", t, "≤", _time(start)),
                "" if self.system.generations else ", with Taylor's theorem on each step,",
            )
        if bound.least != "0":
            page.say("No factor below {} would do.", Math.decimal(bound.least))


def _time(value: Fraction) -> sympy.Expr:
    return sympy.Rational(value.numerator, value.denominator)


def _tidy(side: sympy.Expr) -> sympy.Expr:
    """Multiplied out, if that is no longer."""
    if not side.is_polynomial() or degree_bound(side) > _HIGH_DEGREE:
        return side
    return min(sympy.expand(side), side, key=sympy.count_ops)


def _primed(y: sympy.Symbol) -> Math:
    name = Math.of(y)
    return Math(f"{name.text}'", f"{name.latex}'")


def _modulus(inner: Math) -> Math:
    return Math(f"|{inner.text}|", f"|{inner.latex}|")


def _interval(ends: Ends) -> Math:
    """A long one is its lower end and its length."""
    low, high = map(Math.decimal, ends)
    if len(low.text) > _LONG:
        length = Math.decimal(decimal(Fraction(ends[1]) - Fraction(ends[0]), 2, up=True))
        return Math.of(low, "+", _interval(("0", length.text)))
    return Math(f"[{low.text}, {high.text}]", rf"[{low.latex},\ {high.latex}]")


def _within(pair: tuple[sympy.Symbol, Ends]) -> DisplayRow:
    return pair[0], "∈", _interval(pair[1])


def _between(constants: Mapping[sympy.Symbol, Ends]) -> Sentence:
    return Sentence.listing(
        [Math.of(name, "∈", _interval(ends)) for name, ends in constants.items()]
    )


def _for_all(boxes: Mapping[sympy.Symbol, Ends]) -> Sentence:
    return Sentence(", whenever {}", _between(boxes)) if boxes else Sentence("")
