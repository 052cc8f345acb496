"""The power series of one class of types, whose sources are known.

A class that is not critical follows its sources by linear solves. In a critical class the left
Perron vector projects out one equation x' = p - b x^2, whose Newton polygon gives the first term.
One that cannot die out loses its last cell that is not counted as fast as its sources allow.
"""

from collections.abc import Callable
from fractions import Fraction

import sympy
from flint import fmpq

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number
from derive.algebra.series.operators import constant_term, is_constant, is_zero, scaled
from derive.algebra.series.powers import Series, Term, coefficient_of
from derive.balance.attractor import Fate, Limits, fate, positive_limits
from derive.balance.circuit import Values
from derive.balance.linearised import Linearised, Vector, applied, by_chords
from derive.balance.outright import Outright
from derive.balance.polygon import Balance, Budget, Polygon, as_fraction
from derive.balance.quadratures import amplitude
from derive.balance.solution import Branch, Branches
from derive.balance.workspace import Group
from derive.errors import NoResult

Known = dict[sympy.Symbol, Series]
_SLOWLY = Fraction(-1, 2**20)  # the order of a change of which nothing else is known


class ClassSeries:
    """`choose` picks the balance of a polygon. What no budget changes is found only once."""

    def __init__(
        self,
        outright: Outright,
        group: Group,
        choose: Callable[[sympy.Symbol, Polygon], Balance],
    ) -> None:
        self.outright, self.workspace, self.group = outright, outright.workspace, group
        self._choose = choose
        self._fate: Fate | None = None
        self._limits: Limits = {}
        self._linear: Linearised | None = None
        self._balance: Balance | None = None
        self._amplitude: Number | None = None

    def branches(self, solved: Branches, budget: Budget) -> Branches:
        workspace, group = self.workspace, self.group
        floor = -budget.depth - 2
        sources = {y: bounded(solved[y].series, floor) for y in workspace.sources(group)}
        limits = {y: constant_term(branch.series) for y, branch in solved.items()}
        if self._fate is None:
            self._fate = fate(workspace, group, limits)
            self._limits = dict.fromkeys(group, ONE if self._fate == "immortal" else ZERO)
            if self._fate == "lasting":
                self._limits = positive_limits(workspace, group, limits)
        start = {y: Series({0: self._limits[y]}) for y in group}
        polygon = None
        if self._fate == "immortal":
            series = self._immortal(sources, start, limits)
        elif self._fate == "critical":
            polygon = self._projected(sources, start)
            series = self._critical(sources, start, polygon, budget)
        else:
            series = self._following(sources, start, budget)
        pairs = zip(group, series, strict=True)
        return {y: Branch(s, polygon, self._balance, False, self._fate) for y, s in pairs}

    def _residual(self, sources: Known, own: Vector) -> Vector:
        """Without the constant term, which is 0 even where no formula shows it."""
        workspace = self.workspace
        values = Values(workspace.field, sources | dict(zip(self.group, own, strict=True)))
        pairs = zip(workspace.gates(self.group), own, strict=True)
        found = [values[gate] - workspace.clock.change(y) for gate, y in pairs]
        return [series - Series({0: constant_term(series)}) for series in found]

    def _at_limit(self, sources: Known, start: Known) -> Linearised:
        if self._linear is None:
            ends = {y: Series({0: constant_term(series)}) for y, series in sources.items()}
            self._linear = self.workspace.linearised(self.group, ends | start)
        return self._linear

    def _following(self, sources: Known, start: Known, budget: Budget) -> Vector:
        own, moving = list(start.values()), [False] * len(start)
        while not all(map(is_constant, sources.values())):
            trial = [y.truncated(_SLOWLY) if m else y for y, m in zip(own, moving, strict=True)]
            pushed = [not is_zero(series) for series in self._residual(sources, trial)]
            if moving == (moving := [a or b for a, b in zip(moving, pushed, strict=True)]):
                break
        if not any(moving):
            return own
        linear = self._at_limit(sources, start)
        correct = linear.corrector(linear.resolvent.about(ZERO), None)
        return by_chords(lambda y: self._residual(sources, y), own, correct, 0, budget, moving)

    def _projected(self, sources: Known, start: Known) -> Polygon:
        """The equation of the class's first unknown x, as far as the first term needs it."""
        workspace, field = self.workspace, self.workspace.field
        laurent = self._at_limit(sources, start).resolvent.about(ZERO)
        [(_, direction)], weights = laurent.basis, laurent[-1][:1]
        [source] = applied(weights, self._residual(sources, list(start.values())))
        ends = {y: Series({0: constant_term(series)}) for y, series in sources.items()}
        line = {y: Series({-1: v}, -3) for y, v in zip(self.group, direction, strict=True)}
        values = Values(field, ends | line)
        [curve] = applied(weights, [values[gate] for gate in workspace.gates(self.group)])
        coefficients = [source, Series({}), Series({0: coefficient_of(curve, -2)})]
        constant = workspace.system.free[self.group[0]]
        return Polygon(
            coefficients, field, field.sign_at_sample, workspace.system.variable, constant
        )

    def _critical(self, sources: Known, start: Known, polygon: Polygon, budget: Budget) -> Vector:
        workspace, linear = self.workspace, self._at_limit(sources, start)
        if self._balance is None:
            self._balance = self._choose(self.group[0], polygon)
            workspace.amplitudes[polygon.constant].group = self.group
        first = self._balance.start
        exponent, _, value = first.terms[0]
        pull = Term(exponent, 0, 2 * constant_term(polygon.coefficients[2]) * value)
        if exponent == -1:  # a shift of the time, which the initial values decide
            first += Series({-2: workspace.field.read(polygon.constant)})
        laurent = linear.resolvent.about(ZERO)
        own = [scaled(first, share) for share in laurent.basis[0][1]]
        correct = linear.corrector(laurent, pull)
        return by_chords(lambda y: self._residual(sources, y), own, correct, exponent, budget)

    def _immortal(self, sources: Known, start: Known, limits: Limits) -> Vector:
        """Z is the mode of rate 0: a constant, a power of t, or a stretched exponential."""
        workspace, group = self.workspace, self.group
        linear = workspace.linearised(group, sources | start)
        slow, shape = linear.varying_mode(linear.resolvent.about(ZERO))
        if slow.leading and slow.leading.exponent > 0:
            return list(start.values())
        power = coefficient_of(slow, 0, 1) or ZERO
        if not isinstance(power, fmpq):
            if self._feeds_others():
                raise NoResult(
                    f"{group[0]} nears 1 as an irrational or named power of t, and other types "
                    "depend on it; give the rates rational values, or start from that type"
                )
            return list(start.values())
        if self._amplitude is None:
            exact = amplitude(self.outright, group[0], limits) if len(group) == 1 else None
            self._amplitude = workspace.amplitude(group, None if exact is None else -exact)
            if not power and not workspace.field.is_numeric(self._amplitude):
                workspace.field.given += [z := workspace.field.writer.value(self._amplitude), 1 - z]
        size = Series({as_fraction(power): -self._amplitude})
        return [Series({0: ONE}) + series * size for series in shape]

    def _feeds_others(self) -> bool:
        system = self.workspace.system
        others = (y for y in system.slopes if y not in self.group)
        return any(source in self.group for y in others for source in system.sources(y))


def bounded(series: Series, floor: int) -> Series:
    """A constant as it is, and anything else with a remainder."""
    return series if is_constant(series) else series.truncated(floor)
