"""The integrals that Riccati equations lead to most often. Others are left to SymPy.

For a rational function times exp(Q), integrating by parts (Hermite's reduction) lowers the order of
each pole to 1, and the degree at infinity below that of Q'. What is left gives Ei, if Q is linear,
or erf, if Q is quadratic. A power times the exponential of a power gives 1F1. SymPy finds some of
these too, but takes seconds, or does not return. Circular functions and square roots are first
substituted away. This is no decision procedure: where nothing is found, a closed form may exist.
"""

from collections.abc import Iterator
from itertools import permutations

import sympy
from sympy import S, exp, sqrt
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from derive.algebra.prover import is_zero, normal_form
from derive.runtime.time_limits import at_most
from derive.second_order.basis import Pair
from derive.second_order.circular import angles_in, common_angle, in_one_function
from derive.second_order.partial_fractions import by_partial_fractions
from derive.second_order.poles import find_poles
from derive.second_order.short_forms import SPECIAL, by_function, constant_value, shortest, size

INTEGRATION_SECONDS = 1.5
_FEW_TERMS = 4
_AWKWARD = (sympy.Integral, sympy.meijerg, sympy.Piecewise, sympy.RootSum, sympy.polar_lift)


def antiderivatives(
    integrand: sympy.Expr, x: sympy.Symbol, *, patient: bool
) -> Iterator[sympy.Expr]:
    """Each is confirmed by differentiating. If `patient`, SymPy may try any integrand."""
    for found in _proposals(integrand, x, patient):
        if found is not None and is_zero(found.diff(x) - integrand):
            yield found


def _proposals(
    integrand: sympy.Expr, x: sympy.Symbol, patient: bool
) -> Iterator[sympy.Expr | None]:
    factors = sympy.Mul.make_args(normal_form(integrand))
    exponent = sympy.Add(*(f.exp for f in factors if f.func == exp and f.has(x)))
    rational = sympy.Mul(*(f for f in factors if f.func != exp or not f.has(x)))
    is_rational = rational.is_rational_function(x)
    if is_rational and exponent.is_polynomial(x) and 1 <= sympy.degree(exponent, x) <= 2:
        yield _by_parts(rational, exponent, x)
    elif exponent != 0 and (series := _incomplete_gamma(rational, exponent, x)) is not None:
        yield series
    elif (found := _in_the_inner_exponential(integrand, exponent, x)) is not None:
        yield found
    elif patient or (is_rational and exponent == 0):
        if (series := _incomplete_beta(factors, x)) is not None:
            yield series
            return
        yield by_partial_fractions(normal_form(integrand), x)
        s = sympy.Dummy("s", real=True)
        if options := list(_substitutions(integrand, x, s)):
            u, f = min(options, key=lambda option: size(option[1]))
            if (found := by_partial_fractions(f, s) or _by_sympy(f, s)) is not None:
                forms = (*_with_atanh(found), found) if u.is_Pow else (found,)
                yield from (form.xreplace({s: u}) for form in forms)
        if not _is_hopeless(integrand, x):
            yield _by_sympy(integrand, x)


def _in_the_inner_exponential(
    integrand: sympy.Expr, exponent: sympy.Expr, x: sympy.Symbol
) -> sympy.Expr | None:
    """For such as exp(x) exp(exp(x)), if the result is elementary."""
    z = sympy.Dummy(positive=True)
    inner = [call for call in sympy.ordered(exponent.atoms(exp)) if call.has(x)]
    if not inner or (k := inner[0].exp.diff(x)).has(x):
        return None
    f = normal_form(integrand.xreplace({x: sympy.log(z) / k}) / (k * z))
    found = next(antiderivatives(f, z, patient=False), None)
    if found is None or found.has(sympy.Ei, sympy.erf, sympy.erfi, sympy.hyper):
        return None
    return found.xreplace({z: exp(k * x)})


