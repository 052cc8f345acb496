"""The second route to an identity: its sides as they were given, in plain mpmath."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

import sympy
from sympy.core.function import AppliedUndef
from sympy.functions.special.bessel import BesselBase

from derive.algebra import direct
from derive.algebra.prover.ranges import Substitution

SLOW_POINTS = 6
_SLOW = (sympy.hyper, BesselBase)  # mpmath takes a limit wherever their parameters are whole


def objection(
    sides: sympy.Tuple, points: Iterable[Substitution]
) -> tuple[Substitution, direct.Comparison] | None:
    """The first point at which the sides have different values."""
    left, right = sides = _with_examples(sides)
    # Quadrature is slow, and needless where the sides agree whatever their integrals may be.
    integrals = sorted(sides.atoms(sympy.Integral), key=sympy.default_sort_key)
    numbers = {node: sympy.Rational(7, k + 11) for k, node in enumerate(integrals)}
    one, other = sides.xreplace(numbers)
    for point in islice(points, SLOW_POINTS if sides.has(*_SLOW) else None):
        with suppress(direct.NoValue):
            if integrals and direct.agree(one, other, point).equal:
                continue
            if not (comparison := direct.agree(left, right, point)).equal:
                return point, comparison
    return None


def _with_examples(sides: sympy.Tuple) -> sympy.Tuple:
    """What holds for an unknown function holds for any one, if nothing is assumed of it."""
    unknown = {call.func for call in sides.atoms(AppliedUndef) if call.is_complex is None}
    places = {function: k for k, function in enumerate(sorted(unknown, key=str))}

    def example(call: AppliedUndef) -> sympy.Expr:
        terms = (z / (k + 2) for k, z in enumerate(call.args, places[call.func]))
        return 3 + sympy.sin(sympy.Add(1, *terms))

    return sides.replace(lambda node: node.func in places, example)
