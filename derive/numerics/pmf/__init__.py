"""The law of a cell number.

`distribution` reads the request. The `coefficients` come from `flow.jets` (all up to a size), from
`far` and `circles` (one size), or in doubles from `curve` and `batch`. `immigration` is a short cut
for a first cell that lives for ever.
"""

from derive.numerics.pmf.distribution import pmf
from derive.numerics.pmf.law import Distribution

__all__ = ["Distribution", "pmf"]
