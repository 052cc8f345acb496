"""A user's E, e, I, i or pi never prints as the constant of that name does."""

import pytest
import sympy

import derive
from derive import Process, symbol

pytestmark = pytest.mark.filterwarnings("ignore::derive.InputWarning")


def test_a_parameter_beside_eulers_number():
    solution = derive.solve("y' = E*e - y", "y(0) = 0")
    assert "y' = exp(1)*E - y" in solution.text()
    assert "E*E" not in solution.text()
    read_back = sympy.sympify(solution.json()["solution"])
    value = read_back.subs({sympy.Symbol("E"): 2, sympy.Symbol("t"): 1})
    assert sympy.expand(value) == 2 * sympy.E - 2


def test_an_unknown_beside_the_imaginary_unit():
    assert "= sqrt(-1)*t^2" in derive.solve("I' = t^2 + 1 + I^2").text()
    assert r"= \mathrm{i} t^{2}" in derive.solve("i' = t^2 + 1 + i^2").latex()
    assert "= I*t^2" in derive.solve("y' = t^2 + 1 + y^2").text()


def test_a_rate_beside_the_base_of_an_exponential():
    latex = derive.solve(Process.parse("A -> 0 @ e")).latex()
    assert r"\mathrm{e}^{- e t}" in latex
    assert r"\mathrm{e}" not in derive.solve(Process.parse("A -> 0 @ d")).latex()


def test_a_rate_beside_pi():
    law = derive.scaling(derive.chain(2, alpha="pi", nu="pi"), terms=1)
    assert law.scale.has(symbol("pi"))
    assert "sqrt(acos(-1))" in law.text()
    assert r"\sqrt{\arccos(-1)}" in law.latex()
