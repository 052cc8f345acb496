"""The equation z' = q_0 + q_1 z + q_2 z^2 + ... for the part z of a solution that is not yet known.

Each term that is found moves into the q_k, which is a Taylor shift by a single monomial. That is
done in place, on the keys of `Monomials`, and only exponents that occur are ever visited.
"""

import math
from bisect import insort
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from flint import fmpq

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number
from derive.algebra.series.powers import Monomials, Series, Term, earliest
from derive.balance.polygon import Budget, as_fmpq


def shifted(coefficients: Sequence[Series], start: Series) -> list[Series]:
    """The coefficients of the equation for y - start."""
    powers = [Series({0: ONE})]
    for _ in coefficients[1:]:
        powers.append(powers[-1] * start)
    moved = list(coefficients)
    for k in range(len(moved)):
        for j in range(k + 1, len(moved)):
            moved[k] += coefficients[j] * (powers[j - k] * fmpq(math.comb(j, k)))
    moved[0] -= start.derivative()
    return moved


class Residual:
    """q_0, as terms are taken out of z. `waiting` holds its keys in ascending order.

    A term of z shows in it with its exponent raised by `gain`. The place of a `resonance` is
    visited even if q_0 has no term there.
    """

    def __init__(
        self, q: list[Series], start: Series, gain: Fraction, resonance: Fraction | None
    ) -> None:
        first = start.terms[0].exponent if len(start) else Fraction(0)
        self.keys = keys = Monomials(q, first, resonance or 0)
        self.q, self.cutoffs = list(map(keys.terms, q)), list(map(keys.cutoff, q))
        self.residual, self.waiting = self.q[0], list(self.q[0])
        self.step, self.offset, self.first = keys.key(-1), keys.key(gain), keys.key(first)
        self.free = None if resonance is None else keys.key(resonance)
        self.known, self.resonance = len(start), resonance
        self.found: dict[int, Number] = {}
        self.solved: float = -math.inf
        if self.free is not None:
            self._add(self.free + self.offset, ZERO)

    def leading_terms(self, budget: Budget, tick: Callable[[float], None]) -> Iterator[Term]:
        """Its largest term, again and again. The caller cancels each with `take`."""
        terms, span = budget.terms - self.known, budget.depth * self.step
        floor = self.first + self.offset + span
        while self._trim(terms - len(self.found), floor):
            key = self.solved = self.waiting.pop(0)
            yield Term(*self.keys.place(key), self.residual.pop(key))
            tick(max(len(self.found) / terms, 1 - (floor - key) / span))

    def take(self, exponent: Fraction, log: int, value: Number) -> None:
        """Move a term from z into the known part."""
        key = self.keys.key(exponent, log)
        self.found[key] = self.found[key] + value if key in self.found else value
        self._add(key + self.step, value * -as_fmpq(exponent))
        if log:
            self._add(key + self.keys.key(-1, -1), value * -log)
        for k in range(len(self.q) - 1):
            power = value
            for j in range(k + 1, len(self.q)):
                if (end := self.cutoffs[j]) is not None:
                    self.cutoffs[k] = earliest(self.cutoffs[k], end + (j - k) * key)
                if self.q[j]:
                    self._spread(j, k, key, power * math.comb(j, k) if k else power)
                if any(self.q[j + 1 :]):
                    power = power * value

    def taken(self) -> Series:
        """The terms of z that were found, with the remainder that the residual leaves them."""
        cutoff = self.cutoffs[0]
        if cutoff is not None:
            cutoff -= self.offset
            if self.keys.place(cutoff)[0] == self.resonance:  # it may gain a logarithm
                cutoff += self.keys.key(0, 1)
        return self.keys.series(self.found, cutoff)

    def _trim(self, room: int, floor: int) -> bool:
        """Give up the terms that are over budget. Say whether any are left."""
        waiting, cutoff = self.waiting, self.cutoffs[0]
        while waiting and (len(waiting) > room or waiting[-1] >= (earliest(cutoff, floor) or 0)):
            key = waiting.pop()
            if self.residual.pop(key) or key - self.offset == self.free:
                cutoff = self.cutoffs[0] = earliest(cutoff, key)
        return bool(waiting)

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

    def _add(self, key: int, value: Number) -> None:
        if key in self.residual:
            self.residual[key] += value
        elif key > self.solved:
            self.residual[key] = value
            insort(self.waiting, key)
