"""The column of the manuscript that LaTeX is written for.

>>> [int(each.room) for each in (column("8.5cm"), column(two_column=True), column())]
[19, 18, 30]
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from derive.errors import InputError, quoted
from derive.render.line_breaks import LINE_WIDTH

MIN_WIDTH, MAX_WIDTH = 16, 200  # em

_NUMBER_ROOM = 2.9  # em
_TWO_COLUMN = 20.9  # em; that of `article` at 11 pt, and less than REVTeX's
_EM = 10.95  # pt, at 11 pt; what fits there fits at 10 pt too
_POINTS = {"em": _EM, "pt": 1, "bp": 1.00375, "pc": 12, "mm": 2.84528, "cm": 28.4528, "in": 72.27}

Width = str | float


def _as_it_is(formula: str) -> str:
    return formula


@dataclass(frozen=True)
class Column:
    """`room` is what a numbered display may take, in em. Every formula passes through `renamed`."""

    room: float = LINE_WIDTH
    renamed: Callable[[str], str] = _as_it_is

    @property
    def is_narrow(self) -> bool:
        """Then it may be one of two, where `longtable` does not work."""
        return self.room < LINE_WIDTH


WHOLE_PAGE = Column()


def column(width: Width | None = None, two_column: bool = False) -> Column:
    """A number is in em. A given `width` stands, with two columns too."""
    if width is None:
        return Column(_TWO_COLUMN - _NUMBER_ROOM if two_column else LINE_WIDTH)
    length = re.fullmatch(r"\s*([0-9]{0,9}\.?[0-9]{1,20})\s*([a-z]{2})?\s*", str(width))
    if not length or (unit := length[2] or "em") not in _POINTS:
        raise InputError(f"a width is a length such as 22em, 240pt or 8.5cm, not {quoted(width)}")
    if not MIN_WIDTH <= (ems := float(length[1]) * _POINTS[unit] / _EM) <= MAX_WIDTH:
        raise InputError(
            f"the width {quoted(width)} is outside the limits of {MIN_WIDTH}em (6.2cm) "
            f"and {MAX_WIDTH}em"
        )
    room = ems - _NUMBER_ROOM
    return Column(min(room, LINE_WIDTH - 0.1) if two_column else room)
