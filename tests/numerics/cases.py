"""Processes and comparisons shared by the tests of the numbers."""

from fractions import Fraction

import mpmath
from hypothesis import strategies as st

from derive import Event, Process

OF = st.sampled_from(["total", "last", "A"])


def model(text):
    return Process.parse(text.replace(";", "\n"))


def agree(found, expected, digits):
    with mpmath.workdps(digits + 20):
        return abs(found - expected) <= abs(expected) * mpmath.mpf(10) ** -digits


@st.composite
def processes(draw, stiff=False):
    """Up to three types, with cycles, mixed broods, idle types, and often critical ones."""
    names = "ABC"[: draw(st.integers(1, 3))]
    rates = [Fraction(1), Fraction(1, 2), Fraction(2, 3), Fraction(3, 2)]
    rate = st.sampled_from(rates + ([Fraction(1, 10**4), Fraction(10**4)] if stiff else []))
    brood = st.lists(st.sampled_from(names), min_size=1, max_size=3)
    events = []
    for name in names:
        own = draw(st.lists(st.tuples(brood, rate), min_size=int(name == "A"), max_size=2))
        growth = sum(r * (children.count(name) - 1) for children, r in own)
        if own:
            own.append(([], growth if growth > 0 and draw(st.booleans()) else draw(rate)))
        events += [Event(name, children, r) for children, r in own]
    return Process(events, names)
