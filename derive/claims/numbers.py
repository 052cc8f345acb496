"""Values at a point, as balls: a midpoint and a radius that holds the error.

Standard functions are enclosed rigorously. Quantities carry the accuracy that the solvers promise.
Sums and integrals are computed in two ways, and the gap between the two widens the ball.
"""

from contextlib import suppress
from functools import lru_cache
from itertools import product
from math import comb, prod
from typing import Any

import mpmath
import sympy
from flint import acb, arb

from derive import numerics
from derive.claims.domains import Point
from derive.claims.quadrature import integral, loop, real, series
from derive.claims.quantities import Flow, Mass, Quantity
from derive.errors import DeriveError
from derive.manuscript.standard import Loop
from derive.precision import working_precision
from derive.proof import NotEvaluable, enclose

DIGITS = 22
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


def ball(expr: sympy.Expr, point: Point, bits: int = 200, digits: int = DIGITS) -> Any:
    """The value, with `digits` asked of everything that is not a standard function."""
    # A huge exact argument would set SymPy computing exact factorials and powers.
    known = {
        x: enclose(value, bits=bits) if _is_extreme(value) else value for x, value in point.items()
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
    with mpmath.workdps(digits + 5), working_precision(bits):
        return _computed(node, dict(point), bits, digits)


def _is_extreme(value: Any) -> bool:
    return isinstance(value, sympy.Rational) and max(abs(value.p), value.q) > 10**5


def middle(value: Any) -> Any:
    """The midpoint of a ball as an mpmath number."""
    if not value.is_finite():
        raise NotEvaluable("a value is not finite")
    re, im = (mpmath.ldexp(*map(int, p.mid().man_exp())) for p in (value.real, value.imag))
    return re if value.imag.contains(0) else mpmath.mpc(re, im)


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
        one, other = integral(at, ends[0], ends[1], _frequency(body, variable, point))
    elif isinstance(node, Loop):
        one, other = loop(at, *ends)
    else:
        one, other = series(at, isinstance(node, sympy.Sum), *ends)
    return _widened(one, 100 * abs(one - other) + (abs(one) or 1) / mpmath.mpf(10) ** (digits - 3))


def plainly_diverges(node: Any, point: Point) -> bool:
    """Whether the terms of a sum or an integral grow towards one of its ends."""
    (x, *ends), *more = node.limits
    if more or node.function.has(*_COMPUTED) or not node.free_symbols <= point.keys():
        return False
    ends, ten = [end.xreplace(point) for end in ends], sympy.Integer(10)

    def size(place: sympy.Expr) -> Any:
        return abs(ball(node.function, {**point, x: place}, 400))

    for end, other in zip(ends, ends[::-1], strict=True):
        with suppress(NotEvaluable):
            if end.is_infinite:
                near, far = (size(sympy.sign(end) * ten**k) for k in (4, 8))
            elif isinstance(node, sympy.Integral):
                steps = (sympy.sign(other - end) / ten**k for k in (20, 40))
                near, far = (size(end + step) * abs(ball(step, {})) for step in steps)
            else:
                continue
            if far > 1000 and far > 1000 * near:
                return True
    return False


def _frequency(body: sympy.Expr, x: sympy.Symbol, point: Point) -> Any:
    waves = body.atoms(sympy.sin, sympy.cos, sympy.besselj)
    rates = [wave.args[-1].diff(x) for wave in waves if wave.has(x)]
    if len(set(rates)) != 1 or rates[0].has(x) or any(e.has(x) for e in body.atoms(sympy.exp)):
        return None
    return abs(middle(ball(rates[0], point)))


def _exact(expr: sympy.Expr, point: Point, bits: int, digits: int) -> sympy.Expr:
    """A rational or complex rational that is the value, or far closer to it than `digits`."""
    if all(isinstance(point.get(x), sympy.Expr) for x in expr.free_symbols):
        value = expr.xreplace(point)
        if value.is_Rational or value.is_infinite:
            return value
    with mpmath.workdps(digits + 15):
        number = middle(ball(expr, point, bits, digits))
        re, im = (
            sympy.Rational(sympy.Float(f(number), digits + 15)) for f in (mpmath.re, mpmath.im)
        )
    return re + sympy.I * im


@lru_cache(maxsize=4096)
def _quantity(quantity: Quantity, digits: int) -> Any:
    if isinstance(quantity, Flow) and any(quantity.shape):
        return _differenced(quantity, digits)
    rates = dict(zip(quantity.process.parameters, quantity.model.rates, strict=True))
    options: dict[str, Any] = {"start": quantity.first_type, "digits": digits}
    with mpmath.workdps(digits + 15), working_precision(4 * digits + 60):
        try:
            process = quantity.process.subs(rates) if rates else quantity.process
            if isinstance(quantity, Mass):
                value = _mass(quantity, process, options)
            elif set(quantity.own) <= {0, 1} and isinstance(quantity, Flow):
                solver = numerics.arrival if quantity.arrives else numerics.survival
                value = solver(process, quantity.time, of=quantity.targets, **options)
            else:
                x = [
                    v if v.is_Rational else mpmath.mpc(*map(real, v.as_real_imag()))
                    for v in quantity.own
                ]
                value = numerics.generating_function(
                    process, x, quantity.time, complement=True, **options
                )
        except DeriveError as error:
            raise NotEvaluable(str(error)) from None
        return _widened(value, abs(value) / mpmath.mpf(10) ** (digits - 2))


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
    with working_precision(4 * precise + 60):
        for steps in product(*(range(m + 1) for m in flow.shape)):
            moves = list(zip(flow.own, flow.shape, steps, strict=True))
            x = [value + (sympy.Rational(m, 2) - k) * _STEP for value, m, k in moves]
            weight = prod((-1) ** k * comb(m, k) for _, m, k in moves) / _STEP**order
            total += ball(
                weight * flow.model.flow(flow.start, x, flow.time), {}, 4 * precise, precise
            )
        return total + acb(arb(0, (1 + total.abs_upper()) / 10**20))
