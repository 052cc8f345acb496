"""The interval around the initial point on which the coefficients are real and analytic.

A solution must hold on all of it. Where there are parameters, the interval is found, and formulas
are checked on it, for several values of them. That is evidence and no proof: a regime of the
parameters that no sample meets is left to the caller's guard.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import sympy
from flint import acb
from sympy import Rational, S

from derive.algebra.printing import plain
from derive.algebra.prover import NotEvaluable, enclose, normal_form
from derive.algebra.prover.ball_values import BallEvaluator
from derive.algebra.prover.ranges import Substitution, sample_points
from derive.errors import InputError, NoResult
from derive.runtime.precision import working_precision
from derive.runtime.time_limits import at_most
from derive.second_order.arbitrary import instance
from derive.second_order.singularities import Singularity, reach, singularities

SAMPLES = 6
ROOT_SECONDS = 2
_NUDGE = Rational(1, 2**60)
_RELATIVE_NUDGE = 1e-13
_USUAL_POINTS = (0, 1, Rational(1, 2), 2, 10, 100, -1, -10)


@dataclass(frozen=True)
class Specimen:
    """Values of the parameters, and the interval that they give."""

    values: Substitution
    inside: sympy.Expr  # a point of the interval, just beside the initial one
    ends: tuple[float, float]


class Region:
    """`origin` is the initial point; if there is none, one is chosen.

    Parameters in `fractions` lie between 0 and 1, and what is `given` is positive. With `toward`,
    only the way from the origin to there matters. New symbols keep clear of those `taken`.
    """

    def __init__(
        self,
        coefficients: sympy.Tuple,
        t: sympy.Symbol,
        origin: sympy.Expr | None,
        parameters: set[sympy.Symbol],
        taken: set[sympy.Symbol],
        fractions: frozenset[sympy.Symbol] = frozenset(),
        toward: sympy.Expr | None = None,
        given: Collection[sympy.Expr] = (),
    ) -> None:
        self.coefficients, self.t, self.toward = instance(coefficients), t, toward
        self.is_given, self.fractions = origin is not None, fractions
        self.taken, self.singularities = taken, singularities(coefficients, t)
        self._reaches: dict[tuple[Singularity, int, int], float] = {}
        watched = sympy.Tuple(self.coefficients, self.coefficients.xreplace({t: origin or S.Zero}))
        trials = [
            {x: v / (1 + v) if x in fractions else v for x, v in values.items()}
            for values in sample_points(parameters, 12, watched)
        ]
        facts = [fact for fact in given if fact.free_symbols <= parameters]
        trials = [v for v in trials if all(f.xreplace(v).is_positive for f in facts)] or trials
        if self.runs_back:  # a rate may blow up early
            trials += [{x: v / 1000**k for x, v in each.items()} for k in (1, 2) for each in trials]
        for point in map(S, _USUAL_POINTS) if origin is None else [origin]:
            self.origin = point
            self.samples = list(islice(self._samples(trials, origin is None), SAMPLES))
            if self.samples:
                return self._check_resolution()
        if origin is None:
            raise NoResult(
                "no point was found at which the coefficients are real; give an initial value"
            )
        raise InputError(self._why_not_real(trials[0]))

    @property
    def runs_back(self) -> bool:
        return self.toward not in (None, sympy.oo)

    def _samples(self, trials: list[Substitution], may_be_singular: bool) -> Iterator[Specimen]:
        for values in trials:
            origin = self.origin.xreplace(values)
            if not (may_be_singular or self._is_real_at(values, origin)):
                continue
            ways = (-1,) if self.runs_back else (1, -1)
            sides = (s for s in ways if self._is_real_at(values, origin + s * _NUDGE))
            if not (side := next(sides, 0)) or (may_be_singular and side < 0):
                continue
            start = float(origin) + side * max(float(_NUDGE), abs(float(origin)) * _RELATIVE_NUDGE)
            low, high = (
                nearest(
                    (reach(s, self.t, values, start, way) for s in self.singularities), default=far
                )
                for way, nearest, far in ((-1, max, -math.inf), (1, min, math.inf))
            )
            if self.toward is not None and self.runs_back:
                goal = float(self.toward.xreplace(values))
                if goal >= start or (low > goal and not _is_near(low, goal, start)):
                    continue
                low, high = goal, float(origin)
            elif self.toward is not None:
                low = float(origin)
            room = min(1.0, abs((high if side > 0 else low) - start))
            yield Specimen(values, origin + side * Rational(room / 1024), (low, high))

    def sample(self, values: Substitution) -> Specimen | None:
        """For other values of the parameters. None if they leave no interval here."""
        return next(self._samples([values], not self.is_given), None)

    def _check_resolution(self) -> None:
        """The walks begin a tiny step from the origin, and that must not pass a singular point."""
        if self.is_given and self.origin.is_number and self.toward is None:
            step = 2 * max(_NUDGE, abs(self.origin) * _RELATIVE_NUDGE)
            zeros = self._singular_points or []
            gaps = (abs(zero - self.origin) for zero in zeros if zero.is_number)
            if any(gap.is_positive and (step - gap).is_positive for gap in gaps):
                raise NoResult("a singular point lies too close to the initial one; rescale time")

    def _is_real_at(self, values: Substitution, point: sympy.Expr) -> bool:
        return all(_is_real(c, {**values, self.t: point}) for c in self.coefficients)

    def _why_not_real(self, values: Substitution) -> str:
        point = {**values, self.t: self.origin.xreplace(values)}
        coefficient = next((c for c in self.coefficients if not _is_real(c, point)), None)
        place = f"{self.t} = {plain(self.origin)}"
        if coefficient is None:
            return f"the coefficients are not real on either side of the initial point {place}"
        fault = "is not real" if enclose(coefficient, point).is_finite() else "is singular"
        return f"the coefficient {plain(coefficient)} {fault} at the initial point {place}"

    def values(self, expr: sympy.Expr) -> list[acb]:
        """Balls around its values beside the initial point, one for each sample."""
        with working_precision(200):
            points = ({**sample.values, self.t: sample.inside} for sample in self.samples)
            return [BallEvaluator(point, hurried=True)(expr) for point in points]

    def varies(self, expr: sympy.Expr) -> bool:
        """Whether two values show that it depends on t."""
        sample = self.samples[0]
        further = 2 * sample.inside - self.origin.xreplace(sample.values)
        try:
            first, second = (
                enclose(expr, {**sample.values, self.t: t}) for t in (sample.inside, further)
            )
        except NotEvaluable:
            return False
        return not first.overlaps(second)

    def sign(self, expr: sympy.Expr) -> int | None:
        """The sign that it has beside the initial point for every sample. None is unknown."""
        try:
            values = self.values(expr)
        except NotEvaluable:
            return None
        signs = (s for s in (1, -1) if all(s * v.real > 0 and v.imag.contains(0) for v in values))
        return next(signs, None)

    def unit(self, expr: sympy.Expr) -> sympy.Expr:
        """A constant to divide it by, so that it starts on the positive axis, far from any cut.

        Where its sign depends on the parameters, that is its value at the initial point.
        """
        if self.is_given:
            start = normal_form(expr.xreplace({self.t: self.origin}))
            is_signed = start.is_positive or start.is_negative
            if start.free_symbols and not (is_signed or start.has(sympy.zoo, sympy.nan)):
                return start
        return S.NegativeOne if self.sign(expr) == -1 else S.One

    def avoids(self, watched: set[Singularity]) -> bool:
        """Whether none of the singularities is met inside the interval."""
        for singularity in watched - self.singularities:
            for number, sample in enumerate(self.samples):
                start = float(sample.inside)
                for way, end in zip((-1, 1), sample.ends, strict=True):
                    if (key := (singularity, number, way)) not in self._reaches:
                        self._reaches[key] = reach(
                            singularity, self.t, sample.values, start, way, end
                        )
                    if not _is_near(self._reaches[key], end, start):
                        return False
        return True

    @cached_property
    def interval(self) -> tuple[sympy.Expr, sympy.Expr] | None:
        """The exact ends, if they are found, and are the same for all values of the parameters."""
        if self.runs_back:
            return self.toward, self.origin
        if (zeros := self._singular_points if self.toward is None else []) is None:
            return None
        candidates = [-sympy.oo, sympy.oo, self.origin, *zeros]

        def fits(candidate: sympy.Expr, which: int) -> bool:
            pairs = [(candidate.xreplace(s.values), s) for s in self.samples]
            return all(
                v.is_extended_real and _is_near(float(v), s.ends[which], float(s.inside))
                for v, s in pairs
            )

        low, high = (next((c for c in candidates if fits(c, which)), None) for which in (0, 1))
        if low is None or high is None:
            return None
        # Samples are only samples, and no walk goes on for ever.
        for zero in zeros:
            is_outside = (low - zero).is_extended_nonnegative or (
                zero - high
            ).is_extended_nonnegative
            if not (is_outside or zero.is_real is False):
                return None
        ordered = all(
            gap.is_extended_nonnegative for gap in (self.origin - low, high - self.origin)
        )
        return (low, high) if ordered or not self.is_given else None

    @cached_property
    def _singular_points(self) -> list[sympy.Expr] | None:
        """None if they were not all found."""
        watched = sorted(
            {singularity.expr for singularity in self.singularities}, key=sympy.default_sort_key
        )
        found = []
        for g in (g for g in watched if not g.is_nonzero):
            if (zeros := _zeros(g, self.t)) is None:
                return None
            found += zeros
        return found

    def without_moduli(self, expr: sympy.Expr) -> sympy.Expr:
        """With g or -g for each |g| whose sign on the interval no parameter can change."""

        def settled(g: sympy.Expr) -> sympy.Expr:
            is_fixed = g.free_symbols == {self.t} and self.origin.is_number
            return sign * g if is_fixed and (sign := self.sign(g)) else sympy.Abs(g)

        return expr.replace(sympy.Abs, settled)


def _zeros(expr: sympy.Expr, t: sympy.Symbol) -> list[sympy.Expr] | None:
    with at_most(ROOT_SECONDS, "the search for the ends of the interval"):
        try:
            zeros = sympy.solve(expr, t, check=False, simplify=False, cubics=False, quartics=False)
        except NotImplementedError:
            return None
        period = sympy.periodicity(expr, t) if expr.has(sympy.sin, sympy.cos) else None
        return [zero + k * period for zero in zeros for k in (0, -1, 1)] if period else zeros
    return None


def _is_real(expr: sympy.Expr, point: Substitution) -> bool:
    ball = enclose(expr, point)
    return bool(ball.is_finite() and ball.imag.contains(0))


def _is_near(reached: float, end: float, start: float) -> bool:
    if math.isinf(reached) or math.isinf(end):
        return reached == end
    return abs(reached - end) <= 1e-6 * abs(end - start) + 1e-11 * abs(start)
