"""The reading of what nobody declared. Opaque values are tested by giving them a meaning."""

import pickle

import pytest
import sympy
from sympy import Rational
from sympy.core.function import AppliedUndef

from derive.reading.manuscript import Reading, Unread
from derive.reading.manuscript.definitions import defined_name, definition_of, names_in
from derive.reading.manuscript.displays import displays_in
from derive.reading.manuscript.indices import with_indices
from derive.reading.manuscript.items import written
from derive.reading.manuscript.opaque import Average, as_symbols
from derive.reading.manuscript.rows import row_of
from derive.reading.manuscript.smallness import small_quantities
from derive.reading.manuscript.statements import statements_in
from derive.reading.manuscript.tokens import tokenize
from derive.reading.manuscript.usage import usage_in


def read(source, elsewhere="", definitions=(), choices=None):
    """The sides of a formula in a paper that also holds some others, and the reading."""
    usage = usage_in(map(row_of, (source, elsewhere, *definitions)))
    defined = (statements_in(row_of(text))[0] for text in definitions)
    entries = [definition_of(*each.sides, each.conditions, usage) for each in defined]
    reading = Reading(with_indices([entries]), usage=usage, choices=choices)
    (statement,) = statements_in(row_of(source))
    return [reading.side(side) for side in statement.sides], reading


def holds(*arguments, **options):
    (left, right), _ = as_symbols(*read(*arguments, **options)[0])
    difference = left - right
    return all(sympy.expand(x) == 0 for x in (difference if difference.is_Matrix else [difference]))


NAMES = {
    r"k_R^+ / {k^-}^2": "k_R^+/k^-**2",
    r"\tau_a^{r,M} + N^{\star}": "N^* + tau_a^{r,M}",
    r"\lambda_s' + C^{(1)} + n^{\text{old}}": "C^{(1)} + lambda_s' + n^{old}",
    r"e^{-\beta \Delta\epsilon_R} \Delta t^2": "Delta t**2*exp(-Delta epsilon_R*beta)",
    r"\frac{\text{mean size}}{\text{fold-change}}": "mean size/fold-change",
    r"p_U(m)(t) + F(x, y, t)": "F(x, y, t) + p_U(m, t)",
    r"\Pr\{X_t > n + 1 \mid Y = 0\}": "P(X_t > n + 1 | Y = 0)",
    r"P(extinction) + Var(X)": "-E[X]**2 + E[X**2] + P(extinction)",
    r"f^{-1}(y) + r (k^+)^2": "k^+**2*r + f^{-1}(y)",
    r"\sum x^m p_m": "Sum(x**_m*p_{_m}, (_m, 0, oo))",
    r"\sum_1^\infty r q^r": "Sum(_r*q**_r, (_r, 1, oo))",
    r"\sum_{k=1}^3 -k \text{ (all three)} + 1": "-5",
    r"\left| \begin{matrix} 1 & 2 \\ 3 & 4 \end{matrix} \right|": "-2",
    r"\sum_{i=n}^2 i": "Sum(_i, (_i, 2, n))",
    r"\left[ \frac{d}{dx} x^3 \right|_{x=2} + {\Large(} a {\Large)}": "a + 12",
}


@pytest.mark.parametrize("source", NAMES)
def test_names(source):
    assert str(read(source)[0][0]) == NAMES[source]


