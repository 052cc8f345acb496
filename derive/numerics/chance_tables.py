"""Survival and arrival as tables, which is how the command line prints them."""

import math
from dataclasses import dataclass
from typing import Literal

from derive.algebra.inputs import Exact
from derive.algebra.rounding import decimal
from derive.errors import InputError
from derive.numerics.limits import is_infinite, read_digits
from derive.numerics.probabilities import arrival, survival
from derive.numerics.quantiles import arrival_time, read_level, survival_time
from derive.process import arguments
from derive.process.model import Process
from derive.render.tables import Table, exactly

_FUNCTIONS = {"survival": (survival, survival_time), "arrival": (arrival, arrival_time)}


@dataclass(frozen=True, repr=False)
class Chances(Table):
    caption: str
    symbol: str
    pairs: list[tuple[str, str]]

    def _caption(self) -> str:
        return self.caption

    def _rows(self) -> list[tuple[str, str]]:
        return [("t", "value"), *self.pairs]

    def _latex_header(self) -> list[str]:
        return ["$t$", f"${self.symbol}(t)$"]

    def json(self) -> dict[str, object]:
        return {"rows": [{"t": t, "value": value} for t, value in self.pairs]}


def chances(
    kind: Literal["survival", "arrival"],
    process: Process,
    times: str | None,
    levels: str | None,
    *,
    of: str,
    start: str | None,
    digits: Exact,
) -> Chances:
    """The chance at each of `times`, or the time at which it reaches each of `levels`."""
    if (times is None) == (levels is None):
        raise InputError("give either times, as in -t 1,100, or a level, as in --until 0.1")
    chance, time = _FUNCTIONS[kind]
    given, digits = arguments.listed(levels if times is None else times), read_digits(digits)
    found = (time if times is None else chance)(process, given, of=of, start=start, digits=digits)
    printed = [decimal(value, digits) for value in found]
    if times is None:
        pairs = zip(printed, (exactly(read_level(level)) for level in given), strict=True)
    else:
        exact = (math.inf if is_infinite(t) else arguments.time(t) for t in given)
        pairs = zip(map(exactly, exact), printed, strict=True)
    names = arguments.counted_types(process, of)
    cell = "any cell" if of == "total" else f"a cell of type {' or '.join(names)}"
    if kind == "arrival":
        return Chances(f"Chance that {cell} has appeared by time t.", "g", list(pairs))
    symbol = "S" if of == "total" else "Q"
    return Chances(f"Chance that {cell} is alive at time t.", symbol, list(pairs))
