"""Other packages' displays, tables, and what derive prints: right, and with one sign wrong."""

from pathlib import Path

import pytest

import derive
from derive.claims.audit import Audit
from derive.claims.checks.judge import judge


@pytest.fixture
def verdicts(project):
    def run(source, claims=None):
        path = project(source, claims)
        jobs = Audit(path, claims and path.with_name("claims.toml")).jobs
        findings = [judge(job.task).finding for job in jobs]
        return {"holds" if finding.holds else finding.verdict for finding in findings}

    return run


# Each holds with 2 for @, and fails with 3.
DISPLAYS = [
    r"\begin{numcases}{|2x| =} 2x, & for $x \ge 0$ \label{it} \\ -@x, & for $x<0$ \end{numcases}",
    r"\begin{subnumcases}{\label{it} |2x| =} 2x & if $x>0$ \\ -@x & otherwise \end{subnumcases}",
    r"$$ \eqalign{(x+1)^2 &= (x+1)(x+1) \cr &= x^2 + @x + 1 \cr} \label{it} $$",
    r"$$ \eqalignno{x + x &= 2x & (1) \cr 4x - 2x &= @x & (2a) \cr} \label{it} $$",
    r"$$ \pmatrix{1 & 1 \cr 0 & 1 \cr}^2 = \pmatrix{1 & @ \cr 0 & 1} \label{it} $$",
    r"\begin{IEEEeqnarray}{rCl} \IEEEeqnarraymulticol{3}{l}{(x+1)^2} \IEEEnonumber \\"
    r"&=& x^2 + @x + 1 \IEEEyessubnumber* \label{it} \end{IEEEeqnarray}",
    r"\begin{empheq}[left={|2x| = \empheqlbrace}]{align} & 2x && x > 0 \label{it} \\"
    r"& -@x && \text{otherwise} \end{empheq}",
    r"\begin{dmath}[label={it}] |2x| \hiderel{=} -@x \condition{for $x < 0$} \end{dmath}",
    r"\[ \sum_{\substack{k=1 \\ k \ne @}}^5 k = 13 \label{it} \]",
    r"\[ \sum_{\substack{k=0 \\ k \text{ even}}}^n \binom nk = @^{n-1} \label{it} \]",
    r"\[ \sum_{\substack{k \ge 0 \\ k \text{ odd}}} 2^{-k} = @/3 \label{it} \]",
    r"\[ \sum_{\substack{i,j=1 \\ i < j}}^n @ = n(n-1) \label{it} \]",
    r"\[ \sum_{\substack{1 \le j \le k \\ 1 \le k \le 3}} @ = 12 \label{it} \]",
    r"\[ \iint_{[0,1]^2} u v^@ \, du \, dv = 1/6 \label{it} \]",
    r"\[ \iiint_0^1 @ u v w \, du \, dv \, dw = 1/4 \label{it} \]",
]


@pytest.mark.parametrize("display", DISPLAYS)
def test_displays(verdicts, display):
    claims = '[symbols]\nx = "real"\nn = "1..4"\n[[claim]]\nequation = "it"'
    assert verdicts(display.replace("@", "2"), claims) == {"holds"}
    assert verdicts(display.replace("@", "3"), claims) == {"refuted"}


ONE_TYPE = '[notation]\nS = "survival(chain(n))"\nSimulation = "S"\n[[claim]]\nequation = "it"\n'
TABLES = {
    "booktabs": r"""Time $t$ & \multicolumn{1}{c}{$S(t)$ (exact)} \\ \midrule
        1 & 1/2 \\[2pt] \cmidrule(lr){1-2} 2 & -- \\ 3 & $0.@5$ \\ \bottomrule""",
    "across": r"$t$ & 1 & 3 \\ $S(t)$ & 0.50 & 0.@5",
    "two variables": r"$n$ & $t$ & $S$ \\ \multirow{2}{*}{1} & 1 & 0.5 \\ & 3 & 0.@5",
    "margins": r"$t$ & Simulation \\ 1 & $0.51 \pm 0.01$ \\ 3 & 0.@6(1)",
}


def table(cells):
    grid = rf"\begin{{tabular}}{{lll}} {cells} \end{{tabular}}"
    return rf"\begin{{table}} {grid} \caption{{For $n = 1$.}} \label{{it}} \end{{table}}"


@pytest.mark.parametrize("cells", TABLES.values(), ids=TABLES)
def test_tables(verdicts, cells):
    assert verdicts(table(cells.replace("@", "2")), ONE_TYPE) == {"holds"}
    assert verdicts(table(cells.replace("@", "3")), ONE_TYPE) == {"refuted"}


@pytest.mark.parametrize(("runs", "verdict"), [(10**4, "holds"), (10**6, "refuted")])
def test_a_simulated_column_has_its_sampling_error(verdicts, runs, verdict):
    source = table(r"$t$ & $S$ & Simulation \\ 1 & 0.500 & 0.508")
    assert verdicts(source, f"{ONE_TYPE}nth = 2\nruns = {runs}") == {verdict}


def test_an_unclaimed_table_is_no_display(project):
    report = derive.check(project(table(r"$x$ & $x^2$ \\ 2 & 5")), strict=True)
    assert not report.claims
    assert not report.displays


