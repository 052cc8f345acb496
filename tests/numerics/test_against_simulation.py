"""The computed laws of random models, which mix every feature, against simulated runs."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import derive

pytestmark = pytest.mark.filterwarnings("ignore::derive.InputWarning")

RUNS = 60_000
LITTERS = ["2 A", "A + B", "2 B", "Poisson(3/2) A", "A + Geometric(1) B", "NegBin(1, 1/2) B"]
LITTERS += ["Binomial(3, 1/2) A", "Poisson(1) A + Binomial(2, 1/3) B"]
RATES = ["1/2", "ln(2)", "t/2", "exp(-t)", "(1 + sin(3*t))/2", "1 for t < 1", "1 for 1/2 < t < 1"]
CHANCES = ["1/2", "ln(2)", "(1 + t)/(3 + t)"]
STARTS = ["A", "3 A", "2 A + B"]
BATCHES = [None, "A", "A + B", "Geometric(2) B"]


@st.composite
def models(draw):
    """With the name d for the rate, or the probability, at which A leaves nothing."""
    a, b, rate, other, start, batch = (
        draw(st.sampled_from(choices))
        for choices in (LITTERS, LITTERS, RATES, RATES, STARTS, BATCHES)
    )
    if draw(st.booleans()):
        lines = [f"A -> {a} @ {rate}", "A -> 0 @ d", f"B -> {b} @ 1/4", "B -> 0 @ 1"]
        lines += [f"0 -> {batch} @ {other}"] if batch else []
    else:
        p = draw(st.sampled_from(CHANCES))
        lines = ["generations", f"A -> {a} @ 1 - d", "A -> 0 @ d"]
        lines += [f"B -> {b} @ 1 - {p}", f"B -> 0 @ {p}", *([f"0 -> {batch}"] if batch else [])]
    return "\n".join([f"start {start}", *lines])


def chi_square_p(sizes, law):
    expected = np.array([float(p) for p in law]) * len(sizes)
    observed = np.bincount(sizes, minlength=len(expected))[: len(expected)]
    common = np.flatnonzero(expected > 10)[:-1]  # the last joins the rest, which may be empty
    observed, expected = observed[common], expected[common]
    rest = [len(sizes) - counts.sum() for counts in (observed, expected)]
    return stats.chisquare([*observed, rest[0]], [*expected, rest[1]]).pvalue


@settings(max_examples=20)
@given(models())
def test_the_law_fits_the_runs_and_not_those_with_one_rate_a_tenth_off(text):
    def with_death(d):
        return derive.Process.parse(text).subs({"d": d})

    law = derive.pmf(with_death(Fraction(3, 5)), 2, 12, of="total", digits=6)
    right, wrong = (
        derive.simulate(with_death(Fraction(d, 100)), 2, runs=RUNS).counts.sum(axis=1)
        for d in (60, 66)
    )
    assert chi_square_p(right, law) > 1e-4
    assert chi_square_p(wrong, law) < 1e-4
