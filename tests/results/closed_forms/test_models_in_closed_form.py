"""Populations, immigration, varying rates, cycles, generations and stationary laws.

The reference solves the forward equation on a finite set of states, which `solve` never uses.
"""

import itertools
import json
import math

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from sympy import S, exp

from derive import InputError, NoResult, Process, solve
from derive.results.closed_forms import periods, stationary_forward
from derive.results.named_laws import named_law

pytestmark = pytest.mark.filterwarnings("ignore::derive.InputWarning")

t, x, s = sympy.symbols("t x s")
BIRTH_AND_DEATH = "A -> 2 A @ b; A -> 0 @ d"
TELEGRAPH = "G0 <-> G1 @ a, b; G1 -> G1 + M @ rho; M -> 0 @ 1"


def solved(model, **options):
    return solve(Process.parse(model), **options)


def formula(result):
    return sympy.sympify(result.json()["solution"])


def at(result, **values):
    expr = formula(result).subs({sympy.Symbol(name): S(v) for name, v in values.items()})
    return complex(expr.replace(sympy.Sum, lambda *parts: sympy.Sum(*parts).doit()).evalf(15))


def integrated(expr, time):
    return float(sympy.lambdify(t, expr, "scipy")(time))


def forward(moves, start, time, shape, breaks=()):
    """`moves(state, t)` lists the pairs of a change and its rate."""
    states = list(itertools.product(*map(range, shape)))
    grid = np.array(states).T
    place = {state: k for k, state in enumerate(states)}
    targets = [
        np.array([place.get(tuple(np.add(state, change)), -1) for state in states])
        for change, _ in moves(grid, 0)
    ]

    def slope(now, p):
        gain = np.zeros(len(p) + 1)
        for target, (_, rate) in zip(targets, moves(grid, now), strict=True):
            gain[:-1] -= rate * p
            np.add.at(gain, target, rate * p)
        return gain[:-1]

    p = np.eye(len(states))[place[start]]
    for span in itertools.pairwise([0, *breaks, time]):
        inside = np.add(span, [1e-13, -1e-13])
        p = solve_ivp(slope, inside, p, "DOP853", rtol=1e-11, atol=1e-14).y[:, -1]
    return p.reshape(shape)


def one_type(birth, death, arrivals=lambda _: 0):
    return lambda n, now: [((1,), birth(now) * n[0] + arrivals(now)), ((-1,), death(now) * n[0])]


def test_kendalls_formula_in_arbitrary_rates():
    found = formula(solved("A -> 2 A @ b(t); A -> 0 @ d(t)"))
    given = found.replace(sympy.Function("b"), lambda _: 1).replace(
        sympy.Function("d"), lambda u: u
    )
    assert integrated(given, 2) == pytest.approx(0.4082370948991, abs=1e-12)
    assert at(solved("A -> 2 A @ 1; A -> 0 @ t"), t=2) == pytest.approx(0.4082370948991, abs=1e-12)


def test_a_typed_equation_with_arbitrary_functions():
    result = solve("y' = beta(t)*y - mu(t)*y^2, y(0) = 2")
    assert "rho(t) = Integral(beta(u), (u, 0, t))" in result.text()
    given = formula(result).replace(sympy.Function("beta"), lambda u: 1 / (1 + u))
    given = given.replace(sympy.Function("mu"), lambda u: u)
    flow = solve_ivp(lambda u, y: y / (1 + u) - u * y * y, (0, 1), [2], rtol=1e-11, atol=1e-12)
    assert integrated(given, 1) == pytest.approx(flow.y[0, -1], 1e-8)
    with pytest.raises(InputError, match=r"write b\(t\) each time"):
        solve("y' = b(t) - b*y")


def test_many_first_cells():
    mass = solved("start 100 X; X -> 2 X @ 0.1; X -> 0 @ 0.11", quantity="pmf")
    assert at(mass, t=50, s=60) == pytest.approx(0.01772758969673, abs=1e-13)
    survival = formula(solved("start 1e12 A; A -> 2 A @ 1; A -> 0 @ 2"))
    expected = -math.expm1(-1e12 / (2 * math.exp(28) - 1))
    assert float(survival.evalf(15, subs={t: 28})) == pytest.approx(expected, 1e-10)


