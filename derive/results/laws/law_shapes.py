"""The two shapes of a limit law: of the scaled number of cells, and of the number itself.

A derivation fills in what it has found, and leaves the rest None. `law_page` words it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy

from derive.algebra.printing import portable
from derive.algebra.rounding import decimal
from derive.render.formula_result import FormulaResult
from derive.render.page import Page
from derive.render.prose import Sentence
from derive.results.laws import law_page
from derive.results.laws.census import Census
from derive.results.laws.law_page import Passage, Standing


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LimitLaw(FormulaResult):
    """`regime` is that of the types that lead to the counted ones, and `title` names the theorem.

    The law is that given a count above 0, if it is `conditioned`. `moments` are the means of the
    first, second, ... power. A number with no exact form is a Float that is right to the `digits`
    of the census. `equation` has the sides that the transform or generating function makes equal,
    and `passages` are further paragraphs, such as that equation in words.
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
    reasons: Sequence[Sentence] = ()
    passages: Sequence[Passage] = ()
    more: Mapping[str, object] = field(default_factory=dict)  # further fields of the JSON

    @property
    def size(self) -> sympy.Symbol:
        return self.census.size

    @property
    def mean(self) -> sympy.Expr | None:
        return self.moments[0] if self.moments else None

    def written_out(self, expr: sympy.Expr) -> sympy.Expr:
        """With the values of the letters that the page defines."""
        return expr.subs(list(reversed(self.definitions))) if self.definitions else expr

    def _stated(self, expr: sympy.Expr | None, standing: Standing | None = None) -> object:
        if expr is None:
            return None
        status, valid = standing or self.standing
        return {"expr": self._portable(expr), "status": status, "valid": valid.text()}

    def _portable(self, value: sympy.Expr) -> str:
        return decimal(value, self.census.digits) if value.is_Float else portable(value)

    def _decimals(self, values: Sequence[sympy.Expr]) -> list[str | None]:
        digits = self.census.digits
        return [decimal(v, digits) if v.is_number and v.is_finite else None for v in values]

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
            "equation": list(map(portable, self.equation)),
            "tail": self._stated(self.tail, self.tail_standing),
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
        return law_page.continuous(self)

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
        return law_page.discrete(self)

    def json(self) -> dict[str, object]:
        sizes = Standing(self.standing.status, Sentence("{}", self.size >= self.first))
        masses = list(self.masses.values())
        return super().json() | {
            "symbols": {"size": str(self.size), "x": str(self.x)},
            "gf": self._stated(self.gf),
            "mass": self._stated(self.mass, sizes if self.first > 1 else None),
            "first": self.first,
            "masses": {str(size): self._portable(mass) for size, mass in self.masses.items()},
            "decimals": {"moments": self._decimals(self.moments), "masses": self._decimals(masses)},
        }
