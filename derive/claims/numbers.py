"""Values at a point, as balls: a midpoint and a radius that holds the error.

Standard functions are enclosed rigorously. Quantities carry the accuracy that the solvers promise.
Sums and integrals are computed in two ways, and the gap between the two widens the ball.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise, product
from math import comb, prod
from typing import Any

import flint
import mpmath
import sympy
from flint import acb, arb

from derive import numerics
from derive.claims.domains import Point
from derive.claims.quantities import Flow, Mass, Quantity
from derive.errors import DeriveError
from derive.manuscript.standard import Loop
from derive.proof import NotEvaluable, enclose

DIGITS = 22
MAX_DIRECT_TERMS = 400
MAX_LOOP_POINTS = 512
HALF_PERIODS = 24
_STEP = sympy.Rational(1, 10**13)  # of central differences, whose error is its square
_COMPUTED = (
    Quantity,
    Loop,
    sympy.Sum,
    sympy.Product,
    sympy.Integral,
    sympy.LambertW,
    sympy.harmonic,
)


class Divergent(NotEvaluable):
    """A series whose terms do not shrink."""


def ball(expr: sympy.Expr, point: Point, bits: int = 200, digits: int = DIGITS) -> Any:
    """The value, with `digits` asked of everything that is not a standard function."""
    # A huge exact argument would set SymPy computing exact factorials and powers.
    known = {
        x: _rounded(value, bits) if _is_extreme(value) else value for x, value in point.items()
    }
    stand_ins = {}
    nodes = sympy.preorder_traversal(expr)
    for node in nodes:
        if isinstance(node, _COMPUTED):
            nodes.skip()
            if node not in stand_ins:
                stand_ins[node] = sympy.Dummy()
                own = tuple((x, point[x]) for x in point if x in node.free_symbols)
                exact = all(isinstance(value, sympy.Expr) for _, value in own)
                value = _remembered if exact else _remembered.__wrapped__
                known[stand_ins[node]] = value(node.as_dummy(), own, bits, digits)
    return enclose(expr.xreplace(stand_ins), known, bits)


@lru_cache(maxsize=4096)
def _remembered(node: Any, point: Any, bits: int, digits: int) -> Any:
    with mpmath.workdps(digits + 5), flint.ctx.workprec(bits):
        return _computed(node, dict(point), bits, digits)


def _is_extreme(value: Any) -> bool:
    return isinstance(value, sympy.Rational) and max(abs(value.p), value.q) > 10**5


def _rounded(value: sympy.Expr, bits: int) -> Any:
    return enclose(value, bits=bits)


def middle(value: Any) -> Any:
    """The midpoint of a ball as an mpmath number."""
    if not value.is_finite():
        raise NotEvaluable("a value is not finite")
    real, imag = (mpmath.ldexp(*map(int, p.mid().man_exp())) for p in (value.real, value.imag))
    return real if value.imag.contains(0) else mpmath.mpc(real, imag)


def shown(value: Any, digits: int = 10) -> str:
    """No more digits than the ball supports."""
    if value.contains(0):
        return "0"
    digits = max(1, min(digits, int(0.3 * value.rel_accuracy_bits())))
    with mpmath.workdps(digits + 10):
        return mpmath.nstr(middle(value), digits).strip("()")


def _widened(value: Any, error: Any) -> Any:
    def exactly(number: Any) -> Any:
        if not mpmath.isfinite(number):
            raise NotEvaluable("a value is not finite")
        negative, mantissa, exponent, _ = mpmath.mpf(number)._mpf_
        return arb((int(-mantissa if negative else mantissa), int(exponent)))

    spread, imag = arb(0, exactly(error)), mpmath.im(value)
    return acb(exactly(mpmath.re(value)) + spread, exactly(imag) + spread if imag else 0)


def _computed(node: Any, point: Point, bits: int, digits: int) -> Any:
    if isinstance(node, Quantity):
        arguments = [_exact(argument, point, bits, digits) for argument in node.args]
        if isinstance(fixed := node.func(*arguments), Quantity):
            return _quantity(fixed, digits)
        return ball(fixed, {}, bits, digits)
    if isinstance(node, sympy.LambertW):
        return ball(node.args[0], point, bits, digits).lambertw()
    if isinstance(node, sympy.harmonic):
        return ball(node.rewrite(sympy.polygamma), point, bits, digits)
    if isinstance(node, Loop):
        (variable,), body, ends = node.args[0].variables, node.args[0].expr, node.args[1:]
    else:
        *inner, (variable, *ends) = node.limits
        body = node.func(node.function, *inner) if inner else node.function
    if len(ends) != 2 - isinstance(node, Loop):
        raise NotEvaluable("an indefinite integral has no value")

    def at(value: Any) -> Any:
        exact = sympy.Integer(value) if isinstance(value, int) else _widened(value, 0)
        # Extrapolation raises mpmath's precision, and needs the terms to match.
        inside, needed = {**point, variable: exact}, mpmath.mp.prec + 60
        nested = body.has(*_COMPUTED)
        return middle(
            ball(body, inside, needed, digits) if nested else enclose(body, inside, needed)
        )

    ends = [_exact(end, point, bits, digits) for end in ends]
    if isinstance(node, sympy.Integral):
        one, other = _integral(at, body, variable, point, *ends)
    elif isinstance(node, Loop):
        one, other = _loop(at, *ends)
    else:
        one, other = _series(at, isinstance(node, sympy.Sum), *ends)
    return _widened(one, 100 * abs(one - other) + (abs(one) or 1) / mpmath.mpf(10) ** (digits - 3))


def _exact(expr: sympy.Expr, point: Point, bits: int, digits: int) -> sympy.Expr:
    """A rational or complex rational that is the value, or far closer to it than `digits`."""
    if all(isinstance(point.get(x), sympy.Expr) for x in expr.free_symbols):
        value = expr.xreplace(point)
        if value.is_Rational or value.is_infinite:
            return value
    with mpmath.workdps(digits + 15):
        number = middle(ball(expr, point, bits, digits))
        real, imag = (
            sympy.Rational(sympy.Float(f(number), digits + 15)) for f in (mpmath.re, mpmath.im)
        )
    return real + sympy.I * imag


@lru_cache(maxsize=4096)
def _quantity(quantity: Quantity, digits: int) -> Any:
    if isinstance(quantity, Flow) and any(quantity.shape):
        return _differenced(quantity, digits)
    rates = dict(zip(quantity.process.parameters, quantity.model.rates, strict=True))
    options = {"start": quantity.first_type, "digits": digits}
    with mpmath.workdps(digits + 15), flint.ctx.workprec(4 * digits + 60):
        try:
            process = quantity.process.subs(rates) if rates else quantity.process
            if isinstance(quantity, Mass):
                value = _mass(quantity, process, options)
            elif set(quantity.own) <= {0, 1} and isinstance(quantity, Flow):
                solver = numerics.arrival if quantity.arrives else numerics.survival
                value = solver(process, quantity.time, of=quantity.targets, **options)
            else:
                x = [
                    v if v.is_Rational else mpmath.mpc(*map(_real, v.as_real_imag()))
                    for v in quantity.own
                ]
                value = numerics.generating_function(
                    process, x, quantity.time, complement=True, **options
                )
        except DeriveError as error:
            raise NotEvaluable(str(error)) from None
        return _widened(value, abs(value) / mpmath.mpf(10) ** (digits - 2))


def _real(value: sympy.Rational) -> Any:
    return mpmath.mpf(value.p) / value.q


def _mass(mass: Mass, process: Any, options: dict[str, Any]) -> Any:
    if not all(size.is_Integer for size in mass.own):
        raise NotEvaluable('a number of cells must be whole: give it a range such as "0..4"')
    sizes = [int(size) for size in mass.own]
    if len(sizes) > 1:
        return numerics.pmf(process, mass.time, max(sizes), of="joint", **options)[tuple(sizes)]
    of = [process.types[place] for place in mass.shape[0]]
    return numerics.pmf(process, mass.time, at=sizes[0], of=of, **options)[sizes[0]]


def _differenced(flow: Flow, digits: int) -> Any:
    order = sum(flow.shape)
    precise, total = digits + 13 * order, acb(0)
    with flint.ctx.workprec(4 * precise + 60):
        for steps in product(*(range(m + 1) for m in flow.shape)):
            moves = list(zip(flow.own, flow.shape, steps, strict=True))
            x = [value + (sympy.Rational(m, 2) - k) * _STEP for value, m, k in moves]
            weight = prod((-1) ** k * comb(m, k) for _, m, k in moves) / _STEP**order
            total += ball(
                weight * flow.model.flow(flow.start, x, flow.time), {}, 4 * precise, precise
            )
        return total + acb(arb(0, (1 + total.abs_upper()) / 10**20))


Function = Callable[[Any], Any]


def _series(term: Function, is_sum: bool, first: sympy.Expr, last: sympy.Expr) -> tuple[Any, Any]:
    combine, neutral = (mpmath.fsum, 0) if is_sum else (mpmath.fprod, 1)
    if first == -sympy.oo:
        below = _series(lambda k: term(-k), is_sum, sympy.S.One, sympy.oo)
        above = _series(term, is_sum, sympy.S.Zero, last)
        return combine([below[0], above[0]]), combine([below[1], above[1]])
    if not (first.is_Integer and (last.is_Integer or last == sympy.oo)):
        raise NotEvaluable("the ends of a sum must be whole numbers")
    precise, term, start = term, lru_cache(maxsize=None)(term), int(first)
    if last.is_Integer:
        if last - first > 50 * MAX_DIRECT_TERMS:
            raise NotEvaluable("a sum has too many terms")
        return (combine(term(k) for k in range(start, last + 1)),) * 2
    for count in (MAX_DIRECT_TERMS // 8, MAX_DIRECT_TERMS):
        half, whole = (combine(term(start + k) for k in range(n)) for n in (count // 2, count))
        if whole != neutral and abs(whole - half) < abs(whole) * mpmath.eps * 1000:
            return whole, half
    near, far = (max(abs(term(start + n + k) - neutral) for k in range(4)) for n in (100, 390))
    if far >= 0.99 * near:
        raise Divergent("the terms of a series do not shrink")
    limit = mpmath.nsum if is_sum else mpmath.nprod
    one, other = (
        combine(
            [*map(term, range(start, cut)), limit(lambda k: precise(int(k)), [cut, mpmath.inf])]
        )
        for cut in (start, start + 7)
    )
    return one, other


def _integral(
    f: Function, body: sympy.Expr, x: sympy.Symbol, point: Point, low: Any, high: Any
) -> tuple[Any, Any]:
    def integrand(value: Any) -> Any:
        try:
            return f(value)
        except NotEvaluable:
            # Quadrature probes so near the ends that a ball there may be too wide to be finite.
            if min(abs(value - a), abs(value - b), 1 / (1 + abs(value))) > 1e-20:
                raise
            return 0

    if not (low.is_extended_real and high.is_extended_real):
        raise NotEvaluable("the ends of an integral must be real")
    a, b = (_real(e) if e.is_Rational else mpmath.inf * int(sympy.sign(e)) for e in (low, high))
    waves = body.atoms(sympy.sin, sympy.cos, sympy.besselj)
    rates = {wave.args[-1].diff(x) for wave in waves if wave.has(x)}
    damped = any(e.has(x) for e in body.atoms(sympy.exp))
    if len(rates) == 1 and b == mpmath.inf and low.is_finite and not damped:
        if not (rate := rates.pop()).has(x):
            return _oscillating(integrand, a, mpmath.pi / abs(middle(ball(rate, point))))

    def cut(share: Fraction) -> Any:
        if low.is_finite and high.is_finite:
            return a + (b - a) * share.numerator / share.denominator
        return (
            (a + 3 * float(share))
            if low.is_finite
            else (b if high.is_finite else 0) - 3 * float(share)
        )

    one, error = mpmath.quad(integrand, [a, cut(Fraction(1, 3)), b], error=True)
    other = mpmath.quad(integrand, [a, cut(Fraction(4, 7)), b])
    # A slow tail or a singular end loses the same digits both times, so we look at the ends too.
    ends = [(end, sign) for end, sign in ((a, 1), (b, -1))]
    tiny = mpmath.eps * (1 if a < b else -1)
    lost = sum(
        abs(
            integrand(-sign / tiny) / tiny
            if mpmath.isinf(end)
            else integrand(end + sign * tiny * 16 * max(1, abs(end))) * tiny * 16
        )
        for end, sign in ends
    )
    return one, one + abs(one - other) + error + lost


def _oscillating(f: Function, start: Any, half_period: Any) -> tuple[Any, Any]:
    """An integral to infinity as an alternating series of half periods, by Shanks's method."""
    ends = [start + k * half_period for k in range(HALF_PERIODS + 1)]
    rules = ["tanh-sinh"] + ["gauss-legendre"] * (HALF_PERIODS - 1)
    parts = [
        mpmath.quad(f, pair, method=rule) for pair, rule in zip(pairwise(ends), rules, strict=True)
    ]
    tail = parts[HALF_PERIODS // 2 :]
    if not all(mpmath.re(b / a) < 0 and abs(b) < 0.999 * abs(a) for a, b in pairwise(tail)):
        raise NotEvaluable("an integral does not converge by alternation")
    table = mpmath.shanks(list(accumulate(parts)))
    return table[-1][-1], table[-1][-3]


def _loop(f: Function, radius: sympy.Expr) -> tuple[Any, Any]:
    """The trapezoid rule, which converges geometrically on a circle."""
    if not radius.is_positive:
        raise NotEvaluable("the contour is not known")

    def mean(count: int, offset: float) -> Any:
        points = (
            _real(radius) * mpmath.expjpi(2 * mpmath.mpf(k + offset) / count) for k in range(count)
        )
        return 2j * mpmath.pi * mpmath.fsum(z * f(z) for z in points) / count

    count, coarse = 8, mean(8, 0)
    while True:
        fine, count = (coarse + mean(count, 0.5)) / 2, 2 * count
        if count >= MAX_LOOP_POINTS or abs(fine - coarse) < 1e-15 * abs(fine):
            return fine, coarse
        coarse = fine
