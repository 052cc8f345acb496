r"""The notation that a paper makes for itself, with a formula such as `k^+ = ...` or `E[X] = ...`.

>>> from derive.reading.manuscript.rows import row_of
>>> [defined_name(row_of(left), Usage()) for left in ("k^+", r"\Delta F", "f(x)", "x^2")]
['k^+', 'Delta F', 'f', None]
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from derive.reading.manuscript.context import Context
from derive.reading.manuscript.decorations import (
    EVENT_SIGNS,
    TRANSPOSES,
    holds_arguments,
    is_bracket,
    is_marked,
    may_be_marked,
    operator_named,
    with_both_signs,
)
from derive.reading.manuscript.items import Item, Row, split, walk, written
from derive.reading.manuscript.letters import has_label, is_applied
from derive.reading.manuscript.patterns import Entry, Match, entry_defined, plain_name, stem_of
from derive.reading.manuscript.usage import Usage, keys_of
from derive.reading.manuscript.vocabulary import GAP, RELATIONS

_INVERSE = (Item("-"), Item("1"))


@lru_cache(maxsize=4096)
def defined_name(left: Row, usage: Usage) -> str | None:
    """The name of a left side that is one quantity, with or without arguments."""
    left = _shown(left)
    if not left or not (found := _name_at(left, usage)):
        return None
    name, used = found
    last, rest = left[used - 1], left[used:]
    if last.sup and not (stem_of(last) and usage.has_label(last)):
        return None
    if not rest:
        return name
    is_call = rest == (Item(rest[0].text, rest[0].parts),) and is_bracket(rest[0])
    return name if is_call and holds_arguments(rest[0]) and stem_of(last) else None


@lru_cache(maxsize=4096)
def names_in(row: Row, usage: Usage) -> frozenset[str]:
    """The names in a formula, as `defined_name` gives them; those inside other names too."""
    names = set[str]()
    for k, item in enumerate(row):
        if not (k and usage.joins(row[k - 1 :])) and (found := _name_at(row[k : k + 2], usage)):
            names.add(found[0])
        if stem_of(item) and (both := with_both_signs(item)):
            names.add(usage.name(both[0]))
        is_labelled = stem_of(item) and usage.has_label(item)
        for part in (*item.parts, () if is_labelled else item.sup):
            names |= names_in(part, usage)
    return frozenset(names)


def _shown(row: Row) -> Row:
    return tuple(item for item in row if item.text not in (GAP, "&"))


def _name_at(row: Row, usage: Usage) -> tuple[str, int] | None:
    first = row[0]
    if first.text == r"\langle":
        return written((first.bare,), tight=True), 1
    if len(row) > 1 and _is_a_phrase(first, row[1], usage):
        return written((first, row[1].bare), tight=True), 2
    if usage.joins(row):
        return f"{plain_name(first)} {usage.name(row[1])}", 2
    return (usage.name(first), 1) if stem_of(first) or first.words else None


def _is_a_phrase(head: Item, bracket: Item, usage: Usage) -> bool:
    """Whether it is like E[X] or p(m | a), where another letter would make another quantity."""
    if bracket.text not in ("(", "[", r"\{") or not bracket.parts:
        return False
    inside, kind = bracket.parts[0], operator_named(head)
    if kind and head.text not in ("E", "P", r"\mathbf{P}"):
        return True
    if kind == "E" and (bracket.text == "[" or usage.random.intersection(map(stem_of, inside))):
        return True
    is_an_event = any(item.text in RELATIONS for item in inside) and head.text in ("P", "p")
    return is_an_event or (stem_of(head) is not None and inside.count(Item("|")) == 1)


def definition_of(left: Row, right: Row, conditions: tuple[Row, ...], usage: Usage) -> Entry | None:
    """The entry that `left = right` makes, if the left is one quantity, not on the right."""
    left, name = _shown(left), defined_name(left, usage)
    if name is None or name in names_in(right, usage):
        return None
    size = (_name_at(left, usage) or ("", 0))[1]
    if bracket := left[size:]:
        given = {plain_name(item) or "" for item in bracket[0].parts[0]}
        entry = entry_defined(left, right, conditions, given)
        # f(0) = 1 and f(a) = 1 say nothing of f(x), but b(t) = 1 is a constant rate.
        if not {"t", *names_in(right, usage)}.intersection(entry.variables):
            entry = entry_defined(left, right, conditions)
    else:
        entry = entry_defined(left, right, conditions, fixed=set(_fixed_letters(left, usage)))
    return replace(entry, of_the_paper=True)


def _fixed_letters(left: Row, usage: Usage) -> Iterator[str]:
    """Those that stand for no others: all in a name or a mean, and all but the t of P(X > t)."""
    if not left[-1].parts:
        yield from (plain_name(item.bare) or "" for item in left)
        return
    inside = left[-1].parts[0]
    has_relation = any(item.text in RELATIONS for item in inside)
    is_density = Item("|") in inside and not has_relation
    subject = split(inside, *EVENT_SIGNS)[0]
    for item in walk(left):
        if stem := stem_of(item):
            is_subject = len(subject) == 1 and item is subject[0] and not may_be_marked(item)
            if is_density or is_subject or stem.isupper() or stem in usage.random:
                yield plain_name(item.bare) or ""


def stands_for(reading: Context, usage: Usage, match: Match, row: Row) -> bool:
    r"""Whether notation that fits the start of `row` is meant: \tau says nothing of \tau^r."""
    entry = match.entry
    last, *after = row[len(entry.pattern) - 1 :]
    if entry.standard and any(item.text == r"\partial" for item in walk(row[:1])):
        return False  # its subscript is held fixed, and this is no rising factorial
    if entry.standard:
        return not entry.conventional or _is_special(reading, usage, row)
    if not stem_of(last):  # M^{-1}(0, x) is an inverse
        return not (row[0].sup == _INVERSE and is_bracket(last) and len(entry.pattern) == 2)
    bracket = after[0] if after and is_bracket(after[0]) else None
    if match.power and match.power not in TRANSPOSES:
        is_derivative = match.power[0].text == "(" and bracket and entry.variables
        if is_derivative or (bracket and entry.variables and holds_arguments(bracket)):
            reading.doubt(f"{written((last,))} may be another function")
        if match.power == _INVERSE and bracket and entry.variables:
            return False  # the inverse
        if not is_derivative and (is_marked(last) or has_label(reading, usage, last)):
            return False
    if not entry.of_the_paper:
        return True
    is_function, is_number = usage.roles(last)
    if match.primes and not (bracket and entry.variables):
        usual = bool(entry.variables) or is_function or keys_of(last)[0] in usage.variables
        if not reading.either(written((last,)), "", "a derivative", "a name", usual):
            return False
    if bracket:
        return is_applied(reading, usage, last, bracket) == bool(entry.variables)
    is_differentiated = any((keys_of(last)[0], x) in usage.derivatives for x in entry.variables)
    if entry.variables and is_number and not is_differentiated:
        reading.doubt(f"{written((last.bare,))} alone is taken as the function of that name")
    return True


def _is_special(reading: Context, usage: Usage, row: Row) -> bool:
    r"""Whether F(x, y, t) or \psi(s) is the special function of that name, or the paper's own."""
    first, inside = row[0], row[1].parts[0] if row[1:] and row[1].parts else ()
    if first.text == r"\delta" or Item(";") in inside:
        return True
    key = keys_of(first)[0]
    is_own = key in usage.defined or key in usage.numbers or inside[-1:] == (Item("t"),)
    what = written((first.bare,))
    return not is_own or reading.either(what, "", "a special function", "the paper's own", False)
