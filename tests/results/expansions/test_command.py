from pathlib import Path

import pytest
import sympy

from derive import AnyChain, Process, chain, expand, t

MODELS = Path(__file__).parents[3] / "examples" / "models"


def total(data):
    u = sympy.sympify(data["variable"])
    return sum(
        sympy.sympify(term["coefficient"])
        * u ** sympy.sympify(term["exponent"])
        * sympy.log(u) ** term["log"]
        for term in data["terms"]
    )


def test_json(cli):
    data = cli("expand", "-n", 3, "--terms", 3, "--format", "json").json
    assert (data["variable"], data["order"]) == ("t + 1", "-5/4")
    assert data["terms"][1] == {"exponent": "-3/4", "log": 0, "coefficient": "1/8"}
    assert cli("expand", "-n", 1, "--format", "json").json["order"] is None


def test_json_for_symbolic_n_reads_back(cli):
    general = total(cli("expand", "-n", "n", "--order", "2", "--format", "json").json)
    special = total(cli("expand", "-n", 4, "--order", "17/8", "--format", "json").json)
    assert sympy.expand(general.subs("n", 4).doit().subs("t", 255) - special.subs("t", 255)) == 0


@pytest.mark.parametrize("name", ["lambda", "gamma", "beta", "E", "S", "u", "C", "A_1", "x_2"])
def test_awkward_rate_names(cli, name):
    for quantity in ("survival", "gf"):
        options = ["expand", "-n", 2, "--nu", "1/2", "--quantity", quantity, "--format", "json"]
        named, plain = (total(cli(*options, "--alpha", rate).json) for rate in (name, 3))
        point = {sympy.Symbol("t"): 5, sympy.Symbol(name): 3}
        named, plain = named.subs(point), plain.subs("t", 5)
        named, plain = (v.subs(dict.fromkeys(v.free_symbols, sympy.S.Half)) for v in (named, plain))
        assert abs(named.evalf(20) - plain.evalf(20)) < 1e-18


def test_the_look_of_the_latex(cli):
    assert cli("expand", "-n", 2, "--terms", 3, "--format", "latex", "--label", "eq:S").out == (
        "% Formal, for large t: derived by dominant balance.\n\\begin{equation}\n"
        r"  S_{1,2} = (1+t)^{-1/2} + \tfrac{1}{4}(1+t)^{-1} + \tfrac{3}{32}(1+t)^{-3/2}"
        " + O\\left((1+t)^{-2}\\right) \\label{eq:S}\n\\end{equation}\n"
    )
    assert expand(chain(2))._repr_latex_().startswith(r"\begin")


def test_repeated_amplitudes_are_named_once():
    formula, definitions = expand(chain(3, symbolic=True), terms=8).latex().split("where")
    assert "sqrt" not in formula
    assert r"A_2 &= \sqrt{\frac{\nu_2}{\alpha_2}}" in definitions


@pytest.mark.parametrize(
    "options",
    [
        "-n 2 --terms 40",
        "-n 3 --terms 40 --label eq:long",
        "-n 2 --terms 120",
        "-n 4 --symbolic --terms 40",
        "-n 4 --symbolic --terms 12 --variable t --quantity gf --explain",
        "-n 4 --alpha 2,3,5,1/7 --nu 1e-5 --terms 40",
        "-n 64 --terms 40",
        "-n n --symbolic --order 5/2",
        f"--model {MODELS}/two_types.txt --assume b_2=d_2,b_1>d_1+nu",
        f"--model {MODELS}/triplets.txt --terms 30 --digits 20",
    ],
)
def test_standalone_latex_fits_the_page(cli, pdflatex, options):
    pdflatex(cli("expand", *options.split(), "--format", "latex", "--standalone").out)


def test_the_explanation_covers_each_pair_of_terms(cli):
    text = " ".join(cli("expand", "-n", 2, "--explain").out.split())
    assert "balancing S_{2,2} and -S_{1,2}^2 gives S_{1,2} ~ 1/sqrt(u), which attracts" in text
    assert "S_{1,2} ~ -1/sqrt(u), which repels nearby solutions. Not a probability." in text
    assert "S_{1,2}' and S_{2,2} needs S_{1,2} of order 1, but then -S_{1,2}^2 is larger" in text
    assert (
        "S_{1,2}' and -S_{1,2}^2 needs S_{1,2} of order u^(-1), but then S_{2,2} is larger" in text
    )


def test_output_to_a_file(cli, tmp_path):
    run = cli("expand", "-n", 2, "-o", tmp_path / "S.txt")
    assert run.out == "" and (tmp_path / "S.txt").read_text() == cli("expand", "-n", 2).out


@pytest.mark.parametrize(
    "options, cause",
    [
        ("-n 0", "at least 1"),
        ("-n 2.5", "whole number"),
        ("-n 100000", "limit of 200"),
        ("-n 3 --nu 1,2", "nu_2 = 2 exceeds alpha_2"),
        ("-n 2 --alpha -1/2", "negative"),
        ("-n 3 --alpha 1,2", "2 rates, but n = 3 takes 3"),
        ("-n 2 --alpha __import__('os').getcwd()", "cannot read alpha"),
        ("-n 2 --alpha 9^9^9^9", "limit"),
        ("-n 2 --terms 1000000", "limit of 5000"),
        ("-n 2 --symbolic --terms 501", "limit of 500"),
        ("-n 3 --order 2400", "limit of 5000"),
        ("-n 2 --order 1e9", "limit"),
        ("-n 2 --terms 0", "at least 1"),
        ("-n 2 --terms 3 --order 2", "not both"),
        ("-n 2 --start 3", "no type '3'"),
        ("-n 2 --format latex --label a}b", "label"),
        ("-n 2 --standalone", "--format latex"),
        ("-n 2 -o /no/such/folder/S.txt", "cannot write"),
        ("-n n --terms 3", "ask for an order"),
        ("-n 2 --at -1", "at least 0"),
        ("--model missing.txt", "cannot read missing.txt"),
        ("-n 2 --model missing.txt", "takes the place"),
        ("", "choose a process"),
        ("-n 2 --term 3", "--term"),
    ],
)
def test_bad_input(cli, options, cause):
    run = cli("expand", *options.split())
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert cause in run.err


def test_a_model_file_that_is_a_chain_expands_in_u():
    process = Process.parse("A -> 2 A @ 1\nA -> B @ 1\nB -> 2 B @ 2\nB -> 0 @ 2")
    assert expand(process).variable == 1 + 2 * t == expand(AnyChain(alpha=2)).variable
