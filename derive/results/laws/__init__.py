"""Limit laws of cell numbers and of arrival times.

If the counted type divides and dies at one rate a, its generating function is 1 - 1/U, with
U = a t + 1/(1 - x). The types above it soon forget how they started, so theirs are functions of U
too, and the survival probability is the case x = 0. One series in U therefore holds the whole law
of the cell number, as long as that is far below t^2:

    lineage       the types that matter, and that series
    mass          its coefficients in x, one term at a time: the mass function to any order
    laplace       the limit law of its first term, with the proof of the inverse transform
    scaling_form  the mass function at a fixed s/t
    far_tails     past t^2, where the types cease to follow U one after another
    onset         how large t must be for all this
    limit_law     all of these as one result, which `limit_page` writes

`arrivals` says whether and when a type appears, and when it is gone. It takes the chances from
`fixed_points`, and the law of the time from `rare_mutation`.

>>> from derive.process.model import chain
>>> scaling(chain(3)).density
hyper((5/4,), (2,), -y)/4
"""

from derive.results.laws.arrivals import arrival_law
from derive.results.laws.mass import mass_function
from derive.results.laws.regimes import scaling

__all__ = ["arrival_law", "mass_function", "scaling"]
