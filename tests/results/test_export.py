import os
import re
import shutil
from pathlib import Path

import mpmath
import pytest
import sympy

from derive import symbol, t
from derive.reading.manuscript import read_latex

EXAMPLES = Path(__file__).parents[2] / "examples"
NUMBER = '[Alive]\ncommand = "survival"\nn = 1\nt = 3\ndigits = 3\npart = "value"\n'


@pytest.fixture
def export(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        Path("results.toml").write_text(text, encoding="utf-8")
        return cli("export", "results.toml", *options)

    return run


@pytest.fixture
def part(export):
    """The formula of one table, whose lines are separated by semicolons."""

    def formula(keys):
        done = export("[It]\n" + keys.replace("; ", "\n"), "-o", "-")
        assert done.status == 0, done.err
        return re.fullmatch(
            r"\\newcommand\{\\It\}\{\\ensuremath\{(.*)\}\}", done.out.splitlines()[-1]
        )[1]

    return formula


def test_the_example_is_current_and_compiles(cli, pdflatex, tmp_path):
    assert cli("export", EXAMPLES / "export" / "results.toml", "--check").status == 0
    shutil.copy(EXAMPLES / "export" / "results.tex", tmp_path)
    pdflatex((EXAMPLES / "export" / "note.tex").read_text())


def test_whole_results_are_what_the_commands_print(export, cli, pdflatex):
    tables = {
        'expand"\nn = 2\nsymbolic = true\nexplain = false': "expand -n 2 --symbolic",
        'expand"\nn = "n"': "expand -n n",
        'equations"\nn = 2\nkind = "forward"': "equations -n 2 --kind forward",
        'scaling"\nn = 2\nalpha = [2, "1/2"]\nnu = 0.1': "scaling -n 2 --alpha 2,1/2 --nu 1/10",
        'arrival-law"\nn = 3\nnu = 1e-5': "arrival-law -n 3 --nu 1/100000",
        'pmf"\nn = 1\nt = 1\nupto = 50\nlabel = "P"': "pmf -n 1 -t 1 --upto 50 --label P",
        'solve"\nequation = "-y\'=y^2"': "solve -y'=y^2",
    }
    names = [f"Result{letter}" for letter in "ABCDEFG"]
    text = "".join(f'[{n}]\ncommand = "{keys}\n' for n, keys in zip(names, tables, strict=True))
    assert export(text).out == "results.tex is written, with 7 macros.\n"
    written = Path("results.tex").read_text()
    for name, line in zip(names, tables.values(), strict=True):
        printed = cli(*line.split(), "--format", "latex").out.strip()
        assert f"\\newcommand{{\\{name}}}{{%\n{printed}\n}}" in written
    body = "\n\n".join(f"\\{name}" for name in names)
    preamble = r"\documentclass{article}\usepackage{amsmath,amssymb,longtable}\input{results}"
    pdflatex(rf"{preamble}\emergencystretch=5em\begin{{document}}{body}\end{{document}}")


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('"survival"; n = 1; t = 3; digits = 3; part = "value"', "0.250"),
        ('"survival"; n = 1; t = 1e12; digits = 2; part = "value"', r"1.0 \times 10^{-12}"),
        ('"survival"; n = 1; until = 0.1; digits = 3; part = "t"', "9.00"),
        ('"arrival"; n = 2; nu = 0.25; t = inf; digits = 2; part = "value"', "0.50"),
        ('"arrival"; n = 2; t = inf; part = "t"', r"\infty"),
        ('"pmf"; n = 3; t = 20; at = 5; digits = 6; part = "value"', "0.00564369"),
        ('"population"; n = 3; t = 2; digits = 2; part = "mean"', "5.0"),
        ('"population"; n = 1; t = 2; digits = 2; part = "surviving_mean"', "3.0"),
        (
            '"scaling"; n = 2; part = "density"',
            r"\tfrac{1}{2}\, {}_1F_1\left(\tfrac{3}{2}; 2; - y\right)",
        ),
        (
            '"expand"; n = 2; terms = 2; part = "terms"',
            r"(1+t)^{-1/2} + \tfrac{1}{4}(1+t)^{-1} + O\left((1+t)^{-3/2}\right)",
        ),
    ],
)
def test_parts(part, keys, expected):
    assert part(f"command = {keys}") == expected


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('"solve"; n = 1; alpha = "a"; part = "solution"', 1 / (1 + symbol("a") * t)),
        ('"arrival-law"; n = 3; nu = "1/16"; part = "small_nu"', sympy.tanh(t / 8) / 8),
        ('"scaling"; n = "n"; part = "chi"', 2 ** (1 - symbol("n"))),
        ('"scaling"; n = 1; alpha = 0.1000000000000000000001; part = "scale"', t / 10 + t / 10**22),
    ],
)
def test_formulas_read_back(part, keys, expected):
    assert read_latex(part(f"command = {keys}")) == expected


def test_the_generating_function_keeps_its_variable(part):
    written = part('command = "expand"; n = 2; quantity = "gf"; terms = 1; part = "terms"')
    assert written.startswith(r"\left(t + \frac{1}{1 - x_2}\right)^{-1/2} + O")


def test_a_summed_series_keeps_its_error(part):
    value, error = part('command = "expand"; n = 2; at = 100; part = "value"').split(r" \pm ")
    with mpmath.workdps(40):
        miss = abs(mpmath.mpf(value) - mpmath.mpf("0.102076251715562054867391496135"))
        assert miss < mpmath.mpf(error.replace(r" \times 10^{", "e").rstrip("}")) < 1e-15


