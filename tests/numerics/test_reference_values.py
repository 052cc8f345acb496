"""Values computed apart from this package, and closed forms."""

from fractions import Fraction

import mpmath
import pytest
from mpmath import mp, mpf
from numerics.cases import agree, model

import derive
from derive import chain
from derive.algebra.rounding import decimal
from derive.numerics import generating_function

GENERAL = chain(3, alpha="2,3,1/2", nu="1/3,1/5")


@pytest.mark.parametrize(
    ("process", "t", "expected"),
    [
        (chain(2), 100, "0.102076251715562054867391496135"),
        (chain(3), 100, "0.320781641917798792187194111741"),
        (chain(5), 1000, "0.650182900919292680246197672800"),
        (chain(5), 10**12, "0.177827946566769904093546334244"),
        (GENERAL, 10, "0.144298085992802521878804705019"),
    ],
)
def test_survival(process, t, expected):
    assert decimal(derive.survival(process, t, digits=30), 30) == expected


def test_presence_arrival_and_a_cell_number():
    found = [
        derive.survival(chain(3), 10, of="last", digits=30),
        derive.arrival(chain(3), 1, digits=30),
        derive.pmf(chain(3), 20, at=5, digits=30)[5],
    ]
    assert [decimal(value, 30) for value in found] == [
        "0.585382339739119484891004029088",
        "0.397378290450857238083023411975",
        "0.00564369157555746925409062599776",
    ]


def test_waiting_times():
    assert decimal(derive.survival_time(chain(2), "1/10"), 12) == "104.128296818"
    assert decimal(derive.survival_time(chain(5), "1/2"), 11) == "65674.125648"


@pytest.mark.parametrize(("s", "expected"), [(10**6, "6.47271e-9"), (10**10, "2.84004e-14")])
def test_far_tail(s, expected):
    assert decimal(derive.pmf(chain(3), 10**4, at=s, digits=6)[s], 6) == expected


def test_the_published_joint_table():
    table = [
        ["0.169102", "0.190391", "0.0789005", "0.0341278"],
        ["0.156590", "0.0529594", "0.0224725", "0.00989238"],
        ["0.0692559", "0.0298649", "0.0138336", "0.00643762"],
        ["0.0306302", "0.0160577", "0.00810575", "0.00399019"],
    ]
    law = derive.pmf(chain(2), 1, 3, of="joint", digits=6)
    assert [[decimal(law[a, b], 6) for b in range(4)] for a in range(4)] == table


def bessel_complement(x1, x2, t):
    i, k = mpmath.besseli, mpmath.besselk
    first, tau = 1 / mpmath.sqrt(1 - x2), mpmath.sqrt(t + 1 / (1 - x2))
    weight, z = (1 - x1) * first, 2 * first
    c = (i(0, z) - weight * i(1, z)) / (k(0, z) + weight * k(1, z))
    return (i(0, 2 * tau) - c * k(0, 2 * tau)) / (i(1, 2 * tau) + c * k(1, 2 * tau)) / tau


def test_two_types_follow_the_bessel_form_at_all_times():
    times = ["1e-6", "0.5", "30", "2000", "1e9", "1e30"]
    found = derive.survival(chain(2), times, digits=50)
    with mp.workdps(70):
        for t, value in zip(times, found, strict=True):
            assert agree(value, bessel_complement(0, mpf(0), mpf(t)), 50)


@pytest.mark.parametrize("x", [(0.5j, -0.75 + 0.25j), (1, 0.5), (-1, -1), (0.25, 1 + 2**-9 * 1j)])
def test_generating_function_at_real_and_complex_points(x):
    with mp.workdps(45):
        expected = 1 - bessel_complement(*map(mpmath.mpmathify, x), 20)
        assert agree(generating_function(chain(2), x, 20, digits=25), expected, 25)


def test_a_generating_function_past_its_pole_is_refused():
    with pytest.raises(derive.NoResult, match=r"blows up near t = 2$"):
        generating_function(chain(1), ["3/2"], 3, digits=5)


