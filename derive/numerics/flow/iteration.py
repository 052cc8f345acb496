"""Generations, one after another: z_i(t + 1) is the generating function of the offspring at z(t).

As in continuous time, the last generation comes first where the probabilities vary.
"""

from collections.abc import Collection, Sequence

from flint import arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, Ball, magnitude
from derive.numerics.flow.litters import Numeric
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.flow.vector_field import Complements, Products, VectorField, total

Values = tuple[list[Ball], list[Ball]]  # u and z, by type


def next_generation(
    field: VectorField, before: Values, moving: Sequence[int], both: Collection[int]
) -> Values:
    """For the types in `both`, z too is accurate relative to its own size."""
    u, z = list(before[0]), list(before[1])
    complements, kind = field.complements(before[0]), type(u[0])
    products = field.products(before[1]) if both else complements
    for i in moving:
        u[i] = kind(field.u_drift(i, complements)).mid()
        if i in both and magnitude(u[i]) > 0.5:
            z[i] = kind(field.z_drift(i, products)).mid()
            u[i] = (1 - z[i]).mid()
        else:
            z[i] = (1 - u[i]).mid()
    return u, z


def last_values(history: Sequence[Values], both: Collection[int]) -> list[GeneratingValue]:
    before, after, values = history[0], history[-1], []
    for i, (u, z) in enumerate(zip(*after, strict=True)):
        if not u.is_finite():
            raise NoResult("the generating function is infinite there")
        follows_z = i in both and magnitude(z) < magnitude(u)
        old, new = (magnitude(pair[follows_z][i]) for pair in (before, after))
        rate: arb = (
            ((new / old).log() / (len(history) - 1)).mid() if old != 0 and new != 0 else ZERO
        )
        values.append(GeneratingValue(u, z, follows_z, rate))
    return values


class Turn(VectorField):
    """The increment over a `period` of generations, each of which is given by `field`."""

    def __init__(self, field: VectorField, period: int) -> None:
        vars(self).update(vars(field))
        self._one, self._period = field, period

    def _orbit(self, start: Products) -> list[Products]:
        orbit, types = [start], range(len(self.system))
        for _ in range(self._period):
            last = orbit[-1]
            values = [self._one.z_drift(i, last) if self.gains[i] else last[i,] for i in types]
            orbit.append(
                type(start)([x + 0 * last[i,] for i, x in enumerate(values)], self.litters)
            )
        return orbit

    def z_drift(self, i: int, z: Products) -> Numeric:
        return self._orbit(z)[-1][i,] - z[i,]

    def u_drift(self, i: int, u: Complements) -> Numeric:
        return self.z_drift(i, u)

    def slopes(self, i: int, block: Sequence[int], z: Products) -> dict[int, Numeric]:
        """By the chain rule. A way from a block back to it never leaves it."""
        row: dict[int, Numeric] = {i: 1}
        for values in reversed(self._orbit(z)[:-1]):
            parts = [
                (j, x * y)
                for k, x in row.items()
                for j, y in self._one.slopes(k, block, values).items()
            ]
            row = {j: total([x for k, x in parts if k == j]) for j, _ in parts}
        return row | {i: row.get(i, 0) - 1}
