"""Whether an expression vanishes, settles or grows as the variable U tends to infinity.

`size` answers exactly. Each quantity is replaced by the terms that dominant balance derives for
it, plus an unknown bounded multiple of the remainder; the answer stands if no such unknown reaches
the leading term. A law that comes with no remainder gets an o(1), which supports no rate.

>>> size(U * (sympy.sqrt(1 + 1 / U) - 1))
Size(kind='finite', value=1/2)
"""

from typing import Any, Literal, NamedTuple

import sympy
from sympy import oo
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.algebra.prover.ball_values import GAMMA_QUOTIENTS
from derive.algebra.series.composite import expand_at
from derive.algebra.series.powers import Series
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
_REGULAR_AT_ZERO = (
    sympy.asin,
    sympy.acos,
    sympy.atan,
    sympy.asinh,
    sympy.atanh,
    sympy.Si,
    Complement,
)


Kind = Literal["zero", "bounded", "finite", "infinite"]


class Size(NamedTuple):
    kind: Kind
    value: Any = None  # the limit if it is finite, the leading coefficient if it is infinite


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
            prefactor, series = expansion(expr, terms)
        except DeriveError:
            refusals += 1  # once may be for want of terms
            if refusals > 1:
                break
            continue
        found = _read_off(prefactor, series)
        if found not in (None, Size("bounded")) or _has_a_certain_lead(series):
            break
    return found


def expansion(expr: sympy.Expr, terms: int) -> tuple[sympy.Expr, Series]:
    expr = expr.replace(_is_elementary_series, sympy.hyperexpand)
    known = expr.replace(lambda e: e.is_Function and e.has(U), lambda e: _expanded(e, terms))
    return expand_at(known, U, oo, terms)


def _is_elementary_series(call: sympy.Basic) -> bool:
    """Whether it is 1F1(b + k; b; z), a polynomial times exp(z). For k = 0, SymPy makes it 0F0."""
    if not (isinstance(call, sympy.hyper) and len(call.ap) == len(call.bq) <= 1):
        return False
    return (sum(call.ap) - sum(call.bq)) in range(max(TERMS))


def _has_a_certain_lead(series: Series) -> bool:
    return series.leading is not None and _is_certain(series.leading.coefficient)


def _is_certain(coefficient: sympy.Expr) -> bool:
    return (limit := in_the_end(coefficient)) != 0 and not limit.has(Bounded)


def _stays_bounded(coefficient: sympy.Expr) -> bool:
    """A remainder may be as small as it likes, so nothing is known of its reciprocal."""
    limit = in_the_end(coefficient)
    is_finite = not limit.has(sympy.zoo, sympy.nan, oo, -oo)
    return is_finite and (not limit.has(Bounded) or limit.is_polynomial(*limit.atoms(Bounded)))


def _read_off(prefactor: sympy.Expr, series: Series) -> Size | None:
    lead = series.leading
    if lead is None and series.order is None:
        return Size("zero")
    if lead and not _stays_bounded(lead.coefficient):
        return None
    place: Any = (lead.exponent, lead.log) if lead else (series.order, series.order_log)
    if prefactor.has(U):
        logarithm = sympy.expand_log(sympy.log(prefactor), force=True) + place[0] * sympy.log(U)
        rate = size(sympy.expand(logarithm))
        if rate is None or rate.kind != "infinite":
            return None
        if not (rate.value.is_positive or rate.value.is_negative):
            return None
        place = (1 if rate.value.is_positive else -1, 0)
    if place < (0, 0) or (place == (0, 0) and lead and in_the_end(lead.coefficient) == 0):
        return Size("zero")
    if lead is None or not _has_a_certain_lead(series):
        return Size("bounded") if place == (0, 0) else None
    value = in_the_end(lead.coefficient) * prefactor.as_independent(U, as_Add=False)[0]
    return Size("finite" if place == (0, 0) else "infinite", value)


def _is(kind: Kind, expr: sympy.Expr) -> bool:
    return (found := size(expr)) is not None and found.kind == kind


def _is_large(expr: sympy.Expr) -> bool:
    return (
        (found := size(expr)) is not None
        and found.kind == "infinite"
        and bool(found.value.is_positive)
    )


def _expanded(call: sympy.Function, terms: int) -> sympy.Expr:
    """A function that `expand_at` does not know, in terms of those that it does."""
    *others, z = call.args
    if call.func in GAMMA_QUOTIENTS or isinstance(call, sympy.harmonic):
        plain = (
            call.rewrite(sympy.polygamma)
            if call.func == sympy.harmonic
            else GAMMA_QUOTIENTS[call.func](*call.args)
        )
        return plain.replace(
            lambda e: e.is_Function and e.has(U), lambda e: e if e == call else _expanded(e, terms)
        )
    if isinstance(call, _REGULAR_AT_ZERO) and not sympy.Tuple(*others).has(U) and _is("zero", z):
        return _taylor(call, terms)
    if isinstance(call, Quantity):
        return _quantity(call, terms)
    if isinstance(call, HyperbolicFunction) and z.has(sympy.log):
        return call.rewrite(sympy.exp)
    if call.func == sympy.atan and _is_large(z):
        return sympy.pi / 2 - _expanded(sympy.atan(1 / z), terms)
    if call.func == sympy.gamma and _is("zero", z):
        return sympy.gamma(1 + z) / z
    if call.func in (sympy.gamma, sympy.loggamma, sympy.polygamma) and _is_large(z):
        return _stirling(call, terms)
    if call.func == sympy.expint and _is_large(z):
        return z ** (others[0] - 1) * sympy.Function.__new__(
            sympy.uppergamma, 1 - others[0], z, evaluate=False
        )
    return call


def _taylor(call: sympy.Function, terms: int) -> sympy.Expr:
    x, (*others, z) = sympy.Dummy(), call.args
    if not isinstance(call, Complement):
        return call.func(x).series(x, 0, terms).removeO().xreplace({x: z}) + Bounded() * z**terms
    slopes = [call.func(*others, x)]
    while len(slopes) < min(terms, MAX_TIME_DERIVATIVES):
        slopes.append(sympy.expand(slopes[-1].diff(x) / len(slopes)))
    known = sympy.Add(*(slope.subs(x, 0) * z**k for k, slope in enumerate(slopes)))
    return known + Bounded() * z ** len(slopes)


def _stirling(call: sympy.Function, terms: int) -> sympy.Expr:
    x = sympy.Dummy(positive=True)
    series = (x - sympy.S.Half) * sympy.log(x) - x + sympy.log(2 * sympy.pi) / 2
    for k in range(2, terms + 2, 2):
        series += sympy.bernoulli(k) / (k * (k - 1) * x ** (k - 1))
    series += Bounded() / x ** (terms + 1)
    if call.func == sympy.polygamma:
        series = series.diff(x, call.args[0] + 1)
    series = series.xreplace({x: call.args[-1]})
    return sympy.exp(series, evaluate=False) if call.func == sympy.gamma else series


def _quantity(quantity: Quantity, terms: int) -> sympy.Expr:
    part = quantity.part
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


def _mass(mass: Quantity, part: Process, terms: int) -> sympy.Expr:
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
