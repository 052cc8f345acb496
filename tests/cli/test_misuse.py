"""Mistakes that any command or function can meet get one message, and cost nothing."""

from pathlib import Path

import pytest
import sympy

import derive
from derive import Event, InputError, Process, chain, plots, t

MODEL = "A -> 2 A @ 1\nA -> 0 @ 1\n"
FILES = {
    "model.txt": MODEL,
    "paper.tex": r"\input{part} \begin{equation} 1 + 1 = 2 \label{e} \end{equation}",
    "part.tex": "Some text.",
    "claims.toml": '[[claim]]\nequation = "e"\n',
}


@pytest.mark.parametrize(
    "command, message",
    [
        ("survival --model model.txt -t 1 -o model.txt", "is an input"),
        ("expand --model model.txt -o link.txt", "is an input"),
        ("check paper.tex -o paper.tex", "is an input"),
        ("check paper.tex -o ./part.tex", "is an input"),
        ("check paper.tex -o claims.toml", "is an input"),
        ("expand -n 2 -o same.pdf --plot same.pdf", "two results"),
        ("pmf -n 3 -t 20 --upto 10000 -o nowhere/law.txt", "no such folder"),
        ("expand -n 2 -o .", "is a folder"),
        ("survival -n 3 --nu 0.1 --nu 0.2 -t 1", "--nu is given twice"),
        ("survival -n 2 -t 1 -t 2", "-t is given twice"),
        ("expand -n 2 --order -5/2", "the order is 5/2"),
        ("solve y'=a-y^2 --set a=1", "--set goes with a process"),
    ],
)
def test_commands(cli, tmp_path, monkeypatch, command, message):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("link.txt").symlink_to("model.txt")
    run = cli(*command.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == FILES | {
        "link.txt": MODEL
    }


def test_offspring_may_be_counts():
    assert Process([Event("A", {"A": 2, "B": 0}, 1), Event("A", {}, 1)]) == Process.parse(MODEL)


@pytest.mark.parametrize(
    "call",
    [
        lambda: chain(2, alpha={1: 2, 2: 3}),
        lambda: chain(2, alpha={2, 3}),
        lambda: chain("3"),
        lambda: chain(2).subs(3),
        lambda: Event("A", 2, 1),
        lambda: Event("A", {"A": 1.5}, 1),
        lambda: Event("A", {"A": 10**12}, 1),
        lambda: Process(MODEL),
        lambda: Process([("A", ["A", "A"], 1)]),
        lambda: Process.parse(Path("model.txt")),
        lambda: Process.read(0),
        lambda: derive.Series([1, 2]),
        lambda: derive.expand(chain(1), terms="8"),
        lambda: derive.expand(chain(1)).latex(label=3),
        lambda: derive.expand_ode(sympy.Eq(t, 1)),
        lambda: derive.prove(t, t, where=3),
        lambda: derive.prove(t, t, timeout="a"),
        lambda: plots.survival(3),
        lambda: plots.arrival(3),
        lambda: plots.scaling(3),
        lambda: plots.error(3, 1, derive.expand(chain(2))),
        lambda: plots.truncation(chain(2), 1, 3),
        lambda: plots.pmf(chain(1)),
        lambda: plots.graph("x"),
        lambda: plots.trajectory(chain(1)),
        lambda: plots.shannon(chain(1)),
        lambda: plots.simulation(chain(1)),
        lambda: plots.save(3, "graph.png"),
    ],
)
def test_functions(call):
    with pytest.raises(InputError):
        call()


def test_the_functions_take_what_a_user_has_at_hand(tmp_path):
    assert derive.expand(chain(2), variable=t).variable == t
    assert list(derive.pmf(chain(1), 1).sizes) == list(range(11))
    plots.save(plots.graph(chain(1)), tmp_path / "graph.png")
    assert (tmp_path / "graph.png").read_bytes().startswith(b"\x89PNG")
