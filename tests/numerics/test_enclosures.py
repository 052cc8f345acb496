"""Each enclosure holds an independent value, and a spoiled solution gets none."""

from dataclasses import replace

import mpmath
import pytest
import sympy
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp, mpf
from numerics.cases import OF, model, processes

import derive
from derive import chain
from derive.algebra.rounding import decimal
from derive.numerics.enclosures import certified, chebyshev, final_values, marching
from derive.runtime.precision import working_precision

DIGITS = 8
BIRTH_DEATH = "A -> 2 A @ {}; A -> 0 @ {}"


def assert_holds(enclosure, value, digits=DIGITS):
    """The `value` is right to twice the digits and 6 more, which an enclosure may outdo."""
    _, lower, upper = enclosure
    with mp.workdps(4 * digits + 40):
        slack = value * mpf(10) ** (-2 * digits - 6)
        assert lower - slack <= value <= upper + slack
        assert upper - lower <= value * mpf(10) ** -(digits + 2)


def assert_law_holds(law, values, digits=DIGITS):
    for *enclosure, value in zip(law.values, law.lower, law.upper, values, strict=True):
        assert_holds(enclosure, value, digits)


@settings(max_examples=14)
@given(
    processes(stiff=True),
    st.sampled_from(["1e-6", "0.37", "1234", "1e12"]),
    OF,
    st.sampled_from([derive.survival, derive.arrival]),
    st.integers(3, 9),
)
def test_a_chance_is_held(process, t, of, chance, digits):
    proved = chance(process, t, of=of, digits=digits, certify=True)
    assert_holds(proved, chance(process, t, of=of, digits=2 * digits + 6), digits)


@settings(max_examples=5)
@given(processes())
def test_the_value_of_an_explicit_taylor_method_is_held(process):
    unknowns = sympy.symbols(f"u:{len(process.types)}")
    drift = sympy.lambdify([unknowns], process.complement_drift(unknowns), "mpmath")
    with mp.workdps(25):
        value = mpmath.odefun(lambda _, u: drift(u), 0, [mpf(1)] * len(unknowns))(1)[0]
    assert_holds(derive.survival(process, 1, digits=DIGITS, certify=True), value)


@settings(max_examples=8)
@given(processes(), st.sampled_from(["1e-6", "0.37", "7.3"]), OF)
def test_a_law_is_held(process, t, of):
    law = derive.pmf(process, t, 3, of=of, digits=5, certify=True)
    assert_law_holds(law, derive.pmf(process, t, 3, of=of, digits=16), 5)


@pytest.mark.parametrize(("b", "d", "t"), [(1, 2, 10**12), (2, 1, 50), ("log(2)", "10^6", 1)])
def test_kendalls_formulas_are_held(b, d, t):
    process = model(BIRTH_DEATH.format(b, d))
    with mp.workdps(60):
        b, d = (mpf(sympy.N(sympy.sympify(rate), 60)) for rate in (b, d))
        growth = mpmath.exp((b - d) * t)
        alive, end = (b - d) * growth / (b * growth - d), (b - d) / (b * growth - d)
        given_alive = [0, end, end * (1 - end)]
    assert_holds(derive.survival(process, t, digits=DIGITS, certify=True), alive)
    law = derive.pmf(process, t, 2, conditioned=True, digits=DIGITS, certify=True)
    assert_law_holds(law, given_alive)


@pytest.mark.parametrize("t", ["0.01", "20"])
def test_a_long_law_is_held_to_its_last_size(t):
    law = derive.pmf(chain(1), t, 30, digits=5, certify=True)
    with mp.workdps(60):
        t = mpf(t)
        assert_law_holds(law, [t ** abs(s - 1) / (1 + t) ** (s + 1) for s in law.sizes], 5)


def test_a_chance_whose_exponent_has_twenty_digits_is_held():
    proved = derive.survival(model("start 3 A; A -> 0 @ 1"), 10**20, digits=DIGITS, certify=True)
    with mp.workdps(60):
        assert_holds(proved, 3 * mpmath.exp(-(10**20)))


def test_late_generations_are_held():
    """Critical geometric offspring survive n generations with the chance 1 / (n + 1)."""
    process, times = model("generations; A -> Geometric(1) A"), [0, 7, 10**5 + 3, 10**12]
    turns = model("generations; A -> B; B -> Geometric(1) A")
    with mp.workdps(60):
        for n, each in zip(times, derive.survival(process, times, certify=True), strict=True):
            assert_holds(each, 1 / mpf(n + 1), 15)
        late = derive.survival(turns, 2 * 10**9 + 1, digits=DIGITS, certify=True)
        assert_holds(late, 1 / mpf(10**9 + 1))
        n = mpf(10**6)
        law = derive.pmf(process, 10**6, 2, digits=DIGITS, certify=True)
        assert_law_holds(law, [n / (n + 1), 1 / (n + 1) ** 2, n / (n + 1) ** 3])


