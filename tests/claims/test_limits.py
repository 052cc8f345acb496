"""Limits and expansions: no remainder is made up, and no pass goes unguarded."""

import random
from collections import Counter

import pytest
import sympy

from derive.claims.checks import approximations
from derive.claims.checks.growth import Size, size
from derive.claims.checks.late_times import Bounded, U

HEADER = r"""
[symbols]
t = "positive"
x = "positive"
y = "positive"
b = "positive"
d = "positive"
a = "real"
z = "complex"
c = "nonnegative"
k = "nonnegative integer"
n = "positive integer"
nu = "(0, 1)"
[notation]
S = "survival(chain(2))"
'P_s' = "pmf(chain(2), s, of=last)"
g = "arrival(chain(3, nu=nu))"
h = "arrival(chain(3))"
clone = "A -> 2 A @ b; A -> 0 @ d"
W = "survival(clone)"
"""
LATE, SMALL = 'limit = "t -> oo"', 'limit = "x -> 0"'
RARE = 'limit = "nu -> 0"\nnotation = { t = "y*nu^(-3/4)" }'


def test_the_tanh_law_rests_on_numbers(finding):
    law = r"g(t) \approx \nu^{3/4} \tanh(@\nu^{3/4} t)"
    found = finding(law.replace("@", ""), HEADER, RARE)
    assert (found.verdict, found.basis) == ("agrees", "numbers")
    found = finding(law.replace("@", "2"), HEADER, RARE)
    assert (found.verdict, found.basis) == ("refuted", "numbers")


def test_a_chance_of_arrival_has_its_expansion(finding):
    assert finding(r"h(t) \to 1", HEADER, LATE).verdict == "proved"
    assert finding(r"h(t) = 1 + O(t^{-5})", HEADER, LATE).verdict == "proved"
    assert finding(r"h(t) = 1 + O(e^{-3t})", HEADER, LATE).verdict == "refuted"


def test_a_law_with_no_remainder_proves_no_rate(finding):
    # The relative error of this tail is of the order of t/s, which is 1/log(t).
    keys = LATE + '\nnotation = { s = "t*log(t)" }'
    tail = r"P_s(t) = \frac{1}{2\sqrt{\pi} s^{3/2}} (1 + @)"
    assert finding(tail.replace("@", "O(t^{-1/5000})"), HEADER, keys).verdict != "proved"


def test_nothing_is_known_of_the_reciprocal_of_a_remainder():
    assert size(Bounded() / U) == Size("zero")
    assert size(1 / (Bounded() * U)) is None


FALSE_IN_SOME_REGIME = [
    (r"t^a \to 0", LATE),
    (r"t^{-a} \to 0", LATE),
    (r"x^a \to 0", SMALL),
    (r"e^{(b-d)t} \to 0", LATE),
    (r"e^{(d-b)t} \to 0", LATE),
    (r"e^{(b-30)t} \to 0", LATE),
    (r"e^{kt} \to 0", LATE),
    (r"e^{-kt} \to 0", LATE),
    (r"e^{-ct} \to 0", LATE),
    (r"e^{-zt} \to 0", LATE),
    (r"\frac{(n-1)t + 1}{(n-1)t + 2} \to 1", LATE),
    (r"\frac{(b-d)^2 t}{1 + (b-d)^2 t} \to 1", LATE),
    (r"\frac{at}{1 + at} \to 1", LATE),
    (r"\sqrt{a^2 t^2 + 1}/t \to a", LATE),
    (r"\tanh(at) \to 1", LATE),
    (r"\ln(z^2 + x) = 2\ln z + O(x)", SMALL),
    (r"\arcsin(2 + ix) \to \arcsin 2", 'limit = "x -> 0+"'),
    (r"(b-d) t + 1 \propto t", LATE),
    (r"W \to 1 - d/b", LATE),
]
FALSE = [
    (r"\sin x = x + O(x^4)", SMALL),
    (r"\sin x = x - x^3/6 + o(x^5)", SMALL),
    (r"\tanh t = 1 - e^{-2t} + O(e^{-4t})", LATE),
    (r"\Gamma(t+1) \sim \sqrt{\pi t} (t/e)^t", LATE),
    (r"(1 + e^{-t})^{e^t} \to 1", LATE),
    (r"1 + 1/t \to 1.000001", LATE),
    (r"\ln t = O(1)", LATE),
    (r"\sqrt{t} \propto t", LATE),
    (r"-t \to \infty", LATE),
    (r"\sin t \to 0", LATE),
    (r"\lim_{n \to \infty} (-1)^n = 1", ""),
    (r"S \sim 2 t^{-1/2}", LATE),
    (r"S = t^{-1/2} + O(t^{-3/2})", LATE),
    (r"t^{3/2} P_1(t) \to 1", LATE),
]


