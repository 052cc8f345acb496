"""What is drawn is held against formulas that the package does not supply."""

import math

import matplotlib
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from matplotlib.figure import Figure
from processes import any_processes

import derive
from derive import InputError, NoResult, Process, chain, plots
from derive.plots import partial_sums

SHORTCUT = Process.parse("A -> 2 A @ 2\nA -> B @ 1\nA -> C @ 1\nB -> C @ mu\nC -> 0 @ 1/2")
DECLINE = Process.parse("A -> 0 @ 1")


def curves(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def bessel_survival(t):
    i, k, root = mpmath.besseli, mpmath.besselk, mpmath.sqrt(1 + mpmath.mpf(t))
    c = (i(0, 2) - i(1, 2)) / (k(0, 2) + k(1, 2))
    z = 2 * root
    return (i(0, z) - c * k(0, z)) / (i(1, z) + c * k(1, z)) / root


def test_survival_and_its_partial_sums():
    ax = Figure().add_subplot()
    assert plots.survival(chain(2), [1, 100], derive.expand(chain(2), terms=2), ax=ax) is ax
    drawn = curves(ax)
    t, values = drawn["computed"]
    assert (t[0], t[-1]) == (1, 100)
    assert values[::10] == pytest.approx([float(bessel_survival(x)) for x in t[::10]], rel=1e-5)
    assert drawn["1 term"][1] == pytest.approx((1 + t) ** -0.5)
    assert drawn["2 terms"][1] == pytest.approx((1 + t) ** -0.5 + 0.25 / (1 + t))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time $t$", "survival probability")


def test_a_curve_stops_where_doubles_do():
    t, values = curves(plots.survival(DECLINE, [1, 2000]))["computed"]
    assert values[t < 200] == pytest.approx(np.exp(-t[t < 200]), rel=1e-5, abs=0)
    assert np.isnan(values[t > 240]).all()


def test_errors_below_double_precision_are_real():
    series = derive.expand(chain(2), terms=2)
    t, errors = curves(plots.error(chain(2), [1e10, 1e24], series))["2 terms"]
    assert errors == pytest.approx(3 / 32 / t, rel=1e-3, abs=0)


def test_an_exact_expansion_shows_no_noise():
    ax = plots.error(chain(1), [1, 10], derive.expand(chain(1)))
    assert np.isnan(curves(ax)["1 term"][1]).all()
    assert [text.get_text() for text in ax.texts] == ["no error large enough to see"]


def test_error_against_the_number_of_terms():
    series = derive.expand(chain(2), terms=40)
    lengths, errors = curves(plots.truncation(chain(2), [10, 100], series))["$t = 100$"]
    with mpmath.workdps(50):
        for k in (1, 20, 40):
            total = mpmath.mpf(str(series.series.first(k).at(101).evalf(45)))
            expected = float(abs(total / bessel_survival(100) - 1))
            assert (lengths[k - 1], errors[k - 1]) == (k, pytest.approx(expected, rel=1e-2, abs=0))


def test_logarithms_and_free_constants():
    triplets = Process.parse("A -> 3 A @ 1\nA -> 0 @ 2")
    with pytest.raises(InputError, match="free constant"):
        plots.survival(triplets, 10, derive.expand(triplets, terms=3))
    series = derive.expand(triplets, terms=3, digits=10)
    t, values = curves(plots.survival(triplets, [10, 20], series))["3 terms"]
    assert values == pytest.approx(1 / (3 * t) + (np.log(4.5 * t) - 3) / (27 * t**2))


@pytest.mark.parametrize("quantity", ["gf", "pmf", "exponential"])
def test_other_expansions_are_refused(quantity):
    with pytest.raises(InputError, match="survival probability"):
        plots.survival(chain(2), 10, derive.expand(chain(2), quantity=quantity, terms=1))


@pytest.mark.parametrize(("t", "scale"), [(None, "linear"), (1e6, "log")])
def test_arrival(t, scale):
    ax = plots.arrival(chain(2, alpha=4, nu="1/4"), t)
    drawn = curves(ax)
    for name in ("computed", "tanh law"):
        times, values = drawn[name]
        assert values == pytest.approx(np.tanh(times) / 4, rel=1e-5)
    assert drawn["ever"][1] == pytest.approx([0.25, 0.25])
    assert ax.get_xscale() == scale


def test_each_tail_keeps_to_its_range():
    law = derive.pmf(chain(3), 8, 600, digits=None)
    drawn = curves(plots.pmf(law, derive.scaling(chain(3))))
    s, values = drawn[r"tail $\propto s^{-5/4}$"]
    assert (s[0], s[-1]) == (8, 64)
    assert values == pytest.approx(s**-1.25 / 4 / math.gamma(0.75), rel=1e-5)
    s, values = drawn[r"tail $\propto s^{-3/2}$"]
    assert values == pytest.approx(np.sqrt(8 / np.pi) / 2 * s**-1.5, rel=1e-5)
    edge = 4 * 8**3 / (9 * 1.8663508589**2)
    assert drawn["cut-off"][0][[0, -1]] == pytest.approx([edge, edge * 8 / 4])


@pytest.mark.parametrize("conditioned", [False, True])
def test_the_scaling_law_takes_the_rates(conditioned):
    process = chain(2, alpha="1, 3", nu="1/4")
    law = derive.pmf(process, 4, 5, conditioned=conditioned, digits=4)
    s, values = curves(plots.pmf(law, derive.scaling(process)))[r"scaling law, for $t \gg 12$"]
    front = 1 / 24 if conditioned else 12**-1.5 / 4
    assert values == pytest.approx([front * mpmath.fp.hyp1f1(1.5, 2, -x / 12) for x in s], rel=1e-5)


def test_laws_are_not_drawn_where_they_fail():
    rare = chain(3, nu="1e-3")
    drawn = curves(plots.pmf(derive.pmf(rare, 100, 300, digits=None), derive.scaling(rare)))
    assert list(drawn) == ["computed", r"scaling law, for $t \gg 2000$"]
    assert list(curves(plots.arrival(chain(4), 10))) == ["computed", "ever"]


def test_a_late_limit_law_is_met_by_single_sizes():
    y, values = curves(plots.scaling(chain(1), 10**6))["$t = 10^{6}$"]
    assert len(y) == 6 and values == pytest.approx(np.exp(-y), rel=0.03)


def test_a_flat_curve_fills_its_frame():
    ax = plots.survival(chain(2, alpha="1e-6", nu="1e-6"), [1, 10], derive.expand(chain(1, "1e-6")))
    _, values = curves(ax)["computed"]
    assert (np.diff(values) < 0).all()
    assert np.ptp(ax.get_ylim()) < 2e-5


def test_rates_are_written_as_people_write_them():
    ax = plots.graph(Process.parse("A -> B + A @ 2.5e-8\nA -> 0 @ 0.99999\nB -> 0 @ 1/120"))
    labels = {text.get_text() for text in ax.texts}
    assert {r"to A + B at $2.5\times10^{-8}$", "$0.99999$", "1/120"} < labels


def test_a_notebook_can_show_a_plot_without_axes():
    assert plots.graph(chain(1))._repr_png_().startswith(b"\x89PNG")


def test_rounding_noise_is_not_drawn():
    s, values = curves(plots.pmf(derive.pmf(chain(1), 1, 300, digits=None)))["computed"]
    assert 30 < s[-1] < 70
    assert values == pytest.approx(0.5 ** (s + 1), rel=0.06, abs=0)


def test_a_joint_law_has_its_first_type_across():
    ax = plots.pmf(derive.pmf(chain(2), 1, 1, of="joint", digits=6))
    grid = np.asarray(ax.collections[0].get_array())
    assert grid == pytest.approx(np.array([[0.169102, 0.15659], [0.190391, 0.0529594]]), rel=1e-4)
    assert ax.get_xlabel() == "cells of type 1"


def test_scaled_laws():
    drawn = curves(plots.scaling(chain(1, alpha=2), 10))
    y, values = drawn["$t = 10$"]
    assert values == pytest.approx(20 / 21 * (20 / 21) ** (20 * y - 1), rel=1e-4)
    y, values = drawn["limit law"]
    assert values == pytest.approx(np.exp(-y), rel=1e-5)


@pytest.mark.parametrize("conditioned", [False, True])
def test_simulated_bins_meet_the_law(conditioned):
    law = derive.pmf(chain(2), 3, 200, conditioned=conditioned, digits=None)
    ax = plots.simulation(derive.simulate(chain(2), 3, runs=20_000), law)
    expected = dict(curves(ax)["computed"].T)
    assert expected[1] == pytest.approx(law[1])
    dots, _, [bars] = ax.containers[0]
    for (size, height), ((_, low), _) in zip(dots.get_xydata(), bars.get_segments(), strict=True):
        assert abs(height - expected[size]) < 4 * (height - low)


def test_runs_that_were_cut_short_make_no_peak_at_the_cap():
    runs = derive.simulate(Process.parse("A -> 2 A @ 1"), 3, runs=2000, max_events=20)
    ax = plots.simulation(runs)
    sizes, heights = ax.containers[0][0].get_xydata().T
    assert heights == pytest.approx(np.exp(-3) * (1 - np.exp(-3)) ** (sizes - 1), rel=0.5)
    assert f"2,000 runs, {runs.capped.sum()} cut short" in ax.get_legend_handles_labels()[1]


def test_a_stack_reaches_the_total():
    run = derive.trajectory(chain(3), seed=7)
    ax = plots.trajectory(run)
    assert ax.collections[-1].get_paths()[0].vertices[:, 1].max() == run.counts.sum(axis=1).max()
    assert [text.get_text() for text in ax.get_legend().texts] == ["type 1", "type 2", "type 3"]
    assert plots.shannon(run).lines[0].get_ydata() == pytest.approx(run.shannon)


def test_the_graph_names_every_event():
    ax = plots.graph(SHORTCUT)
    place = {text.get_text(): text.get_position() for text in ax.texts}
    assert place.keys() == {"A", "B", "C", "$2$", "$1$", r"$\mu$", "$0.5$", r"$\emptyset$"}
    assert place["A"][0] < place["B"][0] < place["C"][0]
    assert {text.get_text() for text in ax.get_legend().texts} == {
        "critical type",
        "subcritical type",
    }


@settings(max_examples=8)
@given(any_processes())
def test_any_graph_can_be_drawn(process):
    ax = plots.graph(process)
    ax.figure.draw_without_rendering()
    places = {text.get_position() for text in ax.texts if text.get_text() in process.types}
    assert len(places) >= len(process.types)


def test_names_stay_text(tmp_path):
    process = Process.parse("(_a_b) -> 2 (_a_b) @ k_on_1\n(_a_b) -> alpha @ 1")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plots.save(plots.graph(process).figure, tmp_path / "graph.svg")
    written = (tmp_path / "graph.svg").read_text()
    assert ">_a_b</text>" in written and ">alpha</text>" in written
    legend = plots.trajectory(derive.trajectory(process.subs({"k_on_1": 0}))).get_legend()
    assert legend.texts[0].get_text() == "type _a_b"


@pytest.mark.parametrize(
    ("draw", "kind", "words"),
    [
        (lambda: plots.survival(chain(2, symbolic=True)), InputError, "numeric rates"),
        (lambda: plots.survival(chain(1), [1, "1e200"]), InputError, "limited to times"),
        (lambda: plots.survival(DECLINE, [1e3, 2e3]), NoResult, "below 1e-100"),
        (lambda: plots.arrival(chain(2), of=1, start=2), NoResult, "nothing to plot"),
        (lambda: plots.arrival(chain(2), of=1), NoResult, "first cell"),
        (lambda: plots.graph(chain(31)), InputError, "limited to 30 types"),
        (lambda: plots.pmf(derive.pmf(chain(3), 1, 1, of="joint")), InputError, "two types"),
        (lambda: plots.trajectory(derive.trajectory(chain(1), 0)), NoResult, "no event"),
        (
            lambda: plots.simulation(derive.simulate(chain(1), 1), derive.pmf(chain(1), 2, 3)),
            InputError,
            "time of the runs",
        ),
    ],
)
def test_refusals(draw, kind, words):
    with pytest.raises(kind, match=words):
        draw()


@pytest.mark.parametrize("death", [1, 2])
def test_the_sums_are_drawn_until_many_first_cells_have_died_out(death):
    process = derive.Process.parse(f"start 1e9 A; A -> 2 A @ 1; A -> 0 @ {death}")
    expansion = derive.expand(process, terms=2)
    left, right = partial_sums.beside_the_solution(expansion, expansion._problem).axes
    assert left.lines[0].get_ydata()[-1] < 0.02
    assert np.nanmin(right.lines[-1].get_ydata()) < 1e-4
