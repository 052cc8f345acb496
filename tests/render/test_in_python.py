"""Results as a script uses them: called, substituted, pickled, and turned into arrays."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import sympy

import derive
from derive import Process, chain

BIRTH_DEATH = Process.parse("A -> 2 A @ b; A -> 0 @ d")
YULE = Process.parse("A -> 2 A @ lambda")
TIMES = np.array([0.5, 2, 30])


@pytest.fixture(scope="module")
def survival():
    return derive.solve(BIRTH_DEATH)


@pytest.mark.parametrize("d", [0.5, 2, 3])  # at b = d the formula reads 0/0
def test_a_closed_form_is_called_on_arrays(survival, d):
    exact = derive.survival(BIRTH_DEATH.subs({"b": 2, "d": d}), TIMES)
    assert survival(t=TIMES, b=2, d=d) == pytest.approx(np.array(exact), rel=1e-14, abs=0)


def test_arrays_broadcast_and_one_point_gives_a_float(survival):
    assert survival(t=TIMES, b=[[1], [2]], d=3).shape == (2, 3)
    assert survival({sympy.Symbol("t"): 0}, b=1, d=3) == 1.0


def test_bessel_functions_do_not_overflow():
    exact = derive.survival(chain(2), 10**6)
    assert derive.solve(chain(2))(t=1e6) == pytest.approx(float(exact), rel=1e-14)


def test_an_expansion_is_called_with_its_exponential_terms_and_constants():
    process = Process.parse("A -> 3 A @ 1; A -> 0 @ 3")
    value = derive.expand(process, terms=3, digits=15)(t=12)
    assert value == pytest.approx(float(derive.survival(process, 12)), rel=1e-12, abs=0)


def test_symbols_are_matched_by_name(survival):
    t, s = sympy.symbols("t s")
    assert survival.subs({t: s}, b=2, d="b/2").free_symbols == {s, derive.symbol("b")}
    assert survival.diff(t).subs(derive.t, 0).simplify() == -derive.symbol("d")
    assert derive.solve(YULE, quantity="gf").subs(lambda_=0, x_A=s) == s


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"t": 1, "b": 1}, "needs a value for d"),
        ({"t": 1, "b": 1, "delta": 1}, "its names are b, d, t"),
        ({"t": 1, "b": -1, "d": 1}, "positive b"),
        ({"t": [1, 2], "b": [1, 2, 3], "d": 1}, "shapes"),
    ],
)
def test_a_call_says_what_is_wrong(survival, values, message):
    with pytest.raises(derive.InputError, match=message):
        survival(**values)


def test_numbers_go_into_numpy_and_pandas():
    chances = derive.survival(chain(1), TIMES)
    assert isinstance(chances, list)
    assert np.log(chances) == pytest.approx(-np.log1p(TIMES))
    assert pd.DataFrame({"t": TIMES, "S": chances})["S"].dtype == float


def test_an_array_keeps_what_doubles_would_lose():
    precise = derive.survival(chain(1), [2], digits=40)
    tiny = derive.survival(Process.parse("A -> 0 @ 1"), [1000])
    assert (np.array(precise)[0], np.array(tiny)[0]) == (precise[0], tiny[0])
    assert np.array(derive.pmf(chain(1), 2, 1, digits=40)).dtype == object
    assert pickle.loads(pickle.dumps(precise)) == precise


@pytest.mark.parametrize("digits", [15, None])
def test_a_law_is_an_array_and_is_sliced_by_size(digits):
    law = derive.pmf(chain(1), 1, 5, digits=digits)
    assert np.array(law) == pytest.approx(0.5 ** np.arange(1, 7))
    assert list(law[1:3].sizes) == [1, 2]
    assert law[2:][3] == law[3]
    assert law.to_pandas()["s"].tolist() == list(range(6))


def test_any_table_has_columns_and_rows():
    table = derive.population(chain(1), 2)
    assert table["variance"][0] == pytest.approx(4)
    assert table.to_numpy()[0] == pytest.approx([1, 4, 1 / 3])
    assert table[:1].csv().splitlines() == table.csv().splitlines()[:2]


RESULTS = {
    "equations": lambda: derive.forward_system(BIRTH_DEATH),
    "moments": lambda: derive.moment_system(chain(2)),
    "expand": lambda: derive.expand(chain(3, symbolic=True), terms=3, explain=True),
    "exponentials": lambda: derive.expand(BIRTH_DEATH, terms=2, assume="b < d"),
    "any length": lambda: derive.expand("n", order=1),
    "summed": lambda: derive.expand(chain(2), at=100),
    "small": lambda: derive.expand(Process.parse("A -> 2 A @ 1 + s; A -> 0 @ 1"), small="s"),
    "growth": lambda: derive.growth(BIRTH_DEATH),
    "solve": lambda: derive.solve(BIRTH_DEATH, quantity="pmf"),
    "arbitrary": lambda: derive.solve(Process.parse("A -> 2 A @ b(t); A -> 0 @ 1")),
    "scaling": lambda: derive.scaling(chain(2)),
    "growing": lambda: derive.scaling(Process.parse("A -> 3 A @ 1; A -> 0 @ 1")),
    "settling": lambda: derive.scaling(BIRTH_DEATH, assume="b < d"),
    "mutants": lambda: derive.scaling(Process.parse("0 -> B @ nu*exp(t); B -> 2 B @ 2")),
    "progeny": lambda: derive.scaling(BIRTH_DEATH, of="progeny"),
    "arrival law": lambda: derive.arrival_law(chain(2)),
    "pmf": lambda: derive.pmf(chain(1), 1, 3),
    "population": lambda: derive.population(chain(1), 1),
    "simulate": lambda: derive.simulate(chain(1), 1, runs=10),
}


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_pickles(name):
    result = RESULTS[name]()
    before, shown = pickle.dumps(result), result.text()
    for saved in (before, pickle.dumps(result)):  # printing fills its caches
        copy = pickle.loads(saved)
        assert (copy.text(), copy.json()) == (shown, result.json())


@pytest.mark.parametrize(
    ("command", "options", "rest"),
    [
        (derive.expand, {}, {"t": 2}),
        (derive.solve, {}, {"t": 2}),
        (derive.expand, {"small": "u"}, {"u": 0.01}),
    ],
)
def test_values_against_an_assumption_are_refused(command, options, rest):
    rescue = "; A -> A + B @ u; B -> B" * ("u" in rest)
    process = Process.parse(f"A -> 2 A @ b; A -> 0 @ d{rescue}")
    result = command(process, assume="b < d", **options)
    assert 0 < result(b=1, d=2, **rest) < 1
    for use in (result, result.subs):
        with pytest.raises(derive.InputError, match="holds for d - b > 0"):
            use(b=3, d=2, **rest)


def test_a_limit_law_is_not_called_against_its_assumptions():
    law = derive.scaling(BIRTH_DEATH, assume="b > d")
    with pytest.raises(derive.InputError, match="holds for b - d > 0"):
        law.subs(b=1, d=2)


def test_a_formula_is_not_called_on_the_edge_of_its_assumptions():
    expansion = derive.expand(BIRTH_DEATH, terms=2, assume="b < d")
    with pytest.raises(derive.InputError, match="> 0, and not for these values"):
        expansion(t=2, b=2, d=2)  # every term vanishes there, and the chance is 1/5


def test_a_call_past_a_pole_is_warned_of():
    tangent = derive.solve("y' = a*(1 + y^2)", "y(0) = 0")
    with warnings.catch_warnings(action="error"):
        assert tangent(t=[-1.5, 1.5], a=1) == pytest.approx(np.tan([-1.5, 1.5]))
    for use, time, pole in [(tangent, [0, 1], "0.7854"), (tangent.subs, -4, "-0.7854")]:
        with pytest.warns(derive.InputWarning, match=f"pole near t = {pole}"):
            use(t=time, a=2)


def test_a_call_outside_the_interval_is_warned_of():
    with pytest.warns(derive.InputWarning, match="proved only for t between -oo and 1"):
        derive.solve("y' = y/(1 - t)", "y(0) = 1")(t=2)


@pytest.mark.parametrize("command", [derive.solve, derive.expand])
def test_a_call_between_generations_is_warned_of(command):
    result = command(Process.parse("generations; A -> Geometric(1) A"))
    with warnings.catch_warnings(action="error"):
        assert result(t=99) == pytest.approx(0.01)
    with pytest.warns(derive.InputWarning, match="counts generations"):
        result(t=1.5)


def test_a_table_says_what_doubles_lose():
    with pytest.warns(derive.InputWarning, match="e-435 is outside the range of doubles"):
        derive.population(Process.parse("A -> 0 @ 1"), 1000).to_numpy()


def test_the_lists_for_several_times_are_frames():
    frame = derive.survival(chain(1), [1, "inf"]).to_pandas()
    assert frame.to_dict("list") == {"t": [1, np.inf], "value": [0.5, 0]}
    frame = derive.survival_time(chain(1), [0.25]).to_pandas()
    assert frame.to_dict("list") == {"t": [3], "value": [0.25]}
    frame = derive.population(YULE.subs(lambda_=1), [1, 2]).to_pandas()
    assert frame[frame["type"] == "A"]["mean"].tolist() == pytest.approx(np.exp([1, 2]))


def test_a_call_may_be_given_all_the_rates_of_the_model(survival):
    with pytest.warns(derive.InputWarning, match="has no 'nu'"):
        assert survival(t=1, b=1, d=1, nu=3) == 0.5
