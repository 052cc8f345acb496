"""From the events of a process to the differential equations that they imply.

Condition on what the first cell does in the first instant, and you get the backward equations: one
for each type, and non-linear. Survival and arrival obey them too, from other initial values.
Condition on the last instant, and you get the forward equations, which are linear: one partial
differential equation for the generating function, the master equation, and the moments.

>>> from derive.process.model import chain
>>> for equation in survival_system(chain(2)).equations:
...     print(equation.lhs, "=", equation.rhs)
Derivative(S_{1,2}(t), t) = -S_{1,2}(t)**2 + S_{2,2}(t)
Derivative(S_{2,2}(t), t) = -S_{2,2}(t)**2

Each function also takes an `AnyChain`, and then writes one equation with an index.
"""

from derive.process.kolmogorov.any_chain import AnyChain
from derive.process.kolmogorov.backward import arrival_system, backward_system, survival_system
from derive.process.kolmogorov.forward import forward_system
from derive.process.kolmogorov.moments import moment_system
from derive.process.kolmogorov.system import KolmogorovSystem

__all__ = [
    "AnyChain",
    "KolmogorovSystem",
    "arrival_system",
    "backward_system",
    "forward_system",
    "moment_system",
    "survival_system",
]
