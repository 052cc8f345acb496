"""The results for rare mutation, and how their range is stated."""

from dataclasses import dataclass, replace

import sympy

from derive.render.page import Page
from derive.render.prose import Math, Sentence
from derive.results.laws.law_page import Standing
from derive.results.laws.law_shapes import ContinuousLaw, DiscreteLaw
from derive.results.laws.mutants.pathways import Pathways
from derive.results.laws.onset import roughly


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MutantCount(DiscreteLaw):
    """The number of mutants when so many `mutations`, a function of t, are expected.

    Unless the law is a named one, `mass` is Cauchy's integral, and the page has the first `masses`.
    """

    mutations: sympy.Expr

    @property
    def expr(self) -> sympy.Expr | None:
        return self.mass if self.name else self.gf

    def _page(self) -> Page:
        return DiscreteLaw._page(self if self.name else replace(self, mass=None))


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MutantSize(ContinuousLaw):
    """The scaled number of mutants. Its tail has the power `index`, and it is about `typical`."""

    index: sympy.Expr
    typical: sympy.Expr


def for_rare(paths: Pathways, ratio: sympy.Expr, more: Sentence | str = "") -> Standing:
    """`ratio` is the largest number that must be small, or 0 if none is known."""
    words = "; the largest ratio that must be small is {}"
    here = Sentence(words, Math.decimal(roughly(ratio))) if ratio else ""
    return Standing("formal", Sentence("{}{}{}", paths.rarity, more, here))
