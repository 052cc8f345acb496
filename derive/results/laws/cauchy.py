"""The mass at any size, as Cauchy's integral of a generating function over a circle.

>>> x, s = sympy.symbols("x s")
>>> mass_from(1 - sympy.sqrt(1 - x), x, s, {}).subs(s, 2).evalf(4)
0.1250
"""

import cmath
from collections.abc import Mapping

import sympy

from derive.algebra.prover import NotEvaluable, approximate
from derive.algebra.symbols import fresh

_RADIUS = sympy.Rational(3, 4)
_INSIDE = sympy.Rational(2, 7)
_NODES, _TOLERANCE = 24, 1e-3  # on the half circle; the rule's error is _RADIUS^(2 _NODES)


def cauchy(gf: sympy.Expr, x: sympy.Symbol, s: sympy.Symbol) -> sympy.Expr:
    """It fails where the formula `gf` has a branch cut in the disc."""
    angle = sympy.Symbol(fresh("phi", gf.free_symbols), real=True)
    point = _RADIUS * sympy.exp(sympy.I * angle)
    integrand = gf.xreplace({x: point}) * sympy.exp(-sympy.I * s * angle)
    real = sympy.re(integrand, evaluate=False)
    return sympy.Integral(real, (angle, 0, sympy.pi)) / (sympy.pi * _RADIUS**s)


def mass_from(
    gf: sympy.Expr, x: sympy.Symbol, s: sympy.Symbol, rates: Mapping[sympy.Symbol, sympy.Expr]
) -> sympy.Expr | None:
    """None unless, at these `rates`, the values on the circle give back one inside it."""
    if gf.as_base_exp()[0] == x:
        return sympy.KroneckerDelta(s, gf.as_base_exp()[1])
    if gf.has(sympy.Integral, sympy.Product, sympy.Float) or gf.free_symbols - {x, *rates}:
        return None
    circle = [cmath.rect(_RADIUS, (k + 0.5) * cmath.pi / _NODES) for k in range(_NODES)]
    exact = [sympy.Rational(z.real) + sympy.I * sympy.Rational(z.imag) for z in circle]
    try:
        inside, *values = (complex(approximate(gf, {**rates, x: z}, 6)) for z in (_INSIDE, *exact))
    except NotEvaluable:
        return None
    terms = (value * z / (z - float(_INSIDE)) for value, z in zip(values, circle, strict=True))
    error = abs(sum(terms).real / _NODES - inside)
    return cauchy(gf, x, s) if error < _TOLERANCE * max(map(abs, values)) else None
