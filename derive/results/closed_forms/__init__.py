"""Closed forms with proofs, of a typed Riccati equation or of a branching process.

One minus a generating function, the chance of survival and the chance of an arrival all obey the
same equations, from different initial values. If no cell has more than two offspring of its own
type, each equation is Riccati's, once the later types are solved. So `cascade` hands them to the
Riccati solver from the last type up, for as long as that finds closed forms. Cycles go to
`linear_systems`, generations to `linear_fractional`, and t = inf to `stationary_forward`. `periods`
joins the solutions where rates switch, and `whole_population` multiplies those of the first cells.
`confirmation` compares the `printed` form with a numerical solution, in each sign regime of the
parameters.

>>> from derive import chain
>>> solve(chain(1)).expr
1/(t + 1)
>>> solve(chain(2, nu="nu"), quantity="arrival").expr
sqrt(nu)*tanh(sqrt(nu)*t)
>>> solve("y' = (t + y)^2").expr
-t + tan(C + t)
"""

from derive.results.closed_forms.cascade import infinite_chain
from derive.results.closed_forms.closed_form import ClosedForm
from derive.results.closed_forms.solving import solve
from derive.results.closed_forms.transient import transient_amplitude

__all__ = ["ClosedForm", "infinite_chain", "solve", "transient_amplitude"]
