"""True identities are proved; altered ones are never proved."""

import random

import mpmath
import pytest
import sympy
from sympy import (
    Abs,
    Derivative,
    Eq,
    Function,
    I,
    Rational,
    S,
    Sum,
    Symbol,
    airyai,
    airyaiprime,
    airybi,
    airybiprime,
    asinh,
    atan,
    atanh,
    besseli,
    besselj,
    besselk,
    bessely,
    beta,
    binomial,
    cos,
    cosh,
    erf,
    erfc,
    erfi,
    exp,
    factorial,
    gamma,
    hyper,
    log,
    lowergamma,
    oo,
    pi,
    rf,
    sin,
    sinh,
    sqrt,
    symbols,
    tan,
    tanh,
    uppergamma,
)  # fmt: skip

from derive import InputError, prove
from derive.algebra.prover import is_zero, kummer_u, whittaker_m, whittaker_w

z, w, a, b, c, nu = symbols("z w a b c nu")
x = Symbol("x", real=True)
p, q = symbols("p q", positive=True)
n, k = symbols("n k", integer=True, positive=True)
half, third = S.Half, Rational(1, 3)
chi = 2 ** (1 - n)


def wronskian(f, g, variable=z):
    return f * g.diff(variable) - g * f.diff(variable)


def M(a, b, z):
    return hyper([a], [b], z)


def F(a, b, c, z):
    return hyper([a, b], [c], z)