@pytest.mark.parametrize(
    ("source", "elsewhere", "value", "is_doubtful"),
    [
        ("r(x + y)", "r(t) = 1", "r(x + y)", False),
        ("r(x + y)", "2 r", "r*(x + y)", False),
        ("r(x + y)", "", "r*(x + y)", True),
        ("f(x + y)", "", "f(x + y)", True),
        ("N(t - s)", "N(t) = 2 N", "N(-s + t)", True),
        ("N(1 - p)", "N(t) = 2 N", "N*(1 - p)", True),
        ("f(1 - f)", "", "f*(1 - f)", False),
        ("(f + g)(x + h)", "f(x) = g(x)", "f(h + x) + g(h + x)", True),
        (r"\delta x", "", "delta x", True),
        (r"\delta y", r"\delta > b", "delta*y", False),
        (r"2 \tau_a^r", r"\tau_a^r = 1", "2*tau_a^r", False),
        (r"2 p_s^N", r"N > 1", "2*p_s**N", True),
        (r"x^{(n+1)}", "", "x^{(n+1)}", True),
        (r"\frac{i}{N}", "p_i", "i/N", True),
        (r"\psi(s)", r"\psi(s) = 1", "psi(s)", True),
        (r"d F", r"d > 0, d F = 1", "F*d", True),
        (r"\int_0^1 x N dx", "N(x) = 1", "Integral(_x*N, (_x, 0, 1))", True),
        (r"\sum_{n=1}^N \int_0^1 n dx", "", "Sum(Integral(_n, (_x, 0, 1)), (_n, 1, N))", False),
        (r"\int_0^t b ds", "", "Integral(b, (_s, 0, t))", True),
        (r"E(t)", "", "E(t)", False),
    ],
)
def test_the_paper_decides_between_readings(source, elsewhere, value, is_doubtful):
    (found,), reading = read(source, elsewhere)
    assert (str(found), bool(reading.doubts)) == (value, is_doubtful)
    if is_doubtful and reading.guesses:
        other = read(source, elsewhere, choices=dict.fromkeys(reading.guesses, 1))[0][0]
        assert other != found


# Each is true, and false once the text after the bar is added to it.
IDENTITIES = [
    r"E[aX + b] = a \mathbb{E}(X) + b | E[X]",
    r"\operatorname{Var}(aX + b) = a^2 \operatorname{Var}(X) | + b^2",
    r"\text{Var}(X + Y) = \text{Var}(X) + \text{Var}(Y) + 2 \text{Cov}(X, Y) | ^2",
    r"\langle (n - \langle n \rangle)^2 \rangle = \langle n^2 \rangle - \langle n \rangle^2 | /2",
    r"E[X + Y \mid Z] = E[X \mid Z] + E[Y \mid Z] | - E[X] + E[X \mid Z]",
    r"\frac{d}{ds} E[s^X] = E[X s^{X-1}] | s",
    r"\sum_{m=0}^\infty (m+1) z^m p(m+1) = \frac{d}{dz} \sum_{k=0}^\infty z^k p(k) | + p(0)",
    r"\sum_{k=0}^{n+1} a_k - \sum_{j=2}^{n} a_j = a_0 + a_1 + a_{n+1} | - a_1",
    r"\sum_{k=1}^{n} p_{k-1}(t) = \sum_{k=1}^{n} p_k(t) + p_0(t) - p_n(t) | + p_n(t)",
    r"\int_0^t (2 f(s) + a_s) ds = 2 \int_0^t f(u) du + \int_0^t a_z dz | + 1",
    r"\sum_k (az)^{k+1} e^{c(k+1)} p_k = a z e^c \sum_k (az)^k e^{ck} p_k | k",
    r"\frac{d}{dt} (x y) = x \frac{dy}{dt} + y \dot x | x",
    r"\frac{d}{dx} f(g(x)) = f'(g(x)) g'(x) | g(x)",
    r"\frac{df}{dx}(a) = f'(a) | a",
    r"(\mathbf{A} - c \mathbf{I}) \vec v = \mathbf{A} \vec v - c \vec v | + \mathbf{AB - BA}",
    r"\begin{pmatrix} a & 1 \\[2pt] 0 & b \end{pmatrix}^T - b = "
    r"\begin{pmatrix} a - b & 0 \\ 1 & 0 \end{pmatrix} | ^T",
    r"2 \sup_{x \in A} f(x) - \sup_{x \in A} f(x) = \sup_{x \in A} f(x) | g(x)",
    r"A \cup B = A \cup B | \cup C",
]


