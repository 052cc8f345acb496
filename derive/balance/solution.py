"""What dominant balance finds for a system: each unknown's series, and the balance behind it."""

import math
from dataclasses import dataclass

import sympy

from derive.algebra.algebraic.arithmetic import ONE
from derive.algebra.algebraic.field import NumberField
from derive.algebra.series.powers import Series
from derive.balance.polygon import Balance, Polygon
from derive.balance.triangular import TriangularSystem, as_series

_RESIDUAL_DEPTH = 64


@dataclass(frozen=True)
class Branch:
    """One unknown's solution. `balance` is None for a constant that the initial value fixes.

    `exact` says that the series is the solution itself, with nothing left beyond all orders.
    """

    series: Series
    polygon: Polygon
    balance: Balance | None
    exact: bool


Branches = dict[sympy.Symbol, Branch]


@dataclass(frozen=True)
class SeriesSolution:
    system: TriangularSystem
    field: NumberField
    branches: Branches

    def series(self, unknown: sympy.Symbol) -> Series:
        """An unknown's series, with SymPy coefficients."""
        return self.branches[unknown].series.map(self.field.writer.value)

    def residual(self, unknown: sympy.Symbol) -> Series:
        """What is left of an unknown's equation when its terms are substituted back."""
        known = {name: branch.series for name, branch in self.branches.items()}
        guess = known[unknown] = known[unknown].without_remainder()
        known[self.system.variable] = Series({1: ONE})
        spread = guess.terms[0].exponent - guess.terms[-1].exponent if len(guess) else 0
        depth = 2 * math.ceil(spread) + _RESIDUAL_DEPTH
        slope = as_series(self.system.slopes[unknown], known, self.field, depth)
        return (slope - guess.derivative()).map(self.field.writer.value)
