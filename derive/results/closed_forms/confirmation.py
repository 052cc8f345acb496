"""A second route to every closed form: the printed formula against a numerical solution.

The prover works with real parameters near one point, and the formula is rewritten after it. So the
page itself is evaluated, in each sign regime of the parameters and on the boundaries between them,
from the initial point to the ends, and for a generating function all over the unit disc. A
failure on a boundary excludes that boundary. Any other failure rejects the formula.
"""

import cmath
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, cycle, islice
from typing import TypeVar

import sympy

from derive.algebra.direct.evaluator import Point
from derive.algebra.direct.functions import Number
from derive.algebra.symbols import t
from derive.process.model import Process
from derive.reading.ode import FirstOrderEquation
from derive.results.closed_forms.closed_form import Presentation, spelt_out
from derive.results.closed_forms.integrator import Slope, State, advance, in_doubles
from derive.results.closed_forms.printed import PrintedForm, Undefined
from derive.results.closed_forms.sign_regimes import Regimes, Values, sums_in
from derive.riccati import Solution
from derive.runtime.precision import private_context
from derive.second_order.basis import Pair, Proviso

TOLERANCE = 1e-6
_LIFETIMES = (0, 0.3, 2.7, 23)  # in units of the shortest mean wait for an event
_DISTANCES = (0.37, 1.6, 4.3, 11)  # from the initial point, where the interval has no end
_SHARES = (0.23, 0.71, 0.993)  # of the way to its end, where it has one
_CONSTANTS = (2.7, 0, 1, -1)
_UPPER = [cmath.rect(*polar) for polar in ((0.5, 2), (1, 0.4), (0.9, 2.3), (0.1, 1), (0.97, 0.1))]
_UPPER += [1j, cmath.rect(0.7, 1.2)]
_DIAMETER = (-0.83, 0.37, -1, 0.93, -0.21)
_UNCONFIRMED = "It could not be compared with a numerical solution, so the proof stands alone."

Amended = TypeVar("Amended", Solution, Presentation)


@dataclass(frozen=True)
class Amendments:
    """What must be added to a statement that has passed."""

    provisos: tuple[Proviso, ...]
    notes: tuple[str, ...]

    def applied_to(self, passed: Amended) -> Amended:
        provisos, notes = passed.provisos + self.provisos, passed.notes + self.notes
        return replace(passed, provisos=provisos, notes=tuple(dict.fromkeys(notes)))


Trial = Callable[[], Iterator[bool | None]]


def _judged(
    inside: Iterable[Trial], boundaries: Iterable[tuple[sympy.Expr, Trial]]
) -> Amendments | None:
    """A trial yields the outcome of each comparison along one solution. None is no evidence."""
    outcomes = set()
    for trial in inside:
        outcomes.add(outcome := _outcome(trial))
        if outcome is False:
            return None
    failed = dict.fromkeys(switch for switch, trial in boundaries if _outcome(trial) is False)
    provisos = tuple(Proviso(switch, "0") for switch in failed)
    return Amendments(provisos, () if True in outcomes else (_UNCONFIRMED,))


def _outcome(trial: Trial) -> bool | None:
    found = None
    try:
        for outcome in trial():
            if outcome is False:
                return False
            found = found or outcome
    except Undefined:
        return False
    return found


def _switches(statement: Presentation, parameters: set[sympy.Symbol]) -> list[sympy.Expr]:
    formulas = (spelt_out(value, statement.parts) for _, value in statement.rows)
    return sums_in(sympy.Tuple(*formulas), parameters)


