"""A second route to every closed form: the printed formula against a numerical solution.

The prover works with real parameters near one point, and the formula is rewritten after it. So the
page itself is evaluated, in each sign regime of the parameters and on the boundaries between them,
from the initial point to the ends, and for a generating function all over the unit disc. A
failure on a boundary excludes that boundary. Any other failure rejects the formula.

This is evidence and no proof: it misses a fault that lies between its points, or that is under
one part in a million.
"""

from derive.results.closed_forms.confirmation.equation_guard import EquationGuard
from derive.results.closed_forms.confirmation.process_guard import ProcessGuard

__all__ = ["EquationGuard", "ProcessGuard"]
