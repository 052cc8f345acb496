"""Arbitrary functions, such as b(t): what is known of them is only that they are continuous.

A formula in them is proved for all at once. Where numbers are needed, each stands for a function
of its own that is positive and not constant.

>>> t, b = sympy.Symbol("t"), sympy.Function("b")
>>> is_arbitrary(b(t) + 1), is_arbitrary(instance(b(t) + 1))
(True, False)
"""

import random

import sympy
from sympy import Rational
from sympy.core.function import AppliedUndef


def is_arbitrary(expr: sympy.Basic) -> bool:
    return bool(expr.has(AppliedUndef))


def instance(expr: sympy.Basic) -> sympy.Basic:
    """With a quadratic for each arbitrary function, and the integrals of polynomials done."""
    if not is_arbitrary(expr):
        return expr
    return expr.replace(lambda e: isinstance(e, AppliedUndef), _quadratic).replace(
        lambda e: isinstance(e, sympy.Integral) and e.function.is_polynomial(*e.variables), _area
    )


def _quadratic(call: AppliedUndef) -> sympy.Expr:
    generator = random.Random(call.name)
    floor, centre = (Rational(generator.randrange(300, 1500), 1009) for _ in range(2))
    return floor + (call.args[0] - 2 * centre) ** 2 * floor / 16


def _area(integral: sympy.Integral) -> sympy.Expr:
    body = integral.function
    for x, low, high in integral.limits:
        primitive = sympy.Poly(body, x).integrate().as_expr()
        body = primitive.xreplace({x: high}) - primitive.xreplace({x: low})
    return body
