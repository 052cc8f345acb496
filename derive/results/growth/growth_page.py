"""What `growth` finds, as attributes, as JSON and as a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy

from derive.algebra.printing import portable
from derive.algebra.rounding import short
from derive.algebra.symbols import t
from derive.process.dynamics import Dynamics
from derive.process.events import SOURCE
from derive.process.extinction import FixedPoint
from derive.process.spectrum import Regime, TypeClass
from derive.render.page import DisplayRow, Page
from derive.render.prose import Math, Sentence
from derive.render.result import PageResult
from derive.results.growth.malthus import Leader
from derive.results.growth.oscillation import Oscillation
from derive.results.growth.reproduction import IN_GENERATIONS, IN_TIME
from derive.results.implicit_chances import define_chances, definitions, either
from derive.results.laws.phrases import is_readable

_R0 = sympy.Symbol("R_0")


class Letters(NamedTuple):
    rate: str
    factor: str
    composition: str
    value: str
    survival: str


_PLAIN_DENOMINATOR = 100  # of a fraction that needs no decimal beside it


class Figure(NamedTuple):
    """A quantity written out, as it is `shown` in terms of others, and in digits if it has any."""

    exact: sympy.Expr
    shown: sympy.Expr
    decimal: str | None = None

    def row(self, name: sympy.Expr | Math) -> DisplayRow:
        if self.decimal is None or (self.shown.is_Rational and self.shown.q <= _PLAIN_DENOMINATOR):
            return name, "=", self.shown
        digits = Math.decimal(self.decimal)
        if is_readable(self.shown):
            return name, "=", Math.of(self.shown, "≈", digits)
        return name, "≈", digits


Figures = Mapping[str, Figure]


class Case(NamedTuple):
    """Where these `types` grow fastest, the means go as t^power times their growth."""

    types: list[str]
    name: sympy.Symbol
    root: Figure
    power: int
    composition: Figures | None
    value: Figures | None


@dataclass(frozen=True, repr=False, eq=False)
class Growth(PageResult):
    """`composition`, `value` and `survival` map each type to a formula.

    The first two are None where the rates leave open which class grows fastest. `survival` holds
    if all of `provided` does, and `ever` is that of the whole start. `condition` is that for
    growth, where the `regime` is undetermined.
    """

    regime: Regime
    _dynamics: Dynamics
    _letters: Letters
    _rate: Figure
    _factor: Figure | None
    _reproduction: Figure
    _conditions: Sequence[sympy.Rel]
    _cases: Sequence[Case]
    _named: Sequence[Leader]
    _lasting: FixedPoint
    _survival: Figures
    _ever: Figure | None
    _oscillation: Oscillation | None
    _remarks: Sequence[Sentence]

    @property
    def rate(self) -> sympy.Expr:
        """In generations, the logarithm of the factor by which the means grow in one."""
        return self._rate.exact

    @property
    def reproduction(self) -> sympy.Expr:
        return self._reproduction.exact

    @property
    def condition(self) -> sympy.Basic | None:
        first, *others = self._conditions or [None]
        return sympy.Or(first, *others, evaluate=False) if others else first

    @property
    def composition(self) -> dict[str, sympy.Expr] | None:
        return _exact(self._only_case.composition)

    @property
    def value(self) -> dict[str, sympy.Expr] | None:
        return _exact(self._only_case.value)

    @property
    def survival(self) -> dict[str, sympy.Expr]:
        return _exact(self._survival) or {}

    @property
    def ever(self) -> sympy.Expr | None:
        return self._ever and self._ever.exact

    @property
    def provided(self) -> list[sympy.Basic]:
        return self._lasting.provided

    @property
    def _only_case(self) -> Case:
        case, *others = self._cases
        return case._replace(composition=None, value=None) if others else case

    @property
    def _classes(self) -> list[TypeClass]:
        return [g for g in self._dynamics.spectrum.classes if g.types[0] in self._survival]

    @property
    def _endless(self) -> list[str]:
        return [name for group in self._classes if group.is_immortal for name in group.types]

    @property
    def _convention(self) -> str:
        return IN_GENERATIONS if self._dynamics.generations else IN_TIME

    def json(self) -> dict[str, object]:
        case, swing = self._only_case, self._oscillation
        figures = {"rate": self._rate, "reproduction": self._reproduction, "ever": self._ever}
        vectors = {"composition": case.composition, "value": case.value, "survival": self._survival}
        roots = [
            {"names": [str(x.name)], "equations": [portable(x.equation)], "which": "largest real"}
            for x in self._named
            if not x.is_numeric
        ]
        return {
            "regime": self.regime,
            "condition": None if self.condition is None else portable(self.condition),
            **{key: figure and portable(figure.exact) for key, figure in figures.items()},
            "convention": self._convention,
            **{key: _portable(vector) for key, vector in vectors.items()},
            "provided": list(map(portable, self.provided)),
            "cases": [
                {
                    "fastest": each.types,
                    "power": each.power,
                    "composition": _portable(each.composition),
                    "value": _portable(each.value),
                }
                for each in self._cases
            ],
            "definitions": [*roots, *definitions(self._lasting)],
            "oscillation": swing
            and {"period": swing.period and portable(swing.period), "damped": swing.is_damped},
            "decimals": {key: figure and figure.decimal for key, figure in figures.items()}
            | {key: _decimals(vector) for key, vector in vectors.items()},
            "remarks": [remark.text() for remark in self._all_remarks()],
        }

    def _page(self) -> Page:
        page = Page()
        self._write_rates(page)
        for case in self._cases:
            if case.composition and case.value and len(self._survival) > 1:
                page.paragraph()
                self._write_vectors(page, case, case.composition, case.value)
        page.paragraph()
        self._write_survival(page)
        if remarks := self._all_remarks():
            page.paragraph()
            page.remarks(remarks)
        if 0 < len(self._endless) < len(self._survival):
            page.aside("To leave types out, name the others with --of.")
        return page

    def _write_rates(self, page: Page) -> None:
        if self._conditions:
            page.say("The process is supercritical if and only if {}.", either(self.condition))
        else:
            page.say("The process is {}.", self.regime)
        rows = [self._rate.row(sympy.Symbol(self._letters.rate)), self._reproduction.row(_R0)]
        if self._factor:
            factor = sympy.Symbol(self._letters.factor)
            page.say("Its growth factor, growth rate and basic reproduction number are")
            rows = [self._factor.row(factor), rows[0], (_R0, "=", factor)]
        else:
            page.say("Its growth rate and basic reproduction number are")
        if rows[0][0] == rows[0][2]:  # a root that has no formula
            page.say("{} and", rows.pop(0)[0])
        page.display(rows, main=True)
        for leader in self._named:
            if not leader.is_numeric:
                page.say("where {} is the largest real root of", leader.name)
                page.display([(sympy.S.Zero, "=", sympy.collect(leader.equation, leader.name))])
        page.say("Here {} is {}.", _R0, self._convention)

    def _write_vectors(self, page: Page, case: Case, shares: Figures, values: Figures) -> None:
        w, v = self._letters.composition, self._letters.value
        root = case.name
        if len(self._cases) > 1:
            pace = root if case.root.shown == root else Math.of(root, "=", case.root.shown)
            page.say("If {} fastest, by {}, the", _listed(case.types, "grows", "grow"), pace)
        else:
            page.say("The")
        page.say("stable composition of the means, and the reproductive values, are")
        named = [(f"{w}_{n}", x) for n, x in shares.items()]
        named += [(f"{v}_{n}", x) for n, x in values.items()]
        rows = [figure.row(sympy.Symbol(name)) for name, figure in named]
        page.display([row for row in rows if row[0] != row[2]])
        if any(row[0] == row[2] for row in rows):
            w_i, v_i = (sympy.Symbol(f"{letter}_i") for letter in (w, v))
            page.say("where the {} add up to 1, and so do the {}.", w_i, v_i * w_i)
        size = root**t if self._factor else sympy.exp(root * t)
        late = Math.of(sympy.Symbol(f"{v}_i") * t**case.power * size)
        page.say(
            "At late times, one cell of type {} leaves {} cells on average.",
            sympy.Symbol("i"),
            late,
        )

    def _write_survival(self, page: Page) -> None:
        if self.provided:
            page.say("If {}, the", Sentence.listing(list(map(either, self.provided))))
        else:
            page.say("The")
        rows = [figure.row(self._lasting.names[name]) for name, figure in self._survival.items()]
        solved = [row for row in rows if row[0] != row[2]]
        ending = "is" if solved else "solves its equations."
        page.say("chance that the family of one cell survives for ever {}", ending)
        page.display(solved)
        define_chances(page, self._lasting)
        if self._ever and sum(self._dynamics.cells.values()) > 1:
            page.say("From the whole start it is")
            page.display([self._ever.row(sympy.Symbol(self._letters.survival))])
        if len(self.provided) == 1 and not self._is_otherwise_alive:
            page.say("Otherwise it is 0.")
        elif self.provided:
            page.aside("For another case, state it with --assume.")

    @property
    def _is_otherwise_alive(self) -> bool:
        classes = self._classes
        sure = any(group.is_immortal or group.regime == "supercritical" for group in classes)
        return sure or sum(group.regime == "undetermined" for group in classes) > 1

    def _all_remarks(self) -> list[Sentence]:
        remarks = [_oscillating(self._oscillation)] if self._oscillation else []
        if self._cases[1:] and not self._cases[0].composition:
            remarks.append(Sentence("The composition depends on which types grow fastest."))
        if endless := self._endless:
            words = "The {} never lost, which counts as survival and as a growth rate of 0."
            remarks.append(Sentence(words, _listed(endless, "is", "are")))
        if self._dynamics.generations and self.rate == -sympy.oo:
            remarks.append(Sentence("No type can lead back to itself, so the means reach 0."))
        if SOURCE in self._dynamics.population:
            words = "All this is about the immigrants' families; immigration itself is no growth."
            remarks.append(Sentence(words))
        return [*remarks, *self._remarks]


def _oscillating(swing: Oscillation) -> Sentence:
    if swing.period is None:
        return Sentence("The means oscillate on their way, where other eigenvalues are complex.")
    period = Math.decimal(short(swing.period)) if swing.period.is_Float else swing.period
    if swing.is_damped:
        words = (
            "Other eigenvalues are complex, so the means oscillate on their way, with period {}."
        )
        return Sentence(words, period)
    return Sentence(
        "The means oscillate for ever, with period {}: composition and values are averages over a "
        "period, with the growth taken out.",
        period,
    )


def _listed(types: Sequence[str], one: str, several: str) -> str:
    return f"types {', '.join(types)} {several}" if types[1:] else f"type {types[0]} {one}"


def _exact(figures: Figures | None) -> dict[str, sympy.Expr] | None:
    return None if figures is None else {name: figure.exact for name, figure in figures.items()}


def _decimals(figures: Figures | None) -> dict[str, str | None] | None:
    return None if figures is None else {name: figure.decimal for name, figure in figures.items()}


def _portable(figures: Figures | None) -> dict[str, str] | None:
    return None if figures is None else {name: portable(x.exact) for name, x in figures.items()}
