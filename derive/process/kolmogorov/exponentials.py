"""Linear systems with constant coefficients, solved in sums of terms c t^k exp(r t).

One equation y' = r y + f is solved term by term. A block of coupled equations is reduced to such
steps by Putzer's method, which needs the eigenvalues but no eigenvectors, and so does not mind
repeated ones: with w_1' = r_1 w_1 + f and w_k' = r_k w_k + w_(k-1), the solution of y' = M y + f is
the sum of (M - r_1) ... (M - r_(k-1)) w_k.

>>> written(integrated(sympy.S(-1), {(sympy.S(0), 1): sympy.S(1)}, 0))
t - 1 + exp(-t)
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import sympy

from derive.algebra.prover import normal_form
from derive.algebra.symbols import t

# The coefficient of t^k exp(r t), at (r, k).
Curve = Mapping[tuple[sympy.Expr, int], sympy.Expr]


def combined(parts: Iterable[tuple[sympy.Expr, Curve]]) -> Curve:
    """The sum of weights times curves."""
    return _gathered((key, weight * c) for weight, curve in parts for key, c in curve.items())


def integrated(rate: sympy.Expr, source: Curve, first: int) -> Curve:
    """The y with y' = rate * y + source and y(0) = first."""
    terms = [((rate, 0), sympy.Integer(first))]
    for (growth, power), coefficient in source.items():
        gap = _tidy(growth - rate)
        if gap == 0:
            terms.append(((rate, power + 1), coefficient / (power + 1)))
            continue
        for k in range(power, -1, -1):  # integration by parts
            coefficient /= gap
            terms.append(((growth, k), coefficient))
            coefficient *= -k or 1
        terms.append(((rate, 0), -coefficient))
    return _gathered(terms)


def block_solution(
    matrix: sympy.Matrix,
    eigenvalues: Sequence[sympy.Expr],
    sources: Sequence[Curve],
    first: Sequence[int],
) -> list[Curve]:
    """The y with y' = matrix * y + sources and y(0) = first."""
    size = len(first)
    parts: list[list[tuple[sympy.Expr, Curve]]] = [[] for _ in range(size)]
    product = sympy.eye(size)
    for rate in eigenvalues:
        sources = [integrated(rate, f, value) for f, value in zip(sources, first, strict=True)]
        for row, part in enumerate(parts):
            part += zip(product[row, :], sources, strict=True)
        product, first = (product * (matrix - rate * sympy.eye(size))).applyfunc(_tidy), [0] * size
    return list(map(combined, parts))


def written(curve: Curve) -> sympy.Expr:
    """As a formula. Complex terms come in conjugate pairs, so each gives its real part."""
    terms = []
    for (rate, power), coefficient in curve.items():
        if rate.has(sympy.I):
            (rate, frequency), (real, imaginary) = rate.as_real_imag(), coefficient.as_real_imag()
            waves = [(real, sympy.cos(frequency * t)), (-imaginary, sympy.sin(frequency * t))]
        else:
            waves = [(coefficient, 1)]
        growth = sympy.exp(sympy.factor_terms(rate) * t)
        terms += [sympy.Mul(weight, t**power, growth, wave) for weight, wave in waves]
    return sympy.Add(*terms)


def _gathered(terms: Iterable[tuple[tuple[sympy.Expr, int], sympy.Expr]]) -> Curve:
    groups = defaultdict(list)
    for key, coefficient in terms:
        groups[key].append(coefficient)
    totals = {key: _tidy(sympy.Add(*group)) for key, group in groups.items()}
    return {key: total for key, total in totals.items() if total != 0}


def _tidy(value: sympy.Expr) -> sympy.Expr:
    if value.is_Rational:
        return value
    reduced = normal_form(value)
    return sympy.expand(sympy.radsimp(reduced)) if reduced.is_number else reduced
