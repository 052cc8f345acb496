"""Finding the displays of a manuscript: files, macros, conditionals, labels and places."""

import pytest

from derive.errors import InputError, InputWarning
from derive.reading.manuscript import read_displays
from derive.reading.manuscript.rows import row_of
from derive.reading.manuscript.tokens import spelt


@pytest.fixture
def read(tmp_path):
    def run(source, **files):
        for name, text in {"main.tex": source, **files}.items():
            (path := tmp_path / name).parent.mkdir(exist_ok=True)
            path.write_text(text)
        return read_displays(tmp_path / "main.tex")

    return run


def formulas(displays):
    return [spelt(e.tokens).replace(" ", "") for d in displays for e in d.equations]


@pytest.mark.parametrize(
    "environment",
    ["equation", "equation*", "align", "gather*", "multline", "eqnarray", "flalign", "displaymath"],
)
def test_every_display_environment(read, environment):
    (display,) = read(f"text\n\\begin{{{environment}}}\na=b\n\\label{{x}}\n\\end{{{environment}}}")
    (equation,) = display.equations
    assert (equation.labels, equation.lines, display.inline) == (("x",), (2, 5), False)


def test_dollars_and_brackets(read):
    displays = read(
        r"$a$$b$ costs \$5 $$c \text{ if $x$}$$ \[d\] \(e\) \begin{alignat}{2}f\end{alignat}"
    )
    assert formulas(displays) == ["a", "b", r"c\text{if$x$}", "d", "e", "f"]
    assert [d.inline for d in displays] == [True, True, False, False, True, False]


def test_rows_are_equations_unless_they_carry_on(read):
    (display,) = read(
        "\\begin{align}\na &= b \\nonumber \\\\\n &\\quad + c \\\\[2pt]\n &= d \\label{one} \\\\\n"
        "-e &= \\left( f \\right. \\\\\n & \\left. g \\right) \\label{two}\n\\end{align}"
    )
    assert [(e.labels, e.lines) for e in display.equations] == [
        (("one",), (2, 4)),
        (("two",), (5, 6)),
    ]


@pytest.mark.parametrize(
    ("environment", "body", "expected"),
    [
        ("multline", r"a = b - \\ - c \times \\ \cdot d", [r"a=b-c\timesd"]),
        ("align", r"a &= b = \\ &= c \\ &\quad - d = e", ["a&=b=c-d=e"]),
        ("align", r"a &= b + \displaybreak[0] \\ &+ c", ["a&=b+c"]),
        ("gather", r"a = b \\ -c = d", ["a=b", "-c=d"]),
        ("align", r"a &= b \\ c &\overset{1}{=} d", ["a&=b", r"c&\overset{1}{=}d"]),
        ("align", r"&a \\ &= b \\ &c \\ &= d", ["&a=b", "&c=d"]),
        ("eqnarray", r"a &=& b \\ \lefteqn{c} \\ &=& d", ["a&=&b", r"\lefteqn{c}=&d"]),
        ("equation", r"\begin{aligned}[b] a &= c \end{aligned}", ["a&=c"]),
        ("displaymath", r"a = b \eqno(7)", ["a=b"]),
    ],
)
def test_where_rows_break(read, environment, body, expected):
    assert formulas(read(rf"\begin{{{environment}}} {body} \end{{{environment}}}")) == expected


def test_sections_and_subequations(read):
    first, second = read(
        r"\section{A}\label{s} \subsection*{B} \begin{figure}\label{f}\end{figure} \[x\]"
        r"\section{C\label{c}} \begin{subequations}\label{all}\[y\label{own}\]\end{subequations}"
    )
    assert first.sections == (("A", "s"), ("B",))
    assert (second.sections, second.equations[0].labels) == ((("C", "c"),), ("own", "all"))


def test_what_is_not_printed_is_skipped(read):
    source = r"""\documentclass{article} \title{$no$} \newif\ifdraft \begin{document}
        % \[ no \]
        50\% \[ a % no
        b \] \verb|\[ no \]| \url{http://x/%20$}
        \begin{verbatim} \[ no \end{verbatim}
        \iffalse \[ no \] \ifx\a\b \fi \[ no \] \else \[ c \iff d \] \fi
        \ifdraft \[ no \] \fi \drafttrue \ifdraft \[ e \] \else \[ no \] \fi
        \end{document} \[ no \]"""
    assert formulas(read(source)) == ["ab", r"c\iffd", "e"]


