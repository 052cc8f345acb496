"""Every system against the generator matrix of the process, cut off at a total cell number."""

from fractions import Fraction
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from mishaps import spin
from scipy.integrate import solve_ivp
from scipy.sparse import lil_matrix
from scipy.sparse.linalg import expm_multiply

import derive
from derive import Event, Process, chain, t
from derive.process.kolmogorov import moments

TIME, CAP = 0.1, 22


@st.composite
def processes(draw):
    """Two or three types, cycles allowed, and slow enough that CAP cells are out of reach."""
    types = draw(st.sampled_from(["AB", "ABC"]))
    events = [
        Event(
            parent,
            draw(st.lists(st.sampled_from(types), max_size=3)),
            sympy.Rational(draw(st.integers(1, 4)), 8),
        )
        for parent in types * 2
    ]
    return Process(events, types)


def jumps(process, state):
    for event in process.events:
        parent = process.types.index(event.parent)
        after = [state[k] + event.offspring.count(name) for k, name in enumerate(process.types)]
        after[parent] -= 1
        if state[parent] > 0:
            yield tuple(after), Fraction(event.rate.p * state[parent], event.rate.q)


def law(process, start, absorbed=lambda state: False):
    """The probability of each state at TIME."""
    states = [s for s in product(range(CAP), repeat=len(process.types)) if sum(s) < CAP]
    place = {state: k for k, state in enumerate(states)}
    generator = lil_matrix((len(states), len(states)))
    for state in (state for state in states if not absorbed(state)):
        for after, rate in jumps(process, state):
            generator[place[state], place[state]] -= float(rate)
            if after in place:
                generator[place[after], place[state]] += float(rate)
    first = np.zeros(len(states))
    first[place[tuple(int(name == start) for name in process.types)]] = 1
    return dict(zip(states, expm_multiply(TIME * generator.tocsr(), first), strict=True))


def integrated(system, values=()):
    """Each unknown's name, and its value at TIME."""
    known = {eq.lhs.func.__name__: float(eq.rhs.subs(t, TIME)) for eq in system.solutions}
    if not system.equations:
        return known
    slopes = sympy.lambdify([system.unknowns], [eq.rhs for eq in system.equations])
    first = [float(eq.rhs.subs(dict(values))) for eq in system.initial]
    final = solve_ivp(lambda _, y: slopes(y), (0, TIME), first, rtol=1e-11, atol=1e-13).y[:, -1]
    return known | {f.func.__name__: y for f, y in zip(system.unknowns, final, strict=True)}


@settings(max_examples=5)
@given(processes(), st.sampled_from("AB"))
def test_backward_survival_and_moments_match_the_generator(process, start):
    chances = law(process, start)

    def mean(function):
        return pytest.approx(sum(p * function(s) for s, p in chances.items()), abs=1e-7)

    x = [0.3, -0.6, 0.8][: len(process.types)]
    values = {sympy.Symbol(f"x_{name}"): v for name, v in zip(process.types, x, strict=True)}
    backward = integrated(derive.backward_system(process), values)
    assert backward[f"Z_{{{start}}}"] == mean(lambda s: np.prod(np.power(x, s)))
    assert integrated(derive.survival_system(process))[f"S_{{{start}}}"] == mean(any)
    chosen = integrated(derive.survival_system(process, of="B", start=start))
    assert chosen[f"Q_{{{start}}}"] == mean(lambda s: s[1] > 0)
    with patch.object(moments, "_solved", return_value=({}, ())):  # only the equations are used
        system = derive.moment_system(process, 2, start=start)
    assert system.equations
    for name, value in integrated(system).items():
        places = [process.index(kind) for kind in name[3:-1].split(",")]
        assert value == mean(lambda s, places=places: np.prod([s[k] for k in places]))


@settings(max_examples=5)
@given(processes())
def test_arrival_matches_the_generator_with_absorption(process):
    chances = law(process, "A", absorbed=lambda state: state[-1] > 0)
    expected = sum(p for state, p in chances.items() if state[-1] > 0)
    assert integrated(derive.arrival_system(process))["g_{A}"] == pytest.approx(expected, abs=1e-8)


@settings(max_examples=6)
@given(processes())
def test_both_forward_equations_hold_the_entries_of_the_generator(process):
    process = process.reachable("A")
    pde, master = derive.forward_system(process).equations
    function, here = pde.lhs.expr, master.lhs.expr
    x, counts = function.args[:-1], here.args[:-1]

    def monomial(state):
        return sympy.prod(v**k for v, k in zip(x, state, strict=True))

    for state in product(range(3), repeat=len(x)):
        flow = sum(r * (monomial(after) - monomial(state)) for after, r in jumps(process, state))
        assert sympy.expand(pde.rhs.subs(function, monomial(state)).doit() - flow) == 0
        # With all the probability on `state`, the master equation gives that state's row.
        for target in {state, (1,) * len(x), *(after for after, _ in jumps(process, state))}:
            side = master.rhs.xreplace(dict(zip(counts, map(sympy.S, target), strict=True)))
            entry = side.replace(here.func, lambda *at, s=state: sympy.S(int(at[:-1] == s)))
            assert entry == sympy.Poly(flow, *x).coeff_monomial(monomial(target))


