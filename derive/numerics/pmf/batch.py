"""The flow in double precision, from hundreds of starting values at once.

The method is that of `step` and `stepping`, cut down to what absolute accuracy needs: the same
Radau collocation in logarithmic time, on steps shared by all the points, with no exponentials
divided out. `NoResult` is raised if the steps run out.
"""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction

import numpy as np

from derive.errors import NoResult
from derive.numerics.balls import Array, array
from derive.numerics.flow.radau import rule
from derive.numerics.flow.step import Rejected, float_matrix
from derive.numerics.flow.stepping import MAX_STEPS
from derive.numerics.flow.vector_field import BackwardEquations, Complements, Products, VectorField
from derive.numerics.pmf.immigration import logarithmic

_ROUGHNESS = 1e-12
# Values below this are not followed.
NEGLIGIBLE = 1e-100
_NEWTON_ROUNDS = 16
_MATRIX_ENTRIES = 4_000_000


class BatchFlow:
    def __init__(
        self, system: BackwardEquations, counted: Collection[int], t: Fraction, nodes: int
    ) -> None:
        self.scale, self.counts_source = 0, system.initial_count(counted)
        if system.dynamics.immigration:
            system, self.scale = logarithmic(system, t)
            counted = set(counted) - {0}
        self.system, self.counted = system, counted
        # Time is counted in about the shortest time scale, so that no rate overflows. The unit
        # changes with the nodes, or else two runs would share the rounding of the rates.
        unit = system.max_rate * Fraction(nodes + 3, 19)
        self.field = VectorField(system, lambda rate: float(rate / unit))
        self.end = math.log1p(t * unit)
        feeding = system.ancestors(counted)
        self.blocks = [b for b in system.blocks if b[0] in feeding and system.events[b[0]]]
        exact = rule(nodes + len(system) // 3, 128)
        self.nodes, self.derivative = exact.float_nodes, exact.float_derivative
        self.leading = array(exact.leading.entries()).astype(float).reshape(2, -1)

    def complement(self, initial: Array) -> Array:
        """1 - Z for the first type, where 1 - x is `initial` for the counted ones."""
        width = len(self.nodes) * max(map(len, self.blocks), default=1)
        parts = np.array_split(initial.ravel(), 1 + initial.size * width**2 // _MATRIX_ENTRIES)
        with np.errstate(all="ignore"):  # a step that overflows is rejected
            u = np.concatenate([self._march(part) for part in parts]).reshape(initial.shape)
        if self.scale:
            u = -np.expm1(-u * float(self.scale))
            return u + initial * (1 - u) if self.counts_source else u
        return u

    def _march(self, initial: Array) -> Array:
        u = [initial[:, None] * (i in self.counted) for i in range(len(self.system))]
        done, length = 0.0, 1.0
        for _ in range(MAX_STEPS):
            if done >= self.end:
                return self.system.dynamics.outcome(u)[:, 0]
            length = min(length, self.end - done)
            speed = length * np.exp(done + length * self.nodes)
            path = list(u)
            try:
                roughness = max((self._solve(b, u, path, speed) for b in self.blocks), default=0.0)
            except Rejected:
                length *= 0.3
                continue
            if roughness <= _ROUGHNESS or (done == 0 and length <= 0.125):
                u = [values[:, -1:] for values in path]
                done = self.end if length == self.end - done else done + length
            stretch = (_ROUGHNESS / max(roughness, 1e-30)) ** (1.2 / len(self.nodes))
            length *= min(max(0.95 * stretch, 0.2), 2.5)
        raise NoResult("double precision is not enough for this process and time; ask for digits")

    def _solve(
        self, block: Sequence[int], u: list[Array], path: list[Array], speed: Array
    ) -> float:
        """Fill in `path` for `block`, from the values `u`. Returns the relative roughness."""
        before = np.stack([u[i] for i in block], axis=1)
        change = np.zeros((len(before), len(block), len(speed)), dtype=complex)
        last = math.inf
        for _ in range(_NEWTON_ROUNDS):
            values = before + change
            for a, i in enumerate(block):
                path[i] = values[:, a]
            scale = abs(values).max(axis=2, keepdims=True) + NEGLIGIBLE
            if last < 1e-11:
                late = abs(values[:, :, -3:]).max(axis=2, keepdims=True) + NEGLIGIBLE
                return float((abs(change @ self.leading.T) / late).max())
            drifts, products = Complements(path), Products([1 - row for row in path])
            residual = -(change @ self.derivative.T)
            entries = {(0, 0): np.zeros_like(change[:, 0])}
            for a, i in enumerate(block):
                residual[:, a] += speed * self.field.u_drift(i, drifts)
                for j, slope in self.field.slopes(i, block, products).items():
                    entries[a, block.index(j)] = speed * slope + np.zeros_like(change[:, 0])
            matrix = float_matrix(self.derivative, entries, len(block))
            try:
                correction = np.linalg.solve(matrix, residual.reshape(len(matrix), -1, 1))
            except np.linalg.LinAlgError:
                break
            change += correction.reshape(change.shape)
            last = float((abs(correction.reshape(change.shape)) / scale).max())
        raise Rejected
