r"""Sums and products: with \sum and \prod, or with dots.

A product ends with the last factor that holds its index, so that `\prod_i a_i \, t` has one t.
"""

import re
from dataclasses import replace
from functools import cache, lru_cache, partial, reduce
from itertools import pairwise
from operator import add, mul

import sympy
from sympy import Expr

from derive.reading.manuscript.binding import number_set, operand_of, variable_of, whole_number
from derive.reading.manuscript.context import Context
from derive.reading.manuscript.items import (
    Item,
    Row,
    Unknown,
    Unread,
    plain_row,
    split,
    walk,
    written,
)
from derive.reading.manuscript.patterns import plain_name, stem_of, uses_in
from derive.reading.manuscript.standard import COMPARISONS
from derive.reading.manuscript.vocabulary import RELATIONS

MAX_SUMMANDS = 2000

Operator = type[sympy.Sum | sympy.Product]

_USUAL_INDICES = plain_row(*"ijklmnr")
_TESTS = COMPARISONS | {"=": sympy.Eq}
_PARITY = re.compile(r"(?:is )?(odd|even)[.,;]?")


def read_sum(reading: Context, row: Row) -> tuple[Expr, int]:
    head, body = row[0], row[1:]
    if reading.usage is not None and all(item.is_number for item in head.sub):
        start = (Item("="), *head.sub) if head.sub else ()
        head = replace(head, sub=_implied_indices(reading, head, body) + start)
    span, *tests = _lines(head.sub)
    if (
        tests
        and not head.sup
        and all(len(split(line, r"\le", "<")) == 3 for line in (span, *tests))
    ):
        is_inner = set(split(tests[0], *RELATIONS)[1]) & set(span)  # its range holds the next index
        heads = (replace(head, sub=line) for line in (span, *tests)[:: -1 if is_inner else 1])
        return reading.value((*heads, *body)), len(row)
    owner, head = head, replace(head, sub=span)
    if len(head.sub) > 2 and head.sub[1] == Item(",") and stem_of(head.sub[2]):  # i,j=1
        body = (replace(head, sub=sum(((Item(r"\\"), *t) for t in tests), span[2:])), *body)
        starts = (k for k, item in enumerate(head.sub) if k and item.text in RELATIONS)
        outer = replace(head, sub=head.sub[:1] + head.sub[next(starts, len(head.sub)) :])
        return reading.value((outer, *body)), len(row)
    index, first, last = _range(reading, head)
    name = variable_of(reading, index, head)
    may_count_down = reading.usage is not None and first.free_symbols and last.is_Integer
    if may_count_down and reading.either(
        written((head,)), "", "counting down", "counting up", bool(last < 3)
    ):
        first, last = last, first
    if head.text == r"\prod":
        ends = [k + 1 for k, item in enumerate(body) if index[0] in (i.bare for i in walk((item,)))]
        end = ends[-1] if ends else len(body)
        end += sum(item.text == "!" for item in body[end : end + 1])
        scopes = (f"the product as over {written(part)}" for part in (body[:end], body))
        if end < len(body) and not reading.choose((id(owner), "scope"), *scopes):
            body = body[:end]
    kind = sympy.Sum if head.text == r"\sum" else sympy.Product
    if tests:
        return _restricted(reading, kind, name, (first, last), body, tests), 1 + len(body)
    return _over(reading, kind, name, first, last, body, head), 1 + len(body)


def _implied_indices(reading: Context, head: Item, body: Row) -> Row:
    r"""The m, n of \sum x^m y^n P_{m,n}: the usual indices, those in subscripts first."""
    in_scripts = [index.bare for item in walk(body) for index in walk(item.sub)]
    taken = {item.bare for item in walk(head.sup)}

    def among(letters: list[Item]) -> list[Item]:
        usual = (x for x in dict.fromkeys(letters) if x in _USUAL_INDICES and x not in taken)
        return [x for x in usual if not reading.is_bound(x)]

    indices = among(in_scripts) or among([item.bare for item in walk(body)])
    if not indices or (len(indices) > 1 and (head.sub or not among(in_scripts))):
        raise Unread(f"cannot find the index of {head.text}", head.line)
    reading.doubt(f"{head.text} is taken to run over {written(indices)}")
    return tuple(item for index in indices for item in (Item(","), index))[1:]


def _lines(sub: Row) -> list[Row]:
    r"""A range, and the conditions that are stacked under it or follow it, as in "j=1, j \ne i"."""
    if len(sub) == 1 and sub[0].text == r"\begin{subarray}":
        sub = sub[0].parts[0]
    lines, parts = split(sub, r"\\", r"\atop"), split(sub, ",")
    are_whole = all(len(split(part, *RELATIONS)) > 1 or parity(part) is not None for part in parts)
    return parts if len(lines) == 1 and are_whole else lines


def parity(row: Row) -> int | None:
    """The remainder that a condition such as "n odd" asks for."""
    match = _PARITY.fullmatch(row[-1].words or "") if len(row) > 1 else None
    return int(match[1] == "odd") if match else None


