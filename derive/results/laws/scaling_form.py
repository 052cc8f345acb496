"""The mass function at a fixed y = s/T, where T = a t, in powers of T.

Put x = exp(-p/T) in Cauchy's formula, and it becomes an inverse Laplace transform from p to y. The
clock U starts at T/p + h(p/T) and gains T + kappa log(U/U_0). For birth and death, kappa = 0 and
h(z) = 1/(1 - exp(-z)) - 1/z = 1/2 + z/12 - ... With r = p/(1 + p), U is (1 + X) T/r, so

    U^(-g) = sum over j of binomial(-g, j) X^j (r/T)^g,

where X is a series in p/T, r/T and log(1 + p) r/T. The inverse of -r^g is f_g, the limit density
with g in place of chi, and a factor p differentiates. The series is formal, and not uniform as y
tends to 0 or to infinity.

>>> from derive.results.laws.lineage import Lineage
>>> from derive.process.model import chain
>>> parts, order = at_fixed_ratio(Lineage(chain(1)).series(2), terms=2)
>>> [(part.value, part.exponent, part.g) for part in parts], order
([(1, -2, 1), (-1/2, -3, 2)], -4)
"""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import sympy
from flint import fmpq

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number
from derive.algebra.germs import Germ
from derive.results.laws.lineage import SurvivalSeries


class DensityTerm(NamedTuple):
    """value * T^exponent * (so many derivatives of f_g)(y). `shown` writes the value.

    The transform of f_g has so many `logs`, each a factor log(1 + p).
    """

    exponent: sympy.Expr
    g: sympy.Expr
    derivatives: int
    value: sympy.Expr
    shown: sympy.Expr
    logs: int = 0


class Phase(NamedTuple):
    """The clock starts at `start`/(1 - x), a series in 1 - x. `value` writes its numbers."""

    start: Germ
    kappa: Number
    value: Callable[[Number], sympy.Expr]


def at_fixed_ratio(
    series: SurvivalSeries, terms: int, phase: Phase | None = None
) -> tuple[list[DensityTerm], sympy.Expr]:
    """The parts of the first `terms` powers of T, and the exponent of the remainder."""
    reach = min(sympy.Integer(terms), series.remainder or sympy.oo)
    order = int(sympy.ceiling(reach)) - 1
    phase = phase or Phase(Germ({(): ONE}, order), ZERO, lambda x: sympy.Rational(str(x)))
    departure, powers = _departure(phase, order), [Germ({(): ONE}, order)]
    for _ in range(order):
        powers.append(powers[-1] * departure)
    weights = [{word: phase.value(c) for word, c in power.terms.items()} for power in powers]
    groups = defaultdict(list)
    for offset, value, shown in series.terms:
        binomial = sympy.S.One
        for j, power in enumerate(weights):
            for word, weight in power.items():
                if (depth := offset + len(word)) < reach:
                    key = depth, word.count("log"), word.count("p")
                    groups[key].append((binomial * weight, value, shown))
            binomial *= (-series.chi - offset - j) / (j + 1)
    totals = {
        key: [sympy.Add(*(entry[0] * entry[k] for entry in groups[key])) for k in (1, 2)]
        for key in sorted(groups)
    }
    if phase.kappa or len(phase.start.terms) > 1:
        totals = {key: [sympy.factor(value)] * 2 for key, (value, _) in totals.items()}
    present = {key: total for key, total in totals.items() if total[0] != 0}
    depths = [*dict.fromkeys(depth for depth, _, _ in present), reach]
    last = depths[min(terms, len(depths) - 1)]
    parts = [
        DensityTerm(-1 - series.chi - depth, series.chi + depth - m, m, value, shown, logs)
        for (depth, logs, m), (value, shown) in present.items()
        if depth < last
    ]
    return parts, -1 - series.chi - last


def _departure(phase: Phase, order: int) -> Germ:
    """X, whose variables are named for p/T, r/T and log(1 + p) r/T."""
    p, r, log = (Germ.variable(name, order) for name in ("p", "r", "log"))
    ratio = p.composed([fmpq((-1) ** k, math.factorial(k + 1)) for k in range(order + 1)])
    start = (p * ratio).composed(phase.start.coefficients()) * ratio.power(-ONE) - ONE
    found = first = r * p.composed(start.coefficients()[1:]) + log * phase.kappa
    logarithm = [ZERO, *(fmpq((-1) ** k, k + 1) for k in range(order))]
    for _ in range(order if phase.kappa else 0):
        found = first + r * (found.composed(logarithm) - start.composed(logarithm)) * phase.kappa
    return found
