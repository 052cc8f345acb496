"""The right side of a refuted expansion as it should be, in LaTeX."""

import sympy

from derive.claims.checks.growth import TERMS, expansion
from derive.claims.checks.late_times import Bounded, U, in_the_end
from derive.claims.checks.links import Link
from derive.claims.checks.orders import Test, kind_of
from derive.errors import DeriveError
from derive.reading.manuscript.standard import REMAINDERS
from derive.render.latex import scaled, tex, tex_sum

_Product = tuple[sympy.Expr, sympy.Expr]  # a coefficient, and the scale that it multiplies


def true_terms(
    left: sympy.Expr, allowed: sympy.Expr, test: Test, link: Link, x: sympy.Symbol, way: sympy.Expr
) -> str | None:
    """The right side as it should be: the expansion of the left, as far as the printed order."""
    centre, step = way.as_independent(U, as_Add=True)
    sign, power = step.as_coeff_exponent(U)
    back = {U: (sign * (x - centre)) ** power}
    for count in TERMS:
        try:
            block = expansion(left, count)
        except DeriveError:
            continue
        prefactor, series = block.scale(U), block.series
        kept: list[_Product] = []
        # The terms end where one is small enough to leave out. The remainder counts as the last.
        remainder = [] if series.order is None else [(series.order, series.order_log, Bounded())]
        for exponent, log, coefficient in (*series.terms, *remainder):
            scale = U ** sympy.Rational(exponent) * sympy.log(U) ** log
            kind = kind_of(prefactor * scale / allowed)
            is_small = kind in test.passing
            if is_small or kind == "finite":  # an o(1) of this term is then allowed for
                coefficient = in_the_end(coefficient)
            if is_small and (kept or link.relation == r"\to"):
                break
            kept.append((sympy.factor(coefficient), scale.xreplace(back)))
        is_a_value = link.relation == r"\to" and not link.right.has(x)
        if not kept or (is_a_value and (prefactor != 1 or any(s != 1 for _, s in kept))):
            return None
        if not any(coefficient.has(Bounded) for coefficient, _ in kept):
            return _written(prefactor.xreplace(back), kept, test, allowed.xreplace(back), link)
    return None


def _written(
    prefactor: sympy.Expr, kept: list[_Product], test: Test, allowed: sympy.Expr, link: Link
) -> str:
    prefactor = sympy.simplify(prefactor)
    if len(kept) == 1 and not link.sides.has(*REMAINDERS):
        return tex(sympy.powsimp(prefactor * sympy.Mul(*kept[0])))
    if len(kept) > 1 and kept[0][1] != 1 and prefactor != 1:
        lead, scale = kept[0]
        prefactor, kept = (
            prefactor * lead * scale,
            [(sympy.factor(c / lead), s / scale) for c, s in kept],
        )
    terms = [tex(c * s) if c.is_number else scaled(c, "" if s == 1 else tex(s)) for c, s in kept]
    if "bounded" in test.passing:
        order = (allowed / prefactor).as_independent(*allowed.free_symbols, as_Add=False)[1]
        terms.append(rf"O\left({tex(order)}\right)")
    elif link.sides.has(*REMAINDERS):
        terms.append(r"\dots")
    return tex_sum(terms) if prefactor == 1 else rf"{tex(prefactor)} \left({tex_sum(terms)}\right)"
