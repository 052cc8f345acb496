"""Antiderivatives that are real and continuous on the interval of the problem."""

from collections.abc import Callable, Iterator

import sympy

from derive.algebra.prover import is_zero
from derive.algebra.symbols import fresh
from derive.second_order.antiderivatives import antiderivatives
from derive.second_order.region import Region
from derive.second_order.singularities import singularities


def real_antiderivatives(
    integrand: sympy.Expr,
    x: sympy.Symbol,
    off_the_cut: Callable[[sympy.Expr], sympy.Expr],
    patient: bool = True,
) -> Iterator[sympy.Expr]:
    """With the argument of each logarithm scaled, so that it starts on the positive axis."""
    for found in antiderivatives(integrand, x, patient=patient):
        real = found.replace(sympy.log, lambda g: sympy.log(off_the_cut(g) if g.has(x) else g))
        yield real if real == found or is_zero(real.diff(x) - integrand) else found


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


def integral_in_t(integrand: sympy.Expr, region: Region) -> sympy.Expr:
    """An antiderivative in t: in closed form if that has no jump, else as an integral."""
    t = region.t
    for found in real_antiderivatives(integrand, t, lambda g: g / region.unit(g)):
        is_real = all(region.sign(1 - call.args[0] ** 2) == 1 for call in found.atoms(sympy.atanh))
        if is_real and region.avoids(singularities(found, t)):
            return found
    return unevaluated(integrand, t, lower_limit(region))