@pytest.mark.parametrize(("formula", "keys"), FALSE_IN_SOME_REGIME)
def test_what_fails_in_one_regime_does_not_pass(finding, formula, keys):
    found = finding(formula, HEADER, keys)
    assert found.verdict in ("refuted", "undecided"), found


@pytest.mark.parametrize(("formula", "keys"), FALSE_IN_SOME_REGIME + FALSE)
def test_the_guard_stops_a_spoiled_proof(finding, monkeypatch, formula, keys):
    monkeypatch.setattr(approximations, "_decided", lambda *_: approximations.Finding("proved", ""))
    monkeypatch.setattr(approximations, "_expanded_at", lambda *_: None)
    found = finding(formula, HEADER, keys)
    assert (found.verdict, "seemed to hold" in found.detail) == ("undecided", True), found


def test_a_limit_inside_a_formula_is_guarded_too(finding, monkeypatch):
    formula = r"\left(\lim_{u \to \infty} \frac{2u}{u+1}\right)^2 = @"
    assert finding(formula.replace("@", "4"), HEADER).verdict == "proved"
    monkeypatch.setattr(approximations, "size", lambda expr: Size("finite", sympy.S(3)))
    assert finding(formula.replace("@", "9"), HEADER).verdict == "undecided"


def test_the_closed_form_of_a_sum_is_guarded_too(finding, monkeypatch):
    formula = r"\sum_{j=0}^\infty x^j = 1 + @x + O(x^2)"
    assert finding(formula.replace("@", ""), HEADER, SMALL).verdict == "proved"
    carried_out = approximations.carried_out
    monkeypatch.setattr(
        approximations, "carried_out", lambda e: carried_out(e) ** (1 + e.has(sympy.Sum))
    )
    assert finding(formula.replace("@", "2"), HEADER, SMALL).verdict == "undecided"


@pytest.mark.parametrize(
    ("formula", "keys"),
    [
        (r"\sum_{j=0}^\infty t^j \to 0", LATE),
        (r"\lim_{u \to \infty} \sum_{j=0}^\infty u^j = 0", ""),
        (r"\int_0^\infty e^{(t-1)u} du \sim -1/t", LATE),
        (
            r"\lim_{u\to0} \lim_{v\to0} \frac{u}{u+v} = \lim_{v\to0} \lim_{u\to0} \frac{u}{u+v}",
            "",
        ),
    ],
)
def test_a_continuation_or_an_exchange_of_limits_does_not_pass(finding, formula, keys):
    found = finding(formula, HEADER, keys)
    assert found.verdict in ("refuted", "undecided"), found


@pytest.mark.parametrize(
    ("formula", "keys"),
    [
        (r"t^{-b} \ln^3 t \to 0", LATE),
        (r"t^{100} e^{-bt} \to 0", LATE),
        (r"1/\ln t \to 0", LATE),
        (r"e^{(b-d)t} \to 0, \quad b < d", LATE),
        (r"\tanh(bt) = 1 - 2e^{-2bt} + O(e^{-4bt})", LATE),
        (r"(1 + e^{-t})^{e^t} \to e", LATE),
        (r"(1 + z/t)^t \to e^z", LATE),
        (r"\Gamma(t+a)/\Gamma(t) \sim t^a", LATE),
        (r"(1+x)^a = 1 + ax + O(x^2)", SMALL),
        (r"\binom{n}{k} \sim n^k/k!", 'limit = "n -> oo"'),
        (r"t(\sin^2 t^{-1} + \cos^2 t^{-1} - 1) \to 0", LATE),
    ],
)
def test_slow_limits_and_cancellation_raise_no_alarm(finding, formula, keys):
    found = finding(formula, HEADER, keys)
    assert (found.holds, "no numerical" in found.scope) == (True, False), found


