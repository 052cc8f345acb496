"""Each kind of claim, on a formula that is right and on one that is not."""

import pytest

HEADER = r"""
[symbols]
t = "positive"
y = "positive"
p = "positive"
b = "positive"
x = "(0, 1)"
n = "2..3"
s = "1..3"
[notation]
'\chi_n' = "2^(1-n)"
'F(a;b;z)' = "hyp1f1(a, b, z)"
'S_{i,n}' = "survival(chain(n), start=i)"
'P_s' = "pmf(chain(1), s)"
'G' = "gf(chain(1), of=total)"
skip = "A -> 2 A @ 2; A -> B @ 1; A -> C @ 1; B -> 2 B @ 1; B -> C @ 1; C -> 2 C @ 1; C -> 0 @ 1"
'R(t)' = "survival(skip, start='A')"
growing = "A -> 2 A @ 2; A -> 0 @ 1"
V = "survival(growing)"
any = "A -> 2 A @ b; A -> 0 @ p"
W = "survival(any)"
'H(x,t)' = "gf(any, of=total)"
'\langle s\rangle' = "mean(any)"
"""
LATE = 'limit = "t -> oo"'
# A formula with @ where it may go wrong, what is right there, what is wrong, and the claim's keys.
CASES = {
    "quantity": (r"S_{1,1}(t) = \frac{1}{@+t}", "1", "2", ""),
    "equation": (r"\dot S_{1,n} = S_{2,n} @ S_{1,n}^2", "-", "+", ""),
    "prime": (r"S_{1,1}'(t) = -S_{1,1}^@(t)", "2", "3", ""),
    "a bracket that is a factor": (r"\partial_t V = V(1 - @V)", "2", "3", ""),
    "initial value": (r"S_{1,2}(t=0) = @", "1", "0", ""),
    "cases": (
        r"\frac{dS_{i,n}}{dt} = \begin{cases} S_{i+1,n} - S_{i,n}^2 & i = 1, \dots, n-1 \\"
        r"-S_{n,n}^@ & i = n \end{cases}",
        *("2", "3", ""),
    ),
    "solution": (r"u'' + 4u = 0, \quad u(0) = 1, \quad u = \cos @t", "2", "3", ""),
    "mass function": (r"P_s(t) = t^{s-@}/(1+t)^{s+1}", "1", "2", ""),
    "master equation": (r"\dot P_1 = @P_2 - 2P_1", "2", "3", ""),
    "generating function": (r"G(x,t) = \sum_{k \ge @} P_k(t) x^k", "0", "1", ""),
    "contour": (r"P_s = \frac{1}{2\pi i} \oint \frac{G(z,t)}{z^{s+@}} dz", "1", "2", ""),
    "term by term": (
        r"S_{1,n} \sim t^{-\chi_n} + \frac{\chi_n}{@} t^{-1/2-\chi_n}",
        "2",
        "3",
        LATE,
    ),
    "remainder": (r"S_{1,2} = (1+t)^{-1/2} + \frac{1}{4(1+t)} + O(t^{-@})", "3/2", "2", ""),
    "another model": (
        r"R(t) \sim \frac{\sqrt2}{2} t^{-1/4} + \frac{@\sqrt2}{16} t^{-3/4}",
        "5",
        "3",
        LATE,
    ),
    "exponential approach": (r"V = \frac12 + \frac{1}{@} e^{-t} + O(e^{-2t})", "4", "2", LATE),
    "limit": (r"t^{\chi_n} S_{1,n} \to @", "1", "2", LATE),
    "proportion": (r"S_{1,2} \propto t^{-1/@}", "2", "3", LATE),
    "Laplace pair": (
        r"\int_0^\infty e^{-py} F(3/2; 2; -y) dy = 2 - 2\sqrt{\frac{p}{p+@}}",
        "1",
        "2",
        "",
    ),
    "range": (
        r"\frac{1}{t+w} + \frac{w}{t^4} \approx \frac1w \text{ for } t \ll w \ll t^@",
        "2",
        "3",
        "",
    ),
    "decimal": (r"S_{1,2}(100) \approx 0.10207@", "6", "7", ""),
    "table": (r"P_s(1) = \begin{pmatrix} 0.25 & 0.125 & 0.062@ \end{pmatrix}", "5", "7", ""),
    "simulation": (r"S_{1,1}(1) \approx 0.5@", "08", "30", "runs = 10000"),
    "tolerance": (r"\pi \approx 22/@", "7", "8", "tolerance = 1e-3"),
    "constant": (r"S_{1,2} \sim C t^{-1/@}", "2", "3", LATE + '\nsymbols = { C = "constant" }'),
    "sides": (r"\mathbb{P}(T > t) = S_{1,1} = 1/(@+t)", "1", "2", "sides = [2, 3]"),
    "a slash": (r"dS_{11}/dt = -S_{11}^@", "2", "3", ""),
    "subscripts": (r"H_t = (bx - p)(x @ 1) H_x", "-", "+", ""),
    "a second derivative at a point": (r"\partial_x\partial_x G(1,t) = @t", "2", "3", ""),
    "a coefficient": (r"P_s = [x^{s+@}] G(x,t)", "0", "1", ""),
    "any size": (r"\dot P_k = (k-1)P_{k-1} + (k+@)P_{k+1} - 2kP_k", "1", "2", ""),
    "inverse transform": (r"\mathcal{L}^{-1}[1/(p+b)] = e^{@bt}", "-", "+", ""),
    "equal rates": (r"W = 1/(@+bt) \text{ if } p = b", "1", "2", ""),
    "ordered rates": (r"W(\infty) = 1 - p/b^@, \quad b > p", "1", "2", ""),
    "otherwise": (
        r"\delta_{s,1} = \begin{cases} 1 & s = 1 \\ @ & \text{otherwise} \end{cases}",
        *("0", "2", ""),
    ),
    "implication": (r"\dot V = V - 2V^2 \implies V = 1/(2 - e^{@t})", "-", "+", ""),
    "a bracket of terms": (r"S_{1,1} \sim \frac{t @ 1}{t^2}", "-", "+", LATE),
    "remainders on both sides": (r"t + O(t^@) = \sin t + O(t^2)", "2", "1", 'limit = "t -> 0"'),
    "rates in the display": (r"W(30) = 0.@, \quad b = 2, \quad p = 1", "50", "60", ""),
    "domain": (r"\sqrt{(1-x)^2} = @", "1 - x", "x - 1", ""),
}


