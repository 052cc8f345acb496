"""The mass function of the cell number, to any order in the time.

With u = 1 + a t, U = a t + 1/(1 - x) equals u (1 - (1 - 1/u) x)/(1 - x). The coefficient of x^s in
-U^(-g) is therefore g u^(-1-g) 2F1(1 - s, 1 + g; 2; 1/u) for s >= 1, a polynomial in 1/u, by the
binomial theorem. Each term of the survival probability gives one such term.

>>> from derive.process.model import chain
>>> mass_function(chain(2), terms=1).expr
hyper((3/2, 1 - s), (2,), 1/(t + 1))/(2*(t + 1)**(3/2))

The series in U forgets how the types above the counted one started. At the size s that memory has
faded to about exp(-K t^2/s), where K t^2 is the end of the range, and no term accounts for it.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import sympy

from derive.algebra.formula import rational
from derive.algebra.inputs import CellTypes, Exact
from derive.algebra.printing import portable
from derive.algebra.symbols import fresh, symbol, t
from derive.errors import InputError, quoted
from derive.process.kolmogorov.names import free_letter
from derive.process.model import Process
from derive.process.populations import Start
from derive.render.formula_result import FormulaResult
from derive.render.page import Page
from derive.render.prose import Math, Sentence
from derive.render.terms import (
    FORMAL,
    beyond_all_orders,
    big_o,
    power,
    series_page,
    term,
    times,
    to_the,
    written_variable,
)
from derive.results.laws.far_tails import first_switch
from derive.results.laws.lineage import Lineage, SurvivalSeries
from derive.results.laws.onset import far_above, onset
from derive.results.laws.phrases import hypergeometric, mass, much_less
from derive.results.laws.products import power_of

DEFAULT_TERMS = 5
MAX_TERMS_IN_T = 100


class MassTerm(NamedTuple):
    """value * variable^exponent * 2F1(1 - s, 1 + g; 2; 1/u). `shown` writes the value."""

    exponent: sympy.Rational
    g: sympy.Rational
    value: sympy.Expr
    shown: sympy.Expr


@dataclass(frozen=True, repr=False, eq=False)
class MassFunction(FormulaResult):
    """P(s cells at time t), for s = `size`, as a sum of `terms` in powers of `variable`.

    `order` is the exponent of the remainder: -oo if it is beyond all orders, None if there is none.
    """

    size: sympy.Symbol
    variable: sympy.Expr
    order: sympy.Expr | None
    _parts: Sequence[MassTerm]
    _lineage: Lineage
    _series: SurvivalSeries

    @property
    def terms(self) -> list[tuple[sympy.Rational, sympy.Expr]]:
        """Exponents and coefficients, dominant first. The coefficients hold s and t."""
        z, coefficients = 1 / (1 + self._lineage.speed * t), defaultdict(list)
        for exponent, g, value, _ in self._parts:
            function = sympy.hyper([1 - self.size, 1 + g], [2], z)
            if self.order is None:  # one type: its geometric law
                function = sympy.hyperexpand(function)
            coefficients[exponent].append(value * function)
        return [(exponent, sympy.Add(*parts)) for exponent, parts in coefficients.items()]

    @property
    def expr(self) -> sympy.Expr:
        """The sum of the terms, without the remainder."""
        return sympy.Add(*(value * self.variable**exponent for exponent, value in self.terms))

    def json(self) -> dict[str, object]:
        return {
            "name": f"P_{self.size}",
            "variable": portable(self.variable),
            "size": portable(self.size),
            "order": None if self.order is None else str(self.order),
            "order_log": 0,
            "terms": [
                {"exponent": str(exponent), "log": 0, "coefficient": portable(coefficient)}
                for exponent, coefficient in self.terms
            ],
            "status": "exact" if self.order is None else "formal",
            "valid": self._range().text,
            "remarks": [remark.text() for remark in self._remarks()],
        }

    def _range(self) -> Math:
        least = Math(f"1 <= {self.size}", rf"1 \le {self.size}")
        return much_less(least, first_switch(self._lineage)) if self._lineage.feeds else least

    def _remarks(self) -> list[Sentence]:
        lineage = self._lineage
        also = ", or in all" if lineage.is_total and lineage.feeds else ""
        meaning = "This is the probability of {} cells of type {}{}, for {}."
        remarks = [Sentence(meaning, self.size, lineage.counted, also, self._range())]
        if lineage.feeds:
            early = onset(lineage)
            needs = (
                "" if early is None else Sentence("At these rates it needs {}. ", far_above(early))
            )
            warning = (
                "{}With any number of terms, it can be 20% off at a quarter of the bound on {}."
            )
            remarks.append(Sentence(warning, needs, self.size))
        return remarks

    def _page(self) -> Page:
        u = symbol(fresh("u", self._lineage.parameters))
        base, z = Math.of(t if self.variable == t else u), Math(f"1/{u}", f"1/{Math.of(u).latex}")
        terms = []
        for exponent, g, _, shown in self._parts:
            function = hypergeometric([1 - self.size, 1 + g], sympy.S(2), z)
            if g == 1:
                function = power(Math.of(sympy.S.One, "-", z), Math.of(self.size - 1))
            terms.append(term(shown, times(to_the(base, exponent), function)))
        if self.order is not None:
            is_power = self.order.is_finite
            terms.append(big_o(to_the(base, self.order)) if is_power else beyond_all_orders(base))
        return series_page(
            mass(self.size),
            terms,
            "Exact." if self.order is None else FORMAL.format(t),
            [(u, written_variable(1 + self._lineage.speed * t)), *self._series.definitions],
            [*self._series.remarks, *self._remarks()],
        )


def size_symbol(taken: Sequence[sympy.Symbol]) -> sympy.Symbol:
    return sympy.Symbol(free_letter("smz", taken), integer=True, positive=True)


def mass_function(
    process: Process,
    terms: int | None = None,
    *,
    order: Exact | None = None,
    start: Start | None = None,
    of: CellTypes = "last",
    variable: str = "u",
) -> MassFunction:
    """So many `terms`, or all above variable^(-order), in u = 1 + alpha_n t or in t."""
    if variable not in ("u", "t"):
        raise InputError(f"the variable is u or t, not {quoted(variable)}")
    lineage = Lineage(process, start, of)
    floor = None if order is None else -rational(order, "the order")
    if floor is None:
        series = lineage.series(terms := DEFAULT_TERMS if terms is None else terms)
    else:
        series = lineage.series(order=Fraction(-floor - 1))
    parts = []
    for offset, value, shown in series.terms:
        g = series.chi + offset
        parts.append(MassTerm(-1 - g, g, g * value, g * shown))
    single = len(lineage.process.types) == 1
    remainder = -sympy.oo if series.remainder is None else -1 - series.chi - series.remainder
    if variable == "t":
        parts, remainder = _in_powers_of_t(parts, remainder, lineage.speed, terms, floor)
    return MassFunction(
        size_symbol(process.parameters),
        t if variable == "t" else 1 + lineage.speed * t,
        None if single and not remainder.is_finite else remainder,
        parts,
        lineage,
        series,
    )


def _in_powers_of_t(
    parts: Sequence[MassTerm],
    remainder: sympy.Expr,
    speed: sympy.Expr,
    terms: int | None,
    floor: sympy.Rational | None,
) -> tuple[list[MassTerm], sympy.Expr]:
    """Expand the powers of u. The 2F1 stay whole, so that the sum remains uniform in s."""
    if not parts:
        return [], remainder
    depth = terms or sympy.ceiling(parts[0].exponent - floor)
    if max(depth, len(parts)) > MAX_TERMS_IN_T:
        raise InputError(f"in powers of t, the mass function has a limit of {MAX_TERMS_IN_T} terms")
    remainder = max(remainder, parts[0].exponent - depth)
    spread = []
    for exponent, g, value, shown in parts:
        for j in range(sympy.ceiling(exponent - remainder)):
            weight = sympy.binomial(exponent, j) * power_of(speed, exponent - j)
            spread.append(MassTerm(exponent - j, g, weight * value, weight * shown))
    exponents = sorted({part.exponent for part in spread}, reverse=True)
    wanted = exponents[:terms] if floor is None else [e for e in exponents if e > floor]
    kept = sorted((part for part in spread if part.exponent in wanted), key=lambda p: -p.exponent)
    return kept, [*exponents, remainder][len(wanted)]
