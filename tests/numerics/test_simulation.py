import math

import numpy as np
import pytest
from numerics.cases import model
from scipy import stats

import derive
from derive import chain


def chi_square_p(simulation, law):
    observed = [(simulation.counts == size).all(axis=1).sum() for size in law.sizes]
    expected = np.array([float(p) for p in law]) * len(simulation.counts)
    observed, expected = np.array(observed)[expected > 10], expected[expected > 10]
    rest = [len(simulation.counts) - counts.sum() for counts in (observed, expected)]
    return stats.chisquare([*observed, rest[0]], [*expected, rest[1]]).pvalue


def test_simulation_agrees_with_the_equations():
    # The joint law is held to the Bessel form by the published table, in the reference values.
    law = derive.pmf(chain(2), 1, 5, of="joint")
    assert chi_square_p(derive.simulate(chain(2), 1, runs=100_000, seed=1), law) > 0.01


@pytest.mark.parametrize("changed", range(4))
def test_the_test_fails_when_one_rate_is_a_tenth_off(changed):
    events = ["A -> 2 A", "A -> B", "B -> 2 B", "B -> 0"]
    wrong = model(";".join(f"{e} @ {1.1 if k == changed else 1}" for k, e in enumerate(events)))
    law = derive.pmf(chain(2), 1, 5, of="joint")
    assert chi_square_p(derive.simulate(wrong, 1, runs=100_000, seed=1), law) < 1e-6


def test_cycles_broods_and_idle_types():
    process = model("A -> 2 B + C @ 1; B -> A @ 1/2; B -> 0 @ 1; A -> 0 @ 1/3")
    law = derive.pmf(process, 1.5, 3, of="joint", start="B")
    assert chi_square_p(derive.simulate(process, 1.5, runs=50_000, seed=2, start="B"), law) > 0.01


def test_a_seed_fixes_the_runs():
    first, again, other = (derive.simulate(chain(2), 2, runs=100, seed=s) for s in (1, 1, 2))
    assert (first.counts == again.counts).all()
    assert (first.counts != other.counts).any()


def test_capped_runs_are_kept_and_reported(cli):
    simulation = derive.simulate(model("A -> 2 A @ 1"), 2, runs=4000, max_events=5)
    share = (1 - math.exp(-2)) ** 6  # of runs with a sixth division
    assert abs(simulation.capped.mean() - share) < 0.03
    assert (simulation.counts[simulation.capped] == 6).all()
    run = cli("simulate", "-n", 2, "-t", 50, "--runs", 100, "--max-events", 20, "--format", "json")
    assert run.json["capped"] > 0
    assert "event cap" in run.err


def test_a_trajectory_moves_by_events_and_ends_in_extinction():
    path = derive.trajectory(chain(2), seed=3)
    assert {tuple(step) for step in np.diff(path.counts, axis=0)} <= {
        (1, 0),
        (-1, 1),
        (0, 1),
        (0, -1),
    }
    assert (np.diff(path.times) > 0).all()
    assert not path.capped
    assert not path.counts[-1].any()
    assert path.shannon[:-1] == pytest.approx(stats.entropy(path.counts[:-1], axis=1))
    assert derive.trajectory(model("A -> 2 A @ 1"), max_events=7).capped


@pytest.mark.parametrize("rate", ["1e-100", "1e100"])
def test_rates_at_the_limits_are_simulated(rate):
    run = derive.trajectory(derive.Process.parse(f"A -> 0 @ {rate}"))
    assert 1e-9 < run.times[-1] * float(rate) < 100


@pytest.mark.parametrize(
    ("events", "t", "survival"),
    [
        ("A -> 2 A @ 1; A -> 0 @ t", 2, 0.4082370948991),  # Kendall's formula
        ("A -> 0 @ 2 for 1 < t < 3/2", 4, math.exp(-1)),
        ("A -> 0 @ 1000*exp(-10^6*(t - 1)^2)", 4, math.exp(-math.sqrt(math.pi))),
        ("start 3 A; A -> 0 @ ln(2)", 1, 7 / 8),
        ("0 -> Poisson(1) A @ 1", 2, -math.expm1(2 * math.expm1(-1))),
        ("generations; A -> NegBin(5/2, 4/25) A", 20, 0.2054809844974),
        ("generations; A -> Geometric(1) A", 9, 1 / 10),
        ("generations; A -> A @ (t + 1)/(t + 2); A -> 0 @ 1/(t + 2)", 4, 1 / 5),
    ],
)
def test_every_kind_of_model_meets_its_known_survival(events, t, survival):
    estimate = derive.simulate(model(events), t, runs=40_000).estimates["survival"]
    assert abs(estimate.value - survival) < 4 * estimate.error


def test_a_few_runs_from_many_cells_are_not_capped():
    simulation = derive.simulate(model("start 3e6 A; A -> 0 @ 1"), 1, runs=2)
    assert not simulation.capped.any()
    assert simulation.counts == pytest.approx(3e6 / math.e, abs=5000)


def test_generations_stop_before_the_counts_overflow():
    simulation = derive.simulate(model("generations; A -> 10 A"), 30, runs=2)
    assert simulation.capped.all()
    assert (simulation.counts == 10**15).all()


@pytest.mark.parametrize(
    ("events", "t", "message"),
    [
        ("start 1e9 A; A -> 0 @ 1", 1, "fewer runs"),
        ("A -> 0 @ 2 - t", 3, "line 1: the rate 2 - t turns negative"),
        ("generations; A -> 2 A", 1.5, "no whole number"),
    ],
)
def test_what_cannot_be_simulated_is_refused(events, t, message):
    with pytest.raises(derive.InputError, match=message):
        derive.simulate(model(events), t)
