"""The method of dominant balance, for systems of equations that are triangular by classes.

1. Take the classes in order, each after those that feed it, and put the sources in as series.
2. A class of one reads y' = p_0 + p_1 y + p_2 y^2 + ... Its largest terms must cancel, and the
   Newton polygon lists the ways in which they can: the balances. Choose the one that attracts.
3. Each later term cancels the leading term of the residual, which is a linear equation for it.
4. A larger class does the same about its attracting fixed point, along its Perron vector if it is
   critical. In generations the derivative becomes a shift.
5. Where the powers run out, go on in the exponentials of the linearised equations.

Steps 2 and 3 are the Newton-Puiseux algorithm. For y' = 1/u - y^2 the two terms on the right must
cancel, so y ~ u^(-1/2) or -u^(-1/2), and only the first attracts:

>>> y, u = sympy.symbols("y u")
>>> solution = series_solution(TriangularSystem(u, {y: 1 / u - y**2}), y, terms=3)
>>> solution.series(y)
u^(-1/2) + 1/4*u^(-1) + 3/32*u^(-3/2) + O(u^(-2))
>>> solution.residual(y).leading.exponent
Fraction(-5, 2)

Every series carries its remainder, and the method is formal. Steps 4 and 5 rest on the concavity of
a branching process's equations, and are taken for no others. It fails, with `NoResult`, where no
balance is real, where the solution is no series in rational powers and logarithms, and where a
sign that it needs depends on the parameters.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction

import sympy
from flint import fmpq

from derive.algebra.algebraic.arithmetic import Number
from derive.algebra.algebraic.field import BITS, NumberField
from derive.algebra.series.operators import is_constant
from derive.algebra.series.powers import Series
from derive.balance import refusals
from derive.balance.budget import doubled_budgets, in_time, require_few, with_enough_terms
from derive.balance.class_series import ClassSeries
from derive.balance.dominant import dominant_balances, euler_rate
from derive.balance.outright import Outright
from derive.balance.polygon import (
    DERIVATIVE,
    Balance,
    Budget,
    Polygon,
    TooShort,
    as_fmpq,
    as_fraction,
)
from derive.balance.residual import Residual, shifted
from derive.balance.sectors import Sectors
from derive.balance.solution import Branch, Branches, SeriesSolution
from derive.balance.summands import Length, power_series, together
from derive.balance.triangular import TriangularSystem
from derive.balance.workspace import Workspace
from derive.errors import NoResult
from derive.runtime.precision import working_precision
from derive.runtime.progress import report


@in_time
def series_solution(
    system: TriangularSystem,
    target: sympy.Symbol,
    *,
    terms: int | None = None,
    order: Fraction | None = None,
    choices: Mapping[sympy.Symbol, int] | None = None,
) -> SeriesSolution:
    """The power series of `target` to so many non-zero `terms`, or with all above u^(-order).

    Its remainder is the first term left out. `choices` picks balances by their place in the list
    of all; otherwise the attracting one is taken, and among several the positive one.
    """
    require_few(system, terms)
    with working_precision(BITS):
        solver = _Solver(system, BITS, choices or {})
        branches, series = with_enough_terms(
            solver.branches, lambda found: found[target].series, system, terms, order
        )
    exact = branches[target].exact and series.order is None
    branches[target] = replace(branches[target], series=series, exact=exact)
    return SeriesSolution(solver.workspace, branches)


@in_time
def transseries_solution(
    system: TriangularSystem, length: Length, bits: int = BITS
) -> SeriesSolution:
    """The system's outcomes, with at least one term more than the `length` asks for."""
    require_few(system, length.terms)
    with working_precision(bits):
        solver = _Solver(system, bits, {})
        if not system.probabilities:
            return solver.outright.moments()
        solution, _ = with_enough_terms(
            solver.in_powers, lambda found: together(found.powers), system, *length
        )
        if not all(map(is_constant, solution.powers)):
            return solution
        for budget in doubled_budgets(length.terms):
            sectors = Sectors(solver.outright, solver.in_powers(budget), budget)
            solution = sectors.expanded(length)
            if sectors.is_steady or length.is_passed(solver.workspace, solution.outcomes):
                break
            solver = _Solver(system, bits, {})  # anew, so that no amplitude is named twice
        return solution


