"""Expansions: our time over that of a recurrence written for the chain, or of importing SymPy."""

import subprocess
import sys

import baselines
import sympy
from bench_start import child_seconds
from flint import fmpq
from harness import compare, report, seconds

from derive import Process, chain, expand

PEAK_MEMORY = """
import resource, derive
derive.expand(derive.chain(64), terms=1000).series
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def coefficients(expansion):
    return [term.coefficient for term in expansion.series.terms]


def cut_off(n, terms):
    """The offset just past the last term. The baselines are told it; derive has to find it."""
    return int(-expand(chain(n), terms=terms).series.terms[-1].exponent * 2 ** (n - 1))


def two_types(terms=1000):
    compare(
        f"n = 2, {terms} terms",
        lambda: coefficients(expand(chain(2), terms=terms)),
        {
            "a recurrence on integers": lambda: baselines.integer_recurrence(terms),
            "a quotient of series in FLINT": lambda: baselines.bessel_quotient(terms),
        },
        digits=None,
    )


def many_types(n=64, terms=1000):
    order, one = cut_off(n, terms), fmpq(1)

    def sparse():
        return list(
            filter(None, baselines.sparse_recurrence(n, order, [1] * (n - 1), one).values())
        )

    compare(
        f"n = {n}, {terms} terms",
        lambda: coefficients(expand(chain(n), terms=terms)),
        {"a sparse recurrence": sparse},
        digits=None,
    )


def memory():
    peak = subprocess.run([sys.executable, "-c", PEAK_MEMORY], capture_output=True, check=True)
    unit = 1 if sys.platform == "darwin" else 1024
    report("n = 64, 1000 terms, peak MB", int(peak.stdout) * unit / 1e6, at_most=500)


def named_rates(n=5, terms=100):
    order = cut_off(n, terms)

    def ours():
        sympy.core.cache.clear_cache()
        expansion = expand(chain(n, symbolic=True), terms=terms)
        expansion.latex()
        return at_unit_rates(lambda: coefficients(expansion))

    def theirs():
        sympy.core.cache.clear_cache()
        found, _ = baselines.symbolic_recurrence(n, order)
        return at_unit_rates(lambda: found)

    name = f"n = {n}, named rates, {terms} terms, with LaTeX"
    compare(name, ours, {"a sparse recurrence and sympy.latex": theirs}, digits=None)


def at_unit_rates(terms):
    """The two sides use other letters. A generator, so that this is not timed."""
    for term in terms():
        yield term.xreplace(dict.fromkeys(term.free_symbols, sympy.S.One))


def cycles(terms=20):
    """Five types with unequal rates. The subcritical one's rates are the roots of a quintic."""
    ring = "A -> B @ 1; B -> C @ 2; C -> D @ 3; D -> E @ 5; B -> 0 @ 1; E -> 2 A @ 3; E -> 0 @ {}"
    importing = child_seconds(sys.executable, "-c", "import sympy")
    for regime, death in (("critical", 1), ("subcritical", 2)):

        def work(death=death, regime=regime):
            sympy.core.cache.clear_cache()
            process = Process.parse(ring.format(death))
            assert process.spectrum.classes[0].regime == regime
            return expand(process, terms=terms).text()

        own = seconds(work)
        detail = f"derive {own:.3g} s; importing SymPy {importing:.3g} s"
        report(f"a {regime} cycle of 5, {terms} terms", own / importing, at_most=3, detail=detail)


if __name__ == "__main__":
    memory()  # first, since a child counts the memory of its parent
    two_types()
    many_types()
    named_rates()
    cycles()
