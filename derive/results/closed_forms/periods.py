"""One minus the generating function of each first cell, for a count taken in one period of time.

Rates may switch between periods. The cells that are alive at a switch start the next period, so
the solutions of the later period are the initial values of the earlier one (the Markov property).
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import sympy

from derive.algebra.symbols import fresh, t
from derive.process.dynamics import Dynamics
from derive.process.events import SOURCE
from derive.results.closed_forms.cascade import cascade
from derive.results.closed_forms.closed_form import ClosedForm
from derive.results.closed_forms.linear_fractional import iterated
from derive.results.closed_forms.stages import Stage, confirmed
from derive.second_order.basis import Names, Proviso
from derive.second_order.fitting import Formula

# It sees the formula of one type's stage, with its provisos, and the time at which the cell lives.
Check = Callable[[Stage, Formula, tuple[Proviso, ...], sympy.Expr], Stage | None]


@dataclass(frozen=True)
class Lineages:
    """`formulas` are by the type of the first cell. `stages` are by period, the latest first."""

    formulas: dict[str, Formula]
    provisos: tuple[Proviso, ...]
    stages: list[tuple[sympy.Expr, list[Stage]]]

    @property
    def last(self) -> Stage:
        return self.stages[-1][1][-1]

    @property
    def notes(self) -> tuple[str, ...]:
        every = (stage for _, stages in self.stages for stage in stages)
        return tuple(dict.fromkeys(note for stage in every for note in stage.notes))


def families(
    dynamics: Dynamics,
    period: int,
    unknowns: Mapping[str, sympy.Symbol],
    initial: Mapping[str, sympy.Expr],
    check: Check,
) -> Lineages:
    periods, present = dynamics.periods()[: period + 1], [list(dynamics.population)]
    for *_, spectrum in periods[:-1]:
        present.append([n for n in dynamics.types if spectrum.ancestors([n]) & {*present[-1]}])
    taken: set[sympy.Symbol] = set(dynamics.process.parameters)
    later = _Later({}, (), t)
    solved: list[tuple[sympy.Expr, list[Stage]]] = []
    for (since, until, spectrum), wanted in reversed(list(zip(periods, present, strict=True))):
        later = replace(later, length=(until if solved else t) - since)

        def guard(stage: Stage, later: _Later = later, since: sympy.Expr = since) -> Stage | None:
            return check(stage, later.formula(stage), later.excluded([stage]), since)

        if dynamics.generations:
            stages = [
                confirmed(guard(s), s.type) for s in iterated(spectrum, unknowns, initial, wanted)
            ]
        else:
            stages = cascade(
                spectrum, unknowns, initial, wanted, since=since, taken=taken, guard=guard
            )
        solved.append((since, stages))
        formulas = {s.type: later.formula(s) for s in stages if s.type in wanted}
        provisos = later.excluded(stages)
        if since != 0:
            parts = dict(later.parts)
            initial = dict.fromkeys(dynamics.types, sympy.S.Zero)
            for name, formula in formulas.items():
                taken |= {part for part, _ in formula.parts}
                if name == SOURCE:
                    new = dict(formula.parts)
                else:
                    initial[name], new = _named(formula, taken)
                parts = new | parts
                taken |= set(new)
            shed = 1 - formulas[SOURCE].outline if SOURCE in formulas else sympy.S.One
            later = _Later(parts, provisos, t, shed)
    return Lineages(formulas, provisos, solved)


def _named(formula: Formula, taken: Collection[sympy.Symbol]) -> tuple[sympy.Expr, Names]:
    """A symbol for it, unless it is a number, and what is to be said of the names."""
    if formula.outline.is_Rational:
        return formula.outline, {}
    names = (f"q_{k}" for k in range(1, len(taken) + 2))
    name = sympy.Symbol(next(n for n in names if fresh(n, taken) == n), positive=True)
    return name, {name: formula.outline, **dict(formula.parts)}


@dataclass(frozen=True)
class _Later:
    """What the later periods have named and excluded, and the `length` of the one before them."""

    parts: Names
    provisos: tuple[Proviso, ...]
    length: sympy.Expr
    shed: sympy.Expr = sympy.S.One  # the generating function of all that immigrates in them

    def formula(self, stage: Stage) -> Formula:
        own = stage.value.rewritten(lambda part: part.xreplace({t: self.length}))
        outline = 1 - (1 - own.outline) * self.shed if stage.type == SOURCE else own.outline
        if not self.parts:
            return replace(own, outline=outline)
        return Formula(outline, dict(own.parts) | self.parts).without_unused()

    def excluded(self, stages: list[Stage]) -> tuple[Proviso, ...]:
        found = list(self.provisos)
        for stage in stages:
            for value, what in stage.provisos:
                found.append(Proviso(value.xreplace({t: self.length}), what))
        return tuple(dict.fromkeys(found))


def joined(results: list[ClosedForm], dynamics: Dynamics) -> ClosedForm:
    """One result for all times, from one for each period."""
    *earlier, last = results
    if not earlier:
        return last
    cases = [
        (result.expr, t <= end) for result, end in zip(earlier, dynamics.switches, strict=True)
    ]
    notes = tuple(dict.fromkeys(note for result in results for note in result._statement.notes))
    before = tuple(
        replace(r._statement, remarks=r._statement.remarks[:-1], notes=()) for r in earlier
    )
    return replace(
        last,
        expr=sympy.Piecewise(*cases, (last.expr, True)),
        name=last.name if len({result.name for result in results}) == 1 else None,
        _statement=replace(last._statement, earlier=before, notes=notes),
    )
