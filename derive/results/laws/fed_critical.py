"""The limit of a count that grows as a power of t, where immortal cells feed critical ones.

Say that an immortal cell stands above n critical classes in a row, and put 1 - x = p/t^n. The
classes below the first then follow their means, and the first obeys G' = c p t^(n-2) - b G^2. So
b G is the logarithmic derivative of a Bessel function Y, and a feed at the rate a contributes
Y^(-a/b) to the transform (Foster and Ney). For n = 1 that is Foster's gamma law. A first class that
is itself immortal has b = 0, and gives a law of large numbers. It fails for a periodic class.

>>> from derive.process.model import Process
>>> census = Census.of(Process.parse("0 -> A @ nu; A -> 2 A @ b; A -> 0 @ b"))
>>> law = fed_law(census, Heights(Skeleton(census.dynamics, census.counted)))
>>> law.scale, law.name, law.parameters
(b*t, 'gamma', {'shape': nu/b, 'scale': 1})
"""

import math
from collections import defaultdict

import sympy

from derive.algebra.algebraic.arithmetic import ONE
from derive.algebra.germs import Germ
from derive.algebra.prover import normal_form
from derive.algebra.symbols import t
from derive.algebra.tidy import tidy
from derive.process.events import SOURCE
from derive.process.extinction import FixedPoint
from derive.render.prose import Sentence
from derive.results.laws.census import Census
from derive.results.laws.inversion import with_limit
from derive.results.laws.lasting_cells import Limit, descent
from derive.results.laws.law_page import Standing
from derive.results.laws.law_shapes import ContinuousLaw
from derive.results.laws.near_zero import LocalEquations
from derive.results.laws.phrases import senders
from derive.results.laws.skeleton import Skeleton, Weights


class Heights:
    """From each node the mean is `means` times t^`powers`. The `tops` are the highest immortal."""

    def __init__(self, skeleton: Skeleton) -> None:
        self.skeleton = skeleton
        self.powers = dict.fromkeys(skeleton.ends, 0)
        self.means: Weights = dict.fromkeys(skeleton.ends, sympy.S.One)
        self.sources: dict[str, Weights] = {}  # the rates into the highest critical nodes below
        for node, feeds in skeleton.feeds.items():
            power = max(self.powers[child] for child in feeds)
            rates: Weights = defaultdict(lambda: sympy.S.Zero)
            for child in (child for child in feeds if self.powers[child] == power):
                if child in skeleton.critical:
                    rates[child] += feeds[child]
                    continue
                for end, rate in self.sources[child].items():
                    rates[end] += feeds[child] * rate / skeleton.loss[child]
            self.sources[node], self.powers[node] = rates, power + (node in skeleton.critical)
            self.means[node] = sum(r * self.means[k] for k, r in rates.items()) / (power + 1)
        immortal = [node for node, group in skeleton.classes.items() if group.is_immortal]
        self.power = max(self.powers[node] for node in immortal)
        self.tops = [node for node in immortal if self.powers[node] == self.power]


def fed_law(census: Census, heights: Heights) -> ContinuousLaw:
    skeleton, n, local = heights.skeleton, heights.power, LocalEquations(census)
    census.require_aperiodic(skeleton.classes.values())
    fed = list(dict.fromkeys(node for top in heights.tops for node in heights.sources[top]))
    spreads = (skeleton.branching[node] * heights.means[node] / n for node in fed)
    unit, p = tidy(next(filter(None, spreads), sympy.S.One)), census.letter("pq")
    tops = [skeleton.classes[top] for top in heights.tops]
    limits: dict[str, Limit] = {}
    for top, group in zip(heights.tops, tops, strict=True):
        limits |= dict.fromkeys(group.types, _of_one_cell(local, heights, top, unit))
    transform, series, passages = descent(local, limits, p)
    is_classical = n == 1 and len(census.dynamics.spectrum.classes) == 2 and SOURCE in limits
    words = Sentence("so that the number grows as {}", t**n)
    law = ContinuousLaw(
        census=census,
        regime="critical",
        title="Limit law",
        standing=Standing.as_grows("proved" if is_classical else "formal"),
        conditioned=False,
        scale=unit * t**n,
        reasons=[Sentence("The process is critical: {} for ever, {}.", senders(tops), words)],
        passages=passages,
    )
    moments = [] if series is None else list(map(local.value, local.moments(series)))
    reaching = FixedPoint(census.dynamics.spectrum, reaching=list(limits))
    return with_limit(law, transform, moments, reaching).written_out()


def _of_one_cell(local: LocalEquations, heights: Heights, top: str, unit: sympy.Expr) -> Limit:
    n, order, p = heights.power, local.census.order, local.census.letter("pq")
    indices: Weights = defaultdict(lambda: sympy.S.Zero)  # of Y, by its slope at p = 0
    drift = sympy.S.Zero
    for node, rate in heights.sources[top].items():
        mean = heights.means[node] / (n * unit)
        if branching := heights.skeleton.branching[node]:
            indices[normal_form(branching * mean)] += rate / branching
        else:
            drift += rate * mean
    z = Germ.variable("", order)
    formula = sympy.exp(-tidy(drift) * p)
    series = (z * -local.read(drift)).composed([ONE / math.factorial(k) for k in range(order + 1)])
    bessel = [ONE, ONE]  # Y'' = n (n - 1) p t^(n-2) Y, at t = 1
    for k in range(2, order + 1):
        bessel.append(bessel[-1] * (n - 1) / (k * (k * n - 1)))
    for slope, index in indices.items():
        formula *= _bessel(n, slope * p) ** -tidy(index)
        series *= (z * local.read(slope)).composed(bessel).power(-local.read(index))
    return Limit(formula, series * -1 + ONE)


def _bessel(n: int, z: sympy.Expr) -> sympy.Expr:
    """The sum of that series, which ends at n = 1."""
    lower = 1 - sympy.Rational(1, n)
    if n <= 2:
        return 1 + z if n == 1 else sympy.cosh(sympy.sqrt(2 * z))
    return sympy.hyper([], [lower], lower * z)