@pytest.mark.parametrize("text", IDENTITIES)
def test_opaque_quantities_obey_only_what_is_certain(text):
    identity, slip = text.split(" | ")
    assert holds(identity)
    assert not holds(identity + slip)


@pytest.mark.parametrize(
    "source",
    [
        r"E[XY] = E[X] E[Y]",
        r"E[X^2] = E[X]^2",
        r"E[XY] = X E[Y]",
        r"E[1; A] = 1",
        r"\left(\frac{\partial S}{\partial E}\right)_1 = \frac{\partial S}{\partial E}",
        r"E_x[Y] = E_y[Y]",
        r"\langle \vec m^0 \rangle = 1",
        r"P(X = 0) = P(Y = 0)",
        r"P(A \mid B) = P(B \mid A)",
        r"f(a_{n+1}) = f(a_n + 1)",
        r"\frac{d}{dt} \langle n \rangle = 0",
        r"\frac{d}{dt} P(X_t > 0) = 0",
        r"\sum_{j=0}^n \sum_{k=0}^j f(j, k) = \sum_{j=0}^n \sum_{k=0}^j f(k, j)",
        r"\sum_{m=0}^9 m \langle m \rangle = \sum_{m=0}^9 m^2",
    ],
)
def test_what_does_not_follow(source):
    assert not holds(source)


def test_moments_have_the_values_of_a_law():
    (value,), _ = read(r"\text{Cov}(2X - aY, (X + 1)^2) + \text{Var}(XY)")
    x, y, a = sorted(value.free_symbols, key=str)
    law = {(0, 1): Rational(1, 2), (2, 3): Rational(1, 3), (5, -1): Rational(1, 6)}

    def mean(f):
        return sum(p * f.subs({x: u, y: v}) for (u, v), p in law.items())

    one, other = 2 * x - a * y, (x + 1) ** 2
    expected = mean((one - mean(one)) * (other - mean(other))) + mean((x * y - mean(x * y)) ** 2)
    assert (
        sympy.expand(
            value.replace(lambda e: isinstance(e, Average), lambda e: mean(*e.args)) - expected
        )
        == 0
    )


@pytest.mark.parametrize("shift", [-2, 0, 1])
@pytest.mark.parametrize(("first", "last"), [("-1", "n"), ("3", "n-2"), ("n-9", "n+1")])
def test_a_shifted_sum_keeps_its_value(shift, first, last):
    (value,), _ = read(rf"\sum_{{k={first}}}^{{{last}}} (k^2 + c) p(k{shift:+})", "p(t)")
    (flat,), meanings = as_symbols(value)
    c, n = sorted(value.free_symbols, key=str)

    def number(expr):
        cubes = expr.replace(lambda e: isinstance(e, AppliedUndef), lambda e: e.args[0] ** 3 + 7)
        return cubes.subs({n: 12, c: 5}).doit()

    assert number(flat.xreplace(meanings)) == number(value)


