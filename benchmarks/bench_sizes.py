"""Laws and moments: our time over that of a short script, and how our cost grows with the sizes."""

import resource
import subprocess
import sys
from functools import partial

import baselines
import numpy as np
from bench_numerics import cold, growth
from harness import compare, report

import derive
from derive import chain

LURIA_DELBRUECK = derive.Process.parse("I -> 2 I @ 1; I -> I + B @ 1e-8; B -> 2 B @ 1")


def precise_laws():
    compare(
        "pmf, n = 2, t = 20, 20 sizes, 30 digits",
        cold(derive.pmf, chain(2), 20, 19, digits=30),
        {
            "a Cauchy sum in mpmath": partial(baselines.cauchy_sum_in_mpmath, 20, 20, 30, 20),
            "in FLINT": partial(baselines.cauchy_sum_in_flint, 20, 20, 30, 20),
        },
        digits=30,
    )
    compare(
        "pmf, n = 3, t = 20, 200 sizes, 30 digits",
        cold(derive.pmf, chain(3), 20, 199, digits=30),
        {
            "Taylor steps on a circle": partial(
                baselines.cauchy_sum_over_taylor, 3, 20, 200, 30, 200
            )
        },
        digits=30,
    )


def long_laws():
    def mutant_slopes(g):
        return np.array([(1 - g[0]) * (g[0] + 1e-8 * g[1]), (1 - g[1]) * g[1]])

    three = "n = 3", chain(3), baselines.chain_slopes
    mutants = "Luria-Delbrueck", LURIA_DELBRUECK, mutant_slopes
    for (name, process, slopes), t, upto, digits, target in [
        (three, 20, 1000, None, 1),
        (three, 20, 1000, 15, 15),
        (mutants, 20, 1000, None, None),
        (mutants, 20, 1000, 15, 15),
        (three, 100, 10**5, None, None),
    ]:
        script = partial(baselines.circle_and_fft, slopes, len(process.types), t, upto)
        compare(
            f"pmf, {name}, t = {t}, {upto} sizes, {f'{digits} digits' if digits else 'doubles'}"
            + (f" (at most {target})" if target else ""),
            cold(derive.pmf, process, t, upto, digits=digits),
            {"DOP853 on a circle and an FFT": script},
            digits=8 if upto == 1000 else 6,
        )


def offspring_laws():
    """All are critical, with the same variance in a unit of time."""
    binary = derive.Process.parse("A -> 2 A @ 1; A -> 0 @ 1")
    for events in ("A -> Poisson(1) A @ 2", "A -> Geometric(1) A @ 1"):
        for upto, digits in [(20, 15), (1000, 15), (1000, None)]:
            laws = (derive.Process.parse(events), binary)
            growth(
                f"pmf, {events}, t = 100, {upto} sizes, {digits or 'double'} digits, over binary",
                *(cold(derive.pmf, process, 100, upto, digits=digits) for process in laws),
                at_most=3,
            )


def population(n=20):
    def ours():
        [found] = cold(derive.population, chain(n), 20, digits=10)()
        return [*found.means.values(), *found.variances.values(), *found.present.values()]

    script = {"DOP853": lambda: np.concatenate(baselines.population_by_dop853(n, 20))}
    compare(f"population, n = {n}, t = 20, 10 digits", ours, script, digits=10)
    uneven = chain(50, nu=[f"{100 - k}/100" for k in range(49)])
    for name, process, target in [("", chain(50), 10), (" with unequal rates", uneven, None)]:
        pair = (cold(function, process, 20) for function in (derive.population, derive.survival))
        growth(f"population, n = 50{name}, t = 20, over survival", *pair, at_most=target)


def growth_of_the_cost():
    for name, process in [("n = 3", chain(3)), ("Luria-Delbrueck", LURIA_DELBRUECK)]:
        for upto in (1000, 10_000):
            pair = (cold(derive.pmf, process, 20, size) for size in (upto, upto // 10))
            growth(f"pmf, {name}, t = 20, {upto} sizes over {upto // 10}", *pair, at_most=15)
    sizes = (cold(derive.pmf, chain(3), 10**4, at=size) for size in (10**10, 10**5))
    growth("pmf, n = 3, t = 1e4, the size 1e10 alone, over 1e5 alone", *sizes)
    curves = (cold(derive.pmf, chain(3), 100, upto, digits=None) for upto in (10**6, 10**5))
    growth("pmf, n = 3, t = 100, doubles, 1e6 sizes over 1e5", *curves, at_most=15)


def memory():
    for name, call in [
        ("15 digits, 10,000 sizes", "20, 10**4"),
        ("doubles, 1e6 sizes", "100, 10**6, digits=None"),
    ]:
        script = f"import derive; derive.pmf(derive.chain(3), {call})"
        subprocess.run([sys.executable, "-c", script], check=True)
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        unit = 1 if sys.platform == "darwin" else 1024
        report(f"pmf, {name}, peak GB so far", peak * unit / 1e9, at_most=1)


if __name__ == "__main__":
    memory()  # first, since a child counts the memory of its parent
    precise_laws()
    long_laws()
    offspring_laws()
    population()
    growth_of_the_cost()
