"""Cycles, exponential terms, generations and moments, against values found apart from derive."""

import math
from pathlib import Path

import pytest
import sympy
from sympy import Rational, exp, log, sqrt

from derive import NoResult, Process, arrival, expand, population, survival, symbol, t

MODELS = Path(__file__).parents[3] / "examples" / "models"
CYCLE, SEIR = "A -> 2 A @ 1; A <-> B @ 2, 1; ", "E -> I @ 1; I -> 0 @ 1; I -> I + E @ "
POISSON = "generations; A -> Poisson(1) A"
pytestmark = pytest.mark.filterwarnings("ignore:digits has no effect")


def process_of(text):
    return Process.parse(text) if "->" in text else Process.read(MODELS / f"{text}.txt")


def value(result, time, **rates):
    """From the JSON alone."""
    data = result.json()
    known = {c["name"]: sympy.sympify(c["value"] or c["exact"]) for c in data.get("constants", [])}
    return float(sympy.sympify(data["expr"], known).subs({**rates, "t": time}).n(30))


C = sympy.Symbol("C")


@pytest.mark.parametrize(
    "text, terms, expected, constant",
    [
        ("A -> 3 A @ 1; A -> 0 @ 3", 1, C * exp(-t), "0.2707840126837"),
        ("decline", 2, (t + C) * exp(-t), "-0.990633888308802706"),
        ("rescue", 2, sqrt(5) / 10 + C * exp(-t / sqrt(5)), "0.30669557834564416"),
        (SEIR + "1/2", 1, C * exp(-(1 - sqrt(2) / 2) * t), "0.59602963963653081"),
        (SEIR + "1", 2, 2 / t + C / t**2, None),
        (
            "cycle",
            6,
            3 / (2 * t)
            + (log(t) / 2 + C) / t**2
            + (log(t) ** 2 + (4 * C - 1) * log(t) + 4 * C**2 - 2 * C - 3) / (6 * t**3),
            "-1.6391428",
        ),
        (
            CYCLE + "B -> C @ 1; C -> 2 C @ 1; C -> 0 @ 1",
            4,
            1 / sqrt(t) + 3 / (8 * t) - 5 / (128 * t * sqrt(t)) + 33 / (512 * t**2),
            None,
        ),
        (POISSON, 3, 2 / t - 2 * log(t) / (3 * t**2) + C / t**2, "-3.5965"),
        (POISSON + " + Poisson(1) B; B -> Poisson(1) B", 1, 2 / sqrt(t), None),
    ],
)
def test_known_expansions(text, terms, expected, constant):
    digits = constant and len(constant.lstrip("-0.").replace(".", ""))
    found = expand(process_of(text), terms=terms, digits=digits)
    named = found.partial_sum.xreplace({c.name: C for c in found.constants})
    assert sympy.expand(named - expected) == 0
    assert not constant or [c.decimal for c in found.constants] == [constant]


def test_foster_and_neys_chain_reaches_its_value():
    found = expand(process_of(POISSON + " + Poisson(1) B; B -> Poisson(1) B"), terms=12, digits=10)
    assert value(found, 10**4) == pytest.approx(0.01991191597877, rel=1e-8)


def test_birth_and_death_is_the_geometric_series_of_its_closed_form():
    b, d = symbol("b"), symbol("d")
    found = expand(process_of("A -> 2 A @ b; A -> 0 @ d"), assume="b < d", terms=4)
    series = sum((1 - b / d) * (b / d) ** k * exp((k + 1) * (b - d) * t) for k in range(4))
    assert sympy.expand(found.partial_sum - series) == 0 and not found.constants
    data = found.json()
    assert (data["terms"], data["order"], data["decay"]["power"]) == ([], "-oo", 0)
    assert [sympy.sympify(sector["rate"]).subs({"b": 1, "d": 3}) for sector in data["sectors"]] == [
        2,
        4,
        6,
        8,
    ]


def test_an_amplitude_from_a_quadrature_is_the_one_that_matching_finds():
    for text in (
        "A -> 3 A @ 1; A -> 0 @ 3",
        "A -> 4 A @ 1; A -> 0 @ 3",
        "0 -> A @ 2; A -> 3 A @ 1; A -> 0 @ 3",
    ):
        for constant in expand(process_of(text), terms=3, digits=12).constants:
            assert float(constant.exact.n(15)) == pytest.approx(float(constant.decimal), rel=1e-11)


def test_immigration_into_a_critical_type_gives_a_named_power():
    found = expand(process_of("0 -> A @ nu; A -> 2 A @ b; A -> 0 @ b"), terms=6)
    assert 1 - value(found, 200, nu=0.7, b=2) == pytest.approx(401**-0.35, rel=1e-11)


