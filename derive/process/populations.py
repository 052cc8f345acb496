"""The cells that a process starts from.

>>> read_population("1e6 A + 5 B + A", ["A", "B"])
{'A': 1000001, 'B': 5}
"""

import re
from collections.abc import Collection, Mapping, Sequence

import sympy

from derive.algebra.inputs import CellType, Exact
from derive.algebra.symbols import t
from derive.errors import InputError, quoted
from derive.process.broods import split_outside_brackets
from derive.process.formulas import read_value, typed
from derive.reading import slips

MAX_CELLS = 10**12

# One cell of a type, text such as "1e6 A + 5 B", or numbers of cells by type.
Start = CellType | Mapping[str, Exact] | Mapping[int, Exact]

_PLUS = r"(?<![0-9.][eE])\+|\+(?![0-9])"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def place_among(types: Sequence[str], type: CellType) -> int:
    """The place of a type that is given by name, or by number from 1."""
    if (place := _place(types, type)) is None:
        raise InputError(f"there is no type {quoted(type)}; the types are {some(types)}")
    return place


def _place(types: Sequence[str], type: object) -> int | None:
    name = str(type).strip().strip("()")
    if name in types:
        return types.index(name)
    numbers = [str(place + 1) for place in range(len(types))]
    is_number = name in numbers and not any(other.isdigit() for other in types)
    return numbers.index(name) if is_number else None


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def read_population(
    start: Start, types: Sequence[str], defined: Collection[str] = ()
) -> dict[str, sympy.Expr]:
    """The numbers of cells, in the order of the types. They may hold names."""
    given: list[tuple[CellType, Exact]]
    if isinstance(start, Mapping):
        given = list(start.items())
    elif not isinstance(start, str) or _place(types, start) is not None:
        given = [(start, 1)]
    elif start.strip() in ("0", "∅"):
        given = []
    else:
        given = [_term(part, types, start) for part in split_outside_brackets(start, _PLUS)]
    counts = dict.fromkeys(types, sympy.S.Zero)
    for type, count in given:
        name = types[place_among(types, type)]
        counts[name] += checked_count(read_value(count, f"the number of {name}", defined), name)
    return {name: checked_count(count, name) for name, count in counts.items() if count != 0}


def _term(text: str, types: Sequence[str], whole: str) -> tuple[str, str]:
    if text.strip("()") in types or (
        text == whole.strip() and re.fullmatch(r"\d+|[^\W\d]\w*", text)
    ):
        return text, "1"
    match = re.fullmatch(
        rf"(?:([^,=:]*?[^\s*×·⋅,=:])(?:\s*[*×·⋅]\s*|\s+)|({_NUMBER}))?([^\W\d_]\w*|\(\w+\))", text
    )
    if not match or any(name in types for name in re.findall(r"\b[^\W\d]\w*", match[1] or "")):
        raise InputError(f"cannot read the start {quoted(whole)}; write it as in 1e6 A + 5 B, or 0")
    return match[3], match[1] or match[2] or "1"


def checked_count(count: sympy.Expr, name: str) -> sympy.Expr:
    if count.has(t) or (count.is_number and not (count.is_Integer and count >= 0)):
        raise InputError(
            f"the number of first cells of type {name} must be a whole number from 0 up, "
            f"not {quoted(count)}"
        )
    if count.is_number and count > MAX_CELLS:
        raise InputError(f"the number of first cells of type {name} is past the limit of 1e12")
    return count


def written_population(counts: Mapping[str, sympy.Expr | int]) -> str:
    def term(name: str, count: sympy.Expr) -> str:
        number = typed(count) if count.is_Atom else f"({typed(count)})"
        return slips.written(name) if count == 1 else f"{number} {slips.written(name)}"

    return " + ".join(term(name, sympy.S(count)) for name, count in counts.items()) or "0"
