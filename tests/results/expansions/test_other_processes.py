import operator
from pathlib import Path

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from processes import acyclic_processes
from scipy.integrate import solve_ivp

from derive import InputError, NoResult, Process, chain, expand, survival, symbol, t
from derive.balance.survival_equations import survival_problem
from derive.numerics import generating_function
from derive.results.expansions.matching import by_matching

MODELS = Path(__file__).parents[3] / "examples" / "models"


def model(name):
    return Process.read(MODELS / f"{name}.txt")


def parsed(events):
    return Process.parse(events.replace(";", "\n"))


def number(value, digits):
    return mpmath.mpf(sympy.N(value, digits))


@pytest.mark.parametrize(
    "name, expected",
    [
        (
            "shortcut",
            "sqrt(2)/2/t**(1/4) + 5*sqrt(2)/16/t**(3/4) + 1/(16*t) - 51*sqrt(2)/256/t**(5/4)",
        ),
        ("fork", "sqrt(3)/2/t**(1/2) + 1/(8*t) - 37*sqrt(3)/192/t**(3/2) - 37/(384*t**2)"),
        ("valley", "sqrt(2)/2/t**(1/2) + 1/(4*t) - 3*sqrt(2)/32/t**(3/2) - 3/(32*t**2)"),
    ],
)
def test_reference_series(name, expected):
    assert expand(model(name), terms=4).expr == sympy.sympify(expected, {"t": t})


def test_three_offspring_give_a_logarithm_and_a_free_constant():
    expansion = expand(model("triplets"), terms=3)
    [free] = expansion.constants
    assert expansion.expr == 1 / (3 * t) + sympy.log(t) / (27 * t**2) + free.name / t**2
    assert (expansion.order, expansion.series.order_log, free.decimal) == (-3, 2, None)
    expected = (sympy.log(sympy.Rational(9, 2)) - 3) / 27
    [found] = expand(model("triplets"), digits=30).constants
    assert sympy.expand_log(found.exact - expected).expand() == 0
    problem = survival_problem(model("triplets"))
    [matched] = by_matching(problem, [problem.target], 1, 30)
    assert found.decimal == matched == "-0.0554045408601379972824719128746"


def test_the_progenitor_constant_against_scipy():
    [found] = expand(model("skin").subs({"r": "1/10", "gamma": 1}), digits=12).constants

    def slope(_, y):
        a, b = y
        return [-0.1 * a * a + 0.8 * b * (1 - a) + 0.1 * (2 * b - b * b), -b]

    # Once B has gone, 1/S - r t is constant.
    end = solve_ivp(slope, (0, 40), [1, 1], method="DOP853", rtol=1e-13, atol=1e-18).y[0, -1]
    assert float(found.decimal) == pytest.approx(-(1 / end - 4) / 0.1**2, rel=1e-10)
    with pytest.raises(InputError, match="numeric rates"):
        expand(model("skin"), digits=5)


@pytest.mark.parametrize(
    "events, limit, rate, power",
    [
        ("A->2A@3; A->0@1", "2/3", "2", 0),
        ("A->2A@1; A->B@2; B->2B@1; B->0@2", "0", "1", 1),
        ("A->B@1; B->C@1; C->0@1", "0", "1", 2),
        ("A->B@3; B->0@1", "0", "1", 0),
        ("A->2A@1; A->B@1/10; A->0@9/10; B->2B@2; B->0@1", "sqrt(5)/10", "sqrt(5)/5", 0),
        ("A->3A@1; A->0@1", "3/2 - sqrt(5)/2", "3*sqrt(5)/2 - 5/2", 0),
        ("A->B@1; A->0@2", "1/3", "3", 0),
        # B never dies, so what becomes of its sister C does not matter.
        ("A->2A+B+C@1; A->0@1; C->2C@1; C->0@1", "1/2", "2", 0),
        ("A->B+C@1; A->0@1; C->0@1/10", "1/2", "2", 0),
    ],
)
def test_exponential_approach(events, limit, rate, power):
    expansion = expand(parsed(events))
    assert (expansion.expr, expansion.order) == (sympy.sympify(limit), -sympy.oo)
    assert expansion.decay == (sympy.sympify(rate), power)


def test_a_type_that_cannot_die_out_survives_exactly():
    for events in ("A->2A@1", "A->A+B@1; B->0@1", "A->B@1", "A->2B@1; B->2B@1; B->B+C@1"):
        assert (expand(parsed(events)).expr, expand(parsed(events)).exact) == (1, True)


def check_convergence(process, exact_value, **options):
    """The error has the size of the stated remainder, and is not smaller."""
    values = options.pop("values", {})
    has_digits = not values
    expansion = expand(process, terms=4, **options)
    if expansion.exact:
        assert abs(exact_value(3, 20) - number(expansion.expr.subs(values).subs(t, 3), 25)) < 1e-18
    elif expansion.decay:
        rate, power = expansion.decay
        scaled = []
        for folds in (50, 100):
            time = int(folds / rate)
            digits = 12 if expansion.expr == 0 else folds // 2 + 5  # a limit takes digits
            gap = exact_value(time, digits) - number(expansion.expr.subs(values), 60)
            scaled.append(gap / number(time**power * sympy.exp(-rate * time), 20))
        assert 0.6 < scaled[1] / scaled[0] < 1.6
    else:
        # Powers that lie close together, such as t^(-1/8) and t^(-1/4), part only very late.
        span = expansion.series.leading.exponent - expansion.order
        decades = max(9, int(12 / span)) if span else 9
        digits = int(decades * span) + 10
        longer = expand(process, terms=12, digits=digits if has_digits else None, **options)
        values |= {free.name: sympy.Rational(free.decimal) for free in longer.constants}
        time = 10**decades
        true = exact_value(time, digits)
        short, long = (
            number(e.expr.xreplace(values | {t: sympy.Float(time, digits + 10)}), digits)
            for e in (expansion, longer)
        )
        assert abs(true - long) < 0.05 * abs(true - short)
        assert longer.series.terms[4].exponent == expansion.order


