r"""What a printed regime makes small.

>>> from derive.reading.manuscript.interpretation import Reading
>>> from derive.reading.manuscript.rows import row_of
>>> [small_quantities(Reading(), row_of(row)) for row in (r"u, v \ll 1", r"r T \ll -1")]
[[u, v], [-1/(T*r)]]
"""

from itertools import pairwise, product

import sympy
from sympy import Expr

from derive.reading.manuscript.calculus import ARROWS
from derive.reading.manuscript.context import Context
from derive.reading.manuscript.items import Item, Row, split
from derive.reading.manuscript.vocabulary import RELATIONS

_ORDERS = (r"\ll", r"\gg")


def small_quantities(reading: Context, row: Row) -> list[Expr]:
    r"""What tends to 0 under a condition with \ll, \gg or \to. Other conditions have none."""
    signs = [item.text for item in row if item.text in RELATIONS or item.text in ARROWS]
    if not any(sign in _ORDERS or sign in ARROWS for sign in signs):
        return []
    sides = [
        [reading.value(_unsigned(part)) for part in split(side, ",")]
        for side in split(row, *RELATIONS, *ARROWS)
    ]
    if len(sides) == 3 and signs[0] == signs[1] in _ORDERS and sides[0] == [-x for x in sides[2]]:
        return [x / sides[2 if signs[0] == r"\ll" else 0][0] for x in sides[1]]  # -1 << x << 1
    found = []
    for sign, (lefts, rights) in zip(signs, pairwise(sides), strict=True):
        for left, right in product(lefts, rights):
            if sign in ARROWS:
                found.append(sympy.sign(right) / left if right.is_infinite else left - right)
            elif sign in _ORDERS:
                low, high = (left, right) if sign == r"\ll" else (right, left)
                found.append(_ratio(low, high))
    return [x for x in found if x.free_symbols]


def _ratio(low: Expr, high: Expr) -> Expr:
    r"""What is small if `low` \ll `high`. Far below a negative number, or far above 0, is large."""
    if low == 0 or high == 0:
        return 1 / (high - low)
    return high / low if high.is_number and high.is_negative else low / high


def _unsigned(point: Row) -> Row:
    """0^+ as 0."""
    is_sided = (
        len(point) == 1 and point[0].is_number and point[0].sup in ((Item("+"),), (Item("-"),))
    )
    return (point[0].bare,) if is_sided else point
