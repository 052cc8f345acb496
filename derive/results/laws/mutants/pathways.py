"""A growing wild type, and the mutations that lead from it to one type.

A mutation is an event that makes a type from which there is no way back. The wild type is either
the type of the first cells, or immigration at a rate that grows exponentially. As the mutation
rates tend to 0, the backward equation of each type, for y = 1 - Z, is

    y' = growth y - branching y^2 + ... + (the sum of rate batch(y of the mutant)).

>>> model = Process.parse("A -> 2 A @ 2 - u; A -> 0 @ 1; A -> A + B @ u; B -> 2 B @ 3")
>>> found = pathways(Dynamics(model), "B")
>>> found.small, found.wild.growth, found.wild.lasting
((u,), 1, 1/2)
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy

from derive.algebra.formula import named_among
from derive.algebra.perron import relation
from derive.algebra.printing import plain
from derive.algebra.signs import sign
from derive.algebra.symbols import symbol, t
from derive.errors import InputError, NoResult, quoted, require_kind
from derive.process.dynamics import Dynamics
from derive.process.events import ALWAYS, SOURCE, Event, children, generator, offspring_gf, varies
from derive.process.model import Process
from derive.render.prose import Sentence

Y = sympy.Dummy("y")
MAX_STRAINS = 12

_RARE_BROOD = sympy.Rational(1, 20)  # a smaller mean is a chance of mutation
_MAX_EXACT_POWER = 20
_DIGITS = 20  # far more than a law of rare mutation has


class NoPathway(NoResult):
    """The model is not one of rare mutation in a growing population, or not one that is solved."""


class Mutation(NamedTuple):
    """At `rate`, cells of the type `mutant`, with the generating function 1 - `batch` at 1 - Y."""

    mutant: str
    rate: sympy.Expr
    batch: sympy.Expr

    @property
    def mean(self) -> sympy.Expr:
        return self.batch.diff(Y).subs(Y, 0)


@dataclass(frozen=True)
class Strain:
    """One type, for which Y' = `slope` without its `mutations`."""

    name: str
    slope: sympy.Expr
    mutations: Sequence[Mutation] = ()

    @property
    def growth(self) -> sympy.Expr:
        return sympy.factor(self.slope.diff(Y).subs(Y, 0))

    @property
    def is_binary(self) -> bool:
        return bool(self.slope.is_polynomial(Y)) and sympy.degree(self.slope, Y) <= 2

    @property
    def branching(self) -> sympy.Expr:
        if not self.is_binary:
            raise NoPathway(f"a cell of type {self.name} can have more than two offspring")
        return sympy.factor(-self.slope.diff(Y, 2) / 2)

    @property
    def lasting(self) -> sympy.Expr:
        """The chance that the line of one cell never ends, if it grows."""
        return sympy.factor(self.growth / self.branching)


@dataclass(frozen=True)
class Pathways:
    """`strains` are by type, the wild type first. It starts with so many `cells`.

    `small` are the names in the mutation rates, and `given` what is known to be positive.
    """

    strains: Mapping[str, Strain]
    target: str
    cells: int
    small: tuple[sympy.Symbol, ...]
    given: Sequence[sympy.Expr]

    @property
    def wild(self) -> Strain:
        return next(iter(self.strains.values()))

    @property
    def is_random(self) -> bool:
        return self.wild.name != SOURCE

    def side(self, excess: sympy.Expr) -> int:
        return settled_sign(excess, self.given)

    def transform(self, theta: sympy.Expr) -> sympy.Expr:
        """The mean of exp(-theta W), where the wild type's size is W exp(growth t).

        For one cell, 1 minus this solves the logistic equation, with theta = exp(growth t).
        """
        if not self.is_random:
            return sympy.exp(-theta)
        lasting = self.wild.lasting
        return (1 - lasting + lasting / (1 + theta / lasting)) ** self.cells

    @property
    def extinction(self) -> sympy.Expr:
        """The chance that W is 0. A high power of a number is a decimal, or 0 if it is tiny."""
        one = sympy.factor(1 - self.wild.lasting) if self.is_random else sympy.S.Zero
        if self.cells <= _MAX_EXACT_POWER or not one.is_number:
            return one**self.cells
        power = one.evalf(_DIGITS) ** self.cells
        return power if power > sympy.Rational(1, 10**_DIGITS) else sympy.S.Zero

    @property
    def rarity(self) -> Sentence:
        if not self.small:
            return Sentence("small mutation rates")
        return Sentence("small {}", Sentence.listing(self.small))


def small_names(model: Process, small: str | None) -> list[sympy.Symbol] | None:
    """Of the names in `small`, which commas part, those that have no value yet."""
    if small is None:
        return None
    require_kind(small, str | sympy.Symbol, 'the names of mutation rates, such as "nu" or "u,v"')
    known, found = list(map(symbol, sorted(model._draft.names()))), []
    for name in str(small).split(","):
        if (match := named_among(name.strip(), known)) is None:
            raise InputError(f"no rate is named {quoted(name)}, so it cannot be small")
        found.append(match)
    return [name for name in found if name in model.parameters]


