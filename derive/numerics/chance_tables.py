"""Survival and arrival as tables, which is how the command line prints them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from mpmath import mpf

from derive.algebra.inputs import Exact
from derive.algebra.rounding import decimal
from derive.errors import InputError
from derive.numerics.enclosures.bounded_values import PROVED, outwards
from derive.numerics.limits import is_infinite, read_digits
from derive.numerics.probabilities import arrival, survival
from derive.numerics.quantiles import arrival_time, read_level, survival_time
from derive.process import arguments
from derive.process.model import Process
from derive.render.tables import Table, exactly

_Chance = Callable[..., list[mpf]]
_FUNCTIONS: dict[str, tuple[_Chance, _Chance]] = {
    "survival": (survival, survival_time),
    "arrival": (arrival, arrival_time),
}


@dataclass(frozen=True, repr=False)
class Chances(Table):
    caption: str
    symbol: str
    pairs: list[tuple[str, str]]
    sample: str | None = None
    bounds: list[tuple[str, str]] | None = None  # where the values are certified

    def _caption(self) -> str:
        return self.caption + (PROVED if self.bounds else "")

    def _rows(self) -> list[tuple[str, ...]]:
        if not self.bounds:
            return [("t", "value"), *self.pairs]
        rows = zip(self.pairs, self.bounds, strict=True)
        return [("t", "value", "lower", "upper"), *(pair + ends for pair, ends in rows)]

    def _latex_header(self) -> list[str]:
        return ["$t$", f"${self.symbol}(t)$", *self._rows()[0][2:]]

    def json(self) -> dict[str, object]:
        names, *rows = self._rows()
        return {"rows": [dict(zip(names, row, strict=True)) for row in rows]}


def chances(
    kind: Literal["survival", "arrival"],
    process: Process,
    times: str | None,
    levels: str | None,
    *,
    of: str,
    start: str | None,
    digits: Exact,
    sample: str | None = None,
    certify: bool = False,
) -> Chances:
    """The chance at each of `times`, or the time at which it reaches each of `levels`."""
    if (times is None) == (levels is None):
        raise InputError("give either times, as in -t 1,100, or a level, as in --until 0.1")
    if certify and times is None:
        raise InputError(
            "--certify goes with -t; to hold a level, certify the times on either side"
        )
    chance, time = _FUNCTIONS[kind]
    digits = read_digits(digits)
    options = {"of": of, "start": start, "digits": digits}
    options |= {} if sample is None else {"sample": sample}
    bounds = None
    if times is None:
        given = arguments.listed(levels)
        found = [_time(t, process, digits) for t in time(process, given, **options)]
        pairs = zip(found, (exactly(read_level(level)) for level in given), strict=True)
    else:
        given = arguments.listed(times, whole_numbers=process.generations)
        values = chance(process, given, certify=certify, **options)
        if certify:
            bounds = [outwards(each.lower, each.upper, digits) for each in values]
        found = [decimal(each.value if certify else each, digits) for each in values]
        exact = (math.inf if is_infinite(t) else arguments.time(t) for t in given)
        pairs = zip(map(exactly, exact), found, strict=True)
    names = arguments.counted_types(process, of)
    cell = "any cell" if of == "total" else f"a cell of type {' or '.join(names)}"
    when = "generation t" if process.generations else "time t"
    # In generations the chance jumps, and so is not the level itself.
    jumps = process.generations and times is None
    note = " Each t is the first generation to reach the value, or pass it." if jumps else ""
    if kind == "arrival":
        return Chances(
            f"Chance that {cell} has appeared by {when}.{note}", "g", list(pairs), bounds=bounds
        )
    state = f"alive {'in' if process.generations else 'at'} {when}"
    if sample is not None:
        shares = arguments.sampled(process, sample)
        by_type = ", ".join(f"{exactly(shares[name])} for {name}" for name in names)
        each = exactly(shares[names[0]]) if len({shares[n] for n in names}) == 1 else by_type
        state += f" and sampled, where the chance of being sampled is {each}"
    symbol = "S" if of == "total" and sample is None else "Q"
    return Chances(f"Chance that {cell} is {state}.{note}", symbol, list(pairs), sample, bounds)


def _time(t: mpf, process: Process, digits: int) -> str:
    """A generation is whole, as far as the digits tell."""
    return str(int(t)) if process.generations and t < 10**digits else decimal(t, digits)
