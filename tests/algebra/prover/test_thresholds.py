"""Identities that fail only in a regime which a constant of the formula sets."""

import pytest
import sympy
from sympy import Abs, KroneckerDelta, Max, Min, Piecewise, Rational, binomial, exp, floor, log

from derive import prove

p, q = sympy.symbols("p q", positive=True)
x = sympy.Symbol("x", real=True)
n = sympy.Symbol("n", integer=True, nonnegative=True)
tiny, huge = Rational(1, 10**30), sympy.Integer(10**30)
window = sympy.expand((x - 1000) * (x - 1000 - tiny))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (Abs(p - Rational(1, 10**6)), p - Rational(1, 10**6)),
        (Abs(huge * p - 1), huge * p - 1),
        (Abs(p**2 - 2 * tiny), p**2 - 2 * tiny),
        (Abs(p - tiny * q), p - tiny * q),
        (Abs(log(p) + 50), log(p) + 50),
        (Abs(p - exp(-50)), p - exp(-50)),
        (Abs(window), window),
        (Max(p, tiny), p),
        (Min(x, huge), x),
        (Max(p, q, tiny), Max(p, q)),
        (floor(p / huge), 0),
        (Piecewise((0, sympy.Eq(p, tiny)), (1, True)), 1),
        (binomial(n, 50), 0),
        (binomial(n, huge), 0),
        (Abs(n - huge), huge - n),
        (KroneckerDelta(n, 777), 0),
    ],
    ids=str,
)
def test_a_far_regime_is_found(left, right):
    proof = prove(left, right)
    assert proof.verdict == "refuted"
    assert sympy.simplify((left - right).subs(proof.point)) != 0


def test_a_threshold_is_found_inside_a_range_and_not_outside_it():
    sides = Abs(x - tiny), x - tiny
    assert 0 < prove(*sides, where={x: (0, 1)}).point[x] < tiny
    assert prove(*sides, where={x: (tiny, 1)}).proved


@pytest.mark.parametrize(
    "count", [sympy.factorial(n), 2**n, q ** sympy.factorial(n), sympy.fibonacci(n)], ids=str
)
def test_a_huge_threshold_is_not_multiplied_out(count):
    left = Max(n, huge) + Min(n, huge) + Max(count, 0)
    assert prove(left, n + huge + count).verdict == "agrees"
