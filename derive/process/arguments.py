"""Checks on what users hand to the numerical functions and to the simulator."""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TypeAlias

from derive.algebra.formula import rational
from derive.algebra.inputs import CellType, CellTypes, Exact, Time
from derive.algebra.rounding import decimal, short
from derive.errors import InputError, placed, quoted, require_kind, warn
from derive.process.model import Process
from derive.reading import slips
from derive.render.tables import exactly
from derive.runtime.precision import private_context

# One chance for every cell, or one for each type: as a mapping, or as in "A=0.1,B=1".
Sample: TypeAlias = Exact | Mapping[CellType, Exact]

MAX_GRID = 10_000
_GRID = re.compile(r"\s*[-+.0-9][^:]*:")
_GRID_DIGITS = 15


def fraction(value: Exact, what: str) -> Fraction:
    """A decimal, a fraction or an mpmath number, exactly."""
    is_negative, mantissa, exponent, bits = getattr(value, "_mpf_", (0, 0, 0, 0))
    if hasattr(value, "bc") and bits > 53 and abs(exponent) < 10_000:
        # More bits than a double: a computed value, which printing at mp.dps would round.
        return (-1 if is_negative else 1) * int(mantissa) * Fraction(2) ** int(exponent)
    number = rational(value, what)
    return Fraction(number.p, number.q)


def time(value: Time) -> Fraction:
    t = fraction(value, "the time")
    if t < 0:
        raise InputError(f"the time {quoted(value)} is negative; the process starts at t = 0")
    return t


def whole(value: Exact, what: str, least: int, most: int) -> int:
    """A whole number in a range, which may be written as 1e6."""
    number = fraction(value, what)
    if number.denominator != 1 or number < least:
        raise InputError(f"{what} must be a whole number from {least} up, not {quoted(value)}")
    if number > most:
        limit = f"{most:,}" if most < 10**12 else short(most)
        raise InputError(f"{what} is {quoted(value)}, which is past the limit of {limit}")
    return int(number)


def is_list(value: object) -> bool:
    if isinstance(value, str):
        return "," in value or bool(_GRID.match(value))
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def listed(value: object, *, whole_numbers: bool = False) -> list[Exact]:
    """The items of a list or of text with commas, or else the one value. Grids are spread out.

    >>> listed("0:1:3, 1:100:4:log, inf")
    ['0', '0.5', '1', '1', '4.64158883361278', '21.5443469003188', '100', 'inf']
    """
    items: list[Exact] = []
    for item in _items(value):
        is_grid = isinstance(item, str) and _GRID.match(item)
        items += _grid(str(item), whole_numbers) if is_grid else [item]
        if is_grid and len(items) > 2 * MAX_GRID:
            raise InputError(f"the grids have more points than the limit of {MAX_GRID:,}")
    return items


def _items(value: object) -> list[Exact]:
    if isinstance(value, str):
        if re.search(r"[0-9],0[0-9]{2}(?![0-9])", value):
            raise InputError(f"commas separate the values in {quoted(value)}; write 1000 or 1e3")
        if slip := slips.in_list(value):
            warn(slip)
        return [part.strip() for part in value.split(",")]
    return list(value) if isinstance(value, Iterable) and is_list(value) else [value]


def _grid(text: str, whole_numbers: bool) -> list[str]:
    """FIRST:LAST:POINTS, evenly spaced. With :log the inner points are rounded, and then exact."""
    parts = [part.strip() for part in text.split(":")]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise InputError(
            f"a grid is FIRST:LAST:POINTS, as in 0:50:101 or 1:1e6:25:log, not {quoted(text)}"
        )
    with placed(f"the grid {quoted(text)}"):
        first, last = fraction(parts[0], "its start"), fraction(parts[1], "its end")
        gaps = whole(parts[2], "the number of points", 2, MAX_GRID) - 1
        if first >= last:
            raise InputError("its end must lie after its start")
        if not parts[3:]:
            return [exactly(first + (last - first) * k / gaps) for k in range(gaps + 1)]
        if first <= 0:
            raise InputError("a logarithmic grid must start above 0")
    mp = private_context(2 * _GRID_DIGITS)
    low, high = (mp.mpf(end.numerator) / end.denominator for end in (first, last))
    powers = (low * (high / low) ** (mp.mpf(k) / gaps) for k in range(1, gaps))
    inner = [Fraction(decimal(power, _GRID_DIGITS)) for power in powers]
    points = [first, *(Fraction(round(x)) if whole_numbers else x for x in inner), last]
    return [exactly(point) for point in dict.fromkeys(points)]


def sampled(process: Process, sample: Sample | None) -> dict[str, Fraction]:
    """For each type, the chance that a cell is seen. A type that is left out is seen for sure.

    >>> from derive.process.model import chain
    >>> sampled(chain(2), "2=0.1")
    {'1': Fraction(1, 1), '2': Fraction(1, 10)}
    """
    if isinstance(sample, Mapping):
        pairs = list(sample.items())
    elif isinstance(sample, str) and "=" in sample:
        parts = [part.partition("=") for part in sample.split(",")]
        if not all(equals for _, equals, _ in parts):
            raise InputError(f"a sample by type is written as A=0.1,B=1, not {quoted(sample)}")
        pairs = [(name.strip(), share) for name, _, share in parts]
    elif is_list(sample):
        raise InputError(f"give one sampling fraction, or A=0.1,B=1 by type, not {quoted(sample)}")
    else:
        pairs = [] if sample is None else [(name, sample) for name in process.types]
    seen: dict[str, Fraction] = {}
    for kind, share in pairs:
        if (name := process.types[process.index(str(kind))]) in seen:
            raise InputError(f"the sample names type {name} twice")
        seen[name] = fraction(share, "the sampling fraction")
        if not 0 <= seen[name] <= 1:
            raise InputError(f"a sampling fraction lies between 0 and 1, not {quoted(share)}")
    return {name: seen.get(name, Fraction(1)) for name in process.types}


def counted_types(process: Process, of: CellTypes) -> list[str]:
    """The types that `of` names: "total", "last", one type or several."""
    if isinstance(of, str) and of in ("total", "last"):
        return list(process.types if of == "total" else process.types[-1:])
    names = listed(of)
    if not names or None in names:
        raise InputError('name the types to count, or say "total" or "last"')
    return list(dict.fromkeys(process.types[process.index(str(name))] for name in names))


def require_process(value: object) -> None:
    require_kind(value, Process, "a process, such as chain(3)")


def require_numeric_rates(process: Process) -> None:
    if process.parameters:
        names = [str(name) for name in process.parameters]
        shown = ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")
        raise InputError(
            f"numbers need numeric rates, and these are symbolic: {shown}; "
            f"give them values, as in --set {names[0]}=1"
        )
