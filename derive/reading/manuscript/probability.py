r"""Probabilities, expectations and variances: `P(X > t \mid Y)`, `E[X^2]`, `\langle n \rangle`.

All that is used of them is that an expectation is linear, and that Cov(X, Y) = E[XY] - E[X] E[Y].
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile

import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef

from derive.reading.manuscript.context import Context
from derive.reading.manuscript.decorations import (
    EVENT_SIGNS,
    holds_arguments,
    is_bold,
    operator_named,
)
from derive.reading.manuscript.items import Item, Row, Unread, split, walk, written
from derive.reading.manuscript.literal import listed, phrase
from derive.reading.manuscript.matrices import raised
from derive.reading.manuscript.opaque import HOLE, Average, applied, commutes, spread, unknown
from derive.reading.manuscript.patterns import letters_of, plain_name, stem_of
from derive.reading.manuscript.usage import Usage

_OPENERS = ("(", "[", r"\{")


def read_chance(reading: Context, usage: Usage, row: Row) -> tuple[Expr, int] | None:
    """The value of the probability or moment at the start of `row`, and how many items it takes."""
    head = row[0]
    if head.text == r"\langle" and head.parts:
        inside = head.parts[0]
        if head.primes or any(map(is_bold, walk(inside))) or any(x.text in ",|" for x in inside):
            return raised(reading, phrase(reading, (replace(head, sup=()),)), head.sup), 1
        mean = _moment(reading, usage, "E", Item("E", sub=head.sub), inside)
        return raised(reading, mean, head.sup), 1
    kind = operator_named(head)
    if kind is None or len(row) < 2 or head.primes or reading.is_taken(head):
        return None
    bracket = row[1]
    if bracket.text not in _OPENERS or not bracket.parts:
        return _unbracketed(reading, usage, kind, row)
    if bracket.sub or bracket.primes or not _is_meant(usage, kind, head, bracket):
        return None
    inside, power = bracket.parts[0], bracket.sup
    if kind == "P":
        name, scripts = _scripted(reading, "P", head)
        form, values = listed(reading, inside)
        return raised(reading, applied(f"{name}({form})", scripts + values), power), 2
    if kind == "E" and power and Item("|") not in inside:
        usual = len(split(inside, "+", "-")) > 1
        if reading.either(written(row[:2]), "", "a mean of a power", "a power of a mean", usual):
            inside, power = (bracket,), ()
    elif kind == "E" and bracket.text == "(" and row[2:] and row[2].text == "(":
        reading.doubt(f"{written(row[:2])} may take the next bracket too")
    return raised(reading, _moment(reading, usage, kind, head, inside), power), 2


def _is_meant(usage: Usage, kind: str, head: Item, bracket: Item) -> bool:
    """Whether a letter such as P or E, which may be any function or number, is the operator."""
    inside = bracket.parts[0]
    if kind == "P":
        is_an_event = any(item.text in EVENT_SIGNS - {",", ";"} for item in inside)
        return is_an_event or not (head.text == "P" or is_bold(head))
    if head.text not in ("E", r"\mathbf{E}"):
        return True
    stems = set(filter(None, map(stem_of, walk(inside))))
    if len(split(split(inside, "|")[0], ",", ";")) > 1:
        return False
    if usage.roles(head)[1] and not holds_arguments(bracket):
        return not stems.isdisjoint(usage.random)
    return bracket.text == "[" or any(x in usage.random or x in "UVWXYZ" for x in stems)


def _unbracketed(reading: Context, usage: Usage, kind: str, row: Row) -> tuple[Expr, int] | None:
    r"""The value of \mathbb{E} X Y, which runs up to the next operator."""
    if kind not in ("E", "Var") or row[0].text in ("E", r"\mathbf{E}"):
        return None
    inside = tuple(takewhile(lambda x: x.text not in ("/", "*", row[0].text), row[1:]))
    if len(inside) > 1:
        reading.doubt(f"{written(row[:1])} is taken to act on {written(inside)}")
    return _moment(reading, usage, kind, row[0], inside), 1 + len(inside)


def _scripted(reading: Context, name: str, head: Item) -> tuple[str, list[Expr]]:
    """The name of P_x or E^Q with a hole for each script, and the values of those."""
    values: list[Expr] = []
    for sign, script in (("_", head.sub), ("^", head.sup)):
        if script:
            parts = (x for letter in script for x in (Item(","), letter))
            form, found = listed(reading, tuple(parts)[1:] if letters_of(script) else script)
            name, values = f"{name}{sign}{{{form}}}", values + found
    return name, values


def _moment(reading: Context, usage: Usage, kind: str, head: Item, inside: Row) -> Expr:
    if head.sub or head.sup:
        reading.doubt(f"the scripts of {written((head,))} are taken to name a law")
    bars = [k for k, item in enumerate(inside) if item.text == "|"]
    cuts = bars if len(bars) == 1 else [k for k, item in enumerate(inside) if item.text == ";"]
    subject, event = (inside[: cuts[0]], inside[cuts[0] + 1 :]) if cuts else (inside, ())
    is_partial = bool(cuts) and inside[cuts[0]].text == ";"  # E[X; A], where E[1; A] is not 1
    name, scripts = _scripted(reading, "E", head)
    form, given = listed(reading, event)
    lone = {plain_name(subject[0].bare)} if len(subject) == 1 else set()
    shadowed = {x: reading.free(x) for x in usage.random.intersection(reading.bound, lone)}
    with reading.binding(shadowed, indices={}):  # the m of <m> is not that of a sum around it
        parts = [reading.value(part) for part in split(subject, ",")]
    if len(parts) != 1 + (kind == "Cov") or any(part.is_Matrix for part in parts):
        raise Unread(f"cannot read {kind} of {written(inside)}", head.line)
    shape = f"{name}[{HOLE}{'; ' if is_partial else ' | ' if event else ''}{form}]"
    is_random = _randomness(reading, usage, sympy.Tuple(*parts))

    def mean(value: Expr) -> Expr:
        total = sympy.S.Zero
        for term in spread(value):
            factors = sympy.Mul.make_args(term)
            fixed = [x for x in factors if commutes(x) and not is_random(x)]
            rest = sympy.Mul(*(x for x in factors if x not in fixed))
            average = unknown(shape, Average, commutes(rest))(*scripts, rest, *given)
            total += sympy.Mul(*fixed) * (average if rest != 1 or is_partial else 1)
        return total

    if kind == "E":
        return mean(parts[0])
    return mean(parts[0] * parts[-1]) - mean(parts[0]) * mean(parts[-1])


def _randomness(reading: Context, usage: Usage, subject: sympy.Tuple) -> Callable[[Expr], bool]:
    """A test for the factors that must stay inside an expectation of `subject`."""

    def stems(expr: sympy.Basic) -> set[str]:
        if isinstance(expr, Average) and expr.name == f"E[{HOLE}]":
            return set()
        inner = set().union(*map(stems, expr.args))
        if not isinstance(expr, AppliedUndef | sympy.Symbol) or expr.is_Dummy:
            return inner
        own = {expr.name.partition("_")[0].partition("^")[0].partition("(")[0].rstrip("'")}
        return own | inner

    present = stems(subject)
    known = present & usage.random
    capitals = {x for x in present - known if x[:1].isupper()}
    if known and capitals:
        is_random = reading.either(", ".join(sorted(capitals)), "", "random", "constant", True)
        capitals = capitals if is_random else set()
    small = {x for x in known if not x[:1].isupper()}
    if (
        small
        and small != known
        and not reading.either(", ".join(sorted(small)), "", "random", "constant", True)
    ):
        known -= small
    random = known | capitals or present
    if fixed := present - random:
        reading.doubt(f"{', '.join(sorted(fixed))} is taken to be constant")
    return lambda factor: not random.isdisjoint(stems(factor))
