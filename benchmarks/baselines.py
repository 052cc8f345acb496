"""What a capable user would write in place of `derive`, each in twenty lines at most.

All are for the critical chain, G_i' = G_(i+1) - G_i^2 with G = 1 - Z, unless they say otherwise.
Each is tuned to its one case and estimates no error; the benchmarks compare its values with ours.
"""

import heapq
import math
from collections import defaultdict
from operator import mul

import gmpy2
import mpmath
import numpy as np
import sympy
from flint import acb, arb, ctx, fmpq, fmpq_mpoly_ctx, fmpq_series
from scipy.integrate import solve_ivp


def integer_recurrence(count):
    """S = sum of a_k u^(-(k+1)/2) for two types, through the integers b_k = 8^k a_k."""
    b = [gmpy2.mpz(1)]
    for k in range(1, count):
        half = sum(map(mul, b[1 : (k + 1) // 2], reversed(b)))
        middle = 0 if k % 2 else b[k // 2] ** 2 // 2
        b.append(2 * k * b[-1] - half - middle)
    return [gmpy2.mpq(value, 8**k) for k, value in enumerate(b)]


def bessel_quotient(count):
    """The same a_k, from the quotient of Hankel's series for I_0 and I_1."""

    def hankel(order):
        terms = [fmpq(1)]
        for k in range(1, count):
            terms.append(terms[-1] * fmpq((2 * k - 1) ** 2 - 4 * order**2, 16 * k))
        return fmpq_series(terms, prec=count)

    cap, ctx.cap = ctx.cap, count
    quotient = hankel(0) / hankel(1)
    ctx.cap = cap
    return quotient.coeffs()


def sparse_recurrence(n, order, weights, one):
    """S_1 u^chi down to u^-order, as {offset: coefficient}, with offsets in units of chi.

    Each type solves g^2 = f - weight u^(c-1) (u g' - c g), where f is the series of the next.
    """
    whole, series = 2 ** (n - 1), {0: one}
    for level, weight in enumerate(weights, start=1):
        c, owed, found = whole >> level, defaultdict(int, series), {}
        queue = sorted(owed)
        while queue:
            e = heapq.heappop(queue)
            a = found[e] = owed[e] / 2 if e else one
            pairs = ((d, b) for d, b in found.items() if d and d + e < order)
            parts = [(d + e, -a * b if d == e else -2 * a * b) for d, b in pairs]
            for place, part in [*parts, (e + whole - c, weight * a * fmpq(e + c, whole))]:
                if place < order:
                    if place not in owed:
                        heapq.heappush(queue, place)
                    owed[place] += part
        series = found
    return series


def symbolic_recurrence(n, order):
    """The same with a letter for each weight, as a SymPy sum and as LaTeX."""
    ring = fmpq_mpoly_ctx.get(("w", n - 1))
    letters, u = sympy.symbols(f"w1:{n}", positive=True), sympy.Symbol("u", positive=True)
    terms = []
    series = sparse_recurrence(n, order, ring.gens(), ring.constant(1))
    for offset, value in (term for term in series.items() if term[1]):
        parts = {powers: sympy.Rational(int(c.p), int(c.q)) for powers, c in value.terms()}
        coefficient = sympy.Poly(parts, *letters).as_expr()
        terms.append(coefficient * u ** sympy.Rational(-1 - offset, 2 ** (n - 1)))
    return terms, " + ".join(map(sympy.latex, terms))


def cauchy_sum_in_mpmath(t, count, digits, points):
    """Two types: the law of the second, from its Bessel form on a circle."""

    def generating(x):
        first, last = 2 / mpmath.sqrt(1 - x), 2 * mpmath.sqrt(t + 1 / (1 - x))
        i, k = mpmath.besseli, mpmath.besselk
        c = i(0, first) / k(0, first)
        return 1 - 2 * (i(0, last) - c * k(0, last)) / (i(1, last) + c * k(1, last)) / last

    with mpmath.workdps(digits + 5 + digits * count // points):
        radius = mpmath.mpf(10) ** (-mpmath.mpf(digits + 2) / points)
        xs = [radius * mpmath.expjpi(mpmath.mpf(2 * j + 1) / points) for j in range(points // 2)]
        pairs = [(x, generating(x)) for x in xs]
        return [2 * sum((z / x**s).real for x, z in pairs) / points for s in range(count)]


def cauchy_sum_in_flint(t, count, digits, points):
    """The same sum, with FLINT's Bessel functions."""

    def generating(x):
        first, last = 2 / (1 - x).sqrt(), 2 * (t + 1 / (1 - x)).sqrt()
        c = first.bessel_i(0) / first.bessel_k(0)
        top = last.bessel_i(0) - c * last.bessel_k(0)
        return 1 - 2 * top / (last.bessel_i(1) + c * last.bessel_k(1)) / last

    with ctx.workdps(digits + 10 + digits * count // points):
        radius = arb(10) ** (-arb(digits + 2) / points)
        xs = [radius * (acb(2 * j + 1) / points).exp_pi_i() for j in range(points // 2)]
        pairs = [(x, generating(x)) for x in xs]
        return [2 * sum((z / x**s).real for x, z in pairs) / points for s in range(count)]


def taylor_in_gmpy2(start, t, digits):
    """G_1(t) from these initial values, by Taylor steps sized by the last two coefficients."""
    order = 10 + digits
    with gmpy2.context(precision=math.ceil(3.33 * digits) + 24):
        state, left = [value * gmpy2.mpfr(1) for value in start], gmpy2.mpfr(t)
        tolerance = gmpy2.mpfr(10) ** (-digits - 3)
        while left > 0:
            jets = [[value] for value in state]
            for k in range(order):
                for a, source in zip(jets, [*jets[1:], None], strict=True):
                    square = 2 * sum(map(mul, a[: (k + 1) // 2], reversed(a)))
                    square += 0 if k % 2 else a[k // 2] ** 2
                    a.append(((source[k] if source else 0) - square) / (k + 1))
            ends = ((abs(a[k]), k) for a in jets for k in (order - 1, order) if a[k])
            step = min(left, *(gmpy2.root(tolerance / size, k) for size, k in ends))
            powers = [step**k for k in range(order + 1)]
            state, left = [sum(map(mul, a, powers)) for a in jets], left - step
        return state[0]


def cauchy_sum_over_taylor(n, t, count, digits, points):
    """The law of the last of n types, from those Taylor steps at each point of a half circle."""
    working = digits + 3 + digits * count // points
    with gmpy2.context(precision=math.ceil(3.33 * working) + 24):
        radius = gmpy2.mpfr(10) ** (-gmpy2.mpfr(digits + 1) / points)
        xs = [radius * gmpy2.root_of_unity(2 * points, 2 * j + 1) for j in range(points // 2)]
        pairs = [(x, 1 - taylor_in_gmpy2([0] * (n - 1) + [1 - x], t, working)) for x in xs]
        return [2 * sum((z / x**s).real for x, z in pairs) / points for s in range(count)]


def taylor_in_heyoka(n, t, digits):
    """Survival. The time includes heyoka's compilation, so its caches are off."""
    import heyoka

    heyoka.llvm_state.set_diskcache_enabled(False)
    heyoka.llvm_state.clear_memcache()
    bits = math.ceil(3.33 * digits) + 24
    g = heyoka.make_vars(*(f"g{i}" for i in range(n)))
    system = [(own, source - own * own) for own, source in zip(g, [*g[1:], 0.0], strict=True)]
    start = [heyoka.real(1, bits)] * n
    solver = heyoka.taylor_adaptive(system, start, fp_type=heyoka.real, prec=bits)
    solver.propagate_until(heyoka.real(t, bits))
    return str(solver.state[0])


def chain_slopes(g):
    slopes = -g * g
    slopes[:-1] += g[1:]
    return slopes


def lsoda(n, t):
    """Survival in doubles, where the equations are stiff."""
    solution = solve_ivp(
        lambda _, g: chain_slopes(g), (0, t), np.ones(n), "LSODA", rtol=1e-12, atol=1e-30
    )
    return solution.y[0, -1]


def circle_and_fft(slopes, n, t, upto):
    """The law of the last of n types: DOP853 on all points of a half circle at once."""
    points = 4 * upto
    radius = 1e-12 ** (1 / points)
    start = np.zeros((n, points // 2 + 1), complex)
    start[-1] = 1 - radius * np.exp(-2j * np.pi * np.arange(points // 2 + 1) / points)

    def flat(_, g):
        return slopes(g.reshape(n, -1)).ravel()

    end = solve_ivp(flat, (0, t), start.ravel(), "DOP853", t_eval=[t], rtol=1e-11, atol=1e-20)
    law = np.fft.irfft(-end.y.reshape(n, -1)[0])[: upto + 1] / radius ** np.arange(upto + 1)
    law[0] += 1
    return law


def population_by_dop853(n, t):
    """Each type's mean, variance and chance of being present, from one backward system."""

    def flat(_, state):
        mean, pairs, present = state.reshape(3, n)  # of the last type, from each of the n types
        later = [np.append(row[1:], 0) for row in (mean, pairs)]
        return np.concatenate([later[0], later[1] + 2 * mean**2, chain_slopes(present)])

    start = np.zeros((3, n))
    start[[0, 2], -1] = 1
    end = solve_ivp(flat, (0, t), start.ravel(), "DOP853", rtol=1e-12, atol=1e-20)
    mean, pairs, present = end.y[:, -1].reshape(3, n)[:, ::-1]
    return mean, pairs + mean - mean**2, present
