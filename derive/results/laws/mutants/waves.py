"""The backward equations of a sequence of rare mutations, solved by matching one front to the next.

Let y be the chance that a cell's line has led to the target within a time a, or else 1 minus the
Laplace transform of the target's size. A type that grows at the rate delta has the logistic front
y ~ A exp(delta a), and its amplitude A is the integral of exp(-delta a) times what its mutations
add to y'. So each mutant gives its own y to that integral, in one of three ways:

    it is less fit   its equation is linear where it matters, which divides by delta - growth
    it is as fit     the integrand is flat until its front saturates, which gives that length
    it is fitter     the integral is a Mellin transform of its front, with a power of its own A

This is a dominant balance, and formal. Equal fitness leaves relative errors of the order 1/log.

>>> from derive.process.dynamics import Dynamics
>>> from derive.process.model import Process
>>> from derive.results.laws.mutants.pathways import pathways
>>> model = Process.parse("A -> 2 A @ 1; A -> A + B @ u; B -> 2 B @ 2; B -> B + C @ v; C -> 0 @ 1")
>>> Fronts(pathways(Dynamics(model), "C"), "C").amplitude
sqrt(2)*pi*u*sqrt(v)/4
"""

from collections.abc import Sequence
from typing import NamedTuple

import sympy

from derive.algebra.symbols import t
from derive.results.laws.mutants.clones import fractional_moment
from derive.results.laws.mutants.pathways import Mutation, NoPathway, Pathways, Strain, Y

MAX_TIES = 4  # each nests the logarithms of those before


class _Route(NamedTuple):
    """What one line of mutations adds to an amplitude: `weight` times the volume of its `ties`.

    The integrand sets in where the next front saturates, which would add `onset` to the amplitude
    of a front of height 1. It is None where no front follows.
    """

    weight: sympy.Expr
    onset: sympy.Expr | None
    ties: tuple[sympy.Expr, ...] = ()

    @property
    def value(self) -> sympy.Expr:
        return self.weight * _volume(self.ties)


def _volume(lengths: Sequence[sympy.Expr]) -> sympy.Expr:
    """Of the times 0 < a_1 < a_2 < ..., each below its length, by Goncharov's recurrence."""
    found = [sympy.S.One]
    for k in range(1, len(lengths) + 1):
        terms = ((-lengths[j]) ** (k - j) / sympy.factorial(k - j) * found[j] for j in range(k))
        found.append(sympy.factor_terms(-sympy.Add(*terms)))
    return found[-1]


class Fronts:
    """The wild type's `amplitude`, for the arrival of `target` or, with `p`, for its size.

    For the size, y starts as p, and a tie that no fitter type follows has the length t.
    `ratios` must all be small, and `is_slow` says whether some tie's length is a logarithm.
    """

    def __init__(self, paths: Pathways, target: str, p: sympy.Expr | None = None) -> None:
        self.paths, self.target, self.p = paths, target, p
        self.ratios: list[sympy.Expr] = []
        self.is_slow = False
        self.amplitude = self._amplitude(paths.wild)

    def _amplitude(self, strain: Strain) -> sympy.Expr:
        return sympy.Add(*(route.value for route in self._routes(strain, strain.growth)))

    def _routes(self, strain: Strain, delta: sympy.Expr) -> list[_Route]:
        if strain.name == self.target and self.p is not None:
            return [_Route(self.p, None)]
        return [route for each in strain.mutations for route in self._through(strain, each, delta)]

    def _through(self, parent: Strain, mutation: Mutation, delta: sympy.Expr) -> list[_Route]:
        mutant, rate = self.paths.strains[mutation.mutant], mutation.rate
        cells = self.paths.cells if parent is self.paths.wild else 1
        if mutant.name == self.target and self.p is None:
            weight = rate * mutation.batch.subs(Y, 1) / delta
            self.ratios.append(cells * weight)
            return [_Route(weight, sympy.S.One)]
        side = self.paths.side(mutant.growth - delta)
        if side == 1:
            index = sympy.factor(delta / mutant.growth)
            mellin = sympy.pi * index / sympy.sin(sympy.pi * index)
            factor = rate * mellin * fractional_moment(mutant, mutation.batch, index) / delta
            self.ratios.append(cells * factor)
            front = self._amplitude(mutant)
            return [_Route(factor * front**index, (front / mutant.lasting) ** index)]
        routes, factor = self._routes(mutant, delta), rate * mutation.mean
        if side == -1:
            factor /= delta - mutant.growth
            self.ratios.append(cells * factor)
            return [route._replace(weight=factor * route.weight) for route in routes]
        self.ratios.append(cells * factor / delta)
        if any(onset is not None and len(ties) >= MAX_TIES for _, onset, ties in routes):
            raise NoPathway(f"more than {MAX_TIES} mutations in a row leave the fitness as it is")
        total = sympy.Add(*(route.value for route in routes))

        def length(onset: sympy.Expr | None) -> sympy.Expr:
            if onset is None:
                return t
            self.is_slow = True
            return sympy.log(sympy.powsimp(mutant.lasting * onset / total, force=True)) / delta

        return [_Route(factor * w, onset, (*ties, length(onset))) for w, onset, ties in routes]

    @property
    def ratio(self) -> sympy.Expr:
        """The largest of those that are numbers, or 0."""
        return max((x.evalf() for x in self.ratios if x.is_number), default=sympy.S.Zero)
