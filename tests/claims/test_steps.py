"""With no claims file: the paper's own definitions, its steps, and its suspects."""

import json
import tomllib
from xml.etree import ElementTree

import pytest

import derive
from derive.claims.audit import Audit
from derive.claims.runner import judge_within

SURVIVAL = r"\[ S(t) = \frac{1}{1+t} \]"
LOGISTIC = r"\[ \frac{dy}{dt} = a y - y^2, \quad y(0) = 1 \]"
SHEAR = r"\[ A = \begin{pmatrix} 1 & 2 \\ 0 & 1 \end{pmatrix} \]"
BURSTS = r"\[ G(z) = (1 + k m (1 - z))^{-1/k} \]"
MRNA = r"\[ \frac{dm}{dt} = k - g m \]"
FALSE = r"\[ (a+b)^2 = a^2 + 3ab + b^2 \]"


@pytest.fixture
def report(project):
    """The report on a manuscript, made in this process."""

    def run(source, claims=None, strict=False):
        path = project(source, claims)
        audit = Audit(path, claims and path.with_name("claims.toml"))
        jobs = [*audit.jobs, *audit.sweep]
        return audit.report(jobs, [judge_within(job.task, 60) for job in jobs], strict)

    return run


def fate(report, line):
    verdicts = [claim.verdict for claim in report.claims if claim.lines[0] == line]
    nearness = ["close" if s.close else "far" for s in report.suspects if s.lines[0] == line]
    return " ".join(verdicts + nearness)


@pytest.mark.parametrize(
    ("before", "formula", "right", "wrong", "fates"),
    [
        ("Let $r = b - d$.", "r^2 = b^2 - @bd + d^2", "2", "3", "refuted"),
        ("Let $r = b - d$. Now let $r = b + d$.", "r^2 = (b @ d)^2", "+", "-", "refuted"),
        ("Let $r_k = b_k - d_k$.", "2 r_s + 2 d_s = @ b_s", "2", "3", "far close"),
        ("Let $w = e^t$.", r"\frac{d}{dt}(t w) = w @ t w", "+", "-", "refuted"),
        (SURVIVAL, r"S'(t) = -@S(t)^2", "", "2", "refuted"),
        (SHEAR, r"A^2 = \begin{pmatrix} 1 & @ \\ 0 & 1 \end{pmatrix}", "4", "3", "refuted close"),
        (LOGISTIC, r"y(t) = \frac{a}{1 + (a-1) e^{@at}}", "-", "", "close"),
        (r"\[ y'(t) = -y(t)^2 \]", r"y(t) = \frac{@}{1 + t}", "1", "2", "close"),
        (r"\[ y'(t) = r y(t), \quad y(t=0) = c \]", "y(t) = @ e^{rt}", "c", "r", "close"),
        (r"\[ a (1 - p') = b p' \]", r"p' = \frac{a}{a + @}", "b", "a", "far"),
        ("", r"\sum_{k=0}^\infty q (1 + q)^{@k} = 1 + q", "-", "", "far"),
        (r"\[ \frac{dF}{dz} = a b F \]", "F(z) = c e^{a @ z}", "b", "a", "far"),
        ("", r"\sum_{k=a}^\infty 2^{-k} = 2^{@ - a}", "1", "2", "refuted"),
        (LOGISTIC, r"y(t) = \frac{a}{1 + (a@1) e^{-at}}", "-", "+", "close"),
        (r"\[ k (1 - p) = g p \]", r"p = \frac{k}{k @ g}", "+", "-", "close"),
        ("", r"\sum_{m=0}^\infty (m+1) p(m+1) = \sum_{m=@}^\infty m p(m)", "0", "2", "far close"),
        ("", r"E[(X - E[X])^2] = E[X^2] @ E[X]^2", "-", "+", "refuted close"),
        ("", r"e^x @ 1 + x", r"\ge", r"\le", "refuted"),
        ("", r"\frac{1}{(1-u)(1-v)} \approx 1 + u @ v, \quad u, v \ll 1", "+", "-", "refuted"),
        ("", r"1 - e^{-rT} \approx @rT, \quad rT \ll 1", "", "2", "refuted"),
        (r"\[ \dot p = s p (1 - p) \]", r"p(t) = \frac{1}{1 + c e^{@st}}", "-", "", "close"),
        (rf"{BURSTS} As $k \to 0$,", "G(z) = e^{@m(z - 1)}", "", "2", "close"),
        (
            rf"{BURSTS} If $k = 1$, \[ G(z) = 1/(1 + m - m z) \] In general,",
            "G'(z) = m (1 + k m (1 - z))^{-1/k @ 1}",
            *("-", "+", "refuted close"),
        ),
        (r"\[ 1 = 2b \int_0^\infty e^{-r a - b a} da \]", "1 = 2b/(r @ b)", "+", "-", "close"),
        (r"\[ x_{n+1} = (1 - u) x_n \]", "x_n = x_0 (1 @ u)^n", "-", "+", "close"),
        (r"\[ p_{n+1} = (1 - u) p_n + v (1 - p_n) \]", r"\hat p = v/(u @ v)", "+", "-", "close"),
        (MRNA, "m = k/(@g)", "", "2", "close"),
        (MRNA, r"g m_{ss} @ k = 0", "-", "+", "far close"),
        (MRNA, r"m^* = \frac{k}{@g}", "", "2", "close"),
        (r"\[ b q^2 - q + d = 0 \]", r"q = \frac{1 \pm \sqrt{1 @ 4bd}}{2b}", "-", "+", "close"),
        (r"\[ u(p) = 1 - e^{-4Nsp} \]", "u(1/N) = 1 - e^{-@s}", "4", "2", "refuted close"),
        ("", r"\prod_{i=1}^n a x_i = a^{n@} x_1 \prod_{i=2}^n x_i", "", "-1", "refuted close"),
        (
            "Let $x = a b + c$ and $y = a c + b$.",
            "x + y = (a @)(b + c)",
            "+ 1",
            "",
            "refuted close",
        ),
    ],
)
def test_a_step_and_its_false_twin(report, before, formula, right, wrong, fates):
    true, false = (report(f"{before}\n\\[ {formula.replace('@', x)} \\]") for x in (right, wrong))
    assert fate(true, 2) in ("proved", "agrees")
    assert fate(false, 2) in fates.split()


