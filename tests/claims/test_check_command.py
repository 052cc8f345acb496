"""`derive check` and `derive init`: the claims file, the reports, the limits and the plugin."""

import json
import os
import re
import subprocess
import sys
import tomllib
from xml.etree import ElementTree

import pytest

import derive

SOURCE = r"""\section{Angles}\label{angles}
\begin{equation}
  \sin 2x = 2 \sin x \cos x \label{good}
\end{equation}
\[ \cos 2x = \cos^2 x + \sin^2 x \]
\[ y = x^2 \]
\[ y = x ( x + 1 \]
Here $\tan x = \sin x / \cos x$.
"""
SYMBOLS = '[symbols]\nx = "real"\n'
GOOD = '[[claim]]\nequation = "good"\n'
BAD = "[[claim]]\nid = 'a<b>,50%:#'\nsection = 'angles'\nleft = '\\cos 2x'\n"


def test_json_and_exit_status(cli, project):
    path = project(SOURCE, SYMBOLS + GOOD + BAD + 'expect = "refuted"')
    report = cli("check", path, "--format", "json").json
    keys = ("id", "label", "file", "lines", "verdict", "expected")
    assert [[claim[key] for key in keys] for claim in report["claims"]] == [
        ["good", "good", str(path), [2, 4], "proved", "holds"],
        ["a<b>,50%:#", None, str(path), [5, 5], "refuted", "refuted"],
    ]
    assert report["coverage"] == {
        "displays": 4,
        "checked": 2,
        "definition": 0,
        "omitted": 0,
        "unclaimed": 2,
    }
    strict = cli("check", path, "--strict")
    assert (strict.status, "FAILED: 2 equations had no claim" in strict.out) == (1, True)


def test_an_unclaimed_equation_shows_in_ci_if_strict(project):
    report = derive.check(project(SOURCE, SYMBOLS + GOOD), strict=True)
    assert ElementTree.fromstring(report.junit()).get("failures") == "3"
    assert (report.annotations().count("::error"), report.json()["passed"]) == (3, False)


def test_a_report_does_not_depend_on_the_hash_seed_or_the_order_of_work(project):
    source = "".join(
        rf"\begin{{equation}} {formula} \label{{{k}}} \end{{equation}}"
        for k, formula in enumerate([r"\dot S_{1,n} = S_{2,n} - S_{1,n}^2", "S_{n,n} = S_{1,n}"])
    )
    claims = """symbols = { n = "2..3" }
        notation = { 'S_{i,n}' = "survival(chain(n), start=i)" }
        claim = [{ equation = "0" }, { equation = "1" }]"""
    command = [sys.executable, "-m", "derive", "check", project(source, claims), "--format", "json"]
    one, other = (
        subprocess.run(
            [*command, "-j", n], env=os.environ | {"PYTHONHASHSEED": n}, capture_output=True
        ).stdout
        for n in "12"
    )
    assert one == other
    assert [claim["verdict"] for claim in json.loads(one)["claims"]] == ["proved", "refuted"]


@pytest.mark.parametrize(
    ("claims", "line"),
    [
        (BAD, "paper.tex:5: refuted"),
        (GOOD + 'expect = "refuted"', "paper.tex:2: proved, but expected to be refuted"),
        ("[[claim]]\nleft = 'y'\nnth = 1", "paper.tex:6: undecided"),
        ("[[claim]]\nleft = 'y'\nnth = 2", "paper.tex:7: unread"),
    ],
)
def test_what_fails_a_run(cli, project, claims, line):
    run = cli("check", project(SOURCE, SYMBOLS + claims))
    assert run.status == 1
    assert line in run.out


