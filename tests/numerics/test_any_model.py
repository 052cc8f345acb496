"""Survival and its kin for every kind of model, against formulas, mpmath and plain iteration."""

import json
import random
from fractions import Fraction

import mpmath
import pytest

from derive import (
    InputError,
    NoResult,
    Process,
    arrival,
    arrival_time,
    pmf,
    survival,
    survival_time,
)
from derive.numerics import generating_function

pytestmark = pytest.mark.filterwarnings("ignore::derive.InputWarning")

mp = mpmath.MPContext()
mp.dps = 45
parse = Process.parse

RESCUE = "start 1e6 S; S -> 2 S @ 1; S -> 0 @ 1.1; S -> S + R @ 1e-8; R -> 2 R @ 1; R -> 0 @ 1/2"
SWITCHING = "A -> 2 A @ 0.1; A -> 0 @ 0.03; A <-> B @ 0.01, 0.01; B -> 2 B @ 0.2; B -> 0 @ 0.03"
CRITICAL = "generations; A -> Poisson(1) A"
# By Kendall's formula, with its integral over one period summed as a geometric series.
SEASONAL = 1 / (
    1 - mp.quad(lambda t: mp.exp(2 * mp.cos(t) - 2 - t), [0, 3, 2 * mp.pi]) / mp.expm1(-2 * mp.pi)
)
PULSE = "1000*exp(-1e6*(t - 5)^2)"


def agrees(found, expected, digits=15):
    return abs(mp.convert(found) - expected) <= abs(expected) * mp.mpf(10) ** -digits


@pytest.mark.parametrize(
    ("model", "t", "expected"),
    [
        (RESCUE, "inf", "0.04877055052954"),
        ("A -> 2 A @ 1; A -> 0 @ t", 2, "0.4082370948991"),
        (CRITICAL, 1000, "0.001991829232662"),
        ("generations; A -> NegBin(5/2, 4/25) A", "inf", "0.2054809844974"),
        (f"{CRITICAL} + Poisson(1) B; B -> Poisson(1) B", 10**4, "0.01991191597877"),
    ],
)
def test_known_values(model, t, expected):
    assert mpmath.nstr(survival(parse(model), t), 13) == expected


def test_a_sample():
    assert (
        mp.nstr(1 - mp.mpf(survival(parse(SWITCHING), 30, sample="1/2")), 13) == "0.3117826578026"
    )
    by_type = survival(parse(SWITCHING), [3, "inf"], sample={"A": 0})
    assert all(map(agrees, by_type, survival(parse(SWITCHING), [3, "inf"], of="B")))
    assert agrees(survival(parse("A -> B @ 1; A -> 0 @ 2"), "inf", sample=0.3), mp.mpf("0.1"))


@pytest.mark.parametrize("t", [1, 27, 30, 1000])
def test_many_first_cells_keep_their_relative_accuracy(t):
    process, gone = parse("start 1e12 A; A -> 0 @ 1"), 10**12 * mp.log1p(-mp.exp(-t))
    assert agrees(survival(process, t, digits=25), -mp.expm1(gone), 25)
    assert agrees(generating_function(process, [0], t), mp.exp(gone))


def test_irrational_rates_cancel_exactly():
    found = survival(parse("A -> 2 A @ ln(2); A -> 0 @ ln(4)/2"), 10**40, digits=30)
    assert agrees(found, 1 / (1 + mp.ln2 * 10**40), 30)


def test_a_critical_law_does_not_cancel():
    # Kolmogorov's estimate, whose error is log(t)/t.
    for law, variance in [("Poisson(1)", 1), ("NegBin(1, 1/3)", 4), ("Binomial(4, 1/4)", 0.75)]:
        assert agrees(survival(parse(f"A -> {law} A @ 1"), 10**40), 2 / mp.mpf(variance) / 10**40)


