"""The Taylor coefficients of the generating functions, carried along the flow.

Start from z_i = x_i + (a small variable) and expand in the small variables. At x = 0 the
coefficients are the probabilities of the cell numbers. Each obeys a linear, variational, equation

    c' = J(t) c + (products of earlier coefficients),

with the same Jacobian J for all, so one matrix a step serves them all. The products have
no minus sign: tiny probabilities keep their relative accuracy and impossible sizes stay exactly 0.
There is no contour, and so no radius to choose and no aliasing. But every smaller size is needed.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import arb, arb_mat

from derive.numerics.balls import ZERO, Array, array, ball, magnitude, matvec
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.brood_series import BroodSeries, Known
from derive.numerics.flow.convolution import MultiIndex
from derive.numerics.flow.decay_factors import FLAT, Coefficient, DecayFactor, DecayFactors, Guide
from derive.numerics.flow.radau import Leap
from derive.numerics.flow.step import Rejected, Step, allowed_roughness, couplings
from derive.numerics.flow.unknowns import STEEPEST_POWER
from derive.numerics.flow.vector_field import VectorField, weighted
from derive.runtime.progress import track

# The logarithm of the roughness below which a coefficient's own rate of decay is believed.
_RESOLVED = -12

_Response = tuple[arb_mat, set[tuple[int, int]], float]


@dataclass(frozen=True)
class Jets:
    """For each type, the non-zero coefficients at one time, but for the constant term."""

    system: BackwardEquations
    shapes: Sequence[MultiIndex]
    coefficients: Sequence[dict[MultiIndex, arb]]
    rates: Sequence[dict[MultiIndex, arb]]  # of those that are falling exponentially
    care: float = 0.0  # from 0 to 1; see `longest_step`
    growth: float = math.inf  # the highest power of t at which a last coefficient is growing
    guides: dict[Coefficient, Guide] = field(default_factory=dict)  # see `decay_factors`
    # At the nodes of the last step, with the decay at this rate divided out.
    path: dict[Coefficient, tuple[Array, arb | Array]] = field(default_factory=dict)

    @classmethod
    def start(
        cls,
        system: BackwardEquations,
        variables: Sequence[Collection[int]],
        orders: Sequence[int],
        seen: Mapping[int, Fraction] | None = None,
    ) -> "Jets":
        """Each variable counts the cells of some types that are `seen`, up to its order."""
        feels = [system.ancestors(types) for types in variables]
        shapes, coefficients = [], []
        for i in range(len(system)):
            shapes.append(tuple(n + 1 if i in f else 1 for f, n in zip(feels, orders, strict=True)))
            index = tuple(int(i in types) for types in variables)
            coefficients.append({index: ball(seen[i]) if seen else arb(1)} if any(index) else {})
        return cls(system, shapes, coefficients, [{} for _ in shapes])

    @cached_property
    def shape(self) -> MultiIndex:
        return tuple(map(max, zip(*self.shapes, strict=True)))

    def indices(self) -> list[MultiIndex]:
        return list(np.ndindex(self.shape))[1:]

    def has(self, i: int, index: MultiIndex) -> bool:
        return all(map(int.__lt__, index, self.shapes[i]))

    def restarted(self, system: BackwardEquations) -> "Jets":
        """Under other rates, for which nothing that was seen of growth and decay holds."""
        return Jets(system, self.shapes, self.coefficients, [{} for _ in self.shapes], self.care)

    def next_generation(self, field: VectorField, z: Sequence[arb]) -> "Jets":
        """By composition with the offspring's generating functions, which are the `field`."""
        base = field.products([array([value]) for value in z])
        series = BroodSeries(base, self.shapes, (b for row in field.gains for b, _ in row), 1)
        ends = [{} if row else old for row, old in zip(field.gains, self.coefficients, strict=True)]
        for index in self.indices():
            series.prepare(index)
            known = {
                i: array([old[index]]) for i, old in enumerate(self.coefficients) if index in old
            }
            for i in (i for i in range(len(z)) if self.has(i, index)):
                if (values := _gain(field, i, series, known)) is not None and values[0] != 0:
                    ends[i][index] = values[0].mid()
            series.record(known)
        rates = [
            {k: (x / old[k]).log().mid() for k, x in new.items() if k in old and x < old[k]}
            for new, old in zip(ends, self.coefficients, strict=True)
        ]
        return replace(self, coefficients=ends, rates=rates)

    def advanced(self, step: Step, judge: Callable[[float], None]) -> "Jets":
        """The coefficients after `step`. `judge` hears how rough each type's first ones are."""
        return _Sweep(self, step, judge).run()

    def longest_step(self, t: arb, end: arb, offset: arb, foldings: float) -> float:
        """In logarithmic time, where one step can follow so many e-`foldings` of growth.

        High coefficients grow so steeply that early errors are usually outgrown, and it is enough
        to close in on the last moment. Where that has failed, `care` has them followed all along.
        """
        steepness = max(min(self.growth, sum(self.shape)), 1e-9) / foldings
        longest = 1 / (steepness * self.care) if self.care else math.inf
        if any(len(rates) > 1 for rates in self.rates):  # only the first is judged
            longest = min(longest, 1.0)
        if steepness * float((end - t) / end) > 1:
            longest = min(longest, float(((end - t) * 0.6 / (t + offset)).log1p()))
        return longest