def linear_birth_death(birth, death, t):
    """The chance of survival, and the ratio and its complement of the geometric law."""
    growth = mpmath.exp((birth - death) * t)
    denominator = birth * growth - death
    rest = (birth - death) / denominator
    return growth * rest, birth * (growth - 1) / denominator, rest


@pytest.mark.parametrize(("birth", "death"), [(1, 2), (2, 1), (3, 0)])
@pytest.mark.parametrize("t", ["1e-6", "1000", "1e30"])
def test_tiny_values_keep_their_relative_accuracy(birth, death, t):
    process = model(f"A -> 2 A @ {birth}; A -> 0 @ {death}")
    law = derive.pmf(process, t, 4, digits=20)
    with mp.workdps(80):
        alive, ratio, rest = linear_birth_death(birth, death, mpf(t))
        assert agree(derive.survival(process, t, digits=20), alive, 20)
        assert agree(law[0], death * ratio / birth, 20)
        assert all(agree(law[s], alive * rest * ratio ** (s - 1), 20) for s in range(1, 5))


def test_coefficients_that_fall_at_different_rates():
    law = derive.pmf(model("A -> 3 B @ 10; B -> 0 @ 1"), 5000, 4, digits=20)
    with mp.workdps(40):
        for k in (1, 2, 3):
            assert agree(law[k], mpmath.binomial(3, k) * mpmath.exp(-5000 * k) * 10 / (10 - k), 20)
    assert law[4] == 0


@pytest.mark.parametrize("t", [10**5, 10**20])
def test_a_joint_law_that_falls_as_a_stretched_exponential(t):
    def one_first_cell(x):
        """The slope of the Bessel form in x1, with its cancellation removed by the Wronskian."""
        i, k = mpmath.besseli, mpmath.besselk
        w, tau = 1 / mpmath.sqrt(1 - x), mpmath.sqrt(t + 1 / (1 - x))
        grows = (k(0, 2 * w) + w * k(1, 2 * w)) * i(1, 2 * tau)
        falls = (i(0, 2 * w) - w * i(1, 2 * w)) * k(1, 2 * tau)
        return (2 * tau * (grows + falls)) ** -2

    law = derive.pmf(chain(2), t, 1, of="joint", digits=12)
    with mp.workdps(50):
        h = mpf("1e-12")
        assert agree(law[1, 0], one_first_cell(mpf(0)), 12)
        assert agree(law[1, 1], (one_first_cell(h) - one_first_cell(-h)) / (2 * h), 12)


def test_stretched_exponentials_of_a_cycle_and_of_two_lines():
    t, last = 10**16, "C -> 2 C @ 1; C -> 0 @ 1"
    expected = derive.pmf(chain(2), t, at=[1, 0], of="joint", digits=8)[1, 0]
    swapping = model(f"A -> A + B @ 1; B -> 2 A @ 1; A -> C @ 1; B -> C @ 1; {last}")
    law = derive.pmf(swapping, t, 1, of="joint", digits=8)
    with mp.workdps(30):
        assert agree(law[1, 0, 0] + law[0, 1, 0], expected, 7)
    # A line's chance falls as exp(-4 sqrt(t)), so the delay before the two start costs little.
    lines = model(f"S -> A + B @ 1; A -> 2 A @ 1; B -> 2 B @ 1; A -> C @ 1; B -> C @ 1; {last}")
    both = derive.pmf(lines, t, at=[1, 1, 0], of="joint:A,B,C", digits=8)[1, 1, 0]
    with mp.workdps(30):
        assert agree(both, expected**2, 6)


def test_pure_death_at_few_digits():
    with mp.workdps(50):
        for digits in (1, 7):
            law = derive.pmf(model("A -> 0 @ 2"), 10**30, 2, digits=digits)
            assert agree(law[1], mpmath.exp(-2 * 10**30), digits)


