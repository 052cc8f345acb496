"""The rules for the moments of the common laws, against plain summation and quadrature."""

import mpmath
import pytest
import sympy
from sympy import Integral, Rational, Sum, binomial, exp, factorial, oo, sin

from derive.claims.checks.exact import integrands
from derive.claims.checks.standard_sums import by_moments

k, n = sympy.Symbol("k", integer=True), sympy.Symbol("n", integer=True, positive=True)
x, y = sympy.Dummy("x", real=True), sympy.Dummy("y", real=True)
a, p = sympy.symbols("a p", positive=True)
POINT = {a: Rational(7, 5), p: Rational(2, 7), n: 6}


@pytest.mark.parametrize(
    "node",
    [
        Sum(k**3 * p ** (2 * k - 1), (k, 2, oo)),
        Sum(k * p ** (k - n), (k, n, oo)),
        Sum(k**2 * (-a) ** (k - 1) * p**k, (k, 2, 2 * n)),
        Sum(k * (k - 1) * a ** (k + 1) / factorial(k + 2), (k, 1, oo)),
        Sum(k**2 * a**k / factorial(k - 1), (k, 1, oo)),
        Sum(k**2 * binomial(n, k) * p**k * (1 - p) ** (n - k), (k, 0, n)),
        Sum((k + 1) * binomial(n - 1, k - 1) * a**k, (k, 3, n)),
        Integral(x ** (a - 1) * (1 + x) * exp(-p * x), (x, 0, oo)),
        Integral(x**2 * 2**-x, (x, a, oo)),
        Integral(x**3 * exp(-p * x**2), (x, 0, oo)),
        Integral((x - p) ** 4 * exp(a * x) * exp(-((x - 1) ** 2) / p), (x, -oo, oo)),
    ],
    ids=str,
)
def test_a_rule_gives_the_value(node):
    u, first, last = node.limits[0]
    body = node.function.xreplace(POINT)
    first, last = sympy.Tuple(first, last).xreplace(POINT)
    if isinstance(node, Sum):
        expected = sum(body.xreplace({u: sympy.S(j)}) for j in range(first, min(last, 40) + 1))
    else:
        cuts = [first, *(cut for cut in (0, 2, 20) if cut > first), last]
        expected = mpmath.quad(sympy.lambdify(u, body, "mpmath"), [*map(float, cuts)])
    assert float(by_moments(node).xreplace(POINT)) == pytest.approx(float(expected), rel=1e-10)


@pytest.mark.parametrize(
    ("node", "point"),
    [
        (Sum(k * a**k, (k, 0, oo)), {a: 2}),
        (Sum(k * a**k, (k, 0, n)), {a: 1}),
        (Sum(binomial(n - 2, k - 2) * a**k, (k, 2, n)), {n: 1}),  # an empty sum
        (Integral(exp(a * x - x), (x, 0, oo)), {a: 2}),
        (Integral(x ** (a - 2) * exp(-x), (x, 0, oo)), {a: 1}),
    ],
    ids=str,
)
def test_a_rule_says_where_it_fails(node, point):
    assert by_moments(node).args[0].cond.subs(point) == sympy.false


@pytest.mark.parametrize(
    "node",
    [
        Sum(binomial(n, k) * a**k, (k, 0, n - 1)),
        Sum(a**k / factorial(k), (k, 0, n)),
        Sum(a ** (k**2), (k, 0, oo)),
        Sum(2**k, (k, 0, oo)),
        Sum(k**2, (k, 0, n)),
        Integral(exp(-(x**2) - x), (x, 0, oo)),
        Integral(exp(-(x**2)), (x, a, oo)),
        Integral(exp(-x), (x, -oo, oo)),
    ],
    ids=str,
)
def test_no_rule_is_stretched(node):
    assert by_moments(node) is None


def test_only_what_is_linear_goes_under_one_sign():
    one, other = Integral(sin(x), (x, 0, a)), Integral(y, (y, 0, a))
    left, right = integrands(sympy.Tuple(p * (one - other), other))
    assert left == p * (sin(right) - right)
    for side in (one * other, one**2, one + 1, Integral(y, (y, 0, p))):
        assert integrands(sympy.Tuple(side, other)) is None
