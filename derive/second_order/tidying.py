"""What the solver adds to `tidy`, and the measure by which it chooses among solutions."""

import sympy
from sympy import S
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.algebra.prover import coefficients, normal_form
from derive.algebra.tidy import length
from derive.algebra.tidy.angles import tidy_functions
from derive.algebra.tidy.brackets import Sign
from derive.second_order.short_forms import (
    SPECIAL,
    exp_with_powers,
    has_tricomi,
    shortest,
    size,
)

_LONG_RADICAND, _LONG_FORMULA = 12, 120


def complexity(expr: sympy.Basic) -> int:
    """Its size, with surcharges for fractions in a bracketed sum and for such as tanh(log(t))."""
    terms = [term for total in expr.atoms(sympy.Add) if total != expr for term in total.args]
    below = [sympy.denom(term) for term in terms]
    roundabout = [call for call in expr.atoms(HyperbolicFunction) if call.has(sympy.log)]
    stacked = sum(2 if part.is_number else 6 for part in below if part != 1)
    return length(expr) + stacked + 30 * len(roundabout)


def neatest(expr: sympy.Expr) -> sympy.Expr:
    """Itself, or with common factors taken out or cancelled."""
    forms = [] if has_tricomi(expr) else [normal_form(expr)]
    if not expr.has(*SPECIAL, sympy.Integral) and size(expr) <= _LONG_FORMULA:
        forms += [shortest(expr), *_with_tanh(forms[0])]
    return min(*forms, expr, common_factors(expr), key=complexity)


def common_factors(expr: sympy.Expr) -> sympy.Expr:
    """With common factors taken out. SymPy would also split the integrals."""
    whole = {integral: sympy.Dummy() for integral in expr.atoms(sympy.Integral)}
    return sympy.factor_terms(expr.xreplace(whole)).xreplace({x: e for e, x in whole.items()})


def _with_tanh(expr: sympy.Expr) -> list[sympy.Expr]:
    """If it is a multiple of (exp(z) - 1)/(exp(z) + 1)."""
    tangents = (sympy.tanh(call.exp / 2) for call in expr.atoms(sympy.exp) if call.exp.is_real)
    multiples = ((normal_form(expr / f, circular=True), f) for f in tangents)
    return [factor * f for factor, f in multiples if not factor.has(sympy.exp)]


def tidied(expr: sympy.Expr, sign: Sign | None = None, hyperbolic: bool = False) -> sympy.Expr:
    """Tidy, with powers for the exponentials of logarithms.

    >>> t = sympy.Symbol("t")
    >>> tidied(-(t + 1) / (t - 1), lambda bracket: sympy.sign(bracket.subs(t, 0)))
    (t + 1)/(1 - t)
    """
    if has_tricomi(expr):  # it waits until U has taken its power
        return _with_completed_squares(expr)
    expr = expr.replace(
        sympy.exp, lambda e: exp_with_powers(e) if e.has(sympy.log) else sympy.exp(e)
    )
    expr = tidy_functions(_with_completed_squares(expr), sign=sign, hyperbolic=hyperbolic)
    return expr.replace(lambda e: e.is_Mul, _with_one_power)


def _with_one_power(product: sympy.Expr) -> sympy.Expr:
    """With (exp(k t) g)^p for exp(p k t) g^p, where that is shorter and k t is real."""
    factors = sympy.Mul.make_args(product)
    growths = [f for f in factors if f.func == sympy.exp]
    powers = [f for f in factors if f.is_Pow and not f.exp.is_Integer and f.base.has(sympy.exp)]
    if len(growths) != 1 or len(powers) != 1:
        return product
    (growth,), (power,) = growths, powers
    if not (rate := normal_form(growth.exp / power.exp)).is_real:
        return product
    above, below = sympy.fraction(power.base)
    terms = (sympy.powsimp(term * sympy.exp(rate)) for term in sympy.Add.make_args(above))
    base = sympy.Add(
        *(term.replace(sympy.exp, lambda e: sympy.exp(normal_form(e))) for term in terms)
    )
    rest = [f for f in factors if f not in (growth, power)]
    is_below = power.exp.could_extract_minus_sign() and below != 1
    joined = (below / base) ** -power.exp if is_below else (base / below) ** power.exp
    above, below = sympy.fraction(joined.base) if joined.is_Pow else (S.One, S.One)
    if above.is_Add and below.is_Add and above.could_extract_minus_sign():
        joined = ((-above) / (-below)) ** joined.exp
    return min(product, sympy.Mul(*rest, joined), key=size)


def _with_completed_squares(expr: sympy.Expr) -> sympy.Expr:
    """Discriminants as a square plus a quotient, where `tidy` keeps to polynomials.

    >>> b, d, nu = sympy.symbols("b d nu", positive=True)
    >>> _with_completed_squares(sympy.sqrt(sympy.expand((b + d + nu) ** 2 - 4 * b * d)))
    sqrt(4*d*nu + (b - d + nu)**2)
    """
    roots = {}
    for power in expr.atoms(sympy.Pow):
        base, exponent = power.args
        is_long = base.is_Add and size(base) >= _LONG_RADICAND and not base.has(sympy.Function)
        if is_long and exponent.is_Rational and exponent.q == 2 and base.is_polynomial():
            ordered = sorted(base.free_symbols, key=sympy.default_sort_key)
            forms = [form for x in ordered if (form := _completed(base, x)) is not None]
            lead, rest = min([(S.One, base), *forms], key=lambda f: _rank(f[1]))
            roots[power] = lead**exponent * rest**exponent
    return expr.xreplace(roots)


def _rank(radicand: sympy.Expr) -> tuple[bool, int]:
    return not radicand.is_positive, size(radicand)


def _completed(polynomial: sympy.Expr, x: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr] | None:
    """A positive factor, and (x + h)^2 + k."""
    if len(found := coefficients(polynomial, x)) != 3 or not found[2].is_positive:
        return None
    c, b, a = found
    inside = sympy.expand(x + b / (2 * a))
    inside = -inside if inside.could_extract_minus_sign() else inside
    return a, inside**2 + normal_form(c / a - (b / (2 * a)) ** 2)
