"""Antiderivatives that are real and continuous on the interval of the problem."""

from collections.abc import Callable

import sympy

from derive.proof import is_zero
from derive.second_order.antiderivatives import antiderivative
from derive.second_order.hazards import hazards
from derive.second_order.region import Region
from derive.symbols import fresh


def real_antiderivative(
    integrand: sympy.Expr,
    x: sympy.Symbol,
    positive: Callable[[sympy.Expr], sympy.Expr],
    patient: bool = True,
) -> sympy.Expr | None:
    """With log(-g) for log(g), where g is negative."""
    if (found := antiderivative(integrand, x, patient=patient)) is None:
        return None
    real = found.replace(sympy.log, lambda g: sympy.log(positive(g)))
    return real if real == found or is_zero(real.diff(x) - integrand) else found


def unevaluated(integrand: sympy.Expr, x: sympy.Symbol, start: sympy.Expr) -> sympy.Expr:
    s = sympy.Symbol(fresh("s", integrand.atoms(sympy.Symbol) | start.free_symbols), real=True)
    factor, rest = integrand.as_independent(x, as_Add=False)
    return factor * sympy.Integral(rest.xreplace({x: s}), (s, start, x))


def lower_limit(region: Region) -> sympy.Expr:
    """The initial point, unless it is a singular one that was only chosen to mark the interval."""
    at_origin = region.coefficients.subs(region.t, region.origin)
    if not at_origin.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        return region.origin
    room = min(sample.ends[1] for sample in region.samples) - region.origin
    return region.origin + (1 if room > 1 else sympy.Rational(1, int(2 / room)))


def integral(integrand: sympy.Expr, region: Region) -> sympy.Expr:
    """An antiderivative in t: in closed form if that has no jump, else as an integral."""
    t = region.t
    found = real_antiderivative(integrand, t, lambda g: region.sign(g) * g)
    if found is not None and region.avoids(hazards(found, t)):
        return found
    return unevaluated(integrand, t, lower_limit(region))
