"""Survival: our time over that of a short script, and how our cost grows with time and size."""

import math
from functools import partial
from importlib.util import find_spec

import baselines
from harness import compare, report, seconds

import derive
from derive import chain
from derive.numerics.flow.radau import rule

RESCUE = "S -> 2 S @ 1; S -> 0 @ 1.1; S -> S + R @ 1e-8; R -> 2 R @ 1; R -> 0 @ 1/2"


def cold(function, *arguments, **options):
    """A call with the cache of collocation nodes empty, as the first one is."""

    def call():
        rule.cache_clear()
        found = function(*arguments, **options)
        return getattr(found, "values", [found])

    return call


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
    rescue = derive.Process.parse(RESCUE)
    cells = (cold(derive.survival, rescue, 100, start=f"{n} S") for n in (10**6, 1))
    growth("survival, from 1e6 cells over from one", *cells, at_most=1.2)
    critical = derive.Process.parse("generations; A -> Poisson(1) A")
    steps = (cold(derive.survival, critical, n) for n in (10**6, 10**5))
    growth("survival, 1e6 generations over 1e5", *steps, at_most=15)
    compare(
        "survival, 1e6 generations, 10 digits",
        cold(derive.survival, critical, 10**6, digits=10),
        {"a loop in doubles": lambda: [poisson_generations(10**6)]},
        digits=10,
    )


def poisson_generations(count):
    u = 1.0
    for _ in range(count):
        u = -math.expm1(-u)
    return u


if __name__ == "__main__":
    survival()
    growth_of_the_cost()
