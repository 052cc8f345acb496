"""Formulas evaluated as they stand, in plain mpmath: the second route that guards every proof.

Nothing here rewrites a formula, and nothing is shared with the prover, so a fault of the one is
not a fault of the other. Each function takes or makes an mpmath context of its own.

>>> import mpmath, sympy
>>> x, k = sympy.symbols("x k")
>>> series = sympy.Sum(x**k, (k, 0, sympy.oo))
>>> float(value(series, {x: sympy.Rational(1, 3)}, mpmath.mp.clone()))
1.5
>>> agree(series, 1 / (1 + x), {x: sympy.Rational(1, 3)}).equal
False
>>> converges(series, {x: 3}, mpmath.mp.clone())
False
"""

from derive.algebra.direct.convergence import converges
from derive.algebra.direct.evaluator import Extras
from derive.algebra.direct.failures import Divergent, NoValue
from derive.algebra.direct.values import Comparison, agree, context, estimate, value

__all__ = [
    "Comparison",
    "Divergent",
    "Extras",
    "NoValue",
    "agree",
    "context",
    "converges",
    "estimate",
    "value",
]
