"""The flow of the backward equations, from starting values to given times.

One run makes no promise; `refinement.refined` compares runs of rising precision.

>>> from derive.process.dynamics import Dynamics
>>> from derive.process.model import chain
>>> system = BackwardEquations(Dynamics(chain(1)))
>>> flow = Flow(system, [GeneratingValue(u=arb(1), z=arb(0))], precision=20)
>>> round(float(flow.at([Fraction(3)])[0].outcome.u), 12)
0.25
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from flint import arb

from derive.algebra.rounding import short
from derive.errors import InputError, NoResult
from derive.numerics.balls import (
    ZERO,
    Rate,
    ball,
    log_ratio,
    to_fraction,
)
from derive.numerics.flow import taylor
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.schedule import Floor
from derive.numerics.flow.states import FlowState
from derive.numerics.flow.stepper import MAX_STEPS, Stepper
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.limits import MAX_SPAN
from derive.runtime.precision import working_precision
from derive.runtime.progress import report, track

__all__ = ["MAX_STEPS", "Flow", "FlowState", "presence"]

MAX_PERIOD = 60

_FLOORS = 4  # that are tried, each the square of the last
_FAINT_SPAN = 200 * MAX_STEPS
_SHARE_BITS = 8000  # more than any run works with


class Flow(Stepper):
    """Where rates vary, only `at` may be asked."""

    def at(self, times: Sequence[Rate]) -> list[FlowState]:
        """The states at `times`, which may be in any order."""
        if self.system.varies and self.system.end is None:
            self.system.check(max(times, default=Fraction(0)))
            return [
                self._from_the_end(t) for t in (track(times, self.task) if self.task else times)
            ]
        found, state = {}, self.start
        last = max(times, default=Fraction(0))
        for t in sorted(set(times)):
            for state in self._hurried(state, t):  # noqa: B020
                if self.task:
                    report(self.task, self._log_time(state.t), self._log_time(ball(last)))
            found[t] = state
        return [found[t] for t in times]

    def _hurried(self, state: FlowState, until: Rate) -> Iterator[FlowState]:
        """As `march`, but without the values on the way, which allows quicker steps."""
        is_plain = self._kind is arb and not (self.both or state.jets)
        if is_plain and self.precision >= taylor.LEAST_PRECISION and taylor.suits(self.system):
            if any(state.values[i].u == 0 for block in self.blocks for i in block):
                state = next(self.march(state, until), state)
                yield state
            with working_precision(self.bits(ball(until)) + 16):
                moving = [i for block in self.blocks for i in block]
                stepper = taylor.TaylorSteps(self.system, moving, self.precision)
                u = [value.u for value in state.values]
                for t, after in stepper.steps(u, state.t, self._end(until), self.offset):
                    values = [GeneratingValue(x, (1 - x).mid()) for x in after]
                    error = 1 + (state.error if state.t != 0 else 0)
                    state = replace(self._state(t, values, None, state.length), error=error)
                    yield state
        yield from self._by_period.march(state, until)

    @cached_property
    def _by_period(self) -> Stepper:
        """Where types take turns, the values are smooth only from one turn to the same one."""
        if not self.system.generations or self.start.jets:
            return self
        period = math.lcm(*(self.system.period(block) or 1 for block in self.blocks))
        if not 1 < period <= MAX_PERIOD:
            return self
        return Stepper(
            self.system, self.start.values, self.precision, both=self.both, period=period
        )

    def _from_the_end(self, t: Rate) -> FlowState:
        """Where rates vary, each end time has its own run, in the time at which a cell starts."""
        pieces = self.system.pieces(t)
        if self.start.jets or self.system.logarithms:
            return self._through(pieces, None)
        span = sum((ball((end - begin) * piece.max_rate) for begin, end, piece in pieces), arb(1))
        share = 1 / (to_fraction(span) * 10 ** (self.precision + 10))
        for _ in range(_FLOORS):
            low = self._through(pieces, floor := Floor(share, raised=False))
            if not floor.is_met:
                return low
            high = self._through(pieces, Floor(share, raised=True))
            pairs = zip(low.values, high.values, strict=True)
            with working_precision(self.bits(ZERO)):
                gaps = [log_ratio(a.followed - b.followed, b.followed) for a, b in pairs]
            if max(gaps) < self.tolerance + 5:
                return low
            share *= share
        if span > _FAINT_SPAN:
            raise NoResult(
                "the chance rests on a rate that has all but vanished, which cannot be followed "
                "for so long; ask for an earlier time"
            )
        return self._through(pieces, None)

    def _through(
        self, pieces: Sequence[tuple[Rate, Rate, BackwardEquations]], floor: Floor | None
    ) -> FlowState:
        state = self.start
        for begin, end, piece in pieces:
            if ball((end - begin) * piece.max_rate) > MAX_SPAN:
                raise InputError(
                    f"the time {short(ball(end), 4)} is past the limit of {short(MAX_SPAN)} times "
                    "the shortest time scale of the process up to then"
                )
            jets = state.jets and state.jets.restarted(piece)
            flow = Flow(piece, state.values, self.precision, both=self.both, jets=jets, floor=floor)
            [state] = flow.at([end - begin])
        return state

    def _log_time(self, t: arb) -> float:
        return float((t / self.offset).log1p())


def presence(
    system: BackwardEquations, counted: Collection[int], seen: Mapping[int, Fraction] | None = None
) -> list[GeneratingValue]:
    """The starting values for which u is the chance that a counted cell is alive, and `seen`."""
    shares = [(seen or {}).get(i, Fraction(1)) * (i in counted) for i in range(len(system))]
    with working_precision(_SHARE_BITS):
        return [GeneratingValue(ball(share), ball(1 - share)) for share in shares]
