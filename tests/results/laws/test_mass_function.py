"""The mass function to any order, against the exact numbers."""

from itertools import pairwise

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from derive import InputError, NoResult, Process, chain, pmf, symbol, t
from derive.results.laws import mass_function, scaling

GENERAL = chain(3, alpha="2, 3, 1/2", nu="1, 2")
SUBCRITICAL_MIDDLE = Process.parse(
    "A -> 2A @ 1\nA -> B @ 1\nB -> 2B @ 1\nB -> 0 @ 2\nB -> C @ 1\nC -> 2C @ 3\nC -> 0 @ 3"
)


def error(expr, size, s, time, exact):
    return abs(float(expr.subs({size: s, t: time}).evalf(30) / sympy.Float(exact, 30) - 1))


def test_the_reference_errors_of_two_types():
    exact = pmf(chain(2), 20, 5, digits=15)[5]
    law, five = scaling(chain(2), terms=1), mass_function(chain(2), 5)
    assert round(100 * error(law.form, law.size, 5, 20, exact), 1) == 7.6
    assert round(100 * error(five.expr, five.size, 5, 20, exact), 2) == 0.04


@pytest.mark.parametrize(
    ("process", "of"), [(GENERAL, "last"), (GENERAL, "total"), (SUBCRITICAL_MIDDLE, "last")]
)
def test_more_terms_converge_to_the_exact_numbers(process, of):
    exact = pmf(process, 400, 12, of=of, digits=20)
    laws = [mass_function(process, terms, of=of) for terms in (1, 4, 10, 24)]
    for s in (1, 12):
        errors = [error(law.expr, law.size, s, 400, exact[s]) for law in laws]
        assert all(later < earlier / 10 for earlier, later in pairwise(errors))
        assert errors[-1] < 1e-8


@settings(max_examples=3)
@given(st.lists(st.integers(2, 5), min_size=2, max_size=4), st.sampled_from("ut"))
def test_the_error_falls_at_the_stated_order(alpha, variable):
    process = chain(len(alpha), alpha, nu="3/2")
    law = mass_function(process, 3, variable=variable)
    errors = []
    for time in (10**12, 10**16):
        exact = sympy.Float(pmf(process, time, 2, digits=28)[2], 40)
        errors.append(abs(law.expr.subs({law.size: 2, t: time}).evalf(40) - exact))
    assert float(sympy.log(errors[1] / errors[0], 10**4)) == pytest.approx(law.order, abs=0.02)


def test_the_sum_holds_for_sizes_above_t_and_fails_past_t_squared():
    exact = pmf(GENERAL, 60, 2**15, digits=None)
    law = mass_function(GENERAL, 12)
    errors = [error(law.expr, law.size, s, 60, exact[s]) for s in (30, 300, 30000)]
    assert max(errors[:2]) < 1e-4
    assert errors[2] > 0.1


@pytest.mark.parametrize(("process", "time"), [(chain(2), 20), (chain(2, "3, 2", "1/5"), 60)])
def test_the_range_holds_the_rates_and_the_warning_is_true(process, time):
    law = mass_function(process, 8)
    bound = sympy.sympify(law.json()["valid"].partition("<< ")[2]).subs("t", time)
    exact = pmf(process, time, bound // 4, digits=None)
    low, high = (error(law.expr, law.size, s, time, exact[s]) for s in (bound // 20, bound // 4))
    assert low < 0.004 and 0.15 < high < 0.21
    assert "20% off" in law.text()


def test_one_type_is_exact():
    law = mass_function(chain(1, alpha="a"))
    mean = symbol("a") * t
    assert law.order is None
    assert sympy.simplify(law.expr.subs(law.size, 4) - mean**3 / (1 + mean) ** 5) == 0


def test_a_series_that_ends_is_not_called_exact():
    # Here S_A = S_B at all times, but an A cell needs time to produce its first B cell.
    process = Process.parse("A -> 2A @ 1\nA -> 0 @ 1\nA -> B @ 1\nB -> 2B @ 1\nB -> 0 @ 1")
    law = mass_function(process)
    assert (len(law.terms), law.order, law.json()["status"]) == (1, -sympy.oo, "formal")


@pytest.mark.parametrize("variable", ["u", "t"])
@pytest.mark.parametrize("process", [chain(1, 2), GENERAL])
def test_terms_and_order_cut_the_same_series(process, variable):
    long = mass_function(process, 12, variable=variable).terms
    for order in ("1", "2", "9/4", "13/5"):
        law = mass_function(process, order=order, variable=variable)
        assert law.terms == [term for term in long if term[0] > -sympy.Rational(order)]
        assert law.order == next((e for e, _ in long[len(law.terms) :]), None)
        assert mass_function(process, 3, variable=variable).terms == long[:3]


def test_json_adds_up_to_the_same_value_with_named_rates():
    law = mass_function(chain(2, alpha="lambda, s", nu="lambda/2"), 4)
    data = law.json()
    variable = sympy.sympify(data["variable"])
    terms = [(sympy.sympify(e["coefficient"]), sympy.S(e["exponent"])) for e in data["terms"]]
    point = {sympy.Symbol(k): v for k, v in {"lambda": 2, "s": 3, "t": 9, data["size"]: 4}.items()}
    read = sum(c * variable**e for c, e in terms).subs(point)
    numeric = mass_function(chain(2, alpha="2, 3", nu=1), 4)
    assert abs((read - numeric.expr.subs({t: 9, numeric.size: 4})).evalf(30)) < 1e-25


def test_an_earlier_type_and_a_cut_chain_are_shorter_chains():
    short = mass_function(chain(2)).expr
    assert mass_function(chain(4), of=2).expr == short
    assert mass_function(chain(4), start=3).expr == short
    assert mass_function(chain(4, nu="1, 0, 1")).expr == short


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("A -> 2A @ 2\nA -> B @ 1\nB -> 2B @ 1\nB -> 0 @ 1", "A is supercritical"),
        ("A -> A + B @ 1\nB -> 2B @ 1\nB -> 0 @ 1", "A never dies out"),
        ("A -> 3A @ 1\nA -> 0 @ 2", "divides in two"),
        ("A -> 2A @ 1\nA -> B @ 1\nB -> 0 @ 1", "type B is counted.*count type A instead"),
        ("A -> 2A @ b\nA -> 0 @ d", "leave open"),
        ("A -> B @ 1\nB -> A @ 1", "cycle"),
    ],
)
def test_other_processes_are_refused(model, message):
    with pytest.raises(NoResult, match=message):
        mass_function(Process.parse(model))


def test_powers_of_t_have_a_limit():
    with pytest.raises(InputError, match="limit of 100"):
        mass_function(chain(1), 101, variable="t")
