"""Tidying writes what an author would, keeps the value, and never lengthens."""

import os
import random

import mpmath
import pytest
import sympy
from sympy import Rational, exp, log, sqrt

from derive.algebra.tidy import length, tidy

a, b, d, k, t, u, y = sympy.symbols("a b d k t u y", positive=True)
r, s = sympy.symbols("r s", real=True)
x, z, w = sympy.symbols("x z w")
HALF = Rational(1, 2)


@pytest.mark.parametrize(
    ("found", "wanted"),
    [
        (-b * (1 - x) + b - d, b * x - d),
        (-(b - d) / d, (d - b) / d),
        ((-d - u) ** 2, (d + u) ** 2),
        (-a * k / (a - b) + b * k / (a - b), -k),
        ((1 - y / 3) * exp(-y) / 4 + y**2 * exp(-y) / 2, (6 * y**2 - y + 3) * exp(-y) / 12),
        (sympy.Pow(Rational(43609, 640000), HALF, evaluate=False), sqrt(43609) / 800),
        (sympy.Pow(2 * k**2, HALF, evaluate=False), sqrt(2) * k),
        (sqrt(a**2 + 2 * a * b + b**2), a + b),
        (sqrt(a**2 / 4 + b / 4), sqrt(a**2 + b) / 2),
        (exp(b * t) * exp(-d * t), exp((b - d) * t)),
        (t * t**k, t ** (k + 1)),
        (a**k / b**k, (a / b) ** k),
        (1 / (1 + sqrt(2)), sqrt(2) - 1),
        ((exp(2 * t) - 1) / (exp(t) + 1), exp(t) - 1),
        (-u / (1 - exp(t)), u / (exp(t) - 1)),
        ((x - 1) / (b * x - 1), (1 - x) / (1 - b * x)),
        (1 / (1 + a / b), b / (a + b)),
        (log(b * (1 - x) + b * x), log(b)),
    ],
)
def test_it_writes_what_an_author_would(found, wanted):
    assert tidy(found) == wanted


@pytest.mark.parametrize(
    "formula",
    [
        1 - x**3,
        1 - d / b,
        1 - (b - d) / u,
        exp(-(b - d) * t),
        1 / (1 + u * (exp(t) - 1)),
        1 / (sqrt(a) + sqrt(b)),  # whose conjugate vanishes at a = b
        z**k * w**k,
        sqrt(z**2),
        a * b + a * d + b * d,
        sympy.Pow(HALF, 10**12, evaluate=False),
    ],
    ids=range(10),
)
def test_it_leaves_alone(formula):
    assert tidy(formula) is formula or tidy(formula) == formula


def test_a_known_sign_turns_a_bracket():
    assert tidy((b - d) / (u - k), sign=lambda total: -1 if total in (b - d, u - k) else 1) == (
        d - b
    ) / (k - u)


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice([a, b, t, r, s, z, w, a, b, z, *map(sympy.S, (1, 2, -1, -3)), HALF])
    p, q = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    c = random_formula(rng, 0)
    power = rng.choice([HALF, -HALF, Rational(3, 2), Rational(1, 3), a, r, -2, 2, 3])
    return rng.choice(
        [
            lambda: p + q,
            lambda: p - q,
            lambda: p * q,
            lambda: p / q,
            lambda: p * c - q * c,
            lambda: p / c + q / c,
            lambda: p**power,
            lambda: p**power * q ** rng.choice([power, -power]),
            lambda: p**power * p**c,
            lambda: sympy.expand_mul(c * c * q + c * c * 4) ** power,
            lambda: sqrt(sympy.expand_multinomial((q - c) ** 2)),
            lambda: p / (sqrt(q) + c),
            lambda: p * exp(c) + q * exp(-2 * c),
            lambda: log(p) * q,
        ]
    )()


def value(formula, point):
    """By plain complex arithmetic. On a branch cut, rounding must not choose the side."""
    if formula.is_Atom:
        return point[formula] if formula.is_Symbol else mpmath.mpmathify(formula.evalf(60))
    parts = [value(part, point) for part in formula.args]
    if formula.is_Add:
        found = mpmath.fsum(parts)
        found = found if abs(found) > 1e-40 * max(map(abs, parts)) else 0
    elif formula.is_Mul:
        found = mpmath.fprod(parts)
    else:
        found = {"Pow": mpmath.power, "Abs": abs}.get(name := formula.func.__name__)
        found = (found or getattr(mpmath, name))(*parts)
    if not abs(found) < 1e20:
        raise ZeroDivisionError
    return found.real if abs(found.imag) < 1e-40 * abs(found) else found


@pytest.mark.parametrize("seed", range(int(os.environ.get("DERIVE_TIDY_SEEDS", "1"))))
def test_random_formulas_keep_their_values_and_never_grow(seed):
    rng, changed = random.Random(seed), 0
    for _ in range(80):
        formula = random_formula(rng, rng.choice([1, 2, 2, 3]))
        if formula.has(sympy.zoo, sympy.nan):
            continue
        found = tidy(formula)
        assert length(found) <= length(formula)
        changed += found != formula
        for trial in range(6 if found != formula else 0):
            with mpmath.workdps(60):
                point = {name: mpmath.mpf(rng.uniform(0.1, 3)) for name in (a, b, t, r, s, z, w)}
                point |= {name: point[name] * rng.choice([1, -1]) for name in (r, s, z, w)}
                point |= {
                    name: point[name] + trial % 2 * 1j * rng.uniform(-3, 3) for name in (z, w)
                }
                try:
                    wanted = value(formula, point)
                except ZeroDivisionError:
                    continue
                assert abs(value(found, point) - wanted) <= 1e-25 * (1 + abs(wanted)), formula
    assert changed > 20
