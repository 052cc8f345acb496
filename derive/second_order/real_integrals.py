"""Antiderivatives that are real and continuous on the interval of the problem."""

from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice

import sympy
from sympy import S, log
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from derive.algebra.direct.evaluator import outermost
from derive.algebra.prover import is_zero, normal_form
from derive.algebra.tidy import length
from derive.algebra.tidy.angles import with_short_angles
from derive.second_order.arbitrary import is_arbitrary
from derive.second_order.derivation import fresh_symbols
from derive.second_order.integration.antiderivatives import (
    antiderivatives,
    by_sympy,
    without_double_poles,
)
from derive.second_order.integration.inverse_functions import (
    exp_with_joined_powers,
    with_joined_logarithms,
    without_jumps,
)
from derive.second_order.region import Region
from derive.second_order.short_forms import exp_with_powers
from derive.second_order.singularities import singularities

_BOUND = "s/u/v/w/r/tau/sigma"
_MOST_COMPARED = 6


def real_antiderivatives(
    integrand: sympy.Expr,
    x: sympy.Symbol,
    off_the_cut: Callable[[sympy.Expr], sympy.Expr],
    search: Callable[[sympy.Expr, sympy.Symbol], Iterable[sympy.Expr]] = antiderivatives,
) -> Iterator[sympy.Expr]:
    """With the argument of each logarithm scaled, so that it starts on the positive axis."""
    for found in search(integrand, x):
        real = found.replace(sympy.atanh, lambda g: (log(1 + g) - log(1 - g)) / 2)
        real = real.replace(log, lambda g: log(off_the_cut(g) if g.has(x) else g))
        real = real if real == found or is_zero(real.diff(x) - integrand) else found
        yield from dict.fromkeys(without_jumps(real, x, always) for always in (False, True))


def unevaluated(integrand: sympy.Expr, x: sympy.Symbol, start: sympy.Expr) -> sympy.Expr:
    names = integrand.atoms(sympy.Symbol) | start.free_symbols
    s = sympy.Symbol(_bound_name(integrand, names), real=True)
    factor, rest = integrand.as_independent(x, as_Add=False)
    return factor * sympy.Integral(rest.xreplace({x: s}), (s, start, x))


def _bound_name(expr: sympy.Basic, taken: Collection[sympy.Symbol]) -> str:
    functions = {sympy.Symbol(call.name) for call in expr.atoms(AppliedUndef)}
    return fresh_symbols(_BOUND, {*taken, *functions})[0].name


def with_plain_integrals(expr: sympy.Basic, taken: Collection[sympy.Symbol]) -> sympy.Basic:
    """With s as the variable of each outermost integral, u inside that, and so on."""
    if not expr.has(sympy.Integral):
        return expr
    if not isinstance(expr, sympy.Integral):
        return expr.func(*(with_plain_integrals(part, taken) for part in expr.args))
    body, old, ends = outermost(expr)
    new = sympy.Symbol(_bound_name(body, {*taken, *expr.free_symbols}), real=True)
    hidden = sympy.Dummy(real=True)  # the new name may still be bound further in
    body = with_plain_integrals(body.subs(old, hidden), {*taken, new})
    return sympy.Integral(body.xreplace({hidden: new}), (new, *ends))


def lower_limit(region: Region) -> sympy.Expr:
    """The initial point, unless it is a singular one that was only chosen to mark the interval."""
    if region.runs_back:
        return region.toward
    at_origin = region.coefficients.subs(region.t, region.origin)
    if not at_origin.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        return region.origin
    room = min(sample.ends[1] for sample in region.samples) - region.origin
    return region.origin + (1 if room > 1 else sympy.Rational(1, int(2 / room)))


def integral_in_t(integrand: sympy.Expr, region: Region) -> sympy.Expr:
    """An antiderivative in t: in closed form if that has no jump, else as an integral."""
    t = region.t
    if is_arbitrary(integrand):
        terms = sympy.Add.make_args(sympy.expand_mul(integrand))
        known = sympy.Add(*(term for term in terms if not is_arbitrary(term)))
        if known == 0:
            return unevaluated(integrand, t, lower_limit(region))
        rest = normal_form(integrand - known)
        return integral_in_t(known, region) + unevaluated(rest, t, lower_limit(region))
    for found in _closed_forms(integrand, region, with_joined_logarithms, lambda f, _: f):
        if region.avoids(singularities(found, t)):
            return found
    done, rest = without_double_poles(integrand, t)
    if done != 0 and region.avoids(singularities(integrand, t)):
        done, rest = S.Zero, integrand
    return done + unevaluated(rest, t, lower_limit(region))


def exp_of_integral(integrand: sympy.Expr, region: Region) -> sympy.Expr:
    """The exponential of an antiderivative. A whole power may pass where a logarithm may not."""
    if is_arbitrary(integrand):
        return exp_with_powers(integral_in_t(integrand, region))
    for found in _closed_forms(
        integrand, region, exp_with_joined_powers, lambda f, _: exp_with_powers(f)
    ):
        if region.avoids(singularities(found, region.t, poles=False)):
            return found
    return sympy.exp(unevaluated(integrand, region.t, lower_limit(region)))


def _closed_forms(
    integrand: sympy.Expr, region: Region, *ways: Callable[[sympy.Expr, Region], sympy.Expr]
) -> Iterator[sympy.Expr]:
    """Circular functions allow several substitutions, and one of them may spare a root."""
    for search in (antiderivatives, by_sympy):
        found = real_antiderivatives(integrand, region.t, lambda g: g / region.unit(g), search)
        forms = (form for f in found for form in dict.fromkeys(way(f, region) for way in ways))
        if integrand.has(TrigonometricFunction):
            first = list(map(with_short_angles, islice(forms, 1)))
            if any(map(_roots_of_sums, first)):
                first += map(with_short_angles, islice(forms, _MOST_COMPARED))
            yield from sorted(first, key=lambda f: (_roots_of_sums(f), length(f)))
        yield from forms


def _roots_of_sums(expr: sympy.Expr) -> int:
    return sum(p.base.has(sympy.Add) and not p.exp.is_Integer for p in expr.atoms(sympy.Pow))
