from pathlib import Path

import pytest

from derive import Process, chain, solve
from derive.render.latex import document

SKIN = Path(__file__).parents[3] / "examples" / "models" / "skin.txt"


@pytest.mark.parametrize(
    "equation",
    [
        "y' = 1 - y^2",
        "dy/dt = 1 - y**2",
        "y' + y^2 = 1",
        "-y' = (y-1)(y+1)",
        "2y'(t) = 2 - 2y(t)^2",
        r"\frac{dy}{dt} = 1 - y^2",
        r"\dot{y} = 1 - y^2",
        "diff(y(t), t) == 1 - y**2",
        "y(t).diff(t) = 1 - y^2",
        "dy = (1 - y^2) dt",
        "y' = |-1| - y^2",
        "y' = cosh^2 t - sinh^2(t) - y^2",
    ],
)
def test_ways_of_typing(cli, equation):
    answer = cli("solve", equation, "--initial", "y(0)=0", "--format", "json").json
    assert (answer["solution"], answer["proof"]) == ("tanh(t)", "proved")


def test_the_initial_value_may_follow_the_equation():
    assert str(solve("y' = 1 - y^2, y(0) = 0").expr) == "tanh(t)"


def test_a_later_type_and_the_chain_without_end(cli):
    assert cli("solve", "-n", 5, "--start", 5, "--format", "json").json["solution"] == "1/(t + 1)"
    assert "exp(t)" in cli("solve", "-n", "inf", "--quantity", "gf").out
    yule = cli("solve", "-n", "inf", "--quantity", "gf", "--format", "latex").out
    assert r"\mathcal{Z}_{\infty}" in yule


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ((), 2, "give either an equation"),
        (("y' = y", "-n", 2), 2, "give either an equation"),
        (("-n", 2, "--initial", "y(0)=1"), 2, "--initial goes with an equation"),
        (("y' = y", "--quantity", "gf"), 2, "go with a process"),
        (("--stpes",), 2, "--stpes"),
        (("-n", "inf", "--quantity", "arrival"), 2, "counts all cells together"),
        (("y' = y^3 + 1",), 2, "not a Riccati equation"),
        (("y' = t^3 + 1 - y^2",), 1, "no closed form"),
    ],
)
def test_one_message_and_no_traceback(cli, arguments, status, message):
    run = cli("solve", *arguments)
    assert (run.status, run.out) == (status, "")
    assert message in run.err


def test_derivations_compile_and_fit_the_page(pdflatex):
    results = [
        solve("y' = tanh t - y^2", "y(0) = 0", steps=True),
        solve("u' = u/x + lambda_1 x u^2", steps=True),
        solve(chain(2, symbolic=True), quantity="pmf", steps=True),
        solve(Process.read(SKIN), steps=True),
    ]
    pdflatex(document("\n\n".join(r.latex(f"eq:{k}") for k, r in enumerate(results))))
