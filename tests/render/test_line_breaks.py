import re

import pytest
import sympy
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import derive
from derive.algebra.prover import enclose
from derive.reading.manuscript import read_latex
from derive.render.latex import tex
from derive.render.latex.boxes import width
from derive.render.latex.layout import broken

ROOMS = [room / 2 for room in range(12, 61)]
FACTORS = r"\alpha_1 \beta_2 (x_1 + x_2) \gamma^{2} (y_1 - y_2) \lambda \mu (z_1 + z_2 + z_3) \nu"
STEM = """
Stem -> 2 Stem @ lambda
Stem -> 2 Prog @ lambda
Prog -> 2 Prog @ mu
Prog -> Diff @ mu
Diff -> 0 @ k_out
"""


def test_a_derivative_of_the_forward_equation_keeps_its_operand():
    written = derive.forward_system(derive.Process.parse(STEM)).latex()
    for name in ("Stem", "Prog", "Diff"):
        assert rf"\partial_{{x_{{\mathrm{{{name}}}}}}} \mathcal{{Z}}_{{\mathrm{{Stem}}}}" in written


@pytest.mark.parametrize(
    "whole",
    [
        r"\partial_{x_{1}} \mathcal{Z}",
        r"\partial_t \partial_{x} G",
        r"\frac{d}{d x} f",
        r"\frac{d^{2}}{d x^{2}}\left(\frac{1}{x}\right)",
        r"\frac{\partial}{\partial x} f",
        r"\frac{d P_{s_{\mathrm{Stem}},s_{\mathrm{Progenitor}},s_{\mathrm{Differentiated}}}}{dt}",
        r"\sum_{i=1}^{n - 1} a_i",
        r"\prod_{i=1}^{n - k} \nu_i",
        r"\int\limits_{0}^{1 + t} f",
        r"\oint f",
        r"f\, d\theta",
        r"\lim_{t \to \infty} S",
        r"\log (1 t)",
        r"\log^{2} t",
        r"\tanh u",
        r"\min_{i \le n} r_i",
        r"\operatorname{Re} z",
        r"\mathbb{E}\, e^{-p Y}",
        r"J_{0}\left(z\right)",
        r"\nabla f",
        r"f \Big|_{a = g}",
    ],
)
def test_an_operator_keeps_its_operand(whole):
    formula = f"{FACTORS} {whole} {FACTORS}"
    for room in ROOMS:
        lines = broken(formula, room)
        assert len(lines) > 1 and any(whole in line for line in lines)


@pytest.mark.parametrize("mark", [";", ",", r"\ll", r"\le", r"\to", r"\pm", r"\mid", r", \qquad"])
def test_only_factors_are_multiplied(mark):
    for room in ROOMS:
        joined = " ".join(broken(rf"F\left({FACTORS} {mark} {FACTORS} {FACTORS}\right)", room))
        assert r"\times" in joined
        assert rf"{mark} \times" not in joined and rf"\times {mark}" not in joined


def test_a_fraction_that_is_opened_stays_under_its_operator():
    long = tex(sum(sympy.symbols("a1:30")))
    joined = " ".join(broken(rf"\log \frac{{{long}}}{{b}}", 20))
    assert re.fullmatch(r"\\log \\Bigl\(\\frac\{1\}\{b\}\\bigl\(.*\\bigr\)\\Bigr\)", joined)


def test_a_list_of_arguments_breaks_between_them():
    arguments = ["p_1 - p_3 + 1,", "p_2 - p_3 + 1;", "2 - p_3;", "x"]
    for room in ROOMS[8:]:
        lines = broken(rf"F\left({' '.join(arguments)}\right)", room)
        assert all(any(argument in line for line in lines) for argument in arguments)


a, b, c = map(derive.symbol, "abc")
formulas = st.recursive(
    st.sampled_from([a + 2 * b, b * c**2, c / 7 + 3, sympy.S(10) ** 30 + 7]),
    lambda parts: st.one_of(
        st.builds(lambda x, y, z: (x + y) / z, parts, parts, parts),
        st.builds(lambda x, y: x * sympy.sqrt(a + y), parts, parts),
        st.builds(lambda x, y: x * sympy.log(2 + y), parts, parts),
        st.builds(lambda x, y: (x + y) ** 2 * sympy.exp(-a / (1 + y)), parts, parts),
    ),
    max_leaves=6,
)


@settings(max_examples=30, phases=[Phase.generate])
@given(formulas, st.sampled_from([16, 18, 24]))
def test_a_broken_formula_fits_and_reads_back_as_it_was(formula, room):
    lines = broken(tex(formula), room)
    assert max(map(width, lines)) <= room
    read = read_latex(" ".join(lines))
    point = {a: sympy.S(2), b: sympy.S(3), c: sympy.S(5)}
    before, after = (enclose(x, point) for x in (formula, read))
    assert before.is_finite() and after.overlaps(before)
