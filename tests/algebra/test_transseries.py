"""Transseries against the formulas that they stand for, which SymPy expands and evaluates."""

from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from derive import NoResult, Series
from derive.algebra.series.transseries import Block, Transseries

u, a, b = sympy.symbols("u a b", positive=True)
ONE, BOUNDED = Series({0: 1}), Series({}, 0)

rates = st.sampled_from([0, 1, 2, sympy.sqrt(2), sympy.sqrt(2) - 1, sympy.Rational(-1, 2)])
weights = st.integers(-3, 3).filter(bool)
halves = st.integers(-4, 2).map(lambda k: Fraction(k, 2))


def sums(powers):
    return st.lists(st.tuples(rates, powers, weights), min_size=1, max_size=3)


def exactly(terms):
    return sum((Transseries.of(Series({e: c}), r) for r, e, c in terms), Transseries())


@st.composite
def functions(draw):
    """A formula, and a transseries that knows one of its terms as a remainder only."""
    *others, (rate, power, weight) = terms = draw(sums(halves))
    formula = sum(c * u ** sympy.Rational(e) * sympy.exp(-r * u) for r, e, c in terms)
    last = Series({}, power) if draw(st.booleans()) else Series({power: weight})
    return formula, exactly(others) + Transseries.of(last, rate)


def known(found):
    return sympy.Add(*(block.scale(u) * block.series.at(u) for block in found.blocks))


def rationalised(expr):
    return expr.replace(lambda e: e.is_Pow and e.is_number, sympy.radsimp)


def error_over_remainder(formula, found, place):
    inexact = [block for block in found.blocks if block.series.order is not None]
    bound = sum(each.scale(u) * u ** sympy.Rational(each.series.order) for each in inexact)
    error = sympy.expand(rationalised(formula - known(found)))
    return 0 if error == 0 else abs((error / bound).evalf(30, subs={u: place}))


@given(functions(), functions(), functions())
def test_the_remainder_bounds_the_error_of_any_polynomial(first, second, third):
    (f, x), (g, y), (h, z) = first, second, third
    for formula, found in [(f + g, x + y), (f * g + h, x * y + z), ((f + g) ** 3, (x + y) ** 3)]:
        assert error_over_remainder(formula, found, 10**16) < 10**4


@given(sums(halves), sums(halves))
def test_an_exact_product_loses_nothing(first, second):
    x, y = exactly(first), exactly(second)
    assert sympy.expand(known(x * y) - known(x) * known(y)) == 0
    assert all(block.series.order is None for block in (x * y).blocks)


@given(sums(st.integers(0, 3)), rates, weights)
def test_the_response_solves_its_equation(terms, rate, start):
    source = exactly(terms)
    blocks = source.response(rate, start).blocks
    parts = {block.rate: rationalised(block.series.at(u)) for block in blocks}
    assert len(parts) == len(blocks)
    for r in {*parts, *(r for r, _, _ in terms)}:  # the multiples of exp(-r u) on both sides
        y, pushed = sympy.S(parts.get(r, 0)), sum(c * u**e for own, e, c in terms if own == r)
        assert sympy.expand(y.diff(u) + (rate - r) * y - pushed) == 0
    assert sympy.expand(sum(y.subs(u, 0) for y in parts.values())) == start


def test_a_remainder_swallows_what_is_smaller_and_nothing_else():
    found = Transseries.of(ONE) + Transseries.of(BOUNDED, 1) + Transseries.of(Series({9: 1}), 2)
    assert [(block.rate, block.series) for block in found.blocks] == [(0, ONE), (1, BOUNDED)]
    square = Transseries.of(Series({1: 2}, order=0), 3) ** 2
    assert square.blocks == [Block(Series({1: -6}), Series({2: 4}, order=1))]


@pytest.mark.parametrize("exponent", [{1: a - b}, {1: sympy.I}, {(0, 1): -a}], ids=str)
def test_scales_in_no_proved_order_are_all_kept(exponent):
    found = Transseries.of(BOUNDED) + Transseries([Block(Series(exponent), ONE)])
    assert len(found.blocks) == 2
    with pytest.raises(NoResult, match="neither dominates"):
        _ = found.leading


@pytest.mark.parametrize("block", [({1: 1}, {-1: 1}), ({"1/2": 1}, {0: 1})], ids=str)
def test_a_response_with_no_last_term_is_refused(block):
    with pytest.raises(NoResult):
        Transseries([Block(*map(Series, block))]).response(1, 0)
