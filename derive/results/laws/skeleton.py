"""The backward equations of a process with no growing class, for small u at late times.

A critical class then lies along its right Perron vector, and the left one projects its equations
onto one: G' = F - b G^2, where F is a sum over what it feeds (Kolmogorov's estimate, as in the
theorems of Yaglom and of Foster and Ney). An immortal class has b = 0. A subcritical type follows
its sources, with G = F/k. Subcritical types that feed no critical one only add to the count.

>>> from derive.process.model import Process
>>> cycle = Process.parse("A -> 2 A @ 1; A -> B @ 2; B -> A @ 1; B -> 0 @ 1")
>>> Skeleton(Dynamics(cycle), ["A", "B"]).speed
8/9
"""

from collections import defaultdict
from collections.abc import Collection, Mapping

import sympy

from derive.algebra.perron import resolved_at
from derive.process.dynamics import Dynamics
from derive.process.events import children, offspring_moment
from derive.process.spectrum import TypeClass

START = "<start>"

Weights = dict[str, sympy.Expr]


class Skeleton:
    """Its nodes are the subcritical types that feed a critical class, and one type of each such.

    A node obeys G' = `feeds` - `loss` G - `branching` G^2, and comes after those that it feeds. The
    `ends` are the critical nodes that feed none; their G starts at 1 - x. The first cells have
    the G of the node `first`, which is one of its own unless they are one cell of weight 1.
    """

    def __init__(self, dynamics: Dynamics, counted: Collection[str]) -> None:
        self.process, self.spectrum = dynamics.model, dynamics.spectrum
        self.feeds: dict[str, Weights] = {}
        self.loss: Weights = {}
        self.branching: Weights = {}
        self.classes: dict[str, TypeClass] = {}  # of the critical nodes
        self.ends: list[str] = []
        self.weights: dict[str, tuple[str, sympy.Expr]] = {}  # each type's u, in its node's G
        self._lifetime: Weights = {}  # the time that a type's descendants spend in the count
        self.delays = [sympy.S(int(dynamics.generations))]  # of what the nodes leave out
        for group in self.spectrum.classes:
            counts = [int(name in counted) + self._inflow(name, group) for name in group.types]
            if group.regime == "critical":
                self._add_critical(group, counts)
            else:
                self._add_subcritical(group, counts)
        entry = self._in_nodes(dynamics.population)
        self.first = next(iter(entry)) if list(entry.values()) == [1] else START
        if self.first == START:
            rate = self.speed or sympy.S.One
            self.feeds[START] = {node: weight * rate for node, weight in entry.items()}
            self.loss[START], self.branching[START] = rate, sympy.S.Zero

    @property
    def critical(self) -> Collection[str]:
        return self.classes.keys()

    @property
    def counted(self) -> str:
        """The first of the ends."""
        return self.ends[0]

    @property
    def speed(self) -> sympy.Expr:
        """The mean count of a surviving family of that end, over t."""
        return self.branching[self.counted]

    def _inflow(self, name: str, group: TypeClass) -> sympy.Expr:
        means = self.spectrum.means[name].items()
        later = ((mean, self._lifetime.get(child, 0)) for child, mean in means)
        return sympy.Add(*(mean * time for mean, time in later))

    def _in_nodes(self, amounts: Mapping[str, sympy.Expr | int]) -> Weights:
        found: Weights = defaultdict(lambda: sympy.S.Zero)
        for name in (name for name in amounts if name in self.weights):
            node, weight = self.weights[name]
            found[node] += amounts[name] * weight
        return {node: _lowest(total) for node, total in found.items()}

    def _fed(self, group: TypeClass, shares: Collection[sympy.Expr]) -> Weights:
        rates: Weights = defaultdict(lambda: sympy.S.Zero)
        for name, share in zip(group.types, shares, strict=True):
            for child in self.spectrum.graph[name]:
                if child not in group.types:
                    rates[child] += share * self.spectrum.means[name][child]
        return self._in_nodes(rates)

    def _add_critical(self, group: TypeClass, counts: list[sympy.Expr]) -> None:
        left, right = group.perron_vectors(sympy.S.Zero)
        node, total = group.types[0], sum(v * w for v, w in zip(left, right, strict=True))
        left = [v / total for v in left]
        if feeds := self._fed(group, left):
            self.feeds[node], self.loss[node] = feeds, sympy.S.Zero
        else:
            seen = _lowest(sum(v * count for v, count in zip(left, counts, strict=True)))
            left, right = [v / seen for v in left], [w * seen for w in right]
            self.ends.append(node)
        self.delays += [-1 / own for own in group.matrix.diagonal() if group.is_cycle]
        weights = dict(zip(group.types, right, strict=True))
        pairs = (v * self._pairs(name, weights) for v, name in zip(left, weights, strict=True))
        self.branching[node], self.classes[node] = _lowest(sum(pairs) / 2), group
        self.weights |= {name: (node, weight) for name, weight in weights.items()}

    def _pairs(self, name: str, weights: Weights) -> sympy.Expr:
        """The rate at which a cell leaves ordered pairs of offspring, each with its weight."""
        total = sympy.S.Zero
        for event in self.spectrum.events[name]:
            kinds = [child for child in children(event) if child in weights]
            means = {child: offspring_moment(event, child) * weights[child] for child in kinds}
            alike = (offspring_moment(event, c, 2) * weights[c] ** 2 - means[c] ** 2 for c in kinds)
            total += event.rate * (sum(means.values()) ** 2 + sum(alike))
        return total

    def _add_subcritical(self, group: TypeClass, counts: list[sympy.Expr]) -> None:
        stays = resolved_at(sympy.S.Zero, group.matrix, sympy.eye(len(group.types)))
        if group.children.isdisjoint(self.weights):
            self._lifetime |= zip(group.types, stays * sympy.Matrix(counts), strict=True)
            self.delays += stays.diagonal()
            return
        for k, name in enumerate(group.types):
            self.feeds[name] = self._fed(group, list(stays.row(k) / stays[k, k]))
            self.loss[name] = _lowest(1 / stays[k, k]) if group.is_cycle else -group.matrix[0]
            self.branching[name] = self.spectrum.branching(name)
        self.weights |= {name: (name, sympy.S.One) for name in group.types}


def _lowest(value: sympy.Expr) -> sympy.Expr:
    return sympy.factor(value) if value.has(sympy.Add) else value