def _is_hopeless(integrand: sympy.Expr, x: sympy.Symbol) -> bool:
    """SymPy only uses up its time on exp(cos x) or exp(exp(x)), and on exp(a x)/(1 + exp(b x))."""
    if integrand.has(*SPECIAL, sympy.Integral):
        return True
    exponents = [call.exp for call in integrand.atoms(exp) if call.has(x)]
    if any(f.has(x) for e in exponents for f in e.atoms(TrigonometricFunction, exp)):
        return True
    sums = [p.base for p in integrand.atoms(sympy.Pow) if not (p.exp.is_Integer and p.exp > 0)]
    is_inside = any(call.has(x) for total in sums for call in total.atoms(exp))
    if any(
        p.exp.free_symbols and p.base.is_Add and p.base.has(exp) for p in integrand.atoms(sympy.Pow)
    ):
        return True
    rates = [e.diff(x) for e in exponents]
    return is_inside and not all(normal_form(rate / rates[0]).is_Rational for rate in rates)


def _substitutions(integrand: sympy.Expr, x: sympy.Symbol, s: sympy.Symbol) -> Iterator[Pair]:
    """Pairs (u, f) such that integrand dx = f ds at s = u, where f has no root of a sum."""
    options: list[Pair] = []
    angle = common_angle([angle for angle in angles_in(integrand) if angle.has(x)])
    if angle is not None and not integrand.is_polynomial(*integrand.atoms(sympy.sin, sympy.cos)):
        for theta in (angle, angle / 2):
            for u, f in in_one_function(integrand / theta.diff(x), theta, s):
                speed = 1 + s**2 if u.func == sympy.tan else sqrt(1 - s**2)
                options.append((u, normal_form(f / (-speed if u.func == sympy.cos else speed))))
    for square in sympy.ordered({p.base for p in _roots_of_sums(integrand, x)}):
        constant, term = sympy.expand(square).as_independent(x, as_Add=True)
        slope, power = term.as_coeff_exponent(x)
        if power in (1, 2) and not slope.has(x):
            roots = {p: s ** (2 * p.exp) for p in integrand.atoms(sympy.Pow) if p.base == square}
            f = normal_form(integrand.xreplace(roots) * 2 * s / square.diff(x))
            inverse = ((s**2 - constant) / slope) ** (1 / power)
            options.append((sqrt(square), normal_form(f.xreplace({x: inverse}))))
    for u, f in options:
        is_plain = all(call.exp.is_polynomial(s) for call in f.atoms(exp))
        if is_plain and not (f.has(x) or _roots_of_sums(f, s)):
            yield u, f


def _roots_of_sums(expr: sympy.Expr, x: sympy.Symbol) -> list[sympy.Pow]:
    powers = expr.atoms(sympy.Pow)
    return [p for p in powers if p.base.has(sympy.Add) and p.base.has(x) and not p.exp.is_Integer]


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


