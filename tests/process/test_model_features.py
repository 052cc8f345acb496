"""Parameter lines, first cells, immigration, laws, generations and windows."""

import math
import pickle
import warnings

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from derive import Event, InputError, InputWarning, NoResult, Process, symbol, t
from derive.process.dynamics import Dynamics
from derive.process.events import SOURCE
from derive.process.rate_checks import check_rates

pytestmark = pytest.mark.filterwarnings("error::derive.InputWarning")


def rates(process):
    return [event.rate for event in process.events]


def test_a_file_and_python_give_the_same_process():
    text = """
        b = 1; d = ln(2)/24 + b/2
        start 1e6 A + 5 B
        A <-> B @ k_on, k_off
        0 -> A @ k
        A -> A + Geometric(5) B @ 2
        A -> 0 @ d*exp(-t)
        B -> 0 @ 2 for 5 < t < 10
    """
    events = [
        Event("A", ["B"], "k_on"),
        Event("B", ["A"], "k_off"),
        Event(None, ["A"], "k"),
        Event("A", {"A": 1, "B": "Geometric(5)"}, 2),
        Event("A", [], sympy.Symbol("d") * sympy.exp(-sympy.Symbol("t"))),
        Event("B", [], 2, window=(5, 10)),
    ]
    built = Process(events, start={"A": 1e6, "B": 5}, values={"b": 1, "d": "ln(2)/24 + b/2"})
    assert Process.parse(text) == built
    assert rates(built.subs({"b": 3}))[4] == (sympy.log(2) / 24 + sympy.S(3) / 2) * sympy.exp(-t)


def test_values_override_parameter_lines():
    process = Process.parse("start N A; A -> 2 A @ 1 + s; A -> 0 @ abs(s); s = -1/N; N = 10")
    assert rates(process) == [sympy.Rational(9, 10), sympy.Rational(1, 10)]
    assert process.subs({"N": 4}).start == {"A": 4}
    assert rates(process.subs({"N": 4}).subs({"s": "N"})) == [5, 4]
    assert rates(process.subs({"s": "s"})) == [1 + symbol("s"), symbol("s")]
    assert rates(Process.parse("A -> 0 @ d(t)").subs({"d": "1 + t"})) == [1 + t]
    with pytest.raises(InputError, match="line 1: with s = -2, the rate '-1' is negative"):
        process.subs({"s": -2})
    with pytest.raises(InputError, match="s is defined by itself"):
        process.subs({"s": "2 s"})


@pytest.mark.parametrize(
    "text, rate",
    [
        ("A -> 0 @ pi*e", symbol("pi") * symbol("e")),
        ("A -> 0 @ 1 + sin(pi*t)", 1 + sympy.sin(sympy.pi * t)),
        ("w = 2 pi; A -> 0 @ w", 2 * sympy.pi),
        ("pi = 1/3; A -> 0 @ pi*t", t / 3),
        ("A -> 0 @ e^(-t)", sympy.exp(-t)),
        ("A -> 0 @ (1 - e)*t", (1 - symbol("e")) * t),
        ("A -> 0 @ -ln(p)", -sympy.log(symbol("p"))),
        (
            "A -> 0 @ start*generations*for",
            sympy.prod(map(symbol, ["start", "generations", "for"])),
        ),
    ],
)
def test_constants_and_names(text, rate):
    assert rates(Process.parse(text)) == [rate]


def test_new_words_still_name_types():
    text = "start -> generations + Poisson @ 1; generations -> for + t @ 1; for -> 2 for @ 1"
    process = Process.parse(text + "; Poisson -> 0 @ 1; t -> 0 @ 1")
    assert process.types == ("start", "generations", "Poisson", "for", "t")
    assert (process.start, process.generations) == (None, False)


@pytest.mark.parametrize(
    "start, population",
    [
        (None, {"A": 1}),
        (2, {"B": 1}),
        ("2B", {"B": 2}),
        ("1e+6 A + 5*B + A", {"A": 10**6 + 1, "B": 5}),
        ({"B": "10^12", "A": 0}, {"B": 10**12}),
    ],
)
def test_starts(start, population):
    assert Dynamics(Process.parse("A -> B @ 1; B -> 0 @ 1"), start).population == population


