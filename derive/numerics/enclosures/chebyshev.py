"""Polynomials on [-1, 1] by their Chebyshev coefficients, which are the columns of a matrix.

The ellipse of size rho has the foci -1 and 1, and semi-axes that add up to rho. On it,
|T_n| <= rho^n and |T_n'| <= n^2 rho^(n-1).
"""

import math
from collections.abc import Sequence
from functools import lru_cache

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from derive.numerics.balls import Array, array
from derive.numerics.flow.radau import rule
from derive.runtime.precision import working_precision


def table(matrix: arb_mat) -> Array:
    return array(matrix.entries()).reshape(matrix.nrows(), matrix.ncols())


def values_at(points: Sequence[arb] | Array, degree: int) -> arb_mat:
    """T_0 to T_degree, in a row for each point."""
    y = array(points)
    columns = [y * 0 + 1, y]
    for n in range(2, degree + 1):  # by halving, since the usual recurrence inflates the balls
        columns.append(columns[n // 2] * columns[(n + 1) // 2] * 2 - columns[n % 2])
    return arb_mat([column.tolist() for column in columns]).transpose()


@lru_cache(maxsize=16)
def from_nodes(degree: int, bits: int) -> arb_mat:
    """Roughly, from the values at the start of a step of the flow and at its nodes."""
    with working_precision(bits):
        matrix = values_at([arb(-1), *(rule(degree, bits).nodes * 2 - 1)], degree).mid()
        identity = arb_mat(degree + 1, degree + 1, 1)
        return matrix.solve(identity, algorithm="approx").mid()


@lru_cache(maxsize=16)
def to_bernstein(degree: int) -> arb_mat:
    """A polynomial is a weighted mean of its Bernstein coefficients, so none is below the least."""

    def monomial(k: int, n: int) -> fmpq:
        """The coefficient of x^k in T_n(2 x - 1)."""
        if k > n or n == 0:
            return fmpq(int(k == 0))
        return fmpq((-1) ** (n - k) * n * math.comb(n + k, 2 * k) * 4**k, n + k)

    places = range(degree + 1)
    means = fmpq_mat(
        [[fmpq(math.comb(j, k), math.comb(degree, k)) for k in places] for j in places]
    )
    with working_precision(max(ctx.prec, 2 * degree + 64)):
        return arb_mat(means * fmpq_mat([[monomial(k, n) for n in places] for k in places]))


@lru_cache(maxsize=32)
def samples(count: int, degree: int, bits: int) -> tuple[Array, arb_mat, arb_mat]:
    """The zeros of T_count, and there the values and the slopes of T_0 to T_degree."""
    with working_precision(bits):
        sines, cosines = zip(
            *(arb.sin_cos_pi_fmpq(fmpq(j, 2 * count)) for j in range(4 * count)), strict=True
        )
        angles, orders = range(1, 2 * count, 2), range(degree + 1)
        values = [[cosines[n * a % (4 * count)] for n in orders] for a in angles]
        slopes = [[n * sines[n * a % (4 * count)] / sines[a] for n in orders] for a in angles]
        return array(cosines[a] for a in angles), arb_mat(values), arb_mat(slopes)


def from_samples(sampled: arb, on_ellipse: arb, rho: arb, count: int) -> arb:
    """A bound on [-1, 1] of an analytic function, from bounds at `samples` and on an ellipse.

    By Bernstein's theorem, a polynomial of degree count - 1 is within `rest` of the function. That
    polynomial is at most Lebesgue's constant times its largest sample.
    """
    lebesgue = 1 + 2 * arb(count).log() / arb.pi()
    rest = 2 * on_ellipse / (rho ** (count - 1) * (rho - 1))
    return lebesgue * (sampled + rest) + rest
