"""Numbers for any process, to any precision.

Everything comes from the backward equations, solved by an implicit method of high order.

    probabilities   survival, arrival and the generating function; `ultimate` has their limits
    quantiles       the times at which those reach a level, each found by a `crossing`
    distribution    the `law` of a cell number: its `coefficients` by `jets` (all up to a size) or
                    `far` and `circles` (one size), or a million in doubles by `curve` and `batch`;
                    `immigration` is a short cut for a first cell that lives for ever
    measures        the population: its `moments`, and the types present
    chances         survival and arrival as tables
    effort          is raised until the digits are settled
    flow            chooses the steps, on which `step` solves for the `unknowns` by `radau`
    system          the equations; `support` reads the possible sizes off them
"""

from derive.numerics.distribution import pmf
from derive.numerics.law import Distribution
from derive.numerics.measures import Population, population
from derive.numerics.probabilities import arrival, generating_function, survival
from derive.numerics.quantiles import arrival_time, survival_time

__all__ = [
    "Distribution",
    "Population",
    "arrival",
    "arrival_time",
    "generating_function",
    "pmf",
    "population",
    "survival",
    "survival_time",
]
