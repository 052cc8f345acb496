"""How wide a line is, and the line breaker for prose and formulas, in text and in LaTeX.

>>> print(wrapped("It holds for n > 1, at any rate.", 14, indent="  "))
It holds for
  n > 1, at
  any rate.
"""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

COLUMNS = 96
# In em. The text of an 11 pt article is 32.9 wide, and an equation number takes the difference.
LINE_WIDTH = 30.0

_STUB = 2  # so little, such as a sign or a bracket, has a line of its own only if it must
_WORD = re.compile(r"(\s*)(\S+(?: (?:[-+=<>~]|<<|->)(?= )(?: \S+)?)*)", re.ASCII)


class Piece(NamedTuple):
    """What stays on one line. It comes after `gap` within a line, and after `lead` on a new one."""

    text: str
    lead: str = ""
    gap: str = ""
    starts_line: bool = False
    size: float | None = None  # its width, if that is known


def filled(pieces: Iterable[Piece], room: float, width: Callable[[str], float] = len) -> list[str]:
    """First fit: a line takes pieces while they fit in `room`. A wider piece sticks out."""
    lines, used = [""], 0.0
    for text, lead, gap, starts_line, known in pieces:
        size = width(text) if known is None else known
        is_full = used + len(gap) + size > room
        if (starts_line or is_full) if used > _STUB else (is_full and size <= room):
            lines.append(lead + text)
            used = width(lead) + size
        else:
            lines[-1] += gap + text
            used += len(gap) + size
    return lines


def wrapped(prose: str, columns: int, indent: str = "") -> str:
    """Lines that break between words, and never at the sign of a relation or a sum."""
    words = (Piece(word, indent, " " * len(gap)) for gap, word in _WORD.findall(prose))
    return "\n".join(filled(words, columns))
