"""Solutions as an author would write them, and against numerical solutions."""

import mpmath
import pytest
import sympy
from scipy.integrate import solve_ivp

from derive import InputWarning, NoResult, solve
from derive.algebra.printing import plain
from derive.algebra.tidy.angles import tidy_functions
from derive.reading.ode import read_equation
from derive.second_order.integration.antiderivatives import antiderivatives

x = sympy.Symbol("x", positive=True)


def gauss(lam, mu, nu):
    """With these differences of the exponents at 0, 1 and infinity."""
    a, b, c = (sympy.S(gap) ** 2 - 1 for gap in (lam, mu, nu))
    return f"y' = ({a})/(4*x^2) + ({b})/(4*(x - 1)^2) + ({c - a - b})/(4*x*(x - 1)) - y^2"


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("(1 - x^2)*y' = 1 + x*y", "(C + asin(x))/sqrt(1 - x^2)"),
        ("y' = 1/(1 + sin(x))", "C - cos(x)/(1 + sin(x))"),
        ("(x^2 - 1)*y' = 2*x*y - y^2 - 1", "x - 1/(C + atanh(x))"),
        ("x*y' = y - x*y^2", "2*x/(C + x^2)"),
        ("(1 - x^2)*(y' - y^2) = 4 + x*y", "2*tan(C + 2*asin(x))/sqrt(1 - x^2)"),
        ("y*y' = x", "sqrt(C + x^2)"),
    ],
)
def test_short_general_solutions(equation, expected):
    assert plain(solve(equation).expr) == expected


@pytest.mark.parametrize(
    ("equation", "start", "value", "end"),
    [
        (gauss("1/2", "3/2", "1/5"), "1/2", 0, 0.8),
        ("3*(x^2 - 4)*y' + y^2 - x*y = 3", 0, 1, -1.5),  # tetrahedral
        ("y' = 1/(2 + cos(x))", 0, 0, 11),  # past the poles of tan(x/2)
        ("y' = y - y^3", 0, -2, 1),
        ("y' = x*y^4", 1, -1, 2),
        ("y' = x*y^(2/3) - y", 0, 1, 2),
    ],
)
def test_elementary_solutions_follow_the_flow(equation, start, value, end):
    typed, result = read_equation(equation), solve(equation, f"y({start}) = {value}")
    assert not result.expr.has(sympy.hyper, sympy.Integral, sympy.I)
    slope = sympy.lambdify([typed.variable, typed.unknown], typed.slope)
    flow = solve_ivp(slope, (float(sympy.S(start)), end), [value], rtol=1e-11, atol=1e-12)
    assert float(result.expr.subs(result.variable, end)) == pytest.approx(flow.y[0, -1], 1e-8)


@pytest.mark.parametrize(
    "integrand",
    [
        "sqrt(x/(1 - x))",
        "(1 + x**4)**(-1/4)",
        "1/((x + 1)*sqrt(x**2 + x + 1))",
        "1/((1 + x**2)*sqrt(1 - x**2))",
        "exp(x/3)/(1 + exp(x))",
        "x*sin(x)**2*exp(x)",
        "x*atan(x)",
        "1/cosh(x)",
        "1/(1 + x**2)**2",
    ],
)
def test_elementary_integrals(integrand):
    f = sympy.sympify(integrand, {"x": x})
    found = next(antiderivatives(f, x))
    assert not found.has(sympy.hyper, sympy.I)
    area = complex(found.subs(x, 0.75) - found.subs(x, 0.25))
    assert area == pytest.approx(float(mpmath.quad(sympy.lambdify(x, f, "mpmath"), [0.25, 0.75])))


@pytest.mark.parametrize(
    "text",
    ["(1 + tan(x/2))/(1 - tan(x/2))", "sin(3*x)/sin(x) + 2*sin(x)**2", "(1 - cos(2*x))/sin(2*x)"],
)
def test_circular_functions_are_shortened_and_keep_their_value(text):
    long = sympy.sympify(text, {"x": x})
    short = tidy_functions(long)
    assert len(str(short)) < len(str(long))
    assert complex(short.subs(x, 0.7 + 0.3j)) == pytest.approx(complex(long.subs(x, 0.7 + 0.3j)))


def test_the_solutions_of_bernoullis_equation_that_its_formula_leaves_out():
    def flat(*arguments):
        return " ".join(solve(*arguments).text().split())

    assert "So does its negative. Another solution is y = 0." in flat("y' = y^3")
    assert "take the real root" in flat("y' = y^4")
    assert "These are the positive solutions" in flat("y' = sqrt(y)")
    assert solve("y' = y^3", "y(0) = 0").expr == 0
    assert solve("y' = -y^n").conditions == ("n - 1 is not 0",)
    with pytest.raises(NoResult, match="more than one solution"):
        solve("y' = sqrt(y)", "y(0) = 0")
    with pytest.raises(NoResult, match="sign of a - b"):
        solve("y' = y^3", "y(0) = a - b")
    with pytest.warns(InputWarning, match="ends in 0 near t = 2"):
        solve("y' = -sqrt(y)", "y(0) = 1")(t=3)
