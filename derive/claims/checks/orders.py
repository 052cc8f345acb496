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

from derive.algebra.prover import NotEvaluable
from derive.claims.checks.growth import Kind, size
from derive.claims.checks.late_times import U
from derive.claims.checks.links import Link
from derive.claims.checks.trends import trend
from derive.claims.file.conditions import Approach
from derive.reading.manuscript.standard import REMAINDERS, BigO, LittleO

ORDER_OF_MAGNITUDE = (r"\propto", r"\asymp")


class Test(NamedTuple):
    """The quotient must have one of the `passing` sizes."""

    quotient: sympy.Expr
    passing: tuple[Kind, ...]
    name: str


def ways(point: sympy.Expr, side: str) -> list[sympy.Expr]:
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
        for point in [oo] if x.is_integer else [oo, sympy.S.Zero, *sorted(centres, key=str)]:
            if is_vacuous(link, x, point):
                continue
            there = {x: ways(point, "+")[0]}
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
                is_series = any(_is_series(factor.xreplace(there)) for factor in factors)
                rank = 2 * (is_series or "zero" in _remainders_over_terms(link, there))
            ranked.setdefault(rank, []).append(
                Approach(x.name, point, "+" if point.is_finite else "+-")
            )
    best = max(ranked, default=-1)
    if best < 0 or (best == 0 and len(link.left.free_symbols) > 2):
        return []
    return [(limit, best > 0) for limit in ranked[best]]


def leading_errors(link: Link) -> list[sympy.Expr | None]:
    """In each likely limit, the coefficient that would have to vanish, if it can be found."""
    errors = []
    for limit, _ in likely_limits(link):
        (x,) = (x for x in link.sides.free_symbols if x.name == limit.name)
        there = {x: ways(limit.point, "+")[0]}
        left, right, *terms = (side.xreplace(there) for side in (*link.sides, *link.terms))
        found = size(demanded(link.relation, left, right, terms, [])[0].quotient)
        errors.append(found.value if found else None)
    return errors


def is_vacuous(link: Link, x: sympy.Symbol, point: sympy.Expr) -> bool:
    """Whether a formula would say nothing in this limit, so that it cannot be the one meant.

    An O-term names the variable, and is smaller than what is printed before it.
    """
    low, high = link.space.ends.get(x, (0, oo))
    if (low, high) != (0, oo) and sympy.true in (point < low, point > high):
        return True
    bounds = sympy.Tuple(*link.sides.atoms(BigO, LittleO))
    if bounds.free_symbols and not bounds.has(x):
        return True
    there = {x: ways(point, "+")[0]}
    if kinds := _remainders_over_terms(link, there):
        return "infinite" in kinds
    if len(bounds) != 1 or link.left.has(*bounds) or x.is_integer or point not in (0, oo):
        return False
    # sin x - x = O(x^5) is about small x, however true it is of large ones.
    bound, opposite = bounds[0].args[0], {x: 1 / U if point == oo else U}
    error = _with_remainders(link.left, link.right)[0].quotient * bound
    sizes = (error / bound).xreplace(there), bound.xreplace(opposite), error.xreplace(opposite)
    return all(kind_of(each) == "zero" for each in sizes)


def _remainders_over_terms(link: Link, there: dict[sympy.Symbol, sympy.Expr]) -> set[Kind | None]:
    """The size of each O-term, over the largest of the terms that it is added to."""
    kinds: set[Kind | None] = set()
    for total in link.sides.atoms(sympy.Add):
        known = [term for term in total.args if not term.has(*REMAINDERS)]
        for term in total.args if known else ():
            if any(isinstance(factor, BigO | LittleO) for factor in sympy.Mul.make_args(term)):
                ratios = {kind_of((_bare(term) / other).xreplace(there)) for other in known}
                kinds |= ratios & {"zero"} or ratios - {"infinite"} or ratios
    return kinds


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


def _last_term(terms: list[sympy.Expr], brackets: list[list[sympy.Expr]]) -> sympy.Expr:
    """The smallest term; if that holds a bracket of falling terms, the last of those."""
    term = _smallest(terms)
    # SymPy multiplies a number into a bracket, so a bracket is known up to such a factor.
    printed = {sign * sympy.Add(*run).primitive()[1]: run for run in brackets for sign in (1, -1)}
    found = []
    for factor in [term] if term.is_Add else sympy.Mul.make_args(term):
        if not (factor.is_Add and factor.has(U)):
            continue
        run = printed.get(factor.primitive()[1], [])
        if run and all(a != 0 and kind_of(b / a) == "zero" for a, b in pairwise(run)):
            found.append(term / factor * run[-1])
        elif _is_series(factor):
            found.append(term / factor * _smallest(list(factor.args)))
    return found[0] if len(found) == 1 else term


def demanded(
    relation: str,
    left: sympy.Expr,
    right: sympy.Expr,
    terms: list[sympy.Expr],
    brackets: list[list[sympy.Expr]],
) -> tuple[Test, sympy.Expr | None]:
    """The test, and the error that the formula allows itself, if that can be told.

    `terms` are those of the right side, and `brackets` the other sums, each in the order of print.
    """
    one, gap = sympy.S.One, left - right
    if relation in ORDER_OF_MAGNITUDE:
        return Test(left / right, ("finite",), "the ratio of the sides"), None
    if right.is_infinite:
        return Test(left * sympy.sign(right), ("infinite",), "the left side"), one
    if right.has(*REMAINDERS):
        return _with_remainders(_an_instance(left), right)
    if left.has(*REMAINDERS):
        return _with_remainders(right, left)[0], None
    if relation == r"\to" or right == 0:
        return Test(gap, ("zero",), "the difference of the sides"), one
    allowed = _last_term(terms or [right], brackets)
    name = "the relative error" if allowed == right else "the error over the last term"
    return Test(gap / allowed, ("zero",), name), allowed


def _an_instance(side: sympy.Expr) -> sympy.Expr:
    """The right side must cover whatever an O-term on the left stands for."""
    markers = sorted(side.atoms(*REMAINDERS), key=str)
    sizes = (m.args[0] if isinstance(m, BigO) else 0 for m in markers)
    multiples = (sympy.Dummy("C", positive=True) * size for size in sizes)
    return side.xreplace(dict(zip(markers, multiples, strict=True)))


def _with_remainders(left: sympy.Expr, right: sympy.Expr) -> tuple[Test, sympy.Expr | None]:
    marks = {m: sympy.Dummy(real=True) for m in sorted(right.atoms(*REMAINDERS), key=str)}
    right, zeros = right.xreplace(marks), dict.fromkeys(marks.values(), sympy.S.Zero)
    known, slopes = right.xreplace(zeros), {m: right.diff(mark) for m, mark in marks.items()}
    # A remainder in an exponent or under a power bounds the logarithm of the ratio.
    relative = known != 0 and not right.is_Add and any(s.has(*zeros) for s in slopes.values())
    error, unit = (sympy.log(left / known), known) if relative else (left - known, 1)
    sizes = {s.xreplace(zeros) / unit * _smallest(list(m.args)): m for m, s in slopes.items()}
    allowed = 1 / _smallest([1 / s for s in sizes if s != 0])
    if isinstance(sizes.get(allowed, next(iter(marks))), BigO):
        test = Test(error / allowed, ("zero", "bounded", "finite"), "the error over the O-term")
    else:
        test = Test(error / allowed, ("zero",), "the error over the last term")
    return test, None if relative else allowed
