"""What must hold for every process."""

import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp
from numerics.cases import agree, model, processes
from scipy import stats

import derive
from derive import chain
from derive.numerics.effort import certified
from derive.tables import decimal, rounded

TIMES = st.sampled_from(["1e-6", "0.37", "7.3", "1234", "1e9", "1e30"])
OF = st.sampled_from(["total", "last", "A"])


def assert_same_when_doubled(compute, digits):
    for short, long in zip(compute(digits), compute(2 * digits), strict=True):
        if long == 0:
            assert short == 0
            continue
        figures = str(rounded(long, 2 * digits)[0])
        if figures[digits:] != "5".ljust(digits, "0"):  # a tie may round either way
            assert decimal(short, digits) == decimal(long, digits)


@settings(max_examples=20)
@given(processes(stiff=True), TIMES, OF, st.integers(4, 12))
def test_survival_and_arrival_do_not_change_with_twice_the_digits(process, t, of, digits):
    def compute(d):
        return [f(process, t, of=of, digits=d) for f in (derive.survival, derive.arrival)]

    assert_same_when_doubled(compute, digits)


@settings(max_examples=12)
@given(processes(), st.sampled_from(["1e-6", "0.37", "7.3", "321"]), OF, st.integers(4, 10))
def test_a_law_does_not_change_with_twice_the_digits(process, t, of, digits):
    assert_same_when_doubled(lambda d: derive.pmf(process, t, 6, of=of, digits=d).values, digits)


@settings(max_examples=10)
@given(processes())
def test_survival_matches_an_explicit_taylor_method(process):
    unknowns = sympy.symbols(f"u:{len(process.types)}")
    drift = sympy.lambdify([unknowns], process.complement_drift(unknowns), "mpmath")
    with mp.workdps(22):
        solution = mpmath.odefun(lambda _, u: drift(u), 0, [mpmath.mpf(1)] * len(unknowns))
        assert agree(derive.survival(process, 1, digits=18), solution(1)[0], 18)


@settings(max_examples=10)
@given(processes(), OF)
def test_a_law_sums_to_one_and_has_the_population_moments(process, of):
    law = derive.pmf(process, "0.05", 40, of=of, digits=12)
    found = derive.population(process, "0.05", digits=12)
    name = process.types[-1] if of == "last" else of
    mean = found.mean if of == "total" else found.means[name]
    variance = found.variance if of == "total" else found.variances[name]
    assert agree(mpmath.fsum(law), 1, 11)
    assert agree(mpmath.fdot(law.sizes, law.values), mean, 9)
    assert agree(mpmath.fdot([(s - mean) ** 2 for s in law.sizes], law.values), variance, 7)


@settings(max_examples=8)
@given(processes())
def test_the_joint_law_adds_up_to_that_of_the_total(process):
    joint = derive.pmf(process, "0.8", 2, of="joint", digits=12)
    for s, expected in enumerate(derive.pmf(process, "0.8", 2, of="total", digits=12)):
        parts = (p for size, p in zip(joint.sizes, joint, strict=True) if sum(size) == s)
        assert agree(mpmath.fsum(parts), expected, 11)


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


@pytest.mark.parametrize(
    ("events", "t", "s"),
    [
        ("A -> 2 A @ 1; A -> 0 @ 1", 10, 1000),  # exponentially small
        ("A -> 3 A @ 1", 3, 701),  # odd sizes only
        ("A -> 3 A @ 1; A -> 0 @ 1e-9", 3, 701),  # odd sizes, all but
    ],
)
def test_a_far_coefficient(events, t, s):
    with mp.workdps(30):
        rest = mpmath.exp(-2 * t)
        triplets = mpmath.binomial(s - 1, s // 2) * mp.sqrt(rest) * ((1 - rest) / 4) ** (s // 2)
        expected = triplets if "3 A" in events else mpmath.mpf(t) ** (s - 1) / (t + 1) ** (s + 1)
    assert agree(derive.pmf(model(events), t, at=s, digits=4)[s], expected, 4)


def test_a_far_coefficient_that_is_a_tiny_part_of_the_generating_function():
    law = derive.pmf(model("A -> 2 A @ 1"), 35, at=10**4, digits=4)
    assert agree(law[10**4], mpmath.exp(-35), 4)


def test_a_far_size_of_a_narrow_law_is_refused():
    with pytest.raises(derive.NoResult, match="100000 cells cannot be had alone"):
        derive.pmf(model("A -> A + B @ 1"), 10, at=10**5)


def test_impossible_sizes_are_exactly_zero():
    assert derive.pmf(model("A -> 3 A @ 1"), 3, at=[2, 10**10]).values == (0, 0)
    assert derive.pmf(model("A -> 2 B @ 1; B -> 0 @ 1"), 3, at=[3, 10**10]).values == (0, 0)
    cycle = model("A -> B @ 1; B -> A @ 1; A -> A + 2 C @ 1")
    assert [p == 0 for p in derive.pmf(cycle, 2, 4)] == [False, True, False, True, False]


def test_long_products_equal_the_geometric_law():
    law = derive.pmf(chain(1), 3, 150, conditioned=True, digits=20)
    with mp.workdps(30):
        assert law[0] == 0
        assert all(agree(law[s], mpmath.mpf(0.75) ** (s - 1) / 4, 20) for s in range(1, 151))


def test_long_products_of_different_series():
    # A + B with A and B alike in law: the total is a Yule process.
    law = derive.pmf(model("A -> A + B @ 1; B -> A + B @ 1"), 2, 100, of="total", digits=10)
    rest = mpmath.exp(-2)
    assert all(agree(law[s], rest * (1 - rest) ** (s - 1), 10) for s in range(1, 101))


@pytest.mark.parametrize(("of", "level"), [("total", "0.999999"), ("last", "0.3"), ("2", "1e-9")])
def test_the_inverse_of_survival(of, level):
    t = derive.survival_time(chain(3), level, of=of, digits=20)
    with mp.workdps(30):
        now, later = derive.survival(chain(3), [t, t * 1.01], of=of, digits=20)
        assert agree(now, mpmath.mpf(level), 19)
    assert later < now


def test_runs_that_never_agree_give_no_result():
    with pytest.raises(derive.NoResult, match=r"only [1-4] of the 20 digits"):
        certified(lambda effort: [1 + arb(effort) / 10**6], 20)


def test_a_value_near_a_rounding_boundary_gets_more_effort():
    def compute(effort):
        with ctx.workprec(400):
            return [arb("0.125") - arb(10) ** -13 + arb(10) ** (1 - effort) * 1000]

    assert decimal(certified(compute, 2)[0], 2) == "0.12"


def test_the_callers_precision_is_left_alone():
    before = mp.prec, ctx.prec
    value = derive.survival(chain(1), 2, digits=50)
    assert (mp.prec, ctx.prec) == before
    assert isinstance(value, mpmath.mpf)
    assert mpmath.nstr(value, 50) == "0." + "3" * 50


def test_threads_do_not_share_a_precision():
    def third(digits):
        return decimal(derive.survival(chain(1), 2, digits=digits), digits)

    before, interval, digits = ctx.prec, sys.getswitchinterval(), [5, 60, 10, 40] * 3
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(third, digits)) == ["0." + "3" * d for d in digits]
    finally:
        sys.setswitchinterval(interval)
    assert ctx.prec == before
