"""Which cell numbers are possible, and which are favoured, read off the events alone."""

import math
from collections import Counter
from collections.abc import Collection

from derive.numerics.flow.vector_field import BackwardEquations

# Bursts of more sizes than this are far too mixed to favour any, and the largest are dropped.
_MOST_SIZES = 100


def period(system: BackwardEquations, counted: Collection[int]) -> int:
    """The count only ever changes by multiples of this; 0 if it never changes.

    >>> from derive.process.dynamics import Dynamics
    >>> from derive.process.model import Process
    >>> period(BackwardEquations(Dynamics(Process.parse("A -> 3 A @ 1; A -> 5 A @ 1"))), {0})
    2
    """
    changes = (
        sum(child in counted for child in brood) - (parent in counted)
        for parent, events in enumerate(system.events)
        for _, brood in events
    )
    return math.gcd(*changes)


def largest_count(system: BackwardEquations, counted: Collection[int]) -> float:
    """Infinite, unless the counted cells come from finitely many divisions."""
    most: list[float] = [int(i in counted) for i in range(len(system))]
    for block in system.blocks:
        for _ in range(len(block) + 1):
            before = [most[i] for i in block]
            for i in block:
                most[i] = max([most[i], *(sum(most[c] for c in b) for _, b in system.events[i])])
        if before != [most[i] for i in block]:
            for i in block:
                most[i] = math.inf
    return system.dynamics.outcome(most)


def bursts(system: BackwardEquations, counted: Collection[int]) -> list[int]:
    """The numbers of counted cells that can come or go at once, in order.

    Where cells come in bursts of q, the law may favour every q-th size, and the generating
    function then peaks at the q-th roots of unity. A burst may take several quick events, so the
    sizes into which one cell can dissolve are followed down through the types.

    >>> from derive.process.dynamics import Dynamics
    >>> from derive.process.model import Process
    >>> bursts(BackwardEquations(Dynamics(Process.parse("A -> A + 2 B @ 1; B -> 3 C @ 1"))), {2})
    [1, 3, 6]
    """
    yields = [{int(i in counted)} for i in range(len(system))]

    def totals(counts: Counter[int]) -> set[int]:
        sums = {0}
        for child, count in counts.items():
            sums = {a + count * b for a in sums for b in yields[child]}
            sums = set(sorted(sums, key=abs)[:_MOST_SIZES])
        return sums

    found = {1}
    for block in system.blocks:
        events = [(i, brood) for i in block for _, brood in system.events[i]]
        for i, brood in events * len(block):
            if i not in brood:
                yields[i] |= totals(Counter(brood))
        for i, brood in events:
            change = Counter(brood)
            change[i] -= 1
            found |= {abs(size) for size in totals(change) if size}
    return sorted(found)
