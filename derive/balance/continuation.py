"""From the start of a solution to any number of terms.

With the known terms taken out, the rest z obeys q_0 + q_1 z + q_2 z^2 + ... - z' = 0, and its
leading term must cancel that of the residual q_0, through q_1 z, through z', or both. Each step
finds that term and moves it into the q_k, which is a Taylor shift by a single monomial. Only
exponents that occur are ever visited.

Where q_1 ~ r/u, the term u^r drops out of q_1 z - z'. This is a resonance: the residual there is
cancelled by a logarithm, and the coefficient of u^r itself is a constant that balance cannot fix.
"""

import math
from bisect import insort
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from derive.algebra.algebraic.arithmetic import ZERO, Number
from derive.algebra.algebraic.field import NumberField
from derive.algebra.series.powers import Series, earliest, from_keys, key_of, on_one_grid, unpacked
from derive.balance.polygon import TooShort, as_fmpq, euler_rate, shifted
from derive.errors import NoResult


class Budget(NamedTuple):
    """Stop after so many terms, or so many powers below the first."""

    terms: int
    depth: int


def continued(
    coefficients: Sequence[Series],
    start: Series,
    field: NumberField,
    constant: Number,
    budget: Budget,
    tick: Callable[[float], None],
) -> Series:
    """The solution that begins with `start`, as far as the budget and the p_k allow."""
    rest = shifted(coefficients, start)
    linear = rest[1].leading
    if linear is None and rest[1].order is not None and rest[1].order >= -1:
        raise TooShort("the linear term of an equation cancels in every term that was computed")
    if linear and linear.log and linear.exponent >= -1:
        raise NoResult("a logarithm leads the linear term of an equation; that is not supported")
    rate = euler_rate(linear)
    last = start.terms[-1] if len(start) else None
    resonance = None
    if last and isinstance(rate, fmpq):
        exponent = Fraction(int(rate.p), int(rate.q))
        resonance = exponent if (exponent, 0) < (last.exponent, last.log) else None
    elif has_irrational_term(rate, start, field):
        rest[0] = rest[0].truncated(_just_above(rate, field) - 1)
    first = start.terms[0].exponent if last else Fraction(0)
    work = _Continuation(rest, first.denominator, rate, resonance, constant)
    return start + work.run(budget.terms - len(start), first, budget.depth, tick)


def has_irrational_term(rate: Number | None, start: Series, field: NumberField) -> bool:
    """Whether a free term u^rate follows `start`, with a rate that is not a fraction."""
    if rate is None or isinstance(rate, fmpq) or not len(start):
        return False
    return field.sign(rate - as_fmpq(start.terms[-1].exponent)) < 0


def _just_above(rate: Number, field: NumberField) -> Fraction:
    """A series cannot hold the free term u^rate, so the remainder has to cover it."""
    if not field.is_numeric(rate):
        raise NoResult(
            f"a free term has the symbolic exponent {field.writer.value(rate)}; "
            "give the parameters numbers"
        )
    return Fraction(int((field.tower.ball(rate * 1000, 128).upper()).ceil().unique_fmpz()), 1000)


class _Continuation:
    """Works on packed keys. `residual` is q_0, and `waiting` its keys in ascending order."""

    def __init__(
        self,
        rest: list[Series],
        grid: int,
        rate: Number,
        resonance: Fraction | None,
        constant: Number,
    ) -> None:
        self.grid, packed = on_one_grid(rest, math.lcm(grid, (resonance or 0).denominator))
        self.q = [terms for terms, _ in packed]
        self.cutoffs = [cutoff for _, cutoff in packed]
        self.residual, self.waiting = self.q[0], list(self.q[0])
        self.rate, self.constant = rate, constant
        self.step = key_of(-1, 0, self.grid)
        # A term of z meets the residual at its own key plus this.
        self.offset = self.step if rate is not None else next(iter(self.q[1]))
        self.scale = -1 / self.q[1][self.offset] if rate is None else None
        self.free = None if resonance is None else key_of(resonance, 0, self.grid)
        self.found: dict[int, Number] = {}
        self.solved: float = -math.inf
        if self.free is not None:
            self._add_residual(self.free + self.offset, ZERO)

    def run(self, terms: int, first: Fraction, depth: int, tick: Callable[[float], None]) -> Series:
        span = depth * self.step
        floor = key_of(first, 0, self.grid) + self.offset + span
        while self._trim(terms - len(self.found), floor):
            key = self.waiting.pop(0)
            value = self.residual.pop(key)
            self.solved = key
            if value:
                self._take(*self._cancelling(key - self.offset, value))
            if key - self.offset == self.free and self.constant:
                self._take(key - self.offset, self.constant)
            tick(max(len(self.found) / terms, 1 - (floor - key) / span))
        cutoff = self.cutoffs[0]
        if cutoff is not None:
            cutoff -= self.offset
            if self.free is not None and unpacked(cutoff)[0] == unpacked(self.free)[0]:
                cutoff -= 1
        return from_keys(self.found, self.grid, cutoff)

    def _trim(self, room: int, floor: int) -> bool:
        """Give up the terms that are over budget. Say whether any are left."""
        waiting, cutoff = self.waiting, self.cutoffs[0]
        while waiting and (len(waiting) > room or waiting[-1] >= (earliest(cutoff, floor) or 0)):
            key = waiting.pop()
            if self.residual.pop(key) or key - self.offset == self.free:
                cutoff = self.cutoffs[0] = earliest(cutoff, key)
        return bool(waiting)

    def _cancelling(self, key: int, value: Number) -> tuple[int, Number]:
        if self.rate is None:
            return key, value * self.scale
        steps, log = unpacked(key)
        if gap := fmpq(steps, self.grid) - self.rate:
            return key, value / gap
        return key - 1, value / (log + 1)

    def _take(self, key: int, value: Number) -> None:
        """Move a term from z into the known part."""
        self.found[key] = self.found[key] + value if key in self.found else value
        steps, log = unpacked(key)
        self._add_residual(key + self.step, value * fmpq(-steps, self.grid))
        if log:
            self._add_residual(key + self.step + 1, value * -log)
        for k in range(len(self.q) - 1):
            power = value
            for j in range(k + 1, len(self.q)):
                if (end := self.cutoffs[j]) is not None:
                    self.cutoffs[k] = earliest(self.cutoffs[k], end + (j - k) * key)
                if self.q[j]:
                    self._spread(j, k, key, power * math.comb(j, k) if k else power)
                if any(self.q[j + 1 :]):
                    power = power * value

    def _spread(self, j: int, k: int, key: int, factor: Number) -> None:
        """q_k gains q_j times the new term to the power j - k."""
        source, target, shift = self.q[j], self.q[k], (j - k) * key
        if (cutoff := self.cutoffs[0]) is not None:
            # Later terms are smaller still, so what is too small now will never count.
            limit = cutoff - j * key
            for useless in [place for place in source if place >= limit]:
                del source[useless]
        for place, value in source.items():
            place += shift
            if place in target:
                target[place] += value * factor
            elif k:
                target[place] = value * factor
            elif place > self.solved:
                target[place] = value * factor
                insort(self.waiting, place)

    def _add_residual(self, key: int, value: Number) -> None:
        if key in self.residual:
            self.residual[key] += value
        elif key > self.solved:
            self.residual[key] = value
            insort(self.waiting, key)
