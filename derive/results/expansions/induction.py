"""The chain's expansion for a symbolic number of types, by induction over the types.

Count types from the end: level m has S = A u^(-c) F with c = 2^(-m), and its equation reads

    F_m^2 = F_(m-1) + w_m (c F_m - u F_m'),   where w_m = alpha_n u^(c-1) / (alpha A).

Put F_m = exp(c H_m). Then H_0 = 0, and the step h = H_m - H_(m-1) obeys

    exp(2 c h) = 1 + c w_m (1 - u H_m') exp(c (h - H_(m-1))),

so every term of h holds w_m, and the terms of H_(m-1) pass to H_m unchanged. The coefficient of a
product of w's therefore depends on the levels in that product alone, as a polynomial in their c's.
Taking the step through d levels with symbolic c's gives all products of degree d, for every n.
The series is formal. It holds for each fixed n, and not uniformly in n.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import sympy
from sympy.polys.ring_series import rs_exp, rs_mul
from sympy.polys.rings import PolyElement

from derive.algebra.symbols import fresh


@dataclass(frozen=True)
class Family:
    """Products of w's at the `levels`, rising, to the `powers`. Symbolic levels are summed over."""

    coefficient: sympy.Expr
    powers: tuple[int, ...]
    levels: tuple[sympy.Expr, ...]

    def ranges(self) -> list[tuple[sympy.Symbol, sympy.Expr]]:
        """Each index of summation with its lower limit. All run to n - 1."""
        pairs = itertools.pairwise([sympy.S.Zero, *self.levels])
        return [(level, below + 1) for below, level in pairs if level.is_Symbol]

    @property
    def least_n(self) -> int:
        return 1 + max((int(level) for level in self.levels if level.is_Integer), default=1)


def families(order: Fraction, chi: sympy.Symbol, taken: list[sympy.Symbol]) -> list[Family]:
    """All terms of F above u^(-order), the largest first."""
    found = []
    degree = math.ceil(2 * order) - 1  # each w is at most u^(-1/2)
    for powers, (coefficient, cs) in _coefficients(degree, chi).items():
        for fixed in _fixed_levels(powers, order):
            free = len(powers) - len(fixed)
            names = ["k"] if free == 1 else [f"k_{i + 1}" for i in range(free)]
            sums = [sympy.Symbol(fresh(name, taken), integer=True) for name in names]
            levels = (*map(sympy.Integer, fixed), *sums)
            at_levels = {c: 2**-level for c, level in zip(cs, levels, strict=False)}
            numbers = {c: value for c, value in at_levels.items() if value.is_number}
            value = _factored(coefficient.xreplace(numbers)).xreplace(at_levels)
            if value != 0:
                found.append((_least_decay(powers, fixed), Family(value, powers, levels)))
    return [family for _, family in sorted(found, key=lambda entry: entry[0])]


def _factored(polynomial: sympy.Expr) -> sympy.Expr:
    """With a positive constant term in each factor."""
    constant, factors = sympy.factor_list(polynomial)
    signs = [-1 if factor.as_coeff_Add()[0] < 0 else 1 for factor, _ in factors]
    pairs = list(zip(signs, factors, strict=True))
    constant *= math.prod(sign**power for sign, (_, power) in pairs)
    return sympy.Mul(constant, *((sign * factor) ** power for sign, (factor, power) in pairs))


def _coefficients(
    degree: int, chi: sympy.Symbol
) -> dict[tuple[int, ...], tuple[sympy.Expr, list[sympy.Dummy]]]:
    """The coefficient of w_1^a w_2^b ... in F, for each (a, b, ...), in terms of c_1, c_2, ..."""
    if degree < 1:
        return {}
    symbols = [sympy.Dummy() for _ in range(2 * degree + 1)]
    ring, size, *generators, last = sympy.ring([*symbols, chi], sympy.QQ)
    ws, cs, end = generators[:degree], generators[degree:], degree + 1
    total = ring.zero  # H, with each w marked by `size` to count the degree
    for w, c in zip(ws, cs, strict=True):
        step = ring.zero
        for _ in range(degree):
            drift = sum(
                (ci - 1) * wi * (total + step).diff(wi) for wi, ci in zip(ws, cs, strict=True)
            )
            growth = rs_exp(c * (step - total), size, end) if step != total else ring.one
            push = rs_mul(size * w * (1 - drift), growth, size, end)
            step, raised = ring.zero, push
            for j in range(1, end):  # log(1 + c push) / (2 c)
                step += raised * (-c) ** (j - 1) / (2 * j)
                raised = rs_mul(raised, push, size, end)
        total += step
    groups: dict[tuple[int, ...], PolyElement] = {}
    for (_, *exponents), value in rs_exp(last * total, size, end).terms():
        powers = tuple(itertools.takewhile(bool, exponents[:degree]))
        if powers and not any(exponents[len(powers) : degree]):
            monomial = ring({(*[0] * end, *exponents[degree:]): value})
            groups[powers] = groups.get(powers, 0) + monomial
    return {powers: (value.as_expr(), symbols[end:]) for powers, value in sorted(groups.items())}


def _least_decay(powers: tuple[int, ...], fixed: tuple[int, ...]) -> Fraction:
    levels = itertools.chain(fixed, itertools.count(max(fixed, default=0) + 1))
    return sum(
        (a * (1 - Fraction(1, 2**k)) for a, k in zip(powers, levels, strict=False)), Fraction(0)
    )


def _fixed_levels(
    powers: tuple[int, ...], order: Fraction, fixed: tuple[int, ...] = ()
) -> Iterator[tuple[int, ...]]:
    """Values for the lowest levels, such that the product is wanted whatever the others are."""
    if _least_decay(powers, fixed) >= order:
        return
    if _least_decay(powers[: len(fixed)], fixed) + sum(powers[len(fixed) :]) <= order:
        yield fixed
        return
    for level in itertools.count(max(fixed, default=0) + 1):
        if _least_decay(powers, (*fixed, level)) >= order:
            return
        yield from _fixed_levels(powers, order, (*fixed, level))
