"""The order in which bases and formulas are tried. It decides which right answer is printed."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, islice
from typing import TypeVar

import sympy

from derive.second_order.basis import Basis
from derive.second_order.candidates import PLAIN_FAMILIES, Candidate
from derive.second_order.charts import Chart
from derive.second_order.equation import Riccati
from derive.second_order.fitting import Formula
from derive.second_order.moebius import MoebiusForm
from derive.second_order.region import Region
from derive.second_order.short_forms import size
from derive.second_order.tidying import complexity

_LOT = 8  # so many bases are ranked at a time
_MOST_CANDIDATES = 4  # of equally good ones, so many compete for the shortest formula

T = TypeVar("T")
Found = tuple[T, Chart, Basis]


def rounds(
    closed: Iterable[list[Candidate]], with_integrals: Iterable[list[Candidate]]
) -> Iterator[tuple[list[Candidate], bool]]:
    """Each group, and whether the poles of its parts count against it.

    A formula that reads 0/0 at single points is second best, and an integral is third.
    """
    seen = []
    for group in closed:
        seen.append(group)
        yield group, True
    for groups in (seen, with_integrals):
        yield from ((group, False) for group in groups)


def bases(found: Iterator[Found[T]]) -> Iterator[list[Found[T]]]:
    """Groups of equally good bases. Good ones are offered before the search is at its end."""

    def rank(each: Found[T]) -> float:
        return float(each[2].penalty + 2 * sympy.Tuple(*each[2].f).has(sympy.I))

    def groups(lot: list[Found[T]]) -> Iterator[list[Found[T]]]:
        lot.sort(key=lambda each: (rank(each), size(sympy.Tuple(*each[2].f))))
        for _, group in groupby(lot, key=rank):
            while candidates := list(islice(group, _MOST_CANDIDATES)):
                yield candidates

    poor = []
    while lot := list(islice(found, _LOT)):
        yield from groups([each for each in lot if rank(each) <= 1])
        poor += [each for each in lot if rank(each) > 1]
    yield from groups(poor)


def formulas(
    group: list[Candidate],
    fit: Callable[[MoebiusForm, Candidate], Formula | None],
    equation: Riccati,
    region: Region,
    poles: bool,
) -> Iterator[tuple[Formula, MoebiusForm, Candidate]]:
    """Those that meet no branch cut on the interval, nor any `poles`, the shortest first."""

    def rank(outline: sympy.Expr) -> tuple[bool, int]:
        """Growth, as in the logistic equation, is written with exp, not as a quotient in tanh."""
        return equation.b != 0 and outline.count(sympy.tanh) > 1, complexity(outline)

    options = []
    for candidate in group:
        for form in candidate.form.variants():
            is_clear = region.avoids(form.singularities(equation.t, poles=poles))
            if is_clear and (formula := fit(form, candidate)):
                options.append((formula, form, candidate))
                if candidate.family not in PLAIN_FAMILIES:
                    break  # the first variant of a special function's form is the usual one
    for formula, form, candidate in sorted(options, key=lambda each: rank(each[0].outline)):
        yield formula.tidied(region), form, candidate
