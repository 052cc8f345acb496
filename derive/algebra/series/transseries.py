"""Transseries: finite sums of exp(exponent) times a `Series`, with their remainders.

The usual exponent is -r u, with an algebraic rate r. In general it is any exact series whose terms
all grow, such as -2 sqrt(u), or u log(u) - u + a log(u) for Gamma: these are Ecalle's transseries
of exponential height one. Each block keeps the remainder of its series, and a remainder swallows
every block that is exponentially smaller:

>>> one, fading = Transseries.of(Series({0: 1})), Transseries.of(Series({0: 1}), rate=2)
>>> [(block.rate, block.series) for block in ((one + fading) ** 2).blocks]
[(0, 1), (2, 2), (4, 1)]
>>> ((one + fading * Series({}, 0)) * (one + fading)).blocks
[Block(exponent=0, series=1), Block(exponent=-2*u, series=O(1))]

Blocks whose order is not proved, as with exp(-a u) and exp(-b u) or with exp(i u) and exp(-i u),
are all kept. Such a sum may have several remainders, and it has no leading block.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

import sympy

from derive.algebra.series.powers import (
    Coefficient,
    Series,
    Term,
    coefficient_of,
    multiplied_out,
    sum_of,
)
from derive.errors import NoResult

Tidy = Callable[[Coefficient], Coefficient]
LOGARITHM = (Fraction(0), 1)  # in an exponent, the place of the term that gives a power of u


def evident_sign(value: sympy.Expr) -> int | None:
    return 1 if value.is_positive else -1 if value.is_negative else None


class Block(NamedTuple):
    """exp(exponent) times series."""

    exponent: Series
    series: Series

    @property
    def rate(self) -> Coefficient:
        """The r in exp(-r u)."""
        if any(term[:2] != (1, 0) for term in self.exponent.terms):
            raise NoResult("this exponential has no constant rate")
        return -lead.coefficient if (lead := self.exponent.leading) else 0

    @property
    def growth(self) -> sympy.Expr:
        """Positive if the first term (or the remainder) grows, negative if it vanishes, else 0."""
        lead = self.series.leading
        power, log = lead[:2] if lead else (self.series.order, self.series.order_log)
        size = (self.exponent + Series({LOGARITHM: power})).leading
        return size.coefficient if size else sympy.Integer(log)

    def scale(self, u: sympy.Expr) -> sympy.Expr:
        """exp(exponent), as a formula."""
        power = coefficient_of(self.exponent, *LOGARITHM)
        rest = self.exponent - Series({LOGARITHM: power})
        return sympy.exp(sympy.expand_mul(rest.at(u))) * u**power


class Transseries:
    """The sum of `blocks`. Exponents are matched as written, so give them expanded.

    `tidy` gives a coefficient a form in which 0 shows.
    """

    def __init__(self, blocks: Iterable[Block] = (), tidy: Tidy = multiplied_out) -> None:
        self.tidy = tidy
        summed = (Block(e, sum_of(many, tidy)) for e, many in _by_exponent(blocks))
        kept = [block for block in summed if len(block.series) or block.series.order is not None]
        inexact = [block for block in kept if block.series.order is not None]
        self.blocks = [b for b in kept if not any(self._outgrows(other, b) for other in inexact)]

    @classmethod
    def of(cls, series: Series, rate: Coefficient = 0) -> "Transseries":
        """exp(-rate u) times the series."""
        return cls([Block(Series({1: -rate}), series)])

    @property
    def leading(self) -> Block:
        """The block that is exponentially larger than all the others."""
        for block in self.blocks or [Block(Series({}), Series({}))]:
            if all(other is block or self._outgrows(block, other) for other in self.blocks):
                return block
        raise NoResult("two terms have scales of which neither dominates")

    def _outgrows(self, one: Block, other: Block) -> bool:
        """Whether the ratio of their exponentials is proved to exceed every power of u."""
        gap = None if one is other else (one.exponent - other.exponent).leading
        return gap is not None and gap[:2] > LOGARITHM and evident_sign(gap.coefficient) == 1

    def __add__(self, other: "Transseries") -> "Transseries":
        return Transseries([*self.blocks, *other.blocks], self.tidy)

    def __mul__(self, other: "Transseries | Series") -> "Transseries":
        factors = other.blocks if isinstance(other, Transseries) else [Block(Series({}), other)]
        products = (Block(e + f, a * b) for e, a in self.blocks for f, b in factors)
        return Transseries(products, self.tidy)

    def __pow__(self, count: int) -> "Transseries":
        """For a whole power from 1 up."""
        if count == 1:
            return self
        half = self ** (count // 2)
        return half * half * self if count % 2 else half * half

    def response(self, rate: Coefficient, start: Coefficient) -> "Transseries":
        """The y with y' = -rate y + self and y(0) = start, by variation of constants.

        It takes exact polynomials times exp(-r u). Where r is `rate`, the resonance adds a power
        of u.
        """
        own, blocks = Series({1: -rate}), []
        for block in self.blocks:
            gap = self.tidy(rate - block.rate)
            found = _by_parts(block.series, gap)
            blocks += [Block(block.exponent if gap else own, each) for each in found]
        free = [start, *(-coefficient_of(series, 0) for _, series in blocks)]
        return Transseries([*blocks, *(Block(own, Series({0: c})) for c in free)], self.tidy)


def combination(terms: Iterable[tuple[Coefficient, Transseries]], tidy: Tidy) -> Transseries:
    """The sum of weights times transseries. Each of its coefficients is tidied only once."""

    def scaled(weight: Coefficient, block: Block) -> Block:
        return Block(block.exponent, block.series.map(lambda value: weight * value))

    weighted = (scaled(w, block) for w, each in terms if w for block in each.blocks)
    return Transseries(weighted, tidy)


def _by_parts(source: Series, gap: Coefficient) -> list[Series]:
    """The parts of a polynomial q with q' + gap q = source."""
    is_polynomial = all(not log and e >= 0 and e.denominator == 1 for e, log, _ in source.terms)
    if source.order is not None or not is_polynomial:
        raise NoResult("an equation is solved for polynomials times exponentials only")
    is_resonant, parts = not gap, []
    for exponent, _, coefficient in source.terms:
        degree, terms = int(exponent), {}
        if is_resonant:
            terms[degree + 1] = coefficient / (degree + 1)
        for power in () if is_resonant else range(degree, -1, -1):
            terms[power] = coefficient / gap
            coefficient = -power * terms[power]
        parts.append(Series(terms))
    return parts


def _by_exponent(blocks: Iterable[Block]) -> Iterable[tuple[Series, list[Series]]]:
    groups: dict[tuple[Term, ...], tuple[Series, list[Series]]] = {}
    for exponent, series in blocks:
        groups.setdefault(tuple(exponent.terms), (exponent, []))[1].append(series)
    return groups.values()
