"""One step of the flow: Newton's method on the collocation equations, block by block.

Three devices keep every value accurate relative to its own size.

- The unknown is whichever of u and z = 1 - u is the smaller, where both are wanted.
- A value that is falling exponentially is written as exp(rate * t) w, with the rate seen at the
  end of the last step. The polynomial follows w, so steps go on growing.
- Each step has more bits than the last, to make up for what cancels in rate * t.

The residuals are computed at full precision and the corrections in doubles, which adds a dozen
digits a round at the price of one matrix-vector product.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from derive.numerics.balls import ZERO, Array, array, column, size, times
from derive.numerics.radau import Grid
from derive.numerics.system import Complements, Field, Products

# A value that falls faster than t to this power is taken to be falling exponentially.
STEEPEST_POWER = -4
# Past this stiffness, doubles cannot tell a cycle's slow mode from its fast ones.
_DOUBLE_STIFFNESS = 1e11
_SEARCH_ROUNDS = 14


class Rejected(Exception):
    """The step was too long; it should be about `shrink` times as long."""

    def __init__(self, shrink: float = 0.3) -> None:
        self.shrink = shrink


@dataclass(frozen=True)
class Value:
    """A type's generating function z at one time, with u = 1 - z."""

    u: Any
    z: Any
    follows_z: bool = False
    rate: arb = ZERO  # of the growth of whichever is followed

    @property
    def followed(self) -> Any:
        return self.z if self.follows_z else self.u


def gauge_rate(rate: arb, grid: Grid) -> arb:
    """The exponential to divide out of a value that was last seen growing at `rate`."""
    return rate if rate * grid.origin < STEEPEST_POWER else ZERO


def allowed_roughness(tolerance: float, m: int, stiffness: float, alone: bool) -> float:
    """How large a polynomial's highest terms may be, for an error of `tolerance` at the end.

    Both are logarithms. The defect is orthogonal to low powers, so it reaches the end through
    the highest terms of the propagator. These are as small as the solution's own, unless
    exp(-stiffness * x) is too steep for m nodes; when far steeper, it damps the defect instead.
    """
    stiffness = max(stiffness, 1e-9)
    propagator = min(0.0, m * math.log(stiffness / 4) - math.lgamma(m + 1) - stiffness / 2)
    if stiffness > 2 * m:
        propagator = max(-(m**2) / stiffness, propagator)
    if alone and stiffness > m**2:
        propagator = math.log(m**2 / stiffness)
    elif not alone and stiffness > m:
        propagator = 0.0
    return min(tolerance / 2, tolerance - propagator)


