"""The next random step of many runs at once: an event, or a whole generation.

A state has a row for each type, a last one for the source of immigrants, and a column for each run.

Events are drawn by Gillespie's direct method. Where rates vary, they are proposed at a bound of the
rate and kept with the chance rate/bound. That is the thinning of Lewis and Shedler, and is exact.
"""

from itertools import pairwise

import numpy as np
import sympy
from flint import arb
from numpy.typing import NDArray

from derive.algebra.intervals import MayBeSingular, range_of
from derive.algebra.symbols import t
from derive.errors import InputError, NoResult
from derive.process.broods import Brood
from derive.process.dynamics import Dynamics
from derive.process.events import SOURCE, Event, place_of
from derive.runtime.precision import working_precision

MAX_MAGNITUDE = 10**100  # of a time, a rate or a rate's inverse, to stay well inside doubles
MAX_CELLS = 10**15  # so that doubles count them exactly
MAX_PANELS = 256  # on each of which a rate has its own bound
_CHEAP = 0.01  # proposals that the first cells may waste on a panel

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


class RandomSteps:
    """The events as arrays. `draw` gives each run the time of its next step, and the change."""

    def __init__(self, dynamics: Dynamics, seed: int) -> None:
        self.events, self.random = dynamics.process.events, np.random.default_rng(seed)
        self.names = [*dynamics.model.types, SOURCE]
        self.initial = np.array([[float(dynamics.population.get(name, 0))] for name in self.names])
        self.parents = [self.names.index(event.parent or SOURCE) for event in self.events]
        # The last column is for a step that changes nothing.
        self.changes = np.zeros((len(self.names), len(self.events) + 1))
        for k, event in enumerate(self.events):
            self.changes[:, k] = [event.offspring.count(name) for name in self.names]
            self.changes[self.parents[k], k] -= 1
        self.broods = [(k, brood) for k, event in enumerate(self.events) for brood in event.broods]
        litters = (len(e.offspring) + sum(b.mean for b in e.broods) for e in self.events)
        self.most_cells = MAX_CELLS / float(max([1, *litters]))
        if self.most_cells < 1:
            raise InputError("simulation needs broods with a mean below 1e15")
        # These rates hold no name but t, so no text of the user's reaches lambdify.
        self.curves = {
            k: sympy.lambdify(t, event.rate.evalf(17), ["scipy", "numpy"])
            for k, event in enumerate(self.events)
            if event.rate.has(t)
        }

    def draw(self, state: Floats, now: Floats) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def is_crowded(self, state: Floats) -> Flags:
        """The runs whose next step could pass `MAX_CELLS`."""
        return state.sum(axis=0) > self.most_cells

    def litters(self, brood: Brood, parents: Integers) -> Integers:
        """The sum of so many independent broods."""
        if brood.law == "Binomial":
            trials, chance = brood.parameters
            if int(parents.max(initial=0)) * int(trials) >= 2**63:
                raise NoResult(f"too many cells have a {brood.count} brood to be simulated")
            return self.random.binomial(parents * int(trials), float(chance))
        mean, dispersion = float(brood.mean), float(brood.dispersion)
        # A negative binomial is a Poisson number whose mean has a gamma law.
        weight = self.random.gamma(parents / dispersion, dispersion) if dispersion else parents
        return self.random.poisson(weight * mean)


