r"""From a LaTeX manuscript to the values of its formulas.

tokens, macros, source   the files as one run of tokens, with macros expanded
displays, equations      displays and their equations, with labels and places
items, rows, statements  a formula as it looks, cut into sides and conditions
notation, standard       what symbols mean
reading, context         a side's value as a SymPy expression, and the guesses made on the way
grammar                  sums, products and functions; it hands on to calls, numerals, matrices,
                         and to calculus, which hands on to series, integrals and derivatives
"""

from derive.manuscript.displays import Display, read_displays
from derive.manuscript.equations import Equation
from derive.manuscript.items import Unknown, Unread
from derive.manuscript.reading import Reading, read_latex

__all__ = ["Display", "Equation", "Reading", "Unknown", "Unread", "read_displays", "read_latex"]
