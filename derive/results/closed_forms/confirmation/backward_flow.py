"""The backward equations of a process in complex doubles, straight from its events."""

import cmath
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise

import sympy

from derive.algebra.direct.evaluator import Point
from derive.algebra.symbols import t
from derive.process.dynamics import Dynamics
from derive.process.events import Event
from derive.results.closed_forms.confirmation.integrator import Slope, Vector, advance, in_doubles
from derive.second_order.arbitrary import instance

_TINY = 1e-5  # below it two terms of a series are better than a difference
_LOOKS = 12  # at the rates on the way, which must not be negative
_LATE_ROUNDS = 12
_ROUNDS = 4  # of the integrator, across one period
_SETTLED = 1e-9


def some_of(u: complex, count: complex) -> complex:
    """1 - (1 - u)^count, without cancellation."""
    if count == 1 or u == 1:
        return u
    logarithm = -u * (1 + u / 2) if abs(u) < _TINY else cmath.log(1 - u)
    return _one_minus_exp(count * logarithm)


def _one_minus_exp(z: complex) -> complex:
    return -z * (1 + z / 2) if abs(z) < _TINY else 1 - cmath.exp(z)


class BackwardFlow:
    """For u = 1 - Z of every type, at given values of the parameters."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._generations, self._place = dynamics.generations, dynamics.types.index
        self._events: Sequence[Event] = dynamics.process.events
        rates = [instance(event.rate) for event in self._events]
        self._rates, self.is_smooth = in_doubles(rates), any(rate.has(t) for rate in rates)
        self._laws = [
            [(self._place(b.type), in_doubles([b.mean, b.dispersion])) for b in event.broods]
            for event in self._events
        ]
        self._windows = [
            in_doubles(end for end in event.window if end != sympy.oo) for event in self._events
        ]

    def lifetime(self, point: Point, time: float) -> float:
        """The shortest mean wait for an event."""
        rates = self._rates({**point, t: time + 0.5})
        return 1 / (max(map(abs, rates), default=1) or 1)

    def slope(self, point: Point, during: float = 0) -> Slope:
        """By the time at which the cell lives, for the events whose windows hold `during`."""
        acting = []
        for k, event in enumerate(self._events):
            since, *until = (end.real for end in self._windows[k](point))
            if since <= during and all(during < end for end in until):
                laws = [(child, law(point)) for child, law in self._laws[k]]
                acting.append(
                    (k, self._place(event.parent), [*map(self._place, event.offspring)], laws)
                )
        fixed = {x: complex(value).real for x, value in point.items()}
        rates_at: Callable[[float], Vector] = cache(lambda time: self._rates({**fixed, t: time}))

        def slope(time: float, u: Vector) -> Vector:
            rates = rates_at(time if self.is_smooth else 0.0)
            change: list[complex] = [0] * len(u)
            for k, parent, children, laws in acting:
                some: complex = 0  # 1 - the product of the 1 - u, without cancellation
                for child in children:
                    some += u[child] - some * u[child]
                for kind, (m, c) in laws:
                    brood = some_of(-c * m * u[kind], -1 / c) if c else _one_minus_exp(-m * u[kind])
                    some += brood - some * brood
                change[parent] += rates[k] * (some - u[parent])
            return change

        return slope

    def ages(
        self, point: Point, state: Vector, ages: Iterable[float]
    ) -> Iterator[tuple[float, Vector]]:
        """With constant rates: the state at each age, or as near to it as the integrator came."""
        slope, age = self.slope(point), 0.0
        for goal in ages:
            if self._generations:
                age, state = goal, _stepped(slope, state, round(goal - age))
            else:
                age, state = advance(slope, age, state, goal)
            yield age, state

    def late(self, point: Point, state: Vector) -> Vector | None:
        """The state at an infinite age, if it settles."""
        life = 1.0 if self._generations else self.lifetime(point, 0)
        before, reached = state, 0.0
        goals = (life * 20 * 2**k // 1 + 1 for k in range(_LATE_ROUNDS))
        for age, now in self.ages(point, state, goals):
            is_still = max(abs(a - b) for a, b in zip(now, before, strict=True)) < _SETTLED
            if is_still and age > 1.1 * reached:
                return now
            before, reached = now, age
        return None

    def back(self, point: Point, state: Vector, end: float, start: float) -> Vector | None:
        """The state for a cell that lives at `start`, when the count is taken at `end`.

        None where a rate is not one on the way, or where the integrator stops short.
        """
        ends = {time.real for window in self._windows for time in window(point)}
        times = [end, *sorted((time for time in ends if start < time < end), reverse=True), start]
        for later, earlier in pairwise(times):
            slope = self.slope(point, (later + earlier) / 2)
            if self._generations:
                state = _stepped(slope, state, round(later - earlier))
                continue
            if not self._is_sound(point, earlier, later):
                return None
            if (found := _run_back(slope, state, later, earlier)) is None:
                return None
            state = found
        return state

    def _is_sound(self, point: Point, earlier: float, later: float) -> bool:
        middle = (earlier + later) / 2
        acting = [w(point) for w in self._windows]
        for k in range(_LOOKS + 1 if self.is_smooth else 0):
            try:
                rates = self._rates({**point, t: earlier + (later - earlier) * k / _LOOKS})
            except ArithmeticError:
                return False
            for rate, (since, *until) in zip(rates, acting, strict=True):
                is_on = since.real <= middle and all(middle < end.real for end in until)
                if is_on and (rate.imag or rate.real < 0):
                    return False
        return True


def whole(state: Vector, cells: Mapping[int, int]) -> complex:
    """One minus the generating function of so many cells at each place."""
    some: complex = 0
    for place, count in cells.items():
        own = some_of(state[place], count)
        some += own - some * own
    return some


def _stepped(change: Slope, state: Vector, steps: int) -> Vector:
    for _ in range(steps):
        state = [u + gain for u, gain in zip(state, change(0, state), strict=True)]
    return state


def _run_back(slope: Slope, state: Vector, later: float, earlier: float) -> Vector | None:
    """In minus the time, which runs forward."""
    reached = -later
    for _ in range(_ROUNDS):
        reached, state = advance(lambda s, u: slope(-s, u), reached, state, -earlier)
        if reached == -earlier:
            return state
    return None
