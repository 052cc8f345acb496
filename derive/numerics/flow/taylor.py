"""Taylor steps, which at many digits are cheaper than collocation until the equations grow stiff.

Newton's method on a collocation step gains only a dozen digits a round, while the recurrence for
the Taylor coefficients of a polynomial system gets them all at once. The coefficients are scaled by
the step and kept as integers, so that the later ones, which need fewer digits, cost less.

The last terms measure the error of a step. For chances it is never amplified later, since the
equations are cooperative and concave along rays, and such a flow does not expand ratios
(Thompson's metric). So the relative errors of the steps just add up.
"""

import math
from collections.abc import Iterator, Sequence
from operator import itemgetter, mul

from flint import arb, arb_poly, fmpz

from derive.numerics.balls import ball
from derive.numerics.flow.backward_equations import BackwardEquations, Brood
from derive.numerics.flow.vector_field import VectorField, halves, splits

LEAST_PRECISION = 60
# A large brood may show only in terms past the last one.
_LARGEST_BROOD = 8
# Collocation takes over from steps this short, in logarithmic time.
_SHORTEST = 0.02
_TERMS_PER_DIGIT = 1.25  # near the order of least work (Jorba and Zou)
_GUARD_BITS = 20
_FLINT_BITS = 420  # from which FLINT's integers are faster than Python's
_LAST_TERMS = 3
_FALL_BITS = 4  # that a value may lose in a step

Coefficients = list[int | fmpz]


def suits(system: BackwardEquations) -> bool:
    is_small = all(len(brood) <= _LARGEST_BROOD for own in system.events for _, brood in own)
    return is_small and not (system.laws or system.varying or system.generations)


class TaylorSteps:
    """For values of u between 0 and 1, of which only the `moving` ones change."""

    def __init__(self, system: BackwardEquations, moving: Sequence[int], precision: int) -> None:
        self.field, self.moving = VectorField(system, ball), moving
        self.bits = math.ceil(precision * math.log2(10))
        self.order = round(_TERMS_PER_DIGIT * precision)
        broods = (brood for i in moving for _, brood in system.events[i])
        self.pairs = list(dict.fromkeys(halves(part) for brood in broods for part in splits(brood)))

    def steps(
        self, u: Sequence[arb], t: arb, end: arb, offset: arb
    ) -> Iterator[tuple[arb, list[arb]]]:
        """Times and values on the way to `end`, for as long as these steps pay."""
        length = 0.15
        while t < end and length > _SHORTEST and self.moving:
            sizes = [x for i, x in enumerate(u) if x != 0 or i in self.moving]
            if not arb(2) ** (-self.bits // 4) < min(sizes) <= max(sizes) <= 1:
                return
            bits = self.bits + _GUARD_BITS + 2 * math.ceil(-math.log2(min(1, float(min(sizes)))))
            h = min(end - t, (t + offset) * length).mid()
            series = self._series(u, h, bits)
            spare = min(self._spare(series[i,], u[i], bits) for i in self.moving)
            share = arb(min(1.0, 2 ** (spare / self.order)))
            polynomials = {i: arb_poly(series[i,]) * arb((1, -bits)) for i in self.moving}
            while not all(p(share) * 2**_FALL_BITS > u[i] for i, p in polynomials.items()):
                share /= 2
            u = [polynomials[i](share).mid() if i in polynomials else x for i, x in enumerate(u)]
            if share == 1 and h == (end - t).mid():
                t = end
            else:
                t = (t + h * share).mid()
                length *= 1.02 * float(share) if share < 1 else 1.15
            yield t, u

    def _spare(self, terms: Coefficients, value: arb, bits: int) -> float:
        """By how many bits the last terms are smaller than they must be."""
        count = _LARGEST_BROOD if value == 1 else _LAST_TERMS  # from z = 0, terms may come in gaps
        last = max(abs(term).bit_length() for term in terms[-count:])
        return bits + float(value.log()) / math.log(2) - self.bits - last - _FALL_BITS - 2

    def _series(self, u: Sequence[arb], h: arb, bits: int) -> dict[Brood, Coefficients]:
        """Of u, and of one minus the product of z over each brood, in units of 2^-`bits`."""
        kind = fmpz if bits > _FLINT_BITS else int

        def whole(value: arb) -> int | fmpz:
            mantissa, exponent = value.mid().man_exp()
            shift = int(exponent) + bits
            return kind(mantissa << shift if shift >= 0 else mantissa >> min(-shift, 2 * bits))

        series: dict[Brood, Coefficients] = {(i,): [whole(x)] for i, x in enumerate(u)}
        series |= {half: [] for pair in self.pairs for half in pair if len(half) > 1}
        crossed: dict[tuple[Brood, Brood], Coefficients] = {pair: [] for pair in self.pairs}
        joins = [(series[a], series[b], crossed[a, b], series.get(a + b)) for a, b in self.pairs]
        slopes: list[tuple[Coefficients, list[Coefficients], Coefficients]] = []
        for i in range(len(u)):
            terms = [(series[j,], rate) for j, rate in self.field.linear[i]]
            terms += [
                (crossed[pair], rate) for pair, rate in self.field.quadratic[i] if pair in crossed
            ]
            terms = terms if i in self.moving else []
            slopes.append((series[i,], [x for x, _ in terms], [whole(r * h) for _, r in terms]))
        for k in range(self.order):
            half, is_odd, pick = (k + 1) // 2, k % 2, itemgetter(k)
            for left, right, product, joined in joins:
                if left is not right:
                    product.append(sum(map(mul, left, reversed(right))) >> bits)
                else:
                    middle = 0 if is_odd else left[half] ** 2 >> 1
                    product.append(sum(map(mul, left[:half], reversed(left)), middle) >> (bits - 1))
                if joined is not None:
                    joined.append(left[k] + right[k] - product[k])
            for own, parts, weights in slopes:
                own.append((sum(map(mul, map(pick, parts), weights)) >> bits) // (k + 1))
        return series