def _restricted(
    reading: Context,
    kind: Operator,
    name: str,
    ends: tuple[Expr, Expr],
    body: Row,
    tests: list[Row],
) -> Expr:
    """A sum or product over those values of its index that meet some conditions."""
    line = body[0].line if body else 0
    first, last = whole_number(sympy.Tuple(*ends), line)
    rest = parity(tests[0])
    is_of_the_index = [plain_name(item) for test in tests for item in test[:-1]] == [name]
    if last == sympy.oo and first.is_Integer and is_of_the_index and rest is not None:
        k = sympy.Dummy(name, integer=True, nonnegative=True)
        return kind(_at(reading, body, name, first + (rest - first) % 2 + 2 * k), (k, 0, last))
    if not (first.is_Integer and last.is_Integer) or last - first > MAX_SUMMANDS:
        raise Unread(f"the condition {written(tests[0])} needs a short range", line)
    kept = [k for k in range(first, last + 1) if all(_meets(reading, t, name, k) for t in tests)]
    if len(kept) == last + 1 - first and any(Item(r"\ne") in test for test in tests):
        raise Unknown(f"{written(tests[0])} leaves nothing out; narrow the ranges", line)
    return _combined(kind, [_at(reading, body, name, k) for k in kept])


def _meets(reading: Context, test: Row, name: str, k: int) -> bool:
    line, rest = test[0].line if test else 0, parity(test)
    sides = split(test if rest is None else test[:-1], *_TESTS)
    values = [whole_number(_at(reading, side, name, k), line) for side in sides]
    if (len(values) == 1) != (rest is not None):
        raise Unread(f"cannot read the condition {written(test)}", line)
    if not all(value.is_Rational for value in values):
        raise Unknown(f"the letters in {written(test)} need ranges of whole numbers", line)
    signs = (_TESTS[item.text] for item in test if item.text in _TESTS)
    if rest is not None:
        return bool(values[0] % 2 == rest)
    return all(sign(a, b) for sign, (a, b) in zip(signs, pairwise(values), strict=True))


def _combined(kind: Operator, values: list[Expr]) -> Expr:
    return (
        reduce(add, values, sympy.S.Zero) if kind is sympy.Sum else reduce(mul, values, sympy.S.One)
    )


def ends_of_sums(row: Row) -> set[str]:
    r"""The letters that start or stop a sum or a product, as a and b do in \sum_{k=a}^{b+1}."""
    heads = (item for item in walk(row) if item.text in (r"\sum", r"\prod") and item.sup)
    ends = (end for head in heads for end in (head.sup, *split(head.sub, "=")[1:]))
    letters = (term[0] for end in ends for term in split(end, "+", "-") if len(term) == 1)
    return {name + "'" * x.primes for x in letters if (name := plain_name(replace(x, primes=0)))}


def _range(reading: Context, head: Item) -> tuple[Row, Expr, Expr]:
    """The index, and its first and last values."""
    bounds = split(head.sub, *RELATIONS)
    signs = [item.text for item in head.sub if item.text in RELATIONS]
    last = reading.value(head.sup) if head.sup else sympy.oo
    if len(signs) == 2 and set(signs) <= {r"\le", "<"} and not head.sup:
        first, last = reading.value(bounds[0]), reading.value(bounds[2])
        return bounds[1], first + (signs[0] == "<") * 1, last - (signs[1] == "<") * 1
    if signs in ([r"\ge"], [">"]) or (signs == ["="] and head.sup):
        return bounds[0], reading.value(bounds[1]) + (signs == [">"]) * 1, last
    starts: tuple[Expr | int, ...] = ()
    if signs == [r"\in"] and (found := number_set(reading, bounds[1])) and found[0]:
        starts = (1, 0) if found[1] == 1 else (found[1],)  # the natural numbers may hold 0
    elif head.sub and not signs:
        starts = (1, 0) if head.sup else (0, 1, -sympy.oo)
        reading.doubt(f"the range of {written((head,))} is not printed")
    if not starts:
        raise Unread(f"cannot read the range of {written((head,))}", head.line)
    readings = (f"{written((head,))} as starting at {start}" for start in starts)
    pick = reading.choose(head.sub + head.sup, *readings) if len(starts) > 1 else 0
    return bounds[0], sympy.S(starts[pick]), last


def _over(
    reading: Context, kind: Operator, name: str, first: Expr, last: Expr, body: Row, owner: Item
) -> Expr:
    if not (first.is_Integer and last.is_Integer) or last - first > MAX_SUMMANDS:
        signs = {"positive": True} if first.is_positive else {"nonnegative": first.is_nonnegative}
        running = sympy.Dummy(name, integer=True, **{k: v for k, v in signs.items() if v})
        return kind(operand_of(reading, body, running, owner), (running, first, last))
    return _combined(kind, [_at(reading, body, name, k) for k in range(first, last + 1)])


def _at(reading: Context, row: Row, name: str, value: Expr | int) -> Expr:
    with reading.binding({name: sympy.S(value)}):
        return reading.value(row)


@lru_cache(maxsize=1024)
def _are_equal(one: Expr, other: Expr) -> bool:
    return bool(sympy.expand(one - other) == 0)


def progression(
    reading: Context, kind: Operator, before: list[Expr], general: Row, endless: bool
) -> list[Expr]:
    """`before`, continued through the dots as far as the `general` term, or for ever."""
    for name in filter(None, dict.fromkeys(plain_name(item.bare) for item in walk(general))):
        # One term shows the pattern of f(x_1) \dots f(x_n), but not that of 1 + \dots + n^2.
        is_an_index = reading.usage is not None and name not in uses_in(general).numbers
        term = cache(partial(_at, reading, general, name))
        for count in range(len(before), min(2 - is_an_index, len(before)) - 1, -1):
            for first in (0, 1, 2, 3):
                pairs = enumerate(before[-count:], first)
                try:
                    if not all(_are_equal(term(k), printed) for k, printed in pairs):
                        continue
                except Unread:
                    continue
                last = sympy.oo if endless else reading.named(name)
                whole = _over(reading, kind, name, sympy.Integer(first), last, general, general[0])
                return [*before[:-count], whole]
    raise Unread(f"the terms before the dots do not lead to {written(general)}", general[0].line)
