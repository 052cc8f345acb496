"""LaTeX for a given column, and in the manuscript's own letters."""

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import derive
from derive import Process, chain
from derive.render.latex import tex
from derive.render.latex.renaming import Renaming

BIRTH_DEATH = Process.parse("A -> 2 A @ b; A -> 0 @ d")


def test_formulas_and_tables_fit_one_of_two_columns(pdflatex):
    results = [
        derive.expand(chain(3, symbolic=True), terms=5),
        derive.backward_system(chain(4, symbolic=True)),
        derive.scaling(chain(2)),
        derive.population(chain(2), 3, digits=30),
        derive.pmf(chain(1), 2, 50),
        derive.trajectory(chain(9), seed=4, max_events=3),
    ]
    body = "\n\n".join(r.latex(f"eq:{k}", two_column=True) for k, r in enumerate(results))
    preamble = r"\documentclass[11pt,twocolumn]{article}\usepackage{amsmath,amssymb}"
    pdflatex(f"{preamble}\\begin{{document}}\n{body}\n\\end{{document}}")


def test_a_parted_table_loses_no_row():
    law = derive.pmf(chain(1), 1, 50, digits=3)
    assert all(f"\n${size}$ & " in law.latex(width="8cm") for size in range(51))


@pytest.mark.parametrize("width", ["wide", "3em", "22px", "-22em", "1e9"])
def test_a_bad_width_is_refused(cli, width):
    run = cli("expand", "-n", 1, "--format", "latex", f"--width={width}")
    assert (run.status, width in run.err) == (2, True)


b, d, p, q, t = sympy.symbols("b d p q t")
formulas = st.recursive(
    st.sampled_from([b, d, t, sympy.Symbol("x_1"), sympy.S(2)]),
    lambda parts: st.one_of(
        st.builds(lambda x, y: (x + 1) / (y * t), parts, parts),
        st.builds(lambda x, y: x * sympy.exp(y), parts, parts),
        st.builds(lambda x, y: sympy.besselj(x, y) ** 2, parts, parts),
        st.builds(lambda x: sympy.Integral(sympy.sqrt(x), (t, d, b)), parts),
        st.builds(lambda x: sympy.Derivative(x, t), parts),
    ),
    max_leaves=5,
)


@given(formulas)
def test_renaming_prints_what_the_renamed_formula_would(formula):
    # The new names sort as the old ones do, so the factors keep their order.
    renamed = Renaming({"b": "p", "d": "q"}, [tex(formula)])(tex(formula))
    assert sorted(renamed) == sorted(tex(formula.xreplace({b: p, d: q})))


@pytest.mark.parametrize("letter", "right")
def test_a_letter_is_not_renamed_inside_a_command(letter):
    formula = rf"\left(\frac{{m}}{{2}}\right)^{{{letter}}}"
    assert Renaming({letter: "n"}, [formula])(formula) == r"\left(\frac{m}{2}\right)^{n}"


def test_each_part_of_a_table_says_which_row_is_which(cli):
    written = cli("population", "-n", 2, "-t", "1,2", "--format", "latex", "--two-column").out
    parts = written.split(r"\begin{tabular}")[1:]
    assert len(parts) > 1 and all("$2$ & total & " in part for part in parts)


def test_a_quantity_and_its_rates_are_printed_as_the_paper_has_them(pdflatex):
    notation = r"S=P_{\mathrm{s}}; b=k^+, d=mu; t=\tau"
    written = derive.solve(BIRTH_DEATH).latex(notation=notation, standalone=True)
    assert r"{P_{\mathrm{s}}}_A" in written
    assert r"\mu" in written
    assert r"time $\tau$" in written
    pdflatex(written)


@pytest.mark.parametrize(
    ("notation", "message"),
    [
        ("b=d", "two different things"),
        ("b=x+y", "one symbol"),
        (r"b=\input{secret}", "one symbol"),
        ("b=x}", "one symbol"),
        ("b", "NAME=LATEX"),
    ],
)
def test_a_notation_that_would_change_the_meaning_is_refused(notation, message):
    with pytest.raises(derive.InputError, match=message):
        derive.survival_system(BIRTH_DEATH).latex(notation=notation)


def test_an_unused_name_is_pointed_out():
    with pytest.warns(derive.InputWarning, match="notation for beta is not used"):
        derive.survival_system(BIRTH_DEATH).latex(notation={"beta": "B"})


def test_export_shares_the_look_among_its_macros(cli, tmp_path):
    (listed := tmp_path / "results.toml").write_text(
        '[Whole]\ncommand = "equations"\nn = 1\nsymbolic = true\n'
        '[Part]\ncommand = "scaling"\nn = 1\nsymbolic = true\npart = "scale"\n'
        "notation = { t = 'T' }\n"
    )
    run = cli("export", listed, "-o", "-", "--two-column", "--notation", "alpha=r")
    assert (run.status, run.err) == (0, "")
    assert "sloppypar" in run.out
    assert r"\ensuremath{r_1 T}" in run.out
    assert r"\alpha" not in run.out


def test_the_list_may_give_the_look_of_all_its_macros(cli, tmp_path):
    tables = '[Whole]\ncommand = "equations"\nn = 1\nsymbolic = true\nnotation = "t=T"\n'
    (listed := tmp_path / "results.toml").write_text(tables)
    by_options = cli("export", listed, "-o", "-", "--two-column", "--notation", "alpha=r").out
    listed.write_text(f'two-column = true\nnotation = {{ alpha = "r" }}\n{tables}')
    by_list = cli("export", listed, "-o", "-").out
    assert "r_1" in by_list
    assert by_list.partition(r"\newcommand")[2] == by_options.partition(r"\newcommand")[2]
