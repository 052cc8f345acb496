"""The plain evaluator against SymPy's own numbers and against known sums and integrals."""

import mpmath
import pytest
import sympy
from sympy import I, Integral, Product, Rational, Sum, cos, exp, factorial, log, oo, pi, sin, sqrt

from derive.algebra import direct
from derive.algebra.direct.evaluator import Evaluator
from derive.algebra.direct.functions import IN_MPMATH

x, y, a = sympy.symbols("x y a")
j, k = sympy.symbols("j k", integer=True)


@pytest.fixture
def mp():
    context = mpmath.MPContext()
    context.dps = 20
    return context


def calls():
    for kind in IN_MPMATH:
        if issubclass(kind, sympy.Function) and kind not in (sympy.hyper, sympy.factorial2):
            count = min(kind.nargs) if kind.nargs.is_finite_set else 2
            yield kind(*[sympy.Symbol(f"p{n}") for n in range(count - 1)], x)


@pytest.mark.parametrize("call", list(calls()), ids=str)
def test_each_function_has_sympys_value(call, mp):
    for place in (Rational(3, 7), Rational(7, 3)):
        point = {p: 2 + int(p.name[1]) for p in call.free_symbols - {x}} | {x: place}
        expected = complex(call.subs(point).evalf(20))
        assert complex(direct.value(call, point, mp)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (Sum(Integral(x**k, (x, 0, 1)), (k, 1, 4)), Rational(77, 60)),
        (Sum(Sum(j, (j, k + 2, 3)), (k, 0, 5)), Rational(8)),  # backward sums are empty
        (Integral(Integral(x * y, (x, 0, y)), (y, 0, 2)), Rational(2)),
        (Sum(1 / k**2, (k, 1, oo)), pi**2 / 6),
        (Sum((-1) ** k / (k + 1), (k, 0, oo)), log(2)),
        (Sum(2 ** -abs(k), (k, -oo, oo)), Rational(3)),
        (Product(1 - 1 / k**2, (k, 2, oo)), Rational(1, 2)),
        (Integral(sin(x) / x, (x, 0, oo)), pi / 2),
        (Integral(exp(-(x**2)), (x, -oo, oo)), sqrt(pi)),
        (Integral(log(x), (x, 0, 1)), Rational(-1)),
        (sympy.Derivative(sin(a), a, 3), -cos(a)),
        (1 - sympy.tanh(300 * a), 2 / (exp(600 * a) + 1)),
        (sin(a) ** 2 + cos(a) ** 2 - 1, Rational(0)),
    ],
    ids=str,
)
def test_a_true_value_agrees_and_a_near_one_does_not(left, right):
    point = {a: Rational(5, 7)}
    assert direct.agree(left, right, point).equal
    assert not direct.agree(left, right * Rational(1001, 1000) or a / 10**6, point).equal


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (Sum(Rational(999, 1000) ** k, (k, 0, oo)), True),
        (Sum(Rational(1001, 1000) ** k, (k, 0, oo)), False),
        (Sum(factorial(k) / 1000**k, (k, 0, oo)), False),  # its first thousand terms fall
        (Sum((-1) ** k, (k, 0, oo)), False),
        (Sum(1 / k, (k, 1, oo)), False),
        (Sum(sin(k / 100) / k, (k, 1, oo)), True),
        (Sum(1 / k - log(1 + 1 / k), (k, 1, oo)), True),
        (Sum(1 / (k * log(k)), (k, 2, oo)), None),
        (Sum(Sum(2**j / 3**k, (j, 0, oo)), (k, 0, 3)), False),
        (Integral(exp((1 - I) * x), (x, 0, oo)), False),
        (Integral(exp(I * x), (x, 0, oo)), False),
        (Integral(1 / (x - 1) ** 2, (x, 0, 3)), False),
        (Integral(1 / (x**2 - 2 * x + 1), (x, 0, oo)), False),
        (Integral(sympy.sec(x) ** 2, (x, 0, pi)), False),
        (Integral(1 / sqrt(abs(x - 1)), (x, 0, 3)), True),
        (Integral(sin(x) / x, (x, -1, oo)), True),
        (Integral(x ** Rational(-999, 1000), (x, 0, 1)), None),
        (Integral(sin(x**2), (x, 0, oo)), True),
        (Integral(1 / sqrt(x), (x, 0, 1)), True),
        (Integral(sympy.tan(x), (x, 0, pi / 2)), False),
        (Integral(x / (1 + x**2), (x, -oo, oo)), False),
    ],
    ids=str,
)
def test_convergence(expr, expected, mp):
    assert direct.converges(expr, {}, mp) is expected


@pytest.mark.parametrize(
    "expr",
    [
        1 / (a - 1),
        sympy.gamma(a - 1),
        Integral(1 / x**2, (x, -1, 2)),
        sympy.Function("f")(a),
        sin(exp(10**12 * a)),
        (-a) ** exp(10**12 * a),
    ],
)
def test_what_has_no_value_is_given_none(expr, mp):
    with pytest.raises(direct.NoValue):
        direct.value(expr, {a: 1}, mp)


@pytest.mark.parametrize(
    "body",
    [
        a * x**3 * exp(-((x - a) ** 2) / 2) / sqrt(1 + a),
        (x - 1) ** a + a**x,  # real on a part of the line
        (I + a) * x,
        exp(-(2**30) * x) / a ** (2**25 * x),
        x**x / factorial(x - 2),
        (x + a) / 3 - x / 3 - a / 3 + 1 / (1 + exp(x)),
    ],
    ids=str,
)
def test_a_term_has_its_value_at_each_precision(body, mp):
    term = Evaluator(mp).function(body, x)({a: mp.mpf(0.375)})
    for digits, place in ((20, 3), (60, 2.5), (60, 0.5), (40, 4)):
        mp.dps = digits
        expected = body.subs({a: sympy.Float(0.375, 90), x: sympy.Float(place, 90)}).evalf(70)
        assert abs(term(mp.mpf(place)) / mp.convert(expected) - 1) < mp.mpf(10) ** (2 - digits)
