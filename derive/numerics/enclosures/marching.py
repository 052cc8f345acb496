"""From balls at t = 0 to balls at later times: the flow proposes each step, and a tube proves it.

The proved defect sets the length of the next step. Continuous time begins with Taylor's series.
Generations are iterated in balls wherever a leap would be too short, or cannot be proved.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb, arb_mat, ctx

from derive.algebra.rounding import short
from derive.errors import NoResult
from derive.numerics.balls import ZERO, Rate, array, ball, bits_for, exact, to_fraction
from derive.numerics.enclosures import chebyshev
from derive.numerics.enclosures.ball_field import BallField, Balls, Support, Unproved, holding
from derive.numerics.enclosures.box_series import SeriesBox
from derive.numerics.enclosures.first_step import FirstStep
from derive.numerics.enclosures.tubes import StepCurve, Tube
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.jets import Jets
from derive.numerics.flow.states import FlowState
from derive.numerics.flow.step import Rejected
from derive.numerics.flow.stepper import Stepper
from derive.numerics.flow.stepping import MAX_PERIOD
from derive.numerics.flow.unknowns import GeneratingValue, decay_rate
from derive.runtime.precision import working_precision
from derive.runtime.progress import report

MAX_TUBES = 2000
MAX_ITERATED = 200_000  # generations
_MOST_REJECTIONS = 8  # in a row
_LONGEST = 4.0  # step, in the logarithm of time


@dataclass(frozen=True)
class Effort:
    """Each step may add an error of 10^-`digits`. The flow works with `spare` more."""

    digits: int
    spare: int


def carried(
    system: BackwardEquations, ring: SeriesBox, start: Balls, times: Sequence[Rate], effort: Effort
) -> list[Balls]:
    """At each of the `times`. Where rates switch, the latest stage is met first."""
    if len(system.stages) == 1:
        order = sorted(set(times))
        found = dict(zip(order, March(system, ring, start, order, effort).run(), strict=True))
        return [found[t] for t in times]
    results = []
    for t in times:
        now = start
        for begin, end, piece in _pieces(system, t):
            [now] = March(piece, ring, now, [exact(end - begin)], effort).run()
        results.append(now)
    return results


def _pieces(system: BackwardEquations, t: Rate) -> Iterator[tuple[Rate, Rate, BackwardEquations]]:
    for index, (begin, _) in reversed(list(enumerate(system.stages))):
        with working_precision(2000):
            duration = holding(exact(t - begin))
        if duration > 0:
            yield begin, t, system.stage(index)
            t = begin
        elif not duration <= 0:
            raise NoResult("a time cannot be told from one at which the rates switch")


def span_digits(system: BackwardEquations, t: Rate) -> int:
    """Of the time in units of the shortest time scale."""
    with working_precision(64):
        return math.ceil(float((ball(t) * ball(system.max_rate) + 1).log()) / math.log(10))


class March:
    """Through one stage, to `times` that are in order."""

    def __init__(
        self,
        system: BackwardEquations,
        ring: SeriesBox,
        start: Balls,
        times: Sequence[Rate],
        effort: Effort,
    ) -> None:
        self.system, self.ring, self.now = system, ring, start
        self.t, self.waiting, self.found = Fraction(0), list(times), list[Balls]()
        # A defect is multiplied by the span, and so is what an error does to second order, and
        # what one of u does to the coefficients.
        span = span_digits(system, times[-1] if times else self.t)
        self.digits = max(effort.digits, span + 6 + 2 * len(str(ring.stretch)))
        self.u_digits = self.digits + (span if ring.degree else 0)
        self.precision = self.u_digits + span + effort.spare
        self.bits = bits_for(self.precision + span)  # an exponential's argument is that large
        self.period = 1
        if system.generations:
            self.period = math.lcm(*(system.period(block) or 1 for block in system.blocks))
        self.length, self.tubes = 0.5, 0

    def run(self) -> list[Balls]:
        with working_precision(64 * math.ceil(self.bits / 64)):
            while self.waiting and self.waiting[0] == 0:
                self._deliver(self.now)
            if self.waiting:
                self._generations() if self.system.generations else self._continuous()
        return self.found

    def _deliver(self, balls: Balls) -> None:
        self.found.append(balls)
        del self.waiting[0]

    def _continuous(self) -> None:
        field = BallField(self.system, self.ring)
        support = field.support(self.now)
        first = FirstStep(field, self.now, support)
        most = 4 * (self.ring.degree + 1) * len(self.system) + 4 * self.precision
        if first.reaches(arb(10) ** -self.u_digits, most):
            while self.waiting and (holding(self.waiting[0]) < first.end or not support.unknowns):
                self._deliver(first.at(holding(self.waiting[0])))
            self.t, self.now = to_fraction(first.end), first.at(first.end)
        if self.waiting:
            self.length = 0.5 / (1 + self.ring.degree * (self.ring.theta < 0.1)) ** 1.5
            self._by_tubes(field, support, self.now)
        if self.waiting:
            raise Unproved(f"past t = {short(self.t, 4)}")

    def _generations(self) -> None:
        single, iterated = BallField(self.system, self.ring), 0
        field = BallField(self.system, self.ring, self.period)
        can_leap = self.period == 1 or (self.period <= MAX_PERIOD and not self.ring.degree)
        stride = self._stepper().nodes ** 2 * (self.period if can_leap else 1)
        while self.waiting:
            history = [self.now]
            for _ in range(max(stride, iterated // 2)):
                self.now, self.t = single.next_generation(self.now), self.t + 1
                history, iterated = [*history[-self.period :], self.now], iterated + 1
                if self.t == self.waiting[0]:
                    self._deliver(self.now)
                    if not self.waiting:
                        return
            if can_leap:
                self.length = 1.0
                self._by_tubes(field, field.support(self.now), history[0])
            if self.waiting and (iterated if can_leap else int(self.waiting[-1])) > MAX_ITERATED:
                raise NoResult(
                    f"no enclosure was proved past generation {short(self.t, 6)}: the limit is "
                    f"{MAX_ITERATED:,} generations where they must be taken one by one"
                )

    def _stepper(self) -> Stepper:
        values = [GeneratingValue(u.mid(), (1 - u.mid()).mid()) for u in self.now.u]
        return Stepper(self.system, values, self.precision, period=self.period)

    def _by_tubes(self, field: BallField, support: Support, earlier: Balls) -> None:
        """As far as it goes. `earlier` is a period ago, and tells what is decaying."""
        if not support.unknowns:
            while self.waiting and (self.waiting[0] - self.t) % self.period == 0:
                self._deliver(self.now)
            if self.waiting:
                self.t += (self.waiting[0] - self.t) // self.period * self.period
            return
        stepper, rejections = self._stepper(), 0
        state = self._state(stepper, support, earlier)
        digits = (self.digits if s else self.u_digits for _, s in support.unknowns)
        allowances = array(arb(10) ** -n for n in digits)
        while self.waiting and rejections < _MOST_REJECTIONS:
            if (end := self._next_end(stepper)) is None:
                return
            if (tubes := self.tubes + 1) > MAX_TUBES:
                raise NoResult(
                    f"no enclosure was proved past t = {short(self.t, 4)}, in the limit of "
                    f"{MAX_TUBES:,} steps; ask for an earlier time, or for fewer sizes"
                )
            self.tubes, duration = tubes, holding(exact(end - self.t))
            try:
                after = stepper.step(state, ball(end), checked=False)
            except Rejected:
                self.length, rejections = self.length * 0.3, rejections + 1
                continue
            tube = Tube(
                field, support, self.now, self._curve(support, state, after, duration), allowances
            )
            stretch = 0.93 * math.exp(min(-tube.excess / stepper.nodes, 1))
            if not (tube.is_proved and tube.excess < 0):
                self.length *= min(max(stretch, 0.4 if rejections < 2 else 0.1), 0.8)
                rejections += 1
                continue
            self.length = min(self.length * max(stretch, 1 if tube.excess < -2 else 0), _LONGEST)
            self._collect(tube, end)
            state = replace(after, jets=after.jets and replace(after.jets, guides={}))
            self.t, self.now, rejections = end, tube.at(duration), 0
            last = self.waiting[-1] if self.waiting else end
            report("Proof", *(float((ball(t) / stepper.offset).log1p()) for t in (end, last)))

    def _collect(self, tube: Tube, end: Rate) -> None:
        """The times within the step."""
        single = BallField(self.system, self.ring) if self.period > 1 else tube.field
        while self.waiting and holding(exact(end - self.waiting[0])) >= 0:
            tau = exact(self.waiting[0] - self.t)
            odd = int(tau % self.period) if self.system.generations else 0
            balls = tube.at(holding(tau - odd))
            for _ in range(odd):
                balls = single.next_generation(balls)
            self._deliver(balls)

    def _next_end(self, stepper: Stepper) -> Rate | None:
        """None if the step is too short for a leap. The last may overshoot, to be long enough."""
        origin = ball(self.t) + stepper.offset
        duration, left = origin * math.expm1(self.length), ball(exact(self.waiting[-1] - self.t))
        with working_precision(24):
            duration = min(duration.mid(), (max(left, origin / 1000) * 1.001).mid())
            self.length = float((duration / origin).log1p())
        if not self.system.generations:
            return self.t + to_fraction(duration)
        periods = math.ceil(to_fraction(duration) / self.period)
        return self.t + periods * self.period if periods >= 4 * stepper.nodes**2 else None

    def _state(self, stepper: Stepper, support: Support, earlier: Balls) -> FlowState:
        """The flow's, at the middles of the balls."""
        rates = {
            key: ((self.now[key].mid() / earlier[key].mid()).log() / self.period).mid()
            for key in support.unknowns
            if self.now[key].mid() > 0 and earlier[key].mid() > 0
        }
        values = [
            replace(value, rate=rates.get((i, 0), ZERO))
            for i, value in enumerate(stepper.start.values)
        ]
        state = replace(stepper.start, t=ball(self.t), values=values)
        if not self.ring.degree:
            return state
        shapes = [tuple(n + 1 for n in self.ring.orders)] * len(values)
        jets = Jets(self.system, shapes, [{} for _ in values], [{} for _ in values])
        for i, place in (key for key in support.unknowns if key[1]):
            jets.coefficients[i][self.ring.indices[place]] = self.now[i, place].mid()
            if rates.get((i, place), ZERO) < 0:
                jets.rates[i][self.ring.indices[place]] = rates[i, place]
        return replace(state, jets=jets)

    def _curve(
        self, support: Support, before: FlowState, after: FlowState, duration: arb
    ) -> StepCurve:
        """The polynomials through the values at the nodes."""
        assert after.path is not None and after.path.grid is not None
        grid, rates, columns = after.path.grid, [], []
        for i, place in support.unknowns:
            if place and before.jets and after.jets:
                index = self.ring.indices[place]
                first = before.jets.coefficients[i].get(index, ZERO)
                w, rate = after.jets.path.get((i, index), (array([ZERO] * len(grid)), ZERO))
            else:
                first, rate = before.values[i].u, decay_rate(before.values[i].rate, grid)
                w = array(after.path.u[i]) / (1 if rate == 0 else grid.decay(rate))
            rates.append(arb(rate).mid())
            columns.append([first, *w])
        values = arb_mat(columns).transpose().mid()
        coefficients = (chebyshev.from_nodes(len(grid), ctx.prec) * values).mid()
        return StepCurve(grid.origin.mid(), duration, array(rates), coefficients)
