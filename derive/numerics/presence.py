"""The chance that each of many groups of types has a cell.

Types whose equations are the same, all the way down, have the same solution, even where different
groups are counted. Along a uniform chain, the run for the last type so serves all the others.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from fractions import Fraction

from flint import arb

from derive.numerics.balls import ZERO, bits_for
from derive.numerics.flow.backward_equations import BackwardEquations, Brood
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.support import with_logarithms
from derive.runtime.precision import working_precision
from derive.runtime.progress import track

_IDLE, _ITSELF = -1, -2  # the labels of a type that leads to no counted cell, and of the parent


def chances_of_presence(
    system: BackwardEquations,
    groups: Sequence[frozenset[int]],
    times: Sequence[Fraction],
    precision: int,
) -> list[list[arb]]:
    """A row for each group, with a chance for each time."""
    system = with_logarithms(system)
    equations: dict[Hashable, int] = {}
    solved = {_IDLE: [ZERO] * len(times)}
    found = {group: [arb(1)] * len(times) for group in groups if group & system.logarithms}
    rest = sorted(set(groups) - found.keys(), key=lambda g: (-len(system.ancestors(g)), sorted(g)))
    for group in track(rest, "Types"):
        labels = _labels(system, group, equations)
        if any(labels[i] not in solved for i in system.population):
            states = Flow(system, presence(system, group), precision).at(times)
            solved |= {label: [s.values[i].u for s in states] for i, label in enumerate(labels)}
        rows = (
            solved[label if i in system.population else _IDLE] for i, label in enumerate(labels)
        )
        with working_precision(bits_for(precision)):
            found[group] = [
                system.outcome(u, [1 - x for x in u])[0] for u in zip(*rows, strict=True)
            ]
    return [found[group] for group in groups]


def _labels(
    system: BackwardEquations, group: frozenset[int], equations: dict[Hashable, int]
) -> list[int]:
    """For each type, the number of its equation. A cycle's are taken to be like no other."""
    labels, feeding = [_IDLE] * len(system), system.ancestors(group)

    def offspring(brood: Brood) -> Hashable:
        pairs = zip(system.children(brood), map(system.laws.get, brood), strict=True)
        cells = ((labels[j], law and replace(law, child=0)) for j, law in pairs if j in feeding)
        return frozenset(Counter(cells).items())

    for block in system.blocks:
        for i in feeding.intersection(block):
            labels[i] = _ITSELF
            stages = ([(rate, offspring(b)) for rate, b in rows[i]] for _, rows in system.stages)
            events = tuple(frozenset(Counter(own).items()) for own in stages)
            equation = (i in group, events) if len(block) == 1 else (i, group)
            labels[i] = equations.setdefault(equation, len(equations))
    return labels
