"""The backward equations of a process, solved one class of types at a time.

Where no cell leaves more than two of its own type, the equation of a type outside any cycle is
Riccati's in the solutions before it. A cycle must be linear. `NoResult` is raised for any other
process, and once a solution that is not elementary would enter an equation that is not linear.

With constant rates the variable is the age t of the family. Where rates vary it is the time s at
which the first cell lives, and the equations run from the end back to the start.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial

import sympy
from sympy import S

from derive.algebra.inputs import Exact
from derive.algebra.prover import is_zero, normal_form
from derive.algebra.symbols import t
from derive.algebra.tidy import tidy
from derive.errors import InputError, NoResult
from derive.process.events import Event, generator
from derive.process.model import Process, chain
from derive.process.spectrum import Spectrum, TypeClass
from derive.reading.ode import FirstOrderEquation
from derive.render.prose import Sentence
from derive.results.closed_forms.linear_systems import by_quadrature, linear_cycle
from derive.results.closed_forms.stages import ADVICE, Stage, Timeline, called, confirmed
from derive.riccati import Riccati, Solution, solve_riccati
from derive.second_order.derivation import DerivationStep, fresh_symbols
from derive.second_order.fitting import Formula
from derive.second_order.radicals_by_name import LetteredRoots
from derive.second_order.short_forms import SPECIAL

_SHEDS = DerivationStep(Sentence("So its generating function is the exponential of an integral."))

Guard = Callable[[Stage], Stage | None]


def cascade(
    spectrum: Spectrum,
    unknowns: Mapping[str, sympy.Symbol],
    initial: Mapping[str, sympy.Expr],
    wanted: Collection[str],
    *,
    since: sympy.Expr = S.Zero,
    taken: Collection[sympy.Symbol] = (),
    guard: Guard = lambda stage: stage,
) -> list[Stage]:
    """One minus the generating functions of the `wanted` types and of those that they need.

    Each is for a cell that lives at the time `since`, and a count that is taken t later. Symbols
    in the initial values lie between 0 and 1. `guard` may reject the solution of a wanted type.
    """
    needed = {kind for name in wanted for kind in spectrum.descendants(name)}
    varying = spectrum.ancestors(
        n for n in needed if any(e.rate.has(t) for e in spectrum.events[n])
    )
    fractions = frozenset(sympy.Tuple(*initial.values()).free_symbols)
    start = sympy.Symbol(fresh_symbols("s/u/v/tau", taken)[0].name, positive=True)
    z = {name: 1 - unknowns[name] for name in needed}
    known = {unknowns[name]: initial[name] for name in needed}
    stages: list[Stage] = []

    def passed(stage: Stage) -> Stage | None:
        return guard(stage) if stage.type in wanted else stage

    for group in (group for group in spectrum.classes if group.types[0] in needed):
        clock = Timeline(start, since) if group.types[0] in varying else Timeline()
        later = known | {stage.unknown: stage.on(clock) for stage in stages}
        ys = {name: unknowns[name] for name in group.types}
        slopes = {name: clock.slope(-generator(spectrum.events[name], z)) for name in ys}
        is_still = all(normal_form(slope.xreplace(later)) == 0 for slope in slopes.values())
        if is_still and (group.is_cycle or set(wanted).isdisjoint(ys)):
            stages += [
                Stage.still(name, y, initial[name]) for name, y in ys.items() if name in wanted
            ]
            continue
        later = {y: value for y, value in later.items() if y not in ys.values()}
        names = frozenset(
            {*taken, *(x for s in stages if s.type in wanted for x, _ in s.formula.parts)}
        )
        solve = partial(
            solve_riccati,
            fractions=fractions,
            toward=clock.toward,
            taken=names | {start},
            given=spectrum.given,
        )
        _check_degree(group)
        if group.is_cycle:
            found = linear_cycle(ys, slopes, later, initial, clock, solve, names)
            stages += [confirmed(passed(stage), stage.type) for stage in found]
        else:
            [(name, y)] = ys.items()
            equation = _equation(y, slopes[name], later, clock)
            stages.append(_of_one_type(name, equation, initial[name], clock, solve, passed))
    return stages


def _check_degree(group: TypeClass) -> None:
    def most(event: Event) -> sympy.Expr:
        own = [brood for brood in event.broods if brood.type in group.types]
        sizes = [b.parameters[0] if b.law == "Binomial" else sympy.oo for b in own]
        return sympy.Add(sum(child in group.types for child in event.offspring), *sizes)

    if all(most(event) in range(2 if group.is_cycle else 3) for event in group.events):
        return
    if group.is_cycle:
        raise NoResult(
            "no closed form was found: derive solves one type at a time, or a cycle in which no "
            "cell divides, and cannot where dividing types mutate in a cycle, as "
            f"{', '.join(group.types)} do. {ADVICE}"
        )
    raise NoResult(
        f"no closed form was found: a cell of type {group.types[0]} can leave more than two of its "
        f"own type, so its equation is not Riccati's, the one kind that derive solves. {ADVICE}"
    )


def _equation(
    y: sympy.Symbol, slope: sympy.Expr, later: Mapping[sympy.Symbol, sympy.Expr], clock: Timeline
) -> Riccati:
    generic = Riccati.of(FirstOrderEquation(y, clock.variable, slope))
    a, b, c = (normal_form(part).xreplace(later) for part in (generic.a, generic.b, generic.c))
    return Riccati(y, clock.variable, a, b, c)


def _of_one_type(
    name: str,
    equation: Riccati,
    initial: sympy.Expr,
    clock: Timeline,
    solve: Callable[..., Solution],
    passed: Guard,
) -> Stage:
    if sympy.Tuple(equation.a, equation.b, equation.c).has(*SPECIAL, sympy.Integral):
        if equation.c != 0:
            raise NoResult(
                f"no closed form was found: the equation of type {name} has coefficients that are "
                f"not elementary, and derive needs elementary ones. {ADVICE}"
            )
        return confirmed(passed(by_quadrature(name, equation, initial, clock)), name)

    # A cell that never ends only sheds others. Its generating function is one exponential.
    sheds = (
        equation.c == 0
        and initial == 0
        and equation.a.has(equation.t)
        and is_zero(equation.a + equation.b)
    )
    roots, found = LetteredRoots(replace(equation, a=S.Zero) if sheds else equation), []

    def guarded(solution: Solution) -> Solution | None:
        stage = Stage.of(name, equation, initial, clock, roots.put_back(solution))
        if sheds:
            stage = replace(stage, formula=Formula(1 - tidy(stage.formula.expr)), steps=(_SHEDS,))
        found.append(passed(stage))
        return solution if found[-1] else None

    try:
        solve(roots.equation, (clock.origin, S.One if sheds else initial), guard=guarded)
    except NoResult as error:
        raise NoResult(f"for {called(name)}, {error}") from None
    return confirmed(found[-1], name)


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
