"""The logarithms and arctangents of an antiderivative, as an author would combine them.

Each logarithm is taken to have a positive argument on the interval.
"""

from collections import defaultdict

import sympy
from sympy import I, S, atan, cos, log, sin, tan

from derive.algebra.prover import normal_form
from derive.algebra.tidy import length, tidy
from derive.second_order.region import Region
from derive.second_order.short_forms import exp_with_powers, real_and_imaginary


def _by_weight(total: sympy.Expr) -> tuple[sympy.Expr, dict[sympy.Expr, list[sympy.Expr]]]:
    """The rest, and for each k the arguments g of the terms k log(g), or 1/g for -k log(g)."""
    weights: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: S.Zero)
    names = {call: sympy.Dummy() for call in sympy.ordered(total.atoms(log))}
    hidden = total.xreplace(names)
    for call, name in names.items():
        if hidden.has(name) and not (k := hidden.diff(name)).has(*names.values()):
            weights[call.args[0]], hidden = normal_form(k), hidden.xreplace({name: S.Zero})
    rest = hidden.xreplace({name: call for call, name in names.items()})
    groups = defaultdict(list)
    for g, k in weights.items():
        way = -1 if normal_form(-k) in groups or k.could_extract_minus_sign() else 1
        way = 1 if k in groups else way
        groups[normal_form(way * k)].append(g**way)
    return rest, groups


def with_joined_logarithms(total: sympy.Expr, region: Region) -> sympy.Expr:
    """With 2 atanh(x) for log(1 + x) - log(1 - x), and else the logarithm of a product."""
    if region.fractions or total.count(log) < 2:  # a generating function has complex arguments
        return total
    rest, groups = _by_weight(total)
    for k, arguments in groups.items():
        forms = [sympy.Add(*(_logarithm(g) for g in arguments))]
        if len(arguments) > 1:
            product = tidy(sympy.Mul(*arguments))
            forms.append(_logarithm(product))
            forms.append(2 * sympy.atanh(tidy(normal_form((product - 1) / (product + 1)))))
        rest += min((k * form for form in forms), key=length)
    return rest


def _logarithm(g: sympy.Expr) -> sympy.Expr:
    return -log(g.base) if g.is_Pow and g.exp == -1 else log(g)


def exp_with_joined_powers(exponent: sympy.Expr, region: Region) -> sympy.Expr:
    """Its exponential, with one power for the logarithms of each weight."""
    if region.fractions:
        return exp_with_powers(exponent)
    for call in exponent.atoms(sympy.asinh):
        (g,) = call.args
        if (exponent.coeff(call)).is_Rational:
            larger = sympy.numer(sympy.together(g + sympy.sqrt(sympy.together(g**2 + 1))))
            exponent = exponent.xreplace({call: log(tidy(larger))})
    rest, groups = _by_weight(exponent)
    factors = [exp_with_powers(rest)]
    for k, arguments in groups.items():
        powers = (g.base**-k if g.is_Pow and g.exp == -1 else g**k for g in arguments)
        forms = [sympy.Mul(*powers)]
        if len(arguments) > 1 and not k.is_Integer:
            product = tidy(sympy.Mul(*arguments))
            is_below = sympy.numer(product).is_number
            forms.insert(0, (1 / product) ** -k if is_below else product**k)
        factors.append(min(forms, key=length))
    return sympy.Mul(*factors)


def without_jumps(expr: sympy.Expr, x: sympy.Symbol, always: bool) -> sympy.Expr:
    """atan(tan u) is u but for its jumps. So, if `always`, is atan(k tan u + m) but for a wave.

    >>> x = sympy.Symbol("x", real=True)
    >>> without_jumps(atan(3 * tan(x)), x, True)
    x - atan(sin(2*x)/(cos(2*x) - 2))
    """

    def continued(line: sympy.Expr) -> sympy.Expr:
        calls, s = [call for call in line.atoms(tan) if call.has(x)], sympy.Dummy()
        if len(calls) != 1 or (k := line.xreplace({calls[0]: s}).diff(s)).has(x, s):
            return atan(line)
        (u,), m = calls[0].args, normal_form(line - k * calls[0])
        if m.has(x) or not k.is_positive or not (always or line == calls[0]):
            return atan(line)
        # It is the argument of exp(i u) (1 + r exp(-2 i u)), where |r| < 1, up to a constant.
        p, q = real_and_imaginary((1 - k + I * m) / (1 + k + I * m))
        top, bottom = q * cos(2 * u) - p * sin(2 * u), 1 + p * cos(2 * u) + q * sin(2 * u)
        return u + atan(normal_form(top / bottom))

    return expr.replace(atan, continued)
