"""The closed form of a typed equation, against its numerical flow."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import combinations, islice

import sympy

from derive.algebra.direct.evaluator import Point
from derive.algebra.direct.functions import Number
from derive.reading.ode import FirstOrderEquation
from derive.results.closed_forms.closed_form import Presentation
from derive.results.closed_forms.confirmation.integrator import Vector, advance, in_doubles
from derive.results.closed_forms.confirmation.sign_regimes import Values, sign_regimes, sums_in
from derive.results.closed_forms.confirmation.trials import (
    TOLERANCE,
    Amendments,
    Trial,
    at_the_start,
    judged,
    near,
    thresholds_in,
)
from derive.results.closed_forms.printed import PrintedForm, Undefined
from derive.riccati import Solution
from derive.second_order.arbitrary import instance
from derive.second_order.basis import Pair

_DISTANCES = (0.37, 1.6, 4.3, 11)  # from the initial point, where the interval has no end
_SHARES = (0.23, 0.71, 0.993)  # of the way to its end, where it has one
_CONSTANTS = (2.7, 0, 1, -1)


class EquationGuard:
    """For a typed equation. From each point to the next, the formula must move as solutions do.

    With y = p/q the equation is linear, so one integration serves every constant, and passes poles.
    """

    def __init__(
        self, equation: FirstOrderEquation, initial: Pair | None, given: Sequence[sympy.Expr] = ()
    ) -> None:
        self._initial, self._t, self._given = initial, equation.variable, given
        y, slope = equation.unknown, instance(equation.slope)
        slope = slope if slope.is_polynomial(y) else sympy.cancel(slope)
        self._terms = sympy.Tuple(*(slope.diff(y, k).subs(y, 0) / (k or 1) for k in range(3)))
        self._coefficients = in_doubles(self._terms)
        self._parameters = sympy.Tuple(self._terms, *(initial or ()), *given).free_symbols - {
            self._t
        }

    def check(self, statement: Presentation, solution: Solution) -> Amendments | None:
        form, free = PrintedForm(statement), solution.formula.free
        f, is_complex = form.function(statement.rows[0][1]), set[bool]()

        @cache
        def interval(*values: Pair) -> tuple[float, float] | None:
            return _interval(solution, dict(values))

        def watched(point: Point) -> Number:
            value = f(point)
            is_complex.add(abs(value.imag) > 1e-3 * abs(value) > 1e-9)
            return value

        def trial(values: Values, is_boundary: bool) -> Trial:
            ends = interval(*values.items())
            assert ends is not None
            return lambda: self._compared(form, watched, values, ends, free, is_boundary)

        pairs = [a - b for a, b in islice(combinations(sympy.ordered(self._parameters), 2), 3)]
        thresholds = [
            *self._given,
            *sums_in(self._terms, self._parameters),
            *thresholds_in(statement, self._parameters),
        ]
        regimes = sign_regimes(
            self._parameters,
            [*thresholds, *(pairs if free else ())],
            lambda values: (
                all(fact.xreplace(values).is_positive for fact in self._given)
                and interval(*values.items()) is not None
            ),
        )
        found = judged(
            (trial(values, False) for values in regimes.inside),
            ((threshold, trial(values, True)) for threshold, values in regimes.boundaries),
        )
        if found and free and (True in is_complex or solution.formula.expr.has(sympy.I)):
            note = "A real solution may need a complex constant."
            return Amendments(found.provisos, (*found.notes, note))
        return found

    def _compared(
        self,
        form: PrintedForm,
        f: Callable[[Point], Number],
        values: Values,
        ends: tuple[float, float],
        free: sympy.Symbol | None,
        is_boundary: bool,
    ) -> Iterator[bool | None]:
        low, high = ends
        if self._initial:
            exact, value = (part.xreplace(values) for part in self._initial)
        else:
            anchor = min(max(0.0, low), high)
            room = (high - anchor) or (low - anchor)
            exact = sympy.Rational(anchor + math.copysign(min(0.61, 0.41 * abs(room)), room))
        start = float(exact)
        if form.excludes({**values, self._t: start}):
            return
        members = [{**values, free: c} for c in _CONSTANTS] if free else [dict(values)]
        if self._initial:
            test = near(complex(value), 1e-12)
            yield at_the_start(form.passes(f, [{**values, self._t: exact}], test))
        elif is_boundary:
            two = [{**member, self._t: exact} for member in members[:2]]
            yield form.passes(f, two, lambda one, other: abs(one - other) > 1e-11 * abs(one))
        for before, after, matrix in self._stretches(values, start, ends):
            times = [exact + sympy.Rational(time - start) for time in (before, after)]
            for member in members:
                points = [{**member, self._t: time} for time in times]
                # Further out, a divisor may cancel to 0 at any precision that we can afford.
                with suppress(*(() if before == start else (Undefined,))):
                    yield form.passes(f, points, _carried_by(matrix))

    def _stretches(
        self, values: Values, start: float, ends: tuple[float, float]
    ) -> Iterator[tuple[float, float, Vector]]:
        """Stretches of the interval, each with the matrix that carries (p, q) along it."""
        fixed = {x: float(value) for x, value in values.items()}
        coefficients = cache(lambda time: self._coefficients({**fixed, self._t: time}))

        def slope(time: float, m: Vector) -> Vector:
            a, b, c = coefficients(time)
            p, q = m[:2], m[2:]
            rising = [b / 2 * u + a * v for u, v in zip(p, q, strict=True)]
            return [*rising, *(-c * u - b / 2 * v for u, v in zip(p, q, strict=True))]

        for end in ends:
            room, time = abs(end - start), start
            close = [d for d in _DISTANCES if d < room * _SHARES[0]]
            far = [share * room for share in _SHARES] if 0 < room < 10 * _DISTANCES[-1] else []
            for distance in close + far:
                goal = start + math.copysign(distance, end - start)
                reached, matrix = advance(slope, time, [1, 0, 0, 1], goal)
                if reached != time:
                    yield time, reached, matrix
                if reached != goal and distance > _DISTANCES[0]:
                    break
                time = reached


def _carried_by(matrix: Vector) -> Callable[[Number, Number], bool]:
    def test(before: Number, after: Number) -> bool:
        terms = [matrix[0] * before, matrix[1], -after * matrix[2] * before, -after * matrix[3]]
        return bool(abs(sum(terms)) <= TOLERANCE * sum(map(abs, terms)) + 1e-25)

    return test


def _interval(solution: Solution, values: Values) -> tuple[float, float] | None:
    """The one that is stated, at these values of the parameters."""
    sample = solution.region.sample(values)
    if sample is None or solution.interval is None:
        return sample.ends if sample else None
    low, high = (end.xreplace(values) for end in solution.interval)
    return (float(low), float(high)) if (high - low).is_extended_positive else None
