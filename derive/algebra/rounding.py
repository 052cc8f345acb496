"""Every printed decimal: the value itself is rounded once, to the nearest, and ties away from 0.

A value is an int, a Fraction, a float, a number of mpmath, SymPy or FLINT, or a complex one. Pass
the most exact form at hand: `evalf(10)` rounds to binary, and printing that would round again.

An irrational formula is enclosed ever more tightly until both ends round alike (Ziv's strategy).
That fails, with `NoResult`, where so much cancels that SymPy finds no digit.

>>> decimal(sympy.sqrt(5) / 10, 10), short(Fraction(1, 8), 2), fixed(-0.004, 2)
('0.2236067977', '0.13', '0.00')
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, SupportsComplex, SupportsFloat

import sympy
from flint import acb, arb, fmpq, fmpz

from derive.errors import NoResult
from derive.runtime.precision import working_precision

Number = SupportsFloat | SupportsComplex

_GUARD_BITS = 64
_TIE_BITS = 2000  # a formula that stays this close to a tie is one in disguise
_CANCELLED_DIGITS = 3000
_LONGEST_SHIFT = 20_000  # bits; a power of two past this is not written out


def decimal(value: Number, digits: int, *, up: bool = False, down: bool = False) -> str:
    """To `digits` significant digits, trailing zeros included. `up` and `down` are for bounds.

    >>> [decimal(x, 4) for x in (0.5, 0.00099996, -1.25e-7, 8221, 123456, 0, 1 - 2j)]
    ['0.5000', '0.001000', '-1.250e-7', '8221', '1.235e5', '0', '1.000 - 2.000i']
    """
    return _written(value, lambda part: spelt(*rounded(part, digits, up=up, down=down)))


def short(value: Number, digits: int = 6) -> str:
    """To `digits` significant digits, without trailing zeros: for messages and labels.

    >>> [short(x, 2) for x in (0.0456, 4, 4321, 2.5e7, 1e-9, math.inf)]
    ['0.046', '4', '4300', '2.5e7', '1e-9', 'inf']
    """
    return _written(value, lambda part: _trimmed(*rounded(part, digits), widest=max(digits, 5)))


def settled(ball: arb | acb, digits: int) -> str:
    """As `short`, with only the digits that all of the ball shares, and at least one.

    >>> settled(acb(arb("3.14159 +/- 1e-4"), arb("0 +/- 1e-9")), 10)
    '3.14'
    """

    def shared(part: arb) -> str:
        with working_precision(max(part.bits(), 4 * digits) + _GUARD_BITS):
            low, high = part.lower(), part.upper()
        agreed = (n for n in range(digits, 1, -1) if rounded(low, n) == rounded(high, n))
        return _trimmed(*rounded(part, next(agreed, 1)), widest=max(digits, 5))

    parts = (arb(0) if p.is_finite() and p.contains(0) else p for p in (ball.real, ball.imag))
    return _written(acb(*parts), shared)


def fixed(value: Number, places: int) -> str:
    """To `places` digits after the point; with negative `places`, to tens, hundreds and so on."""

    def written(part: Number) -> str:
        units = _units(_real(part), -places)
        return _positional(units, -places) if places >= 0 else spelt(units, -places)

    return _written(value, written, zero=_positional(0, -max(places, 0)))


def rounded(value: Number, digits: int, *, up: bool = False, down: bool = False) -> tuple[int, int]:
    """(m, e), with m of `digits` digits, such that m 10^e is nearest to the finite real `value`."""
    number = _real(value)
    if number == 0:
        return 0, 0
    place = _magnitude(number) - digits + 1
    while abs(units := _units(number, place, up, down)) >= 10**digits:
        place += 1
    return units, place


def spelt(mantissa: int, exponent: int) -> str:
    """mantissa 10^exponent, with every digit of the mantissa and no other."""
    figures = str(fmpz(abs(mantissa)))
    leading = exponent + len(figures) - 1
    if exponent <= 0 and leading >= -4:
        return _positional(mantissa, exponent)
    return f"{_positional(mantissa, 1 - len(figures))}e{leading}" if mantissa else "0"


def _positional(mantissa: int, exponent: int) -> str:
    figures = str(fmpz(abs(mantissa))).rjust(1 - exponent, "0")
    unsigned = f"{figures[:exponent]}.{figures[exponent:]}" if exponent else figures
    return f"-{unsigned}" if mantissa < 0 else unsigned


def _trimmed(mantissa: int, exponent: int, widest: int) -> str:
    while mantissa and mantissa % 10 == 0:
        mantissa, exponent = mantissa // 10, exponent + 1
    if 0 < exponent <= widest - len(fmpz(abs(mantissa)).str()):
        return spelt(mantissa * 10**exponent, 0)
    return spelt(mantissa, exponent)


def _written(value: Number, write: Callable[..., str], zero: str = "0") -> str:
    """`write` takes a finite real number."""
    real, imag = (_not_finite(part) or write(part) for part in _parts(value))
    if imag == zero:
        return real
    return f"{imag}i" if real == zero else f"{real} + {imag}i".replace("+ -", "- ")


def _parts(value: Number) -> tuple[Number, Number]:
    if not isinstance(value, sympy.Expr):
        return getattr(value, "real", value), getattr(value, "imag", 0)
    if value.is_Number or value is sympy.zoo:
        return value, 0
    near = value.evalf(maxn=_CANCELLED_DIGITS).as_real_imag()
    has_real, has_imag = (part != 0 and part.is_comparable for part in near)
    if not (has_real or has_imag or near == (0, 0)):
        raise NoResult("no digit of a number was found; it may be 0")
    real, imag = sympy.re(value, evaluate=False), sympy.im(value, evaluate=False)
    return real if has_real else 0, imag if has_imag else 0


def _not_finite(value: Number) -> str | None:
    if value is sympy.zoo:
        return "inf"
    if isinstance(value, arb):
        return None if value.is_finite() else str(float(value) if value.is_exact() else math.nan)
    if isinstance(value, sympy.Expr) and not value.is_Number:
        return None
    if value != value or value is sympy.nan:
        return "nan"
    return "inf" if value == math.inf else "-inf" if value == -math.inf else None


class _Enclosed(NamedTuple):
    """A number that is no fraction of a handy size: `at(bits)` is a ball that holds it."""

    at: Callable[[int], arb]
    bits: int  # that it takes to write the number down


def _real(value: Number) -> Fraction | _Enclosed:
    if isinstance(value, sympy.Rational | fmpq):
        return Fraction(int(value.p), int(value.q))
    if hasattr(value, "as_integer_ratio"):
        return Fraction(*map(int, value.as_integer_ratio()))
    if hasattr(value, "__index__"):
        return Fraction(value.__index__())
    if isinstance(value, sympy.Expr) and not value.is_Float:
        return _Enclosed(lambda bits: _evaluated(value, bits), 0)
    mantissa, exponent = _binary(value)
    if abs(exponent) <= _LONGEST_SHIFT:
        return mantissa * Fraction(2) ** exponent
    return _Enclosed(lambda _: arb((mantissa, exponent)), mantissa.bit_length())


def _binary(value: Number) -> tuple[int, int]:
    """A ball stands for its midpoint."""
    if isinstance(value, arb):
        mantissa, exponent = value.mid().man_exp()
        return int(mantissa), int(exponent)
    negative, mantissa, exponent, _ = value._mpf_  # type: ignore[union-attr]
    return -int(mantissa) if negative else int(mantissa), int(exponent)


def _evaluated(formula: sympy.Expr, bits: int) -> arb:
    digits = bits // 3 + 5
    near = formula.evalf(digits, maxn=digits + _CANCELLED_DIGITS)
    if not (near.is_Float and near._prec >= bits):
        raise NoResult("the digits of a number could not be confirmed")
    return arb(_binary(near)) * arb(1, (1, 4 - bits))


def _magnitude(number: Fraction | _Enclosed) -> int:
    """The power of ten of the leading digit, or one less."""
    if isinstance(number, Fraction):
        return math.floor(math.log10(abs(number.numerator)) - math.log10(number.denominator) - 1e-6)
    with working_precision(_GUARD_BITS):
        near = abs(number.at(_GUARD_BITS)).mid()
    with working_precision(_GUARD_BITS + _binary(near)[1].bit_length()):
        return int((near.log() / arb(10).log() - 1e-6).mid().floor().unique_fmpz())


def _units(number: Fraction | _Enclosed, place: int, up: bool = False, down: bool = False) -> int:
    """`number` in whole units of 10^place."""
    if isinstance(number, Fraction):
        top = abs(number.numerator) * 10 ** max(-place, 0)
        bottom = number.denominator * 10 ** max(place, 0)
        size = -(-top // bottom) if up else (2 * top + (0 if down else bottom)) // (2 * bottom)
        return -size if number.numerator < 0 else size
    least = 4 * max(_magnitude(number) - place, 0) + place.bit_length() + number.bits
    extra = _GUARD_BITS
    while True:
        with working_precision(least + extra):
            ball = number.at(least + extra) / arb(10) ** place
            shifted = abs(ball) if up or down else abs(ball) + 0.5
            low, high = (
                int(end.floor().unique_fmpz()) for end in (shifted.lower(), shifted.upper())
            )
        if low == high or extra > _TIE_BITS:
            size = low if down else high + 1 if up and low == high else high
            return -size if ball.mid() < 0 else size
        extra *= 4
