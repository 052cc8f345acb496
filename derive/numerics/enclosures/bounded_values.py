"""A proved value as the user gets it, and its bounds in print."""

from typing import NamedTuple

from flint import arb
from mpmath import mpf

from derive.algebra.rounding import decimal, rounded
from derive.numerics.balls import bits_for, to_mpmath
from derive.numerics.enclosures.ball_field import ends
from derive.runtime.precision import working_precision

PROVED = " Each chance is proved to lie between lower and upper."


class Enclosure(NamedTuple):
    """A chance, right to the digits asked for, and two numbers that provably hold the true one."""

    value: mpf
    lower: mpf
    upper: mpf


def enclosure(ball: arb, digits: int) -> Enclosure:
    with working_precision(bits_for(digits + 20)):
        low, high = ends(ball)
        middle = min(max(ball.mid(), low), high)
    is_tie = rounded(low, digits) != rounded(high, digits)  # which goes up, as elsewhere
    return Enclosure(*map(to_mpmath, (high if is_tie else middle, low, high)))


def outwards(lower: mpf, upper: mpf, digits: int) -> tuple[str, str]:
    """At most one unit of the last digit apart. Around a round number, that takes one more digit.

    >>> outwards(mpf("0.33331"), mpf("0.33334"), 3), outwards(mpf("0.24999"), mpf("0.25001"), 3)
    (('0.333', '0.334'), ('0.2499', '0.2501'))
    """
    digits += rounded(lower, digits, up=True) != rounded(upper, digits, up=True)
    return decimal(lower, digits, down=True), decimal(upper, digits, up=True)
