"""The mathematics of Markdown, Quarto and Jupyter files, and the comments that speak for it."""

import json

import pytest

from derive.errors import InputError
from derive.reading.manuscript import read_displays
from derive.reading.manuscript.tokens import spelt


def read(tmp_path, text, name="paper.md"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_displays(tmp_path / name)


def formulas(displays):
    return [
        (d.lines[0], "inline" if d.inline else "display", spelt(e.tokens))
        for d in displays
        for e in d.equations
    ]


X = [(1, "inline", "x=1")]
FOUND = {
    "It costs $5, or $10 for two, and $x=1$.": X,
    "From $5-$10 (and US$3), so $x=1$": X,
    "A fee of $20 ($x=1$) and \\$x\\$": X,
    "In 5% of {cases, $x=1$ and `$y$`, or ``a ` $z$``": X,
    "$`x=1`$ and [a link](https://example.org/$a$)": X,
    "{math}`x=1`, <code>$y$</code> \\[1\\]": X,
    "\\(x=1\\) <!-- $y$ -->": X,
    "So $ x=1 $": X,
    "```python\n$$a$$\n```\n\n    $b$\n\n~~~\n$c$\n~~~\n$$d$$": [(10, "display", "d")],
    "- item\n\n    $$a$$\n\n    ```\n    $b$\n    ```": [(3, "display", "a")],
    "```{r}\nd$x + d$y\n```\n$$\na\n\n    + b\n$$\n$c$": [
        (4, "display", "a + b"),
        (9, "inline", "c"),
    ],
    "> $$\n> a = b\n> $$": [(1, "display", "a = b")],
    "text\n```math\na = b\n```\n$c$": [(2, "display", "a = b"), (5, "inline", "c")],
    "$$\\begin{align}a&=b\\\\\nc&=d\\end{align}$$": [
        (1, "display", "a&=b"),
        (1, "display", "c&=d"),
    ],
    "\\begin{equation}\na\n\\end{equation}\n\\[b=c\\]": [
        (1, "display", "a"),
        (4, "display", "b=c"),
    ],
    "---\ntitle: $a$\nheader-includes: \\newcommand{\\R}{r}\n---\n$$\\R$$": [(5, "display", "r")],
    "\\newcommand{\\f}[1]{\n#1^2}\n\n$$\\f{x}$$": [(4, "display", "x^2")],
    "Use \\newcommand to make macros.\n$$a % why$$ $b$": [(2, "display", "a"), (2, "inline", "b")],
    "Pay $$$ now.\n\nAnd then we have\n\n$$a$$": [(5, "display", "a")],
}


@pytest.mark.parametrize("text", FOUND)
def test_what_is_mathematics(tmp_path, text):
    assert formulas(read(tmp_path, text)) == FOUND[text]


def test_labels_sections_sentences_and_included_files(tmp_path):
    (tmp_path / "_more.qmd").write_text("\n```{math}\n:label: two\nc = d\n```\n")
    text = "# Growth {#sec-g}\n\nFirst. We *solve*\n$$a = b$$ {#eq-one}\nfor a.\n\n"
    one, two = read(tmp_path, text + "{{< include _more.qmd >}}\n", "paper.qmd")
    assert (one.equations[0].labels, two.equations[0].labels) == (("eq-one",), ("two",))
    assert (one.sections, one.before, one.after) == ((("Growth", "sec-g"),), "We solve", "for a")
    assert (two.file, two.lines) == (str(tmp_path / "_more.qmd"), (2, 5))


def test_a_notebook_has_cells_and_lines(tmp_path):
    cells = [
        {"cell_type": "markdown", "source": "$\\newcommand{\\r}{b-d}$ and a lone $"},
        {"cell_type": "code", "source": ["print('$$x$$')"]},
        {"cell_type": "markdown", "source": ["Text\n", "<!-- derive: skip -->\n", "$$r=\\r$$"]},
    ]
    last = read(tmp_path, json.dumps({"cells": cells}), "a.ipynb")[-1]
    assert formulas([last]) == [(3, "display", "r=b-d")]
    assert (last.cell, last.directives) == (3, ("skip",))
    assert last.file.endswith("a.ipynb:cell 3")


@pytest.mark.parametrize("text", ["{", "[]", '{"worksheets": []}', '{"cells": [3]}'])
def test_a_broken_notebook_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"a\.ipynb"):
        read(tmp_path, text, "a.ipynb")


def test_comments_speak_for_the_display_that_holds_or_follows_them(tmp_path):
    text = r"""% derive: skip (a definition)
\[ a \]
\[ b \]
With $x$, % derive: solve
%% derive: limit t -> oo
\begin{align} c % derive: define
\end{align}
\verb|% derive: skip| 5\% derive: skip
\[ d \]
"""
    found = [display.directives for display in read(tmp_path, text, "a.tex")]
    assert found == [("skip",), (), (), ("solve", "limit t -> oo", "define"), ()]
    text = "<!-- derive: solve -->\n\n$$a$$\n\n<!-- derive: limit t -> oo --> $$b$$\n$$c$$"
    assert [d.directives for d in read(tmp_path, text)] == [("solve",), ("limit t -> oo",), ()]


@pytest.mark.parametrize("comment", ["% derive: skipp", "% derive: skip\nSome text."])
def test_a_comment_that_does_nothing_is_reported(tmp_path, comment):
    with pytest.warns(UserWarning, match="a.tex, line 1"):
        (display,) = read(tmp_path, comment + "\n\\[ a \\]", "a.tex")
    assert display.directives == ()