def test_immigration_with_birth_and_death():
    model = f"0 -> A @ nu; {BIRTH_AND_DEATH}"
    mass, rates = solved(model, quantity="pmf"), {"nu": "3/2", "b": 1, "d": 2}
    assert mass.json()["name"] == "negative binomial"
    assert at(mass, t=1, s=1, **rates) == pytest.approx(0.2786189081776, abs=1e-12)
    late = solved(model, quantity="pmf", t="inf", assume="d > b")
    assert late.conditions == ("d > b",)
    assert at(late, s=3, **rates) == pytest.approx(0.09667475524035, abs=1e-13)
    assert solved(model, quantity="gf", assume="d = b").conditions == ("d = b",)


def test_switching_rates_act_in_their_order():
    model = "start 2 A; 0 -> A @ 1 for t < 1; A -> 2 A @ 1/2; A -> 0 @ 2 for t > 1/2"
    result = solved(model, quantity="gf", of="A")
    moves = one_type(lambda _: 0.5, lambda now: 2 * (now > 0.5), lambda now: now < 1)
    for time, breaks in ((0.75, (0.5,)), (2, (0.5, 1))):
        expected = np.polyval(forward(moves, (2,), time, (45,), breaks)[::-1], 0.3 + 0.4j)
        assert at(result, t=time, x="3/10 + 2*I/5") == pytest.approx(expected, 1e-8)


def test_lea_and_coulson():
    result = solved("0 -> B @ nu*exp(t); B -> 2 B @ 1", quantity="gf", of="B")
    p = forward(one_type(lambda _: 1, lambda _: 0, lambda now: np.exp(now) / 2), (0,), 1, (40,))
    assert at(result, t=1, nu="1/2", x="-1/2") == pytest.approx(np.polyval(p[::-1], -0.5), 1e-8)
    assert "P_{0} = exp(-nu*(exp(t) - 1))" in result.text()


def test_the_two_stage_model_of_cancer():
    model = "0 -> I @ nu; I -> 2 I @ a; I -> 0 @ b; I -> I + M @ mu"
    p, q = sorted(np.roots([1, 2 - 1.5 - 0.25, -2 * 0.25]))
    expected = 1 - ((q - p) / (q * np.exp(-3 * p) - p * np.exp(-3 * q))) ** (0.5 / 2)
    found = at(solved(model, quantity="arrival"), t=3, nu="1/2", a=2, b="3/2", mu="1/4")
    assert found == pytest.approx(expected, 1e-10)


def test_the_telegraph_model():
    rates = {"a": "1/2", "b": "3/2"}
    mass = solved(TELEGRAPH, quantity="pmf", of="M", t="inf")
    assert at(mass, s=5, rho=20, **rates) == pytest.approx(0.0526757704949, abs=1e-12)

    def moves(n, _):
        on, count = n
        return [((1, 0), (1 - on) / 2), ((-1, 0), 1.5 * on), ((0, 1), 3 * on), ((0, -1), count)]

    p = forward(moves, (0, 0), 1, (2, 25)).sum(axis=0)
    found = at(solved(TELEGRAPH, quantity="gf", of="M"), t=1, x="1/3", rho=3, **rates)
    assert found == pytest.approx(np.polyval(p[::-1], 1 / 3), 1e-8)


def test_a_cycle_with_constant_coefficients():
    result = solved("A -> B @ 1; B -> C @ 1; C -> A @ 1", of="A")
    assert not result.expr.has(sympy.I)
    expected = sum(math.exp(-2) * 2**k / math.factorial(k) for k in range(0, 40, 3))
    assert at(result, t=2) == pytest.approx(expected, 1e-12)


def test_stationary_gene_expression():
    two_stages = "0 -> M @ a; M -> 0 @ g; M -> M + P @ b*g; P -> 0 @ 1"
    gf = solved(two_stages, quantity="gf", of="P", t="inf")
    assert at(gf, x=0, a=2, b=5, g=10) == pytest.approx(0.02588206450904, abs=1e-13)
    bursts = solved("0 -> Geometric(5) P @ 2; P -> 0 @ 1", quantity="pmf", t=math.inf)
    assert at(bursts, s=10) == pytest.approx(0.04934892810523, abs=1e-13)


