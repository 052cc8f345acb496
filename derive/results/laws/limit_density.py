"""The density of a continuous limit law in double precision, for drawing.

A closed transform is inverted on the real axis, by the method of Gaver and Stehfest. Otherwise the
transform of W is carried from near p = 0 along the backward equations, and inverted by Euler's
summation (Abate and Whitt). Both give a few digits, and fewer for a narrow law.
"""

import math
from fractions import Fraction

import numpy as np
import sympy
from numpy.typing import NDArray

from derive.algebra.doubles import with_rationals
from derive.algebra.prover import approximate
from derive.process.arguments import fraction
from derive.results.laws.law_shapes import ContinuousLaw
from derive.results.laws.leading_mode import Mode

Doubles = NDArray[np.float64]
Complexes = NDArray[np.complex128]

_HALF = 10  # of the terms of Stehfest's sum
_DAMPING, _PLAIN, _AVERAGED = 14.0, 24, 11
_SMALL = 1e-10  # u, where its first term is enough


def densities(law: ContinuousLaw, y: Doubles) -> Doubles | None:
    """None if the law has no density that can be found."""
    if law.name == "degenerate":
        return None
    if law.density is not None:
        exact = with_rationals(law.density)
        return np.array([float(approximate(exact, {law.y: sympy.Rational(x)}, 6)) for x in y])
    if law.transform is not None:
        return np.array([_stehfest(with_rationals(law.transform), law.p, x) for x in y])
    if law.regime != "supercritical" or "varying" in law.census.dynamics.features:
        return None
    k, atom = np.arange(_PLAIN + _AVERAGED + 1), float(law.atom or 0)
    points = np.outer(1 / (2 * y), _DAMPING + 2j * np.pi * k).astype(np.complex128)
    values = _transform(law, points).real - atom
    sums = np.cumsum(values * (-1.0) ** k, axis=1) - values[:, :1] / 2
    weights = [math.comb(_AVERAGED, j) / 2**_AVERAGED for j in range(_AVERAGED + 1)]
    return math.exp(_DAMPING / 2) / y * (sums[:, _PLAIN:] @ weights) / (1 - atom)


def _stehfest(transform: sympy.Expr, p: sympy.Symbol, y: float) -> float:
    n, step, total = _HALF, sympy.Rational(math.log(2) / y), Fraction(0)
    for k in range(1, 2 * n + 1):
        parts = range((k + 1) // 2, min(k, n) + 1)
        ways = (
            j ** (n + 1) * math.comb(n, j) * math.comb(2 * j, j) * math.comb(j, k - j)
            for j in parts
        )
        value = fraction(approximate(transform, {p: k * step}, 3 * n), "the transform")
        total += (-1) ** (n + k) * sum(ways) * value
    return float(total * float(step) / math.factorial(n))


def _transform(law: ContinuousLaw, p: Complexes) -> Complexes:
    """E exp(-p W), from phi(p) = the generating function at time t of phi(p exp(-r t))."""
    from scipy.integrate import solve_ivp

    mode, dynamics = Mode(law.census), law.census.dynamics
    ball = mode.local.field.sample.ball
    means = {name: float(ball(mean)) for name, mean in mode.values()[0].items()}
    events = [
        (e, float(e.rate), [(b.type, float(b.mean), float(b.dispersion)) for b in e.broods])
        for name in means
        for e in dynamics.spectrum.events[name]
    ]

    def logs_of(u: Complexes) -> dict[str | None, Complexes]:
        return dict(zip(means, map(_log1p, -u.reshape(len(means), -1)), strict=True))

    def slopes(_: float, u: Complexes) -> Complexes:
        own, logs = dict(zip(means, u.reshape(len(means), -1), strict=True)), logs_of(u)
        total = {name: np.zeros(p.size, np.complex128) for name in means}
        for event, rate, broods in events:
            gain = sum((logs[c] for c in event.offspring if c in logs), np.zeros_like(u[: p.size]))
            for name, m, c in (brood for brood in broods if brood[0] in own):
                gain = gain - (_log1p(c * m * own[name]) / c if c else m * own[name])
            parent = str(event.parent)
            total[parent] -= rate * (np.expm1(gain) + own[parent])
        return np.concatenate(list(total.values()))

    root = float(ball(mode.local.read(mode.root)))
    rate = math.log(root) if dynamics.generations else root
    time = max(math.log(np.abs(p).max() * max(means.values()) / _SMALL), 1) / rate
    time = math.ceil(time) if dynamics.generations else time
    u = np.outer(list(means.values()), p * math.exp(-rate * time)).ravel()
    for _ in range(int(time) if dynamics.generations else 0):
        u += slopes(0, u)
    if not dynamics.generations:
        u = solve_ivp(slopes, (0, time), u, "DOP853", [time], rtol=1e-9, atol=1e-40).y[:, -1]
    logs = logs_of(u)
    return np.exp(sum(n * logs.get(k, 0) for k, n in dynamics.population.items())).reshape(p.shape)


def _log1p(z: Complexes) -> Complexes:
    from scipy.special import log1p  # NumPy's loses the real part of a small complex number

    return log1p(np.where(z == -1, -1 + 1e-16, z))
