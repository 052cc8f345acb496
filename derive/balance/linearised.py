"""The linear equation D w = J w + f of one class, for w and f that are a scale times series.

Where J is constant, w is the resolvent at rate + h applied to f. Its Laurent series in h does all:
the negative powers integrate, and so bring the powers of t at a resonance or a Jordan block.

Where J is a series, or the equation is not linear, the chord method takes over: the inverse of the
leading part of the equation is applied to the residual again and again, and gains a term each time.
At a simple eigenvalue, the spectral projector leaves one scalar equation x' = q x + r, and the
other directions follow by a linear solve. That fails at a repeated eigenvalue.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import count

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number
from derive.algebra.algebraic.field import NumberField
from derive.algebra.algebraic.resolvent import Laurent, Matrix, Resolvent
from derive.algebra.series.operators import (
    constant_term,
    exponential,
    integral,
    is_constant,
    is_zero,
    scaled,
    value_at,
)
from derive.algebra.series.powers import Series, Term
from derive.balance.circuit import total
from derive.balance.polygon import Budget, TooShort
from derive.balance.scales import Clock
from derive.errors import NoResult

Vector = list[Series]
_MAX_IDLE_STEPS = 50


def applied(matrix: Matrix, vector: Sequence[Series]) -> Vector:
    return [total([scaled(x, a) for a, x in zip(row, vector, strict=True)]) for row in matrix]


def plus(one: Sequence[Series], other: Sequence[Series]) -> Vector:
    return [total([a, b]) for a, b in zip(one, other, strict=True)]


def largest(vector: Sequence[Series], terms: bool = True) -> tuple[Fraction, int] | None:
    """The exponent and the logarithm of the largest term or remainder, or remainder alone."""
    sizes = [(s.order, s.order_log) for s in vector if s.order is not None]
    return max([*sizes, *(s.leading[:2] for s in vector if terms and s.leading)], default=None)


class Linearised:
    """`jacobian` is J, whose entries are constants or have remainders."""

    def __init__(self, numbers: NumberField, clock: Clock, jacobian: list[Vector]) -> None:
        self.numbers, self.clock, self.jacobian = numbers, clock, jacobian
        self.limit = [list(map(constant_term, row)) for row in jacobian]
        self.is_constant = all(is_constant(entry) for row in jacobian for entry in row)

    @cached_property
    def resolvent(self) -> Resolvent:
        return Resolvent(self.numbers, self.limit)

    def response(self, rate: Number, slow: Series, forcing: Vector, budget: Budget) -> Vector:
        """One solution, with no mode added."""
        laurent = self.resolvent.about(rate)
        if self.is_constant and is_zero(slow):
            return self._by_resolvent(laurent, forcing)

        def residual(w: Vector) -> Vector:
            change = [-self.clock.changed(x, laurent.point, slow, budget.depth + 2) for x in w]
            return plus(plus(forcing, change), self._times(self.jacobian, w))

        pull = None
        if laurent.pole:
            if len(forcing) > 1 and (self._perturbation or (-1, 0)) > (-1, 0):
                raise NoResult("two classes share a stretched exponential; that is not supported")
            pull = (self.varying_mode(laurent)[0] - slow).derivative().leading
        top, _ = largest(forcing) or (0, 0)
        correct = self.corrector(laurent, pull)
        return by_chords(residual, [Series({})] * len(forcing), correct, top, budget)

    def _by_resolvent(self, laurent: Laurent, forcing: Vector) -> Vector:
        found, term = applied(laurent[0], forcing), forcing
        for k in count(1):
            term = [self.clock.small(x, laurent.point) for x in term]
            if not any(map(len, term)):
                break
            found = plus(found, applied(laurent[k], term))
        for k in range(1, laurent.pole + 1):
            forcing = [self.clock.undone(x, laurent.point) for x in forcing]
            found = plus(found, applied(laurent[-k], forcing))
        return found

    def steady_mode(self, laurent: Laurent, vector: Sequence[Number], at: int = 0) -> Vector:
        """For a constant J: the polynomials that are `vector`, of this eigenspace, at that time."""
        found = term = [Series({0: value}) for value in vector]
        for k in range(2, laurent.pole + 1):
            term = [self.clock.undone(x, laurent.point) for x in term]
            term = [x - Series({0: value_at(x, at)}) for x in term]
            found = plus(found, applied(laurent[-k], term))
        return found

    def varying_mode(self, laurent: Laurent) -> tuple[Series, Vector]:
        """The slow exponent and the series of a simple mode, by Liouville and Green's method.

        With w = x V, where the projector takes V to the eigenvector, x changes at rate + q. Both q
        and V are found by iteration, and the terms of log x that grow make the slow exponent.
        """
        pivot, direction = _simple(laurent)
        start, rate = [Series({0: value}) for value in direction], laurent.point
        if self._perturbation is None:
            return Series({}), start
        shape = plus(start, [Series({}, *self._perturbation)] * len(start))
        last: object = ()
        while (size := largest(shape, terms=False)) != last:
            last, pushed = size, self._times(self._variation, shape)
            extra = applied(laurent[-1], pushed)[pivot]
            for k, x in enumerate(shape):
                lag = self.clock.change(x) if self.clock.generations else Series({})
                pushed[k] -= extra * (x + lag) + self.clock.small(x, rate)
            shape = plus(start, applied(laurent[0], pushed))
        exponent = self.clock.exponent(extra, rate)
        if exponent.order is not None and exponent.order >= 0:
            raise TooShort("the rate of a mode is not known to order 1/t")
        slow = Series({(e, k): c for e, k, c in exponent.terms if e >= 0})
        if any(k != (e == 0) for e, k, _ in slow.terms):
            raise NoResult("a logarithm stands in an exponent; that is not supported")
        factor = exponential(exponent - slow)
        return slow, [x * factor for x in shape]

    @cached_property
    def _variation(self) -> list[Vector]:
        return [[x - Series({0: constant_term(x)}) for x in row] for row in self.jacobian]

    @cached_property
    def _perturbation(self) -> tuple[Fraction, int] | None:
        return largest([entry for row in self._variation for entry in row])

    def _times(self, matrix: list[Vector], vector: Vector) -> Vector:
        return [total([a * x for a, x in zip(row, vector, strict=True)]) for row in matrix]

    def corrector(self, laurent: Laurent, pull: Term | None) -> Callable[[Vector], Vector]:
        """The inverse of the leading part. At an eigenvalue, q is led by `pull`.

        The first unknown then changes through x alone, which keeps a free constant as it is.
        """
        if not laurent.pole:
            return lambda residual: applied(laurent[0], residual)
        pivot, direction = _simple(laurent)
        speed = 1 + laurent.point if self.clock.generations else ONE
        weights = [[value / speed for value in laurent[-1][pivot]]]
        rest = [
            [a - share * b for a, b in zip(row, laurent[0][pivot], strict=True)]
            for row, share in zip(laurent[0], direction, strict=True)
        ]

        def correct(residual: Vector) -> Vector:
            [projected], others = applied(weights, residual), applied(rest, residual)
            if pull and pull.exponent > -1:
                x = projected * Series({-pull.exponent: -1 / pull.coefficient})
            else:
                x = integral(projected, pull.coefficient if pull else ZERO)
            return plus(others, [scaled(x, share) for share in direction])

        return correct


def _simple(laurent: Laurent) -> tuple[int, list[Number]]:
    if laurent.pole > 1:
        raise NoResult("a repeated rate of decay meets a critical type; that is not supported")
    return laurent.basis[0]


def by_chords(
    residual: Callable[[Vector], Vector],
    start: Vector,
    correct: Callable[[Vector], Vector],
    top: Fraction | int,
    budget: Budget,
    moving: Sequence[bool] | None = None,
) -> Vector:
    """The solution that begins with `start`, to the budget's depth below the exponent `top`.

    Each round takes the largest terms of the correction, and the first that is not taken is the
    remainder, with the one more logarithm that a resonance may bring. Unknowns that are not
    `moving` stay exact.
    """
    moving = moving or [True] * len(start)

    def within(vector: Vector, remainder: Series) -> Vector:
        return [x + remainder if moves else x for x, moves in zip(vector, moving, strict=True)]

    found, floor = start, Series({}, top - budget.depth - 2)
    taken: set[tuple[Fraction, int]] = set()
    last, idle = None, 0
    while idle < _MAX_IDLE_STEPS:
        correction = correct(residual(within(found, floor)))
        size, rest = largest(correction), largest(correction, terms=False)
        if size is None:
            return found
        exponent, log = size
        if (rest and rest[0] == exponent) or (exponent != last and len(taken) > budget.terms):
            return within(found, Series({}, exponent, log + 1))
        step = [Series({(e, k): c for e, k, c in x.terms if e == exponent}) for x in correction]
        taken |= {term[:2] for x in step for term in x.terms}
        found, idle, last = plus(found, step), idle + 1 if exponent == last else 0, exponent
    raise NoResult("the terms of a class do not settle; that is not supported")
