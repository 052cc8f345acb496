import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib.image import imread

MODELS = Path(__file__).parents[2] / "examples" / "models"


@pytest.fixture
def run(cli):
    return lambda line, *more: cli(*shlex.split(line.replace("MODELS", f"'{MODELS}'")), *more)


@pytest.mark.parametrize(
    "line",
    [
        "expand -n 2 --terms 3",
        "expand -n 2 --at 10",
        "expand --model MODELS/triplets.txt --terms 3",
        "expand --model MODELS/decline.txt",
        "survival -n 2 -t 0,1,100",
        "survival --model MODELS/cycle.txt --until 1/3 --of B",
        "arrival -n 3 --nu 1/100 -t 10,inf",
        "pmf -n 2 -t 3",
        "pmf --model MODELS/rescue.txt -t 1 --upto 40 --double",
        "scaling -n 1",
        "simulate -n 2 -t 2 --runs 500",
        "simulate -n 3 --trajectory --seed 7",
        "equations --model MODELS/skin.txt",
    ],
)
def test_a_plot_is_drawn_and_the_output_stays(run, line, tmp_path):
    plotted = run(line, "--plot", tmp_path / "plot.png")
    assert (plotted.status, plotted.err, plotted.out) == (0, "", run(line).out)
    ink = (imread(tmp_path / "plot.png")[..., :3] < 0.9).any(axis=2).mean()
    assert 0.005 < ink < 0.7


@pytest.mark.parametrize(
    ("name", "mark"), [("a.PNG", b"PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<svg")]
)
def test_files_repeat_and_settings_stay(run, name, mark, tmp_path):
    before, written = matplotlib.rcParams.copy(), []
    for _ in range(2):
        assert run("equations -n 2 --plot", tmp_path / name).status == 0
        written.append((tmp_path / name).read_bytes())
    assert mark in written[0][:300] and b"/Type3" not in written[0]
    assert written[0] == written[1]
    assert matplotlib.rcParams.copy() == before
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("survival -n 2 -t 1 --plot plot.jpg", ".png, .pdf or .svg"),
        ("survival -n 2 -t 1 --plot nowhere/plot.png", "no such folder"),
        ("expand -n 2 --symbolic --plot plot.png", "numeric rates"),
        ("expand -n 2 --quantity gf --plot plot.png", "survival probability"),
        ('expand --ode "y\' = t - y^2" --plot plot.png', "survival probability"),
        ("scaling -n n --plot plot.png", "a number for -n"),
        ("equations -n n --plot plot.png", "a number for -n"),
    ],
)
def test_refused_before_the_work(run, line, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refused = run(line)
    assert (refused.status, refused.out, list(tmp_path.iterdir())) == (2, "", [])
    assert words in refused.err and refused.err.count("\n") == 1


def test_a_letter_without_a_font_is_one_warning(run, tmp_path):
    (tmp_path / "model.txt").write_text("细 -> 0 @ 1", encoding="utf-8")
    done = run("equations --model", tmp_path / "model.txt", "--plot", tmp_path / "graph.png")
    assert done.status == 0
    assert done.err.startswith("derive: warning: Glyph") and done.err.count("\n") == 1


@pytest.mark.parametrize(
    ("arguments", "module"),
    [
        (["--help"], "matplotlib"),
        (["equations", "-n", "1", "--plot", "a.svg"], "matplotlib.pyplot"),
    ],
)
def test_what_is_not_loaded(arguments, module, tmp_path):
    script = (
        "import sys; from derive.cli.main import main\n"
        f"assert main({arguments}) == 0 and {module!r} not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)
