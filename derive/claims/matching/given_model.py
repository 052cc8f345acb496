"""The model in the paper's letters, and the rates at which its formulas are tried."""

import random
import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import product
from typing import NamedTuple

import sympy
from sympy import Expr, Rational

from derive.algebra.printing import plain
from derive.algebra.symbols import symbol, t
from derive.claims.file.domains import Domain, Space, passes
from derive.claims.file.meanings import entry_for
from derive.claims.file.quantities import Model
from derive.claims.file.schema import implied_symbols
from derive.errors import DeriveError, InputError, InputWarning
from derive.process.formulas import typed
from derive.process.model import Process
from derive.reading.manuscript.interpretation import Reading
from derive.reading.manuscript.items import Unread

NAME = "model"  # by which the notation calls it
DRAWS = 120
MOST_POINTS = 18
IN_A_REGIME = 3
MOST_SPECIAL_CASES = 24

Numbers = Mapping[str, Expr]  # by the names of the symbols


class RatePoint(NamedTuple):
    rates: Numbers
    regime: frozenset[sympy.Basic]  # the conditions for growth that hold, and the others' opposites


def calls_the_model(meaning: str) -> bool:
    return bool(re.search(rf"\b{NAME}\b", meaning))


def spelt_alike(name: str) -> str:
    return name.replace("_", "").replace(",", "").replace("var", "")


class GivenModel:
    """`lines` of notation tie the file's names to the paper's; `defaults` are the file's numbers.

    A parameter line gives up its number where the paper has that name.
    """

    def __init__(
        self,
        process: Process,
        printed: Collection[str],
        declared: Mapping[str, str],
        symbols: Mapping[str, Domain],
    ) -> None:
        spellings = {spelt_alike(name): name for name in sorted(printed)}
        defined = process._draft.definitions
        known = {
            name: name if name in printed or name in declared else spellings[spelt_alike(name)]
            for name in sorted(process._draft.names())
            if name in declared or spelt_alike(name) in spellings
        }
        numbers = {name: x for name, x in defined.items() if x.is_number and name in known}
        self.defaults = {known[name]: value for name, value in numbers.items()}
        self.process = process.subs({x: symbol(x) for x in numbers}) if numbers else process
        self.lines = {name: other for name, other in known.items() if name != other}
        for name, value in self.process._draft.definitions.items():
            if name in known and name not in declared:
                self.lines.pop(name, None)
                self.lines[known[name]] = typed(value)
        self.notation = {NAME: str(self.process), **self.lines}
        self.symbols = implied_symbols(self.notation) | dict(symbols)
        self._declared = declared
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # given already
                self.model: Model = self.reading().named(NAME)
        except Unread as error:
            raise InputError(f"the model cannot be read in the paper's notation: {error}") from None
        self.counts = {x.name for count in self.model.cells for x in count.free_symbols}
        self.rates = {x.name for x in sympy.Tuple(*self.model.rates).free_symbols} | self.counts
        self.symbols = dict.fromkeys(self.rates, Domain.parse("positive")) | self.symbols
        self.missing = sorted(self.rates.difference(printed))

    def reading(self) -> Reading:
        space = Space(dict(self.symbols))
        lines = (*self._declared.items(), *self.notation.items())
        entries = [entry_for(*line) for line in lines]
        space.reading = Reading(entries, space.value, lambda name: bool(space.declared(name)))
        self._space = space
        return space.reading

    @cached_property
    def _growth_conditions(self) -> list[sympy.Basic]:
        if self.model.varies:
            return []
        open_ones = (g for g in self.model.process.spectrum.classes if g.regime == "undetermined")
        return [self.model.filled(x) for group in open_ones for x in group.growth_conditions]

    @cached_property
    def points(self) -> list[RatePoint]:
        """A few in each regime, by turns, and those in which the most types grow first."""
        reading, generator = self.reading(), random.Random(1)
        symbols, space = [reading.named(name) for name in sorted(self.rates)], self._space
        space.filters = self.model.conditions()
        found: dict[frozenset[sympy.Basic], list[RatePoint]] = defaultdict(list)
        for turn in range(DRAWS if symbols else IN_A_REGIME):
            point: dict[sympy.Symbol, Expr] = {}
            for x in symbols:
                space._draw(x, point, turn, generator)
            point |= {x: sympy.S(2 + turn % 3) for x in point if x.name in self.counts}
            rates = {x.name: value for x, value in point.items()}
            if all(passes(test, point) for test in space.filters):
                tests = ((x, x.xreplace(by_name(x, rates))) for x in self._growth_conditions)
                regime = frozenset(x if passes(value, {}) else ~x for x, value in tests)
                found[regime].append(RatePoint(rates, regime))
        groups = sorted(
            found.values(), key=lambda g: -len(g[0].regime & {*self._growth_conditions})
        )
        return [g[k] for k in range(IN_A_REGIME) for g in groups if k < len(g)][:MOST_POINTS]

    def special_cases(self, absent: Collection[str], present: Collection[str]) -> Iterator[Numbers]:
        """Values for the rates that a formula lacks: the file's, 0, 1, or another rate."""
        names = sorted(absent)
        if names and all(name in self.defaults for name in names):
            yield {name: self.defaults[name] for name in names}
        values = [sympy.S.Zero, *map(symbol, sorted(present)), sympy.S.One]
        cases = [dict.fromkeys(names, value) for value in values] if names else []
        cases += [{name: value} for value, name in product(values, names) if len(names) > 1]
        yield from cases[:MOST_SPECIAL_CASES]

    @cached_property
    def dimensions(self) -> dict[str, Rational]:
        """The power of a rate that each name is, where no number in the model fixes the unit."""
        process, filled = self.model.process, self.model.filled
        powers = {name: sympy.Dummy() for name in self.rates}
        ties: list[Expr] = []

        def power(expr: Expr) -> Expr:
            if expr.is_Symbol:
                return -sympy.S.One if expr.name == t.name else powers[expr.name]
            parts = list(map(power, expr.args))
            if expr.is_Mul:
                return sympy.Add(*parts)
            if expr.is_Pow and expr.exp.is_Rational:
                return expr.exp * parts[0]
            shared = parts[0] if expr.is_Add else sympy.S.Zero
            ties.extend(part - shared for part in parts)
            return shared

        for event in process.events:
            ends = [end for end in event.window if end != 0 and end.is_finite]
            sizes = [x for brood in event.broods for x in brood.parameters]
            wanted = [(event.rate, 1), *((x, -1) for x in ends), *((x, 0) for x in sizes)]
            ties += [power(filled(x)) - k for x, k in wanted]
        ties += [powers[name] for name in self.counts]
        with suppress(DeriveError):
            for solution in () if process.generations else sympy.linsolve(ties, [*powers.values()]):
                found = zip(powers, solution, strict=True)
                return {t.name: -sympy.S.One} | {n: k for n, k in found if k.is_Rational}
        return {}


def by_name(expr: sympy.Basic, values: Numbers) -> dict[sympy.Symbol, Expr]:
    return {x: values[x.name] for x in expr.free_symbols if x.name in values}


def in_words(tests: Collection[sympy.Basic]) -> str:
    return " and ".join(sorted(map(plain, tests)))
