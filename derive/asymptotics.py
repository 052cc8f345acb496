"""The method of dominant balance, for triangular polynomial systems of differential equations.

1. Take the equations in order, each after those that feed it.
2. Put the sources in as series. The equation then reads y' = p_0 + p_1 y + p_2 y^2 + ...
3. Its largest terms must cancel. The Newton polygon lists the ways in which they can: the balances.
4. Choose the balance that attracts nearby solutions.
5. Each later term cancels the leading term of the residual, which is a linear equation for it.

Steps 3 and 5 are the Newton-Puiseux algorithm, with y' as one more point of the polygon. For
y' = 1/u - y^2 the two terms on the right must cancel, so y ~ u^(-1/2) or -u^(-1/2), and only the
first attracts:

>>> y, u = sympy.symbols("y u")
>>> solution = series_solution(TriangularSystem(u, {y: 1 / u - y**2}), y, terms=3)
>>> solution.series(y)
u^(-1/2) + 1/4*u^(-1) + 3/32*u^(-3/2) + O(u^(-2))
>>> solution.residual(y).leading.exponent
Fraction(-5, 2)

All arithmetic is exact, and every series carries its remainder. The method is formal: it says
nothing of terms that are smaller than every power. It fails, with `NoResult`, where the equations
feed each other in a cycle, where no balance is real, where the solution is no series in rational
powers and logarithms, and where a sign that it needs depends on the parameters.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

import sympy
from flint import fmpq

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number, derivative, value_at
from derive.algebra.algebraic.field import NumberField
from derive.algebra.series.powers import Series, Term
from derive.balance import beyond_powers, refusals
from derive.balance.budget import Budget, with_enough_terms
from derive.balance.polygon import (
    DERIVATIVE,
    Balance,
    Edge,
    Polygon,
    Stability,
    TooShort,
    as_fmpq,
    as_fraction,
    leading_terms,
    term_exponent,
)
from derive.balance.residual import Residual, shifted
from derive.balance.solution import Branch, Branches, SeriesSolution
from derive.balance.triangular import TriangularSystem, as_series
from derive.errors import NoResult
from derive.runtime.progress import report
from derive.runtime.time_limits import OutOfTime, time_limit

MAX_SECONDS = 600
MAX_SHARED_TERMS = 12

_STABILITY: dict[int, Stability] = {-1: "attracts", 0: "marginal", 1: "repels"}


def series_solution(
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
    field = NumberField([*system.parameters, *system.free.values()], system.given)
    chosen: dict[sympy.Symbol, Balance] = {}  # a larger budget does not change them

    def in_order(budget: Budget) -> Branches:
        solved: Branches = {}

        def tick(done: float) -> None:
            report("Expanding", len(solved) + done, len(system.slopes))

        for y in system.order:
            polygon = with_sources(system, y, solved, field, budget.depth)
            if system.stays_put(y):
                solved[y] = Branch(Series({0: field.read(system.initial[y])}), polygon, None, True)
                continue
            if y not in chosen and system.probabilities:
                chosen[y] = probability_balance(y, polygon)
            elif y not in chosen:
                chosen[y] = attracting_balance(y, polygon, (choices or {}).get(y))
            shift = system.time_shift(y)
            constant = field.read(polygon.constant if shift is None else shift)
            series = continued(polygon, chosen[y].start, constant, budget, tick)
            exact = series.order is None and _hides_nothing(system, y, chosen[y], solved)
            solved[y] = Branch(series, polygon, chosen[y], exact)
        return solved

    try:
        with time_limit(MAX_SECONDS, "an expansion"):
            branches = with_enough_terms(in_order, system, target, terms, order)
    except OutOfTime:
        raise NoResult(f"stopped at the limit of {MAX_SECONDS} s; ask for fewer terms") from None
    return SeriesSolution(system, field, branches)


def with_sources(
    system: TriangularSystem, y: sympy.Symbol, solved: Branches, field: NumberField, depth: int
) -> Polygon:
    """The equation of y alone, whose coefficients p_k are series."""
    known = {source: solved[source].series for source in system.sources(y)}
    known[system.variable] = Series({1: ONE})
    coefficients = [as_series(p, known, field, depth) for p in system.coefficients[y]]
    # A probability's balance is unique and simple, so the sample point speaks for all.
    sign = field.tower.sign_at_sample if system.probabilities else field.sign
    constant = system.constants.get(y, system.free[y])
    return Polygon(coefficients, field, sign, system.variable, constant)


# The Newton polygon


def edges(leads: dict[int, Term]) -> list[Edge]:
    """The upper convex hull of the points (k, e_k), from the smallest y to the largest.

    If p_k ~ u^(e_k) and y ~ c u^g, then p_k y^k has the exponent e_k + k g, and y' counts as a term
    with k = 1 and e = -1. The largest exponent must be reached twice, so each edge gives one g.
    """
    found = []
    corner = min(leads, key=lambda k: (abs(k), -leads[k].exponent))
    while slopes := [
        (leads[corner].exponent - lead.exponent) / (abs(k) - abs(corner))
        for k, lead in leads.items()
        if abs(k) > abs(corner)
    ]:
        g = min(slopes)
        largest = term_exponent(leads, corner, g)
        powers = tuple(k for k in leads if term_exponent(leads, k, g) == largest)
        found.append(Edge(g, powers))
        corner = max(powers, key=abs)
    return found


def euler_rate(linear: Term | None) -> Number | None:
    """r, where z' = q z has the solution u^r. None where q, led by `linear`, outweighs 1/u."""
    if linear is None or linear.exponent < -1:
        return ZERO
    if linear.log:
        raise NoResult("a logarithm leads the linear term of an equation; that is not supported")
    return linear.coefficient if linear.exponent == -1 else None


