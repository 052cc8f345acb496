"""Results that are tables of numbers."""

import sys
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from mpmath import mpf
from numpy.typing import NDArray

from derive.algebra.rounding import spelt
from derive.errors import InputError, warn
from derive.render.page import Page
from derive.render.result import PageResult

if TYPE_CHECKING:
    from pandas import DataFrame
else:
    DataFrame = object  # pandas is optional, and slow to import


Kind = np.dtype[np.generic] | None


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

    def to_pandas(self) -> DataFrame:
        """The printed table as a frame. It needs pandas."""
        return _frame(self._columns())

    def to_numpy(self) -> NDArray[np.float64]:
        """The columns of numbers, as doubles, with NaN for a blank."""
        numbers = [column for column in self._columns().values() if column.dtype.kind != "U"]
        return np.column_stack(numbers).astype(float)

    def __array__(self, dtype: Kind = None, copy: bool | None = None) -> NDArray[np.generic]:
        return self.to_numpy().astype(dtype)

    def __getitem__(self, part: str | slice) -> "NDArray[np.generic] | Table":
        """A column by its name, or some of the rows."""
        names, *rows = self._rows()
        if isinstance(part, slice):
            return Excerpt(self._caption(), self._latex_header(), [names, *rows[part]])
        if part not in names:
            raise KeyError(f"no column is named {part!r}; they are {', '.join(map(str, names))}")
        return self._columns()[part]

    def _columns(self) -> dict[str, NDArray[np.generic]]:
        names, *rows = self._rows()
        return {str(name): _column([str(row[k]) for row in rows]) for k, name in enumerate(names)}


@dataclass(frozen=True, repr=False)
class Excerpt(Table):
    """Some rows of a table."""

    caption: str
    header: Sequence[str] | None
    cells: Sequence[Sequence[object]]

    def _caption(self) -> str:
        return self.caption

    def _latex_header(self) -> Sequence[str] | None:
        return self.header

    def _rows(self) -> Sequence[Sequence[object]]:
        return self.cells

    def json(self) -> dict[str, object]:
        names, *rows = self.cells
        return {"rows": [dict(zip(names, row, strict=True)) for row in rows]}


class Numbers(list[mpf]):
    """A list of mpmath numbers. NumPy and pandas take it as doubles, if that loses no `digits`."""

    def __init__(self, values: Iterable[mpf], digits: int, **beside: Sequence[float]) -> None:
        """The one column `beside` them says what they were asked for."""
        super().__init__(values)
        self._digits, self._beside = digits, beside

    def to_pandas(self) -> DataFrame:
        """The times and the chances, as the command's table has them."""
        own = "value" if "t" in self._beside else "t"
        return _frame({**self._beside, own: np.array(self)})[["t", "value"]]

    def __array__(self, dtype: Kind = None, copy: bool | None = None) -> NDArray[np.generic]:
        in_range = not any(0 < abs(x) < sys.float_info.min for x in self)
        fits = in_range and self._digits <= sys.float_info.dig
        return np.array(list(self), dtype=dtype or (float if fits else object))


def _frame(columns: Mapping[str, object]) -> DataFrame:
    try:
        import pandas
    except ImportError:
        raise InputError("a frame needs pandas; install it with pip install pandas") from None
    return pandas.DataFrame(columns)


def _column(cells: list[str]) -> NDArray[np.generic]:
    if all(cell.isdigit() and len(cell) < 19 for cell in cells):
        return np.array(cells, dtype=np.int64)
    try:
        values = [float(Fraction(cell) if "/" in cell else cell or "nan") for cell in cells]
    except ValueError:
        return np.array(cells)
    for cell, value in zip(cells, values, strict=True):
        if "e" in cell and not sys.float_info.min <= abs(value) <= sys.float_info.max:
            warn(f"{cell} is outside the range of doubles, and becomes {value}; .csv() keeps it")
            break
    return np.array(values)
