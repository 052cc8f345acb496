"""Proved bounds of the remainder, read back from JSON and held against independent values.

The long run is

    DERIVE_RANDOM_BOUNDS=200 pytest tests/results/expansions/test_bounds.py -k random
"""

import os
import pickle
from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest
import sympy
from flint import arb, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from processes import acyclic_processes, any_processes

from derive import InputError, NoResult, Process, arrival, chain, expand, survival
from derive.algebra.series.powers import Series
from derive.asymptotics import transseries_solution
from derive.balance.summands import Length
from derive.balance.survival_equations import survival_problem
from derive.results.expansions.bounds.bounding import proved
from derive.results.expansions.bounds.monomials import ExponentPart, Level, Magnitude, supremum

T = sympy.Symbol("t")
DIGITS = 26
TRIPLETS = "A -> 3 A @ 1; A -> 0 @ 2"
CYCLE = "A -> 2 A @ 1; A -> B @ 2; B -> A @ 1; B -> 0 @ 3"
TWO_LAWS = "generations; A -> Poisson(1) A + Poisson(1) B; B -> Poisson(3/2) A"
SMALL = any_processes().filter(lambda process: len(process.types) <= 2)


def shares(data, times, values):
    """|value - partial sum| over the bound, wherever the digits at hand can tell."""
    known = {c["name"]: c["value"] for c in data.get("constants", ())}
    known |= {c["name"]: c["lower"] for c in data["bound"].get("constants", ())}
    names = {name: sympy.Float(value, DIGITS + 20) for name, value in known.items()}
    total, bound = (sympy.sympify(x, names) for x in (data["expr"], data["bound"]["expr"]))
    total, bound = (x.evalf(DIGITS + 20) for x in (total, bound))
    found = []
    for t, value in zip(times, values, strict=True):
        point = {T: sympy.Float(sympy.Rational(t), DIGITS + 20)}
        most = bound.xreplace(point).evalf(DIGITS)
        if most > sympy.Float(10) ** (8 - DIGITS):
            found.append(
                abs(sympy.Float(value, DIGITS) - total.xreplace(point).evalf(DIGITS + 20)) / most
            )
    return found


def require_sharp_bound(process, terms, since, **options):
    data = expand(process, terms=terms, bound_from=since, digits=DIGITS, **options).json()
    assert (data["status"], data["bound"]["from"]) == ("proved", str(since))
    times = [since + step for step in (0, 1, 2, 3, 5, 8, 12, 20, 40)]
    if "decay" not in data:
        times += [since * 10**k for k in (1, 3, 6)]
    chance = arrival if options.pop("quantity", None) else survival
    values = chance(process, times, digits=DIGITS, **options)
    found = shares(data, times, values)
    assert all(share <= 1 for share in found)
    return data, found


pytestmark = pytest.mark.filterwarnings("ignore::derive.errors.InputWarning")


@pytest.mark.parametrize(
    ("n", "terms", "times", "ratios"),
    [(2, 2, [10, 100], ["0.1115", "0.0987"]), (3, 4, [10, 1000], ["0.0876", "0.0450"])],
)
def test_the_chains_bounds_are_their_remainders_at_the_start(n, terms, times, ratios):
    for since, ratio in zip(times, ratios, strict=True):
        bound = expand(chain(n), terms=terms, bound_from=since).bound
        factor = sympy.simplify(bound.expr.subs(*bound.expr.free_symbols, 0))
        assert bound.expr == factor * (1 + bound.expr.free_symbols.pop()) ** sympy.Rational(-3, 2)
        assert float(bound.least) - 5e-5 <= float(ratio) <= factor + 5e-5 <= 1.03 * float(ratio)


def test_a_bound_from_time_zero_holds_for_the_bessel_solution():
    data = expand(chain(2), terms=3, bound_from=0).json()
    with mpmath.workdps(DIGITS):
        i, k = mpmath.besseli, mpmath.besselk
        weight = (i(0, 2) - i(1, 2)) / (k(0, 2) + k(1, 2))

        def exact(t):
            z = 2 * mpmath.sqrt(1 + mpmath.mpf(t.numerator) / t.denominator)
            return 2 / z * (i(0, z) - weight * k(0, z)) / (i(1, z) + weight * k(1, z))

        times = [Fraction(0), *(Fraction(3, 2) ** k / 100 for k in range(36))]
        found = shares(data, times, list(map(exact, times)))
    assert len(found) == len(times)
    assert 0.95 < max(found) <= 1


