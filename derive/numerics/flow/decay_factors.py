"""The decay that is divided out of a falling coefficient, so that steps can go on growing.

This is the method of integrating factors. A poor factor costs steps, and no accuracy.

Mostly that is an exponential, at the rate last seen. But the chance that a critical type is still
there, with few descendants, falls as exp(-sqrt(t)) or the like, which no fixed rate follows for
long. Such a coefficient keeps pace with the own decay of some block of types, the exponential of
the integral of its slope, or with a product of a few such decays. Those blocks are its guide.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

from flint import acb_mat, arb

from derive.numerics.balls import ZERO, Array, array, column, magnitude
from derive.numerics.flow.convolution import MultiIndex
from derive.numerics.flow.step import Step
from derive.numerics.flow.unknowns import decay_rate
from derive.numerics.flow.vector_field import Products, total

Coefficient = tuple[int, MultiIndex]  # a type, and the powers of the variables
Guide = tuple[int, ...]  # places in the list of blocks

# A coefficient keeps pace with its guide if their ratio is a power of t below this.
_STEEPEST_RATIO = 8
# A decay bends where t^2 times the change of its rate per unit of time is above this.
_BEND = 100
_MOST_FACTORS = 4
_MOST_PRODUCTS = 2000  # that are tried, of one number of factors


@dataclass(frozen=True, eq=False)
class DecayFactor:
    rate: arb | Array  # one for the step, or one at each node
    values: Array  # at the nodes


FLAT = DecayFactor(ZERO, array([]))  # nothing is divided out


class DecayFactors:
    """Those of one step. Each is made once, so that coefficients can share a matrix."""

    def __init__(self, step: Step, base: Products, blocks: Sequence[Sequence[int]]) -> None:
        self.step, self.grid, self.base = step, step.grid, base
        self.blocks = blocks
        self._exponentials = {0: FLAT}
        self._own: dict[Guide, DecayFactor] = {}

    def exponential(self, rate: arb) -> DecayFactor:
        """Rounded to a whole number of e-foldings in the step."""
        if rate is ZERO:
            return FLAT
        duration = self.grid.elapsed[-1]
        foldings = ((decay_rate(rate, self.grid) * duration).mid() + 0.5).mid().floor().mid()
        if (key := int(foldings.unique_fmpz())) not in self._exponentials:
            rounded = (foldings / duration).mid()
            self._exponentials[key] = DecayFactor(rounded, self.grid.decay(rounded))
        return self._exponentials[key]

    def own(self, guide: Guide) -> DecayFactor:
        """The product, over these blocks, of how a coefficient would fall if nothing fed it."""
        if guide not in self._own:
            slopes = total([self._slopes[i] for i in guide])
            right = column(self.grid.speed * slopes)
            exponents = self.grid.rule.derivative.solve(right, algorithm="approx").mid()
            self._own[guide] = DecayFactor(
                slopes, array(x.exp().mid() for x in exponents.entries())
            )
        return self._own[guide]

    def guides(self, falling: dict[Coefficient, Array]) -> dict[Coefficient, Guide]:
        """A guide for each of the `falling`, or for none.

        One that was left out would be lost on the long steps that the others allow.
        """
        if not falling or not any(map(self._bends, self._slopes)):
            return {}
        found = {}
        for key, values in falling.items():
            if not (guide := self._guide(self.grid.final_rate(values))):
                return {}
            found[key] = guide
        bends = any(self._bends(self.own(guide).rate) for guide in set(found.values()))
        return found if bends else {}

    def _guide(self, rate: arb) -> Guide:
        """The fewest blocks whose decays together have this final rate; none if there are none."""
        rates = self._final_rates
        for count in range(1, _MOST_FACTORS + 1):
            if math.comb(len(rates) + count - 1, count) > _MOST_PRODUCTS:
                break
            guides = combinations_with_replacement(range(len(rates)), count)
            gap, guide = min((magnitude(rate - sum(rates[i] for i in g)), g) for g in guides)
            if gap * self.grid.reach < _STEEPEST_RATIO:
                return guide
        return ()

    @cached_property
    def _final_rates(self) -> list[arb]:
        return [self.grid.final_rate(self.own((i,)).values) for i in range(len(self._slopes))]

    @cached_property
    def _slopes(self) -> list[Array]:
        return [self._slope(block) for block in self.blocks]

    def _slope(self, block: Sequence[int]) -> Array:
        """The leading eigenvalue of the block's Jacobian, at each node."""
        zeros = array([ZERO] * len(self.grid))
        rows = (self.step.field.slopes(i, block, self.base) for i in block)
        entries = [zeros + row.get(j, ZERO) for row in rows for j in block]
        if len(block) == 1:
            return entries[0]
        matrices = (acb_mat(len(block), len(block), node) for node in zip(*entries, strict=True))
        return array(max(x.real.mid() for x in m.eig(algorithm="approx")) for m in matrices)

    def _bends(self, slopes: Array) -> bool:
        change = (slopes[-1] - slopes[-2]) / (self.grid.elapsed[-1] - self.grid.elapsed[-2])
        return bool(magnitude(change * self.grid.reach**2) > _BEND)
