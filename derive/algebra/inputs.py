"""The types of what users pass in."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Protocol, TypeAlias

import mpmath
import sympy

# A number or a formula, read exactly: 0.1 and "0.1" are both 1/10.
Exact: TypeAlias = int | float | str | Fraction | Decimal | mpmath.mpf | sympy.Expr
# From 0 up. Where a limit is offered, `math.inf` and "inf" ask for it.
Time: TypeAlias = Exact
# A type's name, or its number from 1.
CellType: TypeAlias = str | int
# "total", "last", one type or several.
CellTypes: TypeAlias = CellType | Iterable[CellType]


class _Collection(Protocol):
    """Any collection but text, whose `in` takes only text."""

    def __iter__(self) -> Iterator[Exact]: ...
    def __contains__(self, value: object, /) -> bool: ...


# A list, range or array of values. Its overload goes first: untyped SymPy lets `Exact` match all.
Several: TypeAlias = _Collection | Iterator[Exact]
