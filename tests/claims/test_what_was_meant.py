"""Limits, constants, branches and differentials that the print leaves to the reader."""

import pytest

LETTERS = "[symbols]\n" + "".join(f"{x} = 'positive'\n" for x in "Kartxy") + "w = 'real'\n"
CIRCLE = "[notation]\nC = 'circle(1)'\nD = 'circle(2)'"
RATE = "symbols = { d = 'positive', x = 'positive', y = 'positive', t = 'positive', N = 'real' }"


@pytest.mark.parametrize(
    ("formula", "right", "wrong"),
    [
        (r"\frac{e^{r t}-1}{r} = \frac{1 + r t + O(t^@) - 1}{r} = t + O(t^@)", "2", "7"),
        (r"\frac{e^{r t}-1}{r} = t + O(t^@)", "2", "3"),
        (r"\frac{1 - e^{-r t}}{r} = \frac{r t + O(t^@)}{r}", "2", "7"),
        (r"\frac{\sin ax}{a} = x + o(x^@)", "2", "3"),
        (r"\frac{\sin ax}{x} = a + O(a^@)", "3", "4"),
        (r"(1+x)^a = 1 + ax + O(x^@)", "2", "3"),
        (r"\ln(x + a) = \ln x + \frac{a}{x} + O(x^{-@})", "2", "3"),
        (r"e^{-ax} \cos x = e^{-ax} \left(1 + O(x^@)\right)", "2", "4"),
    ],
)
def test_the_remainder_names_the_variable(finding, formula, right, wrong):
    for header in (None, LETTERS):
        found = [finding(formula.replace("@", k), header) for k in (right, wrong)]
        assert [each.verdict for each in found] == ["proved", "refuted"], found


@pytest.mark.parametrize(
    ("formula", "header"),
    [
        (r"\sin x - x = O(x^5)", None),
        (r"e^{-x} - 1 + x = O(x^3)", None),
        (r"\frac{e^{rt} - 1}{r} = t e^{O(t^4)}", None),
        (r"\frac{1}{1+x} = O(x^{-2})", None),
        (r"\sin x \approx x", "symbols = { x = '(1, oo)' }"),
        (r"\sqrt{1 + x^2} \approx x", "symbols = { x = '(0, 1)' }"),
    ],
)
def test_no_limit_is_taken_in_which_the_claim_is_vacuous(finding, formula, header):
    assert not finding(formula, header).holds


@pytest.mark.parametrize(
    "formula", [r"\sin x - x = O(x^3)", r"x^2 + x = O(x^2)", r"\ln x = o(x)", "n = O(n^2)"]
)
def test_a_remainder_alone(finding, formula):
    assert finding(formula).verdict == "proved"


def test_the_sentence_says_what_is_small(finding):
    formula = r"J_m(z) \approx \frac{1}{m!}\left(\frac{z}{2}\right)^m"
    assert finding(formula, before="If $z$ is small,").detail.startswith("as z -> 0")


@pytest.mark.parametrize(
    ("before", "formula"),
    [
        ("Then", r"\frac{(2n)!}{4^n (n!)^2} \sim \frac{\sqrt{2}}{e^{A}\sqrt{n}}"),
        ("", r"\pi(2n+1)\frac{((2n)!)^2}{2^{4n+1}(n!)^4} \sim \pi (2n+1)\frac{1}{n e^{2A}}"),
        ("", r"n! \sim 2 C n^{n+1/2} e^{-n}"),
        ("", r"\cos x = 1 + c x^2 + O(x^4)"),
        ("", r"\sqrt{1 + c x} = 1 + x + O(x^2)"),
        ("", r"\sum_{k=1}^n \frac1k = \ln n + C + O(1/n)"),
        ("", r"\int_0^\infty A e^{-2x} dx = 1"),
        ("For some $c$,", r"\frac{1}{1 - cx} = 1 + 2 c^2 x + O(x^2)"),
    ],
)
def test_a_constant_still_to_be_found_is_not_refuted(finding, before, formula):
    assert finding(formula, before=before).verdict == "undecided"


@pytest.mark.parametrize(
    ("formula", "header"),
    [
        (r"\left(\frac{1}{2\pi i}\right)^2 \oint_{C^2} \frac{e^{x+y}}{x y} dx\,dy = @1", CIRCLE),
        (r"\oint_C \oint_D \frac{dx\,dy}{x y^2} e^{y} = -@4\pi^2", CIRCLE),
        (r"\int_{[0,1]^2} x y \,dx\,dy = \frac{@1}{4}", RATE),
        (r"\int_{\mathbb{R}_+^2} e^{-x-2y} \,\mathrm{d}x\,\mathrm{d}y = \frac{@1}{2}", RATE),
        (r"\int_0^t d N x \,dx = @d N t^2/2", RATE),
        (r"\int_0^t d e^{-dx} \,dx = @1 - e^{-dt}", RATE),
    ],
)
def test_multiple_integrals(finding, formula, header):
    found = [finding(formula.replace("@", k), header) for k in ("", "3")]
    assert [each.verdict for each in found] == ["proved", "refuted"], found


