"""Each side is read once, though two links, several routes and later formulas ask for it."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add

import sympy

from derive.claims.file.domains import Space
from derive.reading.manuscript.interpretation import Reading
from derive.reading.manuscript.items import Row
from derive.reading.manuscript.patterns import Entry

_Meanings = Mapping[str, list[object]]  # all that a notation says of each first sign


@dataclass(frozen=True)
class SideRead:
    row: Row  # kept alive, since guesses are known by the identity of its items
    terms: list[sympy.Expr]
    space: Space  # with what the reading met on its way
    meanings: _Meanings

    def suits(self, reading: Reading, meanings: _Meanings) -> bool:
        """Whether each guess that it met would go the same way, and each sign mean the same."""
        ours = self.space.reading
        met = (*ours.guesses, *ours.conventions)
        return all(ours.choices.get(key, 0) == reading.choices.get(key, 0) for key in met) and all(
            self.meanings.get(sign) == meanings.get(sign) for sign in ours.entries.sought
        )


SidesRead = dict[Hashable, list[SideRead]]


class Sides:
    """Those of one notation. `known` may be shared with other notations of the same paper."""

    def __init__(self, notation: Iterable[Entry], known: SidesRead) -> None:
        self._known, self._meanings = known, defaultdict[str, list[object]](list)
        for entry in notation:  # what is printed bears on placeholders alone
            said = vars(entry) | ({} if entry.placeholders else {"printed": None})
            self._meanings[entry.pattern[0].text].append(said)

    def terms(self, row: Row, space: Space, conditions: tuple[Row, ...]) -> list[sympy.Expr]:
        """As `space.reading.terms`. The `conditions` are those that `space` was made from."""
        reading = space.reading
        if reading.bound:
            return reading.terms(row)
        ranges = (tuple(each.items()) for each in (space.whole, space.hints, space.domains))
        key = tuple(map(id, row)), conditions, reading.usage, *ranges
        known = self._known.setdefault(key, [])
        if (read := next((r for r in known if r.suits(reading, self._meanings)), None)) is None:
            own = Space(space.domains, space.whole, space.hints)
            own.reading = reading.afresh(own.value)
            try:
                known.append(read := SideRead(row, own.reading.terms(row), own, self._meanings))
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