def test_immigration_in_bursts():
    process = parse("0 -> Geometric(5) P @ 2; P -> 0 @ 1")
    expected = [1 - ((1 + 5 * mp.exp(-t)) / 6) ** 2 for t in (1, mp.inf)]
    assert all(map(agrees, survival(process, [1, "inf"]), expected))
    crowd = generating_function(parse("0 -> A @ 1e6*t; A -> 0 @ 1"), [0.5], 1)
    assert agrees(crowd, mp.exp(-(10**6) / mp.e / 2))


@pytest.mark.parametrize(
    ("death", "integral", "corners"),
    [
        ("2*exp(-t)", lambda t: -2 * mp.expm1(-t), []),
        ("1 + sin(5*t)", lambda t: t + (1 - mp.cos(5 * t)) / 5, [1, 2]),
        ("sqrt(t)", lambda t: 2 * t**1.5 / 3, []),
        ("abs(t - 1)", lambda t: (1 + (t - 1) * abs(t - 1)) / 2, [1]),
        ("t for 1 < t < sqrt(5)", lambda t: (min(max(t * t, 1), 5) - 1) / 2, [1, mp.sqrt(5)]),
    ],
)
def test_kendalls_formula(death, integral, corners):
    def growth(t):
        return mp.exp(integral(mp.mpf(t)) - t)

    expected = 1 / (growth(3) + mp.quad(growth, [0, *corners, 3]))
    assert agrees(survival(parse(f"A -> 2 A @ 1; A -> 0 @ {death}"), 3, digits=22), expected, 22)


def test_a_narrow_pulse_is_not_stepped_over():
    spared = mp.exp(-mp.sqrt(mp.pi))
    assert agrees(survival(parse(f"A -> 0 @ {PULSE}"), 1000), spared)
    assert agrees(arrival(parse(f"A -> B @ {PULSE}"), 10), 1 - spared)


def test_a_ramp_that_ends_at_exactly_zero():
    assert agrees(arrival(parse("A -> B @ abs(1 - t) + 1 - t"), 10), 1 - 1 / mp.e)


def test_a_faint_rate_counts_where_the_cells_are_many():
    # Each unit of time brings as many mutants as the first, when the rate is 1e-87 of its peak.
    found = arrival(parse("A -> 2 A @ 1; A -> A + B @ 1e-20*exp(-t)"), 200, digits=8)
    assert agrees(found, mp.mpf("2e-18"), 8)


def random_model(seed, generations):
    """Its text, and for each type and the source (None) its events as functions of t and z."""
    rng = random.Random(seed)
    counts = {
        "": lambda z: z,
        "2 ": lambda z: z * z,
        "Poisson(3/2) ": lambda z: mp.exp(1.5 * (z - 1)),
        "Geometric(1/2) ": lambda z: 2 / (3 - z),
        "NegBin(sqrt(2), 1/2) ": lambda z: (1 + mp.sqrt(8) * (1 - z)) ** -0.5,
        "Binomial(3, 1/4) ": lambda z: ((3 + z) / 4) ** 3,
    }
    shares = {"1/4": lambda t: mp.mpf(0.25), "ln(2)": lambda t: mp.ln2}
    shares |= {"1/(2 + t)": lambda t: 1 / (2 + mp.mpf(t)), "exp(-t)": lambda t: mp.exp(-t)}
    lines, events = ["generations"] * generations + ["start 2 A + 3 B"], {}
    for parent in ("A", "B", "0"):
        first, second, rate = *rng.sample(list(counts), 2), rng.choice(list(shares))
        lines += [f"{parent} -> {first}A + {second}B @ {rate}"]
        lines += [f"{parent} -> 0 @ 1 - {rate}"] if generations or parent != "0" else []
        events[parent] = shares[rate], counts[first], counts[second]

    def offspring(t, z):
        return [p(t) * f(z[0]) * g(z[1]) + 1 - p(t) for p, f, g in events.values()]

    return parse("; ".join(lines)), offspring


