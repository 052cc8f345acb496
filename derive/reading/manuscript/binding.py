"""What the operators that bind a variable have in common."""

import re
from typing import TypeVar

import sympy
from sympy import oo

from derive.reading.manuscript.context import Context
from derive.reading.manuscript.decorations import is_increment
from derive.reading.manuscript.items import Item, Row, Unknown, Unread, split, written
from derive.reading.manuscript.literal import varying
from derive.reading.manuscript.opaque import is_opaque
from derive.reading.manuscript.patterns import plain_name, stem_of

Whole = TypeVar("Whole", bound=sympy.Basic)

_NUMBERS = re.compile(r"\\math(?:bb|bf)\{([RZN])\}")


class NotWhole(Unknown):
    """A symbol stands where only a whole number will do, such as the order of a derivative."""

    def __init__(self, name: str, line: int) -> None:
        super().__init__(f'{name} needs a range of whole numbers, such as "1..5"', line)
        self.name = name


def wants_a_value(reading: Context, problem: Unread) -> bool:
    """Whether the formula is to be read again for each of some whole numbers."""
    return isinstance(problem, NotWhole) and bool(reading.free(problem.name).is_integer)


def whole_number(value: Whole, line: int) -> Whole:
    """`value`, once its symbols have been given whole values."""
    if value.free_symbols:
        raise NotWhole(min(x.name for x in value.free_symbols), line)
    return value


def variable_of(reading: Context, row: Row, owner: Item) -> str:
    if reading.usage is not None and len(row) == 2 and is_increment(row) and not row[1].sup:
        return f"{plain_name(row[0])} {reading.name(row[1])}"
    if len(row) != 1 or stem_of(row[0]) is None or row[0].sup:
        raise Unread(f"cannot find the variable of {written((owner,))}", owner.line)
    return reading.name(row[0]) + "'" * row[0].primes


def operand_of(reading: Context, row: Row, running: sympy.Symbol, owner: Item) -> sympy.Expr:
    """The value of `row` as a function of a bound variable."""
    if not row:
        raise Unread(f"nothing follows {written((owner,))}", owner.line)
    with reading.binding({running.name: running}):
        found = reading.value(row)
    if reading.usage is not None:
        letters = [y.name for y in found.free_symbols if not (y.is_Dummy or y.is_integer)]
        all_vary = running not in found.free_symbols and (bool(letters) or is_opaque(found))
        if all_vary:
            usual = is_opaque(found) or any(map(reading.usage.may_vary, letters))
            all_vary = reading.either(written(row), "", "varying", "constant", usual)
        return varying(reading, found, running, all_vary)
    may_be_a_function = stem_of(row[-1].bare) and plain_name(row[-1].bare) not in reading.bound
    if found.free_symbols and running not in found.free_symbols and may_be_a_function:
        raise Unknown(f"how {written(row)} depends on {running.name} is unknown", owner.line)
    return found


def number_set(reading: Context, row: Row) -> tuple[bool, sympy.Expr, sympy.Expr] | None:
    r"""Whether a set such as \mathbb{N}_0 or (0, 1] is of whole numbers, and its ends."""
    if len(row) != 1:
        return None
    if kind := _NUMBERS.fullmatch(row[0].text):
        whole, mark = kind[1] != "R", written(row[0].sub + row[0].sup, tight=True)
        least = sympy.Integer(whole)
        lows = {"": least if kind[1] == "N" else -oo, "+": least, ">0": least}
        lows |= dict.fromkeys(("0", r"\ge0", "0+"), sympy.S.Zero)
        return (whole, lows[mark], oo) if mark in lows else None
    ends = split(tuple(item for item in sum(row[0].parts, ()) if item.text not in ")]"), ",")
    if row[0].text in "([" and len(ends) == 2 and not row[0].sup:
        return False, reading.value(ends[0]), reading.value(ends[1])
    return None
