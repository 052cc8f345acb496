"""The interval around the initial point on which the coefficients are analytic.

A formula that satisfies the equation is the solution only as far as it stays analytic. Past a
branch cut it jumps to some other solution: sqrt(t^2) turns at 0, and so does K(t^2). So each
argument that has a cut is watched, in ball arithmetic, on a walk along the interval. Where there
are parameters, this is done for several values of them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import flint
import sympy
from flint import acb, arb
from sympy import Rational, S

from derive.errors import InputError, NoResult
from derive.printing import plain
from derive.proof import NotEvaluable, at_most, enclose, normal_form
from derive.proof.balls import Evaluator
from derive.proof.domain import Substitution, sample_points

SAMPLES = 6
_STRIDES = 400
_HORIZON = 1e12
_RESOLUTION = 1e-9
_NUDGE = Rational(1, 2**60)
_USUAL_POINTS = (0, 1, Rational(1, 2), 2, 10, 100, -1, -10)

# The arguments that have a cut along the negative axis, for each function of z.
_CUTS: dict[type, Any] = {
    **dict.fromkeys(
        (sympy.log, sympy.Ei, sympy.Ci, sympy.Chi, sympy.expint, sympy.Abs, sympy.sign),
        lambda z: [z],
    ),
    **dict.fromkeys((sympy.besselk, sympy.bessely), lambda z: [z]),
    **dict.fromkeys((sympy.uppergamma, sympy.lowergamma), lambda z: [z]),
    **dict.fromkeys((sympy.asin, sympy.acos, sympy.atanh), lambda z: [1 - z, 1 + z]),
    **dict.fromkeys((sympy.atan, sympy.asinh), lambda z: [1 + z**2]),
    sympy.acosh: lambda z: [z - 1, z + 1],
    sympy.li: lambda z: [z, z - 1],
}
_DIVISORS: dict[type, Any] = {
    **dict.fromkeys((sympy.tan, sympy.sec), sympy.cos),
    **dict.fromkeys((sympy.cot, sympy.csc), sympy.sin),
    **dict.fromkeys((sympy.coth, sympy.csch), sympy.sinh),
}
_ENTIRE = (
    *(sympy.exp, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh, sympy.tanh, sympy.sech),
    *(sympy.erf, sympy.erfc, sympy.erfi, sympy.Si, sympy.Shi, sympy.fresnels, sympy.fresnelc),
    *(sympy.airyai, sympy.airybi, sympy.airyaiprime, sympy.airybiprime),
)


@dataclass(frozen=True)
class Hazard:
    """Something that must not vanish. If it has a cut, it must not cross that either."""

    expr: sympy.Expr
    has_cut: bool


def hazards(expr: sympy.Expr, t: sympy.Symbol, *, poles: bool = True) -> set[Hazard]:
    """What must be avoided for the expression to be analytic; without `poles`, meromorphic."""
    found: set[Hazard] = set()
    if not expr.has(t):
        return found
    if isinstance(expr, sympy.Integral):
        s, _, end = expr.limits[-1]
        inner = (
            sympy.Integral(expr.function, *expr.limits[:-1]) if expr.limits[1:] else expr.function
        )
        return hazards(inner.subs(s, end), t) | hazards(end, t)
    cuts, divisors = _singular_parts(expr)
    found |= {Hazard(g, True) for g in cuts if g.has(t)}
    found |= {Hazard(g, False) for g in divisors if poles and g.has(t)}
    single_valued = not cuts and not expr.is_Function
    for part in expr.args:
        found |= hazards(part, t, poles=poles or not single_valued)
    return found


def _singular_parts(expr: sympy.Basic) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    if expr.is_Pow:
        if not expr.exp.is_Integer:
            return [expr.base], []
        return [], [expr.base] if expr.exp < 0 else []
    if not expr.is_Function or expr.func in _ENTIRE:
        return [], []
    z = expr.args[-1]
    if isinstance(expr, sympy.hyper):
        excess = len(expr.ap) - len(expr.bq)
        return [] if excess < 1 else [1 - z] if excess == 1 else [-z], []
    if expr.func in (sympy.besseli, sympy.besselj):
        return [] if expr.args[0].is_Integer else [z], []
    if expr.func in _DIVISORS:
        return [], [_DIVISORS[expr.func](z)]
    if expr.func in _CUTS:
        return _CUTS[expr.func](z), []
    return [expr.func(sympy.Dummy()) if len(expr.args) == 1 else sympy.Dummy() * z], []


@dataclass(frozen=True)
class Sample:
    """Values of the parameters, and the interval that they give."""

    values: Substitution
    inside: sympy.Expr  # a point of the interval, just beside the initial one
    ends: tuple[float, float]


class Region:
    """`origin` is the initial point; if there is none, one is chosen.

    Parameters in `fractions` lie between 0 and 1. With `forward`, only t > origin matters.
    """

    def __init__(
        self,
        coefficients: sympy.Tuple,
        t: sympy.Symbol,
        origin: sympy.Expr | None,
        parameters: set[sympy.Symbol],
        fractions: frozenset[sympy.Symbol] = frozenset(),
        forward: bool = False,
    ) -> None:
        self.coefficients, self.t, self.forward = coefficients, t, forward
        self.hazards = hazards(coefficients, t)
        self._reaches: dict[tuple[Hazard, int, int], float] = {}
        trials = [
            {x: v / (1 + v) if x in fractions else v for x, v in values.items()}
            for values in sample_points(parameters, 12)
        ]
        for point in map(S, _USUAL_POINTS) if origin is None else [origin]:
            self.origin = point
            self.samples = list(islice(self._samples(trials, origin is None), SAMPLES))
            if self.samples:
                return
        if origin is None:
            raise NoResult(
                "no point was found at which the coefficients are real; give an initial value"
            )
        raise InputError(self._complaint(trials[0]))

    def _samples(self, trials: list[Substitution], may_be_singular: bool) -> Iterator[Sample]:
        for values in trials:
            origin = self.origin.xreplace(values)
            if not (may_be_singular or self._is_real_at(values, origin)):
                continue
            sides = (s for s in (1, -1) if self._is_real_at(values, origin + s * _NUDGE))
            if not (side := next(sides, 0)) or (may_be_singular and side < 0):
                continue
            start = float(origin) + side * max(float(_NUDGE), abs(float(origin)) * 1e-13)
            low, high = (
                nearest((_reach(h, self.t, values, start, way) for h in self.hazards), default=far)
                for way, nearest, far in ((-1, max, -math.inf), (1, min, math.inf))
            )
            room = min(1.0, abs((high if side > 0 else low) - start))
            ends = (float(origin) if self.forward else low, high)
            yield Sample(values, origin + side * Rational(room / 1024), ends)

    def _is_real_at(self, values: Substitution, point: sympy.Expr) -> bool:
        return all(_is_real(c, {**values, self.t: point}) for c in self.coefficients)

    def _complaint(self, values: Substitution) -> str:
        point = {**values, self.t: self.origin.xreplace(values)}
        culprit = next((c for c in self.coefficients if not _is_real(c, point)), None)
        place = f"{self.t} = {plain(self.origin)}"
        if culprit is None:
            return f"the coefficients are not real on either side of the initial point {place}"
        fault = "is not real" if enclose(culprit, point).is_finite() else "is singular"
        return f"the coefficient {plain(culprit)} {fault} at the initial point {place}"

    def values(self, expr: sympy.Expr) -> list[Any]:
        """Balls around its values beside the initial point, one for each sample."""
        return [enclose(expr, {**s.values, self.t: s.inside}) for s in self.samples]

    def sign(self, expr: sympy.Expr) -> int:
        """-1 if it is negative beside the initial point, for every sample; otherwise 1."""
        try:
            return -1 if all(v.real < 0 and v.imag.contains(0) for v in self.values(expr)) else 1
        except NotEvaluable:
            return 1

    def avoids(self, watched: set[Hazard]) -> bool:
        """Whether none of the hazards is met inside the interval."""
        for hazard in watched - self.hazards:
            for number, sample in enumerate(self.samples):
                start = float(sample.inside)
                for way, end in zip((-1, 1), sample.ends, strict=True):
                    if (key := (hazard, number, way)) not in self._reaches:
                        self._reaches[key] = _reach(hazard, self.t, sample.values, start, way, end)
                    if not _is_near(self._reaches[key], end, start):
                        return False
        return True

    @cached_property
    def interval(self) -> tuple[sympy.Expr, sympy.Expr] | None:
        """The exact ends, if they are found and are the same for every sample."""
        candidates = [-sympy.oo, sympy.oo, self.origin]
        if not self.forward and any(math.isfinite(e) for s in self.samples for e in s.ends):
            for hazard in sorted(self.hazards, key=lambda h: sympy.default_sort_key(h.expr)):
                candidates += _zeros(hazard.expr, self.t)

        def fits(candidate: sympy.Expr, which: int) -> bool:
            pairs = [(candidate.xreplace(s.values), s) for s in self.samples]
            return all(
                v.is_extended_real and _is_near(float(v), s.ends[which], float(s.inside))
                for v, s in pairs
            )

        low, high = (next((c for c in candidates if fits(c, which)), None) for which in (0, 1))
        return None if low is None or high is None else (low, high)


def _zeros(expr: sympy.Expr, t: sympy.Symbol) -> list[sympy.Expr]:
    with at_most(1):
        try:
            zeros = sympy.solve(expr, t, check=False, simplify=False, cubics=False, quartics=False)
        except NotImplementedError:
            return []
        period = sympy.periodicity(expr, t) if expr.has(sympy.sin, sympy.cos) else None
        return [zero + k * period for zero in zeros for k in (0, -1, 1)] if period else zeros
    return []


def _is_real(expr: sympy.Expr, point: Substitution) -> bool:
    ball = enclose(expr, point)
    return bool(ball.is_finite() and ball.imag.contains(0))


def _is_near(reached: float, end: float, start: float) -> bool:
    if math.isinf(reached) or math.isinf(end):
        return reached == end
    return abs(reached - end) <= 1e-6 * abs(end - start) + 1e-11 * abs(start)


def _reach(
    hazard: Hazard,
    t: sympy.Symbol,
    values: Substitution,
    start: float,
    way: int,
    goal: float | None = None,
) -> float:
    """How far one can walk from `start`, up to `goal`, without meeting the hazard."""
    goal = way * math.inf if goal is None else goal
    g = hazard.expr.xreplace(values)
    if g.is_positive or g.is_negative:
        return goal
    g = normal_form(g) if g.is_rational_function(t) else g
    slope = g.diff(t)
    here = halfway = start
    stride = max(abs(start) / 1024, float(_NUDGE)) if abs(start) < 1e-9 else 1 / 1024
    with flint.ctx.workprec(128):
        for count in range(_STRIDES):
            if abs(here - start) > _HORIZON or (here - goal) * way >= 0:
                return goal
            if stride < _RESOLUTION * max(abs(here - start), 1e-5 * abs(here), 1e-20):
                return here
            if _is_clear(g, slope, t, here + way * stride / 2, stride / 2, hazard.has_cut):
                here, stride = here + way * stride, stride * 2
            else:
                stride /= 3
            if count == _STRIDES // 2:
                halfway = here
    stalled = abs(here - halfway) <= abs(halfway - start) / 10
    return here if stalled else goal


def _is_clear(
    g: sympy.Expr, slope: sympy.Expr, t: sympy.Symbol, middle: float, radius: float, has_cut: bool
) -> bool:
    def is_safe(ball: Any) -> bool:
        if not ball.is_finite() or ball.contains(0):
            return False
        # Running along a cut is harmless; only crossing it is not.
        return bool(
            not has_cut or ball.imag.is_zero() or ball.real > 0 or not ball.imag.contains(0)
        )

    spread = arb(0, radius * (1 + 1e-9) + abs(middle) * 1e-15)
    over = Evaluator({t: acb(middle + spread)})
    try:
        return is_safe(over(g)) or is_safe(Evaluator({t: acb(middle)})(g) + over(slope) * spread)
    except NotEvaluable:
        return False