@pytest.mark.parametrize(
    ("text", "t", "value"),
    [
        (BIRTH_DEATH.format(3, 1), "inf", "2/3"),
        (BIRTH_DEATH.format(1, 1), "inf", "0"),
        ("start 1000 A; " + BIRTH_DEATH.format("1.001", 1), "inf", "1 - (1001/1000)**-1000"),
        ("generations; A -> Poisson(2) A", "inf", "1 + LambertW(-2*exp(-2))/2"),
        ("A -> B @ 1e9; A -> 0 @ 1; B -> A @ 1e9; B -> C @ 1", "inf", "10**9/(2*10**9 + 1)"),
        ("0 -> A @ 3; " + BIRTH_DEATH.format(1, 2), "inf", "7/8"),
        ("0 -> A @ 3; " + BIRTH_DEATH.format(1, 1), "inf", "1"),
        ("0 -> A @ 3; A -> 0 @ 1", 2, "1 - exp(-3*(1 - exp(-2)))"),
        ("A -> 0 @ 1 for 1 < t < sqrt(5)", "inf", "exp(1 - sqrt(5))"),
        ("A -> 0 @ 1 for t > 1; A -> B @ 1 for t < 1", 10**6, "1 - exp(-1)"),
    ],
)
def test_closed_forms_are_held(text, t, value):
    with mp.workdps(60):
        value = mpf(sympy.N(sympy.sympify(value), 60, chop=True))
    assert_holds(derive.survival(model(text), t, digits=DIGITS, certify=True), value)
    assert decimal(derive.survival(model(text), t), 15) == decimal(value, 15)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("A -> NegBin(2, 1/2) A + Binomial(3, 1) B @ 1; B -> 0 @ 1", {"of": "total"}),
        ("0 -> Poisson(2) A @ 5; A -> 0 @ 1", {"sample": "1/3"}),
        ("start 30 A; A -> 2 A @ 1 for t < 1/2; A -> 0 @ 1", {"conditioned": True}),
        ("A -> 3 A @ 1/3; A -> 0 @ 1", {"of": "progeny"}),
        ("A -> A + B @ 1; B -> 2 B @ 1; B -> 0 @ 1", {"of": "joint", "at": [1, 2]}),
        ("generations; 0 -> A; A -> Poisson(1/2) A + B; B -> 0", {"of": "A", "at": [4, 0]}),
    ],
)
def test_every_kind_of_law_is_held(text, options):
    options = options | ({} if "at" in options else {"upto": 3})
    law = derive.pmf(model(text), 2, digits=5, certify=True, **options)
    assert_law_holds(law, derive.pmf(model(text), 2, digits=16, **options), 5)


@pytest.mark.parametrize(
    ("text", "of", "mass"),
    [
        ("0 -> A @ 3; " + BIRTH_DEATH.format(1, 2), "A", "binomial(s + 2, 2)/2**(s + 3)"),
        ("generations; A -> Poisson(2) A", "progeny", "exp(-2*s)*2**(s - 1)*s**s/(s*factorial(s))"),
        ("A -> 2 A @ 1; A -> B @ 1", "B", "catalan(s - 1)/2**(2*s - 1)"),
        ("0 -> A @ 2 for t < 1; A -> B @ 1", "B", "exp(-2)*2**s/factorial(s)"),
    ],
)
def test_laws_at_infinity_are_held(text, of, mass):
    law = derive.pmf(model(text), "inf", at=[1, 2], of=of, digits=5, certify=True)
    with mp.workdps(40):
        assert_law_holds(law, [mpf(sympy.sympify(mass).subs("s", s).n(40)) for s in (1, 2)], 5)


def spoil(monkeypatch, change):
    """Each proposed curve is changed, with no more digits to make up for it."""
    honest = marching.March._curve
    monkeypatch.setattr(marching.March, "_curve", lambda *given: change(honest(*given)))
    monkeypatch.setattr(certified, "MAX_EXTRA_DIGITS", 0)


def bent(curve, row=3, size=1e-7):
    """Its last unknown, by a Chebyshev polynomial."""
    coefficients, last = curve.coefficients * 1, curve.coefficients.ncols() - 1
    coefficients[row, last] = (coefficients[row, last] + coefficients[0, last] * size).mid()
    return replace(curve, coefficients=coefficients)


def let_through(monkeypatch, row):
    """Each step is bent, and taken however bad it is."""

    class Lenient(marching.Tube):
        def __init__(self, *given):
            super().__init__(*given)
            self.excess = -1

    spoil(monkeypatch, lambda curve: bent(curve, row, 1e-10))
    monkeypatch.setattr(marching, "Tube", Lenient)
    monkeypatch.setattr(certified, "_missing", lambda *_: 0)


