"""Laws and moments with many cells, immigration, litters, generations and varying rates."""

import json
import math
import threading

import numpy as np
import pytest
from mpmath import mp, mpf
from numerics.cases import agree

import derive
from derive.algebra.rounding import decimal
from derive.numerics import presence
from derive.numerics.pmf import contour

model = derive.Process.parse
TELEGRAPH = "G0 <-> G1 @ 1/2, 3/2; G1 -> G1 + M @ 20; M -> 0 @ 1"
IMMIGRATION = "0 -> A @ 3/2; A -> 2 A @ 1; A -> 0 @ 2"
MANY = "start 100 X; X -> 2 X @ 0.1; X -> 0 @ 0.11"
SWITCHING = "A -> 2 A @ 0.1; A -> 0 @ 0.03; A <-> B @ 0.01, 0.01; B -> 2 B @ 0.2; B -> 0 @ 0.03"


@pytest.fixture(autouse=True)
def forty_digits():
    with mp.workdps(40):
        yield


@pytest.mark.parametrize(
    ("events", "t", "s", "options", "expected"),
    [
        (MANY, 50, 60, {}, "0.01772758969673"),
        (IMMIGRATION, 1, 1, {}, "0.2786189081776"),
        (IMMIGRATION, "inf", 3, {}, "0.09667475524035"),
        ("0 -> Geometric(5) P @ 2; P -> 0 @ 1", "inf", 10, {}, "0.04934892810523"),
        ("A -> 2 A @ 1; A -> 0 @ t", 2, 0, {}, "0.5917629051009"),
        ("generations; A -> Poisson(4/5) A", "inf", 5, {"of": "progeny"}, "0.03907336296263"),
        ("generations; A -> NegBin(4/5, 4/25) A", "inf", 5, {"of": "progeny"}, "0.01468509936628"),
        (SWITCHING, 30, 0, {"of": "total", "sample": "1/2"}, "0.3117826578026"),
        (TELEGRAPH, "inf", 5, {}, "0.05267577049490"),
        ("0 -> M @ 2; M -> 0 @ 10; M -> M + P @ 50; P -> 0 @ 1", "inf", 0, {}, "0.02588206450904"),
        ("0 -> B @ 4*exp(t - 40); B -> 2 B @ 1", 40, 10, {}, "0.03724590380248"),
        ("0 -> B @ 4*exp(t - 40); B -> 2 B @ 3/2; B -> 0 @ 1/2", 40, 0, {}, "0.03901844231062"),
    ],
)
def test_known_chances(events, t, s, options, expected):
    assert decimal(derive.pmf(model(events), t, at=s, digits=13, **options)[s], 13) == expected
    quick = derive.pmf(model(events), t, s, digits=None, **options)
    assert abs(quick[s] - float(expected)) < 1e-13 + quick.error[s] < 1e-10


def test_known_moments():
    found = derive.population(model(MANY), 50, digits=13)
    assert [decimal(x, 13) for x in (found.mean, found.variance)] == [
        "60.65306597126",
        "501.1675589365",
    ]
    mutants = model("A -> 2 A @ 0.99; A -> A + B @ 0.01; B -> 2 B @ 1")
    matrix = derive.population(mutants, 5, digits=13).json()["covariances"]
    assert matrix[0][1] == matrix[1][0] == "813.7414693698"


def test_a_trillion_cells_that_die_are_binomial():
    n, p, process = 10**12, mp.exp(-1) / 2, model("start 1e12 A; A -> 0 @ 1")
    law = derive.pmf(process, 1, at=[2, int(n * p)], sample="1/2")
    for s in law.sizes:
        assert agree(law[s], mp.binomial(n, s) * p**s * (1 - p) ** (n - s), 15)


def test_sizes_that_cannot_occur_are_exactly_zero():
    for digits in (15, None):
        yule = derive.pmf(model("start 5 A; A -> 3 A @ 1"), 1, 8, digits=digits)
        assert [s for s in range(9) if yule[s] != 0] == [5, 7]
        pairs = derive.pmf(model("generations; A -> Binomial(2, 1/3) A"), 2, 6, digits=digits)
        assert [s for s in range(7) if pairs[s] == 0] == [5, 6]
        assert agree(pairs[4], mpf(3) ** -6, 11)


