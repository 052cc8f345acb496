"""The spectrum against SciPy's graph algorithms, NumPy's eigenvalues and plain iteration."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from processes import any_processes, chains
from scipy.sparse import csgraph

from derive import Event, Process

pytestmark = pytest.mark.filterwarnings("ignore:.*has no events")


@st.composite
def processes(draw):
    """Any graph on six types. Deaths often make up for births, so that cycles can be critical."""
    names = st.sampled_from("ABCDEF")
    drawn = st.tuples(names, st.lists(names, max_size=3), st.integers(1, 3), st.booleans())
    events = []
    for parent, offspring, rate, is_balanced in draw(st.lists(drawn, min_size=1, max_size=9)):
        events.append(Event(parent, offspring, rate))
        if is_balanced and offspring:
            events.append(Event(parent, [], rate * (len(offspring) - 1)))
    return Process(events)


def mean_matrix(process):
    matrix = np.zeros((len(process.types),) * 2)
    for event in process.events:
        change = [event.offspring.count(k) - (k == event.parent) for k in process.types]
        matrix[process.index(event.parent)] += float(event.rate) * np.array(change)
    return matrix


@given(processes())
@settings(max_examples=100)
def test_classes_and_reachability_agree_with_scipy(process):
    spectrum, names, links = process.spectrum, np.array(process.types), mean_matrix(process) > 0
    count, labels = csgraph.connected_components(links, connection="strong")
    groups = [group.types for group in spectrum.classes]
    assert sorted(groups) == sorted(tuple(names[labels == k]) for k in range(count))
    leads = np.isfinite(csgraph.shortest_path(links.astype(float)))
    for i, name in enumerate(process.types):
        assert spectrum.descendants(name) == list(names[leads[i]])
        assert spectrum.ancestors([name]) == set(names[leads[:, i]])
        earlier = groups[: spectrum.classes.index(spectrum.class_of(name)) + 1]
        assert set(names[leads[i]]) <= set().union(*earlier)
    for cycle in spectrum.cycles:
        loop = list(map(process.index, cycle.loop()))
        assert loop[0] == loop[-1] and len(loop) > 2 and links[loop[:-1], loop[1:]].all()


@given(processes() | any_processes())
@settings(max_examples=60)
def test_regimes_and_eigenvalues_agree_with_numpy(process):
    means = mean_matrix(process)
    assert np.allclose(np.array(process.mean_matrix, dtype=float), means)
    for group in process.spectrum.classes:
        places = list(map(process.index, group.types))
        block = means[np.ix_(places, places)]
        root = max(np.linalg.eigvals(block).real)
        regime = "critical" if abs(root) < 1e-9 else "supercritical" if root > 0 else "subcritical"
        assert group.regime == regime
        assert regime == "critical" or not group.is_immortal
        if len(places) < 4:
            assert np.allclose(np.poly(list(map(complex, group.eigenvalues))), np.poly(block))
        assert float(group.perron_root.ball(64)) == pytest.approx(root, abs=1e-9)
        left, right = (np.array(v, float) for v in group.perron_vectors(sympy.Rational(root)))
        assert np.allclose(left @ block, root * left) and np.allclose(block @ right, root * right)


@given(chains())
def test_a_chain_is_recognised_until_a_rate_is_changed(process):
    alpha, nu = process.spectrum.chain_rates
    assert list(alpha) == [process.spectrum.branching(name) for name in process.types]
    assert np.allclose(np.diag(np.array(nu, dtype=float), 1), mean_matrix(process))
    assert Process([*process.events, Event("1", [], 1)]).spectrum.chain_rates is None


@pytest.mark.parametrize(
    "text, regime, is_immortal",
    [
        ("A -> A + B @ r; B -> 0 @ 1", "critical", True),
        ("A -> B @ r; B -> A @ s", "critical", True),
        ("A -> 2 B @ r; A -> 0 @ r; B -> A @ s", "critical", False),
        ("A -> 2 B @ r; B -> A @ s", "supercritical", False),
        ("A -> B @ r; B -> A @ s; B -> 0 @ d", "subcritical", False),
        ("A -> 2 B @ r; B -> A @ s; B -> 0 @ d", "undetermined", False),
    ],
)
def test_named_rates(text, regime, is_immortal):
    group = Process.parse(text).spectrum.class_of("A")
    assert (group.regime, group.is_immortal) == (regime, is_immortal)
