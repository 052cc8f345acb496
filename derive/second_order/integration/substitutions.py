"""Changes of variable for an integral. Signs are not watched, so each result is to be confirmed."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import sympy
from sympy import S, exp, sqrt
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from derive.algebra.circular import (
    angles_in,
    common_angle,
    common_unit,
    in_one_function,
    with_values,
)
from derive.algebra.prover import normal_form
from derive.algebra.tidy import length

_HIGHEST_POWER = 24  # of the new variable

# The new integrand, its variable, and the way back.
Substitution = tuple[sympy.Expr, sympy.Symbol, Callable[[sympy.Expr], sympy.Expr]]


def substitutions(f: sympy.Expr, x: sympy.Symbol) -> Iterator[Substitution]:
    for kind in _kinds(f, x):
        options = ((normal_form(g), s, back) for g, s, back in kind(f, x))
        yield from sorted((o for o in options if not o[0].has(x)), key=lambda o: length(o[0]))


def _kinds(f: sympy.Expr, x: sympy.Symbol) -> list[Callable[..., Iterator[Substitution]]]:
    """An exponential stays through most of them, and rules out what would only lengthen it."""
    exponents = sympy.Tuple(*(call.exp for call in f.atoms(exp) if call.has(x)))
    sums = {root.base for root in roots_in(f, x) if root.base != x}
    if exponents.has(TrigonometricFunction):
        return [_circular]
    if any(
        sympy.denom(exponent).has(sympy.Add) and sympy.denom(exponent).has(x)
        for exponent in exponents
    ):
        return [_inner]
    if exponents and sums and not any(base.has(exp) or exponents.has(base) for base in sums):
        return [_inner, _power]
    kinds = [_inner, _circular, _half_angle, in_an_exponential, _logarithmic, _power]
    return kinds if exponents and not roots_in(exponents, x) else [*kinds, _radical, _abel]


def roots_in(expr: sympy.Expr, x: sympy.Symbol) -> list[sympy.Pow]:
    powers = expr.atoms(sympy.Pow)
    return list(sympy.ordered(p for p in powers if p.base.has(x) and not p.exp.is_Integer))


def with_one_radicand(f: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """With sqrt(x^3 + 1) for sqrt(x + 1) sqrt(x^2 - x + 1), into which a normal form splits it."""
    f = f.xreplace({p: sympy.expand(p.base) ** p.exp for p in roots_in(f, x)})
    alike, rest = defaultdict(list), []
    for factor in sympy.Mul.make_args(f):
        base, power = factor.as_base_exp()
        is_root = power.is_Rational and not power.is_Integer and base.has(x)
        if is_root and (base.is_Add or power.q == 2) and base.is_polynomial(x):
            alike[power % 1].append(base)
            factor = base ** (power - power % 1)
        rest.append(factor)
    if all(len(bases) == 1 for bases in alike.values()):
        return f
    radicands = {power: sympy.expand(sympy.Mul(*bases)) for power, bases in alike.items()}
    if any(len(g.args) > 2 and sympy.degree(g, x) > 2 for g in radicands.values()):
        return f
    whole = normal_form(sympy.Mul(*rest, *radicands.values()))
    return whole * sympy.Mul(*(g ** (power - 1) for power, g in radicands.items()))


def _putting(s: sympy.Symbol, base: sympy.Expr, k: sympy.Expr = S.One) -> Callable[..., sympy.Expr]:
    """s = base^k, as if the base were positive."""

    def back(found: sympy.Expr) -> sympy.Expr:
        powers = {p: base ** (k * p.exp) for p in found.atoms(sympy.Pow) if p.base == s}
        logarithm = k * (base.exp if base.func == exp else sympy.log(base))
        return found.xreplace({**powers, sympy.log(s): logarithm, s: base**k})

    return back


def _inner(f: sympy.Expr, x: sympy.Symbol) -> Iterator[Substitution]:
    """Where f is g(u) u', for an inverse function u, or the argument of an exponential."""
    calls = [call for call in f.atoms(sympy.Function) if call.has(x)]
    plain = (exp, TrigonometricFunction, HyperbolicFunction)
    for call in sympy.ordered(calls):
        s, u = sympy.Dummy(real=True), call.args[0] if isinstance(call, plain) else call
        if u.diff(x).has(x) and not u.has(TrigonometricFunction):
            yield normal_form(f.xreplace({u: s}) / u.diff(x)), s, _putting(s, u)


