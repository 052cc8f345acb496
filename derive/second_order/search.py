"""Bases of a linear equation, family by family, the simplest family first."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import groupby, islice
from typing import TypeVar

import sympy

from derive.second_order import liouvillian, special
from derive.second_order.basis import Basis
from derive.second_order.charts import Chart, rational_charts, refinements
from derive.second_order.region import Region
from derive.second_order.short_forms import size

_LOT = 8  # so many bases are ranked at a time
_MOST_CANDIDATES = 4  # of equally good ones, so many compete for the shortest formula

T = TypeVar("T")
Found = Iterator[tuple[Chart, Basis]]


class Search:
    """For v'' = r v. Each method yields bases, with the chart that each is written in."""

    def __init__(self, r: sympy.Expr, region: Region, speeds: list[sympy.Expr]) -> None:
        self.charts = rational_charts(r, region, speeds)

    @cached_property
    def refined(self) -> list[Chart]:
        return [finer for chart in self.charts for finer in refinements(chart)]

    @cached_property
    def exponentials(self) -> list[tuple[Chart, list[liouvillian.Exponential]]]:
        return [(chart, liouvillian.exponential_solutions(chart)) for chart in self.charts]

    @cached_property
    def _confluent(self) -> list[tuple[Chart, list[sympy.Expr]]]:
        return [form for form in map(special.confluent_form, self.refined) if form]

    def constant(self) -> Found:
        return ((chart, basis) for chart in self.charts for basis in liouvillian.constant(chart))

    def elementary(self) -> Found:
        return ((c, b) for c, found in self.exponentials for b in liouvillian.elementary(c, found))

    def closed_integral(self) -> Found:
        return self._by_integration(closed=True)

    def airy(self) -> Found:
        return ((chart, basis) for chart in self.refined for basis in special.airy(chart))

    def bessel(self) -> Found:
        return ((c, basis) for c, terms in self._confluent for basis in special.bessel(c, *terms))

    def whittaker(self) -> Found:
        return (
            (c, basis) for c, terms in self._confluent for basis in special.whittaker(c, *terms)
        )

    def gauss(self) -> Found:
        return ((chart, basis) for chart in self.refined for basis in special.gauss(chart))

    def open_integral(self) -> Found:
        return self._by_integration(closed=False)

    def _by_integration(self, *, closed: bool) -> Found:
        for chart, found in self.exponentials:
            for basis in liouvillian.by_integration(chart, found, closed=closed):
                yield chart, basis


Family = Callable[[Search], Found]
IN_CLOSED_FORM: tuple[Family, ...] = (
    Search.constant,
    Search.elementary,
    Search.closed_integral,
    Search.airy,
    Search.bessel,
    Search.whittaker,
    Search.gauss,
)


def ranked(found: Iterator[tuple[T, Chart, Basis]]) -> Iterator[list[tuple[T, Chart, Basis]]]:
    """Groups of equally good bases. Good ones are offered before the search is at its end."""

    def rank(each: tuple[T, Chart, Basis]) -> float:
        return float(each[2].penalty + 2 * sympy.Tuple(*each[2].f).has(sympy.I))

    def groups(lot: list[tuple[T, Chart, Basis]]) -> Iterator[list[tuple[T, Chart, Basis]]]:
        lot.sort(key=lambda each: (rank(each), size(sympy.Tuple(*each[2].f))))
        for _, group in groupby(lot, key=rank):
            while candidates := list(islice(group, _MOST_CANDIDATES)):
                yield candidates

    poor = []
    while lot := list(islice(found, _LOT)):
        yield from groups([each for each in lot if rank(each) <= 1])
        poor += [each for each in lot if rank(each) > 1]
    yield from groups(poor)
