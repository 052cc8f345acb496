r"""One reading of printed formulas: the grammar, in a context.

>>> read_latex(r"\frac{x^2_2}{1 + t(1-x)}")
x_2**2/(t*(1 - x) + 1)

The grammar reads straight to SymPy. A formula that holds for several n is read once for each, and
a sum reads its term once for each index, so indices are always plain numbers.
"""

from functools import reduce
from operator import add

import sympy

from derive.reading.manuscript import grammar
from derive.reading.manuscript.binding import wants_a_value
from derive.reading.manuscript.context import Context
from derive.reading.manuscript.items import Row, Unread
from derive.reading.manuscript.literal import phrase
from derive.reading.manuscript.rows import row_of


class Reading(Context):
    def value(self, row: Row) -> sympy.Expr:
        return grammar.value(self, row)

    def side(self, row: Row) -> sympy.Expr:
        """The value of one side of a relation, which is opaque if it cannot be read."""
        return reduce(add, self.terms(row))

    def terms(self, row: Row) -> list[sympy.Expr]:
        """Those of a side, in the order of print."""
        try:
            return grammar.terms(self, row)
        except Unread as problem:
            if self.usage is None or wants_a_value(self, problem):
                raise
            self.unread.append(problem)
            return [phrase(self, row)]


def read_latex(source: str) -> sympy.Expr:
    """The value of a formula in standard notation. Its letters are positive symbols."""
    return Reading().value(row_of(source))
