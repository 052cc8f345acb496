"""The system that a quantity of a process obeys: Kolmogorov's backward equations.

A chance is one minus a generating function, for one cell of each type. Moments are its derivatives
at 1. Three steps make the system smaller or smoother, and none changes the quantity:

- An unknown that its initial value solves leaves the other equations.
- Unknowns that have the same value at all times, by a symmetry, become one.
- In generations, a periodic class can oscillate for ever. Each unknown is then split into one for
  each phase of the period, and each of those has an expansion with no oscillation left in it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy

from derive.algebra.inputs import CellTypes
from derive.algebra.symbols import fresh, indexed, subscript_of, symbol, t
from derive.balance.triangular import TriangularSystem, staying
from derive.errors import InputError, NoResult, quoted
from derive.process.arguments import counted_types
from derive.process.assumptions import Assumptions, assuming
from derive.process.dynamics import Dynamics
from derive.process.events import SOURCE
from derive.process.model import Process
from derive.process.populations import Start
from derive.process.spectrum import Spectrum, TypeClass

MAX_PERIOD = 12
MOMENTS = ("mean", "variance", "covariance")
_LETTERS = {"survival": "S", "gf": "Y", "arrival": "P"}


@dataclass(frozen=True)
class Problem:
    """`variable` is the system's variable in terms of t. `process` is the part that matters.

    `places` gives the type of each unknown of a chance, and the phase at which it holds.
    """

    dynamics: Dynamics
    quantity: str
    counted: Sequence[str]
    system: TriangularSystem
    variable: sympy.Expr
    name: sympy.Expr
    assumed: tuple[sympy.Basic, ...]
    places: dict[sympy.Symbol, tuple[str, int]]

    @property
    def process(self) -> Process:
        return self.dynamics.process

    @property
    def target(self) -> sympy.Symbol:
        return next(iter(self.system.slopes))

    @property
    def is_chain(self) -> bool:
        """Whether it asks for one cell of a critical chain, and counts the last type."""
        part = self.process
        is_plain = (
            self.quantity in ("survival", "gf") and "population" not in self.dynamics.features
        )
        return is_plain and bool(part.chain_rates) and part.types[-1] in self.counted


def survival_problem(
    process: Process,
    start: Start | None = None,
    quantity: str = "survival",
    variable: str | None = None,
    assume: Assumptions = (),
    of: CellTypes | None = None,
) -> Problem:
    """The equations of the types that `start` can lead to. Rates must be constant."""
    if variable not in (None, "u", "t"):
        raise InputError(f"the variable is u or t, not {quoted(variable)}")
    whole, assumed = assuming(process, assume)
    dynamics = Dynamics(whole, start)
    if "varying" in dynamics.features:
        raise NoResult(
            "an expansion needs constant rates, and these vary in time; use `derive survival` "
            "or `derive population` for numbers, or `derive solve` for a closed form"
        )
    default = "last" if quantity == "arrival" else "total"
    counted = counted_types(whole, default if of is None else of)
    if quantity == "arrival":
        dynamics = dynamics.stopped_at(counted)
    label = fresh("0", whole.types)
    indices = {y: (label,) if y == SOURCE else whole.subscripts(y) for y in dynamics.types}
    one_cell = dynamics.cells == {dynamics.first: 1} == dynamics.population
    own = indices[dynamics.first] if one_cell else ()
    given = tuple(dynamics.spectrum.given)
    if quantity in MOMENTS:
        system = _moments(dynamics, quantity, counted, indices)
        letter = {"mean": "m", "variance": "V", "covariance": "Cov"}[quantity]
        name = symbol(fresh(letter, whole.parameters))
        problem = Problem(
            dynamics, quantity, counted, replace(system, given=given), t, name, assumed, {}
        )
    else:
        letter = "Z" if quantity == "gf" else _LETTERS[quantity]
        name = symbol(indexed(letter, *own) if own else fresh(letter, whole.parameters))
        unknowns = {y: symbol(indexed(_LETTERS[quantity], *indices[y])) for y in dynamics.types}
        system = replace(_chances(dynamics, quantity, counted, unknowns), given=given)
        places = {unknown: (kind, 0) for kind, unknown in unknowns.items()}
        name = 1 - name if quantity == "gf" else name
        problem = Problem(dynamics, quantity, counted, system, t, name, assumed, places)
    if problem.is_chain and variable != "t":
        problem = _in_u(problem)
    elif variable == "u":
        raise InputError("u = 1 + alpha_n t belongs to a critical chain; this model expands in t")
    return problem if quantity in MOMENTS else _reduced(problem)


def _chances(
    dynamics: Dynamics, quantity: str, counted: Sequence[str], unknowns: dict[str, sympy.Symbol]
) -> TriangularSystem:
    initial = dynamics.presence(counted)
    if quantity == "gf":
        taken = dynamics.model.parameters
        initial = {y: (1 - symbol(fresh(f"x_{y}", taken))) * on for y, on in initial.items()}
    z = {kind: 1 - unknown for kind, unknown in unknowns.items()}
    if dynamics.generations:
        slopes = {y: 1 - after - unknowns[y] for y, after in dynamics.step(z).items()}
    else:
        slopes = {y: -slope for y, slope in dynamics.drift(z).items()}
    return TriangularSystem(
        t,
        {unknowns[y]: slope for y, slope in slopes.items()},
        {unknowns[y]: value for y, value in initial.items()},
        probabilities=True,
        generations=dynamics.generations,
        outcomes=(1 - dynamics.generating_function(z),),
    )


def _in_u(problem: Problem) -> Problem:
    system, rates = problem.system, problem.process.chain_rates
    assert rates is not None
    speed, origin = rates[0][-1], 1 / list(system.initial.values())[-1]
    slopes = {y: slope / speed for y, slope in system.slopes.items()}
    u = symbol(fresh("u", problem.dynamics.model.parameters))
    system = replace(system, variable=u, slopes=slopes, origin=origin)
    return replace(problem, system=system, variable=origin + speed * t)


def _moments(
    dynamics: Dynamics, quantity: str, counted: Sequence[str], indices: dict[str, tuple[str, ...]]
) -> TriangularSystem:
    """Put Z = E exp(a M + b N) for the two counts M and N, and differentiate at a = b = 0."""
    counts = [counted] * (1 if quantity == "mean" else 2)
    if quantity == "covariance":
        if len(counted) != 2:
            raise InputError("a covariance needs two types, as in --of A,B")
        counts = [counted[:1], counted[1:]]
    z = {kind: sympy.Dummy() for kind in dynamics.types}
    drift, ones = dynamics.drift(z), dict.fromkeys(z.values(), sympy.S.One)
    slopes, initial = {}, {}

    def linear(letter: str, is_counted: Sequence[str]) -> dict[str, sympy.Symbol]:
        moment = {kind: symbol(indexed(letter, *indices[kind])) for kind in z}
        for kind, unknown in moment.items():
            slopes[unknown] = along(drift[kind], moment).xreplace(ones)
            initial[unknown] = sympy.Integer(kind in is_counted)
        return moment

    def along(value: sympy.Expr, moment: dict[str, sympy.Symbol]) -> sympy.Expr:
        return sympy.Add(*(value.diff(z[y]) * moment[y] for y in z if value.has(z[y])))

    m = n = linear("m", counts[0])
    shares = m
    if quantity != "mean":
        n = m if quantity == "variance" else linear("n", counts[1])
        second = linear("q", [kind for kind in counts[0] if kind in counts[1]])
        for kind, unknown in second.items():
            slopes[unknown] += along(along(drift[kind], m), n).xreplace(ones)
        shares = {kind: second[kind] - m[kind] * n[kind] for kind in z}
    outcome = sympy.Add(*(cells * shares[kind] for kind, cells in dynamics.population.items()))
    return TriangularSystem(
        t, slopes, initial, generations=dynamics.generations, outcomes=(outcome,)
    )


def _reduced(problem: Problem) -> Problem:
    system = problem.system
    arguments = [value for value in system.initial.values() if not value.is_number]
    system = _lumped(replace(system, given=(*system.given, *arguments)))
    if system.generations:
        system = _past_transients(system)
    system = _without_constants(system)
    if (period := _period(problem)) > 1:
        return _unrolled(replace(problem, system=system), period)
    return replace(problem, system=system)


def _without_constants(system: TriangularSystem) -> TriangularSystem:
    """An unknown with no initial value is one of a later phase, and may stay at either end."""
    constants: dict[sympy.Symbol, sympy.Expr] = {}
    slopes = dict(system.slopes)
    for group in system.classes:
        for end in (sympy.S.Zero, sympy.S.One):
            slopes |= {y: slopes[y].xreplace(constants) for y in group}
            left = [y for y in group if y not in constants]
            constants |= staying(slopes, {y: system.initial.get(y, end) for y in left})
            if all(y in system.initial for y in group):
                break
    if constants:
        slopes = {
            y: sympy.S.Zero if y in constants else f.xreplace(constants) for y, f in slopes.items()
        }
    ends = {value: y for y, value in constants.items()}  # a constant outcome needs no other unknown
    outcomes = tuple(
        y if y.is_Symbol else ends.get(y.xreplace(constants), y) for y in system.outcomes
    )
    initial = {**system.initial, **constants}
    return needed(replace(system, slopes=slopes, initial=initial, outcomes=outcomes))


def needed(system: TriangularSystem) -> TriangularSystem:
    """Without the unknowns that do not bear on the outcomes."""
    kept = system.feeding(sympy.Tuple(*system.outcomes).free_symbols)
    if len(kept) == len(system.slopes):
        return system
    return replace(system, slopes={y: system.slopes[y] for y in kept})


def _lumped(system: TriangularSystem) -> TriangularSystem:
    """In a cycle, by refining the partition by initial values until the slopes respect it."""
    for group in (group for group in system.classes if len(group) > 1):
        labels: dict[sympy.Symbol, object] = {y: system.initial[y] for y in group}
        while True:
            same = {y: next(x for x in group if labels[x] == labels[y]) for y in group}
            labels = {y: (same[y], system.slopes[y].xreplace(same)) for y in group}
            if len(set(labels.values())) == len(set(same.values())):
                break
        slopes = {y: f.xreplace(same) for y, f in system.slopes.items() if same.get(y, y) == y}
        outcomes = tuple(outcome.xreplace(same) for outcome in system.outcomes)
        system = replace(system, slopes=slopes, outcomes=outcomes)
    return system


def _past_transients(system: TriangularSystem) -> TriangularSystem:
    """Start from the generation at which the unknowns that no cycle feeds have settled."""
    settling: dict[sympy.Symbol, int] = {}
    for y, *others in system.classes:
        after, sources = system.slopes[y] + y, system.sources(y)
        if after == y:
            settling[y] = 0
        elif not others and not after.has(y) and all(x in settling for x in sources):
            settling[y] = 1 + max((settling[x] for x in sources), default=0)
    values = {y: system.initial[y] for y in system.slopes}
    for _ in range(steps := max(settling.values(), default=0)):
        values = {y: (system.slopes[y] + y).xreplace(values) for y in values}
    return replace(system, initial=values, origin=sympy.Integer(steps))


def _period(problem: Problem) -> int:
    """After which the classes that do not damp an oscillation all repeat."""
    dynamics, period = problem.dynamics, 1
    if dynamics.generations and problem.quantity != "arrival":
        is_partial = not set(dynamics.reached) <= set(problem.counted)
        for group in dynamics.spectrum.cycles:
            if group.regime != "subcritical" and (is_partial or group.regime != "supercritical"):
                period = math.lcm(period, _class_period(dynamics.spectrum, group))
    if period > MAX_PERIOD:
        raise NoResult(
            f"the classes repeat after {period} generations, past the limit of {MAX_PERIOD}"
        )
    return period


def _class_period(spectrum: Spectrum, group: TypeClass) -> int:
    depths, period = {group.types[0]: 0}, 0
    for name in (visited := [group.types[0]]):
        children = [child for child in spectrum.graph[name] if child in group.types]
        for child in [*children, *([name] if spectrum.growth(name) + 1 != 0 else [])]:
            if child not in depths:
                depths[child] = depths[name] + 1
                visited.append(child)
            period = math.gcd(period, depths[name] + 1 - depths[child])
    return period


def _unrolled(problem: Problem, period: int) -> Problem:
    system = problem.system
    phases = [
        {y: symbol(indexed(y.name[0], f"{subscript_of(y.name)}{p}", p)) for y in system.slopes}
        for p in range(period)
    ]
    slopes = {
        now[y]: (slope + y).xreplace(phases[p - 1]) - now[y]
        for p, now in enumerate(phases)
        for y, slope in system.slopes.items()
    }
    first = phases[int(system.origin) % period]
    system = replace(
        system,
        slopes=slopes,
        initial={first[y]: system.initial[y] for y in first},
        outcomes=tuple(system.outcomes[0].xreplace(phase) for phase in phases),
    )
    places = {now[y]: (problem.places[y][0], p) for p, now in enumerate(phases) for y in now}
    return replace(problem, system=_without_constants(system), places=places)
