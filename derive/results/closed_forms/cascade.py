"""The backward equations of a process, solved one type at a time.

Without cycles they are triangular, and where no cell leaves more than two of its own type, each is
Riccati's equation in the solutions before it. `NoResult` is raised for any other process, and once
a solution that is not elementary would enter another equation.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import sympy

from derive.algebra.inputs import Exact
from derive.algebra.prover import normal_form
from derive.algebra.symbols import t
from derive.errors import InputError, NoResult
from derive.process.dynamics import Dynamics
from derive.process.events import Event
from derive.process.model import Process, chain
from derive.reading.ode import FirstOrderEquation
from derive.riccati import Riccati, Solution, solve_riccati
from derive.second_order.basis import Proviso
from derive.second_order.short_forms import SPECIAL

_ADVICE = "`derive expand` gives the series at large times, and `derive survival` the numbers"


@dataclass(frozen=True)
class Stage:
    """The equation of one type, with the solutions of later types put in, and its solution."""

    type: str
    equation: Riccati
    initial: sympy.Expr
    solution: Solution


def cascade(
    dynamics: Dynamics,
    unknowns: Mapping[str, sympy.Symbol],
    initial: Mapping[str, sympy.Expr],
    guard: Callable[[list[Stage]], Solution | None] = lambda stages: stages[-1].solution,
) -> list[Stage]:
    """One minus the generating functions, ending with that of the first type.

    Symbols in the initial values lie between 0 and 1. `guard` may reject the last solution.
    """
    slopes = dynamics.complement_drift({name: unknowns[name] for name in dynamics.types})
    fractions = frozenset(sympy.Tuple(*initial.values()).free_symbols)
    taken = frozenset(dynamics.process.parameters)
    known: dict[sympy.Symbol, sympy.Expr] = {}
    stages: list[Stage] = []

    def guarded(name: str, equation: Riccati, solution: Solution) -> Solution | None:
        stage = Stage(name, equation, initial[name], solution)
        return guard([*stages, stage]) if name == dynamics.first else solution

    for group in dynamics.spectrum.classes:
        if group.is_cycle:
            raise NoResult(
                "no closed form was found: derive solves one type at a time, and cannot where "
                f"types mutate in a cycle, as {', '.join(group.types)} do. {_ADVICE}"
            )
        [name] = group.types
        y, slope = unknowns[name], slopes[name]
        if name != dynamics.first and slope.xreplace({**known, y: initial[name]}) == 0:
            known[y] = initial[name]
            continue
        equation = _equation(name, y, slope, known)
        try:
            solution = solve_riccati(
                equation,
                (0, initial[name]),
                fractions=fractions,
                toward=sympy.oo,
                taken=taken,
                guard=partial(guarded, name, equation),
            )
        except NoResult as error:
            raise NoResult(f"for type {name}, {error}") from None
        stages.append(Stage(name, equation, initial[name], solution))
        known[y] = solution.formula.expr
    return stages


def _equation(
    name: str, y: sympy.Symbol, slope: sympy.Expr, known: Mapping[sympy.Symbol, sympy.Expr]
) -> Riccati:
    if sympy.degree(slope, y) > 2:
        raise NoResult(
            f"no closed form was found: a cell of type {name} can leave more than two of its own "
            f"type, so its equation is not Riccati's, the one kind that derive solves. {_ADVICE}"
        )
    generic = Riccati.of(FirstOrderEquation(y, t, slope))
    a, b, c = (normal_form(part).xreplace(known) for part in (generic.a, generic.b, generic.c))
    if sympy.Tuple(a, b, c).has(*SPECIAL, sympy.Integral):
        raise NoResult(
            f"no closed form was found: the equation of type {name} has coefficients that are "
            f"not elementary, and derive needs elementary ones. {_ADVICE}"
        )
    return Riccati(y, t, a, b, c)


def all_provisos(stages: list[Stage]) -> tuple[Proviso, ...]:
    return tuple(dict.fromkeys(p for stage in stages for p in stage.solution.provisos))


def infinite_chain(alpha: Exact = 1, nu: Exact = 1, *, symbolic: bool = False) -> Process:
    """The total number of cells in a chain with no last type. Without death it is Yule's process.

    All types are alike there, so one type can stand for them all. It is named for n.

    >>> print(infinite_chain())
    oo -> 2 oo @ 1
    """
    if any("," in str(rate) for rate in (alpha, nu)):
        raise InputError("a chain of infinitely many types takes one alpha and one nu")
    pair = chain(2, *(("alpha", "nu") if symbolic else (alpha, nu)))
    first = pair.spectrum.events[pair.types[0]]
    return Process(Event("oo", ["oo"] * len(e.offspring), e.rate) for e in first)