NOTATION = r"""
[symbols]
y = "positive"
[notation]
S = "survival(chain(2))"
P_s = "pmf(chain(2), s)"
'\mathcal{Z}_{i,n}' = "gf(chain(n), start=i)"
'\mathbb{E}[Z_i]' = "mean(chain(2), of=i)"
S_A = "survival(rescue)"
rescue = "A -> 2 A @ 1; A -> B @ 1/10; A -> 0 @ 9/10; B -> 2 B @ 2; B -> 0 @ 1"
"""
RESCUE = Path(__file__).parents[2] / "examples/models/rescue.txt"
LABELLED = '[[claim]]\nequation = "it"'
# A command, a run of its output and a wrong one for it, and the claims.
PRINTED = {
    "long decimals": ("survival -n 2 -t 1,100 --digits 90", "{}$", "{}$1", LABELLED),
    "masses": ("pmf -n 2 -t 5 --upto 2", "0.0410", "0.0411", LABELLED),
    "initial values": (
        "equations -n 2",
        "(0) = x_1",
        "(0) = x_2",
        "[[claim]]\nleft = '\\mathcal{Z}_{1,2}(0)'\ninline = true",
    ),
    "moments": (
        "equations -n 2 --kind moments",
        r"&= \mathbb{E}",
        r"&= 2\mathbb{E}",
        "[[claim]]\nleft = '\\frac{d}{dt} \\mathbb{E}[Z_2]'",
    ),
    "exponential remainder": (
        "expand --model RESCUE",
        "{10}",
        "{11}",
        LABELLED + '\nsymbols = { C_1 = "constant" }',
    ),
    "scaling form": (
        "scaling -n 2",
        "{5}{64}",
        "{7}{64}",
        """[[definition]]\nleft = 'f_g(y)'\nid = "f"\n[[claim]]\nleft = 'P_s(t)'\nnth = 1
        using = "f"\nnotation = {s = "y*t"}\nlimit = "t -> oo" """,
    ),
    "a fixed size": (
        "expand -n 2 --quantity pmf --terms 2",
        "{1}{4}",
        "{1}{5}",
        LABELLED + '\nsymbols = {s = "2..2"}\nnotation = {u = "1 + t"}',
    ),
}


@pytest.mark.parametrize(("command", "right", "wrong", "claims"), PRINTED.values(), ids=PRINTED)
def test_what_derive_prints(verdicts, cli, command, right, wrong, claims):
    words = (RESCUE if word == "RESCUE" else word for word in command.split())
    source = cli(*words, "--format", "latex", "--label", "it").out
    assert verdicts(source, NOTATION + claims) == {"holds"}
    assert verdicts(source.replace(right, wrong), NOTATION + claims) == {"refuted"}


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        (r"e^{-1} = 0.3678790 \pm 1.7 \times 10^{-6}", "holds"),
        (r"e^{-1} = 367879.0 \pm 1.7 \times 10^{-6}", "refuted"),
        (r"e^{-1} = 0.3678990 \pm 10^{-6}", "refuted"),
        (r"e^{-20} = 0.000000002061 \pm 1 \times 10^{-12}", "holds"),
        (r"e^{-20} = 2.07 \times 10^{-9} \pm 1 \times 10^{-11}", "holds"),
        (r"e^{-20} = (2.07 \pm 0.01) \times 10^{-9}", "holds"),
        (r"e^{-20} = 2.07 \pm 0.01 \times 10^{-9}", "holds"),
        (r"e^{-20} = (2.17 \pm 0.01) \times 10^{-9}", "refuted"),
    ],
)
def test_a_margin_with_a_power_of_ten(verdicts, formula, verdict):
    assert verdicts(rf"\[ {formula} \label{{it}} \]", LABELLED) == {verdict}


@pytest.mark.parametrize(("end", "verdict"), [(r"\nonumber", "refuted"), ("", "holds")])
def test_a_label_covers_the_rows_that_share_its_number(verdicts, end, verdict):
    source = rf"\begin{{align}} 1 + 1 &= 3 {end} \\ 2 + 2 &= 4 \label{{it}} \end{{align}}"
    assert verdicts(source, LABELLED) == {verdict}


@pytest.mark.parametrize(("rate", "verdict"), [("u", "holds"), ("2u", "refuted")])
def test_an_expansion_for_a_range_of_rates(verdicts, rate, verdict):
    model = "A -> 2 A @ b; A -> B @ u; B -> 2 B @ 1; B -> 0 @ 1"
    claims = f'[symbols]\nb = "(u, oo)"\n[notation]\nm = "{model}"\nS = "survival(m)"\n{LABELLED}'
    source = rf"\[ S = 1 - \frac ub + \frac{{{rate}}}{{(b - u) t}} + O(t^{{-2}}) \label{{it}} \]"
    assert verdicts(source, claims + '\nlimit = "t -> oo"') == {verdict}


def test_two_definitions_from_one_display(verdicts):
    source = r"\[ a + b = 3 \label{it} \] \begin{align*} a &= 1 \\ b &= 2 \end{align*}"
    tables = "".join(f'[[definition]]\nleft = "{x}"\nid = "{x}"\n' for x in "ab")
    assert verdicts(source, f'{tables}{LABELLED}\nusing = ["a", "b"]') == {"holds"}


@pytest.mark.parametrize(("key", "start"), [(r"\mathrm{Mut}", "Mut"), ("i", "i")])
def test_a_type_that_is_a_word(verdicts, key, start):
    model = 'm = "Wt -> Mut @ 1; Mut -> 0 @ 2"'
    claims = f"[notation]\n{model}\n'S_{{{key}}}' = 'survival(m, start={start})'\n{LABELLED}"
    assert verdicts(r"\[ S_{\mathrm{Mut}} = e^{-2t} \label{it} \]", claims) == {"holds"}
    assert verdicts(r"\[ S_{\mathrm{Mut}} = e^{-3t} \label{it} \]", claims) == {"refuted"}
