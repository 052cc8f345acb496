"""The result of dominant balance, as users see it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import sympy

from derive.algebra.algebraic.arithmetic import Number
from derive.algebra.printing import portable
from derive.algebra.rounding import short
from derive.algebra.series.powers import Series
from derive.algebra.series.transseries import Transseries
from derive.algebra.symbols import t
from derive.balance.named_roots import named_roots
from derive.balance.polygon import leading
from derive.balance.solution import SeriesSolution
from derive.render.page import Page
from derive.render.prose import Math, Sentence
from derive.render.result import PageResult
from derive.render.terms import (
    FORMAL,
    beyond_all_orders,
    big_o,
    power,
    series_page,
    term,
    written_variable,
)
from derive.results.expansions.constants import Constant
from derive.results.expansions.decay import slowest
from derive.results.expansions.explanation import asymptotic, explanation, listed_balances

_LONG_RATE = 8  # operations; a longer rate gets a name, and stays out of the exponent


@dataclass(frozen=True, repr=False, eq=False)
class Expansion(PageResult):
    """`name` = `factor` times `series`, for large values of `variable`.

    Where the series has no remainder and is not `exact`, the rest is smaller than every power, and
    `decay` gives its size if that is known.
    """

    name: sympy.Expr
    variable: sympy.Expr
    _solution: SeriesSolution
    _target: sympy.Symbol
    constants: Sequence[Constant] = ()
    _decay: Transseries | None = None
    factor: sympy.Expr = sympy.S.One
    _remarks: Sequence[Sentence] = ()
    _definitions: Sequence[tuple[sympy.Expr, sympy.Expr]] = ()
    _explained: bool = False

    @cached_property
    def series(self) -> Series:
        """The terms and the remainder, with SymPy coefficients."""
        return self._solution.series(self._target).written_in(self.variable)

    @property
    def exact(self) -> bool:
        return self._solution.branches[self._target].exact

    @property
    def expr(self) -> sympy.Expr:
        """The sum of the terms, without the remainder."""
        return self._full_factor * self.series.at(self.variable)

    @property
    def order(self) -> sympy.Expr | None:
        """The exponent of the remainder: -oo if it is beyond all orders, None if there is none."""
        order = self._solution.branches[self._target].series.order
        return None if self.exact else -sympy.oo if order is None else sympy.Rational(order)

    @property
    def decay(self) -> tuple[sympy.Expr, int] | None:
        """(r, k), where the remainder is O(t^k exp(-r t))."""
        return slowest(self._decay, self._solution.field.writer.value) if self._decay else None

    def residual_order(self) -> sympy.Expr:
        """Substitute the terms into their equation, and give the exponent of what is left."""
        residual = self._solution.residual(self._target)
        order = residual.leading.exponent if residual.leading else residual.order
        return -sympy.oo if order is None else sympy.Rational(order)

    def json(self) -> dict[str, object]:
        terms = [
            {"exponent": str(exponent), "log": log, "coefficient": portable(coefficient)}
            for exponent, log, coefficient in self.series.terms
        ]
        data: dict[str, object] = {
            "name": str(self.name),
            "variable": portable(self.variable),
            "order": None if self.order is None else str(self.order),
            "order_log": self.series.order_log,
            "terms": terms,
            "status": "exact" if self.exact else "formal",
            "remarks": [remark.text() for remark in self._all_remarks()],
        }
        if self.factor != 1:
            data["factor"] = portable(self._full_factor)
        if decay := self.decay:
            data["decay"] = {"rate": portable(decay[0]), "power": decay[1]}
        if self.constants:
            data["constants"] = [
                {
                    "name": constant.name.name,
                    "value": constant.decimal,
                    "exact": None if constant.exact is None else portable(constant.exact),
                }
                for constant in self.constants
            ]
        return data

    @property
    def _full_factor(self) -> sympy.Expr:
        own = {self._solution.system.variable: self.variable}
        return self.factor.xreplace(dict(self._definitions)).xreplace(own)

    def _page(self) -> Page:
        own = self._solution.system.variable
        series = self._solution.branches[self._target].series
        rates = [block.rate for block in self._decay.blocks] if self._decay else []
        named = named_roots(self._solution, [*(c for _, _, c in series.terms), *rates])
        definitions = list(self._definitions)
        if self.factor == 1 and (self.variable == own or self.variable.as_coeff_Add()[0] == 1):
            variable = written_variable(self.variable)
        else:
            variable = Math.of(own)
            definitions.insert(0, (own, self.variable))
        terms = written_terms(series, variable, named.written)
        decimals = [(c.name, c.decimal) for c in self.constants if c.decimal]
        if series.order is None and not self.exact:
            remainder = beyond_all_orders(variable)
            if self._decay:
                rate, degree = slowest(self._decay, named.written)
                if sympy.count_ops(rate) > _LONG_RATE:
                    rate = named.names.define("kappa", rate)
                    if self.decay and (value := self.decay[0]).is_number:
                        decimals.append((rate, short(value, 10)))
                remainder = big_o(_exponential(rate, degree, variable))
            terms.append(remainder)
        fixed = [(c.name, c.exact) for c in self.constants if c.exact is not None]
        return series_page(
            self.name,
            terms or [Math.of(sympy.S.Zero)],
            "Exact." if self.exact else FORMAL.format(own if self.variable == own else t),
            [*definitions, *named.names.rows, *fixed],
            [*named.remarks, *self._all_remarks()],
            None if self.factor == 1 else Math.of(self.factor),
            decimals,
        )

    def _all_remarks(self) -> list[Sentence]:
        remarks = [*map(_about, self.constants), *self._remarks]
        if self._decay and len(self._decay.blocks) > 1:
            remarks.append(Sentence("Each tie inside the minimum can add a power of the time."))
        if self._explained:
            own = Math.of(self._solution.system.variable)
            left = self.residual_order()
            if self.variable != self._solution.system.variable:
                change = Math.of(own, "=", self.variable)
                remarks.append(Sentence("Primes are derivatives in {}.", change))
            remarks += explanation(self._solution)
            if left.is_finite:
                size = power(own, Fraction(left.p, left.q))
                size = size if size.text else Math.of(sympy.S.One)
                logs = any(entry.log for entry in self.series.terms) or self.series.order_log
                ending = ", up to logarithms" if logs else ""
                template = "Substituted back, the terms leave a residual of order {}{}."
                remarks.append(Sentence(template, size, ending))
        return remarks


class EquationExpansion(Expansion):
    """The expansion of a typed equation, with all of its real balances."""

    @property
    def balances(self) -> list[tuple[sympy.Expr, str]]:
        """Each leading behaviour, with "attracts", "repels" or "marginal"."""
        polygon = self._solution.branches[self._target].polygon
        listed = listed_balances(self._solution, self._target)
        return [(leading(balance, polygon), balance.stability) for balance, _ in listed]

    def json(self) -> dict[str, object]:
        listed = [{"leading": portable(term), "stability": kind} for term, kind in self.balances]
        return super().json() | {"balances": listed}

    def _all_remarks(self) -> list[Sentence]:
        lines = [
            Sentence(
                "Balance {}: {} ({}{}).",
                str(place),
                asymptotic(unknown, balance, branch.polygon),
                balance.stability,
                "; expanded" if taken else "",
            )
            for unknown, branch in self._solution.branches.items()
            for place, (balance, taken) in enumerate(listed_balances(self._solution, unknown), 1)
        ]
        return [*lines, *super()._all_remarks()]


def written_terms(
    series: Series, variable: Math, written: Callable[[Number], sympy.Expr] = lambda value: value
) -> list[Math]:
    """The terms, and the remainder if it is a power."""
    terms = [term(written(c), power(variable, e, log)) for e, log, c in series.terms]
    if series.order is not None:
        terms.append(big_o(power(variable, series.order, series.order_log)))
    return terms


def _exponential(rate: sympy.Expr, growth: int, time: Math) -> Math:
    factors = [power(time, Fraction(growth)), Math.of(sympy.exp(-rate * t))]
    texts, latexes = zip(*((f.text, f.latex) for f in factors if f.text), strict=True)
    return Math("*".join(texts), " ".join(latexes))


def _about(constant: Constant) -> Sentence:
    if constant.exact is None and constant.decimal is None:
        return Sentence("{} is free: balance leaves it to the initial condition.", constant.name)
    return Sentence("{} comes from the initial condition.", constant.name)
