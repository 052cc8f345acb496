"""The law of a cell number.

`distribution` reads the request, and `counts` says what is counted. The `coefficients` come from
`flow.jets` (a few sizes, tiny chances, joint laws), from `contour` (many sizes) or from `far` and
`circles` (one size). `curve` has them in doubles. It and `contour` share `panels` and `batch`.
"""

from derive.numerics.pmf.distribution import pmf
from derive.numerics.pmf.law import Distribution

__all__ = ["Distribution", "pmf"]