class NextEvent(RandomSteps):
    def __init__(self, dynamics: Dynamics, seed: int, end: float) -> None:
        super().__init__(dynamics, seed)
        switches = [float(time) for time in dynamics.switches if time < end]
        panels = _panels(self.events, [0.0, *switches, end], self.initial.sum())
        self.ends = np.array([*(until for _, until, _ in panels[:-1]), np.inf])
        self.bounds = np.array([bounds for _, _, bounds in panels]).T

    def draw(self, state: Floats, now: Floats) -> tuple[Floats, Floats]:
        if not self.events:
            return now + np.inf, np.zeros_like(state)
        panel = np.searchsorted(self.ends, now, side="right") if len(self.ends) > 1 else [0]
        thresholds = self.bounds[:, panel] * state[self.parents]
        for above, below in pairwise(thresholds):  # far quicker than cumsum along this axis
            below += above
        with np.errstate(divide="ignore"):
            when = now + self.random.standard_exponential(len(now)) / thresholds[-1]
        mark = self.random.random(len(now)) * thresholds[-1]
        chosen = (thresholds[:-1] <= mark).sum(axis=0, dtype=np.int16)
        # Waits have no memory, so a run that reaches the next panel starts afresh there.
        chosen[when >= self.ends[panel]] = len(self.events)
        when = np.minimum(when, self.ends[panel])
        for k, curve in self.curves.items():
            runs = np.flatnonzero(chosen == k)
            bound = np.broadcast_to(self.bounds[k, panel], now.shape)[runs]
            with np.errstate(all="ignore"):  # a time past the end is never used
                is_dropped = self.random.random(len(runs)) * bound >= curve(when[runs])
            chosen[runs[is_dropped]] = len(self.events)
        change = self.changes.take(chosen, axis=1)
        for k, brood in self.broods:
            change[self.names.index(brood.type)] += self.litters(brood, (chosen == k).astype(int))
        return np.where(self.is_crowded(state), np.inf, when) if self.broods else when, change


class NextGeneration(RandomSteps):
    """All the runs that are drawn together are in the same generation."""

    def draw(self, state: Floats, now: Floats) -> tuple[Floats, Floats]:
        goes_on = state[self.parents].any(axis=0) & ~self.is_crowded(state)
        parents = np.zeros((len(self.events) + 1, len(now)), dtype=np.int64)
        for row in dict.fromkeys(self.parents) if len(now) else ():
            own = [k for k, parent in enumerate(self.parents) if parent == row]
            chances = np.array([self._chance(k, int(now[0])) for k in own])
            cells = (state[row] * goes_on).astype(np.int64)
            parents[own] = self.random.multinomial(cells, chances / chances.sum()).T
        change = self.changes @ parents
        for k, brood in self.broods:
            change[self.names.index(brood.type)] += self.litters(brood, parents[k])
        return np.where(goes_on, now + 1, np.inf), change

    def _chance(self, k: int, generation: int) -> float:
        since, until = self.events[k].window
        if not since <= generation < until:
            return 0.0
        curve = self.curves.get(k)
        return max(float(curve(np.float64(generation)) if curve else self.events[k].rate), 0.0)


def _panels(
    events: tuple[Event, ...], times: list[float], cells: float
) -> list[tuple[float, float, Floats]]:
    """Stretches of time, with a bound of each event's rate. The most wasteful one is halved."""

    def ends(event: Event, since: float, until: float) -> tuple[float, float]:
        if not float(event.window[0]) <= since < float(event.window[1]):
            return 0.0, 0.0
        if not event.rate.has(t) and not 1 <= event.rate * MAX_MAGNITUDE <= MAX_MAGNITUDE**2:
            raise InputError("simulation needs rates between 1e-100 and 1e100")
        try:
            with working_precision(200):
                low, high = range_of(event.rate, arb(since), arb(until), lenient=True)
        except MayBeSingular:
            return 0.0, np.inf
        return max(float(low), 0.0), max(float(high), 0.0)

    def panel(since: float, until: float) -> tuple[float, float, float, Floats]:
        lows, highs = np.reshape([ends(event, since, until) for event in events], (-1, 2)).T
        waste = (highs - lows)[highs > 1.25 * lows].sum()
        return waste and waste * (until - since), since, until, highs

    found = [panel(since, until) for since, until in pairwise(times)]
    while len(found) < MAX_PANELS + len(times):
        place = max(range(len(found)), key=lambda k: found[k][0])
        waste, since, until, _ = found[place]
        if waste * cells < _CHEAP:
            break
        middle = (since + until) / 2
        found[place : place + 1] = [panel(since, middle), panel(middle, until)]
    for *_, highs in found:
        for event, high in zip(events, highs, strict=True):
            if high > MAX_MAGNITUDE**2:
                raise NoResult(f"{place_of(event)}: simulation finds no bound for the rate")
    return [(since, until, highs) for _, since, until, highs in found]
