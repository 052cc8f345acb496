"""What must hold for every process."""

import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
import sympy
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp
from numerics.cases import OF, agree, model, processes

import derive
from derive import chain
from derive.algebra.rounding import decimal, rounded
from derive.numerics.refinement import refined

TIMES = st.sampled_from(["1e-6", "0.37", "7.3", "1234", "1e9", "1e30"])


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
        refined(lambda precision: [1 + arb(precision) / 10**6], 20)


def test_a_value_near_a_rounding_boundary_gets_more_precision():
    def compute(precision):
        with ctx.workprec(400):
            return [arb("0.125") - arb(10) ** -13 + arb(10) ** (1 - precision) * 1000]

    assert decimal(refined(compute, 2)[0], 2) == "0.12"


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
