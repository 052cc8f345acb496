"""The curves that dominant balance proposes for the unknowns, and the least error they aim at."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

import sympy
from flint import arb, fmpq

from derive.algebra.algebraic.arithmetic import conjugate
from derive.balance.solution import SeriesSolution
from derive.balance.summands import Length, Summand
from derive.balance.workspace import Group
from derive.numerics.balls import to_fmpq, to_fraction
from derive.results.expansions.bounds.exact_balls import NoBound, NotExact, is_exact
from derive.results.expansions.bounds.late_sums import LateAlgebra, LateSum
from derive.results.expansions.bounds.monomials import Magnitude, MonomialTable

_EVERY_TERM = Length(10**9, None)


class Proposal:
    """`entries` are the terms of each curve, and `curves` their sums.

    No error needs to be smaller than the `floor`. Every mode that is slower has its terms here.
    """

    def __init__(
        self, solution: SeriesSolution, table: MonomialTable, remainder: Magnitude
    ) -> None:
        self.solution, self.table, workspace = solution, table, solution.workspace
        self.entries: dict[sympy.Symbol, Sequence[Summand]] = {}
        self._ends: dict[sympy.Symbol, list[Magnitude]] = {}
        for y, branch in solution.branches.items():
            blocks = {workspace.scales.one: branch.series, **(solution.blocks or {}).get(y, {})}
            self.entries[y], rest = _EVERY_TERM.cut(workspace, [blocks])
            self._ends[y] = self._sizes(rest)
        terms, rest = _EVERY_TERM.cut(workspace, solution.outcomes)
        ends = [*self._sizes(rest), *(end for own in self._ends.values() for end in own)]
        self.depth = 2 + math.ceil(max([0, *(-end.power for end in ends)]))
        if rest:
            self.floor = min(ends)
        else:
            terms, beyond = self._exact_part(terms)
            self.floor = self._between(self._sizes(terms), beyond, remainder)
            for y, entries in self.entries.items():
                if solution.branches[y].kind != "linear":
                    pairs = zip(entries, self._sizes(entries), strict=True)
                    self.entries[y] = [entry for entry, size in pairs if size > self.floor]
        self.curves = {y: LateSum.of(table, entries) for y, entries in self.entries.items()}
        for curve in self.curves.values():
            _require_real(curve)

    def _sizes(self, entries: Sequence[Summand]) -> list[Magnitude]:
        return [self.table.of(entry.scale, entry).size for entry in entries]

    def _exact_part(self, terms: list[Summand]) -> tuple[list[Summand], arb | None]:
        """Drop all from the first exponential that is known by digits alone, and give its rate."""
        entries = (entry for own in self.entries.values() for entry in own)
        scales = [entry.scale for entry in entries if not _is_exact(entry)]
        if (first := min(scales, key=lambda scale: scale.size, default=None)) is None:
            return terms, None
        for y, own in self.entries.items():
            self.entries[y] = [entry for entry in own if entry.scale.size < first.size]
        growth = abs(first.ball).log() if self.table.generations else first.ball.real
        return [entry for entry in terms if entry.scale.size < first.size], growth

    def _between(
        self, sizes: list[Magnitude], beyond: arb | None, remainder: Magnitude
    ) -> Magnitude:
        """An exponential in a wide gap between those of the terms, well past the remainder."""
        top = remainder.level.growth
        growths = [s.level.growth for s in sorted({*sizes, remainder}) if s.rank <= remainder.rank]
        if beyond is not None:
            if not beyond < top:
                raise NotExact
            growths.insert(0, beyond)
        elif self.solution.complete or self.solution.superexponential or self._has_ended(sizes):
            growths.insert(0, 2 * growths[0] - int(growths[0].is_zero()))
        low, high = max(
            pairwise([growths[0], *growths]),
            key=lambda pair: float((pair[1] - pair[0]) * (top - pair[0]) ** 3),
        )
        if not low < high:
            raise NoBound("the longer series has no smaller exponential")
        generations = self.table.generations
        low, high = (to_fraction(end.exp() if generations else end) for end in (low, high))
        aim, limit = low + (high - low) * Fraction(3, 7), 1
        while abs(aim.limit_denominator(limit) - aim) > (high - low) / 20:
            limit *= 2
        base = self.table.exponential(to_fmpq(aim.limit_denominator(limit)))
        return Magnitude(base.level.rank, fmpq(0), 0, base.level)

    def _has_ended(self, sizes: list[Magnitude]) -> bool:
        return all(size.level is self.table.one.base.level for size in sizes)

    def algebra(self, group: Group = ()) -> LateAlgebra:
        """One that is exact as far as the terms of these unknowns can cancel."""
        ends = [end for y in group for end in self._ends[y]]
        return LateAlgebra(self.table, min(ends, default=self.floor).times(-1), self.depth)

    def side(self, y: sympy.Symbol) -> sympy.Expr:
        """The slope, or in generations the next value."""
        slope = self.solution.system.slopes[y]
        return slope + y if self.table.generations else slope

    def defect(self, y: sympy.Symbol, algebra: LateAlgebra) -> LateSum:
        return algebra.evaluated(self.side(y), self.curves) - algebra.advanced(self.curves[y])

    def slope(
        self, y: sympy.Symbol, x: sympy.Symbol, values: Mapping[sympy.Symbol, LateSum]
    ) -> LateSum:
        """An entry of the Jacobian, exact down to 1/t."""
        return self.rough.evaluated(self.side(y).diff(x), values)

    @property
    def rough(self) -> LateAlgebra:
        return LateAlgebra(self.table, self.table.one.size.times(-1), 1)


def _is_exact(entry: Summand) -> bool:
    rates = (mode.rate for wave in entry.waves for mode in wave.scale.factors)
    return all(map(is_exact, [*rates, *(wave.coefficient for wave in entry.waves)]))


def _require_real(curve: LateSum) -> None:
    for monomial, value in curve.terms.items():
        base = curve.table.exponential(conjugate(monomial.base.number), monomial.base.level.stretch)
        mirror = monomial._replace(base=base)
        if curve.terms.get(mirror, 0) - conjugate(value):
            raise NoBound("a curve is not real")
