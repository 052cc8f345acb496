"""One step of the flow: Newton's method on the collocation equations, block by block.

The residuals are computed at full precision and the corrections in doubles, which adds a dozen
digits a round at the price of one matrix-vector product. If Newton's method does not converge, the
step is `Rejected`, and a shorter one is tried.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from derive.numerics.balls import ZERO, Array, array, column, magnitude, power_of_two
from derive.numerics.flow.litters import Numeric
from derive.numerics.flow.radau import Grid, Leap
from derive.numerics.flow.unknowns import GeneratingValue, NodeValues
from derive.numerics.flow.vector_field import VectorField

# Past this stiffness, doubles cannot tell a cycle's slow mode from its fast ones.
_DOUBLE_STIFFNESS = 1e11
_SEARCH_ROUNDS = 14


class Rejected(Exception):
    """The step was too long; it should be about `shrink` times as long."""

    def __init__(self, shrink: float = 0.3) -> None:
        self.shrink = shrink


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


def couplings(
    slopes: Sequence[dict[int, Numeric]],
    block: Sequence[int],
    rates: Sequence[arb | Array],
    grid: Grid,
) -> dict[tuple[int, int], Array]:
    """The Jacobian along the step, for unknowns with the exponentials of `rates` divided out.

    A rate that the whole block shares may be an array, with a value at each node.
    """
    entries = {}
    for a, row in enumerate(slopes):
        factor, shift = grid.tilt(rates[a])
        speed = grid.speed if factor is None else grid.speed * factor
        for b, j in enumerate(block):
            if a == b:
                own = row.get(j, ZERO)
                entries[a, b] = grid.speed * ((own if factor is None else own * factor) - shift)
            elif j in row:
                gap = ZERO if rates[b] is rates[a] else rates[b] - rates[a]
                entries[a, b] = speed * (row[j] if gap == 0 else grid.decay(gap) * row[j])
    return entries


class Step:
    """The values of u and z at the nodes of `grid`, for every type."""

    def __init__(
        self,
        field: VectorField,
        grid: Grid,
        before: Sequence[GeneratingValue],
        tolerance: float,
        rough: VectorField | None,
    ) -> None:
        self.rough = rough  # the same field in doubles, if its rates fit
        self.field, self.grid, self.before, self.tolerance = field, grid, before, tolerance
        self.is_complex = isinstance(before[0].u, acb)
        self._one = np.array(type(before[0].u)(1), dtype=object)
        self.u = [array([value.u] * len(grid)) for value in before]
        self.z = [array([value.z] * len(grid)) for value in before]

    def solve(self, block: Sequence[int], both: bool) -> float:
        """Fill in `block`. Returns the logarithm of its roughness over what is allowed."""
        unknowns = [NodeValues(self.before[i], self.grid) for i in block]
        rough = self.rough if len(block) == 1 else None
        is_close = rough is not None and self._head_start(rough, block[0], unknowns[0])
        stiffness = self._newton(block, unknowns, is_close)
        allowed = allowed_roughness(self.tolerance, len(self.grid), stiffness, len(block) == 1)
        if isinstance(self.grid, Leap):
            allowed = self.tolerance
        excess = -math.inf
        for i, unknown in zip(block, unknowns, strict=True):
            scale = unknown.scale()
            if both and unknown.decay is None:
                other = self.u[i] if unknown.before.follows_z else self.z[i]
                scale = min(scale, max(magnitude(other[-1]), magnitude(other[-3])))
            roughness = self.grid.roughness(unknown.w, unknown.before.followed, scale)
            excess = max(excess, roughness - allowed)
        return excess

    def after(self, i: int, both: bool) -> GeneratingValue:
        u, z = self.u[i][-1].mid(), self.z[i][-1].mid()
        follows_z = both and magnitude(z) < magnitude(u)
        return GeneratingValue(
            u, z, follows_z, self.grid.final_rate((self.z if follows_z else self.u)[i])
        )

    def _head_start(self, field: VectorField, i: int, unknown: NodeValues) -> bool:
        """Whether Newton's method has converged in plain doubles, to a better first guess."""
        if unknown.decay is not None:
            return False
        dtype = complex if self.is_complex else float
        u, z = (
            [x.astype(dtype) if j in field.inputs[i] else None for j, x in enumerate(xs)]
            for xs in (self.u, self.z)
        )
        speed, derivative = self.grid.speed.astype(dtype), self.grid.float_derivative
        first, w = dtype(unknown.before.followed), unknown.w.astype(dtype)
        follows_z = unknown.before.follows_z
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            for _ in range(_SEARCH_ROUNDS):
                u[i], z[i] = (1 - w, w) if follows_z else (w, 1 - w)
                products = field.products(z)
                drift = (
                    field.z_drift(i, products)
                    if follows_z
                    else field.u_drift(i, field.complements(u))
                )
                matrix = derivative - np.diag(speed * field.slopes(i, [i], products).get(i, 0))
                change = np.linalg.solve(matrix, speed * drift - derivative @ (w - first))
                w = w + change
                if abs(change).max() < 1e-7 * abs(w[-1]) < math.inf and abs(w[-1]) > 1e-200:
                    unknown.restart(array(map(type(unknown.before.u), (w - first).tolist())))
                    return True
        return False

    def _newton(self, block: Sequence[int], unknowns: list[NodeValues], is_close: bool) -> float:
        """Returns the block's stiffness: the most e-foldings that fit into the step."""
        last = 0.0  # the logarithm of the last correction's relative size
        for count in range(_SEARCH_ROUNDS + 4 + len(block) + int(-self.tolerance / 5)):
            self._store(block, unknowns)
            residuals = self._residuals(block, unknowns)
            if not all(residual[-1].is_finite() for residual in residuals):
                break  # past the radius of an offspring law
            if last > -20:
                solver = _Linearisation(self, block, unknowns, residuals)
            changes, current = solver.solve(residuals, min(last, 0.0))
            for unknown, change in zip(unknowns, changes, strict=True):
                unknown.correct(change)
            # The next correction would be smaller by no less than this one was.
            gain = max(min(current - last, 0.0), -25.0) if count and current < -10 else 0.0
            if is_close and not count and current < -20:  # the method was seen to converge here
                gain = -20.0
            if current + gain < self.tolerance - 5:
                self._store(block, unknowns)
                return solver.stiffness
            if current > 200 or (count >= _SEARCH_ROUNDS + len(block) and current > last - 1):
                break
            last = current
        raise Rejected

    def _store(self, block: Sequence[int], unknowns: list[NodeValues]) -> None:
        for i, unknown in zip(block, unknowns, strict=True):
            values = unknown.values()
            rest = self._one - values
            self.u[i], self.z[i] = (rest, values) if unknown.before.follows_z else (values, rest)

    def _residuals(self, block: Sequence[int], unknowns: list[NodeValues]) -> list[Array]:
        field = self.field
        u, z = field.complements(self.u), field.products(self.z)
        return [
            x.residual(field.z_drift(i, z) if x.before.follows_z else field.u_drift(i, u))
            for i, x in zip(block, unknowns, strict=True)
        ]


