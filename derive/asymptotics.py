"""Dominant balance for triangular polynomial systems of differential equations.

The equations are solved one at a time, each after those that feed it. With its sources put in as
series, an equation reads y' = p_0 + p_1 y + p_2 y^2 + ... Its Newton polygon gives the leading
balances (`balance.polygon`), one of them is chosen here, and the later terms follow one by one from
the residual (`balance.continuation`). All arithmetic is exact (`balance.field`).

For y' = 1/u - y^2 the two terms on the right must cancel, so y ~ u^(-1/2) or -u^(-1/2), and only
the first attracts:

>>> y, u = sympy.symbols("y u")
>>> solution = solve(TriangularSystem(u, {y: 1 / u - y**2}), y, terms=3)
>>> solution.series(y)
u^(-1/2) + 1/4*u^(-1) + 3/32*u^(-3/2) + O(u^(-2))
>>> solution.residual(y).leading.exponent
Fraction(-5, 2)

How much of a source its dependants need is not known beforehand. So every unknown gets the same
budget, of terms and of powers, remainders are carried honestly, and the budget grows until it is
enough. The method is formal: it says nothing of terms that are smaller than every power.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import sympy

from derive.algebra.algebraic.arithmetic import ONE, Number
from derive.algebra.algebraic.field import NumberField, OpenSign
from derive.algebra.printing import plain
from derive.algebra.series.powers import Series
from derive.balance.continuation import Budget, continued
from derive.balance.polygon import DERIVATIVE, Balance, Polygon, TooShort
from derive.balance.solution import Branch, SeriesSolution
from derive.balance.triangular import TriangularSystem, as_series
from derive.errors import InputError, NoResult
from derive.runtime.progress import report
from derive.runtime.time_limits import OutOfTime, time_limit

MAX_TERMS = 5000
MAX_SYMBOLIC_TERMS = 500
MAX_SECONDS = 600
_LEAST_TERMS = 8
_FIRST_DEPTH = 2
_FUTILE_DEPTH = 64
_IDLE_ROUNDS = 5
_SLACK = Fraction(21, 20)


def solve(
    system: TriangularSystem,
    target: sympy.Symbol,
    *,
    terms: int | None = None,
    order: Fraction | None = None,
    choices: Mapping[sympy.Symbol, int] | None = None,
) -> SeriesSolution:
    """The series of `target` to so many non-zero `terms`, or with all above u^(-order).

    Its remainder is the first term left out. `choices` picks balances by their place in the list
    of all; otherwise the attracting one is taken, and among several the positive one.
    """
    try:
        with time_limit(MAX_SECONDS, "an expansion"):
            return _deepened(_Solver(system, choices or {}), target, terms, order)
    except OutOfTime:
        raise NoResult(f"stopped at the limit of {MAX_SECONDS} s; ask for fewer terms") from None


def _deepened(
    solver: "_Solver", target: sympy.Symbol, terms: int | None, order: Fraction | None
) -> SeriesSolution:
    """Solve again with a larger budget, until the terms that are asked for are known."""
    system = solver.system
    symbolic = any(slope.has(*system.parameters) for slope in system.slopes.values())
    limit = MAX_SYMBOLIC_TERMS if symbolic else MAX_TERMS
    too_many = InputError(
        f"the request is past the limit of {limit} terms"
        + (" for symbolic coefficients" if symbolic else "")
    )
    if terms is not None and terms > limit:
        raise too_many
    budget, idle, known = Budget(max((terms or limit) + 1, _LEAST_TERMS), _FIRST_DEPTH), 0, 0
    while True:
        try:
            branches = solver.run(budget)
        except TooShort:
            if budget.depth >= _FUTILE_DEPTH:
                raise
            budget = Budget(2 * budget.terms, 2 * budget.depth)
            continue
        series = branches[target].series
        wanted = terms or sum(order is None or term.exponent > -order for term in series.terms)
        idle, known = idle + 1 if len(series) == known else 0, len(series)
        if wanted > limit:
            raise too_many
        if series.order is None or known > wanted or idle == _IDLE_ROUNDS:
            series = series.first(wanted)
            exact = branches[target].exact and series.order is None
            cut = replace(branches[target], series=series, exact=exact)
            return SeriesSolution(system, solver.field, {**branches, target: cut})
        lead = series.terms[0].exponent if known else series.order
        reached = lead - series.order
        # Sums of exponents are exponents again, so terms do not thin out as the order grows.
        needed = reached * Fraction(wanted + 2, max(known, 1)) if order is None else lead + order
        if known >= _LEAST_TERMS // 2 and (known - 2) * needed > limit * reached * _SLACK:
            raise too_many
        more_terms = 2 * budget.terms if reached < budget.depth else budget.terms
        budget = Budget(more_terms, max(2 * budget.depth, math.ceil(needed * _SLACK) + 1))


class _Solver:
    def __init__(self, system: TriangularSystem, choices: Mapping[sympy.Symbol, int]) -> None:
        self.system, self.choices = system, choices
        self.constants = system.free | dict(system.constants)
        self.field = NumberField([*system.parameters, *system.free.values()], system.given)
        self.balances: dict[sympy.Symbol, Balance] = {}

    def run(self, budget: Budget) -> dict[sympy.Symbol, Branch]:
        branches: dict[sympy.Symbol, Branch] = {}
        for unknown in self.system.order:
            branches[unknown] = self._branch(unknown, branches, budget)
        return branches

    def _branch(
        self, unknown: sympy.Symbol, solved: Mapping[sympy.Symbol, Branch], budget: Budget
    ) -> Branch:
        system, field = self.system, self.field
        known = {source: solved[source].series for source in system.sources(unknown)}
        known[system.variable] = Series({1: ONE})
        coefficients = [
            as_series(p, known, field, budget.depth) for p in system.coefficients[unknown]
        ]
        # A probability's balance is unique and simple, so the sample point speaks for all.
        sign = field.tower.sign_at_sample if system.probabilities else field.sign
        polygon = Polygon(coefficients, field, sign, system.variable, self.constants[unknown])
        if system.stays_put(unknown):
            return Branch(Series({0: field.read(system.initial[unknown])}), polygon, None, True)
        if unknown not in self.balances:
            choose = self._probability if system.probabilities else self._attracting
            self.balances[unknown] = choose(unknown, polygon)
        balance = self.balances[unknown]

        def tick(done: float) -> None:
            report("Expanding", len(solved) + done, len(system.slopes))

        fitted = self._fitted_constant(unknown)
        constant = field.read(polygon.constant) if fitted is None else fitted
        series = continued(coefficients, balance.start, field, constant, budget, tick)
        if unknown in system.initial:
            whole = fitted is not None
        else:  # exponentially small terms hide where a balance attracts without y'
            hidden = balance.stability == "attracts" and DERIVATIVE not in balance.powers
            whole = not hidden and all(solved[y].exact for y in system.sources(unknown))
        return Branch(series, polygon, balance, whole and series.order is None)

    def _fitted_constant(self, unknown: sympy.Symbol) -> Number | None:
        """For y' = -a y^2 the free term is a shift of time, which the initial value gives."""
        system = self.system
        *lower, top = system.coefficients[unknown]
        if unknown not in system.initial or lower != [0, 0]:
            return None
        if top.has(system.variable, *system.slopes):
            return None
        return self.field.read(-(1 / system.initial[unknown] + top * system.origin) / top**2)

    def _probability(self, unknown: sympy.Symbol, polygon: Polygon) -> Balance:
        source, linear = (series.leading for series in polygon.coefficients[:2])
        if linear and linear.exponent == 0 and not (source and source.exponent == 0):
            try:
                self.field.sign(linear.coefficient)
            except OpenSign as error:
                raise OpenSign(error.value, f", the growth rate in {unknown}'s equation") from None
        for balance in polygon.balances():
            if balance.stability == "attracts" and is_probability(balance, polygon):
                return balance
        raise NoResult(f"the limit of {unknown} depends on its whole history, not on a balance")

    def _attracting(self, unknown: sympy.Symbol, polygon: Polygon) -> Balance:
        balances = list(polygon.balances())
        listed = "; ".join(
            f"{place}: {unknown} ~ {plain(leading(balance, polygon))} ({balance.stability})"
            for place, balance in enumerate(balances, start=1)
        )
        if not balances:
            raise NoResult(f"derive finds no real balance for {unknown}, so no power law to expand")
        if unknown in self.choices:
            if not 1 <= self.choices[unknown] <= len(balances):
                raise InputError(
                    f"{unknown} has no branch {self.choices[unknown]}; it has {listed}"
                )
            candidates = [balances[self.choices[unknown] - 1]]
        else:
            candidates = [balance for balance in balances if balance.stability == "attracts"]
            if len(candidates) > 1:
                positive = [b for b in candidates if self._is_positive(b)]
                candidates = positive or [b for b in candidates if b.leading is None] or candidates
            if len(candidates) != 1 and len(balances) == 1:
                candidates = balances
        if candidates and all(balance.leading is not None for balance in candidates):
            others = any(balance.leading is None for balance in balances)
            hint = "; --branch picks a special solution that is" if others else ""
            raise NoResult(
                f"derive finds no series in powers and logarithms for {unknown}{hint}. {listed}"
            )
        if len(candidates) != 1:
            problem = "several balances attract" if candidates else "no balance attracts"
            raise NoResult(f"for {unknown}, {problem}; choose one with --branch. {listed}")
        return candidates[0]

    def _is_positive(self, balance: Balance) -> bool:
        lead = balance.start.leading
        return lead is not None and self.field.proved_sign(lead.coefficient) == 1


def is_probability(balance: Balance, polygon: Polygon) -> bool:
    """Whether a balance has a fixed leading term that lies in [0, 1] for large times."""
    lead = balance.start.leading
    if balance.leading is not None or lead is None:
        return balance.leading is None
    if all(abs(power) == 1 for power in balance.powers) or polygon.sign(lead.coefficient) < 0:
        return False
    return lead.exponent < 0 or (lead[:2] == (0, 0) and polygon.sign(1 - lead.coefficient) >= 0)


def leading(balance: Balance, polygon: Polygon) -> sympy.Expr:
    if balance.leading is not None:
        return balance.leading
    return balance.start.map(polygon.field.writer.value).at(polygon.variable)
