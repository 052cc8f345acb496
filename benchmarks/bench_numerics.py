"""Numbers: our time over that of a short script, and how our cost grows with time and size."""

import resource
import subprocess
import sys
from functools import partial
from importlib.util import find_spec

import baselines
import numpy as np
from harness import compare, report, seconds

import derive
from derive import chain
from derive.numerics.flow.radau import rule

LURIA_DELBRUECK = "I -> 2 I @ 1\nI -> I + B @ 1e-8\nB -> 2 B @ 1"


def cold(function, *arguments, **options):
    """A call with the cache of collocation nodes empty, as the first one is."""

    def call():
        rule.cache_clear()
        found = function(*arguments, **options)
        return getattr(found, "values", [found])

    return call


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
    mutants = "Luria-Delbrueck", derive.Process.parse(LURIA_DELBRUECK), mutant_slopes
    for (name, process, slopes), t, upto, digits in [
        (three, 20, 1000, None),
        (three, 20, 1000, 8),
        (three, 100, 10**5, None),
        (mutants, 20, 1000, None),
        (mutants, 20, 1000, 8),
    ]:
        script = partial(baselines.circle_and_fft, slopes, len(process.types), t, upto)
        compare(
            f"pmf, {name}, t = {t}, {upto} sizes, {f'{digits} digits' if digits else 'doubles'}",
            cold(derive.pmf, process, t, upto, digits=digits),
            {"DOP853 on a circle and an FFT": script},
            digits=8 if upto == 1000 else 6,
            patience=12,
        )


def survival():
    def gmpy2(digits):
        return [baselines.taylor_in_gmpy2([1] * 5, 1000, digits)]

    def heyoka(digits):
        return [baselines.taylor_in_heyoka(5, 1000, digits)]

    scripts = {"Taylor steps in gmpy2": gmpy2}
    if find_spec("heyoka"):
        scripts["heyoka"] = heyoka
    else:
        print("heyoka is not installed, so it is not timed")
    for digits in (30, 100, 300):
        compare(
            f"survival, n = 5, t = 1000, {digits} digits",
            cold(derive.survival, chain(5), 1000, digits=digits),
            {name: partial(script, digits) for name, script in scripts.items()},
            digits,
        )
    compare(
        "survival, n = 5, t = 1e12, 10 digits",
        cold(derive.survival, chain(5), 10**12, digits=10),
        {"LSODA": lambda: [baselines.lsoda(5, 1e12)]},
        digits=10,
    )


def population(n=20):
    def ours():
        rule.cache_clear()
        found = derive.population(chain(n), 20, digits=10)
        return [*found.means.values(), *found.variances.values(), *found.present.values()]

    script = {"DOP853": lambda: np.concatenate(baselines.population_by_dop853(n, 20))}
    compare(f"population, n = {n}, t = 20, 10 digits", ours, script, digits=10)


def growth(name, hard, easy, at_most=None):
    """We are our own baseline here: the figure says how the cost grows, not who is faster."""
    long, short = seconds(hard), seconds(easy)
    report(name, long / short, at_most=at_most, detail=f"{long:.3g} s against {short:.3g} s")


def growth_of_the_cost():
    early = cold(derive.survival, chain(5), 10**3, digits=30)
    for name, process, t, target in [
        ("t = 1e12", chain(5), 10**12, 3),
        ("t = 1e30", chain(5), 10**30, None),
        ("nu = (1, 1, 1, 1e-8), t = 1e9", chain(5, nu="1,1,1,1e-8"), 10**9, 100),
    ]:
        late = cold(derive.survival, process, t, digits=30)
        growth(f"survival, n = 5, {name}, over t = 1e3", late, early, target)
    sizes = (cold(derive.pmf, chain(3), 10**4, at=size) for size in (10**10, 10**4))
    growth("pmf, n = 3, t = 1e4, the size 1e10 alone, over 1e4 alone", *sizes)
    curves = (cold(derive.pmf, chain(3), 100, upto, digits=None) for upto in (10**6, 10**5))
    growth("pmf, n = 3, t = 100, doubles, 1e6 sizes over 1e5", *curves, at_most=15)


def memory():
    script = "import derive; derive.pmf(derive.chain(3), 100, 10**6, digits=None)"
    subprocess.run([sys.executable, "-c", script], check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    unit = 1 if sys.platform == "darwin" else 1024
    report("pmf, doubles, 1e6 sizes, peak GB", peak * unit / 1e9, at_most=1)


if __name__ == "__main__":
    memory()  # first, since a child counts the memory of its parent
    precise_laws()
    long_laws()
    survival()
    population()
    growth_of_the_cost()