class Unknown:
    """One type's values at the nodes, as gauge * w, while they are being solved for."""

    def __init__(self, before: Value, grid: Grid) -> None:
        self.before, self.grid = before, grid
        self.sign = -1 if before.follows_z else 1
        self.rate = gauge_rate(before.rate, grid)
        self.gauge = grid.decay(self.rate) if self.rate != 0 else None
        power = min(0.0, float((before.rate - self.rate) * grid.origin))
        guess = np.expm1(power * grid.length * grid.rule.float_nodes)
        change = array(before.followed * x for x in guess.tolist())
        self.w = change + before.followed
        # The slope is kept up by small corrections, whose few bits make the product cheap.
        self._slope: Any = 0
        self._change = change

    def values(self) -> Array:
        return self.w if self.gauge is None else self.w * self.gauge

    def residual(self, drift: Any) -> Array:
        """Ask once between corrections."""
        if self.gauge is not None:
            drift = drift / self.gauge - self.w * self.rate
        self._slope = times(self.grid.rule.derivative, self._change) + self._slope
        return self.grid.speed * drift - self._slope

    def correct(self, change: Array) -> None:
        self.w, self._change = self.w + change, change

    def scale(self) -> arb:
        """The size of w late in the step. Two nodes are asked, in case one is near a zero."""
        return max(size(self.w[-1]), size(self.w[-1 - len(self.w) // 8]))


def couplings(
    slopes: Sequence[dict[int, Any]],
    block: Sequence[int],
    rates: Sequence[arb],
    grid: Grid,
) -> dict[tuple[int, int], Array]:
    """The Jacobian along the step, for unknowns with the exponentials of `rates` divided out."""
    entries = {}
    for a, row in enumerate(slopes):
        for b, j in enumerate(block):
            if a == b:
                entries[a, b] = grid.speed * (row.get(j, ZERO) - rates[a])
            elif j in row:
                gap = rates[b] - rates[a]
                entries[a, b] = grid.speed * (row[j] if gap == 0 else grid.decay(gap) * row[j])
    return entries


class Step:
    """The values of u and z at the nodes of `grid`, for every type."""

    def __init__(self, field: Field, grid: Grid, before: Sequence[Value], tolerance: float) -> None:
        self.field, self.grid, self.before, self.tolerance = field, grid, before, tolerance
        self.is_complex = isinstance(before[0].u, acb)
        self._one = np.array(type(before[0].u)(1), dtype=object)
        self.u = [array([value.u] * len(grid)) for value in before]
        self.z = [array([value.z] * len(grid)) for value in before]

    def solve(self, block: Sequence[int], both: bool) -> float:
        """Fill in `block`. Returns the logarithm of its roughness over what is allowed."""
        unknowns = [Unknown(self.before[i], self.grid) for i in block]
        stiffness = self._newton(block, unknowns)
        allowed = allowed_roughness(self.tolerance, len(self.grid), stiffness, len(block) == 1)
        excess = -math.inf
        for i, unknown in zip(block, unknowns, strict=True):
            scale = unknown.scale()
            if both and unknown.gauge is None:
                other = self.u[i] if unknown.before.follows_z else self.z[i]
                scale = min(scale, max(size(other[-1]), size(other[-3])))
            roughness = self.grid.roughness(unknown.w, unknown.before.followed, scale)
            excess = max(excess, roughness - allowed)
        return excess

    def after(self, i: int, both: bool) -> Value:
        u, z = self.u[i][-1].mid(), self.z[i][-1].mid()
        follows_z = both and size(z) < size(u)
        return Value(u, z, follows_z, self.grid.final_rate((self.z if follows_z else self.u)[i]))

    def _newton(self, block: Sequence[int], unknowns: list[Unknown]) -> float:
        """Returns the block's stiffness: the most e-foldings that fit into the step."""
        last = 0.0  # the logarithm of the last correction's relative size
        for count in range(_SEARCH_ROUNDS + 4 + len(block) + int(-self.tolerance / 5)):
            self._store(block, unknowns)
            residuals = self._residuals(block, unknowns)
            if last > -20:
                solver = _Solver(self, block, unknowns, residuals)
            changes, current = solver.solve(residuals, min(last, 0.0))
            for unknown, change in zip(unknowns, changes, strict=True):
                unknown.correct(change)
            # The next correction would be smaller by no less than this one was.
            gain = max(min(current - last, 0.0), -25.0) if count and current < -10 else 0.0
            if current + gain < self.tolerance - 5:
                self._store(block, unknowns)
                return solver.stiffness
            if current > 200 or (count >= _SEARCH_ROUNDS + len(block) and current > last - 1):
                break
            last = current
        raise Rejected

    def _store(self, block: Sequence[int], unknowns: list[Unknown]) -> None:
        for i, unknown in zip(block, unknowns, strict=True):
            values = unknown.values()
            rest = self._one - values
            self.u[i], self.z[i] = (rest, values) if unknown.before.follows_z else (values, rest)

    def _residuals(self, block: Sequence[int], unknowns: list[Unknown]) -> list[Array]:
        u, z, field = Complements(self.u), Products(self.z), self.field
        return [
            x.residual(field.z_drift(i, z) if x.before.follows_z else field.u_drift(i, u))
            for i, x in zip(block, unknowns, strict=True)
        ]


class _Solver:
    """The linearised equations of a block, each unknown measured in units of its own size."""

    def __init__(
        self, step: Step, block: Sequence[int], unknowns: list[Unknown], residuals: list[Array]
    ) -> None:
        self.grid = step.grid
        self.dtype: type = complex if step.is_complex else float
        self.kind = acb if step.is_complex else arb
        z = Products(step.z)
        slopes = [step.field.slopes(i, block, z) for i in block]
        entries = couplings(slopes, block, [x.rate for x in unknowns], self.grid)
        scales = [x.scale() for x in unknowns]
        scales = [s if s != 0 else size(r[-1]) for s, r in zip(scales, residuals, strict=True)]
        fallback = min((scale for scale in scales if scale != 0), default=arb(1))
        self.units = [scale if scale != 0 else fallback for scale in scales]
        for (a, b), values in entries.items():
            if a != b:
                ratio = self.units[b] / self.units[a] * (unknowns[a].sign * unknowns[b].sign)
                entries[a, b] = values * ratio
        floats = {key: values.astype(self.dtype) for key, values in entries.items()}
        self.stiffness = max(float(abs(floats[a, a]).max()) for a in range(len(block)))
        if not all(np.isfinite(values).all() for values in floats.values()):
            raise Rejected
        self.exact = len(block) > 1 and self.stiffness > _DOUBLE_STIFFNESS
        if self.exact:
            kind = acb_mat if step.is_complex else arb_mat
            self.matrix = self.grid.matrix(entries, len(block), kind)
        else:
            self.matrix = float_matrix(self.grid.rule.float_derivative, floats, len(block))

    def solve(self, residuals: list[Array], expected: float) -> tuple[list[Array], float]:
        """The corrections, which are about exp(`expected`), and the logarithm of their size."""
        zoom = arb(2) ** round(expected / math.log(2))  # keeps them within the range of doubles
        units = [unit * zoom for unit in self.units]
        right = np.concatenate([r * (1 / unit) for r, unit in zip(residuals, units, strict=True)])
        try:
            if self.exact:
                solution = array(self.matrix.solve(column(right), algorithm="approx").entries())
                floats = solution.astype(self.dtype)
            else:
                floats = np.linalg.solve(self.matrix, right.astype(self.dtype))
                solution = array(map(self.kind, floats.tolist()))
        except (ZeroDivisionError, np.linalg.LinAlgError):
            raise Rejected from None
        largest = float(abs(floats).max())
        if not math.isfinite(largest):
            raise Rejected
        rows = solution.reshape(len(units), -1)
        changes = [row * unit for row, unit in zip(rows, units, strict=True)]
        return changes, math.log(largest) + expected if largest else -math.inf


def float_matrix(derivative: Array, entries: dict[tuple[int, int], Array], count: int) -> Array:
    """As `Grid.matrix`, in doubles. Leading axes of the entries give a stack of matrices."""
    m, sample = len(derivative), entries[0, 0]
    matrix = np.zeros((*sample.shape[:-1], count * m, count * m), dtype=sample.dtype)
    nodes = np.arange(m)
    for a in range(count):
        matrix[..., a * m : (a + 1) * m, a * m : (a + 1) * m] = derivative
    for (a, b), values in entries.items():
        matrix[..., a * m + nodes, b * m + nodes] -= values
    return matrix
