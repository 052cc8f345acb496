"""The mass function at a fixed y = s/T, where T = a t, in powers of T.

Put x = exp(-p/T) in Cauchy's formula, and it becomes an inverse Laplace transform from p to y.
There U = T/r + h(p/T), with r = p/(1 + p) and h(z) = 1/(1 - exp(-z)) - 1/z = 1/2 + z/12 - ..., so

    U^(-g) = sum over j of binomial(-g, j) h^j (r/T)^(g+j).

The inverse of -r^g is f_g, the limit density with g in place of chi, and a factor p differentiates.
The series is formal, and not uniform as y tends to 0 or to infinity.

>>> from derive.results.laws.lineage import Lineage
>>> from derive.process.model import chain
>>> parts, order = at_fixed_ratio(Lineage(chain(1)).series(2), terms=2)
>>> [(part.value, part.exponent, part.g) for part in parts], order
([(1, -2, 1), (-1/2, -3, 2)], -4)
"""

from collections import defaultdict
from typing import NamedTuple

import sympy

from derive.results.laws.lineage import SurvivalSeries


class DensityTerm(NamedTuple):
    """value * T^exponent * (so many derivatives of f_g)(y). `shown` writes the value."""

    exponent: sympy.Expr
    g: sympy.Expr
    derivatives: int
    value: sympy.Expr
    shown: sympy.Expr


def at_fixed_ratio(series: SurvivalSeries, terms: int) -> tuple[list[DensityTerm], sympy.Expr]:
    """The parts of the first `terms` powers of T, and the exponent of the remainder."""
    reach = min(sympy.Integer(terms), series.remainder or sympy.oo)
    z = sympy.Dummy()
    bernoulli = (sympy.bernoulli(m, 1) / sympy.factorial(m) for m in range(terms, 0, -1))
    h = sympy.Poly(list(bernoulli), z)
    groups = defaultdict(list)
    for offset, value, shown in series.terms:
        h_power, binomial = sympy.Poly(1, z), sympy.S.One
        for j in range(sympy.ceiling(reach - offset)):
            for [m], weight in h_power.terms():
                if offset + j + m < reach:
                    groups[offset + j + m, m].append((binomial * weight, value, shown))
            h_power = (h_power * h).slice(0, terms)
            binomial *= (-series.chi - offset - j) / (j + 1)
    totals = {
        key: [sympy.Add(*(entry[0] * entry[k] for entry in groups[key])) for k in (1, 2)]
        for key in sorted(groups)
    }
    present = {key: total for key, total in totals.items() if total[0] != 0}
    depths = [*dict.fromkeys(depth for depth, _ in present), reach]
    last = depths[min(terms, len(depths) - 1)]
    parts = [
        DensityTerm(-1 - series.chi - depth, series.chi + depth - m, m, value, shown)
        for (depth, m), (value, shown) in present.items()
        if depth < last
    ]
    return parts, -1 - series.chi - last
