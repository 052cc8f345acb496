"""Rates that vary, as the backward equations meet them: from the end of a piece back in time.

A step may be taken where each such rate is one of these.

- Smooth: analytic and of its usual size on a complex neighbourhood, so that the nodes miss nothing.
- Harmless: all of its change has less effect than the tolerance. Steps close in on a kink, or on a
  root of t, until that is so.
- Quiet: below a `Floor`, like the far tails of a pulse, and then replaced by a constant.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import chain, count

from flint import arb

from derive.algebra.rounding import short
from derive.errors import InputError
from derive.numerics.balls import Array, Ball, Rate, array, ball, magnitude, to_fraction
from derive.numerics.flow import rates
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.radau import Grid
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.flow.vector_field import VectorField


@dataclass
class Floor:
    """A rate that is below `share` of its peak is taken to be just that if `raised`, and else 0.

    A chance that only such a rate feeds would have to be followed through millions of e-foldings.
    The floor is harmless if both choices give the same result.
    """

    share: Fraction
    raised: bool
    is_met: bool = False


@dataclass(frozen=True)
class Plan:
    smooth: dict[Rate, Rate]
    stand_ins: frozenset[tuple[Rate, Rate]]  # each rate, and what it is on this step
    is_quiet: bool
    is_instant: bool  # too short for anything to happen, however rough it looks


class Schedule:
    def __init__(
        self, piece: BackwardEquations, tolerance: float, nodes: int, floor: Floor | None
    ) -> None:
        assert piece.end is not None
        self.piece, self.end, self.floor = piece, piece.end, floor
        self.tolerance, self.allowance = arb(tolerance - 5).exp(), nodes / 3
        # Steps close in on a kink to within the tolerance, and the rate must look smooth on them.
        self.kink_bits = -tolerance / math.log(2) * any(map(rates.may_kink, piece.varying))
        self._field = cache(self._exact_field)

    def plan(self, values: Sequence[GeneratingValue], start: arb, end: arb) -> Plan | None:
        """For the step between these distances from the piece's end; None if it is too long."""
        early, late = self._time(end), self._time(start)
        duration, smooth, stand_ins, is_quiet = end - start, {}, {}, False
        is_instant = bool(duration * ball(self.piece.max_rate) < self.tolerance)
        for rate in self.piece.varying:
            formula = stand_ins[rate] = rates.unfolded(rate, early, late)
            low, high = rates.enclosure(formula, early, late)
            is_harmless = (high - low) * duration <= self.tolerance * self._room(rate, values)
            if is_harmless or not rates.varies(formula):
                continue
            if self.floor and high < self.piece.peaks[rate] * ball(self.floor.share):
                level = to_fraction(self.piece.peaks[rate]) * self.floor.share
                stand_ins[rate], is_quiet = level * self.floor.raised, True
            elif rates.is_smooth(formula, early, late, self.allowance):
                smooth[rate] = formula
            elif not is_instant:
                return None
        return Plan(
            {} if is_instant else smooth, frozenset(stand_ins.items()), is_quiet, is_instant
        )

    def allowed(self, values: Sequence[GeneratingValue], start: arb, end: arb) -> arb:
        """`end`, or an earlier one that has a plan. Rates often change only near t = 0."""
        duration = end - start
        nearly = ((end - duration * arb((1, -bits))).mid() for bits in (64, 16, 4))
        halves = ((start + duration * arb((1, -bits))).mid() for bits in count(1))
        is_last = self._time(end) - ball(self.piece.begin) < duration * arb((1, -64))
        ends = chain([end], nearly if is_last else [], halves)
        return next(time for time in ends if self.plan(values, start, time))

    def fields(self, plan: Plan, grid: Grid, start: arb) -> tuple[VectorField, VectorField, float]:
        """The field on the step, the same in doubles, and the roughness of the smooth rates."""
        times, kind = array(map(self._time, grid.elapsed + start)), type(grid.speed[0])

        @cache
        def real(rate: Rate) -> Array | arb:
            if rates.varies(rate):
                return array(rates.value(rate, time).mid() for time in times)
            return ball(rate)

        def number(rate: Rate) -> Array | Ball:
            return array(map(kind, real(rate))) if rates.varies(rate) else kind(real(rate))

        def double(rate: Rate) -> Array | float:
            return real(rate).astype(float) if rates.varies(rate) else float(real(rate))

        def roughness(typed: Rate) -> float:
            rate = plan.smooth[typed]
            first = rates.value(rate, self._time(start)).mid()
            size, lowest = max(map(magnitude, real(rate))), real(rate).argmin()
            if typed in self.piece.labels and real(rate)[lowest] < -size * self.tolerance.sqrt():
                # The check beforehand may give up on a rate that oscillates for long.
                when = short(times[lowest], 6)
                raise InputError(f"{self.piece.labels[typed]} is negative at t = {when}")
            return grid.roughness(real(rate), first, size)

        if self.floor and plan.is_quiet:
            self.floor.is_met = True
        field = self._field(plan.stand_ins)
        worst = max(map(roughness, plan.smooth), default=-math.inf)
        return field.at(number), field.at(double), worst

    def _time(self, distance: arb) -> arb:
        return max((ball(self.end) - distance).mid(), ball(self.piece.begin))

    def _room(self, rate: Rate, values: Sequence[GeneratingValue]) -> arb:
        """The least size of a value that the rate moves, over that of what it is moved by."""
        room, largest = arb(1), max(magnitude(value.u) for value in values)
        for i, own in enumerate(self.piece.events):
            for brood in (brood for other, brood in own if other == rate):
                if values[i].follows_z:
                    room = min(room, magnitude(values[i].z))
                elif set(self.piece.children(brood)) - {i} and largest != 0:
                    room = min(room, (magnitude(values[i].u) / largest).mid())
        return room

    def _exact_field(self, stand_ins: frozenset[tuple[Rate, Rate]]) -> VectorField:
        return VectorField(self.piece.with_rates(dict(stand_ins)), lambda _: 0.0)
