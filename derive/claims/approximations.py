r"""Limits and expansions. Each comes down to the size of (left - right) / allowed.

a \to b                  allowed is 1, and the quotient must vanish
a \sim b + c             allowed is the smallest printed term, and it must vanish
a = b + c + \dots        the same
a = b + O(g)             allowed is g, and the quotient must stay bounded
a \propto b              a/b must have a finite limit other than 0
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import sympy
from sympy import oo

from derive.claims.conditions import Approach
from derive.claims.exact import by_definition, carried_out
from derive.claims.findings import Finding, at, worst
from derive.claims.growth import (
    TERMS,
    Bounded,
    Kind,
    Size,
    U,
    along,
    expansion,
    far_value,
    size,
    trend,
)
from derive.claims.identities import check_identity
from derive.claims.links import Link
from derive.claims.numbers import ball, shown
from derive.claims.quantities import rates_in
from derive.errors import DeriveError
from derive.latex import scaled, tex, tex_sum
from derive.manuscript.standard import REMAINDERS, BigO, LittleO
from derive.printing import plain
from derive.proof import NotEvaluable

ORDER_OF_MAGNITUDE = (r"\propto", r"\asymp")
POINTS = 2
CONFIRMING_TIME = 10_000


class Test(NamedTuple):
    """The quotient must have one of the `passing` sizes."""

    quotient: sympy.Expr
    passing: tuple[Kind, ...]
    name: str


def is_limit(link: Link) -> bool:
    return link.sides.has(sympy.Limit, *REMAINDERS) or link.relation not in ("=", r"\equiv")


def check_approximation(link: Link) -> Finding:
    if link.sides.has(sympy.Limit):
        return _with_limits(link)
    link = replace(link, left=_explicit(link.left), right=_explicit(link.right))
    if link.limit is not None:
        return _from_each_side(link, link.limit)
    if link.relation in (r"\to", *ORDER_OF_MAGNITUDE) or not (guesses := _likely_limits(link)):
        return Finding("undecided", 'no limit is stated; add one, such as limit = "t -> oo"')
    findings = []
    for limit, shown_by_terms in guesses:
        findings.append(finding := _from_each_side(link, limit))
        if finding.holds:
            return finding
        if not (shown_by_terms or finding.evident):
            findings[-1] = Finding("undecided", f"no limit is stated, and {finding.detail}")
    open_ended = [f for f in findings if f.verdict == "undecided" and "no limit" not in f.detail]
    return max(open_ended or findings, key=lambda f: (f.verdict == "refuted", f.evident))


def confirmed(refutation: Finding, link: Link) -> Finding:
    """The laws of a mass function's far tail are not theorems, so a number must bear them out."""
    ratio, far = link.left / link.right, sympy.Integer(CONFIRMING_TIME)
    if link.limit is None or link.limit.point != oo or not (x := _variable(link, link.limit.name)):
        return refutation
    point = {**next(link.space.points(ratio.free_symbols, 1)), x: far}
    try:
        value = far_value(ratio, point)
    except NotEvaluable as error:
        return Finding("undecided", f"{refutation.detail}, but no number confirms it: {error}")
    detail = f"{refutation.detail}; {at(point)}the left side is {float(value):.3g} times the right"
    return Finding("refuted" if abs(value - 1) > 0.1 else "undecided", detail)


def _explicit(side: sympy.Expr) -> sympy.Expr:
    return carried_out(by_definition(side))


def _with_limits(link: Link) -> Finding:
    r"""\lim a = b is a \to b. Any other limit in a formula is replaced by its value."""
    for one, other in (link.sides, link.sides[::-1]):
        if isinstance(one, sympy.Limit) and not other.has(sympy.Limit) and link.relation == "=":
            body, x, point, side = one.args
            if not body.has(sympy.Limit):
                arrow = Link(
                    _explicit(body),
                    r"\to",
                    _explicit(other),
                    link.space,
                    [],
                    None,
                    link.strangers,
                    link.prove,
                )
                return _from_each_side(arrow, Approach(x.name, point, str(side)), x)

    def value(limit: sympy.Limit) -> sympy.Expr:
        body, x, point, side = limit.args
        sizes = {size(_explicit(body).xreplace({x: way})) for way in _ways(x, point, str(side))}
        found = sizes.pop() if len(sizes) == 1 else None
        return (
            {"zero": sympy.S.Zero, "finite": found.value}.get(found.kind, limit) if found else limit
        )

    left, right = link.sides.replace(lambda e: isinstance(e, sympy.Limit), value)
    if sympy.Tuple(left, right).has(sympy.Limit):
        return Finding("undecided", "the value of a limit was not found")
    link = replace(link, left=left, right=right, terms=[])
    return check_approximation(link) if is_limit(link) else check_identity(link)


