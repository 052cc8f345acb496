"""Bases of a linear equation, family by family, the simplest family first."""

from collections.abc import Iterator
from functools import cached_property

import sympy

from derive.second_order import liouvillian, special
from derive.second_order.basis import Basis
from derive.second_order.charts import Chart, rational_charts, refinements
from derive.second_order.region import Region

Found = Iterator[tuple[Chart, Basis]]


class Search:
    """For v'' = r v. Each method yields bases, with the chart that each is written in."""

    def __init__(self, r: sympy.Expr, region: Region, squares: list[sympy.Expr]) -> None:
        self.charts = rational_charts(r, region, squares)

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