@pytest.mark.parametrize(
    ("definition", "use", "meaning"),
    [
        (r"\newcommand{\f}[2]{#2-#1}", r"\f a{bc}", "bc-a"),
        (r"\newcommand*\f[2][x]{#1^#2}", r"\f2 \f[y]3", "x^2 y^3"),
        (r"\def\f(#1,#2){#1/#2}", r"\f(a,{b,c})", "a/{b,c}"),
        (r"\DeclareMathOperator*{\f}{erf}", r"\f x", r"\operatorname{erf} x"),
        (r"\DeclarePairedDelimiter\f{\lvert}{\rvert}", r"\f*{x}", r"\left|x\right|"),
        (r"\NewDocumentCommand{\f}{O{1} m}{#1+#2}", r"\f{x}", "1+x"),
        (r"\let\old\sin \renewcommand{\sin}[1]{\old(#1)}", r"\sin x", r"\sin(x)"),
        (r"\def\({\left(}\def\){\right)}", r"\(x\)", "(x)"),
        (r"\input{absent.bbl}\def\f#1{\resizebox{1cm}{!}{$#1$}}", r"\f{x}\footnotemark", "x"),
        (r"\def\f{a}\providecommand{\f}{b}{\def\f{c}}", r"\f", "a"),
        (r"\newcommand{\f}{\ensuremath{a}\xspace}", r"\f", "a"),
    ],
)
def test_macros(read, definition, use, meaning):
    (display,) = read(rf"{definition} \[ {use} \]")
    assert row_of(display.equations[0].tokens) == row_of(meaning)


def test_a_macro_whose_meaning_we_cannot_know_is_not_guessed(read):
    assert formulas(read(r"\ifx\a\b \def\f{1} \else \def\f{2} \fi \[ \f \]")) == [r"\f@unexpanded"]


def test_files_styles_and_places(read):
    style = r"\def\be{\begin{equation}}\def\ee{\end{equation}}\newenvironment{eq}{\be}{\ee}\def\x"
    files = {"my.sty": style, "parts/a.tex": "\n\\be\nx\n\\ee", "b.tex": r"\begin{eq}y\end{eq}"}
    displays = read(
        "\\usepackage{amsmath,my}\\input{parts/a}\n\\include{b}\\input b.tex \\[z\\]", **files
    )
    places = [(d.file.rpartition("/")[2], d.lines) for d in displays]
    assert places == [("a.tex", (2, 4)), ("b.tex", (1, 1)), ("b.tex", (1, 1)), ("main.tex", (2, 2))]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("\\def\\a{x\\a}\n\\[\\a\\]", r"main.tex, line 2: the macro \\a calls itself"),
        ("\\def\\a#1{\\a{#1#1}}\n\\a x", r"line 2: the macro \\a calls itself"),
        ("\\def\\a#1{#1#1}\n\\a\\a", r"line 2: "),
        ("\n\\input{other}", r"other.tex, line 1: \\input of 'main' makes a cycle"),
        ("\n\\begin{equation} x\n\ntext", r"line 2: \\begin\{equation\} is never closed"),
        ("\\[\n\\begin{cases} x \\]", r"line 2: \\begin\{cases\} is never closed"),
        ("\\begin{align} x \\end{equation}", r"line 1: \\begin\{align\} is never closed"),
        ("a $x\n\nb", r"line 1: \$ is never closed"),
        ("\n\n\\iffalse x", r"line 3: \\iffalse is never closed"),
        ("\\input{missing}", "line 1: cannot find the file 'missing'"),
        ("\\input{../outside}", "line 1: .* lies outside"),
        ("\\newcommand{\\a}{x", "line 1: } is missing"),
    ],
)
def test_faults_name_their_file_and_line(read, source, message):
    with pytest.raises(InputError, match=message):
        read(source, **{"other.tex": r"\input{main}"})


@pytest.mark.parametrize(
    ("preamble", "words"),
    [
        ("\n\\input{macros}", "main.tex, line 2: cannot find the file 'macros'"),
        (r"\input defs.tex", "'defs.tex'"),
        (r"\subimport{shared/}{names}", "'shared/names'"),
        (r"\usepackage{amsmath,mymacros}", "'mymacros.sty'"),
        (r"\usepackage{styles/paper}", "'styles/paper.sty'"),
        (r"\usepackage{own}", "own.sty, line 1: cannot find the file 'more'"),
    ],
)
def test_a_file_that_a_preamble_lacks_is_named(read, preamble, words):
    body = r" \def\f{x} \begin{document} \[ \f \] \end{document}"
    with pytest.warns(InputWarning, match=words) as warnings:
        displays = read(
            r"\documentclass{article}" + preamble + body, **{"own.sty": r"\input{more}"}
        )
    assert (formulas(displays), len(warnings)) == (["x"], 1)


def test_what_tex_itself_supplies_is_not_missed(read, recwarn):
    preamble = r"\usepackage{amsmath}\input{glyphtounicode}\InputIfFileExists{local}{}{}"
    read(rf"\documentclass{{article}} {preamble} \begin{{document}} \[ x \] \end{{document}}")
    assert not recwarn


def test_a_link_does_not_lead_out_of_the_folder(tmp_path):
    (tmp_path / "outside.tex").write_text(r"\[x\]")
    (folder := tmp_path / "paper").mkdir()
    (folder / "link.tex").symlink_to(tmp_path / "outside.tex")
    (folder / "main.tex").write_text(r"\input{link}")
    with pytest.raises(InputError, match="lies outside"):
        read_displays(folder / "main.tex")
    (tmp_path / ".git").mkdir()
    assert formulas(read_displays(folder / "main.tex")) == ["x"]
