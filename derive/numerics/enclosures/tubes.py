"""One step, verified: a positive curve with a small relative defect stays close to the solution.

Write the equations as u' = F(u). On [0, 1]^n the system is cooperative: the Jacobian J has no
negative entry off its diagonal. It is also concave along rays, so J(u) u <= F(u). Let v be any
positive curve, with the defect d = F(v) - v', and put v_i = u_i (1 + e_i). Then

    u_i e_i' = sum over j of J_ij u_j e_j - F_i e_i + R_i - d_i,

where R is what is left of F(v) after its linear part at u. For the largest |e_i| the first two
terms point inwards, however stiff J is. So

    max |e| grows by at most the integral of max (|d_i| + |R_i|) / u_i.

That is to say, the curves v / (1 + eps) and v / (1 - eps) have defects of opposite signs.

The coefficients p_s of z obey a cooperative system too, once u is given. The counting variables are
only parameters of it, so its linearisation is solved by the weights W = L p of `SeriesBox`. For any
curves q, with the defects d and a rest R of second order as above,

    max |q_s - p_s| / W_s grows by at most the integral of max (|d_s| + |R_s|) / W_s.

Here d_s is taken at the true u. Its change with u, and each R, are bounded by Cauchy's estimate, as
long as the errors are below a ceiling E; the bounds that follow must be below E. In generations, F
is the next value, and the integrals are sums.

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

    `allowances` are the relative errors that each unknown may add on this step.
    They only guide the number of samples. `excess` is about log(what was added / that).
    """

    def __init__(
        self, field: BallField, support: Support, start: Balls, curve: StepCurve, allowances: Array
    ) -> None:
        self.field, self.support, self.curve = field, support, curve
        self.degree = curve.coefficients.nrows() - 1
        self.half = (curve.duration / curve.origin).log1p() / 2  # of the step, in log time
        self.is_u = np.array([not place for _, place in support.unknowns])
        self.is_proved, self.excess = False, math.inf
        if not (curve.duration > 0 and curve.origin > 0):
            return
        least = self._least_weights()
        if not all(x > 0 for x in least):
            return
        # From a bound of a defect to what it adds. The 2 covers the curve's weight over the true.
        shares = 2 * curve.duration / field.period / least
        if (defects := self._defects(allowances / shares)) is None:
            return
        (sampled, added), first = defects * shares, self._values(ZERO)
        self.excess = max(map(log_ratio, 5 * sampled, allowances))
        exact = array(start[key] for key in support.unknowns)
        jumps = abs(first - exact) / self._weights(exact)
        gains = self._gain_bounds(ONE, 2 * field.margin) * shares

        def error(own: Array, more: Array | arb = ZERO) -> arb:
            return largest(abs(jumps[own])) + largest((added + more)[own])

        # The ceilings E, over the radii of the discs on which the gains are bounded.
        radii = field.margin, ONE / (4 * field.ring.stretch or 1)
        of_u = (2 * error(self.is_u) / radii[0]).upper()
        of_p = (2 * error(~self.is_u, gains * (2 * of_u)) / radii[1]).upper()
        self.errors = (
            error(self.is_u, gains * (4 * of_u**2)),
            error(~self.is_u, gains * (2 * of_u + of_p**2)),
        )
        self.is_proved = all(
            share < 0.5 and (found < share * radius or found.is_zero())
            for found, share, radius in zip(self.errors, (of_u, of_p), radii, strict=True)
        )

    def at(self, tau: arb) -> Balls:
        """In generations, after whole periods."""
        if not (self.is_proved and tau >= 0):
            raise Unproved("at the very end of a step")
        eps, eta = (arb(0, error) for error in self.errors)
        v, eta = self._values(tau), eta / (1 + eta * self.field.ring.stretch)
        values = np.where(self.is_u, v / (1 + eps), v + self._weights(v) * eta)
        return self.support.balls(self.field, values.tolist())

    def _weights(self, values: Array) -> Array:
        return self.support.weights(self.field.ring, values)

    def _least_weights(self) -> Array:
        """Of each on the step, over its curve's exponential. Any term of a weight may be left out.

        In generations they are a period later than the defect.
        """
        curve, kinds = self.curve, [(i, not place) for i, place in self.support.unknowns]
        bernstein = table(chebyshev.to_bernstein(self.degree) * curve.coefficients)
        least = array(reduce(arb.min, column).lower() for column in bernstein.T)
        least = array(x if x > 0 else ZERO for x in least)
        if self.field.system.generations:
            least = least * self._growth(arb(self.field.period))
        slowest: dict[tuple[int, bool], arb] = {}
        for kind, rate in zip(kinds, curve.rates, strict=True):
            slowest[kind] = max(slowest.get(kind, rate), rate)
        lags = (curve.rates - array(map(slowest.get, kinds))) * curve.duration
        own = least * [self.field.ring.degrees[place] or 1 for _, place in self.support.unknowns]
        shared = self._weights(least * array(map(arb.exp, lags)))
        return array(max(a.lower(), b.lower()) for a, b in zip(own, shared, strict=True))

    def _place(self, tau: arb) -> arb:
        return (tau / self.curve.origin).log1p() / self.half - 1

    def _growth(self, tau: arb) -> Array:
        return array(ONE if rate.is_zero() else (rate * tau).exp() for rate in self.curve.rates)

    def _values(self, tau: arb) -> Array:
        row = chebyshev.values_at([self._place(tau)], self.degree)
        return table(row * self.curve.coefficients)[0] * self._growth(tau)

    def _defects(self, wanted: Array) -> Array | None:
        """Bounds of |d| exp(-rate tau): a row for the samples, and one for the whole step.

        None if no ellipse has a handy bound.
        """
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
        sampled = [largest(abs(column)) for column in self._sampled_defects(count).T]
        pairs = zip(sampled, bounds, strict=True)
        return np.array([sampled, [chebyshev.from_samples(*x, arb(rho), count) for x in pairs]])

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
        for row, own in zip(gains, v, strict=True) if field.ring.degree else ():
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
            moduli = sizes * growth
            if slack != 0 and field.ring.degree:  # p + W / (4 stretch) is at most this
                moduli = moduli + self._weights(moduli) * ~self.is_u / field.ring.stretch
            most = self.support.balls(field, moduli)
            u = field.complement_bound(most.u, radii)
            z = field.gain([*map(with_constant, most.z, radii)]) if field.ring.degree else []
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
