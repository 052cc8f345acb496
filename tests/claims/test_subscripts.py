"""A letter in a script stands for others only where it is an index."""

import re

import pytest

from derive.claims.audit import Audit
from derive.claims.checks.judge import judge

RATES = "b = 'positive'; d = 'positive'"
NET = "r_s = 'b_s - d_s'; r_m = 'b_m - d_m'"
GENERAL = "r_i = 'b_i - d_i'"
TYPES = "model = 'A -> B @ b; B -> 0 @ d'"
# Symbols, notation, printed definitions, a formula that is true, and one that is false.
CASES = [
    (RATES, NET, "", "r_m + d_m = b_m", "r_m = b_s - d_s"),
    (f"{RATES}; s = '0..2'; m = '1..2'", NET, "", "r_s + d_s = b_s", "r_m = b_s - d_s"),
    (RATES, f"{NET}; s = 2; m = 2", "", "r_m + d_m = b_m", "r_m = r_s"),
    (f"{RATES}; r = 'real'", "r_s = 'b_s - d_s'", "", "r_s + d_s = b_s", "r_m = b_m - d_m"),
    (f"{RATES}; r = 'real'", "r_s = 'b_s - d_s'", "", "r_s + d_s = b_s", "r_0 = b_0 - d_0"),
    (
        "b_a = 'positive'; b_m = 'positive'",
        "",
        r"p_a = \frac{b_a}{2}, \qquad p_m = \frac{b_m}{3}",
        "2 p_a + 3 p_m = b_a + b_m",
        "p_a - p_m = 0",
    ),
    (RATES, "", "p_i = b_i/2, p_n = b_n/3", "2 p_i + 3 p_n = b_i + b_n", "p_n = b_n/2"),
    (RATES, "", r"\tau_b = 1/b, \tau_d = 2/d", r"d \tau_d = 2", r"d \tau_d = 1"),
    (RATES, "p_a = 'b_a/2'", "p_k = b_k/3", "2 p_a + 3 p_1 = b_a + b_1", "p_a = b_a/3"),
    (
        RATES,
        "",
        "",
        "6 p_a p_m = b_a b_m, p_a = b_a/2, p_m = b_m/3",
        "p_a - p_m = 0, p_a = b_a/2, p_m = b_m/3",
    ),
    (RATES, "r_s = 'b_s'", "", "r_s r_m = b_s d_m, r_m = d_m", "r_s r_m = b_s b_m, r_m = d_m"),
    (RATES, "", "", r"b_m d_s = d_m d_s \text{ if } b_m = d_m", r"b_s = d_m \text{ if } b_m = d_m"),
    # Indices.
    (RATES, GENERAL, "", "r_1 + r_2 = b_1 + b_2 - d_1 - d_2", "r_1 = r_2"),
    (RATES, GENERAL, "", "r_s - r_m = b_s - b_m - d_s + d_m", "r_s - r_m = 0"),
    (RATES, GENERAL, "", "r_{j+1} = b_{1+j} - d_{j+1}", "r_{j+1} = r_j"),
    (RATES, GENERAL, "", "r_{i+1} = b_{i+1} - d_{i+1}", "r_{i+1} = b_i - d_i"),
    (RATES, GENERAL, "", r"r_{\text{wt}} = b_{wt} - d_{\mathrm{wt}}", r"r_{wt} = r_{\text{mut}}"),
    (RATES, "", "q_k = b_{k+1}/b_k", "q_j q_{j+1} = b_{j+2}/b_j", "q_1 = q_2"),
    (f"{RATES}; a = '1..2'", "r_a = 'b_a - d_a'", "", "r_3 = b_3 - d_3", "r_3 = r_a"),
    (RATES, "", r"r_a = b_a - d_a, \quad a = 1, \dots, n", "r_2 = b_2 - d_2", "r_2 = r_1"),
    (RATES, "", r"r_x = b_x - d_x, \quad x \in \{s, m\}", "r_m = b_m - d_m", "r_m = r_s"),
    (RATES, "", "r_m = b_m - d_m", r"\sum_{m=1}^2 (r_m + d_m) = b_1 + b_2", "r_m = b_1 - d_1"),
    (RATES, "c_a = '2^a'; h_a = '3*c_a'", "", "h_2 = 12", "h_2 = h_1"),
    (RATES, "", "a_t = e^{bt}", r"b \int_0^1 a_z dz = a_1 - a_0", "a_2 = 2 a_1"),
    ("v = 'real'", "a_t = 'exp(t)'; A = 'integral(a_v, v, 0, 1)'", "", "A = e - 1", "A = e"),
    (RATES, "", "c_{ij} = b_i d_j", "c_{sm} c_{ms} = c_{ss} c_{mm}", "c_{sm} = c_{ms}"),
    (RATES, f"{TYPES}; S_i = 'survival(model, start=i)'", "", "S_B = e^{-dt}", "S_A = S_B"),
    # A general rule behind a special one, and labels that cannot be computed with.
    (f"{RATES}; p = 'real'", GENERAL, "p_m = r_m/b_m", "p_m = 1 - d_m/b_m", "p_a = r_a/b_a"),
    (f"{RATES}; r_c = 'real'", GENERAL, "", "r_a = b_a - d_a", "r_c = b_c - d_c"),
    ("c = 'real'", "c_n = '2^n'", "", "c_{m+1} = 2 c_m", "c_{ext} = c_{txe}"),
    ("p = 'real'; s = 'positive'", "p_s = '2*s'", "", "p_s = 2s", "p_m p_a = 2 s p_a"),
    (
        "b_s = 'positive'; r = 'real'; s = 'real'",
        "r_s = 'b_s*(1 + s)'",
        "",
        "r_s = b_s + s b_s",
        "r_0 = b_s",
    ),
    ("b = 'real'; r = 'real'; m = 'real'", "r_s = 'b*s'", "", "r_2 = 2b", "r_m = b m"),
    (
        "x = 'positive'; a = 'real'; b = 'real'",
        "",
        "L_a = x^a",
        "L_a L_b = L_{a+b}",
        "L_a = L_{a+b}",
    ),
    (f"{RATES}; r = 'real'", "r_n = 'b_n - d_n'", "", "r_m = b_m - d_m", "r_c = b_c - d_c"),
    (f"{RATES}; r = 'real'", "r_t = 'b_t - d_t'", "", "r_t = b_t - d_t", "r_h = b_h - d_h"),
    (RATES, "", "r_{s,i} = i b_s, r_{m,j} = j d_m", "r_{m,2} r_{s,1} = 2 d_m b_s", "r_{m,1} = b_m"),
    ("t = 'positive'", "P_a = 'pmf(chain(1), a)'", "", "P_m = t^{m-1}/(1+t)^{m+1}", "P_1 = P_2"),
    # Digits.
    (RATES, "c_n = 'n'; 'c_{i,j}' = '5*j + i'", "", "c_{01} = 5", "b_{01} = b_1"),
    (RATES, "", "", r"\sum_{k=1}^2 b_{(k)} = b_{(1)} + b_{(2)}", "b_{(1)} = b_1"),
    # Words.
    (RATES, "k_on = '2*b'; k_off = 'd'", "", r"k_{on} k_{\text{off}} = 2bd", "k_{on} = k_{off}"),
    ("k_on = 'positive'; n = '1..2'", "K = '2*k_on'", "", "K = 2 k_{on}", "K = k_{on}"),
    ("k = 'real'; n = 'real'", "", "k_{on} = 2n", r"k_{\mathrm{on}} = 2n", "k_{o2} = 4"),
    (r"'b_{\max}' = 'negative'", "", "", "|b_{max}| = -b_{max}", r"|b_{\text{max}}| = b_{\max}"),
    # Superscripts, arguments and phrases.
    (RATES, "'r^{(s)}' = 'b_s'; 'r^{(m)}' = 'd_m'", "", "r^{(m)} = d_m", "r^{(m)} = r^{(s)}"),
    (RATES, "T = 'd'; 'T^b' = '1/b'", "", "T^2 T^b = d^2/b", "T^2 = 1/2"),
    (RATES, "", "G(s) = b_s s^2 + d_s", "G(1) - G(0) = b_s", "G(1) - G(0) = b_s + d_s"),
    (RATES, "", "G(s) = b_s s^2 + d_s", "G'(1) = 2 b_s", "G'(1) = b_s"),
    (RATES, "", "f(a) = a b_a", "f(2) = 2 b_2", "f(2) = 2 b_1"),
    (RATES, "", "f(a) = b_a - d_a", "f(m) = b_m - d_m", "f(1) = f(2)"),
    (RATES, "", "", r"\sum_{n=1}^2 n b_{min} = 3 b_{\min}", r"\sum_{n=1}^2 b_{\text{in}} = b_{in}"),
    ("b_s = 'positive'", "", "", r"\int_0^1 b_s s \, ds = b_s/2", r"\int_0^1 b_s s \, ds = b_s"),
    (
        f"{RATES}; t = 'positive'",
        "'P(T_a > t)' = 'exp(-b_a*t)'; 'P(T_m > t)' = 'exp(-d_m*t)'",
        "",
        "P(T_m > 1) = e^{-d_m}",
        "P(T_m > t) = P(T_a > t)",
    ),
    (
        "t = 'positive'",
        "model = 'A -> 0 @ d_s'; P_s = 'pmf(model, s)'",
        "",
        "P_1 = e^{-d_s t}",
        "P_0 = e^{-d_s t}",
    ),
]


