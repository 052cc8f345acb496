"""A system of equations that is triangular by classes, and its coefficients as series."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import sympy
from sympy.utilities.iterables import strongly_connected_components

from derive.algebra.algebraic.arithmetic import ONE
from derive.algebra.algebraic.field import NumberField
from derive.algebra.printing import plain
from derive.algebra.series.powers import Series
from derive.algebra.symbols import fresh, subscript_of
from derive.balance.polygon import TooShort
from derive.errors import InputError, NoResult

MAX_DEGREE = 40


@dataclass(frozen=True)
class TriangularSystem:
    """d unknown / d variable = slopes[unknown], for large values of the variable.

    `initial` holds the unknowns' values where the variable is `origin`, if they are known. `given`
    are assumed positive. `probabilities` says that the unknowns are one minus generating functions
    of a branching process, each of which has exactly one attracting balance in [0, 1]. `constants`
    gives values to free constants, by unknown.

    In `generations` a slope is the change in one step. `outcomes` are the quantities asked for, in
    terms of the unknowns. Where there are several, the first holds where t is a multiple of their
    number, the next one step later, and so on.
    """

    variable: sympy.Symbol
    slopes: dict[sympy.Symbol, sympy.Expr]
    initial: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    origin: sympy.Expr = sympy.S.Zero
    given: tuple[sympy.Expr, ...] = ()
    probabilities: bool = False
    constants: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    generations: bool = False
    outcomes: tuple[sympy.Expr, ...] = ()

    def sources(self, unknown: sympy.Symbol) -> list[sympy.Symbol]:
        """The other unknowns in an unknown's equation."""
        return self._sources[unknown]

    @cached_property
    def _sources(self) -> dict[sympy.Symbol, list[sympy.Symbol]]:
        present = {y: slope.free_symbols - {y} for y, slope in self.slopes.items()}
        return {y: [other for other in self.slopes if other in present[y]] for y in present}

    def stays_put(self, unknown: sympy.Symbol) -> bool:
        return unknown in self.initial and self.slopes[unknown] == 0

    def time_shift(self, unknown: sympy.Symbol) -> sympy.Expr | None:
        """For y' = -a y^2 the free term C/u^2 is a shift of time, and the initial value gives C."""
        *lower, top = self.coefficients(unknown)
        if unknown not in self.initial or lower != [0, 0] or top.has(self.variable, *self.slopes):
            return None
        return -(1 / self.initial[unknown] + top * self.origin) / top**2

    @cached_property
    def classes(self) -> list[list[sympy.Symbol]]:
        """The unknowns that bear on each other, each class after its sources."""
        return strong_classes({unknown: self.sources(unknown) for unknown in self.slopes})

    @property
    def order(self) -> list[sympy.Symbol]:
        return [unknown for group in self.classes for unknown in group]

    def feeding(self, unknowns: Iterable[sympy.Symbol]) -> list[sympy.Symbol]:
        """These unknowns, and all that bear on them."""
        found = set(unknowns)
        for group in reversed(self.classes):
            if found.intersection(group):
                found.update(group, *map(self.sources, group))
        return [unknown for unknown in self.slopes if unknown in found]

    @cached_property
    def parameters(self) -> list[sympy.Symbol]:
        values = [*self.slopes.values(), *self.initial.values(), self.origin, *self.outcomes]
        names = set().union(*(value.free_symbols for value in values))
        names |= {name for fact in self.given for name in fact.free_symbols if name.is_positive}
        return sorted(names - {self.variable, *self.slopes}, key=str)

    @cached_property
    def free(self) -> dict[sympy.Symbol, sympy.Symbol]:
        """A name for each unknown's free constant. Unlike a parameter, it may have either sign."""
        taken, free = [x.name for x in (*self.parameters, *self.slopes, self.variable)], {}
        for y in self.order:
            taken.append(fresh(f"C_{subscript_of(y.name)}" if len(self.slopes) > 1 else "C", taken))
            free[y] = sympy.Symbol(taken[-1], real=True)
        return free

    def coefficients(self, unknown: sympy.Symbol) -> list[sympy.Expr]:
        """Those of the unknown's powers in its own equation: two at least."""
        if unknown not in self._coefficients:
            self._coefficients[unknown] = _by_power(self.slopes[unknown], unknown)
        return self._coefficients[unknown]

    @cached_property
    def _coefficients(self) -> dict[sympy.Symbol, list[sympy.Expr]]:
        return {}


