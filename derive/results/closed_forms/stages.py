"""The solution for one type, and the variable in which it was found."""

from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy import S

from derive.algebra.symbols import t
from derive.algebra.tidy import tidy
from derive.errors import NoResult
from derive.process.events import SOURCE
from derive.riccati import Riccati, Solution
from derive.second_order.basis import Pair, Proviso
from derive.second_order.derivation import DerivationStep, Prime
from derive.second_order.fitting import Formula
from derive.second_order.moebius import at_point

ADVICE = "`derive expand` gives the series at large times, and `derive survival` the numbers"


@dataclass(frozen=True)
class Timeline:
    """The age t, from 0 up. Or the time at which a cell lives, from `since` + t back to `since`."""

    variable: sympy.Symbol = t
    since: sympy.Expr = S.Zero

    @property
    def runs_back(self) -> bool:
        return bool(self.variable != t)

    @property
    def origin(self) -> sympy.Expr:
        return self.since + t if self.runs_back else S.Zero

    @property
    def toward(self) -> sympy.Expr:
        return self.since if self.runs_back else sympy.oo

    def slope(self, drift: sympy.Expr) -> sympy.Expr:
        return -drift.xreplace({t: self.variable}) if self.runs_back else drift

    def at_the_end(self, expr: sympy.Expr) -> sympy.Expr:
        return at_point(expr, self.variable, self.since) if self.runs_back else expr


@dataclass(frozen=True)
class Stage:
    """The `formula` of one type's `unknown`, on its `clock`.

    `equation` has the solutions of later types put in. It is Riccati's if there is a `riccati`.
    """

    type: str
    unknown: sympy.Symbol
    initial: sympy.Expr
    formula: Formula
    equation: Pair | None = None
    clock: Timeline = Timeline()
    family: str = "elementary"
    provisos: tuple[Proviso, ...] = ()
    steps: tuple[DerivationStep, ...] = ()
    notes: tuple[str, ...] = ()
    riccati: tuple[Riccati, Solution] | None = None

    @classmethod
    def of(
        cls, name: str, e: Riccati, initial: sympy.Expr, clock: Timeline, found: Solution
    ) -> "Stage":
        equation, said = (Prime(e.y, 1), e.slope(e.y)), (found.provisos, found.steps, found.notes)
        return cls(
            name, e.y, initial, found.formula, equation, clock, found.family, *said, (e, found)
        )

    @classmethod
    def still(cls, name: str, unknown: sympy.Symbol, value: sympy.Expr) -> "Stage":
        return cls(name, unknown, value, Formula(value))

    def on(self, clock: Timeline) -> sympy.Expr:
        """The solution, as a coefficient for an equation on that clock."""
        if clock.runs_back and not self.clock.runs_back:
            return self.formula.expr.xreplace({t: clock.origin - clock.variable})
        return self.formula.expr

    @cached_property
    def value(self) -> Formula:
        """For a family of the age t."""
        if not self.clock.runs_back:
            return self.formula
        found = self.formula.rewritten(self.clock.at_the_end)
        constant, rest = found.outline.as_coeff_Add()
        if constant == 1 and not found.parts:  # the generating function itself is the shorter
            return Formula(1 - tidy(-rest))
        return found.neater()


def called(name: str) -> str:
    return "the immigration" if name == SOURCE else f"type {name}"


def confirmed(stage: Stage | None, name: str) -> Stage:
    if stage is None:
        raise NoResult(
            f"for {called(name)}, no closed form was found that numbers confirm on the whole domain"
        )
    return stage
