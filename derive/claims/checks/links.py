"""One link of a chain, read for one case: two values, a relation, and where they are compared."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import sympy
from sympy import oo, zoo
from sympy.logic.boolalg import Boolean

from derive.claims.file.conditions import Approach
from derive.claims.file.domains import Space
from derive.claims.file.family_chances import Complement
from derive.claims.file.long_run_values import LongRunValue
from derive.claims.file.quantities import Quantity, rates_in
from derive.reading.manuscript.opaque import symbols_in


@dataclass(frozen=True)
class Link:
    left: sympy.Expr
    relation: str
    right: sympy.Expr
    space: Space
    terms: list[sympy.Expr] = field(default_factory=list)  # of the right side, as printed
    limit: Approach | None = None
    undeclared: frozenset[sympy.Symbol] = frozenset()  # symbols that nobody declared
    hint: Approach | None = None  # a limit that the sentence names, perhaps for something else
    prove: bool = True  # whether to look for a proof once the numbers agree
    opaque: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)  # what some stand for

    @cached_property
    def sides(self) -> sympy.Tuple:
        return sympy.Tuple(self.left, self.right)

    @property
    def symbols(self) -> frozenset[sympy.Symbol]:
        return frozenset().union(*map(symbols_in, self.sides))

    @property
    def is_defined(self) -> bool:
        return not self.sides.has(sympy.nan, sympy.zoo)

    @property
    def has_an_infinite_side(self) -> bool:
        return any(side.has(oo, -oo, zoo) and side.is_infinite for side in self.sides)

    @property
    def has_a_double_integral(self) -> bool:
        nodes = self.sides.atoms(sympy.Integral)
        return any(len(node.limits) > 1 or node.function.has(sympy.Integral) for node in nodes)

    def is_meant(self, is_real: bool) -> bool:
        """Whether a point counts: undeclared letters go only where a real formula stays real."""
        return is_real or not self.undeclared or self.sides.has(sympy.I)

    @property
    def of_a_model(self) -> bool:
        return self.sides.has(Quantity)


def undeclared_in(link: Link) -> frozenset[sympy.Symbol]:
    """The symbols that are neither declared, nor a model's rates or variables."""
    space, known = link.space, rates_in(link.sides)
    undeclared = {x for x in link.symbols - known if not space.declared(x.name)}
    if link.of_a_model or space.reading.of_a_model:
        marks = {x for flow in link.sides.atoms(Complement) for x in flow.own}
        marks |= {x for x in undeclared if x.name.partition("_")[0] == "x"}
        for x in marks & undeclared:
            if x.name not in space.hints:
                space.ends[x] = sympy.S.Zero, sympy.S.One
        others = {x for value in link.sides.atoms(LongRunValue) for x in value.own}
        undeclared = {x for x in undeclared - marks - others if x.name.partition("_")[0] != "t"}
    return frozenset(undeclared)


def forward_ranges(link: Link) -> list[Boolean]:
    """The conditions that no sum or product runs backwards, and no rate of a model is negative."""
    series = link.sides.atoms(sympy.Sum, sympy.Product)
    lengths = {last - first + 1 for each in series for _, first, last in each.limits}
    unsure = (length for length in lengths if length.is_real and length.is_negative is None)
    tests = [length >= 0 for length in sympy.ordered(unsure)]
    signs = (x for q in sympy.ordered(link.sides.atoms(Quantity)) for x in q.model.conditions())
    moving = link.limit and link.limit.name
    tests += (test for test in signs if all(x.name != moving for x in test.free_symbols))
    return [test for test in dict.fromkeys(tests) if test.free_symbols <= link.symbols]