def test_check(export):
    assert export(NUMBER, "--check").status == 1
    assert not Path("results.tex").exists()
    export(NUMBER)
    written = Path("results.tex").read_bytes()
    assert export(NUMBER, "--check").out == "results.tex is up to date, with 1 macro.\n"
    for text, words in [
        (NUMBER.replace("t = 3", "t = 4"), r"\Alive differs"),
        (NUMBER.replace("Alive", "Other"), r"\Other is missing, \Alive is not listed"),
    ]:
        stale = export(text, "--check")
        assert stale.status == 1 and words in stale.err
    assert Path("results.tex").read_bytes() == written
    Path("results.tex").write_bytes(written.replace(b"\n", b"\r\n"))
    assert export(NUMBER, "--check").status == 0
    Path("results.tex").write_bytes(written.replace(b"0.250", b"0.251"))
    assert r"\Alive differs" in export(NUMBER, "--check").err


def test_a_changed_model_is_noticed_from_any_folder(cli, tmp_path):
    (tmp_path / "model.txt").write_text("A -> 0 @ 1")
    (tmp_path / "list.toml").write_text(NUMBER.replace("n = 1", 'model = "model.txt"'))
    assert cli("export", tmp_path / "list.toml").status == 0
    assert str(tmp_path) not in (tmp_path / "list.tex").read_text()
    (tmp_path / "model.txt").write_text("A -> 0 @ 2")
    assert cli("export", tmp_path / "list.toml", "--check").status == 1


def test_a_current_file_is_not_touched_and_the_order_of_keys_is_free(export):
    export(NUMBER)
    os.utime("results.tex", (0, 0))
    assert export(NUMBER.replace("n = 1\nt = 3", "t = 3\nn = 1")).status == 0
    assert os.stat("results.tex").st_mtime == 0


def test_a_manuscript_is_never_overwritten(export):
    Path("results.tex").write_text(r"\documentclass{article}")
    refused = export(NUMBER)
    assert refused.status == 2 and "not written by derive export" in refused.err
    assert Path("results.tex").read_text() == r"\documentclass{article}"


def test_a_failure_leaves_the_old_file(export):
    export(NUMBER)
    written = Path("results.tex").read_text()
    failed = export(NUMBER + '[Tail]\ncommand = "scaling"\nn = 1\npart = "tail"')
    assert (failed.status, failed.err) == (
        1,
        "derive: results.toml, line 7: Tail: this result has no tail\n",
    )
    assert Path("results.tex").read_text() == written


def test_a_newline_stays_inside_its_comment(export):
    out = export('[Pair]\ncommand = "expand"\node = """u\' = v - u\nv\' = -v^2"""', "-o", "-").out
    assert out.splitlines()[3].startswith(r"\newcommand")


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (NUMBER + "\ndigit = 3", 8, "unknown key 'digit' (did you mean 'digits'?)"),
        (NUMBER + 'output = "other.tex"', 7, "unknown key 'output'"),
        (NUMBER + 'plot = "a.png"', 7, "unknown key 'plot'"),
        (NUMBER + NUMBER.replace("Alive", "S3"), 7, "letters only"),
        (NUMBER + NUMBER.replace("Alive", "Gamma"), 7, "of its own"),
        (NUMBER + NUMBER.replace("Alive", "endless"), 7, "a capital"),
        (NUMBER + NUMBER, 7, "twice"),
        (NUMBER.replace("survival", "export"), 2, "unknown command"),
        (NUMBER.replace('"survival"', "[1]"), 2, "unknown command"),
        (NUMBER.replace('"value"', '"__class__"'), 6, "unknown part"),
        (NUMBER.replace("t = 3", "t = 1/3"), 4, "in quotes"),
        (NUMBER.replace("t = 3", "t = [[1]]"), 4, "a list of those"),
        (NUMBER.replace("t = 3", "t = []"), 4, "empty"),
        (NUMBER.replace("t = 3", "t = [1, 2]"), 1, "one number"),
        (NUMBER.replace("t = 3", "t = -1"), 1, "negative"),
        (NUMBER.replace("t = 3", "t = true"), 1, "t needs a value"),
        (NUMBER + 'symbolic = "yes"', 1, "true or false"),
        (NUMBER + 'label = "eq:S"', 6, "takes no label"),
        ("# results\nn = 3", 2, "must stand in a table"),
        ("\n[Series]\nn = 3", 2, "needs a command"),
        ('[Series]\ncommand = "expand"\nn = 2\nterms = "many"', 1, "--terms"),
        ('[Series]\ncommand = "expand"\nn = 1\nlabel = "a}"', 1, "a label is made of"),
        ("".join(f'[E{k}]\ncommand = "expand"\nlabel = "a"\n' for k in "ab"), 6, "used twice"),
    ],
)
def test_bad_input_names_its_line(export, text, line, words):
    refused = export(text)
    assert refused.status == 2 and not Path("results.tex").exists()
    assert refused.err.startswith(f"derive: results.toml, line {line}: ") and words in refused.err


@pytest.mark.parametrize("model", ["triplets", "rescue"])
def test_terms_are_not_parted_from_what_defines_them(export, model):
    path = EXAMPLES / "models" / f"{model}.txt"
    refused = export(f"[Series]\ncommand = 'expand'\nmodel = '{path}'\npart = 'terms'")
    assert refused.status == 1 and "export it whole" in refused.err
