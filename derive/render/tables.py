"""Results that are tables of numbers."""

from abc import abstractmethod
from collections.abc import Sequence
from fractions import Fraction

from derive.algebra.rounding import spelt
from derive.render.page import Page
from derive.render.result import PageResult


def exactly(value: Fraction | float) -> str:
    """A time or a level as people write it.

    >>> [exactly(Fraction(x)) for x in ("100", "1e12", "0.25", "1e-6", "1/3")]
    ['100', '1e12', '0.25', '1e-6', '1/3']
    """
    if isinstance(value, float) or value == 0:
        return str(value)
    places = value.denominator.bit_length()
    scaled = value * 10**places
    if scaled.denominator != 1 or places > 4000 or (value.denominator == 1 and value < 10**6):
        return str(value)
    mantissa, exponent = scaled.numerator, -places
    while mantissa % 10 == 0:
        mantissa, exponent = mantissa // 10, exponent + 1
    return str(value) if 0 < exponent < 4 else spelt(mantissa, exponent)


class Table(PageResult):
    """A result that prints as rows of cells. `_rows` gives the column names and then the rows."""

    @abstractmethod
    def _caption(self) -> str:
        """One sentence that says what the numbers are."""

    def _latex_header(self) -> Sequence[str] | None:
        """Mathematical column headings, in place of the names."""
        return None

    def _page(self) -> Page:
        page, cells = Page(), [[str(cell) for cell in row] for row in self._rows()]
        page.table(self._caption(), cells, self._latex_header())
        return page
