"""The largest solution of a balance: a concave, cooperative system with no small parameter left.

Its own classes are taken in turn. One with no source is 0 unless it is supercritical. A root that
is no square root gets a name, which is one more variable of the field.

>>> x, y = sympy.symbols("x y")
>>> roots = BalanceRoots(field := NumberField([]))
>>> [field.writer.value(c) for c in roots.largest({x: y - x**2, y: 2 * y - y**2}, 10).values()]
[2, sqrt(2)]
"""

from collections.abc import Iterator
from typing import NamedTuple

import sympy
from flint import acb, arb, arb_poly
from sympy.utilities.iterables import strongly_connected_components

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number
from derive.algebra.algebraic.field import BITS, NumberField, Sign
from derive.algebra.concave import Equations, in_closed_form, positive_solution
from derive.algebra.perron import Matrix
from derive.algebra.symbols import fresh
from derive.runtime.precision import working_precision

_MAX_DEGREE = 60


class RealField(NumberField):
    """Every radical here is part of a real solution, so its radicand's sign needs no proof."""

    def radical(self, number: Number, degree: int, sign: Sign | None = None) -> Number:
        return super().radical(number, degree, self.sign_at_sample)


class NamedRoot(NamedTuple):
    """Names for the positive solution of their `equations`, which for a chance is at most 1."""

    equations: Equations
    is_chance: bool
    formulas: dict[sympy.Symbol, sympy.Expr] | None
    balls: dict[sympy.Symbol, arb] | None


class Conserved(Exception):
    """The equations of some unknowns are linear and singular, so they leave their size open."""

    def __init__(self, unknowns: list[sympy.Symbol], matrix: Matrix) -> None:
        self.unknowns, self.matrix = unknowns, matrix


class BalanceRoots:
    def __init__(self, field: NumberField) -> None:
        self.field = field
        self.named: list[NamedRoot] = []

    def largest(self, equations: Equations, above: int) -> dict[sympy.Symbol, Number]:
        """That which is at most `above`."""
        found: dict[sympy.Symbol, Number] = {}
        for system in self.classes(equations, found):
            is_positive = self.is_positive(system)
            found |= self.positive(system, above) if is_positive else dict.fromkeys(system, ZERO)
        return found

    def classes(
        self, equations: Equations, found: dict[sympy.Symbol, Number]
    ) -> Iterator[Equations]:
        """Each after its sources, with the values put in that have been `found` by then."""
        links = [(x, y) for x, side in equations.items() for y in equations if side.has(y)]
        for unknowns in strongly_connected_components((list(equations), links)):
            known = {x: self.field.writer.value(value) for x, value in found.items()}
            yield {x: equations[x].xreplace(known) for x in equations if x in unknowns}

    def is_positive(self, system: Equations) -> bool:
        """Whether it has a source, or else a pivot that shows its Perron root to be positive."""
        zeros = dict.fromkeys(system, sympy.S.Zero)
        if any(self.field.read(side.xreplace(zeros)) for side in system.values()):
            return True
        slopes = sympy.Matrix(list(system.values())).jacobian(list(system))
        rows = [list(map(self.field.read, row)) for row in slopes.xreplace(zeros).tolist()]
        while (side := self.field.sign(rows[0][0])) < 0 and rows[1:]:
            top, *rest = rows
            rows = [
                [x - row[0] * y / top[0] for x, y in zip(row, top, strict=True)][1:] for row in rest
            ]
        if side == 0 and not rows[1:] and not slopes.applyfunc(sympy.expand).has(*system):
            raise Conserved(list(system), slopes.xreplace(zeros))
        return side > 0 or bool(rows[1:])

    def positive(self, system: Equations, above: int) -> dict[sympy.Symbol, Number]:
        field, ones = self.field, dict.fromkeys(system, sympy.S.One)
        if not any(field.read(side.xreplace(ones)) for side in system.values()):
            return dict.fromkeys(system, ONE)
        values = zip(field.symbols, field.tower.sample, strict=False)
        point = {x: sympy.Rational(int(v.p), int(v.q)) for x, v in values if x.is_Symbol}
        point = {x: value for x, value in point.items() if x not in system}
        balls = positive_solution(system, point, BITS, above)
        if root := self._square_root(system, balls):
            return root
        formulas = in_closed_form(system, {**point, **balls})
        if formulas and not sympy.Tuple(*formulas.values()).has(sympy.LambertW, sympy.CRootOf):
            return {x: field.read(value) for x, value in formulas.items()}
        return self._with_names(system, above == 1, formulas, balls)

    def _square_root(
        self, system: Equations, balls: dict[sympy.Symbol, acb]
    ) -> dict[sympy.Symbol, Number] | None:
        """For one polynomial equation, whose factor with the solution has degree 2 at most."""
        (x, side), *others = system.items()
        if others or not side.is_polynomial(x) or sympy.degree(side, x) > _MAX_DEGREE:
            return None
        field, coefficients = self.field, reversed(sympy.Poly(side, x).all_coeffs())
        polynomial = list(map(field.read, coefficients))
        polynomial = polynomial[next(k for k, c in enumerate(polynomial) if c) :]
        with working_precision(BITS):
            near = field.sample.widened(balls[x].real)
            for factor in field.factors([c / polynomial[-1] for c in polynomial]):
                if len(factor) <= 3 and arb_poly(list(map(field.sample.ball, factor)))(
                    near
                ).contains(0):
                    roots = field.real_roots(factor, field.sign_at_sample)
                    root = next(c for c in roots if field.sample.ball(c).overlaps(near))
                    return {x: root}
        return None

    def _with_names(
        self,
        system: Equations,
        is_chance: bool,
        formulas: dict[sympy.Symbol, sympy.Expr] | None,
        balls: dict[sympy.Symbol, acb],
    ) -> dict[sympy.Symbol, Number]:
        field = self.field
        held = sympy.Tuple(*system.values()).free_symbols - set(system)
        depends = field.symbols_in([field.read(name) for name in held])
        taken = [name for name in field.symbols if not isinstance(name, sympy.Dummy)]
        # Unlike a parameter, such a name is not marked as positive: it has one value.
        names = {
            x: sympy.Symbol(fresh(f"c_{x.name.partition('_')[2]}", taken), real=True)
            for x in system
        }
        found = {x: field.variable(names[x], balls[x].real, depends) for x in system}
        field.given += names.values()
        equations = {names[x]: side.xreplace(names) for x, side in system.items()}
        for side in equations.values():
            self._remove_function(side)
        self.named.append(
            NamedRoot(
                equations,
                is_chance,
                formulas and {names[x]: value for x, value in formulas.items()},
                None if depends else {names[x]: ball.real for x, ball in balls.items()},
            )
        )
        return found

    def _remove_function(self, side: sympy.Expr) -> None:
        """An equation that is linear in its one exponential or power gives that its value."""
        calls = side.atoms(sympy.exp) | {p for p in side.atoms(sympy.Pow) if not p.exp.is_Integer}
        if len(calls) == 1:
            [call], y = calls, sympy.Dummy()
            line = side.xreplace({call: y})
            if not (slope := line.diff(y)).has(y):
                self.field.known[call] = self.field.read(-line.xreplace({y: 0}) / slope)
