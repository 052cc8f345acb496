"""The choice of steps.

Each step is as long as the roughness of its polynomials allows (`radau`, `step`), and the rates if
they vary (`schedule`). The coefficients of the generating function can ride along on the same steps
(`jets`). Generations are iterated, and then leapt over by the same collocation once the values are
smooth. `NoResult` is raised where the solution blows up, or the steps run out.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from flint import arb

from derive.algebra.rounding import short
from derive.errors import NoResult
from derive.numerics.balls import (
    BITS_PER_DIGIT,
    ZERO,
    Ball,
    Rate,
    array,
    ball,
    magnitude,
)
from derive.numerics.flow import rates
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.iteration import Turn, last_values, next_generation
from derive.numerics.flow.jets import Jets
from derive.numerics.flow.radau import Grid, Leap, rule
from derive.numerics.flow.schedule import Floor, Schedule
from derive.numerics.flow.states import FlowState, StepValues
from derive.numerics.flow.step import Rejected, Step
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.flow.vector_field import VectorField
from derive.runtime.precision import working_precision

MAX_STEPS = 5000

# A first step this short is sound, though values that start as t^k may look rough on it.
_SAFE_FIRST_STEP = 0.125
_GUARD_BITS = 10
_STRIDE = 1000  # generations in a step, where there can be no leap


class Stepper:
    """Aims at `precision` digits of every u and, with `both`, of every z too.

    The rates must not switch. In a piece, times are distances from its end.
    """

    def __init__(
        self,
        system: BackwardEquations,
        initial: Sequence[GeneratingValue],
        precision: int,
        *,
        both: bool = False,
        jets: Jets | None = None,
        task: str | None = None,
        floor: Floor | None = None,
        period: int = 1,
    ) -> None:
        self.period = period  # a leap is over whole periods of so many generations
        self.system, self.precision, self.both, self.task = system, precision, both, task
        self.tolerance = -precision * math.log(10)
        self.nodes = _node_count(system, precision)
        constant = system.constant([v.u == 0 for v in initial], [v.z == 0 for v in initial])
        blocks = ([i for i in block if i not in constant] for block in system.blocks)
        self.blocks = [block for block in blocks if block]
        self._with_z = set(range(len(system))) - system.logarithms if both else set()
        self._kind = type(initial[0].u)
        self._fields: dict[tuple[int, bool], VectorField] = {}
        self._fits_doubles = 1e-50 < system.max_rate < 1e50
        self._rough = None
        if self._fits_doubles and not system.varying:
            self._rough = VectorField(system, float)
        self._schedule = None
        if system.varying and system.end is not None and not system.generations:
            # What is harmless to a value need not be so to its tiny coefficients.
            self._schedule = Schedule(system, self.tolerance * (1 + bool(jets)), self.nodes, floor)
        with working_precision(64):
            self.offset = _time_scale(system, initial)
            values = [
                GeneratingValue(v.u, v.z, i in self._with_z and magnitude(v.z) < magnitude(v.u))
                for i, v in enumerate(initial)
            ]
        with working_precision(self.bits(ZERO)):
            self.start = self._state(ZERO, values, jets, min(1.8 * self.nodes / precision, 3))

    def bits(self, t: arb) -> int:
        """The working precision at time t, which makes up for what cancels in rate * t."""
        cancelled = float((t * ball(self.system.max_rate) + 1).log()) / math.log(2)
        wanted = self.precision * BITS_PER_DIGIT + cancelled + _GUARD_BITS
        if self._schedule:  # room for the shortest steps, and for the time in the rates
            span = ball(self._schedule.end * self.system.max_rate) + 1
            wanted += float(span.log()) / math.log(2) - cancelled + 32 + self._schedule.kink_bits
        return 16 * math.ceil(wanted / 16)

    def _end(self, until: Rate) -> arb:
        with working_precision(self.bits(ball(until))):
            return ball(until)

    def march(self, state: FlowState, until: Rate) -> Iterator[FlowState]:
        """The state after each step on the way to `until`."""
        end, retried, least = self._end(until), False, math.exp(max(self.tolerance, -300))
        if self._schedule:
            least = max(least**3 / float(end * ball(self.system.max_rate) + 1), 1e-300)
        for _ in range(MAX_STEPS):
            if state.t >= end:
                return
            if state.length < least and not self.system.generations:
                is_large = any(magnitude(value.z) > 2 for value in state.values)
                fate = "blows up near" if is_large else "could not be followed past"
                raise NoResult(f"the solution {fate} t = {self._when(state.t)}")
            length, target = self._next_step(state, end)
            try:
                after = self.step(state, target)
            except Rejected as rejection:
                length *= rejection.shrink
                if retried and state.t == 0:  # a value that starts as t^k is rough at any length
                    length = min(length, 0.99 * _SAFE_FIRST_STEP)
                state, retried = replace(state, length=length), True
                continue
            if retried:
                after = replace(after, length=min(after.length, length))
            elif target is end:  # a step cut short says little about the next
                after = replace(after, length=max(after.length, state.length))
            state, retried = after, False
            yield state
        raise NoResult(
            f"the limit of {MAX_STEPS} steps was reached at t = {self._when(state.t)}; "
            "ask for an earlier time"
        )

    def step(self, state: FlowState, end: arb, *, checked: bool = True) -> FlowState:
        """One step. Raises `Rejected` if it cannot be solved or, when `checked`, is too rough."""
        bits = self.bits(end)
        with working_precision(bits):
            if self.system.generations and not self._is_leap(state, end):
                return self._iterated(state, end, bits)
            grid = (Leap if self.system.generations else Grid)(
                rule(self.nodes, 64 * math.ceil(bits / 64)), state.t, end, self.offset, self._kind
            )
            worst = -math.inf

            def judge(excess: float) -> None:
                nonlocal worst
                worst = max(worst, excess)
                if checked and excess > 0:
                    raise Rejected(max(0.2, self._stretch(excess)))

            if self._schedule:
                if not (plan := self._schedule.plan(state.values, state.t, end)):
                    raise Rejected
                field, rough, roughness = self._schedule.fields(plan, grid, state.t)
                judge(roughness - self.tolerance / 2)
                checked = checked and not plan.is_instant
            elif isinstance(grid, Leap) and self.period > 1:
                grid.period = self.period
                field, rough = Turn(self._field(bits, increment=False), self.period), None
            else:
                field, rough = self._field(bits), self._rough
            checked = checked and (state.t != 0 or grid.length > _SAFE_FIRST_STEP)
            step = Step(
                field, grid, state.values, self.tolerance, rough if self._fits_doubles else None
            )
            for block in self.blocks:
                judge(step.solve(block, block[0] in self._with_z))
            jets = state.jets and state.jets.advanced(step, judge)
            values = [step.after(i, i in self._with_z) for i in range(len(self.system))]
            length = grid.length * min(max(self._stretch(worst), 0.5), 3)
            if self._schedule and not checked:
                length = max(length, 2 * grid.length)
            path = StepValues(grid.elapsed + state.t, step.u, step.z, grid)
            return self._state(end, values, jets, length, path)

    def _state(
        self,
        t: arb,
        values: Sequence[GeneratingValue],
        jets: Jets | None,
        length: float,
        path: StepValues | None = None,
    ) -> FlowState:
        outcome = self.system.outcome([v.u for v in values], [v.z for v in values])
        return FlowState(t, values, GeneratingValue(*outcome), jets, length, path)

    def _field(self, bits: int, increment: bool = True) -> VectorField:
        if (bits, increment) not in self._fields:
            number = self._rates_at(ZERO)
            self._fields[bits, increment] = (
                self._rough.at(number)
                if self._rough and increment
                else VectorField(self.system, number, increment)
            )
        return self._fields[bits, increment]

    def _rates_at(self, time: arb) -> Callable[[Rate], Ball]:
        return lambda rate: self._kind(rates.at_whole_time(rate, time).mid())

    def _is_leap(self, state: FlowState, end: arb) -> bool:
        """The nodes must be generations apart, and the leap cheaper than those generations."""
        is_plain = not self.system.varying
        is_long = min(4 * state.t, end - state.t) >= 4 * self.nodes**2 * self.period
        return is_plain and is_long and self._whole_periods(end - state.t) == end - state.t

    def _whole_periods(self, duration: arb) -> int:
        return int(duration.unique_fmpz()) // self.period * self.period

    def _iterated(self, state: FlowState, end: arb, bits: int) -> FlowState:
        field, jets = self._field(bits, increment=False), state.jets
        moving = [i for block in self.blocks for i in block]
        history = [([v.u for v in state.values], [v.z for v in state.values])]
        times = array(state.t + k for k in range(1, int((end - state.t).unique_fmpz()) + 1))
        for time in times:
            if self.system.varying and self.system.end is not None:
                field = field.at(self._rates_at(ball(self.system.end) - time))
            jets = jets and jets.next_generation(field, history[-1][1])
            history.append(next_generation(field, history[-1], moving, self._with_z))
        u, z = (list(zip(*rows, strict=True)) for rows in zip(*history[1:], strict=True))
        length = 1.5 * float(((end - state.t) / (end + self.offset)).log1p())
        values = last_values(history[-1 - self.period :], self._with_z)
        return self._state(end, values, jets, max(length, state.length), StepValues(times, u, z))

    def _next_step(self, state: FlowState, end: arb) -> tuple[float, arb]:
        """Its length, and the time at which it ends."""
        with working_precision(self.bits(end)):
            origin, length = state.t + self.offset, state.length
            remaining = float(((end - state.t) / origin).log1p())
            if state.jets:
                foldings = 3 * self.nodes * math.exp(self.tolerance / (2 * self.nodes))
                length = min(length, state.jets.longest_step(state.t, end, self.offset, foldings))
            target = end
            if length < remaining:
                length = min(length, max(remaining / 2, remaining - length / 2))  # leave no sliver
                target = (state.t + origin * math.expm1(length)).mid()
            if self.system.generations:
                target = end if target is end else min(max(target.floor(), state.t + 1), end)
                if self._is_leap(state, whole := state.t + self._whole_periods(target - state.t)):
                    target = end if whole == end else whole
                else:
                    target = min(target, state.t + max(_STRIDE, 4 * self.nodes**2) * self.period)
            elif self._schedule:
                target = self._schedule.allowed(state.values, state.t, target)
            return float(((target - state.t) / origin).log1p()), target

    def _when(self, t: arb) -> str:
        with working_precision(self.bits(t)):
            return short(t if self.system.end is None else ball(self.system.end) - t, 4)

    def _stretch(self, excess: float) -> float:
        """The factor on a step's length that would bring its roughness to what is allowed."""
        return 0.9 * math.exp(min(-excess / (0.8 * self.nodes), 2))


def _time_scale(system: BackwardEquations, initial: Sequence[GeneratingValue]) -> arb:
    """A time in which nothing much can happen to the solution."""
    widest = max(arb(1), *(magnitude(value.z) for value in initial))
    if system.generations:
        return arb(1)
    brood = max((len(b) for events in system.events for _, b in events), default=0)
    scale = 1 / (ball(system.max_rate) * widest ** max(brood - 1, 0))
    largest = max(magnitude(value.u) for value in initial)
    is_critical = all(row[i] == 0 for i, row in enumerate(system.means))
    if is_critical and not (system.has_cycle or system.varying) and 0 < largest < 1:
        # Near x = 1, values grow as t^(n-1) at most, until u^2 tells.
        scale /= largest.root(len(system))
    return scale.mid()


def _node_count(system: BackwardEquations, precision: int) -> int:
    """More nodes make for fewer steps, until the matrices grow dear."""
    affordable = 45 / math.sqrt(max(map(len, system.blocks)))
    return (
        round(max(6 + precision / 2, min(precision + 2, affordable + precision / 8)))
        + len(system) // 3
    )
