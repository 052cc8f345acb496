"""Whether a type ever appears, and when on average."""

import math

import sympy

from derive.algebra.prover import normal_form, prove
from derive.algebra.tidy import tidy
from derive.riccati import Riccati


def chance_and_mean(e: Riccati) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The chance of an arrival and its mean time, where g' = f(g) does not depend on time.

    The mean is the integral of 1 - g/chance over time, and dt = dg/f(g) by separation of
    variables. None if f depends on time, if f(0) = 0, or if the integral is not proved.
    """
    g = e.y
    if e.slope(g).has(e.t) or e.a == 0:
        return None
    if e.c == 0:
        chance, area = normal_form(-e.a / e.b), g / e.a
        mean = normal_form(area.subs(g, chance))
    else:
        root = sympy.sqrt(sympy.factor_terms(sympy.expand(e.b**2 - 4 * e.a * e.c)))
        chance, other = (normal_form((-e.b - s * root) / (2 * e.c)) for s in (1, -1))
        factor = tidy(-1 / (e.c * chance))
        area = factor * sympy.log(1 - g / other)
        above, below = sympy.fraction(normal_form(1 - chance / other))
        inverted = above in (1, -1)  # -log(1 - r) reads better than log(-1/(r - 1))
        mean = factor * (-sympy.log(below / above) if inverted else sympy.log(above / below))
    if not prove(area.diff(g) * e.slope(g), 1 - g / chance, timeout=math.inf).proved:
        return None
    return tidy(chance), tidy(mean)
