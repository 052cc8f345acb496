"""A printed relation between a paper's symbols, and its values on a guess at what they are.

It is read once, with an unknown function for each symbol. A guess then gives those their numbers,
and the rest is in floating point: this finds what is worth checking, and decides nothing.
"""

import cmath
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import sympy
from sympy import Expr, Rational
from sympy.core.function import AppliedUndef

from derive.algebra.prover import NotEvaluable
from derive.claims.checks.approximations import is_limit
from derive.claims.checks.floats import NO_VALUE, Values, are_equal, drawn, looks_true, rough
from derive.claims.checks.links import Link
from derive.claims.checks.point_values import ball, middle
from derive.claims.checks.premises import Premise
from derive.claims.file.domains import passes
from derive.claims.file.family_chances import Complement
from derive.claims.file.meanings import entry_for
from derive.claims.file.quantities import Quantity
from derive.claims.file.selection import Target
from derive.claims.matching.given_model import GivenModel, Numbers, RatePoint, by_name
from derive.claims.matching.paper_symbols import PaperSymbol, QuantityGuess
from derive.claims.matching.single_changes import (
    Abbreviations,
    Change,
    lost,
    misdefined,
    mistyped,
    with_abbreviations,
)
from derive.errors import DeriveError
from derive.process.extinction import FixedPoint
from derive.process.model import Process
from derive.reading.manuscript.statements import Statement

DIGITS = 13
POINTS_IN_TIME = 3  # a formula in time holds in every regime, or in none
HALVINGS = 30

Guess = Mapping[PaperSymbol, QuantityGuess]


class PointTrial(NamedTuple):
    point: RatePoint
    values: Numbers  # of the rates and the variables
    is_equal: bool
    is_telling: bool  # unlike one at which every chance is 0 or 1
    is_full: bool  # whether none is


@cache
def _meaning(given: GivenModel, symbol: PaperSymbol, meaning: str) -> Expr:
    reading = given.reading()
    return reading.meaning(entry_for(symbol.key, meaning), {}, {})[0]


@cache
def _chances(process: Process, targets: tuple[str, ...]) -> dict[str, complex]:
    """For ever, by the fixed point, which is far quicker than the flow."""
    point = FixedPoint(process.spectrum, targets)
    balls = point.balls(64)
    return {name: complex(balls[p]) for name, p in point.names.items()}


@cache
def _at_rates(process: Process, rates: tuple[Expr, ...]) -> Process:
    return process.subs(dict(zip(process.parameters, rates, strict=True))) if rates else process


@cache
def _number(quantity: Expr) -> complex:
    """NaN where there is none."""
    try:
        if isinstance(quantity, Complement) and quantity.is_lasting:
            process = _at_rates(quantity.process, quantity.model.rates)
            chances = _chances(process, tuple(quantity.counted) if quantity.arrives else ())
            return chances[process.types[quantity.start.index(1)]]
        return complex(middle(ball(quantity, {}, digits=DIGITS)))
    except (DeriveError, NotEvaluable):
        return math.nan