class _Linearisation:
    """The linearised equations of a block, each unknown measured in units of its own size."""

    def __init__(
        self, step: Step, block: Sequence[int], unknowns: list[NodeValues], residuals: list[Array]
    ) -> None:
        self.grid = step.grid
        self.dtype = complex if step.is_complex else float
        self.kind = acb if step.is_complex else arb
        z = step.field.products(step.z)
        slopes = [step.field.slopes(i, block, z) for i in block]
        entries = couplings(slopes, block, [x.rate for x in unknowns], self.grid)
        scales = [x.scale() for x in unknowns]
        for a, residual in enumerate(residuals):
            # A value that is 0, or all but that when its source is switched on.
            if scales[a] * (1 + magnitude(entries[a, a][-1])) * 1e30 < magnitude(residual[-1]):
                scales[a] = magnitude(residual[-1])
        fallback = min((scale for scale in scales if scale != 0), default=arb(1))
        # Powers of two leave a correction with the 53 bits of a double, so it multiplies fast.
        self.units = [power_of_two(scale if scale != 0 else fallback) for scale in scales]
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
            matrix = float_matrix(self.grid.float_derivative, floats, len(block))
            try:
                self.matrix = np.linalg.inv(matrix)
            except np.linalg.LinAlgError:
                raise Rejected from None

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
                with np.errstate(all="ignore"):  # an overflow is rejected below
                    floats = self.matrix @ right.astype(self.dtype)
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
