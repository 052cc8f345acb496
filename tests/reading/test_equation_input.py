"""Equations as people type them: each is read as it was meant, or warned of, or refused."""

import pytest
import sympy
from sympy import cos, exp, log, sin, tan
from sympy.core.function import AppliedUndef

import derive
from derive import InputError, InputWarning
from derive.reading.ode import read_equation, read_initial, split_off_initial

pytestmark = pytest.mark.filterwarnings("error::derive.InputWarning")

a, b, c, d, g, h, k, m, K, omega = sympy.symbols("a b c d g h k m K omega", positive=True)
s, t, tau, x, y = sympy.symbols("s t tau x y", real=True)


def read(text):
    """The variable and the slope, with y for the unknown."""
    equation = read_equation(text)
    return equation.variable, equation.slope.xreplace({equation.unknown: y})


@pytest.mark.parametrize(
    "text",
    [
        r"\frac{dv(t)}{dt} = -k v(t)",
        r"\dfrac{\mathrm{d}y}{\mathrm{d}t} = -k \cdot y",
        r"$\frac{d}{dt}y(t) &= -k\,y\left(t\right)$.",
        r"\frac{d\theta}{dt} = -k\theta",
        r"\frac{\partial y}{\partial t} = -ky",
        r"\partial_t y = -ky",
        r"\dot{y}_1 = -k y_{1}",
        r"\dot\theta = -k\theta",
        r"y^{\prime} = -ky(t)",
        r"\frac{d}{d t} y{\left(t \right)} = - k y{\left(t \right)}",
        "dθ/dt = −kθ",
        "ẏ = -ky",
        "y'[t] == -k y[t]",
        "D[y[t], t] == -k y[t]",
        "d(y)/dt = -ky",
        "d/dt(y) = -ky",
        "(dy)/(dt) = -ky",
        "dydt = -k*y;",
    ],
)
def test_derivatives(text):
    assert read(text) == (t, -k * y)


@pytest.mark.parametrize(
    "text, variable, slope",
    [
        ("y' = Ai(x) y", x, sympy.airyai(x) * y),
        ("y' = J_0(x)*y", x, sympy.besselj(0, x) * y),
        ("y' = J1(2x)^2", x, sympy.besselj(1, 2 * x) ** 2),
        ("y' = besselk(0, x)", x, sympy.besselk(0, x)),
        ("y' = tg(t)*y", t, tan(t) * y),
        ("g' = tg(t) - g", t, tan(t) - y),
        ("y' = y tg x + ctg^2(2x)", x, y * tan(x) + sympy.cot(2 * x) ** 2),
        ("y' = sh(x) + ch(x) y", x, sympy.sinh(x) + sympy.cosh(x) * y),
        ("y' = th(1 - y)", t, t * h * (1 - y)),
        ("y' = Sin(t) + Ln(t) + arccos t", t, sin(t) + log(t) + sympy.acos(t)),
        (r"y' = log10(t) + \log_{2} t", t, log(t) / log(10) + log(t) / log(2)),
        ("y' = sinx + ycos2x + xlnx", x, sin(x) + y * cos(2 * x) + x * log(x)),
        ("n' = sin(t) - n", t, sin(t) - y),
        ("y' = sin ωt + cos kt", t, sin(omega * t) + cos(k * t)),
        (
            r"y' = \sin t\cos t + \cos^{2} t + sin²(2t)",
            t,
            sin(t) * cos(t) + cos(t) ** 2 + sin(2 * t) ** 2,
        ),
        ("y' = ae^t + ke^{-2t} + e⁻ᵗ", t, a * exp(t) + k * exp(-2 * t) + exp(-t)),
        (r"y' = \frac{1}{1+x} - \frac{dy}{K}", x, 1 / (1 + x) - d * y / K),
        (r"y' = ay \left(1 - \frac{y}{K}\right)", t, a * y * (1 - y / K)),
        ("y' = ½y + √t + 2x10^-3", t, y / 2 + sympy.sqrt(t) + sympy.Rational(1, 500)),
        ("y' = t^a(1 + t)", t, t**a * (1 + t)),
        ("y'(x) = 1 - y^2(x)", x, 1 - y**2),
        (r"y' = ky^{2}(t) + y(t)t", t, k * y**2 + y * t),
        ("xy' = 1", x, 1 / x),
        ("N' = bN - dN/delta", t, b * y - d * y / derive.symbol("delta")),
        ("N' = -lN", t, -derive.symbol("l") * y),
        ("y' = Vm - Km*y", t, derive.symbol("Vm") - derive.symbol("Km") * y),
        ("y' = Re^a", t, derive.symbol("Re") ** a),
    ],
)
def test_functions_and_products(text, variable, slope):
    assert read(text) == (variable, slope)


@pytest.mark.parametrize(
    "text, shown",
    [
        ("y' = beta(t)*y - mu(t)*y^2", "beta(t)"),
        ("y' = b_1(t)*y", "b_1(t)"),
        ("u' = mu(t)*u", "mu(t)"),
        ("y' = decay(t)*y", "decay(t)"),
        ("y' = β(t)y", "beta(t)"),
        (r"y' = \gamma\left(t\right) y", "gamma(t)"),
        ("y' = a (t) y", "a(t)"),
        ("y' = b2[t] y", "b2(t)"),
        ("y' = f(2t) y", "f(2t)"),
        ("y' = lg(x^2)", "lg(x^2)"),
        ("y' = K_0(x)*y", "K_0(x)"),
        ("y' = a^2(t) y", "a(t)"),
        (r"y' = \beta{\left(t \right)} y", "beta(t)"),
        ("y' = f(y)", "f(y)"),
        ("y' = y(0) - y", "y(0)"),
    ],
)
def test_an_unknown_function_is_never_a_product(cli, text, shown):
    done = cli("expand", "--ode", text)
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith(f"derive: {shown} is an unknown function")
    try:
        slope = read_equation(text, arbitrary=True).slope
    except InputError as error:
        assert str(error).startswith(f"{shown} is an unknown function")
    else:
        assert shown in map(str, slope.atoms(AppliedUndef))


