"""Leading behaviours that no series in rational powers and logarithms can hold.

They are listed among the balances, so that a refusal can name them, and are never continued.
"""

from collections.abc import Iterator
from fractions import Fraction

import sympy

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number, derivative, value_at
from derive.algebra.algebraic.field import NumberField
from derive.algebra.series.powers import Series
from derive.balance.polygon import DERIVATIVE, Balance, Edge, Polygon, TooShort
from derive.errors import NoResult


def inverse_logarithms(
    polygon: Polygon, edge: Edge, equation: list[Number], root: Number
) -> Iterator[Balance]:
    """Near a multiple root, w = y/u^g - root obeys dw/dlog(u) = a w^k, and falls slowly."""
    k = 0
    while not value_at(equation, root):
        k += 1
        equation = [value / k for value in derivative(equation)]
    power = polygon.variable ** sympy.Rational(edge.exponent)
    decay = sympy.log(polygon.variable) ** sympy.Rational(-1, k - 1)
    amplitudes = [ONE, *[ZERO] * (k - 2), value_at(equation, root) * (k - 1)]
    written = polygon.field.writer.value
    for amplitude in polygon.field.real_roots(amplitudes, polygon.sign):
        leading = written(root) * power + written(amplitude) * power * decay
        yield Balance(Series({}), edge.powers if root else (DERIVATIVE, k), "attracts", leading)


def exponential_growth(polygon: Polygon, powers: tuple[int, ...]) -> Balance:
    """The solution of y' = p_1 y, where p_1 outweighs 1/u."""
    linear = polygon.coefficients[1]
    if linear.order is not None and linear.order >= -1:
        raise TooShort("the linear term of an equation is not known to order 1/t")
    large = Series({(e, k): c for e, k, c in linear.terms if e >= -1})
    growth = sympy.exp(sympy.integrate(polygon.written(large), polygon.variable))
    return Balance(Series({}), powers, "attracts", polygon.constant * growth)


def just_above(rate: Number, field: NumberField) -> Fraction:
    """The order of a remainder that covers u^rate."""
    if not field.is_numeric(rate):
        raise NoResult(
            f"a free term has the symbolic exponent {field.writer.value(rate)}; "
            "give the parameters numbers"
        )
    return Fraction(int((field.tower.ball(rate * 1000, 128).upper()).ceil().unique_fmpz()), 1000)
