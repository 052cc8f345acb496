"""The chances of given cell numbers, to a number of digits: which method serves which size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, bits_for
from derive.numerics.flow.convolution import Index
from derive.numerics.flow.jets import Jets
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.flow.unknowns import Value
from derive.numerics.flow.vector_field import BackwardEquations
from derive.numerics.limits import MAX_COEFFICIENTS
from derive.numerics.pmf.far import far_coefficient
from derive.numerics.pmf.immigration import exponential, logarithmic
from derive.numerics.refinement import certified
from derive.numerics.support import largest_count
from derive.runtime.precision import working_precision

# Up to here it is quicker to find a coefficient together with all those before it.
_NEAR = 300


@dataclass(frozen=True)
class Coefficients:
    """Of the generating function at time `t`. Each variable counts the cells of some types."""

    system: BackwardEquations
    variables: Sequence[set[int]]
    t: Fraction
    digits: int
    conditioned: bool

    def each(self, sizes: Sequence[int], alone: bool) -> list[arb]:
        """For one variable. With `alone`, a far size may come without those before it."""
        [counted] = self.variables
        cells = sum(self.system.dynamics.population.values())
        largest = largest_count(self.system, counted) if self.t else cells
        found = {size: ZERO for size in sizes if size > largest}
        far = [size for size in sorted(set(sizes) - set(found)) if alone and size > _NEAR]
        # Many sizes close together cost more one by one than all at once.
        while far and far[-1] > min(_NEAR * len(far), MAX_COEFFICIENTS):
            size = far.pop()
            try:
                found[size] = far_coefficient(
                    self.system, counted, self.t, size, self.digits, self.conditioned
                )
            except NoResult as error:
                if size <= MAX_COEFFICIENTS:
                    break
                raise NoResult(f"the chance of {size} cells cannot be had alone: {error}") from None
        if near := [size for size in sizes if size not in found]:
            found.update(zip(near, self.together([(size,) for size in near]), strict=True))
        return [found[size] for size in sizes]

    def together(self, sizes: Sequence[Index]) -> list[arb]:
        """By way of every smaller size."""
        orders = [max(axis) for axis in zip(*sizes, strict=True)]
        method = self._from_source if self.system.dynamics.immigration else self._directly

        def compute(effort: int) -> list[arb]:
            with working_precision(bits_for(effort)):
                alive, values = method(sizes, orders, effort)
                if not self.conditioned:
                    return values
                return [p / alive if any(s) else ZERO for s, p in zip(sizes, values, strict=True)]

        return certified(compute, self.digits)

    def _directly(
        self, sizes: Sequence[Index], orders: list[int], effort: int
    ) -> tuple[arb, list[arb]]:
        """The chance that there is a counted cell, and that of each size."""
        base, terms = self._series(self.system, self.variables, orders, effort)
        return base.u, [terms.get(size, ZERO) if any(size) else base.z for size in sizes]

    def _from_source(
        self, sizes: Sequence[Index], orders: list[int], effort: int
    ) -> tuple[arb, list[arb]]:
        system, scale = logarithmic(self.system, self.t)
        base, terms = self._series(system, [v - {0} for v in self.variables], orders, effort)
        terms = {index: term * scale for index, term in terms.items()}
        series = exponential(-base.u * scale, terms, tuple(n + 1 for n in orders))
        source = [
            system.initial_count(types) for types in self.variables
        ]  # where it counts as a cell
        others = (tuple(map(int.__sub__, size, source)) for size in sizes)
        alive = arb(1) if any(source) else -(-base.u * scale).expm1()
        return alive, [series[size] if min(size) >= 0 else ZERO for size in others]

    def _series(
        self,
        system: BackwardEquations,
        variables: Sequence[set[int]],
        orders: list[int],
        effort: int,
    ) -> tuple[Value, dict[Index, arb]]:
        """The generating function at 0, and its other coefficients."""
        # Where runs have disagreed, it is as likely that the steps were too long.
        care = max(0, 1 - ((1.1 * self.digits + 10) / effort) ** 2)
        jets = replace(Jets.start(system, variables, orders), care=care)
        lost = max(0, round(4 * math.log10(sum(jets.shapes[0]) / 20)))  # errors grow with the size
        initial, task = presence(system, set().union(*variables)), f"Time, at {effort} digits"
        [state] = Flow(system, initial, effort + lost, both=True, jets=jets, task=task).at([self.t])
        assert state.jets is not None
        return state.outcome, state.jets.outcome
