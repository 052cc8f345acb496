"""Short papers in several notations, each held against its model.

Every formula is right as it stands, by hand; <right|wrong> marks where an error is planted.
"""

import os
import re
import tomllib

import pytest

from derive import Process, check
from derive.claims.audit import Audit
from derive.claims.checks.findings import Finding
from derive.claims.matching.matched_paper import combined
from derive.claims.reports.starter import starter
from derive.claims.runner import Ending

ALL = "DERIVE_ALL_MODELS" in os.environ  # the other papers take a few seconds each
PAPERS = {
    "birth and death": (
        "lambda = 2; mu = 1; X -> 2 X @ lambda; X -> 0 @ mu",
        r"""Let $r = \lambda - \mu$. With $p_0(0) = 0$,
        \[ p_0'(t) = \mu - (\lambda + \mu) p_0(t) + \lambda p_0(t)^2 \]
        \[ p_0(t) = \frac{\mu (e^{rt} - 1)}{\lambda e^{rt} <-|+> \mu} \]
        \[ \frac{d}{dt} E[X(t)] = r E[X(t)] \]
        \[ E[X(t)] = e^{<|2>rt} \]
        \[ \partial_t G(z,t) = (\lambda z - \mu)(z - <1|2>) \partial_z G(z,t) \]
        \[ (\lambda + \mu) q = \mu + \lambda q^2 \]
        \[ q = <\mu/\lambda|\mu^2/\lambda^2> \]
        When $\mu = \lambda$, \[ p_0(t) = \frac{\lambda t}{1 + \lambda t} \]""",
        {"p_0(t)": "1 - survival(model)", "q": "1 - survival(model, t=oo)", "G(z, t)": "gf(model)"},
    ),
    "SEIR": (
        "I -> I + E @ beta; I -> 0 @ gamma; E -> I @ sigma",
        r"""\begin{align}
        \frac{d\langle E\rangle}{dt} &= \beta \langle I\rangle - \sigma \langle E\rangle \\
        \frac{d\langle I\rangle}{dt} &= \sigma \langle E\rangle <-|+> \gamma \langle I\rangle
        \end{align}
        With $R_0 = \beta/\gamma$, an outbreak has the chance \[ P_{\rm out} = 1 - 1/R_0 \]
        \[ \beta P_{\rm out} (1 - P_{\rm out}) = <|2> \gamma P_{\rm out} \]""",
        {r"\langle E\rangle": "mean(model, of='E')", r"\langle I\rangle": "mean(model, of='I')"},
    ),
    "Galton-Watson": (
        "generations; Z -> Poisson(m) Z",
        r"""\[ f(s) = e^{m(s-1)} \] With $u_0 = 0$, \[ u_{n+1} = e^{m(u_n - 1)} \]
        \[ u_2 = e^{m(e^{<-|>m} - 1)} \]
        \[ \eta = f(\eta) \] \[ \mathbb{E}[Z_n] = m^n \]
        \[ \mathbb{E}[Z_{n+1}] = m<|^2> \mathbb{E}[Z_n] \]
        \[ \ln \eta = m (\eta - <1|2>) \]""",
        {"u_n": "1 - survival(model, t=n)", r"\eta": "1 - survival(model, t=oo)"},
    ),
    "mutation": (
        "W -> 2 W @ b_w; W -> 0 @ d_w; W -> W + M @ u*b_w; M -> 2 M @ bm; M -> 0 @ dm",
        r"""\[ \pi_m = 1 - d_m/b_m \]
        \[ b_w \pi_w^2 = (b_w - d_w) \pi_w + u b_w \pi_m (1 - \pi_w) \]
        \[ \pi_w \approx \frac{u b_w}{d_w - b_w} \frac{b_m - d_m}{<b_m|1>} \]
        \[ \dot{x} = (b_w - d_w) x \]
        \[ \dot{y} = <u|> b_w x + (b_m - d_m) y \]""",
        {r"\pi_w": "survival(model, t=oo)", r"\pi_m": "survival(model, start='M', t=oo)"},
    ),
    "gene expression": (
        "0 -> M @ k; M -> 0 @ g",
        r"""\[ \frac{dP_n(t)}{dt} = k P_{n-1}(t) + g (n+1) P_{n+1}(t) - (k + g n) P_n(t) \]
        \[ P_0(t) = \exp\left(-\frac{k}{g}(1 - e^{-<|2>g t})\right) \]
        \[ m(t) = \frac{k}{g}(1 - e^{-g t}) \] \[ \lim_{t \to \infty} m(t) = <k/g|g/k> \]""",
        {"P_n(t)": "pmf(model, n)", "m(t)": "mean(model)"},
    ),
    "geometric law": (
        "X -> 2 X @ b; X -> 0 @ d",
        r"""\[ q'(t) = d - (b + d) q + b q^2, \quad q(0) = 0 \] In the end, \[ q = <d/b|b/d> \]
        \[ u(t) = \frac{b (e^{(b - d)t} - 1)}{b e^{(b - d)t} - d} \]
        \[ \Pr(n, t) = (1 - q(t))(1 - u(t)) u(t)^{n <-|+> 1} \] \[ R_0 = b/d \]""",
        {r"\Pr(n, t)": "pmf(model, n)", "R_0": "reproduction_number(model)"},
    ),
    "noise": (
        "0 -> M @ k; M -> 0 @ g; M -> M + P @ a; P -> 0 @ h",
        r"""\[ \frac{d \langle m \rangle}{dt} = k - g \langle m \rangle \]
        \[ \frac{d \langle p \rangle}{dt} = a \langle m \rangle - h \langle p \rangle \]
        \[ \langle p \rangle = \frac{a k}{g h} \]
        \[ F = \frac{\sigma^2}{\langle p \rangle} = 1 + \frac{a}{g <+|-> h} \]""",
        {r"\langle p\rangle": "mean(model, of='P')"},
    ),
}
PLANTED = re.compile("<([^<>|]*)\\|([^<>|]*)>")


