"""`check` gives its verdicts wherever it is called from, and hides nothing that goes wrong."""

import json
import multiprocessing
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import mishaps
import pytest

import derive
from derive.claims import runner
from derive.runtime import workers

VERDICTS = "[claim.verdict for claim in derive.check('paper.tex', jobs=1).claims]"
RIGHT = b"['proved', 'refuted']"


def verdicts(path):
    return [claim.verdict for claim in derive.check(path, jobs=1).claims]


@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_inside_a_pool(python, paper, method):
    paper.with_name("script.py").write_text(
        "import derive, multiprocessing\n"
        f"def verdicts(): return {VERDICTS}\n"
        "if __name__ == '__main__':\n"
        f"    with multiprocessing.get_context('{method}').Pool(1) as pool:\n"
        "        print(pool.apply(verdicts))\n"
    )
    done = python("script.py")
    assert (done.stdout.strip(), done.stderr) == (RIGHT, b"")


@pytest.mark.parametrize("source", ["script.py", "-"])
def test_under_spawn_with_no_main_guard(python, paper, source):
    script = (
        "import derive, multiprocessing, os\n"
        "multiprocessing.set_start_method('spawn')\n"
        "os.fork = None\n"
        f"print({VERDICTS})\n"
    )
    paper.with_name("script.py").write_text(script)
    done = python(source, stdin=script.encode())
    assert (done.stdout.strip(), done.stderr) == (RIGHT, b"")


def test_nothing_is_forked_beside_threads(paper, monkeypatch):
    monkeypatch.setattr(os, "fork", None, raising=False)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(verdicts, [paper] * 2)) == [["proved", "refuted"]] * 2


def test_nothing_is_forked_on_macos(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    assert not workers.can_fork()


def test_a_worker_imports_the_same_package_and_may_chatter(paper, monkeypatch):
    paper.with_name("derive.py").write_text("raise SystemExit('the wrong one')")
    paper.with_name("sitecustomize.py").write_text("print('hello', end='', flush=True)")
    monkeypatch.chdir(paper.parent)
    monkeypatch.syspath_prepend(paper.parent)
    monkeypatch.setenv("PYTHONPATH", str(paper.parent))
    monkeypatch.setattr(workers, "can_fork", lambda: False)
    assert verdicts(paper) == ["proved", "refuted"]


def test_a_worker_that_cannot_start_says_why(paper, monkeypatch):
    monkeypatch.setattr(workers, "can_fork", lambda: False)
    monkeypatch.setattr(workers, "_START", "import a_missing_library")
    report = derive.check(paper)
    assert not report.passed
    assert "No module named 'a_missing_library'" in report.text()


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (mishaps.raising, "ZeroDivisionError: division by zero"),
        (mishaps.exiting, "its process ended with status 3"),
        (mishaps.killed, "its process was killed, perhaps for lack of memory"),
    ],
)
def test_a_crash_fails_a_run_with_no_claims_file(cli, paper, monkeypatch, mishap, cause):
    monkeypatch.setattr(runner, "judge_within", mishap)
    run = cli("check", paper, "--jobs", 1, "-v")
    assert run.status == 1
    assert cause in run.out
    assert "paper.tex:1: proved" in run.out


def test_a_stuck_claim_is_ended_and_the_others_go_on(paper, monkeypatch):
    paper.with_name("claims.toml").write_text(
        "[[claim]]\nequation = 'bad'\n[[claim]]\nequation = 'good'"
    )
    monkeypatch.setattr(runner, "judge_within", mishaps.stuck)
    monkeypatch.setattr(runner, "PATIENCE", 0.1)
    stuck, other = derive.check(paper, timeout=20, jobs=1).claims
    assert (stuck.detail, other.verdict) == ("the time limit of 20 s was reached", "proved")


def test_every_report_shows_a_time_out(paper, monkeypatch):
    monkeypatch.setattr(runner, "judge_within", mishaps.endless)
    report, reason = derive.check(paper, timeout=1, jobs=1), "the time limit of 1 s was reached"
    assert report.text().endswith("passed, but 1 equation ran out of time")
    assert report.json()["unfinished"] == [{"file": str(paper), "line": 2, "reason": reason}]
    junit = ElementTree.fromstring(report.junit()).find("*/system-err").text
    for form in (report.text(), report.annotations(), report.markdown(), report.latex(), junit):
        assert reason in form


def test_a_time_out_is_a_warning_where_the_report_is_not_read(cli, paper, monkeypatch):
    monkeypatch.setattr(runner, "judge_within", mishaps.endless)
    run = cli("check", paper, "--timeout", 1, "--jobs", 1, "--format", "csv")
    assert "paper.tex:2: not checked to the end" in run.err


def test_a_step_that_ran_out_of_time_is_named(paper, monkeypatch):
    monkeypatch.setattr(runner, "judge_within", mishaps.cut_short)
    report = derive.check(paper, jobs=1)
    for form in (report.text(), report.markdown(), report.latex(), json.dumps(report.json())):
        assert "the search for a needle ran out of time" in form
