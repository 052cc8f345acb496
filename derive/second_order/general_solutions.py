"""The ways to write all solutions with one constant C.

Any Moebius function of C serves as well as C, so C absorbs constant terms, and constant factors
that cannot vanish. The solution of a linear equation stays linear in C, which is never infinite.
"""

from collections.abc import Callable, Iterator
from functools import partial

import sympy
from sympy import S
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.algebra.prover import normal_form
from derive.algebra.tidy import tidy
from derive.algebra.tidy.angles import with_short_angles
from derive.second_order.basis import Pair
from derive.second_order.moebius import MoebiusForm
from derive.second_order.region import Region
from derive.second_order.short_forms import SPECIAL, by_function, shortest
from derive.second_order.singularities import singularities
from derive.second_order.tidying import common_factors


def of_linear(
    one: sympy.Expr, homogeneous: sympy.Expr, constant: sympy.Symbol, region: Region
) -> Iterator[sympy.Expr]:
    """From one solution, and one of the homogeneous equation."""
    h = shortest(homogeneous).as_independent(region.t, as_Add=False)[1]
    h = -h if h.could_extract_minus_sign() else h
    yield one + constant * h
    for q in _less_a_constant(one / h, region):
        yield h * (constant + q)
        yield constant * h + shortest(h * q)
        terms = sympy.Add.make_args(sympy.expand_mul(q, deep=False))
        yield constant * h + sympy.Add(*(shortest(h * term) for term in terms))


def of_riccati(form: MoebiusForm, constant: sympy.Symbol, region: Region) -> Iterator[sympy.Expr]:
    if (angle := form.angle) is not None:
        (angle,) = sympy.cos(angle).args
        moved = angle.as_independent(region.t, as_Add=True)[1] + constant
        waves = {wave(angle): wave(moved) for wave in (sympy.sin, sympy.cos)}
        yield form.shift + form.scale * (form.top[0] / form.bottom[0]).xreplace(waves)
        return
    if form.moving(region.t) or (form.parts.has(*SPECIAL) and form.bottom[1] != 1):
        yield form.member(S.One, constant)
        return
    forms = [form]
    if not form.parts.has(*SPECIAL, sympy.Integral):
        hyperbolic = region.coefficients.has(HyperbolicFunction)
        forms += form.cancelled(partial(with_short_angles, hyperbolic=hyperbolic))
    for each in reversed(forms):
        (k1, f1), (k2, f2) = (_factor_apart(f, region) for f in each.bottom)
        g1, g2 = each.top[0] / k1, each.top[1] / k2
        k, _ = _factor_apart(common_factors(g1 + constant * g2), region)
        yield each.shift + k * each.scale * (g1 / k + constant * (g2 / k)) / (f1 + constant * f2)
    for (f, g), (other, slope) in (((f2, g2), (f1, g1)), ((f1, g1), (f2, g2))):
        # The solution that belongs to f, and Euler's reduction from there.
        if not f.has(*SPECIAL, sympy.Integral) and region.avoids(singularities(1 / f, region.t)):
            known = shortest(form.shift + form.scale * g / f)
            wronskian = shortest(form.scale * (slope * f - g * other) / f)
            yield known + wronskian / (other + constant * f)
            for q in _less_a_constant(other / f, region):
                for k, rest in _less_a_factor(q, region):
                    yield known + shortest(wronskian / (k * f)) / (constant + rest)


def _factor_apart(expr: sympy.Expr, region: Region) -> Pair:
    """A constant factor that is finite and not 0 for all values of the parameters, and the rest."""
    factors = []
    for factor in sympy.Mul.make_args(expr):
        if factor.is_Add:
            factors += factor.as_content_primitive(clear=False)
        elif factor.func == sympy.exp:
            exponent = sympy.expand_mul(factor.exp)
            factors += map(sympy.exp, exponent.as_independent(region.t, as_Add=True))
        else:
            factors.append(factor)
    safe, rest = sympy.sift(factors, lambda f: _is_safe(f, region), binary=True)
    return sympy.Mul(*safe), sympy.Mul(*rest)


def _is_safe(factor: sympy.Expr, region: Region) -> bool:
    return bool(not factor.has(region.t) and factor.is_nonzero and factor.is_finite)


def _less_a_constant(q: sympy.Expr, region: Region) -> Iterator[sympy.Expr]:
    for form in dict.fromkeys([q] if q.has(*SPECIAL, sympy.Integral) else [q, shortest(q)]):
        constant, rest = sympy.expand_mul(form, deep=False).as_independent(region.t, as_Add=True)
        yield rest if constant else form


def _less_a_factor(q: sympy.Expr, region: Region) -> Iterator[Pair]:
    """Pairs (k, q/k), for the factors k that C can absorb."""
    yield S.One, q
    weights = by_function(sympy.expand_mul(q, deep=False), region.t)
    shared = {_factor_apart(normal_form(weight), region)[0] for weight in weights.values()}
    shared = shared if len(shared) <= 2 else {_factor_apart(common_factors(q), region)[0]}
    for k in sympy.ordered(shared - {S.One}):
        yield k, sympy.Add(*(weight / k * function for function, weight in weights.items()))


def around(
    expr: sympy.Expr, constant: sympy.Symbol, change: Callable[[sympy.Expr], sympy.Expr]
) -> sympy.Expr:
    """With the parts that are free of the constant changed, and the constant left in its place."""
    if not expr.has(constant):
        return change(expr)
    if expr.is_Add or expr.is_Mul:
        inside, free = sympy.sift(expr.args, lambda part: part.has(constant), binary=True)
        return expr.func(change(expr.func(*free)), *(around(p, constant, change) for p in inside))
    return expr.func(*(around(part, constant, change) for part in expr.args)) if expr.args else expr


def without_a_multiple(member: sympy.Expr, constant: sympy.Symbol) -> sympy.Expr:
    """With C for the 12 C that is left where `tidy` clears a fraction."""
    if member.has(*SPECIAL) or (whole := tidy(member)).count(constant) != 1:
        return member
    terms = (term for total in whole.atoms(sympy.Add) for term in total.args)
    k = next((abs(term / constant) for term in terms if (term / constant).is_Rational), 1)
    return member if k == 1 else whole.xreplace({constant: constant / k})
