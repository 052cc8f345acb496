"""Values at a point, as balls: a midpoint and a radius that holds the error.

Standard functions are enclosed rigorously. Quantities carry the accuracy that the solvers promise.
Sums and integrals are computed in two ways, and the gap between the two widens the ball.
"""

from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import comb, prod

import mpmath
import sympy
from flint import acb, arb

from derive.algebra import direct
from derive.algebra.direct.evaluator import BINDERS, Evaluator, canonical
from derive.algebra.direct.functions import Number
from derive.algebra.direct.peaks import Function
from derive.algebra.direct.quadrature import circle
from derive.algebra.prover import NotEvaluable, enclose
from derive.algebra.rounding import settled
from derive.claims.file.domains import Point
from derive.claims.file.family_chances import Complement, complement
from derive.claims.file.quantities import Quantity
from derive.errors import DeriveError
from derive.reading.manuscript.standard import Loop
from derive.runtime.precision import working_precision

DIGITS = 22
_STEP = sympy.Rational(1, 10**13)  # of central differences, whose error is its square
COMPUTED = (Quantity, Loop, *BINDERS, sympy.LambertW, sympy.harmonic)


class Diverges(NotEvaluable):
    """A sum or an integral diverges."""


def ball(expr: sympy.Expr, point: Point, bits: int = 200, digits: int = DIGITS) -> acb:
    """The value, with `digits` asked of everything that is not a standard function."""
    # A huge exact argument would set SymPy computing exact factorials and powers.
    known = {
        x: enclose(value, bits=bits) if _is_extreme(value) else value for x, value in point.items()
    }
    stand_ins = {}
    nodes = sympy.preorder_traversal(expr)
    for node in nodes:
        if isinstance(node, COMPUTED):
            nodes.skip()
            if node not in stand_ins:
                stand_ins[node] = sympy.Dummy()
                own = tuple((x, point[x]) for x in point if x in node.free_symbols)
                exact = all(isinstance(value, sympy.Expr) for _, value in own)
                value = _remembered if exact else _remembered.__wrapped__
                known[stand_ins[node]] = value(canonical(node), own, bits, digits)
    return enclose(expr.xreplace(stand_ins), known, bits)


@lru_cache(maxsize=4096)
def _remembered(
    node: sympy.Expr, point: tuple[tuple[sympy.Symbol, sympy.Expr], ...], bits: int, digits: int
) -> acb:
    with mpmath.workdps(digits + 5), working_precision(bits):
        return _computed(node, dict(point), bits, digits)


def _is_extreme(value: object) -> bool:
    return isinstance(value, sympy.Rational) and max(abs(value.p), value.q) > 10**5


def middle(value: acb) -> mpmath.mpf | mpmath.mpc:
    """The midpoint of a ball as an mpmath number."""
    if not value.is_finite():
        raise NotEvaluable("a value is not finite")
    re, im = (mpmath.ldexp(*map(int, p.mid().man_exp())) for p in (value.real, value.imag))
    return re if value.imag.contains(0) else mpmath.mpc(re, im)


def shown(value: acb, digits: int = 10) -> str:
    """No more digits than the ball supports."""
    return settled(value, digits)


def exactly(number: mpmath.mpf) -> arb:
    negative, mantissa, exponent, _ = number._mpf_
    if exponent and not mantissa:
        raise NotEvaluable("a value is not finite")
    return arb((int(-mantissa if negative else mantissa), int(exponent)))


def _widened(value: Number, error: Number) -> acb:
    spread = arb(0, exactly(error))
    return acb(exactly(value.real) + spread, exactly(value.imag) + spread if value.imag else 0)


def _computed(node: sympy.Expr, point: Point, bits: int, digits: int) -> acb:
    if isinstance(node, Quantity):
        arguments = [_exact(argument, point, bits, digits) for argument in node.args]
        if isinstance(fixed := node.func(*arguments), Quantity):
            return _quantity(fixed, digits)
        return ball(fixed, {}, bits, digits)
    if isinstance(node, sympy.LambertW):
        return ball(node.args[0], point, bits, digits).lambertw()
    if isinstance(node, sympy.harmonic):
        return ball(node.rewrite(sympy.polygamma), point, bits, digits)
    mp = direct.context()
    numbers = {x: v if isinstance(v, sympy.Expr) else middle(v) for x, v in point.items()}
    try:
        with mp.workdps(digits + 3):
            value, error = direct.estimate(node, numbers, mp, extras(digits))
            return _widened(value, 100 * error + (abs(value) or 1) / mp.mpf(10) ** (digits - 3))
    except direct.NoValue as error:
        kind = Diverges if isinstance(error, direct.Divergent) else NotEvaluable
        raise kind(str(error)) from None


def extras(digits: int = DIGITS) -> direct.Extras:
    """What `direct` does not know by itself: contour integrals, and a model's quantities."""

    def loop(evaluator: Evaluator, _: Loop, f: Function, radius: Number) -> Number:
        return circle(evaluator.mp, f, radius, evaluator.second)

    def quantity(evaluator: Evaluator, node: Quantity, *values: Number) -> Number:
        mp = evaluator.mp
        exact = (_rational(v.real, digits) + sympy.I * _rational(v.imag, digits) for v in values)
        try:
            found = ball(node.func(*exact), {}, digits=digits)
            with mpmath.workdps(digits + 5):
                return mp.convert(middle(found))
        except NotEvaluable as error:
            raise direct.NoValue(str(error)) from None

    return {Loop: loop, Quantity: quantity}


def _rational(number: mpmath.mpf, digits: int) -> sympy.Rational:
    """The simplest fraction that is the number to these digits, so that 1/3 stays a third."""
    if number == mpmath.inf:  # the time of a limit
        return sympy.oo
    if not number.context.isfinite(number):
        raise direct.NoValue("a quantity has an argument that is not finite")
    exact = Fraction(*map(int, mpmath.libmp.to_rational(number._mpf_)))
    simple = exact.limit_denominator(10 ** (digits // 3))
    return sympy.Rational(simple if abs(simple - exact) * 10**digits <= abs(exact) else exact)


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
def _quantity(quantity: Quantity, digits: int) -> acb:
    if isinstance(quantity, Complement) and quantity.is_derivative and not quantity.shares:
        return _differenced(quantity, digits)
    heights = (x for x in map(sympy.im, quantity.own) if x)
    if isinstance(quantity, Complement) and next(heights, 0) < 0:  # half of a contour serves
        own = map(sympy.conjugate, quantity.own)
        mirrored = quantity.func(*quantity.model.rates, *own, quantity.time)
        with working_precision(4 * digits + 60):
            return _quantity(mirrored, digits).conjugate()
    with mpmath.workdps(digits + 15), working_precision(4 * digits + 60):
        try:
            value = quantity.number(digits)
        except DeriveError as error:
            raise NotEvaluable(str(error)) from None
        return _widened(value, abs(value) / mpmath.mpf(10) ** (digits - 2))


def _differenced(flow: Complement, digits: int) -> acb:
    orders = flow.shape.orders
    order = sum(orders)
    precise, total = digits + 13 * order, acb(0)
    with working_precision(4 * precise + 60):
        for steps in product(*(range(m + 1) for m in orders)):
            moves = list(zip(flow.own, orders, steps, strict=True))
            x = [value + (sympy.Rational(m, 2) - k) * _STEP for value, m, k in moves]
            weight = prod((-1) ** k * comb(m, k) for _, m, k in moves) / _STEP**order
            total += ball(weight * complement(flow.model, x, flow.time), {}, 4 * precise, precise)
        return total + acb(arb(0, (1 + total.abs_upper()) / 10**20))