def test_an_endless_double_integral_is_proved(report):
    found = report(r"\[ \int_0^\infty \int_x^\infty e^{-y} dy dx = 1 \]")
    assert fate(found, 1) == "proved"
    assert "no numerical confirmation" not in found.claims[0].detail


@pytest.mark.parametrize(
    "source",
    [
        r"\[ \mathbf{A}\mathbf{B} = \mathbf{B}\mathbf{A} \]",
        r"\[ pq \frac{d}{dq} \frac{1}{1-q} = \frac{pq}{(1-q)^2} = \frac{q}{p} \]",
        r"Wir lösen \[ \cos^2 x - \sin^2 x = 1 \]",
        r"\[ x^2 \ge x \]",
        r"\[ (x - 1)^2 > 0.0001 \sqrt{x} \]",
        r"Let $r = b - d$. \[ r = b + d \]",
        r"\[ F(z) = (1 + z)^3 \] At $z = 0$ this is 1. \[ \frac{dF}{dz} \cdot 2 = 6 + 7 z^5 \]",
        rf"This is wrong: {FALSE}",
        r"Here $w(a) = 1$. \[ \frac{x}{x + (1-x) w} = x \]",
        r"Let $g = (a - b) v + 1$. Say $a = b$." + "\n" * 9 + r"\[ g = a - b + 1 \]",
        r"\[ \operatorname{sign} \det(\mathbf{A}) = \operatorname{sign} w^2 \det(\mathbf{B}) \]",
        SHEAR + r"\[ (A)_2 = -1 \]",
        # Two formulas for one name would agree only if r were 0.
        r"\[ \nu = E[X] = 1 \] \[ \nu = 1 + \frac{r k}{k + g} \] \[ \nu = 1 + \frac{r a}{a + c} \]",
    ],
)
def test_what_may_be_meant_otherwise_neither_passes_nor_is_refuted(report, source):
    assert not report(source).claims


