import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from derive import InputError, symbol
from derive.algebra.formula import exact, read_formula
from derive.algebra.printing import plain, portable
from derive.algebra.signs import sign
from derive.reading.ode import read_equation, read_initial

a, b, c = map(symbol, "abc")
t, x, y = sympy.symbols("t x y", real=True)


@pytest.mark.parametrize(
    "text, value",
    [
        ("1e-5", sympy.Rational(1, 100000)),
        ("-a^2", -(a**2)),
        ("2^3^2", 512),
        ("a**-1", 1 / a),
        ("2a(1 - b)", 2 * a * (1 - b)),
        ("1/2 a", a / 2),
        ("a/b/c", a / b / c),
        ("tanh 2a + b", sympy.tanh(2 * a) + b),
        (r"\alpha_{1} β²", symbol("alpha_1") * symbol("beta") ** 2),
        ("gamma(1 - E)", symbol("gamma") * (1 - symbol("E"))),
    ],
)
def test_formulas(text, value):
    assert read_formula(text) == value


@pytest.mark.parametrize(
    "text",
    [
        *(
            "",
            "1 +",
            "(1",
            "1)",
            "1 2",
            "1/2a",
            "2^3a",
            "foo(1)",
            "a.b",
            "a[0]",
            "a'",
            "0/0",
            "sin",
        ),
        *(
            "9^9^9^9",
            "1e999999999",
            "((2a)^999)^999",
            "9^(a + 10^9)",
            "exp(10^9 log(9))",
            "(9^(10^9 a))^(1/a)",
        ),
        *("(" * 99 + "1" + ")" * 99, "-" * 99 + "1", "1+" * 9999 + "1", "lambda: 1"),
    ],
)
def test_what_is_refused(text):
    with pytest.raises(InputError):
        read_formula(text)


@given(st.text("ab129 .e+-*/^()_", max_size=12))
def test_no_text_causes_any_other_error(text):
    try:
        value = read_formula(text)
    except InputError:
        return
    assert isinstance(value, sympy.Expr)


@pytest.mark.parametrize("value", [float("nan"), float("inf"), None, True, 1j, [1]])
def test_only_finite_numbers_are_exact(value):
    with pytest.raises(InputError):
        exact(value, "the rate")


@pytest.mark.parametrize(
    "text, variable, slope",
    [
        ("y' = 1 + ty - y^2", t, 1 + t * y - y**2),
        ("dy/dx + y**2 = 2x", x, 2 * x - y**2),
        ("y'(x) = e^(-x) y(x)", x, sympy.exp(-x) * y),
        ("ty' + y = a", t, (a - y) / t),
        ("y' = x - y²", x, x - y**2),
        ("d/dt y = 1", t, 1),
    ],
)
def test_equations_as_people_type_them(text, variable, slope):
    equation = read_equation(text)
    assert (equation.unknown, equation.variable, equation.slope) == (y, variable, slope)


@pytest.mark.parametrize("text", ["y = t", "y'' = y", "y'^2 = t", "y' = a(t) y", "y' = 1/ty", "y'"])
def test_equations_that_are_refused(text):
    with pytest.raises(InputError):
        read_equation(text)


def test_initial_values():
    equation = read_equation("y' = y")
    assert read_initial("y(1/2) = a", equation) == (sympy.Rational(1, 2), a)
    with pytest.raises(InputError, match="look like"):
        read_initial("z(0) = 1", equation)


@pytest.mark.parametrize("name", ["lambda", "gamma", "beta", "E", "S", "N", "pi", "S_{1,2}", "mu"])
def test_portable_text_reads_back(name):
    assert sympy.sympify(portable(symbol(name) / 3)) == sympy.Symbol(name) / 3


def test_very_long_integers_print():
    number = sympy.Rational(7**9000, 2**20000)
    assert sympy.sympify(portable(number)) == number
    assert len(plain(number)) > 13000


def test_signs_are_proved_or_left_open():
    assert sign(a - c, [a - b, b - c]) == 1
    assert sign((b - a) / (a * c - b * c), [a - b]) == -1
    assert sign(a - 2 * b, [a - b]) is None
    assert sign((a + b) ** 2 - a**2 - 2 * a * b - b**2) == 0


def test_a_vast_power_reads_back_without_being_worked_out():
    power = sympy.Pow(sympy.S.Half, 10**12, evaluate=False)
    assert "evaluate=False" in portable(power)  # or else the next line would never end
    assert sympy.sympify(portable(power)).args == power.args
