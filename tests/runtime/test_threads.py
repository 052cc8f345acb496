"""Results depend neither on other threads nor on the caller's precision, which stays as it was."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import flint
import mpmath
import pytest
import sympy
from matplotlib.figure import Figure

import derive
from derive import chain

x = sympy.Symbol("x", positive=True)
RESCUE = "A -> 2 A @ 1\nA -> 0 @ 2\nA -> A + B @ 1/7\nB -> 2 B @ 3\nB -> 0 @ 1"

# Each takes a number that changes the digits, or else the work, that is asked for.
CALLS = {
    "expand": lambda k: derive.expand(chain(2), at=2000, digits=15 * k),
    "expand constants": lambda k: derive.expand(chain(2), quantity="exponential", terms=k),
    "expand_ode": lambda k: derive.expand_ode(f"y' = {k}*t - y^2", terms=3),
    "solve": lambda k: derive.solve(f"y' = {k} - y^2", initial="y(0) = 0"),
    "prove": lambda k: derive.prove(sympy.besselk(k, x), sympy.gamma(x)),
    "growth": lambda k: derive.growth(chain(2, nu=f"1/{k}"), digits=10 * k),
    "scaling": lambda k: derive.scaling(chain(2, nu=f"1/{k}")),
    "arrival_law": lambda k: derive.arrival_law(chain(3, nu=f"1/{k + 1}")),
    "survival": lambda k: derive.survival(chain(2), 3, digits=10 * k),
    "arrival": lambda k: derive.arrival(derive.Process.parse(RESCUE), 2, digits=10 * k),
    "survival_time": lambda k: derive.survival_time(chain(2), "1/3", digits=5 * k),
    "arrival_time": lambda k: derive.arrival_time(chain(2), "1/3", digits=5 * k),
    "pmf": lambda k: derive.pmf(chain(2), 1, 3, digits=10 * k),
    "population": lambda k: derive.population(chain(2), 1, digits=10 * k),
    "simulate": lambda k: derive.simulate(chain(2), 1, runs=50, seed=k),
    "trajectory": lambda k: derive.trajectory(chain(2), 1, seed=k),
    "plots": lambda k: drawn(
        derive.plots.error, chain(2), [9, 30], derive.expand(chain(2), terms=k)
    ),
    **{
        name: lambda k, name=name: getattr(derive, name)(chain(k + 1))
        for name in derive.__all__
        if name.endswith("_system")
    },
}


def drawn(plot, *arguments):
    lines = plot(*arguments, ax=Figure().add_subplot()).lines
    return [line.get_xydata().tolist() for line in lines]


def whole(result):
    """All that can be seen of a result, every bit of a number included."""
    if hasattr(result, "json"):
        return result.json(), result.text(), result.latex()
    return getattr(result, "_mpf_", None) or str(result)


def precisions():
    return mpmath.mp.prec, flint.ctx.prec


@pytest.fixture
def restless():
    """Python switches between threads as often as it can."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def test_every_public_function_is_tried():
    functions = {name for name in derive.__all__ if name.islower()} - {"t"}
    assert functions - CALLS.keys() == {"chain", "symbol", "check"}  # `check` is in test_processes


def test_threads_give_what_one_thread_gives(restless):
    def run(name, k):
        return whole(CALLS[name](k))

    names, sizes = zip(*((name, k) for name in CALLS for k in (1, 2, 3, 4)), strict=True)
    before = precisions()
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(run, names, sizes))
    assert precisions() == before
    assert together == list(map(run, names, sizes))


@pytest.mark.parametrize("name", CALLS)
def test_the_callers_precision_neither_matters_nor_changes(name):
    usual = whole(CALLS[name](2))
    for bits in (10, 700):
        with mpmath.workprec(bits), flint.ctx.workprec(bits):
            assert whole(CALLS[name](2)) == usual
            assert precisions() == (bits, bits)


def test_a_thread_that_uses_mpmath_does_not_disturb_a_sum(restless):
    summed, done = partial(CALLS["expand"], 3), threading.Event()

    def meddle():
        while not done.wait(1e-4):
            mpmath.mp.prec = 8

    usual = whole(summed())
    with mpmath.workprec(53), ThreadPoolExecutor(1) as pool:
        pool.submit(meddle)
        try:
            assert whole(summed()) == usual
        finally:
            done.set()
