"""The chance that each of many groups of types has a cell.

Types whose equations are the same, all the way down, have the same solution, even where different
groups are counted. Along a uniform chain, the run for the last type so serves all the others.
Where many runs are left, they go in one batch.
"""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain

from flint import acb, arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, array, bits_for
from derive.numerics.flow.backward_equations import BackwardEquations, Brood
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.pmf.batch import BatchFlow
from derive.numerics.pmf.batch_step import NEGLIGIBLE, Accuracy
from derive.numerics.pmf.double_doubles import DIGITS
from derive.numerics.support import with_logarithms
from derive.runtime.precision import working_precision
from derive.runtime.progress import track

_LEAST_BATCH = 10  # runs for each time
_IDLE, _ITSELF = -1, -2  # the labels of a type that leads to no counted cell, and of the parent


class Presence:
    def __init__(self, system: BackwardEquations, groups: Sequence[frozenset[int]]) -> None:
        self.system = system = with_logarithms(system)
        self.groups, equations = groups, dict[Hashable, int]()
        uncertain = {group for group in groups if not group & system.logarithms}
        self.labels: dict[frozenset[int], list[int]] = {}
        self.runs: list[frozenset[int]] = []  # the groups that need one of their own
        solved = {_IDLE}
        for group in sorted(uncertain, key=lambda g: (-len(system.ancestors(g)), sorted(g))):
            labels = self.labels[group] = _labels(system, group, equations)
            if any(labels[i] not in solved for i in system.population):
                self.runs.append(group)
                solved.update(labels)

    def at(self, times: Sequence[Fraction], precision: int) -> list[list[arb]]:
        """A row for each time, with a chance for each group."""
        system = self.system
        found = self._together(times, precision)
        for group in track([group for group in self.runs if group not in found], "Types"):
            states = Flow(system, presence(system, group), precision).at(times)
            found[group] = [[value.u for value in state.values] for state in states]

        def chance(group: frozenset[int], solved: dict[int, arb]) -> arb:
            if group not in self.labels:
                return arb(1)
            u = [solved.get(label, ZERO) for label in self.labels[group]]
            return system.outcome(u, [1 - x for x in u])[0]

        rows = []
        for k in range(len(times)):
            pairs = (zip(self.labels[group], found[group][k], strict=True) for group in self.runs)
            solved = dict(chain.from_iterable(pairs))
            with working_precision(bits_for(precision)):
                rows.append([chance(group, solved) for group in self.groups])
        return rows

    def _together(
        self, times: Sequence[Fraction], precision: int
    ) -> dict[frozenset[int], list[list[arb]]]:
        """Many runs as one batch, where that is quicker. Tiny values are beyond it."""
        system, runs, types = self.system, self.runs, range(len(self.system))
        is_plain = not (system.generations or system.has_cycle or system.laws)
        if not (is_plain and precision < DIGITS and len(runs) >= _LEAST_BATCH * len(times) > 0):
            return {}
        initial = [array(acb(int(i in group)) for group in runs) for i in types]
        try:
            with working_precision(
                bits_for(precision) + math.ceil(max(times) * system.max_rate).bit_length()
            ):
                flows = (BatchFlow(system, types, t, Accuracy(precision, precision)) for t in times)
                ends = [flow.complements(initial) for flow in flows]
        except NoResult:
            return {}
        found = {
            g: [[row[k].real.mid() for row in end] for end in ends] for k, g in enumerate(runs)
        }
        least = NEGLIGIBLE * 10.0 ** (precision + 10)
        return {
            group: rows
            for group, rows in found.items()
            if all(row[i] > least for row in rows for i in system.ancestors(group))
        }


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