@pytest.mark.parametrize("seed", range(4))
def test_mixed_models_against_odefun(seed):
    process, offspring = random_model(seed, generations=False)

    def slopes(s, z):
        a, b, source = offspring(0.5 - s, z)
        return [a - z[0], b - z[1], (source - 1) * z[2]]

    with mp.workdps(20):
        a, b, source = mp.odefun(slopes, 0, [mp.mpf(0.75), mp.mpf(0.5), 1], tol=1e-17)(0.5)
    assert agrees(survival(process, 0.5, sample="A=1/4,B=1/2"), 1 - a**2 * b**3 * source)


@pytest.mark.parametrize("seed", range(8))
def test_mixed_models_against_iteration(seed):
    process, offspring = random_model(seed, generations=True)
    z, source = [mp.mpc(0, 0.5), mp.mpf(-0.25)], 1
    for t in reversed(range(12)):
        *z, batch = offspring(t, z)
        source *= batch
    found = generating_function(process, [0.5j, -0.25], 12, digits=30)
    assert agrees(found, z[0] ** 2 * z[1] ** 3 * source, 30)


@pytest.mark.parametrize("mean", ["1", "0.999999999", "1.000000001", "0.5"])
def test_leaps_over_generations(mean):
    m, n = mp.mpf(mean), 10**10
    expected = 1 / (1 + mp.mpf(n)) if m == 1 else m**n * (m - 1) / (m ** (n + 1) - 1)
    assert agrees(
        survival(parse(f"generations; A -> Geometric({mean}) A"), n, digits=25), expected, 25
    )


@pytest.mark.parametrize(("mean", "n"), [("1", 6001), ("0.999", 6000)])
def test_types_that_take_turns(mean, n):
    process = parse(f"generations; A -> Poisson({mean}) B; B -> Geometric(1) A")
    a = b = mp.one
    for _ in range(n):
        a, b = -mp.expm1(-mp.mpf(mean) * b), a / (1 + a)
    assert agrees(survival(process, n), a)


def test_turns_are_leapt_over_too():
    # Two generations are one linear fractional map, 1/u -> 1/u + 3/2 from A.
    process, n = parse("generations; A -> Geometric(2) B; B -> Geometric(1/2) A"), 10**20
    even, odd = survival(process, [2 * n, 2 * n + 1], of="A")
    assert agrees(even, 1 / (1 + 1.5 * mp.mpf(n)))
    assert odd == 0


@pytest.mark.parametrize("death", ["1/2", "1", "3/2"])
def test_many_digits_by_taylor_steps(death):
    fine = mpmath.MPContext()
    fine.dps = 120
    d, times = fine.convert(Fraction(death)), [0.5, 40, 10**5]
    found = survival(parse(f"A -> 2 A @ 1; A -> 0 @ {death}"), times, digits=70)
    for t, chance in zip(times, found, strict=True):
        growth = fine.exp((d - 1) * t)
        inverse = 1 + fine.mpf(t) if d == 1 else growth + (growth - 1) / (d - 1)
        assert abs(inverse * chance - 1) < 1e-70


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("A -> 2 A @ 1; A -> 0 @ 1 for t < 3", mp.mpf(1) / 4),
        ("0 -> A @ 1 for t < 3; A -> 2 A @ 2; A -> 0 @ 1", 1 - mp.exp(-1.5)),
        ("A -> 0 @ exp(-t)", 1 / mp.e),
        ("A -> 2 A @ 1; A -> 0 @ exp(-t)", 1 / (mp.e - 1)),
        ("A -> 2 A @ 4 + 2*sin(t); A -> 0 @ 2 + sin(t)", mp.mpf(0.5)),
        ("A -> 2 A @ 1; A -> 0 @ t", 0),
        ("A -> 2 A @ 1 + sin(t); A -> 0 @ 3/2", 0),
        ("0 -> A @ exp(-t); A -> 0 @ 1", 0),
        ("A -> 2 A @ 2 + sin(t); A -> 0 @ 2 + sin(t)", 0),
        ("A -> 2 A @ 2*sin(t)^2; A -> 0 @ 1", 0),
        ("A -> B @ 1; B -> 2 A @ 1 + sin(t); B -> 0 @ 3", 0),
        ("0 -> A @ 1 + sin(t); A -> 2 A @ 1; A -> 0 @ 1", 1),
        ("A -> A + B @ 1 + sin(t); B -> 0 @ 1", 1),
        ("0 -> A @ 1/100; A -> 2 A @ 1.2*(1 + sin(t)); A -> 0 @ 1", 1),
        ("0 -> A @ (1 + cos(t))/1000; A -> B @ 1e-6; A -> 0 @ 1; B -> B", 1),
        ("generations; A -> 2 A @ 1/2 + cos(pi*t)/4; A -> 0 @ 1/2 - cos(pi*t)/4", 0),
        ("A -> 2 A @ 1; A -> 0 @ 1/2 + exp(-(t - 3)^2) for t < 9; A -> 0 @ 1 for t > 9", 0),
        ("generations; A -> 2 A for t < 2; A -> Geometric(2) A for t >= 2", mp.mpf(15) / 16),
    ],
)
def test_limits(model, expected):
    assert agrees(survival(parse(model), "inf"), expected)