def _angle(f: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """If f dx is a function of the sine and cosine of one angle, times its differential."""
    angle = common_angle([angle for angle in angles_in(f) if angle.has(x)])
    hidden = {call: sympy.Dummy() for call in f.atoms(TrigonometricFunction)}
    return (
        None if angle is None or normal_form(f / angle.diff(x)).xreplace(hidden).has(x) else angle
    )


def _circular(f: sympy.Expr, x: sympy.Symbol) -> Iterator[Substitution]:
    """Bioche's rules: s is the sine, cosine or tangent, if that brings in no root."""
    if (angle := _angle(f, x)) is None:
        return
    s, roots = sympy.Dummy(real=True), len(roots_in(f, x))
    for u, g in in_one_function(f / angle.diff(x), angle, s):
        speed = {sympy.tan: 1 + s**2, sympy.sin: sqrt(1 - s**2)}.get(u.func, -sqrt(1 - s**2))
        if len(roots_in(g := normal_form(g / speed), s)) <= roots:
            yield g, s, _putting(s, u)


def _half_angle(f: sympy.Expr, x: sympy.Symbol) -> Iterator[Substitution]:
    """Weierstrass's tangent of half the angle. It has a pole, so the angle is also turned."""
    if (angle := _angle(f, x)) is None or any(call.has(x) for call in f.atoms(exp)):
        return
    s, sine, cosine = sympy.Dummy(real=True), sympy.sin(angle), sympy.cos(angle)
    odd, even = 2 * s / (1 + s**2), (1 - s**2) / (1 + s**2)
    for u, values, way in (
        (sympy.tan(angle / 2), (odd, even), 1),
        (sympy.cot(angle / 2), (odd, -even), -1),
        (cosine / (1 + sine), (even, odd), -1),
        (cosine / (1 - sine), (-even, odd), 1),
    ):
        g = with_values(f / angle.diff(x), angle, *values)
        yield 2 * way * g / (1 + s**2), s, _putting(s, u)


def in_an_exponential(f: sympy.Expr, x: sympy.Symbol) -> Iterator[Substitution]:
    """s = exp(k x), if x stands nowhere else."""
    if f.has(HyperbolicFunction) and not f.has(TrigonometricFunction):
        f = normal_form(f, circular=True)
    calls = [c for c in sympy.ordered(f.atoms(exp)) if c.has(x) and not c.exp.diff(x).has(x)]
    rates = [normal_form(call.exp.diff(x)) for call in calls]
    ratios = [normal_form(k / rates[0]) for k in rates]
    if not (ratios and all(ratio.is_Rational for ratio in ratios)):
        return
    unit = common_unit(ratios) * (-1 if rates[0].is_negative else 1)
    if max(abs(ratio / unit) for ratio in ratios) <= _HIGHEST_POWER:
        s, k = sympy.Dummy(positive=True), unit * rates[0]
        powers = {
            call: exp(call.exp.xreplace({x: S.Zero})) * s ** (ratio / unit)
            for call, ratio in zip(calls, ratios, strict=True)
        }
        yield normal_form(f.xreplace(powers) / (k * s)), s, _putting(s, exp(k * x))


def _logarithmic(f: sympy.Expr, x: sympy.Symbol) -> Iterator[Substitution]:
    """s = log(a x + b). That turns any power of a x + b into an exponential."""
    lines = {call.args[0] for call in f.atoms(sympy.log) if call.has(x)}
    lines |= {p.base for p in roots_in(f, x) if not p.exp.is_Rational}
    for line in sympy.ordered(g for g in lines if not g.diff(x).has(x)):
        s, slope = sympy.Dummy(real=True), line.diff(x)
        known = {p: exp(p.exp * s) for p in f.atoms(sympy.Pow) if p.base == line}
        g = f.xreplace({**known, sympy.log(line): s, x: (exp(s) - line.subs(x, 0)) / slope})
        g = normal_form(g * exp(s) / slope)
        if not sympy.denom(g).has(sympy.Add) or not sympy.denom(g).has(exp):
            yield g, s, partial(_in_powers, s=s, line=line)


def _in_powers(found: sympy.Expr, s: sympy.Symbol, line: sympy.Expr) -> sympy.Expr:
    powers = {c: line ** (c.exp / s).cancel() for c in found.atoms(exp) if c.exp.subs(s, 0) == 0}
    return found.xreplace({c: p for c, p in powers.items() if not p.has(s)} | {s: sympy.log(line)})


def _power(f: sympy.Expr, x: sympy.Symbol) -> Iterator[Substitution]:
    """s = x^k, where k is common to all the powers of x, or to those under a root."""
    top, bottom = (sympy.expand(part, log=False) for part in sympy.fraction(normal_form(x * f)))
    radicands = sympy.Tuple(*(p.base for p in roots_in(f, x) if p.base != x))
    joined = x * f if radicands else top / bottom
    for where in (sympy.Tuple(top, bottom), radicands):
        powers = _exponents(where, x)
        ratios = [normal_form(p / powers[0]) for p in powers]
        if ratios and all(ratio.is_Rational for ratio in ratios):
            k = common_unit(ratios) * powers[0]
            falls = [p.is_negative for call in f.atoms(exp) for p in _exponents(call, x)]
            k = k if k.could_extract_minus_sign() == (bool(falls) and all(falls)) else -k
            if k != 1 and max(map(abs, ratios)) <= _HIGHEST_POWER * common_unit(ratios):
                s = sympy.Dummy(positive=True)
                yield (
                    normal_form(joined.xreplace({x: s ** (1 / k)}) / (k * s)),
                    s,
                    _putting(s, x, k),
                )
                return


def _exponents(expr: sympy.Basic, x: sympy.Symbol) -> list[sympy.Expr]:
    if expr == x or (expr.is_Pow and expr.base == x):
        return [expr.as_base_exp()[1]]
    return [power for part in expr.args for power in _exponents(part, x)]


def _radical(f: sympy.Expr, x: sympy.Symbol) -> Iterator[Substitution]:
    """s is a root of a linear function, or of a quotient of two."""
    roots, s = roots_in(f, x), sympy.Dummy(positive=True)
    bases = list(dict.fromkeys(p.base for p in roots))
    if not (1 <= len(bases) <= 2 and all(p.exp.is_Rational for p in roots)):
        return
    first, second = *bases, *[S.One] * (2 - len(bases))
    q = math.lcm(*(p.exp.q for p in roots))
    for way in (1, -1)[: len(bases)] if q <= _HIGHEST_POWER else ():
        top, bottom = sympy.fraction(normal_form(first / second**way))
        line = sympy.expand(top - s**q * bottom)
        if (slope := line.diff(x)).has(x) or slope == 0:
            continue
        inverse, scale = normal_form(-line.subs(x, 0) / slope), sympy.Dummy(positive=True)
        known = {p: (s**q * scale**way if p.base == first else scale) ** p.exp for p in roots}
        if not roots_in(g := normal_form(f.xreplace(known)).xreplace({scale: second}), x):
            root = first ** (S.One / q) * second ** (-S(way) / q)
            yield g.xreplace({x: inverse}) * inverse.diff(s), s, _putting(s, root)


def _abel(f: sympy.Expr, x: sympy.Symbol) -> Iterator[Substitution]:
    """s = Q'/sqrt(Q), for the root of a quadratic Q about whose centre f is even."""
    roots, s, r = roots_in(f, x), sympy.Dummy(real=True), sympy.Dummy(positive=True)
    if len({p.base for p in roots}) != 1 or (square := roots[0].base).diff(x, 3) != 0:
        return
    if (a := square.diff(x, 2) / 2) == 0 or not all((2 * p.exp).is_Integer for p in roots):
        return
    b, gap = square.diff(x).subs(x, 0), normal_form(square.diff(x) ** 2 - 4 * a * square)
    known = {p: r ** (2 * p.exp) for p in roots} | {x: (s * r - b) / (2 * a)}
    g = normal_form(-2 * r**3 * f.xreplace(known) / gap)
    if not roots_in(g := normal_form(g.xreplace({r: sqrt(gap / (s**2 - 4 * a))})), s):
        yield g, s, _putting(s, square.diff(x) / sqrt(square))
