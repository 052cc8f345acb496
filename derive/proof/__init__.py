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

`verdict` weighs the evidence from `balls` (numbers, at the points of `domain` and `special`) and
`reduction` (algebra). A proof must pass its `guard`, and names its `exclusions`. The algebra is
built up from `ring` and `field`, with one module of rules for each family: `gamma`, `bessel`,
`hypergeometric`. `local` expands the same functions at 0 and at infinity, and `composite`
expressions made of them. `clock` limits the time that any of this may take.
"""

from derive.proof.balls import NotEvaluable, approximate, enclose
from derive.proof.clock import OutOfTime, at_most, budgets, time_limit
from derive.proof.composite import expand_at
from derive.proof.hypergeometric import kummer_u, whittaker_m, whittaker_w
from derive.proof.reduction import coefficients, is_zero, normal_form
from derive.proof.verdict import Proof, prove

__all__ = [
    "NotEvaluable",
    "OutOfTime",
    "Proof",
    "approximate",
    "at_most",
    "budgets",
    "coefficients",
    "enclose",
    "expand_at",
    "is_zero",
    "kummer_u",
    "normal_form",
    "prove",
    "time_limit",
    "whittaker_m",
    "whittaker_w",
]
