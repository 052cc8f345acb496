"""With no claims file: the true passes, the false is refuted, and the rest is left alone."""

from pathlib import Path

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.algebra.symbols import symbol
from derive.claims.audit import Audit
from derive.claims.checks.judge import judge
from derive.render.latex import tex

FATES = {"proved": "holds", "agrees": "holds", "refuted": "refuted"}


def corpus(name="standalone.txt"):
    for block in Path(__file__).with_name(name).read_text().split("\n\n")[1:]:
        heading, *formulas = block.strip().split("\n")
        yield from ((formula, heading.strip("[]")) for formula in formulas)


@pytest.mark.parametrize(("formula", "fate"), list(corpus()))
def test_corpus(finding, formula, fate):
    found = finding(formula)
    assert FATES.get(found and found.verdict, "left alone") == fate, found


@pytest.mark.parametrize(("line", "fate"), list(corpus("in_prose.txt")))
def test_corpus_in_prose(finding, line, fate):
    before, formula = line.split(" @ ")
    found = finding(formula, before=before)
    assert FATES.get(found.verdict, "left alone") == fate, found


@pytest.mark.parametrize(
    ("before", "formula", "verdict"),
    [
        ("Wir lösen", r"\cos^2 x - \sin^2 x = 1", "undecided"),
        ("Find all $n$ such that", r"\sum_{k=1}^n k = n^2", "undecided"),
        ("The curves are parallel where", r"\frac{d}{dx} \sin x = \sin x", "undecided"),
        ("Consider", r"\log(xy) = \log x \log y", "undecided"),
        ("We solve", r"(a+b)^2 = a^2 + b^2", "undecided"),
        ("Assuming this, we find that", r"(a+b)^2 = a^2 + b^2", "refuted"),
        (r"As $x \to \infty$,", r"\tanh x \approx x", "refuted"),
        (r"As $x \to \infty$, use", r"e^x = 1 + x + O(x^2)", "proved"),
        (r"For small $x$,", r"\tanh x \approx x", "proved"),
    ],
)
def test_the_sentence_counts(finding, before, formula, verdict):
    assert finding(formula, before=before).verdict == verdict


@pytest.mark.parametrize(
    ("formula", "correction"),
    [
        (r"(a+b)^2 = a^2 + 3ab + b^2", "(a + b)^2 = a^2 + 2 a b + b^2"),
        (r"e^x = 1 + 2x + O(x^2)", r"e^x = 1 + x + O\left(x^{2}\right)"),
        (r"\ln 2 \approx 0.683", r"\ln 2 \approx 0.693"),
    ],
)
def test_corrections(finding, formula, correction):
    assert finding(formula).correction == correction
    assert finding(correction).holds


@settings(max_examples=6)
@given(st.lists(st.integers(1, 6), min_size=2, max_size=3), st.integers(1, 3))
def test_an_expanded_product_holds_and_no_longer_once_altered(tmp_path_factory, roots, shift):
    x, path = symbol("x"), tmp_path_factory.mktemp("product") / "a.tex"
    left = "".join(f"(x + {root})" for root in roots)
    right = sympy.prod(x + root for root in roots).expand()
    path.write_text("".join(rf"\[ {left} = {tex(side)} \]" for side in (right, right + shift)))
    assert [judge(job.task).finding.verdict for job in Audit(path, None).jobs] == [
        "proved",
        "refuted",
    ]