@pytest.mark.parametrize(
    "text, cause",
    [
        (r"\frac{d^2y}{dt^2} + y' = 0", "first order"),
        ("d²y/dt² + y' = 0", "first order"),
        ("y' = sin^-1 t", "inverse"),
        ("y' = e^λt", "brackets"),
        (r"y' = \bar{a} y", "unknown command"),
        ("y' = y; a = 1", "one equation"),
    ],
)
def test_what_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_equation(text)


@pytest.mark.parametrize("text", ["m v' = mg - c v^2", "mv' = mg - cv^2", "m dv/dt = mg - cv²"])
def test_a_falling_body(text):
    with pytest.warns(InputWarning, match=r"mg is read as m\*g"):
        assert read(text) == (t, (m * g - c * y**2) / m)


@pytest.mark.parametrize(
    "text, variable, slope, cause",
    [
        (
            "m*v' = mg",
            t,
            derive.symbol("mg") / m,
            r"mg is one parameter; for a product, write m\*g",
        ),
        ("y' = k - kd y", t, k - derive.symbol("kd") * y, "kd is one parameter"),
        ("y' = b(t - 1)", t, b * (t - 1), "read as a product"),
        ("y' = y(t - 1)", t, y * (t - 1), "read as a product"),
        (r"y' = \sin \omega t", t, sin(omega) * t, "the argument is only omega"),
        (r"y' = \cos 2\pi k t", t, k * t, "the argument is only 2 pi"),
        ("y' = 2 e-1", t, 2 * exp(1) - 1, "Euler's number"),
        ("y' = 1 - e y", t, 1 - exp(1) * y, "Euler's number"),
        ("y' = -y/tau", tau, -y / tau, "tau is read as the independent variable"),
        ("y' = s y", s, s * y, "dy/dt if it is a parameter"),
    ],
)
def test_a_doubtful_equation_keeps_its_meaning(text, variable, slope, cause):
    with pytest.warns(InputWarning, match=cause):
        assert read(text) == (variable, slope)


@pytest.mark.parametrize(
    "text, name",
    [
        ("y' = betay", "betay"),
        ("y' = k_1y", "k_1y"),
        ("y' = a + b - ab*y", "ab"),
        ("y' = k1 + k_1 y", "k_1"),
        ("y' = sintcost", "sintcost"),
        ("y' = sgn t", "sgn"),
        ("y' = nan*y", "nan"),
        ("y' = 1 + y2", "y2"),
        ("y' = cost", "cost"),
        ("y' = E^t", "E"),
        ("y' = sin(Pi t)", "Pi"),
        ("N' = r n", "n"),
        ("x_1' = a x_1 - x1^2", "x1"),
        ("x1' = a x_1", "x_1"),
        ("dy/dt_1 = t1*y", "t1"),
        ("RCv' = V - v", "v"),
    ],
)
def test_a_doubtful_name_stays_a_parameter(text, name):
    with pytest.warns(InputWarning, match=rf"\b{name} (is|are) "):
        assert read(text)[1].has(derive.symbol(name))


def test_an_initial_value_in_other_spellings():
    equation = read_equation(r"\dot\theta = k_1 \theta")
    assert read_initial(r"\theta(0) = \frac{1}{2}", equation) == (0, sympy.S.Half)
    with pytest.warns(InputWarning, match="k_1 and k1 are two parameters"):
        read_initial("θ(0) = k₁", equation)
    with pytest.warns(InputWarning, match="the unknown is x_1, and x1 is read as a parameter"):
        read_initial("x_1(0) = x1", read_equation("x_1' = x_1"))


@pytest.mark.parametrize(
    "text",
    [
        r"y' = k\,y(t), \quad y(0) = 1",
        "diff(y(t), t) = k y(t), with y(0) = 1;",
        "y'[t] == k y[t], y[0] == 1",
        "y' = ky\ny(0) = 1",
    ],
)
def test_an_initial_value_after_its_equation(text):
    equation, initial = split_off_initial(text)
    assert read(equation) == (t, k * y)
    assert read_initial(initial, read_equation(equation)) == (0, 1)


def test_a_system_is_parted_only_between_its_equations():
    typed = derive.expand_ode(r"diff(y, t) = z - y\,y, \quad \dot{z} = 1 - z", terms=1)
    assert typed.expr == 1


def test_an_equation_that_begins_with_a_sign_holds_no_options(cli):
    assert (
        cli("solve", "-y' = n*y", "--format", "json").json
        == cli("solve", "y' = -n*y", "--format", "json").json
    )


def test_a_known_function_is_solved_for():
    solution = derive.solve("y' = tg(t)*y", "y(0) = 1")
    assert solution.expr.subs(solution.variable, 1).evalf() == pytest.approx(1 / cos(1.0))