def _gain(field: VectorField, i: int, series: BroodSeries, known: Known) -> Array | None:
    """The coefficient of the type's right-hand side, from those that are `known`. None is 0."""
    found = series.coefficients((brood for brood, _ in field.gains[i]), known)
    pairs = zip(found, field.gains[i], strict=True)
    terms = [(values, rate) for values, (_, rate) in pairs if values is not None]
    return np.ravel(weighted(terms)) if terms else None


def _is_sound(values: Array) -> bool:
    """A coefficient that starts as a high power of t is at first only noise, of either sign."""
    return all(value > 0 for value in values[len(values) // 2 :])


class _Sweep:
    """All the coefficients at the nodes of one step, found in order."""

    def __init__(self, jets: Jets, step: Step, judge: Callable[[float], None]) -> None:
        self.jets, self.step, self.judge, self.grid = jets, step, judge, step.grid
        self.base = step.field.products(step.z)
        broods = (brood for row in step.field.gains for brood, _ in row)
        self.series = BroodSeries(self.base, jets.shapes, broods, len(self.grid))
        self.responses: dict[tuple[object, ...], _Response] = {}
        self.decays = DecayFactors(step, self.base, jets.system.blocks)
        self.falling: dict[Coefficient, Array] = {}
        self.ends: list[dict[MultiIndex, arb]] = [{} for _ in jets.shapes]
        self.rates: list[dict[MultiIndex, arb]] = [{} for _ in jets.shapes]
        self.last: dict[int, Array] = {}
        self.path: dict[Coefficient, tuple[Array, arb | Array]] = {}
        self.known: dict[int, Array] = {}  # the types' coefficients so far, at the index in hand

    def run(self) -> Jets:
        for index in track(self.jets.indices(), "Sizes, on this step"):
            self.known = {}
            self.series.prepare(index)
            for block in self.jets.system.blocks:
                if self.jets.has(block[0], index):
                    self._solve(block, index)
            self.series.record(self.known)
        powers = (
            float(self.grid.final_rate(values) * self.grid.reach) if _is_sound(values) else math.inf
            for values in self.last.values()
        )
        growth = max(powers, default=0.0)
        guides = {} if isinstance(self.grid, Leap) else self.decays.guides(self.falling)
        return replace(
            self.jets,
            coefficients=self.ends,
            rates=self.rates,
            growth=growth,
            guides=guides,
            path=self.path,
        )

    def _solve(self, block: Sequence[int], index: MultiIndex) -> None:
        decays = self._decays(block, index)
        sides: list[arb] = []
        present = set()
        for a, i in enumerate(block):
            gain = _gain(self.step.field, i, self.series, self.known)
            source = [ZERO] * len(self.grid) if gain is None else gain.tolist()
            before = self.jets.coefficients[i].get(index, ZERO)
            if before is not ZERO or not (source[-1].is_zero() and source[0].is_zero()):
                present.add(a)
            sides += [before, *source]
        if not present:
            return
        response, links, allowed = self._response(block, decays)
        while reached := {a for a, b in links if b in present} - present:
            present |= reached
        solution = array((response * arb_mat(len(sides), 1, sides)).mid().entries())
        solution = solution.reshape(len(block), -1)
        for a in present:
            self._record(block[a], index, solution[a], decays[a], allowed)

    def _record(
        self, i: int, index: MultiIndex, w: Array, decay: DecayFactor, allowed: float
    ) -> None:
        values = w if decay is FLAT else w * decay.values
        leads = sum(index) == 1 or not self.ends[i]
        falls = magnitude(values[-1]) < magnitude(values[-2]) * self._steepest_fall
        if falls:
            self.falling[i, index] = values
        if leads or falls:
            before = self.jets.coefficients[i].get(index, ZERO)
            roughness = self.grid.roughness(w, before, magnitude(w[-1]))
            if leads:
                self.judge(roughness - allowed)
            if falls and roughness < max(_RESOLVED, allowed) and _is_sound(values):
                # Nothing falls faster than if it had no source at all.
                unfed = self.step.field.slopes(i, [i], self.base).get(i, ZERO)
                unfed = np.ravel(unfed)[-1].mid()
                if isinstance(self.grid, Leap):
                    unfed = unfed.log1p().mid() if unfed > -1 else arb(-math.inf)
                self.rates[i][index] = max(self.grid.final_rate(values), unfed)
            elif falls and self.rates[i]:
                self.rates[i][index] = max(self.rates[i].values())
        self.known[i] = self.last[i] = values
        self.path[i, index] = w, decay.rate
        self.ends[i][index] = values[-1].mid()

    @cached_property
    def _row_sums(self) -> Array:
        return matvec(self.grid.derivative, array([arb(1)] * len(self.grid)))

    @cached_property
    def _steepest_fall(self) -> arb:
        """What is left, from the last node but one to the last, of the steepest power law."""
        before, last = self.grid.elapsed[-2:] + self.grid.origin
        return ((last / before) ** STEEPEST_POWER).mid()

    def _decays(self, block: Sequence[int], index: MultiIndex) -> list[DecayFactor]:
        guides = {self.jets.guides.get((i, index)) for i in block}
        if len(guides) == 1 and (guide := guides.pop()):
            return [self.decays.own(guide)] * len(block)
        return [self.decays.exponential(self.jets.rates[i].get(index, ZERO)) for i in block]

    def _response(self, block: Sequence[int], decays: Sequence[DecayFactor]) -> _Response:
        """The matrix from each type's starting value and source to the solution.

        With it come the pairs of types of which one feeds the other, and the roughness allowed.
        """
        key = (block[0], *decays)
        if key not in self.responses:
            slopes = [self.step.field.slopes(i, block, self.base) for i in block]
            entries = couplings(slopes, block, [decay.rate for decay in decays], self.grid)
            matrix = self.grid.matrix(entries, len(block), arb_mat)
            m, alone = len(self.grid), len(block) == 1
            inputs = arb_mat(len(block) * m, len(block) * (m + 1))
            for a, decay in enumerate(decays):
                weights = self.grid.speed if decay is FLAT else self.grid.speed / decay.values
                factor, _ = self.grid.tilt(decay.rate)
                weights = weights if factor is None else weights * factor
                for k in range(m):
                    inputs[a * m + k, a * (m + 1)] = self._row_sums[k]
                    inputs[a * m + k, a * (m + 1) + k + 1] = weights[k]
            try:
                response = matrix.solve(inputs, algorithm="approx").mid()
            except ZeroDivisionError:
                raise Rejected from None
            links = {
                pair
                for pair, values in entries.items()
                if values[-1].mid() != 0 or values[0].mid() != 0
            }
            stiffness = max(float(magnitude(entries[a, a][-1])) for a in range(len(block)))
            allowed = allowed_roughness(self.step.tolerance, m, stiffness, alone)
            allowed = self.step.tolerance if isinstance(self.grid, Leap) else allowed
            self.responses[key] = response, links, allowed
        return self.responses[key]