@pytest.mark.parametrize("kind", CASES)
def test_right_and_wrong(finding, kind):
    formula, right, wrong, keys = CASES[kind]
    numerical = kind in ("decimal", "table", "simulation", "tolerance", "rates in the display")
    found = finding(formula.replace("@", right), HEADER, keys)
    assert found.verdict == ("agrees" if numerical else "proved"), found
    found = finding(formula.replace("@", wrong), HEADER, keys)
    assert found.verdict == "refuted", found


@pytest.mark.parametrize(
    ("formula", "verdict", "words"),
    [
        (r"S_{1,1} = \frac{c}{1+t}", "undecided", "nothing is declared about c"),
        (r"f(t) = S_{1,1}", "undecided", "f is not in the notation"),
        (r"b(0) = 1", "undecided", "b is not in the notation"),
        (r"K_n(t) = S_{1,n}", "undecided", "nothing is declared about K"),
        (r"\frac{dS_{i,n}}{dt} = 0", "undecided", "the index i needs a range"),
        (r"S_{1,2} \to 0", "undecided", "no limit is stated"),
        (r"\sum_{k \ge 0} y^k = \frac{1}{1-y}", "undecided", "diverges; narrow the domain"),
        (r"t/(t-t) = 1", "undecided", "undefined"),
        (r"\pi \approx 3.1415", "undecided", "cut off"),
        (r"\sum_{k \ge 0} (y/50)^k = \frac{50}{50-y}", "undecided", "diverges"),
        (r"\int_0^\infty e^{(y-10)u} du = \frac{1}{10-y}", "undecided", "diverges"),
        (r"\langle s^2 \rangle = e^{t}", "unread", "cannot read"),
        (r"I_1'(t) = b I_1(t)", "undecided", "nothing is declared about I"),
        (r"f(t) = t^2", "undecided", "make this a [[definition]]"),
        (r"t^2 = 4 \implies t^4 = 16", "undecided", "may only be supposed"),
        (r"t \ne 0", "undecided", "no relation"),
        (r"t = t \text{ if all goes well}", "unread", "cannot read"),
        (r"t \foo = t", "unread", r"line 1: cannot read \foo"),
    ],
)
def test_neither_passed_nor_refuted(finding, formula, verdict, words):
    found = finding(formula, HEADER)
    assert (found.verdict, words in found.detail) == (verdict, True), found