@pytest.mark.parametrize("claims", [None, ""])
def test_with_no_claims_file(project, claims):
    report = derive.check(project(SOURCE, claims), inline=True)
    assert [(c.lines[0], c.verdict) for c in report.claims] == [
        (2, "proved"),
        (5, "refuted"),
        (8, "proved"),
    ]
    assert (report.passed, report.coverage["unclaimed"]) == (False, 2)


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        (GOOD + 'limt = "x -> 0"', r"line 3: unknown key 'limt' \(did you mean 'limit'\?\)"),
        (GOOD + GOOD + "expect = 'no'", 'line 5: expect is "holds" or "refuted"'),
        ("\n[symbol]", "line 2: unknown key 'symbol'"),
        ('[symbols]\nx = "big"', "line 2: a symbol is"),
        ('[symbols]\nn = "6..2"', "line 2: '6..2' is empty"),
        ("[notation]\n'S' = \"survivl(chain(2))\"", "line 2: .*unknown function 'survivl'"),
        ('[notation]\nS = "survival(chain(2), begin=1)"', "line 2: .*wrong arguments"),
        ("[notation]\nS = \"__import__('os')\"", "line 2: cannot read"),
        ("[notation.nowhere]\na = 1", "line 1: no section"),
        ('[[claim]]\nleft = "\\frac{1}{2}"', "line 2: .*single quotes"),
        ("[[claim]]\nequation = good", "line 2: "),
        ("[claim]\nequation = 'good'", r"line 1: claim must be written \[\[claim\]\]"),
        ("[[claim]]\nid = 'x'", "line 1: the claim must point at an equation"),
        ("[[omit]]\nequation = 'good'", "line 1: an omission needs a reason"),
        ("[[claim]]\nequation = 'god'", "line 1: no equation has the label 'god'"),
        ("[[claim]]\nleft = 'z'", "line 1: no equation matches left = 'z'"),
        ("[[claim]]\nleft = 'y'", r"line 1: 2 equations match \(.*paper.tex:6, .*paper.tex:7\)"),
        (GOOD + "using = ['good']", "line 1: a claim cannot use its own equation"),
        (GOOD + "using = ['other']", "line 1: using names 'other'"),
        (GOOD + "sides = [1, 3]", "line 1: .* has no side 3"),
        (GOOD + "limit = 'soon'", "line 3: a limit is written"),
    ],
)
def test_a_bad_claims_file(cli, project, claims, message):
    run = cli("check", project(SOURCE, claims))
    assert (run.status, run.out) == (2, "")
    assert re.search(f"claims.toml, {message}", run.err), run.err


@pytest.fixture
def report(project):
    return derive.check(project(SOURCE, SYMBOLS + GOOD + BAD + r"note = '\input{x} & <b>'"))


def test_spellings_that_look_alike(project):
    source = SOURCE.replace("Angles", "The\u0301orie")
    claims = "symbols.x = 'Non-negative'\n[[claim]]\nsection = 'Th\u00e9orie'\nleft = '\\sin 2x'"
    assert derive.check(project(source, claims)).passed


def test_junit(report):
    good, bad = ElementTree.fromstring(report.junit()).iter("testcase")
    assert (good.find("failure"), bad.get("name"), bad.get("line")) == (None, "a<b>,50%:#", "5")
    assert bad.find("failure").get("type") == "refuted"


def test_annotations(report):
    line, *rest = report.annotations().split("\n")
    assert re.fullmatch(
        r"::error file=.*,line=5,endLine=5,title=a<b>%2C50%25%3A# is refuted::.*%0A.*", line
    )
    assert not any(other.startswith("::") for other in rest)


def test_errata(report, pdflatex):
    assert "```math\n\\cos 2 x = \\cos^2 x - \\sin^2 x\n```" in report.markdown()
    assert r"\\input{x} \& \<b\>" in report.markdown()
    assert r"\input{x}" not in report.latex()
    pdflatex(report.latex(standalone=True))


def test_a_claim_that_runs_out_of_time_is_undecided(project):
    source = r"\[ \int_0^1 \int_0^1 \int_0^1 \frac{dx\,dy\,dz}{2 + \sin xyz} = 1/2 \]"
    (claim,) = derive.check(project(source, "[[claim]]\ncontains = '/2'"), timeout=0.2).claims
    assert (claim.verdict, claim.detail) == ("undecided", "the time limit of 0.2 s was reached")


def test_init_writes_claims_that_check_can_run(cli, project):
    path = project(SOURCE)
    claims = path.with_name("claims.toml")
    assert cli("init", path, "-o", claims).status == 0
    assert '# "x" = "positive"' in claims.read_text()
    assert tomllib.loads(claims.read_text())["manuscript"] == "paper.tex"
    report = json.loads(cli("check", path, "--format", "json").out)
    assert [claim["verdict"] for claim in report["claims"]] == ["proved", "refuted", "undecided"]
    assert "may hold your work" in cli("init", path, "-o", claims).err


def test_init_lists_one_key_for_each_family_of_symbols(cli, project):
    found = cli(
        "init", project(r"\[ \dot P_0(t) = x_1 P_{n+1} - x_2 P_n \]"), "--format", "json"
    ).json
    assert (found["symbols"], found["notation"]) == (["n", "t", "x"], ["P_n"])


@pytest.mark.parametrize("text", ["", "A -> 2 A @ 1\n"])
def test_a_file_without_latex_is_refused(cli, project, text):
    run = cli("check", project(text))
    assert run.status == 2
    assert "holds no LaTeX" in run.err


@pytest.mark.parametrize(
    "wrong", [{"manuscript": None}, {"claims": {}}, {"jobs": "x"}, {"jobs": 1.5}, {"timeout": "x"}]
)
def test_arguments_of_the_wrong_kind(project, wrong):
    with pytest.raises(derive.InputError):
        derive.check(**{"manuscript": project(SOURCE), **wrong})


def test_a_claim_on_a_whole_section_is_named_after_it(project):
    path = project(r"\section{Sums} \[ 1 + 1 = 2 \]", '[[claim]]\nsection = "Sums"')
    assert [claim.id for claim in derive.check(path).claims] == ["Sums"]