@settings(max_examples=30)
@given(acyclic_processes())
def test_random_processes_converge_to_the_numerical_solution(process):
    with mpmath.workdps(100):
        check_convergence(process, lambda time, d: survival(process, time, digits=d))


@pytest.mark.parametrize(
    "events",
    [
        "A->4A@1; A->0@1; A->B@1; B->4B@1; B->0@2",  # a cubic over a cubic
        "A->2A@2; A->B@1; A->C@1; B->2B@1; B->D@1; C->2C@1; C->D@1/4; C->0@3/4; D->3D@1; D->0@2",
        "A->2A@2; A->B@1; A->0@1/2; B->2B@1; B->0@1",
        "A->2A@2; A->B@3; B->2B@1; B->C@1; C->2C@1; C->D@1; D->2D@1; D->E@1; E->2E@1; E->0@1",
    ],
)
def test_harder_amplitudes(events):
    process = parsed(events)
    with mpmath.workdps(100):
        check_convergence(process, lambda time, d: survival(process, time, digits=d))


@pytest.mark.parametrize("name", ["fork", "valley", "rescue"])
def test_generating_functions_converge(name):
    process = model(name)
    point = [sympy.Rational(k + 1, 5) for k in range(len(process.types))]
    values = {symbol(f"x_{kind}"): x for kind, x in zip(process.types, point, strict=True)}

    def exact_value(time, digits):
        return generating_function(process, point, time, digits=digits, complement=True)

    with mpmath.workdps(100):
        check_convergence(process, exact_value, quantity="gf", values=values)


def test_an_open_sign_is_asked_for():
    with pytest.raises(NoResult, match='--assume "b_2 > d_2"'):
        expand(model("two_types"))
    with pytest.raises(InputError, match="no positive values"):
        expand(model("two_types"), assume="b_2 > d_2, d_2 > b_2")


@pytest.mark.parametrize(
    "assume, rates",
    [
        ("b_2 > d_2", (1, 3, 1, 2, 1)),
        ("b_2 > d_2", (5, 1, 1, 7, 1)),
        ("b_2 = d_2, b_1 > d_1 + nu", (5, 1, 2, 3, 3)),
        ("b_2 = d_2, b_1 < d_1", (1, 2, 2, 3, 3)),
        ("b_2 = d_2, b_1 = d_1 + nu", (3, 1, 2, 5, 5)),
        ("b_2 < d_2, b_1 < d_1", (1, 2, 2, 3, 4)),
    ],
)
def test_assumed_signs_agree_with_numbers(assume, rates):
    values = dict(zip(map(symbol, ["b_1", "d_1", "nu", "b_2", "d_2"]), rates, strict=True))
    general, special = (
        expand(model("two_types"), assume=assume),
        expand(model("two_types").subs(values)),
    )
    assert abs((general.expr.subs(values) - special.expr).subs(t, 7).evalf(30, chop=1e-25)) == 0
    if special.decay:
        assert abs((general.decay[0].subs(values) - special.decay[0]).evalf(30, chop=1e-25)) == 0


def test_a_long_decay_rate_is_named_and_evaluated():
    expansion = expand(parsed("A->8A@1; A->0@1"))
    with mpmath.workdps(20):
        extinction = mpmath.findroot(lambda q: q**8 - 2 * q + 1, 0.5)
        rate = mpmath.nstr(2 - 8 * extinction**7, 10)
    assert "exp(-kappa*t)" in expansion.text()
    assert f"kappa = {rate}" in expansion.text()


def test_assumptions_may_be_sympy_relations():
    b_1, d_1, nu, b_2, d_2 = map(symbol, ["b_1", "d_1", "nu", "b_2", "d_2"])
    stated = expand(model("two_types"), assume=[sympy.Eq(b_2, d_2), b_1 > d_1 + nu, nu > 0])
    assert stated.expr == expand(model("two_types"), assume="b_2 = d_2, b_1 > d_1 + nu").expr
    assert expand(model("two_types"), assume=b_2 > d_2).decay


@pytest.mark.parametrize("wrong", [2, "A -> 2 A @ 1", None])
def test_what_is_no_process_is_refused(wrong):
    with pytest.raises(InputError, match="expected a process"):
        expand(wrong)


def test_series_in_different_variables_do_not_combine():
    shifted, plain = (expand(chain(2), variable=name).series for name in "ut")
    assert (shifted.variable, (1 / (2 * plain + 1).derivative()).variable) == (1 + t, t)
    assert shifted != shifted.written_in(t)
    for combine in (operator.add, operator.sub, operator.mul, operator.truediv):
        with pytest.raises(InputError, match="expand both"):
            combine(shifted, plain)