def test_a_joint_law_of_several_cells_and_immigrants():
    law = derive.pmf(model("start 2 A; 0 -> B @ 1; A -> B @ 1"), 1, 3, of="joint:A,B")
    p = mp.exp(-1)
    for a, b in law.sizes:
        stayed = mp.binomial(2, a) * p**a * (1 - p) ** (2 - a)
        assert agree(law[a, b], stayed * p * mp.rgamma(b + a - 1), 15)


def test_the_progeny_of_a_growing_colony_has_catalan_weights():
    law = derive.pmf(model("I -> 2 I @ 2; I -> 0 @ 1"), "inf", 6, of="progeny")
    for s in range(1, 7):
        assert agree(
            law[s], mp.binomial(2 * s - 2, s - 1) / s * 2 ** (s - 1) / 3 ** (2 * s - 1), 15
        )
    assert "may be infinite" in law.text()


def test_the_progeny_so_far_counts_the_dead():
    # It is 1 if the first cell has not divided, whether or not it has died.
    law = derive.pmf(model("A -> 2 A @ 1; A -> 0 @ 1"), 1, 1, of="progeny")
    assert law[0] == 0
    assert agree(law[1], (1 + mp.exp(-2)) / 2, 15)


def test_quasi_stationary_laws():
    law = derive.pmf(model("A -> 3 A @ 1; A -> 0 @ 3"), "inf", 3, conditioned=True, digits=25)
    assert all(map(agree, law, [0, mpf(1) / 3, mpf(1) / 6, mpf(7) / 54], [25] * 4))
    geometric = derive.population(model("A -> 2 A @ 1; A -> 0 @ 3"), "inf", conditioned=True)
    assert agree(geometric.mean, 1.5, 15)
    assert agree(geometric.variance, 0.75, 15)
    # The chance that the first cell is still there falls only as 1/t.
    last = derive.pmf(
        model("A -> B @ 1; B -> 0 @ 1"), "inf", 1, of="joint", conditioned=True, digits=4
    )
    assert last.values[2] == 0
    assert agree(last[0, 1], 1, 4)


def test_the_moments_of_a_stationary_gene():
    found = derive.population(model(TELEGRAPH), "inf", digits=20)
    expected = [[3 / 16, -3 / 16, -5 / 4], [-3 / 16, 3 / 16, 5 / 4], [-5 / 4, 5 / 4, 30]]
    assert all(map(agree, np.ravel(found.covariances), np.ravel(expected), [20] * 9))


@pytest.mark.parametrize(
    ("events", "options", "cause"),
    [
        ("0 -> A @ 1; A -> 2 A @ 1; A -> 0 @ 1", {}, "immigrants keep coming"),
        ("0 -> A @ 1; A -> 0 @ 1", {"of": "progeny"}, "immigrants keep coming"),
        ("A -> 2 A @ 2; A -> 0 @ 1", {}, "supercritical"),
        ("A -> 2 A @ 1; A -> 0 @ 1", {"conditioned": True}, "no quasi-stationary law"),
        ("generations; A -> B; B -> A", {}, "every 2 generations"),
        ("A -> 0 @ 1 + sin(t)", {}, "end up constant"),
    ],
)
def test_a_limit_law_that_does_not_exist(events, options, cause):
    with pytest.raises(derive.NoResult, match=cause):
        derive.pmf(model(events), "inf", **options)


def test_a_limit_law_after_a_switch():
    law = derive.pmf(model("0 -> A @ 1 for t < 2; A -> B @ 1"), "inf", 3)
    assert all(agree(law[s], mp.exp(-2) * 2**s / math.factorial(s), 15) for s in range(4))


@pytest.mark.parametrize("t", [7, 10**9])
def test_linear_fractional_generations(t):
    law = derive.pmf(model("generations; A -> Geometric(1) A"), t, 2, digits=6)
    assert agree(law[2], mpf(t) / mpf(t + 1) ** 3, 6)


