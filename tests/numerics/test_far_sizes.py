"""Single far coefficients, against closed forms."""

import mpmath
import pytest
from mishaps import spin
from mpmath import mp
from numerics.cases import agree, model

import derive
from derive.numerics.pmf import contour, far


@pytest.mark.parametrize(
    ("events", "t", "s"),
    [
        ("A -> 2 A @ 1; A -> 0 @ 1", 10, 1000),  # exponentially small
        ("A -> 3 A @ 1", 3, 701),  # odd sizes only
        ("A -> 3 A @ 1; A -> 0 @ 1e-9", 3, 701),  # odd sizes, all but
    ],
)
def test_a_far_coefficient(events, t, s, monkeypatch):
    monkeypatch.setattr(contour, "_FEWEST_SIZES", 10**6)  # or it would come with all the others
    with mp.workdps(30):
        rest = mpmath.exp(-2 * t)
        triplets = mpmath.binomial(s - 1, s // 2) * mp.sqrt(rest) * ((1 - rest) / 4) ** (s // 2)
        expected = triplets if "3 A" in events else mpmath.mpf(t) ** (s - 1) / (t + 1) ** (s + 1)
    assert agree(derive.pmf(model(events), t, at=s, digits=4)[s], expected, 4)


def test_a_far_coefficient_that_is_a_tiny_part_of_the_generating_function():
    law = derive.pmf(model("A -> 2 A @ 1"), 35, at=10**4, digits=4)
    assert agree(law[10**4], mpmath.exp(-35), 4)


@pytest.mark.parametrize("t", [10, 10**6])
def test_a_far_size_of_a_poisson_law(t):
    s = 10**6
    law = derive.pmf(model("A -> A + B @ 1"), t, at=s + 1, of="total")
    with mp.workdps(40):
        assert agree(law[s + 1], mpmath.exp(-t) * mpmath.mpf(t) ** s / mpmath.factorial(s), 15)


def test_a_far_size_among_many_immigrants():
    s, t = 10**5, 1000
    law = derive.pmf(model("A -> A + B @ 80; B -> 2 B @ 1; B -> 0 @ 1"), t, at=s, digits=8)
    with mp.workdps(30):
        expected = mpmath.binomial(79 + s, s) * mpmath.mpf(t) ** s / mpmath.mpf(1 + t) ** (80 + s)
    assert agree(law[s], expected, 8)


def test_a_far_size_that_is_out_of_reach_is_refused():
    with pytest.raises(derive.NoResult, match="100000 cells cannot be had alone"):
        derive.pmf(model("A -> A + B @ 1; A -> 0 @ 1"), 10, at=10**5)


def test_a_far_size_has_a_limit_of_time(monkeypatch):
    monkeypatch.setattr(far, "MAX_SECONDS", 0.05)
    monkeypatch.setattr(far, "_circle", spin)
    with pytest.raises(derive.NoResult, match=r"limit of 0\.05 s"):
        derive.pmf(derive.chain(2), 1000, at=10**100)
