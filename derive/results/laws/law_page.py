"""The parts of a limit law's page: its standing, its paragraphs and its rows."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import sympy

from derive.algebra.rounding import decimal
from derive.algebra.symbols import t
from derive.algebra.tidy import tidy
from derive.render.page import DisplayRow
from derive.render.prose import Math, Printable, Sentence
from derive.results.closed_forms.notation import conventional
from derive.results.laws.census import Census
from derive.results.laws.phrases import grows, is_readable, with_decimals


class Standing(NamedTuple):
    """How firmly a formula holds ("exact", "proved" or "formal"), and in which range."""

    status: str
    valid: Sentence

    @staticmethod
    def as_grows(status: str, variable: sympy.Expr = t) -> "Standing":
        return Standing(status, Sentence("{}", grows(variable)))


class Passage(NamedTuple):
    """A sentence, the displays that it leads to, a sentence after them, and their equations."""

    words: Sentence
    rows: Sequence[DisplayRow] = ()
    after: Sentence | None = None
    equations: Sequence[sympy.Eq] = ()

    @staticmethod
    def defining(words: Sentence, equations: Sequence[sympy.Eq]) -> "Passage":
        rows = [(each.lhs, "=", conventional(tidy(each.rhs))) for each in equations]
        return Passage(words, rows, None, equations)


class Abbreviated(Protocol):
    @property
    def census(self) -> Census: ...
    @property
    def definitions(self) -> Sequence[tuple[sympy.Expr, sympy.Expr]]: ...
    @property
    def shown(self) -> Mapping[sympy.Expr, sympy.Expr]: ...


def mean_of(quantity: Printable) -> Math:
    inner = Math.of(quantity)
    return Math(f"E[{inner.text}]", rf"\mathbb{{E}}\left[{inner.latex}\right]")


def row(law: Abbreviated, left: Printable, value: sympy.Expr, sign: str = "=") -> DisplayRow:
    """With the page's letters, and with a decimal for a number that is too long to read."""
    digits, letters = law.census.digits, [(x, name) for name, x in law.definitions if x.args]
    short = law.shown[value] if value in law.shown else tidy(value.subs(letters))
    if not value.is_number or value.has(sympy.Integral, sympy.oo):
        return left, sign, conventional(with_decimals(short, digits))
    if value.is_Rational and is_readable(value):
        return left, sign, value
    number = Math.decimal(decimal(value, digits))
    if is_readable(short):
        return left, sign, Math.of(conventional(short), "≈", number)
    return left, "≈", number
