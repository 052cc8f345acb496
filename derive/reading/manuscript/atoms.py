"""The value of one item: a letter, a number, a bracket, a fraction or a root, and its power."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

import sympy

from derive.reading.manuscript.context import Context
from derive.reading.manuscript.decorations import full_name
from derive.reading.manuscript.items import Item, Row, Unknown, Unread, plain_row, walk, written
from derive.reading.manuscript.matrices import divided, matrix, raised
from derive.reading.manuscript.opaque import commutes
from derive.reading.manuscript.patterns import stem_of
from derive.reading.manuscript.standard import NAMED
from derive.reading.manuscript.vocabulary import RELATIONS

_MOST_POWER_BITS = 1_000_000
BRANCH = "another branch of a root or logarithm"

_VECTORS = ("bf", "bm", "boldsymbol", "vec")
_BRACKETS: dict[str, Callable[[sympy.Expr], sympy.Expr]] = {
    **dict.fromkeys(("(", "[", r"\{"), lambda inner: inner),
    r"\lvert": sympy.Abs,
    r"\lfloor": sympy.floor,
    r"\lceil": sympy.ceiling,
}


def with_power(reading: Context, base: sympy.Expr, item: Item) -> sympy.Expr:
    if not item.sup or _is_label(item):
        return base
    if base.is_Matrix or not commutes(base):
        return raised(reading, base, item.sup)
    if item.is_number and item.sup == plain_row(r"\circ"):
        return base * sympy.pi / 180
    if _may_be_a_transpose(reading, item):
        raise Unknown(f"{written((item,))} may be a transpose; else declare T", item.line)
    if base is sympy.E:
        reading.presumed.discard("e")
    exponent = reading.value(item.sup)
    if exponent.is_Rational and base.is_number:
        size = max((max(abs(n.p), n.q) for n in base.atoms(sympy.Rational)), default=1)
        if abs(exponent) * (size.bit_length() - 1) > _MOST_POWER_BITS:
            raise Unread(f"a power past the limit of {_MOST_POWER_BITS:,} bits", item.line)
    return _power(reading, base, exponent)


def _may_be_a_transpose(reading: Context, item: Item) -> bool:
    if reading.usage is not None and stem_of(item):
        return False  # the paper's usage has made it a power
    if item.sup != plain_row("T") or reading.is_taken(item.sup[0]) or "T" in reading.entries:
        return False
    stems = (stem for inner in walk((item.bare,)) if (stem := stem_of(inner)))
    return any(not reading.declared(x) and (x.isupper() or x.endswith(_VECTORS)) for x in stems)


def _power(reading: Context, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """An odd root of a negative number is the real one; where the sign is open, it may be."""
    is_odd_root = exponent.is_Rational and exponent.q > 1 and exponent.q % 2
    may_be_negative = (
        is_odd_root and not base.is_Matrix and base.is_real and not base.is_nonnegative
    )
    if may_be_negative and (base.is_negative or reading.choose("roots", "", "odd roots as real")):
        return sympy.sign(base) ** (exponent.p % 2) * abs(base) ** exponent
    if (
        not (base.is_Atom and base.is_positive)
        and not exponent.is_integer
        and (other := logarithm_on_another_branch(reading, base)) is not None
    ):
        return sympy.exp(exponent * other)
    return base**exponent


def logarithm_on_another_branch(reading: Context, z: sympy.Expr) -> sympy.Expr | None:
    """The logarithm of a negative or complex number, unless it is read as the principal one."""
    if z.is_Matrix or z.is_nonnegative or not (z.is_real or z.has(sympy.I)):
        return None
    if not (branch := reading.convention((BRANCH, str(z)), *[BRANCH] * (1 if z.is_real else 3))):
        return None
    turn = 2 * sympy.pi * sympy.I
    if z.is_real:  # from below the cut
        return sympy.log(abs(z)) - turn * (1 - sympy.sign(z)) / 4
    # The sheets above and below, and a cut along the positive axis.
    return (sympy.log(z) + turn, sympy.log(z) - turn, sympy.log(-z) + turn / 2)[branch - 1]


def _is_label(item: Item) -> bool:
    return stem_of(item) is not None and item.sup in ((Item("*"),), (Item(r"\star"),))


def atom(reading: Context, row: Row) -> sympy.Expr:
    item = row[0]
    if stem_of(item) and reading.usage is not None:  # all else about it has been ruled out
        reading.plain.add(reading.name(item))
        return reading.symbol(item)
    if stem_of(item):
        if item == Item("d") and row[1:] and (stem_of(row[1]) or row[1].text in NAMED):
            reading.called.add("d")  # if it is never anything else, it is that of a differential
            return reading.symbol(item)
        return _letter(reading, item, row[1] if row[1:] and row[1].text in "([" else None)
    if item.sub or item.primes:
        raise Unread(f"cannot read the subscript or prime of {written((item,))}", item.line)
    if item.is_number:
        return sympy.Rational(*Decimal(item.text).as_integer_ratio())
    if item.text == r"\infty":
        return sympy.oo
    if (entries := matrix(reading, item.bare)) is not None:
        return entries
    if item.text in _BRACKETS and item.parts:
        inside = reading.value(item.parts[0])
        if item.text == r"\lvert" and inside.is_Matrix and inside.is_square:
            return inside.det()
        if inside.is_Matrix and item.text not in ("(", "[", r"\{"):
            raise Unknown(f"the meaning of {item.text} on a matrix is unknown", item.line)
        is_signed = item.text == r"\lvert" and inside.is_nonnegative
        if is_signed and not all(reading.declared(x.name) for x in inside.free_symbols):
            reading.doubt(f"{written(item.parts[0])} is taken to be positive")
        return _BRACKETS[item.text](inside)
    if item.text in (r"\frac", r"\binom"):
        top, bottom = (reading.value(part) for part in item.parts)
        return divided(top, bottom) if item.text == r"\frac" else sympy.binomial(top, bottom)
    if item.text == r"\sqrt":
        degree = reading.value(item.parts[1]) if item.parts[1] else sympy.Integer(2)
        return _power(reading, reading.value(item.parts[0]), 1 / degree)
    raise Unread(f"cannot read {written((item.bare,))[:60]}", item.line)


def is_call(letter: Item, bracket: Item | None) -> bool:
    """Whether a bracket cannot be a factor: nobody writes a product as f(0), f(t) or P(X > 1)."""
    if bracket is None or bracket.text not in "([" or (letter.sup and not _is_label(letter)):
        return False
    row = bracket.parts[0]
    if len(row) == 1 and not row[0].parts and not row[0].sup:
        return True
    return any(item.text in RELATIONS or item.text in (",", ";") for item in row)


def _letter(reading: Context, item: Item, bracket: Item | None) -> sympy.Expr:
    if item.primes or [part.text for part in item.sup] == ["("] or is_call(item, bracket):
        raise Unknown(f"{written((item,))} is not in the notation", item.line)
    if _is_label(item):
        if reading.declared(name := full_name(item)) and not reading.is_taken(item):
            return reading.free(name)
        item = replace(item, sub=(*item.sub, *item.sup))
    (reading.called if bracket and not item.sup else reading.plain).add(reading.name(item))
    return reading.symbol(item)
