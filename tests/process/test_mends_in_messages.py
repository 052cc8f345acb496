"""What a refusal tells the user to write instead is accepted, and means what was meant."""

import re

import pytest

from derive import InputError, Process, population


def refusal(model):
    with pytest.raises(InputError) as error:
        Process.parse(model)
    return str(error.value)


@pytest.mark.parametrize("window", ["t < 3", "t >= 2", "t < 2; 0 -> 2 A for t >= 4"])
def test_the_line_for_what_is_left_has_its_window(window):
    model = f"generations; A -> A; 0 -> A for {window}"
    line = refusal(model).split("such as ")[1]
    assert population(Process.parse(f"{model}; {line}"), 5).mean == (4 if ";" in window else 3)


def test_a_count_by_name():
    offspring = re.search(r"and (.*) for a count", refusal("N = 7; I -> N V @ 1"))[1]
    burst = population(Process.parse(f"N = 7; I -> {offspring} @ 1; V -> V"), "inf")
    assert (float(burst.mean), burst.variance) == (pytest.approx(7), 0)


def test_rates_that_jump():
    assert "a line for each period" in refusal("A -> 0 @ floor(t)")
    assert "cos(pi*t)" in refusal("generations; A -> 0 @ (1 + (-1)^t)/2; A -> A @ (1 - (-1)^t)/2")