@pytest.mark.parametrize(
    "text, options, time, tolerance",
    [
        # A stretched exponential, and an exponential times a power series.
        ("0 -> A @ 1; A -> 2 A @ 1; A -> B @ 1; B -> 2 B @ 1; B -> 0 @ 1", {}, 30, 1e-8),
        ("A -> 2 A @ 1; A -> A + B @ 1/2; B -> 2 B @ 1; B -> 0 @ 1", {"of": "B"}, 12, 1e-10),
        # Periods: critical, subcritical, and supercritical with every other generation empty.
        ("generations; A -> Poisson(2) B; B -> Poisson(1/2) A", {}, 2001, 1e-9),
        ("generations; A -> Binomial(1, 3/5) B; B -> Binomial(2, 1/3) A", {}, 11, 1e-10),
        ("generations; A -> Poisson(2) B; B -> Poisson(1) A", {"of": "A"}, 14, 1e-10),
        # One type of the class is sure to last, and its limit must not go to another.
        (
            "A -> B @ 1; A -> 0 @ 1; B -> B + A @ 1; B -> B + C @ 2; C -> 0 @ 3",
            {"of": "C"},
            14,
            1e-8,
        ),
        ("start 1e6 S; S -> 2 S @ 1; S -> 0 @ 2; S -> S + R @ 1e-6; R -> 2 R @ 1", {}, 20, 1e-10),
        ("A -> B @ 1; B -> C @ 1; C -> 2 A @ 1/10; C -> 0 @ 1", {}, 12, 1e-8),
    ],
)
def test_harder_regimes_meet_the_numbers(text, options, time, tolerance):
    process = process_of(text)
    found = expand(process, terms=7, digits=10, **options)
    assert value(found, time) == pytest.approx(
        float(survival(process, time, **options)), abs=tolerance
    )


def test_named_rates_with_a_named_root_agree_with_numbers():
    process = process_of("A -> 2 A @ a; A -> 0 @ b; A -> A + M @ mu; M -> M @ 1; 0 -> A @ nu")
    rates = {"a": 2, "b": 1, "mu": Rational(1, 3), "nu": 3}
    found = expand(process, quantity="arrival", of="M", terms=5)
    true = arrival(process.subs(rates), 5, of="M")
    assert value(found, 5, **rates) == pytest.approx(float(true), abs=1e-13)
    cubic = expand(process_of("A -> B @ a; B -> C @ b; C -> 2 A @ 1; C -> 0 @ 2"), terms=2)
    assert "r_1 is the largest real root of" in cubic.text() and "exp(-rho_1*t)" in cubic.text()


@pytest.mark.parametrize(
    "text", ["stages", "0 -> Geometric(2) A @ 1; A -> B @ 1; B -> 2 A @ 1; B -> 0 @ 3; start 7 B"]
)
def test_moments_are_exact_and_real(text):
    process = process_of(text)
    true, (a, b, *_) = population(process, 2), process.types
    for quantity, of, expected in (
        ("mean", a, true.means[a]),
        ("variance", "total", true.variance),
        ("covariance", [a, b], true.covariances[0][1]),
    ):
        found = expand(process, quantity=quantity, of=of, terms=50)
        assert "Exact." in found.text() and not found.partial_sum.has(sympy.I)
        assert value(found, 2) == pytest.approx(float(expected), rel=1e-12)


def test_nilpotent_parts_run_out():
    assert (
        "Exact from generation 2"
        in expand(process_of("generations; A -> Poisson(2) B; B -> 0")).text()
    )
    mean = expand(process_of("generations; A -> 3 B; B -> C; C -> Poisson(1/2) C"), quantity="mean")
    assert value(mean, 5) == 3 / 8
    doubling = process_of("generations; A -> 2 A + Binomial(1, 1/2) B; B -> 0")
    found = expand(doubling, quantity="arrival")
    assert (found.expr, found.exact, found.decay) == (1, False, None)
    assert "smaller than every exponential" in found.text()


def test_a_sum_at_one_time_holds_the_value():
    found = expand(process_of("rescue"), at=10, digits=10)
    assert abs(found.value - survival(process_of("rescue"), 10)) < found.error < 1e-9


def test_an_oscillating_mean_is_its_taylor_series():
    total = expand(process_of("stages"), quantity="mean", of="A1").partial_sum.subs(t, 0.5)
    expected = math.exp(-1.5) * sum(2**k * 1.5 ** (3 * k) / math.factorial(3 * k) for k in range(9))
    assert float(total) == pytest.approx(expected)


def test_rates_that_vary_are_refused_with_advice():
    with pytest.raises(NoResult, match="vary in time; use `derive survival`"):
        expand(process_of("A -> 2 A @ 1; A -> 0 @ t"))


def test_the_command_explains_and_draws_a_cycle(cli, tmp_path):
    options = ["--model", MODELS / "stages.txt", "--of", "A1", "--terms", 2, "--explain"]
    run = cli("expand", *options, "--plot", tmp_path / "alive.png")
    assert run.status == 0 and "fixed point attracts" in run.out
    assert (tmp_path / "alive.png").stat().st_size > 10_000
