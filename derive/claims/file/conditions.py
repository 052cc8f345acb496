r"""What the conditions printed beside a formula ask for.

`i = 1, \dots, n-1` gives values to try, `|x| < 1` narrows a domain, `x \to 0` or `t \gg 1` names a
limit, and `t \ll s \ll t^2` is a range of validity.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy
from sympy import oo
from sympy.logic.boolalg import Boolean

from derive.algebra.formula import read_formula
from derive.claims.file.domains import MAX_CASES, Domain, NeedsValue, Space, name_of
from derive.errors import InputError, quoted
from derive.reading.manuscript.binding import number_set, whole_number
from derive.reading.manuscript.calculus import ARROWS, approach
from derive.reading.manuscript.indices import with_indices
from derive.reading.manuscript.items import Item, Row, Unread, plain_row, split, walk, written
from derive.reading.manuscript.patterns import Entry, plain_name, printed_definition, stem_of
from derive.reading.manuscript.standard import COMPARISONS
from derive.reading.manuscript.sums import parity
from derive.reading.manuscript.vocabulary import DOTS, RELATIONS

ENDLESS_LIST = 6  # how many values of "n = 0, 1, ..." are tried
SCALES = (r"\ll", r"\gg")


class Approach(NamedTuple):
    """A symbol tends to a point, from the side "+", "-" or "+-"."""

    name: str
    point: sympy.Expr  # or its text, until `typed_value` has read it
    side: str = "+-"

    def __str__(self) -> str:
        one_sided = len(self.side) == 1 and self.point not in (oo, -oo)
        return f"{self.name} -> {self.point}{self.side if one_sided else ''}"


class Between(NamedTuple):
    """A symbol is much larger than `low` and much smaller than `high`."""

    name: str
    low: Row
    high: Row


def typed_limit(text: str) -> Approach:
    """
    >>> typed_limit("x -> 0+")
    Approach(name='x', point='0', side='+')
    """
    if not (match := re.fullmatch(r"\s*(.+?)\s*(?:->|→|\\to\b)\s*(.+?)\^?([-+]?)\s*", text)):
        raise InputError(f'a limit is written "t -> oo" or "x -> 0+", not {quoted(text)}')
    point = match[2].replace("∞", "oo")
    read_formula(point, what="the limit")
    return Approach(name_of(match[1]), point, match[3] or "+-")


@dataclass
class Conditions:
    holds: bool = True  # whether this case is one that the formula speaks of
    limit: Approach | None = None
    between: Between | None = None
    regime: list[Row] = field(default_factory=list)  # where it is no limit of one symbol
    remarks: list[Row] = field(default_factory=list)  # in words, which may restrict it or not
    narrowed: dict[str, Domain] = field(default_factory=dict)
    definitions: list[Entry] = field(default_factory=list)
    comparisons: list[Row] = field(default_factory=list)


def read_conditions(rows: tuple[Row, ...], space: Space) -> Conditions:
    """`space` is used up: its undeclared symbols become real, so that any bound can be read."""
    found = Conditions()
    limits = [row for row in rows if any(item.text in (*ARROWS, *SCALES) for item in row)]
    for row in rows:
        signs = {item.text for item in row} & (RELATIONS | ARROWS.keys())
        if not signs and all(len(part) == 1 and plain_name(part[0]) for part in split(row, ",")):
            continue  # "for all x"
        if space.reading.usage and all(item.words for item in row) and parity(row) is None:
            found.remarks.append(row)
        elif parity(row) is not None:
            found.comparisons.append(row)
        elif signs == {"="}:
            left, right, *_ = split(row, "=")
            _listed(left, right, space, found)
        elif row in limits and signs <= {*ARROWS, *SCALES} and not _is_one_limit(row, limits):
            found.regime.append(row)
        elif signs and signs <= ARROWS.keys():
            found.limit = Approach(*approach(space.reading, row, row[0]))
        elif signs in ({r"\ll"}, {r"\gg"}):
            try:
                _hierarchy(row, signs.pop(), space, found)
            except Unread:
                found.regime.append(row)
        elif signs == {r"\in"}:
            _membership(row, space, found)
        elif signs and signs <= COMPARISONS.keys():
            found.comparisons.append(row)
            _narrow(row, space, found)
        else:
            raise Unread(f"cannot read the condition {written(row)}", row[0].line)
    return found


def _is_one_limit(row: Row, limits: list[Row]) -> bool:
    r"""Whether it is like x \to 0, n \gg k or t \ll s \ll t^2, and no other one has a say."""
    sides = split(row, *ARROWS, *SCALES)
    if len(sides) == 3:
        return len(sides[1]) == 1 and sides[0][:1] != (Item("-"),)
    if sum(len(split(other, *ARROWS, *SCALES)) == 2 for other in limits) > 1:
        return False
    if not any(item.text in SCALES for item in row):
        return Item(",") not in row
    mover, other = sides[:: 1 if any(map(stem_of, walk(sides[0]))) else -1][:2]
    mover = tuple(item for item in mover if item.text != "|")
    return len(mover) == 1 and bool(plain_name(mover[0])) and other[:1] != (Item("-"),)


def comparisons(row: Row, space: Space) -> list[Boolean]:
    if (rest := parity(row)) is not None:
        value = space.reading.value(row[:-1])
        return [
            sympy.Eq((value if value.is_integer else whole_number(value, row[0].line)) % 2, rest)
        ]
    signs = [COMPARISONS[item.text] for item in row if item.text in COMPARISONS]
    sides = [
        [space.reading.value(p) for p in split(side, ",")] for side in split(row, *COMPARISONS)
    ]
    try:
        links = zip(signs, sides, sides[1:], strict=False)
        return [sign(a, b) for sign, lefts, rights in links for a in lefts for b in rights]
    except TypeError:
        raise Unread(f"cannot read the condition {written(row)}", row[0].line) from None


def _names(row: Row, whole: Row) -> list[str]:
    names = [plain_name(part[0]) if len(part) == 1 else None for part in split(row, ",")]
    if None in names:
        raise Unread(f"cannot read the condition {written(whole)}", whole[0].line)
    return [str(name) for name in names]


def _listed(left: Row, right: Row, space: Space, found: Conditions) -> None:
    values, names = _values(right, space), _names(left, (*left, Item("="), *right))
    if len(values) == 1 and not (values[0].is_Rational or values[0].is_integer):
        definitions = (printed_definition(part, right) for part in split(left, ","))
        # As in "if lambda = mu".
        found.definitions += with_indices([list(filter(None, definitions))], space.domains)
        return
    if not all(value.is_Rational for value in whole_number(sympy.Tuple(*values), left[0].line)):
        raise Unread(f"the values {written(right)} must be rational", left[0].line)
    for name in names:
        if name not in space.whole:
            raise NeedsValue(name, values)
        found.holds &= space.whole[name] in values


def _values(row: Row, space: Space) -> list[sympy.Expr]:
    r"""The members of a list such as 1, 3, \dots, n."""
    rows = [part for piece in split(row, ",") for part in _around_dots(piece)]
    values = [None if part == plain_row(DOTS) else space.reading.value(part) for part in rows]
    if rows and None not in values:
        return values
    given = whole_number(
        sympy.Tuple(*(v for v in values if v is not None)), row[0].line if row else 0
    )
    if not rows or values[0] is None or not all(value.is_Integer for value in given):
        raise Unread(f"the list {written(row)} needs whole numbers")
    step = given[1] - given[0] if values[1] is not None else 1
    last = given[0] + (ENDLESS_LIST - 1) * step if values[-1] is None else given[-1]
    return list(sympy.Range(given[0], last + 1, max(step, 1))[: MAX_CASES + 1])


def are_met(rows: tuple[Row, ...], space: Space) -> Boolean:
    """The conditions of a row of `cases` as one test, which "otherwise" must fail."""
    tests = []
    for row in rows:
        left, *right = split(row, "=")
        if right:
            values = _values(right[0], space)
            names = (space.reading.value(part) for part in split(left, ","))
            tests += [sympy.Or(*(sympy.Eq(x, value) for value in values)) for x in names]
        elif parity(row) is None and len(split(row, *COMPARISONS)) == 1:
            raise Unread(f"cannot read the opposite of {written(row)}", row[0].line)
        else:
            tests += comparisons(row, space)
    return sympy.And(*tests)


def _around_dots(row: Row) -> list[Row]:
    first, *rest = split(row, DOTS)
    return [part for part in (first, *(p for r in rest for p in ((Item(DOTS),), r))) if part]


def _hierarchy(row: Row, sign: str, space: Space, found: Conditions) -> None:
    sizes = split(row, sign)
    if len(sizes) == 3:
        found.between = Between(_names(sizes[1], row)[0], *sizes[:: 2 if sign == r"\ll" else -2])
    elif len(sizes) == 2:  # the first side moves, unless it is a number
        flipped = not any(map(stem_of, walk(sizes[0])))
        (name,) = _names(tuple(item for item in sizes[flipped] if item.text != "|"), row)
        grows = (sign == r"\gg") != flipped
        if not grows and space.domain(name).kind in ("integer", "range"):
            grows, (name,) = True, _names(sizes[not flipped], row)  # in k << n it is n that moves
        found.limit = Approach(name, oo if grows else sympy.S.Zero)
    else:
        raise Unread("a range of validity has two ends and no more", row[0].line)


def _membership(row: Row, space: Space, found: Conditions) -> None:
    left, right = split(row, r"\in")[:2]
    if len(right) == 1 and right[0].text == r"\{":
        _listed(left, right[0].parts[0], space, found)
        return
    if len(right) == 3 and right[1].text == r"\setminus" and right[2].text == r"\{":
        found.comparisons.append((*left, Item(r"\ne"), *right[2].parts[0]))
        right = right[:1]
    if right in (plain_row(r"\mathbb{C}"), plain_row(r"\mathbf{C}")):
        domain = Domain("complex")
    elif numbers := number_set(space.reading, right):
        domain = Domain("integer" if numbers[0] else "interval", *numbers[1:])
    else:
        raise Unread(f"cannot read the condition {written(row)}", row[0].line)
    for name in _names(left, row):
        if (declared := space.declared(name)) is None or declared.kind != "range":
            found.narrowed[name] = domain


def _narrow(row: Row, space: Space, found: Conditions) -> None:
    """Turn numeric bounds on a symbol, or on its modulus, into the ends of its domain."""
    for name in filter(None, (plain_name(item.bare) for item in walk(row))):
        if not space.declared(name):
            kind = space.domain(name).kind
            space.hints[name] = found.narrowed.get(name) or Domain(kind)
    for test in comparisons(row, space):
        if not isinstance(test, sympy.Lt | sympy.Le | sympy.Gt | sympy.Ge):
            continue
        strict = int(isinstance(test, sympy.Lt | sympy.Gt))
        for side, bound, is_upper in ((test.lts, test.gts, True), (test.gts, test.lts, False)):
            x = side.args[0] if is_upper and isinstance(side, sympy.Abs) else side
            if not (x.is_Symbol and bound.is_number):
                continue
            known = found.narrowed.get(x.name)
            low, high = (known.low, known.high) if known else space.ends[x]
            step = strict if x.is_integer else 0
            if is_upper:
                low, high = (
                    low if x == side else sympy.Max(low, step - bound),
                    sympy.Min(high, bound - step),
                )
            else:
                low = sympy.Max(low, bound + step)
            found.narrowed[x.name] = Domain("integer" if x.is_integer else "interval", low, high)
