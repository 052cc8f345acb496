"""The flow from hundreds of starting values at once.

The method is that of `step` and `stepping`, cut down to what absolute accuracy needs: the same
Radau collocation in logarithmic time, on steps shared by all the points, with no exponentials
divided out. Newton's method works in doubles. Where more digits are wanted, its last residuals are
taken in balls, and each of those doubles the digits or adds a dozen (iterative refinement).
`NoResult` is raised if the steps run out.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import acb, acb_mat, arb, ctx

from derive.errors import NoResult
from derive.numerics.balls import ZERO, Array, Rate, array, ball
from derive.numerics.flow import rates
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.radau import Grid, rule
from derive.numerics.flow.schedule import Schedule
from derive.numerics.flow.step import Rejected, allowed_roughness, float_matrix
from derive.numerics.flow.stepping import MAX_STEPS
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.flow.vector_field import VectorField
from derive.runtime.progress import report

# Values below this are not followed.
NEGLIGIBLE = 1e-100
MAX_ITERATIONS = 1_000_000

_NEWTON_ROUNDS = 16
_MATRIX_ENTRIES = 4_000_000
_NOISE = 1e-13  # of a polynomial's highest terms, in doubles
_SAFE_FIRST_STEP = 0.125


@dataclass(frozen=True)
class Accuracy:
    """The digits to which the steps follow the solution, and to which each step is solved.

    An error of the first kind is a smooth function of the starting value, and so does little harm.
    """

    followed: float
    solved: float = 0  # doubles will do
    nudge: float = 1  # times each rate, so that two runs in doubles do not share its rounding


class BatchFlow:
    """To the time `t`, from starting values that are doubles or balls, as `accuracy` asks."""

    def __init__(
        self, system: BackwardEquations, counted: Collection[int], t: Fraction, accuracy: Accuracy
    ) -> None:
        self.system, self.accuracy = system, accuracy
        self.pieces = system.pieces(t)
        self.tolerance = -accuracy.followed * math.log(10)
        feeding = system.ancestors(counted)
        self.blocks = [block for block in system.blocks if block[0] in feeding]
        self.nodes = round(accuracy.followed) + len(system) // 3
        self.rule = rule(self.nodes, 64 * math.ceil(ctx.prec / 64))
        self.leading = array(self.rule.leading.entries()).astype(float).reshape(2, -1).T
        if accuracy.solved:
            self._transposed = acb_mat(self.rule.derivative.transpose())

    def complements(self, initial: Sequence[Array]) -> list[Array]:
        """u at the end for each type, from its `initial` values."""
        width = self.nodes * max(map(len, self.blocks), default=1)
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
        for done in range(min(count, MAX_ITERATIONS)):
            if piece.varying:
                field = field.at(self._numbers(ball(end - done - 1), in_balls))
            before, complements = list(u), field.complements(u)
            for i in moving:
                u[i] = field.u_drift(i, complements) + zeros
                u[i] = array(x.mid() for x in u[i]) if in_balls else u[i]
            if done % 256 == 255 and not (piece.varying or in_balls):
                report("Generations", done, count)
                if all((abs(u[i] - before[i]) < NEGLIGIBLE**2).all() for i in moving):
                    return u
        if count > MAX_ITERATIONS:
            raise NoResult(f"double precision follows at most {MAX_ITERATIONS:,} generations")
        return u

    def _march(
        self, piece: BackwardEquations, begin: Rate, end: Rate, u: list[Array]
    ) -> list[Array]:
        if not 1e-200 < piece.max_rate < 1e200:
            raise NoResult("the rates are out of the range of double precision; ask for digits")
        schedule = Schedule(piece, self.tolerance, self.nodes, None) if piece.varying else None
        if not schedule:
            rough = fine = VectorField(piece, self._numbers(ZERO, False))
            fine = fine.at(self._numbers(ZERO, True)) if self.accuracy.solved else fine
        blocks = [block for block in self.blocks if any(piece.events[i] for i in block)]
        offset, last = ball(2 / piece.max_rate), ball(end - begin)
        ones = [GeneratingValue(arb(1), ZERO)] * len(piece)
        now, length, growth = ZERO, 1.0, [np.zeros(len(row)) for row in u]
        for _ in range(MAX_STEPS):
            if now >= last:
                return u
            remaining = float(((last - now) / (now + offset)).log1p())
            length = (
                remaining / math.ceil(remaining / length - 0.1) if remaining > length else length
            )
            target = (now + (now + offset) * math.expm1(length)).mid()
            target = last if length >= remaining else target
            excess, is_safe = -math.inf, now == 0 and length <= _SAFE_FIRST_STEP
            target = schedule.allowed(ones, now, target) if schedule else target
            grid = Grid(self.rule, now, target, offset, acb if self.accuracy.solved else arb)
            if schedule and (plan := schedule.plan(ones, now, target)):
                fine, rough, roughness = schedule.fields(plan, grid, now)
                excess, is_safe = roughness - self.tolerance / 2, is_safe or plan.is_instant
            step = _BatchStep(self, grid, rough, fine, u)
            try:
                for block in blocks:
                    excess = max(excess, step.solve(block, growth))
                    if excess > 0 and not is_safe:
                        break
                else:
                    for block in blocks if self.accuracy.solved else []:
                        excess = max(excess, step.refine(block))
            except Rejected:
                length = 0.3 * grid.length
                continue
            if excess <= 0 or is_safe:
                now, u, growth = target, step.ends(), step.growth()
            stretch = 0.92 * math.exp(min(-excess / (0.8 * self.nodes), 2))
            length = grid.length * min(max(stretch, 2 if is_safe and now != 0 else 0.2), 2.5)
        raise NoResult("double precision is not enough for this process and time; ask for digits")


class _BatchStep:
    """The values of u have a row for each point, and a column for each node."""

    def __init__(
        self, flow: BatchFlow, grid: Grid, rough: VectorField, fine: VectorField, u: list[Array]
    ) -> None:
        self.flow, self.grid, self.rough, self.fine = flow, grid, rough, fine
        self.speed = grid.speed.astype(complex).real
        self.before = [row[:, None] for row in u]
        self.first = [row.astype(complex, copy=False) for row in self.before]
        self.path, self.fine_path = list(self.first), list(self.before)
        self._allowed: dict[int, float] = {}

    def ends(self) -> list[Array]:
        if self.flow.accuracy.solved:
            return [array(x.mid() for x in values[:, -1]) for values in self.fine_path]
        return [values[:, -1] for values in self.path]

    def growth(self) -> list[Array]:
        """The power of t at which each value is falling, as the step ends; 0 if it is not."""
        last, before = self.grid.rule.float_nodes[[-1, -2]] * self.grid.length
        ratios = (abs(values[:, -1] / values[:, -2:][:, 0]) for values in self.path)
        return [np.log(np.fmin(ratio, 1) + NEGLIGIBLE) / (last - before) for ratio in ratios]

    def solve(self, block: Sequence[int], growth: list[Array]) -> float:
        """Fill in `block`, in doubles. Returns the logarithm of its roughness over that allowed."""
        derivative, times = (
            self.grid.float_derivative,
            self.grid.rule.float_nodes * self.grid.length,
        )
        before = np.stack([self.first[i] for i in block], axis=1)
        change = before * np.expm1(np.stack([growth[i] for i in block], axis=1)[..., None] * times)
        last = math.inf
        for _ in range(_NEWTON_ROUNDS):
            values = before + change
            for a, i in enumerate(block):
                self.path[i] = values[:, a]
            if last < 3e-9:  # and its square is below the rounding
                allowed = self._allowed[block[0]]
                return self._roughness(change @ self.flow.leading, block) - max(
                    allowed, math.log(_NOISE)
                )
            drifts, residual = self.rough.complements(self.path), -(change @ derivative.T)
            for a, i in enumerate(block):
                residual[:, a] += self.speed * self.rough.u_drift(i, drifts)
            correction = self._correction(block, residual)
            change += correction
            scale = abs(before + change).max(axis=2) + NEGLIGIBLE
            last = float((abs(correction).max(axis=2) / scale).max())
            if not last < math.inf:
                break
        raise Rejected

    def refine(self, block: Sequence[int]) -> float:
        """The same in balls, from the solution in doubles."""
        changes = [_balls(self.path[i] - self.first[i]) for i in block]
        slopes = [self._slope(change) for change in changes]
        scale = np.stack([abs(self.path[i]).max(axis=1) for i in block], axis=1) + NEGLIGIBLE
        values = [change + self.before[i] for i, change in zip(block, changes, strict=True)]
        highest = np.zeros(0)
        for _ in range(_NEWTON_ROUNDS):
            for i, row in zip(block, values, strict=True):
                self.fine_path[i] = row
            drifts = self.fine.complements(self.fine_path)
            rows = (self.grid.speed * self.fine.u_drift(i, drifts) for i in block)
            residual = [
                (row - slope).astype(complex) for row, slope in zip(rows, slopes, strict=True)
            ]
            correction = self._correction(block, np.stack(residual, axis=1))
            if not highest.size:
                highest = np.stack([self._highest(change) for change in changes], axis=1)
            highest += correction @ self.flow.leading
            changes = [_balls(correction[:, a]) for a in range(len(block))]
            values = [row + change for row, change in zip(values, changes, strict=True)]
            size = float((abs(correction).max(axis=2) / scale).max())
            if size * 1e-13 < 10**-self.flow.accuracy.solved:
                for i, row in zip(block, values, strict=True):
                    self.fine_path[i] = row
                return self._roughness(highest, block) - self._allowed[block[0]]
            slopes = [old + self._slope(new) for old, new in zip(slopes, changes, strict=True)]
        raise Rejected

    def _slope(self, change: Array) -> Array:
        product = acb_mat(*change.shape, change.ravel().tolist()) * self.flow._transposed
        return array(product.entries()).reshape(change.shape)

    def _highest(self, change: Array) -> Array:
        leading = acb_mat(self.grid.rule.leading.transpose())
        product = acb_mat(*change.shape, change.ravel().tolist()) * leading
        return array(product.entries()).astype(complex).reshape(-1, 2)

    def _correction(self, block: Sequence[int], residual: Array) -> Array:
        products = self.rough.products([1 - row for row in self.path])
        zeros = np.zeros_like(residual[:, 0])
        entries = {(0, 0): zeros}
        for a, i in enumerate(block):
            for j, slope in self.rough.slopes(i, block, products).items():
                entries[a, block.index(j)] = self.speed * slope + zeros
        stiffness = max(float(abs(x).max()) for (a, b), x in entries.items() if a == b)
        # The stiffest point is not the worst off, where its defect is damped.
        stiffness = min(stiffness, self.flow.nodes**2)
        self._allowed[block[0]] = allowed_roughness(
            self.flow.tolerance, self.flow.nodes, stiffness, len(block) == 1
        )
        matrix = float_matrix(self.grid.float_derivative, entries, len(block))
        try:
            return np.linalg.solve(matrix, residual.reshape(len(matrix), -1, 1)).reshape(
                residual.shape
            )
        except np.linalg.LinAlgError:
            raise Rejected from None

    def _roughness(self, highest: Array, block: Sequence[int]) -> float:
        late = np.stack([abs(self.path[i][:, -3:]).max(axis=1) for i in block], axis=1)
        return math.log(float((abs(highest).max(axis=2) / (late + NEGLIGIBLE)).max()) + 1e-300)


def _balls(values: Array) -> Array:
    return array(map(acb, values.ravel().tolist())).reshape(values.shape)
