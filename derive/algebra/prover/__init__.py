"""A prover for identities among elementary and special functions.

Every function is rewritten, by its own recurrences and Wronskians, as a rational function of a few
generators. An identity is proved when the difference of its sides becomes the zero polynomial. It
is refuted when ball arithmetic separates the sides at some point. Neither step guesses.

>>> from sympy import Symbol, besseli, besselk, sqrt
>>> z = Symbol("z")
>>> prove(besseli(0, z) * besselk(1, z) + besseli(1, z) * besselk(0, z), 1 / z).verdict
'proved'
>>> x = Symbol("x", real=True)
>>> prove(sqrt(x**2), x).verdict
'refuted'

`verdict` weighs the evidence from `ball_values` (at the points of `ranges`, `special_sets` and
`thresholds`) and `reduction` (algebra). A proof must pass the `second_route`, and names its
`exclusions`. The algebra is built up from `ring` and `elementary`, with one module of rules for
each family: `gamma`, `bessel`, `hypergeometric`.
"""

from derive.algebra.prover.ball_values import NotEvaluable, approximate, enclose
from derive.algebra.prover.hypergeometric import kummer_u, whittaker_m, whittaker_w
from derive.algebra.prover.reduction import coefficients, is_zero, normal_form
from derive.algebra.prover.verdict import Proof, prove

__all__ = [
    "NotEvaluable",
    "Proof",
    "approximate",
    "coefficients",
    "enclose",
    "is_zero",
    "kummer_u",
    "normal_form",
    "prove",
    "whittaker_m",
    "whittaker_w",
]