TRUE = [
    (sin(3 * z), 3 * sin(z) - 4 * sin(z) ** 3),
    (tan(z + w), (tan(z) + tan(w)) / (1 - tan(z) * tan(w))),
    (1 - tanh(z), 2 / (1 + exp(2 * z))),
    (cosh(z / 2) ** 2, (1 + cosh(z)) / 2),
    (sinh(asinh(z) * 2), 2 * z * sqrt(1 + z**2)),
    (tan(2 * atan(x)), 2 * x / (1 - x**2)),
    (exp(z) * exp(4999 * z / 10_000), exp(14_999 * z / 10_000)),
    (
        (exp(z / 101) + 1) ** 2 * exp(99 * z / 101),
        exp(z) + 2 * exp(100 * z / 101) + exp(99 * z / 101),
    ),
    (besseli(499, z) - besseli(501, z), 1000 * besseli(500, z) / z),
    (sympy.acoth(1 + p), log(1 + 2 / p) / 2),
    (sympy.hankel1(nu, z) + sympy.hankel2(nu, z), 2 * besselj(nu, z)),
    (uppergamma(n + 1, p), n * uppergamma(n, p) + p**n * exp(-p)),
    (sqrt(x**2 + 2 * x + 1), Abs(x + 1)),
    (log(p**2 + p * q), log(p) + log(p + q)),
    (sqrt(p + p / q), sqrt(p) * sqrt(q + 1) / sqrt(q)),
    ((p + p / q) ** -chi, p**-chi * (q / (q + 1)) ** chi),
    (sqrt((1 + p) ** -chi), (1 + p) ** -(2**-n)),
    (4**n * chi**2, 4),
    (exp(z / sqrt(p)), exp(z * sqrt(p) / (2 * p)) * exp(z * (p + 1) / (2 * sqrt(p) * (p + 1)))),
    (cos(pi * n + z), (-1) ** n * cos(z)),
    (S(-8) ** third, 1 + sqrt(3) * I),
    (gamma(z + 2), z * (z + 1) * gamma(z)),
    (gamma(z) * gamma(1 - z), pi / sin(pi * z)),
    (gamma(2 * z), 2 ** (2 * z - 1) * gamma(z) * gamma(z + half) / sqrt(pi)),
    (gamma(third) * gamma(2 * third), 2 * pi / sqrt(3)),
    (chi / gamma(1 - chi), -1 / gamma(-chi)),
    (binomial(2 * n, n), 4**n * gamma(n + half) / (sqrt(pi) * factorial(n))),
    (binomial(n + k, k), rf(n + 1, k) / factorial(k)),
    (beta(p + 1, q), beta(p, q) * p / (p + q)),
    (wronskian(besseli(nu, z), besselk(nu, z)), -1 / z),
    (wronskian(besselj(nu, z), bessely(nu, z)), 2 / (pi * z)),
    (wronskian(besselj(nu, z), besselj(-nu, z)), -2 * sin(pi * nu) / (pi * z)),
    (besselk(nu, z), pi * (besseli(-nu, z) - besseli(nu, z)) / (2 * sin(pi * nu))),
    (bessely(-nu, z), sin(pi * nu) * besselj(nu, z) + cos(pi * nu) * bessely(nu, z)),
    (besselk(3, z), (1 + 8 / z**2) * besselk(1, z) + 4 / z * besselk(0, z)),
    (besselj(3 * half, p), sqrt(2 / (pi * p)) * (sin(p) / p - cos(p))),
    (besselk(3 * half, p), sqrt(pi / (2 * p)) * exp(-p) * (1 + 1 / p)),
    (wronskian(airyai(z), airybi(z)), 1 / pi),
    (airyai(p), sqrt(p / 3) * besselk(third, 2 * p ** (3 * half) / 3) / pi),
    (Derivative(airybiprime(z) + airyaiprime(z), z), z * (airybi(z) + airyai(z))),
    (erf(z) + erfc(z), 1),
    (erfi(z), 2 * z * exp(z**2) * M(1, 3 * half, -(z**2)) / sqrt(pi)),
    (lowergamma(a + 1, p) + uppergamma(a, p) * a, gamma(a + 1) - p**a * exp(-p)),
    (M(a, b, z), exp(z) * M(b - a, b, -z)),
    (b * M(a, b, z), b * M(a - 1, b, z) + z * M(a, b + 1, z)),
    (M(2, 3, z), 2 * (1 + (z - 1) * exp(z)) / z**2),
    (M(3, 2, z), (1 + z / 2) * exp(z)),
    (M(3 * half, 2, -p), exp(-p / 2) * (besseli(0, p / 2) - besseli(1, p / 2))),
    (wronskian(M(a, b, z), z ** (1 - b) * M(a - b + 1, 2 - b, z)), (1 - b) * z**-b * exp(z)),
    (wronskian(M(a, b, z), kummer_u(a, b, z)), -gamma(b) * z**-b * exp(z) / gamma(a)),
    (wronskian(M(a, 2, z), kummer_u(a, 2, z)), -exp(z) / (z**2 * gamma(a))),
    (kummer_u(a, 1, z), a * kummer_u(a + 1, 1, z) + kummer_u(a, 0, z)),
    (
        whittaker_w(a, b, z).diff(z, 2),
        (half**2 - a / z + (b**2 - half**2) / z**2) * whittaker_w(a, b, z),
    ),
    (whittaker_m(0, half, z), 2 * sinh(z / 2)),
    (F(a, b, c, z), (1 - z) ** (c - a - b) * F(c - a, c - b, c, z)),
    (F(a, b, c, -p), (1 + p) ** -a * F(a, c - b, c, p / (1 + p))),
    (F(1, 2, 3, z), -2 * (z + log(1 - z)) / z**2),
    (F(half, 1, 3 * half, (p / (1 + p)) ** 2), atanh(p / (1 + p)) * (1 + p) / p),
    (F(1, b, c, z), 1 + b * z / c * F(1, b + 1, c + 1, z)),
    (F(-2, b, c, z), 1 - 2 * b * z / c + b * (b + 1) * z**2 / (c * (c + 1))),
    (
        z * (1 - z) * F(a, b, c, z).diff(z, 2) + (c - (a + b + 1) * z) * F(a, b, c, z).diff(z),
        a * b * F(a, b, c, z),
    ),
    (
        wronskian(F(a, b, c, z), z ** (1 - c) * F(a - c + 1, b - c + 1, 2 - c, z)),
        (1 - c) * z**-c * (1 - z) ** (c - a - b - 1),
    ),
    (Sum(z**k, (k, 1, 4)), z * (1 - z**4) / (1 - z)),
]

FALSE_ON_A_BRANCH = [
    (sqrt(x**2), x),
    (sqrt(z**2), z),
    (sqrt(z * w), sqrt(z) * sqrt(w)),
    (sqrt(1 / x), 1 / sqrt(x)),
    (log(x**2), 2 * log(x)),
    (log(exp(z)), z),
    (exp(z) ** half, exp(z / 2)),
    ((x**3) ** third, x),
    (atan(tan(x)), x),
    (sqrt((p - 1) ** 2), p - 1),
    (sqrt((p - 1000) ** 2), 1000 - p),
    (sqrt(p - 1) * sqrt(p - 2), sqrt((p - 1) * (p - 2))),
    (besselk(0, sqrt(x**2)), besselk(0, x)),
    (F(third, half, 2, 1 + p), (-p) ** -third * F(third, 3 * half, 2, (1 + p) / p)),
    ((-1) ** n, 1),
    (sin(pi * p), 0),
    # False only far out.
    (Abs(n - 50), 50 - n),
    (sqrt((p - 10**9) ** 2), 10**9 - p),
    # False only where a pole of gamma meets another.
    (binomial(20 - n, k), binomial(20 - n, 20 - n - k)),
    (binomial(20 - n, 20 - n), 1),
    (M(20 - n, 41 - 2 * n, z), exp(z) * M(21 - n, 41 - 2 * n, -z)),
]


