"""Letters that no rate has taken, and the types that a request names."""

import re
from collections.abc import Iterable

from derive.algebra.inputs import CellTypes
from derive.algebra.symbols import fresh
from derive.process.arguments import counted_types
from derive.process.model import Process


def free_letter(letters: Iterable[str], taken: Iterable[object], subscripted: bool = False) -> str:
    """The first of `letters` that is not the name of anything in `taken`.

    A letter that will be `subscripted` clashes only with names that have a subscript too.

    >>> free_letter("xy", ["x_1", "y"], subscripted=True)
    'y'
    """
    names = [str(name) for name in taken]
    if subscripted:
        names = [match[1] for name in names if (match := re.match(r"([^\W\d_]+)[_\d]", name))]
    options = list(letters)
    return next((letter for letter in options if letter not in names), fresh(options[0], names))


def chosen_types(process: Process, of: CellTypes) -> tuple[str, ...]:
    """The types that `of` names, in the order of the process."""
    return tuple(sorted(counted_types(process, of), key=process.types.index))
