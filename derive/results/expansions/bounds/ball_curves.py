"""Curves whose coefficients have no handy formula: they are derived again, in balls that hold them.

The limit of a class is that of its chances, which is enclosed. Let J be the Jacobian there. The
rate of a mode is a simple root of det(x - J), by the interval Newton test, and its coefficients are
an eigenvector. Any other term c m(t), with m of the rate r, changes the defect by (J - r) c m and
by smaller terms. So from the largest down, each c solves a linear equation that cancels the defect
at m. The balls hold that solution, and for it the defect has no such term. This fails at a
resonance, where r is an eigenvalue.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Protocol

import sympy
from flint import acb, acb_mat, arb

from derive.algebra.algebraic.arithmetic import (
    ZERO,
    Number,
    conjugate,
    gaussian,
    real_and_imaginary,
    value_at,
)
from derive.algebra.algebraic.resolvent import Resolvent, dot
from derive.algebra.series.operators import constant_term
from derive.balance.scales import Scale
from derive.balance.solution import SeriesSolution
from derive.balance.workspace import Group
from derive.results.expansions.bounds.exact_balls import NoBound
from derive.results.expansions.bounds.late_sums import LateAlgebra, LateSum
from derive.results.expansions.bounds.monomials import (
    LateMonomial,
    Magnitude,
    ModeFactor,
    MonomialTable,
)

Limits = Callable[[], Mapping[sympy.Symbol, arb]]

_NEAR = arb(2) ** -200  # of a proposed rate to its eigenvalue


class Equilibrium:
    """The `limits` of the unknowns. The `table` gets a name for each rate that has no formula."""

    def __init__(self, solution: SeriesSolution, table: MonomialTable, enclose: Limits) -> None:
        self.solution, self.table, self.balls = solution, table, table.balls
        self.limits: dict[sympy.Symbol, Number] = {}
        self.enclosed: set[sympy.Symbol] = set()
        self.jacobian, enclose = cache(self._jacobian), cache(enclose)
        self._owners: dict[ModeFactor, sympy.Symbol] = {}
        for group in solution.system.classes:
            own = {y: constant_term(solution.branches[y].series) for y in group}
            values = list(own.values())
            self._require_cancelling(own)
            if not (all(map(self.balls.is_exact, values)) or self.balls.constants_in(values)):
                own = {y: self.balls.enclosed(acb(enclose()[y])) for y in group}
                self.enclosed.update(group)
            self.limits |= own
        blocks = (solution.blocks or {}).values()
        modes = dict.fromkeys(m for own in blocks for scale in own for m in scale.factors)
        for mode in sorted(modes, key=lambda mode: bool(mode.turn)):  # the real ones first
            if not self.balls.is_exact(solution.workspace.scales.rate(mode)):
                self._name(mode if mode.turn >= 0 else solution.workspace.scales.conjugate(mode))

    def _require_cancelling(self, own: Mapping[sympy.Symbol, Number]) -> None:
        """A formula with Lambert's function that does not cancel in its slope counts as digits."""
        field, limits = self.balls.field, {**self.limits, **own}
        roots = {x for x in field._variables(list(own.values())) if x.has(sympy.LambertW)}
        if roots and all(map(self.balls.is_exact, limits.values())):
            slopes = [self.solution.system.slopes[y] for y in own]
            if not any(self._at(limits, slope) for slope in slopes):
                return
        self.balls.implicit |= roots - field._variables(list(self.limits.values()))

    def _at(self, limits: Mapping[sympy.Symbol, Number], formula: sympy.Expr) -> Number:
        algebra = LateAlgebra(self.table, None, 1)
        values = {y: algebra.constant(limit) for y, limit in limits.items()}
        return algebra.evaluated(formula, values).terms.get(self.table.one, ZERO)

    def _jacobian(self, first: sympy.Symbol) -> list[list[Number]]:
        """Of the sides of its class."""
        system = self.solution.system
        [group] = (group for group in system.classes if first in group)
        return [[self._at(self.limits, self.side(y).diff(x)) for x in group] for y in group]

    def shifted(self, group: Group, rate: acb) -> acb_mat:
        """rate - J."""
        matrix = acb_mat([list(map(self.balls.ball, row)) for row in self.jacobian(group[0])])
        return -matrix + rate

    def _name(self, mode: Scale) -> None:
        if mode in self.table.rates:
            return
        guess = mode.ball.mid() if mode.turn else acb(mode.ball.real.mid())
        box = guess + acb(arb(0, _NEAR), arb(0, _NEAR) if mode.turn else 0) * abs(guess)
        roots = {}
        for group in self.solution.system.classes:
            if any(mode in (self.solution.blocks or {}).get(y, ()) for y in group):
                polynomial = (-self.shifted(group, acb(0))).charpoly()
                root = guess - polynomial(guess) / polynomial.derivative()(box)
                if root.is_finite() and box.contains(root):
                    roots[group[0]] = root, group
        if len(roots) != 1:
            raise NoBound("a rate of decay has no formula, and is not a simple eigenvalue", True)
        [(root, group)] = roots.values()
        known = (base.number for base, owner in self._owners.items() if owner == group[0])
        turned = (number * unit for number in known for unit in self._units(group))
        number = next((x for x in turned if box.contains(self.balls.ball(x))), None)
        number = self.table.rates[mode] = number or self.balls.named(root)
        self.table.rates[self.solution.workspace.scales.conjugate(mode)] = conjugate(number)
        for each in (number, conjugate(number)):
            self._owners[self.table.exponential(each)] = group[0]

    def _units(self, group: Group) -> Iterator[Number]:
        """Where its types take turns, an eigenvalue times such a root of unity is another."""
        levels, period, reached = {group[0]: 0}, 0, [group[0]]
        for y in reached:
            for x in filter(self.side(y).has, group):
                reached += [] if x in levels else [x]
                period = math.gcd(period, levels[y] + 1 - levels.setdefault(x, levels[y] + 1))
        for angle in (2 * sympy.pi * k / period for k in range(1, period)):
            yield gaussian(*map(self.balls.field.read, (sympy.cos(angle), sympy.sin(angle))))

    def side(self, y: sympy.Symbol) -> sympy.Expr:
        """The slope, or in generations the next value."""
        system = self.solution.system
        return system.slopes[y] + y * int(system.generations)

    def is_mode(self, group: Group, monomial: LateMonomial) -> bool:
        """Whether it is proved to be the exponential of an eigenvalue of this class."""
        base, (_, power, log) = monomial.base, monomial
        if power or log or base.level.stretch or base is self.table.one.base:
            return False
        if self._owners.get(base) == group[0]:
            return True
        if not self.shifted(group, self.balls.ball(base.number)).det().contains(0):
            return False
        matrix = self.jacobian(group[0])
        if not all(self.balls.is_exact(entry) for row in matrix for entry in row):
            return False
        determinant = Resolvent(self.balls.field, matrix).determinant
        return all(map(self.balls.is_exact, determinant)) and not value_at(determinant, base.number)