@pytest.mark.parametrize(
    ("formula", "keys"),
    [
        (r"\ln e^z = z", 'symbols = { z = "complex" }'),
        (r"\min(k, 30) = k", 'symbols = { k = "positive integer" }'),
        (r"\tanh(t + 100) = 1", ""),
        (r"t^2 = t \cdot t, \quad t = 2t", ""),
        (r"e^{(b-3)t} \to 0", LATE),
        (r"W \to 1 - p/b", LATE),
        (r"\sin \pi t \to 0", LATE),
        (r"\lim_{k \to \infty} (-1)^k = 1", ""),
        (r"\Gamma(t) = e^{t \ln t + O(\ln t)}", LATE),
    ],
)
def test_what_holds_only_at_ordinary_points_does_not_pass(finding, formula, keys):
    assert not finding(formula, HEADER, keys).holds


def test_an_ambiguous_formula_is_refuted_on_all_readings_or_not_at_all(finding):
    usual, other = (
        finding(rf"1/b t = {right}", HEADER) for right in (r"\frac{1}{bt}", r"\frac tb")
    )
    assert (usual.verdict, usual.scope) == ("proved", "reading the divisor as b t")
    assert (other.verdict, other.scope) == ("proved", "reading the divisor as b")
    assert finding(r"1/b t = b t", HEADER).verdict == "refuted"


def test_a_claim_for_general_n_says_which_were_tried(finding):
    assert finding(r"\chi_{n+1} = \chi_n/2", HEADER).scope == "for n = 2..3"
    assert finding(r"\chi_n = 1/n", HEADER).detail.startswith("for n = 3, the left side is 0.25")


def test_a_primed_name_that_is_defined_is_no_derivative(finding):
    before = r"\begin{equation} f = t^2, \quad f' = 5 \label{names} \end{equation}"
    assert finding(r"f' f = 5t^2", HEADER, 'using = ["names"]', before).verdict == "proved"


@pytest.mark.parametrize(
    ("formula", "keys", "correction"),
    [
        (
            r"S_{1,1} \sim 1/t - 1/t^2 + 1/t^3 - 1/t^4 + 2/t^5",
            LATE,
            r"S_{1,1} \sim \frac{1}{t} - \frac{1}{t^{2}} + \frac{1}{t^{3}} - \frac{1}{t^{4}} "
            r"+ \frac{1}{t^{5}}",
        ),
        (
            r"t^2 P_s \to e^{y}",
            LATE + '\nnotation = { s = "y*t" }\nsymbols = { s = "positive" }',
            r"t^2 P_s \to e^{- y}, \quad s = t y",
        ),
    ],
)
def test_a_derived_correction_is_whole_and_names_its_variables(finding, formula, keys, correction):
    assert finding(formula, HEADER, keys).correction == correction
