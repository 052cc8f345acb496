"""The flow from hundreds of starting values at once.

The method is that of `step` and `stepping`, cut down to what absolute accuracy needs: the same
Radau collocation in logarithmic time, on steps shared by all the points, with no exponentials
divided out. `NoResult` is raised if the steps run out.
"""

import math
from collections.abc import Callable, Collection, Sequence
from fractions import Fraction

import numpy as np
from flint import acb, arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, Array, Rate, ball
from derive.numerics.flow import rates
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.radau import Grid
from derive.numerics.flow.schedule import Schedule
from derive.numerics.flow.step import Rejected
from derive.numerics.flow.stepping import MAX_STEPS
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.flow.vector_field import VectorField
from derive.numerics.pmf.batch_step import Accuracy, BatchStep, Collocation
from derive.numerics.pmf.double_doubles import midpoints
from derive.runtime.progress import track

MAX_ITERATIONS = 200_000

_MATRIX_ENTRIES = 4_000_000
_SAFE_FIRST_STEP = 0.125


class BatchFlow:
    """To the time `t`, from starting values that are doubles or balls, as `accuracy` asks."""

    def __init__(
        self, system: BackwardEquations, counted: Collection[int], t: Fraction, accuracy: Accuracy
    ) -> None:
        self.system, self.accuracy = system, accuracy
        self.pieces = system.pieces(t)
        feeding = system.ancestors(counted)
        self.blocks = [block for block in system.blocks if block[0] in feeding]
        self.method = Collocation(accuracy, len(system))

    def complements(self, initial: Sequence[Array]) -> list[Array]:
        """u at the end for each type, from its `initial` values."""
        width = self.method.nodes * max(map(len, self.blocks), default=1)
        rows, ends = np.stack(initial), []
        with np.errstate(all="ignore"):  # a step that overflows is rejected
            for part in np.array_split(
                rows, 1 + rows[0].size * width**2 // _MATRIX_ENTRIES, axis=1
            ):
                u = list(part)
                for begin, end, piece in self.pieces:
                    u = (self._iterate if piece.generations else self._march)(piece, begin, end, u)
                ends.append(np.stack(u))
        return list(np.concatenate(ends, axis=1))

    def _numbers(self, time: arb, in_balls: bool) -> Callable[[Rate], acb | float]:
        if in_balls:
            return lambda rate: acb(rates.value(rate, time).mid())
        return lambda rate: float(rates.value(rate, time)) * self.accuracy.nudge

    def _iterate(
        self, piece: BackwardEquations, begin: Rate, end: Rate, u: list[Array]
    ) -> list[Array]:
        in_balls = bool(self.accuracy.solved)
        field = VectorField(piece, self._numbers(ball(begin), in_balls), increment=False)
        moving = [i for block in self.blocks for i in block if piece.events[i]]
        zeros, count = u[0] * 0, int(end - begin)
        if count > MAX_ITERATIONS:
            raise NoResult(f"double precision follows at most {MAX_ITERATIONS:,} generations")
        for done in track(range(count), "Generations"):
            if piece.varying:
                field = field.at(self._numbers(ball(end - done - 1), in_balls))
            complements = field.complements(u)
            for i in moving:
                u[i] = midpoints(zeros + field.u_drift(i, complements))
        return u

    def _march(
        self, piece: BackwardEquations, begin: Rate, end: Rate, u: list[Array]
    ) -> list[Array]:
        if not 1e-200 < piece.max_rate < 1e200:
            raise NoResult("the rates are out of the range of double precision; ask for digits")
        schedule = (
            Schedule(piece, self.method.tolerance, self.method.nodes, None)
            if piece.varying
            else None
        )
        if not schedule:
            rough = fine = VectorField(piece, self._numbers(ZERO, False))
            fine = fine.at(self._numbers(ZERO, True)) if self.accuracy.solved else fine
        blocks = [block for block in self.blocks if any(piece.events[i] for i in block)]
        offset, last = ball(2 / piece.max_rate), ball(end - begin)
        ones = [GeneratingValue(arb(1), ZERO)] * len(piece)
        now, length, growth = ZERO, 1.25, [np.zeros(len(row)) for row in u]
        kind = object if self.accuracy.solved else complex
        values = [self.method.lifted(row) if self.accuracy.solved else row for row in u]
        for _ in range(MAX_STEPS):
            if now >= last:
                return [row.astype(kind) for row in values]
            remaining = float(((last - now) / (now + offset)).log1p())
            length = (
                remaining / math.ceil(remaining / length - 0.1) if remaining > length else length
            )
            target = (now + (now + offset) * math.expm1(length)).mid()
            target = last if length >= remaining else target
            excess, is_safe = -math.inf, now == 0 and length <= _SAFE_FIRST_STEP
            target = schedule.allowed(ones, now, target) if schedule else target
            grid = Grid(self.method.rule, now, target, offset, acb if self.accuracy.solved else arb)
            if schedule and (plan := schedule.plan(ones, now, target)):
                fine, rough, roughness = schedule.fields(plan, grid, now)
                excess, is_safe = roughness - self.method.tolerance / 2, is_safe or plan.is_instant
            step = BatchStep(self.method, grid, rough, fine, values)
            try:
                for block in blocks:
                    excess = max(excess, step.solve(block, growth))
                    if excess > 0 and not is_safe:
                        break
                else:
                    for block in blocks if self.accuracy.solved else []:
                        excess = max(excess, step.refine(block))
            except Rejected:
                length = 0.5 * grid.length
                continue
            if excess <= 0 or is_safe:
                now, values, growth = target, step.ends(), step.growth()
            stretch = 0.85 if excess > 0 else 1
            stretch *= math.exp(min(-excess / (self.method.nodes * (1 if excess > 0 else 2)), 2))
            length = grid.length * min(max(stretch, 2 if is_safe else 0.2), 2.5)
            if now == 0 and grid.length < 0.7:  # a value starts as a high power of t
                length = min(length, _SAFE_FIRST_STEP)
        raise NoResult("double precision is not enough for this process and time; ask for digits")