class _Solver:
    """The power series of all unknowns. A larger budget changes no limit and no balance."""

    def __init__(
        self, system: TriangularSystem, bits: int, choices: Mapping[sympy.Symbol, int]
    ) -> None:
        self.system, self.choices = system, choices
        self.workspace = Workspace(system, bits)
        self.outright = Outright(self.workspace)
        self._chosen: dict[sympy.Symbol, Balance] = {}
        self._classes: dict[sympy.Symbol, ClassSeries] = {}

    def in_powers(self, budget: Budget) -> SeriesSolution:
        system, workspace, branches = self.system, self.workspace, self.branches(budget)
        series = power_series(workspace, branches, budget)
        is_exact = all(branches[y].exact for y in system.feeding(system.outcomes[0].free_symbols))
        outcomes = [{workspace.scales.one: each} for each in series]
        return SeriesSolution(workspace, branches, outcomes, complete=is_exact)

    def branches(self, budget: Budget) -> Branches:
        system, workspace, solved = self.system, self.workspace, Branches()

        def tick(done: float) -> None:
            report("Expanding", len(solved) + done, len(system.slopes))

        for group in system.classes:
            y, known = group[0], {x: solved[x].series for x in workspace.sources(group)}
            if system.stays_put(y):
                value = workspace.field.read(system.initial[y])
                solved[y] = Branch(Series({0: value}), None, None, True, "constant")
            elif y in self.outright.solved:
                for x in group:
                    limit = self.outright.solved[x].get(workspace.scales.one, Series({}))
                    solved[x] = Branch(limit, None, None, False, "linear")
            elif polygon := workspace.polygon(group, known, budget.depth):
                balance, shift = self._balance(y, polygon), system.time_shift(y)
                constant = workspace.field.read(polygon.constant if shift is None else shift)
                series = continued(polygon, balance.start, constant, budget, tick)
                exact = series.order is None and _hides_nothing(system, y, balance, solved)
                solved[y] = Branch(series, polygon, balance, exact)
            else:
                if y not in self._classes:
                    self._classes[y] = ClassSeries(self.outright, group, probability_balance)
                solved |= self._classes[y].branches(solved, budget)
        return solved

    def _balance(self, y: sympy.Symbol, polygon: Polygon) -> Balance:
        if y not in self._chosen and self.system.probabilities:
            self._chosen[y] = probability_balance(y, polygon)
        elif y not in self._chosen:
            self._chosen[y] = attracting_balance(y, polygon, self.choices.get(y))
        return self._chosen[y]


# The choice of balance


def attracting_balance(y: sympy.Symbol, polygon: Polygon, choice: int | None) -> Balance:
    """The one of that number, or the only one, or else the one that attracts."""
    candidates = balances = list(dominant_balances(polygon))
    if choice is not None:
        candidates = [balance for place, balance in enumerate(balances, 1) if place == choice]
    elif len(balances) > 1:
        candidates = [balance for balance in balances if balance.stability == "attracts"]
    if len(candidates) > 1:
        sign = polygon.field.proved_sign
        positive = [b for b in candidates if (y0 := b.start.leading) and sign(y0.coefficient) == 1]
        candidates = positive or [b for b in candidates if b.leading is None] or candidates
    if len(candidates) != 1 or candidates[0].leading is not None:
        raise refusals.no_single_series(y, polygon, balances, candidates, choice)
    return candidates[0]


