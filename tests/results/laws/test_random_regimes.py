"""For random models of each regime, the exact law nears the stated one, and no other scale fits."""

import math
import os
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy

from derive import Process, pmf, scaling
from derive.algebra.symbols import t

SEEDS = range(int(os.environ.get("DERIVE_LAW_MODELS", "1")))
TOLERANCE = 0.025


def random_model(rng, growth, fed):
    """A class of one or two types that has this growth rate, and a type C that it sheds.

    Each type's mean offspring in the class is the same, which makes that the Perron root.
    """
    types, generations = "AB"[: rng.randint(1, 2)], rng.random() < 0.4
    lines = ["generations"] * generations
    for parent, other in zip(types, reversed(types), strict=True):
        rate = 1 if generations else rng.randint(1, 2)
        mean = 1 + Fraction(growth) / rate
        litters = {f"{parent} + 2 {other}": 3, f"Binomial(3, 2/3) {parent} + {other}": 3}
        if parent == types[-1]:  # the first type breeds true, so that no class is periodic
            litters |= {f"2 {other}": 2, f"Poisson(2) {other}": 2}
        litter, size = rng.choice([*litters.items()])
        share = mean / size
        lines += [f"{parent} -> {litter} @ {rate * share}"]
        lines += [f"{parent} -> {rng.randint(1, 2)} C @ {rate * (1 - share)}"]
    lines += ["C -> 0 @ 1" if generations else "C -> 0 @ 3"]
    if fed:
        lines += [f"0 -> {rng.choice(['A', 'Poisson(2) A', '2 A + C'])} @ 1"]
    else:
        lines += [f"start {rng.randint(1, 3)} A"]
    return Process.parse("\n".join(lines)), rng.choice(["A", "C", "total"])


def misfit(law, process, of, time, factors):
    """For each factor on the scale: the largest relative error in the first two moments."""
    is_scaled, atom = hasattr(law, "scale"), getattr(law, "atom", None)
    scale = float(law.scale.subs(t, time)) if is_scaled else 1
    mean, square = map(float, law.moments[:2])
    upto = math.ceil(scale * 6 * square / mean) + 10
    masses = np.nan_to_num(pmf(process, time, upto, of=of, digits=None).values)
    share = 1 - (float(atom) if atom is not None else masses[0] if law.conditioned else 0)
    moments = [masses @ np.arange(upto + 1.0) ** n / share for n in (1, 2)]
    sizes = np.array([moments[0] / mean, math.sqrt(moments[1] / square)]) / scale
    return [np.abs(sizes / factor - 1).max() for factor in factors]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("fed", [False, True])
@pytest.mark.parametrize(
    ("regime", "growth", "times"),
    [
        ("subcritical", "-1/4", (6, 30)),
        ("critical", 0, (10, 300)),
        ("supercritical", "1/2", (4, 12)),
    ],
)
def test_the_exact_law_nears_the_limit_and_rejects_another_scale(regime, growth, times, fed, seed):
    process, of = random_model(random.Random(f"{regime} {fed} {seed}"), growth, fed)
    law = scaling(process, of=of, terms=2, digits=5)
    assert law.regime == regime and not sympy.Tuple(*law.moments).free_symbols
    [early] = misfit(law, process, of, times[0], [1])
    late, *wrong = misfit(law, process, of, times[1], [1, 0.95, 1.05])
    assert late < min(TOLERANCE, early + 1e-4) and min(wrong) > TOLERANCE