@pytest.mark.parametrize(("left", "right"), TRUE, ids=range(len(TRUE)))
def test_true_identity_is_proved(left, right):
    assert prove(left, right).verdict == "proved"


@pytest.mark.parametrize(("left", "right"), FALSE_ON_A_BRANCH, ids=str)
def test_branch_cuts_are_respected_by_the_algebra_alone(left, right):
    assert not is_zero(left - right)
    assert prove(left, right).verdict == "refuted"


def altered(expr, generator):
    """One number, sign or symbol changed, somewhere in the tree."""
    if expr.args and generator.random() < 0.9:
        arguments = list(expr.args)
        place = generator.randrange(len(arguments))
        arguments[place] = altered(arguments[place], generator)
        return expr.func(*arguments)
    if not isinstance(expr, sympy.Expr):
        return expr
    return generator.choice([-expr, expr + 1, expr - 1, 2 * expr, expr + half])


def test_the_algebra_never_proves_what_the_numbers_refute():
    generator, refuted = random.Random(1), 0
    plain = [pair for pair in TRUE if not sympy.Tuple(*pair).has(Sum, Derivative)]
    for left, right in plain * 4:
        difference = altered(S(left), generator) - right
        proof = prove(difference)
        if proof.verdict == "refuted":
            refuted += 1
            assert not is_zero(difference), difference
    assert refuted > 3 * len(plain)


def test_a_witness_holds_up_in_mpmath():
    left, right = besseli(0, p) / besseli(1, p), 1 + 1 / (2 * p)
    proof = prove(left, right)
    assert abs((left - right).subs(proof.point).evalf(30)) > 1e-6
    assert f"p = {proof.point[p]}" in proof.detail


def test_a_tiny_error_is_refuted():
    assert prove(sin(x) ** 2 + cos(x) ** 2, 1 + Rational(1, 10**60)).verdict == "refuted"


def test_a_truth_beyond_the_rules_only_agrees():
    proof = prove(atan(p) + atan(1 / p), pi / 2)
    assert (proof.verdict, proof.digits >= 30, proof.points >= 8) == ("agrees", True, True)
    assert prove(Sum(k, (k, 1, n)), n * (n + 1) / 2).verdict == "agrees"


def test_an_unknown_function_is_never_refuted():
    f = Function("f")
    assert prove(f(x), 2 * f(x)).verdict == "undecided"
    assert prove(f((x + 1) ** 2), f(x**2 + 2 * x + 1)).proved


def test_what_is_nowhere_defined_is_not_proved():
    nothing = sin(x) ** 2 + cos(x) ** 2 - 1
    assert prove(nothing / (2 * nothing + nothing**2), half).verdict == "undecided"
    assert prove(oo, oo).verdict == "undecided"


def test_ranges():
    assert prove(sqrt((q - p) ** 2), q - p, where={p: (0, q)}).proved
    assert prove(Abs(n - 2), n - 2, where={n: (2, oo)}).proved
    assert prove(Sum(k, (k, 1, n)), n * (n + 1) / 2, where={n: (1, 9)}).proved
    assert prove(2**n, 2 * n, where={n: (1, 3)}).point == {n: 3}
    assert 1 < prove(Abs(x - 1), 1 - x, where={x: (0, 2)}).point[x] < 2


def test_a_range_leaves_bound_variables_alone():
    total = Sum(x, (x, 1, n))
    assert prove(Abs(x) + total, x + n * (n + 1) / 2, where={x: (0, 1)}).verdict == "agrees"


def test_equations_decimals_and_bad_input():
    assert prove(Eq(0.1 * x + x / 5, 3 * x / 10, evaluate=False)).proved
    for arguments in (("x", 0), (x, None), (sympy.Matrix([1]), 1)):
        with pytest.raises(InputError, match="SymPy expressions"):
            prove(*arguments)
    with pytest.raises(InputError, match="empty"):
        prove(x, where={x: (1, 0)})
    with pytest.raises(TypeError, match="four possible verdicts"):
        bool(prove(x, x))


def test_size_and_time_limits_give_no_proof_and_leave_no_trace():
    precision = mpmath.mp.prec
    huge = prove((1 + p + q) ** 100_000, (1 + 2 * p + 2 * q + (p + q) ** 2) ** 50_000)
    assert huge.verdict in ("agrees", "undecided")
    slow = prove(Sum(gamma(p + k) * sin(k * q), (k, 1, 4000)), 0, timeout=0.01)
    assert (slow.verdict, mpmath.mp.prec) == ("undecided", precision)
