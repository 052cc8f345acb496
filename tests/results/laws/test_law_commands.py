import pytest
import sympy

from derive import Process, arrival_law, chain, scaling
from derive.process.kolmogorov import AnyChain
from derive.render.latex import document
from derive.results.laws import mass_function


def test_every_claim_in_json_has_its_standing_and_reads_back(cli):
    data = cli("scaling", "-n", 3, "--symbolic", "--format", "json").json
    claims = [data[name] for name in ("transform", "density", "beyond", "tail", "form", "cutoff")]
    for claim in [*claims, *data["cascade"]]:
        assert claim["status"] in ("proved", "formal")
        assert claim["valid"]
        assert sympy.sympify(claim["expr"]).free_symbols
    assert data["cascade"][0]["valid"] == "alpha_3*t << s << alpha_2*nu_2*t^2"


def test_arrival_law_for_any_length(cli):
    data = cli("arrival-law", "-n", "n", "--nu", "nu", "--format", "json").json
    assert sympy.sympify(data["ever"]) == sympy.sympify("nu**(1 - 2**(1 - n))")


def test_expand_gives_the_mass_function(cli):
    data = cli("expand", "-n", 2, "--quantity", "pmf", "--terms", 2, "--format", "json").json
    assert (data["variable"], data["order"]) == ("t + 1", "-5/2")
    assert [term["exponent"] for term in data["terms"]] == ["-3/2", "-2"]


def test_rates_keep_their_names():
    law = scaling(chain(3, alpha="y, p, s", nu="y/2, p/3"))
    assert not {law.y.name, law.p.name, law.size.name} & {"y", "p", "s"}


def test_every_law_compiles_and_fits_the_page(pdflatex):
    chains = [chain(1), chain(3), chain(4, symbolic=True), chain(5, "2,3,1/2,7,1", "1/3")]
    models = [*chains, AnyChain(), AnyChain(symbolic=True), AnyChain("N", "a", "a/2")]
    results = [law(model) for law in (scaling, arrival_law) for model in models]
    results += [mass_function(model, 6, variable=v) for model in chains for v in "ut"]
    results.append(scaling(chain(2), terms=14))
    models = [
        "A -> B @ k; B -> C @ m; C -> 2C @ 1; C -> 0 @ 1",
        "A -> 3A @ 1; A -> 0 @ 2; A -> A + C @ 1",
    ]
    subcritical, cubic = (Process.parse(model.replace(";", "\n")) for model in models)
    results += [mass_function(subcritical, 2), arrival_law(cubic)]
    pages = [result.latex(f"eq:{k}") for k, result in enumerate(results)]
    assert all(page.count(r"\label") == 1 for page in pages)
    pdflatex(document("\n\n".join(pages)))


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("scaling -n 3 --terms 0", 2, "from 1 to 40"),
        ("scaling -n 3 --digits 0", 2, "digits"),
        ("scaling -n 3 --start 2 --of 1", 1, "ever descends"),
        ("scaling -n n --nu 0", 2, "cuts the chain"),
        ("arrival-law -n 3 --of total", 2, "from the start"),
        ("arrival-law -n 3 --of 9", 2, "no type '9'"),
    ],
)
def test_bad_requests_get_one_message(cli, arguments, status, message):
    run = cli(*arguments.split())
    assert (run.status, run.out, run.err.count("\n")) == (status, "", 1)
    assert message in run.err


@pytest.mark.parametrize(
    "events",
    [
        "A -> 2 A @ 1\nA -> 0 @ t",
        "A -> 2 A @ 1\nA -> 0 @ 1 for t > 1",
        "generations\nA -> Poisson(2) B\nB -> Poisson(1) A",
    ],
)
def test_a_refusal_speaks_of_the_program_and_not_of_the_mathematics(cli, tmp_path, events):
    (tmp_path / "model.txt").write_text(events)
    run = cli("scaling", "--model", tmp_path / "model.txt")
    assert run.status == 1
    assert "derive finds no limit law" in run.err and "derive pmf" in run.err
