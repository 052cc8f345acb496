"""A printed number is refuted by a proved enclosure where there is one, and the verdict says so."""

import pytest

CRITICAL = "A -> 2 A @ 1; A -> 0 @ 1"


@pytest.mark.parametrize(
    ("model", "meaning", "right", "wrong", "is_proved"),
    [
        (CRITICAL, "survival(model, t=2)", "0.3333", "0.3335", True),
        (CRITICAL, "survival(model, t=2, sample=1/4)", "0.1667", "0.1669", True),
        (CRITICAL, "pmf(model, 2, t=2)", "0.07407", "0.07409", True),
        ("A -> B @ 1; B -> 0 @ 1", "arrival(model, t=1)", "0.6321", "0.6323", True),
        ("generations; A -> Poisson(2) A", "survival(model, t=oo)", "0.7968", "0.7966", True),
        ("A -> 0 @ 2 t", "survival(model, t=1)", "0.3679", "0.3677", False),
    ],
)
def test_a_refutation_says_what_it_rests_on(finding, model, meaning, right, wrong, is_proved):
    header = f'[notation]\nmodel = "{model}"\nq = "{meaning}"'
    assert finding(rf"q \approx {right}", header).holds
    refuted = finding(rf"q \approx {wrong}", header)
    assert refuted.verdict == "refuted"
    assert ("by a proved enclosure" in refuted.detail) == is_proved