def test_immigration_is_a_hidden_source():
    process = Process.parse("0 <-> A @ k, g")
    assert Dynamics(process).population == Dynamics(process, "0").population == {SOURCE: 1}
    assert Dynamics(process, "A").population == {SOURCE: 1, "A": 1}
    assert Dynamics(process).reached == ["A"]
    with pytest.raises(NoResult, match="it cannot take a model with immigration"):
        Dynamics(process).require("it", "laws")
    with pytest.raises(InputError, match="starts with no cell"):
        Dynamics(process.subs({"k": 0}))


@pytest.mark.parametrize(
    "law, known",
    [
        ("Poisson(3/2)", stats.poisson(1.5)),
        ("Geometric(2)", stats.geom(1 / 3, loc=-1)),
        ("NegBin(5/2, 4/25)", stats.nbinom(0.16, 0.16 / 2.66)),
        ("Binomial(5, 0.3)", stats.binom(5, 0.3)),
    ],
)
def test_laws(law, known):
    [brood] = Event("A", {"A": law}, 1).broods
    assert [float(brood.mass(n)) for n in range(7)] == pytest.approx(known.pmf(range(7)))
    assert float(brood.gf(sympy.S.Half)) == pytest.approx(known.expect(lambda n: 0.5**n))
    third = known.moment(3) - 3 * known.moment(2) + 2 * known.mean()
    assert float(brood.factorial_moment(3)) == pytest.approx(third)


def test_regimes_in_generations():
    process = Process.parse("generations; A -> Poisson(R) B; B -> Binomial(4, 1/2) A")
    regimes = [process.subs({"R": r}).criticality("A") for r in ("0.4", "1/2", "ln(2)")]
    assert regimes == ["subcritical", "critical", "supercritical"]
    assert process.mean_matrix == sympy.Matrix([[0, symbol("R")], [2, 0]])


def test_windows_in_generations():
    text = "generations; A -> 2 A for t {} 5; A -> 0 for t > 5"
    assert Dynamics(Process.parse(text.format("<="))).switches == [6]
    with pytest.warns(InputWarning, match="t > 5 is read as t >= 5"):
        assert Dynamics(Process.parse(text.format("<"))).switches == [5]


@pytest.mark.parametrize(
    "text, message",
    [
        ("b = 2b; A -> 0 @ b", "b is defined by itself"),
        ("a = b; b = c; c = a; A -> 0 @ a", "defined by itself, through ., ."),
        ("b = 1; b = 2; A -> 0 @ b", "has a value already"),
        ("t = 1; A -> 0 @ 1", "t is time"),
        ("A = 100; A -> 0 @ 1", "write start 100 A"),
        ("a = 9^900; b = a^900; A -> 0 @ b", "limit"),
        ("a = 0; A -> 0 @ 1/a", "divides by zero"),
        ("a = -1; A -> 0 @ ln(a)", "not a finite real"),
        ("start = 100 A; A -> 0 @ 1", "without ="),
        ("A -> 0 @ 2 if t > 10", "for t > 10"),
        ("A -> 0 @ 2*Heaviside(t - 10)", "for t > 10"),
        ("start 1.5 A; A -> 0 @ 1", "whole number"),
        ("start 1e13 A; A -> 0 @ 1", "limit of 1e12"),
        ("start 5 B; A -> 0 @ 1", "no type 'B'"),
        ("start 5 A, 2 A; A -> 0 @ 1", "cannot read the start"),
        ("A -> Poisson(-1) A @ 1", "the mean is negative"),
        ("A -> NegBin(1, 0) A @ 1", "k must be positive"),
        ("A -> NegBin(1) A @ 1", r"write NegBin\(mean, k\)"),
        ("p = 2; A -> Binomial(2, p) A @ 1", "at most 1"),
        ("A -> Binomial(2.5, 1) A @ 1", "whole number"),
        ("A -> Poisson(t) A @ 1", "cannot vary"),
        ("A -> Zipf(2) A @ 1", "one of Poisson"),
        ("A <-> 2 A @ 1, 1", "do not interact"),
        ("A -> 0 @ 1 for 10 < t < 5", "closes before it opens"),
        ("A -> 0 @ 1 for x > 5", "cannot read the window"),
        ("generations; A -> 2 A @ 1/2; A -> 0 @ 0.4", "add up to 9/10, .* A -> 0 @ 1/10"),
        ("generations; A -> 2 A; A -> 0", "add up to 2, .* after @"),
        ("generations; A -> 2 A @ 1 + p; A -> 0 @ q", "not to 1"),
        ("generations; A -> 2 A @ exp(-t)", "not to 1"),
        ("generations; A -> 2 A for t < 3", "add up to 0 at t = 3"),
        ("generations; A -> A; 0 -> A @ 1/2", "of immigration add up to 1/2"),
        ("generations; A -> 2 A for t < 1.5; A -> 0 for t >= 1.5", "whole numbers"),
    ],
)
def test_what_is_refused(text, message):
    with pytest.raises(InputError, match=f"^the model, line 2: .*{message}"):
        Process.parse("\n" + text)


