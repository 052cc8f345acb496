"""The closed form of a process, against the numerical solution of its backward equations."""

import cmath
from collections.abc import Callable, Iterator, Mapping
from itertools import combinations, cycle

import sympy

from derive.algebra.direct.evaluator import Point
from derive.algebra.direct.functions import Number
from derive.algebra.symbols import t
from derive.process.model import Process
from derive.results.closed_forms.closed_form import Presentation
from derive.results.closed_forms.confirmation.integrator import Slope, Vector, advance, in_doubles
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

_LIFETIMES = (0, 0.3, 2.7, 23)  # in units of the shortest mean wait for an event
_UPPER = [cmath.rect(*polar) for polar in ((0.5, 2), (1, 0.4), (0.9, 2.3), (0.1, 1), (0.97, 0.1))]
_UPPER += [1j, cmath.rect(0.7, 1.2)]
_DIAMETER = (-0.83, 0.37, -1, 0.93, -0.21)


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
        return judged(inside, [*((s, trial(values)) for s, values in regimes.boundaries), *ends])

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
                if form.passes(f, [values], near(wanted, 0)) is False:
                    return False
        return True

    def _regimes(self, statement: Presentation) -> SignRegimes:
        growth = list(map(self._process.spectrum.growth, self._process.types))
        rates = [event.rate for event in self._process.events]
        gaps = [a - b for a, b in combinations(growth, 2)]
        thresholds = [*rates, *growth, *gaps, *thresholds_in(statement, self._parameters)]
        return sign_regimes(self._parameters, thresholds, self._allows)

    def _allows(self, values: Values) -> bool:
        rates = (event.rate.xreplace(values) for event in self._process.events)
        return all(rate.is_nonnegative for rate in rates)

    def _slope(self, rates: Vector) -> Slope:
        def slope(time: float, u: Vector) -> Vector:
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
            test = near(1 - u, 1e-8) if self._variables else near(u, 1e-30 if time else 1e-9)
            outcome = form.passes(f, [{**point, t: time}], test)
            yield outcome if time else at_the_start(outcome)
