"""The backward equations with constant rates, in balls that hold the exact rates.

With z_i the generating function of one type-i cell, and u_i = 1 - z_i where the variables are 0,

    z_i' = gain_i(z) - loss_i z_i,        gain_i(z) = sum of rate * (product of z over the brood),
    u_i' = gain_i*(u) - loss_i u_i,       gain_i*(u) = sum of rate * (1 - that product).

In generations the gain is the next value. It is a power series with no negative coefficient, so
its value at bounds of the moduli bounds its modulus. For a first cell that only sheds others, u
may stand for -log z and the coefficients for those of log z. Its loss is then 0, and it is in no
brood.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import TypeAlias, TypeVar

import numpy as np
import sympy
from flint import arb, arb_poly, ctx

from derive.algebra.prover.ball_values import enclose
from derive.numerics.balls import ZERO, Array, Rate, array, to_fmpq
from derive.numerics.enclosures.box_series import NO_VARIABLES, SeriesBox, with_constant
from derive.numerics.flow.backward_equations import BackwardEquations, Brood
from derive.numerics.flow.litters import Litter
from derive.numerics.flow.vector_field import halves

Value = TypeVar("Value", arb, Array, arb_poly)
Unknown: TypeAlias = tuple[int, int]  # a type, and the place of a coefficient; 0 stands for u

ONE = arb(1)
_FIRST_ORDER = SeriesBox([1])


class Unproved(Exception):
    """No enclosure was reached at this precision. The text says where."""


@dataclass(frozen=True)
class Balls:
    """For one cell of each type, balls that hold u and the coefficients of z."""

    u: Sequence[arb]
    z: Sequence[arb_poly]

    def __getitem__(self, unknown: Unknown) -> arb:
        i, place = unknown
        return self.z[i][place] if place else self.u[i]


@dataclass(frozen=True)
class Support:
    """The `unknowns` that can be positive. The others are 0, but for the `sure` types' u = 1."""

    unknowns: list[Unknown]
    sure: set[int]

    def balls(self, field: "BallField", values: Sequence[arb]) -> Balls:
        """From the `values` of the unknowns."""
        terms = [{0: ONE if i in self.sure else ZERO} for i in range(len(field.gains))]
        for (i, place), value in zip(self.unknowns, values, strict=True):
            terms[i][place] = value
        return Balls(
            [own[0] for own in terms], [field.ring.series(own | {0: 1 - own[0]}) for own in terms]
        )

    def weights(self, ring: SeriesBox, values: Sequence[arb] | Array) -> Array:
        """What the error of each unknown is measured against. For a u that is its own value."""
        terms: dict[int, dict[int, arb]] = defaultdict(dict)
        pairs = list(zip(self.unknowns, values, strict=True))
        for (i, place), value in pairs:
            if place:
                terms[i][place] = value
        series = {i: ring.weights(own) for i, own in terms.items()}
        return array(series[i][place] if place else value for (i, place), value in pairs)


def holding(value: Rate) -> arb:
    """A ball that holds the exact number, with its radius."""
    if not isinstance(value, sympy.Expr):
        return arb(to_fmpq(Fraction(value)))
    return enclose(value, bits=2 * ctx.prec).real


def largest(values: Sequence[arb] | Array) -> arb:
    """An upper bound of all. Python's `max` would drop one that is not a number."""
    return reduce(arb.max, values, ZERO).upper()


def ends(chance: arb) -> tuple[arb, arb]:
    """Of a ball that holds a probability."""
    if not chance.is_finite():
        return ZERO, ONE
    return max(chance.lower(), ZERO), min(chance.upper(), ONE)


class BallLitter:
    """G = (1 + c u)^(-mean / c). Past its radius of convergence, the values are not finite."""

    def __init__(self, litter: Litter) -> None:
        self.child, self.trials = litter.child, litter.trials
        self.mean, self.c = holding(litter.mean), holding(litter.dispersion)

    def _logarithm(self, u: arb) -> arb:
        if self.c.is_zero():
            return -self.mean * u
        return (self.c * u).log1p() * -self.mean / self.c

    def complement(self, u: arb) -> arb:
        if self.trials is not None and not abs(self.c * u) < 0.5:
            return 1 - whole_power(1 + self.c * u, self.trials)
        return -expm1(self._logarithm(u))

    def base(self, z: Value) -> Value:
        return -(z * self.c) + (1 + self.c)

    def series(self, z: arb_poly, ring: SeriesBox) -> arb_poly:
        if self.trials is not None:
            return ring.power(self.base(z), self.trials)
        terms, base = [self._logarithm(1 - z[0]).exp()], self.base(z[0])
        for j in range(ring.degree):
            terms.append(terms[-1] * (self.mean + j * self.c) / (base * (j + 1)))
        return ring.composed(terms, z)


