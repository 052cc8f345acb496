"""A series in a small parameter, as users see it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import sympy
from flint import arb

from derive.algebra.algebraic.arithmetic import Number
from derive.algebra.printing import portable
from derive.algebra.rounding import decimal
from derive.algebra.series.powers import Series
from derive.algebra.tidy import tidy
from derive.errors import InputError, NoResult
from derive.process.dynamics import Dynamics
from derive.process.extinction import GUARDED_DIGITS, FixedPoint, as_float
from derive.process.model import Process
from derive.process.populations import Start
from derive.render.formula_result import FormulaResult
from derive.render.named_parts import NamedParts
from derive.render.page import DisplayRow, Page
from derive.render.prose import Math, Sentence
from derive.render.terms import added, big_o, power, term
from derive.results.implicit_chances import WHICH, from_the_start
from derive.results.laws.phrases import much_less
from derive.results.small_parameter.balance_words import explained, write_regimes
from derive.results.small_parameter.crossovers import Regimes, regimes
from derive.results.small_parameter.largest_root import NamedRoot
from derive.results.small_parameter.puiseux import Puiseux
from derive.runtime.precision import working_precision

_BITS = 1000
_FLOAT_DIGITS = 20  # the most that a formula prints
_LONG_RADICAND = 4  # operations


class Question(NamedTuple):
    """That the first `cells` survive or, if there are any `targets`, lead to one."""

    process: Process
    start: Start | None
    targets: Sequence[str]
    small: sympy.Symbol
    cells: Mapping[str, int]

    @property
    def event(self) -> str:
        if self.targets:
            return f"that type {' or '.join(self.targets)} ever appears"
        return "of surviving for ever"


@dataclass(frozen=True, repr=False, eq=False)
class SmallExpansion(FormulaResult):
    """`name` is `expr`, up to the power `order` of `variable`, as that tends to 0."""

    _question: Question
    _engine: Puiseux
    _series: Series
    _digits: int
    _remarks: Sequence[Sentence]
    _explained: bool

    @property
    def variable(self) -> sympy.Symbol:
        return self._question.small

    @property
    def name(self) -> sympy.Symbol:
        own = self._engine.chances.names[next(iter(self._question.cells))]
        return own if sum(self._question.cells.values()) == 1 else sympy.Symbol(own.name[0].upper())

    @cached_property
    def series(self) -> Series:
        """The terms and the remainder, in powers of 1/`variable`."""
        return self._series.map(lambda c: self._put_in(self._value(c))).written_in(
            1 / self.variable
        )

    def _value(self, coefficient: Number) -> sympy.Expr:
        return tidy(self._engine.field.writer.value(coefficient), self._positive(), place="term")

    @property
    def expr(self) -> sympy.Expr:
        return self.series.at(1 / self.variable)

    def _positive(self) -> Sequence[sympy.Expr]:
        return self._question.process.spectrum.given

    @property
    def exact(self) -> bool:
        return self._series.order is None

    @property
    def order(self) -> sympy.Expr | None:
        """The exponent of the remainder, or None if there is none."""
        return None if self._series.order is None else -sympy.Rational(self._series.order)

    def require_numbers(self) -> None:
        if others := [x for x in self._engine.chances.spectrum.parameters if x != self.variable]:
            raise InputError(f"numbers need a value for {others[0]}, as in --set {others[0]}=1")

    def chance_at(self, value: sympy.Rational, bits: int) -> arb:
        """The root of the equations at one value of the parameter, with no series."""
        self.require_numbers()
        process, start, targets, small, cells = self._question
        dynamics = Dynamics(process.subs({small: value}), start)
        present = [name for name in targets if name in dynamics.types]
        if targets and not present:
            return arb(0)
        return FixedPoint(dynamics.spectrum, present).ball_of_any(cells, bits)

    def term_values(self, value: sympy.Rational) -> list[arb]:
        """Each term at one value of the parameter, where the other rates are numbers."""
        ball = self._engine.field.sample.ball
        with working_precision(_BITS):
            x = arb(value.p) / value.q
            terms = self._series.terms
            return [ball(c) * x ** (arb(-e.numerator) / e.denominator) for e, _, c in terms]

    def _decimals(self, digits: int) -> dict[sympy.Symbol, sympy.Float]:
        """For the coefficients that are known by their digits alone."""
        balls = self._engine.field.writer.decimals
        return {name: sympy.Float(decimal(ball, digits), digits) for name, ball in balls.items()}

    def _put_in(self, formula: sympy.Expr) -> sympy.Expr:
        """With each named root as a formula or a decimal, where it has one."""
        formula = formula.xreplace(self._decimals(GUARDED_DIGITS))
        for root in reversed(self._engine.roots.named):
            decimals = {name: as_float(ball) for name, ball in (root.balls or {}).items()}
            formula = formula.xreplace(root.formulas or decimals)
        return formula

    @cached_property
    def _regimes(self) -> list[Regimes]:
        engine = self._engine
        expand, found = engine.expander(Fraction(2)), []
        for group, system in reversed(engine.chances.systems):
            first = [engine.chances.names[k] for k in self._question.cells if k in group.types]
            ordered = {x: system[x] for x in (*first, *system)}
            with working_precision(engine.field.sample.bits):
                found.append(regimes(ordered, engine.known, expand))
        return [each for each in found if each]

    def json(self) -> dict[str, object]:
        def written(formula: sympy.Expr | None) -> str | None:
            return None if formula is None else portable(self._put_in(formula))

        types = {p: name for name, p in self._engine.chances.names.items()}
        return {
            "name": str(self.name),
            "variable": portable(self.variable),
            "expr": portable(self.expr),
            "order": None if self.order is None else str(self.order),
            "order_log": 0,
            "terms": [
                {"exponent": str(-exponent), "log": 0, "coefficient": portable(coefficient)}
                for exponent, _, coefficient in self.series.terms
            ],
            "status": "exact" if self.exact else "formal",
            "regimes": [
                {
                    "type": types[each.chance],
                    "regime": edge.name,
                    "expr": written(edge.value),
                    "ascending": list(map(written, edge.scales)),
                    "expanded": edge.is_taken,
                }
                for each in self._regimes
                for edge in each.edges
            ],
            "crossovers": [
                {
                    "type": types[each.chance],
                    "gap": written(each.gap),
                    "scale": written(each.scale),
                    "at": written(each.at),
                    "across": written(each.across),
                }
                for each in self._regimes
                if each.gap is not None
            ],
            "definitions": [
                {
                    "names": list(map(portable, root.equations)),
                    "equations": list(map(written, root.equations.values())),
                    "which": WHICH if root.is_chance else "positive",
                }
                for root in self._engine.roots.named
                if not (root.formulas or root.balls)
            ],
            "remarks": [remark.text() for remark in self._all_remarks()],
        }

    def inline(self) -> str:
        """The terms and the remainder in LaTeX, with no letter that would need a definition."""
        if self._engine.roots.named or self.expr.has(sympy.Float):
            raise NoResult(
                "this expansion needs the words around it; export it whole, without part"
            )
        return self._sum([c for _, _, c in self.series.terms]).latex

    def _sum(self, coefficients: Sequence[sympy.Expr]) -> Math:
        variable = Math.of(self.variable)
        powers = [power(variable, -exponent) for exponent, _, _ in self._series.terms]
        terms = list(map(term, coefficients, powers))
        if self._series.order is not None:
            terms.append(big_o(power(variable, -self._series.order)))
        return added(terms or [Math.of(sympy.S.Zero)])

    def _page(self) -> Page:
        page, names = Page(), NamedParts(self._question.process.parameters)
        exact = [self._value(c) for _, _, c in self._series.terms]
        decimals = self._decimals(min(self._digits, _FLOAT_DIGITS))
        coefficients = _with_named_radicals([c.xreplace(decimals) for c in exact], names)
        page.display([(self.name, "=", self._sum(coefficients))], main=True)
        page.where([*((name, "=", formula) for name, formula in names.rows), *self._definitions()])
        limit = Math.of(self.variable, "→", sympy.S.Zero)
        opening = from_the_start(self._question.cells)
        page.say("{}, this is the chance {}, as {}.", opening, self._question.event, limit)
        self._write_roots(page)
        page.status("Exact." if self.exact else "Derived by dominant balance.")
        for each in self._regimes:
            if each.gap is not None and each.scale is not None:
                page.paragraph()
                write_regimes(page, each, Math.of(each.gap, "~", each.scale), self.variable)
        if remarks := self._all_remarks():
            page.remarks(remarks)
        return page

    def _write_roots(self, page: Page) -> None:
        for root in self._engine.roots.named:
            if not _has_formulas(root):
                names = Sentence.listing(list(root.equations))
                verb = "are" if len(root.equations) > 1 else "is"
                which = "largest solution in [0, 1]" if root.is_chance else "positive solution"
                page.say("Here {} {} the {} of", names, verb, which)
                page.display([(sympy.S.Zero, "=", side) for side in root.equations.values()])

    def _definitions(self) -> Iterator[DisplayRow]:
        for root in self._engine.roots.named:
            if root.formulas and _has_formulas(root):
                yield from ((name, "=", formula) for name, formula in root.formulas.items())
            for name, ball in (root.balls or {}).items():
                yield name, "≈", Math.decimal(decimal(ball, self._digits))

    def _all_remarks(self) -> list[Sentence]:
        remarks, names = list(self._remarks), self._engine.chances.names
        first = self._series.leading
        if sum(self._question.cells.values()) > 1 and first and first.exponent < 0:
            mean = sympy.Add(*(n * names[name] for name, n in self._question.cells.items()))
            words = "With many cells this needs {}, for the chances of single cells. Past that, {}."
            law = Math.of(self.name, "~", 1 - sympy.exp(-mean))
            remarks.append(Sentence(words, much_less(Math.of(mean), Math.of(sympy.S.One)), law))
        return [*remarks, *(explained(self._engine, self._regimes) if self._explained else ())]


def _has_formulas(root: NamedRoot) -> bool:
    return root.formulas is not None and not sympy.Tuple(*root.formulas.values()).has(sympy.CRootOf)


def _with_named_radicals(coefficients: list[sympy.Expr], names: NamedParts) -> list[sympy.Expr]:
    """A long square root that several terms hold is written once."""
    roots = [
        p for c in coefficients for p in c.atoms(sympy.Pow) if p.exp.is_Rational and p.exp.q == 2
    ]
    for base in sympy.ordered({p.base for p in roots}):
        held = [p for p in roots if p.base == base]
        if sympy.count_ops(base) > _LONG_RADICAND and len(held) > 1:
            name = names.define(names.numbered("R"), sympy.sqrt(base))
            coefficients = [
                c.xreplace({p: name ** (2 * p.exp) for p in held}) for c in coefficients
            ]
    return coefficients
