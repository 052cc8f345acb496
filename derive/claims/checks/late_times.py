"""A model's quantities near a limit: the known terms, plus a bounded multiple of the remainder.

They come from `expand`, `scaling` and `mass_function`, so they are formal, and fail where those do.
"""

import math
from functools import cache

import sympy

from derive.algebra.symbols import t
from derive.claims.checks.bounded_series import rely_on
from derive.claims.file.family_chances import Complement
from derive.claims.file.long_run_values import LongRunValue, Request, expansion_of, law_of
from derive.claims.file.quantities import Quantity
from derive.errors import NoResult
from derive.results.expansions.constants import Constant
from derive.results.expansions.expansion import Expansion, remainder_sizes
from derive.results.laws.limit_law import Scaling
from derive.results.laws.mass import mass_function

U = sympy.Dummy("u", positive=True)  # the variable that tends to infinity
_SMALL = sympy.Dummy(positive=True)
_BEYOND_ALL_ORDERS = -100  # what is smaller than every power is smaller than this one

_mass_function = cache(mass_function)


class Bounded(sympy.Dummy):
    """The unknown factor of a remainder."""


class Vanishing(Bounded):
    """An o(1): it tends to 0, at a rate of which nothing is known."""


def in_the_end(coefficient: sympy.Expr) -> sympy.Expr:
    return coefficient.xreplace(dict.fromkeys(coefficient.atoms(Vanishing), sympy.S.Zero))


def _with_its_remainder(found: Expansion, values: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    if (sizes := remainder_sizes(found)) is None:
        sizes = [found.variable**_BEYOND_ALL_ORDERS]
    bounds = (Bounded() * size for size in sizes)
    return (found.partial_sum + sympy.Add(*bounds)).xreplace(values)


def of_a_chain(flow: Quantity, head_start: sympy.Expr, terms: int) -> sympy.Expr:
    """The survival series of a critical chain, with `head_start` added to its variable."""
    found, filled = expansion_of(flow.part, terms=terms), flow.model.filled
    unknown = {c.name: Bounded() if c.exact is None else c.exact for c in found.constants}
    series = found.series.map(lambda coefficient: filled(coefficient.xreplace(unknown)))
    variable = sympy.expand(filled(found.variable).xreplace({t: flow.time}) + head_start)
    rely_on(found if head_start == 0 else None)
    if series.order is None:
        return series.at(variable)
    rest = variable ** sympy.Rational(series.order) * sympy.log(variable) ** series.order_log
    return series.at(variable) + Bounded() * rest


def late(quantity: Quantity, kind: str, of: list[str], terms: int) -> sympy.Expr:
    """What `expand` finds for that `kind` of quantity, as the time grows."""
    process, back = quantity.concrete()
    found = expansion_of(process, quantity=kind, of=tuple(of), terms=terms)
    values = back | {t: quantity.time}
    if kind == "gf":
        own = dict(zip(process.types, quantity.own, strict=True))
        marks = found.partial_sum.free_symbols - {*values, *(c.name for c in found.constants)}
        values |= {x: own[x.name.partition("_")[2]] for x in marks if x.name.startswith("x_")}
    named = {*values, *(constant.name for constant in found.constants)}
    if not found.partial_sum.free_symbols <= named:
        raise NoResult("the expansion holds a root that has no formula")

    def value(constant: Constant) -> sympy.Expr:
        exact, is_a_power = constant.exact, found.order not in (sympy.oo, -sympy.oo)
        if exact is not None and (is_a_power or not exact.has(sympy.Integral)):
            return exact.xreplace(values) if exact.free_symbols <= values.keys() else Bounded()
        if kind == "gf" or (constant.decimal is None and is_a_power):
            return Bounded()
        request = Request("constant", tuple(map(process.index, of)), (kind, constant.name.name))
        return quantity.model.quantity(LongRunValue, request, sympy.oo)

    values |= {c.name: value(c) for c in found.constants}
    rely_on(found)
    return _with_its_remainder(found, values)


def in_a_small_rate(flow: Complement, terms: int) -> sympy.Expr:
    """A chance for ever, where the rates depend on U."""
    roots = (p.exp.q for p in flow.atoms(sympy.Pow) if p.base == U and p.exp.is_Rational)
    degree = math.lcm(*roots)
    process, back = flow.xreplace({U: _SMALL**-degree}).concrete()
    name = next(name for name, x in back.items() if x == _SMALL)
    of = tuple(flow.counted) if flow.arrives else None
    found = expansion_of(process, small=name, of=of, terms=terms)
    if found.expr.has(sympy.Float) or not found.expr.free_symbols <= back.keys():
        raise NoResult("the series holds a root that has no formula")
    rest = 0 if found.order is None else Bounded() * name**found.order
    return (found.expr + rest).xreplace(back | {name: U ** sympy.Rational(-1, degree)})


def chain_law(mass: Quantity, terms: int = 1) -> Scaling:
    if not isinstance(law := law_of(mass.part, terms=terms), Scaling):
        raise NoResult("derive finds no law for this mass function")
    return law


def mass_at_a_fixed_size(mass: Quantity, terms: int) -> sympy.Expr:
    law = _mass_function(mass.part, terms)
    known = law.expr.xreplace({law.size: mass.own[0]})
    rest = 0 if law.order is None else t ** max(law.order, _BEYOND_ALL_ORDERS)
    return _at(mass, known + Bounded() * rest)


def mass_at_a_fixed_ratio(mass: Quantity, terms: int) -> sympy.Expr:
    """For a size that is in proportion to the time."""
    law, ratio = chain_law(mass, terms), sympy.Dummy(positive=True)
    known = law.form.xreplace({law.size: ratio * t})
    last = min(term.as_coeff_exponent(t)[1] for term in sympy.Add.make_args(known))
    whole = _at(mass, known + Vanishing() * t**last)
    return whole.xreplace({ratio: mass.own[0] / mass.time})


def _at(quantity: Quantity, expr: sympy.Expr) -> sympy.Expr:
    rates = dict(zip(quantity.process.parameters, quantity.model.rates, strict=False))
    return expr.xreplace(rates | {t: quantity.time})
