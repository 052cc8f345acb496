"""The limit law, its corrections and the cascade of tails, against independent numbers."""

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational, hyper

from derive import Event, Process, chain, pmf, scaling, survival, symbol, t
from derive.numerics import generating_function
from derive.process.kolmogorov import AnyChain
from derive.results.laws import laplace, mass_function
from derive.results.laws.laplace import chi, p, y

GENERAL = chain(3, alpha="2, 3, 1/2", nu="1, 2")


def test_the_law_is_derived_for_a_symbolic_exponent():
    law = laplace.limit_law()
    assert law.transform == 1 - (p / (1 + p)) ** chi
    assert law.density == chi * hyper([1 + chi], [2], -y)
    assert scaling(chain(1)).density == sympy.exp(-y)


@pytest.mark.parametrize(
    ("density", "transform"),
    [
        (2 * chi * hyper([1 + chi], [2], -y), 1 - (p / (1 + p)) ** chi),
        (chi * hyper([chi], [2], -y), 1 - (p / (1 + p)) ** chi),
        (chi * hyper([1 + chi], [3], -y), 1 - (p / (1 + p)) ** chi),
        (chi * hyper([1 + chi], [2], y), 1 - (p / (1 + p)) ** chi),
        # This one solves the transformed equation, but does not vanish at infinity.
        (chi * hyper([1 + chi], [2], -y), 1 - 2 * (p / (1 + p)) ** chi),
    ],
)
def test_the_proof_fails_for_an_altered_pair(density, transform):
    assert not laplace.is_transform(density, transform)


@pytest.mark.parametrize("n", [2, 4])
def test_density_and_tail_agree_with_a_numerical_inversion(n):
    law = scaling(chain(n), terms=6)
    transform = sympy.lambdify(law.p, law.transform, "mpmath")
    with mpmath.workdps(30):
        near, far = (mpmath.invertlaplace(transform, at) for at in (2, 1000))
        assert abs(law.density.subs(law.y, 2).evalf(30) / near - 1) < 1e-20
        assert 1e-19 < abs(law.tail.subs(law.y, 1000).evalf(30) / far - 1) < 1e-14


def ratio(law, expr, s, time, exact):
    return float(exact / expr.subs({law.size: s, t: time}).evalf(30))


def test_corrections_at_a_fixed_ratio_converge_to_the_exact_numbers():
    exact = pmf(GENERAL, 200, 300, digits=None)
    for s in (20, 300):
        laws = [scaling(GENERAL, terms=terms) for terms in (1, 5, 16)]
        errors = [abs(ratio(law, law.form, s, 200, exact[s]) - 1) for law in laws]
        assert errors[0] > 20 * errors[1] > 400 * errors[2]


@pytest.mark.parametrize(("process", "terms"), [(chain(1, 3), 6), (chain(2), 7), (GENERAL, 10)])
def test_corrections_leave_the_stated_order(process, terms):
    """Against the sum of 2F1, whose expansion at a fixed ratio they are."""
    law, uniform = scaling(process, terms=terms), mass_function(process, 2 * terms).expr
    errors = []
    for time in (10**8, 10**10):
        point = {t: sympy.Float(time, 150), law.size: 3 * law.scale.subs(t, time) / 2}
        errors.append(abs((law.form - uniform).xreplace(point).evalf(150)))
    order = Rational(law.json()["form"]["order"])
    assert float(sympy.log(errors[1] / errors[0], 100)) == pytest.approx(order, abs=0.02)


def middle(tail, time):
    return int(sympy.sqrt(tail.lower * tail.upper).subs(t, time))


def test_tails_and_cutoff_converge_to_the_exact_numbers_at_general_rates():
    law, errors = scaling(GENERAL), []
    for time in (10, 40):
        sizes = [middle(tail, time) for tail in law.cascade]
        sizes.append(int(4 * law.cutoff.lower.subs(t, time)))
        exact = pmf(GENERAL, time, sizes[-1], digits=None)
        pairs = zip([*law.cascade, law.cutoff], sizes, strict=True)
        errors.append([abs(ratio(law, x.expr, s, time, exact[s]) - 1) for x, s in pairs])
    assert all(late < 0.7 * early for early, late in zip(*errors, strict=True)), errors


def test_the_second_tail_holds_where_the_stationary_one_fails():
    law, time, s = scaling(GENERAL), 1000, 10**8
    exact = pmf(GENERAL, time, at=s, digits=3)[s]
    first, second = (ratio(law, tail.expr, s, time, exact) for tail in law.cascade)
    assert first < 0.75
    assert second == pytest.approx(1, abs=0.04)


def test_the_reference_tails_of_three_types():
    law = scaling(chain(3))
    first, second = (tail.expr for tail in law.cascade)
    assert round(ratio(law, first, 10**6, 10**4, 6.47271e-9), 3) == 1.003
    assert round(ratio(law, first, 10**10, 10**4, 2.84004e-14), 2) == 0.44
    assert round(ratio(law, second, 10**10, 10**4, 2.84004e-14), 3) == 1.007


