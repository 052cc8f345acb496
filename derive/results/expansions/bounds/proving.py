"""From a problem and a time T to the theorem |value - partial sum| <= K size(t) for all t >= T.

A longer series gives a curve for each unknown. From some time T1, which may come before T, each
class is proved to stay close to its curves, and so the remainder is a sum of the terms left out and
a small rest. From T to T1 the solution is enclosed step by step. K is the larger of two suprema.
T1 is put off, and the series lengthened, until K is close to a value that the ratio takes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce

import sympy
from flint import arb, arb_series

from derive.algebra.algebraic.arithmetic import ONE
from derive.algebra.rounding import short
from derive.algebra.symbols import t
from derive.balance.solution import SeriesSolution
from derive.balance.summands import Summand
from derive.balance.survival_equations import Problem
from derive.numerics.balls import log_ratio, to_fmpq, to_fraction
from derive.numerics.enclosures.certified import enclosed_cells
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.results.expansions.bounds.ball_curves import Equilibrium
from derive.results.expansions.bounds.curves import Proposal
from derive.results.expansions.bounds.early_times import EarlyTimes
from derive.results.expansions.bounds.exact_balls import Constants, ExactBalls, NoBound
from derive.results.expansions.bounds.funnels import Funnel, FunnelSides, Values
from derive.results.expansions.bounds.given_starts import first_time, is_the_solution
from derive.results.expansions.bounds.late_sums import Late, LateSum, Majorant
from derive.results.expansions.bounds.monomials import Magnitude, MonomialTable
from derive.results.expansions.bounds.suprema import Stretch, by_the_curves, extremes

MAX_WORKING_DIGITS = 150
_LIMIT_DIGITS = MAX_WORKING_DIGITS + 10
_MOST_AGREED = 50  # digits
_GUARD_DIGITS = 6
_MOST_USEFUL = 40  # digits of a constant, unless more are asked for
_DOUBT = 0.02  # of the ratio, that the rest may add; it grows with each later start
_PATIENCE = 2  # later starts, after the first that is proved


@dataclass(frozen=True)
class Footing:
    """All funnels are proved from the time `start`, where the unknowns have these `values`."""

    start: Fraction
    values: Values
    late: Late
    sides: Sequence[FunnelSides]


class CurveProof:
    """The curves of a `solution`, against its first `terms` and the size of the `rest`."""

    def __init__(
        self,
        problem: Problem,
        solution: SeriesSolution,
        terms: Sequence[Summand],
        rest: Sequence[Summand],
    ) -> None:
        self.problem, self.table = problem, MonomialTable(ExactBalls(solution.workspace))
        table, field = self.table, solution.field
        self._origin, self._speed = (
            table.balls.ball(field.read(part)).real
            for part in (problem.variable.xreplace({t: sympy.S.Zero}), problem.variable.diff(t))
        )
        self.equations = BackwardEquations(problem.dynamics)
        self.counted = self.equations.places(problem.counted)
        equilibrium = Equilibrium(solution, table, lambda: self._chances(None, _LIMIT_DIGITS))
        last, self.is_whole = rest[0] if rest else None, not rest
        self.size = table.of(last.scale, last).size if last else table.one.size
        self.proposal = proposal = Proposal(equilibrium, self.size)
        self.exact: list[sympy.Symbol] = []
        self.funnels: list[Funnel] = []
        errors: dict[sympy.Symbol, Majorant] = {}
        for group in solution.system.classes:
            if is_the_solution(proposal, group, self.exact):
                self.exact += group
            else:
                self.funnels.append(Funnel(proposal, group, errors))
                errors |= self.funnels[-1].errors
        tube = {y: curve.widened(errors.get(y)) for y, curve in proposal.curves.items()}
        algebra = proposal.algebra()
        algebra.cutoff = algebra.cutoff if rest else None
        # All is for the chance of no such cell, since from many first cells that may be tiny.
        outcome = algebra.evaluated(1 - solution.system.outcomes[0], tube)
        # Where a true coefficient is in a ball, the one in print is only compared with it.
        self.printed = (algebra.constant(ONE) - LateSum.of(table, terms)).terms
        true = {
            m: c
            for m, c in outcome.terms.items()
            if m in self.printed and table.balls.is_computed(c)
        }
        self.partial_sum, self._enclosed = LateSum(table, {**self.printed, **true}), list(true)
        self.remainder = reduce(LateSum.without, true, outcome - self.partial_sum)
        if true and not rest:
            raise NoBound(
                "the sum is the whole solution, and has a coefficient with no formula", True
            )
        if (whole := self.remainder.majorant) and (whole.size > self.size or not rest):
            raise NoBound("put back into the equations, the terms leave more than the remainder")
        self.first = Fraction(int(first_time(proposal))) if table.generations else Fraction(0)

    def variable(self, time: arb | arb_series) -> arb | arb_series:
        return time * self._speed + self._origin

    def _at(self, time: Fraction) -> arb:
        return self.variable(arb(to_fmpq(time)))

    def footings(self) -> Iterator[Footing]:
        """From later and later starts. There is at least one."""
        found = filter(None, map(self._proved_from, self._starts()))
        if (first := next(found, None)) is None:
            raise NoBound(
                "the defects of the comparison curves kept no sign from any time that "
                f"{MAX_WORKING_DIGITS} digits reach; ask for fewer terms"
            )
        yield first
        yield from found

    def footing(self) -> Footing:
        """The first that leaves little doubt of the ratio, or else the last that was tried."""
        for tries, footing in enumerate(self.footings()):
            if self._is_sharp(footing.late, footing.start, _DOUBT) or tries == _PATIENCE:
                break
        return footing

    def _handover(self, late: Late, start: Fraction) -> Fraction:
        """From when the curves bound the remainder sharply. Their funnels hold then too."""
        later = (time for time in self._starts() if time > start)
        for tries, time in enumerate([start, *later]):
            if self._is_sharp(replace(late, start=self._at(time)), time, _DOUBT * 1.05**tries):
                return time
        return start

    def _starts(self) -> Iterator[Fraction]:
        """Later and later, from the longest time that a mode needs to fade."""
        levels = [m.base.level for curve in self.proposal.curves.values() for m in curve.terms]
        decays = [-level.growth for level in [*levels, self.size.level] if level.linear.key < 0]
        if not self.size.level.linear.key:
            rates = [event.rate for event in self.problem.process.events]
            start = Fraction(16 if self.table.generations else 16 / float(max(rates, default=1)))
        else:
            start = 2 / to_fraction(min(decays, key=arb.mid))
        start = max(Fraction(short(start, 1)), self.first)
        is_power = self.size.level is self.table.one.base.level
        for _ in range(60):
            start = Fraction(max(math.ceil(start), 2)) if self.table.generations else start
            if self._digits(start) > MAX_WORKING_DIGITS:
                return
            yield start
            start = Fraction(short(start * (4 if is_power else Fraction(3, 2)), 2))

    def _digits(self, time: Fraction, sizes: Sequence[Magnitude] = ()) -> int:
        """Of a chance at this time, for its error to be far below every weight."""
        sizes = sizes or [self.size, *(funnel.weight.size for funnel in self.funnels)]
        least = min(float(size._replace(log=0).at(self._at(time)).log()) for size in sizes)
        cells = len(str(max(self.equations.population.values(), default=1)))
        return _GUARD_DIGITS + cells + max(math.ceil(-least / math.log(10)), 6)

    def _values(self, time: Fraction) -> Values:
        return self._chances(time, self._digits(time)) if self.funnels else {}

    def _chances(self, time: Fraction | None, digits: int) -> Values:
        [cells] = enclosed_cells(self.equations, self.counted, [time], digits)
        places = self.problem.places
        return {y: cells[self.equations.place[places[y][0]]] for y in self.problem.system.slopes}

    def _proved_from(self, start: Fraction) -> Footing | None:
        late, values, sides = Late(self._at(start), {}, {}), self._values(start), []
        for funnel in self.funnels:
            if (found := funnel.proved(late, values)) is None:
                return None
            late = found[0]
            sides.append(found[1])
        return Footing(start, values, late, sides)

    def _is_sharp(self, late: Late, time: Fraction, doubt: float) -> bool:
        value = by_the_curves(self.remainder, self.size, late, self.variable)(time, None)[1]
        coefficients = self.remainder.coefficients(late.constants)
        limit = sum((abs(c) for m, c in coefficients.items() if m.size == self.size), arb(0))
        return value.rad() <= doubt * max(value.abs_lower(), limit.abs_lower())

    def useful_digits(self, begin: Fraction) -> int:
        """With which the constants' decimals do not spoil the bound until well after `begin`."""
        later, modes = self._at(3 * begin + 3), (f.constants.values() for f in self.funnels)
        gaps = [log_ratio(mode.at(later), self.size.at(later)) for own in modes for mode in own]
        return math.ceil(min(max(gaps, default=0) / math.log(10) + 4, _MOST_USEFUL))

    def narrowed(self, footing: Footing, digits: int) -> Constants:
        """The constants to so many `digits`, or as near as the working digits allow."""
        constants, aim = footing.late.constants, arb(10) ** -(digits + 3)

        def is_enough(time: Fraction) -> bool:
            then, now = self._at(time), footing.late.start
            return all(
                constants[name].rad() * funnel.weight.size.at(then) / size.at(then)
                < aim * abs(constants[name]).upper() * funnel.weight.size.at(now) / size.at(now)
                for funnel in self.funnels
                for name, size in funnel.constants.items()
            )

        time, factor = (
            footing.start,
            8 if self.size.level is self.table.one.base.level else Fraction(5, 4),
        )
        while not is_enough(time):
            later = Fraction(math.ceil(time * factor)) if self.table.generations else time * factor
            if self._digits(later) > min(30 + 4 * digits, MAX_WORKING_DIGITS):
                break
            time = later
        if time > footing.start:
            values = self._values(time)
            for funnel, sides in zip(self.funnels, footing.sides, strict=True):
                constants = funnel.narrowed(self._at(time), constants, values, sides.width)
        return constants

    def agreed_digits(self, constants: Constants) -> int | None:
        """Of the coefficients in print with the true ones. None if they and the rates are exact."""
        if not (self._enclosed or self.table.rates):
            return None
        gaps = [_MOST_AGREED * math.log(10)]
        middles = {name: ball.mid() for name, ball in constants.items()}
        for m in self._enclosed:
            shown = self.table.balls.proposed(self.printed[m], middles)
            own = self.table.balls.constants_in([self.printed[m]])
            near = self.partial_sum.coefficients({**constants, **{x: middles[x] for x in own}})[m]
            gaps.append(log_ratio(shown, abs(near - shown).upper()))
        return math.floor(min(gaps) / math.log(10) + 1e-9)

    def least_constant(
        self, footing: Footing, constants: Constants, begin: Fraction
    ) -> tuple[arb, arb, Fraction]:
        """Bounds of the least K that holds from `begin`, and the time when the curves take over."""
        if self.remainder.majorant is None and begin >= self.first:
            return arb(0), arb(0), begin
        if self.is_whole:
            raise NoBound(f"the sum is exact only from generation {self.first} on", True)
        late = replace(footing.late, constants=constants)
        handover = self._handover(late, max(begin, footing.start))
        late = replace(late, start=self._at(handover))
        estimate = by_the_curves(self.remainder, self.size, late, self.variable)
        stretches = [Stretch(handover, None, estimate)]
        if begin < handover:
            terms = self.partial_sum.coefficients(constants)
            early = EarlyTimes(self.equations, self.counted, terms, self.size, self.variable)
            digits = self._digits(handover, [self.size])
            stretches += early.stretches(begin, handover, digits)
        return *extremes(stretches, self.table.generations), handover

    def require_positive(self, begin: Fraction) -> None:
        """The size of the remainder must be, and the terms must be finite."""
        sizes = [monomial.size for monomial in self.partial_sum.terms]
        if self.size.log and not self._at(begin) > 1:
            raise NoBound(
                "the remainder holds log(t), which is 0 at t = 1; ask for a later time", True
            )
        is_singular = any(size.power < 0 or size.power.q > 1 or size.log for size in sizes)
        is_singular |= any(size.level.stretch for size in [*sizes, self.size])
        if (is_singular or self.size.power or self.size.log) and not self._at(begin) > 0:
            raise NoBound("a power of t is 0 or infinite at t = 0; ask for a later time", True)
