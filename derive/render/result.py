"""What every result can do: print itself as text, LaTeX and JSON, and render in Jupyter."""

import csv
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace

from derive.algebra.symbols import constants_apart
from derive.errors import InputError
from derive.render.latex import checked_label, document
from derive.render.latex.boxes import has_a_wide_formula
from derive.render.latex.column import Column, Width, column
from derive.render.latex.renaming import Notation, in_notation
from derive.render.page import Page
from derive.runtime.pickling import Pickled
from derive.runtime.precision import TakingTurns


class Result(TakingTurns, Pickled, ABC):
    """Subclasses are dataclasses with `frozen=True, repr=False`."""

    @abstractmethod
    def text(self) -> str:
        """For a terminal."""

    @abstractmethod
    def json(self) -> dict[str, object]:
        """Plain data. Exact values are strings that `sympy.sympify` reads."""

    @abstractmethod
    def _latex_body(self, label: str | None, column: Column) -> str:
        """Displays and sentences, with `label` on the main formula."""

    def _rows(self) -> Sequence[Sequence[object]]:
        """A header and the rows under it, where the result is a table."""
        raise InputError("this result is not a table, so it has no CSV form")

    def latex(
        self,
        label: str | None = None,
        *,
        standalone: bool = False,
        width: Width | None = None,
        two_column: bool = False,
        notation: Notation | None = None,
    ) -> str:
        r"""LaTeX to paste into a manuscript with amsmath and amssymb, or a whole document.

        It fits a column of that `width`, such as "22em" or "8.5cm", or one of two columns. The
        `notation` says how names are printed, as in {"b": r"\beta", "S": "Q"}.
        """
        label, place = label if label is None else checked_label(label), column(width, two_column)

        def write(renamed: Callable[[str], str]) -> str:
            return self._latex_body(label, replace(place, renamed=renamed))

        body = in_notation(write, notation) if notation else write(place.renamed)
        # There TeX would sooner overrun a line than stretch its spaces.
        if place.is_narrow or has_a_wide_formula(body):
            body = f"\\begin{{sloppypar}}\n{body}\n\\end{{sloppypar}}"
        return document(body, two_column) if standalone else body

    def csv(self) -> str:
        """Comma-separated values, where the result is a table."""
        buffer = io.StringIO()
        rows = ([_inert(str(cell)) for cell in row] for row in self._rows())
        csv.writer(buffer, lineterminator="\n").writerows(rows)
        return buffer.getvalue()

    def __repr__(self) -> str:
        return self.text()

    def _repr_latex_(self) -> str | None:
        body = re.sub(r"(?m)^%.*\n", "", self.latex())
        # Notebooks render mathematics but not tables or lists; for those they show the text.
        return None if re.search(r"\\begin\{(tabular|longtable|itemize)", body) else body


class PageResult(Result):
    """A result that says only what it holds, and leaves its look to a `Page`."""

    @abstractmethod
    def _page(self) -> Page:
        """Its sentences, displays, definitions, remarks and tables."""

    @constants_apart
    def text(self) -> str:
        return self._page().text()

    @constants_apart
    def _latex_body(self, label: str | None, column: Column) -> str:
        return self._page().latex(label, column)


def _inert(cell: str) -> str:
    """Keep a spreadsheet from running a cell as a formula."""
    is_number = re.fullmatch(r"[-+]?[0-9./]+([eE][-+]?[0-9]+)?", cell)
    return f"'{cell}" if cell.startswith(tuple("=+-@\t\r")) and not is_number else cell
