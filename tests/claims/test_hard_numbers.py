"""Sums, integrals and limits whose plain numerical values mislead."""

import pytest

DECLARED = '[symbols]\nsigma = "(0, 1/100)"\nn = "positive integer"'
NORMAL = r"\int_{-\infty}^\infty \frac{1}{\sqrt{2\pi}}"


@pytest.mark.parametrize(
    ("left", "true", "false"),
    [
        (NORMAL + " e^{-(x-60)^2/2} dx =", "1", "0"),
        (NORMAL + r" e^{-(x+10^6)^2/2} dx =", "1", "0"),
        (NORMAL + r" \frac{1}{\sigma} e^{-(x-1)^2/(2\sigma^2)} dx =", "1", "0"),
        (NORMAL + r" (e^{-x^2/2} + e^{-(x-300)^2/2}) dx =", "2", "1"),
        (r"\int_0^\infty e^{-(x-1000)^2} dx \approx", "1.77245", "0.000"),
        (r"\int_0^{5000} e^{-(x-1234)^2} dx \approx", "1.77245", "0.000"),
        (
            r"\int_0^\infty \frac{e^t}{(10^{30}+e^t)^2} dt \approx",
            r"1.0 \times 10^{-30}",
            r"3.5 \times 10^{-41}",
        ),
        (r"\sum_{k=0}^\infty \frac{e^{-1} + 200^k e^{-200}}{k!} =", "2", "1"),
        (r"\sum_{k=0}^\infty \frac{e^{-1} + 1500^k e^{-1500}}{k!} =", "2", "1"),
        (r"\sum_{k=1}^\infty k^{-1.01} \approx", "100.578", "10.4202"),
        (r"\sum_{k=1}^\infty k^{-7/2} =", r"\zeta(7/2)", r"\zeta(3)"),
        (r"\lim_{n\to\infty} \cos(2\pi n) =", "1", "0"),
        (r"\lim_{n\to\infty} n \sin(\pi n) =", "0", "1"),
    ],
)
def test_the_true_value_holds_and_the_misleading_one_does_not(finding, left, true, false):
    assert (found := finding(f"{left} {true}", DECLARED)).holds, found
    assert not (found := finding(f"{left} {false}", DECLARED)).holds, found


@pytest.mark.parametrize(
    "formula",
    [
        r"\sum_{k=1}^\infty \frac{\log k}{k^2} \approx 0.9375",
        r"\sum_{k=2}^\infty \frac{1}{k \log^2 k} \approx 2.1097",
        r"\prod_{k=1}^\infty (1 - 0.99^k) \approx 2.08 \times 10^{-70}",
    ],
)
def test_a_right_number_is_neither_refuted_nor_corrected(finding, formula):
    found = finding(formula, DECLARED)
    assert (found.verdict != "refuted", found.correction) == (True, None), found


@pytest.mark.parametrize(
    "formula", [r"\sum_{k=0}^{10} \binom{n}{k} = 2^n", r"\int_0^{2\pi} \cos^2 x \, dx = 0"]
)
def test_no_correction_is_false_or_empty(finding, formula):
    found = finding(formula, DECLARED)
    assert found.verdict == "refuted"
    assert not any(slip in (found.correction or "") for slip in ("20", r"0 \pi", r"0\pi"))
