import pytest
import sympy

from derive import InputError, Process, survival
from derive.process.dynamics import Dynamics

MODEL = Process.parse(
    "Z -> I @ 1; A -> 2 A @ 1; A -> B + C @ 2; I -> I + 2 A @ 3; B -> 0 @ 1; C -> 0 @ 1"
)


def test_the_start_comes_first_and_decides_what_can_appear():
    dynamics = Dynamics(MODEL, "A")
    assert dynamics.types == ("A", "B", "C")
    assert (dynamics.count(["A", "B"]), dynamics.count(["B"])) == (1, 0)
    assert Dynamics(MODEL).first == "Z"
    with pytest.raises(InputError, match="no type 'D'"):
        Dynamics(MODEL, "D")


def test_the_backward_equations():
    a, b, c = sympy.symbols("a b c")
    dynamics, values = Dynamics(MODEL, "A"), {"A": a, "B": b, "C": c}
    assert dynamics.drift(values) == {"A": a**2 + 2 * b * c - 3 * a, "B": 1 - b, "C": 1 - c}
    assert dynamics.complement_drift(values)["A"] == -a - a**2 + 2 * b + 2 * c - 2 * b * c


def test_only_a_lone_immortal_first_cell_is_a_source():
    assert Dynamics(MODEL, "I").immigration == [(3, ["A", "A"])]
    assert Dynamics(MODEL, "Z").immigration == Dynamics(MODEL, "A").immigration == []
    assert Dynamics(Process.parse("A -> B @ 1; B -> A + C @ 1; C -> 0 @ 1")).immigration == []


def test_stopped_cells_set_nothing_off():
    assert Dynamics(MODEL).stopped_at(["A"]).types == ("Z", "I", "A")


def test_cells_that_cannot_lead_to_a_type_do_not_change_its_law():
    pruned = Dynamics(MODEL, "I").leading_to("B").model
    assert pruned.types == ("I", "A", "B")
    whole = survival(MODEL, 2, of="B", start="I")
    assert float(survival(pruned, 2, of="B")) == pytest.approx(float(whole), rel=1e-14)
