"""The flow of the backward equations, to a given tolerance: the choice of steps.

Each step is as long as the roughness of its polynomials allows (`radau`, `step`). The
coefficients of the generating function can ride along on the same steps (`jets`). One run makes
no promise; `refinement.refined` compares runs of rising precision. `NoResult` is raised where the
solution blows up, or the steps run out.

>>> from derive.process.dynamics import Dynamics
>>> from derive.process.model import chain
>>> system = BackwardEquations(Dynamics(chain(1)))
>>> flow = Flow(system, [GeneratingValue(u=arb(1), z=arb(0))], precision=20)
>>> round(float(flow.at([Fraction(3)])[0].outcome.u), 12)
0.25
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb

from derive.algebra.rounding import short
from derive.errors import NoResult
from derive.numerics.balls import BITS_PER_DIGIT, Array, ball, magnitude
from derive.numerics.flow.jets import Jets
from derive.numerics.flow.radau import Grid, rule
from derive.numerics.flow.step import Rejected, Step
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.flow.vector_field import BackwardEquations, VectorField
from derive.runtime.precision import working_precision
from derive.runtime.progress import report

MAX_STEPS = 5000

# A first step this short is sound, though values that start as t^k may look rough on it.
_SAFE_FIRST_STEP = 0.125
_GUARD_BITS = 10


@dataclass(frozen=True)
class FlowState:
    t: arb
    values: Sequence[GeneratingValue]  # from one cell of each type
    outcome: GeneratingValue  # from the starting population
    jets: Jets | None
    length: float  # proposed for the next step
    path: tuple[Array, Array] | None = None  # the outcome's u on the last step, and when


class Flow:
    """Aims at `precision` digits of every u and, with `both`, of every z too."""

    def __init__(
        self,
        system: BackwardEquations,
        initial: Sequence[GeneratingValue],
        precision: int,
        *,
        both: bool = False,
        jets: Jets | None = None,
        task: str | None = None,
    ) -> None:
        self.system, self.precision, self.both, self.task = system, precision, both, task
        self.tolerance = -precision * math.log(10)
        self.nodes = _node_count(system, precision)
        constant = system.constant([v.u == 0 for v in initial], [v.z == 0 for v in initial])
        blocks = ([i for i in block if i not in constant] for block in system.blocks)
        self.blocks = [block for block in blocks if block]
        self._rough = VectorField(system, float) if 1e-50 < system.max_rate < 1e50 else None
        self._kind = type(initial[0].u)
        self._fields: dict[int, VectorField] = {}
        with working_precision(64):
            self.offset = _time_scale(system, initial)
            values = [
                replace(v, follows_z=both and magnitude(v.z) < magnitude(v.u)) for v in initial
            ]
        length = min(1.8 * self.nodes / precision, 3)
        self.start = FlowState(arb(0), values, system.dynamics.outcome(values), jets, length)

    def bits(self, t: arb) -> int:
        """The working precision at time t, which makes up for what cancels in rate * t."""
        cancelled = float((t * ball(self.system.max_rate) + 1).log()) / math.log(2)
        wanted = self.precision * BITS_PER_DIGIT + cancelled + _GUARD_BITS
        return 16 * math.ceil(wanted / 16)

    def at(self, times: Sequence[Fraction]) -> list[FlowState]:
        """The states at `times`, which may be in any order."""
        found, state = {}, self.start
        last = max(times, default=Fraction(0))
        for t in sorted(set(times)):
            for state in self.march(state, t):  # noqa: B020
                if self.task:
                    report(self.task, self._log_time(state.t), self._log_time(ball(last)))
            found[t] = state
        return [found[t] for t in times]

    def march(self, state: FlowState, until: Fraction) -> Iterator[FlowState]:
        """The state after each step on the way to `until`."""
        with working_precision(self.bits(ball(until))):
            end = ball(until)
        retried = False
        for _ in range(MAX_STEPS):
            if state.t >= end:
                return
            if state.length < math.exp(max(self.tolerance, -300)):
                is_large = any(magnitude(value.z) > 2 for value in state.values)
                fate = "blows up near" if is_large else "could not be followed past"
                raise NoResult(f"the solution {fate} t = {_short(state.t)}")
            length, target = self._next_step(state, end)
            try:
                after = self.step(state, target)
            except Rejected as rejection:
                state, retried = replace(state, length=length * rejection.shrink), True
                continue
            if retried:
                after = replace(after, length=min(after.length, length))
            elif target is end:  # a step cut short says little about the next
                after = replace(after, length=max(after.length, state.length))
            state, retried = after, False
            yield state
        raise NoResult(
            f"the limit of {MAX_STEPS} steps was reached at t = {_short(state.t)}; "
            "ask for an earlier time"
        )

    def step(self, state: FlowState, end: arb, *, checked: bool = True) -> FlowState:
        """One step. Raises `Rejected` if it cannot be solved or, when `checked`, is too rough."""
        bits = self.bits(end)
        with working_precision(bits):
            if bits not in self._fields:
                self._fields[bits] = VectorField(self.system, lambda rate: self._kind(ball(rate)))
            grid = Grid(
                rule(self.nodes, 64 * math.ceil(bits / 64)), state.t, end, self.offset, self._kind
            )
            step = Step(self._fields[bits], grid, state.values, self.tolerance, self._rough)
            checked = checked and (state.t != 0 or grid.length > _SAFE_FIRST_STEP)
            worst = -math.inf

            def judge(excess: float) -> None:
                nonlocal worst
                worst = max(worst, excess)
                if checked and excess > 0:
                    raise Rejected(max(0.2, self._stretch(excess)))

            for block in self.blocks:
                judge(step.solve(block, self.both))
            jets = state.jets and state.jets.advanced(step, judge)
            values = [step.after(i, self.both) for i in range(len(self.system))]
            length = grid.length * min(max(self._stretch(worst), 0.5), 3)
            outcome = self.system.dynamics.outcome
            path = outcome(step.u), grid.elapsed + state.t
            return FlowState(end, values, outcome(values), jets, length, path)

    def _next_step(self, state: FlowState, end: arb) -> tuple[float, arb]:
        """Its length, and the time at which it ends."""
        remaining = float(((end - state.t) / (state.t + self.offset)).log1p())
        length = state.length
        if state.jets:
            foldings = 3 * self.nodes * math.exp(self.tolerance / (2 * self.nodes))
            length = min(length, state.jets.longest_step(state.t, end, self.offset, foldings))
        if length >= remaining:
            return remaining, end
        length = min(length, max(remaining / 2, remaining - length / 2))  # leave no sliver
        with working_precision(self.bits(end)):
            return length, (state.t + (state.t + self.offset) * math.expm1(length)).mid()

    def _stretch(self, excess: float) -> float:
        """The factor on a step's length that would bring its roughness to what is allowed."""
        return 0.9 * math.exp(min(-excess / (0.8 * self.nodes), 2))

    def _log_time(self, t: arb) -> float:
        return float((t / self.offset).log1p())


def presence(system: BackwardEquations, counted: Collection[int]) -> list[GeneratingValue]:
    """The starting values for which u is the chance that a cell of a counted type is alive."""
    initial = map(int, system.dynamics.presence(system.names(counted)).values())
    return [GeneratingValue(arb(u), arb(1 - u)) for u in initial]


def _time_scale(system: BackwardEquations, initial: Sequence[GeneratingValue]) -> arb:
    """A time in which nothing much can happen to the solution."""
    widest = max(arb(1), *(magnitude(value.z) for value in initial))
    brood = max((len(b) for events in system.events for _, b in events), default=0)
    scale = 1 / (ball(system.max_rate) * widest ** max(brood - 1, 0))
    largest = max(magnitude(value.u) for value in initial)
    is_critical = not any(row[i] for i, row in enumerate(system.means))
    if is_critical and not system.has_cycle and 0 < largest < 1:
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


def _short(t: arb) -> str:
    return short(t, 4)
