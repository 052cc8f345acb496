r"""What a printed approximation demands: that (left - right) / allowed has a certain size.

a \to b                  allowed is 1, and the quotient must vanish
a \sim b + c             allowed is the smallest printed term, and it must vanish
a = b + c + \dots        the same
a = b + O(g)             allowed is g, and the quotient must stay bounded
a \propto b              a/b must have a finite limit other than 0
"""

from itertools import pairwise
from typing import NamedTuple

import sympy
from sympy import oo

from derive.claims.conditions import Approach
from derive.claims.growth import Kind, U, size
from derive.claims.links import Link
from derive.claims.trends import trend
from derive.manuscript.standard import REMAINDERS, BigO, LittleO
from derive.proof import NotEvaluable

ORDER_OF_MAGNITUDE = (r"\propto", r"\asymp")


class Test(NamedTuple):
    """The quotient must have one of the `passing` sizes."""

    quotient: sympy.Expr
    passing: tuple[Kind, ...]
    name: str


def ways(x: sympy.Symbol, point: sympy.Expr, side: str) -> list[sympy.Expr]:
    """The variable in terms of U, for each way of approach."""
    if point.is_infinite:
        return [U if point == oo else -U]
    return [point + (1 if sign == "+" else -1) / U for sign in side]


def likely_limits(link: Link) -> list[tuple[Approach, bool]]:
    """The limits that an expansion may be meant in, and whether its terms fall there."""
    runs = [list(marker.args) for marker in link.sides.atoms(*REMAINDERS) if len(marker.args) > 1]
    runs = runs or [[_bare(term) for term in link.terms]] * (len(link.terms) > 1)
    factors = [_bare(factor) for factor in sympy.Mul.make_args(link.right) if factor.is_Add]
    ranked: dict[int, list[Approach]] = {}
    for x in sorted(link.left.free_symbols & link.right.free_symbols, key=str):
        centres = {x - p.base for p in link.right.atoms(sympy.Pow) if (p.base - x).is_number} - {0}
        for point in [oo] if x.is_integer else [oo, sympy.S.Zero, *centres]:
            there = {x: ways(x, point, "+")[0]}
            steps = {
                kind_of((b / a).xreplace(there))
                for run in runs
                for a, b in pairwise(run)
                if a * b != 0
            }
            if runs:
                rank = (
                    2
                    if steps == {"zero"}
                    else 1
                    if "zero" in steps and "infinite" not in steps
                    else -1
                )
            else:
                rank = 2 * any(_is_series(factor.xreplace(there)) for factor in factors)
            ranked.setdefault(rank, []).append(
                Approach(x.name, point, "+" if point.is_finite else "+-")
            )
    best = max(ranked, default=-1)
    if best < 0 or (best == 0 and len(link.left.free_symbols) > 2):
        return []
    return [(limit, best > 0) for limit in ranked[best]]


def _bare(term: sympy.Expr) -> sympy.Expr:
    return term.replace(lambda e: isinstance(e, BigO | LittleO), lambda marker: marker.args[0])


def kind_of(expr: sympy.Expr) -> Kind | None:
    """The size of a ratio of printed terms."""
    if found := size(expr):
        return found.kind
    others = sorted(expr.free_symbols - {U}, key=str)
    try:
        return trend(
            expr, {x: sympy.Rational(k + 2, 1 if x.is_integer else 7) for k, x in enumerate(others)}
        ).kind
    except NotEvaluable:
        return None


def _smallest(terms: list[sympy.Expr]) -> sympy.Expr:
    least, *rest = [term for term in terms if term != 0] or [sympy.S.One]
    for term in rest:
        least = least if kind_of(term / least) == "infinite" else term
    return least


def _is_series(factor: sympy.Expr) -> bool:
    """Whether a factor is a constant and then falling powers, as in 1 + 1/(12 n)."""
    constant, rest = factor.as_independent(U, as_Add=True)
    powers = [term.as_coeff_exponent(U) for term in sympy.Add.make_args(sympy.expand(rest))]
    return constant != 0 and rest != 0 and all(not c.has(U) and e.is_negative for c, e in powers)


def _last_term(terms: list[sympy.Expr]) -> sympy.Expr:
    term = _smallest(terms)
    series = [
        factor for factor in sympy.Mul.make_args(term) if factor.is_Add and _is_series(factor)
    ]
    return term / series[0] * _smallest(list(series[0].args)) if len(series) == 1 else term


def demanded(
    relation: str, left: sympy.Expr, right: sympy.Expr, terms: list[sympy.Expr]
) -> tuple[Test, sympy.Expr]:
    """The test, and the error that the formula allows itself."""
    one, gap = sympy.S.One, left - right
    if relation in ORDER_OF_MAGNITUDE:
        return Test(left / right, ("finite",), "the ratio of the sides"), one
    if right.is_infinite:
        return Test(left * sympy.sign(right), ("infinite",), "the left side"), one
    if markers := sorted(gap.atoms(*REMAINDERS), key=str):
        marks = {marker: sympy.Dummy() for marker in markers}
        gap, zeros = gap.xreplace(marks), dict.fromkeys(marks.values(), sympy.S.Zero)
        sizes = {
            gap.diff(mark).xreplace(zeros) * _smallest(list(m.args)): m for m, mark in marks.items()
        }
        allowed = 1 / _smallest([1 / s for s in sizes if s != 0])
        if isinstance(sizes.get(allowed, markers[0]), BigO):
            name = "the error over the O-term"
            return Test(gap.xreplace(zeros) / allowed, ("zero", "bounded", "finite"), name), allowed
        return Test(
            gap.xreplace(zeros) / allowed, ("zero",), "the error over the last term"
        ), allowed
    if relation == r"\to" or right == 0:
        return Test(gap, ("zero",), "the difference of the sides"), one
    allowed = _last_term(terms or [right])
    name = "the relative error" if allowed == right else "the error over the last term"
    return Test(gap / allowed, ("zero",), name), allowed
