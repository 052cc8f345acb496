"""Which cell numbers are possible, and which are favoured, read off the events alone."""

import math
from collections.abc import Collection
from fractions import Fraction

from derive.errors import NoResult
from derive.numerics.system import System

MAX_BURST = 5000


def period(system: System, counted: Collection[int]) -> int:
    """The count only ever changes by multiples of this; 0 if it never changes.

    >>> from derive.model import Process
    >>> period(System(Process.parse("A -> 3 A @ 1 \\n A -> 5 A @ 1")), {0})
    2
    """
    changes = (
        sum(child in counted for child in brood) - (parent in counted)
        for parent, events in enumerate(system.events)
        for _, brood in events
    )
    return math.gcd(*changes)


def largest_count(system: System, counted: Collection[int]) -> float:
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
    return most[0]


def resonances(system: System, counted: Collection[int]) -> set[Fraction]:
    """The angles, in turns, at which the generating function may peak on a circle about 0.

    Where cells can come in bursts of q, the law may favour every q-th size, and the generating
    function then peaks at the q-th roots of unity. A burst may take several quick events, so the
    sizes into which one cell can dissolve are followed down through the types.
    """
    yields = [{int(i in counted)} for i in range(len(system))]
    bursts = {1}
    for block in system.blocks:
        for _ in block:
            for i in block:
                for _, brood in system.events[i]:
                    others = {0}
                    for child in set(brood) - {i}:
                        count = brood.count(child)
                        others = {a + count * b for a in others for b in yields[child]}
                        _require_few(others)
                    if i not in brood:
                        yields[i] |= others
        for i in block:
            for _, brood in system.events[i]:
                changes = {0}
                for child in {*brood, i}:
                    count = brood.count(child) - (child == i)
                    changes = {a + count * b for a in changes for b in yields[child]}
                    _require_few(changes)
                bursts |= {abs(change) for change in changes if change}
    return {Fraction(k, burst) for burst in bursts for k in range(burst)}


def _require_few(sizes: Collection[int]) -> None:
    if len(sizes) > 100 or max(map(abs, sizes)) > MAX_BURST:
        raise NoResult(
            "cells come in bursts of too many sizes for a contour integral; "
            "ask for the law up to a size, to some number of digits"
        )