class Curves(Protocol):
    """What `BallCurves` needs of a proposal."""

    table: MonomialTable
    curves: dict[sympy.Symbol, LateSum]

    @property
    def rough(self) -> LateAlgebra: ...
    def algebra(self, group: Group) -> LateAlgebra: ...
    def defect(self, y: sympy.Symbol, algebra: LateAlgebra) -> LateSum: ...


class BallCurves:
    """Mends the `proposal`'s curves of one class, down to the size `end`.

    The defects of the true curves have no term among those `cancelled`.
    """

    def __init__(
        self, proposal: Curves, equilibrium: Equilibrium, group: Group, end: Magnitude
    ) -> None:
        self.proposal, self.equilibrium, self.group, self.end = proposal, equilibrium, group, end
        self.table, self.balls = proposal.table, proposal.table.balls
        self.cancelled: set[LateMonomial] = set()
        self._modes: dict[LateMonomial, list[Number]] = {}  # that wait for their turn
        proposed, one = [proposal.curves[y].terms for y in group], self.table.one
        proposal.curves.update(dict.fromkeys(group, LateSum(self.table, {})))
        self._add(one, [equilibrium.limits[y] for y in group])
        monomials = dict.fromkeys(m for terms in proposed for m in terms if m.size > end)
        is_resonant = any(m.power > 0 for m in monomials)  # then what is exact must stay so
        for monomial in (m for m in monomials if m != one and not self.table.is_lower(m)):
            vector = [terms.get(monomial, ZERO) for terms in proposed]
            if monomial.size >= one.size:
                raise NoBound("a curve has no limit")
            if equilibrium.is_mode(group, monomial):
                self._modes[monomial] = vector
            elif is_resonant and all(map(self.balls.is_exact, vector)):
                self._add(monomial, vector)
        if group[0] in equilibrium.enclosed:
            for y in group:  # no free constant may move a limit that is a number
                self.balls.ball(proposal.defect(y, proposal.rough).terms.get(one, ZERO))
            self.cancelled.add(one)
        while self._cancel_largest():
            pass

    def _add(self, monomial: LateMonomial, vector: list[Number]) -> None:
        """With its conjugate. The true coefficient of a real monomial is real."""
        mirror = self.table.mirror(monomial)
        for y, value in zip(self.group, vector, strict=True):
            terms = {monomial: value, mirror: conjugate(value)}
            if mirror == monomial:
                terms = {monomial: real_and_imaginary(value)[0]}
            self.proposal.curves[y] += LateSum(self.table, terms)

    def _cancel_largest(self) -> bool:
        algebra = self.proposal.algebra(self.group)
        defects = [self.proposal.defect(y, algebra) for y in self.group]
        end = max([self.end, *(defect.rest.size for defect in defects if defect.rest)])
        left = [*self._modes, *(m for defect in defects for m in defect.terms)]
        left = [m for m in left if m.size > end and m not in self.cancelled]
        left = [m for m in left if not self.table.is_lower(m)]
        monomial = max(left, key=lambda m: (m.size, m in self._modes), default=None)
        if monomial is None or monomial.size >= self.table.one.size:
            return False
        forcing = [defect.terms.get(monomial, ZERO) for defect in defects]
        matrix = self.equilibrium.shifted(self.group, self.balls.ball(monomial.base.number))
        if monomial in self._modes and not any(forcing):
            self._add(monomial, self._eigenvector(matrix, monomial))
        else:
            rows = self._solved(matrix, acb_mat(len(forcing), len(forcing), 1)).tolist()
            self._add(monomial, [dot([*map(self.balls.enclosed, row)], forcing) for row in rows])
        self.cancelled |= {monomial, self.table.mirror(monomial)}
        return True

    def _eigenvector(self, matrix: acb_mat, mode: LateMonomial) -> list[Number]:
        """It has the proposed amplitude at one unknown, or else a free constant of its own."""
        vector, rows, balls = self._modes.pop(mode), matrix.tolist(), self.balls
        places = [k for k, value in enumerate(vector) if value]
        for k in sorted(places, key=lambda k: not balls.is_exact(vector[k])):
            others = [j for j in range(len(vector)) if j != k]
            minor = acb_mat(len(others), len(others), [rows[i][j] for i in others for j in others])
            if not minor.det().contains(0):
                break
        shares = self._solved(minor, acb_mat(len(others), 1, [-rows[i][k] for i in others]))
        amplitude = balls.amplitude(vector[k], self.group, self.table.mirror(mode) != mode)
        found = [amplitude * balls.enclosed(x) for x in shares.entries()]
        return [*found[:k], amplitude, *found[k:]]

    @staticmethod
    def _solved(matrix: acb_mat, right: acb_mat) -> acb_mat:
        found = matrix.solve(right, nonstop=True)
        if not all(entry.is_finite() for entry in found.entries()):
            raise NoBound("two rates of decay resonate, and a coefficient has no formula", True)
        return found
