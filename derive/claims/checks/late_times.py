"""A model's quantities at late times: the known terms, plus a bounded multiple of the remainder.

They come from `expand`, `scaling` and `mass_function`, so they are formal, and fail where those do.
"""

from functools import cache

import sympy

from derive.algebra.symbols import t
from derive.claims.file.quantities import Quantity
from derive.results.expansions import expand
from derive.results.laws import critical_scaling
from derive.results.laws.mass import mass_function

U = sympy.Dummy("u", positive=True)  # the variable that tends to infinity
_BEYOND_ALL_ORDERS = -100  # what is smaller than every power is smaller than this one

_expand, _scaling, _mass_function = cache(expand), cache(critical_scaling), cache(mass_function)


class Bounded(sympy.Dummy):
    """The unknown factor of a remainder."""


class Vanishing(Bounded):
    """An o(1): it tends to 0, at a rate of which nothing is known."""


def in_the_end(coefficient: sympy.Expr) -> sympy.Expr:
    return coefficient.xreplace(dict.fromkeys(coefficient.atoms(Vanishing), sympy.S.Zero))


def survival_at(flow: Quantity, head_start: sympy.Expr, terms: int) -> sympy.Expr:
    """The survival series, with `head_start` added to its variable."""
    part, filled = flow.part, flow.model.filled
    rates = {rate: filled(rate) for rate in part.parameters}
    if not part.chain_rates and all(value.is_Rational for value in rates.values()):
        part = part.subs(rates)  # the numbers settle which types are critical
    found = _expand(part, terms=terms)
    unknown = {c.name: Bounded() if c.exact is None else c.exact for c in found.constants}
    series = found.series.map(lambda coefficient: filled(coefficient.xreplace(unknown)))
    variable = filled(found.variable).xreplace({t: flow.time})
    variable = sympy.expand(variable + head_start) if flow.part.chain_rates else variable
    if series.order is not None:
        rest = variable ** sympy.Rational(series.order) * sympy.log(variable) ** series.order_log
    elif found.decay and (rate := filled(found.decay[0])).is_positive:
        rest = flow.time ** found.decay[1] * sympy.exp(-rate * flow.time)
    else:
        rest = 0 if found.exact else variable**_BEYOND_ALL_ORDERS
    return series.at(variable) + Bounded() * rest


def mass_at_a_fixed_size(mass: Quantity, terms: int) -> sympy.Expr:
    law = _mass_function(mass.part, terms)
    known = law.expr.xreplace({law.size: mass.own[0]})
    rest = 0 if law.order is None else t ** max(law.order, _BEYOND_ALL_ORDERS)
    return _at(mass, known + Bounded() * rest)


def mass_at_a_fixed_ratio(mass: Quantity, terms: int) -> sympy.Expr:
    """For a size that is in proportion to the time."""
    law, ratio = _scaling(mass.part, terms=terms), sympy.Dummy(positive=True)
    known = law.form.xreplace({law.size: ratio * t})
    last = min(term.as_coeff_exponent(t)[1] for term in sympy.Add.make_args(known))
    whole = _at(mass, known + Vanishing() * t**last)
    return whole.xreplace({ratio: mass.own[0] / mass.time})


def _at(quantity: Quantity, expr: sympy.Expr) -> sympy.Expr:
    rates = dict(zip(quantity.process.parameters, quantity.model.rates, strict=True))
    return expr.xreplace(rates | {t: quantity.time})
