"""Survival, arrival, the generating function and the mass function of a process.

Each solves the backward equations from its own initial values, by `cascade`, and fails where that
does. The masses are the generating function's Taylor coefficients, or Cauchy's integral for them.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import sympy
from sympy import S

from derive.algebra.inputs import CellType, CellTypes
from derive.algebra.prover import normal_form
from derive.algebra.symbols import indexed, t
from derive.errors import InputError, NoResult
from derive.process.dynamics import Dynamics
from derive.process.kolmogorov.names import chosen_types, free_letter
from derive.process.model import Process
from derive.render.prose import Math, Sentence
from derive.results.closed_forms.cascade import Stage, all_provisos, cascade
from derive.results.closed_forms.closed_form import ClosedForm, Presentation, condition, spelt_out
from derive.results.closed_forms.confirmation import ProcessGuard
from derive.results.closed_forms.masses import mass_formulas, on_a_circle
from derive.results.closed_forms.mean_arrival import chance_and_mean
from derive.riccati import Solution
from derive.second_order.basis import Proviso
from derive.second_order.derivation import DerivationStep, Prime, fresh_symbols
from derive.second_order.short_forms import size
from derive.second_order.tidying import collected, complexity

# Each with the types that it is of, unless others are named.
QUANTITIES = {"survival": "total", "gf": "joint", "arrival": "last", "pmf": "joint"}
_UNCONFIRMED = "no closed form of the {} was found that numbers confirm on the whole domain"
_PROVED = DerivationStep(Sentence("Proved by substitution into the backward equations."))


def of_process(
    process: Process, quantity: str, of: CellTypes | None, start: CellType | None, steps: bool
) -> ClosedForm:
    of = QUANTITIES[quantity] if of is None else of
    joint = of == "joint" and of not in process.types
    if joint and QUANTITIES[quantity] != "joint":
        raise InputError("joint goes with the quantities gf and pmf")
    chosen = process.types if joint else chosen_types(process, of)
    request = _Request(Dynamics(process, start).require("solve"), chosen, joint, steps)
    return getattr(request, quantity)()


@dataclass(frozen=True)
class _Request:
    dynamics: Dynamics
    chosen: tuple[str, ...]
    joint: bool
    steps: bool

    def survival(self) -> ClosedForm:
        everything = self.chosen == self.whole.types
        letter = self._letter("SQR" if everything else "QRS")
        stages = self._solved(letter, self.dynamics.presence(self.chosen), self.dynamics)
        cell = "a cell" if everything else Sentence("a cell of type {}", self._either)
        opening = self._opening(Sentence("the probability that {} is alive at time {}", cell, t))
        return self._result(stages, opening, self._name(letter))

    def arrival(self) -> ClosedForm:
        if self.dynamics.count(self.chosen):
            raise InputError(
                f"type {self.dynamics.first} is there from the start; name a later one"
            )
        letter = self._letter("ghq")
        stopped = self.dynamics.stopped_at(self.chosen)
        initial = stopped.presence(self.chosen)
        stages = self._solved(letter, initial, stopped)
        what = Sentence("the probability that type {} has appeared by time {}", self._either, t)
        result = self._result(stages, self._opening(what), self._name(letter))
        if (moments := chance_and_mean(stages[-1].equation)) is None:
            return result
        chance, mean = moments
        if not self._guard(stopped, initial).check_arrival(result._statement, *moments):
            raise NoResult(_UNCONFIRMED.format("mean time of arrival"))
        p, m = fresh_symbols("p/q/P m/T/mu", self.whole.parameters)
        template = "It ever appears with probability {}, and if so, after a mean time {}:"
        remark = DerivationStep(Sentence(template, p, m), ((p, chance), (m, mean)))
        return replace(_with_remark(result, remark), related={"ever": chance, "mean": mean})

    def gf(self) -> ClosedForm:
        result, (x, *others) = self._gf, dict.fromkeys(self._variables.values())
        if self.joint and len(self.types) == 2 and len(self._counting_stages) == 2:
            # The formula may divide by 1 - x of the last type, where the function is regular.
            alone = replace(self, chosen=self.types[:1])._gf
            result = _with_limit(result, others[0], S.One, alone)
            return replace(result, related={"limit": alone.expr})
        if not others and any(p.value in (x, -x) for p in result._statement.provisos):
            with suppress(NoResult):
                survival = self.survival()
                none = replace(survival, expr=self._complement(survival.expr))
                return _with_limit(result, x, S.Zero, none)
        return result

    @property
    def _gf(self) -> ClosedForm:
        names = Sentence.listing(list(dict.fromkeys(self._variables.values())))
        what = Sentence("the generating function, in {}, of {} at time {}", names, self._counted, t)
        left = self._name(self._letter("ZGF"))
        return self._result(self._counting_stages, self._opening(what), left, complement=True)

    def pmf(self) -> ClosedForm:
        stages, first = self._counting_stages, self.dynamics.first
        variables = list(dict.fromkeys(self._variables.values()))
        own = self._variables.get(first)
        # The generating function is a Moebius function of the first type's own variable.
        equation = stages[-1].equation
        direct = own is not None and not equation.slope(equation.y).has(self._gaps[own])
        if len(variables) > 1 + direct:
            raise NoResult("derive finds the joint mass function of two types at most")
        counts = fresh_symbols(
            "s/k/n" if len(variables) == 1 else "a/i/m b/j/n", self.whole.parameters
        )
        letter = self._letter("Pp")
        left, gf = sympy.Symbol(indexed(letter, *counts)), self._gf
        if direct:
            mass = mass_formulas(stages[-1], self._gaps[own], counts[0], self._in_x)
            none = sympy.Symbol(indexed(letter, 0, *counts[1:]))
            cases, parts = [(none, mass.none), (left, mass.some)], mass.parts
            proved = replace(gf._statement, rows=tuple(cases), parts=parts)
            gf = replace(gf, _statement=self._confirmed(proved, own, counts[0]))
        else:
            cases, parts = (
                [(left, gf._statement.rows[0][0])],
                (*gf._statement.rows, *gf._statement.parts),
            )
        values = [spelt_out(value, parts) for _, value in cases] if direct else [gf.expr]
        if len(variables) > direct:
            x, count = variables[-1], counts[-1]
            cases = [(name, on_a_circle(value, x, count, shown=True)) for name, value in cases]
            values = [on_a_circle(value, x, count, shown=False) for value in values]
        expr = sympy.Piecewise((values[0], sympy.Eq(counts[0], 0)), (values[-1], True))
        what = Sentence("the mass function of {} at time {}", self._counted, t)
        scope = [
            DerivationStep(Sentence("The second line is for {}.", Math.of(counts[0], ">", S.Zero)))
        ]
        statement = replace(
            gf._statement,
            opening=self._opening(what),
            rows=tuple(cases),
            parts=parts,
            provisos=tuple(p for p in gf._statement.provisos if not p.value.has(*variables)),
            remarks=(*scope[: int(direct)], _PROVED),
        )
        return replace(gf, expr=expr, related={}, _statement=statement)

    def _confirmed(self, mass: Presentation, x: sympy.Symbol, count: sympy.Symbol) -> Presentation:
        """The first masses must add up to the generating function, near x = 0."""
        (_, none), (_, some) = mass.rows
        total = none + sympy.Sum(some * x**count, (count, 1, 10))
        provisos = tuple(proviso for proviso in mass.provisos if not proviso.value.has(x))
        mass = replace(mass, provisos=provisos)
        if (found := self._guard(self.dynamics, self._counting).check(mass, total, x)) is None:
            raise NoResult(_UNCONFIRMED.format("mass function"))
        return found.applied_to(mass)

    @property
    def types(self) -> tuple[str, ...]:
        return self.dynamics.types

    @property
    def whole(self) -> Process:
        return self.dynamics.model

    @cached_property
    def _variables(self) -> dict[str, sympy.Symbol]:
        """The variable that counts each chosen type."""
        x = free_letter("xzw", self.whole.parameters, subscripted=self.joint)
        if not (counted := [name for name in self.types if name in self.chosen]):
            raise InputError(f"a cell of type {self.dynamics.first} never leads to the types named")
        return {name: sympy.Symbol(f"{x}_{name}" if self.joint else x) for name in counted}

    @cached_property
    def _gaps(self) -> dict[sympy.Symbol, sympy.Symbol]:
        """Positive symbols for 1 - x."""
        return {x: sympy.Symbol(f"(1 - {x})", positive=True) for x in self._variables.values()}

    @cached_property
    def _counting_stages(self) -> list[Stage]:
        return self._solved(self._letter("YUV"), self._counting, self.dynamics)

    @property
    def _counting(self) -> dict[str, sympy.Expr]:
        return {name: self._gaps.get(self._variables.get(name), S.Zero) for name in self.types}

    def _guard(self, dynamics: Dynamics, initial: dict[str, sympy.Expr]) -> ProcessGuard:
        in_x = {name: self._in_x(value) for name, value in initial.items()}
        return ProcessGuard(dynamics.process, in_x)

    def _in_x(self, expr: sympy.Expr) -> sympy.Expr:
        in_x = expr.xreplace({gap: 1 - x for x, gap in self._gaps.items()})
        return collected(in_x, t, set(self._gaps))

    @property
    def _either(self) -> Sentence:
        return Sentence(" or ".join(["{}"] * len(self.chosen)), *self.chosen)

    @property
    def _counted(self) -> Sentence | str:
        if self.joint and len(self._variables) > 1:
            return "the numbers of cells of each type"
        if self.chosen == self.whole.types:
            return "the number of cells"
        return Sentence("the number of cells of type {}", self._either)

    def _letter(self, options: str) -> str:
        return free_letter(options, self.whole.parameters, subscripted=True)

    def _name(self, letter: str, type: str | None = None) -> sympy.Symbol:
        first, *second = self.whole.subscripts(type or self.dynamics.first)
        second = list(self.chosen) if second and len(self.chosen) == 1 else second
        return sympy.Symbol(indexed(letter, first, *second), real=True)

    def _opening(self, what: Sentence) -> Sentence:
        if len(self.whole.types) == 1:
            return Sentence("From one cell, {} is", what)
        return Sentence("From one cell of type {}, {} is", self.dynamics.first, what)

    def _solved(
        self, letter: str, initial: dict[str, sympy.Expr], dynamics: Dynamics
    ) -> list[Stage]:
        unknowns = {name: self._name(letter, name) for name in self.types}
        guard, is_gf = (
            self._guard(dynamics, initial),
            bool(sympy.Tuple(*initial.values()).free_symbols),
        )

        def guarded(stages: list[Stage]) -> Solution | None:
            plain, left = replace(self, steps=False), stages[-1].equation.y
            statement = plain._result(stages, Sentence(""), left, complement=is_gf)._statement
            found = guard.check(statement, statement.rows[0][1])
            return found.applied_to(stages[-1].solution) if found else None

        return cascade(dynamics, unknowns, initial, guarded)

    def _complement(self, value: sympy.Expr) -> sympy.Expr:
        forms = [1 - value, *([normal_form(1 - value)] if size(value) <= 60 else [])]
        return min(map(self._in_x, forms), key=complexity)

    def _result(
        self, stages: list[Stage], opening: Sentence, left: sympy.Symbol, complement: bool = False
    ) -> ClosedForm:
        solution = stages[-1].solution
        outline = solution.formula.outline
        outline = self._complement(outline) if complement else self._in_x(outline)
        parts = tuple((name, self._in_x(value)) for name, value in solution.formula.parts)
        provisos = tuple(Proviso(self._in_x(value), what) for value, what in all_provisos(stages))
        derivation = self._derivation(stages, left if complement else None) if self.steps else ()
        rows, notes = ((left, outline),), solution.notes
        statement = Presentation(opening, rows, parts, provisos, (_PROVED,), derivation, notes)
        return ClosedForm(
            spelt_out(outline, parts), t, solution.family, (S.Zero, sympy.oo), {}, statement
        )

    def _derivation(
        self, stages: list[Stage], gf: sympy.Symbol | None
    ) -> tuple[DerivationStep, ...]:
        found = []
        if gf is not None:
            change = Math.of(stages[-1].equation.y, "=", 1 - gf)
            found.append(DerivationStep(Sentence("Write {}, and likewise for each type.", change)))
        for stage in stages:
            y, formula = stage.equation.y, stage.solution.formula
            start = Math.of(y, "=", self._in_x(stage.initial))
            sentence = Sentence("For type {}, {} at first, and", stage.type, start)
            found += [DerivationStep(sentence, ((Prime(y, 1), stage.equation.slope(y)),))]
            found += stage.solution.steps
            if stage is not stages[-1]:
                found.append(
                    DerivationStep(Sentence("The initial value gives"), ((y, formula.expr),))
                )
        return tuple(
            DerivationStep(s, tuple((a, self._in_x(b)) for a, b in rows)) for s, rows in found
        )


def _with_remark(
    result: ClosedForm, remark: DerivationStep, notes: tuple[str, ...] = ()
) -> ClosedForm:
    statement = result._statement
    remarks, notes = (remark, *statement.remarks), tuple(dict.fromkeys(statement.notes + notes))
    return replace(result, _statement=replace(statement, remarks=remarks, notes=notes))


def _with_limit(gf: ClosedForm, x: sympy.Symbol, end: sympy.Expr, limit: ClosedForm) -> ClosedForm:
    place, statement = Sentence("In the limit {}", Math.of(x, "=", end)), limit._statement
    provisos = ((spelt_out(value, statement.parts), what) for value, what in statement.provisos)
    if conditions := [condition(*proviso) for proviso in provisos]:
        place = Sentence("{}, if {}", place, Sentence.listing(conditions))
    rows = ((gf._statement.rows[0][0], limit.expr),)
    return _with_remark(gf, DerivationStep(Sentence("{}, it is", place), rows), statement.notes)