@pytest.mark.parametrize(
    "change",
    [
        bent,
        lambda curve: bent(curve, row=0),
        lambda curve: bent(curve, row=curve.coefficients.nrows() - 1),
        lambda curve: bent(curve, size=arb("nan")),
        lambda curve: replace(curve, rates=curve.rates - arb(2) ** -20),
    ],
)
def test_a_spoiled_solution_is_not_certified(monkeypatch, change):
    spoil(monkeypatch, change)
    with pytest.raises(derive.NoResult, match="no enclosure was proved"):
        derive.survival(chain(2), 10, digits=DIGITS, certify=True)
    with pytest.raises(derive.NoResult, match="no enclosure was proved"):
        derive.pmf(chain(1), 10, 2, digits=DIGITS, certify=True)


@pytest.mark.parametrize("row", [0, 3])
def test_a_tube_round_a_wrong_law_is_wide_enough(monkeypatch, row):
    let_through(monkeypatch, row)
    law = derive.pmf(chain(1), 3, 8, digits=DIGITS, certify=True)
    with mp.workdps(40):
        exact = [mpf(3) ** abs(s - 1) / 4 ** (s + 1) for s in law.sizes]
        assert abs(law[8] / exact[8] - 1) > 1e-12
        assert all(map(mpf.__le__, law.lower, exact))
        assert all(x <= upper < 1.01 * x for x, upper in zip(exact, law.upper, strict=True))


@pytest.mark.parametrize(
    ("text", "t"), [(BIRTH_DEATH.format(1, 1), 49), ("generations; A -> Geometric(1) A", 9999)]
)
@pytest.mark.parametrize("row", [0, 1, 4])
def test_a_tube_round_a_wrong_curve_is_wide_enough(monkeypatch, text, t, row):
    """Both survive with the chance 1 / (1 + t)."""
    let_through(monkeypatch, row)
    value, lower, upper = derive.survival(model(text), t, digits=DIGITS, certify=True)
    with mp.workdps(40):
        assert abs(value * (1 + t) - 1) > 1e-12
        assert 0.9 < lower * (1 + t) < 1 < upper * (1 + t) < 1.1


def test_a_spoiled_limit_is_not_certified(monkeypatch):
    honest = final_values._Limits._root

    def spoiled(*given):
        root, inverse = honest(*given)
        return root * (1 + 1e-10), inverse

    monkeypatch.setattr(final_values._Limits, "_root", spoiled)
    monkeypatch.setattr(certified, "MAX_EXTRA_DIGITS", 0)
    with pytest.raises(derive.NoResult, match="no enclosure was proved at t = inf"):
        derive.survival(model(BIRTH_DEATH.format(2, 1)), "inf", digits=DIGITS, certify=True)


def test_a_function_that_vanishes_at_every_sample_is_still_bounded():
    """T_16 is 1 at the ends, and at most rho^16 on an ellipse."""
    with working_precision(100):
        points, *_ = chebyshev.samples(16, 4, 100)
        assert all(x.chebyshev_t(16).contains(0) for x in points)
        assert chebyshev.from_samples(arb(0), arb(4) ** 16, arb(4), 16) > 1


def test_bounds_are_printed_outwards(cli):
    def rows(line):
        return cli(*line.split(), "--certify", "--digits", "4", "--format", "json").json["rows"]

    assert rows("survival -n 1 -t 0,2,3,inf") == [
        {"t": "0", "value": "1.000", "lower": "1.000", "upper": "1.000"},
        {"t": "2", "value": "0.3333", "lower": "0.3333", "upper": "0.3334"},
        {"t": "3", "value": "0.2500", "lower": "0.24999", "upper": "0.25001"},
        {"t": "inf", "value": "0", "lower": "0", "upper": "0"},
    ]
    assert rows("pmf -n 1 -t 2 --at 0") == [
        {"s": 0, "value": "0.6667", "lower": "0.6666", "upper": "0.6667"}
    ]
    law = derive.pmf(chain(1), 2, 0, digits=4, certify=True)
    assert law._columns().keys() == {"s", "value", "lower", "upper"}
    with mp.workdps(30):
        tiny = mpf("2.56789e-100000")
    assert [decimal(tiny, 3, down=True), decimal(tiny, 3)] == ["2.56e-100000", "2.57e-100000"]


@pytest.mark.parametrize(
    ("text", "t", "reason"),
    [
        ("A -> 0 @ 1 + t", 1, "a formula in t"),
        ("generations; A -> B; B -> A", "inf", "take turns"),
    ],
)
def test_what_is_not_proved_is_refused(text, t, reason):
    with pytest.raises(derive.NoResult, match=reason):
        derive.survival(model(text), t, of="A", certify=True)
