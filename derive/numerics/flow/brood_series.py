"""The series of a product over a brood, while those of its types become known term by term.

Each factor gives its coefficient at the index in hand as an inner part, from earlier coefficients,
plus a part that is linear in the types' own. No term has a minus sign. A Poisson or negative
binomial litter G(z) obeys (1 + c u) G' = mean G z', which is Panjer's recursion. For a binomial
litter c is negative, so that is multiplied out instead, as a power of one trial.
"""

from collections.abc import Iterable, Mapping, Sequence

from flint import arb

from derive.numerics.balls import Array
from derive.numerics.flow.backward_equations import Brood
from derive.numerics.flow.convolution import Convolution, MultiIndex, blank
from derive.numerics.flow.litters import LitterFunction, Numeric
from derive.numerics.flow.vector_field import Products, halves, total

Known = Mapping[int, Array]  # by type, the coefficients at one index that are not 0


class Factor:
    """Its constant term is `base`. Its coefficient is `inner` plus the weighted ones of `parts`."""

    def __init__(
        self, base: Numeric, shape: MultiIndex, parts: Sequence[tuple["Factor", Numeric]] = ()
    ) -> None:
        self.base, self.shape, self.parts = base, shape, parts
        self.inner: Array | None = None
        # Its coefficients so far, and those times their degree, where another factor needs them.
        self.kept: dict[bool, Array] = {}

    def series(self, nodes: int, times_degree: bool = False) -> Array:
        if times_degree not in self.kept:
            self.kept[times_degree] = blank(self.shape, nodes)
        return self.kept[times_degree]

    def prepare(self, index: MultiIndex) -> None:
        """Find the inner part."""


_Found = dict[Factor, Numeric | None]


class _Product(Factor):
    def __init__(self, left: Factor, right: Factor, nodes: int) -> None:
        shape = tuple(map(max, left.shape, right.shape))
        parts = (
            [(left, 2 * left.base)] if left is right else [(left, right.base), (right, left.base)]
        )
        super().__init__(left.base * right.base, shape, parts)
        self.convolution = Convolution(left.series(nodes), right.series(nodes))

    def prepare(self, index: MultiIndex) -> None:
        self.inner = self.convolution.inner(index)


class _Panjer(Factor):
    def __init__(self, litter: LitterFunction, child: Factor, nodes: int) -> None:
        z = child.base
        super().__init__(litter.value(z), child.shape, [(child, litter.slope(z))])
        divisor = (1 - z) * litter.dispersion + 1
        first = Convolution(child.series(nodes, True), self.series(nodes))
        self.sums = [(first, litter.mean / divisor)]
        if not litter.is_poisson:
            second = Convolution(child.series(nodes), self.series(nodes, True))
            self.sums.append((second, litter.dispersion / divisor))

    def prepare(self, index: MultiIndex) -> None:
        sums = ((convolution.inner(index), weight) for convolution, weight in self.sums)
        terms = [values * weight for values, weight in sums if values is not None]
        self.inner = total(terms) / arb(sum(index)) if terms else None


class BroodSeries:
    """For these `broods`, about the values `base`, each of which is an array over the nodes.

    For every index, in lexicographic order: `prepare`, ask for any `coefficients`, and `record`.
    """

    def __init__(
        self, base: Products, shapes: Sequence[MultiIndex], broods: Iterable[Brood], nodes: int
    ) -> None:
        self.base, self.nodes = base, nodes
        self.types = [Factor(base[i,], shape) for i, shape in enumerate(shapes)]
        self.factors: dict[Brood, Factor] = {(i,): factor for i, factor in enumerate(self.types)}
        self._all = list(self.types)
        for brood in broods:
            if brood:
                self._factor(brood)
        self._live: list[Factor] = []
        self._index: MultiIndex = ()

    def prepare(self, index: MultiIndex) -> None:
        self._index = index
        self._live = [f for f in self._all if all(map(int.__lt__, index, f.shape))]
        for factor in self._all:
            factor.inner = None
        for factor in self._live:
            factor.prepare(index)

    def coefficients(self, broods: Iterable[Brood], known: Known) -> list[Numeric | None]:
        """With the types that are not `known` as 0. None is 0."""
        found: _Found = {self.types[i]: values for i, values in known.items()}
        return [_coefficient(self.factors[brood], found) if brood else None for brood in broods]

    def record(self, known: Known) -> None:
        found: _Found = {self.types[i]: values for i, values in known.items()}
        for factor in self._live:
            if factor.kept and (values := _coefficient(factor, found)) is not None:
                for times_degree, series in factor.kept.items():
                    series[self._index] = values * arb(sum(self._index)) if times_degree else values

    def _factor(self, brood: Brood) -> Factor:
        if brood not in self.factors:
            if len(brood) > 1:
                self.factors[brood] = self._product(*map(self._factor, halves(brood)))
            else:
                self.factors[brood] = self._litter(self.base.litters[brood[0]])
        return self.factors[brood]

    def _product(self, left: Factor, right: Factor) -> Factor:
        self._all.append(_Product(left, right, self.nodes))
        return self._all[-1]

    def _litter(self, litter: LitterFunction) -> Factor:
        child = self.types[litter.child]
        if litter.trials is None:
            self._all.append(_Panjer(litter, child, self.nodes))
            return self._all[-1]
        chance = -litter.dispersion
        power = trial = Factor(child.base * chance + litter.at_zero, child.shape, [(child, chance)])
        self._all.append(trial)
        for bit in f"{litter.trials:b}"[1:]:
            power = self._product(power, power)
            power = self._product(power, trial) if bit == "1" else power
        return power


def _coefficient(factor: Factor, found: _Found) -> Numeric | None:
    if factor not in found:
        parts = ((_coefficient(part, found), weight) for part, weight in factor.parts)
        terms = [values * weight for values, weight in parts if values is not None]
        terms += [] if factor.inner is None else [factor.inner]
        found[factor] = total(terms) if terms else None
    return found[factor]
