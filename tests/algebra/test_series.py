from fractions import Fraction

import pytest
import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from derive import InputError, Series

u = sympy.Symbol("u", positive=True)
exponents = st.builds(Fraction, st.integers(-8, -1), st.sampled_from([2, 3, 4]))
tails = st.dictionaries(st.tuples(exponents, st.integers(0, 2)), st.integers(-5, 5), max_size=5)
exact_series = tails.map(lambda tail: Series({0: 4, **tail}))


def agree(short, long):
    """Whether `long` says all that `short` says."""
    return len(short - long) == 0 and (short - long).order == short.order


def test_the_remainder_follows_each_operation():
    a, b = Series({1: 1, "1/2": 2}, order=0), Series({-1: 3}, order=-3)
    assert a + b == a
    assert a * b == Series({0: 3, "-1/2": 6}, order=-1)
    assert a.derivative() == Series({0: 1, "-1/2": 1}, order=-1)
    assert 1 / a == Series({-1: 1, "-3/2": -2}, order=-2)
    assert a - a == Series({}, order=0)
    assert a * 0 == Series({})


def test_a_root_agrees_with_the_binomial_series():
    root = Series({2: 4, 1: 1}).truncated(-3) ** "1/2"
    x = sympy.Symbol("x", positive=True)
    expected = (2 * u * sympy.sqrt(1 + x / 4).series(x, 0, 5).removeO()).subs(x, 1 / u)
    assert sympy.expand(root.at(u) - expected) == 0
    assert root.order == -4


@given(exact_series, exact_series)
def test_arithmetic_agrees_with_sympy(a, b):
    assert sympy.expand((a * b - a).at(u) - a.at(u) * (b.at(u) - 1)) == 0
    assert sympy.expand(a.derivative().at(u) - a.at(u).diff(u)) == 0


@given(exact_series, exact_series, st.integers(1, 4))
def test_no_term_goes_beyond_what_the_inputs_fix(a, b, count):
    a, b = a.truncated(-2), b.truncated(-2)
    for operation in (
        lambda x, y: x * y,
        lambda x, y: x / y,
        lambda x, y: x ** "-3/2" + y.derivative(),
    ):
        assert agree(operation(a.first(count), b.first(count)), operation(a, b))


@given(exact_series)
def test_powers_undo_each_other(a):
    a = a.truncated(-2)
    assert (a ** "1/2") ** 2 == a
    assert a * a**-1 == Series({0: 1}, order=-2)


def test_fractions_that_cancel_leave_no_term():
    a = sympy.Symbol("a")
    assert len(Series({0: 1 / (1 + a)}) + Series({0: a / (1 + a)}) - 1) == 0
    assert len(Series({0: 1 / (a - 3)}) + Series({0: 1 / (6 - 2 * a)}) * 2) == 0  # a pole at 3
    assert len(Series({0: 1 / (1 + a)}) - sympy.Rational(1, 4)) == 1  # a root at 3


def test_tiny_exponents_cost_nothing():
    tiny = Fraction(1, 2**200)
    assert (Series({-tiny: 1, -1: 1}) ** 2).terms[1] == (-1 - tiny, 0, 2)


def test_an_endless_power_needs_an_order():
    with pytest.raises(InputError, match="truncated"):
        Series({0: 1, -1: 1}) ** -1


@given(st.randoms(use_true_random=True), st.sampled_from([None, -9, -30]))
def test_long_rational_factors_multiply_as_their_terms_do(draw, order):
    """With gaps, on lattices that differ and are shifted."""

    def factor():
        first, step = Fraction(draw.randint(-3, 3), 5), Fraction(draw.randint(1, 2), 2)
        places = [first - k * step for k in draw.sample(range(30), 20)]
        return {e: fmpq(draw.randint(1, 9) * (-7) ** k, k + 1) for k, e in enumerate(places)}

    a, b = factor(), factor()
    expected = Series({}, None if order is None else order + max(b))
    for e, c in a.items():
        expected += Series({e + f: c * d for f, d in b.items()})
    assert Series(a, order) * Series(b) == expected
