"""Each side of a chain is read once, though two links and several routes ask for it."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import reduce
from operator import add

import sympy

from derive.claims.file.domains import Space
from derive.reading.manuscript.interpretation import Reading
from derive.reading.manuscript.items import Row


@dataclass(frozen=True)
class _Read:
    row: Row  # kept alive, since guesses are known by the identity of its items
    terms: list[sympy.Expr]
    space: Space  # with what the reading met on its way

    def suits(self, reading: Reading) -> bool:
        """Whether each guess that it met would go the same way."""
        ours = self.space.reading
        met = (*ours.guesses, *ours.conventions)
        return all(ours.choices.get(key, 0) == reading.choices.get(key, 0) for key in met)


@dataclass
class Sides:
    """Those that were read in one notation."""

    _known: dict[Hashable, list[_Read]] = field(default_factory=lambda: defaultdict(list))

    def terms(self, row: Row, space: Space, conditions: tuple[Row, ...]) -> list[sympy.Expr]:
        """As `space.reading.terms`. The `conditions` are those that `space` was made from."""
        reading = space.reading
        if reading.bound:
            return reading.terms(row)
        key = tuple(map(id, row)), conditions, *space.whole.items(), *space.hints.items()
        if (read := next((r for r in self._known[key] if r.suits(reading)), None)) is None:
            own = Space(space.domains, space.whole, space.hints)
            own.reading = reading.afresh(own.value)
            try:
                self._known[key].append(read := _Read(row, own.reading.terms(row), own))
            except Exception:
                _merge(own, space)
                raise
        _merge(read.space, space)
        return list(read.terms)

    def value(self, row: Row, space: Space, conditions: tuple[Row, ...]) -> sympy.Expr:
        terms = self.terms(row, space, conditions)
        space.reading.sums[total := reduce(add, terms)] = terms
        return total


def _merge(part: Space, whole: Space) -> None:
    whole.closed_ends += [end for end in part.closed_ends if end[0] not in whole.ends]
    whole.ends |= part.ends
    whole.reading.take_notes_of(part.reading)
