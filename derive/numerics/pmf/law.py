"""The law of a cell number as a result, and the digits that a value in doubles may print."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from mpmath import mpf
from numpy.typing import NDArray

from derive.algebra.rounding import decimal, short, spelt
from derive.numerics.balls import Array
from derive.numerics.flow.convolution import MultiIndex
from derive.render.latex import escape
from derive.render.tables import Table, exactly


@dataclass(frozen=True, repr=False, eq=False)
class Distribution(Table):
    """`values[k]` is the chance of `sizes[k]` cells, and `law[s]` that of s cells.

    In double precision (`digits` is None) these are NumPy arrays, `error` holds the absolute
    error of each value, and a value that cannot be told from that error is NaN.
    """

    t: Fraction
    types: tuple[str, ...]
    joint: bool
    conditioned: bool
    digits: int | None
    sizes: tuple[int | MultiIndex, ...] | NDArray[np.int64]
    values: tuple[mpf, ...] | NDArray[np.float64]
    error: NDArray[np.float64] | None = None

    def __getitem__(self, size: int | Sequence[int]) -> mpf | float:
        size = tuple(np.atleast_1d(size).tolist()) if self.joint else size
        if size not in self._places:
            raise KeyError(f"the chance of {size} cells was not asked for")
        return self.values[self._places[size]]

    def __iter__(self) -> Iterator[mpf | float]:
        return iter(self.values)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def _places(self) -> dict[object, int]:
        return {size: place for place, size in enumerate(self._sizes())}

    def _sizes(self) -> Sequence[int | MultiIndex]:
        return self.sizes.tolist() if isinstance(self.sizes, np.ndarray) else self.sizes

    def _printed(self) -> list[str | None]:
        if self.digits is None:
            return _significant(np.asarray(self.values), np.asarray(self.error))
        return [decimal(value, self.digits) for value in self.values]

    def _caption(self) -> str:
        names = ", ".join(self.types)
        cells = f"cells of types {names}" if len(self.types) > 1 else f"cells of type {names}"
        cells += " together" if len(self.types) > 1 and not self.joint else ""
        given = ", given that there are any" if self.conditioned else ""
        what = f"Joint law of the numbers of {cells}" if self.joint else f"Chance of s {cells}"
        blank = self.digits is None and np.isnan(self.values).any()
        note = " A blank is too small to tell from its error." if blank else ""
        return f"{what} at t = {exactly(self.t)}{given}.{note}"

    def _rows(self) -> list[Sequence[object]]:
        pairs = zip(self._sizes(), self._printed(), strict=True)
        if self.joint:
            counts = ([*s, p] for s, p in pairs if isinstance(s, tuple))
            return [[*(f"s_{name}" for name in self.types), "value"], *counts]
        if self.error is None:
            return [["s", "value"], *pairs]
        rows = zip(pairs, _bounds(self.error), strict=True)
        return [["s", "value", "error"], *((s, p or "", error) for (s, p), error in rows)]

    def _latex_header(self) -> list[str]:
        if self.joint:
            return [*(rf"$s_{{\text{{{escape(name)}}}}}$" for name in self.types), "$P_s(t)$"]
        return ["$s$", "$P_s(t)$", *(["error"] if self.digits is None else [])]

    def json(self) -> dict[str, object]:
        pairs = zip(self._sizes(), self._printed(), strict=True)
        rows = [{"s": list(s) if isinstance(s, tuple) else s, "value": p} for s, p in pairs]
        if self.error is not None:
            for row, error in zip(rows, _bounds(self.error), strict=True):
                row["error"] = error
        return {"t": exactly(self.t), "types": list(self.types), "rows": rows}


def _significant(values: Array, error: Array) -> list[str | None]:
    """Each value to as many digits as its error leaves certain; None where that is none."""
    with np.errstate(all="ignore"):
        place = np.ceil(np.log10(error))
        for _ in range(20):
            unit = 10.0**place
            uncertain = np.rint((values - error) / unit) != np.rint((values + error) / unit)
            place += uncertain
        figures = np.nan_to_num(np.rint(values / 10.0**place) * (values >= 10.0**place))
    exact = (error == 0).tolist()
    return [
        short(value, 17) if is_exact else spelt(int(m), int(e)) if m else None
        for value, is_exact, m, e in zip(
            values, exact, figures.tolist(), place.tolist(), strict=True
        )
    ]


def _bounds(error: Array) -> list[str]:
    """Rounded up, to one digit."""
    place = np.floor(np.log10(np.where(error > 0, error, 1)))
    figures = np.ceil(error / 10.0**place).astype(int).tolist()
    pairs = zip(figures, place.astype(int).tolist(), strict=True)
    return ["0" if m == 0 else f"{m}e{e}" if m < 10 else f"1e{e + 1}" for m, e in pairs]
