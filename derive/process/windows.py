"""Reading the window of an event: the end of a line, such as `for 5 < t < 10`.

In generations, t is the generation of the parent, and a window is the whole numbers in it.

>>> text, bounds = split_window("A -> 0 @ 2 for 5 < t <= 10")
>>> [next(read_windows([("line 1", "A", bounds)], (), steps)) for steps in (False, True)]
[(5, 10), (6, 11)]
"""

import re
from collections.abc import Collection, Iterator, Sequence

import sympy

from derive.errors import InputError, placed, quoted, warn
from derive.process.events import ALWAYS, Window
from derive.process.formulas import read_value

# Each bound is a relation, with t on its left, and the text on its right.
Bounds = tuple[tuple[str, str], ...]

_RELATION = r"(<=|>=|<|>)"
_INFINITY = ("inf", "oo", "∞")
_TURNED = str.maketrans("<>", "><")


def split_window(line: str) -> tuple[str, Bounds]:
    """The line without its window. `for` is an ordinary name unless an inequality follows it."""
    plain = line.replace("≤", "<=").replace("≥", ">=")
    match = re.search(r"[\s,]for\s+([^@]*)$", plain)
    if not match or not re.search(r"<(?![-=–—−]+>)|(?<![-=–—−])>", match[1]):
        return line, ()
    bounds = []
    for clause in re.split(r"\sand\s", match[1]):
        parts = [part.strip() for part in re.split(_RELATION, clause)]
        for left, relation, right in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            if "t" in (left, right):
                turned = relation.translate(_TURNED), left
                bounds.append((relation, right) if left == "t" else turned)
    count = len(re.findall(_RELATION, match[1]))
    if len({relation[0] for relation, _ in bounds}) != count or count <= match[1].count(" and "):
        raise InputError(
            f"cannot read the window {quoted(match[1])}; write t > 10, t < 10 or 5 < t < 10"
        )
    return plain[: match.start()].rstrip(", \t"), tuple(bounds)


def read_windows(
    lines: Sequence[tuple[str, str, Bounds]], defined: Collection[str], generations: bool
) -> Iterator[Window]:
    """For the place, parent and bounds of each line, the window that it means."""
    read = []
    for place, _, bounds in lines:
        with placed(place):
            finite = (end for end in bounds if end[0][0] == ">" or end[1] not in _INFINITY)
            read.append({relation: read_value(x, "the time", defined) for relation, x in finite})
    named = [
        {(line[1], ends[kind]) for line, ends in zip(lines, read, strict=True) if kind in ends}
        for kind in ("<", "<=", ">=")
    ]
    left_out = named[0] - named[1] - named[2]
    for (place, parent, _), ends in zip(lines, read, strict=True):
        if generations and (parent, ends.get(">")) in left_out:
            step = ends[">="] = ends.pop(">")
            warn(f"{place}: t > {step} is read as t >= {step}, since no line has t = {step}")
        shift = sympy.Integer(generations)
        since = ends[">"] + shift if ">" in ends else ends.get(">=", ALWAYS[0])
        yield since, ends["<="] + shift if "<=" in ends else ends.get("<", ALWAYS[1])
