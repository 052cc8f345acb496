"""Pictures of results, on matplotlib axes.

Every function draws on the axes `ax` and returns them. Without `ax` it makes a figure of its own,
which pyplot does not know of: no display is needed, and no setting changes. Computed values are
black, and the formulas that approximate them are coloured and dashed.

>>> from derive import chain, expand
>>> ax = survival(chain(2), [1, 1000], expand(chain(2), terms=2))
>>> [line.get_label() for line in ax.lines]
['computed', '1 term', '2 terms']

    chances     survival and arrival against time
    accuracy    the error of an expansion, against time and against the number of terms
    sizes       the law of a cell number, beside the formulas for it
    collapse    those laws, scaled, on the limit law
    mutant_laws the same for rare mutation and for the progeny
    runs        simulations
    type_graph  the types and events of a process
    figures     the figures that `--plot` writes
    style       colours, axes and files; `sampling` picks points and evaluates formulas there
"""

from derive.plots.accuracy import error, truncation
from derive.plots.chances import arrival, survival
from derive.plots.collapse import scaling
from derive.plots.runs import shannon, simulation, trajectory
from derive.plots.sizes import pmf
from derive.plots.style import COLOURS, save
from derive.plots.type_graph import graph

__all__ = [
    "COLOURS",
    "arrival",
    "error",
    "graph",
    "pmf",
    "save",
    "scaling",
    "shannon",
    "simulation",
    "survival",
    "trajectory",
    "truncation",
]
