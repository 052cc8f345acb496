"""The first exponentially small correction to the chain's survival probability.

A small change of the solution obeys the linearised equations. Type i has a mode exp(-2 alpha_i
times the integral of S_i), and that of type n - 1 decays most slowly, as exp(-k sqrt(u)), since
S_{n-1} is the smallest. (The mode of type n only shifts time, and u has absorbed it.) With that
exponential taken out, the linearised equations are polynomial again, and the engine expands them.

The amplitude comes from the closed form for the last two types. It is measured against the real
part of the series' Borel sum, which the series approaches when cut at its least term.
The method is Liouville and Green's. It serves critical chains of two or more types only.
"""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import sympy

from derive.algebra.symbols import fresh, indexed, subscript_of, symbol
from derive.asymptotics import series_solution
from derive.balance.solution import SeriesSolution
from derive.balance.survival_equations import Problem
from derive.errors import NoResult
from derive.process.dynamics import Dynamics
from derive.render.prose import Sentence
from derive.results.expansions.assembly import of_one_unknown
from derive.results.expansions.expansion import Expansion


class Correction(NamedTuple):
    """`amplitude` times `scale`, in the system's variable, times the series of `target`."""

    amplitude: sympy.Expr
    scale: sympy.Expr
    solution: SeriesSolution
    target: sympy.Symbol


def exponential_term(
    problem: Problem, terms: int | None, order: Fraction | None, explain: bool
) -> Expansion:
    found = correction(problem, terms, order)
    amplitude = symbol(fresh("B", problem.process.parameters))
    return Expansion(
        symbol(problem.target.name.replace("S", "E", 1)),
        problem.variable,
        *of_one_unknown(found.solution, found.target),
        factor=amplitude * found.scale,
        _definitions=[(amplitude, found.amplitude)],
        _remarks=[
            Sentence("It is added to the real Borel sum of the power series of {}.", problem.name)
        ],
        _explained=explain,
    )


def correction(problem: Problem, terms: int | None, order: Fraction | None = None) -> Correction:
    from derive.results.closed_forms import transient_amplitude  # slow to load, and rarely needed

    process, system = problem.process, problem.system
    if not problem.is_chain or len(process.types) < 2:
        raise NoResult("exponentially small terms are derived for chains of two or more types")
    changing = list(system.slopes)[:-1]
    slowest, u = changing[-1], system.variable
    lead = series_solution(system, slowest, terms=1).series(slowest).at(u)
    pull = system.slopes[slowest].diff(slowest).subs(slowest, lead)
    changes = {y: symbol(indexed("w", subscript_of(y.name))) for y in changing}
    slopes = {
        changes[y]: sum(system.slopes[y].diff(other) * changes[other] for other in changing)
        - pull * changes[y]
        for y in changing
    }
    unit = {changes[slowest]: sympy.S.One}
    linearised = replace(
        system, slopes=system.slopes | slopes, probabilities=False, constants=unit, outcomes=()
    )
    target = changes[problem.target]
    solution = series_solution(linearised, target, terms=terms, order=order)
    amplitude = transient_amplitude(Dynamics(process, process.types[-2]).process)
    scale = sympy.exp(sympy.expand_mul(2 * pull * u))  # the pull falls as 1/sqrt(u)
    return Correction(amplitude, scale, solution, target)
