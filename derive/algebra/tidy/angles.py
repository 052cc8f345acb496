"""Identities of circular and hyperbolic functions, and of roots, which `tidy` alone does not use.

A rational function of the sines and cosines of multiples of one angle is a rational function of a
tangent. There all common factors cancel, so a form that is read off it has no 0/0 of its own.

>>> x = sympy.Symbol("x", real=True)
>>> tidy_functions(sin(2 * x) / (2 - 2 * sin(x) ** 2))
tan(x)
>>> tidy_functions(2 * tan(x / 2) / (1 + tan(x / 2) ** 2))
sin(x)
>>> tidy_functions(sympy.sqrt(1 - x**2) / (1 - x) / (1 + x))
1/sqrt(1 - x**2)
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial

import sympy
from sympy import S, cos, cosh, cot, coth, exp, sin, sinh, tan, tanh

from derive.algebra.circular import common_angle
from derive.algebra.prover import coefficients, normal_form
from derive.algebra.tidy.brackets import Sign
from derive.algebra.tidy.lengths import length
from derive.algebra.tidy.shortening import tidy

_LONGEST = 500  # of a part that is rewritten
_SHORT, _BRIEF = 200, 40  # of one that is tried in sines and cosines too
_HIGHEST_DEGREE = 16
_HALF_ANGLE = 4
_s, _c, _tangent = (sympy.Dummy(name, real=True) for name in ("s", "c", "tangent"))


@dataclass(frozen=True)
class _Family:
    """cos^2 - `bend` sin^2 = 1. The functions are sin, cos, tan, cot, sec and csc, or their kin."""

    bend: int
    functions: tuple[type, ...]

    def value(self, call: sympy.Function, k: sympy.Expr) -> sympy.Expr:
        """In the sine and cosine of 1/k of its angle."""
        s, c = S.Zero, S.One
        for _ in range(abs(k)):
            s, c = sympy.expand(s * _c + c * _s), sympy.expand(c * _c + self.bend * s * _s)
        s *= sympy.sign(k)
        return [s, c, s / c, c / s, 1 / c, 1 / s, c + s][self.functions.index(call.func)]

    def written(self, expr: sympy.Expr, angle: sympy.Expr) -> sympy.Expr:
        sine, cosine, tangent, cotangent = (function(angle) for function in self.functions[:4])
        powers = expr.as_powers_dict() if expr.is_Mul else {}
        up, down = powers.get(_s, 0), powers.get(_c, 0)
        if up * down < 0 and abs(up) == abs(down):
            expr *= (_c / _s) ** up * (tangent if up > 0 else cotangent) ** abs(up)
        return expr.xreplace({_s: sine, _c: cosine, _tangent: tangent})

    def reduced(self, polynomial: sympy.Expr) -> sympy.Expr:
        """As it is, or with no square of the sine, or none of the cosine."""
        forms = [polynomial]
        for x, square in ((_s, self.bend * (_c**2 - 1)), (_c, 1 + self.bend * _s**2)):
            if len(weights := _coefficients(polynomial, x)) > 2:
                terms = (w * square ** (k // 2) * x ** (k % 2) for k, w in enumerate(weights))
                forms.append(normal_form(sympy.Add(*terms)))
        if polynomial.free_symbols - {_s, _c}:
            forms += [_collected(form) for form in forms]
        return min(forms, key=length)


_CIRCULAR = _Family(-1, (sin, cos, tan, cot, sympy.sec, sympy.csc))
_HYPERBOLIC = _Family(1, (sinh, cosh, tanh, coth, sympy.sech, sympy.csch, exp))


def tidy_functions(
    expr: sympy.Expr, *, sign: Sign | None = None, hyperbolic: bool = False
) -> sympy.Expr:
    """`tidy`, and those identities. With `hyperbolic`, exponentials may become sinh and cosh."""
    found = tidy(with_short_angles(expr, hyperbolic=hyperbolic), sign=sign)
    joined = _from_the_leaves(found, _with_whole_radicands)
    return found if joined == found else tidy(joined, sign=sign)


def with_short_angles(expr: sympy.Expr, *, hyperbolic: bool = False) -> sympy.Expr:
    """By the identities of those functions alone."""
    if expr.has(*_CIRCULAR.functions):
        expr = _from_the_leaves(expr, partial(_by_identities, family=_CIRCULAR))
    return _by_identities(expr, _HYPERBOLIC) if hyperbolic and length(expr) <= _LONGEST else expr


def _from_the_leaves(expr: sympy.Expr, change: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
    if isinstance(expr, sympy.Integral):
        return sympy.Integral(_from_the_leaves(expr.function, change), *expr.limits)
    if not (
        expr.is_Add or expr.is_Mul or expr.is_Pow or (expr.is_Function and len(expr.args) == 1)
    ):
        return expr
    parts = tuple(_from_the_leaves(part, change) for part in expr.args)
    expr = expr if parts == expr.args else expr.func(*parts)
    return change(expr) if (expr.is_Add or expr.is_Mul) and length(expr) <= _LONGEST else expr


def _leaves(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    """What it is a rational function of."""
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        for part in expr.args:
            yield from _leaves(part)
    elif expr.args:
        yield expr


@lru_cache(maxsize=1024)
def _by_identities(expr: sympy.Expr, family: _Family) -> sympy.Expr:
    leaves = list(dict.fromkeys(_leaves(expr)))
    if any(isinstance(leaf, sympy.hyper | sympy.Integral) for leaf in leaves):
        return expr
    squares = [p for p in expr.atoms(sympy.Pow) if p.exp == 2 and p.base.func in (sin, cos, tan)]
    is_half = _cost(expr) > length(expr) + _HALF_ANGLE
    least = 1 if family.bend < 0 and ((expr.is_Add and squares) or is_half) else 2
    calls = [leaf for leaf in leaves if leaf.func in family.functions]
    while len(calls) >= least:
        first = calls[0].args[0]
        alike, calls = sympy.sift(
            calls, lambda call, first=first: normal_form(call.args[0] / first).is_Rational, True
        )
        angle = common_angle([call.args[0] for call in alike])
        if angle is not None and len(alike) >= least:
            angle = -angle if angle.could_extract_minus_sign() else angle
            names = {leaf: leaf if leaf in alike else sympy.Dummy() for leaf in leaves}
            back = {name: leaf for leaf, name in names.items()}
            forms = _forms(expr.xreplace(names), set(alike), angle, family)
            best = min([expr, *(form.xreplace(back) for form in forms)], key=_cost)
            if best is not expr:
                return _by_identities(best, family)
    return expr


def _cost(expr: sympy.Expr) -> int:
    """Half an angle is worth some length to avoid."""
    calls = (leaf for leaf in _leaves(expr) if leaf.func in _CIRCULAR.functions)
    return length(expr) + sum(
        _HALF_ANGLE for call in calls if call.args[0].as_coeff_Mul()[0].q == 2
    )


def _forms(
    expr: sympy.Expr, calls: set[sympy.Function], angle: sympy.Expr, family: _Family
) -> Iterator[sympy.Expr]:
    norm = 1 - family.bend * _tangent**2
    for unit in (angle, angle / 2):
        values = {call: family.value(call, normal_form(call.args[0] / unit)) for call in calls}
        f = normal_form(expr.xreplace(values).xreplace({_s: _tangent * _c}))
        if normal_form(f - f.xreplace({_c: -_c})) == 0:
            break
    f = normal_form(f.xreplace({_c: norm**-S.Half}))
    if not f.is_rational_function(_tangent):
        return
    top, bottom = (_coefficients(part) for part in sympy.fraction(f))
    if max(len(top), len(bottom)) > _HIGHEST_DEGREE:
        return
    if len(top) > len(bottom) or family.bend > 0 or tan(unit) in calls:  # the tangent has a pole
        yield family.written(f, unit)
    if length(f) > (_BRIEF if family.bend > 0 else _SHORT):
        return
    factors = (factor.as_base_exp() for factor in sympy.Mul.make_args(f))
    yield family.written(sympy.Mul(*(_in_both(g, family) ** k for g, k in factors)), unit)
    if (doubled := _in_the_double_angle(f, family)) is not None:
        yield family.written(doubled, 2 * unit)


def _coefficients(polynomial: sympy.Expr, x: sympy.Symbol = _tangent) -> tuple[sympy.Expr, ...]:
    return coefficients(polynomial, x) if polynomial.has(x) else (polynomial,)


def _collected(polynomial: sympy.Expr) -> sympy.Expr:
    rows = enumerate(_coefficients(polynomial, _s))
    return sympy.Add(
        *(w * _s**j * _c**k for j, row in rows for k, w in enumerate(_coefficients(row, _c)))
    )


def _in_both(polynomial: sympy.Expr, family: _Family) -> sympy.Expr:
    """A polynomial in the tangent, in the sine and the cosine."""
    n = len(weights := _coefficients(polynomial)) - 1
    if n == 0:
        return polynomial
    terms = (w * _s**k * _c ** (n - k) for k, w in enumerate(weights))
    return family.reduced(sympy.Add(*terms)) / _c**n


def _in_the_double_angle(f: sympy.Expr, family: _Family) -> sympy.Expr | None:
    """An odd degree needs one more factor above and below. It must vanish at a pole only."""
    top, bottom = sympy.fraction(f)
    above, below = (len(_coefficients(part)) - 1 for part in (top, bottom))
    if (n := max(above, below)) % 2 and above <= below:
        bases = (factor.as_base_exp()[0] for factor in sympy.Mul.make_args(bottom))
        if (line := next((g for g in bases if len(_coefficients(g)) == 2), None)) is None:
            return None
        top, bottom = top * line, bottom * line
    half = (n + 1) // 2

    def doubled(polynomial: sympy.Expr) -> sympy.Expr:
        terms = (
            w
            * _s ** (k % 2)
            * (family.bend * (_c - 1)) ** (k // 2)
            * (1 + _c) ** (half - k + k // 2)
            for k, w in enumerate(_coefficients(polynomial))
        )
        return family.reduced(normal_form(sympy.Add(*terms)))

    top, bottom = doubled(top), doubled(bottom)
    return min(normal_form(top / bottom), top / bottom, key=length)


def _with_whole_radicands(product: sympy.Expr) -> sympy.Expr:
    """g^k g^p = g^(k + p), where the factors of g^k stand apart."""
    factors = sympy.Mul.make_args(product)
    for root in (f for f in factors if f.is_Pow and f.base.has(sympy.Add) and not f.exp.is_Integer):
        if not root.base.is_rational_function():
            continue
        near, far = sympy.sift(
            (f for f in factors if f != root),
            lambda f, root=root: bool(f.is_rational_function() and f.has(*root.free_symbols)),
            binary=True,
        )
        if any(f.has(sympy.Add) for f in near):
            forms = (
                sympy.Mul(*far, tidy(sympy.Mul(*near) / root.base**k), root.base ** (root.exp + k))
                for k in (1, -1)
            )
            if (best := min(product, *forms, key=length)) is not product:
                return _with_whole_radicands(best)
    return product
