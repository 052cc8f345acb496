"""A report says what each verdict rests on, and which sides were compared."""

import pytest

import derive

CHAIN = r"\[ f(x) = \sin^2 x + \cos^2 x = 1 \]"

NOTATION = """[notation]
S = "survival(chain(1))"
T = "survival(chain(2))"
cycle = "A -> 2 B @ 1; B -> A @ 1; B -> 0 @ 1"
Z = "survival(cycle)"
"""


@pytest.mark.parametrize(
    ("formula", "verdict", "basis"),
    [
        (r"S = \frac{1}{1+t}", "proved", "identity"),
        (r"S = \frac{1}{2+t}", "refuted", "numbers"),
        (r"T \sim t^{-1/2}", "proved", "bounded series"),
        (r"T \sim 2 t^{-1/2}", "refuted", "formal series"),
        (r"Z \sim \frac{6}{t}", "proved", "formal series"),
        (r"S = \frac{1}{1+t} \sim t^{-1}", "proved", "formal series"),
        (r"\pi \approx 3.14", "agrees", "numbers"),
        (r"S = g(t)", "undecided", None),
    ],
)
def test_basis(finding, formula, verdict, basis):
    found = finding(formula, NOTATION)
    assert (found.verdict, found.basis) == (verdict, basis), found


def test_a_side_that_was_passed_over_is_named(project):
    report = derive.check(project(CHAIN), jobs=1)
    (claim,) = report.json()["claims"]
    assert claim["basis"] == "identity"
    assert [(link["sides"], link["compared"], link["verdict"]) for link in claim["links"]] == [
        ([1, 2], False, None),
        ([2, 3], True, "proved"),
    ]
    assert "[identity, sides 2, 3 of 3]" in report.text(True)
    assert "not compared, as a side is unknown: f (x) =" in report.text(True).replace(
        "f(x)", "f (x)"
    )


@pytest.mark.parametrize(
    ("formula", "keys", "links"),
    [
        (r"2x = x + x = 3x - x", "", [((1, 2), True), ((2, 3), True)]),
        (r"y = x + x = 2x", "sides = [2, 3]", [((1, 2), False), ((2, 3), True)]),
        (r"2x = y = x + x", "sides = [1, 3]", [((1, 2), False), ((1, 3), True), ((2, 3), False)]),
        (r"2u = 2x + 2, \quad u = x + 1", "", [((1, 2), True), ((1, 2), False)]),
        (r"2x = 3x = x + 2x", "", [((1, 2), True), ((2, 3), False)]),
    ],
)
def test_links(project, formula, keys, links):
    claims = f'[symbols]\nx = "real"\n[[claim]]\nequation = "it"\n{keys}'
    path = project(rf"\begin{{equation}} {formula} \label{{it}} \end{{equation}}", claims)
    (claim,) = derive.check(path, jobs=1).claims
    assert [(link.sides, link.compared) for link in claim.links] == links
    assert all(link.reason for link in claim.links if not link.compared)