def strong_classes(
    sources: Mapping[sympy.Symbol, Sequence[sympy.Symbol]],
) -> list[list[sympy.Symbol]]:
    """The strongly connected components, each in the given order and after its sources."""
    links = [(unknown, other) for unknown, others in sources.items() for other in others]
    groups = strongly_connected_components((list(sources), links))
    return [sorted(group, key=list(sources).index) for group in groups]


def staying(
    slopes: Mapping[sympy.Symbol, sympy.Expr], values: Mapping[sympy.Symbol, sympy.Expr]
) -> dict[sympy.Symbol, sympy.Expr]:
    """The most of these `values` that solve their equations, whatever the other unknowns do."""
    kept = {y: value for y, value in values.items() if _vanishes(slopes[y].xreplace(values))}
    return staying(slopes, kept) if 0 < len(kept) < len(values) else kept


def _vanishes(value: sympy.Expr) -> bool:
    if value.is_Rational:
        return value == 0
    names = enumerate(sympy.ordered(value.free_symbols))
    trial = value.xreplace({name: sympy.Rational(7 + k, 101 + 4 * k) for k, name in names})
    if trial.is_Rational and trial != 0:
        return False
    return degree_bound(value) <= MAX_DEGREE and sympy.numer(sympy.together(value)).expand() == 0


def degree_bound(value: sympy.Expr) -> int:
    """A bound on the degree of what expanding `value` multiplies out."""
    if value.is_Pow and value.base.is_Add and value.exp.is_Rational:
        return int(abs(value.exp)) * max(1, degree_bound(value.base))
    degrees = [degree_bound(part) for part in value.args] or [0]
    return sum(degrees) if value.is_Mul else max(degrees)


def _by_power(slope: sympy.Expr, unknown: sympy.Symbol) -> list[sympy.Expr]:
    too_high = InputError(f"the equation for {unknown} is past the limit of degree {MAX_DEGREE}")
    if degree_bound(slope) > MAX_DEGREE:
        raise too_high
    parts: dict[int, list[sympy.Expr]] = {0: [], 1: []}
    for term in sympy.Add.make_args(sympy.expand(slope)):
        coefficient, power = term.as_coeff_exponent(unknown)
        if coefficient.has(unknown) or not power.is_Integer or power < 0:
            raise NoResult(f"the equation for {unknown} is not a polynomial in {unknown}")
        parts.setdefault(int(power), []).append(coefficient)
    if max(parts) > MAX_DEGREE:
        raise too_high
    return [sympy.Add(*parts.get(power, [])) for power in range(max(parts) + 1)]


def as_series(
    value: sympy.Expr, known: Mapping[sympy.Symbol, Series], numbers: NumberField, depth: int
) -> Series:
    """`value` with series put in for the `known` symbols. Roots stop `depth` powers down."""
    if not any(name in known for name in value.free_symbols):
        return Series({0: numbers.read(value)})
    if value.is_Symbol:
        return known[value]
    if value.is_Add or value.is_Mul:
        fixed, moving = value.as_independent(
            *(name for name in value.free_symbols if name in known)
        )
        parts = [fixed, *value.func.make_args(moving)]
        first, *others = (as_series(part, known, numbers, depth) for part in parts)
        for other in others:
            first = first + other if value.is_Add else first * other
        return first
    if value.is_Pow and value.exp.is_Rational:
        base = as_series(value.base, known, numbers, depth)
        if value.exp.is_Integer and value.exp > 0:
            return base**value.exp
        return _power(base, value, numbers, depth)
    if isinstance(value, sympy.log) and known.get(value.args[0]) == Series({1: ONE}):
        return Series({(0, 1): ONE})
    raise NoResult(
        f"the coefficient {plain(value)} is not a power law: coefficients must be built from "
        "rational powers and the logarithm of the variable"
    )


def _power(base: Series, value: sympy.Pow, numbers: NumberField, depth: int) -> Series:
    if base.leading is None and base.order is not None:
        raise TooShort(f"{plain(value.base)} cancels in every term that was computed")
    if base.leading is None or base.leading.log:
        raise NoResult(f"{plain(value)} cannot be expanded in powers and logarithms")
    exponent, _, coefficient = base.leading
    unit = base * Series({-exponent: ONE / coefficient})
    if len(unit) > 1:
        unit = unit.truncated(-depth)
    amplitude = numbers.radical(coefficient, value.exp.q) ** int(value.exp.p)
    return Series({exponent * value.exp: amplitude}) * unit**value.exp
