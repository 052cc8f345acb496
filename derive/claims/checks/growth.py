"""Whether an expression vanishes, settles or grows as the variable U tends to infinity.

`size` answers exactly. Each quantity is replaced by the terms that dominant balance derives for
it, plus an unknown bounded multiple of the remainder; the answer stands if no such unknown reaches
the leading term. A law that comes with no remainder gets an o(1), which supports no rate.
The size is then read off the leading block of the transseries. There is no answer where
`expand_at` fails, as for an oscillation, or where 24 terms all cancel.

>>> size(U * (sympy.sqrt(1 + 1 / U) - 1))
Size(kind='finite', value=1/2)
"""

from contextlib import suppress
from functools import partial
from typing import Literal, NamedTuple

import sympy
from sympy import oo
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.algebra.prover import normal_form
from derive.algebra.series.composite import Cancellation, expand_at
from derive.algebra.series.powers import Series
from derive.algebra.series.transseries import Block, evident_sign
from derive.algebra.symbols import t
from derive.claims.checks.bounded_series import accounted
from derive.claims.checks.late_times import (
    Bounded,
    U,
    Vanishing,
    chain_law,
    in_a_small_rate,
    in_the_end,
    late,
    mass_at_a_fixed_ratio,
    mass_at_a_fixed_size,
    of_a_chain,
)
from derive.claims.file.cell_moments import Moment
from derive.claims.file.family_chances import Complement, Mass
from derive.claims.file.long_run_values import TERMS
from derive.claims.file.quantities import Quantity, in_closed_form
from derive.errors import DeriveError, NoResult

MAX_TIME_DERIVATIVES = 8
Kind = Literal["zero", "bounded", "finite", "infinite"]


class Size(NamedTuple):
    kind: Kind
    value: sympy.Expr = None  # the limit if it is finite, the leading coefficient if it is infinite


def size(expr: sympy.Expr) -> Size | None:
    """None where no expansion decides it."""
    if not expr.has(U):
        return Size("zero") if expr == 0 else Size("finite", expr)
    simple = (q for q in expr.atoms(Quantity) if not q.has(U) or (q.time != oo and _is_one_type(q)))
    expr = expr.xreplace({q: in_closed_form(q) for q in simple})
    found = _by_expansion(expr)
    if found in (None, Size("bounded")):
        # Terms in exp(-U) lie beyond every power of U, but are powers of exp(U).
        found = _by_expansion(expr, in_powers=True) or found
    return found


def _in_powers(expr: sympy.Expr) -> sympy.Expr:
    """With log(U)/r for U, where r is a rate in its exponentials."""
    expr = expr.replace(
        lambda e: e.is_Pow and e.exp.has(U) and e.base.is_positive and not e.base.has(U),
        lambda power: sympy.exp(power.exp * sympy.log(power.base)),
    )
    if not expr.has(sympy.exp, HyperbolicFunction):
        raise NoResult("it has no exponential terms")
    expr = sympy.powsimp(expr, combine="exp", deep=True) if expr.free_symbols - {U} else expr
    rates = (sympy.factor(e.args[0].diff(U)) for e in expr.atoms(sympy.exp, HyperbolicFunction))
    signed = (r for r in rates if not (r.is_Rational or r.has(U)) and r.is_nonzero)
    rate = abs(min(signed, key=sympy.default_sort_key, default=sympy.S.One))
    return expr.xreplace({U: sympy.log(U) / rate}).replace(sympy.exp, _with_cancelled_exponent)


def _with_cancelled_exponent(exponent: sympy.Expr) -> sympy.Expr:
    return sympy.exp(sympy.cancel(sympy.expand_log(exponent, factor=True)))


def _is_one_type(quantity: Quantity) -> bool:
    return len({event.parent for event in quantity.part.events}) == 1


def _by_expansion(expr: sympy.Expr, in_powers: bool = False) -> Size | None:
    found, refusals = None, 0
    for terms in TERMS:
        try:
            known = _known(expr, terms)
            block = expand_at(_in_powers(known) if in_powers else known, U, oo, terms)
        except Cancellation:
            continue
        except DeriveError:
            refusals += 1  # once may be for want of terms
            if refusals > 1:
                break
            continue
        found = _read_off(block)
        if found not in (None, Size("bounded")) or _has_a_certain_lead(block.series):
            break
    return found


def expansion(expr: sympy.Expr, terms: int) -> Block:
    return expand_at(_known(expr, terms), U, oo, terms)


def _known(expr: sympy.Expr, terms: int) -> sympy.Expr:
    """Those at a finite time come first: if one has no expansion, the rest is spared."""
    expanded = partial(accounted, _quantity, terms=terms)
    expr = expr.replace(lambda e: isinstance(e, Quantity) and e.has(U) and e.time != oo, expanded)
    return expr.replace(lambda e: isinstance(e, Quantity) and e.has(U) and e.time == oo, expanded)


def _has_a_certain_lead(series: Series) -> bool:
    return series.leading is not None and _is_certain(series.leading.coefficient)


def _is_certain(coefficient: sympy.Expr) -> bool:
    return (limit := in_the_end(coefficient)) != 0 and not limit.has(Bounded)


def _stays_bounded(coefficient: sympy.Expr) -> bool:
    """A remainder may be as small as it likes, so nothing is known of its reciprocal."""
    limit = in_the_end(
        coefficient.xreplace({q: sympy.Dummy() for q in coefficient.atoms(Quantity)})
    )
    is_finite = not limit.has(sympy.zoo, sympy.nan, oo, -oo)
    return is_finite and (not limit.has(Bounded) or limit.is_polynomial(*limit.atoms(Bounded)))


