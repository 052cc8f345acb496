"""A refutation by a model's value says whether a proved enclosure bears it out."""

import mpmath
import pytest
import sympy

from derive.algebra.symbols import t
from derive.claims.checks import point_values, proved_values
from derive.claims.file.family_chances import Complement, complement
from derive.claims.file.quantities import Model
from derive.process.model import chain

CRITICAL = "A -> 2 A @ 1; A -> 0 @ 1"
YULE = "A -> 2 A @ b"
PROVED, UNPROVED = "with the model's value proved", "computed but not proved"


def header(model, meaning):
    return f'[notation]\nmodel = "{model}"\nq = "{meaning}"'


@pytest.mark.parametrize(
    ("model", "meaning", "right", "wrong", "ending"),
    [
        (CRITICAL, "survival(model, t=2)", "0.3333", "0.3335", PROVED),
        (CRITICAL, "survival(model, t=2, sample=1/4)", "0.1667", "0.1669", PROVED),
        (CRITICAL, "survival(model, t=sqrt(2))", "0.4142", "0.4144", PROVED),
        (CRITICAL, "pmf(model, 2, t=2)", "0.07407", "0.07409", PROVED),
        (CRITICAL, "variance(model, t=1/3)", "0.6667", "0.6669", PROVED),
        ("A -> B @ 1; B -> 0 @ 1", "arrival(model, t=1)", "0.6321", "0.6323", PROVED),
        ("generations; A -> Poisson(2) A", "survival(model, t=oo)", "0.7968", "0.7966", PROVED),
        ("A -> 0 @ 2 t", "survival(model, t=1)", "0.3679", "0.3677", UNPROVED),
    ],
)
def test_a_printed_number(finding, model, meaning, right, wrong, ending):
    assert finding(rf"q \approx {right}", header(model, meaning)).holds
    refuted = finding(rf"q \approx {wrong}", header(model, meaning))
    assert refuted.verdict == "refuted"
    assert refuted.detail.endswith(ending)


@pytest.mark.parametrize(
    ("model", "meaning", "formula", "ending"),
    [
        (CRITICAL, "survival(model)", r"q = e^{-t}", PROVED),
        (CRITICAL, "survival(model)", r"q < e^{-t}", PROVED),
        (CRITICAL, "gf(model, x=exp(-1))", r"q = e^{-t}", PROVED),
        (CRITICAL, "pmf(model, 2)", r"\frac{dq}{dt} = q", PROVED),
        (YULE, "growth_rate(model)", r"q = b^2", PROVED),
        (CRITICAL, "gf(model, x=-1/2)", r"q = e^{-t}", UNPROVED),
    ],
)
def test_a_formula(finding, model, meaning, formula, ending):
    refuted = finding(formula, header(model, meaning))
    assert refuted.verdict == "refuted"
    assert ending in refuted.detail


def test_a_slip_of_the_solver_refutes_nothing(finding, monkeypatch):
    monkeypatch.setattr(Complement, "number", lambda *_: mpmath.mpf(0.75))
    model = header("A -> 2 A @ 17/13; A -> 0 @ 17/13", "survival(model)")
    found = finding(r"q = \frac{13}{13 + 17 t}", model)
    point_values._quantity.cache_clear()
    point_values._remembered.cache_clear()
    assert found.verdict == "undecided"
    assert "do not show it" in found.detail


@pytest.mark.parametrize(
    ("x", "time", "order"),
    [(sympy.exp(-1), sympy.pi, 0), (sympy.Rational(1, 3), 2, 2), (0, 5, 1)],
)
def test_an_enclosure_holds_the_closed_form(x, time, order):
    y = sympy.Symbol("y")
    flow = complement(Model.of(chain(1)), [y], t).diff(y, order)
    exact = (1 / (t + 1 / (1 - y))).diff(y, order)
    point = {y: sympy.S(x), t: sympy.S(time)}
    with proved_values.working_precision(300):
        proved = proved_values._proved(flow, point, 300, 20)
        assert proved.contains(point_values.ball(exact.xreplace(point), {}, 600))
        assert proved.rad() < 1e-20
        assert point_values.ball(flow, point).overlaps(proved)
