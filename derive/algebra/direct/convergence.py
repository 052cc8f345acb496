"""Whether sums and integrals converge, from how their terms behave far out.

Extrapolation gives a divergent series the value of its analytic continuation, so a value shows
nothing. Here the terms are measured against a power: the comparison test, and Dirichlet's where
they oscillate. An integrand is also searched for poles between its ends. This is evidence and no
proof; close to the power 1 it gives no answer.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

import sympy

from derive.algebra.direct.evaluator import (
    BINDERS,
    Evaluator,
    OwnValues,
    Point,
    canonical,
    failing_plainly,
    outermost,
    own_values,
)
from derive.algebra.direct.failures import NoValue
from derive.algebra.direct.functions import QUICK, MpContext, Number
from derive.algebra.direct.peaks import Function

_NEAR, _FAR = 10**10, 10**30
_DIGITS = 200  # so that a term at _FAR survives the cancellation of several orders
_POLE_DIGITS = 60
_GRID = 24
_SAMPLES = tuple(3**k + k for k in range(14))  # steps that meet the phases of most periods
_ANY_ARGUMENT = (sympy.besseli, sympy.besselj, sympy.besselk, sympy.bessely, sympy.Ei, sympy.Si)


def converges(expr: sympy.Basic, point: Point, mp: MpContext) -> bool | None:
    """False if a sum or integral in `expr` diverges, True if all converge, and else None."""
    if isinstance(expr, BINDERS):
        found = _outcomes(canonical(expr), own_values(expr, point), mp)
    else:
        found = {converges(part, point, mp) for part in expr.args}
    return False if False in found else None if None in found else True


@lru_cache(maxsize=4096)
def _outcomes(node: sympy.Basic, point: OwnValues, mp: MpContext) -> set[bool | None]:
    """Kept, since each link of a chain asks again, and so does each value."""
    evaluator = Evaluator(mp)
    with mp.workdps(_DIGITS):
        return set(_tests(node, {x: evaluator.number(value) for x, value in point}, evaluator))


def _tests(node: sympy.Basic, point: Point, evaluator: Evaluator) -> Iterator[bool | None]:
    if not isinstance(node, BINDERS):
        for part in node.args:
            yield from _tests(part, point, evaluator)
        return
    mp = evaluator.mp
    try:
        with failing_plainly():
            body, x, ends = outermost(node)
            low, high = (evaluator.compiled(end)(point) for end in ends)
            if body.has(*BINDERS):
                for inside in _inside(mp, low, high, isinstance(node, sympy.Integral)):
                    yield from _tests(body, {**point, x: inside}, evaluator)
            if isinstance(node, sympy.Integral) and _has_a_pole(
                body, x, low, high, point, evaluator
            ):
                yield False
            for end, other in ((low, high), (high, low)):
                if mp.isinf(end) or (isinstance(node, sympy.Integral) and low != high):
                    f = evaluator.function(body, x)(point)
                    yield _at_end(mp, node, f, end, other) if _is_quick(body, x) else None
    except NoValue:
        yield None


def _inside(mp: MpContext, low: Number, high: Number, is_integral: bool) -> list[Number]:
    """Some values of a bound variable, at which to look at the sums and integrals within."""
    if is_integral and mp.isfinite(high - low):
        return [low + (high - low) * share for share in (0.03, 0.53, 0.97)]
    start, way = (low, 1) if mp.isfinite(low) else (high if mp.isfinite(high) else mp.mpf(3), -1)
    steps = (0.03, 1.3, 7.1) if is_integral else (0, 1, 7)
    return [x for step in steps if low <= (x := start + way * step) <= high]


def _has_a_pole(
    body: sympy.Expr, x: sympy.Symbol, low: Number, high: Number, point: Point, evaluator: Evaluator
) -> bool:
    """Whether the integrand has one between the ends, where a denominator vanishes."""
    mp, f = evaluator.mp, evaluator.function(body, x)(point)
    bases = {power.base for power in body.atoms(sympy.Pow) if not power.exp.is_nonnegative}
    bases |= {sympy.cos(call.args[0]) for call in body.atoms(sympy.tan, sympy.sec)}
    bases |= {sympy.sin(call.args[0]) for call in body.atoms(sympy.cot, sympy.csc)}
    for base in (b for b in bases if b.has(x) and not b.is_nonzero and _is_quick(b, x)):
        with suppress(NoValue), failing_plainly(), mp.workdps(_POLE_DIGITS):
            for place in _zeros(mp, evaluator.function(base, x)(point), low, high):
                near, far = (abs(f(place + step)) * step for step in map(mp.mpf, (1e-8, 1e-16)))
                if far > near / 2:
                    return True
    return False


def _zeros(mp: MpContext, g: Function, low: Number, high: Number) -> Iterator[Number]:
    """Where |g| dips to 0, whether or not g changes its sign."""
    start, stop = mp.atan(low), mp.atan(high)  # a grid that reaches any end
    shares = (1e-9, *((k + 0.382) / _GRID for k in range(_GRID)), 1 - 1e-9)
    grid = [mp.tan(start + (stop - start) * share) for share in shares]
    sizes = [abs(g(place)) for place in grid]
    for k, size in enumerate(sizes):
        before, after = max(k - 1, 0), min(k + 1, len(grid) - 1)
        if size <= min(sizes[before], sizes[after]) < max(sizes[before], sizes[after]):
            a, b = grid[before], grid[after]
            for _ in range(140):
                third = (b - a) / 3
                a, b = (a, b - third) if abs(g(a + third)) < abs(g(b - third)) else (a + third, b)
            if min(abs(a - grid[0]), abs(a - grid[-1])) > 1e-7 and abs(g(a)) < 1e-15 * max(sizes):
                yield a


def _is_quick(body: sympy.Expr, x: sympy.Symbol) -> bool:
    def is_quick(node: sympy.Basic) -> bool:
        fixed_order = isinstance(node, _ANY_ARGUMENT) and not sympy.Tuple(*node.args[:-1]).has(x)
        return node.is_Atom or node.func in QUICK or fixed_order

    return all(map(is_quick, sympy.preorder_traversal(body)))


def _at_end(
    mp: MpContext, node: sympy.Basic, f: Function, end: Number, other: Number
) -> bool | None:
    if isinstance(node, sympy.Product):  # one that "diverges" to 0 is still given that value
        return _tail(mp, lambda u: f(mp.sign(end) * u) - 1, False) or None
    if mp.isinf(end):
        return _tail(mp, lambda u: f(mp.sign(end) * u), isinstance(node, sympy.Integral))
    return _tail(mp, lambda u: f(end + mp.sign(other - end) / u) / u**2, True)


def _tail(mp: MpContext, f: Function, is_integral: bool) -> bool | None:
    """Whether f can be summed or integrated up to infinity."""
    near, far = ([f(mp.mpf(start + step)) for step in _SAMPLES] for start in (_NEAR, _FAR))
    if not all(map(mp.isfinite, near + far)):
        return None
    size = max(map(abs, far))
    if not size or not any(near):
        return None if size else True
    power = mp.log(max(map(abs, near)) / size) / mp.log(_FAR // _NEAR)
    largest = max(far, key=abs)
    if power > 1.03:
        return True
    if all(mp.re(value / largest) >= 0 for value in far):
        return None if power > 1 + 1e-6 else False
    if is_integral:  # what a half period adds is its height times its length, as for sin(x^2)
        step = mp.mpf(_FAR) ** -4
        slope = max(abs(f(_FAR + k + step) - v) for k, v in zip(_SAMPLES, far, strict=True)) / step
        power += mp.log(max(1, slope / size / 1000)) / mp.log(_FAR)
    return bool(power > 0.05)
