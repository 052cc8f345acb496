"""How fast a probability nears its limit, where the difference is smaller than every power.

The difference z obeys z' = -r z + (differences of its sources), to first order, where -r is the
slope of its own equation at the limit. So it decays at the least of r and its sources' rates, and
each tie adds a power of t. For survival all differences have one sign, nothing cancels, and the
rate and the power are sharp.
"""

from collections.abc import Callable
from dataclasses import dataclass

import sympy

from derive.algebra.algebraic.arithmetic import ZERO, Number, derivative, value_at
from derive.algebra.algebraic.field import NumberField
from derive.algebra.series.powers import Series
from derive.balance.solution import SeriesSolution


@dataclass(frozen=True)
class Decay:
    """t^power exp(-r t), with r the least of `rates`. Where there are several, they must differ."""

    rates: list[Number]
    power: int

    def rate(self, written: Callable[[Number], sympy.Expr]) -> sympy.Expr:
        return sympy.Min(*map(written, self.rates), evaluate=False)


Mode = tuple[Number, int]


def decay(solution: SeriesSolution, target: sympy.Symbol) -> Decay | None:
    """None unless the target and all its sources tend exponentially to constants."""
    field, modes = solution.field, dict[sympy.Symbol, list[Mode]]()
    for unknown, branch in solution.branches.items():
        limit = _constant(branch.series)
        if branch.balance is None:
            modes[unknown] = []
            continue
        sources = solution.system.sources(unknown)
        if limit is None or not all(source in modes for source in sources):
            continue
        slope = derivative([_constant(series) for series in branch.polygon.coefficients])
        own = -value_at(slope, limit)
        fed = [
            (rate, power + (not rate - own)) for source in sources for rate, power in modes[source]
        ]
        modes[unknown] = _slowest([(own, 0), *fed], field)
    if not modes.get(target):
        return None
    return Decay([rate for rate, _ in modes[target]], max(power for _, power in modes[target]))


def _constant(series: Series) -> Number | None:
    if series.order is not None or any(term[:2] != (0, 0) for term in series.terms):
        return None
    return series.leading.coefficient if series.leading else ZERO


def _slowest(modes: list[Mode], field: NumberField) -> list[Mode]:
    """Those that no other is proved to outlast."""
    kept: list[Mode] = []
    for rate, power in sorted(modes, key=lambda mode: -mode[1]):
        gaps = [field.proved_sign(rate - other) for other, _ in kept]
        if 0 not in gaps and 1 not in gaps:
            kept = [mode for mode, gap in zip(kept, gaps, strict=True) if gap is None]
            kept.append((rate, power))
    return kept
