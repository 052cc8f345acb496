"""Where a formula stops being analytic.

A formula that satisfies the equation is the solution only as far as it stays analytic. Past a
branch cut it jumps to some other solution: sqrt(t^2) turns at 0, and so does K(t^2). So each
argument that has a cut is watched, in ball arithmetic, on a walk along the interval. The strides
double while all is clear, and shrink to nothing in front of an obstacle. A walk is finite, so it
misses a singularity that lies beyond its horizon.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import sympy
from flint import acb, arb
from sympy.core.function import AppliedUndef

from derive.algebra.prover import NotEvaluable, normal_form
from derive.algebra.prover.ball_values import BallEvaluator
from derive.algebra.prover.ranges import Substitution
from derive.runtime.precision import working_precision
from derive.second_order.arbitrary import is_arbitrary
from derive.second_order.short_forms import has_norm

_STRIDES = 400
_HORIZON = 1e12
_RESOLUTION = 1e-9

# The arguments that have a cut along the negative axis, for each function of z.
_CUTS: dict[type, Callable[[sympy.Expr], list[sympy.Expr]]] = {
    **dict.fromkeys(
        (sympy.log, sympy.Ei, sympy.Ci, sympy.Chi, sympy.expint, sympy.Abs, sympy.sign),
        lambda z: [z],
    ),
    **dict.fromkeys((sympy.besselk, sympy.bessely), lambda z: [z]),
    **dict.fromkeys((sympy.uppergamma, sympy.lowergamma), lambda z: [z]),
    **dict.fromkeys((sympy.asin, sympy.acos, sympy.atanh), lambda z: [normal_form(1 - z**2)]),
    **dict.fromkeys((sympy.atan, sympy.asinh), lambda z: [1 + z**2]),
    sympy.acosh: lambda z: [z - 1, z + 1],
    sympy.li: lambda z: [z, z - 1],
}
_DIVISORS: dict[type, Callable[[sympy.Expr], sympy.Expr]] = {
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
class Singularity:
    """Something that must not vanish. If it has a cut, it must not cross that either."""

    expr: sympy.Expr
    has_cut: bool


def singularities(expr: sympy.Expr, t: sympy.Symbol, *, poles: bool = True) -> set[Singularity]:
    """What must be avoided for the expression to be analytic; without `poles`, meromorphic."""
    found: set[Singularity] = set()
    if not expr.has(t) or isinstance(expr, AppliedUndef):
        return found
    if isinstance(expr, sympy.Integral):
        s, _, end = expr.limits[-1]
        inner = (
            sympy.Integral(expr.function, *expr.limits[:-1]) if expr.limits[1:] else expr.function
        )
        return singularities(inner.subs(s, end), t) | singularities(end, t)
    if expr.is_Pow and expr.base.func is sympy.tan and expr.exp.is_Integer and expr.exp < 0:
        expr = sympy.cot(*expr.base.args)
    cuts, divisors = _singular_parts(expr)
    found |= {Singularity(g, True) for g in cuts if g.has(t) and not is_arbitrary(g)}
    found |= {Singularity(g, False) for g in divisors if poles and g.has(t) and not is_arbitrary(g)}
    single_valued = not cuts and not expr.is_Function
    for part in expr.args:
        found |= singularities(part, t, poles=poles or not single_valued)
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
    return [sympy.Dummy() * sympy.Add(*expr.free_symbols)], []  # unknown, so never shown to be safe


def reach(
    singularity: Singularity,
    t: sympy.Symbol,
    values: Substitution,
    start: float,
    way: int,
    goal: float | None = None,
) -> float:
    """How far one can walk from `start`, up to `goal`, without meeting the singularity."""
    goal = way * math.inf if goal is None else goal
    g = singularity.expr.xreplace(values)
    if g.is_positive or g.is_negative or (g.is_real and has_norm(g)):
        return goal
    if (zeros := _zeros_in_an_exponential(g, t)) is not None:
        ahead = [zero for zero in zeros if (zero - start) * way >= 0]
        return min([goal, *ahead], key=lambda end: end * way)
    g = normal_form(g) if g.is_rational_function(t) else g
    slope = g.diff(t)
    here = halfway = start
    stride = max(abs(start) / 1024, 2.0**-60) if abs(start) < 1e-9 else 1 / 1024
    with working_precision(128):
        for count in range(_STRIDES):
            if abs(here - start) > _HORIZON or (here - goal) * way >= 0:
                return goal
            if stride < _RESOLUTION * max(abs(here - start), 1e-5 * abs(here), 1e-20):
                return here
            if _is_clear(g, slope, t, here + way * stride / 2, stride / 2, singularity.has_cut):
                here, stride = here + way * stride, stride * 2
            else:
                stride /= 3
            if count == _STRIDES // 2:
                halfway = here
    stalled = abs(here - halfway) <= abs(halfway - start) / 10
    return here if stalled else goal


def _zeros_in_an_exponential(g: sympy.Expr, t: sympy.Symbol) -> list[float] | None:
    """Its real zeros and poles, if it is a product of real functions a + b exp(k t)."""
    zeros = []
    for factor in sympy.Mul.make_args(g):
        base = factor.base if factor.is_Pow and factor.exp.is_Integer else factor
        a, rest = base.as_coeff_Add()
        b, growth = sympy.powsimp(rest).as_coeff_Mul()
        if base.is_Rational:
            continue
        if growth.func is not sympy.exp or not (k := growth.exp / t).is_Rational:
            return None
        zeros += [float(sympy.log(-a / b) / k)] if a * b < 0 else []
    return zeros


def _is_clear(
    g: sympy.Expr, slope: sympy.Expr, t: sympy.Symbol, middle: float, radius: float, has_cut: bool
) -> bool:
    def is_safe(ball: acb) -> bool:
        if not ball.is_finite() or ball.contains(0):
            return False
        # Running along a cut is harmless; only crossing it is not.
        return bool(
            not has_cut or ball.imag.is_zero() or ball.real > 0 or not ball.imag.contains(0)
        )

    spread = arb(0, radius * (1 + 1e-9) + abs(middle) * 1e-15)
    over = BallEvaluator({t: acb(middle + spread)})
    try:
        return is_safe(over(g)) or is_safe(
            BallEvaluator({t: acb(middle)})(g) + over(slope) * spread
        )
    except NotEvaluable:
        return False
