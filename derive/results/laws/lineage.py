"""The types that lead from the first cell to the counted type, and their series in U.

Cells that cannot lead to the counted type are as good as dead, so they are struck out of the
events. The number of type 2 in a chain of five is then the number of the last type in a chain of
two. The series comes from dominant balance in the backward equations. There is none, and `NoResult`
is raised, where types form a cycle, where one is supercritical or immortal, and unless the counted
type is a critical birth and death process.

>>> from derive.process.model import chain
>>> series = Lineage(chain(5), of=2).series(terms=2)
>>> series.chi, [(term.offset, term.value) for term in series.terms]
(1/2, [(0, 1), (1/2, 1/4)])
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import sympy

from derive.algebra.inputs import CellTypes
from derive.algebra.symbols import fresh, symbol
from derive.asymptotics import series_solution
from derive.balance.named_roots import named_roots
from derive.balance.survival_equations import survival_problem
from derive.errors import InputError, NoResult
from derive.process.dynamics import Dynamics
from derive.process.kolmogorov.any_chain import TEMPLATE, AnyChain
from derive.process.kolmogorov.names import chosen_types
from derive.process.model import Process
from derive.process.populations import Start
from derive.render.prose import Math, Sentence
from derive.results.laws.products import nested_roots
from derive.results.laws.skeleton import Skeleton

_EXACT_NUMBERS = "use derive pmf for the exact numbers"


class LineageTerm(NamedTuple):
    """value * U^(-chi - offset). `shown` is the value with its long roots abbreviated."""

    offset: sympy.Rational
    value: sympy.Expr
    shown: sympy.Expr


@dataclass(frozen=True)
class SurvivalSeries:
    """The terms, and the offset of the remainder unless that is smaller than every power."""

    chi: sympy.Expr
    terms: Sequence[LineageTerm]
    remainder: sympy.Rational | None
    definitions: Sequence[tuple[sympy.Expr, Math]]
    remarks: Sequence[Sentence] = ()


class Lineage(Skeleton):
    """A skeleton whose one end divides in two and dies, so that U = speed t + 1/(1 - x) exactly."""

    def __init__(self, whole: Process, start: Start | None = None, of: CellTypes = "last") -> None:
        dynamics = Dynamics(whole, start).require("the mass function")
        counted = _counted(whole, dynamics.reached, of)
        part = dynamics.leading_to(counted)
        self.process, self.parameters = part.model, whole.parameters
        self.is_total = len(part.types) == len(dynamics.types)
        if cycles := part.spectrum.cycles:
            raise NoResult(
                f"the types {' -> '.join(cycles[0].loop())} mutate in a cycle, and these laws "
                f"need an acyclic type graph; {_EXACT_NUMBERS}"
            )
        bursting = {event.parent for event in self.process.events if len(event.offspring) > 2}
        critical = [name for name in self.process.types if self._is_critical(name)]
        if counted not in (countable := [name for name in critical if name not in bursting]):
            advice = f"count type {countable[-1]} instead, or " if countable else ""
            raise NoResult(
                f"type {counted} is counted, and derive finds these laws only for a type that "
                f"divides in two and is lost at one and the same rate; {advice}{_EXACT_NUMBERS}"
            )
        super().__init__(part, [counted])
        self._problem = survival_problem(self.process, self.first, variable="t")

    def _is_critical(self, name: str) -> bool:
        group = self.process.spectrum.class_of(name)
        if group.regime == "undetermined":
            raise NoResult(
                f"the rates leave open whether type {name} is critical; give their values, or "
                "write them so that the sign of its growth shows"
            )
        if group.regime == "supercritical" or group.is_immortal:
            problem = "never dies out" if group.is_immortal else "is supercritical"
            raise NoResult(
                f"type {name} {problem}, and derive finds these laws only for types that die out; "
                f"{_EXACT_NUMBERS}"
            )
        return group.regime == "critical"

    def series(self, terms: int | None = None, order: Fraction | None = None) -> SurvivalSeries:
        """So many terms, or all above U^(-order)."""
        in_time, target = self._problem.system, self._problem.target
        system = replace(
            in_time,
            variable=symbol(fresh("u", self.parameters)),
            slopes={unknown: slope / self.speed for unknown, slope in in_time.slopes.items()},
            origin=sympy.S.One,
        )
        solution = series_solution(system, target, terms=terms, order=order)
        found = solution.branches[target].series
        named = named_roots(solution, [term.coefficient for term in found.terms])
        chi = -sympy.Rational(found.leading.exponent if found.leading else found.order)
        return SurvivalSeries(
            chi,
            [
                LineageTerm(
                    -sympy.Rational(e) - chi, solution.field.writer.value(c), named.written(c)
                )
                for e, _, c in found.terms
            ],
            None if found.order is None else -sympy.Rational(found.order) - chi,
            named.definitions,
            named.remarks,
        )


def _counted(process: Process, reached: Sequence[str], of: CellTypes) -> str:
    if of == "last":
        return reached[-1]
    if of == "total":
        ends = [name for name in reached if not process.graph[name]]
        if len(ends) > 1:
            raise NoResult(
                f"the total has several last types, {', '.join(ends)}, and derive finds these laws "
                "only where it has one; count one of them"
            )
        return ends[0] if ends else reached[-1]
    counted, *others = chosen_types(process, of)
    if others:
        raise InputError("count one type, or the total")
    if counted not in reached:
        raise NoResult(f"no cell of type {counted} ever descends from the first cell")
    return counted


def require_mutation(chain: AnyChain) -> None:
    if 0 in (chain.shared or ()):
        raise InputError("a rate of 0 cuts the chain at its first type; use -n 1")


def series_for_any_length(chain: AnyChain, chi: sympy.Symbol) -> SurvivalSeries:
    """Two terms, with the letter `chi` for 2^(1-n).

    They are those of the last two types, after n - 2 square roots. What a root leaves out, the
    time derivative, is of relative order U^(-3/4) at the most.
    """
    leading, second = Lineage(TEMPLATE).series(terms=2).terms
    relative = 2 * chi * chain.last(chain.inner(second.value / leading.value, chain.n - 1))
    amplitude = nested_roots(chain, chain.n - 1)
    letter = amplitude if amplitude == 1 else symbol(fresh("C", chain.parameters))
    terms = [
        LineageTerm(leading.offset, amplitude, letter),
        LineageTerm(second.offset, amplitude * relative, letter * relative),
    ]
    definitions = [] if amplitude == 1 else [(letter, Math.of(amplitude))]
    return SurvivalSeries(chi, terms, sympy.Rational(3, 4), definitions)
