"""A slower machine gives the same answer, or says that it ran out of time."""

import time

import pytest
import sympy
from mishaps import spin

import derive
from derive import asymptotics
from derive.claims.audit import Audit
from derive.claims.checks import evidence, judge
from derive.claims.runner import judge_within
from derive.results.laws import arrivals
from derive.runtime import time_limits
from derive.runtime.time_limits import budgets


@pytest.fixture
def slow_down(monkeypatch):
    """From then on, the same work takes so many times as long by every processor clock."""

    def by(factor):
        for name in ("clock_gettime", "process_time", "thread_time"):
            if true := getattr(time, name, None):
                monkeypatch.setattr(time, name, lambda *which, true=true: factor * true(*which))

    return by


@pytest.fixture
def erratum(paper):
    paper.write_text(r"\[ \sin 3x = 3 \sin x - 8 \sin^3 x \]")
    return Audit(paper, None).jobs[0].task


def test_a_correction_is_found_however_slow_the_machine(erratum, slow_down):
    usual = judge.judge(erratum).finding
    assert "4" in usual.correction
    slow_down(1000)
    with budgets() as account:
        assert judge.judge(erratum).finding == usual
    assert account.stopped == []


def test_a_correction_that_is_not_found_in_time_is_missed_aloud(erratum, slow_down, monkeypatch):
    slow_down(1000)
    monkeypatch.setattr(time_limits, "_USUAL_PACE", 0)  # so that no budget is stretched
    monkeypatch.setattr("derive.claims.runner.CLAIM_SECONDS", 1e9)
    monkeypatch.setattr(evidence, "Attempt", spin)
    ending = judge_within(erratum, 1e9)
    assert ending.finding.correction is None
    assert "the search for a correction ran out of time" in ending.finding.detail


def subcritical_chain(length, death, mutation):
    lines = [f"X{i} -> 2 X{i} @ 1\nX{i} -> 0 @ {death}" for i in range(1, length + 1)]
    lines += [f"X{i} -> X{i} + X{i + 1} @ {mutation}" for i in range(1, length)]
    return derive.Process.parse("\n".join(lines))


def test_nine_rare_mutations_are_written_within_the_limit():
    process = subcritical_chain(9, "1.1", "1e-9")
    law, exact = derive.arrival_law(process), derive.arrival(process, "inf", digits=20)
    assert abs(sympy.Rational(law.json()["ever"]) / exact - 1) < 1e-18
    assert "g_X9 = 9.999998900e-65" in law.text()
    assert "P(M = X8) = 9.999998800e-57" in law.text()


def test_a_limit_covers_the_writing_too(monkeypatch):
    law = derive.arrival_law(subcritical_chain(8, "d", "u"))
    monkeypatch.setattr(arrivals, "MAX_SECONDS", 0)
    monkeypatch.setattr(sympy.printing.printer.Printer, "_print", spin)
    for write in (law.text, law.latex, law.json):
        with pytest.raises(derive.NoResult, match="not written within the limit"):
            write()


def test_an_expansion_is_refused_at_its_limit(monkeypatch):
    monkeypatch.setattr("derive.balance.budget.MAX_SECONDS", 0)
    monkeypatch.setattr(asymptotics, "with_enough_terms", spin)
    with pytest.raises(derive.NoResult, match="stopped at the limit"):
        derive.expand(derive.chain(3))
