r"""From a LaTeX manuscript to the values of its formulas.

tokens, macros, source   the files as one run of tokens, with macros expanded
displays, lines          displays and their equations, with labels and places
items, rows, statements  a formula as it looks, cut into sides and conditions
patterns, standard       what symbols mean
interpretation, context  a side's value as a SymPy expression, and the guesses made on the way
grammar                  sums, products and functions; it hands on to calls, numerals, matrices,
                         and to calculus, which hands on to sums, integrals and derivatives
"""

from derive.reading.manuscript.displays import Display, read_displays
from derive.reading.manuscript.interpretation import Reading, read_latex
from derive.reading.manuscript.items import Unknown, Unread
from derive.reading.manuscript.lines import Equation

__all__ = ["Display", "Equation", "Reading", "Unknown", "Unread", "read_displays", "read_latex"]