@pytest.mark.parametrize(
    ("events", "t"),
    [
        (
            "start 3 A; A -> Binomial(3, 1/2) A + B @ ln(2); B -> 0 @ 1; B -> 2 B @ 1 for t < 0.2",
            "0.3",
        ),
        ("0 -> NegBin(1, 2) A @ 1 + t; A -> B @ 2*t; B -> Poisson(1/2) A @ 1", "0.4"),
        (
            "generations; 0 -> Poisson(1) A; A -> 2 B @ 1/3; A -> 0 @ 2/3; B -> Poisson(1/2) A",
            3,
        ),
    ],
)
def test_the_moments_are_those_of_the_law(events, t):
    # The two share no equation, unless rates vary smoothly.
    found = derive.population(model(events), t, digits=10)
    spreads = {}
    for of in ("A", "B", "total"):
        law = derive.pmf(model(events), t, 100, of=of, digits=None)
        chances = np.nan_to_num(law.values)
        spreads[of] = law.sizes**2 @ chances - (law.sizes @ chances) ** 2
        assert math.isclose(law.sizes @ chances, found.means.get(of, found.mean), rel_tol=1e-8)
        assert math.isclose(spreads[of], found.variances.get(of, found.variance), rel_tol=1e-8)
        assert math.isclose(1 - law[0], found.present.get(of, found.survival), rel_tol=1e-8)
    covariance = (spreads["total"] - spreads["A"] - spreads["B"]) / 2
    assert abs(covariance - found.covariances[0][1]) < 1e-8


def test_covariances_that_vanish_or_nearly():
    stream = model("0 -> A @ 2; A -> B @ 1; B -> 0 @ 1/3")
    assert [p.covariances[0][1] for p in derive.population(stream, [0, 5, 1e9, "inf"])] == [0] * 4
    # In the chain it is t^2 - t.
    at_one, nearby = derive.population(derive.chain(2), [1, "1.000000000000000000000000000001"])
    assert at_one.covariances[0][1] == 0
    assert agree(nearby.covariances[0][1], mpf(10) ** -30, 15)
    twins = derive.population(model("A -> B + C @ 1"), 10**6)
    assert agree(twins.covariances[1][2], mp.exp(-(10**6)), 15)


@pytest.mark.parametrize("least", [1, 100])
def test_presence_along_a_chain_is_each_types_own(least, monkeypatch):
    monkeypatch.setattr(presence, "_LEAST_BATCH", least)
    for process in (derive.chain(4), derive.chain(4, nu="1,1/2,1")):
        found = derive.population(process, 2, digits=8).present
        assert all(
            agree(p, derive.survival(process, 2, of=k, digits=8), 8) for k, p in found.items()
        )


@pytest.mark.parametrize(
    ("events", "t", "digits"),
    [
        ("A -> NegBin(2, 1/2) A @ 1; A -> 0 @ 1", 5, 10),  # in double-doubles
        ("0 -> Poisson(2) A @ 1; A -> 2 A @ 1; A -> 0 @ 1", 20, 12),
        ("A -> 3 A @ 1", 2, 28),  # in balls
        ("generations; start 2 A; A -> Binomial(4, 1/3) A", 9, 10),
    ],
)
def test_the_contour_and_the_jets_agree(events, t, digits, monkeypatch):
    runs, series = [], contour.Contour.series
    monkeypatch.setattr(contour.Contour, "series", lambda *a: runs.append(1) or series(*a))
    printed = []
    for fewest in (1, 10**6):
        monkeypatch.setattr(contour, "_FEWEST_SIZES", fewest)
        printed.append(derive.pmf(model(events), t, 30, digits=digits).json())
    assert len(runs) in (2, 3)
    assert printed[0] == printed[1]


@pytest.mark.parametrize("t", [30, 2])  # at t = 2 it falls to 1e-70
def test_a_long_law_has_all_its_digits(t):
    law = derive.pmf(derive.chain(1), t, 400)
    assert all(agree(law[s], mpf(t) ** (s - 1) / mpf(t + 1) ** (s + 1), 15) for s in range(1, 401))


def test_grids_of_times_on_the_command_line(cli, tmp_path):
    (path := tmp_path / "model.txt").write_text(IMMIGRATION)
    for command in (["pmf", "--upto", "1"], ["population", "--covariances"]):
        line = [*command, "--model", str(path), "-t", "0:2:3,inf", "--digits", "4", "--format"]
        times = json.loads(cli(*line, "json").out)["times"]
        assert [part["t"] for part in times] == ["0", "1", "2", "inf"]
        assert cli(*line, "csv").out.startswith("t,")
    assert times[0]["surviving_mean"] is None
    assert times[3]["covariances"] == [["3.000"]]


def test_long_work_points_to_double_precision(cli, monkeypatch):
    class AtOnce(threading.Timer):
        def start(self):
            self.function(*self.args, **self.kwargs)

    monkeypatch.setattr(threading, "Timer", AtOnce)
    for options, is_advised in [("--upto 100", True), ("--upto 100 --double", False), ("", False)]:
        assert ("--double" in cli(*f"pmf -n 1 -t 0 {options}".split()).err) == is_advised