def _with_atanh(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    """With 2 atanh(s/k) for log(s + k) - log(s - k). The two differ by a constant."""
    logs = list(sympy.ordered(expr.atoms(sympy.log)))
    for one, other in permutations(logs, 2):
        k, s = ((one.args[0] + sign * other.args[0]) / 2 for sign in (-1, 1))
        joined = sympy.expand_mul(expr.xreplace({one: other + 2 * sympy.atanh(s / k)}))
        if s.is_Symbol and k.is_positive and not joined.has(other):
            yield joined


def _by_parts(f: sympy.Expr, exponent: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    slope = sympy.Poly(exponent.diff(x), x)
    done = special = S.Zero
    while f != 0:
        poles = find_poles(f, x)
        if poles.unsolved:
            return None
        pole = max(poles.finite, key=lambda p: p.order, default=poles.infinity)
        (c,), h, k = pole.series(1), x - pole.point, pole.order
        if pole.point != sympy.oo and k == 1:
            if slope.degree() > 0:
                return None
            special += c * exp(exponent.subs(x, pole.point)) * sympy.Ei(slope.LC() * h)
            f = normal_form(f - c / h)
        elif pole.point == sympy.oo and k < slope.degree():
            return normal_form(done) * exp(exponent) + c * _gaussian(exponent, x)
        else:
            far = pole.point == sympy.oo
            part = c * x ** (k - slope.degree()) / slope.LC() if far else c * h ** (1 - k) / (1 - k)
            done, f = done + part, normal_form(f - part.diff(x) - part * slope.as_expr())
    return normal_form(done) * exp(exponent) + special


def _gaussian(exponent: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    a, b, c = sympy.Poly(exponent, x).all_coeffs()
    kind, k = (sympy.erfi, sqrt(a)) if a.is_positive else (sympy.erf, sqrt(-a))
    return sqrt(sympy.pi) / (2 * k) * exp(c - b**2 / (4 * a)) * kind(k * (x + b / (2 * a)))


def _incomplete_gamma(f: sympy.Expr, exponent: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """For a sum of powers times exp(k x^m): integrate the exponential's series term by term."""
    constant, z = sympy.expand_mul(exponent).as_independent(x, as_Add=True)
    if (m := normal_form(x * z.diff(x) / z)).has(x):
        return None
    total = S.Zero
    for term in sympy.Add.make_args(sympy.expand_mul(f)):
        power = normal_form(1 + x * term.diff(x) / term)
        if power.has(x) or (a := normal_form(power / m)).is_Integer:  # then exp and Ei will do
            return None
        total += sympy.powsimp(x * term) / power * sympy.hyper([a], [a + 1], z)
    return exp(constant) * total


def _incomplete_beta(factors: tuple[sympy.Expr, ...], x: sympy.Symbol) -> sympy.Expr | None:
    """For a sum of exponentials times a power of a sum of two: expand that power in a series."""
    powers = [
        f for f in factors if f.is_Pow and f.base.has(x) and (f.exp == -1 or f.exp.free_symbols)
    ]
    if len(powers) != 1:
        return None
    terms = by_function(sympy.expand(powers[0].base), x)
    if len(terms) != 2:
        return None
    small, large = (weight * function for function, weight in terms.items())
    if not normal_form(small.diff(x) / small - large.diff(x) / large).is_negative:
        small, large = large, small
    top = sympy.Mul(*(f for f in factors if f != powers[0]))
    found = (_term_by_term(top, powers[0], *pair, x) for pair in ((small, large), (large, small)))
    return min(filter(None, found), key=lambda series: series.has(sympy.hyper), default=None)


def _term_by_term(
    top: sympy.Expr, power: sympy.Pow, small: sympy.Expr, large: sympy.Expr, x: sympy.Symbol
) -> sympy.Expr | None:
    """`power` is (small + large)^p. Euler's transformation keeps it in one piece."""
    z, p, total = normal_form(-small / large), power.exp, S.Zero
    rate = normal_form(z.diff(x) / z)
    for term in sympy.Add.make_args(sympy.expand(top)):
        growth = normal_form(term.diff(x) / term + p * large.diff(x) / large)
        a = normal_form(growth / rate)
        # With a small whole a there is a short elementary form, and a < 0 is a pole of the series.
        if a.has(x) or rate.has(x) or (a.is_Integer and a <= _FEW_TERMS):
            return None
        upper = a if p == -1 else normal_form(a + p + 1)
        series = S.One if upper == 0 else sympy.hyper([1, upper], [a + 1], z)
        total += normal_form(term / (growth * large)) * series
    return power.base ** (p + 1) * total


def _by_sympy(integrand: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    with at_most(INTEGRATION_SECONDS, "the search for an antiderivative"):
        try:
            found = sympy.integrate(sympy.powsimp(integrand), x, conds="none")
        except (ArithmeticError, NotImplementedError, TypeError, sympy.BasePolynomialError):
            return None
        found = found.replace(sympy.exp_polar, exp)
        return None if found.has(*_AWKWARD) else found
    return None
