"""The times at which a chance passes a level, and where it ends up."""

from fractions import Fraction

import mpmath
import pytest
from mpmath import mp, mpf
from numerics.cases import agree, model

import derive

RELAY = model("A -> B @ 1; B -> C @ 1; C -> 0 @ 1")  # C is there with chance t^2 exp(-t) / 2
GROWING = "A -> 2 A @ 2; A -> 0 @ 1"


@pytest.mark.parametrize("level", ["0.27", "0.27067056", "0.2706705664732253837879"])
def test_a_level_just_below_a_peak(level):
    with mp.workdps(60):
        expected = -2 * mpmath.lambertw(-mpmath.sqrt(mpf(level) / 2), -1)
    assert agree(derive.survival_time(RELAY, level, of="C"), expected, 15)


def test_a_level_just_above_a_peak():
    with pytest.raises(derive.NoResult, match="never exceeds"):
        derive.survival_time(RELAY, "0.27067057", of="C", digits=5)


def test_a_level_that_only_a_shallow_dip_reaches():
    ring = model("A -> B @ 1; B -> C @ 1; C -> A @ 1")

    def in_first(t):
        return (1 + 2 * mpmath.exp(-3 * t / 2) * mpmath.cos(mpmath.sqrt(3) * t / 2)) / 3

    with mp.workdps(40):
        bottom = 4 * mp.pi / mpmath.sqrt(27)
        level = in_first(bottom - mpf("0.001"))
        assert agree(derive.survival_time(ring, level, of="A"), bottom - mpf("0.001"), 15)


def test_a_level_just_above_the_limit():
    level = Fraction(1, 2) + Fraction(1, 10**31)
    with mp.workdps(60):
        expected = -mpmath.log(2 - mpf(level.denominator) / level.numerator)
    assert agree(derive.survival_time(model(GROWING), level), expected, 15)


@pytest.mark.parametrize(
    ("events", "of", "expected"),
    [
        (GROWING, "total", lambda: mpf(1) / 2),
        ("A -> 2 A @ 1; A -> 0 @ 2", "total", lambda: 0),
        ("A -> 2 A @ 1; A -> B @ 1; B -> 2 B @ 1; B -> 0 @ 1", "total", lambda: 0),
        (f"{GROWING}; A -> B @ 1/10; B -> 2 B @ 1; B -> 0 @ 1", "B", lambda: mpf(9) / 20),
        ("A -> B @ 1; A -> 0 @ 2", "total", lambda: mpf(1) / 3),
        ("A -> B @ 1; B -> A @ 2", "B", lambda: mpf(1) / 3),
        ("A -> A + B @ 1; B -> 0 @ 1", "B", lambda: 1 - mpmath.exp(-1)),
        ("A -> A + B @ 1e-8; B -> 2 B @ 1; B -> 0 @ 1", "B", lambda: 1),
    ],
)
def test_survival_for_ever(events, of, expected):
    with mp.workdps(30):
        assert agree(derive.survival(model(events), "inf", of=of, digits=20), expected(), 20)


def test_a_plateau_is_not_taken_for_the_limit():
    with pytest.raises(derive.NoResult, match="may still be moving"):
        derive.arrival(model("A -> C @ 1; A -> B @ 1; C -> B @ 1e-300"), "inf", of="B")