@pytest.mark.parametrize(
    ("model", "terms", "since", "options"),
    [
        (TRIPLETS, 3, 2, {}),
        ("A -> 2 A @ 2; A -> 0 @ 1; A -> B @ 1; B -> 3 B @ 1; B -> 0 @ 2", 4, 10, {}),
        (CYCLE, 2, 0, {}),
        ("A -> 2 A @ 1/2; A -> B @ 1; B -> C @ 1; C -> A @ 1; C -> 0 @ 2", 2, 3, {}),
        ("A -> 2 A @ 1; A -> 0 @ 1; A -> B @ 1/3; B -> B", 2, 1, {"quantity": "arrival"}),
        ("0 -> A @ 1; A -> 2 A @ 1; A -> 0 @ 2", 3, 1, {}),
        ("generations; A -> Poisson(1) A", 2, 10, {}),
        ("generations; A -> Poisson(2) A", 2, 1, {}),
        (TWO_LAWS, 3, 2, {}),
        ("generations; A -> Poisson(3) B; B -> Poisson(1) A", 2, 1, {}),
        ("A -> Poisson(2) A @ 1; A -> 2 A @ 1", 3, 1, {}),
        ("generations; A -> Poisson(2) A + Poisson(1) B; B -> Poisson(3/2) B", 2, 2, {}),
        ("A -> 2 A @ 1; A -> 0 @ 2", 2, 0, {"start": "1e6 A"}),
    ],
)
def test_each_kind_of_process_has_a_sharp_bound(model, terms, since, options):
    _, found = require_sharp_bound(Process.parse(model), terms, since, **options)
    assert max(found) > 0.5 or model == TRIPLETS  # there it takes until log(t) is large


@settings(max_examples=int(os.environ.get("DERIVE_RANDOM_BOUNDS", "5")))
@given(acyclic_processes(3) | SMALL, st.integers(1, 4), st.sampled_from([2, 5, 10]))
def test_random_bounds_hold_and_are_within_twice_the_least(process, terms, since):
    try:
        data, found = require_sharp_bound(process, terms, since)
    except NoResult as error:
        assert "critical cycle" in str(error)
        return
    factor, least = (Fraction(data["bound"][key]) for key in ("factor", "least"))
    assert factor <= 2 * least or all(share < 1e-6 for share in found)


@pytest.mark.parametrize(
    ("model", "terms"),
    [
        ("0 -> A @ 1; A -> 2 A @ 1; A -> B @ 1; B -> 2 B @ 1; B -> 0 @ 1", 3),
        ("generations; 0 -> Poisson(1) A; A -> 2 A @ 1/2; A -> B @ 1/2; B -> Geometric(1) B", 1),
    ],
)
def test_immigration_into_a_critical_chain_has_a_stretched_bound(model, terms):
    process, times = Process.parse(model), [10, 12, 30, 100, 200]
    data = expand(process, terms=terms, bound_from=10).json()
    assert "sqrt(t))" in data["bound"]["expr"]
    assert 0.9 < max(shares(data, times, survival(process, times, digits=DIGITS))) <= 1


def test_from_a_million_cells_a_chance_within_1e_300000_of_one_has_a_sharp_bound():
    process = Process.parse("start 1e6 A; A -> 2 A @ 2; A -> 0 @ 1")
    bound = expand(process, terms=2, bound_from=0).bound
    with mpmath.workdps(50):
        n, fading = 10**6, [mpmath.exp(-t) for t in range(30)]
        rests = (((2 - 2 * x) / (2 - x)) ** n - 1 + n * x / 2 for x in fading)  # by Kendall
        most = max(abs(rest) / x**2 for rest, x in zip(rests, fading, strict=True)) / 2**n
        assert most <= mpmath.mpf(bound.factor) <= 1.03 * most


def test_generations_near_criticality_are_leapt_over():
    """With geometric offspring of the mean m, 1/S is linear in m^-t."""
    data = expand(Process.parse("generations; A -> Geometric(0.9999) A"), terms=2, bound_from=1)
    with mpmath.workdps(DIGITS + 20):
        m, times = mpmath.mpf(9999) / 10000, [1, 2, 10, 3000, 30_000, 60_000]
        found = shares(data.json(), times, [(1 - m) / (m**-t - m) for t in times])
    assert 0.95 < max(found) <= 1


def test_a_constant_that_is_zero_needs_no_digits():
    process = Process.parse("A -> 2 A @ 1; A -> 0 @ 1; A -> A + B @ 1; B -> 2 B @ 2; B -> 0 @ 1")
    [constant] = expand(process, terms=3, bound_from=0, digits=5).constants
    assert constant.decimal == "0"


def test_a_constant_lies_in_its_enclosure():
    result = expand(Process.parse(TRIPLETS), terms=3, bound_from=10, digits=25)
    [(low, high)] = result.bound.constants.values()
    low, high = sympy.Rational(low), sympy.Rational(high)
    assert low < sympy.log(sympy.Rational(9, 2)) / 27 - sympy.Rational(1, 9) < high
    assert high - low < 1e-26


def spoiled(series, place):
    terms = {term[:2]: term.coefficient for term in series.terms}
    terms[series.terms[place][:2]] *= 1 + fmpq(1, 10**60)
    return Series(terms, series.order, series.order_log)


