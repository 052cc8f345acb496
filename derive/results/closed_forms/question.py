"""What is asked of a process, and the names and words in which it is answered."""

from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy import S

from derive.algebra.prover import normal_form
from derive.algebra.symbols import indexed, t
from derive.algebra.tidy import length, tidy
from derive.errors import InputError
from derive.process.dynamics import Dynamics
from derive.process.events import SOURCE
from derive.process.kolmogorov.names import free_letter
from derive.process.model import Process
from derive.render.prose import Sentence
from derive.second_order.short_forms import size, whole_power

_SHORT = 60  # a formula of this size is worth putting over one denominator


@dataclass(frozen=True)
class Enquiry:
    """The `chosen` types are counted together, or each by itself if `joint`."""

    dynamics: Dynamics
    chosen: tuple[str, ...]
    joint: bool

    @property
    def types(self) -> tuple[str, ...]:
        return self.dynamics.types

    @property
    def whole(self) -> Process:
        return self.dynamics.model

    @property
    def is_one_family(self) -> bool:
        """Whether all descends from one cell, or from the source of immigrants."""
        return sum(self.dynamics.population.values()) == 1

    @cached_property
    def variables(self) -> dict[str, sympy.Symbol]:
        """The variable that counts each chosen type."""
        x = free_letter("xzw", self.whole.parameters, subscripted=self.joint)
        if not (counted := [name for name in self.types if name in self.chosen]):
            alone = self.is_one_family and self.dynamics.cells
            first = f"a cell of type {self.dynamics.first}" if alone else "the process"
            raise InputError(f"{first} never leads to the types named")
        return {name: sympy.Symbol(f"{x}_{name}" if self.joint else x) for name in counted}

    @cached_property
    def gaps(self) -> dict[sympy.Symbol, sympy.Symbol]:
        """Positive symbols for 1 - x."""
        return {x: sympy.Symbol(f"(1 - {x})", positive=True) for x in self.variables.values()}

    @property
    def counting(self) -> dict[str, sympy.Expr]:
        """The initial values that make 1 - Z a generating function."""
        return {name: self.gaps.get(self.variables.get(name), S.Zero) for name in self.types}

    def in_x(self, expr: sympy.Expr) -> sympy.Expr:
        gaps = self.gaps if set(self.chosen) & set(self.types) else {}
        return expr.xreplace({gap: 1 - x for x, gap in gaps.items()})

    def complement(self, value: sympy.Expr) -> sympy.Expr:
        is_short = size(value) <= _SHORT and not any(
            p.exp.has(t) and p.base.is_number for p in value.atoms(sympy.Pow)
        )
        forms = [1 - value, *([normal_form(1 - value)] if is_short else [])]
        sign = _sign_at_zero if self.dynamics.switches else None
        return min((tidy(self.in_x(form), sign=sign) for form in forms), key=length)

    def product(self, z: dict[str, sympy.Expr]) -> sympy.Expr:
        """The generating function of the first cells, from that of one cell of each type."""
        cells = self.dynamics.population
        return sympy.Mul(*(whole_power(z[name], S(count)) for name, count in cells.items()))

    @property
    def either(self) -> Sentence:
        return Sentence(" or ".join(["{}"] * len(self.chosen)), *self.chosen)

    @property
    def counted(self) -> Sentence | str:
        if self.joint and len(self.variables) > 1:
            return "the numbers of cells of each type"
        if self.chosen == self.whole.types:
            return "the number of cells"
        return Sentence("the number of cells of type {}", self.either)

    def letter(self, options: str) -> str:
        """For a name with a subscript, and for that of the whole population, which has none."""
        parameters = self.whole.parameters
        plain = self.is_one_family and self.dynamics.cells
        free = [x for x in options if plain or free_letter(x, parameters) == x]
        return free_letter(free or options, parameters, subscripted=True)

    def name(self, letter: str, type: str | None = None) -> sympy.Symbol:
        """For one cell of that type, or for all the first cells."""
        if type is None and not (self.is_one_family and self.dynamics.cells):
            return sympy.Symbol(letter, real=True)
        if type == SOURCE:
            return sympy.Symbol(indexed(letter, "00" if "0" in self.types else 0), real=True)
        first, *second = self.whole.subscripts(type or self.dynamics.first)
        second = list(self.chosen) if second and len(self.chosen) == 1 else second
        return sympy.Symbol(indexed(letter, first, *second), real=True)

    def opening(self, what: Sentence) -> Sentence:
        cells = [
            Sentence("one cell" if count == 1 else "{} cells", *([] if count == 1 else [S(count)]))
            for count in self.dynamics.cells.values()
        ]
        if len(self.whole.types) > 1:
            pairs = zip(cells, self.dynamics.cells, strict=True)
            cells = [Sentence("{} of type {}", *pair) for pair in pairs]
        start = Sentence.listing(cells) if cells else "no cell"
        if SOURCE in self.types:
            return Sentence("From {}, with immigration, {} is", start, what)
        return Sentence("From {}, {} is", start, what)


def _sign_at_zero(total: sympy.Expr) -> int | None:
    """So that a chance q stands in 1 - q, and not in q - 1."""
    return -1 if total.as_coeff_Add()[0] < 0 else None
