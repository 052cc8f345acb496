"""Arrival and exit laws, against the numerical solution of their equations."""

import math

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational

from derive import NoResult, Process, arrival, arrival_law, chain, t
from derive.numerics import generating_function
from derive.process.kolmogorov import AnyChain

MODELS = [
    "A -> 2A @ 2\nA -> B @ 1\nA -> C @ 1/2\nA -> 0 @ 1/2\nB -> 2B @ 1\nB -> C @ 1/3\nB -> 0 @ 2",
    "A -> 3A @ 1\nA -> 0 @ 2\nA -> A + B @ 1/5",
    "A -> 2A @ 3\nA -> 0 @ 1\nA -> B @ 1/7\nB -> 2 C @ 1\nB -> 0 @ 1",
    "A -> 2A + B @ 1\nA -> 0 @ 2",
]


@settings(max_examples=6)
@given(st.lists(st.tuples(st.integers(1, 9), st.integers(0, 9)), min_size=2, max_size=5))
def test_a_chains_chances_are_the_limits_of_arrival(rates):
    process = chain(len(rates), [a + b for a, b in rates], [a for a, _ in rates[:-1]])
    law = arrival_law(process)
    for name in process.types[1:]:
        exact = arrival(process, 2000, of=name, digits=12)
        assert float(law.appears[name]) == pytest.approx(float(exact), rel=1e-10)
    assert sympy.expand(sum(law.highest.values())) == 1
    assert law.highest["1"] == 1 - law.appears["2"]


@pytest.mark.parametrize("model", MODELS)
def test_other_acyclic_processes(model):
    process = Process.parse(model)
    exact = arrival(process, 500, digits=12)
    assert float(arrival_law(process).ever) == pytest.approx(float(exact), rel=1e-10)


def parsed(events):
    return Process.parse(f"{events}; C -> 2C @ 1; C -> 0 @ 1".replace(";", "\n"))


def tanh_error(process):
    law = arrival_law(process)
    [call] = law.small_nu.atoms(sympy.tanh)
    time = Rational(float(t / call.args[0]))
    return abs(float(law.small_nu.subs(t, time) / arrival(process, time, digits=12)) - 1)


def test_the_tanh_law_is_the_limit_of_a_small_first_mutation_rate():
    errors = [tanh_error(chain(3, "5, 2, 3", [nu, "1/2"])) for nu in ("1e-4", "1e-8")]
    assert errors[1] < errors[0] / 50 < 1e-3
    assert tanh_error(chain(2, "5, 2", "1/2")) < 1e-11
    assert arrival_law(chain(2)).json()["small_nu"]["status"] == "exact"


@pytest.mark.parametrize(
    ("process", "ratio"),
    [
        (chain(3, nu="1e-2, 1e-8"), "10"),
        (parsed("A -> 2A @ 1; A -> 0 @ .9999; A -> B @ .0001; B -> C @ 1e-6"), "6900"),
        (parsed("A -> 2A + C @ 1; A -> 0 @ 1"), "1"),
    ],
)
def test_the_tanh_law_is_withheld_where_it_fails(process, ratio):
    law = arrival_law(process)
    g = float(law.ever)
    assert abs(math.tanh(1 / 2) - arrival(process, 1 / (2 * g)) / g) > 0.3
    assert law.small_nu is None and law.json()["small_nu"] is None
    assert f"the largest ratio is {ratio}." in law.text().replace("\n", " ")


@pytest.mark.parametrize(
    "events",
    [
        "A -> 2A @ 1; A -> 0 @ .9999; A -> B @ .0001; B -> C @ 1/5",
        "A -> 4A @ 1; A -> 0 @ 3; A -> A + C @ 1e-4",
        "A -> 2A @ 1; A -> 0 @ 1; A -> A + B @ 1e-7; B -> 2B @ 2; B -> 0 @ 1; B -> C @ 1e-12",
        "A -> 2A @ 1; A -> 0 @ 1; A -> A + B @ 1e-6; B -> D @ 1; D -> B @ 1; D -> C @ 1",
        "A -> B @ 3; B -> 2A @ 1; B -> 0 @ 1; B -> B + C @ 1e-5",
        "A -> 2A @ 1; A -> 0 @ 2; A <-> B @ 2, 3; B -> 2B @ 1; A -> A + C @ 1e-5",
    ],
)
def test_the_stated_ratio_bounds_the_error(events):
    process = parsed(events)
    law = arrival_law(process, of="C")
    ratio = float(law.json()["small_nu"]["valid"].rpartition(" ")[2])
    [call] = law.small_nu.atoms(sympy.tanh)
    times = [Rational(float(x * t / call.args[0])) for x in (0.1, 0.5, 1, 2)]
    pairs = zip(times, arrival(process, times, of="C", digits=8), strict=True)
    error = max(abs(float((law.small_nu.subs(t, x) - g) / law.ever)) for x, g in pairs)
    assert error < 2 * ratio < 0.1


