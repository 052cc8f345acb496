"""Rewriting a formula as an author would print it. No step here changes its value."""

from collections.abc import Callable

import sympy
from sympy import S
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.algebra.prover import coefficients, normal_form
from derive.second_order.short_forms import (
    SPECIAL,
    by_function,
    exp_with_powers,
    has_tricomi,
    shortest,
    size,
)

_LONG_RADICAND, _LONG_FORMULA = 12, 120

_Sign = Callable[[sympy.Expr], int | None]


def complexity(expr: sympy.Basic) -> int:
    """Its size, with surcharges for fractions in a bracketed sum and for such as tanh(log(t))."""
    terms = [term for total in expr.atoms(sympy.Add) if total != expr for term in total.args]
    below = [sympy.denom(term) for term in terms]
    roundabout = [call for call in expr.atoms(HyperbolicFunction) if call.has(sympy.log)]
    stacked = sum(2 if part.is_number else 6 for part in below if part != 1)
    return size(expr) + stacked + 20 * len(roundabout)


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


def tidied(expr: sympy.Expr, sign: _Sign = lambda bracket: None) -> sympy.Expr:
    """With powers merged, surds multiplied out, and brackets that `sign` finds to be positive.

    >>> t = sympy.Symbol("t")
    >>> tidied(-(t + 1) / (t - 1), lambda bracket: sympy.sign(bracket.subs(t, 0)))
    (t + 1)/(1 - t)
    """

    def visit(part: sympy.Expr) -> sympy.Expr:
        if isinstance(part, SPECIAL):
            return _with_a_neat_argument(part)
        if isinstance(part, sympy.exp) and part.has(sympy.log):
            return exp_with_powers(part.exp)
        if part.is_Atom or not (part.is_Add or part.is_Mul or part.is_Pow):
            return part
        part = part.func(*map(visit, part.args))
        if part.is_Add:
            return part
        return _with_positive_brackets(_multiplied_out(_with_merged_powers(part)), sign)

    return with_completed_squares(visit(expr))


def _with_a_neat_argument(call: sympy.Function) -> sympy.Expr:
    *parameters, z = call.args
    # The argument of U stands in the power before it too, and the two must stay alike.
    return call if has_tricomi(call) else call.func(*parameters, _with_merged_powers(neatest(z)))


def _with_merged_powers(product: sympy.Expr) -> sympy.Expr:
    """With t^(n + 1) for t t^n, and exp((b - d) t) for exp(b t) exp(-d t)."""
    merged = _with_one_power(_with_one_base(sympy.powsimp(product, combine="exp")))
    sums = (f for f in sympy.Mul.make_args(merged) if f.func == sympy.exp and f.exp.is_Add)
    factored = {f: sympy.exp(min(f.exp, common_factors(f.exp), key=size)) for f in sums}
    return merged.xreplace(factored)


def _with_one_base(product: sympy.Expr) -> sympy.Expr:
    """With (g/c)^p for g^p/c^p, where c is positive and p has a name in it."""
    powers = [f for f in sympy.Mul.make_args(product) if f.is_Pow and f.exp.free_symbols]
    for power in (f for f in powers if f.base.is_Add):
        scales = [
            (f, k)
            for f in powers
            if f != power and f.base.is_positive and not f.base.has(sympy.exp)
            if (k := normal_form(f.exp / power.exp)) in (1, -1)
        ]
        if scales:
            way = -1 if power.exp.could_extract_minus_sign() else 1
            base = sympy.Mul(power.base**way, *(f.base ** (k * way) for f, k in scales))
            rest = [f for f in product.args if f != power and f not in dict(scales)]
            return sympy.Mul(*rest, base ** (way * power.exp))
    return product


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


def _with_positive_brackets(product: sympy.Expr, sign: _Sign) -> sympy.Expr:
    factors, turned = [], S.One
    for factor in sympy.Mul.make_args(product):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer:
            minus = [term.could_extract_minus_sign() for term in base.args]
            if all(minus) or (any(minus) and sign(base) == -1):
                factor, turned = (-base) ** power, turned * (-1) ** power
        factors.append(factor)
    return sympy.Mul(turned, *factors)


def _multiplied_out(product: sympy.Expr) -> sympy.Expr:
    """Its numerical factor as one sum of surds, if that is shorter."""
    factors = sympy.Mul.make_args(product)
    surds = sympy.Mul(*(f for f in factors if f.is_number and not f.has(sympy.Function)))
    if not surds.has(sympy.Add) or not surds.is_algebraic:
        return product
    rest = [f for f in factors if not f.is_number or f.has(sympy.Function)]
    total = sympy.expand(sympy.radsimp(surds, max_terms=2))
    content, total = total.as_content_primitive()
    return min(product, sympy.Mul(content, total, *rest), key=size)


def collected(expr: sympy.Expr, t: sympy.Symbol, variables: set[sympy.Symbol]) -> sympy.Expr:
    """In sums that hold one of the `variables`, like functions of t share one short coefficient.

    >>> b, d, t, x = sympy.symbols("b d t x")
    >>> collected(b * (1 - x) * sympy.exp(t) - b * (1 - x) + b - d, t, {x})
    b*x + b*(1 - x)*exp(t) - d
    """

    def shortened(total: sympy.Add) -> sympy.Expr:
        terms = (_shortest_polynomial(w) * f for f, w in by_function(total, t).items())
        return min(total, sympy.Add(*terms), key=size)

    return expr.replace(lambda e: e.is_Add and e.has(*variables), shortened)


def _shortest_polynomial(expr: sympy.Expr) -> sympy.Expr:
    if not expr.is_Add or size(expr) > _LONG_FORMULA or not expr.is_polynomial():
        return expr
    expanded = sympy.expand(expr)
    return min(expr, expanded, sympy.factor_terms(expanded), key=size)


def with_completed_squares(expr: sympy.Expr) -> sympy.Expr:
    """Discriminants as a square plus a product, which is shorter and may show their sign.

    >>> b, d, nu = sympy.symbols("b d nu", positive=True)
    >>> with_completed_squares(sympy.sqrt(sympy.expand((b + d + nu) ** 2 - 4 * b * d)))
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
