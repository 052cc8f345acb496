"""The law of a cell number as a result, and the digits that a value in doubles may print."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from mpmath import mpf
from numpy.typing import NDArray

from derive.algebra.rounding import decimal, short, spelt
from derive.numerics.balls import Array
from derive.numerics.enclosures.bounded_values import PROVED, outwards
from derive.numerics.flow.convolution import MultiIndex
from derive.render.latex import escape
from derive.render.tables import Kind, Numbers, Table, exactly


@dataclass(frozen=True, repr=False, eq=False)
class Distribution(Table):
    """`values[k]` is the chance of `sizes[k]` cells, and `law[s]` that of s cells.

    In double precision (`digits` is None) these are NumPy arrays, `error` holds the absolute
    error of each value, and a value that cannot be told from that error is NaN. In a
    certified law, `lower[k]` and `upper[k]` provably hold the chance.
    """

    t: Fraction | float
    types: tuple[str, ...]
    joint: bool
    conditioned: bool
    digits: int | None
    sizes: tuple[int | MultiIndex, ...] | NDArray[np.int64]
    values: tuple[mpf, ...] | NDArray[np.float64]
    error: NDArray[np.float64] | None = None
    progeny: bool = False
    sample: Mapping[str, Fraction] = field(default_factory=dict)  # where it is below 1
    may_be_infinite: bool = False
    lower: tuple[mpf, ...] | None = None
    upper: tuple[mpf, ...] | None = None

    def __getitem__(self, size: int | Sequence[int] | slice | str) -> mpf:
        if isinstance(size, str):
            return super().__getitem__(size)
        if isinstance(size, slice):
            return self._between(size)
        size = tuple(np.atleast_1d(size).tolist()) if self.joint else size
        if size not in self._places:
            raise KeyError(f"the chance of {size} cells was not asked for")
        return self.values[self._places[size]]

    def _between(self, part: slice) -> "Distribution":
        """The sizes in that range; of a joint law, the rows."""
        if self.joint:
            places = list(range(len(self))[part])
        else:
            wanted = range(int(np.max(self.sizes)) + 1)[part]
            places = [place for place, size in enumerate(self._sizes()) if size in wanted]
        columns = {"sizes": self.sizes, "values": self.values, "error": self.error}
        kept = {
            name: whole[places]
            if isinstance(whole, np.ndarray)
            else tuple(whole[k] for k in places)
            for name, whole in columns.items()
            if whole is not None
        }
        return replace(self, **kept)  # type: ignore[arg-type]

    def __array__(self, dtype: Kind = None, copy: bool | None = None) -> NDArray[np.generic]:
        """The chances alone, as when it is iterated."""
        values = self.values if self.digits is None else Numbers(self.values, self.digits)
        return np.array(values, dtype=dtype)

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

    def _after_the_value(self) -> dict[str, Sequence[str]]:
        if self.error is not None:
            return {"error": _bounds(self.error)}
        if not (self.lower and self.upper and self.digits):
            return {}
        pairs = zip(self.lower, self.upper, strict=True)
        lower, upper = zip(*(outwards(*pair, self.digits) for pair in pairs), strict=True)
        return {"lower": lower, "upper": upper}

    def _caption(self, when: str | None = None) -> str:
        names = ", ".join(self.types)
        cells = f"cells of types {names}" if len(self.types) > 1 else f"cells of type {names}"
        cells += " together" if len(self.types) > 1 and not self.joint else ""
        cells = "individuals that have ever lived" if self.progeny else cells
        given = ", given that there are any" if self.conditioned else ""
        what = f"Joint law of the numbers of {cells}" if self.joint else f"Chance of s {cells}"
        blank = self.digits is None and np.isnan(self.values).any()
        note = " A blank is too small to tell from its error." if blank else ""
        note += PROVED if self.lower else ""
        if self.may_be_infinite:
            note = f" The count may be infinite, so all the chances add up to less than 1.{note}"
        return f"{what}{self._sampling()} at {when or f't = {exactly(self.t)}'}{given}.{note}"

    def _sampling(self) -> str:
        shares = {exactly(self.sample.get(name, Fraction(1))) for name in self.types}
        each = ", ".join(f"{exactly(share)} for {name}" for name, share in self.sample.items())
        return f" in a sample of {each if len(shares) > 1 else shares.pop()}" if self.sample else ""

    def _rows(self) -> list[Sequence[object]]:
        pairs = zip(self._sizes(), self._printed(), strict=True)
        names = [f"s_{name}" for name in self.types] if self.joint else ["s"]
        rows = ((*s, p or "") if isinstance(s, tuple) else (s, p or "") for s, p in pairs)
        columns = self._after_the_value()
        longer = zip(rows, *columns.values(), strict=True)
        return [[*names, "value", *columns], *((*row, *more) for row, *more in longer)]

    def _latex_header(self) -> list[str]:
        names = (
            [rf"$s_{{\text{{{escape(name)}}}}}$" for name in self.types] if self.joint else ["$s$"]
        )
        more = ["error"] if self.digits is None else ["lower", "upper"] if self.lower else []
        return [*names, "$P_s(t)$", *more]

    def json(self) -> dict[str, object]:
        pairs = zip(self._sizes(), self._printed(), strict=True)
        rows = [{"s": list(s) if isinstance(s, tuple) else s, "value": p} for s, p in pairs]
        for name, column in self._after_the_value().items():
            for row, cell in zip(rows, column, strict=True):
                row[name] = cell
        return {"t": exactly(self.t), "types": list(self.types), "rows": rows}


@dataclass(frozen=True, repr=False)
class Distributions(Table):
    """The law at several times, in one table."""

    parts: Sequence[Distribution]

    def _caption(self) -> str:
        return max((part._caption("time t") for part in self.parts), key=len)

    def _rows(self) -> list[Sequence[object]]:
        rows = [[exactly(part.t), *row] for part in self.parts for row in part._rows()[1:]]
        return [["t", *self.parts[0]._rows()[0]], *rows]

    def _latex_header(self) -> list[str]:
        return ["$t$", *self.parts[0]._latex_header()]

    def json(self) -> dict[str, object]:
        return {"times": [part.json() for part in self.parts]}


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
