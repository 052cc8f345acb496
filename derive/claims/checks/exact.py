"""Sums, integrals and contour integrals, carried out exactly where a rule applies.

The rules for quantities only restate definitions: a mass function is the list of Taylor
coefficients of a generating function. The rest is left to SymPy, whose answers are used to prove
what the numbers already support, and never to refute.
"""

from functools import lru_cache

import sympy
from sympy import I, oo, pi
from sympy.logic.boolalg import Boolean

from derive.algebra.direct.evaluator import BINDERS, canonical
from derive.claims.checks.standard_sums import by_moments
from derive.claims.file.family_chances import Mass
from derive.claims.file.quantities import Quantity, in_closed_form
from derive.reading.manuscript.standard import Loop
from derive.runtime.time_limits import at_most

SYMPY_SECONDS = 4

_ENTIRE = (sympy.Add, sympy.Mul, sympy.exp, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh)


def by_definition(expr: sympy.Expr) -> sympy.Expr:
    """With sums over mass functions and integrals round circles reduced, from the inside out."""

    def reduced(node: sympy.Expr) -> sympy.Expr:
        if isinstance(node, Loop):
            return _residue(node)
        if not node.has(Quantity):
            return node
        found = _generated(node) if isinstance(node, sympy.Sum) else _round_a_circle(node)
        return in_closed_form(node) if found is None else found

    return expr.replace(lambda node: isinstance(node, Loop | sympy.Sum | sympy.Integral), reduced)


def carried_out(
    expr: sympy.Expr,
    conditions: list[Boolean] | None = None,
    known: dict[sympy.Basic, sympy.Expr] | None = None,
) -> sympy.Expr:
    """With the other sums and integrals in closed form, as they are where they converge.

    What suffices for that is added to `conditions`. What was sought before is in `known`.
    """
    known = {} if known is None else known

    def usual_case(cases: sympy.Piecewise) -> sympy.Expr:
        """The first that is more than a coincidence, such as x = 1 in a geometric sum."""
        failed: list[Boolean] = []
        for value, test in cases.args:
            if not all(isinstance(part, sympy.Eq) for part in sympy.Or.make_args(test)):
                if conditions is not None:
                    conditions.append(sympy.And(test, *failed))
                return value
            failed.append(~test)
        return sympy.nan

    def generic(found: sympy.Expr) -> sympy.Expr:
        return found.replace(lambda e: isinstance(e, sympy.Piecewise), usual_case)

    def done(node: sympy.Expr) -> sympy.Expr:
        if len(node.limits) > 1 and len(node.limits[-1]) == 3:  # SymPy merges nested ones
            inner = done(node.func(node.function, *node.limits[:-1]))
            if not isinstance(inner, node.func):
                return done(node.func(inner, node.limits[-1]))
        if known.get(key := canonical(node)) == key:
            return node
        with at_most(SYMPY_SECONDS, "the search for a closed form"):
            if (found := known.get(key)) is None:
                known[key] = key  # if the time runs out, it is not sought again
                known[key] = found = _closed_form(node)
            found = generic(found)
            if found.has(sympy.Integral, sympy.nan):
                found = generic(_by_exponentials(node))
            return node if found.has(sympy.nan, sympy.zoo) else found
        return node

    return expr.replace(lambda node: isinstance(node, BINDERS) and not node.has(Quantity), done)


@lru_cache(maxsize=256)
def _closed_form(node: sympy.Expr) -> sympy.Expr:
    if (found := by_moments(node)) is None:
        return _laplace(node) or node.doit(deep=False)
    return found


def integrands(sides: sympy.Tuple) -> sympy.Tuple | None:
    """Each side under one integral sign, if both are linear in integrals over the same range."""
    integrals = list(sympy.ordered(sides.atoms(sympy.Integral)))
    if not integrals or any(len(each.limits) > 1 for each in integrals):
        return None
    x, *ends = integrals[0].limits[0]
    for y, *others in (each.limits[0] for each in integrals):
        if others != ends or y.assumptions0 != x.assumptions0 or y in sides.free_symbols:
            return None
    if len(ends) != 2 or not (x.is_Dummy and all(end.is_extended_real for end in ends)):
        return None

    def is_linear(part: sympy.Expr) -> bool:
        if part.is_Mul:
            holding = [factor for factor in part.args if factor.has(sympy.Integral)]
            return len(holding) == 1 and is_linear(holding[0])
        return all(map(is_linear, part.args)) if part.is_Add else part in integrals

    bodies = {each: each.function.xreplace({each.variables[0]: x}) for each in integrals}
    found = sides.xreplace(bodies)
    return found if all(map(is_linear, sides)) and not found.has(*BINDERS) else None


def _by_exponentials(node: sympy.Expr) -> sympy.Expr:
    """An integral of hyperbolic functions, in the variable exp(-x)."""
    (x, *ends), w = node.limits[0], sympy.Dummy(positive=True)
    if len(node.limits) > 1 or len(ends) != 2 or not isinstance(node, sympy.Integral):
        return node
    integrand = sympy.cancel(node.function.rewrite(sympy.exp).subs(x, -sympy.log(w)) / w)
    return sympy.integrate(integrand, (w, sympy.exp(-ends[1]), sympy.exp(-ends[0])))


