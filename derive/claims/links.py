"""One link of a chain, read for one case: two values, a relation, and where they are compared."""

from dataclasses import dataclass, field
from typing import Any

import sympy

from derive.claims.conditions import Approach
from derive.claims.domains import Space
from derive.claims.quantities import Quantity


@dataclass(frozen=True)
class Link:
    left: Any
    relation: str
    right: Any
    space: Space
    terms: list[Any] = field(default_factory=list)  # of the right side, in the order of print
    limit: Approach | None = None
    strangers: frozenset[sympy.Symbol] = frozenset()  # symbols that nobody declared
    hint: Approach | None = None  # a limit that the sentence names, perhaps for something else
    prove: bool = True  # whether to look for a proof once the numbers agree

    @property
    def sides(self) -> sympy.Tuple:
        return sympy.Tuple(self.left, self.right)

    @property
    def is_defined(self) -> bool:
        return not self.sides.has(sympy.nan, sympy.zoo)

    @property
    def of_a_model(self) -> bool:
        return self.sides.has(Quantity)
