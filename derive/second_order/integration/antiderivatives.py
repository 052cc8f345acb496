"""The search for an antiderivative. An elementary one is preferred.

This is no decision procedure: where nothing is found, a closed form may exist. It covers rational
functions of x, of exp(k x), of sin(k x) and cos(k x), and of x and the root of a quadratic, and
the three cases in which, by Chebyshev's theorem, x^m (a + b x^n)^p has an elementary integral.

>>> x = sympy.Symbol("x", positive=True)
>>> next(antiderivatives(sympy.cos(sympy.log(x)), x))
x*(sin(log(x))/2 + cos(log(x))/2)
"""

from collections.abc import Iterator
from contextlib import suppress

import sympy
from sympy import S, exp, sqrt
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from derive.algebra.prover import is_zero, normal_form
from derive.algebra.tidy import length
from derive.runtime.time_limits import at_most
from derive.second_order.basis import Pair
from derive.second_order.integration.incomplete import incomplete_beta, incomplete_gamma
from derive.second_order.integration.rational_parts import of_waves, over_root, times_exponential
from derive.second_order.integration.substitutions import (
    in_an_exponential,
    roots_in,
    substitutions,
    with_one_radicand,
)
from derive.second_order.partial_fractions import by_partial_fractions
from derive.second_order.short_forms import SPECIAL, by_function, constant_value, shortest

INTEGRATION_SECONDS = 1.5
_MOST_STEPS = 4  # of substitutions and integrations by parts, one inside the other
_LONGEST = 400
_AWKWARD = (sympy.Integral, sympy.meijerg, sympy.Piecewise, sympy.RootSum, sympy.polar_lift)
_INVERSES = (sympy.log, sympy.asin, sympy.acos, sympy.atan, sympy.asinh, sympy.acosh, sympy.atanh)
_NOT_ELEMENTARY = (sympy.Ei, sympy.erf, sympy.erfi)

Proposals = Iterator[sympy.Expr | None]


def antiderivatives(
    integrand: sympy.Expr, x: sympy.Symbol, *, patient: bool = True
) -> Iterator[sympy.Expr]:
    """Each is confirmed by differentiating. Unless `patient`, only the quick methods are tried."""
    for found in _proposals(integrand, x, patient):
        if found is not None and is_zero(found.diff(x) - integrand):
            yield found


def _proposals(integrand: sympy.Expr, x: sympy.Symbol, patient: bool) -> Proposals:
    if integrand.has(*SPECIAL, sympy.Integral):
        return
    f = normal_form(integrand)
    rest, exponent = _exponential_apart(f, x)
    yield from _elementary(f, x, _MOST_STEPS if patient else 0)
    if not patient and exponent.has(exp):  # as in exp(x) exp(exp(x))
        for g, s, back in in_an_exponential(f, x):
            found = next(filter(None, _elementary(g, s, 0)), None)
            yield None if found is None or found.has(*_NOT_ELEMENTARY) else back(found)
    if exponent != 0:
        yield incomplete_gamma(rest, exponent, x)
    if patient:
        yield from incomplete_beta(with_one_radicand(f, x), x)


def _exponential_apart(f: sympy.Expr, x: sympy.Symbol) -> Pair:
    """(g, Q) such that f = g exp(Q)."""
    calls, rest = sympy.sift(
        sympy.Mul.make_args(f), lambda g: g.func == exp and g.has(x), binary=True
    )
    return sympy.Mul(*rest), sympy.Add(*(call.exp for call in calls))


def _elementary(f: sympy.Expr, x: sympy.Symbol, steps: int) -> Proposals:
    """For f in normal form. Besides elementary functions, erf and Ei may come up."""
    rest, exponent = _exponential_apart(f, x)
    if rest.is_rational_function(x) and exponent.is_polynomial(x):
        found = times_exponential(rest, exponent, x) if exponent else by_partial_fractions(rest, x)
        if found is not None:
            yield found
            return
    if not steps or length(f) > _LONGEST:
        return
    f = with_one_radicand(f, x)
    yield of_waves(f, x)
    yield _with_a_square_root(f, x)
    for g, s, back in substitutions(f, x):
        # One that does not shorten the integrand may be undone by the next.
        left = steps - 1 if length(g) < length(f) or not g.has(exp) else min(steps - 1, 1)
        found = next(filter(None, _elementary(g, s, left)), None)
        if found is not None and not (found.has(*_NOT_ELEMENTARY) and exponent.has(exp)):
            yield back(found)
    yield _by_parts(f, x, steps)
    yield _term_by_term(f, x, steps)