@pytest.mark.parametrize(
    ("definition", "source", "value"),
    [
        (r"k^+ = 2a", r"k^+ + k^- + k", "2*a + k + k^-"),
        (r"\tau = 2a", r"\tau^{r,M} + \tau^2 + \tau'", "4*a**2 + tau' + tau^{r,M}"),
        (r"r = b - d", r"r(t) + r (1 + x)", "(b - d)*(x + 1) + r(t)"),
        (r"\Delta F = \ln R", r"\Delta F + F", "F + log(R)"),
        (r"\text{mean size} = 2a", r"\text{mean size}^2", "4*a**2"),
        (
            r"\langle m \rangle = 2r",
            r"\langle m \rangle^2 - \langle m^2 \rangle",
            "4*r**2 - E[m**2]",
        ),
        (r"P(X > t) = e^{-t}", r"P(X > 2s) + P(Y > t)", "P(Y > t) + exp(-2*s)"),
        (r"p(m \mid a) = a^m", r"p(m \mid a) + p(a \mid D)", "a**m + p(a | D)"),
        (r"G(s) = s^2", r"G(1 - u) + G'(3) + G^{-1}(u)", "(1 - u)**2 + G^{-1}(u) + 6"),
        (r"m = 3", r"r_m + m", "r_m + 3"),
        (r"f(0) = 1", r"f(0) + f(x)", "f(x) + 1"),
        (
            r"\mathbf{K} = \begin{pmatrix} 0 & a \end{pmatrix}",
            r"\mathbf{K} \mathbf{K}^T",
            "Matrix([[a**2]])",
        ),
        (r"x_\pm = a \pm b", r"x_+ - x_-", "2*b"),
        (r"k^\pm = a \pm b", r"k^+ - k^-", "2*b"),
    ],
)
def test_definitions_reach_their_own_names_alone(definition, source, value):
    assert str(read(source, definitions=[definition])[0][0]) == value


def test_names_in_a_formula():
    row = row_of(r"\langle m \rangle + k^+ e^{\Delta t} + \frac{f(x)}{y^2}")
    usage = pickle.loads(pickle.dumps(usage_in([row])))
    mean = defined_name(row[:1], usage)
    assert names_in(row, usage) == {mean, "m", "k^+", r"k^{\pm}", "e", "Delta t", "f", "x", "y"}
    assert [defined_name(row_of(left), usage) for left in ("y^2", "2y", "x(1-x)")] == [None] * 3


def test_a_side_that_cannot_be_read_leaves_the_others():
    (_, middle, right), reading = read(r"a \otimes b = 2x = x + x")
    assert (middle, len(reading.unread)) == (right, 1)
    with pytest.raises(Unread):
        Reading().side(row_of(r"a \otimes b"))


STATEMENTS = {
    r"u, v \ll 1": [r"u \ll 1", r"v \ll 1"],
    r"a \approx b, \quad u, v \ll 1": [r"a \approx b | u, v \ll 1"],
    r"a \sim b \text{ for large } t": [r"a \sim b | t \to \infty"],
    r"a \sim b \text{ for $x$ small}": [r"a \sim b | x \to 0"],
    r"a = \begin{cases} 1 & r \gg 1 \text{ (fast)} \\[4pt] 2 & r < 0 \text{ (n odd)} \end{cases}": [
        r"a = 1 | r \gg 1",
        r"a = 2 | r < 0 \text{(n odd)}",
    ],
    r"a &= b, \\ &\le c. \\ &\quad + d e": [r"a = b \le c + d e"],
    r"a &= k^- \\ b &= T^* \\ c &\not= d": ["a = k^-", "b = T^*", r"c \ne d"],
    r"X \overset{d}{=} Y = Z": [r"X \overset{d}{=} Y = Z"],
}


@pytest.mark.parametrize("source", STATEMENTS)
def test_statements(source):
    (display,) = displays_in(tokenize(rf"\begin{{align}}{source}\end{{align}}", ""))
    found = (s for equation in display.equations for s in statements_in(row_of(equation.tokens)))
    assert [" | ".join(map(written, (s.row, *s.conditions))) for s in found] == STATEMENTS[source]


REGIMES = {
    r"r T \gg 1": "[1/(T*r)]",
    r"-1 \ll x \ll 1": "[x]",
    r"1 \ll s \ll t": "[1/s, s/t]",
    r"0 < u \ll v": "[u/v]",
    r"x \to 0^+": "[x]",
    r"n, t \to \infty": "[1/n, 1/t]",
    r"x < 1": "[]",
}


@pytest.mark.parametrize("source", REGIMES)
def test_regimes(source):
    assert str(small_quantities(Reading(), row_of(source))) == REGIMES[source]
