"""Closed forms of processes, against published values and the backward equations in numbers."""

from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from sympy import Rational, S, besseli, besselk, exp, log, oo, pi, sqrt

from derive import InputError, NoResult, Process, chain, expand, solve, symbol, t
from derive.algebra.prover import approximate, is_zero
from derive.algebra.series.composite import expand_at
from derive.results.closed_forms import infinite_chain, transient_amplitude

MODELS = Path(__file__).parents[3] / "examples" / "models"
x, x1, x2, s = sympy.symbols("x x_1 x_2 s")


def backward(process, x, time):
    """The first type's generating function."""
    z = sympy.symbols(f"z:{len(x)}")
    drift = sympy.lambdify([z], process.drift(z))
    start = np.array(x, dtype=complex)
    flow = solve_ivp(lambda _, v: drift(v), (0, time), start, "DOP853", rtol=1e-12, atol=1e-14)
    return flow.y[0, -1]


def value(result, **values):
    expr = sympy.sympify(result.json()["solution"])
    return complex(expr.subs({sympy.Symbol(k): S(v) for k, v in values.items()}).evalf(20))


def test_one_type_and_infinitely_many():
    assert is_zero(solve(chain(1), quantity="gf").expr - (t * (1 - x1) + x1) / (t * (1 - x1) + 1))
    mass = solve(chain(1), quantity="pmf").expr
    assert is_zero(mass.subs(s, 0) - t / (1 + t))
    assert is_zero(mass.subs(s, 3) - t**2 / (1 + t) ** 4)
    yule = infinite_chain()
    assert is_zero(solve(yule, quantity="gf", of="total").expr - x / (x + (1 - x) * exp(t)))
    assert is_zero(solve(yule, quantity="pmf").expr.subs(s, 4) - exp(-t) * (1 - exp(-t)) ** 3)


def test_published_values():
    survival = approximate(solve(chain(2)).expr, {t: S(100)}, 32)
    assert mpmath.nstr(survival, 30) == "0.102076251715562054867391496135"
    arrival = approximate(solve(chain(3), quantity="arrival").expr, {t: S(1)}, 32)
    assert mpmath.nstr(arrival, 30) == "0.397378290450857238083023411975"


def test_the_bessel_form_expands_as_dominant_balance_does():
    u = symbol("u")
    exponent, series = expand_at(solve(chain(2)).expr.subs(t, u - 1), u, oo, 50)
    assert (len(exponent), len(series)) == (0, 50)
    assert series.terms == expand(chain(2), terms=50).series.terms


def test_the_generating_function_at_general_rates_and_its_limit():
    result = solve(chain(2, symbolic=True), quantity="gf")
    rates = {"alpha_1": "2", "alpha_2": "1/2", "nu_1": "1/3"}
    process = chain(2, symbolic=True).subs(rates)
    for a, b in ((0, 0), (1, 0), (0.25, 0.75), (0.5j, -0.5 + 0.5j)):
        found = value(result, t=3, x_1=a, x_2=b, **rates)
        assert found == pytest.approx(backward(process, [a, b], 3), 1e-10)
    assert is_zero(result.related["limit"] - 1 + (1 - x1) / (1 + symbol("alpha_1") * t * (1 - x1)))


def test_the_one_integral_formula():
    mass = solve(chain(2), quantity="pmf").expr
    for a, b, published in ((0, 1, 0.190391), (1, 1, 0.0529594), (3, 2, 0.00810575)):
        formula = mass.subs({sympy.Symbol("a"): a, sympy.Symbol("b"): b, t: 1})
        (integral,) = formula.atoms(sympy.Integral)
        (theta,) = integral.variables
        samples = [approximate(integral.function, {theta: pi * k / 12}, 10) for k in range(24)]
        found = complex(formula / integral) * 2 * np.pi * np.mean(list(map(complex, samples)))
        assert found == pytest.approx(published, 1e-5)


def test_the_mass_function_where_the_first_cell_never_dies():
    # One cell, and a Poisson number of others.
    mass = solve(Process.parse("A -> A + B @ 1\nB -> 0 @ 1"), quantity="pmf", of="total").expr
    mean = 1 - np.exp(-2)
    assert complex(mass.subs({s: 2, t: 2}).evalf(10)) == pytest.approx(mean * np.exp(-mean))


def test_arrival_and_its_mean():
    assert solve(chain(2), quantity="arrival").related == {"ever": 1, "mean": log(2)}
    for model in ("A -> 2A @ 1\nA -> 0 @ 2\nA -> B @ 1/2", "A -> 0 @ 2\nA -> B @ 1/2"):
        result = solve(Process.parse(model), quantity="arrival")
        shortfall = sympy.lambdify(t, 1 - result.expr / result.related["ever"], "mpmath")
        assert float(result.related["mean"]) == pytest.approx(mpmath.quad(shortfall, [0, 5, 30]))