def expm1(x: arb) -> arb:
    """FLINT's own has a wide radius where x is as small as exp(-1e19)."""
    return x * (1 + arb(0, x.abs_upper())) if abs(x) < arb((1, -ctx.prec)) else x.expm1()


def whole_power(base: arb, exponent: int) -> arb:
    """Also of a ball that holds 0."""
    return NO_VARIABLES.power(arb_poly([base]), exponent)[0]


class BallField:
    """Of one stage of the `system`. In generations, a gain is over a `period` of them."""

    def __init__(self, system: BackwardEquations, ring: SeriesBox, period: int = 1) -> None:
        self.system, self.ring, self.period = system, ring, period
        self.litters = {k: BallLitter(law) for k, law in system.laws.items()}
        self.gains: list[list[tuple[arb, Brood]]] = []
        self.losses: list[arb] = []
        for i, events in enumerate(system.events):
            is_logarithm = i in system.logarithms
            own = [(holding(rate), brood) for rate, brood in events if brood or not is_logarithm]
            self.gains.append(own or ([(ONE, (i,))] if system.generations else []))
            self.losses.append(ZERO if is_logarithm else sum((rate for rate, _ in own), ZERO))
        sizes = [sum(map(self._size, brood), ONE) for own in self.gains for _, brood in own]
        # The gains are analytic, and of their usual size, where |z| <= 1 + 2 margin.
        self.margin = (1 / (4 * largest([ONE, *sizes]))).lower()

    def _size(self, factor: int) -> arb:
        law = self.litters.get(factor)
        return law.mean + abs(law.c) if law else ONE

    def _gains(
        self,
        values: Sequence[Value],
        empty: Value,
        join: Callable[[Value, Value], Value],
        litter: Callable[[BallLitter, Value], Value],
    ) -> list[Value]:
        known: dict[Brood, Value] = {}

        def over(brood: Brood) -> Value:
            if brood not in known:
                law = self.litters.get(brood[0])
                known[brood] = (
                    litter(law, known[law.child,])
                    if law and len(brood) == 1
                    else join(*map(over, halves(brood)))
                )
            return known[brood]

        for _ in range(self.period):
            known = {(): empty} | {(i,): value for i, value in enumerate(values)}
            values = [sum((over(b) * rate for rate, b in own), empty * 0) for own in self.gains]
        return list(values)

    def gain(self, z: Sequence[arb_poly], ring: SeriesBox | None = None) -> list[arb_poly]:
        box = ring or self.ring
        return self._gains(z, arb_poly([1]), box.times, lambda law, x: law.series(x, box))

    def complement_gain(self, u: Sequence[Value]) -> list[Value]:
        """gain*, on balls or on arrays of them."""
        return self._gains(
            u,
            u[0] * 0,
            lambda a, b: a + b - a * b,
            lambda law, x: np.frompyfunc(law.complement, 1, 1)(x),
        )

    def complement_bound(self, u: Sequence[arb], z: Sequence[arb]) -> list[arb]:
        """Of |gain*| at complex values, from bounds of their |u| and |z|: by the mean value."""
        lines = [
            arb_poly([largest([ONE, radius]), size]) for size, radius in zip(u, z, strict=True)
        ]
        return [line[1] for line in self.gain(lines, _FIRST_ORDER)]

    def support(self, now: Balls) -> Support:
        """From `now` on. The gains keep the other unknowns at 0, whatever these are."""
        places = self.ring.degrees
        half, types = ONE / 2, range(len(self.gains))

        def marked(z: arb_poly) -> set[int]:
            return {place for place in places if not z[place].is_zero()}

        found = [marked(now.z[i]) | ({0} if i in self.system.logarithms else set()) for i in types]
        while True:
            gains = self.gain([self.ring.series(dict.fromkeys(own, half)) for own in found])
            more = [own | marked(gain) for own, gain in zip(found, gains, strict=True)]
            if more == found:
                break
            found = more
        alive = {i for i in types if not now.u[i].is_zero()}
        for _ in types:
            fed = self.complement_gain([half if i in alive else ZERO for i in types])
            alive |= {i for i in types if not fed[i].is_zero()}
        sure = {i for i in types if 0 not in found[i]}
        unknowns = [(i, 0) for i in sorted(alive - sure)]
        return Support(unknowns + [(i, s) for i in types for s in sorted(found[i] - {0})], sure)

    def next_generation(self, now: Balls) -> Balls:
        """The gains are monotone, so the ends of u go to ends, and no ball wraps."""
        lows, highs = (self.complement_gain(side) for side in zip(*map(ends, now.u), strict=True))
        u = [low.union(high) for low, high in zip(lows, highs, strict=True)]
        if not self.ring.degree:
            return Balls(u, [arb_poly([1 - x]) for x in u])
        z = self.gain(now.z)
        for i, series in enumerate(z):
            if series[0].rad() < u[i].rad():
                u[i] = 1 - series[0]
            else:
                z[i] = with_constant(series, 1 - u[i])
        return Balls(u, z)