def _generated(series: sympy.Sum) -> sympy.Expr | None:
    """The sum over k of polynomial(k) w^k P_k, from the generating function."""
    (k, first, last), *more = series.limits
    masses = [mass for mass in series.function.atoms(Mass) if mass.has(k)]
    if more or last != oo or not first.is_Integer or [mass.own for mass in masses] != [(k,)]:
        return None
    weight, w = sympy.S.One, sympy.S.One
    for factor in sympy.Mul.make_args(series.function / masses[0]):
        base, exponent = factor.as_base_exp()
        if exponent.has(k) and not base.has(k) and not (slope := exponent.diff(k)).has(k):
            w, factor = w * base**slope, base ** exponent.subs(k, 0)
        weight *= factor
    if not weight.is_polynomial(k):
        return None
    z = sympy.Dummy()
    moment, total = masses[0].generating(z), sympy.S.Zero
    for coefficient in reversed(sympy.Poly(weight, k).all_coeffs()):
        total, moment = total + coefficient * moment.subs(z, w), z * moment.diff(z)
    return total - sympy.Add(*(series.function.subs(k, j) for j in range(first)))


def _round_a_circle(integral: sympy.Integral) -> sympy.Expr | None:
    """An integral over a full turn of a function of exp(i theta), as a contour integral."""
    (angle, *ends), *more = integral.limits
    if more or len(ends) != 2 or ends[1] - ends[0] != 2 * pi:
        return None
    z = sympy.Dummy("z")
    turns = {e: e.exp.diff(angle) / I for e in integral.function.atoms(sympy.exp) if e.has(angle)}
    powers = {e: e.subs(angle, 0) * z**k for e, k in turns.items() if k.is_Integer}
    integrand = integral.function.xreplace(powers)
    return None if integrand.has(angle) else _residue(Loop(sympy.Lambda(z, integrand / (I * z)), 1))


def _residue(loop: Loop) -> sympy.Expr:
    """The loop as a Taylor coefficient, if its only singularity is the pole printed at 0."""
    (z,), integrand, radius = loop.args[0].variables, loop.args[0].expr, loop.args[1]
    if radius != 0:
        marks = [x for q in integrand.atoms(Quantity) for x in q.own if x.has(z)]
        if marks and all(mark.as_coeff_exponent(z)[1] == -1 for mark in marks):
            integrand, radius = integrand.subs(z, 1 / z) / z**2, 1 / radius
            marks = [mark.subs(z, 1 / z) for mark in marks]
        # A generating function is analytic in the unit disc.
        inside = all((abs(mark / z) * radius - 1).is_nonpositive for mark in marks)
        plain = integrand.xreplace({q: sympy.Dummy() for q in integrand.atoms(Quantity)})
        factors = sympy.Mul.make_args(sympy.together(plain))
        if not (inside and all(f.as_base_exp()[0] == z or _is_entire(f, z) for f in factors)):
            return loop
    factors = [factor.as_base_exp() for factor in sympy.Mul.make_args(integrand)]
    order = -sympy.Add(*(exponent for base, exponent in factors if base == z))
    if not order.is_Integer:
        return loop
    regular = sympy.Mul(*(base**exponent for base, exponent in factors if base != z))
    derivative = regular.diff(z, order - 1) if order > 0 else regular
    if (value := derivative.subs(z, 0)).has(sympy.nan, sympy.zoo, oo, sympy.Subs):
        return loop
    return 2 * pi * I * value / sympy.factorial(order - 1) if order > 0 else sympy.S.Zero


def _is_entire(expr: sympy.Expr, z: sympy.Symbol) -> bool:
    if expr == z or not expr.has(z):
        return True
    is_whole_power = expr.is_Pow and expr.exp.is_Integer and expr.exp > 0
    is_known = is_whole_power or isinstance(expr, _ENTIRE)
    return is_known and all(_is_entire(part, z) for part in expr.args)


def _laplace(node: sympy.Expr) -> sympy.Expr | None:
    """The integral of y^(s-1) exp(-p y) pFq(c y) over y > 0, which is a (p+1)Fq, term by term."""
    (y, *ends), *more = node.limits
    series = [call for call in node.function.atoms(sympy.hyper) if call.has(y)]
    if not isinstance(node, sympy.Integral) or more or ends != [0, oo] or len(series) != 1:
        return None
    (call,), rest = series, node.function / series[0]
    p = -sympy.Add(*(e.exp.diff(y) for e in rest.atoms(sympy.exp)))
    constant, power = sympy.powsimp(sympy.expand(rest * sympy.exp(p * y))).as_coeff_exponent(y)
    c = call.argument / y
    if sympy.Tuple(p, constant, c, *call.ap, *call.bq).has(y) or not p.is_positive:
        return None
    upper = [*call.ap, power + 1]
    scale = constant * sympy.gamma(power + 1) / p ** (power + 1)
    return scale * sympy.hyperexpand(sympy.hyper(upper, call.bq, c / p))
