"""Limit laws of cell numbers and of arrival times.

`by_regime` asks the spectrum of the types that lead to the counted ones, and takes the law from:

    kesten_stigum      a growing class: the limit W
    quasi_stationary   only subcritical classes
    at_rest            immortal cells, or immigration, above subcritical classes
    fed_critical       the same above critical classes: the gamma law and its kin
    limit_law          critical classes that die out, with one last; `several_ends` has the others

The first three rest on the series of `near_zero`, and the last two on the `skeleton` of the
critical classes. A result has one of the `law_shapes`, but for `limit_law`. There the generating
function is a series in one clock U, about a t + 1/(1 - x), which holds the whole law far below t^2:

    lineage       that series, if the counted type divides and dies at one rate a; else `phase`
    mass          its coefficients in x, one term at a time: the mass function to any order
    laplace       the limit law of its first term, with the proof of the inverse transform
    scaling_form  the mass function at a fixed s/t
    far_tails     past t^2, where the types cease to follow U one after another
    onset         how large t must be for all this

Before those come `mutants`, for rare mutation in a growing population, and `progeny`.

`arrivals` says whether and when a type appears, and when it is gone. It takes the chances from
`fixed_points`, and the law of the time from `rare_mutation` or, under growth, from `mutants`.

>>> from derive.process.model import chain
>>> scaling(chain(3)).density
hyper((5/4,), (2,), -y)/4
"""

from derive.results.laws.arrivals import arrival_law
from derive.results.laws.by_regime import critical_scaling, scaling
from derive.results.laws.mass import mass_function

__all__ = ["arrival_law", "critical_scaling", "mass_function", "scaling"]
