"""One step, verified: a positive curve with a small relative defect stays close to the solution.

Write the equations as u' = F(u). On [0, 1]^n the system is cooperative: the Jacobian J has no
negative entry off its diagonal. It is also concave along rays, so J(u) u <= F(u). Let v be any
positive curve, with the defect d = F(v) - v', and put v_i = u_i (1 + e_i). Then

    u_i e_i' = sum over j of J_ij u_j e_j - F_i e_i + R_i - d_i,

where R is what is left of F(v) after its linear part at u. For the largest |e_i| the first two
terms point inwards, however stiff J is. So

    max |e| grows by at most the integral of max (|d_i| + |R_i|) / u_i.

That is to say, the curves v / (1 + eps) and v / (1 - eps) have defects of opposite signs.

The coefficients p_s of z obey a cooperative system too, once u is given. It is unchanged if each
p_s is multiplied by c^s. So for any positive curves q_s, the curves q_s exp(s eta) and
q_s exp(-s eta) hold p_s, where

    eta grows by the integral of max |d_s| / (s q_s).

Here d_s is taken at the true u. Both R and the effect of v - u on d_s are bounded by Cauchy's
estimate on the disc u + sigma (v - u), |sigma| <= margin / E, as long as max |e| <= E; the bound
that follows must be below E. In generations, F is the next value, and the integrals are sums.

The curve of each unknown is exp(rate tau) w(y). Here tau is the time since the step began, y runs
from -1 to 1 with log(origin + tau), and w is a polynomial. Its defect is bounded on the whole step
from samples, and from a rough bound on an ellipse.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from flint import arb, arb_mat, ctx

from derive.numerics.balls import ZERO, Array, array, log_ratio
from derive.numerics.enclosures import chebyshev
from derive.numerics.enclosures.ball_field import ONE, BallField, Balls, Support, Unproved, largest
from derive.numerics.enclosures.box_series import with_constant
from derive.numerics.enclosures.chebyshev import table

_ELLIPSES = (9, 6, 4, 2.5, 1.5)
_MOST_SAMPLES = 8  # for each degree of the curve


@dataclass(frozen=True)
class StepCurve:
    """What is proposed for a step: exact numbers, but for the `duration`, of any origin at all."""

    origin: arb
    duration: arb
    rates: Array  # for each unknown of the support
    coefficients: arb_mat  # Chebyshev's, of w, in a column for each


class Tube:
    """Round the `curve`, from `start`. It holds the solution if `is_proved`.

    `allowances` are the relative errors that each unknown may add on this step, for each degree.
    They only guide the number of samples. `excess` is the logarithm of what was added over that.
    """

    def __init__(
        self, field: BallField, support: Support, start: Balls, curve: StepCurve, allowances: Array
    ) -> None:
        self.field, self.support, self.curve = field, support, curve
        self.degree = curve.coefficients.nrows() - 1
        self.half = (curve.duration / curve.origin).log1p() / 2  # of the step, in log time
        self.orders = [field.ring.degrees[place] for _, place in support.unknowns]
        self.is_proved, self.excess = False, math.inf
        bernstein = table(chebyshev.to_bernstein(self.degree) * curve.coefficients)
        least = array(reduce(arb.min, column).lower() for column in bernstein.T)
        if not (curve.duration > 0 and curve.origin > 0 and all(x > 0 for x in least)):
            return
        # From a bound of a defect to what it adds. The 2 covers v / u, and log(1 - d) / d.
        weights = 2 * curve.duration / least / [max(s, 1) for s in self.orders]
        if field.system.generations:
            weights = weights / self._growth(arb(field.period)) / field.period
        if (defects := self._defects(allowances / weights)) is None:
            return
        added = defects * weights
        self.excess = max(map(log_ratio, added, allowances))
        pairs = zip(self._values(ZERO), support.unknowns, self.orders, strict=True)
        jumps = array(
            abs((v / start[key]).log()) / s if s else abs(v / start[key] - 1) for v, key, s in pairs
        )
        is_u = np.array(self.orders) == 0
        ceiling = (2 * (largest(jumps[is_u]) + largest(added[is_u]))).upper()  # E
        share = ceiling / field.margin
        cauchy = np.where(is_u, 4 * share**2, 2 * share)
        added = added + self._gain_bounds(ONE, 2 * field.margin) * cauchy * weights
        self.errors = [largest(jumps[own]) + largest(added[own]) for own in (is_u, ~is_u)]
        is_inside = bool(self.errors[0] < ceiling) or not is_u.any()
        self.is_proved = is_inside and share < 0.5 and self.errors[1] * field.ring.degree < 0.5

    def at(self, tau: arb) -> Balls:
        """In generations, after whole periods."""
        if not (self.is_proved and tau >= 0):
            raise Unproved("at the very end of a step")
        eps, eta = (arb(0, error) for error in self.errors)
        pairs = zip(self._values(tau), self.orders, strict=True)
        values = [v * (s * eta).exp() if s else v / (1 + eps) for v, s in pairs]
        return self.support.balls(self.field, values)

    def _place(self, tau: arb) -> arb:
        return (tau / self.curve.origin).log1p() / self.half - 1

    def _growth(self, tau: arb) -> Array:
        return array(ONE if rate.is_zero() else (rate * tau).exp() for rate in self.curve.rates)

    def _values(self, tau: arb) -> Array:
        row = chebyshev.values_at([self._place(tau)], self.degree)
        return table(row * self.curve.coefficients)[0] * self._growth(tau)

    def _defects(self, wanted: Array) -> Array | None:
        """Bounds of |d| exp(-rate tau) on the step; None if no ellipse has a handy bound."""
        choices = []
        for rho in _ELLIPSES:
            bounds = self._rough_defects(arb(rho))
            if (gap := largest(bounds / wanted)).is_finite():
                count = (max(log_ratio(gap, ONE), 0) + 5) / math.log(rho)
                choices.append((count, rho, bounds))
        if not choices or min(choices)[0] > _MOST_SAMPLES * self.degree:
            return None
        needed, rho, bounds = min(choices)
        count = 16 * math.ceil(needed / 16)
        sampled = (largest(abs(column)) for column in self._sampled_defects(count).T)
        pairs = zip(sampled, bounds, strict=True)
        return array(chebyshev.from_samples(a, b, arb(rho), count) for a, b in pairs)

    def _sampled_defects(self, count: int) -> Array:
        field, curve, unknowns = self.field, self.curve, self.support.unknowns
        points, values, slopes = chebyshev.samples(count, self.degree, ctx.prec)
        taus = array(x.expm1() for x in (points + 1) * self.half) * curve.origin
        w, growth = table(values * curve.coefficients), np.array([*map(self._growth, taus)])
        v, gains = w * growth, np.empty_like(w)
        u = [array([ONE if i in self.support.sure else ZERO] * count) for i in self._types]
        columns = [(k, i) for k, (i, place) in enumerate(unknowns) if not place]
        for k, i in columns:
            u[i] = v[:, k]
        for row, own in zip(gains, v, strict=True) if any(self.orders) else ():
            series = field.gain(self.support.balls(field, own).z)
            row[:] = [series[i][place] for i, place in unknowns]
        complements = field.complement_gain(u)
        for k, i in columns:
            gains[:, k] = complements[i]
        if field.system.generations:
            later = chebyshev.values_at([*map(self._place, taus + field.period)], self.degree)
            steps = self._growth(arb(field.period))
            return gains / growth - table(later * curve.coefficients) * steps
        speeds = (taus + curve.origin) * self.half
        change = table(slopes * curve.coefficients) / speeds[:, None]
        return gains / growth - w * (self._losses + curve.rates) - change

    def _rough_defects(self, rho: arb) -> Array:
        """Bounds of |d exp(-rate tau)| on the ellipse, term by term."""
        curve, period, axis = self.curve, self.field.period, (rho + 1 / rho) / 2
        nearest = curve.origin * (self.half * (1 - axis)).exp()  # the least |origin + tau|
        gains = self._gain_bounds(rho, ZERO)
        if self.field.system.generations:
            axis -= (-period / nearest).log1p() / self.half  # holds y a period later
            later = self._sizes(axis + (axis**2 - 1).sqrt())
            return gains + later * self._growth(arb(period))
        slopes = self._weighted([n**2 * rho ** (n - 1) for n in range(self.degree + 1)])
        linear = self._sizes(rho) * (self._losses + abs(curve.rates))
        return gains + linear + slopes / (nearest * self.half)

    def _gain_bounds(self, rho: arb, slack: arb) -> Array:
        """Of |gain exp(-rate tau)| on the ellipse, where each z may be off by `slack` times u.

        The bound is a sum of exponentials of Re tau, and so is largest at an end of its range.
        """
        field, origin, unknowns = self.field, self.curve.origin, self.support.unknowns
        axis, turn = (rho + 1 / rho) / 2, self.half * (rho - 1 / rho) / 2
        near, far = ((self.half * (1 + sign * axis)).exp() for sign in (-1, 1))
        leftmost = near * turn.cos() if turn < 1.5 else -far
        earliest, latest = (origin * (leftmost - 1)).lower(), (origin * (far - 1)).upper()
        sizes, middles = self._sizes(rho), table(self.curve.coefficients)[0]
        growths = [self._growth(earliest), self._growth(latest)]
        radii = [ZERO if i in self.support.sure else ONE for i in self._types]  # of z
        for k, (i, place) in enumerate(unknowns):
            if not place:  # |tau| is at most `latest`
                size = sizes[k] * largest([growth[k] for growth in growths])
                swing = sizes[k] * (abs(self.curve.rates[k]) * latest).exp() - abs(middles[k])
                own, other = (1 + size).upper(), (abs(1 - middles[k]) + swing).upper()
                radii[i] = (other if other < own else own) + slack * ONE.min(2 * size)
        bounds = []
        for growth in growths:
            most = self.support.balls(field, sizes * growth)
            u = field.complement_bound(most.u, radii)
            z = field.gain([*map(with_constant, most.z, radii)]) if any(self.orders) else []
            bounds.append(array(z[i][place] if place else u[i] for i, place in unknowns) / growth)
        return array(map(largest, zip(*bounds, strict=True)))

    def _sizes(self, rho: arb) -> Array:
        """Bounds of |w| on the ellipse."""
        return self._weighted([rho**n for n in range(self.degree + 1)])

    def _weighted(self, factors: Sequence[arb]) -> Array:
        return array(x.upper() for x in (arb_mat([factors]) * self._moduli).entries())

    @cached_property
    def _moduli(self) -> arb_mat:
        return arb_mat(abs(table(self.curve.coefficients)).tolist())

    @cached_property
    def _losses(self) -> Array:
        return array(self.field.losses[i] for i, _ in self.support.unknowns)

    @property
    def _types(self) -> range:
        return range(len(self.field.gains))
