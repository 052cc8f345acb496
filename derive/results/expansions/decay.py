"""How fast a probability nears its limit, where the difference is smaller than every power.

The difference z obeys z' = -r z + (differences of its sources), to first order, where -r is the
slope of its own equation at the limit. So it decays at the least of r and its sources' rates, and
each tie adds a power of t. For survival all differences have one sign, nothing cancels, and the
rate and the power are sharp. This is Lyapunov's first method; it gives nothing for a type that
nears its limit by powers, or that such a type feeds.
"""

from collections.abc import Callable

import sympy

from derive.algebra.algebraic.arithmetic import ZERO, Number, derivative, value_at
from derive.algebra.series.powers import Series
from derive.algebra.series.transseries import Constants, Transseries
from derive.balance.solution import SeriesSolution


def decay(solution: SeriesSolution, target: sympy.Symbol) -> Transseries | None:
    """None unless the target and all its sources tend exponentially to constants."""
    zero = Transseries(constants=Constants(solution.field.proved_sign))
    differences: dict[sympy.Symbol, Transseries] = {}
    for unknown, branch in solution.branches.items():
        limit, sources = _constant(branch.series), solution.system.sources(unknown)
        if branch.balance is None:
            differences[unknown] = zero
        elif limit is not None and all(source in differences for source in sources):
            slope = derivative([_constant(series) for series in branch.polygon.coefficients])
            inflow = sum((differences[source] for source in sources), zero)
            differences[unknown] = inflow.response(-value_at(slope, limit))
    remainder = differences.get(target, zero)
    return remainder if remainder.blocks else None


def slowest(
    remainder: Transseries, write: Callable[[Number], sympy.Expr]
) -> tuple[sympy.Expr, int]:
    """(r, k) in O(t^k exp(-r t)). Where r is the least of several rates, they must differ."""
    rates = (write(ZERO + block.rate) for block in remainder.blocks)
    power = max(int(series.order or 0) for _, series in remainder.blocks)
    return sympy.Min(*rates, evaluate=False), power


def _constant(series: Series) -> Number | None:
    if series.order is not None or any(term[:2] != (0, 0) for term in series.terms):
        return None
    return series.leading.coefficient if series.leading else ZERO