def test_a_chance_without_a_formula_is_a_decimal():
    events = "A -> 3A @ {}; A -> 0 @ 1.9; A -> B @ .1; B -> 2B @ 1; B -> 0 @ 1/2; B -> C @ 1/2"
    law = arrival_law(parsed(events.format(1)))
    g, after = law.ever, sympy.sqrt(2) / 2
    assert abs(3 * g**2 - g**3 - after / 10) < 1e-19
    assert "(to 10 digits)" in law.text() and "root" not in law.latex()
    assert law.appears["B"].has(sympy.CRootOf)
    mixed = "A -> 2A @ a; A -> 0 @ a; A -> A + B @ u; B -> 3B @ 1; B -> 0 @ 2; B -> C @ 1"
    assert "0.4608111272" in arrival_law(parsed(mixed)).latex()
    named = arrival_law(parsed(events.format("b"))).json()
    definition = named["definitions"][-1]
    assert definition["names"] == [named["ever"]]
    [side] = sympy.sympify(definition["equations"])
    assert abs(side.subs({"b": 1, sympy.sympify(named["ever"]): g})) < 1e-19


def test_the_exit_law():
    process, time = chain(3, "2, 3, 1/2", "1/3, 1/5"), 10**14
    still_to_come = [1 - arrival(process, "inf", start=k, digits=20) for k in (1, 2)]
    exact = generating_function(process, [*still_to_come, 0], time, digits=8, complement=True)
    assert float(arrival_law(process).exit.subs(t, time) / exact) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("rates", [{"symbolic": True}, {"alpha": 3, "nu": "1/2"}])
@pytest.mark.parametrize("n", [2, 4])
def test_a_symbolic_length_gives_the_laws_of_each_chain(n, rates, evaluator):
    general = AnyChain(**rates)
    indexed, actual = arrival_law(general), arrival_law(chain(n, **rates))
    value = evaluator(general, n)
    for name in ("ever", "small_nu", "exit"):
        assert abs(value(getattr(indexed, name)) - value(getattr(actual, name))) < 1e-25
    for k in range(1, n):
        assert abs(value(indexed.highest["k"], k) - value(actual.highest[str(k)])) < 1e-25


def test_a_long_chain_keeps_its_roots_apart():
    law = arrival_law(chain(70, nu="1/12"))
    assert float(law.ever) == pytest.approx(1 / 12)
    assert "P(M = 69)" in law.text()


def test_a_type_that_never_appears_and_a_cycle():
    assert arrival_law(chain(3, nu="1, 0")).ever == 0
    assert arrival_law(parsed("A -> B @ a; B -> A @ 1; B -> C @ 1")).ever == 1
    cycle = parsed("A -> B @ 1; B -> A @ 1; B -> C @ 1; A -> 0 @ 1")
    assert arrival_law(cycle).ever == Rational(1, 3)


def test_the_tanh_law_off_the_chain():
    events = "A -> 2A @ 2\nA -> 0 @ 2\nA -> A + B @ {}\nB -> C @ 1\nB -> 0 @ 3"
    errors = [tanh_error(Process.parse(events.format(nu))) for nu in ("1e-4", "1e-8")]
    assert errors[1] < errors[0] / 50 < 1e-3
    twins = parsed("A -> 2A @ 1; A -> 2C @ 1")
    assert arrival_law(twins).json()["small_nu"]["status"] == "exact"
    assert tanh_error(twins) < 1e-11


def test_a_cycle_with_named_rates_keeps_its_formulas():
    text = "E -> I @ s; I -> I + E @ b; I -> 0 @ d; I -> I + M @ u"
    law = arrival_law(Process.parse(text), assume="b = d")
    point = {"s": 3, "d": 2, "u": Rational(1, 10**8)}
    formula = law.small_nu.subs({x: point.get(x.name, 10**4) for x in law.small_nu.free_symbols})
    exact = arrival(Process.parse(text).subs({"b": 2, **point}), 10**4, digits=8)
    assert float(formula) == pytest.approx(float(exact), rel=1e-3)
    assert "This assumes b = d." in law.text()


def test_many_cells_laws_and_generations():
    text = "generations; A -> Poisson(1) A + Poisson(1e-8) B; B -> 0"
    law, z = arrival_law(Process.parse(text)), 1.0
    for _ in range(10**4):
        z = math.exp(z - 1 - 1e-8)
    assert float(law.small_nu.subs(t, 10**4)) == pytest.approx(1 - z, rel=1e-3)
    many = arrival_law(Process.parse(text), start="1000 A")
    assert float(many.ever) == pytest.approx(1 - (1 - float(law.ever.evalf(30))) ** 1000)
    assert many.small_nu is None
    with pytest.raises(NoResult, match="`arrival`"):
        arrival_law(Process.parse("A -> B @ t"))
