"""The chances of given cell numbers, to a number of digits: which method serves which size."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial

import numpy as np
from flint import arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, Array, bits_for
from derive.numerics.flow.convolution import MultiIndex
from derive.numerics.flow.jets import Jets
from derive.numerics.flow.stepping import Flow, FlowState
from derive.numerics.limits import MAX_COEFFICIENTS
from derive.numerics.pmf.contour import Contour
from derive.numerics.pmf.counts import Count
from derive.numerics.pmf.far import far_coefficient
from derive.numerics.refinement import refined
from derive.numerics.stationary import at_rest
from derive.render.tables import exactly
from derive.runtime.precision import working_precision

# Up to here it is quicker to find a coefficient together with all those before it.
_NEAR = 300
_CONTOUR_SPARE = 20  # digits, after which the jets take over

Method = Callable[[Fraction, int], tuple[FlowState, Array]]  # for a time and a precision


@dataclass(frozen=True)
class Masses:
    """Of the `count`. `times(size)` has the time of each run, which moves on if `t` is infinite."""

    count: Count
    t: Fraction | None
    times: Callable[[int], Iterator[Fraction]]
    digits: int
    conditioned: bool
    _contours: dict[int, Contour | None] = field(default_factory=dict)

    def each(self, sizes: Sequence[int], alone: bool) -> list[arb]:
        """For one variable. With `alone`, a far size may come without those before it."""
        possible = self.count.allows(np.array(sizes, dtype=object), self.t)
        found = {
            size: ZERO for size, is_possible in zip(sizes, possible, strict=True) if not is_possible
        }
        far = sorted(set(sizes) - set(found)) if alone and self.t != 0 else []
        if far and far[-1] <= MAX_COEFFICIENTS and self._contour(far[-1]):
            far = []
        # Many sizes close together cost more one by one than all at once.
        while far and far[-1] > min(_NEAR * len(far), MAX_COEFFICIENTS):
            size = far.pop()
            try:
                found[size] = far_coefficient(
                    self.count, self.times(size), size, self.digits, self.conditioned
                )
            except NoResult as error:
                if size <= MAX_COEFFICIENTS:
                    break
                shown = exactly(Fraction(size + self.count.fixed[0]))
                raise NoResult(
                    f"the chance of {shown} cells cannot be had alone: {error}"
                ) from None
        if near := [size for size in sizes if size not in found]:
            found.update(zip(near, self.together([(size,) for size in near]), strict=True))
        return [found[size] for size in sizes]

    def together(self, sizes: Sequence[MultiIndex]) -> list[arb]:
        """By way of every smaller size."""
        orders = [max(*axis, 0) for axis in zip(*sizes, strict=True)]
        if len(orders) == 1 and (contour := self._contour(orders[0])):
            with suppress(NoResult):
                return self._settled(partial(self._by_contour, contour), sizes, _CONTOUR_SPARE)
        return self._settled(partial(self._by_jets, orders), sizes)

    def _contour(self, upto: int) -> Contour | None:
        if upto not in self._contours:
            t = next(self.times(upto))
            self._contours[upto] = Contour.if_quicker(self.count, t, upto, self.digits + 5)
        return self._contours[upto]

    def _settled(
        self, method: Method, sizes: Sequence[MultiIndex], spare: int | None = None
    ) -> list[arb]:
        def compute(t: Fraction, precision: int) -> list[arb]:
            with working_precision(bits_for(precision)):
                state, series = method(t, precision)
                values = [series[size] if min(size) >= 0 else ZERO for size in sizes]
                if not self.conditioned:
                    return values
                alive = state.outcome.u
                if alive == 0:
                    raise NoResult(
                        "no such cell can be alive then, so there is nothing to condition on"
                    )
                return [p / alive if any(s) else ZERO for s, p in zip(sizes, values, strict=True)]

        if self.t is None:
            times = self.times(max(0, *map(sum, sizes)))
            return refined(at_rest(compute, times, self.digits), self.digits, spare)
        return refined(partial(compute, self.t), self.digits, spare)

    def _by_contour(self, contour: Contour, t: Fraction, precision: int) -> tuple[FlowState, Array]:
        # Of many values some are near a tie, and would each time call for a third run.
        digits = (self.digits + precision) / 2 + 1.25 * math.log10(len(contour.possible[0]))
        state = self._state(t, math.ceil(digits), None)
        return state, self.count.whole(state.values, contour.series(t, digits))

    def _by_jets(self, orders: list[int], t: Fraction, precision: int) -> tuple[FlowState, Array]:
        count = self.count
        # Where runs have disagreed, it is as likely that the steps were too long.
        care = max(0, 1 - ((1.1 * self.digits + 10) / precision) ** 2)
        shape = tuple(n + 1 for n in orders)
        lost = max(0, round(4 * math.log10(sum(shape) / 20)))  # errors grow with the size
        jets = replace(Jets.start(count.system, count.variables, orders, count.seen), care=care)
        state = self._state(t, precision + lost, jets)
        return state, count.series(state, shape)

    def _state(self, t: Fraction, precision: int, jets: Jets | None) -> FlowState:
        count, task = self.count, f"Time, at {precision} digits"
        precision += count.lost
        return Flow(count.system, count.at_zero(), precision, both=True, jets=jets, task=task).at(
            [t]
        )[0]
