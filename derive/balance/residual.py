"""The equation z' = q_0 + q_1 z + q_2 z^2 + ... for the part z of a solution that is not yet known.

What is found of z moves into the q_k, which is a Taylor shift. That is done in place, on the keys
of `Monomials`, and only exponents that occur are ever visited.

Term by term, n terms take n^2 products. So where long products are cheap, the first half of the
terms is found from the equation cut off there, and moves in at once. This is relaxed
multiplication, by divide and conquer.
"""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Sequence
from copy import copy
from fractions import Fraction
from typing import cast

from flint import fmpq

from derive.algebra.algebraic.arithmetic import ZERO, Number, recentred
from derive.algebra.series.long_products import lattice_step, products
from derive.algebra.series.powers import Monomials, Series, earliest
from derive.balance.polygon import Budget

# From g, k and c to the terms a u^g log(u)^j of z, as {j: a}, for the residual's term c log(u)^k.
Cancel = Callable[[fmpq, int, Number], dict[int, Number]]
_Terms = dict[int, Number]
_ONE_BY_ONE = 16  # so few terms are not worth halving


def shifted(coefficients: Sequence[Series], start: Series) -> list[Series]:
    """The coefficients of the equation for y - start."""
    first, *others = cast(list[Series], recentred(list(coefficients), start))
    return [first - start.derivative(), *others]


class Residual:
    """q_0, as terms are taken out of z. `waiting` holds its keys in ascending order.

    A term of z shows in it with its exponent raised by `gain`. The place of a `resonance` is
    visited even if q_0 has no term there.
    """

    def __init__(
        self,
        q: list[Series],
        start: Series,
        gain: Fraction,
        resonance: Fraction | None,
        budget: Budget,
    ) -> None:
        first = start.leading.exponent if start.leading else Fraction(0)
        self.keys = keys = Monomials(q, first, resonance or 0)
        self.q, self.cutoffs = list(map(keys.terms, q)), list(map(keys.cutoff, q))
        self.waiting, self.solved = list(self.q[0]), -math.inf
        self.step, self.log, self.offset = keys.key(-1), keys.key(0, 1), keys.key(gain)
        self.budget, self.room = budget, budget.terms - len(start)
        self.floor = keys.key(first) + self.offset + budget.depth * self.step
        self.resonance = resonance
        self.free = None if resonance is None else keys.key(resonance) + self.offset
        if self.free is not None:
            self._add(self.free, ZERO)

    def solution(self, cancel: Cancel, tick: Callable[[float], None]) -> Series:
        """The terms of z within the budget, with the remainder that the residual leaves them."""
        found, cutoff = self._cancelled(cancel, tick), self.cutoffs[0]
        if cutoff is not None:
            cutoff -= self.offset
            if self.keys.place(cutoff)[0] == self.resonance:  # it may gain a logarithm
                cutoff += self.log
        return self.keys.series(found, cutoff)

    def _cancelled(self, cancel: Cancel, tick: Callable[[float], None]) -> _Terms:
        found: _Terms = {}
        while self._trim():
            half = self._first_half() if len(self.q[1]) > _ONE_BY_ONE else None
            if half is None:
                self.solved = key = self.waiting.pop(0)
                value, key = self.q[0].pop(key), key - self.offset
                exponent, log = self.keys.rational_place(key)
                answer = cancel(exponent, log, value).items()
                terms = {key + (j - log) * self.log: a for j, a in answer}
            else:
                terms, self.solved = half._cancelled(cancel, tick), half.solved
                for key in self.waiting[: (done := bisect_right(self.waiting, half.solved))]:
                    del self.q[0][key]
                del self.waiting[:done]
            if terms:
                self._take(terms)
                found |= terms
                self.room -= len(terms)
            depth_left = (self.floor - self.solved) / (self.budget.depth * self.step)
            tick(1 - min(self.room / self.budget.terms, depth_left))
        return found

    def _first_half(self) -> "Residual | None":
        """The same equation, cut off half way to the end, if its products are cheap."""
        first, last = self.waiting[0], earliest(self.cutoffs[0], self.floor) or 0
        step = lattice_step(self.q[1])
        places = min((last - first) // step, self.room) if step else 0
        if not step or places <= _ONE_BY_ONE or not isinstance(self.q[0][first], fmpq):
            return None
        half, middle = copy(self), first + places // 2 * step
        half.waiting = self.waiting[: bisect_left(self.waiting, middle)]
        half.q = [{key: self.q[0][key] for key in half.waiting}, *map(dict, self.q[1:])]
        half.cutoffs = [middle, *self.cutoffs[1:]]
        return half

    def _take(self, terms: _Terms) -> None:
        """Move some terms from z into the known part, by Horner's scheme."""
        for key, value in terms.items():
            if (cutoff := self.cutoffs[0]) is not None and key + self.step >= cutoff:
                break
            exponent, log = self.keys.rational_place(key)
            self._add(key + self.step, value * -exponent)
            if log:
                self._add(key + self.step - self.log, value * -log)
        largest, degree = min(terms), len(self.q) - 1
        for low in range(degree):
            for k in range(degree - 1, low - 1, -1):
                if (end := self.cutoffs[k + 1]) is not None:
                    self.cutoffs[k] = earliest(self.cutoffs[k], end + largest)
                if self.q[k + 1]:
                    self._spread(k, terms, largest)

    def _spread(self, k: int, terms: _Terms, largest: int) -> None:
        """q_k gains q_(k+1) times the terms."""
        source, target, cutoff = self.q[k + 1], self.q[k], self.cutoffs[0]
        if cutoff is not None:
            # Later terms are smaller still, so what is too small now will never count.
            cutoff -= k * largest
            limit = cutoff - largest
            for useless in [key for key in source if key >= limit]:
                del source[useless]
        for key, value in products(source, terms, cutoff, -math.inf if k else self.solved):
            if key in target:
                target[key] += value
            else:
                target[key] = value
                if not k:
                    insort(self.waiting, key)

    def _add(self, key: int, value: Number) -> None:
        if key in self.q[0]:
            self.q[0][key] += value
        elif key > self.solved:
            self.q[0][key] = value
            insort(self.waiting, key)

    def _trim(self) -> bool:
        """Give up the terms that are over budget. Say whether any are left."""
        waiting, cutoff = self.waiting, self.cutoffs[0]
        end = self.floor if cutoff is None else min(cutoff, self.floor)
        while waiting and (len(waiting) > self.room or waiting[-1] >= end):
            key = waiting.pop()
            if self.q[0].pop(key) or key == self.free:
                self.cutoffs[0] = earliest(self.cutoffs[0], key)
        return bool(waiting)
