"""The chances of given cell numbers, to a number of digits: which method serves which size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, bits_for
from derive.numerics.flow.convolution import MultiIndex
from derive.numerics.flow.jets import Jets
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.flow.vector_field import BackwardEquations
from derive.numerics.limits import MAX_COEFFICIENTS
from derive.numerics.pmf.far import far_coefficient
from derive.numerics.pmf.immigration import exp_series, logarithmic
from derive.numerics.refinement import refined
from derive.numerics.support import largest_count
from derive.runtime.precision import working_precision

# Up to here it is quicker to find a coefficient together with all those before it.
_NEAR = 300


@dataclass(frozen=True)
class Masses:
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

    def together(self, sizes: Sequence[MultiIndex]) -> list[arb]:
        """By way of every smaller size."""
        orders = [max(axis) for axis in zip(*sizes, strict=True)]
        method = self._from_source if self.system.dynamics.immigration else self._directly

        def compute(precision: int) -> list[arb]:
            with working_precision(bits_for(precision)):
                alive, values = method(sizes, orders, precision)
                if not self.conditioned:
                    return values
                return [p / alive if any(s) else ZERO for s, p in zip(sizes, values, strict=True)]

        return refined(compute, self.digits)

    def _directly(
        self, sizes: Sequence[MultiIndex], orders: list[int], precision: int
    ) -> tuple[arb, list[arb]]:
        """The chance that there is a counted cell, and that of each size."""
        base, terms = self._series(self.system, self.variables, orders, precision)
        return base.u, [terms.get(size, ZERO) if any(size) else base.z for size in sizes]

    def _from_source(
        self, sizes: Sequence[MultiIndex], orders: list[int], precision: int
    ) -> tuple[arb, list[arb]]:
        system, scale = logarithmic(self.system, self.t)
        base, terms = self._series(system, [v - {0} for v in self.variables], orders, precision)
        terms = {index: term * scale for index, term in terms.items()}
        series = exp_series(-base.u * scale, terms, tuple(n + 1 for n in orders))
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
        precision: int,
    ) -> tuple[GeneratingValue, dict[MultiIndex, arb]]:
        """The generating function at 0, and its other coefficients."""
        # Where runs have disagreed, it is as likely that the steps were too long.
        care = max(0, 1 - ((1.1 * self.digits + 10) / precision) ** 2)
        jets = replace(Jets.start(system, variables, orders), care=care)
        lost = max(0, round(4 * math.log10(sum(jets.shapes[0]) / 20)))  # errors grow with the size
        initial, task = presence(system, set().union(*variables)), f"Time, at {precision} digits"
        [state] = Flow(system, initial, precision + lost, both=True, jets=jets, task=task).at(
            [self.t]
        )
        assert state.jets is not None
        return state.outcome, state.jets.outcome