def _ways(x: sympy.Symbol, point: sympy.Expr, side: str) -> list[sympy.Expr]:
    """The variable in terms of U, for each way of approach."""
    if point.is_infinite:
        return [U if point == oo else -U]
    return [point + (1 if sign == "+" else -1) / U for sign in side]


def _variable(link: Link, name: str) -> sympy.Symbol | None:
    return next((x for x in link.sides.free_symbols if x.name == name), None)


def _from_each_side(link: Link, limit: Approach, x: sympy.Symbol | None = None) -> Finding:
    if (x := x or _variable(link, limit.name)) is None or not link.sides.has(x):
        if link.sides.has(*REMAINDERS):
            return Finding("undecided", f"the formula does not depend on {limit.name}")
        finding = check_identity(replace(link, relation="="))
        unrelated = Finding("undecided", f"the formula does not depend on {limit.name}")
        return (
            finding
            if finding.holds or link.of_a_model or not link.sides.free_symbols
            else unrelated
        )
    low, high = link.space.ends.get(x, (-oo, oo))
    side = "+" if limit.point == low else "-" if limit.point == high else limit.side
    findings = [_in_the_limit(link, x, way) for way in _ways(x, limit.point, side)]
    finding = worst(findings)
    if len(findings) > 1 and finding.verdict == "refuted" and any(f.holds for f in findings):
        return Finding("undecided", f"it holds from one side of {limit.name} = {limit.point} only")
    return replace(finding, detail=f"as {limit} {finding.detail}")


