"""A series in a small parameter, summed at one value and compared with the root itself."""

from dataclasses import dataclass
from fractions import Fraction

import sympy
from flint import arb

from derive.algebra.rounding import decimal, fixed, rounded, short
from derive.process.extinction import as_float
from derive.render.page import Page
from derive.render.prose import Math
from derive.render.result import PageResult
from derive.runtime.precision import working_precision

_BITS = 1000


@dataclass(frozen=True, repr=False)
class SmallValue(PageResult):
    """Where `variable` is `at`, so many `terms` add up to `value`, within `error` of the chance."""

    name: sympy.Symbol
    variable: sympy.Symbol
    at: sympy.Rational
    _total: arb
    _error: arb
    _exact: arb
    terms: int
    _digits: int

    @property
    def value(self) -> sympy.Float:
        return as_float(self._total)

    @property
    def error(self) -> sympy.Float:
        return sympy.Float(self._decimals()[1])

    def _decimals(self) -> tuple[str, str]:
        """The value to the error's last place, and the error rounded up past that rounding."""
        if self._exact == 0:
            return "0", "0"
        with working_precision(_BITS):
            least = abs(self._total) * arb(10) ** (-3 * self._digits)
        units, place = rounded(max(self._error.mid(), least.mid()), 2, up=True)
        return fixed(self._total, -place), short((units + 1) * Fraction(10) ** place, 3)

    def _page(self) -> Page:
        page, (value, error) = Page(), map(Math.decimal, self._decimals())
        page.display([(self.name, "=", Math.of(value, "±", error))], main=True)
        page.say("at {}.", Math.of(self.variable, "=", self.at))
        count = f"{self.terms} terms" if self.terms != 1 else "1 term"
        page.aside(
            f"This sums {count} of the series. The error is its distance from the root of the "
            f"equations, which is {decimal(self._exact, self._digits)}."
        )
        return page

    def json(self) -> dict[str, object]:
        value, error = self._decimals()
        root = decimal(self._exact, self._digits)
        data = {"at": str(self.at), "value": value, "error": error, "root": root}
        return {**data, "terms_summed": self.terms}
