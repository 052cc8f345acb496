"""The last step before a formula is printed: of its equal forms, the one an author would write.

>>> from sympy import exp, sqrt, symbols
>>> b, d, x, y = symbols("b d x y", positive=True)
>>> tidy(b - d - b * (1 - x)), tidy(-(b - d) / d), tidy(sqrt(4 * b + 4 * d))
(b*x - d, (-b + d)/d, 2*sqrt(b + d))
>>> tidy((1 - y / 3) * exp(-y) / 4 + y * exp(-y) / 3)
(y + 1)*exp(-y)/4

Each rewriting is an identity wherever the formula is defined, for all complex values that its
symbols allow. `shortening` tries the laws of powers and the `quotients` of polynomials, and keeps
what has the least `length`. Then `brackets` turns each sum the way that it reads best.
"""

from derive.algebra.tidy.lengths import BRIEF, length
from derive.algebra.tidy.shortening import tidy

__all__ = ["BRIEF", "length", "tidy"]