@pytest.mark.parametrize(
    ("model", "t", "error", "words"),
    [
        ("A -> 0 @ 1 - t", 2, InputError, "line 1.*negative at t = 1"),
        ("A -> 0 @ 1 - t/1e9", "inf", InputError, "negative"),
        ("A -> 0 @ 1/(2 - t)^2", 3, InputError, "blows up"),
        ("0 -> A @ 1 + sin(t); A -> 0 @ 1", "inf", NoResult, "follows the seasons"),
        ("generations; A -> B; B -> A", "inf", NoResult, "take turns"),
        (CRITICAL, 1.5, InputError, "whole"),
    ],
)
def test_refusals(model, t, error, words):
    with pytest.raises(error, match=words):
        survival(parse(model), t, of="A")


@pytest.mark.parametrize(
    ("model", "level", "expected"),
    [
        ("A -> 0 @ t", "1/2", mp.sqrt(2 * mp.ln2)),
        ("A -> 0 @ 1 - t", "3/4", 1 - mp.sqrt(1 + 2 * mp.log(0.75))),
        ("A -> 0 @ 2 for t > 10", "1/2", 10 + mp.ln2 / 2),
        ("start 1e12 A; A -> 0 @ 1", "1/2", -mp.log(-mp.expm1(-mp.ln2 / 10**12))),
        ("0 -> A @ 1 for t < 1; A -> 0 @ 1", "1/4", mp.log((1 - mp.e) / mp.log(0.75))),
        ("generations; A -> Geometric(1) A", "1/4", 3),
        ("generations; A -> Geometric(1) A", "3e-9", 333_333_333),
        ("generations; A -> A @ 1/(t + 2); A -> 0 @ 1 - 1/(t + 2)", "1/100", 4),
    ],
)
def test_times_of_a_level(model, level, expected):
    assert agrees(survival_time(parse(model), level), expected)


def test_a_level_that_varying_rates_never_reach():
    assert agrees(arrival_time(parse("0 -> A @ t"), "1/2"), mp.sqrt(2 * mp.ln2))
    with pytest.raises(NoResult, match=r"tends to 0\.632121"):
        arrival_time(parse("0 -> A @ exp(-t)"), 0.7)


BIRTH_AND_DEATH = mp.ln2, 2 * mp.polylog(2, 0.5) - mp.ln2**2


