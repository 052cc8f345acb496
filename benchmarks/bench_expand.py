"""Expansions against a bare recurrence on FLINT rationals, and against SymPy's ring series."""

import subprocess
import sys

import sympy
from flint import fmpq
from harness import report, seconds
from sympy.polys.ring_series import rs_nth_root

from derive import chain, expand

PEAK_MEMORY = """
import resource, derive
derive.expand(derive.chain(64), terms=1000).series
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def bare_loop(count):
    """S = sum of a_k u^(-(k+1)/2) in S' = 1/u - S^2."""
    a = [fmpq(1)]
    for k in range(1, count):
        total = fmpq(k, 2) * a[k - 1]
        for i in range(1, k):
            total -= a[i] * a[k - i]
        a.append(total / 2)
    return a


def square_root_iteration(count):
    """S <- sqrt(1/u - S') for S = x G(x), x = u^(-1/2). Each pass gains one term."""
    ring, x = sympy.ring("x", sympy.QQ)
    shape = ring.one
    for known in range(1, count):
        shape = rs_nth_root(1 + x * (shape + x * shape.diff(x)) / 2, 2, x, known + 1)
    return shape


def two_types(count):
    return [term.coefficient for term in expand(chain(2), terms=count).series.terms]


def main():
    assert list(map(str, two_types(30))) == list(map(str, bare_loop(30)))
    assert two_types(30) == square_root_iteration(30).coeffs()[::-1]
    bare = seconds(lambda: bare_loop(1000))
    detail = f"bare loop {bare:.2f} s"
    ratio = seconds(lambda: two_types(1000)) / bare
    report("expand n = 2, 1000 terms / bare loop", ratio, at_most=1.5, detail=detail)
    slow = seconds(lambda: square_root_iteration(200), repeats=1)
    gain = slow / seconds(lambda: two_types(200))
    report("rs_nth_root / expand, 200 terms", gain, at_least=100, detail=f"SymPy {slow:.1f} s")
    ratio = seconds(lambda: expand(chain(64), terms=1000).series) / bare
    report("expand n = 64, 1000 terms / bare loop", ratio, at_most=5)
    peak = subprocess.run([sys.executable, "-c", PEAK_MEMORY], capture_output=True, check=True)
    report("expand n = 64, 1000 terms, peak MB", float(peak.stdout), at_most=500)

    def symbolic():
        sympy.core.cache.clear_cache()
        expand(chain(5, symbolic=True), terms=100).latex()

    report(
        "expand n = 5, symbolic, 100 terms, LaTeX / bare loop", seconds(symbolic) / bare, at_most=3
    )


if __name__ == "__main__":
    main()
