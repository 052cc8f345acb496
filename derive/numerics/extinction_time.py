"""The mean and variance of the time T to extinction, given that it happens.

With Z(t) the chance of extinction by t, V = 1 - Z(t) / Z(inf) is the chance that T > t. The mean is
the integral of V, and that of T^2 the integral of 2 t V; in generations, the sums of V and of
(2 t + 1) V. They are taken on the nodes of the flow.

Given extinction the process is again a branching process, whose mean matrix is similar to the
Jacobian at the fixed point (Harris and Sevastyanov). If it can reach a critical class, V falls no
faster than 1/t and both moments are infinite. Otherwise that matrix says when V is negligible.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, arb_mat
from mpmath import mp, mpf

from derive.algebra.rounding import decimal
from derive.errors import InputError, NoResult
from derive.numerics.balls import ZERO, Array, array, ball, magnitude, to_fraction, to_mpmath
from derive.numerics.drifting import LATE, dies_out
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.radau import Grid, Leap, rule
from derive.numerics.flow.step import Rejected
from derive.numerics.flow.stepping import Flow, FlowState, presence
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.flow.vector_field import VectorField
from derive.numerics.limits import MAX_SPAN
from derive.numerics.refinement import refined
from derive.numerics.ultimate import FinalStage
from derive.process.events import SOURCE
from derive.render.tables import Table
from derive.runtime.precision import working_precision

MAX_PANELS = 2000

_STEEP = Fraction(10)  # a power of t, past which the tail of the integrals is as small as it looks

# V at some times, with their grid; or in consecutive generations, without one.
Panel = tuple[Array, Array, Grid | None]


@dataclass(frozen=True, repr=False)
class ExtinctionTime(Table):
    """`mean` and `variance` are given extinction, whose chance is `extinction`. Both may be inf."""

    cells: str
    digits: int
    mean: mpf
    variance: mpf
    extinction: mpf

    def _caption(self) -> str:
        why = " A critical type makes the mean infinite." if self.mean == mp.inf else ""
        return f"Time until no {self.cells} is left, given that this happens.{why}"

    def _rows(self) -> list[tuple[str, str]]:
        names = {"extinction": "chance that it happens"}
        return [("quantity", "value"), *((names.get(k, k), str(x)) for k, x in self.json().items())]

    def json(self) -> dict[str, object]:
        values = {"mean": self.mean, "variance": self.variance, "extinction": self.extinction}
        return {k: "inf" if x == mp.inf else decimal(x, self.digits) for k, x in values.items()}


def extinction_time(system: BackwardEquations, counted: set[int], digits: int) -> ExtinctionTime:
    if others := system.names(system.ancestors(counted) - counted):
        cause = "immigration" if SOURCE in others else f"type {min(others)}, which is not counted,"
        raise InputError(f"there is no time of extinction, since {cause} can bring cells back")
    whole = len(counted) == len(system)
    cells = "cell" if whole else f"cell of type {' or '.join(sorted(system.names(counted)))}"
    final = None if system.stage(-1).varying else FinalStage(system, counted, both=True)
    if final:
        kinds = _mortal_types(final, counted)
        if kinds is None:
            [chance] = refined(lambda p: [_limit(final, p)[1]], digits)
            return ExtinctionTime(cells, digits, mp.inf, mp.inf, to_mpmath(chance))
    else:
        system.check(Fraction(MAX_SPAN))
        if system.generations or not dies_out(system, counted, Fraction(LATE), _STEEP):
            raise NoResult(
                "the mean time needs rates that end up constant, or under which every type ends up "
                "subcritical at every moment, by a rate of 10/t or more"
            )

    def compute(precision: int) -> list[arb]:
        extinction, end = arb(1), None
        if final and kinds is not None:
            limits, extinction = _limit(final, precision)
            end = _last_time(final, limits, kinds, precision)
            if final.lasting:  # V is a difference, and its noise is summed up to the end
                span = ball(end * final.system.max_rate + 1) ** 2 * sum(system.population.values())
                precision += math.ceil(float(span.log()) / math.log(10))
                extinction = _limit(final, precision)[1]
        flow = _Tail(system, counted, precision, extinction)
        with working_precision(flow.bits(ball(end or Fraction(LATE)))):
            flow.add_up(end)
            return [flow.first, (flow.second - flow.first**2).mid(), extinction]

    return ExtinctionTime(cells, digits, *map(to_mpmath, refined(compute, digits, spare=60)))


def _limit(final: FinalStage, precision: int) -> tuple[list[GeneratingValue], arb]:
    limits = final.values(precision, precision - 4)
    return limits, final.carried_back(limits, precision).outcome.z


def _mortal_types(final: FinalStage, counted: Collection[int]) -> list[int] | None:
    """Those that matter after the last switch, given extinction; None if one is critical."""
    system = final.whole

    def earlier(stage: BackwardEquations, mortal: set[int], slow: set[int]) -> tuple[set[int], ...]:
        """The types that can die out, and can do so by way of a critical type, an event before."""
        certain = {k for k, law in stage.laws.items() if law.dispersion == -1}
        fatal = [
            [b for _, b in own if all(_can_end(stage, k, mortal, certain) for k in b)]
            for own in stage.events
        ]
        kept = {i for i, own in enumerate(stage.events) if not (own and system.generations)}
        can_die = {i for i, own in enumerate(fatal) if own} | (mortal & kept)
        slowed = {i for i, own in enumerate(fatal) for b in own if slow & set(stage.children(b))}
        return can_die, slowed | (slow & kept)

    critical = (group for group in final.spectrum.classes if group.regime == "critical")
    slow = {i for group in critical for i in system.places(group.types) if i in counted}
    mortal, slow = set(range(len(system))) - set(counted), slow - final.lasting
    for _ in range(2 * len(system)):
        more = earlier(final.system, mortal, slow)
        mortal, slow = mortal | more[0], slow | more[1]
    kinds = sorted(mortal.intersection(counted) - slow)
    for begin, end, piece in system.pieces(final.begin):
        for _ in range(int(end - begin) if system.generations else 2 * len(system)):
            if (sets := earlier(piece, mortal, slow)) == (mortal, slow):
                break
            mortal, slow = sets
    if not mortal.issuperset(system.population):
        raise NoResult("the process never dies out, so there is no time of extinction")
    return kinds if slow.isdisjoint(system.population) else None


def _can_end(stage: BackwardEquations, k: int, mortal: set[int], certain: set[int]) -> bool:
    return stage.children((k,))[0] in mortal or (k in stage.laws and k not in certain)


def _last_time(
    final: FinalStage, limits: Sequence[GeneratingValue], kinds: Sequence[int], precision: int
) -> Fraction:
    """When the mean number of cells, given extinction, has become negligible."""
    system, begin = final.system, math.ceil(final.begin)
    step = Fraction(1) if system.generations else 1 / system.max_rate
    with working_precision(4 * precision + MAX_SPAN.bit_length()):
        field = VectorField(system, ball)
        z = field.products([value.z for value in limits])
        rows = [field.slopes(i, kinds, z) for i in kinds]
        entries = [
            row.get(j, ZERO) * limits[j].z / limits[i].z + (i == j) / ball(step)
            for i, row in zip(kinds, rows, strict=True)
            for j in kinds
        ]
        # Euler's step decays faster than the flow, but not twice as fast.
        means = (arb_mat(len(kinds), len(kinds), entries) * ball(step)).mid()
        if not system.generations:
            means = ((means + means**0) / 2).mid() if kinds else means
        weight = arb(10) ** precision * sum(system.population.values())
        for doublings in range(MAX_SPAN.bit_length()):
            if sum(map(magnitude, means.entries()), ZERO) * weight * 4**doublings < 1:
                return begin + step * 2**doublings
            means = (means * means).mid()
    raise NoResult("the process is too near to critical for the mean time to be found")


class _Tail(Flow):
    """The flow of survival, on steps where V too is smooth, with the integrals so far."""

    def __init__(
        self, system: BackwardEquations, counted: set[int], precision: int, extinction: arb
    ) -> None:
        super().__init__(system, presence(system, counted), precision, both=extinction != 1)
        self.counted, self.extinction = counted, extinction
        self.first = self.second = ZERO

    def add_up(self, end: Fraction | None) -> None:
        """Without an `end`, until V is negligible and bound to stay so."""
        negligible = arb(self.tolerance).exp()
        t, last = ZERO, self._tail(self.start.outcome.u, self.start.outcome.z)
        for times, tail, grid in self._runs(end) if self.system.varies else self._steps(end):
            if grid:
                self.first += grid.integral(tail)
                self.second += grid.integral(tail * (2 * times + self.system.generations))
            else:
                before = array([last, *tail[:-1]])
                self.first += before.sum()
                self.second += (before * (2 * times - 1)).sum()
            t, last = times[-1].mid(), tail[-1]
            is_small = last * t * t < negligible * self.second.mid()
            is_late = end is None and t > ball(self.system.stages[-1][0])
            if is_small and is_late and dies_out(self.system, self.counted, to_fraction(t), _STEEP):
                break
        self.first, self.second = self.first.mid(), self.second.mid()

    def step(self, state: FlowState, end: arb, *, checked: bool = True) -> FlowState:
        after = super().step(state, end, checked=checked)
        assert after.path is not None
        self._panel = after.path.times, self._tails(after), after.path.grid
        if not self._is_smooth(self._tail(state.outcome.u, state.outcome.z), *self._panel):
            raise Rejected(0.5)
        return after

    def _steps(self, end: Fraction | None) -> Iterator[Panel]:
        for _ in self.march(self.start, end or Fraction(LATE)):
            yield self._panel

    def _runs(self, end: Fraction | None) -> Iterator[Panel]:
        """Where rates vary, each node has a run of its own."""
        breaks = [ball(begin) for begin, _ in self.system.stages[1:]] + [
            ball(end or Fraction(LATE))
        ]
        t, length, last = ZERO, 1.0, self._tail(self.start.outcome.u, self.start.outcome.z)
        nodes = rule(self.precision // 2 + 8, 64 * math.ceil(self.bits(breaks[-1]) / 64))
        for _ in range(MAX_PANELS):
            if not (breaks := [time for time in breaks if time > t]):
                return
            grid = None
            if self.system.generations:
                times = array([t + 1])
            else:
                target = min((t + (t + self.offset) * math.expm1(length)).mid(), breaks[0])
                grid = Grid(nodes, t, target, self.offset, arb)
                times = array([*(x.mid() for x in grid.elapsed[:-1] + t), target])
            states = self.at([to_fraction(time) for time in times])
            tail = array(self._tail(state.outcome.u, state.outcome.z) for state in states)
            if self._is_smooth(last, times, tail, grid):
                yield times, tail, grid
                t, length, last = times[-1], min(1.3 * length, 2), tail[-1]
            else:
                length = (grid.length if grid else length) / 2
        raise NoResult(f"the mean time needs more than {MAX_PANELS:,} steps, as the rates vary")

    def _tail(self, u: arb, z: arb) -> arb:
        if not self.both:
            return u
        tail = (1 - z / self.extinction).mid()
        return tail if magnitude(tail) > arb(self.tolerance + 3).exp() else ZERO

    def _tails(self, state: FlowState) -> Array:
        assert state.path is not None
        return array(self._tail(u, z) for u, z in state.path.outcomes(self.system))

    def _is_smooth(self, before: arb, times: Array, tail: Array, grid: Grid | None) -> bool:
        """By the integrand of the second moment in log t, to the accuracy that its size asks."""
        if grid is None:
            return True
        first, values = before * grid.origin**2, tail * (grid.elapsed + grid.origin) ** 2
        size = max(magnitude(first), *map(magnitude, values))
        share = float((size * grid.length / max(self.second.mid(), size * grid.length)).log())
        is_noise = self.both and before < arb(self.tolerance + 8).exp()
        if size == 0 or is_noise:
            return True
        order = 1 if isinstance(grid, Leap) else 2
        return order * grid.roughness(values, first, size) + share < self.tolerance + 3 * order
