r"""What is printed in the place of a placeholder: a number, or a label.

A label can stand for an index that only names other symbols or a type, so `r_i = b_i - d_i` gives
r_s. It cannot be computed with, so `\chi_n = 2^{1-n}` says nothing of \chi_c or \chi_{eff}.
"""

from collections.abc import Mapping
from contextlib import suppress

import sympy

from derive.reading.manuscript.context import Context
from derive.reading.manuscript.indices import in_scripts
from derive.reading.manuscript.items import Item, Row, Unknown
from derive.reading.manuscript.patterns import (
    INDEX_LETTERS,
    Entry,
    Match,
    is_a_code,
    item_named,
    letters_of,
    spelling,
)
from derive.reading.manuscript.standard import NAMED


def is_reserved(reading: Context, entry: Entry, item: Item) -> bool:
    with suppress(Unknown):
        return bool(entry.reserved) and reading.name(item) in entry.reserved
    return False


def labels_in(reading: Context, match: Match) -> dict[str, sympy.Symbol]:
    """The placeholders in scripts that a label fills, each with a symbol of the label's name."""
    return {
        name: sympy.Symbol(spelling(row))
        for name in sorted(in_scripts(match.entry))
        if _is_label(reading, match.entry, name, row := match.rows[name])
    }


def takes_labels(entry: Entry, name: str) -> bool:
    """The i, j or k of a rule runs through types, but its n or t is as likely a type itself."""
    return name in {"i", "j", "k"} | entry.listed | entry.uses.numbers


def _is_label(reading: Context, entry: Entry, name: str, row: Row) -> bool:
    if is_a_code(row) or (len(row) == 1 and row[0].text in (*NAMED, "*", r"\star", "+", "-")):
        return True
    if entry.standard and all(item.words is None for item in row) and len(row) < 3:
        return False
    numbers = {name, "pi", *INDEX_LETTERS, *reading.bound, *entry.printed.shifted}
    numbers.update(*(active.uses.numbers for active in reading.active))
    letters = [x for x in letters_of(row) if x not in numbers and not _has_a_value(reading, x)]
    if name in INDEX_LETTERS | entry.whole | entry.listed | {"t"}:
        numbers = {*entry.printed.numbers, "m" if name != "t" else name}
        return not all(x in numbers or reading.declared(x) for x in letters)
    # That r_s = b (1 + s) says nothing of r_m, even if m is a rate too.
    return not entry.whole.issuperset(letters)


def _has_a_value(reading: Context, letter: str) -> bool:
    item = item_named(letter)
    return any(e.pattern == (item,) and not e.variables for e in reading.entries[item.text])


def values_for(
    reading: Context, match: Match, labels: Mapping[str, sympy.Symbol]
) -> dict[str, sympy.Expr]:
    """The values of the placeholders. A letter that only picks a symbol needs no declaration."""
    values = dict(labels)
    for name in (name for name in match.rows if name not in labels):
        row, only_picks = match.rows[name], name not in match.entry.uses.numbers
        value = reading.quietly(row) if only_picks and not match.entry.standard else None
        values[name] = reading.value(row) if value is None else value
    return values


def indices_for(
    reading: Context, match: Match, values: Mapping[str, sympy.Expr]
) -> dict[str, sympy.Expr]:
    r"""What the placeholders and arguments stand for in the subscripts of the meaning.

    The argument of `G(s) = \lambda_s s^2` may have nothing to do with the label of \lambda_s.
    """
    entry, indices = match.entry, dict[str, sympy.Expr]()
    in_subscripts = {letter for _, letter in entry.uses.scripts}
    for name, value in values.items():
        if entry.standard or name not in in_subscripts | INDEX_LETTERS:
            continue
        if name in in_scripts(entry):
            indices[name] = reading.index_value(match.rows[name])
        else:
            is_open = name in entry.uses.numbers - INDEX_LETTERS - {"t"} and str(value) != name
            is_label = is_open and not reading.choose((name, "index"), "", f"{name} as an index")
            indices[name] = sympy.Symbol(name) if is_label else value
    return indices
