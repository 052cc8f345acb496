"""Tidying writes what an author would, keeps the value, and never lengthens."""

import os
import random

import mpmath
import pytest
import sympy
from sympy import Rational, exp, log, sqrt

from derive.algebra.printing import plain
from derive.algebra.tidy import length, tidy
from derive.render.latex import tex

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
        (1 / (u * exp(t) - u + 1), 1 / (1 + u * (exp(t) - 1))),
        (sqrt(sympy.expand(4 * a * b + (d - b) ** 2)), sqrt(4 * a * b + (b - d) ** 2)),
        (1 + u / (d * exp(-t) - b), 1 - u / (b - d * exp(-t))),
        (exp((b - d) * t) / (d - b) ** 2, exp((b - d) * t) / (b - d) ** 2),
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
    assert tidy(formula) == formula


def test_a_known_sign_turns_a_bracket():
    assert tidy((b - d) / (u - k), sign=lambda total: -1 if total in (b - d, u - k) else 1) == (
        d - b
    ) / (k - u)


def test_an_assumption_turns_a_bracket():
    assert tidy((a - b) / (a * x - b), [b - a]) == (b - a) / (b - a * x)


@pytest.mark.parametrize(
    ("formula", "text", "latex"),
    [
        (d - b, "d - b", "d - b"),
        (u * t, "u*t", "u t"),
        (exp(-t * (b - d)), "exp(-(b - d)*t)", "e^{- (b - d) t}"),
        ((1 + sqrt(5)) / 2, "(1 + sqrt(5))/2", r"\frac{1 + \sqrt{5}}{2}"),
        (1 + (a - b) / 2, "1 + (a - b)/2", r"1 + \frac{a - b}{2}"),
        (sqrt(a) / sqrt(b), "sqrt(a/b)", r"\sqrt{\frac{a}{b}}"),
        (u / (2 * a + 2 * b), "u/(2*(a + b))", r"\frac{u}{2 (a + b)}"),
        (2 * x - x**2 + 1, "1 + 2*x - x^2", "1 + 2 x - x^{2}"),
    ],
)
def test_terms_and_factors_stand_in_an_authors_order(formula, text, latex):
    assert (plain(formula), tex(formula)) == (text, latex)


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


def random_point(rng, is_complex):
    point = {name: mpmath.mpf(rng.uniform(0.1, 3)) for name in (a, b, t, r, s, z, w)}
    point |= {name: point[name] * rng.choice([1, -1]) for name in (r, s, z, w)}
    return point | {name: point[name] + is_complex * 1j * rng.uniform(-3, 3) for name in (z, w)}


def as_read(formula):
    """What a reader of its text gets."""
    names = {name.name: name for name in formula.free_symbols}
    return sympy.sympify(plain(formula), names)


@pytest.mark.parametrize("seed", range(int(os.environ.get("DERIVE_TIDY_SEEDS", "1"))))
def test_random_formulas_keep_their_values_and_never_grow(seed):
    rng, before, after = random.Random(seed), 0, 0
    for _ in range(60):
        formula = random_formula(rng, rng.choice([1, 2, 2, 3]))
        if formula.has(sympy.zoo, sympy.nan):
            continue
        found = tidy(formula, rng.choice([(), [a - b]]), place=rng.choice(["alone", "term"]))
        assert length(found) <= length(formula)
        before, after = before + len(plain(formula)), after + len(plain(found))
        forms = {found, as_read(found), as_read(formula)} - {formula}
        for trial in range(6 if forms else 0):
            with mpmath.workdps(60):
                point = random_point(rng, trial % 2)
                try:
                    wanted = value(formula, point)
                except ZeroDivisionError:
                    continue
                for form in forms:
                    assert abs(value(form, point) - wanted) <= 1e-25 * (1 + abs(wanted)), formula
    assert after < before
