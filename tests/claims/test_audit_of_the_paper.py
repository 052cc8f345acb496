"""The audit in examples/extinction. `make demo` runs the whole of it; here are its errata."""

import tomllib
from pathlib import Path

import pytest
import sympy

from derive.claims.audit import Audit
from derive.claims.checks.judge import judge
from derive.claims.file.meanings import entry_for
from derive.claims.file.quantities import in_closed_form
from derive.reading.manuscript import Reading
from derive.reading.manuscript.rows import row_of

EXAMPLE = Path(__file__).parents[2] / "examples" / "extinction"
SHEET, CLAIMS = EXAMPLE / "formulas.tex", EXAMPLE / "claims.toml"
# The first two need a far coefficient, and the others seconds of algebra or many solutions.
SLOW = {"tail:n", "range of the tail, general rates", "Cauchy:m", "Cauchy:3", "Cauchy:dis"}


@pytest.fixture(scope="module")
def audit():
    return Audit(SHEET, CLAIMS)


@pytest.fixture(scope="module")
def corrected(tmp_path_factory):
    source = SHEET.read_text()
    for printed, right in tomllib.loads((EXAMPLE / "corrections.toml").read_text())["edits"]:
        assert printed in source
        source = source.replace(printed, right)
    (path := tmp_path_factory.mktemp("sheet") / "formulas.tex").write_text(source)
    return Audit(path, CLAIMS)


def verdicts(audit, wanted):
    return {job.id: judge(job.task).finding.verdict for job in audit.jobs if wanted(job)}


def test_every_display_is_accounted_for(audit):
    statuses = [account.status for account in audit.report([], []).displays]
    assert (len(statuses), statuses.count("checked"), statuses.count("unclaimed")) == (136, 107, 0)


def test_the_bessel_forms_and_the_scaling_law_are_proved(audit):
    names = {"eq:S1", "PA-sol", "PB-sol", "zgen", "Pzn", "Pst-scaling_og", "eq:sn-as", "ginf"}
    assert verdicts(audit, lambda job: job.id in names) == dict.fromkeys(names, "proved")


def test_the_tanh_laws_rest_on_numbers(audit):
    names = {"sec:arrn:g_{1,3}(t)", "smallnu"}
    assert verdicts(audit, lambda job: job.id in names) == dict.fromkeys(names, "agrees")


def test_errata_are_refuted_as_printed_and_hold_once_corrected(audit, corrected):
    def is_erratum(job):
        return job.task.claim.expect == "refuted" and job.id not in SLOW

    assert list(verdicts(audit, is_erratum).values()) == ["refuted"] * 7
    assert list(verdicts(corrected, is_erratum).values()) == ["proved"] * 6 + ["agrees"]


def test_the_mean_size_is_far_from_exponential_at_five_types():
    reading = Reading([entry_for("m_n", "mean(chain(n))")])
    five, twenty, one_more = (
        in_closed_form(reading.value(row_of(f"m_{{{n}}}(20)"))) for n in (5, 20, 21)
    )
    assert round(five) == 8221
    assert twenty < sympy.exp(20) / 2 < one_more


def test_the_small_rate_limit_fails_if_the_last_rate_goes_first(finding):
    header = """symbols = { y = "positive", nu = "(0, 1)" }
        notation = { g = "arrival(chain(3, symbolic=true))", alpha_1 = 1, alpha_2 = 1 }"""
    keys = "limit = 'nu_{0} -> 0'\nnotation = {{ t = 'y/nu_{0}^({1})' }}"
    formula = r"g(t) \approx g(\infty) \tanh(g(\infty) t)"
    assert finding(formula, header, keys.format(1, "1/2")).verdict == "agrees"
    assert finding(formula, header, keys.format(2, "1/4")).verdict == "refuted"
