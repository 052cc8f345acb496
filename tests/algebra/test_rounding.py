import math
from decimal import ROUND_HALF_UP, ROUND_UP, Context, Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import acb, arb, fmpq
from hypothesis import given
from hypothesis import strategies as st

import derive
from derive.algebra.printing import plain
from derive.algebra.rounding import decimal, fixed, settled, short
from derive.errors import NoResult
from derive.results.laws.phrases import with_decimals

WIDE = Context(prec=400)
DIGITS = st.integers(1, 40)


def expected(value, digits, rounding=ROUND_HALF_UP):
    return Context(prec=digits, rounding=rounding).divide(value.numerator, value.denominator)


@st.composite
def near_ties(draw):
    """A tie, a whole number of units or a power of ten, or a hair to either side."""
    digits = draw(DIGITS)
    least, most = 10 ** (digits - 1), 10**digits - 1
    units = draw(st.integers(least, most) | st.sampled_from([least, most]))
    hair = Fraction(draw(st.integers(-1, 1)), 10 ** draw(st.integers(1, 80)))
    scale = draw(st.sampled_from([-1, 1])) * Fraction(10) ** draw(st.integers(-60, 60))
    return (units + draw(st.sampled_from([0, Fraction(1, 2)])) + hair) * scale, digits


@given(near_ties() | st.tuples(st.fractions().filter(bool), DIGITS))
def test_fractions_are_rounded_as_the_decimal_module_does(case):
    value, digits = case
    for form in (value, sympy.Rational(value), fmpq(value.numerator, value.denominator)):
        written = Decimal(decimal(form, digits))
        assert written == expected(value, digits) == Decimal(short(form, digits))
        assert len(written.as_tuple().digits) == digits
        assert Decimal(decimal(form, digits, up=True)) == expected(value, digits, ROUND_UP)


@given(st.floats(allow_nan=False, allow_infinity=False), DIGITS)
def test_binary_numbers_are_rounded_whatever_the_working_precision(x, digits):
    forms = x, np.float64(x), mpmath.mpf(x), sympy.Float(x), arb(x), acb(x), mpmath.mpc(x)
    with mpmath.workdps(2):
        assert {Decimal(decimal(form, digits)) for form in forms} == {expected(Fraction(x), digits)}


@given(near_ties())
def test_roots_are_rounded_on_the_right_side_of_a_tie(case):
    value, digits = case
    square = value**2 * (1 + Fraction(1, 10**150))
    root = sympy.Pow(sympy.Rational(square), sympy.S.Half, evaluate=False)
    assert Decimal(decimal(root, digits)) == expected(abs(value), digits)


@given(st.integers(-(10**6), 10**6), st.integers(0, 8), st.integers(-3, 8))
def test_places_are_rounded_as_the_decimal_module_does(units, shift, places):
    value = Decimal(5 * units).scaleb(-shift)
    wanted = value.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)
    written = fixed(Fraction(value), places)
    assert Decimal(written) == wanted
    assert places < 0 or written == f"{wanted:zf}"


@pytest.mark.parametrize("power", [-70_000, 70_001])
def test_huge_powers_of_two(power):
    assert Decimal(decimal(mpmath.ldexp(-3, power), 30)) == expected(-3 * Fraction(2) ** power, 30)


def test_an_exponent_of_thirty_digits():
    whole, rest = WIDE.divmod(WIDE.divide(10**30, WIDE.ln(10)), 1)
    figures = Context(prec=12).plus(WIDE.power(10, 1 - rest))
    assert decimal(sympy.exp(-(10**30)), 12) == f"{figures}e-{int(whole) + 1}"


def test_ties_and_zeros_in_disguise():
    one = sympy.cos(1) ** 2 + sympy.sin(1) ** 2
    assert (decimal(one / 8, 2), decimal(-one / 8, 2)) == ("0.13", "-0.13")
    assert (decimal(one, 3), decimal(one, 3, up=True)) == ("1.00", "1.00")
    with pytest.raises(NoResult, match="may be 0"):
        decimal(one - 1, 5)


def test_complex_and_infinite_values():
    assert short(sympy.sqrt(2) - sympy.I / 3, 3) == "1.41 - 0.333i"
    assert [short(z) for z in (2j, mpmath.mpc(1, -2), acb(0.5, 3))] == ["2i", "1 - 2i", "0.5 + 3i"]
    assert {short(x) for x in (-math.inf, -mpmath.inf, -sympy.oo, arb("-inf"))} == {"-inf"}
    assert {short(x) for x in (math.nan, mpmath.nan, sympy.nan, arb("nan"))} == {"nan"}


def test_a_ball_shows_only_the_digits_that_it_settles():
    assert settled(arb("0.12345 +/- 1e-7"), 4) == "0.123"
    assert settled(arb("0.12345 +/- 1e-7"), 5) == "0.12345"
    assert settled(acb(arb("0 +/- 1"), arb("-2.5 +/- 1e-3")), 9) == "-2.5i"


@pytest.mark.parametrize("nu", ["0.05", "0.3", "0.07", "2e-9"])
def test_the_chance_of_arrival_is_rounded_once(nu):
    law = derive.arrival_law(derive.chain(2, nu=nu))
    figures = str(Context(prec=10).sqrt(Decimal(nu)).as_tuple().digits)[1:-1].replace(", ", "")
    assert figures in law.text().replace(".", "")
    assert figures in law.latex().replace(".", "")


def test_a_printed_number_is_not_computed_from_a_rounded_one():
    x = sympy.Symbol("x")
    root = sympy.CRootOf(x**5 - x - 1, 0)
    printed = plain(with_decimals((root - 1) ** 3 * 7 * x))
    with mpmath.workdps(40):
        value = 7 * (mpmath.findroot(lambda z: z**5 - z - 1, 1.2) - 1) ** 3
        assert printed == f"{mpmath.nstr(value, 10)}*x"


def test_doubles_are_printed_as_the_rounding_function_would():
    law = derive.pmf(derive.chain(2), 10, 2000, digits=None)
    printed = [(row["value"], p) for row, p in zip(law.json()["rows"], law, strict=True)]
    assert sum(text is not None for text, _ in printed) > 500
    for text, value in (pair for pair in printed if pair[0]):
        assert Decimal(text) == Decimal(fixed(value, -Decimal(text).as_tuple().exponent))


@pytest.mark.parametrize("alpha", [1, 3, 7, 11, 13])
def test_the_last_digit_of_a_product_with_a_bessel_zero(alpha):
    lower = derive.scaling(derive.chain(3, alpha=[alpha, 1, 1])).json()["cutoff"]["lower"]
    with mpmath.workdps(60):
        zero = mpmath.findroot(lambda z: mpmath.besselj(-mpmath.mpf(1) / 3, z), 1.87)
        exact = Decimal(str(4 * alpha / (9 * zero**2)))  # from the first pole of Airy's quotient
    assert Decimal(lower.removesuffix("*t**3")) == Context(prec=20).plus(exact)
