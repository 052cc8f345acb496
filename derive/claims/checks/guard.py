"""The guard on a pass: the printed sides, evaluated in plain mpmath across the stated domain.

Algebra gives a divergent sum the value of its continuation, and any code may err. So a formula
passes only if its sums and integrals converge somewhere in the domain, and is proved only if this
second route finds no point at which its sides differ.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import sympy
from sympy import I, Rational, oo
from sympy.logic.boolalg import Boolean

from derive.algebra import direct
from derive.algebra.direct.evaluator import BINDERS, canonical
from derive.algebra.printing import plain
from derive.algebra.rounding import short
from derive.claims.checks.findings import Finding, at, listed
from derive.claims.checks.links import Link
from derive.claims.checks.point_values import extras
from derive.claims.checks.regimes import regimes
from derive.claims.checks.witnesses import witness
from derive.claims.file.domains import Point, passes
from derive.claims.file.family_chances import Complement
from derive.claims.file.quantities import Quantity
from derive.reading.manuscript.standard import Loop

POINTS = 14
COSTLY_POINTS = 6  # where a value needs a quadrature
SOLVER_POINTS = 3
SOLVER_DIGITS = 14
SMALL_RADIUS = Rational(1, 1000)
IN_THE_DISC = (Rational(-5, 7) + I * Rational(3, 5), Rational(1, 3) - I * Rational(9, 10))
_LONGEST_CONDITION = 80


def guarded(finding: Finding, link: Link, conditions: Sequence[Boolean]) -> Finding:
    """`finding` if it stands, with where it converges. Its proof presumed the `conditions`."""
    is_trivial = canonical(link.left) == canonical(link.right)
    if is_trivial and not link.sides.has(*BINDERS):
        return finding
    tests = [test for test in conditions if test.free_symbols <= link.sides.free_symbols]
    points = regimes(link.space, sympy.Tuple(*link.sides, *tests), POINTS)
    points = [point for point in points if not (link.undeclared and _is_a_pole(link, point))]
    known = [(point, _converges(link, point)) for point in points]
    surely = [point for point, converges in known if converges]
    inside = [point for point, converges in known if converges is not False]
    outside = [point for point, converges in known if converges is False]
    if link.has_an_infinite_side:
        return _doubt(f"{at(surely[0])}it converges") if surely else finding
    if is_trivial:  # as in a chain that ends in infinity
        return replace(finding, scope=f"{at(outside[0])}both diverge") if outside else finding
    if outside and not inside:
        place = f" at every point tried, such as {listed(outside[0])}" if outside[0] else ""
        return _doubt(f"a sum or an integral diverges{place}")
    if outside and not link.undeclared:
        return _doubt(f"{at(outside[0])}a sum or an integral diverges; narrow the domain")

    unproved = [point for point in inside if not all(passes(test, point) for test in tests)]
    confirmed = []
    for point in _affordable(link, [*unproved[:2], *inside]):
        with suppress(direct.NoValue):
            found = _compared(link, point)
            is_real = not (found.left.imag or found.right.imag)
            if found.equal:
                confirmed.append(point)
            elif finding.verdict == "proved" or link.is_meant(is_real):
                return _disagreement(link, point, found)

    is_endless = any(node.has(oo, -oo) for node in link.sides.atoms(*BINDERS))
    notes = [_where(confirmed or inside, outside, tests, unproved)] if outside or is_endless else []
    if finding.verdict == "proved" and not confirmed:
        if is_endless and not surely:
            return _doubt("it was not found whether its sums and integrals converge")
        notes.append("with no numerical confirmation")
    if finding.verdict == "proved" and any(point in confirmed for point in unproved):
        detail = f"it is proved where {_spelt(tests)}, and the sides agree elsewhere"
        finding = Finding("agrees", detail)
    if finding.verdict == "proved" and unproved and is_endless:
        return _doubt(
            f"it is proved where {_spelt(tests)}, but {at(unproved[0])}no value was found"
        )
    return replace(finding, scope="; ".join(filter(None, [finding.scope, *notes])))


def converges_somewhere(link: Link) -> bool:
    return any(_converges(link, point) for point in regimes(link.space, link.sides, POINTS))


def _is_a_pole(link: Link, point: Point) -> bool:
    """Whether the closed form of a sum or an integral divides by zero, and so claims nothing."""
    closed = [side for side in link.sides if not side.has(*BINDERS, Loop, Quantity)]
    divisors = (p.base for side in closed for p in side.atoms(sympy.Pow) if p.exp.is_negative)
    return len(closed) == 1 and any(divisor.xreplace(point) == 0 for divisor in divisors)


def _converges(link: Link, point: Point) -> bool | None:
    return (
        direct.converges(link.sides, point, direct.context()) if link.sides.has(*BINDERS) else True
    )


def _doubt(detail: str) -> Finding:
    return Finding("undecided", detail)


def _affordable(link: Link, points: list[Point]) -> list[Point]:
    points = [point for k, point in enumerate(points) if point not in points[:k]]
    if link.of_a_model:
        if any(node.has(Quantity) for node in link.sides.atoms(*BINDERS, Loop)):
            return []
        return points[:SOLVER_POINTS] + _in_the_disc(link, points[:SOLVER_POINTS])
    if link.has_a_double_integral:
        return points[: COSTLY_POINTS // 3]
    return points[:COSTLY_POINTS] if link.sides.has(sympy.Integral, oo) else points


def _in_the_disc(link: Link, points: list[Point]) -> list[Point]:
    """A generating function is meant on the whole unit disc, unless a range is stated."""
    marks = {x for flow in link.sides.atoms(Complement) for x in flow.own if x.is_Symbol}
    free = sorted((x for x in marks if not link.space.is_stated(x.name)), key=str)
    moves = ({x: IN_THE_DISC[(j + k) % 2] for j, x in enumerate(free)} for k in range(len(points)))
    return [point | move for point, move in zip(points, moves, strict=True) if move]


def _compared(link: Link, point: Point) -> direct.Comparison:
    left, right = link.sides.replace(
        lambda node: isinstance(node, Loop) and node.args[1] == 0,
        lambda loop: Loop(loop.args[0], SMALL_RADIUS),
    )
    return direct.agree(left, right, point, extras(SOLVER_DIGITS))


def _disagreement(link: Link, point: Point, found: direct.Comparison) -> Finding:
    values = f"the left side is {short(found.left)} and the right side is {short(found.right)}"
    if any(x.is_real and not value.is_real for x, value in point.items()):
        return _doubt(f"it holds for real values, but {at(point)}{values}; state the range")
    return witness(link, [point]) or _doubt(f"it seemed to hold, but {at(point)}{values}")


def _where(
    inside: list[Point], outside: list[Point], tests: list[Boolean], unproved: list[Point]
) -> str:
    if not outside:
        return "converges at every point tried" if inside and inside[0] else "converges"
    is_borne_out = not unproved and not any(passes(sympy.And(*tests), p) for p in outside)
    if is_borne_out and len(_spelt(tests)) <= _LONGEST_CONDITION:
        return f"only where it converges: {_spelt(tests)}"
    return f"only where it converges: {at(inside[0])}but not {at(outside[0])}".rstrip()


def _spelt(tests: list[Boolean]) -> str:
    parts = sorted(sympy.And.make_args(sympy.And(*tests)), key=str)
    return " and ".join(
        f"{plain(p.lhs)} != {plain(p.rhs)}" if isinstance(p, sympy.Ne) else plain(p) for p in parts
    )