@pytest.mark.parametrize(
    ("events", "t", "upto"),
    [("A -> A + B @ 1", 500, 700), ("A -> C + B @ 1; C -> A + B @ 1", 30, 90)],
)
def test_a_poisson_law_far_into_its_tail(events, t, upto):
    law = derive.pmf(model(events), t, upto, of="B", digits=15)
    with mp.workdps(30):
        assert all(agree(law[s], mpmath.exp(-t) * t**s / mp.factorial(s), 15) for s in law.sizes)


def test_immigration_gives_a_negative_binomial_law():
    process, t = model("A -> A + B @ 40; B -> 2 B @ 1; B -> 0 @ 1"), 2
    others = derive.pmf(process, t, 60, conditioned=True)
    total = derive.pmf(process, t, 61, of="total")
    joint = derive.pmf(process, t, at=[1, 7], of="joint")
    quick = derive.pmf(process, t, 61, of="total", digits=None)
    with mp.workdps(30):
        law = [mpmath.binomial(39 + s, s) * t**s / mpf(1 + t) ** (40 + s) for s in range(61)]
        assert others[0] == total[0] == 0
        assert all(agree(others[s], law[s] / (1 - law[0]), 15) for s in range(1, 61))
        assert all(agree(total[s + 1], law[s], 15) for s in range(61))
        assert agree(joint[1, 7], law[7], 15)
        assert abs(quick[61] - law[60]) < quick.error[61] < 1e-11


@pytest.mark.parametrize("nu", ["1", "1e-16"])
def test_first_arrival_and_its_inverse(nu):
    process = chain(2, nu=nu)
    with mp.workdps(50):
        root = mpmath.sqrt(mpf(nu))
        times = ["1e-6", "3", "1e8", "1e30", "inf"]
        for t, value in zip(times, derive.arrival(process, times, digits=25), strict=True):
            assert agree(value, root * mpmath.tanh(root * mpf(t)), 25)
        for share in ("1e-200", "0.5", "0.99999999999999999999"):
            level = Fraction(share) / (1 if nu == "1" else 10**8)
            expected = mpmath.atanh(mpf(share)) / root
            assert agree(derive.arrival_time(process, level, digits=20), expected, 20)


def test_a_cycle_with_rates_far_apart():
    process = model("A -> B @ 1e8; B -> A @ 1; B -> 0 @ 1e-8")
    with mp.workdps(70):
        generator = mpmath.matrix([[-(10**8), 10**8], [1, -1 - mpf("1e-8")]])
        for t in (1, 10**11):
            expected = mpmath.expm(generator * t)
            assert agree(derive.survival(process, t, of="A", digits=20), expected[0, 0], 20)


def test_a_critical_cycle_is_one_critical_type_in_disguise():
    process = model("A -> A + B @ 1; A -> 0 @ 1; A -> B @ 5; B -> 2 A @ 1; B -> 0 @ 1")
    with mp.workdps(40):
        assert agree(derive.survival(process, 10**14, digits=15), 1 / mpf(10**14 + 1), 15)
        assert agree(derive.survival(process, 10**14, of="A,B", start="B"), 1 / mpf(10**14 + 1), 15)


def test_means_and_variances():
    t = 10**12
    found = derive.population(chain(2), t, digits=30)
    with mp.workdps(50):
        assert agree(found.means["2"], t, 30)
        assert agree(found.variances["1"], 2 * t, 30)
        assert agree(found.variances["2"], mpf(2 * t**3) / 3 + t, 30)
    assert decimal(derive.population(chain(5), 20, digits=6).mean, 6) == "8221.00"


def test_variances_that_cancel():
    found = derive.population(model("A -> B @ 1"), 10**9)
    assert found.variance == 0
    with mp.workdps(40):
        assert agree(found.variances["B"], mpmath.exp(-(10**9)), 15)
        # The number of C ends at 2, and is 1 with a chance near 2 * 3/2 * exp(-t).
        found = derive.population(model("A -> 2 B @ 3; B -> C @ 1"), 10**6)
        assert agree(found.variances["C"], 3 * mpmath.exp(-(10**6)), 15)
