"""What each command prints is fit to paste."""

import re

import pytest
import sympy

from derive import Process, arrival_law, chain, expand, growth, scaling, solve
from derive.algebra.symbols import symbol, t

BIRTH_AND_DEATH = "A -> 2 A @ b; A -> 0 @ d"
CYCLE = "A -> B @ a; B -> 2 A @ b; B -> 0 @ R"
FED = "0 -> I @ 1/10; I -> 2 I @ 1; I -> 0 @ 9/10; I -> I + M @ 1/1000; M -> 2 M @ 1"
LEAKING = "A -> 2 A @ 1; A -> 0 @ 1 + delta; A -> A + B @ u"


@pytest.mark.parametrize(
    ("command", "model", "options", "wanted"),
    [
        (expand, BIRTH_AND_DEATH, {"assume": "b < d", "terms": 1}, "= (d - b)/d*exp(-kappa*t)"),
        (expand, FED, {"terms": 2}, "kappa_1 = (99 + sqrt(13801))/20000"),
        (expand, CYCLE, {"quantity": "mean"}, "Q = sqrt(8*a*b + (R - a + b)^2)"),
        (expand, "generations; A -> Geometric(m) A", {"quantity": "mean"}, "M = m^t"),
        (solve, BIRTH_AND_DEATH, {"quantity": "pmf"}, "P_{s} = (1 - p)*(1 - q)*q^(s - 1)"),
        (solve, LEAKING, {"quantity": "arrival"}, "Delta = sqrt(4*u + (delta + u)^2)"),
        (growth, "A -> B @ r; A -> 0 @ g; B -> 0 @ d", {}, "v_A = r/(g + r - d)"),
        (arrival_law, "A -> A + M @ b; A -> 0 @ d", {}, "P(H = A) = d/(b + d)"),
    ],
)
def test_printed_forms(command, model, options, wanted):
    assert wanted in " ".join(command(Process.parse(model), **options).text().split())


def test_the_scaling_form_of_one_type_is_a_polynomial_times_one_exponential():
    law = scaling(chain(1), terms=3)
    assert "exp(-y) * (t^(-2) + (y/2 - 1)*t^(-3) + (1 - 5*y/6 + y^2/8)*t^(-4)" in law.text()
    assert all(term["coefficient"].count("exp") == 1 for term in law.json()["form"]["terms"])
    size, at = 3000, 1000
    exact = sympy.Rational(at) ** (size - 1) / (at + 1) ** (size + 1)
    assert abs(law.form.subs({law.size: size, t: at}) / exact - 1) < 1e-9


def test_a_zero_that_is_known_exactly_is_no_decimal():
    law = scaling(chain(2), terms=1)
    assert law.cutoff.lower == 4 * t**2 / sympy.pi**2
    assert sympy.besselj(-sympy.S.Half, sympy.sqrt(t**2 / law.cutoff.lower)).evalf(chop=True) == 0
    assert "1.57" not in law.text()


def test_a_taken_name_gives_way_to_another_letter():
    process = Process.parse("A -> 2 A @ u; A -> 0 @ u; A -> B @ C; B -> A @ R")
    result = expand(process, terms=3)
    assert not re.search(r"\b([A-Za-z])\1(\b|_)", result.text())
    assert {symbol("u"), symbol("C"), symbol("R")} <= result.partial_sum.free_symbols
    assert not re.search(r"\buu\b", expand(chain(2, alpha="u"), terms=2, explain=True).text())
