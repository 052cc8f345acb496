"""Names for the long parts of a formula, to be defined after "where".

>>> x, y = sympy.symbols("x y")
>>> names = NamedParts([x, y])
>>> names.define("x", y + 1), names.define(names.numbered("p"), y**2), names.rows
(z, p_1, [(z, y + 1), (p_1, y**2)])
"""

from collections.abc import Callable, Iterable
from itertools import count

import sympy

from derive.algebra.symbols import fresh


class NamedParts:
    """It gives out no name twice, and none that is `taken`. `rows` has each with its value."""

    def __init__(
        self, taken: Iterable[sympy.Expr], symbol: Callable[[str], sympy.Symbol] = sympy.Symbol
    ) -> None:
        self.taken, self._symbol = set(taken), symbol
        self.rows: list[tuple[sympy.Expr, sympy.Expr]] = []

    def numbered(self, stem: str) -> str:
        """The first of stem_1, stem_2, ... that is free."""
        options = (f"{stem}_{k}" for k in count(1))
        return next(name for name in options if fresh(name, self.taken) == name)

    def reserve(self, stem: str) -> sympy.Symbol:
        name = self._symbol(fresh(stem, self.taken))
        self.taken.add(name)
        return name

    def define(self, stem: str, value: sympy.Expr) -> sympy.Symbol:
        name = self.reserve(stem)
        self.rows.append((name, value))
        return name
