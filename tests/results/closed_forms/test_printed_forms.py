"""What is printed, with its names put back in, is the formula that was proved."""

import re
from pathlib import Path

import pytest
import sympy
from sympy import Rational, hyper

from derive import Process, chain, solve
from derive.algebra.prover import approximate, kummer_u

MODELS = Path(__file__).parents[3] / "examples" / "models"
FUNCTIONS = {
    "hyp0f1": lambda c, z: hyper([], [c], z),
    "hyp1f1": lambda a, c, z: hyper([a], [c], z),
    "hyp2f1": lambda a, b, c, z: hyper([a, b], [c], z),
    "hyperu": kummer_u,
}


def read(text):
    names = set(re.findall(r"\b[A-Za-z]\w*\b(?!\()", text)) - {"I", "E", "pi"}
    return sympy.sympify(text, FUNCTIONS | {name: sympy.Symbol(name) for name in names})


def printed_formula(result):
    displays = re.findall(r"(?:^  .*\n)+", result.text() + "\n", re.MULTILINE)
    rows = "".join(displays[: 2 if "\nwhere\n" in result.text() else 1])
    (_, formula), *parts = (row.split(" = ") for row in re.sub(r"\n {5,}", " ", rows).splitlines())
    expr = read(formula)
    for name, value in [(read(name.strip()), read(value)) for name, value in parts] * 2:
        expr = expr.replace(name.func, sympy.Lambda(name.args, value)) if name.args else expr
        expr = expr.xreplace({name: value} if name.is_Symbol else {})
    return expr


def assert_prints_what_was_proved(result):
    proved, printed = sympy.sympify(result.json()["solution"]), printed_formula(result)
    point = {
        x: Rational(3 + k, 17 + 4 * k) for k, x in enumerate(sympy.ordered(proved.free_symbols))
    }
    assert abs(approximate(printed, point) / approximate(proved, point) - 1) < 1e-14


@pytest.mark.parametrize(
    "equation",
    [
        "y' = a t^n - b y^2",
        "y' = z/t + p_1/t^2 - C y^2 + w",  # the usual letters are taken
        "y' = -1 + 1/t - y^2, y(1) = 0",
        "y' = a y^2 + (b - d) y + c, y(0) = 1",
        "y' = (a + b + c + 1)^(1/2) t + (a b + c + 2)^(1/2) (y^2 + 1), y(0) = 0",
    ],
)
def test_equations(equation):
    assert_prints_what_was_proved(solve(equation))


@pytest.mark.parametrize(
    ("process", "quantity"),
    [
        (chain(3, symbolic=True), "arrival"),
        (Process.read(MODELS / "two_types.txt"), "survival"),
        (Process.read(MODELS / "decline.txt"), "survival"),
        (Process.parse("A -> 0 @ d\nA -> B @ nu\nB -> 2B @ b\nB -> 0 @ c"), "survival"),
    ],
)
def test_processes(process, quantity):
    assert_prints_what_was_proved(solve(process, quantity=quantity))


@pytest.mark.parametrize(
    ("equation", "formula"),
    [
        ("y' = (1 + y^2)/(1 + t^2), y(0) = 1", "(1 + t)/(1 - t)"),
        ("y' = (1 + y^2)/sqrt(1 - t^2), y(0) = 0", "t/sqrt(1 - t^2)"),
        ("y' = g - k y^2, y(0) = 0", "sqrt(g/k)*tanh(t*sqrt(g*k))"),
        ("t y' = y^2 - 1, y(1) = 0", "2/(1 + t^2) - 1"),
        ("y' = t^2 y - y^2, y(0) = 1", "exp(t^3/3)/(1 + t*hyp1f1(1/3, 4/3, z))"),
    ],
)
def test_short_answers_are_in_their_usual_form(equation, formula):
    assert f"  y = {formula}\n" in solve(equation).text()


def test_one_argument_has_one_name():
    assert len(re.findall(r"^  z+ +=", solve("y' = a/(1 + b t) - c y - y^2").text(), re.M)) == 1


def test_the_constant_may_be_infinite_only_where_that_gives_a_solution():
    assert "infinity included" in solve("y' = y - y^2").text()
    assert "infinity" not in solve("y' = t y").text()
