"""From printed formulas to values."""

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational, besseli, exp, log, sin, sqrt, tanh

from derive.algebra.prover import enclose
from derive.algebra.symbols import symbol
from derive.reading.manuscript import Reading, Unknown, Unread, read_latex
from derive.reading.manuscript.displays import displays_in
from derive.reading.manuscript.items import written
from derive.reading.manuscript.rows import row_of
from derive.reading.manuscript.statements import statements_in
from derive.reading.manuscript.tokens import tokenize
from derive.render.latex import equations, tex

a, b, s, t, x, x_2, g_k, eta, nu, tau, alpha_1 = map(
    symbol, ["a", "b", "s", "t", "x", "x_2", "g_k", "eta", "nu", "tau", "alpha_1"]
)
VALUES = {
    r"x(x-1)": x * (x - 1),
    r"\eta\left(1+\eta\right)": eta * (1 + eta),
    r"x^2_2": x_2**2,
    r"a {g}_{k} + b": a * g_k + b,
    r"I_0(2\tau)": besseli(0, 2 * tau),
    r"x^23": 3 * x**2,
    r"{a+b}x": a + b * x,
    r"\tfrac12 x \, \cdot -2": -x,
    r"{a \over b} + {4 \choose 2}": a / b + 6,
    r"\tanh\sqrt{\nu} t": tanh(sqrt(nu) * t),
    r"\sin{x} t": sin(x) * t,
    r"\sin^2 x \cos 2x / x": sin(x) ** 2 * sympy.cos(2 * x) / x,
    r"\sin^{-1} x": sympy.asin(x),
    r"\log_2 x + \log{\left(x \right)}^{2}": log(x) / log(2) + log(x) ** 2,
    r"s/t\alpha_1": s / (t * alpha_1),
    r"\Bigl[ x \Bigr]^2 \bigl| -x \bigr| |-2|": 2 * x**3,
    r"\sqrt[3]{-8} + 5!! + 3!^2": 49,
    r"1\,000.25": Rational(4001, 4),
    r"\mathrm{e}^{\mathrm{i}\pi}": -1,
    r"α_1 × x − 1": alpha_1 * x - 1,
    r"\prod_{k=1}^{3} (x+k) \, t": (x + 1) * (x + 2) * (x + 3) * t,
    r"\sum_{1 \le k < 4} k x + 1": 6 * x + 1,
    r"\frac{d}{dx} x^3 + \frac{\mathrm{d}^2 x^3}{\mathrm{d}x^2}": 3 * x**2 + 6 * x,
    r"\partial_t^2 e^{at}": a**2 * exp(a * t),
    r"\frac{\partial^2}{\partial x \partial t} x^2 t^2": 4 * x * t,
    r"\dv{x}(x^2) + \pdv[2]{x^3}{x}": 8 * x,
    r"\left. \frac{d}{dx} x^3 \right|_{x=2}": 12,
    r"I_0'(x)": besseli(1, x),
    r"{}_1F_1(a; b; x) - F(a, b, x)": 0,
    r"\det \begin{pmatrix} 1 & 2 \\ 3 & 4 \end{pmatrix}": -2,
}


@pytest.mark.parametrize("source", VALUES)
def test_values(source):
    assert read_latex(source) == VALUES[source]
    assert read_latex(written(row_of(source))) == VALUES[source]


@pytest.mark.parametrize(
    ("source", "value"),
    [
        (r"\int_0^1 x + 1 \, dx", Rational(3, 2)),
        (r"\int_0^1 dx \int_0^x \frac{dt}{2} \, t", Rational(1, 12)),
        (r"\int_0^1 \int_0^2 x t \, dx \, dt + 1", 2),
        (r"\lim_{x \to 0^+} \frac{\sin x}{x}", 1),
        (r"1 + x + \frac{x^2}{2} + \dots + \frac{x^k}{k!} + \dots", exp(x)),
    ],
)
def test_operators(source, value):
    assert sympy.simplify(read_latex(source).doit() - value) == 0


@pytest.mark.parametrize(
    "source",
    [
        *("x ( x + 1", "x + 1)", "(x]", "x +", "x * / 2", r"\frac{1}", "x_1_2", r"\foo x", ""),
        *(r"\int_0^1 x", r"\frac{d^2 x}{dx}", r"1 + 3 + \dots + k", r"x \text{ or so}", "(x, t)"),
        *("(" * 100 + "x" + ")" * 100, "{" * 100 + "x" + "}" * 100, "9^{9^{9^9}}", "(10^9)!"),
    ],
)
def test_what_cannot_be_read_in_full_is_unread(source):
    with pytest.raises(Unread):
        read_latex(source)


