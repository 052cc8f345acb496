"""The guard on a limit or an expansion: values ever closer to the limit, in plain mpmath.

No series is used. In each regime of the parameters, the quotient that a claim says must vanish, or
stay bounded, is evaluated at the three farthest places where that can be done accurately. Accuracy
is judged by doing it twice, the second time with every step disturbed in its last digits. A
model's quantities come from the numerical solvers, which know no expansion either.
"""

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import sympy
from flint import acb

from derive.algebra import direct
from derive.algebra.direct.evaluator import BINDERS, Compiled, Evaluator, failing_plainly
from derive.algebra.direct.functions import Number
from derive.algebra.prover import NotEvaluable
from derive.claims.checks.findings import at
from derive.claims.checks.growth import Kind
from derive.claims.checks.late_times import U
from derive.claims.checks.orders import Test
from derive.claims.checks.point_values import DIGITS, ball, middle
from derive.claims.checks.regimes import regimes
from derive.claims.checks.trends import COSTLY, Trend, has_growing_order
from derive.claims.file.domains import Point, Space
from derive.claims.file.family_chances import Mass
from derive.claims.file.quantities import Quantity

POINTS = 8
COSTLY_POINTS = 2
PRECISIONS = (60, 200, 600)
COSTLY_DIGITS = 40
FEW_DIGITS = 12
MOST_CELLS = 5000
MASS_DIGITS = 8  # more would take many seconds
NEGLIGIBLE = 1e-25
# Odd and even places take turns, and none is round, so that an oscillation shows.
FAR = (10**48 + 1, 10**24 + 2, 10**12 + 3, 10**6 + 4, 10_005, 1006)
OF_A_FLOW = (10**6 + 1, 10_002, 103, 26, 7)
OF_A_MASS = (10_001, 1002, 103)
NEAR = (257, 64, 17, 4)
_BEYOND = 10**6000  # where log(u)/u^a has begun to fall, however small a is
_MODERATE = 20
_LEAST_BITS, _MOST_BITS = -100_000, 400  # of an argument; exp(exp(u)) would exhaust the memory


class Sighting(NamedTuple):
    point: Point
    trend: Trend


def sightings(test: Test, space: Space, whole: bool) -> Iterator[Sighting]:
    """What the values do in each regime in which they can be found. U may have to be `whole`."""
    values, points = _Values(test.quotient), _regimes(test.quotient, space)
    if values.costly:
        most = 1 if test.quotient.has(Mass) else COSTLY_POINTS
        points = list(filter(_is_moderate, points))[:most]
    for point in points:
        found: list[tuple[sympy.Expr, Number]] = []
        for place in _places(test.quotient, point, whole):
            with suppress(direct.NoValue):
                found.insert(0, (place, values.at({**point, U: place})))
            if len(found) == 3:
                places, numbers = map(list, zip(*found, strict=True))
                kind = _shown_by(numbers, far=bool(places[-1] >= FAR[2]))
                is_moving = kind in {"zero", "infinite"}.difference(test.passing)
                if is_moving and values.turns(point, numbers):
                    kind = None
                yield Sighting(point, Trend(kind, places, numbers))
                break


def contradicts(seen: Trend, test: Test) -> bool:
    if seen.kind == "infinite" and "infinite" in test.passing:
        return not seen.values[-1].real > 0
    return seen.kind not in (None, *test.passing)


def misstep(printed: sympy.Expr, explicit: sympy.Expr, space: Space, strict: bool) -> str | None:
    """What speaks against the closed forms of a side's sums and integrals, near the limit.

    They must converge in some regime, and in every one if `strict`.
    """
    nodes = printed.atoms(*BINDERS)
    if not nodes or any(node.has(Quantity) for node in nodes):
        return None
    points = _regimes(printed, space)
    near, far = ({U: sympy.Integer(place)} for place in (17, 10**6))
    outside = [p for p in points if direct.converges(printed, p | far, direct.context()) is False]
    if outside and (strict or outside == points):
        return f"{at(outside[0])}a sum or an integral diverges near the limit"
    for point in [point for point in points if point not in outside][:COSTLY_POINTS]:
        with suppress(direct.NoValue):
            if printed != explicit and not direct.agree(printed, explicit, point | near).equal:
                return f"{at(point)}a sum or an integral differs from the closed form found for it"
    return None


def _regimes(expr: sympy.Basic, space: Space) -> list[Point]:
    """The regimes of the parameters. The sign of b - d counts, even if it is spelt b U - d U."""
    parts = expr.free_symbols - {U}
    for total in expr.atoms(sympy.Add):
        slopes: dict[sympy.Expr, sympy.Expr] = {}
        for slope, scale in (term.as_independent(U, as_Add=False) for term in total.args):
            slopes[scale] = slopes.get(scale, 0) + slope
        parts |= {slope for slope in slopes.values() if slope.free_symbols <= expr.free_symbols}
    return regimes(space, sympy.Tuple(*sorted(parts, key=sympy.default_sort_key)), POINTS)


def _is_moderate(point: Point) -> bool:
    """The solvers cannot go far enough to outlast extreme rates."""
    return all(value == 0 or 1 / _MODERATE < abs(value) < _MODERATE for value in point.values())


