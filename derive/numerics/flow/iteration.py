"""Generations, one after another: z_i(t + 1) is the generating function of the offspring at z(t).

As in continuous time, the last generation comes first where the probabilities vary.
"""

from collections.abc import Collection, Sequence

from flint import arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, Ball, magnitude
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.flow.vector_field import VectorField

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


def last_values(before: Values, after: Values, both: Collection[int]) -> list[GeneratingValue]:
    values = []
    for i, (u, z) in enumerate(zip(*after, strict=True)):
        if not u.is_finite():
            raise NoResult("the generating function is infinite there")
        follows_z = i in both and magnitude(z) < magnitude(u)
        old, new = (magnitude(pair[follows_z][i]) for pair in (before, after))
        rate: arb = (new / old).log().mid() if old != 0 and new != 0 else ZERO
        values.append(GeneratingValue(u, z, follows_z, rate))
    return values
