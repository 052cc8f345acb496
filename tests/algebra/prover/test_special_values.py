"""Identities that fail only on a cut or at isolated values, and the guard on every proof."""

import random

import pytest
import sympy
from flint import acb
from sympy import I, Rational, S, binomial, exp, gamma, hyper, log, sqrt

from derive import prove
from derive.algebra.prover import ball_values, enclose, verdict

z, w, a, b, c = sympy.symbols("z w a b c")
x, y, v = sympy.symbols("x y v", real=True)
p, q = sympy.symbols("p q", positive=True)
n = sympy.Symbol("n", integer=True, nonnegative=True)
r = sympy.Symbol("r", nonnegative=True)
PFAFF = hyper([a, b], [c], z), (1 - z) ** -a * hyper([a, c - b], [c], z / (z - 1))


def differ(left, right, point):
    """In SymPy's own evaluation, which neither route of the prover uses."""
    values = [complex(S(side).subs(point).expand().evalf(30)) for side in (left, right)]
    return abs(values[0] - values[1]) > 1e-12 * max(map(abs, values))


def test_pfaff_and_the_arctangent_fail_on_their_cuts():
    assert prove(*PFAFF).point[z] == 2
    assert prove(*PFAFF, where={z: (-sympy.oo, 1)}).proved
    assert prove(sympy.atan(z), I / 2 * log((I + z) / (I - z))).point == {z: 2 * I}


@pytest.mark.parametrize(
    ("left", "right"),
    [
        PFAFF,
        (sympy.atanh(z), log((1 + z) / (1 - z)) / 2),
        (sympy.conjugate(sympy.asinh(z)), sympy.asinh(sympy.conjugate(z))),
        (log(1 / (z - 3 - I)), -log(z - 3 - I)),
        (sqrt(1 / (z * w - 5)), 1 / sqrt(z * w - 5)),
        (sqrt(1 / (z**2 + z + 7)), 1 / sqrt(z**2 + z + 7)),
        (sympy.sign(x) ** 2, 1),
        (sympy.sign(r), 1),
        (sympy.sign(x**2 - 3) ** 2, 1),
        (sympy.sign(p - 1000) ** 2, 1),
        (sympy.ceiling(x), sympy.floor(x) + 1),
        (sympy.Heaviside(p - q) ** 2, sympy.Heaviside(p - q)),
        (sympy.Piecewise((1, sympy.Eq(p, 3 * q)), (0, True)), 0),
    ],
    ids=str,
)
def test_a_failure_on_a_thin_set_is_found(left, right):
    proof = prove(left, right)
    assert proof.verdict == "refuted"
    assert differ(left, right, proof.point)


@pytest.mark.parametrize(
    ("left", "right", "words", "point"),
    [
        (binomial(z, w), binomial(z, z - w), "z is a negative integer", {z: -1, w: 0}),
        (binomial(z, n), binomial(z, z - n), "z is a negative integer", {z: -1, n: 0}),
        (binomial(x - 7, x - 7), 1, "x - 6 is 0 or a negative integer", {x: 6}),
        (hyper([a], [b], z), exp(z) * hyper([b - a], [b], -z), "b is 0 or a", {a: -1, b: -3, z: 1}),
        (sympy.acot(x * (1 - y)), -sympy.acot(x * y - x), "x*(1 - y) = 0", {x: 0, y: 2}),
    ],
    ids=str,
)
def test_a_proof_names_the_values_at_which_the_sides_differ(left, right, words, point):
    proof = prove(left, right)
    assert differ(left, right, point)
    assert proof.proved
    assert words in proof.detail
    assert any(condition.subs(point) == sympy.true for condition in proof.excluded)


def test_a_proof_names_the_values_at_which_only_one_side_is_defined():
    assert prove((z**2 - 1) / (z - 1), z + 1).excluded == (sympy.Eq(z, 1),)
    assert prove(z * gamma(z), gamma(z + 1)).detail.endswith("z is 0 or a negative integer")
    assert prove((p**2 - q**2) / (p - q), p + q).detail.endswith("p - q = 0")


