"""Limits and expansions: exactly where the sides can be expanded, and else from their values."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy
from sympy import oo

from derive.algebra.direct.evaluator import BINDERS
from derive.algebra.printing import plain
from derive.algebra.prover import NotEvaluable, is_zero
from derive.algebra.prover.exclusions import Exclusion
from derive.algebra.prover.ranges import parametrisations
from derive.algebra.rounding import short
from derive.claims.checks.corrections import true_terms
from derive.claims.checks.exact import by_definition, carried_out
from derive.claims.checks.findings import Finding, Verdict, at, worst
from derive.claims.checks.growth import Size, size
from derive.claims.checks.identities import check_identity
from derive.claims.checks.late_times import U
from derive.claims.checks.limit_guard import contradicts, misstep, sightings
from derive.claims.checks.links import Link
from derive.claims.checks.orders import (
    ORDER_OF_MAGNITUDE,
    Test,
    demanded,
    is_vacuous,
    kind_of,
    likely_limits,
    ways,
)
from derive.claims.checks.point_values import ball, shown
from derive.claims.checks.proved_values import borne_out, unproved
from derive.claims.checks.trends import along, far_value, trend
from derive.claims.file.conditions import Approach
from derive.claims.file.domains import Point, Space
from derive.claims.file.quantities import rates_in
from derive.errors import InputError
from derive.reading.manuscript.standard import REMAINDERS, BigO, LittleO

POINTS = 2
FAR_POINTS = 6
CONFIRMING_TIME = 10_000


def is_limit(link: Link) -> bool:
    return link.sides.has(sympy.Limit, *REMAINDERS) or link.relation not in ("=", r"\equiv")


def check_approximation(link: Link) -> Finding:
    if link.sides.has(sympy.Limit):
        left, right = (_along_whole_numbers(side, link.space) for side in link.sides)
        return _with_limits(replace(link, left=left, right=right))
    printed, link = (
        link.sides,
        replace(link, left=_explicit(link.left), right=_explicit(link.right)),
    )
    if link.limit is not None:
        return _from_each_side(link, printed, link.limit)
    guesses = [] if link.relation in (r"\to", *ORDER_OF_MAGNITUDE) else likely_limits(link)
    hint = link.hint
    if hint and (x := _variable(link, hint.name)) and not is_vacuous(link, x, hint.point):
        guesses = [(hint, True), *(guess for guess in guesses if guess[1])]
    if not link.sides.free_symbols and link.relation == r"\approx":
        return Finding("undecided", "no accuracy is stated; add one, such as tolerance = 0.01")
    if not guesses and link.relation == r"\approx" and link.right.is_Rational:
        name = min(x.name for x in link.left.free_symbols)
        return Finding("undecided", f"{name} needs a value in the notation, or a limit")
    if not guesses:
        return Finding("undecided", 'no limit is stated; add one, such as limit = "t -> oo"')
    likely = [limit for limit, is_likely in guesses if is_likely]
    if link.sides.has(BigO, LittleO) and len({x.name for x in likely}) > 1 and hint not in likely:
        return _in_every_limit(link, printed, likely)
    failures, doubts = [], []
    for limit, is_likely in guesses:
        if (finding := _from_each_side(link, printed, limit)).holds:
            return finding
        if is_likely or finding.evident:
            failures.append(finding)
        else:
            doubts.append(Finding("undecided", f"no limit is stated, and {finding.detail}"))
    return next((f for f in failures if f.verdict != "refuted"), (failures or doubts)[0])


def _in_every_limit(link: Link, printed: sympy.Tuple, limits: list[Approach]) -> Finding:
    """An O-term in several letters does not say which of them moves."""
    found = {limit: _from_each_side(link, printed, limit) for limit in limits}
    weakest, holding = worst(found.values()), [limit for limit in limits if found[limit].holds]
    if weakest.holds or not holding:
        return weakest
    doubt = f"no limit is stated; it holds as {holding[0]}, but {weakest.detail}"
    return Finding("undecided", doubt)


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
    detail = f"{refutation.detail}; {at(point)}the left side is {short(value, 3)} times the right"
    if abs(value - 1) <= 0.1:
        return Finding("undecided", detail)
    return unproved(Finding("refuted", detail, basis="numbers"))


def _explicit(side: sympy.Expr) -> sympy.Expr:
    return carried_out(by_definition(side))


def with_limits_taken(expr: sympy.Expr, space: Space | None = None) -> sympy.Expr:
    """With each limit that is known exactly, and borne out by numbers, replaced by its value."""
    space = space or Space({})

    def value(limit: sympy.Limit) -> sympy.Expr:
        body, x, point, side = limit.args
        explicit, approaches = _explicit(body), ways(point, str(side))
        found, *others = {size(explicit.xreplace({x: way})) for way in approaches}
        if others or found is None or found.kind not in ("zero", "finite"):
            return limit
        end = found.value or sympy.S.Zero
        for there in ({x: way} for way in approaches):
            test = Test(explicit.xreplace(there) - end, ("zero",), "the difference")
            seen = sightings(test, space, bool(x.is_integer))
            if misstep(body.xreplace(there), explicit.xreplace(there), space, strict=True) or any(
                contradicts(each.trend, test) for each in seen
            ):
                return limit
        return end

    return expr.replace(lambda e: isinstance(e, sympy.Limit), value)


def _along_whole_numbers(side: sympy.Expr, space: Space) -> sympy.Expr:
    """With each limit as n -> oo taken as that of a sequence, if n is a whole number."""

    def of_a_sequence(limit: sympy.Limit) -> sympy.Limit:
        body, x, point, way = limit.args
        if point != oo or space.domain(x.name).kind not in ("integer", "range"):
            return limit
        n = sympy.Dummy(x.name, integer=True, positive=True)
        return sympy.Limit(body.xreplace({x: n}), n, point, str(way))

    return side.replace(lambda e: isinstance(e, sympy.Limit), of_a_sequence)


def _with_limits(link: Link) -> Finding:
    r"""\lim a = b is a \to b. Any other limit in a formula is replaced by its value."""
    left, right = map(_as_one_limit, link.sides)
    if link.relation == "=" and _unnamed(left) == _unnamed(right):
        return Finding("proved", "the sides reduce to the same expression", basis="identity")
    for one, other in ((left, right), (right, left)):
        if isinstance(one, sympy.Limit) and not other.has(sympy.Limit) and link.relation == "=":
            body, x, point, side = one.args
            if not body.has(sympy.Limit):
                sides = {"left": _explicit(body), "right": _explicit(other)}
                arrow = replace(link, relation=r"\to", terms=[], **sides)
                approach = Approach(x.name, point, str(side))
                return _from_each_side(arrow, sympy.Tuple(body, other), approach, x)

    left, right = (with_limits_taken(side, link.space) for side in link.sides)
    if sympy.Tuple(left, right).has(sympy.Limit):
        return Finding("undecided", "the value of a limit was not found")
    link = replace(link, left=left, right=right, terms=[])
    found = check_approximation(link) if is_limit(link) else check_identity(link)
    return replace(found, basis="formal series") if found.basis == "identity" else found


def _unnamed(expr: sympy.Expr) -> sympy.Expr:
    """With the variable of each limit named after the number of limits inside it."""

    def renamed(limit: sympy.Limit) -> sympy.Limit:
        body, x, point, side = limit.args
        name = sympy.Symbol(f"#{body.count(sympy.Limit)}", integer=x.is_integer)
        return sympy.Limit(body.xreplace({x: name}), name, point, str(side))

    return expr.replace(lambda e: isinstance(e, sympy.Limit), renamed)


def _as_one_limit(side: sympy.Expr) -> sympy.Expr:
    """1 - lim f as lim (1 - f)."""
    if len(limits := side.atoms(sympy.Limit)) != 1:
        return side
    (limit,), value = limits, sympy.Dummy()
    body, x, point, way = limit.args
    if not (outer := side.xreplace({limit: value})).diff(value).is_number or outer.has(*BINDERS):
        return side
    return sympy.Limit(outer.xreplace({value: body}), x, point, str(way))


def _variable(link: Link, name: str) -> sympy.Symbol | None:
    return next((x for x in link.sides.free_symbols if x.name == name), None)


def _from_each_side(
    link: Link, printed: sympy.Tuple, limit: Approach, x: sympy.Symbol | None = None
) -> Finding:
    """`printed` has the sides as they were before their sums and integrals were carried out."""
    if (x := x or _variable(link, limit.name)) is None or not link.sides.has(x):
        if link.sides.has(*REMAINDERS):
            return Finding("undecided", f"the formula does not depend on {limit.name}")
        finding = check_identity(replace(link, left=printed[0], relation="=", right=printed[1]))
        unrelated = Finding("undecided", f"the formula does not depend on {limit.name}")
        return (
            finding
            if finding.holds or link.of_a_model or not link.sides.free_symbols
            else unrelated
        )
    low, high = link.space.ends.get(x, (-oo, oo))
    side = "+" if limit.point == low else "-" if limit.point == high else limit.side
    findings = [_in_the_limit(link, printed, x, way) for way in ways(limit.point, side)]
    finding = worst(findings)
    if len(findings) > 1 and finding.verdict == "refuted" and any(f.holds for f in findings):
        return Finding("undecided", f"it holds from one side of {limit.name} = {limit.point} only")
    return replace(finding, detail=f"as {limit} {finding.detail}")


def _in_the_limit(link: Link, printed: sympy.Tuple, x: sympy.Symbol, way: sympy.Expr) -> Finding:
    left, right, *terms = (side.xreplace({x: way}) for side in (*link.sides, *link.terms))
    for constant in sorted(right.free_symbols - {U}, key=str):
        if link.space.domain(constant.name).kind == "constant":
            # In 1 + C e^{-t} + ..., it is fixed by what is left after the terms before it.
            k, own = next(((k, x) for k, x in enumerate(terms) if x.has(constant)), (0, right))
            before = sympy.Add(*terms[:k])
            is_later = (
                before != 0 and not before.has(*REMAINDERS) and kind_of(own / before) == "zero"
            )
            fitted = _fitted(*((left - before, own) if is_later else (left, right)), constant)
            if isinstance(fitted, Finding):
                return fitted
            right, *terms = (side.xreplace({constant: fitted}) for side in (right, *terms))
    sums = (
        run for run in link.space.reading.sums.values() if len(run) > 1 and not run[0].is_Matrix
    )
    brackets = [[term.xreplace({x: way}) for term in run] for run in sums]
    test, allowed = demanded(link.relation, left, right, terms, brackets)
    finding = _decided(test, link, x, way)
    if finding.verdict != "undecided":
        for before, after in zip(
            printed.xreplace({x: way}), link.sides.xreplace({x: way}), strict=True
        ):
            if doubt := misstep(before, after, link.space, strict=link.undeclared <= {x}):
                return Finding("undecided", doubt)
    if finding.holds and link.prove:
        finding = _guarded(finding, test, link, x, way)
    if finding.verdict != "refuted" or not link.prove:
        return finding
    whole = right.xreplace(dict.fromkeys(right.atoms(*REMAINDERS), sympy.S.Zero))
    fixed, moving = (left / whole).as_independent(U, as_Add=False)  # which keeps the series short
    ratio = size(moving) if whole != 0 and fixed != 0 and whole.is_finite is not False else None
    settles = ratio is not None and ratio.kind == "finite"
    leads = settles and ratio is not None and sympy.simplify(fixed * ratio.value) == 1
    if (
        leads
        and len(terms) > 1
        and not right.has(*REMAINDERS)
        and kind_of(terms[0] / whole) == "zero"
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
    correction = None if allowed is None else true_terms(left, allowed, test, link, x, way)
    return replace(finding, correction=correction, evident=evident)


def _guarded(finding: Finding, test: Test, link: Link, x: sympy.Symbol, way: sympy.Expr) -> Finding:
    """A pass, if the values in each regime allow it."""
    is_confirmed = not test.quotient.has(U)
    for point, seen in sightings(test, link.space, bool(x.is_integer)):
        if contradicts(seen, test):
            exact = _expanded_at(point, test, link) if link.undeclared <= {x} else None
            if exact and exact.verdict == "refuted":
                return exact
            values = f"{at(point)}{test.name} is {along(seen, x.name, way)}"
            return Finding("undecided", f"it seemed to hold, but {values}")
        is_confirmed = True
    notes = [f"not where {words}" for words in _poles(test.quotient, link.space)]
    if finding.verdict == "proved" and not is_confirmed:
        notes.append("with no numerical confirmation")
    return replace(finding, scope="; ".join(notes))


def _poles(quotient: sympy.Expr, space: Space) -> Iterator[str]:
    """Where in the domain a constant factor Gamma has a pole, so that the leading term is lost."""
    start = next(space.points(quotient.free_symbols - {U}, 1), {})
    constants = {call.args[0] for call in quotient.atoms(sympy.gamma) if not call.has(U)}
    for z in sorted(constants, key=str):
        lines = ((x, z.diff(x)) for x in z.free_symbols & start.keys())
        moves = (
            {x: start[x] - (z.xreplace(start) + depth) / slope}
            for x, slope in lines
            if slope.is_Rational and slope != 0
            for depth in range(3)
        )
        if any(space.holds(start | move) for move in moves):
            yield Exclusion(z, poles=True).words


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
    if (found := _size_within_ranges(test.quotient, link)) and found.kind in test.passing:
        return _from_size(test, found, link)
    findings, far = [], link.space.far_points(symbols, FAR_POINTS * (link.undeclared <= {x}))
    for point in link.space.points(symbols, POINTS):
        if finding := _expanded_at(point, test, link):
            others = (_expanded_at(other, test, link) for other in far)
            findings += [finding, *(f for f in others if f and f.verdict == "refuted")]
            continue
        try:
            seen = trend(test.quotient, point, whole=bool(x.is_integer))
        except NotEvaluable as error:
            return Finding("undecided", f"no expansion was found, and {error}")
        detail = f"{at(point)}{test.name} is {along(seen, x.name, way)}"
        wrong_way = (
            test.passing == ("infinite",)
            and seen.kind == "infinite"
            and not seen.values[-1].real > 0
        )
        holds = seen.kind in test.passing and not wrong_way
        verdict: Verdict = "undecided" if seen.kind is None else "agrees" if holds else "refuted"
        findings.append(Finding(verdict, detail, basis="numbers"))
        if verdict == "refuted" and link.of_a_model:
            return unproved(findings[-1])
        if not holds:
            break
    return worst(findings) if findings else Finding("undecided", "no point meets the conditions")


def _size_within_ranges(expr: sympy.Expr, link: Link) -> Size | None:
    """The size, given that mu lies in (0, lambda) or the like."""
    ends = {x: link.space.ends.get(x, (0, oo)) for x in sorted(expr.free_symbols - {U}, key=str)}
    for test in link.space.filters:
        if (
            isinstance(test, sympy.Lt | sympy.Gt)
            and ends.get(test.lts) == (0, oo)
            and test.gts.is_positive
        ):
            ends[test.lts] = 0, test.gts
    ranges = {x: pair for x, pair in ends.items() if pair[1] != oo and not x.is_integer}
    with suppress(InputError):  # the ranges may depend on one another in a circle
        return size(expr.xreplace(parametrisations(ranges)[0])) if ranges else None
    return None


def _expanded_at(point: Point, test: Test, link: Link) -> Finding | None:
    if not point or not (found := size(test.quotient.xreplace(point))) or found.kind == "bounded":
        return None
    finding = _from_size(test, found, link)
    return Finding("agrees" if finding.holds else finding.verdict, at(point) + finding.detail)


def _from_size(test: Test, found: Size, link: Link) -> Finding:
    if found.kind == "finite" and is_zero(found.value):
        found = Size("zero")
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
            failure = Finding("refuted", (detail + witness * bool(point)).rstrip())
            return borne_out(failure, [found.value] * link.prove, point, lambda x: x != 0)
        if value.is_finite() and found.kind == "finite" and not point:
            return Finding("agrees", f"{detail}, which is zero to 50 digits")
    return Finding("undecided", f"{detail}, unless its leading coefficient is zero")


def _short(value: sympy.Expr) -> str:
    return text if len(text := plain(value)) < 80 else "a limit other than 0"
