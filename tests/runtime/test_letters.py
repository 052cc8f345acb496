"""Names and notes in any alphabet reach their reader, whatever the stream or the format."""

import re
import unicodedata
from pathlib import Path
from xml.etree import ElementTree

import pytest

import derive
from derive.render.latex import document, escape


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_narrow_standard_output(python, paper, encoding):
    (folder := paper.parent / "Łukasz Müller").mkdir()
    paper.rename(folder / "paper.tex")
    (paper.parent / "model.txt").write_text("α -> 2 α @ 1\nα -> 0 @ 1", encoding="utf-8")
    script = """if True:
        from glob import glob
        from derive.cli.main import main
        main(["population", "--model", "model.txt", "-t", "1"])
        for form in ("text", "junit", "csv"):
            print("@@", flush=True)
            main(["check", *glob("*/paper.tex"), "--format", form, "--jobs", "1"])
    """
    done = python("-c", script, PYTHONIOENCODING=encoding)
    assert done.stderr == b""
    population, text, junit, table = re.split(b"@@\r?\n", done.stdout)
    assert rb"\u03b1" in population
    assert "Łukasz Müller".encode(encoding, "backslashreplace") in text
    assert "Łukasz Müller" in ElementTree.fromstring(junit).find("*/testcase").get("file")
    assert "Łukasz Müller" in table.decode("utf-8")


def test_notes_and_names_compile_and_stay_text(paper, pdflatex):
    notes = ["$x_1$", "$$a_1$$ and $", r"$\alpha_1 -> oo$, \input{x}", "->oo x_1 $5", "Erdős ≤ 𝑥²"]
    paper.with_name("claims.toml").write_text(
        "".join(f"[[claim]]\nequation = 'bad'\nid = '{note}'\nnote = '{note}'\n" for note in notes),
        encoding="utf-8",
    )
    latex = derive.check(paper, jobs=1).latex(standalone=True)
    assert latex.count(r"\$x\_1\$") == latex.count(r"Erd\H{o}s $\le$ x\textsuperscript{2}") == 2
    assert r"\input" not in latex
    pdflatex(latex)


@pytest.mark.parametrize(
    "name", ["Erdős", "Łukasz", "Dvořák", "Sevast’yanov", "Wałęsa", "Țițeica", "Nguyễn"]
)
def test_no_latin_name_prints_as_a_code(name):
    assert "U+" not in escape(name)
    assert escape(unicodedata.normalize("NFD", name)) == escape(name)


def test_every_letter_compiles(pdflatex):
    codes = [*range(0x500), *range(0x1E00, 0x2300), *range(0xFB00, 0xFB07), 0x4E2D, 0x1F600]
    rows = [escape("".join(map(chr, codes[k : k + 4]))) for k in range(0, len(codes), 4)]
    pdflatex(document("\n".join(rf"\mbox{{{row}}}\\" for row in rows)))


def test_annotations_name_files_from_the_repositorys_root(paper, monkeypatch):
    (paper.parent / ".git").mkdir()
    (folder := paper.parent / "text").mkdir()
    paper.rename(folder / "paper.tex")
    monkeypatch.chdir(folder)
    assert "::error file=text/paper.tex,line=2," in derive.check("paper.tex").annotations()


def test_the_tenth_annotation_tells_of_those_that_github_hides(paper):
    paper.write_text("\n".join(rf"\[ y_{{{k}}} = \unknown \]" for k in range(14)))
    errors = re.findall("::error .*", derive.check(paper, strict=True).annotations())
    assert len(errors) == 15
    assert errors[9].startswith("::error title=5 more errors")
    assert re.findall(r"tex:(\d+)", errors[9]) == ["10", "11", "12", "13", "14"]


def test_the_example_workflow_needs_nothing_that_a_fork_is_denied():
    workflow = Path(__file__).parents[2] / "examples" / "birth-death" / "workflow.yml"
    assert not re.search(r"\b(vars|secrets)\.\w", workflow.read_text())
