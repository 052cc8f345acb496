"""Whether the means oscillate: for ever in a periodic class, and else by complex eigenvalues.

>>> from derive.process.model import Process
>>> cycle = Process.parse("A -> B @ k; B -> C @ k; C -> 2 A @ k").spectrum.classes
>>> oscillation(cycle, cycle, generations=False).period
2*2**(2/3)*sqrt(3)*pi/(3*k)
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import sympy
from flint import acb, arb

from derive.algebra.perron import radical_roots, root_balls
from derive.process.extinction import as_float
from derive.process.spectrum import TypeClass
from derive.runtime.precision import working_precision

_BITS = 256


class Oscillation(NamedTuple):
    """That which fades slowest. The `period` is None where the rates leave open if there is any."""

    period: sympy.Expr | None
    is_damped: bool = True


def oscillation(
    classes: Sequence[TypeClass], leading: Sequence[TypeClass], generations: bool
) -> Oscillation | None:
    if generations and (steps := math.lcm(*map(period, leading))) > 1:
        return Oscillation(sympy.Integer(steps), is_damped=False)
    # Two types that feed each other have real eigenvalues.
    cycles = [group for group in classes if len(group.types) > 2]
    factors = [factor for group in cycles for factor, _ in group.factors if factor.degree() > 1]
    if not any(group.matrix.free_symbols for group in cycles):
        return _by_numbers([z for f in factors for z in root_balls(f, _BITS)], generations)
    roots = [z for factor in factors for z in radical_roots(factor) or [sympy.Dummy()]]
    unreal = [z for z in roots if not z.is_real]
    speeds = {abs(sympy.im(z)) for z in unreal}
    if len(unreal) == 2 and unreal[0].has(sympy.I) and len(speeds) == 1 and not generations:
        return Oscillation(2 * sympy.pi / speeds.pop())
    return Oscillation(None) if unreal else None


def _by_numbers(eigenvalues: list[acb], generations: bool) -> Oscillation | None:
    with working_precision(_BITS):
        rates = [(1 + z).log() if generations else z for z in eigenvalues if z.imag > 0]
        if not rates:
            return None
        slowest = max(rates, key=lambda z: z.real.mid())
        return Oscillation(as_float(2 * arb.pi() / slowest.imag))


def period(group: TypeClass) -> int:
    """In generations, the greatest common divisor of the lengths of its cycles."""
    links = (group.matrix + sympy.eye(len(group.types))).applyfunc(sympy.cancel).todok()
    depth = {0: 0}
    while new := {j: depth[i] + 1 for i, j in links if i in depth and j not in depth}:
        depth |= new
    return math.gcd(*(depth[i] + 1 - depth[j] for i, j in links)) or 1
