"""One class, for all t >= T: it stays within K w(t) of its curve, given the same of its sources.

Let y' = F(y), let v be the curve, d = F(v) - v' its defect, and w a monomial. The error e = y - v
obeys e' = J e + d, where J is the mean of the Jacobian between v and v + e. Take coordinates
z = Q e in which the class's own block of J is nearly diagonal; one type alone has z = e. Then

    z_k' = lambda_k z_k + h_k,      g_k = Re lambda_k - w'/w,

where h_k holds the defect, the sources' errors, and what is off the diagonal. We prove, for all
t >= T and all |z| <= K w, that g_k keeps its sign, is at least of the order 1/t, and that

    |h_k| <= K w |g_k|.

For one type, this says that the defects of v + K w and v - K w have opposite signs.

- Where g_k < 0, variation of constants from T keeps |z_k| <= K w, if that holds at T.
- Where g_k > 0 the mode is slower than w. The integral from infinity is then the one solution with
  |z_k| <= K w, and a free constant C of the curve must be chosen to meet its value at T. Krawczyk's
  test shows that Newton's map for that takes a box of constants into itself, whatever the value.

So these integrals and Newton's map take the convex set of such (z, C) into a compact part of it.
By Schauder's theorem there is a fixed point, and there v + e solves the equations and is y at T.

If the curve's amplitude comes from a quadrature, there is no constant to choose. The fixed point
then differs from y by a multiple of the mode, and that is 0 since both have the same amplitude.

In generations F is the next value, g_k = |lambda_k| - w(t + 1)/w(t), and the integrals are sums.
It fails for a critical class of several types, whose Q would have to be exact.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
import sympy
from flint import acb, acb_mat, arb, arb_mat, fmpq

from derive.algebra.rounding import decimal
from derive.balance.workspace import Group
from derive.results.expansions.bounds.curves import Proposal
from derive.results.expansions.bounds.exact_balls import (
    Constants,
    Ends,
    NoBound,
    greatest,
    known_digits,
    outwards,
    slope_of,
    value_of,
)
from derive.results.expansions.bounds.given_starts import has_its_amplitude
from derive.results.expansions.bounds.late_sums import (
    Late,
    LateSum,
    Majorant,
    over,
    product,
    together,
)
from derive.results.expansions.bounds.monomials import LateMonomial, Magnitude

_ROUNDS = 6
_NEWTON_STEPS = 12

Values = Mapping[sympy.Symbol, arb]


@dataclass(frozen=True)
class FunnelSides:
    """What was proved: |z| <= `width` w. Over w `gain`, |h| <= `forcing` and |g| >= `margin`."""

    width: arb
    forcing: arb
    margin: arb
    ranges: Mapping[sympy.Symbol, Ends]  # of the constants, throughout which that holds


class Funnel:
    """`errors` bound those of the sources. `slow` are the places of the modes with g > 0."""

    def __init__(
        self, proposal: Proposal, group: Group, errors: Mapping[sympy.Symbol, Majorant]
    ) -> None:
        self.proposal, self.group, self.table = proposal, group, proposal.table
        self._defects = [proposal.defect(y, proposal.algebra(group)).majorant for y in group]
        self.weight = self._weight(errors)
        size = self.weight.size
        self.errors = {y: Majorant(size, partial(_width, y)) for y in group}
        tube = self._widened({**errors, **self.errors})
        self._forcings = self._forced(errors, tube)
        self._jacobian = [[proposal.slope(y, x, tube) for x in group] for y in group]
        self._pace = proposal.rough.pace(self.weight)
        self._alone() if len(group) == 1 else self._diagonalised()
        self.slow = [k for k, lead in enumerate(self._leads) if lead > 0]
        self.constants, self.idle = self._free_constants()
        self._is_integrated = bool(self.slow) and not self.constants and len(group) == 1
        if not (
            has_its_amplitude(proposal, group[0])
            if self._is_integrated
            else len(self.constants) == len(self.slow)
        ):
            raise NoBound("the series does not hold a constant for each of its slow modes")

    # What does not depend on T

    def _widened(self, errors: Mapping[sympy.Symbol, Majorant]) -> dict[sympy.Symbol, LateSum]:
        return {y: curve.widened(errors.get(y)) for y, curve in self.proposal.curves.items()}

    def _forced(
        self, errors: Mapping[sympy.Symbol, Majorant], tube: Mapping[sympy.Symbol, LateSum]
    ) -> list[Majorant | None]:
        found = []
        for y, defect in zip(self.group, self._defects, strict=True):
            sources = [x for x in self.proposal.solution.system.sources(y) if x in errors]
            slopes = {x: self.proposal.slope(y, x, tube).majorant for x in sources}
            fed = (product(self.table, slope, errors[x]) for x, slope in slopes.items())
            found.append(together([defect, *fed]))
        return found

    def _weight(self, errors: Mapping[sympy.Symbol, Majorant]) -> LateMonomial:
        """The forcing over the size of g, or the floor if that is larger."""
        proposal, tube, [y, *others] = self.proposal, self._widened(errors), self.group
        forcing = together(self._forced(errors, tube))
        size = max(forcing.size, proposal.floor) if forcing else proposal.floor
        if (base := size.level.base) is None or size.rank > self.table.one.size.rank:
            raise NoBound("the defect of the series is too large")
        if others:
            return LateMonomial(base, size.power, size.log)
        own = proposal.slope(y, y, tube)
        lead = (own - proposal.rough.pace(LateMonomial(base, fmpq(0), 0))).lead
        if forcing:
            power, log = lead[1:] if lead else (-1, 0)
            size = max(forcing.size.times(-power, -log), proposal.floor)
        weight = LateMonomial(base, size.power, size.log)
        is_resonant = (own - proposal.rough.pace(weight._replace(log=0))).lead is None
        return weight._replace(power=size.power + fmpq(1, 4)) if is_resonant else weight

    def _alone(self) -> None:
        gap = self._jacobian[0][0] - self._pace
        if gap.lead is None or gap.lead.size < self.table.one.size.times(-1):
            raise NoBound("a type is neither drawn to its curve nor driven from it")
        self.gain, self._drift = gap.lead.size, gap.without(gap.lead).majorant
        self._leads = [self.table.balls.ball(gap.terms[gap.lead]).real]
        self._rows = self._columns = acb_mat([[1]])
        self._is_lower = [False]

    def _diagonalised(self) -> None:
        """Any invertible Q will do, so it comes from doubles."""
        one, ball = self.table.one, self.table.balls.ball
        limit = acb_mat([[ball(j.terms.get(one, fmpq(0))) for j in row] for row in self._jacobian])
        roots, vectors = np.linalg.eig([[float(j.real) for j in row] for row in limit.tolist()])
        self._columns = acb_mat([[acb(complex(x)) for x in row] for row in vectors])
        self._rows = self._columns.inv(nonstop=True)
        self._diagonal = self._rows * limit * self._columns
        diagonal = [self._diagonal[k, k] for k in range(len(roots))]
        speeds = [abs(x) if self.table.generations else x.real for x in diagonal]
        self._leads = [speed - ball(self.weight.base.number).real for speed in speeds]
        self._is_lower = [root.imag < 0 for root in roots]
        self.gain, self._drift = one.size, self._pace.without(one).majorant
        self._changes = [[j.without(one).majorant for j in row] for row in self._jacobian]

    def _free_constants(self) -> tuple[dict[sympy.Symbol, Magnitude], list[sympy.Symbol]]:
        """Those whose terms exceed w, with the size of the largest; and the others, which are 0."""
        amplitudes = self.proposal.solution.workspace.amplitudes
        sizes: dict[sympy.Symbol, Magnitude] = {}
        for curve in (self.proposal.curves[y] for y in self.group):
            for monomial, polynomial in curve.polynomials.items():
                for name in dict.fromkeys(name for _, names in polynomial for name in names):
                    if amplitudes[name].group[0] in self.group:
                        sizes[name] = max(sizes.get(name, monomial.size), monomial.size)
        large = {name: size for name, size in sizes.items() if size > self.weight.size}
        own = [name for name, a in amplitudes.items() if a.group and a.group[0] in self.group]
        return large, [name for name in own if name not in large]

    # From T on

    def proved(self, late: Late, values: Values) -> tuple[Late, FunnelSides] | None:
        """With this class's constants and widths added. `values` hold the unknowns at T."""
        known = {**late.constants, **dict.fromkeys([*self.idle, *self.constants], arb(0))}
        for _ in range(_NEWTON_STEPS if self.constants else 0):
            moved = self._newton(late.start, known, values, arb(0))
            known |= {name: ball.mid() for name, ball in moved.items()}
        width, weight = arb(0), self.weight.size.at(late.start)
        for _ in range(_ROUNDS):
            if (ranges := self._ranges(late.start, known, values, width * weight)) is None:
                return None
            box = {**known, **_as_balls(ranges)}
            spreads = (sum(map(abs, row)) for row in self._columns.tolist())
            widths = {y: width * spread for y, spread in zip(self.group, spreads, strict=True)}
            trial = replace(late, constants=box, widths={**late.widths, **widths})
            forcings = [over(f, self._scale, trial) for f in self._forcings]
            forcing = greatest(_weighted(row, forcings) for row in self._rows.tolist())
            margin = self._margin(trial)
            first = self._coordinates(late.start, box, values)
            fast = greatest(abs(z) / weight for k, z in enumerate(first) if k not in self.slow)
            if not (margin > 0 and (needed := greatest([forcing / margin, fast])).is_finite()):
                return None
            if needed < width:
                if self._is_integrated and abs(first[0]) > width * weight:
                    raise NoBound("the solution is not where its amplitude puts it")
                return trial, FunnelSides(width, forcing, margin, ranges)
            width = arb(decimal((2 * needed).upper(), 2, up=True) if needed > 0 else "1e-20")
        return None

    def narrowed(self, time: arb, constants: Constants, values: Values, width: arb) -> Constants:
        """The same constants in a smaller box, since |z| <= K w at this later time too."""
        reach = width * self.weight.size.at(time)
        for _ in range(_NEWTON_STEPS if self.constants else 0):
            moved = self._newton(time, constants, values, reach)
            better = {name: x for name, x in moved.items() if x.rad() < constants[name].rad()}
            constants = {**constants, **better}
        return constants

    @property
    def _scale(self) -> Magnitude:
        return self.table.size_of_product(self.weight.size, self.gain)

    def _margin(self, late: Late) -> arb:
        """A lower bound of each |g|, less what is off the diagonal, over the `gain`."""
        one, drift = self.table.one, over(self._drift, self.gain, late)
        if len(self.group) == 1:
            margin = abs(self._leads[0]) - drift
            if self.table.generations:  # lambda might be negative, off the unit cube
                both = self._jacobian[0][0] + self._pace
                least = self.table.balls.ball(both.terms.get(one, fmpq(0))).real
                least -= over(both.without(one).majorant, one.size, late)
                margin = margin.min(least / Majorant(self.gain, _unit).over(one.size, late))
            return margin.lower()
        spreads = [sum(map(abs, row)) for row in self._columns.tolist()]
        changes = [
            _weighted([over(c, one.size, late) for c in row], spreads) for row in self._changes
        ]
        margins = []
        for k, (row, own) in enumerate(
            zip(self._rows.tolist(), self._diagonal.tolist(), strict=True)
        ):
            beside = sum(abs(entry) for j, entry in enumerate(own) if j != k)
            margins.append(abs(self._leads[k]).lower() - drift - beside - _weighted(row, changes))
        return _least(margins)

    def _ranges(
        self, time: arb, centre: Constants, values: Values, reach: arb
    ) -> Mapping[sympy.Symbol, Ends] | None:
        """A box that Newton's map takes into itself, for all slow coordinates up to `reach`."""
        moved = self._newton(time, centre, values, reach)
        for _ in range(_ROUNDS):
            if not all(ball.is_finite() for ball in moved.values()):
                break
            balls = {x: arb(centre[x], 2 * abs(b - centre[x]).upper()) for x, b in moved.items()}
            ranges = {x: outwards(ball, known_digits(ball, 200)) for x, ball in balls.items()}
            moved = self._newton(time, {**centre, **_as_balls(ranges)}, values, reach)
            if all(arb(low) < moved[x] < arb(high) for x, (low, high) in ranges.items()):
                return ranges
        return None

    def _newton(self, time: arb, box: Constants, values: Values, reach: arb) -> Constants:
        """Krawczyk's enclosure of C - Y (z(T; C) - zeta), over the box and all |zeta| <= reach."""
        if not self.constants:
            return {}
        misses, slopes, offsets = self._linearised(time, box, values)
        matrix = arb_mat([[self._part(k, x) for x in slopes[k]] for k in self.slow])
        column = arb_mat([[self._part(k, misses[k]) + arb(0, reach.upper())] for k in self.slow])
        inverse = matrix.mid().inv(nonstop=True).mid()
        shifts = arb_mat([[offset] for offset in offsets])
        steps = (inverse * matrix * -1 + _identity(len(offsets))) * shifts - inverse * column
        pairs = zip(self.constants, steps.entries(), strict=True)
        return {name: box[name].mid() + step for name, step in pairs}

    def _part(self, k: int, z: acb) -> arb:
        """Two conjugate coordinates are a real and an imaginary part."""
        return z.imag if self._is_lower[k] else z.real

    def _coordinates(self, time: arb, box: Constants, values: Values) -> list[acb]:
        """z(T; C) over the box, by the mean value theorem."""
        misses, slopes, offsets = self._linearised(time, box, values)
        pairs = zip(misses, slopes, strict=True)
        return [sum(map(acb.__mul__, row, offsets), miss) for miss, row in pairs]

    def _linearised(
        self, time: arb, box: Constants, values: Values
    ) -> tuple[list[acb], list[list[acb]], list[arb]]:
        """z at the middle of the box, its slopes in C over the box, and C less that middle."""
        middle = {**box, **{name: box[name].mid() for name in self.constants}}
        rows = []
        for y in self.group:
            terms = [(m.at(time), p) for m, p in self.proposal.curves[y].polynomials.items()]
            miss = values[y] - sum(size * value_of(p, middle) for size, p in terms)
            slopes = (
                -sum(size * value_of(slope_of(p, name), box) for size, p in terms)
                for name in self.constants
            )
            rows.append([miss, *slopes])
        table = (self._rows * acb_mat(rows)).tolist()
        offsets = [box[name] - middle[name] for name in self.constants]
        return [row[0] for row in table], [row[1:] for row in table], offsets


def _as_balls(ranges: Mapping[sympy.Symbol, Ends]) -> Constants:
    return {name: arb(low).union(arb(high)) for name, (low, high) in ranges.items()}


def _weighted(row: Sequence[acb | arb], weights: Sequence[arb]) -> arb:
    return sum((abs(x) * weight for x, weight in zip(row, weights, strict=True)), arb(0))


def _least(values: Sequence[arb]) -> arb:
    return reduce(arb.min, values).lower()


def _width(y: sympy.Symbol, late: Late) -> arb:
    return late.widths[y]


def _unit(_: Late) -> arb:
    return arb(1)


def _identity(n: int) -> arb_mat:
    return arb_mat([[int(i == j) for j in range(n)] for i in range(n)])
