"""The chances of lasting and of arriving, against plain iteration of the offspring's laws."""

import pytest
import sympy
from hypothesis import given, settings
from processes import any_processes

from derive import InputError, NoResult, Process
from derive.process.assumptions import assuming
from derive.process.dynamics import Dynamics
from derive.process.events import offspring_gf
from derive.process.extinction import FixedPoint


def iterated(process, target=None, rounds=3000):
    """Of the chain of jumps: from all alive for survival, and from the target alone for arrival."""
    z = {name: sympy.Symbol(f"z{k}") for k, name in enumerate(process.types)}
    laws = []
    for name, own in process.spectrum.events.items():
        gains = sum(event.rate * offspring_gf(event, z) for event in own)
        laws.append(gains / sum(e.rate for e in own) if own and name != target else z[name])
    step = sympy.lambdify([list(z.values())], laws, "math")
    values = [float(target not in (None, name)) for name in process.types]
    for _ in range(rounds):
        values = step(values)
    return [1 - value for value in values]


@given(any_processes())
@settings(max_examples=25)
def test_any_process(process):
    is_slow = any(g.regime == "critical" and not g.is_immortal for g in process.spectrum.classes)
    for target in (None, process.types[-1]):
        found = FixedPoint(process.spectrum, reaching=[target] if target else ())
        chances = [float(found.chance(name)) for name in process.types]
        assert chances == pytest.approx(iterated(process, target), abs=0.2 if is_slow else 1e-7)


@pytest.mark.parametrize(
    "text, function",
    [
        ("generations; A -> Poisson(m) A", "LambertW"),
        ("generations; A -> Poisson(m) B; B -> A @ 3/4; B -> 0 @ 1/4", "LambertW"),
        ("generations; A -> Poisson(m/4) A + Poisson(k) B; B -> Geometric(2) B", "LambertW"),
        ("generations; A -> NegBin(m, 1/2) A", "sqrt"),
        ("generations; A -> NegBin(m, 2) A", "sqrt"),
        ("generations; A -> Binomial(2, m/4) A", "m"),
        ("A -> 3 A @ m; A -> 0 @ k", "sqrt"),
        ("A -> B @ k; B -> 2 A @ m; B -> 0 @ 1; A -> 0 @ 1/9", "k"),
        ("A -> 2 A @ ln(m); A -> 0 @ k; A -> A + B @ 1; B -> 2 B @ m; B -> 0 @ 1", "log"),
    ],
)
def test_formulas_in_named_rates(text, function):
    process = Process.parse(text)
    formula = FixedPoint(process.spectrum).chance("A")
    assert function in str(formula)
    for values in ({"m": 3, "k": sympy.S.Half}, {"m": sympy.Rational(5, 2), "k": 2}):
        point = {name: values[name.name] for name in process.parameters}
        assert float(formula.subs(point)) == pytest.approx(iterated(process.subs(point))[0])


def test_a_chance_with_no_formula_has_digits():
    process = Process.parse("generations; A -> NegBin(5/2, 4/25) A")
    assert float(FixedPoint(process.spectrum).chance("A")) == pytest.approx(0.2054809844974, 1e-12)
    barely = Process.parse("generations; A -> NegBin(1 + 1e-40, 1/3) A")
    assert abs(FixedPoint(barely.spectrum).chance("A") * 2 * 10**40 - 1) < 1e-25


def test_assumptions_follow_the_process_into_its_parts():
    process = Process.parse("0 -> A @ 1; A -> 2 A @ b; A -> B @ d; B -> C @ 1; C -> 0 @ 1")
    dynamics = Dynamics(assuming(process, "b < d").process)
    for part in (dynamics, dynamics.stopped_at(["B"]), dynamics.leading_to("B")):
        assert part.spectrum.class_of("A").regime == "subcritical"
    assert process.criticality("A") == "undetermined"
    with pytest.raises(InputError, match="no positive values"):
        assuming(process, "b < d, d < b")


def test_classes_that_cannot_grow_together():
    process = Process.parse("A -> 2 A @ b; A -> 0 @ d; B -> 2 B @ d; B -> 0 @ b")
    with pytest.raises(NoResult, match="--assume"):
        FixedPoint(process.spectrum).chance("A")
