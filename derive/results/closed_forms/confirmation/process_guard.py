"""The closed form of a process, against the numerical solution of its backward equations."""

import cmath
import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import combinations, cycle

import sympy
from sympy import S

from derive.algebra.direct.evaluator import Point
from derive.algebra.direct.functions import Number
from derive.algebra.symbols import t
from derive.process.dynamics import Dynamics
from derive.process.events import formulas
from derive.results.closed_forms.closed_form import Presentation
from derive.results.closed_forms.confirmation.backward_flow import BackwardFlow, whole
from derive.results.closed_forms.confirmation.integrator import Vector, in_doubles
from derive.results.closed_forms.confirmation.sign_regimes import (
    SignRegimes,
    Values,
    sign_regimes,
)
from derive.results.closed_forms.confirmation.trials import (
    Amendments,
    Trial,
    at_the_start,
    judged,
    near,
    thresholds_in,
)
from derive.results.closed_forms.printed import PrintedForm
from derive.runtime.precision import private_context
from derive.second_order.basis import Pair

_LIFETIMES = (0, 0.3, 2.7, 23)  # in units of the shortest mean wait for an event
_GENERATIONS = (1, 2, 3, 7, 23)
_UPPER = [cmath.rect(*polar) for polar in ((0.5, 2), (1, 0.4), (0.9, 2.3), (0.1, 1), (0.97, 0.1))]
_UPPER += [1j, cmath.rect(0.7, 1.2)]
_DIAMETER = (-0.83, 0.37, -1, 0.93, -0.21)


class ProcessGuard:
    """For u = 1 - Z of some `cells`, where each type starts from its `initial` value of u.

    The cells live at the time `since`, and the count is taken between the ends of `period`, which
    may both be infinite. By default they are the first cells, and it is taken at any time.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        initial: Mapping[str, sympy.Expr],
        period: Pair = (S.Zero, sympy.oo),
        cells: Mapping[str, int] | None = None,
        since: sympy.Expr = S.Zero,
    ) -> None:
        self._dynamics, self._parameters = dynamics, set(dynamics.process.parameters)
        self._flow, self._period, self._since = BackwardFlow(dynamics), period, since
        self._initial = in_doubles(initial[name] for name in dynamics.types)
        self._variables = list(sympy.ordered(sympy.Tuple(*initial.values()).free_symbols))
        self._cells = {
            dynamics.types.index(n): k for n, k in (cells or dynamics.population).items()
        }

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
            return lambda: self._compared(form, f, {**point, **values}, small is None)

        parts *= 3 if len(regimes.inside) == 1 and len(parts) > 1 and not form.is_costly else 1
        inside = [trial(values, part) for values in regimes.inside for part in parts]
        ends = [
            (x - end, trial({**values, x: end}))
            for x in self._variables
            for end in (0, 1)
            for values in regimes.inside[:2]
            if x != small
        ]
        return judged(inside, [*((s, trial(values)) for s, values in regimes.boundaries), *ends])

    def check_arrival(self, statement: Presentation, chance: sympy.Expr, mean: sympy.Expr) -> bool:
        """Where g' = f(g), the chance is the first zero of f, and dt = dg/f(g) gives the mean."""
        form = PrintedForm(statement)
        functions, mp = (form.function(chance), form.function(mean)), private_context(25)
        for values in self._regimes(statement).inside:
            slope, (_, *later) = self._flow.slope(values), self._initial(values)
            a, up, down = (slope(0, [mp.mpf(g), *later])[0].real for g in (0, 1, -1))
            b, c = (up - down) / 2, (up + down) / 2 - a
            root = mp.sqrt(b * b - 4 * a * c)
            p = 2 * a / (root - b) if b <= 0 else -(root + b) / (2 * c)
            k = -c * p * p / a  # f(g) = a (1 - g/p) (1 + k g/p)
            time = p / a * (mp.log1p(k) / k if k else 1)
            for f, wanted in zip(functions, (p, time), strict=True):
                if form.passes(f, [values], near(wanted, 0)) is False:
                    return False
        return True

    @cached_property
    def _bounds(self) -> list[sympy.Expr]:
        """What must not be negative."""
        events = self._dynamics.process.events
        chances = (1 - b.parameters[1] for e in events for b in e.broods if b.law == "Binomial")
        values = [*(x for event in events for x in formulas(event)), *chances]
        lengths = [event.window[1] - event.window[0] for event in events]
        every = [*self._dynamics.spectrum.given, *values, *lengths]
        return [x for x in dict.fromkeys(every) if not x.has(t, sympy.oo)]

    def _regimes(self, statement: Presentation) -> SignRegimes:
        types, periods = self._dynamics.types, self._dynamics.periods()
        growth = [spectrum.growth(name) for *_, spectrum in periods for name in types]
        growth = [rate for rate in growth if not rate.has(t)]
        gaps = [a - b for a, b in combinations(growth, 2)]
        thresholds = [*self._bounds, *growth, *gaps, *thresholds_in(statement, self._parameters)]
        whole_numbers = {
            x
            for event in self._dynamics.process.events
            for brood in event.broods
            if brood.law == "Binomial"
            for x in brood.parameters[0].free_symbols
        }
        if self._dynamics.generations:
            whole_numbers |= sympy.Tuple(*self._dynamics.switches).free_symbols
        return sign_regimes(self._parameters, thresholds, self._allows, whole_numbers)

    def _allows(self, values: Values) -> bool:
        return all(bound.xreplace(values).is_nonnegative for bound in self._bounds)

    def _compared(
        self, form: PrintedForm, f: Callable[[Point], Number], point: Point, at_once: bool
    ) -> Iterator[bool | None]:
        values = {x: point[x] for x in self._parameters}
        low, high = (float(end.xreplace(values)) for end in self._period)
        if form.excludes({**point, t: 1 if low == math.inf else low + 1}):
            return
        for time, state in self._states(values, self._initial(point), low, high, form.is_costly):
            u, is_start = whole(state, self._cells), time == low < math.inf
            if is_start and not at_once:  # a mass may read 0/0 while nothing is random yet
                continue
            test = near(1 - u, 1e-8) if self._variables else near(u, 1e-9 if is_start else 1e-30)
            exact = self._period[0].xreplace(values) if is_start else time
            outcome = form.passes(f, [{**point, t: exact}], test)
            yield at_the_start(outcome) if is_start else outcome

    def _states(
        self, values: Point, state: Vector, low: float, high: float, is_costly: bool
    ) -> Iterator[tuple[float, Vector]]:
        """Times of the count, each with the state that it gives."""
        flow = self._flow
        if low == math.inf:
            if (late := flow.late(values, state)) is not None:
                yield low, late
            return
        if self._dynamics.generations:
            ages = [float(age) for age in _GENERATIONS if low + age <= high]
        else:
            try:
                life = min(flow.lifetime(values, low), (high - low) / 3)
            except ArithmeticError:
                life = 0.1
            life = min(life, 1) if flow.is_smooth else life
            ages = [
                life * k for k in _LIFETIMES[: -1 if is_costly else None] if low + life * k <= high
            ]
        if "varying" not in self._dynamics.features:
            yield from flow.ages(values, state, ages)
            return
        since = float(self._since.xreplace(values))
        for age in ages:
            for shorter in (age, age / 10, age / 1000):
                if (found := flow.back(values, state, low + shorter, since)) is not None:
                    yield low + shorter, found
                    break
            if found is None or shorter != age:
                return