@pytest.mark.parametrize(
    "source",
    [
        r"\[ 1 = \frac{2b}{r + b} \]",
        r"\[ S = \frac{b - d}{b - d e^{(d - b)t}} \] As $t \to \infty$, \[ S = 1 - d/b \]",
        r"Let $v = 1 + s p - c$ and $w = 1 + c p s$. They balance where \[ p v = (1 - p) w \]",
        r"Let $M(0, s) = (1 - s/c)^{-a}$. \[ M^{-1}(0, x) = c (1 - x^{-1/a}) \]",
        r"Let $x(t) = a(t)/2$. \[ \int \frac{dx}{x} = k \] \[ x + k = 1/x \]",
        r"\[ \frac{dR}{dt} = \dot{R} = \gamma I \]",
    ],
)
def test_what_is_right_as_it_is_meant_is_no_close_suspect(report, source):
    found = report(source)
    assert not found.claims and not any(suspect.close for suspect in found.suspects)


def test_a_where_may_be_a_display(report):
    source = "\\[ (x + y)^2 = 4 a^2 \\]\n@\n\\[ x = a + b, \\quad y = a - b \\]"
    assert fate(report(source.replace("@", "where")), 1) == "proved"
    assert fate(report(source.replace("@", "and so")), 1) != "proved"


def test_a_doubtful_definition_proves_and_does_not_refute(report):
    start = r"\section{One} Let $r = 2b$, or $r = b - d$. \section{Two}" + "\n"
    assert fate(report(start + r"\[ r^2 = b^2 - 2bd + d^2 \]"), 2) == "proved"
    assert fate(report(start + r"\[ r^2 = b^2 - 3bd + d^2 \]"), 2) == "close"


def test_zero_holds_only_in_its_own_sentence(report):
    source = "\\[ f = a x^2 + b x + 1 \\]\n@\n\\[ 2 f = 2 b x + 2 \\]"
    assert fate(report(source.replace("@", "If $a = 0$, then")), 3) == "proved"
    assert not report(source.replace("@", "It is a line if $a = 0$. In general")).claims


def test_an_approximation_that_is_exact_needs_no_limit(report):
    (claim,) = report(r"\[ a b c + a b d \approx a b (c + d) \]").claims
    assert (claim.verdict, claim.basis) == ("proved", "identity")


@pytest.mark.parametrize(
    "step", [r"\frac{d^2 F}{dz^3}", r"\frac{u v (e^{a t} - 1)}{a - a}", "2 g(x) + y - 1"]
)
def test_a_misprint_is_not_lost_among_steps_that_hold(report, step):
    assert report(rf"\[ {step} = (x + 1)^2 = x^2 + 2x + 1 \]").suspects


def test_a_step_between_unknown_sums_is_not_lost(report):
    chain = r"z \sum_m z^m p(m) = \sum_m m p(m) = \sum_m p(m) m"
    assert fate(report(rf"\[ {chain} \]"), 1) == "proved far"


def test_a_pass_with_an_open_step_is_no_plain_pass(report):
    chain = r"\[ F = (a + b)(c + d) = ac + ad + bc + bd @ \]"
    whole, partial = (report(chain.replace("@", end)) for end in ("", r"\approx 7 a c"))
    for text in ("text", "csv"):
        assert "in part" in getattr(partial, text)() and "in part" not in getattr(whole, text)()


def test_the_rows_of_a_system_may_run_on(report):
    rows = r"u = & a + \\ & b , \\ 2(c + d) = & 2c + \\ & 2d"
    assert fate(report(rf"\[ \begin{{aligned}} {rows} \end{{aligned}} \]"), 1) == "proved"


def test_the_advice_is_toml_and_names_no_standard_function(report):
    text = report(r"\[ p' = a p + 1 \] \[ f(h) = f(0) + O(h) \]").text()
    assert tomllib.loads(text.partition("claims.toml:")[2]).keys() == {"p'", "f"}


