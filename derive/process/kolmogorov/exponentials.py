"""Linear systems with constant coefficients, solved in sums of terms c t^k exp(r t).

A block of coupled equations is reduced to single ones by Putzer's method, which needs the
eigenvalues but no eigenvectors, and so does not mind repeated ones: with w_1' = r_1 w_1 + f and
w_k' = r_k w_k + w_(k-1), the solution of y' = M y + f is the sum of
(M - r_1) ... (M - r_(k-1)) w_k. It fails where eigenvalues meet that differ as formulas.

>>> turning, rest = sympy.Matrix([[0, 1], [-1, 0]]), [weighted_sum([])] * 2
>>> [real_form(y) for y in block_solution(turning, [sympy.I, -sympy.I], rest, [0, 1])]
[sin(t), cos(t)]
"""

from collections.abc import Iterable, Sequence

import sympy

from derive.algebra.prover import normal_form
from derive.algebra.series.transseries import Transseries, combination
from derive.algebra.symbols import t


def weighted_sum(terms: Iterable[tuple[sympy.Expr, Transseries]]) -> Transseries:
    return combination(terms, _tidy)


def block_solution(
    matrix: sympy.Matrix,
    eigenvalues: Sequence[sympy.Expr],
    sources: Sequence[Transseries],
    first: Sequence[int],
) -> list[Transseries]:
    """The y with y' = matrix * y + sources and y(0) = first."""
    size = len(first)
    parts: list[list[tuple[sympy.Expr, Transseries]]] = [[] for _ in range(size)]
    product = sympy.eye(size)
    for rate in eigenvalues:
        sources = [f.response(-rate, value) for f, value in zip(sources, first, strict=True)]
        for row, part in enumerate(parts):
            part += zip(product[row, :], sources, strict=True)
        product, first = (product * (matrix - rate * sympy.eye(size))).applyfunc(_tidy), [0] * size
    return list(map(weighted_sum, parts))


def real_form(solution: Transseries) -> sympy.Expr:
    """As a formula. Complex terms come in conjugate pairs, so each gives its real part."""
    terms = []
    for block in solution.blocks:
        rate = -sympy.S(block.rate)
        rate, frequency = rate.as_real_imag() if rate.has(sympy.I) else (rate, 0)
        growth = sympy.exp(sympy.factor_terms(rate) * t)
        for power, _, coefficient in block.series.terms:
            real, imaginary = coefficient.as_real_imag() if frequency else (coefficient, 0)
            waves = [(real, sympy.cos(frequency * t)), (-imaginary, sympy.sin(frequency * t))]
            terms += [sympy.Mul(weight, t ** int(power), growth, wave) for weight, wave in waves]
    return sympy.Add(*terms)


def sequence_form(solution: Transseries) -> sympy.Expr:
    """The sequence of its derivatives at 0, as a formula in their order t."""
    terms = []
    for block in (block for block in solution.blocks if block.rate != 0):
        ratio = -sympy.S(block.rate)
        size, angle = (abs(ratio), sympy.arg(ratio)) if ratio.has(sympy.I) else (ratio, 0)
        for power, _, coefficient in block.series.terms:
            k = int(power)
            weight = _tidy(coefficient / ratio**k)
            real, imaginary = weight.as_real_imag() if angle else (weight, 0)
            falling = sympy.Mul(*(t - j for j in range(k)))
            waves = [(real, sympy.cos(angle * t)), (-imaginary, sympy.sin(angle * t))]
            terms += [sympy.Mul(part, falling, size**t, wave) for part, wave in waves]
    return sympy.Add(*terms)


def steps_left_out(solution: Transseries) -> int:
    """The number of first terms for which `sequence_form` may be wrong, for an eigenvalue 0."""
    passing = (block.series.terms for block in solution.blocks if block.rate == 0)
    return max((int(power) + 1 for terms in passing for power, _, _ in terms), default=0)


def _tidy(value: sympy.Expr) -> sympy.Expr:
    if value.is_Rational:
        return value
    reduced = normal_form(value)
    return sympy.expand(sympy.radsimp(reduced)) if reduced.is_number else reduced
