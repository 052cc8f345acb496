from fractions import Fraction
from pathlib import Path

import pytest
import sympy
from hypothesis import given
from processes import any_processes

from derive import Event, InputError, Process, chain, symbol

pytestmark = pytest.mark.filterwarnings("ignore:.*has no events")

MODELS = Path(__file__).parents[2] / "examples" / "models"
TEXT = "# Größe\nA -> 2 A @ 2\nA -> A + B @ 0.1\nB -> 0 @ gamma\n"


def test_a_file_and_python_give_the_same_process():
    events = [Event("A", ["A", "A"], 2), Event("A", ["B", "A"], 0.1), Event("B", [], "gamma")]
    assert Process.parse(TEXT) == Process(events)
    assert Process.parse(TEXT).events[1].rate == sympy.Rational(1, 10)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "  \t\n\n"])
def test_files_as_people_save_them(tmp_path, encoding, newline):
    path = tmp_path / "model.txt"
    path.write_bytes(TEXT.replace("\n", newline).replace(" @", "\xa0@").encode(encoding))
    assert Process.read(path) == Process.parse(TEXT)


def test_other_spellings():
    assert Process.parse("A→A+A@α\nA --> ∅ @ 1−β") == Process.parse("A->2*A@alpha\nA->0@1-beta")


def test_types_are_in_order_of_first_mention():
    assert Process.parse("Z -> M + B @ 1\nA -> Z @ 0").types == ("Z", "M", "B", "A")


@pytest.mark.parametrize(
    "line, cause",
    [
        ("A > B @ 1", "arrow"),
        ("A -> B", "rate is missing"),
        ("A + B -> C @ 1", "one type"),
        ("A -> 2 @ 1", "offspring"),
        ("A -> 1.5 A @ 1", "offspring"),
        ("A -> 99999999999 A @ 1", "limit"),
        ("A -> B @ -1", "negative"),
        ("A -> B @ -r", "negative"),
        ("A -> B @ 1,5", "unexpected ','"),
        ("A -> B @ 1/0", "division by zero"),
        ("A -> B @ -2t", "negative"),
        ("A -> B @ sqrt(-2)", "real number"),
        ("A -> B @ (a+b)^500", "degree"),
        ("A -> B @ __import__('os')", "cannot read"),
    ],
)
def test_a_bad_line_is_named(line, cause):
    with pytest.raises(InputError, match=f"line 3: .*{cause}"):
        Process.parse(f"# fine\nA -> 2 A @ 1\n{line}")


def test_the_chain_is_an_ordinary_process():
    process = chain(2, alpha=[2, Fraction(1, 2)], nu="1/3")
    text = "(1) -> 2 (1) @ 2\n(1) -> (2) @ 1/3\n(1) -> 0 @ 5/3\n(2) -> 2 (2) @ .5\n(2) -> 0 @ .5"
    assert process == Process.parse(text)
    assert process.chain_rates == ((2, sympy.Rational(1, 2)), (sympy.Rational(1, 3),))
    assert Process.read(MODELS / "shortcut.txt").chain_rates is None


def test_graph_and_criticality():
    process = Process.read(MODELS / "valley.txt")
    assert process.graph == {"A": ("B",), "B": ("C",), "C": ()}
    assert list(map(process.criticality, "ABC")) == ["critical", "subcritical", "critical"]
    assert process.reachable("B").types == ("B", "C")
    general = Process.read(MODELS / "two_types.txt")
    assert general.criticality("B") == "undetermined"
    assert general.subs({"b_2": "d_2 + 1"}).criticality("B") == "supercritical"
    assert chain(3, symbolic=True).criticality(2) == "critical"
    assert Process.parse("A -> B @ 1\nB -> A @ 2").criticality("A") == "critical"


@given(any_processes())
def test_a_process_prints_as_its_model_file(process):
    if process.events:
        assert Process.parse(str(process)).events == process.events


def test_unknown_names_are_refused():
    with pytest.raises(InputError, match="no type 'C'; the types are A, B"):
        Process.parse(TEXT).index("C")
    with pytest.raises(InputError, match="no rate is named 'beta'"):
        Process.parse(TEXT).subs({"beta": 1})
    assert Process.parse(TEXT).subs({symbol("gamma"): 3}).parameters == ()
