import numpy as np
import pytest

import derive


def rows(cli, line):
    return cli(*line.split(), "--format", "json").json["rows"]


def test_json(cli):
    assert rows(cli, "survival -n 1 -t 3,0,1e12 --digits 5") == [
        {"t": "3", "value": "0.25000"},
        {"t": "0", "value": "1.0000"},
        {"t": "1e12", "value": "1.0000e-12"},
    ]
    assert rows(cli, "survival -n 1 --until 0.1 --digits 3") == [{"t": "9.00", "value": "0.1"}]
    assert rows(cli, "survival -n 1 -t 1e-900,inf --digits 2") == [
        {"t": "1e-900", "value": "1.0"},
        {"t": "inf", "value": "0"},
    ]
    assert rows(cli, "arrival -n 3 --start 2 -t 0,1 --digits 6") == [
        {"t": "0", "value": "0"},
        {"t": "1", "value": "0.761594"},
    ]
    assert rows(cli, "pmf -n 2 -t 1 --of 1 --upto 1 --digits 2")[1] == {"s": 1, "value": "0.25"}
    assert rows(cli, "pmf -n 3 -t 1 --of joint:1,2 --at 1,1 --digits 6") == [
        {"s": [1, 1], "value": "0.0529594"}
    ]


def test_time_zero(cli):
    assert [r["value"] for r in rows(cli, "pmf -n 2 -t 0 --upto 2 --digits 1")] == ["1", "0", "0"]
    line = "pmf -n 2 -t 0 --upto 2 --of total --double"
    assert [r["value"] for r in rows(cli, line)] == ["0", "1", "0"]
    assert rows(cli, "pmf -n 2 -t 0 --at 1e10")[0]["value"] == "0"
    first = rows(cli, "population -n 2 -t 0 --digits 1")[0]
    assert first == {"type": "1", "mean": "1", "variance": "0", "present": "1"}
    assert rows(cli, "simulate -n 2 -t 0")[0]["estimate"] == "1"


def test_estimates_stand_beside_computed_values(cli):
    found = rows(cli, "simulate -n 3 -t 2 --runs 20000 --seed 1")
    assert len(found) == 10
    assert all(abs(float(row["z"])) < 4 for row in found)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("survival -n 2 -t -1", "negative"),
        ("simulate -n 2 -t -1", "negative"),
        ("survival -n 2 --symbolic -t 1", "symbolic: alpha_1"),
        ("simulate -n 2 --nu mu -t 1", "symbolic: mu"),
        ("survival -n 2", "give either"),
        ("survival -n 2 -t 1,000", "write 1000"),
        ("pmf -n 2 -t -inf", "the time"),
        ("survival -n 2 -t 1e300", "past the limit"),
        ("survival -n 2 -t 1 --digits 0", "from 1 up"),
        ("survival -n 2 -t 1 --digits 1e6", "past the limit"),
        ("survival -n 2 -t 1 --of 7", "no type '7'"),
        ("survival -n 2 --until 1.5", "between 0 and 1"),
        ("arrival -n 1 --until 0.5", "there at t = 0"),
        ("pmf -n 2 -t 1 --upto 1e5 --digits 20", "past the limit"),
        ("pmf -n 2 -t 1 --upto 1e9 --double", "past the limit"),
        ("pmf -n 5 -t 1 --upto 30 --of joint", "limit"),
        ("pmf -n 2 -t 1 --at 2.5", "whole number"),
        ("pmf -n 2 -t 0 --conditioned", "nothing to condition on"),
        ("population -n 80 -t 1", "limited"),
        ("simulate -n 2 -t 1 --runs 1e12", "past the limit"),
    ],
)
def test_bad_input(cli, line, message):
    run = cli(*line.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: derive.survival(3, 1), "expected a process"),
        (lambda: derive.simulate("A -> 0 @ 1", 1), "expected a process"),
        (lambda: derive.arrival(derive.chain(2), 1, of=None), "name the types"),
        (lambda: derive.survival(derive.chain(2), np.eye(2)), "the time"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(derive.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("arrival -n 2 --nu 1/4 --until 0.6", "it tends to 0.500000"),
        ("arrival -n 2 --nu 1/4 --until 0.5", "never gets past it"),
        ("survival -n 2 --of 2 --until 0.9", "never exceeds 0.9"),
    ],
)
def test_a_level_that_is_never_reached(cli, line, message):
    run = cli(*line.split())
    assert run.status == 1
    assert message in run.err


def test_an_interrupt_is_clean_and_restores_the_precision(cli, monkeypatch):
    from flint import ctx

    from derive.numerics.flow.step import Step

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Step, "solve", interrupt)
    before = ctx.prec
    run = cli("pmf", "-n", 2, "-t", 1)
    assert (run.status, run.out, ctx.prec) == (130, "", before)


def test_tables_compile_and_fit_the_page(cli, pdflatex, tmp_path):
    model = tmp_path / "model.txt"
    model.write_text("Stem_cell -> 2 Stem_cell @ 1\nStem_cell -> Mutant_2 @ 2\nMutant_2 -> 0 @ 1/3")
    lines = [
        "survival -n 1 -t 1e-6,1/3,1e12,inf --digits 70 --label tab:s",
        "pmf -n 1 -t 1 --upto 60 --label tab:p",
        "pmf -n 1 -t 1 --upto 60 --double",
        f"pmf --model {model} -t 1 --upto 1 --of joint",
        f"population --model {model} -t 20,1e20",
        f"simulate --model {model} -t 1 --runs 100",
        "simulate -n 3 --trajectory --max-events 5",
    ]
    runs = [cli(*line.split(), "--format", "latex") for line in lines]
    assert all(run.status == 0 for run in runs)
    pdflatex(derive.render.latex.document("\n\n".join(run.out for run in runs)))
