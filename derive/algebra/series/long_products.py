"""Products of sums of monomials, which are given by keys that add.

Where both factors are long, rational and fill most of a lattice, they are polynomials on the
integers, each over one denominator, and FLINT multiplies them in nearly linear time. Any others
are multiplied pair by pair.
"""

import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import sympy
from flint import fmpq, fmpz, fmpz_poly

# Inside the engines, the algebraic extensions of `fmpq` stand in for it.
Coefficient: TypeAlias = sympy.Expr | fmpq
Keyed: TypeAlias = Mapping[int, Coefficient]

_FEWEST_TERMS = 6
_PLACES_A_TERM = 4


def products(
    left: Keyed, right: Keyed, cutoff: int | None, after: float = -math.inf
) -> Iterable[tuple[int, Coefficient]]:
    """Terms that add up to the product, between two keys. Those of `right` must ascend."""
    if len(right) >= _FEWEST_TERMS and (step := lattice_step(left, right)):
        return _as_polynomials(left, right, step, cutoff, after)
    return _pair_by_pair(left, right, math.inf if cutoff is None else cutoff, after)


def lattice_step(*factors: Keyed) -> int | None:
    """The distance between their keys, if they are fit to be multiplied as polynomials."""
    for terms in factors:
        if len(terms) < _FEWEST_TERMS or not all(isinstance(c, fmpq) for c in terms.values()):
            return None
    starts = [(terms, min(terms)) for terms in factors]
    step = math.gcd(*(key - start for terms, start in starts for key in terms))
    is_dense = all(max(terms) - k < _PLACES_A_TERM * step * len(terms) for terms, k in starts)
    return step if is_dense else None


def _pair_by_pair(
    left: Keyed, right: Keyed, cutoff: float, after: float
) -> Iterable[tuple[int, Coefficient]]:
    for i, a in left.items():
        for j, b in right.items():
            if (key := i + j) >= cutoff:
                break
            if key > after:
                yield key, a * b


def _as_polynomials(
    left: Keyed, right: Keyed, step: int, cutoff: int | None, after: float
) -> Iterable[tuple[int, Coefficient]]:
    start, end = min(left) + min(right), max(left) + max(right) + 1
    keys = range(start, end if cutoff is None else min(end, cutoff), step)
    (a, below_a), (b, below_b) = (_over_one_denominator(x, step, len(keys)) for x in (left, right))
    denominator = below_a * below_b
    for key, numerator in zip(keys, a.mul_low(b, len(keys)).coeffs(), strict=False):
        if key > after and numerator:
            yield key, fmpq(numerator, denominator)


def _over_one_denominator(terms: Keyed, step: int, length: int) -> tuple[fmpz_poly, fmpz]:
    keys = range(min(terms), max(terms) + 1, step)[:length]
    values, denominator = [terms.get(key) or fmpq() for key in keys], fmpz(1)
    for value in reversed(values):
        denominator = denominator.lcm(value.q)
    return fmpz_poly([value.p * (denominator // value.q) for value in values]), denominator