def test_a_coefficient_that_is_zero_in_disguise_is_not_divided_by(finding):
    residue = r"\lim_{u \to ni} \frac{u - ni}{\sinh \pi u} = @"
    assert finding(residue.replace("@", r"\frac{(-1)^n}{\pi}"), HEADER).holds
    assert not finding(residue.replace("@", "0"), HEADER).holds
    nothing = sympy.atan(2) + sympy.atan(sympy.S.Half) - sympy.pi / 2
    assert size(1 / (nothing * U + 1)) != Size("zero")


def test_a_pass_names_the_poles_at_which_its_leading_term_is_lost(finding):
    law, keys = r"I_@(x) \sim (x/2)^@/\Gamma(@+1)", 'limit = "x -> 0+"'
    anywhere, positive = (finding(law.replace("@", order), HEADER, keys) for order in "ab")
    assert (anywhere.verdict, anywhere.scope) == ("proved", "not where a is a negative integer")
    assert (positive.verdict, positive.scope) == ("proved", "")


def test_a_correction_about_a_complex_centre(finding):
    found = finding(r"\frac{x^2}{x - i} = \frac{1}{x - i} + O(1), \quad x \to i", HEADER)
    assert found.verdict == "refuted"
    assert finding(found.correction + r", \quad x \to i", HEADER).holds


def twins(generator):
    """A true claim and a false one. The coefficients are typed from the known Taylor series."""
    half = sympy.Rational(1, 2)
    m, q = generator.randint(1, 5), sympy.Rational(generator.randint(1, 9), generator.randint(1, 4))
    u, keys = generator.choice([("x", SMALL), ("(1/t)", LATE), ("(e^{-bt})", LATE)])
    name, series = generator.choice(
        [
            (r"\exp(@)", [1, 1, half, half / 3]),
            (r"\ln(1 + @)", [0, 1, -half, 2 * half / 3]),
            (r"\sqrt{1 + @}", [1, half, -half / 4, half / 8]),
            (r"\frac{1}{1 - @}", [1, 1, 1, 1]),
        ]
    )
    count, factor = generator.randint(1, 3), generator.choice(["", "a", "(b - d)", "z"])
    w = rf"(\tfrac{{{q.p}}}{{{q.q}}} {factor} {u})"
    terms = " + ".join(f"({c}) {w}^{j}" if j else str(c) for j, c in enumerate(series[:count]))
    expansion = f"{name.replace('@', w)} = {terms} + O({u}^@)"
    return generator.choice(
        [
            (expansion.replace("@", str(count)), expansion.replace("@", str(count + 1)), keys),
            (expansion.replace("@", str(count)), expansion.replace("@", str(count + 1)), keys),
            (
                rf"t^{{b - {m}}} \to 0, \quad b < {m}",
                rf"t^{{b - {m}}} \to 0, \quad b < {m + q}",
                LATE,
            ),
            (rf"t^{m} e^{{-(a^2 + {q}) t}} \to 0", rf"t^{m} e^{{-(a - {q})^2 t}} \to 0", LATE),
            (
                rf"\sqrt{{(a - {m})^2 + x}} \to |a - {m}|",
                rf"\sqrt{{(a - {m})^2 + x}} \to {m} - a",
                'limit = "x -> 0+"',
            ),
            (
                rf"\frac{{(n + {m}) t + 1}}{{(n + {m}) t + 2}} \to 1",
                rf"\frac{{(n - {m}) t + 1}}{{(n - {m}) t + 2}} \to 1",
                LATE,
            ),
        ]
    )


def trial(finding, seed, count):
    generator, tally = random.Random(seed), Counter()
    for _ in range(count):
        true, false, keys = twins(generator)
        right, wrong = (finding(formula, HEADER, keys) for formula in (true, false))
        assert right.verdict != "refuted", (true, right)
        assert not wrong.holds, (false, wrong)
        tally.update([("true", right.verdict), ("false", wrong.verdict)])
    return tally


def test_no_true_claim_is_refuted_and_no_false_twin_passes(finding):
    tally = trial(finding, seed=0, count=20)
    assert tally["true", "proved"] + tally["true", "agrees"] >= 18, tally


def test_the_correction_of_a_limit_does_not_hold_its_variable(finding):
    for body, value in [("M(t)", r"\infty"), ("(t^2 + t)", "1")]:
        found = finding(rf"\lim_{{t \to \infty}} {body} = {value}", HEADER + 'M = "mean(clone)"')
        assert (found.verdict, found.correction) == ("refuted", None), found
    assert finding(r"\lim_{t \to \infty} \frac{2t}{t+1} = 1", HEADER).correction.endswith("= 2")
