"""A pass needs convergence in the stated range, and values that agree on a second route."""

from types import SimpleNamespace

import pytest

from derive.algebra.prover import Proof
from derive.claims.checks import identities, model_proofs, witnesses
from derive.claims.checks.findings import Finding

REAL = '[symbols]\na = "real"\nb = "real"\nx = "real"'
POSITIVE = '[symbols]\na = "positive"\nb = "positive"\nx = "positive"\nn = "positive integer"'


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        (r"\sum_{n=0}^N \int_{n}^{n+1} \frac{dx}{n+1} = \sum_{n=0}^N \frac{1}{n+1}", "proved"),
        (r"\sum_{n=0}^N \int_{n}^{n+1} \frac{dx}{n+1} = \ln(N+2)", "refuted"),
        (r"\sum_{n=1}^N \int_0^1 x^n \, dx = \sum_{n=1}^N \frac{1}{n+1}", "proved"),
        (r"\sum_{n=1}^N \int_0^\infty e^{-nt} \, dt = \sum_{n=1}^N \frac{1}{n}", "proved"),
        (r"\sum_{n=1}^N \int_0^1 n x \, dx = \sum_{n=1}^N \int_0^1 x^2 \, dx", "refuted"),
        (r"\int_0^1 \sum_{k=1}^N k x \, dx = \frac{N(N+1)}{4}", "proved"),
        (r"\sum_{k=0}^N x^k = \frac{1 - x^{N+1}}{1 - x}", "proved"),
    ],
)
def test_bound_variables_are_kept_apart(finding, formula, verdict):
    assert finding(formula, '[symbols]\nN = "positive integer"').verdict == verdict
    assert finding(formula).holds == (verdict == "proved")


@pytest.mark.parametrize("header", [None, POSITIVE + '\nomega = "real"'])
@pytest.mark.parametrize(
    "formula",
    [
        r"\int_0^\infty e^{(a-i\omega)t} dt = \frac{1}{i\omega-a}, \qquad a > 0",
        r"\int_0^\infty e^{at} dt = -\frac{1}{a}",
        r"\int_0^\infty e^{i a t} dt = \frac{i}{a}",
        r"\int_0^1 t^{-a} dt = \frac{1}{1-a}, \qquad a > 1",
        r"\int_1^\infty t^{-a} dt = \frac{1}{a-1}, \qquad a < 1",
        r"\sum_{k=0}^\infty x^k = \frac{1}{1-x}, \qquad x > 1",
        r"\sum_{k=0}^\infty (1+x)^k = -\frac{1}{x}",
        r"\sum_{k=1}^\infty k^{-a} = \zeta(a), \qquad 0 < a < 1",
        r"\sum_{k=1}^\infty \frac{x^k}{k} = -\ln(1-x), \qquad x < -1",
        r"\sum_{k=0}^\infty k! x^k = 1 + \sum_{j=1}^\infty j! x^j",
        r"\int_0^2 \frac{dt}{(t-a)^2} = \frac{1}{a-2} - \frac{1}{a}, \qquad 0 < a < 2",
        r"\sum_{k=0}^\infty x^k \approx -\frac{1}{x}, \quad x \to \infty",
        r"\lim_{x \to 2} \sum_{k=0}^\infty x^k = -1",
        r"\sum_{k=0}^\infty (-1)^k = \frac12",
    ],
)
def test_what_converges_nowhere_in_its_range_does_not_pass(finding, formula, header):
    assert not finding(formula, header).holds


@pytest.mark.parametrize(
    ("formula", "where"),
    [
        (r"\sum_{k=0}^\infty x^k = \frac{1}{1-x}", "only where it converges: x < 1"),
        (r"\sum_{k=0}^\infty x^k = \frac{1}{1-x}, \quad |x| < 1", "converges at every point tried"),
        (r"\sum_{k=0}^\infty (-x)^k = \frac{1}{1+x}, \quad 0 < x \le 1", "converges: x < 1"),
        (r"\int_0^\infty e^{(b-a)t} dt = \frac{1}{a-b}", "only where it converges: a - b > 0"),
    ],
)
def test_the_verdict_says_where_it_converges(finding, formula, where):
    found = finding(formula)
    assert (found.verdict, where in found.scope) == ("proved", True), found


def test_an_extrapolated_integral_is_not_refuted_by_its_own_error(finding):
    formula = r"\int_0^\infty \frac{\cos ax}{1+x^2} dx = \frac{\pi}{2} e^{-a}"
    assert finding(formula, POSITIVE).holds


@pytest.mark.parametrize("header", [None, POSITIVE])
def test_a_closed_form_proves_nothing_outside_its_condition(finding, header):
    formula = r"\int_0^\infty \frac{\sin(ax)\cos(bx)}{x} dx = 0"  # it is pi/2 for a > b
    assert not finding(formula, header).holds


def test_a_divergent_sum_is_not_refuted_by_its_continuation(finding):
    found = finding(r"\sum_{k=0}^\infty x^k = \infty, \quad x > 1", POSITIVE)
    assert found.verdict != "refuted", found


@pytest.mark.parametrize(("domain", "holds"), [("positive", True), ("nonnegative", False)])
def test_a_closed_end_counts(finding, domain, holds):
    formula = r"\int_0^\infty \frac{\sin ax}{x} dx = \frac{\pi}{2}"
    assert finding(formula, f'[symbols]\na = "{domain}"').holds == holds


@pytest.fixture
def credulous(monkeypatch):
    """The first route believes everything, so that only the guard stands in the way."""
    believed = Finding("agrees", ""), False
    monkeypatch.setattr(identities, "from_numbers", lambda *_: believed)
    monkeypatch.setattr(identities, "prove", lambda *_, **__: Proof("proved", ""))
    monkeypatch.setattr(model_proofs, "is_zero", lambda _: True)
    monkeypatch.setattr(witnesses, "compare", lambda *_, **__: SimpleNamespace(digits=50))


@pytest.mark.parametrize(
    ("formula", "header"),
    [
        (r"\sqrt{x^2} = x", REAL),
        (r"|a - b| = a - b", POSITIVE),
        (r"|x - 1000| = 1000 - x", POSITIVE),
        (r"\sqrt{a}\sqrt{b} = \sqrt{ab}", REAL),
        (r"\sum_{k=1}^n k = \frac{n(n+1)}{2} + \delta_{n,1}", POSITIVE),
        (r"\int_0^1 |t - a| \, dt = a - \frac12", POSITIVE),
        (r"\ln z^2 = 2 \ln z", '[symbols]\nz = "complex"'),
        (r"S = \frac{1}{2 + t}", '[notation]\nS = "survival(chain(1))"'),
    ],
)
def test_the_guard_alone_stops_a_false_proof(finding, credulous, formula, header):
    found = finding(formula, header)
    assert found.verdict == "undecided", found
    assert "it seemed to hold" in found.detail


@pytest.mark.parametrize(("header", "holds"), [("", False), ('[symbols]\nx = "(0, 1)"', True)])
def test_a_generating_function_is_meant_on_the_disc(finding, header, holds):
    notation = "[notation]\nm = 'A -> 0 @ 1'\nG = \"gf(m, of='A')\""
    formula = r"G = 1 - e^{-t} + e^{-t} \sqrt{x^2 + x + 1/4} - e^{-t}/2"
    assert finding(formula, f"{header}\n{notation}").holds == holds