@pytest.mark.parametrize("header", ["", RATE])
@pytest.mark.parametrize(
    "formula",
    [
        r"\int_0^1 x y \,dx\,dy = \frac14",
        r"\int_0^1 dx\,dy = 1",
        r"\int_0^1 x \,dx\,d\ln y = 1",
        r"\int_0^1 \frac{dx\,dy}{1 + x y} = \frac{\pi^2}{12}",
        r"\int_0^1 \int_0^1 x y z \,dx\,dy\,dz = \frac18",
        r"\oint_{C_1 \times C_2} \frac{1}{x y} dx\,dy = -4\pi^2",
        r"\int_0^1 \sin(x) \,dF(x) = \frac12",
    ],
)
def test_a_differential_is_never_a_product(finding, formula, header):
    assert finding(formula, header).verdict == "unread"


@pytest.mark.parametrize("formula", [r"d(x^2) = x\,dx", r"d(uv) = u\,dv", r"dx\,dy = 2\,dy\,dx"])
def test_nor_is_one_outside_an_integral(finding, formula):
    assert finding(formula).verdict == "undecided"


def test_a_count_that_is_much_smaller_does_not_tend_to_zero(finding):
    formula = r"\frac{(n + k)^2}{n} \approx n + @k, \quad k \ll n"
    right, wrong = (finding(formula.replace("@", k)) for k in "23")
    assert (right.verdict, right.detail[:10], wrong.verdict) == ("proved", "as n -> oo", "refuted")


def test_an_angle_takes_the_limits_of_an_angle(finding):
    formula = r"\int_0^\infty \int_0^{2\pi} e^{-r^2} r \,dr\,d\theta = @\pi"
    assert [finding(formula.replace("@", k)).verdict for k in ("", "2")] == ["proved", "refuted"]


def test_a_letter_under_an_indefinite_integral_may_be_a_function(finding):
    formula = r"y = \frac{1}{\mu} \int \mu f \,dx, \quad \mu = e^{\int p \,dx}"
    assert finding(formula).verdict == "undecided"


def test_a_transpose_is_no_power(finding):
    assert finding("(AB)^T = A^T B^T").verdict == "undecided"
    assert finding("(ab)^T = a^T b^T").verdict == "proved"


@pytest.mark.parametrize("header", [None, LETTERS])
@pytest.mark.parametrize(
    ("formula", "meant", "wrong"),
    [
        (
            r"\sqrt{\frac{iw}{K}} = \begin{cases} (1+i)\sqrt{\frac{|w|}{2K}} & w>0 \\"
            r"(@)\sqrt{\frac{|w|}{2K}} & w<0 \end{cases}",
            *("i-1", "i+1"),
        ),
        (r"\sqrt{-4} = @i", "-2", "3"),
        (r"\sqrt{-2i} = @", "-1 + i", "1 + i"),
        (r"i^{1/3} = @i", "-", "+"),
        (r"\ln(-i) = \frac{@\pi i}{2}", "3", "2"),
        (r"\arctan(-1) = \frac{@\pi}{4}", "3", "2"),
        (r"\arg(-i) = \frac{@\pi}{2}", "3", "2"),
        (r"\sqrt{1 - x^2} = @i\sqrt{x^2 - 1}, \quad x > 1", "-", "2"),
        (r"\int_0^1 \int_0^2 x y^2 \,dx\,dy = \frac{@}{3}", "4", "5"),
    ],
)
def test_the_authors_convention_neither_passes_nor_is_refuted(
    finding, formula, meant, wrong, header
):
    found = [finding(formula.replace("@", text), header) for text in (meant, wrong)]
    assert found[0].verdict == "undecided" and "it holds" in found[0].detail, found
    assert found[1].verdict == "refuted" or (header is None and not found[1].holds), found


def test_dots_inside_a_modulus(finding):
    formula = r"\left|\frac{h}{2} + \frac{h^2}{6} + \dots\right| \le \frac{h}{2 - h}"
    assert finding(formula, "symbols = { h = '(0, 1)' }").verdict == "undecided"


def test_a_remainder_in_two_letters_must_hold_for_each(finding):
    formula = r"\frac{e^{rt} - 1}{r} = t + O(r t^@)"
    assert [finding(formula.replace("@", k)).verdict for k in "27"] == ["proved", "undecided"]


def test_a_limit_in_the_sentence_is_not_taken_against_the_remainder(finding):
    formula = r"\frac{e^{rt} - 1}{r} = t + O(t^7)"
    assert finding(formula, before="For small $r$,").verdict == "refuted"
