"""The curves that dominant balance proposes for the unknowns, and the least error they aim at."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import sympy
from flint import fmpq

from derive.algebra.algebraic.arithmetic import conjugate
from derive.balance.summands import Length, Summand
from derive.balance.workspace import Group
from derive.numerics.balls import to_fmpq, to_fraction
from derive.results.expansions.bounds.ball_curves import BallCurves, Equilibrium
from derive.results.expansions.bounds.exact_balls import NoBound, in_digits
from derive.results.expansions.bounds.late_sums import LateAlgebra, LateSum
from derive.results.expansions.bounds.monomials import LateMonomial, Magnitude

_EVERY_TERM = Length(10**9, None)


class Proposal:
    """`entries` are the terms of each curve, and `curves` their sums.

    No error needs to be smaller than the `floor`. Every mode that is slower has its terms here.
    Where a curve is in balls, the terms that cancel in its defect are known by name.
    """

    def __init__(self, equilibrium: Equilibrium, remainder: Magnitude) -> None:
        self.solution, self.table = solution, table = equilibrium.solution, equilibrium.table
        workspace, self.side = solution.workspace, equilibrium.side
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
            self.floor = self._between(self._sizes(terms), remainder)
            for y, entries in self.entries.items():
                if solution.branches[y].kind != "linear":
                    pairs = zip(entries, self._sizes(entries), strict=True)
                    self.entries[y] = [entry for entry, size in pairs if size > self.floor]
        self.curves: dict[sympy.Symbol, LateSum] = {}
        self.cancelled: dict[sympy.Symbol, set[LateMonomial]] = {}
        for group in solution.system.classes:
            self.curves |= {y: LateSum.of(table, self.entries[y]) for y in group}
            if all(map(self._is_exact, [*group, *workspace.sources(group)])):
                for y in group:
                    _require_real(self.curves[y])
            else:
                self._enclose(equilibrium, group)

    def _sizes(self, entries: Sequence[Summand]) -> list[Magnitude]:
        return [self.table.of(entry.scale, entry).size for entry in entries]

    def _is_exact(self, y: sympy.Symbol) -> bool:
        waves = [wave for entry in self.entries[y] for wave in entry.waves]
        is_named = any(mode in self.table.rates for wave in waves for mode in wave.scale.factors)
        is_exact = all(self.table.balls.is_exact(wave.coefficient) for wave in waves)
        return is_exact and not is_named and y not in self.cancelled

    def _enclose(self, equilibrium: Equilibrium, group: Group) -> None:
        """The entries then show the curves in balls."""
        end = max((end for y in group for end in self._ends[y]), default=self.floor)
        cancelled = BallCurves(self, equilibrium, group, end).cancelled
        for y in group:
            self.cancelled[y], terms, entries = cancelled, self.curves[y].terms, []
            for entry in self.entries[y]:
                pairs = (
                    (wave, terms.get(self.table.of(wave.scale, entry))) for wave in entry.waves
                )
                waves = [wave._replace(coefficient=in_digits(c)) for wave, c in pairs if c]
                entries += [replace(entry, waves=waves)] if waves else []
            self.entries[y] = entries

    def _between(self, sizes: list[Magnitude], remainder: Magnitude) -> Magnitude:
        """An exponential in a wide gap between those of the terms, well past the remainder."""
        top = remainder.level.growth
        growths = [s.level.growth for s in sorted({*sizes, remainder}) if s.rank <= remainder.rank]
        if self.solution.complete or self.solution.superexponential or self._has_ended(sizes):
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

    def defect(self, y: sympy.Symbol, algebra: LateAlgebra) -> LateSum:
        """A term that is larger than the rest is the whole of its order, and so may cancel."""
        found = algebra.evaluated(self.side(y), self.curves) - algebra.advanced(self.curves[y])
        for monomial in self.cancelled.get(y, ()):
            if not found.rest or monomial.size > found.rest.size:
                found = found.without(monomial)
        return found

    def slope(
        self, y: sympy.Symbol, x: sympy.Symbol, values: Mapping[sympy.Symbol, LateSum]
    ) -> LateSum:
        """An entry of the Jacobian, exact down to 1/t."""
        return self.rough.evaluated(self.side(y).diff(x), values)

    @property
    def rough(self) -> LateAlgebra:
        return LateAlgebra(self.table, self.table.one.size.times(-1), 1)


def _require_real(curve: LateSum) -> None:
    for monomial, value in curve.terms.items():
        if curve.terms.get(curve.table.mirror(monomial), 0) - conjugate(value):
            raise NoBound("a curve is not real")