def _places(expr: sympy.Expr, point: Point, whole: bool) -> list[sympy.Expr]:
    """The values of U to try, the farthest first."""
    sizes = {size.xreplace(point) for mass in expr.atoms(Mass) for size in mass.own}
    growing = sorted((size for size in sizes if size.has(U)), key=str)
    if growing or expr.has(*BINDERS) or has_growing_order(expr):
        ladder: tuple[int, ...] = NEAR
    else:
        ladder = OF_A_MASS if sizes else OF_A_FLOW if expr.has(Quantity) else (*FAR, *NEAR)
    places = list(map(sympy.Integer, ladder))
    if growing and not whole:  # a number of cells must be whole, and the time need not
        factor, power = growing[0].as_coeff_exponent(U)
        if factor.has(U) or growing[0].xreplace({U: places[0]}) > MOST_CELLS:
            return []
        return [(sympy.ceiling(factor * u**power) / factor) ** (1 / power) for u in places[:3]]
    return places if whole or expr.has(*COSTLY) else [u + sympy.Rational(5, 8) for u in places]


def _shown_by(values: list[Number], far: bool) -> Kind | None:
    """Near the start, a slow change may be passing, so it shows nothing."""
    first, second, last = sizes = [abs(value) for value in values]
    before, after = (abs(b - a) for a, b in pairwise(values))
    if last == 0 or all(b < a / 1.5 for a, b in pairwise(sizes)):
        return "zero"
    if last < NEGLIGIBLE and not after < last / 100:
        return None
    if all(b > 1.5 * a for a, b in pairwise(sizes)):
        return "infinite"
    settles = after < last / 20 and after < max(before / 2, last / 500)
    is_monotone = sizes in (sorted(sizes), sorted(sizes)[::-1]) and before + after < max(sizes)
    wanders = far and not is_monotone and last > max(first, second) / 100
    return "finite" if settles or wanders else None


class _Steps(Evaluator):
    """If `disturbed`, each step that depends on U is off in its last digits."""

    def __init__(self, expr: sympy.Expr, disturbed: bool) -> None:
        super().__init__(direct.context())
        calls = [call for call in expr.atoms(sympy.Function) if call.func != sympy.log]
        self._operands = {part for call in calls for part in call.args}
        self._operands |= {power.exp for power in expr.atoms(sympy.Pow)}
        self._generator, self._disturbed = random.Random(0), disturbed

    def compiled(self, node: sympy.Basic) -> Compiled:
        exact, mp = super().compiled(node), self.mp
        if not isinstance(node, sympy.Expr) or not node.has(U):
            return exact
        share = self._generator.uniform(1e3, 1e4) if self._disturbed and node != U else 0
        is_operand = node in self._operands

        def step(point: Mapping[sympy.Symbol, Number]) -> Number:
            value = exact(point)
            if is_operand and value and not _LEAST_BITS < mp.mag(value) < _MOST_BITS:
                raise direct.NoValue("an argument is out of mpmath's reach")
            return value * (1 + share * mp.eps) if share else value

        return step


class _Values:
    def __init__(self, expr: sympy.Expr) -> None:
        self.costly: dict[sympy.Expr, sympy.Dummy] = {}
        nodes = sympy.preorder_traversal(expr)
        for node in nodes:
            if isinstance(node, COSTLY):
                nodes.skip()
                self.costly.setdefault(node, sympy.Dummy())
        self._expr, self._mp = expr.xreplace(self.costly), direct.context()
        self._ways = [_Steps(self._expr, disturbed) for disturbed in (False, True)]

    def at(self, point: Point) -> Number:
        mp, (plain, disturbed) = self._mp, self._ways
        # A solver is asked for few digits first, which serve unless many cancel.
        tries = [(COSTLY_DIGITS, FEW_DIGITS), (COSTLY_DIGITS, DIGITS)]
        for digits, asked in tries if self.costly else [(d, DIGITS) for d in PRECISIONS]:
            with mp.workdps(digits), failing_plainly():
                solved = {x: self._solved(node, point, asked) for node, x in self.costly.items()}
                near = {x: value for x, (value, _) in solved.items()}
                off = {x: v + k * error for k, (x, (v, error)) in enumerate(solved.items(), 1)}
                with suppress(ZeroDivisionError):  # perhaps for want of digits
                    with mp.extradps(10):
                        one = plain(self._expr, {**point, **near})
                    other = disturbed(self._expr, {**point, **off})
                    if not (mp.isfinite(one) and mp.isfinite(other)):
                        continue
                    if abs(one - other) <= abs(one) / 1000:
                        return one
                    least = 1e-4 if self.costly else NEGLIGIBLE**2
                    if asked == DIGITS and max(abs(one), abs(other)) < least:
                        return mp.zero
        raise direct.NoValue("no accurate value was found")

    def turns(self, point: Point, values: list[Number]) -> bool:
        """Whether a rise or a fall is reversed much farther out."""
        before, last = map(abs, values[-2:])
        with suppress(direct.NoValue):
            if not (self.costly or has_growing_order(self._expr)) and last:
                beyond = abs(self.at({**point, U: sympy.Integer(_BEYOND)}))
                return bool(beyond < last / 2 if last >= before else beyond > 2 * last)
        return False

    def _solved(self, node: sympy.Expr, point: Point, digits: int) -> tuple[Number, Number]:
        """A value and its error."""
        try:
            found = ball(node, point, digits=MASS_DIGITS if node.has(Mass) else digits)
            return self._mp.convert(middle(found)), self._mp.convert(middle(acb(found.rad())))
        except NotEvaluable as error:
            raise direct.NoValue(str(error)) from None