@dataclass(eq=False)
class ModelLink:
    """Two sides of a statement, in which all but the `symbols` is the model's or a variable."""

    target: Target
    own: Premise
    statement: Statement
    link: Link
    symbols: tuple[PaperSymbol, ...]
    using: list[Premise]
    given: GivenModel
    may_be_steady: bool  # whether no time is printed in it
    abbreviated: Callable[[], tuple[sympy.Tuple, Abbreviations] | None]  # its sides as printed

    @cached_property
    def in_the_end(self) -> "ModelLink | None":
        r"""As a steady state: \langle n \rangle = k/g may follow an equation for that mean."""
        times = {x: sympy.oo for x in self.link.sides.free_symbols if x.name == "t"}
        is_still = self.may_be_steady and not self.link.sides.has(sympy.Derivative, sympy.Subs)
        if not (times and is_still and self.is_exact):
            return None
        left, right = self.link.sides.xreplace(times)

        def abbreviated() -> tuple[sympy.Tuple, Abbreviations] | None:
            found = self.abbreviated()
            return found and (found[0].xreplace(times), found[1])

        link = replace(self.link, left=left, right=right, terms=[right])
        return replace(self, link=link, abbreviated=abbreviated)

    @cached_property
    def unknowns(self) -> dict[Expr, sympy.Symbol]:
        """A letter for each value or derivative of a symbol."""
        found, nodes = {}, sympy.preorder_traversal(self.link.sides)
        for node in nodes:
            if isinstance(node, AppliedUndef | sympy.Derivative | sympy.Subs | Quantity):
                nodes.skip()
                found[node] = sympy.Symbol(_shown(node), real=True)
        return found

    @cached_property
    def sides(self) -> sympy.Tuple:
        return self.link.sides.xreplace(self.unknowns)

    @cached_property
    def names(self) -> set[str]:
        return {x.name for x in self.link.sides.free_symbols}

    @cached_property
    def strangers(self) -> set[str]:
        """The letters that are neither the model's nor variables of its quantities."""
        variables = {x.name for unknown in self.unknowns for x in unknown.free_symbols}
        return self.names - self.given.rates - variables - {"t"}

    @property
    def is_exact(self) -> bool:
        return not is_limit(self.link)

    @cached_property
    def is_a_formula(self) -> bool:
        """Whether it gives one value outright, unlike an equation to be solved."""
        calls = list(self.unknowns)
        is_alone = len(calls) == 1 and not calls[0].has(sympy.Derivative)
        return is_alone and not all(side.has(calls[0]) for side in self.link.sides)

    @cached_property
    def is_an_identity(self) -> bool:
        """Whether it holds whatever its symbols are."""
        return bool(looks_true(*self.sides))

    @cached_property
    def is_a_law(self) -> bool:
        """Whether it gives a symbol's slope, next value or fixed point, in terms of that symbol."""
        left, right = self.link.sides
        is_own = any(left.has(s.function) and right.has(s.function) for s in self.symbols)
        return left in self.unknowns and is_own

    def turns_time_round(self, change: Change) -> bool:
        """Whether it is the sign of a slope, as in an equation in the starting time."""
        printed, meant, around = change.slip
        is_a_sign = not (around or change.defining) and meant == -printed
        return is_a_sign and self.link.sides.has(sympy.Derivative)

    def letters_of(self, symbol: PaperSymbol) -> list[sympy.Symbol]:
        return [x for unknown, x in self.unknowns.items() if unknown.has(symbol.function)]

    @cached_property
    def is_initial(self) -> bool:
        calls = self.link.sides.atoms(AppliedUndef)
        has_rates = self.names & self.given.rates - self.given.counts
        return self.is_a_formula and any(0 in call.args for call in calls) and not has_rates

    @cached_property
    def size(self) -> int:
        return sum(not node.args for node in sympy.preorder_traversal(self.link.sides))

    @cached_property
    def _rates(self) -> dict[str, Expr]:
        """Under the statement's own conditions, such as b = d."""
        return {name: self.link.space.reading.named(name) for name in self.given.rates}

    def filled(self, expr: Expr, guess: Guess) -> Expr:
        for symbol in self.symbols:
            meaning = _meaning(self.given, symbol, guess[symbol].meaning)
            expr = _filled(expr, symbol, meaning, tuple(self._rates.items()))
        return expr

    def on(self, guess: Guess, case: Numbers | None = None) -> Link:
        """The link between the model's quantities, with some rates given other values."""
        values = {x: v.xreplace(by_name(v, self._rates)) for x, v in (case or {}).items()}
        parts = (
            x.xreplace(by_name(x, self.whole(values))) for x in (*self.link.sides, *self.link.terms)
        )
        filled = (self.filled(part, guess) for part in parts)
        left, right, *terms = (x.xreplace(by_name(x, values)) for x in filled)
        return replace(self.link, left=left, right=right, terms=terms, undeclared=frozenset())

    def whole(self, values: Numbers) -> Numbers:
        """The sizes and generations, which must be put in before a derivative is taken."""
        return {x: v for x, v in values.items() if v.is_Integer and x not in self.given.rates and v}

    def values_at(self, turn: int, case: Numbers | None = None) -> Numbers | None:
        """Of the rates and the variables; None where the statement's conditions fail."""
        values = dict(self.given.points[turn].rates)
        values |= {name: x.xreplace(by_name(x, values)) for name, x in (case or {}).items()}
        whole = {s.size for s in self.symbols}
        whole |= {s.time or "t" for s in self.symbols if self.given.process.generations}
        for name in sorted({*self.names, "t"} - values.keys()):
            share = Rational(round(97 * drawn(sympy.Symbol(name), turn)), 97)
            values[name] = sympy.S(2 + turn % 3) if name in whole else share
        tests = list(self.link.space.filters)
        for x, (low, high) in self.link.space.ends.items():
            tests += [low <= x, x <= high] if x.name in self.link.space.hints else []
        tests = [test for test in tests if {x.name for x in test.free_symbols} <= values.keys()]
        return values if all(passes(test, by_name(test, values)) for test in tests) else None

    def table(self, guess: Guess, values: Numbers) -> dict[str, complex]:
        """With the values of the unknowns too. Raises one of `NO_VALUE`."""
        table = {name: complex(value) for name, value in values.items()}
        whole = self.whole(values)
        for unknown, letter in self.unknowns.items():
            expr = self.filled(unknown.xreplace(by_name(unknown, whole)), guess)
            expr = expr.xreplace(by_name(expr, values))
            letters = {q: sympy.Dummy(f"q{k}") for k, q in enumerate(expr.atoms(Quantity))}
            if expr.free_symbols:
                raise ValueError
            table[letter.name] = rough(
                expr.xreplace(letters), {x.name: _number(q) for q, x in letters.items()}
            )
            if cmath.isnan(table[letter.name]):
                raise ValueError
        return table

    def is_final(self, guess: Guess) -> bool:
        """Whether it has values in the end, which depend on the regime."""
        declared = (q.time == sympy.oo for q in self.link.sides.atoms(Quantity))
        is_late = self.link.sides.has(sympy.oo)
        return is_late or any(declared) or any(guess[s].is_final for s in self.symbols)

    def comparisons(
        self, guess: Guess, case: Numbers | None = None, everywhere: bool = False
    ) -> Iterator[PointTrial]:
        count = 0
        for turn, point in enumerate(self.given.points):
            values = self.values_at(turn, case)
            with suppress(*NO_VALUE):
                if values is not None:
                    table = self.table(guess, values)
                    left, right = (rough(side, table) for side in self.sides)
                    sizes = [abs(table[x.name]) for x in self.unknowns.values()]
                    telling = [x > 1e-9 and abs(x - 1) > 1e-9 for x in sizes]
                    is_equal = are_equal(left, right) or abs(left - right) < 1e-11 * max(sizes)
                    yield PointTrial(point, values, is_equal, any(telling), all(telling))
            count += values is not None
            if count == POINTS_IN_TIME and not (everywhere or self.is_final(guess)):
                return

    def holds(self, guess: Guess, case: Numbers | None = None) -> bool:
        """Throughout or, for values in the end, in some regime in which they are not trivial."""
        is_final, equal, seen = self.is_final(guess), 0, set[object]()
        if (
            "t" not in self.names
            and not self.is_initial
            and any(guess[s].kind.endswith(" t") and not s.variables for s in self.symbols)
        ):
            return False
        for found in self.comparisons(guess, case):
            if not (found.is_equal or is_final) or (found.point.regime in seen and not equal):
                return False
            is_telling = found.is_full if is_final else found.is_telling
            equal += found.is_equal and (is_telling or self.is_initial)
            seen.add(found.point.regime if is_final and found.is_full else None)
            if equal == 2:
                return True
        return False

    def keeps_the_threshold(self, guess: Guess) -> bool:
        """Whether it is a formula for R_0 that passes 1 just where the model's R_0 does."""
        is_a_number = all(guess[s].meaning.startswith("reproduction_number") for s in self.symbols)
        if not (is_a_number and self.is_a_formula and self.sides[0].is_Symbol):
            return False

        def excess(side: Expr, values: Numbers) -> float:
            return rough(side, self.table(guess, values)).real - 1

        def crossing(low: Numbers, high: Numbers) -> Numbers:
            for _ in range(HALVINGS):
                mid = {name: (low[name] + high[name]) / 2 for name in low}
                is_above = rough(self.sides[1], {x: complex(v) for x, v in mid.items()}).real > 1
                low, high = (low, mid) if is_above else (mid, high)
            return low

        with suppress(*NO_VALUE):
            points = [found.values for found in self.comparisons(guess, everywhere=True)]
            ours, theirs = ([excess(side, x) > 0 for x in points] for side in self.sides)
            above = [x for x, grows in zip(points, ours, strict=True) if grows]
            pairs = [*zip((x for x in points if x not in above), above, strict=False)][:3]
            gaps = (abs(excess(self.sides[0], crossing(*pair))) for pair in pairs)
            return ours == theirs and bool(pairs) and all(gap < 1e-5 for gap in gaps)
        return False

    def slip(self, guess: Guess, is_likely: bool = True) -> Change | None:
        """The one change with which it would hold, in some regime.

        The search of its definitions is slow, but for a formula, unless the guess `is_likely`.
        """
        if "t" not in self.names and any(
            guess[s].kind.endswith(" t") and not s.variables for s in self.symbols
        ):
            return None
        regimes: dict[object, list[Numbers]] = {}
        for found in self.comparisons(guess):
            if found.is_telling:
                regime = found.point.regime if self.is_final(guess) else None
                regimes.setdefault(regime, []).append(found.values)
        for points in (points for points in regimes.values() if len(points) > 1):
            with suppress(*NO_VALUE):
                tables = [self.table(guess, values) for values in points]
                if change := next(filter(None, self._changes(tables, is_likely)), None):
                    return change
        return None

    @cached_property
    def _as_printed(self) -> tuple[sympy.Tuple, Abbreviations]:
        if found := self.abbreviated():
            sides, abbreviations = found[0].xreplace(self.unknowns), found[1]
            letters = sympy.Tuple(sides, *abbreviations).free_symbols - {*dict(abbreviations)}
            known = self.names | self.given.rates | {x.name for x in self.unknowns.values()}
            if {x.name for x in letters} <= known and not sides.has(AppliedUndef):
                return sides, abbreviations
        return self.sides, ()

    def _changes(self, tables: Sequence[Values], is_likely: bool) -> Iterator[Change | None]:
        """The likeliest first, and in the paper's own letters if that can be."""
        sides, abbreviations = self._as_printed
        letters = {x.name: x for x in sympy.Tuple(sides, *abbreviations).free_symbols}
        rates = [letters.get(x, sympy.Symbol(x, positive=True)) for x in sorted(self.given.rates)]
        points = [with_abbreviations(table, abbreviations) for table in tables]
        yield mistyped(sides, points, [*rates, *dict(abbreviations)])
        if abbreviations:
            if is_likely or self.is_a_formula:
                yield misdefined(sides, abbreviations, tables, rates)
            yield mistyped(self.sides, tables, rates)
        yield lost(sides, points, [*rates, *dict(abbreviations)])


@cache
def _filled(
    expr: Expr, symbol: PaperSymbol, meaning: Expr, rates: tuple[tuple[str, Expr], ...]
) -> Expr:
    def value(*arguments: Expr) -> Expr:
        values = dict(rates) | dict(zip(symbol.variables, arguments, strict=True))
        return meaning.xreplace(by_name(meaning, values))

    found = expr.replace(symbol.function, value)
    slopes = sympy.Derivative | sympy.Subs
    return found.replace(
        lambda e: isinstance(e, slopes) and not e.has(AppliedUndef), lambda e: e.doit()
    )


def _shown(unknown: Expr) -> str:
    if isinstance(unknown, sympy.Derivative):
        return f"d({_shown(unknown.expr)})/d{' d'.join(map(str, unknown.variables))}"
    is_plain = isinstance(unknown, AppliedUndef) and not unknown.args
    return unknown.name if is_plain else str(unknown)
