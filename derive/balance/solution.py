"""What dominant balance finds for a system: each unknown's series, and the balance behind it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy

from derive.algebra.algebraic.arithmetic import ONE
from derive.algebra.algebraic.field import NumberField
from derive.algebra.series.powers import Series
from derive.balance.circuit import Values
from derive.balance.polygon import Balance, Polygon
from derive.balance.scales import Blocks
from derive.balance.triangular import TriangularSystem, as_series
from derive.balance.workspace import Workspace
from derive.runtime.precision import working_precision

_RESIDUAL_DEPTH = 64


@dataclass(frozen=True)
class Branch:
    """One unknown's power series. `exact` says that nothing is left beyond all orders.

    A polynomial equation in one unknown has its `polygon` and its `balance`. Any other class has a
    `kind`, and if it is critical, the polygon and balance of its projected equation.
    """

    series: Series
    polygon: Polygon | None
    balance: Balance | None
    exact: bool
    kind: str | None = None

    @property
    def equation(self) -> Polygon:
        """The polygon, for where there is sure to be one."""
        assert self.polygon is not None
        return self.polygon


Branches = dict[sympy.Symbol, Branch]


@dataclass(frozen=True)
class SeriesSolution:
    """The power series are in `branches`.

    Where the system has outcomes, `outcomes` has all blocks of each, and `blocks` the unknowns'
    beyond their power series. They hold from the time `since`. If they have no remainder and no
    term was left out, they are `complete`, or else `superexponential` terms are all that is left.
    """

    workspace: Workspace
    branches: Branches
    outcomes: Sequence[Blocks] = ()
    blocks: Mapping[sympy.Symbol, Blocks] | None = None
    complete: bool = False
    superexponential: bool = False
    since: int = 0

    @property
    def system(self) -> TriangularSystem:
        return self.workspace.system

    @property
    def field(self) -> NumberField:
        return self.workspace.field

    @property
    def powers(self) -> list[Series]:
        """The power series of each outcome."""
        return [blocks.get(self.workspace.scales.one, Series({})) for blocks in self.outcomes]

    def series(self, unknown: sympy.Symbol) -> Series:
        """An unknown's series, with SymPy coefficients."""
        return self.branches[unknown].series.map(self.field.writer.value)

    def residual(self, unknown: sympy.Symbol, terms: int | None = None) -> Series:
        """What is left of an unknown's equation when its first terms are substituted back."""
        known = {name: branch.series for name, branch in self.branches.items()}
        guess = known[unknown] if terms is None else known[unknown].first(terms)
        guess = known[unknown] = guess.without_remainder()
        spread = guess.terms[0].exponent - guess.terms[-1].exponent if len(guess) else 0
        depth = 2 * math.ceil(spread) + _RESIDUAL_DEPTH
        with working_precision(self.field.sample.bits):
            if self.branches[unknown].kind is None:
                known[self.system.variable] = Series({1: ONE})
                slope = as_series(self.system.slopes[unknown], known, self.field, depth)
            else:
                guess = known[unknown] = guess.truncated(-math.ceil(spread) - 4)
                [gate] = self.workspace.gates([unknown])
                slope = Values(self.field, known)[gate]
            return slope - self.workspace.clock.change(guess)