def lines(table):
    return re.sub(r"(?<=['\d]); (?=\S+ = |'[^']+' = )", "\n", table)


@pytest.mark.parametrize(("symbols", "notation", "definitions", "true", "false"), CASES)
def test_true_and_false(finding, symbols, notation, definitions, true, false):
    header = f"[symbols]\n{lines(symbols)}\n[notation]\n{lines(notation)}"
    before = rf"\begin{{equation}} {definitions} \label{{given}} \end{{equation}}"
    given = ("using = ['given']", before) if definitions else ()
    found = [finding(formula, header, *given) for formula in (true, false)]
    assert [each.verdict for each in found] == ["proved", "refuted"], found


@pytest.mark.parametrize(
    ("notation", "formula"),
    [
        ("r_s = 'b_s - d_s'", "r_m = b_m - d_m"),
        ("r_s = 'b_s - d_s'", "r_m = 2 b_m"),
        ("c_n = '2^n'", r"c_{\max} = 3"),
        ("A = 'sum(b_k, k, 1, 3)'", "A = 3 b_k"),
        ("", r"\delta_{eff} = 0"),
    ],
)
def test_a_name_that_nobody_defined_gets_no_verdict(finding, notation, formula):
    header = f"[symbols]\n{lines(RATES)}\n[notation]\n{notation}"
    assert finding(formula, header).verdict == "undecided"