def test_named_probabilities_must_add_up_in_the_end():
    process = Process.parse("generations\nA -> 2 A @ p\nA -> 0 @ q")
    assert Dynamics(process.subs({"q": "1 - p"})).generations
    with pytest.raises(InputError, match=r"line 2: .* add up to p \+ q"):
        Dynamics(process)
    with pytest.raises(InputError, match=r"line 2: .* add up to 7/6"):
        process.subs({"p": "1/2", "q": "2/3"})


@pytest.mark.parametrize(
    "rate, sound, fault",
    [
        ("2 - t", 2, "turns negative at t = 2"),
        ("sin(t)", sympy.pi, "turns negative at t = 3.14159"),
        ("1 - 1.0001*exp(-10^12*(t - 1/3)^2)", 0.333, "turns negative at t = 0.333333"),
        ("1/(2 - t^2)^2", 1.41, "blows up.* at t = 1.41421"),
        ("tan(t)", 1.57, "blows up.* at t = 1.5708"),
        ("sqrt(t - t^2)", 1, "real number at t = 1"),
        ("3/2 + sin(t) + cos(sqrt(2) t)", 10, "turns negative at t = 10.4789"),
        *((rate, math.inf, None) for rate in ("1 + sin(t)", "t^2 - 2t + 1", "t - 1 for t > 1")),
    ],
)
def test_rates_that_go_wrong(rate, sound, fault):
    dynamics = Dynamics(Process.parse(f"A -> 2 A @ 1\nA -> 0 @ {rate}"))
    check_rates(dynamics, sympy.nsimplify(sound))
    if fault:
        with pytest.raises(InputError, match=f"line 2: the rate .* {fault}"):
            check_rates(dynamics, math.inf)


def test_a_probability_is_checked_at_its_steps_alone():
    dynamics = Dynamics(Process.parse("generations; A -> 0 @ t/10; A -> 2 A @ 1 - t/10"))
    check_rates(dynamics, 11)
    with pytest.raises(InputError, match="turns negative at t = 11"):
        check_rates(dynamics, 12)


NAMES = st.sampled_from(["B", "A", "1", "0", "None", "start"])
COUNTS = st.sampled_from([1, 2, "Poisson(m)", "NegBin(ln(2), 1/3)", "Binomial(3, 1/4)"])
RATES = [0, 1, "m/2", "E*pi", sympy.pi, sympy.E, "b(t)", "2^(1/3)*abs(1 - t)", "1 + cos(pi*t)"]
EVENTS = st.builds(
    Event,
    st.none() | NAMES,
    st.dictionaries(NAMES, COUNTS, max_size=2),
    st.sampled_from(RATES),
    window=st.sampled_from([None, None, (2, None), (None, "m"), (1, "sqrt(5)")]),
)


@settings(max_examples=80)
@given(
    st.lists(EVENTS, min_size=1, max_size=4),
    st.lists(NAMES, min_size=1, max_size=2),
    st.sampled_from([None, 0, 1, "m^2"]),
    st.sampled_from([{}, {"m": 3}, {"m": "2*c", "c": 2}]),
    st.booleans(),
)
def test_a_process_prints_and_pickles_as_itself(events, types, cells, values, generations):
    if generations:
        one_each = {event.parent: [*event.offspring, *event.broods] for event in events}
        events = [
            Event(parent, cells, "1/3", window=(2, None)) for parent, cells in one_each.items()
        ]
        events += [Event(parent, [], "2/3", window=(2, None)) for parent in one_each]
        events += [Event(parent, types, 1, window=(None, 2)) for parent in one_each]
    start = None if cells is None else {types[0]: cells}
    with warnings.catch_warnings(action="ignore"):
        process = Process(events, types, start=start, generations=generations, values=values)
        again = Process.parse(str(process))
        assert again == process == pickle.loads(pickle.dumps(process))
        assert hash(again) == hash(process)
        assert not values or again.subs({"m": 1}) == process.subs({"m": 1})