@pytest.mark.parametrize("mean", [S.Half, S.One, S(3)])
def test_generations_with_geometric_offspring(mean):
    model = f"generations; 0 -> Geometric({mean}) A; A -> Geometric({mean}) A; start 2 A"
    z, expected = S(1) / 3, S.One
    for _ in range(4):
        z = 1 / (1 + mean * (1 - z))
        expected *= z
    found = formula(solved(model, quantity="gf", of="A")).subs({t: 4, x: S(1) / 3})
    assert found == expected * z**2


def test_generations_that_end():
    result = solved("generations; A -> B; B -> C @ 1/2; B -> 0 @ 1/2; C -> 0")
    assert [formula(result).subs(t, k) for k in (1, 2, 3)] == [1, S.Half, 0]
    assert result.interval[0] == 1


@pytest.mark.parametrize(
    ("gf", "name"),
    [
        (exp(3 * (x - 1)), "Poisson"),
        (x**2 * (2 + x) ** 3 / 27, "binomial"),
        (1 / (3 - 2 * x), "geometric"),
        ((3 - 2 * x) ** -S.Half, "negative binomial"),
        (-2 * sympy.LambertW(-x * exp(-S.Half) / 2), "Borel"),
        ((1 + x) / (5 - 3 * x), None),
    ],
)
def test_named_laws(gf, name):
    law = named_law(gf, x, s)
    assert (law and law.name) == name
    for k in range(law.first, law.first + 3) if law else ():
        taylor = gf.diff(x, k).evalf(60, subs={x: S(10) ** -20}) / math.factorial(k)
        assert float(law.mass.subs(s, k)) == pytest.approx(float(taylor), 1e-9)


def test_the_guard_sees_a_wrong_order_and_a_wrong_stationary_law(monkeypatch):
    formula_of, integral = periods._Later.formula, stationary_forward.from_zero
    monkeypatch.setattr(
        stationary_forward, "from_zero", lambda f, y: integral(f, y) * S("1001/1000")
    )
    with pytest.raises(NoResult, match="numbers confirm"):
        solved("0 -> 2 A @ 1; A -> 0 @ 1", quantity="gf", t="inf")
    monkeypatch.setattr(
        periods._Later,
        "formula",
        lambda later, stage: formula_of(periods._Later(later.parts, (), periods.t), stage),
    )
    with pytest.raises(NoResult, match="numbers confirm"):
        solved("A -> 0 @ 1 for t > 1")


@pytest.mark.parametrize(
    ("model", "options", "error", "message"),
    [
        (f"0 -> A @ 1; {BIRTH_AND_DEATH}", {"t": "inf"}, NoResult, "if b > d.*--assume"),
        ("0 -> A @ 1; A -> 2 A @ 1", {"t": "inf"}, NoResult, "supercritical"),
        ("0 -> A @ 1; A -> B @ 1", {"t": "inf"}, NoResult, "type B are produced and never end"),
        ("A -> 0 @ 1", {"t": "inf"}, NoResult, "none is left"),
        ("0 -> A @ t; A -> 0 @ 1", {"t": "inf"}, NoResult, "vary in time"),
        ("A -> 0 @ 1", {"t": 2}, InputError, "t can only be inf"),
        ("A -> 0 @ t - 1", {}, InputError, "negative"),
        ("generations; A -> Poisson(1) A", {}, NoResult, "linear fractional"),
        ("A -> Geometric(1) A @ 1", {}, NoResult, "not Riccati"),
    ],
)
def test_refusals(model, options, error, message):
    with pytest.raises(error, match=message):
        solved(model, **options)


def test_the_command(cli, tmp_path):
    (model := tmp_path / "model.txt").write_text(f"0 -> A @ nu; {BIRTH_AND_DEATH}")
    options = ["--quantity", "gf", "-t", "inf", "--assume", "b < d", "--format", "json"]
    assert (
        json.loads(cli("solve", "--model", str(model), *options).out)["name"] == "negative binomial"
    )
    assert "is not 0" not in cli("solve", "y' = (a - b)^2 - y^2", "--assume", "a > b").out
