"""What a proof costs: `certify=True` over the same request without it."""

from bench_numerics import growth

import derive
from derive import chain
from derive.numerics.enclosures import chebyshev
from derive.numerics.flow.radau import rule


def cold(function, *arguments, **options):
    """A call with the caches of nodes and matrices empty, as the first one is."""

    def call():
        for cached in (rule, chebyshev.from_nodes, chebyshev.to_bernstein, chebyshev.samples):
            cached.cache_clear()
        return function(*arguments, **options)

    return call


def proof(name, at_most, function, *arguments, **options):
    proved = cold(function, *arguments, certify=True, **options)
    growth(f"{name}, certified over not", proved, cold(function, *arguments, **options), at_most)


if __name__ == "__main__":
    for t in ("1e3", "1e12"):
        proof(f"survival, n = 5, t = {t}, 30 digits", 10, derive.survival, chain(5), t, digits=30)
    proof("pmf, n = 3, t = 20, 10 sizes", None, derive.pmf, chain(3), 20, 10)
    proof("pmf, n = 2, t = 20, 100 sizes", None, derive.pmf, chain(2), 20, 100)
