"""Functions that obey no equation in `local`, restated in those that the expander knows.

The rules are Taylor's theorem at 0, Stirling's series for Gamma and its logarithmic derivatives at
+oo, and exact identities. Nothing here serves Gamma in any other direction to infinity.
"""

import sympy
from sympy import gamma, log, pi

from derive.algebra.prover.ball_values import GAMMA_QUOTIENTS
from derive.algebra.prover.reduction import CIRCULAR

_REGULAR_AT_ZERO = (sympy.asin, sympy.acos, sympy.atan, sympy.asinh, sympy.atanh, sympy.Si)
_MAX_DEGREE = 24


class Remainder(sympy.Function):
    """O of its argument."""


def anywhere(call: sympy.Function) -> sympy.Expr:
    """By an identity, or else the call itself."""
    if definition := CIRCULAR.get(call.func) or GAMMA_QUOTIENTS.get(call.func):
        return definition(*call.args)
    if isinstance(call, sympy.harmonic):
        return call.rewrite(sympy.polygamma)
    # 1F1(b + k; b; z) is a polynomial times exp(z). For k = 0, SymPy makes it 0F0.
    is_confluent = isinstance(call, sympy.hyper) and len(call.ap) == len(call.bq) <= 1
    is_elementary = is_confluent and sum(call.ap) - sum(call.bq) in range(_MAX_DEGREE)
    return sympy.hyperexpand(call) if is_elementary else call


def near_zero(call: sympy.Function, terms: int) -> sympy.Expr:
    """For a last argument that vanishes."""
    x, z = sympy.Dummy(), call.args[-1]
    if isinstance(call, _REGULAR_AT_ZERO):
        return call.func(x).series(x, 0, terms).removeO().xreplace({x: z}) + Remainder(z**terms)
    return gamma(1 + z) / z if call.func == gamma else call


def near_infinity(call: sympy.Function, terms: int) -> sympy.Expr:
    """For a last argument that tends to +oo."""
    order, z = call.args[0], call.args[-1]
    if call.func == sympy.atan:
        return pi / 2 - near_zero(sympy.atan(1 / z, evaluate=False), terms)
    if call.func == gamma:
        return sympy.exp(_stirling(z, 0, terms), evaluate=False)
    if call.func == sympy.loggamma:
        return _stirling(z, 0, terms)
    if call.func == sympy.polygamma and order.is_Integer and order >= 0:
        return _stirling(z, order + 1, terms)
    if call.func == sympy.expint:
        upper = sympy.Function.__new__(sympy.uppergamma, 1 - order, z, evaluate=False)
        return z ** (order - 1) * upper
    return call


def _stirling(z: sympy.Expr, derivative: int, terms: int) -> sympy.Expr:
    """log Gamma, or one of its derivatives."""
    x = sympy.Dummy(positive=True)
    series = (x - sympy.S.Half) * log(x) - x + log(2 * pi) / 2
    for k in range(2, terms + 2, 2):
        series += sympy.bernoulli(k) / (k * (k - 1) * x ** (k - 1))
    return series.diff(x, derivative).xreplace({x: z}) + Remainder(z ** -(terms + 1 + derivative))