def _likely_limits(link: Link) -> list[tuple[Approach, bool]]:
    """The limits that an expansion may be meant in, and whether its terms fall there."""
    runs = [list(marker.args) for marker in link.sides.atoms(*REMAINDERS) if len(marker.args) > 1]
    runs = runs or [[_bare(term) for term in link.terms]] * (len(link.terms) > 1)
    factors = [_bare(factor) for factor in sympy.Mul.make_args(link.right) if factor.is_Add]
    ranked: dict[int, list[Approach]] = {}
    for x in sorted(link.left.free_symbols, key=str):
        centres = {x - p.base for p in link.right.atoms(sympy.Pow) if (p.base - x).is_number} - {0}
        for point in [oo] if x.is_integer else [oo, sympy.S.Zero, *centres]:
            there = {x: _ways(x, point, "+")[0]}
            steps = {
                _kind((b / a).xreplace(there))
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


def _kind(expr: sympy.Expr) -> Kind | None:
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
        least = least if _kind(term / least) == "infinite" else term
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


def _test(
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


def _in_the_limit(link: Link, x: sympy.Symbol, way: sympy.Expr) -> Finding:
    left, right, *terms = (side.xreplace({x: way}) for side in (*link.sides, *link.terms))
    for constant in sorted(right.free_symbols - {U}, key=str):
        if link.space.domain(constant.name).kind == "constant":
            fitted = _fitted(left, right, constant)
            if isinstance(fitted, Finding):
                return fitted
            right, *terms = (side.xreplace({constant: fitted}) for side in (right, *terms))
    test, allowed = _test(link.relation, left, right, terms)
    finding = _decided(test, link, x, way)
    if finding.verdict != "refuted" or not link.prove:
        return finding
    whole = right.xreplace(dict.fromkeys(right.atoms(*REMAINDERS), sympy.S.Zero))
    ratio = size(left / whole) if whole != 0 and whole.is_finite is not False else None
    settles = ratio is not None and ratio.kind == "finite"
    leads = settles and ratio is not None and sympy.simplify(ratio.value) == 1
    if (
        leads
        and len(terms) > 1
        and not right.has(*REMAINDERS)
        and _kind(terms[0] / whole) == "zero"
    ):
        return Finding(
            "undecided", "the leading order holds, but the terms are not in falling order"
        )
    # Without a numerical factor, \sim may only mean "of the order of".
    tracks_constants = whole.as_independent(*whole.free_symbols, as_Add=False)[0] != 1 or any(
        power.exp.is_number and power.base.as_coeff_Mul()[0] != 1
        for power in whole.atoms(sympy.Pow)
    )
    evident = leads or (settles and tracks_constants and link.left.has(x) and link.right.has(x))
    correction = _true_terms(left, allowed, test, link, x, way)
    return replace(finding, correction=correction, evident=evident)


def _fitted(left: sympy.Expr, right: sympy.Expr, constant: sympy.Symbol) -> sympy.Expr | Finding:
    """The value that makes the leading terms match. It may depend on the rates alone."""
    ratio = size(left / right)
    if ratio is not None and ratio.kind in ("zero", "infinite"):
        return Finding("refuted", f"the sides are of different orders, whatever {constant} is")
    values = sympy.solve(ratio.value - 1, constant) if ratio and ratio.kind == "finite" else []
    if len(values) != 1:
        return Finding("undecided", f"no value was found for the constant {constant}")
    value = sympy.factor(values[0])
    for x in sorted(value.free_symbols - rates_in(left), key=str):
        if sympy.simplify(value.diff(x)) != 0:
            return Finding(
                "refuted",
                f"the constant {constant} would have to be {plain(value)}, which varies with {x}",
            )
    return value


def _decided(test: Test, link: Link, x: sympy.Symbol, way: sympy.Expr) -> Finding:
    symbols = test.quotient.free_symbols - {U}
    if (found := size(test.quotient)) is not None and (
        found.kind != "bounded" or "bounded" in test.passing
    ):
        return _from_size(test, found, link)
    findings = []
    for point in link.space.points(symbols, 1 if link.of_a_model else POINTS):
        if point and (found := size(test.quotient.xreplace(point))) and found.kind != "bounded":
            finding = _from_size(test, found, link)
            verdict = "agrees" if finding.holds else finding.verdict
            findings.append(Finding(verdict, at(point) + finding.detail))
            continue
        try:
            seen = trend(test.quotient, point)
        except NotEvaluable as error:
            return Finding("undecided", f"no expansion was found, and {error}")
        detail = f"{at(point)}{test.name} is {along(seen, x.name, way)}"
        wrong_way = (
            test.passing == ("infinite",)
            and seen.kind == "infinite"
            and not seen.values[-1].real > 0
        )
        holds = seen.kind in test.passing and not wrong_way
        findings.append(
            Finding("undecided" if seen.kind is None else "agrees" if holds else "refuted", detail)
        )
        if not holds:
            break
    return worst(findings) if findings else Finding("undecided", "no point meets the conditions")


def _from_size(test: Test, found: Size, link: Link) -> Finding:
    says = {"zero": "vanishes", "bounded": "stays bounded", "infinite": "grows without bound"}
    detail = f"{test.name} {says.get(found.kind) or f'tends to {_short(found.value)}'}"
    if found.kind == "infinite" and "infinite" in test.passing:
        sign = found.value.is_positive
        return Finding("undecided" if sign is None else "proved" if sign else "refuted", detail)
    if found.kind in test.passing or found.kind == "zero":
        return Finding("proved" if found.kind in test.passing else "refuted", detail)
    # A coefficient may be zero in disguise, so a refutation needs a point where it is not.
    for point in link.space.points(found.value.free_symbols, 6):
        try:
            value = ball(found.value, point)
        except NotEvaluable:
            break
        if value.is_finite() and not value.contains(0):
            witness = (
                f", which {at(point)}is {shown(value, 6)}"
                if found.kind == "finite"
                else f" {at(point)}"
            )
            return Finding("refuted", (detail + witness * bool(point)).rstrip())
        if value.is_finite() and found.kind == "finite" and not point:
            return Finding("agrees", f"{detail}, which is zero to 50 digits")
    return Finding("undecided", f"{detail}, unless its leading coefficient is zero")


def _short(value: sympy.Expr) -> str:
    return text if len(text := plain(value)) < 80 else "a limit other than 0"


def _true_terms(
    left: sympy.Expr, allowed: sympy.Expr, test: Test, link: Link, x: sympy.Symbol, way: sympy.Expr
) -> str | None:
    """The right side as it should be: the expansion of the left, as far as the printed order."""
    back = {U: sympy.solve(way - x, U)[0]}
    for count in TERMS:
        try:
            prefactor, series = expansion(left, count)
        except DeriveError:
            continue
        kept = []
        for exponent, log, coefficient in series.terms:
            scale = U ** sympy.Rational(exponent) * sympy.log(U) ** log
            kind = _kind(prefactor * scale / allowed)
            if coefficient.has(Bounded) or (
                kind in test.passing and (kept or link.relation == r"\to")
            ):
                break
            kept.append((sympy.factor(coefficient), scale.xreplace(back)))
        else:
            if (
                series.order is not None
                and _kind(prefactor * U ** sympy.Rational(series.order) / allowed)
                not in test.passing
            ):
                continue
        if link.relation in ORDER_OF_MAGNITUDE or not kept:
            return None
        return _written(prefactor.xreplace(back), kept, test, allowed.xreplace(back), link)
    return None


def _written(
    prefactor: sympy.Expr, kept: list[Any], test: Test, allowed: sympy.Expr, link: Link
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
