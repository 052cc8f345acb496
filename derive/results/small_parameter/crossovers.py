"""The regimes of a class that is close to critical and has a small source.

With its other types eliminated, its equation is 0 = s + a p - b p^2. The Newton polygon of these
three terms has the point for a above or below the line through the other two, as |a| is above or
below sqrt(b s). That is the crossover, and each edge on either side of it is a regime.
"""

from typing import NamedTuple

import sympy

from derive.algebra.algebraic.field import NumberField
from derive.algebra.concave import Equations
from derive.algebra.series.powers import Term
from derive.algebra.tidy import tidy
from derive.balance.dominant import edges
from derive.errors import NoResult
from derive.results.small_parameter.first_terms import Quadratics
from derive.results.small_parameter.small_series import Expander, Known


class SmallRegime(NamedTuple):
    """The chance is about `value` where each of `scales` is far below the next."""

    name: str
    value: sympy.Expr
    scales: tuple[sympy.Expr, ...]
    is_taken: bool


class Regimes(NamedTuple):
    """Of one chance. They cross over where `gap` ~ `scale`, or where the parameter is `at`."""

    chance: sympy.Symbol
    terms: tuple[sympy.Expr, sympy.Expr, sympy.Expr]  # s, a and b
    edges: list[SmallRegime]
    gap: sympy.Expr | None = None
    scale: sympy.Expr | None = None
    at: sympy.Expr | None = None

    @property
    def across(self) -> sympy.Expr:
        """The root of all three terms."""
        s, a, b = self.terms
        return tidy((a + sympy.sqrt(a**2 + 4 * b * s)) / (2 * b))


def regimes(system: Equations, known: Known, expand: Expander) -> Regimes | None:
    """Of the class's first type. None unless that has a small chance in some regime."""
    p, field = next(iter(system)), expand.field
    if not (leads := _three_terms(system, known, expand)):
        return None
    if len(system) > 1 and 2 in leads:  # elimination leaves a common factor
        unit = -leads[2].coefficient
        leads = {k: x._replace(coefficient=x.coefficient / unit) for k, x in leads.items()}
    s, a, b = (expand.written(leads[k]) if k in leads else sympy.S.Zero for k in range(3))
    b, side = -b, field.proved_sign(leads[1].coefficient) if 1 in leads else 0
    if not (polygon := edges(leads)) or (0 in leads and polygon[0].exponent >= 0):
        return None
    taken = polygon[-1 if side == 1 else 0].powers
    if s == 0:
        is_small = side == 1 and polygon[0].exponent < 0
        return (
            Regimes(p, (s, a, b), [SmallRegime("supercritical", a / b, (), True)])
            if is_small
            else None
        )
    if b == 0:
        return Regimes(
            p, (s, a, b), [SmallRegime("subcritical", tidy(s / -a, field.given), (), True)]
        )
    scale, balanced = (tidy(sympy.Pow(x, sympy.S.Half, evaluate=False)) for x in (b * s, s / b))
    if a == 0 or leads[1].exponent <= leads[0].exponent:  # no small chance is s/a
        return Regimes(p, (s, a, b), [SmallRegime("critical", balanced, (), True)])
    gap = a * side if side else sympy.Abs(a)
    found = [
        SmallRegime("subcritical", tidy(s / -a, field.given), (scale, -a), taken == (0, 1)),
        SmallRegime("critical", balanced, (gap, scale), taken == (0, 2)),
        SmallRegime("supercritical", a / b, (scale, a, b), taken == (1, 2)),
    ]
    possible = found[(side == 1) : 2 + (side != -1)]
    return Regimes(p, (s, a, b), possible, gap, scale, _crossing(leads, field))


def _three_terms(system: Equations, known: Known, expand: Expander) -> dict[int, Term] | None:
    p, *others = system
    try:
        model = Quadratics(system, known, expand)
        for j in reversed(others):
            own, square = model.rows[j].get((j,)), model.rows[j].get((j, j))
            if own is None or not model.loses(j):
                return None
            if square and own.terms[0].exponent < square.terms[0].exponent:
                return None  # it is close to critical itself, and does not just follow
            model.eliminate(j)
    except NoResult:
        return None
    return {
        len(m): c.terms[0]
        for m, c in sorted(model.rows[p].items(), key=lambda x: len(x[0]))
        if len(c)
    }


def _crossing(leads: dict[int, Term], field: NumberField) -> sympy.Expr | None:
    """The value of the parameter at which a^2 = b s."""
    s, a, b = (leads[k] for k in range(3))
    if not (power := 2 * a.exponent - b.exponent - s.exponent):
        return None
    ratio = field.writer.value(-a.coefficient * a.coefficient / (b.coefficient * s.coefficient))
    return tidy(ratio ** (1 / sympy.Rational(power)), field.given)
