"""The chance of surviving for ever, or of arriving, as a series in a small parameter.

small_series     formulas as series in the parameter, and linear equations in those
largest_root     the largest solution of a balance, as exact numbers
first_terms      the balance that gives each chance its first term
puiseux          Newton's method for all later terms, one class after another
crossovers       the other regimes that a class's Newton polygon shows
small_expansion  the request; `small_page`, `balance_words` and `small_value` write the results
"""

from derive.results.small_parameter.small_expansion import expand_small
from derive.results.small_parameter.small_page import SmallExpansion
from derive.results.small_parameter.small_value import SmallValue

__all__ = ["SmallExpansion", "SmallValue", "expand_small"]