def _read_off(block: Block) -> Size | None:
    lead = block.series.leading
    if lead is None and block.series.order is None:
        return Size("zero")
    if lead and not _stays_bounded(lead.coefficient):
        return None
    growth = normal_form(block.growth)
    sign = 0 if growth == 0 and not len(block.exponent) else evident_sign(in_the_end(growth))
    if sign is None:
        return None
    if sign < 0 or (sign == 0 and lead and in_the_end(lead.coefficient) == 0):
        return Size("zero")
    if lead is None or not _is_certain(lead.coefficient):
        return Size("bounded") if sign == 0 else None
    return Size("finite" if sign == 0 else "infinite", in_the_end(lead.coefficient))


def _is(kind: Kind, expr: sympy.Expr) -> bool:
    return (found := size(expr)) is not None and found.kind == kind


def _is_large(expr: sympy.Expr) -> bool:
    return (
        (found := size(expr)) is not None
        and found.kind == "infinite"
        and bool(found.value.is_positive)
    )


def _at_early_times(quantity: Complement, terms: int) -> sympy.Expr:
    """Taylor's series, with the derivatives that the backward equations give."""
    x, (*others, time) = sympy.Dummy(), quantity.args
    slopes = [quantity.func(*others, x)]
    while len(slopes) < min(terms, MAX_TIME_DERIVATIVES):
        slopes.append(sympy.expand(slopes[-1].diff(x) / len(slopes)))
    known = sympy.Add(*(slope.subs(x, 0) * time**k for k, slope in enumerate(slopes)))
    return known + Bounded() * time ** len(slopes)


def _quantity(quantity: Quantity, terms: int) -> sympy.Expr:
    *others, time = quantity.args
    is_a_flow = isinstance(quantity, Complement)
    if is_a_flow and not sympy.Tuple(*others).has(U) and _is("zero", time):
        return _at_early_times(quantity, terms)
    if is_a_flow and quantity.is_lasting:
        with suppress(DeriveError):
            return in_a_small_rate(quantity, terms)
    is_cheap = time == oo or _is_one_type(quantity) or not isinstance(quantity, Complement | Mass)
    if is_cheap and not (closed := in_closed_form(quantity)).has(Quantity):
        return closed
    if not time.has(U) or not _is_large(time):
        raise NoResult("derive finds no expansion of this quantity")
    if sympy.Tuple(*quantity.model.rates).has(U):
        raise NoResult("derive finds no expansion in the rates")
    if isinstance(quantity, Moment):
        of = list(dict.fromkeys(quantity.names(quantity.shape)))
        kind = ("mean", "variance", "covariance")[len(quantity.shape) + len(of) - 2]
        return late(quantity, kind, of, terms)
    if isinstance(quantity, Mass):
        return _mass(quantity, terms)
    if not is_a_flow or quantity.is_derivative:
        raise NoResult("derive finds no expansion of this quantity")
    if _is_a_chain(quantity) and not quantity.arrives:
        with suppress(NoResult):
            return of_a_chain(quantity, _head_start(quantity), terms)
    return _chance(quantity, terms)


def _is_a_chain(quantity: Quantity) -> bool:
    return sum(quantity.start) == 1 and bool(quantity.part.chain_rates)


def _head_start(flow: Complement) -> sympy.Expr:
    """For a chain, x enters through the last type alone, unless 1 - x is far below 1/t."""
    x = flow.own[flow.process.types.index(flow.part.types[-1])]
    if x == 1 or (found := size(1 / ((1 - x) * flow.time))) is None or found.kind == "infinite":
        raise NoResult("derive finds no expansion so near x = 1")
    return 1 / (1 - x) - 1


def _chance(flow: Complement, terms: int) -> sympy.Expr:
    if sympy.Tuple(*flow.own).has(U):
        raise NoResult("derive finds no expansion of this generating function")
    kind = "arrival" if flow.arrives else "survival" if flow.is_a_presence else "gf"
    is_a_first_try = flow.arrives and terms == TERMS[0]  # its end alone often decides, and is cheap
    if is_a_first_try and not (end := in_closed_form(flow.at(oo))).has(Quantity):
        return end + Vanishing()
    try:
        return late(flow, kind, flow.counted, terms)
    except NoResult:
        if (end := in_closed_form(flow.at(oo))).has(Quantity):
            raise
        return end + Vanishing()


def _mass(mass: Mass, terms: int) -> sympy.Expr:
    """The scaling law, which holds for 1 <= s << t^2, or one of the power laws beyond it."""
    is_plain = len(mass.shape) == 1 and mass.seen == 1 and _is_a_chain(mass)
    if is_plain and mass.part.types[-1] in mass.names(mass.shape[0]):
        law, (s,) = chain_law(mass), mass.own

        def here(expr: sympy.Expr) -> sympy.Expr:
            values = dict(zip(mass.process.parameters, mass.model.rates, strict=False))
            return expr.xreplace(values | {t: mass.time, law.size: s})

        if s.is_integer and not s.has(U):
            return mass_at_a_fixed_size(mass, terms)
        if terms > TERMS[0] and not (s / mass.time).has(U):
            return mass_at_a_fixed_ratio(mass, terms)
        if _is("zero", s / mass.time**2):
            form = law.amplitude * law.scale ** (-1 - law.chi) * law.density
            return here(form.xreplace({law.y: law.size / law.scale})) * (1 + Vanishing())
        for tail in law.cascade:
            if _is("zero", here(tail.lower) / s) and _is("zero", s / here(tail.upper)):
                return here(tail.expr) * (1 + Vanishing())
    raise NoResult("derive finds no law for this mass function")