def held(project, name, wrong):
    model, source, _ = PAPERS[name]
    path = project(PLANTED.sub(r"\2" if wrong else r"\1", source))
    audit = Audit(path, None, model=Process.parse(model))
    endings = audit.matched.endings([job.targets[0] for job in audit.jobs])
    return audit.matched.matches, [ending.finding for ending in endings.values()]


@pytest.mark.parametrize(
    "name", PAPERS if ALL else ["birth and death", "mutation", "geometric law"]
)
def test_symbols_are_matched_and_only_the_planted_errors_fail(project, name):
    _, source, expected = PAPERS[name]
    matches, findings = held(project, name, wrong=False)
    assert expected.items() <= {match.name: match.meaning for match in matches}.items()
    assert findings and all(finding.holds for finding in findings)
    failures = [finding for finding in held(project, name, wrong=True)[1] if not finding.holds]
    assert len(failures) == len(PLANTED.findall(source))
    assert all(found.verdict == "refuted" or found.suspicion == "close" for found in failures)


def test_a_near_match_names_its_term_and_init_writes_a_file_that_runs(project):
    model = "A -> A + B @ a; A -> 2 B @ c; B -> 0 @ g"
    path = project(r"""Let $G(x, y, t) = E[x^A y^B]$ have $G(x, y, 0) = x$ and
        \[ G_t = (a x y + y^2 - (a + c) x) G_x + g (1 - y) G_y \]""")
    (model_file := path.with_name("model.txt")).write_text(model)
    report = check(path, model=model_file, jobs=1)
    (match,), (claim,) = report.matches, report.claims
    assert (match.name, match.meaning, match.exact) == ("G(x, y, t)", "gf(model)", False)
    assert claim.verdict == "refuted" and "the model has c*y^2 for y^2" in claim.detail
    text = starter(str(path), str(path.parent), model=str(model_file)).text()
    assert not tomllib.loads(text)["notation"]  # a guess is not declared
    path.with_name("claims.toml").write_text(text)
    assert [claim.verdict for claim in check(path, jobs=1).claims] == ["refuted"]


def test_a_special_case_or_another_start_is_only_suspect(project):
    path = project(r"""\[ m'(t) = (b - d) m(t) \]
        \[ m(t) = 3 e^{(b - d) t} \]
        \[ (b + d) q = d + b q^2 \]
        \[ q = 1 - d/b \]
        \[ S'(t) = (b - d) S(t) - b S(t)^2 \]
        \[ S(t) = 1/(1 + b t) \]""")
    audit = Audit(path, None, model=Process.parse("A -> 2 A @ b; A -> 0 @ d"))
    found = [e.finding for e in audit.matched.endings([j.targets[0] for j in audit.jobs]).values()]
    assert [bool(finding.suspicion) for finding in found] == [False, True] * 3


