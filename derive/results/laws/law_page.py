"""A limit law in words and displays. Each paragraph says where it holds and how firmly."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import sympy

from derive.algebra.rounding import decimal
from derive.algebra.symbols import t
from derive.render.latex import tex
from derive.render.page import DisplayRow, Page
from derive.render.prose import Math, Printable, Sentence
from derive.render.terms import of, to_the, valid_for
from derive.results.closed_forms.notation import conventional
from derive.results.laws.phrases import chance, grows, is_readable, with_decimals

if TYPE_CHECKING:
    from derive.results.laws.law_shapes import ContinuousLaw, DiscreteLaw, LimitLaw


class Standing(NamedTuple):
    """How firmly a formula holds ("exact", "proved" or "formal"), and in which range."""

    status: str
    valid: Sentence

    @staticmethod
    def as_grows(status: str, variable: sympy.Expr = t) -> Standing:
        return Standing(status, Sentence("{}", grows(variable)))


class Passage(NamedTuple):
    """A sentence, the displays that it leads to, and a sentence after them."""

    words: Sentence
    rows: Sequence[DisplayRow] = ()
    after: Sentence | None = None


def mean_of(quantity: Printable) -> Math:
    inner = Math.of(quantity)
    return Math(f"E[{inner.text}]", rf"\mathbb{{E}}\left[{inner.latex}\right]")


def row(law: LimitLaw, left: Printable, value: sympy.Expr, sign: str = "=") -> DisplayRow:
    """With the page's letters, and with a decimal for a number that is too long to read."""
    digits = law.census.digits
    if value.is_number and not is_readable(value):
        return left, "≈", Math.decimal(decimal(value, digits))
    short = value.subs([(meaning, name) for name, meaning in law.definitions if meaning.args])
    return left, sign, conventional(with_decimals(short, digits))


def continuous(law: ContinuousLaw) -> Page:
    census, page = law.census, Page()
    count, big_y, w, f = map(census.letter, ("NZK", "YX", "WV", "fh"))
    _open(page, law, count)
    scale = row(law, count, law.scale)[2]
    if law.atom:
        page.say("The number divided by {} tends in law to {}, with", scale, w)
        none = row(law, chance(Math.of(w, "=", sympy.S.Zero)), law.atom)
        page.display([none, *_moments(law, w, law.whole_moments)])
        page.say("Given that it is not 0, {} has the law of {}{}", w, big_y, _named(law))
    else:
        words = "Given that it is not 0, the" if law.conditioned else "The"
        page.say("{} number divided by {} tends in law to {}{}", words, scale, big_y, _named(law))
    decay = Math(f"exp(-{law.p}*{big_y})", f"e^{{-{tex(law.p)} {tex(big_y)}}}")
    formulas = (
        (mean_of(decay), law.transform),
        (of(Math.of(f), law.y), law.density),
        (chance(Math.of(big_y, ">", law.y)), law.beyond),
    )
    rows = [row(law, left, value) for left, value in formulas if value is not None]
    page.display([*rows, *_moments(law, big_y, law.moments)], main=True)
    if law.density is not None:
        page.say("Here {} is the density.", f)
    _close(page, law, of(Math.of(f), law.y))
    return page


def discrete(law: DiscreteLaw) -> Page:
    census, page = law.census, Page()
    count, limit, g = map(census.letter, ("NZK", "XY", "GH"))
    _open(page, law, count)
    words = "Given that it is not 0, the" if law.conditioned else "The"
    page.say("{} number tends in law to {}{}", words, limit, _named(law))

    def mass(size: sympy.Expr) -> Math:
        return chance(Math.of(limit, "=", size))

    rows = []
    if law.gf is not None:
        rows.append(row(law, Math.of(of(Math.of(g), law.x), "=", mean_of(law.x**limit)), law.gf))
    if law.mass is None:
        rows += [row(law, mass(sympy.S(size)), value) for size, value in law.masses.items()]
    else:
        left, sign, value = row(law, mass(law.size), law.mass)
        sizes = Math.of(law.size, "≥", sympy.S(law.first))
        rows.append((left, sign, valid_for(Math.of(value), sizes)))
    page.display([*rows, *_moments(law, limit, law.moments)], main=True)
    _close(page, law, mass(law.size))
    return page


def _open(page: Page, law: LimitLaw, count: sympy.Symbol) -> None:
    page.say("Take {}.", law.census.opening)
    for sentence in (*law.census.remarks, *law.reasons):
        page.say("{}", sentence)
    page.paragraph()
    page.say("{} ({}, for {}).", law.title, *law.standing)


def _named(law: LimitLaw) -> Sentence:
    if law.name is None:
        return Sentence(", with")
    values = [Sentence("{} {}", word, row(law, x, x)[2]) for word, x in law.parameters.items()]
    article = "an" if law.name[0] in "aeiou" else "a"
    given = Sentence(" with {}", Sentence.listing(values)) if values else ""
    return Sentence(", which has {} {} law{}:", article, law.name, given)


def _moments(law: LimitLaw, name: sympy.Symbol, values: Sequence[sympy.Expr]) -> list[DisplayRow]:
    """A named law has no need of them."""
    return [
        row(law, mean_of(to_the(name, sympy.S(k))), value)
        for k, value in enumerate(() if law.name else values, start=1)
    ]


def _close(page: Page, law: LimitLaw, density: Math) -> None:
    digits = law.census.digits
    page.where(
        (name, "=", value) if is_readable(value) else (name, "≈", with_decimals(value, digits))
        for name, value in law.definitions
    )
    passages = list(law.passages)
    if law.tail is not None and law.tail_standing:
        words = Sentence("Tail ({}, for {}).", *law.tail_standing)
        passages.append(Passage(words, [row(law, density, law.tail, "~")]))
    for words, rows, after in passages:
        page.paragraph()
        page.say("{}", words)
        page.display(rows)
        if after:
            page.say("{}", after)
