"""From a problem to its `Expansion`: solve, cut to length, and give the constants their values."""

from collections.abc import Sequence
from dataclasses import replace

import sympy

from derive.asymptotics import transseries_solution
from derive.balance.solution import SeriesSolution
from derive.balance.summands import Length, Summand
from derive.balance.survival_equations import Problem
from derive.render.prose import Math, Sentence
from derive.results.expansions.constants import constants
from derive.results.expansions.expansion import Expansion
from derive.results.expansions.matching import bits_for
from derive.runtime.precision import working_precision

_MEANINGS = {
    "survival": "the chance that a cell of {} is alive",
    "gf": "one minus the generating function of the cells of {}",
    "arrival": "the chance that a cell of {} has appeared",
    "mean": "the mean number of cells of {}",
    "variance": "the variance of the number of cells of {}",
    "covariance": "the covariance of the numbers of cells of {}",
}


def expanded(
    problem: Problem, length: Length, digits: int | None = None, explain: bool = False
) -> Expansion:
    solution = transseries_solution(problem.system, length, bits_for(digits))
    return assembled(problem, solution, length, digits, explain)


def assembled(
    problem: Problem, solution: SeriesSolution, length: Length, digits: int | None, explain: bool
) -> Expansion:
    with working_precision(bits_for(digits)):
        terms, rest = length.cut(solution.workspace, solution.outcomes)
    remarks = [*_meaning(problem), *assumptions_stated(problem.assumed)]
    result = Expansion(problem.name, problem.variable, solution, terms, rest, _explained=explain)
    if problem.quantity == "gf" and not result.exact:
        ends = "[0, 1)" if problem.process.chain_rates else "(0, 1)"
        remarks.append(Sentence("Each argument of the generating function is fixed, in {}.", ends))
    if problem.quantity == "gf" and explain and problem.system.outcomes[0].is_Symbol:
        remarks.append(Sentence("{}, and so on.", Math.of(problem.target, "=", problem.name)))
    found = constants(problem, solution, _names(result, solution, [*terms, *rest]), digits)
    return replace(result, constants=found, _remarks=remarks, _problem=problem)


def _names(
    result: Expansion, solution: SeriesSolution, entries: list[Summand]
) -> set[sympy.Symbol]:
    """All that the terms hold. Plain powers need not be written out for that."""
    numbers = [wave.coefficient for entry in entries for wave in entry.waves]
    field, one = solution.field, solution.workspace.scales.one
    is_plain = all(entry.scale is one for entry in entries) and all(
        branch.kind is None for branch in solution.branches.values()
    )
    if is_plain and all(root.ball is None for root in field.tower.roots):
        return field.symbols_in(numbers)
    written = sympy.Tuple(*(sympy.Tuple(*x) for x in result._written.values()))
    return written.free_symbols | field.symbols_in(numbers)


def _meaning(problem: Problem) -> list[Sentence]:
    """For all but the survival of any cell, which is the usual one."""
    is_all = set(problem.dynamics.reached) <= set(problem.counted)
    if is_all and problem.quantity in ("survival", "gf"):
        return []
    return [Sentence("This is {}.", meaning_of(problem))]


def meaning_of(problem: Problem) -> str:
    is_all = set(problem.dynamics.reached) <= set(problem.counted)
    joint = " and " if problem.quantity in ("mean", "variance", "covariance") else " or "
    names = joint.join(problem.counted)
    which = "any type" if is_all and problem.quantity != "covariance" else f"type {names}"
    return _MEANINGS[problem.quantity].format(which)


def of_one_unknown(
    solution: SeriesSolution, target: sympy.Symbol
) -> tuple[SeriesSolution, list[Summand], list[Summand]]:
    """The same for a power series that is already cut: the solution, the terms, the remainder."""
    branch = solution.branches[target]
    solution.workspace.system = replace(solution.system, outcomes=(target,))
    blocks = {solution.workspace.scales.one: branch.series}
    terms, rest = Length(len(branch.series), None).cut(solution.workspace, [blocks])
    return replace(solution, complete=branch.exact), terms, rest


def assumptions_stated(assumed: Sequence[sympy.Basic]) -> list[Sentence]:
    return [Sentence("This assumes {}.", Sentence.listing(list(assumed)))] if assumed else []