def test_the_amplitude_of_the_exponentially_small_term():
    assert float(transient_amplitude(chain(2))) == pytest.approx(-2 * np.pi * 2.7149634065373394)
    rates = {"alpha_1": 2, "alpha_2": 3, "nu_1": Rational(1, 2)}
    amplitude = transient_amplitude(chain(2, symbolic=True))
    amplitude = amplitude.subs({symbol(name): rate for name, rate in rates.items()})
    u, k = S(10**4), Rational(2, 3)  # the Bessel functions' argument is k sqrt(u)
    survival = solve(chain(2, symbolic=True).subs(rates)).expr.subs(t, (u - 1) / 3)
    dominant = besseli(0, k * sqrt(u)) / besseli(1, k * sqrt(u)) / (2 * sqrt(u))
    ratio = approximate((survival - dominant) * sqrt(u) * exp(2 * k * sqrt(u)) / amplitude)
    assert abs(ratio - 1) < 0.02
    assert amplitude.has(besselk)


RATES = [
    {"b_1": "2", "d_1": "1", "nu": "1/2", "b_2": "3", "d_2": "1"},
    {"b_1": "1", "d_1": "2", "nu": "1/3", "b_2": "1", "d_2": "5/2"},
]


def test_two_types_with_named_rates():
    process = Process.read(MODELS / "two_types.txt")
    result = solve(process)
    assert "b_2 - d_2 is not 0" in result.conditions
    for rates in RATES:
        expected = 1 - backward(process.subs(rates), [0, 0], 2)
        assert value(result, t=2, **rates) == pytest.approx(expected, 1e-10)


@pytest.mark.parametrize(
    "changes",
    [{}, {"d_2": "3"}, {"d_2": "0"}, {"b_2": "0"}, {"b_1": "0"}],
    ids=str,
)
def test_two_types_with_degenerate_rates(changes):
    process = Process.read(MODELS / "two_types.txt").subs(RATES[0] | changes)
    found = value(solve(process), t=2)
    assert found == pytest.approx(1 - backward(process, [0, 0], 2), 1e-10)


@pytest.mark.parametrize(
    "model",
    [
        "A -> 2A @ 1; A -> 0 @ 4; A -> B @ 2; B -> 0 @ 0.04",  # Bessel functions of order 125
        "A -> 2A @ 1.2; A -> 0 @ 0.37; A -> B @ 1e-5; B -> 2B @ 0.123; B -> 0 @ 0.9",
        "A -> 0 @ 0.01; A -> B @ 0.25; B -> 2B @ 0.03; B -> 0 @ 0.02",
    ],
)
def test_decimal_rates(model):
    process = Process.parse(model.replace(";", "\n"))
    found = approximate(solve(process).expr, {t: S(2)}, 15)
    assert complex(found) == pytest.approx(1 - backward(process, [0, 0], 2), 1e-10)


def test_the_progenitor_model():
    process = Process.read(MODELS / "skin.txt")
    result = solve(process)
    assert (result.family, "4*r - 1 is not 0" in result.conditions) == (
        "confluent hypergeometric",
        True,
    )
    for r in ("1/10", "2/5"):
        expected = 1 - backward(process.subs({"r": r, "gamma": "3/2"}), [0, 0], 2)
        found = result.expr.subs({symbol("r"): S(r), symbol("gamma"): S("3/2"), t: 2})
        assert complex(found.evalf(20)) == pytest.approx(expected, 1e-10)
    assert solve(process.subs({"r": "1/4", "gamma": 2})).family == "Bessel"


@pytest.mark.parametrize(
    ("process", "options", "error", "message"),
    [
        (chain(3), {}, NoResult, "type 1 has coefficients that are not elementary"),
        (Process.parse("A -> 3A @ 1\nA -> 0 @ 2"), {}, NoResult, "not Riccati"),
        (Process.parse("A -> B @ 1; B -> 2A @ 1; A -> 0 @ 1"), {}, NoResult, "cycle, as A, B do"),
        (chain(1), {"quantity": "arrival"}, InputError, "there from the start"),
        (chain(2), {"quantity": "gf", "start": 2, "of": 1}, InputError, "never leads to"),
        (chain(2), {"of": "joint"}, InputError, "joint goes with"),
        (chain(2), {"quantity": "mean"}, InputError, "the quantity is one of"),
    ],
)
def test_refusals(process, options, error, message):
    with pytest.raises(error, match=message):
        solve(process, **options)
