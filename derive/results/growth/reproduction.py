"""The basic reproduction number, as the spectral radius of the next-generation matrix.

The mean matrix splits into births F and the changes -V in an individual's own life. The entries of
V^-1 F are then the mean numbers of newborns in a whole life, and its spectral radius exceeds 1
exactly when the process grows (Diekmann, Heesterbeek and Metz). Only the entries within a class
bear on that radius.

>>> from derive.process.model import Process
>>> seir = Process.parse("I -> I + E @ beta; I -> 0 @ gamma; E -> I @ sigma").spectrum
>>> next_generation(seir, seir.class_of("I"))
[Matrix([[beta/gamma]]), Matrix([[0]])]
"""

import sympy
from sympy.utilities.iterables import strongly_connected_components

from derive.algebra.perron import Matrix, over_a_field, resolved_at
from derive.process.events import Event
from derive.process.spectrum import Spectrum, TypeClass

IN_TIME = (
    "the spectral radius of the next-generation matrix, which counts the newborns in one "
    "individual's life. A parent lives on if it is among its offspring or has just one, and all "
    "other offspring are newborn"
)
IN_GENERATIONS = "the spectral radius of the matrix of mean offspring, which are all newborn"


def next_generation(spectrum: Spectrum, group: TypeClass) -> list[Matrix] | None:
    """The irreducible blocks of the class's matrix. None if an individual breeds for ever."""
    size = len(group.types)
    if spectrum.generations:
        return [group.matrix + sympy.eye(size)]
    life = sympy.zeros(size)
    for event in group.events:
        row = group.types.index(str(event.parent))
        life[row, row] -= event.rate
        if (later := _lives_on_as(event)) in group.types:
            life[row, group.types.index(later)] += event.rate
    births = (group.matrix - life).applyfunc(sympy.cancel)
    if not any(births):
        return [sympy.zeros(1)]
    if not over_a_field(life).det():
        return None
    matrix = resolved_at(sympy.S.Zero, life, births)
    parts = strongly_connected_components((range(size), list(matrix.todok())))
    return [matrix.extract(rows, rows) for rows in parts]


def _lives_on_as(event: Event) -> str | None:
    if event.parent in event.offspring:
        return event.parent
    return event.offspring[0] if len(event.offspring) == 1 and not event.broods else None
