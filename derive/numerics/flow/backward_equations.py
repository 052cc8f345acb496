"""The dynamics of a process in numbers: its types by their places, and its rates exact."""

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import sympy
from flint import arb

from derive.numerics.balls import Ball, Rate, ball, exact, magnitude, to_fraction
from derive.numerics.flow import rates
from derive.numerics.flow.litters import Litter
from derive.process import broods
from derive.process.arguments import require_numeric_rates
from derive.process.dynamics import Dynamics
from derive.process.events import place_of
from derive.process.formulas import typed
from derive.process.rate_checks import check_rates
from derive.process.spectrum import Spectrum
from derive.runtime.precision import working_precision

# The places of the offspring, in order. A place past those of the types is a random litter's.
Brood: TypeAlias = tuple[int, ...]
Events: TypeAlias = list[list[tuple[Rate, Brood]]]  # by the parent's place

_VAST = arb(2) ** 4000  # past any rate that can be followed


class BackwardEquations:
    """`stages` are the times at which rates switch, from 0, each with the events from then on.

    `events` has those of all stages. A piece is the part of a stage that runs from
    `begin` to `end`.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        require_numeric_rates(dynamics.process)
        self.dynamics, self.types = dynamics, dynamics.types
        self.place = {name: i for i, name in enumerate(self.types)}
        self.population = {self.place[name]: n for name, n in dynamics.population.items() if n}
        self.laws: dict[int, Litter] = {}
        self.logarithms: set[int] = set()  # the types whose u is -log z
        self.labels: dict[Rate, str] = {}
        self.end: Rate | None = None
        self.begin: Rate = Fraction(0)
        self._checked: Rate = Fraction(0)
        self.generations = dynamics.generations
        events = self._numbered(dynamics.spectrum)
        periods = dynamics.periods() if dynamics.switches else []
        stages = [(exact(since), self._numbered(part)) for since, _, part in periods]
        self._set(stages or [(Fraction(0), events)], events)
        # The types of a class are solved together, after all that they produce.
        classes = dynamics.spectrum.classes
        self.blocks = [[self.place[name] for name in group.types] for group in classes]
        self.classes = list(zip(self.blocks, classes, strict=True))
        self.has_cycle = bool(dynamics.spectrum.cycles)

    def _numbered(self, spectrum: Spectrum) -> Events:
        events: Events = [[] for _ in self.types]
        for name, own in spectrum.events.items():
            for event in own:
                litters = (self._litter(brood) for brood in event.broods)
                brood = sorted([*(self.place[child] for child in event.offspring), *litters])
                events[self.place[name]].append((exact(event.rate), tuple(brood)))
                if rates.varies(event.rate):
                    label = f"{place_of(event)}: the rate {typed(event.rate)}"
                    self.labels.setdefault(event.rate, label)
        return events

    def _litter(self, law: broods.Brood) -> int:
        trials = int(law.parameters[0]) if law.law == "Binomial" else None
        litter = Litter(
            self.place[law.type], exact(law.mean), exact(law.mean * law.dispersion), trials
        )
        known = {other: k for k, other in self.laws.items()}
        self.laws[k := known.get(litter, len(self) + len(known))] = litter
        return k

    def _set(self, stages: list[tuple[Rate, Events]], events: Events) -> None:
        self.stages, self.events = stages, events
        self.varying = {rate for own in events for rate, _ in own if rates.varies(rate)}
        self.varies = len(stages) > 1 or bool(self.varying)
        self.peaks: dict[Rate, arb] = {}  # in a piece, bounds of the rates that vary
        self.means = [self._means(i) for i in range(len(self))]  # the rows of the mean matrix
        self.__dict__.pop("max_rate", None)

    def _means(self, i: int) -> dict[int, Rate]:
        row = defaultdict[int, Rate](Fraction, {i: Fraction(0)})
        for rate, brood in self.events[i]:
            row[i] -= rate
            for k in brood:
                law = self.laws.get(k)
                row[law.child if law else k] += rate * law.mean if law else rate
        return {
            j: exact(sympy.expand_mul(m, deep=False)) if isinstance(m, sympy.Expr) else m
            for j, m in row.items()
        }

    @cached_property
    def max_rate(self) -> Fraction:
        """No solution changes faster than this. Rates that vary count only in a piece."""

        def size(rate: Rate) -> Fraction:
            if isinstance(rate, Fraction):
                return abs(rate)
            bound = self.peaks.get(rate, arb(0)) if rates.varies(rate) else ball(rate)
            if magnitude(bound) < 1 / _VAST:
                return Fraction(0)
            return to_fraction(min(magnitude(bound), _VAST))

        def cells(brood: Brood) -> Fraction | int:
            laws = (self.laws.get(k) for k in brood)
            return sum(size(law.mean) + size(law.dispersion) + 1 if law else 1 for law in laws)

        with working_precision(64):
            sums = [sum(size(r) * (1 + cells(brood)) for r, brood in own) for own in self.events]
        return Fraction(max(sums, default=0) or 1)

    def __len__(self) -> int:
        return len(self.types)

    def changed(self, change: Callable[[Events], Events]) -> "BackwardEquations":
        """With the events of every stage changed."""
        system = copy.copy(self)
        system._set([(begin, change(own)) for begin, own in self.stages], change(self.events))
        system.peaks = dict(self.peaks)
        return system

    def with_rates(self, others: Mapping[Rate, Rate]) -> "BackwardEquations":
        return self.changed(lambda rows: [[(others.get(r, r), b) for r, b in own] for own in rows])

    def logarithmic(self, source: int) -> "BackwardEquations":
        """With u = -log z, from 0, for a first cell that only sheds others, in continuous time.

        Its u' is then the sum of rate * (1 - product over those), which is Campbell's formula. A
        death at a negative rate cancels the cell's own part in its equation.
        """

        def shed(events: Events) -> Events:
            arrivals = [(r, tuple(k for k in b if k != source)) for r, b in events[source]]
            deaths: list[tuple[Rate, Brood]] = [(-rate, ()) for rate, _ in arrivals]
            return [*events[:source], [*arrivals, *deaths], *events[source + 1 :]]

        system = self.changed(shed)
        system.logarithms = self.logarithms | {source}
        return system

    def stage(self, index: int) -> "BackwardEquations":
        system = copy.copy(self)
        system._set([(Fraction(0), self.stages[index][1])], self.stages[index][1])
        return system

    def check(self, t: Rate) -> None:
        """Refuse the first rate that turns negative, or blows up, by then."""
        if self.varying and ball(t - self._checked) > 0:
            check_rates(self.dynamics, t)
            self._checked = t

    def pieces(self, t: Rate) -> list[tuple[Rate, Rate, "BackwardEquations"]]:
        """Up to the time `t`, the latest first, as the backward equations meet them."""
        self.check(t)
        begins = [begin for begin, _ in self.stages if ball(t - begin) > 0]
        found = []
        for index, (begin, end) in enumerate(zip(begins, [*begins[1:], t], strict=False)):
            piece = self.stage(index)
            piece.begin, piece.end = begin, end
            piece.peaks = {
                rate: arb(1) if self.generations else rates.peak(rate, begin, end)
                for rate in piece.varying & self.labels.keys()
            }
            found.append((begin, end, piece))
        return found[::-1]

    def outcome(self, u: Sequence[Ball], z: Sequence[Ball]) -> tuple[Ball, Ball]:
        """u and z of the starting population, whose z is the product over its cells."""
        if list(self.population.values()) == [1] and not self.logarithms:
            [first] = self.population
            return u[first], z[first]
        kind = type(u[0])
        logarithm, rest = kind(0), kind(1)
        for i, cells in self.population.items():
            if i in self.logarithms:
                logarithm -= cells * u[i].mid()
            elif magnitude(u[i]) < 0.5:
                logarithm += cells * (-u[i].mid()).log1p()
            else:
                rest *= z[i].mid() ** cells
        logarithm, rest = logarithm.mid(), rest.mid()
        product = logarithm.exp().mid() * rest
        return (-logarithm.expm1() if rest == 1 else 1 - product).mid(), product.mid()

    def children(self, brood: Brood) -> list[int]:
        return [self.laws[k].child if k in self.laws else k for k in brood]

    def places(self, names: Collection[str]) -> set[int]:
        return {i for i, name in enumerate(self.types) if name in names}

    def names(self, places: Iterable[int]) -> set[str]:
        return {self.types[i] for i in places}

    def ancestors(self, places: Iterable[int]) -> set[int]:
        """The types that can lead to one of these, themselves included."""
        found = set(places)
        for block in self.blocks:
            while more := {i for i in block if not found.isdisjoint(self.means[i])} - found:
                found |= more
        return found

    def period(self, block: Collection[int]) -> int:
        """The greatest common divisor of the numbers of generations in which a type can return."""
        order, depth, period = [min(block)], {min(block): 0}, 0
        for i in order:
            for j in {j for _, brood in self.events[i] for j in self.children(brood) if j in block}:
                if j not in depth:
                    order.append(j)
                period = math.gcd(period, depth[i] + 1 - depth.setdefault(j, depth[i] + 1))
        return period

    def initial_count(self, counted: Iterable[int]) -> int:
        return sum(self.population.get(i, 0) for i in counted)

    def constant(self, u_is_zero: Sequence[bool], z_is_zero: Sequence[bool]) -> set[int]:
        """The types whose generating function keeps its starting value for ever."""
        types = range(len(self))
        ones = set(types) - self.ancestors([i for i in types if not u_is_zero[i]])
        zeros = {i for i in types if z_is_zero[i]}
        while lost := {i for i in zeros if any(zeros.isdisjoint(b) for _, b in self.events[i])}:
            zeros -= lost
        return ones | zeros | {i for i in types if not self.events[i]}
