"""The tail of the progeny's law, by singularity analysis.

The curve of solutions turns back at a branch point x = rho. Take one unknown as its parameter, and
put x = rho exp(-v^2). The generating function is then a series in v, whose terms Lagrange's
inversion gives, and by Hankel's integral each odd power v^k adds rho^-s s^(-1 - k/2)/Gamma(-k/2) to
the mass at s. A period d brings d such branch points, which multiply the masses that are not 0 by
d. Critical types that feed each other all branch at x = 1, and each halves the power of v.
Nothing is found where a pole comes first, or where classes branch together in any other way.

>>> from derive.results.laws.progeny.lagrange import Inversion
>>> H = sympy.Symbol("H")
>>> exact_branch(Inversion(H, sympy.exp(H - 1), H), 2, [])[:3]
(1, sqrt(2)/(2*sqrt(pi)), [1, -1/12])
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy
from flint import arb

from derive.algebra.rounding import decimal
from derive.algebra.signs import sign
from derive.numerics.balls import ball, bits_for
from derive.results.laws.progeny.family_sizes import FamilySizes
from derive.results.laws.progeny.lagrange import Inversion, logarithmic_slope
from derive.results.laws.truncated import (
    OutsideDomain,
    Term,
    Truncated,
    expanded,
    implicit,
    inverted,
)
from derive.runtime.precision import working_precision

_GUARD_DIGITS = 20
_HALVINGS = 24
_MAX_STEPS = 60
_MAX_ROOT = 64
_LARGEST_RADIUS = 2**200

Point = dict[sympy.Symbol, arb]


class BranchPoint(NamedTuple):
    """The masses are front radius^-s s^-power times the series in s^-step with these `terms`."""

    radius: sympy.Expr
    front: sympy.Expr
    terms: list[sympy.Expr]
    power: sympy.Expr = sympy.Rational(3, 2)
    step: sympy.Expr = sympy.S.One


def _transferred(x_slope: Truncated, gf_slope: Truncated, count: int) -> tuple[Term, list[Term]]:
    """From the slopes of log x and of the generating function, along the curve from its turn.

    It gives c, where v^2 ~ c h^2, and the terms times 2 sqrt(pi c).
    """
    square = Truncated([-term / (k + 2) for k, term in enumerate(x_slope.terms[1:])])
    terms, weight = [], sympy.S.One
    for j in range(count):
        k = 2 * j + 1
        product = gf_slope * Truncated(square.terms[:k]).relative_power(sympy.Rational(-k, 2))
        terms.append(product[k - 1] * weight.p / (square[0] ** j * weight.q * k))
        weight *= -sympy.Rational(k + 2, 2)  # Gamma(-1/2)/Gamma(-k/2), for the next k
    return square[0], terms


def exact_branch(
    inversion: Inversion, count: int, given: Sequence[sympy.Expr]
) -> BranchPoint | None:
    """Where the branch point solves an equation that is linear in a power of the unknown."""
    z, w, u = inversion.unknown, sympy.Dummy(positive=True), sympy.Dummy()
    slopes = (1 - z * inversion.slope, z * logarithmic_slope(inversion.outer, z))
    turning, growing = (inversion.in_power(slope, w) for slope in slopes)
    if not turning or not growing or (growing[1] % turning[1] and growing[0].has(w)):
        return None
    (turn, k), top = turning, sympy.numer(turning[0])
    if (
        sympy.degree(top, w) != 1
        or sign(root := sympy.factor(-top.subs(w, 0) / top.diff(w)), given) != 1
    ):
        return None
    # The parameter is u = log(H/tau), in which both slopes are rational in w = root exp(k u).
    rise = {u: Truncated.variable(sympy.S.Zero, 2 * count + 1).scaled(sympy.S(k)).exp()}
    x_slope = expanded(sympy.factor(turn.subs(w, root * u)), rise)
    log_slope = expanded(sympy.factor(growing[0].subs(w, (root * u) ** (growing[1] // k))), rise)
    logarithm = Truncated([sympy.S.Zero, *(c / n for n, c in enumerate(log_slope.terms, 1))])
    curvature, terms = _transferred(x_slope, logarithm.exp().slope(), count)
    tau = root ** sympy.Rational(1, k)
    radius, height = (sympy.factor(f.subs(z, tau)) for f in (z / inversion.phi, inversion.outer))
    front = height * sympy.factor(terms[0]) / (2 * sympy.sqrt(sympy.pi * sympy.factor(curvature)))
    return BranchPoint(radius, front, [sympy.factor(term / terms[0]) for term in terms])


def computed_branch(
    families: FamilySizes, count: int, digits: int
) -> tuple[BranchPoint, str] | None:
    """For rates that are numbers. It also gives a type of the class that branches."""
    digits += _GUARD_DIGITS
    with (
        working_precision(bits_for(digits + 3 * count)),
        suppress(OutsideDomain, ZeroDivisionError),
    ):
        curve = _Curve(families)
        if not (near := curve.near_the_end()):
            return None
        pivot = curve.steepest(near)
        if not (turn := curve.turn(near, pivot, arb(10) ** -(digits + 2 * count))):
            return None
        series = curve.along(turn, pivot, 2 * count + 2)
        x_slope, gf = series[families.x].log().slope(), expanded(families.gf, series)
        curvature, terms = _transferred(x_slope, gf.slope(), count)
        front = terms[0] / (2 * (arb.pi() * curvature).sqrt())
        values = [turn[families.x], front, *(term / terms[0] for term in terms)]
        radius, front, _, *rest = (_as_float(value, digits) for value in values)
        name = next(name for name, z in families.z.items() if z == curve.source(near))
        return BranchPoint(radius, front, [sympy.S.One, *rest]), name
    return None


def nested_branch(families: FamilySizes, count: int, digits: int) -> BranchPoint | None:
    """For critical and subcritical types in no cycle, with x = exp(-v^root) and numeric rates."""
    spectrum, depth = families.dynamics.spectrum, dict.fromkeys(families.dynamics.types, 0)
    for group in families.classes:
        below = max((depth[name] for name in group.children), default=0)
        depth |= dict.fromkeys(group.types, below + (group.regime == "critical"))
    root, digits = 2 ** max(depth.values()), digits + _GUARD_DIGITS
    if root > _MAX_ROOT or any(group.is_cycle for group in families.classes):
        return None
    with working_precision(bits_for(2 * digits + 3 * count)):
        power = [arb(-(k == root)) for k in range(2 * root + count)]
        series, orders = {families.x: Truncated(power).exp()}, {families.x: root}
        for name in families.active:
            z, side = families.z[name], families.sides[families.z[name]]
            order = min(orders[other] for other in side.free_symbols - {z})
            own = series[z] = Truncated.constant(arb(1), len(power))
            if spectrum.growth(name) == 0:  # the source balances the square of 1 - z
                source = -expanded(side, series)[order]
                order, branching = order // 2, ball(spectrum.branching(name))
                own.terms[order] = -(source / branching).sqrt()
                slope, lag, first = 2 * branching * own[order], order, order + 1
            else:
                slope, lag, first = ball(spectrum.growth(name)), 0, order
            for k in range(first, len(power) - lag):
                own.terms[k] = -expanded(side, series)[k + lag] / slope
            orders[z] = order
        gf, noise = expanded(families.gf, series), arb(10) ** -digits
        terms = [gf[k] * (arb(-k) / root).rgamma() for k in range(1, count + 1)]
        ratios = (term / terms[0] for term in terms[1:])
        rest = [_as_float(x, digits) if abs(x) > noise else sympy.S.Zero for x in ratios]
        step, one = sympy.Rational(1, root), sympy.S.One
        return BranchPoint(one, _as_float(terms[0], digits), [one, *rest], 1 + step, step)


def _as_float(value: arb, digits: int) -> sympy.Float:
    return sympy.Float(decimal(value.mid(), digits), digits)


class _Curve:
    """Newton's method from below reaches the least solution, wherever there is one."""

    def __init__(self, families: FamilySizes) -> None:
        self.sides, self.x = families.sides, families.x
        self.slopes = {z: [f.diff(z) for f in self.sides.values()] for z in (*self.sides, self.x)}

    def _inverse(self, point: Point, unknowns: Sequence[sympy.Symbol]) -> list[list[Term]]:
        columns = [self._values(self.slopes[z], point) for z in unknowns]
        return inverted(list(zip(*columns, strict=True)))

    def _values(self, formulas: Sequence[sympy.Expr], point: Point) -> list[Term]:
        constants = {name: Truncated([value]) for name, value in point.items()}
        return [expanded(formula, constants)[0].mid() for formula in formulas]

    def _settled(self, point: Point, unknowns: Sequence[sympy.Symbol], error: arb) -> Point | None:
        for _ in range(_MAX_STEPS):
            defects, inverse = (
                self._values([*self.sides.values()], point),
                self._inverse(point, unknowns),
            )
            if self.x not in unknowns and any(sum(row) > 0 for row in inverse):
                return None  # past the branch point, minus the Jacobian is no M-matrix
            steps = [sum(a * b for a, b in zip(row, defects, strict=True)) for row in inverse]
            point = point | {z: (point[z] - d).mid() for z, d in zip(unknowns, steps, strict=True)}
            if all(abs(d) <= error * abs(point[z]) for z, d in zip(unknowns, steps, strict=True)):
                return point
        return None

    def near_the_end(self) -> Point | None:
        point, high = dict.fromkeys((*self.sides, self.x), arb(0)), None
        for _ in range(_MAX_STEPS * 5):
            low = point[self.x]
            if high is not None and high - low < high / 2**_HALVINGS:
                return point
            x, found = (2 * low + arb(0.75) if high is None else (low + high) / 2).mid(), None
            with suppress(OutsideDomain, ZeroDivisionError):
                found = self._settled(
                    point | {self.x: x}, [*self.sides], arb(2) ** (-2 * _HALVINGS)
                )
            if x > _LARGEST_RADIUS:
                break
            point, high = (found, high) if found else (point, x)
        return None

    def steepest(self, point: Point) -> sympy.Symbol:
        """The unknown that most nearly follows the curve."""
        rows = zip(self.sides, self._inverse(point, [*self.sides]), strict=True)
        return max(rows, key=lambda pair: abs(sum(pair[1]) / point[pair[0]]).mid())[0]

    def source(self, point: Point) -> sympy.Symbol:
        """One whose own equation is nearly singular: the inverse's largest diagonal entry."""
        inverse = self._inverse(point, [*self.sides])
        sizes = (abs(inverse[i][i]).mid() for i in range(len(inverse)))
        return max(zip(self.sides, sizes, strict=True), key=lambda pair: pair[1])[0]

    def along(
        self, point: Point, pivot: sympy.Symbol, length: int
    ) -> dict[sympy.Symbol, Truncated]:
        known = {pivot: Truncated.variable(point[pivot], length)}
        others: Mapping[sympy.Symbol, Term] = {z: v for z, v in point.items() if z != pivot}
        return known | implicit(self.sides.values(), others, known)

    def turn(self, start: Point, pivot: sympy.Symbol, error: arb) -> Point | None:
        """Where x is largest. At anything but a simple turn, the steps do not shrink this fast."""
        point, last = start, abs(start[pivot])
        for _ in range(_MAX_STEPS):
            series = self.along(point, pivot, 3)
            step = (-series[self.x][1] / (2 * series[self.x][2])).mid()
            if abs(step) <= error * point[pivot]:
                is_near = abs(point[self.x] / start[self.x] - 1) < arb(2) ** (2 - _HALVINGS)
                return point if is_near else None
            if not abs(step) < last / 4:
                return None
            guess = {z: (s[0] + step * (s[1] + step * s[2])).mid() for z, s in series.items()}
            if not (found := self._settled(guess, [z for z in point if z != pivot], error)):
                return None
            point, last = found, abs(step)
        return None
