"""Whether an expression vanishes, settles or grows as the variable U tends to infinity.

`size` answers exactly. Each quantity is replaced by the terms that dominant balance derives for
it, plus an unknown bounded multiple of the remainder; the answer stands if no such unknown reaches
the leading term. A law that comes with no remainder gets an o(1), which supports no rate.
The size is then read off the leading block of the transseries. There is no answer where
`expand_at` fails, as for an oscillation, or where 24 terms all cancel.

>>> size(U * (sympy.sqrt(1 + 1 / U) - 1))
Size(kind='finite', value=1/2)
"""

from typing import Literal, NamedTuple

import sympy
from sympy import oo
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.algebra.prover import normal_form
from derive.algebra.series.composite import Cancellation, expand_at
from derive.algebra.series.powers import Series
from derive.algebra.series.transseries import Block, evident_sign
from derive.algebra.symbols import t
from derive.claims.checks.late_times import (
    Bounded,
    U,
    Vanishing,
    in_the_end,
    mass_at_a_fixed_ratio,
    mass_at_a_fixed_size,
    survival_at,
)
from derive.claims.file.meanings import scaling_of
from derive.claims.file.quantities import Complement, Mass, Quantity, in_closed_form
from derive.errors import DeriveError, NoResult
from derive.process.model import Process

TERMS = (3, 6, 12, 24)
MAX_TIME_DERIVATIVES = 8
Kind = Literal["zero", "bounded", "finite", "infinite"]


class Size(NamedTuple):
    kind: Kind
    value: sympy.Expr = None  # the limit if it is finite, the leading coefficient if it is infinite


def size(expr: sympy.Expr) -> Size | None:
    """None where no expansion decides it."""
    if not expr.has(U):
        return Size("zero") if expr == 0 else Size("finite", expr)
    expr = expr.xreplace({q: in_closed_form(q) for q in expr.atoms(Quantity) if _is_one_type(q)})
    found = _by_expansion(expr)
    is_exponential = expr.has(sympy.exp, HyperbolicFunction) and not expr.has(Quantity)
    if found in (None, Size("bounded")) and is_exponential:
        # Terms in exp(-U) lie beyond every power of U, but are powers of exp(U).
        found = _by_expansion(_in_powers(expr)) or found
    return found


def _in_powers(expr: sympy.Expr) -> sympy.Expr:
    """With log(U)/r for U, where r is a rate in its exponentials."""
    expr = sympy.powsimp(expr, combine="exp", deep=True) if expr.free_symbols - {U} else expr
    rates = (sympy.factor(e.args[0].diff(U)) for e in expr.atoms(sympy.exp, HyperbolicFunction))
    signed = (r for r in rates if r.free_symbols and not r.has(U) and r.is_nonzero)
    rate = abs(min(signed, key=sympy.default_sort_key, default=sympy.S.One))
    return expr.xreplace({U: sympy.log(U) / rate}).replace(sympy.exp, _with_cancelled_exponent)


def _with_cancelled_exponent(exponent: sympy.Expr) -> sympy.Expr:
    return sympy.exp(sympy.cancel(exponent) if exponent.free_symbols - {U} else exponent)


def _is_one_type(quantity: Quantity) -> bool:
    return len({event.parent for event in quantity.part.events}) == 1


def _by_expansion(expr: sympy.Expr) -> Size | None:
    found, refusals = None, 0
    for terms in TERMS:
        try:
            block = expansion(expr, terms)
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
    known = expr.replace(
        lambda e: isinstance(e, Quantity) and e.has(U), lambda e: _quantity(e, terms)
    )
    return expand_at(known, U, oo, terms)


def _has_a_certain_lead(series: Series) -> bool:
    return series.leading is not None and _is_certain(series.leading.coefficient)


def _is_certain(coefficient: sympy.Expr) -> bool:
    return (limit := in_the_end(coefficient)) != 0 and not limit.has(Bounded)


def _stays_bounded(coefficient: sympy.Expr) -> bool:
    """A remainder may be as small as it likes, so nothing is known of its reciprocal."""
    limit = in_the_end(coefficient)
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
    part, (*others, time) = quantity.part, quantity.args
    if isinstance(quantity, Complement) and not sympy.Tuple(*others).has(U) and _is("zero", time):
        return _at_early_times(quantity, terms)
    if _is_one_type(quantity) and not (closed := in_closed_form(quantity)).has(Quantity):
        return closed
    if not _is_large(quantity.time):
        raise NoResult("derive finds no expansion of this quantity")
    if sympy.Tuple(*quantity.model.rates).has(U):
        raise NoResult("derive finds no expansion in the rates")
    if isinstance(quantity, Complement) and quantity.arrives:
        return quantity.func(*quantity.args[:-1], oo) + Vanishing()
    if isinstance(quantity, Mass):
        return _mass(quantity, part, terms)
    return _survival(quantity, part, terms)


def _survival(flow: Quantity, part: Process, terms: int) -> sympy.Expr:
    x = [flow.own[flow.process.types.index(name)] for name in part.types]
    if any(flow.shape) or not (part.chain_rates or not any(x)):
        raise NoResult("derive finds no expansion of this generating function")
    head_start = sympy.S.Zero
    if part.chain_rates:
        # For a chain, x enters through the last type alone, unless 1 - x is far below 1/t.
        if (
            x[-1] == 1
            or (found := size(1 / ((1 - x[-1]) * flow.time))) is None
            or found.kind == "infinite"
        ):
            raise NoResult("derive finds no expansion so near x = 1")
        head_start = 1 / (1 - x[-1]) - 1
    return survival_at(flow, head_start, terms)


def _mass(mass: Mass, part: Process, terms: int) -> sympy.Expr:
    """The scaling law, which holds for 1 <= s << t^2, or one of the power laws beyond it."""
    last = mass.process.types.index(part.types[-1])
    if len(mass.shape) == 1 and last in mass.shape[0] and part.chain_rates:
        law, (s,) = scaling_of(part), mass.own

        def here(expr: sympy.Expr) -> sympy.Expr:
            values = dict(zip(mass.process.parameters, mass.model.rates, strict=True))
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
