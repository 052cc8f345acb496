"""The two shapes of a limit law: of the scaled number of cells, and of the number itself.

A derivation fills in what it has found, and leaves the rest None. Page and JSON follow from that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Self

import sympy

from derive.algebra.perron import sample_point
from derive.algebra.printing import plain, portable
from derive.algebra.rounding import decimal
from derive.algebra.tidy import tidy
from derive.render.formula_result import FormulaResult
from derive.render.latex import tex
from derive.render.line_breaks import COLUMNS
from derive.render.page import DisplayRow, Page
from derive.render.prose import Math, Sentence
from derive.render.terms import of, to_the, valid_for
from derive.results.laws.cauchy import mass_from
from derive.results.laws.census import Census
from derive.results.laws.law_page import Passage, Standing, mean_of, row
from derive.results.laws.phrases import chance, in_decimals

_LONGEST_MOMENT = 240  # characters, of one that is printed


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LimitLaw(FormulaResult):
    """`regime` is that of the types that lead to the counted ones, and `title` names the theorem.

    The law is that given a count above 0, if it is `conditioned`. `moments` are the means of the
    first, second, ... power. A number with no exact form is a Float that is right to the `digits`
    of the census. `passages` are further paragraphs, such as the equations of a law that has no
    closed form. The page uses the letters of the `definitions`, and has a value as it is `shown`.
    """

    census: Census
    regime: str
    title: str
    standing: Standing
    conditioned: bool
    name: str | None = None
    parameters: Mapping[str, sympy.Expr] = field(default_factory=dict)
    moments: Sequence[sympy.Expr] = ()
    equation: Sequence[sympy.Eq] = ()
    tail: sympy.Expr | None = None
    tail_standing: Standing | None = None
    definitions: Sequence[tuple[sympy.Expr, sympy.Expr]] = ()
    shown: Mapping[sympy.Expr, sympy.Expr] = field(default_factory=dict)
    reasons: Sequence[Sentence] = ()
    passages: Sequence[Passage] = ()
    beside: Sequence[Passage] = ()  # other laws of the same count, which come after the tail
    more: Mapping[str, object] = field(default_factory=dict)  # further fields of the JSON

    def _positive(self) -> Sequence[sympy.Expr]:
        return self.census.whole.spectrum.given

    @property
    def size(self) -> sympy.Symbol:
        return self.census.size

    @property
    def mean(self) -> sympy.Expr | None:
        return self.moments[0] if self.moments else None

    def written_out(self) -> Self:
        """From formulas in the letters of the `definitions`, which only the page keeps.

        It also gathers in `equation` the equations of the passages.
        """
        shown, given = dict(self.shown), self._positive()
        definitions = [(name, tidy(value, given)) for name, value in self.definitions]

        def spelt(value: object) -> object:
            if isinstance(value, sympy.Expr):
                whole = value = tidy(value, given)
                for name, meaning in reversed(definitions):
                    whole = whole.xreplace({name: meaning})
                shown.setdefault(whole, value)
                return whole
            if isinstance(value, dict):
                return {key: spelt(each) for key, each in value.items()}
            return list(map(spelt, value)) if isinstance(value, list) else value

        kept = {"definitions", "shown", "passages", "reasons", "more"}
        parts = {f.name: spelt(getattr(self, f.name)) for f in fields(self) if f.name not in kept}
        parts["equation"] = [*self.equation, *(x for p in self.passages for x in p.equations)]
        return replace(self, shown=shown, definitions=definitions, **parts)  # type: ignore[arg-type]

    def _opened(self) -> Page:
        page = Page()
        page.say("Take {}.", self.census.opening)
        for sentence in (*self.census.remarks, *self.reasons):
            page.say("{}", sentence)
        page.paragraph()
        page.say("{} ({}, for {}).", self.title, *self.standing)
        return page

    def _named(self) -> Sentence:
        if self.name is None:
            return Sentence(", with")
        values = [
            Sentence("{} {}", word, row(self, x, x)[2]) for word, x in self.parameters.items()
        ]
        article = "an" if self.name[0] in "aeiou" else "a"
        given = Sentence(" with {}", Sentence.listing(values)) if values else ""
        return Sentence(", which has {} {} law{}:", article, self.name, given)

    def _moment_rows(self, name: sympy.Symbol, values: Sequence[sympy.Expr]) -> list[DisplayRow]:
        """A named law has no need of them."""
        rows = []
        for k, value in enumerate(() if self.name else values, start=1):
            if (
                k > 1
                and not value.is_number
                and len(plain(self.shown.get(value, value))) > _LONGEST_MOMENT
            ):
                break
            rows.append(row(self, mean_of(to_the(name, sympy.S(k))), value))
        return rows

    def _closed(self, page: Page, density: Math, meaning: Sentence | None = None) -> Page:
        """With the definitions, the `meaning` of the `density`, the passages and the tail."""
        bare = replace(self, definitions=(), shown={})
        page.where(row(bare, name, value) for name, value in self.definitions)
        if meaning:
            page.say("{}", meaning)
        passages = list(self.passages)
        if self.tail is not None and self.tail_standing:
            words = Sentence("Tail ({}, for {}).", *self.tail_standing)
            shown = self.shown.get(self.tail, self.tail)
            is_short = len(plain(shown)) < COLUMNS and not shown.has(sympy.Float)
            tail = (
                self.tail
                if self.census.taken or is_short
                else in_decimals(self.tail, self.census.digits)
            )
            passages.append(Passage(words, [row(self, density, tail, "~")]))
        for words, rows, after, _ in (*passages, *self.beside):
            page.paragraph()
            page.say("{}", words)
            page.display(rows)
            if after:
                page.say("{}", after)
        return page

    def _stated(self, expr: sympy.Expr | None, standing: Standing | None = None) -> object:
        if expr is None:
            return None
        status, valid = standing or self.standing
        return {"expr": self._portable(expr), "status": status, "valid": valid.text()}

    def _portable(self, value: sympy.Expr) -> str:
        return decimal(value, self.census.digits) if value.is_Float else portable(value)

    def _decimals(self, values: Sequence[sympy.Expr]) -> list[str | None]:
        digits = self.census.digits
        return [
            decimal(v, digits) if v.is_number and not v.has(sympy.oo, sympy.Integral) else None
            for v in values
        ]

    def json(self) -> dict[str, object]:
        census = self.census
        return {
            "regime": self.regime,
            "law": self.title,
            "type": ",".join(census.counted),
            "status": self.standing.status,
            "valid": self.standing.valid.text(),
            "conditioned": self.conditioned,
            "name": self.name,
            "parameters": {word: self._portable(x) for word, x in self.parameters.items()},
            "moments": list(map(self._portable, self.moments)),
            "mean": None if self.mean is None else self._portable(self.mean),
            "equation": list(map(portable, self.equation)),
            "tail": self._stated(self.tail, self.tail_standing),
            "definitions": {str(name): self._portable(x) for name, x in self.definitions},
            "remarks": [remark.text() for remark in census.remarks],
            **self.more,
        }


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ContinuousLaw(LimitLaw):
    """The number of cells over `scale` tends in law to Y, given that it is not 0.

    Y has the Laplace `transform` in `p`, the `density` in `y`, and exceeds y with the chance
    `beyond`. `tail` is the density for large y. Where the chance of no cell has a limit below 1,
    that is the `atom`: the scaled number then tends to W, which is 0 with that chance and else Y.
    """

    scale: sympy.Expr
    transform: sympy.Expr | None = None
    density: sympy.Expr | None = None
    beyond: sympy.Expr | None = None
    atom: sympy.Expr | None = None
    whole_moments: Sequence[sympy.Expr] = ()  # those of W

    @property
    def p(self) -> sympy.Symbol:
        return self.census.letter("pq")

    @property
    def y(self) -> sympy.Symbol:
        return self.census.letter("yx")

    @property
    def expr(self) -> sympy.Expr | None:
        return self.transform if self.density is None else self.density

    def _page(self) -> Page:
        page, (big_y, w, f) = self._opened(), map(self.census.letter, ("YX", "WV", "fh"))
        scale, moments = row(self, f, self.scale)[2], self._moment_rows(big_y, self.moments)
        decay = Math(f"exp(-{self.p}*{big_y})", f"e^{{-{tex(self.p)} {tex(big_y)}}}")
        formulas = (
            (mean_of(decay), self.transform),
            (of(Math.of(f), self.y), self.density),
            (chance(Math.of(big_y, ">", self.y)), self.beyond),
        )
        rows = [row(self, left, value) for left, value in formulas if value is not None]
        rows += moments if not self.atom or (self.atom.is_number and not rows) else []
        ending = self._named() if rows else Sentence(".")
        if self.atom:
            page.say("The number divided by {} tends in law to {}, with", scale, w)
            none = row(self, chance(Math.of(w, "=", sympy.S.Zero)), self.atom)
            page.display([none, *self._moment_rows(w, self.whole_moments)], main=not rows)
            if rows:
                page.say("Given that it is not 0, {} has the law of {}{}", w, big_y, ending)
        else:
            words = "Given that it is not 0, the" if self.conditioned else "The"
            page.say("{} number divided by {} tends in law to {}{}", words, scale, big_y, ending)
        page.display(rows, main=True)
        whose = big_y if rows or not self.atom else Sentence("{}, given that it is not 0", w)
        has_density = self.density is not None or self.tail is not None
        meaning = Sentence("The density of {} is written {}.", whose, f) if has_density else None
        return self._closed(page, of(Math.of(f), self.y), meaning)

    def json(self) -> dict[str, object]:
        return super().json() | {
            "scale": portable(self.scale),
            "symbols": {"size": str(self.size), "y": str(self.y), "p": str(self.p)},
            "transform": self._stated(self.transform),
            "density": self._stated(self.density),
            "beyond": self._stated(self.beyond),
            "atom": None if self.atom is None else self._portable(self.atom),
            "whole_moments": list(map(self._portable, self.whole_moments)),
            "decimals": {"moments": self._decimals(self.moments)},
        }


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class DiscreteLaw(LimitLaw):
    """The number of cells itself tends in law to one with the generating function `gf` in `x`.

    It is `size` with the chance `mass`, from the size `first` on, and `masses` has the first few
    of those chances by size. `tail` is the mass at a large size.
    """

    gf: sympy.Expr | None = None
    mass: sympy.Expr | None = None
    first: int = 0
    masses: Mapping[int, sympy.Expr] = field(default_factory=dict)

    @property
    def x(self) -> sympy.Symbol:
        return self.census.x

    @property
    def expr(self) -> sympy.Expr | None:
        return self.gf if self.mass is None else self.mass

    def _page(self) -> Page:
        page, (limit, g) = self._opened(), map(self.census.letter, ("XY", "GH"))

        def mass(size: sympy.Expr | int) -> Math:
            return chance(Math.of(limit, "=", sympy.S(size)))

        left = Math.of(of(Math.of(g), self.x), "=", mean_of(self.x**limit))
        rows = [] if self.gf is None else [row(self, left, self.gf)]
        listed = {n: p for n, p in self.masses.items() if self.mass is None or n < self.first}
        rows += [row(self, mass(size), value) for size, value in listed.items()]
        if self.mass is not None:
            left, sign, value = row(self, mass(self.size), self.mass)
            sizes = Math.of(self.size, "≥", sympy.S(self.first))
            rows.append((left, sign, valid_for(Math.of(value), sizes)))
        rows += self._moment_rows(limit, self.moments)
        words = "Given that it is not 0, the" if self.conditioned else "The"
        page.say("{} number tends in law to {}{}", words, limit, self._named() if rows else ".")
        page.display(rows, main=True)
        return self._closed(page, mass(self.size))

    def _any_mass(self) -> sympy.Expr | None:
        """For want of a formula, Cauchy's integral of the generating function."""
        if self.mass is not None or self.gf is None:
            return self.mass
        spectrum = self.census.dynamics.spectrum
        point = sample_point(set(spectrum.parameters), spectrum.given)
        return mass_from(self.gf, self.x, self.size, point)

    def json(self) -> dict[str, object]:
        sizes = Standing(self.standing.status, Sentence("{}", self.size >= self.first))
        masses = list(self.masses.values())
        return super().json() | {
            "symbols": {"size": str(self.size), "x": str(self.x)},
            "gf": self._stated(self.gf),
            "mass": self._stated(self._any_mass(), sizes if self.first > 1 else None),
            "first": self.first,
            "masses": {str(size): self._portable(mass) for size, mass in self.masses.items()},
            "decimals": {"moments": self._decimals(self.moments), "masses": self._decimals(masses)},
        }
