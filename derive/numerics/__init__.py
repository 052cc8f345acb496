"""Numbers for any process, to any precision.

Everything comes from the backward equations, solved by Radau collocation; at many digits, by Taylor
steps until they grow stiff.

    probabilities   survival, arrival and the generating function; `ultimate` has their limits
    quantiles       the times at which those reach a level
    drifting        the limits where rates never become constant
    seasons         which classes grow under periodic rates
    extinction_time the mean and variance of the time to extinction
    chance_tables   survival and arrival as tables
    pmf             the law of a cell number; `support` reads the possible sizes off the events
    measures        the population: `mean_flow`, `covariances` and `presence`
    stationary      whether there is a law at t = inf, and when it is reached
    refinement      more digits are worked with until those that are asked for have settled
    flow            the solver
    enclosures      proved bounds, by verifying what the solver proposes
    gillespie       the simulator, which uses none of the above
"""

from derive.numerics.measures import Population, population
from derive.numerics.probabilities import arrival, generating_function, survival
from derive.numerics.quantiles import arrival_time, survival_time

__all__ = [
    "Population",
    "arrival",
    "arrival_time",
    "generating_function",
    "population",
    "survival",
    "survival_time",
]
