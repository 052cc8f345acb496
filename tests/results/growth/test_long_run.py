"""`growth`, against known formulas and against the matrix exponential."""

import json

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from processes import any_processes

from derive import InputError, NoResult, Process, chain, growth, symbol
from derive.cli.main import main

SEIR = "I -> I + E @ beta; I -> 0 @ gamma; E -> I @ sigma"


def of(text, **options):
    return growth(Process.parse(text), **options)


def test_seir():
    beta, gamma, sigma = map(symbol, ("beta", "gamma", "sigma"))
    result = of(SEIR)
    assert (result.reproduction, result.condition) == (beta / gamma, beta > gamma)
    assert result.survival == {"I": 1 - gamma / beta, "E": 1 - gamma / beta}
    known = (sympy.sqrt((sigma - gamma) ** 2 + 4 * beta * sigma) - sigma - gamma) / 2
    assert sympy.expand(result.rate - known) == 0
    regimes = [of(SEIR, assume=f"beta {sign} gamma") for sign in "<=>"]
    assert [each.regime for each in regimes] == ["subcritical", "critical", "supercritical"]
    assert regimes[0].ever == regimes[1].ever == regimes[1].rate == 0


def test_the_means_of_a_cell_cycle_oscillate():
    result = of("A1 -> A2 @ 3; A2 -> A3 @ 3; A3 -> 2 A1 @ 3")
    assert (result.rate, result.reproduction) == (3 * (sympy.cbrt(2) - 1), 2)
    period = float(result.json()["oscillation"]["period"])
    assert period == pytest.approx(2 * np.pi / (3 * 2 ** (1 / 3) * np.sin(2 * np.pi / 3)))
    assert of(SEIR).json()["oscillation"] is None


@given(any_processes())
@settings(max_examples=25)
def test_the_means_at_a_late_time(process):
    result = growth(process)
    types, [case] = list(result.value), result.json()["cases"]
    with mpmath.workdps(40):
        rate, late = mpmath.mpf(sympy.N(result.rate, 40)), 10**9
        matrix = mpmath.matrix(process.spectrum.mean_matrix(types).tolist())
        means = mpmath.expm((matrix - rate * mpmath.eye(len(types))) * late) / late ** case["power"]
    means = np.array(means.tolist(), float)
    assert list(map(float, result.value.values())) == pytest.approx(means.sum(axis=1), abs=1e-4)
    shares = list(map(float, result.composition.values()))
    assert shares == pytest.approx(means[0] / means[0].sum(), abs=1e-4)
    assert (rate > 0) == (result.regime == "supercritical") == (result.reproduction > 1)


@pytest.mark.parametrize(
    "text, known",
    [
        ("A -> 2 A @ b; A -> 0 @ d", "b/d"),
        ("A -> 2 A @ b", "oo"),
        ("I -> 2 I @ b; I -> R @ g", "b/g"),
        ("E -> I @ s; E -> 0 @ m; I -> I + E @ b; I -> 0 @ g + m", "b*s/((s + m)*(g + m))"),
        ("H -> H + V @ a; V -> V + H @ b; H -> 0 @ g; V -> 0 @ m", "sqrt(a*b/(g*m))"),
        ("V -> C @ k; V -> 0 @ c; C -> Poisson(n) V @ d", "n*k/(k + c)"),
        ("generations; A -> NegBin(m, k) A", "m"),
    ],
)
def test_the_reproduction_numbers_of_the_textbooks(text, known):
    names = {name: symbol(name) for name in "abcdgkmns"}
    found, known = of(text).reproduction, sympy.sympify(known, names)
    assert found == known or sympy.simplify(found - known) == 0


def test_a_root_with_no_radical_is_defined_by_its_polynomial():
    text = "A -> B @ a; B -> C @ 2; C -> 2 A @ 3"
    data = of(text).json()
    [definition] = data["definitions"]
    assert definition["names"] == [data["rate"]]
    digits = growth(Process.parse(text).subs({"a": 1}), digits=30).json()["decimals"]
    point = {"a": 1, "r": sympy.Float(digits["rate"], 30)}
    assert abs(sympy.sympify(definition["equations"][0]).subs(point)) < 1e-27
    assert abs(sympy.sympify(data["value"]["B"]).subs(point) - float(digits["value"]["B"])) < 1e-14


def test_which_class_is_fastest_may_be_open():
    text = "A -> 2 A @ a; A -> A + B @ u; B -> 2 B @ b"
    assert of(text).composition is None and len(of(text).json()["cases"]) == 2
    assert of(text, assume="b > a").composition == {"A": 0, "B": 1}
    assert growth(chain(3)).json()["cases"][0]["power"] == 2


def test_generations():
    result = of("generations; J -> A @ 1/2; J -> 0 @ 1/2; A -> Poisson(8) J")
    assert (result.rate, result.reproduction) == (sympy.log(2), 2)
    assert result.json()["oscillation"] == {"period": "2", "damped": False}
    assert of("generations; A -> 2 B; B -> 0").rate == -sympy.oo


def test_rescue_from_many_cells():
    text = "S -> 2 S @ 1; S -> 0 @ 1.1; S -> S + R @ 1e-8; R -> 2 R @ 1; R -> 0 @ 1/2"
    assert of(text, start="1e6 S", digits=13).json()["decimals"]["ever"] == "0.04877055052954"


def test_types_that_are_left_out():
    text = "I -> 2 I @ 1; I -> R @ 2; R -> 0 @ 0"
    assert (of(text).rate, of(text).ever) == (0, 1)
    assert (of(text, of="I").rate, of(text, of="I").ever) == (-1, 0)


def test_refusals():
    with pytest.raises(NoResult, match=r"constant in time.*`survival`"):
        of("A -> 2 A @ 1; A -> 0 @ t")
    with pytest.raises(InputError, match="no parameter"):
        of(SEIR, assume="x > 1")


def test_the_command_and_its_export(tmp_path, capsys):
    (model := tmp_path / "seir.txt").write_text(SEIR)
    assert main(["growth", "--model", str(model), "--set", "gamma=2", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["reproduction"] == "Symbol('beta')/2"
    table = '[Rzero]\ncommand = "growth"\nmodel = "seir.txt"\npart = "reproduction"'
    (tmp_path / "results.toml").write_text(table)
    assert main(["export", str(tmp_path / "results.toml")]) == 0
    assert r"\frac{\beta}{\gamma}" in (tmp_path / "results.tex").read_text()
