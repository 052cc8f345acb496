"""A refutation by a model's values, held against balls that provably hold them.

The solver's digits rest on two runs agreeing. Here chances and masses come from `certify`, and
means and growth rates from their exact formulas. There is no enclosure for rates that are formulas
in t, for x outside [0, 1], for limit laws, or under a sum or an integral.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy
from flint import acb, arb

from derive.algebra.direct.evaluator import BINDERS
from derive.algebra.prover import NotEvaluable
from derive.claims.checks.findings import Finding
from derive.claims.checks.point_values import DIGITS, ball
from derive.claims.file.domains import Point
from derive.claims.file.family_chances import Complement
from derive.claims.file.quantities import Quantity
from derive.errors import DeriveError
from derive.numerics.balls import to_fraction
from derive.reading.manuscript.standard import Loop
from derive.runtime.precision import working_precision
from derive.runtime.time_limits import at_most

_SECONDS = 5
_SPARE_BITS = 1500


def borne_out(
    refutation: Finding,
    sides: Sequence[sympy.Expr],
    point: Point,
    refute: Callable[..., bool],
    digits: int = DIGITS,
) -> Finding:
    """It stands if the values of the `sides` still `refute`, and says whether those are proved."""
    if refutation.verdict != "refuted" or not any(side.has(Quantity) for side in sides):
        return refutation
    with (
        at_most(_SECONDS, "the proof of the model's value"),
        working_precision(bits := 4 * digits + _SPARE_BITS),
        suppress(DeriveError, NotEvaluable),
    ):
        values = [_proved(side, point, bits, digits) for side in sides]
        if all(value.is_finite() for value in values):
            if refute(*values):
                remark = "with the model's value proved"
                return replace(refutation, detail=f"{refutation.detail}, {remark}")
            doubt = f"{refutation.detail}, but proved bounds on the model's value do not show it"
            return Finding("undecided", doubt)
    return unproved(refutation)


def unproved(refutation: Finding) -> Finding:
    remark = "with the model's value computed but not proved"
    return replace(refutation, detail=f"{refutation.detail}, {remark}")


def _proved(expr: sympy.Expr, point: Point, bits: int, digits: int) -> acb:
    if expr.has(Loop, *BINDERS):
        raise NotEvaluable("the error of a sum or an integral is only estimated")
    names, known = {quantity: sympy.Dummy() for quantity in expr.atoms(Quantity)}, dict(point)
    for quantity, name in names.items():
        fixed = quantity.xreplace(point)
        if isinstance(fixed, Quantity) and not fixed.is_exact:
            known[name] = acb(_chance(fixed, bits, digits))
        elif (form := fixed.closed_form() if isinstance(fixed, Quantity) else fixed) is None:
            raise NotEvaluable("it has no exact formula")
        else:
            known[name] = _proved(form, {}, bits, digits)
    return ball(expr.xreplace(names), known, bits)


def _chance(chance: Quantity, bits: int, digits: int) -> arb:
    """At the ends of its irrational arguments: it is monotone in x, and its slope in t is bounded.

    By the backward equations, no chance of one family changes faster than all rates together.
    """

    def ends(x: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        if x.is_Rational or x == sympy.oo:
            return x, x
        if not (value := _proved(x, {}, bits, digits)).imag.is_zero() or not value.is_finite():
            raise NotEvaluable("an argument is not real")
        with working_precision(4 * digits + 60):
            low, high = value.real.lower(), value.real.upper()
        return sympy.Rational(to_fraction(low)), sympy.Rational(to_fraction(high))

    model = chance.model
    low, high = zip(*map(ends, (*chance.own, chance.time)), strict=True)
    is_a_derivative = isinstance(chance, Complement) and chance.is_derivative
    if low[:-1] != high[:-1] and (is_a_derivative or not isinstance(chance, Complement)):
        raise NotEvaluable("it need not be monotone")
    if low[-1] != high[-1] and (is_a_derivative or model.varies):
        raise NotEvaluable("its slope has no known bound")
    bounds = []
    for own in dict.fromkeys((low[:-1], high[:-1])):
        corner = chance.func(*model.rates, *own, low[-1])
        if not isinstance(corner, Quantity) or (found := corner.enclosure(digits)) is None:
            raise NotEvaluable("no enclosure is proved for it")
        bounds.append(found)
    drift = arb(0)
    if low[-1] != high[-1]:
        rates = model.filled(sympy.Add(*(event.rate for event in chance.process.events)))
        drift = ball((high[-1] - low[-1]) * (1 + sum(chance.start)) * rates, {}).abs_upper()
    return arb.union(bounds[0], bounds[-1]) + arb(0, drift)
