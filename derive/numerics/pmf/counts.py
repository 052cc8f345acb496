"""What is counted, and the series of the whole population from those of single cells.

Families are independent, so the population's generating function is the product of z_i^n_i. For a
first cell that only sheds others, log z is followed, since with many immigrants z itself takes very
many steps. Powers are taken by squaring and exponentials by Panjer's recursion. Neither has a minus
sign, so the least chance keeps its digits and an impossible size stays exactly 0.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import arb, arb_poly, ctx

from derive.numerics.balls import ZERO, Array, array, magnitude
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.convolution import Convolution, MultiIndex, blank
from derive.numerics.flow.stepping import FlowState, presence
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.support import count_ranges, period, with_logarithms
from derive.runtime.precision import working_precision


@dataclass(frozen=True)
class Count:
    """Each variable counts the cells of some types, each of which is `seen` with some chance.

    The first cells that only shed others are always there. They are in `fixed`, and in no variable.
    """

    system: BackwardEquations
    variables: Sequence[set[int]]
    seen: Mapping[int, Fraction]
    fixed: MultiIndex

    @classmethod
    def of(
        cls,
        system: BackwardEquations,
        variables: Iterable[set[int]],
        seen: Mapping[int, Fraction],
    ) -> "Count":
        groups = [{i for i in types if seen[i]} for types in variables]
        system = with_logarithms(system, but={i for types in groups for i in types if seen[i] < 1})
        fixed = tuple(system.initial_count(types & system.logarithms) for types in groups)
        return cls(system, [types - system.logarithms for types in groups], seen, fixed)

    @cached_property
    def counted(self) -> set[int]:
        return set().union(*self.variables)

    @cached_property
    def is_sampled(self) -> bool:
        return any(self.seen[i] < 1 for i in self.counted)

    @cached_property
    def founders(self) -> list[int]:
        """The types of the first cells that can lead to a counted one."""
        return sorted(self.system.ancestors(self.counted) & self.system.population.keys())

    @cached_property
    def period(self) -> int:
        """The count changes only by multiples of this; 0 if it is certain."""
        return 1 if self.is_sampled else period(self.system, self.counted)

    @cached_property
    def lost(self) -> int:
        """The digits that a power for many first cells may cost."""
        return len(str(max(self.system.population.values()))) - 1

    def allows(self, sizes: Array, t: Fraction | None, founder: int | None = None) -> Array:
        """Whether each of these counts may occur, in the population or from one cell."""
        cells = self.system.population if founder is None else {founder: 1}
        ranges = count_ranges(self.system, self.counted, t)
        least, most = (sum(n * ranges[i][end] for i, n in cells.items()) for end in (0, 1))
        first = sum(n for i, n in cells.items() if i in self.counted)
        in_step = (sizes - first) % self.period == 0 if self.period else sizes == first
        return np.array(
            in_step & (sizes >= (0 if self.is_sampled else least)) & (sizes <= most), bool
        )

    def at_zero(self) -> list[GeneratingValue]:
        return presence(self.system, self.counted, self.seen)

    def whole(self, values: Sequence[GeneratingValue], series: Mapping[int, Array]) -> Array:
        """From the `values` at a point, and the `series` of the founders but for those terms."""
        system, shape = self.system, next(iter(series.values())).shape
        origin, factors = (0,) * len(shape), []
        with working_precision(ctx.prec + 4 * self.lost):
            for i, terms in series.items():
                cells, u, z = system.population[i], values[i].u, values[i].z
                if i in system.logarithms:
                    factors.append(exponential(-cells * u, terms * cells))
                else:
                    terms[origin] = (-u + 1).mid() if magnitude(u) < 0.5 else z
                    factors.append(power(terms, cells))
            while len(factors) > 1:
                factors.append(_times(factors.pop(), factors.pop()))
        return factors[0]

    def series(self, state: FlowState, shape: MultiIndex) -> Array:
        """The population's, from the jets that rode along to `state`."""
        assert state.jets is not None
        series = {i: np.full(shape, ZERO) for i in self.founders or [min(self.system.population)]}
        for i, terms in series.items():
            for index, term in state.jets.coefficients[i].items():
                if all(map(int.__lt__, index, shape)):
                    terms[index] = term
        return self.whole(state.values, series)


def exponential(constant: arb, terms: Array) -> Array:
    """The coefficients of exp(constant + terms).

    >>> [float(p) for p in exponential(arb(0), array([ZERO, arb(6), ZERO, ZERO]))]
    [1.0, 6.0, 18.0, 36.0]
    """
    weighted, series = blank(terms.shape, 1), blank(terms.shape, 1)
    convolution, first = Convolution(weighted, series), constant.mid().exp().mid()
    for index in np.ndindex(terms.shape):
        if degree := sum(index):
            inner = convolution.inner(index)
            weighted[index] = terms[index] * degree
            series[index] = (
                terms[index] * first + (0 if inner is None else inner[0] / degree)
            ).mid()
    series[(0,) * terms.ndim] = first
    return series[..., 0]


def power(terms: Array, exponent: int) -> Array:
    result = terms
    for bit in f"{exponent:b}"[1:]:
        result = _times(result, result)
        result = _times(result, terms) if bit == "1" else result
    return result


def _times(left: Array, right: Array) -> Array:
    """Several variables become powers of one (Kronecker's substitution)."""
    roomy = (len(left), *(2 * n - 1 for n in left.shape[1:]))
    corner = tuple(map(slice, left.shape))

    def polynomial(terms: Array) -> arb_poly:
        padded = np.full(roomy, ZERO)
        padded[corner] = terms
        return arb_poly(padded.ravel().tolist())

    first = polynomial(left)
    terms = (first * (first if right is left else polynomial(right))).truncate(math.prod(roomy))
    product = np.full(math.prod(roomy), ZERO)
    product[: len(terms)] = array(x.mid() for x in terms.coeffs())
    return product.reshape(roomy)[corner]
