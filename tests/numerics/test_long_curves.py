"""Laws in double precision, which must know their own error."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numerics.cases import OF, model, processes
from scipy import stats

import derive
from derive import chain
from derive.algebra.rounding import decimal


@settings(max_examples=8)
@given(processes(), OF, st.booleans())
def test_doubles_lie_within_their_stated_error(process, of, conditioned):
    conditioned = conditioned and of != "last"
    exact = derive.pmf(process, 2, 30, of=of, conditioned=conditioned, digits=18)
    quick = derive.pmf(process, 2, 30, of=of, conditioned=conditioned, digits=None)
    assert quick.error.max() < 1e-10
    for p, value, error, row in zip(exact, quick, quick.error, quick.json()["rows"], strict=True):
        assert p <= 3 * error if np.isnan(value) else abs(p - value) <= error + 1e-17 * p
        if row["value"] and error:
            figures = row["value"].partition("e")[0].replace(".", "").lstrip("0")
            assert float(row["value"]) == float(decimal(p, len(figures)))


@pytest.mark.parametrize(
    ("events", "t"),
    [("A -> 2 B @ 1/3; B -> A @ 1/7; B -> 0 @ 1/7", 10**4), ("A -> 2 A @ 1; A -> 0 @ 2", 60)],
)
def test_doubles_know_their_error_at_late_times(events, t):
    exact, quick = (derive.pmf(model(events), t, 3, conditioned=True, digits=d) for d in (16, None))
    assert all(abs(exact[s] - quick[s]) <= quick.error[s] < 1e-9 for s in (1, 2, 3))


def test_a_long_curve_blanks_its_noise():
    t, law = 1000, derive.pmf(chain(1), 1000, 10**5, digits=None)
    exact = np.exp((law.sizes - 1) * np.log1p(-1 / (t + 1))) / (1 + t) ** 2
    known = ~np.isnan(law.values)
    assert known[:15_000].all()
    assert not known[40_000:].any()
    assert (abs(law.values - exact) <= law.error)[known][1:].all()


def test_a_long_curve_finds_a_narrow_peak_at_a_root_of_unity():
    # Nearly always a multiple of 3, so Z has a narrow peak at a third of a turn.
    law = derive.pmf(model("A -> A + 3 B @ 900; A -> A + B @ 1e-30"), 1, 2700, digits=None)
    assert abs(law[2700] - stats.poisson.pmf(900, 900)) < 1e-10
    assert np.isnan(law[2699])


def test_a_cycle_with_mixed_broods_has_a_long_curve():
    process = model("A -> 2 C @ 1; B -> 2 A @ 1; C -> A + 2 B @ 2; C -> 2 A + B + C @ 2")
    exact, quick = (derive.pmf(process, "0.2", 6, of="total", digits=d) for d in (16, None))
    assert abs(exact[6] - quick[6]) <= quick.error[6] < 1e-11


def test_a_condition_too_rare_for_doubles_takes_digits_or_is_refused():
    law = derive.pmf(model("A -> 0 @ 1"), 500, 3, conditioned=True, digits=None)
    assert law.values.tolist() == [0, 1, 0, 0]
    with pytest.raises(derive.NoResult, match="ask for digits"):
        derive.pmf(model("A -> 0 @ 1"), 500, 20_000, conditioned=True, digits=None)