def dominant_balances(
    polygon: Polygon, below: Fraction | None = None, shared: int = 0
) -> Iterator[Balance]:
    """Every real balance with an exponent under `below`, the smallest solutions first.

    A small change z of a solution obeys z' = q z, with q the derivative of the right-hand side.
    The balance attracts if z/y tends to 0.
    """
    leads = leading_terms(polygon.coefficients)
    rate = euler_rate(leads.get(1))
    if 0 not in leads:  # y = 0 is a solution
        growth = polygon.sign(leads[1].coefficient) if rate is None else 0
        yield Balance(Series({}), (), _STABILITY[growth])
    sides = edges(leads)
    for edge in sides:
        if below is None or edge.exponent < below:
            yield from _on_edge(polygon, leads, edge, shared)
    yield from _at_corner(polygon, leads, sides, below)


def _on_edge(
    polygon: Polygon, leads: dict[int, Term], edge: Edge, shared: int
) -> Iterator[Balance]:
    """y ~ c u^g, where the terms on the edge give a polynomial equation for c."""
    g, degree = edge.exponent, max(map(abs, edge.powers))
    equation = [leads[k].coefficient if k in edge.powers else ZERO for k in range(degree + 1)]
    if has_derivative := DERIVATIVE in edge.powers:
        equation[1] -= as_fmpq(g)
    log = leads[0].log if 0 in edge.powers else 0
    if any(leads[k].log for k in edge.powers if k or degree > 1):
        raise NoResult("a logarithm leads a nonlinear balance; that is not supported")
    if degree == 1 and not equation[1]:  # resonance at the first term, as in y' = 1/u
        yield Balance(Series({(g, log + 1): equation[0] / (log + 1)}), edge.powers, "attracts")
        return
    if has_derivative and not equation[0] and not equation[1]:
        yield from beyond_powers.inverse_logarithms(polygon, edge, equation, ZERO)
    for c in polygon.field.real_roots(equation, polygon.sign):
        start = Series({(g, log): c})
        if growth := polygon.sign(value_at(derivative(equation), c)):
            yield Balance(start, edge.powers, _STABILITY[growth])
        elif has_derivative:
            yield Balance(start, edge.powers, "marginal")
            yield from beyond_powers.inverse_logarithms(polygon, edge, equation, c)
        else:
            yield from _after_multiple_root(polygon, edge, start, shared)


def _after_multiple_root(
    polygon: Polygon, edge: Edge, start: Series, shared: int
) -> Iterator[Balance]:
    """Several solutions share this term, and the polygon of the rest tells them apart."""
    if shared == MAX_SHARED_TERMS:
        raise NoResult(f"two solutions share more than {MAX_SHARED_TERMS} leading terms")
    inner = replace(polygon, coefficients=shifted(polygon.coefficients, start))
    for rest in dominant_balances(inner, edge.exponent, shared + 1):
        whole = None if rest.leading is None else polygon.written(start) + rest.leading
        yield Balance(start + rest.start, edge.powers, rest.stability, whole)


def _at_corner(
    polygon: Polygon, leads: dict[int, Term], sides: list[Edge], below: Fraction | None
) -> Iterator[Balance]:
    """Solutions of y' = p_1 y, with a free amplitude, where all other terms are smaller.

    For that, their exponent must lie between those of the two edges that meet at k = 1.
    """
    lower = [edge.exponent for edge in sides if max(map(abs, edge.powers)) == 1]
    upper = [edge.exponent for edge in sides if min(map(abs, edge.powers)) == 1]
    if polygon.constant == 0 or (0 in leads and not lower):
        return
    upper += [] if below is None else [below]
    rate, sign = euler_rate(leads.get(1)), polygon.sign
    powers = tuple(k for k in (DERIVATIVE, 1) if k in leads and leads[k].exponent >= -1)
    if rate is None:
        if not (upper if sign(leads[1].coefficient) > 0 else lower):
            yield beyond_powers.exponential_growth(polygon, powers)
    elif all(sign(rate - as_fmpq(g)) > 0 for g in lower) and all(
        sign(rate - as_fmpq(g)) < 0 for g in upper
    ):
        if isinstance(rate, fmpq):
            start = Series({as_fraction(rate): polygon.field.read(polygon.constant)})
            yield Balance(start, powers, "attracts")
        else:
            power = polygon.variable ** polygon.field.writer.value(rate)
            yield Balance(Series({}), powers, "attracts", polygon.constant * power)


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
            q[0] = q[0].truncated(beyond_powers.just_above(rate, polygon.field) - 1)
    gain, inverse = Fraction(-1), None  # z' - q_1 z is of the size of u^gain z
    if linear and rate is None:
        gain, inverse = linear.exponent, -1 / linear.coefficient
    residual = Residual(q, start, gain, resonance)
    for e, k, c in residual.leading_terms(budget, tick):  # c u^e log(u)^k
        g = e - gain
        if c and rate is None:  # q_1 z outweighs z'
            residual.take(g, k, c * inverse)
        elif c and (gap := as_fmpq(g) - rate):
            residual.take(g, k, c / gap)
        elif c:
            residual.take(g, k + 1, c / (k + 1))
        if (g, k) == (resonance, 0) and constant:
            residual.take(g, 0, constant)
    return start + residual.taken()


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