@pytest.mark.parametrize(
    "source", ["f(x, t)", "S(0)", "x(t)", "P(X>1)", "y'", r"\frac{dy}{dt}", r"\sum_{k \ge 0} p_k"]
)
def test_what_needs_a_declaration_is_unknown(source):
    with pytest.raises(Unknown):
        read_latex(source)


def test_a_guess_can_be_reversed():
    row, first = row_of(r"s/t x"), Reading()
    assert first.value(row) == s / (t * x)
    assert Reading(choices=dict.fromkeys(first.guesses, 1)).value(row) == s * x / t


def statements(source):
    (found,) = displays_in(tokenize(source, "a.tex"))
    return [s for equation in found.equations for s in statements_in(row_of(equation.tokens))]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (r"a = b = \dots = c.", [("a = b = c", [])]),
        (r"a = 1, \qquad b \sim 2", [("a = 1", []), (r"b \sim 2", [])]),
        (r"a = 1, \quad k = 1, \dots, n", [("a = 1", [r"k = 1, \dots, n"])]),
        (
            r"\begin{array}{l} a = 1 \\ \quad - b \\ c = 2 \end{array}",
            [("a = 1 - b", []), ("c = 2", [])],
        ),
        (r"a = 1 \quad (x \to 0)", [("a = 1", [r"x \to 0"])]),
        (r"a = 1 \text{ for $x, t > 0$}", [("a = 1", ["x, t > 0"])]),
        (
            r"\begin{aligned} a &= 1 & b &= 2 \\ c &= 3 \end{aligned}",
            [("a = 1", []), ("b = 2", []), ("c = 3", [])],
        ),
        (
            r"a = \left\{ \begin{array}{ll} 1, & x > 0 \\ 2 & \mbox{if } x < 0 \end{array} \right.",
            [("a = 1", ["x > 0"]), ("a = 2", ["x < 0"])],
        ),
    ],
)
def test_statements(source, expected):
    found = statements(rf"\[ {source} \]")
    assert [(written(s.row), list(map(written, s.conditions))) for s in found] == expected


NAMES = [x, t, alpha_1, symbol("rate"), symbol("lambda"), symbol("S_{1,3}")]
FUNCTIONS = [exp, log, sin, tanh, sqrt, sympy.atan, sympy.asinh, sympy.erf, sympy.erfc, sympy.gamma]
FUNCTIONS += [sympy.airyai, sympy.airybiprime, sympy.factorial, sympy.Ei, sympy.cosh, abs]
FUNCTIONS += [lambda z: besseli(1, z), lambda z: sympy.besselk(Rational(1, 3), z)]
FUNCTIONS += [
    lambda z: sympy.hyper([Rational(1, 2), 1], [3], -z),
    lambda z: sympy.hyper([], [2], z),
]
FUNCTIONS += [lambda z: sympy.uppergamma(Rational(1, 3), z)]
fractions = st.builds(Rational, st.integers(-40, 40).filter(bool), st.integers(1, 9))
expressions = st.recursive(
    st.sampled_from([*NAMES, sympy.pi, sympy.E, sympy.I]) | fractions,
    lambda inner: (
        st.builds(sympy.Add, inner, inner, inner)
        | st.builds(sympy.Mul, inner, inner)
        | st.builds(
            sympy.Pow, inner, st.sampled_from([-2, -1, 2, Rational(1, 2), Rational(-3, 4), -x])
        )
        | st.builds(lambda f, z: f(z + x), st.sampled_from(FUNCTIONS), inner)
    ),
    max_leaves=8,
)


def assert_same_value(read, expr):
    def value(e):
        plain = {name: name.name.replace("{", "").replace("}", "") for name in e.free_symbols}
        return enclose(
            e, {name: Rational(sum(map(ord, text)) % 89 + 3, 97) for name, text in plain.items()}
        )

    assert read == expr or not value(expr).is_finite() or value(read).overlaps(value(expr)), tex(
        expr
    )


@settings(max_examples=250)
@given(expressions.filter(lambda e: not e.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.re)))
def test_what_the_printer_writes_is_read_back(expr):
    assert_same_value(read_latex(tex(expr)), expr)


@pytest.mark.parametrize(
    "expr",
    [
        sum(Rational((-3) ** k, k + 7) * (1 + t) ** Rational(-k, 4) for k in range(1, 30)),
        sum(x**k * t for k in range(30)) / sqrt(sum(k * x**k for k in range(30))),
        exp(sum(x**k / k for k in range(1, 30))) * (7**130 + x),
    ],
)
def test_a_display_broken_over_lines_is_read_back(expr):
    source = equations([("y", "=", tex(expr))], label="long")
    (statement,) = statements(source)
    assert source.count(r"\\") > 1
    assert_same_value(read_latex(written(statement.sides[1])), expr)