@pytest.mark.parametrize(
    ("left", "right", "where"),
    [
        (binomial(p, w), binomial(p, p - w), None),
        (binomial(x, w), binomial(x, x - w), {x: (-1, 5)}),
        (sympy.rf(z, n), (-1) ** n * sympy.ff(-z, n), None),
        ((x**2 - 1) / (x - 1), x + 1, {x: (0, 1)}),
        (1 / z + 1, (z + 1) / z, None),
    ],
    ids=str,
)
def test_nothing_is_excluded_without_cause(left, right, where):
    proof = prove(left, right, where=where)
    assert (proof.proved, proof.excluded) == (True, ())


def test_balls_take_the_values_of_sympy_on_the_cuts():
    third = Rational(1, 3)
    functions = [*ball_values._METHODS, *ball_values.SYNONYMS]
    calls = [f(z) if 1 in f.nargs else f(third, z) for f in functions if f != sympy.polygamma]
    calls += [hyper([third, 1], lower, z) for lower in ([], [Rational(3, 7)])]
    for call in calls:
        for value in (3 * S.Half, S.Half):
            for point in ({z: value * I**turn} for turn in range(4)):
                assert not differ(call, complex(enclose(call, point)), point), (call, point)


@pytest.fixture
def spoiled(monkeypatch):
    """A prover whose algebra and whose balls both take any two sides to be equal."""
    monkeypatch.setattr(verdict, "reduces_to_zero", lambda expr: True)
    monkeypatch.setattr(ball_values.BallEvaluator, "__call__", lambda self, expr: acb(1))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        PFAFF,
        (sqrt(x**2), x),
        (sqrt(z**2), z),
        (sympy.atan(z), I / 2 * log((I + z) / (I - z))),
        (sympy.Max(x, y, v, 0), sympy.Max(x, y, v)),
        (abs(p - q), p - q),
        (abs(p - q), q - p),
        (sympy.Sum(z**n, (n, 0, 3)), (1 - z**3) / (1 - z)),
        (sympy.Derivative(sympy.Function("f")(x) ** 2, x), 2 * sympy.Function("f")(x)),
        (sympy.pi, Rational(355, 113)),
    ],
    ids=str,
)
def test_the_guard_stops_a_spoiled_prover(spoiled, left, right):
    proof = prove(left, right)
    assert (proof.verdict, "yet" in proof.detail) == ("undecided", True)


def test_the_guard_sees_the_sides_as_they_were_given(monkeypatch):
    monkeypatch.setattr(verdict, "written_out", lambda series: S.Zero)
    assert prove(sympy.Sum(z**n, (n, 0, 3)), 0).verdict == "undecided"


def twins(generator):
    """An identity on the whole plane, and one that fails only on a cut."""
    slope, shift = (Rational(generator.randint(1, 9), generator.randint(1, 4)) for _ in range(2))
    turned = slope * I ** generator.randrange(4) * z + shift * (1 + I) ** generator.randrange(8)
    u = generator.choice([turned, 1 / turned, turned / (z + 1), turned + w])
    s = Rational(generator.choice([1, 2, 4, 5]), 3)
    return generator.choice(
        [
            ((exp(-s * log(u)), u**-s), ((1 / u) ** s, u**-s)),
            ((log(shift * u), log(shift) + log(u)), (log(shift / u), log(shift) - log(u))),
            (
                (sympy.atanh(u), (log(1 + u) - log(1 - u)) / 2),
                (sympy.atanh(u), log((1 + u) / (1 - u)) / 2),
            ),
            (
                (sympy.atan(u), I / 2 * (log(1 - I * u) - log(1 + I * u))),
                (sympy.atan(u), I / 2 * log((I + u) / (I - u))),
            ),
        ]
    )


def test_random_identities_and_their_twins_on_a_cut():
    generator = random.Random(0)
    for _ in range(25):
        true, false = twins(generator)
        assert prove(*true).verdict in ("proved", "agrees"), true
        assert prove(*false).verdict == "refuted", false