# A wild type w, a carrier c and a resistant type n, and whether each formula about them is true.
DEFINITIONS = r"g_@w = b_@w - d_@w, \quad g_@c = b_@c - 2 d_@c, \quad q_@n = 1 - d_@n/b_@n"
FORMULAS = {
    r"g_@w - g_@c = b_@w - b_@c - d_@w + 2 d_@c": True,
    r"g_@c = b_@c - d_@c": False,
    r"g_@w - g_@c = 0": False,
    r"b_@n q_@n = g_@n": True,
    r"b_@n q_@n = g_@w": False,
    r"q_@c b_@c = b_@n q_@n": True,
    r"q_@c = q_@n": False,
    r"\int_0^t e^{g_@c z} dz = \frac{e^{g_@c t} - 1}{b_@c - 2 d_@c}": True,
    r"\int_0^t e^{g_@c z} dz = \frac{e^{g_@w t} - 1}{g_@w}": False,
}
CLAIMS = """symbols = { b = "positive", d = "positive", t = "positive" }
notation = { 'g_@n' = "b_@n - d_@n", 'q_@c' = "g_@n/b_@c" }
"""


@pytest.mark.parametrize("labels", ["1 2 3", "s a m", "w c r", "x y p", "wt het res", "e t f"])
def test_verdicts_do_not_depend_on_what_the_types_are_called(project, labels):
    def named(text, form):
        names = dict(zip("wcn", labels.split(), strict=True))
        return re.sub("@(.)", lambda match: form.format(names[match[1]]), text)

    source = "".join(
        rf"\begin{{equation}} {formula} \label{{{k}}} \end{{equation}}"
        for k, formula in enumerate([DEFINITIONS, *FORMULAS])
    )
    claims = (f"[[claim]]\nequation = '{k + 1}'\nusing = ['0']\n" for k in range(len(FORMULAS)))
    path = project(named(source, "{{{}}}"), named(CLAIMS, "{}") + "".join(claims))
    jobs = Audit(path, path.with_name("claims.toml")).jobs
    expected = ["proved" if is_true else "refuted" for is_true in FORMULAS.values()]
    assert [judge(job.task).finding.verdict for job in jobs] == expected


@pytest.mark.parametrize("condition", [r"n \ge 1", r"n = 1, 2, \dots"])
@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        (r"P_2 = q(1-q)", "proved"),
        (r"\sum_{k=1}^3 P_k = 1 - q^3", "proved"),
        (r"P_0 = (1-q)/q", "undecided"),
        (r"\sum_{k=0}^\infty P_k = 1", "undecided"),
    ],
)
def test_a_definition_holds_only_under_its_condition(finding, condition, formula, verdict):
    law = rf"P_n = (1-q) q^{{n-1}}, \quad {condition}"
    before = rf"\begin{{equation}} {law} \label{{P}} \end{{equation}}"
    found = finding(formula, '[symbols]\nq = "(0, 1)"', 'using = ["P"]', before)
    assert found.verdict == verdict, found
