r"""From a manuscript to the values of its formulas.

tokens, macros, source   the files as one run of tokens, with macros expanded
markdown                 Markdown and notebooks, as LaTeX
directives               the comments that speak for a display
displays, lines          displays and their equations, with labels and places
items, rows, statements  a formula as it looks, cut into sides and conditions
patterns, standard       what symbols mean
decorations, usage       what a name's shape, and its use elsewhere in the paper, say of it
definitions              the notation that a printed formula makes
interpretation, context  a side's value as a SymPy expression, and the guesses made on the way
grammar                  sums, products and functions; it hands on to calls, numerals, matrices,
                         and to calculus, which hands on to sums, integrals and derivatives
undeclared               what nobody declared; it hands on to letters, probability and literal,
                         whose values are the quantities of opaque
"""

from derive.reading.manuscript.displays import Display, read_displays
from derive.reading.manuscript.interpretation import Reading, read_latex
from derive.reading.manuscript.items import Unknown, Unread
from derive.reading.manuscript.lines import Equation
from derive.reading.manuscript.usage import Usage, usage_of

__all__ = [
    "Display",
    "Equation",
    "Reading",
    "Unknown",
    "Unread",
    "Usage",
    "read_displays",
    "read_latex",
    "usage_of",
]
