"""The backward equations near u = 0, where u is 1 minus a generating function.

They read u' = F(u), or in generations u -> u + F(u). Every moment of a limit law comes from one of
two kinds of series, each found one degree at a time by a linear solve:

    a curve u(z) that the flow maps into itself      `curve`
    a function of u that the flow only multiplies    `invariant`

The second is the Poincaré-Koenigs linearisation. Both fail at a resonance, which the callers rule
out by the signs of the Perron roots. A series stops early where its formulas grow too long.

>>> from derive.process.model import Process
>>> local = LocalEquations(Census.of(Process.parse("A -> 2 A @ 1; A -> 0 @ 2")))
>>> local.invariant({("", ("A",)): ONE}, eigenvalue=-ONE, order=3)[""].coefficients()
[0, 1, -1, 1]
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache

import sympy
from flint import fmpq

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number, Ratio, parts_of
from derive.algebra.algebraic.field import BITS, NumberField
from derive.algebra.algebraic.inexact import Inexact
from derive.algebra.germs import Germ, Word, solved, summed
from derive.algebra.perron import is_rational
from derive.process.broods import Brood
from derive.process.events import Event, children
from derive.results.growth.malthus import Leader
from derive.results.laws.census import Census

MAX_UNKNOWNS = 250  # in the linear system of one degree
MAX_FORMULA = 300  # terms of a polynomial in named rates

Place = tuple[str, Word]  # the state of an immortal cell, or "" if there is none, and a monomial
_MAX_EXACT_DEGREE = 4


class LocalEquations:
    """For the types that lead to the counted ones. Numbers may hold the root of the `leader`."""

    def __init__(self, census: Census, leader: Leader | None = None) -> None:
        self.census, self.spectrum = census, census.dynamics.spectrum
        self.generations = census.dynamics.generations
        given = self.spectrum.given
        names = sympy.Tuple(*self.spectrum.parameters, *given).free_symbols
        rates = sympy.Tuple(*(event.rate for event in census.dynamics.process.events), *given)
        spare = 8 + 2 * len(rates.atoms(sympy.Function, sympy.NumberSymbol))
        self.field = NumberField(sorted(names, key=str), given, spare, BITS + 4 * census.bits)
        self.read = cache(self.field.read)
        self._outer = cache(self._taylor)
        if leader is not None and leader.short == leader.name:
            self.field.known[leader.name] = self._root(leader)

    def _root(self, leader: Leader) -> Number:
        """Exact if that is short, else its digits. With named rates it stays a letter."""
        polynomial, formula = leader.root
        if not leader.is_numeric:
            return self.field.variable(leader.name)
        if is_rational(polynomial) and polynomial.degree() <= _MAX_EXACT_DEGREE:
            return self.read(formula)
        return self.field.sample.inexact(leader.root.ball(self.field.sample.bits // 2))

    def value(self, number: Number) -> sympy.Expr:
        if not isinstance(number, Inexact):
            return self.field.writer.value(number)
        terms = (
            sympy.Mul(self.census.as_float(ball), *(self.field.symbols[k] for k in places))
            for places, ball in number.parts.items()
        )
        return sympy.Add(*terms)

    def _taylor(self, cells: int | Brood, order: int) -> list[Number]:
        """Of the generating function of so many cells, at 1 - u."""
        if isinstance(cells, int):
            return [fmpq((-1) ** j * math.comb(cells, j)) for j in range(min(cells, order) + 1)]
        mean, dispersion, found = self.read(cells.mean), self.read(cells.dispersion), [ONE]
        for j in range(order):
            found.append(-found[-1] * mean * (1 + j * dispersion) / (j + 1))
        return found

    def product(
        self, cells: Iterable[tuple[str, int | Brood]], u: Mapping[str, Germ], order: int
    ) -> Germ:
        """The generating function of some cells, by type. A type that is not in `u` has u = 0."""
        found = Germ({(): ONE}, order)
        for name, count in cells:
            if name in u:
                found *= Germ(u[name].terms, order).composed(self._outer(count, order))
        return found

    def _gain(self, event: Event, u: Mapping[str, Germ], order: int) -> Germ:
        fixed = [(name, event.offspring.count(name)) for name in dict.fromkeys(event.offspring)]
        broods = [(brood.type, brood) for brood in event.broods]
        return self.product([*fixed, *broods], u, order) * self.read(event.rate)

    def slope(self, name: str, u: Mapping[str, Germ], order: int) -> Germ:
        """F of one type."""
        own, total = self.product([(name, 1)], u, order), Germ({}, order)
        for event in self.spectrum.events[name]:
            total += own * self.read(event.rate) - self._gain(event, u, order)
        return total

    def curve(
        self, known: Mapping[str, Germ], first: Mapping[str, Number], gain: Callable[[int], Number]
    ) -> dict[str, Germ]:
        """The series in z, with the `first` coefficients, of which F multiplies z^n by `gain(n)`.

        The other types have the `known` series. Where `first` is 0 it is found like the others.
        """
        order = min((germ.order for germ in known.values()), default=self.census.order)
        rows = {name: [ZERO, value] for name, value in first.items()}
        means = {i: self.spectrum.means[i] for i in first}
        for n in range(2 if any(first.values()) else 1, order + 1):
            if n > 2 and _too_long(row[-1] for row in rows.values()):
                break
            u = {**known, **{name: Germ.of([*row[:n], ZERO]) for name, row in rows.items()}}
            right = {name: self.slope(name, u, n).coefficients()[n] for name in first}
            columns = {
                j: summed(
                    [(j, gain(n)), *((i, -self.read(means[i][j])) for i in first if j in means[i])]
                )
                for j in first
            }
            found = solved(columns, right)
            rows = {name: [*row[:n], found[name]] for name, row in rows.items()}
        return {**known, **{name: Germ.of(row) for name, row in rows.items()}}

    def invariant(
        self,
        first: Mapping[Place, Number],
        eigenvalue: Number,
        order: int,
        states: Collection[str] = (),
    ) -> dict[str, Germ]:
        """The series H with these `first` terms whose rate of change is `eigenvalue` times itself.

        With the `states` of an immortal class, H has a part for each: the generating function of
        the other cells, while the immortal one is in that state.
        """
        change = self.changes(order, states)

        def image(place: Place) -> dict[Place, Number]:
            return summed([*change(place).items(), (place, -eigenvalue)])

        terms, degree = dict(first), len(next(iter(first))[1])
        residual, latest = combination(image, first), first
        while degree < order and not (degree > 1 and _too_long(latest.values())):
            if (found := cancelling(image, residual, degree + 1)) is None:
                break
            terms, degree, latest = terms | found, degree + 1, found
            residual = summed([*residual.items(), *combination(image, found).items()])
        return {
            state: Germ({word: c for (own, word), c in terms.items() if own == state}, degree)
            for state in states or [""]
        }

    def changes(
        self, order: int, states: Collection[str] = ()
    ) -> Callable[[Place], dict[Place, Number]]:
        """The forward operator: how a monomial in u changes along the flow."""
        u = {name: Germ.variable(name, order) for name in self.spectrum.types if name not in states}
        slope = cache(lambda name: self.slope(name, u, order))
        moves = [
            (name, next(c for c in children(event) if c in states), event)
            for name in states
            for event in self.spectrum.events[name]
        ]
        gains = [(old, new, self._gain(e, u, order), self.read(e.rate)) for old, new, e in moves]

        @cache
        def change(place: Place) -> dict[Place, Number]:
            state, word = place
            before = after = Germ({word: ONE}, order)
            if self.generations:
                after = before.at({name: u[name] + slope(name) for name in word}, order)
            parts = [(state, after - before)]
            for k, name in enumerate(() if self.generations else word):
                parts.append((state, Germ({word[:k] + word[k + 1 :]: ONE}, order) * slope(name)))
            for old, new, gain, rate in gains:
                parts += [(new, after * gain), (old, after * -rate)] if old == state else []
            return summed(((own, w), c) for own, germ in parts for w, c in germ.terms.items())

        return change

    def moments(self, series: Germ, *, factorial: bool = False) -> list[Number]:
        """From E exp(-p X) in p, or from E (1 - e)^X in e, which has the `factorial` moments."""
        own = [c * (-1) ** k * math.factorial(k) for k, c in enumerate(series.coefficients())]
        found, stirling = [], [1]
        for n in range(1, min(series.order, self.census.terms) + 1):
            stirling = [
                k * a + b
                for k, (a, b) in enumerate(zip([*stirling, 0], [0, *stirling], strict=True))
            ]
            found.append(_dot(stirling, own) if factorial else own[n])
        return found


def combination(
    image: Callable[[Place], Mapping[Place, Number]], weights: Mapping[Place, Number]
) -> dict[Place, Number]:
    return summed((key, c * x) for place, c in weights.items() for key, x in image(place).items())


def cancelling(
    image: Callable[[Place], Mapping[Place, Number]], residual: Mapping[Place, Number], degree: int
) -> dict[Place, Number] | None:
    """The terms whose image cancels the residual's of this degree. None if they are too many."""
    right = {place: -c for place, c in residual.items() if len(place[1]) == degree}
    places, columns = list(right), {}
    for place in places:
        if len(places) > MAX_UNKNOWNS:
            return None
        columns[place] = {key: c for key, c in image(place).items() if len(key[1]) == degree}
        places += [key for key in columns[place] if key not in places]
    return solved(columns, right)


def _dot(weights: Sequence[int], values: Sequence[Number]) -> Number:
    return sum((value * weight for weight, value in zip(weights, values, strict=False)), ZERO)


def _too_long(numbers: Iterable[Number]) -> bool:
    parts = (part for number in numbers for part in parts_of(number).values())
    return any(isinstance(part, Ratio) and len(part.top) > MAX_FORMULA for part in parts)
