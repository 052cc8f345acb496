"""Hypothesis strategies for rates and processes."""

from fractions import Fraction

from hypothesis import strategies as st

from derive import Event, Process, chain

rates = st.builds(Fraction, st.integers(1, 6), st.integers(1, 4))
shares = st.builds(Fraction, st.integers(1, 5), st.just(5))


@st.composite
def chains(draw, longest=6):
    n = draw(st.integers(1, longest))
    alpha = [draw(rates) for _ in range(n)]
    return chain(n, alpha, [rate * draw(shares) for rate in alpha[:-1]])


@st.composite
def any_processes(draw):
    names = st.sampled_from("ABC")
    events = st.builds(Event, names, st.lists(names, max_size=3), rates)
    return Process(draw(st.lists(events, min_size=1, max_size=7)))


@st.composite
def acyclic_processes(draw, largest=5):
    """Forks, shortcuts and mixed offspring, with each type's criticality drawn on its own."""
    types = "ABCDE"[: draw(st.integers(1, largest))]
    events = []
    for place, name in enumerate(types):
        later = types[place + 1 :]
        if place and draw(st.integers(0, 9)) == 9:
            continue  # a type that never dies
        broods = [[name] * draw(st.sampled_from([2, 2, 2, 3]))]
        for child in later[:1] + "".join(c for c in later[1:] if draw(st.booleans())):
            broods.append(
                draw(st.sampled_from([[child], [child], [name, child], [child, later[-1]]]))
            )
        own = [Event(name, brood, draw(rates)) for brood in broods]
        growth = sum(event.rate * (event.offspring.count(name) - 1) for event in own)
        wanted = draw(st.sampled_from([0, 0, 0, -1, -1, 1])) * draw(rates)
        fix = (
            Event(name, [], growth - wanted)
            if growth > wanted
            else Event(name, [name] * 2, wanted - growth)
        )
        events += [*own, fix]
    return Process(events)