def probability_balance(y: sympy.Symbol, polygon: Polygon) -> Balance:
    """One minus a generating function has one attracting balance in [0, 1] at most."""
    refusals.require_known_growth(y, polygon)
    for balance in dominant_balances(polygon):
        if balance.stability == "attracts" and is_probability(balance, polygon):
            return balance
    raise NoResult(f"the limit of {y} depends on its whole history, not on a balance")


def is_probability(balance: Balance, polygon: Polygon) -> bool:
    """Whether a balance has a fixed leading term that lies in [0, 1] for large times."""
    lead = balance.start.leading
    if balance.leading is not None or lead is None:
        return balance.leading is None
    if all(abs(power) == 1 for power in balance.powers) or polygon.sign(lead.coefficient) < 0:
        return False
    return lead.exponent < 0 or (lead[:2] == (0, 0) and polygon.sign(1 - lead.coefficient) >= 0)


# The later terms


def continued(
    polygon: Polygon, start: Series, constant: Number, budget: Budget, tick: Callable[[float], None]
) -> Series:
    """The solution that begins with `start`, as far as the budget and the p_k allow.

    With the known terms taken out, the rest z obeys z' = q_0 + q_1 z + q_2 z^2 + ... Its leading
    term must cancel that of the residual q_0, through z' - q_1 z. Where q_1 ~ r/u, the term u^r
    drops out of that. This is a resonance: a logarithm cancels the residual there, and the
    coefficient of u^r itself is a `constant` that no balance can fix.
    """
    q = shifted(polygon.coefficients, start)
    linear = q[1].leading
    if linear is None and q[1].order is not None and q[1].order >= -1:
        raise TooShort("the linear term of an equation cancels in every term that was computed")
    rate, resonance = euler_rate(linear), None
    if has_free_term(rate, start, polygon.field):
        if isinstance(rate, fmpq):
            resonance = as_fraction(rate)
        else:  # a series cannot hold it, so the remainder has to cover it
            q[0] = q[0].truncated(_just_above(rate, polygon.field) - 1)
    gain, inverse = Fraction(-1), None  # z' - q_1 z is of the size of u^gain z
    if linear and rate is None:
        gain, inverse = linear.exponent, -1 / linear.coefficient

    def cancel(g: fmpq, k: int, c: Number) -> dict[int, Number]:
        """The terms of z in u^g, by their logarithms, against c u^(g + gain) log(u)^k."""
        if rate is None:  # q_1 z outweighs z'
            return {k: c * inverse} if c else {}
        if gap := g - rate:
            return {k: c / gap} if c else {}
        terms = {k + 1: c / (k + 1)} if c else {}
        return terms | {0: constant} if k == 0 and resonance is not None and constant else terms

    return start + Residual(q, start, gain, resonance, budget).solution(cancel, tick)


def has_free_term(rate: Number | None, start: Series, field: NumberField) -> bool:
    """Whether u^rate, the solution of the linearised equation, comes after the terms of `start`."""
    if rate is None or not len(start):
        return False
    last = start.terms[-1]
    side = field.sign(rate - as_fmpq(last.exponent))
    return side < 0 or (side == 0 and last.log > 0)


def _hides_nothing(
    system: TriangularSystem, y: sympy.Symbol, balance: Balance, solved: Branches
) -> bool:
    """Whether a series that ends is the solution itself, with no exponentially small terms.

    They hide where a balance attracts without y', or where the series misses an initial value.
    """
    if y in system.initial:
        return system.time_shift(y) is not None
    hidden = balance.stability == "attracts" and DERIVATIVE not in balance.powers
    return not hidden and all(solved[source].exact for source in system.sources(y))


def _just_above(rate: Number, field: NumberField) -> Fraction:
    """The order of a remainder that covers u^rate."""
    if not field.is_numeric(rate):
        raise NoResult(
            f"a free term has the symbolic exponent {field.writer.value(rate)}; "
            "give the parameters numbers"
        )
    return Fraction(int((field.tower.ball(rate * 1000, 128).upper()).ceil().unique_fmpz()), 1000)