def _first(f: sympy.Expr, x: sympy.Symbol, steps: int) -> sympy.Expr | None:
    found = (each for each in _elementary(normal_form(f), x, steps) if each is not None)
    return next(found, None)


def _with_a_square_root(f: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """For a rational function of x and the root of a quadratic."""
    roots, r = roots_in(f, x), sympy.Dummy()
    if len({p.base for p in roots}) != 1 or not all((2 * p.exp).is_Integer for p in roots):
        return None
    square, g = roots[0].base, f.xreplace({p: r ** (2 * p.exp) for p in roots})
    if not (square.is_polynomial(x) and sympy.degree(square, x) == 2):
        return None
    if not g.is_rational_function(x, r):
        return None
    mirror = g.xreplace({r: -r})
    even, odd = (
        normal_form(normal_form(part / 2).xreplace({r: sqrt(square)}))
        for part in (g + mirror, (g - mirror) * r)
    )
    first, second = by_partial_fractions(even, x), over_root(odd, square, x)
    return None if first is None or second is None else first + second


def _by_parts(f: sympy.Expr, x: sympy.Symbol, steps: int) -> sympy.Expr | None:
    """For a power of a logarithm or of an inverse function, times something without it."""
    rest, inverse = f.as_independent(*(c for c in f.atoms(*_INVERSES) if c.has(x)), as_Add=False)
    call, power = inverse.as_base_exp()
    if not (f.has(*_INVERSES) and isinstance(call, _INVERSES) and power.is_Integer and power > 0):
        return None
    if (area := _first(rest, x, steps - 1)) is None or area.has(*_INVERSES):
        return None
    other = _first(area * inverse.diff(x), x, steps - 1)
    return None if other is None else area * inverse - other


def _term_by_term(f: sympy.Expr, x: sympy.Symbol, steps: int) -> sympy.Expr | None:
    """Terms that differ by more than a rational factor are integrated apart."""
    top, bottom = sympy.fraction(f)
    groups: dict[sympy.Expr, sympy.Expr] = {}
    for term, weight in by_function(sympy.expand(top, log=False), x).items():
        kind = sympy.Mul(*(g for g in sympy.Mul.make_args(term) if not g.is_rational_function(x)))
        groups[kind] = groups.get(kind, S.Zero) + weight * term / bottom
    if len(groups) < 2:
        return None
    total = S.Zero
    for group in groups.values():
        if (found := _first(group, x, steps - 1)) is None:
            return None
        total += found
    return total


def without_double_poles(integrand: sympy.Expr, x: sympy.Symbol) -> Pair:
    """(F, f) such that h/g^2 = F' + f, by parts, where g is a sinusoid and h/g^2 has no residue.

    As g^2 + (g'/k)^2 is constant, g' is its own reciprocal at the zeros of g, up to a factor.
    """
    for g in (p.base for p in sympy.Mul.make_args(integrand) if p.is_Pow and p.exp == -2):
        square = constant_value(-g.diff(x, 2) / g, x) if g.has(TrigonometricFunction) else None
        if square and (norm := constant_value(square * g**2 + g.diff(x) ** 2, x)):
            h = integrand * g**2
            rest = shortest(h.diff(x) / h * g.diff(x) / g) * h / norm
            return -h * g.diff(x) / (norm * g), rest
    return S.Zero, integrand


def by_sympy(integrand: sympy.Expr, x: sympy.Symbol) -> Iterator[sympy.Expr]:
    """The last resort, for such as Si and li. It takes seconds, or does not return."""
    if _is_hopeless(integrand, x):
        return
    found = None
    failures = (ArithmeticError, NotImplementedError, TypeError, sympy.BasePolynomialError)
    with at_most(INTEGRATION_SECONDS, "the search for an antiderivative"), suppress(*failures):
        found = sympy.integrate(sympy.powsimp(integrand), x, conds="none")
        found = found.replace(sympy.exp_polar, exp)
    if found is not None and not found.has(*_AWKWARD) and is_zero(found.diff(x) - integrand):
        yield found


def _is_hopeless(integrand: sympy.Expr, x: sympy.Symbol) -> bool:
    """SymPy only uses up its time on these, or finds no more than the methods above."""
    if integrand.has(*SPECIAL, sympy.Integral):
        return True
    exponents = [call.exp for call in integrand.atoms(exp) if call.has(x)]
    if any(f.has(x) for e in exponents for f in e.atoms(TrigonometricFunction, exp)):
        return True
    powers = (p for p in integrand.atoms(sympy.Pow) if p.base.has(x) and p.base.has(sympy.Add))
    return any(
        not p.exp.is_Integer or (p.exp < 0 and p.base.has(exp, TrigonometricFunction))
        for p in powers
    )
