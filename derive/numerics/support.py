"""Which cell numbers are possible, and which are favoured, read off the events alone."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from fractions import Fraction

from derive.numerics.flow.backward_equations import BackwardEquations, Brood

# Bursts of more sizes than this are far too mixed to favour any, and the largest are dropped.
_MOST_SIZES = 100
_MOST_GENERATIONS = 400  # that are followed one by one


def with_logarithms(system: BackwardEquations, but: Iterable[int] = ()) -> BackwardEquations:
    """For each type of first cell that only sheds others, and that no other type makes."""
    for i in () if system.generations else sorted(system.population.keys() - set(but)):
        own = [brood for _, brood in system.events[i]]
        sheds = all(i in brood and system.children(brood).count(i) == 1 for brood in own)
        if own and sheds and system.ancestors([i]) == {i}:
            system = system.logarithmic(i)
    return system


def _broods(system: BackwardEquations) -> Iterator[tuple[int, Brood]]:
    """Each event's parent and offspring. A source has its own cell back."""
    for i, events in enumerate(system.events):
        for _, brood in events:
            yield i, (i, *brood) if i in system.logarithms else brood


def period(system: BackwardEquations, counted: Collection[int]) -> int:
    """The count only ever changes by multiples of this; 0 if it never changes.

    >>> from derive.process.dynamics import Dynamics
    >>> from derive.process.model import Process
    >>> period(BackwardEquations(Dynamics(Process.parse("A -> 3 A @ 1; A -> 5 A @ 1"))), {0})
    2
    """
    if any(law.child in counted for law in system.laws.values()):
        return 1
    return math.gcd(*(sum(k in counted for k in b) - (i in counted) for i, b in _broods(system)))


def count_ranges(
    system: BackwardEquations, counted: Collection[int], t: Fraction | None
) -> list[tuple[float, float]]:
    """For one cell of each type, bounds of the count at `t`. Those that are finite are whole."""
    broods: list[list[Brood]] = [[] for _ in range(len(system))]
    for i, brood in _broods(system):
        broods[i].append(brood)

    def fewest(brood: Brood, counts: Sequence[float]) -> float:
        return sum(counts[k] for k in brood if k not in system.laws)

    def most(brood: Brood, counts: Sequence[float]) -> float:
        laws = (system.laws[k] for k in brood if k in system.laws)
        sizes = ((law.trials or math.inf, counts[law.child]) for law in laws)
        return fewest(brood, counts) + sum(n * each for n, each in sizes if each)

    def extremes(
        pick: Callable[[Iterable[float]], float],
        size: Callable[[Brood, Sequence[float]], float],
        endless: float,
    ) -> list[float]:
        counts: list[float] = [int(i in counted) for i in range(len(system))]
        if t == 0:
            return counts
        if system.generations and not system.varies and t and t <= _MOST_GENERATIONS:
            for _ in range(int(t)):
                sizes = ([size(brood, counts) for brood in own] for own in broods)
                counts = [pick(own or [n]) for own, n in zip(sizes, counts, strict=True)]
                counts = [n if n < 10**120 else max(endless, 10**120) for n in counts]
            return counts
        for block in system.blocks:
            for _ in range(len(block) + 1):
                before = [counts[i] for i in block]
                for i in block:
                    counts[i] = pick([counts[i], *(size(brood, counts) for brood in broods[i])])
            if before != [counts[i] for i in block]:
                for i in block:
                    counts[i] = endless
        return counts

    return list(zip(extremes(min, fewest, 0), extremes(max, most, math.inf), strict=True))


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
        for k, count in counts.items():
            if law := system.laws.get(k):  # a litter may be empty, or one cell, or full
                sizes = {n * b for n in (0, 1, law.trials or 1) for b in yields[law.child]}
            sums = {a + count * b for a in sums for b in (sizes if law else yields[k])}
            sums = set(sorted(sums, key=abs)[:_MOST_SIZES])
        return sums

    found, all_events = {1}, list(_broods(system))
    for block in system.blocks:
        events = [(i, brood) for i, brood in all_events if i in block]
        for i, brood in events * len(block):
            if i not in brood:
                yields[i] |= totals(Counter(brood))
        for i, brood in events:
            change = Counter(brood)
            change[i] -= 1
            found |= {abs(size) for size in totals(change) if size}
    return sorted(found)