class ProcessGuard:
    """For u = 1 - Z of the first type, where each type starts from its `initial` value of u."""

    def __init__(self, process: Process, initial: Mapping[str, sympy.Expr]) -> None:
        self._process, self._parameters = process, set(process.parameters)
        self._rates = in_doubles(event.rate for event in process.events)
        self._initial = in_doubles(initial[name] for name in process.types)
        self._variables = list(sympy.ordered(sympy.Tuple(*initial.values()).free_symbols))
        place = process.types.index
        self._events = [(place(e.parent), list(map(place, e.offspring))) for e in process.events]

    def check(
        self, statement: Presentation, formula: sympy.Expr, small: sympy.Symbol | None = None
    ) -> Amendments | None:
        """`formula` is Z if there are variables, and else u. The variable `small` stays near 0."""
        form, regimes = PrintedForm(statement), self._regimes(statement)
        f = form.function(formula)
        # A cut on the real axis spoils one half of the disc, so each regime gets both.
        above, diameter = cycle(_UPPER), cycle(_DIAMETER)
        below = (z.conjugate() for z in above)
        parts = [below, above, diameter] if self._variables and not small else [below]

        def trial(values: Point, part: Iterator[complex] = below) -> Trial:
            point = {x: next(part) * (0.15 if x == small else 1) for x in self._variables}
            return lambda: self._compared(form, f, {**point, **values})

        parts *= 3 if len(regimes.inside) == 1 and len(parts) > 1 else 1
        inside = [trial(values, part) for values in regimes.inside for part in parts]
        ends = [
            (x - end, trial({**values, x: end}))
            for x in self._variables
            for end in (0, 1)
            for values in regimes.inside[:2]
            if x != small
        ]
        return _judged(inside, [*((s, trial(values)) for s, values in regimes.boundaries), *ends])

    def check_arrival(self, statement: Presentation, chance: sympy.Expr, mean: sympy.Expr) -> bool:
        """Where g' = f(g), the chance is the first zero of f, and dt = dg/f(g) gives the mean."""
        form = PrintedForm(statement)
        functions, mp = (form.function(chance), form.function(mean)), private_context(25)
        for values in self._regimes(statement).inside:
            slope, (_, *later) = self._slope(self._rates(values)), self._initial(values)
            a, up, down = (slope(0, [mp.mpf(g), *later])[0].real for g in (0, 1, -1))
            b, c = (up - down) / 2, (up + down) / 2 - a
            root = mp.sqrt(b * b - 4 * a * c)
            p = 2 * a / (root - b) if b <= 0 else -(root + b) / (2 * c)
            k = -c * p * p / a  # f(g) = a (1 - g/p) (1 + k g/p)
            time = p / a * (mp.log1p(k) / k if k else 1)
            for f, wanted in zip(functions, (p, time), strict=True):
                if form.passes(f, [values], _near(wanted, 0)) is False:
                    return False
        return True

    def _regimes(self, statement: Presentation) -> Regimes:
        growth = list(self._process.mean_matrix.diagonal())
        rates = [event.rate for event in self._process.events]
        races = [a - b for a, b in combinations(growth, 2)]
        switches = [*rates, *growth, *races, *_switches(statement, self._parameters)]
        return Regimes(self._parameters, switches, self._allows)

    def _allows(self, values: Values) -> bool:
        rates = (event.rate.xreplace(values) for event in self._process.events)
        return all(rate.is_nonnegative for rate in rates)

    def _slope(self, rates: State) -> Slope:
        def slope(time: float, u: State) -> State:
            change: list[complex] = [0] * len(u)
            for (parent, children), rate in zip(self._events, rates, strict=True):
                some: complex = 0  # 1 - the product of the 1 - u, without cancellation
                for child in children:
                    some += u[child] - some * u[child]
                change[parent] += rate * (some - u[parent])
            return change

        return slope

    def _compared(
        self, form: PrintedForm, f: Callable[[Point], Number], point: Point
    ) -> Iterator[bool | None]:
        if form.excludes({**point, t: 1}):
            return
        rates = self._rates(point)
        slope, time, state = self._slope(rates), 0.0, self._initial(point)
        life = 1 / (max(map(abs, rates), default=1) or 1)
        for lifetimes in _LIFETIMES:
            time, state = advance(slope, time, state, lifetimes * life)
            u = state[0]
            test = _near(1 - u, 1e-8) if self._variables else _near(u, 1e-30 if time else 1e-9)
            outcome = form.passes(f, [{**point, t: time}], test)
            yield outcome if time else _at_the_start(outcome)


def _at_the_start(outcome: bool | None) -> bool | None:
    """A right initial value alone confirms nothing."""
    return None if outcome else outcome


def _near(expected: complex, floor: float) -> Callable[[Number], bool]:
    return lambda found: bool(abs(found - expected) <= TOLERANCE * abs(expected) + floor)


class EquationGuard:
    """For a typed equation. From each point to the next, the formula must move as solutions do.

    With y = p/q the equation is linear, so one integration serves every constant, and passes poles.
    """

    def __init__(self, equation: FirstOrderEquation, initial: Pair | None) -> None:
        self._initial, self._t = initial, equation.variable
        y, slope = equation.unknown, equation.slope
        slope = slope if slope.is_polynomial(y) else sympy.cancel(slope)
        self._terms = sympy.Tuple(*(slope.diff(y, k).subs(y, 0) / (k or 1) for k in range(3)))
        self._coefficients = in_doubles(self._terms)
        self._parameters = sympy.Tuple(self._terms, *(initial or ())).free_symbols - {self._t}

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
        switches = [
            *sums_in(self._terms, self._parameters),
            *_switches(statement, self._parameters),
        ]
        regimes = Regimes(
            self._parameters,
            [*switches, *(pairs if free else ())],
            lambda values: interval(*values.items()) is not None,
        )
        found = _judged(
            (trial(values, False) for values in regimes.inside),
            ((switch, trial(values, True)) for switch, values in regimes.boundaries),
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
            test = _near(complex(value), 1e-12)
            yield _at_the_start(form.passes(f, [{**values, self._t: exact}], test))
        elif is_boundary:
            two = [{**member, self._t: exact} for member in members[:2]]
            yield form.passes(f, two, lambda one, other: abs(one - other) > 1e-11 * abs(one))
        for before, after, matrix in self._legs(values, start, ends):
            times = [exact + sympy.Rational(time - start) for time in (before, after)]
            for member in members:
                points = [{**member, self._t: time} for time in times]
                # Further out, a divisor may cancel to 0 at any precision that we can afford.
                with suppress(*(() if before == start else (Undefined,))):
                    yield form.passes(f, points, _carried_by(matrix))

    def _legs(
        self, values: Values, start: float, ends: tuple[float, float]
    ) -> Iterator[tuple[float, float, State]]:
        """Stretches of the interval, each with the matrix that carries (p, q) along it."""
        fixed = {x: float(value) for x, value in values.items()}
        coefficients = cache(lambda time: self._coefficients({**fixed, self._t: time}))

        def slope(time: float, m: State) -> State:
            a, b, c = coefficients(time)
            p, q = m[:2], m[2:]
            rising = [b / 2 * u + a * v for u, v in zip(p, q, strict=True)]
            return [*rising, *(-c * u - b / 2 * v for u, v in zip(p, q, strict=True))]

        for end in ends:
            room, time = abs(end - start), start
            near = [d for d in _DISTANCES if d < room * _SHARES[0]]
            far = [share * room for share in _SHARES] if 0 < room < 10 * _DISTANCES[-1] else []
            for distance in near + far:
                goal = start + math.copysign(distance, end - start)
                reached, matrix = advance(slope, time, [1, 0, 0, 1], goal)
                if reached != time:
                    yield time, reached, matrix
                if reached != goal and distance > _DISTANCES[0]:
                    break
                time = reached


def _carried_by(matrix: State) -> Callable[[Number, Number], bool]:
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