def settled_sign(excess: sympy.Expr, given: Sequence[sympy.Expr]) -> int:
    if (side := sign(excess, given)) is None:
        raise NoResult(
            f"the law turns on the sign of {plain(excess)}; "
            f'settle it, as in --assume "{plain(relation(excess))}"'
        )
    return side


def exponential_source(dynamics: Dynamics) -> Strain:
    """The immigration, where all of it grows at one exponential rate and nothing else varies."""
    spectrum = dynamics.spectrum
    own = spectrum.events.get(SOURCE, [])
    others = (e for e in dynamics.process.events if e.parent != SOURCE)
    if not own or dynamics.cells or dynamics.generations or any(map(varies, others)):
        raise NoPathway("the mutants must all come by immigration, and have constant rates")
    rates = {sympy.cancel(event.rate.diff(t) / event.rate) for event in own}
    growth = rates.pop()
    if rates or growth.has(t) or any(event.window != ALWAYS for event in own):
        raise NoPathway("the immigration does not grow at one exponential rate")
    if settled_sign(growth, spectrum.given) != 1:
        raise NoPathway("the immigration does not grow")
    return Strain(SOURCE, growth * Y, [_mutation(event, SOURCE) for event in own])


def pathways(whole: Dynamics, target: str, small: Sequence[sympy.Symbol] = ()) -> Pathways:
    """With `small`, just those names tend to 0. Raises `NoPathway` for any other kind of model."""
    regimes = (whole.spectrum.class_of(name).regime for name in whole.cells)
    if whole.cells and all(regime in ("critical", "subcritical") for regime in regimes):
        raise NoPathway("the first cells do not grow")
    dynamics = whole.leading_to(target)
    if len(dynamics.types) > MAX_STRAINS:
        raise NoPathway(f"more than {MAX_STRAINS} types lead to type {target}")
    spectrum, strains = dynamics.spectrum, {}
    if dynamics.generations or spectrum.cycles or len(dynamics.population) > 1:
        raise NoPathway("it needs continuous time, first cells of one type, and no way back")
    if dynamics.first == target:
        raise NoPathway(f"type {target} is there from the start")
    if dynamics.first == SOURCE:
        strains[SOURCE] = exponential_source(dynamics)
    elif "varying" in dynamics.features:
        raise NoPathway("the rates vary in time")
    for name in (name for name in dynamics.types if name != SOURCE):
        strains[name] = strain(name, spectrum.events[name])
    rates = [each.rate for one in strains.values() for each in one.mutations]
    small = tuple(small) or _small_names(whole, rates)
    zero = dict.fromkeys(small, sympy.S.Zero)
    if any(rate.free_symbols and rate.subs(zero) != 0 for rate in rates if SOURCE not in strains):
        raise NoPathway("no name makes every mutation rate small")
    strains = {k: Strain(k, s.slope.subs(zero), s.mutations) for k, s in strains.items()}
    facts = (fact.subs(zero) for fact in spectrum.given if not fact.has(t))
    given = [fact for fact in facts if not fact.is_number]
    found = Pathways(strains, target, dynamics.population[dynamics.first], small, given)
    if found.side(found.wild.growth) != 1:
        raise NoPathway(f"type {dynamics.first} does not grow")
    return found


def strain(name: str, events: Sequence[Event]) -> Strain:
    own, mutations = [], []
    for event in events:
        if set(children(event)) <= {name}:
            own.append(event)
            continue
        mutation = _mutation(event, name)
        if _is_thinned(event, mutation):
            own.append(event)
            mutation = Mutation(mutation.mutant, event.rate * mutation.mean, Y)
        mutations.append(mutation)
    z = {child: sympy.S.One for event in events for child in children(event)} | {name: 1 - Y}
    return Strain(name, -generator(own, z), mutations)


def _is_thinned(event: Event, mutation: Mutation) -> bool:
    """Whether the event itself is common, and what is small is the mean of its mutants."""
    if mutation.mutant in event.offspring:
        return False
    if mutation.mean.is_number:
        return bool(mutation.mean < _RARE_BROOD)
    return bool(event.rate.is_number) or event.offspring.count(event.parent) > 1


def _mutation(event: Event, parent: str) -> Mutation:
    mutant, *others = (child for child in children(event) if child != parent)
    if others:
        raise NoPathway("one event makes mutants of several types")
    batch = 1 - offspring_gf(event, {parent: sympy.S.One, mutant: 1 - Y})
    return Mutation(mutant, event.rate.subs(t, 0), batch)


def _small_names(whole: Dynamics, rates: Sequence[sympy.Expr]) -> tuple[sympy.Symbol, ...]:
    """Those that stop a mutation, and stop no division or death."""
    plain_rates = [e.rate for e in whole.process.events if set(children(e)) <= {e.parent}]
    names = sorted(sympy.Tuple(*rates).free_symbols, key=str)
    return tuple(
        name
        for name in names
        if any(rate.subs(name, 0) == 0 for rate in rates)
        and all(x.subs(name, 0) != 0 and x.subs(name, 0).is_finite for x in plain_rates)
    )
