"""The result of dominant balance, as users see it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import groupby

import sympy

from derive.algebra.printing import portable
from derive.algebra.series.powers import Series
from derive.algebra.symbols import t
from derive.balance.polygon import leading
from derive.balance.solution import SeriesSolution
from derive.balance.summands import Summand, largest
from derive.balance.survival_equations import Problem
from derive.errors import NoResult
from derive.render.formula_result import FormulaResult
from derive.render.page import Page
from derive.render.prose import Math, Sentence
from derive.render.terms import FORMAL, power, series_page, written_variable
from derive.results.expansions.constants import Constant
from derive.results.expansions.explanation import asymptotic, explanation, listed_balances
from derive.results.expansions.transcription import Transcriber, Written
from derive.results.expansions.typesetting import Typesetter
from derive.runtime.precision import working_precision


@dataclass(frozen=True, repr=False, eq=False)
class Expansion(FormulaResult):
    """`name` = `factor` times `partial_sum`, for large values of `variable`.

    `series`, `expr` and `order` speak of the terms that are not smaller than every power. Where
    the rest is, `decay` gives its size, and `partial_sum` goes on into its exponential terms.
    """

    name: sympy.Expr
    variable: sympy.Expr
    _solution: SeriesSolution
    _terms: Sequence[Summand]
    _rest: Sequence[Summand]
    constants: Sequence[Constant] = ()
    factor: sympy.Expr = sympy.S.One
    _remarks: Sequence[Sentence] = ()
    _definitions: Sequence[tuple[sympy.Expr, sympy.Expr]] = ()
    _explained: bool = False
    _problem: Problem | None = None

    @cached_property
    def _transcriber(self) -> Transcriber:
        return Transcriber(self._solution.workspace, self._solution.field.writer.value)

    @cached_property
    def _written(self) -> dict[Summand, Written]:
        return {entry: self._transcriber.written(entry) for entry in (*self._terms, *self._rest)}

    def _of_size(self, entries: Sequence[Summand], side: int) -> list[Summand]:
        """Those that grow (1), that are powers (0), or that decay (-1)."""
        one = self._solution.workspace.scales.one.size
        return [e for e in entries if (e.scale.size < one) - (e.scale.size > one) == side]

    @cached_property
    def series(self) -> Series:
        """The powers and their remainder, with SymPy coefficients."""
        terms, rest = (
            [self._written[e] for e in self._of_size(x, 0)] for x in (self._terms, self._rest)
        )
        if self.order is sympy.oo or not all(x.exponent.is_Rational for x in [*terms, *rest]):
            raise NoResult("this expansion is no series in rational powers; use `partial_sum`")
        places = {(Fraction(x.exponent.p, x.exponent.q), x.log): x.coefficient for x in terms}
        ending = (rest[0].exponent, rest[0].log) if rest else ()
        return Series(places, *ending).written_in(self.variable)

    @property
    def exact(self) -> bool:
        """Whether the powers are the whole quantity."""
        is_powers = len(self._of_size(self._terms, 0)) == len(self._terms)
        return self._is_whole and is_powers and not self._solution.since

    @property
    def _is_whole(self) -> bool:
        return self._solution.complete and not self._rest

    @property
    def expr(self) -> sympy.Expr:
        """The sum of the terms that are not smaller than every power."""
        return self._sum([*self._of_size(self._terms, 1), *self._of_size(self._terms, 0)])

    @property
    def partial_sum(self) -> sympy.Expr:
        """The sum of all the terms, exponentially small ones included."""
        return self._sum(self._terms)

    def _formula(self) -> sympy.Expr:
        return self.partial_sum

    def _computed(self) -> dict[sympy.Symbol, sympy.Expr]:
        values = {c.name: sympy.Rational(c.decimal) for c in self.constants if c.decimal}
        return values | {c.name: c.exact for c in self.constants if c.exact is not None}

    def _counts_generations(self) -> bool:
        return self._solution.system.generations

    def _positive(self) -> Sequence[sympy.Expr]:
        return self._solution.field.given

    def _sum(self, entries: Sequence[Summand]) -> sympy.Expr:
        return self._full_factor * sympy.Add(*(self._written[e].at(self.variable) for e in entries))

    @property
    def order(self) -> sympy.Expr | None:
        """The exponent of what the powers leave: -oo or oo beyond all orders, None for nothing."""
        if self._of_size([*self._terms, *self._rest], 1):
            return sympy.oo
        if powers := self._of_size(self._rest, 0):
            return sympy.Max(*(self._transcriber.written(entry).exponent for entry in powers))
        return None if self.exact else -sympy.oo

    @cached_property
    def decay(self) -> tuple[sympy.Expr, int] | None:
        """(r, k), where the powers leave O(t^k exp(-r t)). In a minimum, the rates must differ."""
        small = self._of_size([*self._terms, *self._rest], -1)
        if self.order is not -sympy.oo or not small:
            return None
        with working_precision(self._solution.field.sample.bits):
            slowest = [self._written[entry] for entry in largest(self._solution.workspace, small)]
        if any(x.stretch != 1 or not x.exponent.is_number for x in slowest):
            return None
        degree = max(
            sympy.floor(x.exponent) + 1 if x.log else sympy.ceiling(x.exponent) for x in slowest
        )
        return sympy.Min(*(x.rate for x in slowest), evaluate=False), int(degree)

    def residual_order(self) -> sympy.Expr:
        """Substitute the powers into their equation, and give the exponent of what is left."""
        solution = self._solution
        [target, *others] = solution.system.outcomes
        if others or target not in solution.branches or self.order is sympy.oo:
            raise NoResult("this quantity is put together from several, and has no one equation")
        residual = solution.residual(target, len(self._of_size(self._terms, 0)))
        order = residual.leading.exponent if residual.leading else residual.order
        return -sympy.oo if order is None else sympy.Rational(order)

    def json(self) -> dict[str, object]:
        def listed(entries: Sequence[Summand]) -> list[dict[str, object]]:
            return [
                {
                    "exponent": portable(x.exponent),
                    "log": x.log,
                    "coefficient": portable(x.coefficient * x.stretch),
                }
                for x in map(self._written.__getitem__, entries)
            ]

        powers = self._of_size(self._terms, 0)
        sizes = remainder_sizes(self)
        data: dict[str, object] = {
            "name": str(self.name),
            "variable": portable(self.variable),
            "order": None if self.order is None else portable(self.order),
            "order_log": max((entry.log for entry in self._of_size(self._rest, 0)), default=0),
            "terms": listed(powers),
            "expr": portable(self.partial_sum),
            "remainder": None if sizes is None else portable(sympy.Add(*sizes)),
            "status": "exact" if self.exact else "formal",
            "remarks": [remark.text() for remark in [*self._typeset.remarks, *self._all_remarks()]],
        }
        if self.order is not None and self.order.is_infinite:
            others = [entry for entry in self._terms if entry not in powers]
            data["sectors"] = [
                {"rate": portable(rate), "terms": listed(list(entries))}
                for rate, entries in groupby(others, key=lambda entry: self._written[entry].rate)
            ]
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

    @cached_property
    def _typeset(self) -> Typesetter:
        return Typesetter(self._solution, self._terms, self._rest, self.constants)

    def _page(self) -> Page:
        own, since = self._solution.system.variable, self._solution.since
        definitions = list(self._definitions)
        if self.factor == 1 and (self.variable == own or self.variable.as_coeff_Add()[0] == 1):
            variable = written_variable(self.variable)
        else:
            variable = Math.of(own)
            definitions.insert(0, (own, self.variable))
        status = FORMAL.format(own if self.variable == own else t)
        if self._is_whole:
            status = f"Exact from generation {since} on." if since else "Exact."
        typeset = self._typeset
        return series_page(
            self.name,
            typeset.terms(variable),
            status,
            [*definitions, *typeset.definitions],
            [*typeset.remarks, *self._all_remarks()],
            None if self.factor == 1 else Math.of(self.factor),
            typeset.decimals,
        )

    def _all_remarks(self) -> list[Sentence]:
        remarks = list(self._remarks)
        if self._explained:
            own = Math.of(self._solution.system.variable)
            if self.variable != self._solution.system.variable:
                change = Math.of(own, "=", self.variable)
                remarks.append(Sentence("Primes are derivatives in {}.", change))
            with working_precision(self._solution.field.sample.bits):
                remarks += explanation(self._solution)
            is_plain = self.order is not None and self.order.is_Rational
            [outcome, *others] = self._solution.system.outcomes
            if (
                is_plain
                and outcome.is_Symbol
                and not others
                and (left := self.residual_order()).is_finite
            ):
                size = power(own, Fraction(left.p, left.q))
                size = size if size.text else Math.of(sympy.S.One)
                logs = any(entry.log for entry in (*self._terms, *self._rest))
                ending = ", up to logarithms" if logs else ""
                template = "Substituted back, the terms leave a residual of order {}{}."
                remarks.append(Sentence(template, size, ending))
        return remarks


def remainder_sizes(expansion: Expansion) -> list[sympy.Expr] | None:
    """What `partial_sum` leaves is O of their sum. None says only that it is beyond all orders."""
    if not (expansion._rest or expansion._is_whole):
        return None
    return [expansion._sum([entry]) for entry in expansion._rest]


class EquationExpansion(Expansion):
    """The expansion of a typed equation, with all of its real balances."""

    @property
    def balances(self) -> list[tuple[sympy.Expr, str]]:
        """Each leading behaviour, with "attracts", "repels" or "marginal"."""
        polygon = self._solution.branches[self.name].equation
        listed = listed_balances(self._solution, self.name)
        return [(leading(balance, polygon), balance.stability) for balance, _ in listed]

    def json(self) -> dict[str, object]:
        listed = [{"leading": portable(term), "stability": kind} for term, kind in self.balances]
        return super().json() | {"balances": listed}

    def _all_remarks(self) -> list[Sentence]:
        lines = [
            Sentence(
                "Balance {}: {} ({}{}).",
                str(place),
                asymptotic(unknown, balance, branch.equation),
                balance.stability,
                "; expanded" if taken else "",
            )
            for unknown, branch in self._solution.branches.items()
            for place, (balance, taken) in enumerate(listed_balances(self._solution, unknown), 1)
        ]
        return [*lines, *super()._all_remarks()]