def test_forward_equations_start_from_the_chosen_cell():
    first, certain = derive.forward_system(chain(3), start=2).initial
    assert first.rhs == sympy.Symbol("x_2")
    mass = sympy.Lambda(certain.lhs.args[:-1], certain.rhs)
    assert (mass(1, 0), mass(0, 1), mass(1, 1), mass(0, 0)) == (1, 0, 0, 0)


MODELS = {
    "births and deaths": "A -> 2A @ b\nA -> 0 @ d\nA -> B @ u\nB -> 2B @ lambda\nB -> 0 @ gamma",
    "resonance": "A -> B @ 1\nB -> C @ 1\nC -> 2 C @ 1\nC -> 0 @ 2",
    "irrational cycle": "A -> 2 A @ 1\nA -> B @ 2\nB -> A + C @ 1\nC -> 0 @ 1",
    "named cycle": "A -> B @ a\nB -> 2 A @ b",
    "oscillating cycle": "A -> B @ 1\nB -> C @ 1\nC -> A @ 1",
    "repeated root": "A -> B @ 1\nB -> C @ 1\nC -> A @ 4",
}


@pytest.mark.parametrize("model", MODELS)
def test_moment_solutions_satisfy_their_equations(model):
    process = Process.parse(MODELS[model])
    system = derive.moment_system(process, order=2)
    point = {name: sympy.Rational(k + 2, k * k + 5) for k, name in enumerate(process.parameters)}
    solved = {eq.lhs: eq.rhs.xreplace(point) for eq in system.solutions}
    assert list(solved) == list(system.unknowns)
    for equation, first in zip(system.equations, system.initial, strict=True):
        solution = solved[equation.lhs.expr]
        residual = solution.diff(t) - equation.rhs.xreplace(solved | point)
        assert not solution.has(sympy.I)
        assert abs(residual.evalf(30, subs={t: sympy.Rational(7, 10)})) < 1e-20
        assert abs((solution.subs(t, 0) - first.rhs).evalf(30)) < 1e-20


def test_the_chain_has_the_published_means_and_the_geometric_law_its_moments():
    means = [eq.rhs for eq in derive.moment_system(chain(6)).solutions]
    assert means == [t**k / sympy.factorial(k) for k in range(6)]
    third = derive.moment_system(chain(1), order=3).solutions[2].rhs
    assert third == 6 * t**2 + 6 * t + 1


def test_a_cubic_growth_rate_leaves_the_equations_and_says_why():
    system = derive.moment_system(Process.parse("A -> B @ 1\nB -> C @ 1\nC -> 2 A @ 1"))
    assert len(system.equations) == 3
    assert not system.solutions
    assert "degree 3" in system.text()


def test_slow_solutions_are_given_up(monkeypatch):
    monkeypatch.setattr(moments, "MAX_SOLVING_SECONDS", 0)
    monkeypatch.setattr(moments, "_by_blocks", spin)
    system = derive.moment_system(Process.parse(MODELS["births and deaths"]), order=5)
    assert not system.solutions
    assert "not found within" in system.text()


def test_a_large_litter_stays_a_product():
    litter = " + ".join(f"T{k}" for k in range(40))
    system = derive.survival_system(Process.parse(f"A -> {litter} @ 1"))
    half = dict.fromkeys(system.unknowns, sympy.S.Half)
    assert system.equations[0].rhs.xreplace(half) == sympy.S.Half - sympy.S.Half**40


def test_names_of_rates_never_clash_with_the_unknowns():
    names = ["lambda", "gamma", "E", "S", "x_1", "x_A", "S_A", "Z_A", "s_A", "n", "P", "m_A", "g_A"]
    process = Process.parse("\n".join(f"A -> {k} A + B @ {x}" for k, x in enumerate(names, 1)))
    for kind in ("backward", "forward", "survival", "arrival", "moment"):
        system = getattr(derive, f"{kind}_system")(process)
        everything = sympy.Tuple(*system.equations, *system.initial)
        own = everything.free_symbols - set(process.parameters)
        functions = everything.atoms(sympy.core.function.AppliedUndef)
        written = {
            *map(str, own),
            *(f.func.__name__.strip("}").replace("{", "") for f in functions),
        }
        assert written & set(names) <= {"P"}  # which prints with a subscript, unlike the rate
        for row, equation in zip(system.json()["equations"], system.equations, strict=True):
            read = sympy.sympify(row["right"])
            assert set(map(str, read.free_symbols)) == set(map(str, equation.rhs.free_symbols))