@pytest.mark.parametrize(
    ("model", "place"),
    [
        (chain(3), 2),
        (Process.parse(TRIPLETS), 1),
        (Process.parse("A -> 2 A @ 2; A -> 0 @ 2"), 1),
        (Process.parse("A -> 2 A @ 1; A -> 0 @ 2"), 0),
        (Process.parse("A -> B @ 1; B -> 0 @ 2"), 0),
        (Process.parse(CYCLE), 1),
    ],
)
@pytest.mark.parametrize("in_the_curve", [False, True])
def test_a_spoiled_coefficient_is_not_certified(model, place, in_the_curve):
    problem = survival_problem(model, variable="t")
    solution = transseries_solution(problem.system, Length(8, None))
    assert proved(problem, solution, Length(3, None), Fraction(10)).json()["status"] == "proved"
    [blocks], [y], branches = solution.outcomes, solution.system.outcomes, dict(solution.branches)
    if solution.blocks:
        scale = [scale for scale, series in blocks.items() if len(series)][place]
        blocks[scale] = spoiled(blocks[scale], 0)
        solution.blocks[y] |= {scale: blocks[scale]} if in_the_curve else {}
    else:
        [scale] = blocks
        blocks[scale] = spoiled(blocks[scale], place)
        branches |= {y: replace(branches[y], series=blocks[scale])} if in_the_curve else {}
    with pytest.raises(NoResult, match="no bound was proved"):
        proved(problem, replace(solution, branches=branches), Length(3, None), Fraction(10))


@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_spoiled_decimal_is_not_certified(place):
    problem = survival_problem(Process.parse(TWO_LAWS), variable="t")
    solution = transseries_solution(problem.system, Length(9, None))
    [blocks], inexact = solution.outcomes, solution.field.sample.inexact
    scale = sorted(blocks, key=lambda scale: scale.order)[place]
    blocks[scale] = blocks[scale].map(lambda c: c * inexact(arb(1 + 2**-30)))
    with pytest.raises(NoResult, match="no bound was proved"):
        proved(problem, solution, Length(4, None), Fraction(10))


@settings(max_examples=100)
@given(
    st.integers(0, 3),
    st.integers(-2, 2),
    st.integers(-8, 8),
    st.integers(-2, 3),
    st.integers(2, 50),
)
def test_the_supremum_of_a_monomial_is_one(decay, stretch, power, log, start):
    flat, root = (
        Level(ExponentPart(0, arb(0), 0)),
        (fmpq(1, 2), ExponentPart(0, arb(stretch) / 4, stretch)),
    )
    linear = ExponentPart(0, arb(-decay) / 4, -decay) if decay else flat.linear
    level = Level(linear, (root,) if stretch else ()) if decay or stretch else flat
    top, one = Magnitude(level.rank, fmpq(power, 4), log, level), Magnitude(0, fmpq(0), 0, flat)
    found = supremum(top, one, arb(start))
    assert found.is_finite() == ((-decay, stretch, power, log) <= (0, 0, 0, 0))
    assert not any(top.at(arb(start) * arb(1.1) ** k) > found for k in range(80))


@pytest.mark.parametrize(
    ("process", "options", "error", "words"),
    [
        (chain(2, symbolic=True), {}, InputError, "numeric rates"),
        (chain(2), {"bound_from": -1}, InputError, "between 0 and"),
        (chain(2), {"at": 5}, InputError, "does not go with"),
        (chain(2), {"quantity": "mean"}, NoResult, "no bound was proved"),
        (chain(2), {"bound_from": 0, "variable": "t"}, NoResult, "at t = 0"),
        (Process.parse(TRIPLETS), {"bound_from": 1}, NoResult, "0 at t = 1"),
        (Process.parse("A -> 2 B @ 1; B -> A @ 1; B -> 0 @ 1"), {}, NoResult, "critical cycle"),
    ],
)
def test_what_is_refused(process, options, error, words):
    with pytest.raises(error, match=words):
        expand(process, **{"terms": 3, "bound_from": 10} | options)


def test_the_command_and_a_pickle_say_the_same(cli):
    data = cli("expand", "-n", 2, "--terms", 2, "--bound-from", 10, "--format", "json").json
    result = pickle.loads(pickle.dumps(expand(chain(2), terms=2, bound_from=10)))
    assert data == result.json()
    assert data["expr"] == expand(chain(2), terms=2).json()["expr"]
    assert "Proved: for all t >= 10" in result.text()


def test_the_proposition_compiles_with_amsmath_alone(pdflatex):
    models = [chain(3), Process.parse(TRIPLETS), Process.parse(CYCLE)]
    pages = [expand(model, terms=3, bound_from=10).latex() for model in models]
    assert all(word in page for page in pages for word in ("Proposition", "defect", "enclosed"))
    body = "\n\n".join(pages)
    pdflatex(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
