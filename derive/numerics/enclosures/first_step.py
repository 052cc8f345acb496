"""The first step in continuous time, by Taylor's series with Cauchy's bound of the remainder.

A chance that starts as a power of t has no relative error to speak of at t = 0, so the tubes begin
after this step. Measure a series by the sum of the moduli of its coefficients. Let h_i be the
largest such norm of 1 - z at the start, among type i and its descendants, and g the field's margin.
While each z_i is within g h_i of its start, its slope is at most a (1 + g) h_i, where a bounds the
mean rates. By Picard's theorem that holds for complex |t| <= R = g / (a (1 + g)). So the terms from
t^n on add up to at most h_i (t / R)^n, for t <= R / 2.
"""

from collections.abc import Callable
from functools import cache

from flint import arb, arb_poly

from derive.numerics.balls import ZERO
from derive.numerics.enclosures.ball_field import (
    ONE,
    BallField,
    BallLitter,
    Balls,
    Support,
    largest,
)
from derive.numerics.enclosures.box_series import with_constant
from derive.numerics.flow.backward_equations import Brood
from derive.numerics.flow.vector_field import halves

Terms = list[arb_poly]  # by the power of t


class FirstStep:
    """From `start` up to the time `end`."""

    def __init__(self, field: BallField, start: Balls, support: Support) -> None:
        self.field, self.start, self.support = field, start, support
        types, g = range(len(start.u)), field.margin
        means = field.complement_bound([ONE for _ in types], [1 + 2 * g for _ in types])
        fastest = largest([mean + loss for mean, loss in zip(means, field.losses, strict=True)])
        self.radius = (g / (fastest * (1 + g))).lower() if fastest != 0 else ONE
        # High powers of t need many terms, unless the step is short.
        powers = field.ring.degree if field.ring.theta < 0.1 else 0
        self.end = (self.radius / min(8 + 4 * powers, 256)).mid()
        self.norms = [ZERO for _ in types]
        for j in types:
            own = sum(map(abs, start.z[j].coeffs()[1:]), abs(start.u[j]))
            for i in field.system.ancestors([j]):
                self.norms[i] = largest([self.norms[i], own])
        self.z: list[Terms] = [[z] for z in start.z]
        self._rules: list[tuple[Terms, Callable[[int], arb_poly]]] = []
        self._over = cache(self._brood)
        self._gains = [[(rate, self._over(b)) for rate, b in own] for own in field.gains]

    def reaches(self, tolerance: arb, most_terms: int) -> bool:
        """Add terms until the remainder is within `tolerance` of each weight."""
        while len(self.z[0]) < most_terms:
            for _ in range(8):
                self._extend()
            weights = self.support.weights(self.field.ring, self._sums(self.end))
            if all(map(arb.__lt__, self._remainders(self.end), weights * tolerance)):
                return True
        return False

    def at(self, t: arb) -> Balls:
        pairs = zip(self._sums(t), self._remainders(t), strict=True)
        return self.support.balls(self.field, [value + arb(0, rest) for value, rest in pairs])

    def _sums(self, t: arb) -> list[arb]:
        changes = [arb_poly() for _ in self.z]
        for i, terms in enumerate(self.z):
            for term in terms[:0:-1]:
                changes[i] = (changes[i] + term) * t
        return [
            self.start[i, place] + changes[i][place] * (1 if place else -1)
            for i, place in self.support.unknowns
        ]

    def _remainders(self, t: arb) -> list[arb]:
        share = (t / self.radius) ** len(self.z[0])
        return [self.norms[i] * share for i, _ in self.support.unknowns]

    def _extend(self) -> None:
        n = len(self.z[0]) - 1
        for terms, rule in self._rules:
            terms.append(rule(n))
        slopes = [
            sum((terms[n] * rate for rate, terms in own), -z[n] * loss)
            for own, z, loss in zip(self._gains, self.z, self.field.losses, strict=True)
        ]
        if n == 0:  # by way of u, which may be tiny
            u, losses = self.start.u, self.field.losses
            for i, gain in enumerate(self.field.complement_gain(u)):
                slopes[i] = with_constant(slopes[i], losses[i] * u[i] - gain)
        for z, slope in zip(self.z, slopes, strict=True):
            z.append(slope * (ONE / (n + 1)))

    def _by_rule(self, rule: Callable[[int], arb_poly]) -> Terms:
        terms: Terms = []
        self._rules.append((terms, rule))
        return terms

    def _product(self, a: Terms, b: Terms) -> Terms:
        cut = self.field.ring.cut
        return self._by_rule(lambda n: cut(sum(map(arb_poly.__mul__, a, b[n::-1]), arb_poly())))

    def _brood(self, brood: Brood) -> Terms:
        if not brood:
            return self._by_rule(lambda n: arb_poly([int(n == 0)]))
        if len(brood) > 1:
            return self._product(*map(self._over, halves(brood)))
        law = self.field.litters.get(brood[0])
        return self._litter(law, self.z[law.child]) if law else self.z[brood[0]]

    def _litter(self, law: BallLitter, z: Terms) -> Terms:
        ring = self.field.ring
        if law.trials is not None:
            power = base = self._by_rule(lambda n: -z[n] * law.c if n else law.base(z[0]))
            for bit in f"{law.trials:b}"[1:]:
                power = self._product(power, power)
                power = self._product(power, base) if bit == "1" else power
            return power
        first = law.base(z[0][0])
        inverse = ring.composed(
            [(law.c / first) ** j / first for j in range(ring.degree + 1)], z[0]
        )

        def rule(n: int) -> arb_poly:
            """From (1 + c u) G' = mean G z'."""
            if n == 0:
                return law.series(z[0], ring)
            parts = (
                z[k] * terms[n - k] * ((law.mean * k + law.c * (n - k)) / n)
                for k in range(1, n + 1)
            )
            return ring.times(ring.cut(sum(parts, arb_poly())), inverse)

        terms = self._by_rule(rule)
        return terms
