import os

import pytest
import sympy

from derive import InputError, chain, expand, symbol, t
from derive.render.latex import document, equations, escape, tex
from derive.runtime import progress
from derive.runtime.files import write_whole


@pytest.mark.parametrize(
    "name, written",
    [
        ("alpha_1", r"\alpha_1"),
        ("nu12", r"\nu_{12}"),
        ("lambda", r"\lambda"),
        ("Z_{1,3}", r"\mathcal{Z}_{1,3}"),
        ("kdot", r"\mathrm{kdot}"),
        ("x_M_1", "x_{M_1}"),
        ("r_stem", r"r_{\mathrm{stem}}"),
    ],
)
def test_names(name, written):
    assert tex(symbol(name)) == written


def test_awkward_formulas_and_text_compile_and_fit(pdflatex):
    long = sum(k * symbol(f"a_{k}") ** k for k in range(1, 30))
    formulas = [long, 1 / long, sympy.sqrt(long), sympy.exp(long), sympy.Rational(7**300, 2**700)]
    blocks = [equations([("x", "=", tex(f))], f"e{k}") for k, f in enumerate(formulas)]
    blocks.append(equations([(tex(long), "=", tex(symbol("S_{größe_细胞}")))]))
    pdflatex(document("\n".join([escape(r"\input{x} 50% $ & ^ ~ # é α"), *blocks])))


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "out.tex"
    path.write_text("old")

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_whole(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_long_work_reports_progress():
    from derive import chain, expand

    seen = []
    with progress.watching(lambda task, done, total: seen.append(done / total)):
        expand(chain(3), terms=20)
    assert len(seen) > 20 and 0.9 < max(seen) <= 1


def test_a_long_display_runs_over_pages_in_any_document(pdflatex):
    body = expand(chain(2), terms=60).latex("eq:S")
    preamble = r"\documentclass[11pt]{article}\usepackage{amsmath}\begin{document}"
    pdflatex(f"{preamble}\n{body}\n\\end{{document}}")


def test_airy_functions_are_upright():
    written = tex(sympy.airyai(t) + sympy.airybiprime(t))
    assert written == r"\operatorname{Ai}(t) + \operatorname{Bi}^\prime(t)"


def test_hypergeometric_functions_take_one_line():
    assert tex(t * sympy.hyper([1, 3], [2], -t) ** 2) == r"t \,{}_{2}F_{1}(1, 3; 2; - t)^{2}"