DORMANCY = "D -> 2 D @ c; D -> 0 @ m; D -> W @ w; W -> 2 W @ b; W -> 0 @ d"
SYSTEM = r"""\begin{align}
    u_D'(t) &= %s \\
    u_W'(t) &= b u_W^2 + d - (b %s d) u_W
    \end{align}"""
ROW = "c u_D^2 + m + w u_W - (c + m + w) u_D"
MEAN = r"\[ y(t) = w \frac{e^{g t} - e^{h t}}{g %s h} \] where $g = b - d$ and $h = %s$."
BANK = "generations; S -> P @ a; S -> S @ (1-a)*v; S -> 0 @ (1-a)*(1-v); P -> Poisson(k) S"


def failures(project, source, model=DORMANCY):
    audit = Audit(project(source), None, model=Process.parse(model))
    endings = audit.matched.endings([job.targets[0] for job in audit.jobs])
    return [ending.finding for ending in endings.values() if not ending.finding.holds]


@pytest.mark.parametrize(
    ("source", "verdict", "words"),
    [
        (
            SYSTEM % (ROW.replace("+ m + w)", "+ m)"), "+"),
            "refuted",
            "(c + m + w) for -u_D(t)*(c + m)",
        ),
        (SYSTEM % (ROW.replace("+ w u", "- w u"), "+"), "refuted", "u_W(t)*w for -u_W(t)*w"),
        (SYSTEM % ("2 c u_D^2 + m + w u_W - (c + w) u_D", "+"), "refuted", "not the model's"),
        (r"\[ x' = (c - m) x, \quad y' = w x + (b - d) y \]", "refuted", "c - m - w"),
        (SYSTEM % (ROW, "-"), "refuted", "d for -d in b - d"),
        (SYSTEM % (ROW.replace("+ w u_W", ""), "+"), "close", "as the other rows suggest"),
        (MEAN % ("+", "c - m - w"), "close", "-h for h in g + h"),
        (MEAN % ("-", "c - m"), "close", "h = c - m - w for h = c - m"),
    ],
)
def test_a_slip_in_a_row_or_an_abbreviation_is_named(project, source, verdict, words):
    (found,) = failures(project, source)
    assert (found.suspicion or found.verdict) == verdict and words in found.detail


def test_a_reproduction_number_may_have_another_convention_but_not_another_threshold(project):
    paper = r"\[ R_0 = \frac{(1 - a) v + \sqrt{4 a k + (1 - a)^2 v^2}}{2} \] \[ R_0 = %s \]"
    assert not failures(project, paper % r"\frac{a k}{1 - (1 - a) v}", BANK)
    (found,) = failures(project, paper % r"\frac{a k}{1 - (1 - a) v^2}", BANK)
    assert found.verdict == "refuted"


def test_a_mean_time_is_matched(project):
    source = r"\[ E[T] = \frac{1}{a + d} \]"
    audit = Audit(project(source), None, model=Process.parse("A -> B @ a; A -> 0 @ d"))
    assert [x.meaning for x in audit.matched.matches] == ["mean_arrival_time(model, of='B')"]


def test_a_row_that_is_not_checked_is_not_hidden_by_its_neighbour(project):
    source = r"""\begin{align} (a + 1)^2 &= a^2 + 2a + 1 \\
        E[Y_A(t)] &= \langle A(t) \rangle \end{align}"""
    report = check(project(source), jobs=1)
    assert "1 row of the checked displays not checked" in report.text()
    assert "passed, but 1 row went unchecked" in report.text()
    assert {one.name for one in report.declarations}.isdisjoint({"A", "Y_A"})


def test_a_rate_that_the_paper_names_otherwise_gets_its_line(project):
    with pytest.warns(UserWarning, match=re.escape(r"""'\omega' = "w" under""")):
        Audit(project(r"\[ x'(t) = -\omega x(t) \]"), None, model=Process.parse("A -> 0 @ w"))


def test_a_proof_is_not_lost_where_the_model_only_agrees():
    proved, agrees = (Ending(Finding(verdict, "")) for verdict in ("proved", "agrees"))
    assert combined(proved, agrees).finding.verdict == "proved"