@pytest.mark.parametrize(
    ("model", "mean", "variance"),
    [
        ("A -> 2 A @ 1; A -> 0 @ 2", *BIRTH_AND_DEATH),
        ("A -> 2 A @ 2; A -> 0 @ 1", *BIRTH_AND_DEATH),
        ("start 1e12 A; A -> 0 @ 1", mp.harmonic(10**12), mp.zeta(2) - mp.zeta(2, 10**12 + 1)),
        ("A -> 0 @ 1; A -> B @ 1e-30; B -> 0 @ 1e-30", 2, 2 * 10**30),
        ("A -> 0 @ 1; A -> B + C @ 1; B -> 2 B @ 1; B -> 0 @ 1; C -> 2 C @ 1", 0.5, 0.25),
        ("A -> 0 @ 2 for t > 10", 10.5, 0.25),
        ("generations; A -> Binomial(1, 0.999999) A", 10**6, 999_999 * 10**6),
        ("generations; A -> A for t < 3; A -> Binomial(1, 1/2) A for t >= 3", 5, 2),
        ("generations; A -> 2 B; B -> 0", 2, 0),
    ],
)
def test_the_time_to_extinction(model, mean, variance):
    found = survival(parse(model), mean_time=True)
    assert agrees(found.mean, mean)
    assert agrees(found.variance, variance)


def test_seasons_in_generations_lead_to_the_fixed_point_of_a_year():
    process = parse("generations; A -> 2 A @ 3/4 + cos(pi*t)/8; A -> 0 @ 1/4 - cos(pi*t)/8")
    extinct = mp.findroot(lambda z: (1 + 7 * ((3 + 5 * z**2) / 8) ** 2) / 8 - z, 0)
    assert agrees(survival(process, "inf"), 1 - extinct)


@pytest.mark.parametrize("death", ["t/3", "(1 - cos(pi*t/3))/2"])
def test_a_probability_that_reaches_1_in_some_generation(death):
    process = parse(f"generations; A -> 0 @ {death}; A -> 2 A @ 1 - {death}")
    assert survival(process, 3) > 0 == survival(process, 4)


def test_a_probability_that_has_no_value_before_its_window():
    late = "A -> 0 @ 1/t for t >= 2; A -> A @ 1 - 1/t for t >= 2"
    assert agrees(survival(parse(f"generations; A -> A for t < 2; {late}"), 9), mp.mpf(1) / 8)


def test_a_tiny_sample_of_critical_cells_under_rates_that_vary():
    process = parse("A -> 2 A @ 1 + sin(t); A -> 0 @ 1 + sin(t)")
    assert agrees(survival(process, 7, sample="1e-300"), mp.mpf("1e-300"))


def test_steps_close_in_on_a_root_of_the_time():
    law = pmf(parse("A -> 2 A @ t^(1/4)"), 1, upto=2, digits=8)
    assert agrees(law[2], mp.exp(-0.8) * -mp.expm1(-0.8), 8)


def test_what_takes_many_runs_under_rates_that_vary():
    seasonal = parse("A -> 2 A @ 2 + 2*sin(t); A -> 0 @ 1")
    assert agrees(survival(seasonal, "inf", digits=7), SEASONAL, 7)
    fading = parse("0 -> A @ exp(-t); A -> 2 A @ 1")
    assert agrees(survival(fading, "inf", digits=7), 1 - 1 / mp.e, 7)
    rayleigh = survival(parse("A -> 0 @ t"), mean_time=True, digits=7)
    assert agrees(rayleigh.mean, mp.sqrt(mp.pi / 2), 7)
    assert agrees(rayleigh.variance, 2 - mp.pi / 2, 7)


def test_times_to_extinction_that_are_infinite_or_undefined():
    found = survival(parse("A -> 2 A @ 1; A -> B @ 1/2; B -> 2 B @ 1; B -> 0 @ 1"), mean_time=True)
    assert json.dumps(found.json()) == json.dumps(
        {"mean": "inf", "variance": "inf", "extinction": "0.500000000000000"}
    )
    with pytest.raises(NoResult, match="never dies out"):
        survival(parse("A -> 2 A @ 1"), mean_time=True)
    with pytest.raises(InputError, match="immigration"):
        survival(parse("0 -> A @ 1; A -> 0 @ 1"), mean_time=True)