def test_nothing_is_proved_from_a_refuted_formula(report):
    found = report("\\[ \\int_0^a 2x \\,dx = 3 a^2 \\]\n\\[ 2 \\int_0^a 2x \\,dx = 6 a^2 \\]")
    assert fate(found, 1) == "refuted" and fate(found, 2) in ("refuted", "far", "close")


def test_the_first_step_that_fails_and_what_it_rests_on(report):
    chain = r"\[ F = (r + d)^2 - d^2 = b^2 - d^2 = b^2 + d^2 = b^2 \]"
    (claim,) = report(f"Let $r = b - d$.\n{chain}").claims
    assert (claim.verdict, claim.step.sides, claim.difference) == ("refuted", (3, 4), "-2*d^2")
    (claim,) = report("Let $r = b - d$, $s = 2u$.\n\\[ r + d + 1 = b + 1 \\]").claims
    assert [(source.line, source.formula) for source in claim.using] == [(1, "r = b - d")]


@pytest.mark.parametrize(
    ("word", "status"), [("skip", "omitted"), ("solve", "omitted"), ("define", "definition")]
)
def test_a_comment_settles_a_display(report, word, status):
    found = report(f"% derive: {word}\n{FALSE}", strict=True)
    assert found.passed and not found.suspects and found.displays[0].status == status


def test_a_comment_names_the_limit(report):
    source = "% derive: limit t -> @\n\\[ \\tanh t \\approx 1 \\]"
    assert [fate(report(source.replace("@", end)), 2) for end in ("oo", "0")] == [
        "proved",
        "refuted",
    ]
    with pytest.raises(derive.InputError, match=r"paper\.tex:2"):
        report(source.replace("t -> @", "t -> ("))


def test_a_suspect_is_in_every_format_and_fails_only_a_strict_run(report):
    source = rf"We solve {FALSE}"
    lenient, strict = report(source), report(source, strict=True)
    assert lenient.passed and not strict.passed
    (suspect,) = json.loads(json.dumps(lenient.json()))["suspects"]
    assert suspect["close"] and "the left side is" in suspect["witness"]
    for text in (lenient.text(), lenient.csv(), lenient.markdown(), lenient.latex()):
        assert "uspect" in text and "the left side is" in text
    assert lenient.annotations().startswith("::warning") and strict.annotations().startswith(
        "::error"
    )
    cases = (ElementTree.fromstring(each.junit()).find(".//testcase") for each in (lenient, strict))
    assert [case[0].tag for case in cases] == ["skipped", "failure"]


def test_beside_claims_another_display_is_at_most_a_suspect(report):
    source = rf"\begin{{equation}} 2x = x + x \label{{it}} \end{{equation}} {FALSE}"
    found = report(source, "[[claim]]\nequation = 'it'")
    assert found.passed and len(found.claims) == 1 and [s.close for s in found.suspects] == [True]


def test_the_declaration_that_is_advised_unlocks_its_displays(report):
    source = r"\[ S(t) = \frac{1}{1+t} \] \[ S(t) = e^{-t} \] \[ M = 1 \]"
    assert [(one.name, one.displays) for one in report(source).declarations] == [("S", 2), ("M", 1)]
    declared = report(source, "[notation]\nS = 'survival(chain(1))'")
    assert [claim.verdict for claim in declared.claims] == ["proved", "refuted"]


def test_an_approximation_is_used_as_a_factor_only(report):
    source = r"\begin{equation} p \approx 2s \label{p} \end{equation}"
    source += r"\begin{equation} @ \label{it} \end{equation}"
    claims = "[[claim]]\nequation = 'it'\nusing = ['p']\nlimit = 's -> 0+'"
    for factor, verdict in (("2", "proved"), ("3", "refuted")):
        formula = rf"\frac1p \approx \frac{{1}}{{{factor}s}}"
        assert report(source.replace("@", formula), claims).claims[0].verdict == verdict
    with pytest.raises(derive.InputError, match="only as a factor"):
        report(source.replace("@", r"p - 2s + s^2 \approx s^2"), claims)
