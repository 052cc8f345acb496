"""One step of Radau collocation, from hundreds of starting values at once.

Newton's method works in doubles. Where more digits are wanted, its last residuals are taken in
double-doubles or balls, and each of those adds a dozen digits (iterative refinement). The values
of u have a row for each point, and a column for each node.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from flint import acb_mat, ctx

from derive.numerics.balls import Array, array
from derive.numerics.flow.radau import Grid, rule
from derive.numerics.flow.step import Rejected, allowed_roughness, float_matrix
from derive.numerics.flow.vector_field import VectorField
from derive.numerics.pmf import double_doubles
from derive.numerics.pmf.double_doubles import DoubleDoubleLitter, DoubleDoubles, balls, midpoints

# Values below this are not followed.
NEGLIGIBLE = 1e-100

Precise: TypeAlias = Array | DoubleDoubles
Solver: TypeAlias = Callable[[Array], Array]

_NEWTON_ROUNDS, _ROUGH_ROUNDS = 20, 12
_NOISE = 1e-13  # of a polynomial's highest terms, in doubles
_MOST_MODES = 24  # past which the eigenvectors of the derivative are all but dependent
_MOST_BEND = 4  # in e-foldings, of a decay about its mean rate


@dataclass(frozen=True)
class Accuracy:
    """The digits to which the steps follow the solution, and to which each step is solved.

    An error of the first kind is a smooth function of the starting value, and so does little harm.
    """

    followed: float
    solved: float = 0  # doubles will do
    nudge: float = 1  # times each rate, so that two runs in doubles do not share its rounding


class Collocation:
    """What all the steps of one run share."""

    def __init__(self, accuracy: Accuracy, types: int) -> None:
        self.solved, self.tolerance = accuracy.solved, -accuracy.followed * math.log(10)
        self.nodes = round(0.7 * accuracy.followed + 6.6) + min(types // 3, 2)
        self.rule = rule(self.nodes, 64 * math.ceil(ctx.prec / 64))
        self.in_pairs = 0 < self.solved <= double_doubles.DIGITS
        # From the values, less the first, to the slopes and the two highest terms.
        self._matrix = np.array([*self.rule.derivative.tolist(), *self.rule.leading.tolist()]).T
        self.derivative, self.leading = np.split(self._matrix.astype(complex), [-2], axis=1)

    def lifted(self, values: Array) -> Precise:
        if self.in_pairs:
            return DoubleDoubles.of(values)
        return values if values.dtype == object else balls(values)

    def applied(self, change: Array) -> Precise:
        """The slopes and the highest terms, with all their digits."""
        if self.in_pairs:
            return change @ self._precise
        product = acb_mat(*change.shape, change.ravel().tolist()) * self._precise
        return array(product.entries()).reshape(len(change), -1)

    @cached_property
    def _precise(self) -> DoubleDoubles | acb_mat:
        return DoubleDoubles.of(self._matrix) if self.in_pairs else acb_mat(self._matrix.tolist())

    def estimator(self, slopes: Array) -> Solver | None:
        """For nearly the c with c' - slopes c = residual, without a matrix for each point.

        An integrating factor leaves the mean slope, for which the modes of the derivative uncouple.
        None where that factor is too steep for the nodes.
        """
        if self.nodes > _MOST_MODES:
            return None
        integral, roots, modes, from_modes = self._modes
        mean = slopes @ integral[:, -1:]
        bend = (slopes - mean) @ integral
        if not (abs(bend).max() < _MOST_BEND and mean.real.max() < self.nodes / 2):
            return None
        factor, gains = np.exp(bend), 1 / (roots - mean)
        inverse = 1 / factor
        return lambda residual: ((residual * inverse) @ modes * gains) @ from_modes * factor

    @cached_property
    def _modes(self) -> tuple[Array, Array, Array, Array]:
        roots, modes = np.linalg.eig(self.derivative)
        return np.linalg.inv(self.derivative), roots, modes, np.linalg.inv(modes)


class BatchStep:
    """From the values `u`, with the field in doubles (`rough`) and in balls (`fine`)."""

    def __init__(
        self,
        method: Collocation,
        grid: Grid,
        rough: VectorField,
        fine: VectorField,
        u: list[Precise],
    ) -> None:
        self.method, self.grid, self.rough, self.fine = method, grid, rough, fine
        if method.in_pairs:
            fine.litters = {k: DoubleDoubleLitter(litter) for k, litter in fine.litters.items()}
        self.speed = grid.speed.astype(complex)
        self.before = [row[:, None] for row in u]
        self.first = [row.astype(complex) for row in self.before]
        self.path, self.fine_path = list(self.first), list(self.before)
        self._allowed: dict[int, float] = {}

    def ends(self) -> list[Precise]:
        ends = [values[:, -1] for values in (self.fine_path if self.method.solved else self.path)]
        return [row if isinstance(row, DoubleDoubles) else midpoints(row) for row in ends]

    def growth(self) -> list[Array]:
        """The power of t as which each value goes as the step ends, held to a safe guess."""
        last, before = self.grid.rule.float_nodes[[-1, -2]] * self.grid.length
        ratios = (abs(values[:, -1] / values[:, -2:][:, 0]) for values in self.path)
        return [np.fmin(np.log(r + NEGLIGIBLE) / (last - before), 0.5) for r in ratios]

    def solve(self, block: Sequence[int], growth: list[Array]) -> float:
        """Fill in `block`, in doubles. Returns the logarithm of its roughness over that allowed."""
        method, times = self.method, self.grid.rule.float_nodes * self.grid.length
        before = np.array([self.first[i] for i in block])
        change = before * np.expm1(np.array([growth[i] for i in block])[..., None] * times)
        size, gain, is_rough = math.inf, 0.0, len(block) == 1
        for count in range(_NEWTON_ROUNDS):
            for i, values in zip(block, before + change, strict=True):
                self.path[i] = values
            # Either the next correction would be lost in the rounding, or only noise is left.
            if count > 1 and (size * gain < 4e-16 or size < (3e-15 if is_rough else 3e-9)):
                allowed = max(self._allowed[block[0]], math.log(_NOISE))
                return self._roughness(change @ method.leading, block) - allowed
            drifts, residual = self.rough.complements(self.path), -(change @ method.derivative)
            for a, i in enumerate(block):
                residual[a] += self.speed * self.rough.u_drift(i, drifts)
            # Where estimates close in slowly, one exact correction ends the work.
            is_rough &= count < _ROUGH_ROUNDS and (size > 2e-8 or gain < 0.04)
            if size > 1e-3 or not is_rough:
                solver, is_rough = self._linearised(block, is_rough)
            correction = solver(residual)
            change += correction
            if size > 1e-2:
                scale = 1 / (abs(before + change[..., -1:]) + abs(before) + NEGLIGIBLE)
            last, size = size, float((abs(correction) * scale).max())
            gain = size / last if size else 0
            if not size < 1e30:
                break
        raise Rejected

    def refine(self, block: Sequence[int]) -> float:
        """The same with all the digits, from the solution in doubles."""
        method, speed = self.method, self.method.lifted(self.grid.speed)
        changes = np.array([self.path[i] - self.first[i] for i in block])
        scale = np.array([abs(self.path[i]).max(axis=1, keepdims=True) for i in block]) + NEGLIGIBLE
        for i, change in zip(block, changes, strict=True):
            self.fine_path[i] = self.before[i] + method.lifted(change)
        applied = list(map(method.applied, changes))
        highest = np.array([rows[:, -2:].astype(complex) for rows in applied])
        for _ in range(_NEWTON_ROUNDS):
            drifts = self.fine.complements(self.fine_path)
            residual = [
                (speed * self.fine.u_drift(i, drifts) - rows[:, :-2]).astype(complex)
                for i, rows in zip(block, applied, strict=True)
            ]
            changes = self._linearised(block, roughly=False)[0](np.array(residual))
            highest += changes @ method.leading
            for i, change in zip(block, changes, strict=True):
                self.fine_path[i] = self.fine_path[i] + method.lifted(change)
            if float((abs(changes) / scale).max()) * 1e-14 < 10**-method.solved:
                return self._roughness(highest, block) - self._allowed[block[0]]
            applied = [old + method.applied(new) for old, new in zip(applied, changes, strict=True)]
        raise Rejected

    def _linearised(self, block: Sequence[int], roughly: bool) -> tuple[Solver, bool]:
        """From a residual to its correction, and whether that is only an estimate."""
        method, zeros = self.method, np.zeros_like(self.path[block[0]])
        products = self.rough.products([1 - row for row in self.path])
        entries = {(0, 0): zeros}
        for a, i in enumerate(block):
            for j, slope in self.rough.slopes(i, block, products).items():
                entries[a, block.index(j)] = self.speed * slope + zeros
        stiffness = max(float(abs(x[:, -1]).max()) for (a, b), x in entries.items() if a == b)
        # Where its defect is damped, the stiffest point is not the one worst off.
        self._allowed[block[0]] = allowed_roughness(
            method.tolerance, method.nodes, min(stiffness, method.nodes**2), len(block) == 1
        )
        if roughly and (estimator := method.estimator(entries[0, 0])):
            return estimator, True
        matrix = float_matrix(method.derivative.T, entries, len(block))

        def exactly(residual: Array) -> Array:
            try:
                solution = np.linalg.solve(matrix, np.hstack(list(residual))[..., None])
            except np.linalg.LinAlgError:
                raise Rejected from None
            return solution.reshape(len(zeros), len(block), -1).swapaxes(0, 1)

        return exactly, False

    def _roughness(self, highest: Array, block: Sequence[int]) -> float:
        late = np.array([abs(self.path[i][:, -3:]).max(axis=1, keepdims=True) for i in block])
        return math.log(float((abs(highest) / (late + NEGLIGIBLE)).max()) + 1e-300)
