"""The survival series and the asymptotic phase of any process with one last critical class.

Late on, all solutions follow one curve, along which a clock U with T = U - kappa log U + constant
is the only variable. The survival series is that curve, and so is its part free of logarithms, read
as a series in U. The value of x decides only the clock's start. That is found from a function of u
which changes by a function of itself alone: it is the same at 1 - x as on the curve at U.

>>> from derive.process.model import Process
>>> census = Census.of(Process.parse("generations; A -> Poisson(1) A"), terms=2)
>>> series, phase = series_and_phase(census, Skeleton(census.dynamics, census.counted))
>>> phase.kappa
1/6
"""

import math
from fractions import Fraction

import sympy

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number
from derive.algebra.germs import Germ, summed
from derive.algebra.series.powers import Series
from derive.algebra.symbols import t
from derive.algebra.tidy import tidy
from derive.asymptotics import transseries_solution
from derive.balance.summands import Length
from derive.balance.triangular import TriangularSystem
from derive.results.laws.census import Census
from derive.results.laws.lineage import LineageTerm, SurvivalSeries
from derive.results.laws.near_zero import LocalEquations, Place, cancelling, combination
from derive.results.laws.scaling_form import Phase
from derive.results.laws.skeleton import Skeleton

MAX_DEPTH = 6  # whole powers of T, where the last class is no birth and death process


def series_and_phase(census: Census, skeleton: Skeleton) -> tuple[SurvivalSeries, Phase]:
    dynamics, speed, local = census.dynamics, skeleton.speed, LocalEquations(census)
    last, is_yaglom = skeleton.classes[skeleton.counted].types, len(skeleton.classes) == 1
    u = {name: sympy.Symbol(f"<{name}>", positive=True) for name in skeleton.weights}
    z = {name: 1 - u.get(name, sympy.S.Zero) for name in dynamics.types}
    drift = dynamics.drift(z)
    system = TriangularSystem(
        t,
        {u[name]: -drift[name] for name in u},
        probabilities=True,
        generations=dynamics.generations,
        outcomes=(1 - dynamics.generating_function(z),),
        given=tuple(dynamics.spectrum.given),
    )
    depth = min(census.terms, MAX_DEPTH)
    length = Length(None, Fraction(max(depth, 2) + 1)) if is_yaglom else Length(census.terms, None)
    solution = transseries_solution(system, length)
    constants = dict.fromkeys(system.free.values(), sympy.S.Zero)

    def in_clock(series: Series, log: int = 0) -> dict[sympy.Rational, sympy.Expr]:
        """The coefficient of each power of 1/U."""
        own = ((-sympy.Rational(e), c) for e, k, c in series.terms if k == log)
        values = {g: solution.field.writer.value(c).xreplace(constants) for g, c in own}
        return {g: tidy(value * speed**g) for g, value in values.items() if value != 0}

    [outcome], curves = (
        solution.outcomes[0].values(),
        {k: solution.branches[u[k]].series for k in last},
    )
    powers, curve = in_clock(outcome), {name: in_clock(curves[name]) for name in last}
    chi = min(powers)
    orders = [math.ceil(-s.order) - 1 for s in curves.values() if s.order is not None]
    order = min([max(depth, 2), *orders])
    germs = {
        name: Germ.of([local.read(row.get(g, sympy.S.Zero)) for g in range(order + 1)])
        for name, row in curve.items()
    }
    kappa = -in_clock(curves[last[0]], log=1).get(2, sympy.S.Zero) / curve[last[0]][1]
    phase = Phase(_start(local, skeleton, germs), local.read(tidy(kappa)), local.value)
    ends = [phase.start.order + 1, *([] if outcome.order is None else [-outcome.order - chi])]
    remainder = sympy.Rational(min(*ends, 1 if phase.kappa and chi < 1 else depth))
    terms = [LineageTerm(g - chi, c, c) for g, c in powers.items() if g - chi < remainder]
    return SurvivalSeries(chi, terms, remainder, []), phase


def _start(local: LocalEquations, skeleton: Skeleton, curve: dict[str, Germ]) -> Germ:
    """(1 - x) U at the time 0, in powers of 1 - x. The `curve` is in powers of 1/U."""
    leaf = _foliation(local, skeleton, min(germ.order for germ in curve.values()))
    order, gap = leaf.order, Germ.variable("", leaf.order)
    here = leaf.at(dict.fromkeys(local.census.counted, gap), order)
    along, inverse = leaf.at(curve, order).coefficients(), gap
    for _ in range(order):
        inverse += (here - inverse.composed(along)) * (ONE / along[1])
    return Germ.of(inverse.coefficients()[1:]).power(-ONE)


def _foliation(local: LocalEquations, skeleton: Skeleton, order: int) -> Germ:
    """A function of u whose change is a series in itself, so that it ignores all that fades.

    Its terms of each degree solve a singular system, which the next term of that series makes
    solvable: the residual must vanish on the right Perron vector.
    """
    group, change = skeleton.classes[skeleton.counted], local.changes(order)
    left, right = (map(local.read, side) for side in group.perron_vectors(sympy.S.Zero))
    terms: dict[Place, Number] = {
        ("", (name,)): share for name, share in zip(group.types, left, strict=True)
    }
    ray = {name: Germ({("",): w}, order) for name, w in zip(group.types, right, strict=True)}
    terms |= cancelling(change, combination(change, terms), 1) or {}
    speeds = [ZERO, ZERO]
    for degree in range(2, order + 1):
        leaf = Germ({word: c for (_, word), c in terms.items()}, degree)
        moved = Germ({word: c for (_, word), c in combination(change, terms).items()}, degree)
        excess = (moved - leaf.composed(speeds)).at(ray, degree).coefficients()[degree]
        speeds.append(excess / leaf.at(ray, 1).coefficients()[1] ** degree)
        residual = {("", word): c for word, c in (moved - leaf.composed(speeds)).terms.items()}
        if (found := cancelling(change, residual, degree)) is None:
            order = degree - 1
            break
        terms = summed([*terms.items(), *found.items()])
    return Germ({word: c for (_, word), c in terms.items()}, order)


def span(census: Census, skeleton: Skeleton) -> int:
    """In generations, the step of the lattice on which the last class's families are counted."""
    spectrum, step = census.dynamics.spectrum, 0
    types = spectrum.descendants(skeleton.counted)
    counts = {name: int(name in census.counted) for name in types}
    for _ in range(2 * len(types) if spectrum.generations else 0):
        earlier = dict(counts)
        for name in types:
            totals = []
            for event in spectrum.events[name]:
                sure = [
                    b for b in event.broods if b.mean * b.dispersion == -1 and b.mean.is_Integer
                ]
                step = math.gcd(step, *(earlier[b.type] for b in event.broods if b not in sure))
                fixed = sum(earlier[child] for child in event.offspring)
                totals.append(fixed + sum(earlier[b.type] * int(b.mean) for b in sure))
            step, counts[name] = math.gcd(step, *(n - totals[0] for n in totals)), totals[0]
    return step or 1