@pytest.mark.parametrize(
    "process",
    [
        chain(3, nu="1e-6, 1"),
        chain(4, "2, 1e3, 1, 1/10", "1, 1e-3, 1/2"),
        Process.parse("A -> B @ 1e-4\nB -> 2B @ 1\nB -> 0 @ 1"),
        Process.parse(
            "A -> 2A @ 1\nA -> B @ 1e-3\nA -> C @ .999\nB -> 2B @ 1\nB -> C @ 1\n"
            "C -> 2C @ 1\nC -> 0 @ 1"
        ),
    ],
)
def test_the_law_fails_before_its_onset_and_holds_after(process):
    law, errors = scaling(process, terms=1), []
    for time in (Rational(law.onset / 100), Rational(law.onset * 1000)):
        leading = (law.amplitude * law.scale**-law.chi).subs(t, time)
        errors.append(
            abs(mpmath.log(survival(process, time, of="last", digits=4) / float(leading)))
        )
    assert errors[0] > 0.6 and errors[1] < 0.1


def test_the_cascade_sets_in_once_its_ranges_are_in_order():
    law = scaling(chain(3, nu="1e-6, 1"))
    data = law.json()
    assert (data["onset"], data["cascade_onset"]) == ("10000", "4e6")
    assert "the cascade for t >> 4e6" in law.text().replace("\n", " ")
    assert scaling(chain(2, symbolic=True)).onset is None


def test_the_cutoff_ends_where_its_exponent_has_drifted():
    process, time = chain(2, "3, 2", "1/5"), 40
    law = scaling(process)
    lower, upper = (int(end.subs(t, time)) for end in (law.cutoff.lower, law.cutoff.upper))
    exact = pmf(process, time, upper, digits=None)
    early, late = (ratio(law, law.cutoff.expr, s, time, exact[s]) for s in (2 * lower, upper))
    assert abs(early - 1) < 0.05 and 1.5 < late < 3


def test_the_cascade_of_all_cells_waits_for_the_last_type_to_be_the_most():
    process = chain(2, "50, 1", "1/50")
    last, total = (scaling(process, of=of) for of in ("last", "total"))
    assert last.cascade_onset < 10 < total.cascade_onset
    s = int(6 * last.cutoff.lower.subs(t, 20))
    exact = [pmf(process, 20, s, of=of, digits=None)[s] for of in ("last", "total")]
    near, far = (ratio(last, last.cutoff.expr, s, 20, value) for value in exact)
    assert abs(near - 1) < 0.25 and far > 2


def test_a_long_chain_keeps_its_factorials_short():
    tails = scaling(chain(30), terms=1).cascade
    assert tails[-1].upper.doit() == t**30 / (29 * sympy.factorial(29))
    assert "factorial(28)" in str(tails[-1].expr)


@st.composite
def acyclic_processes(draw):
    """A critical first and last type, with critical and subcritical ones on any paths between."""
    types = "ABCDE"[: draw(st.integers(3, 5))]
    events = []
    for place, name in enumerate(types):
        later = types[place + 1 :]
        children = draw(st.sets(st.sampled_from(later), min_size=1)) if later else []
        rates = {child: Rational(draw(st.integers(1, 3)), 2) for child in sorted(children)}
        events += [Event(name, [child], rate) for child, rate in rates.items()]
        death = draw(st.integers(1, 2))
        excess = draw(st.integers(0, 1)) if 0 < place < len(types) - 1 else 0
        events.append(Event(name, [name, name], sum(rates.values()) + death))
        events.append(Event(name, [], death + excess))
    return Process(events, types).reachable()


@settings(max_examples=6)
@given(acyclic_processes())
def test_each_tail_is_the_generating_function_in_its_range(process):
    law, time = scaling(process), 10**12
    for tail in law.cascade:
        s = middle(tail, time)
        c = -1 - tail.expr.as_coeff_exponent(law.size)[1]
        x = [1] * (len(process.types) - 1) + [1 - Rational(1, s)]
        exact = generating_function(process, x, time, digits=5, complement=True)
        # A tail K s^(-1-c) adds up to 1 - Z = K Gamma(1 - c) s^(-c)/c at x = 1 - 1/s.
        summed = tail.expr * law.size * sympy.gamma(1 - c) / c
        assert ratio(law, summed, s, time, exact) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("rates", [{}, {"symbolic": True}, {"alpha": 3, "nu": "1/2"}])
@pytest.mark.parametrize("n", [2, 3, 5])
def test_a_symbolic_length_gives_the_laws_of_each_chain(n, rates, evaluator):
    general = AnyChain(**rates)
    indexed, actual = scaling(general, terms=2), scaling(chain(n, **rates), terms=2)
    value = evaluator(general, n, {actual.size: 5, actual.y: 3, actual.p: 2, symbol("j"): 1})
    for name in ("chi", "amplitude", "scale", "transform", "density", "tail", "form"):
        assert abs(value(getattr(indexed, name)) / value(getattr(actual, name)) - 1) < 1e-25
    for k, tail in enumerate(actual.cascade, start=1):
        assert abs(value(indexed.cascade[0].expr, k) / value(tail.expr) - 1) < 1e-25
        assert (sympy.degree(tail.lower, t), sympy.degree(tail.upper, t)) == (k, k + 1)
    zero = sympy.sqrt(value(indexed.cutoff.lower) / value(actual.cutoff.lower))
    assert len(actual.cascade) == n - 1
    assert abs(mpmath.besselj(-1 / n, float(zero))) < 1e-15
    assert zero < 2.5
