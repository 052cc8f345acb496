"""Checks on what users hand to the numerical functions and to the simulator."""

import re
from collections.abc import Iterable
from fractions import Fraction

from derive.algebra.formula import rational
from derive.algebra.inputs import CellTypes, Exact, Time
from derive.algebra.rounding import short
from derive.errors import InputError, quoted, require_kind, warn
from derive.process.model import Process
from derive.reading import slips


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
        return "," in value
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def listed(value: object) -> list[Exact]:
    """The items of a list or of text with commas, or else the one value."""
    if isinstance(value, str):
        if re.search(r"[0-9],0[0-9]{2}(?![0-9])", value):
            raise InputError(f"commas separate the values in {quoted(value)}; write 1000 or 1e3")
        if slip := slips.in_list(value):
            warn(slip)
        return [part.strip() for part in value.split(",")]
    return list(value) if isinstance(value, Iterable) and is_list(value) else [value]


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
