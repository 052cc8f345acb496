"""Gillespie's direct method, as a check on the computed numbers. It uses none of their code.

All the runs take their next event together, as one array operation, and drop out as they pass the
final time or die out. A run that meets the cap on events is cut short, which biases the estimates.

>>> from derive.process.model import chain
>>> estimate = simulate(chain(1), t=1, runs=10_000).estimates["survival"]
>>> abs(estimate.value - 1 / 2) < 4 * estimate.error
True
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from mpmath import mpf
from numpy.typing import NDArray

from derive.algebra.inputs import CellType, Time
from derive.algebra.rounding import decimal, fixed, short
from derive.errors import InputError
from derive.process import arguments
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.render.tables import Table, exactly
from derive.runtime.progress import report

MAX_RUNS = 10**7
MAX_COUNTS = 5 * 10**7  # runs times types
MAX_EVENTS_IN_A_RUN = 10**7
MAX_TOTAL_EVENTS = 3 * 10**9
MAX_MAGNITUDE = 10**100  # of a time, a rate or a rate's inverse, to stay well inside doubles

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_BATCH = 20_000  # runs at a time, which keeps the arrays in the processor's cache


class Estimate(NamedTuple):
    value: float
    error: float  # the standard error


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Table):
    """`counts[run, type]` at time `t`, and whether each type had `appeared` by then.

    A run marked in `capped` hit the limit on events, and is counted as it stood at that moment.
    """

    t: Fraction
    types: tuple[str, ...]
    seed: int
    counts: Integers
    appeared: Flags
    capped: Flags
    computed: Mapping[str, mpf] = field(default_factory=dict)  # to print beside the estimates

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Under the names that the table prints."""
        samples = {
            "survival": self.counts.any(axis=1),
            "total mean": self.counts.sum(axis=1),
            "types present": np.count_nonzero(self.counts, axis=1),
        }
        for i, name in enumerate(self.types):
            samples[f"mean of {name}"] = self.counts[:, i]
            samples[f"presence of {name}"] = self.counts[:, i] > 0
        samples[f"arrival of {self.types[-1]}"] = self.appeared[:, -1]
        root = math.sqrt(len(self.counts))
        return {
            k: Estimate(float(x.mean()), float(x.std(ddof=1)) / root) for k, x in samples.items()
        }

    @property
    def warning(self) -> str:
        if not self.capped.any():
            return ""
        return (
            f"{self.capped.sum():,} of the {len(self.capped):,} runs reached the event cap and are "
            "counted as they stood then, so the estimates are biased."
        )

    def _caption(self) -> str:
        runs = f"{len(self.counts):,} runs to t = {exactly(self.t)}, seed {self.seed}"
        return f"Estimates from {runs}. {self.warning}".strip()

    def _rows(self) -> list[list[str]]:
        rows = [["quantity", "estimate", "error", *(["computed", "z"] if self.computed else [])]]
        for name, (value, error) in self.estimates.items():
            places = max(1 - math.floor(math.log10(error)), 0) if error else 0
            rows.append([name, fixed(value, places), fixed(error, places)])
            if self.computed:
                exact = self.computed[name]
                z = (value - float(exact)) / error if error else math.nan
                rows[-1] += [decimal(exact, 8), fixed(z, 1) if abs(z) < 1e6 else ""]
        return rows

    def json(self) -> dict[str, object]:
        names, *rows = self._rows()
        return {
            "t": exactly(self.t),
            "runs": len(self.counts),
            "seed": self.seed,
            "capped": int(self.capped.sum()),
            "rows": [{k: cell or None for k, cell in zip(names, row, strict=True)} for row in rows],
        }


@dataclass(frozen=True, repr=False, eq=False)
class Trajectory(Table):
    """One run: `counts[k, type]` holds from `times[k]` on. It is `capped` if it was cut short."""

    types: tuple[str, ...]
    seed: int
    times: Floats
    counts: Integers
    capped: bool

    @cached_property
    def shannon(self) -> Floats:
        """Shannon's index, -sum p log p over the types' shares p; 0 where no cell is left."""
        shares = self.counts / np.maximum(self.counts.sum(axis=1, keepdims=True), 1)
        return abs(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=1)

    @property
    def warning(self) -> str:
        return (
            f"The run reached the event cap at t = {short(self.times[-1])}." if self.capped else ""
        )

    def _caption(self) -> str:
        return f"One run, seed {self.seed}: the cells of each type. {self.warning}".strip()

    def _rows(self) -> list[list[object]]:
        steps = zip(self.times.tolist(), self.counts.tolist(), self.shannon.tolist(), strict=True)
        rows = ([short(t, 12), *counts, fixed(index, 6)] for t, counts, index in steps)
        return [["t", *self.types, "shannon"], *rows]

    def json(self) -> dict[str, object]:
        rows = [{"t": t, "counts": counts, "shannon": h} for t, *counts, h in self._rows()[1:]]
        return {"types": list(self.types), "seed": self.seed, "capped": self.capped, "rows": rows}


class _Events:
    """The events as arrays. A state has a row for each type and a column for each run."""

    def __init__(self, process: Process, start: CellType | None, seed: int) -> None:
        dynamics = Dynamics(process, start).require("simulate")
        reachable = dynamics.process
        arguments.require_numeric_rates(reachable)
        shape = len(process.types), max(len(reachable.events), 1)
        rates, self.changes = np.zeros(shape), np.zeros(shape)
        for k, event in enumerate(reachable.events):
            if not 1 <= event.rate * MAX_MAGNITUDE <= MAX_MAGNITUDE**2:
                raise InputError("simulation needs rates between 1e-100 and 1e100")
            parent = process.index(event.parent)
            rates[parent, k] = float(event.rate)
            self.changes[:, k] = [event.offspring.count(name) for name in process.types]
            self.changes[parent, k] -= 1
        self.cumulative = np.cumsum(rates, axis=1).T.copy()
        self.initial = np.array([[dynamics.count([name])] for name in process.types], dtype=float)
        self.random = np.random.default_rng(seed)

    def draw(self, state: Floats) -> tuple[Floats, Floats]:
        """For each run, the wait for its next event (infinite if there is none) and the change."""
        thresholds = self.cumulative @ state
        total = thresholds[-1]
        with np.errstate(divide="ignore"):
            wait = self.random.standard_exponential(len(total)) / total
        mark = self.random.random(len(total)) * total
        chosen = (thresholds[:-1] <= mark).sum(axis=0, dtype=np.int16)
        return wait, self.changes.take(chosen, axis=1)


def simulate(
    process: Process,
    t: Time,
    *,
    runs: int = 10_000,
    seed: int = 0,
    start: CellType | None = None,
    max_events: int = 10**6,
) -> Simulation:
    """Independent runs from one cell to time `t`. The same seed gives the same runs."""
    end, (seed, max_events) = _read_time(t), _read_settings(seed, max_events)
    events = _Events(process, start, seed)
    most = min(MAX_RUNS, MAX_COUNTS // len(process.types))
    runs = arguments.whole(runs, "the number of runs", 2, most)
    state, clock = np.repeat(events.initial, runs, axis=1), np.zeros(runs)
    appeared = state > 0
    # The runs advance in rounds, so that the few long ones of every batch end up in one.
    active, done, spent = np.arange(runs), 0, 0
    while len(active) and done < max_events and spent < MAX_TOTAL_EVENTS:
        steps = min(max_events - done, 16 + done // 4, 1 + 10**8 // len(active))
        batches = np.array_split(active, 1 + len(active) // _BATCH)
        spent += steps * len(active)
        active = np.concatenate(
            [
                _advance(events, batch, steps, float(end), state, clock, appeared)
                for batch in batches
            ]
        )
        done += steps
        report("Runs", runs - len(active), runs)
    # A run is cut short only if it had another event to come.
    capped = np.zeros(runs, dtype=bool)
    capped[active] = clock[active] + events.draw(state[:, active])[0] <= float(end)
    return Simulation(end, process.types, seed, state.T.astype(np.int64), appeared.T, capped)


def _advance(
    events: _Events,
    runs: Integers,
    steps: int,
    end: float,
    state: Floats,
    clock: Floats,
    appeared: Flags,
) -> Integers:
    """Take `runs` through `steps` events, in place. Returns those that have not finished."""
    cells, now, seen = state.take(runs, axis=1), clock[runs], appeared.take(runs, axis=1)
    for _ in range(steps):
        wait, change = events.draw(cells)
        now += wait
        if now.max() > end:
            over = now > end
            state[:, runs[over]], appeared[:, runs[over]] = cells[:, over], seen[:, over]
            runs, now = runs[~over], now[~over]
            cells, change, seen = (x.compress(~over, axis=1) for x in (cells, change, seen))
            if not len(runs):
                break
        cells += change
        seen |= cells > 0
    state[:, runs], clock[runs], appeared[:, runs] = cells, now, seen
    return runs


def trajectory(
    process: Process,
    t: Time | None = None,
    *,
    seed: int = 0,
    start: CellType | None = None,
    max_events: int = 10**4,
) -> Trajectory:
    """One run, event by event: to time `t` or, without one, until nothing more can happen."""
    end = float(MAX_MAGNITUDE) ** 3 if t is None else float(_read_time(t))
    seed, max_events = _read_settings(seed, max_events)
    events = _Events(process, start, seed)
    times, states = [0.0], [events.initial]
    while True:
        wait, change = events.draw(states[-1])
        over = times[-1] + wait[0] > end
        if over or len(times) > max_events:
            counts = np.hstack(states).T.astype(np.int64)
            return Trajectory(process.types, seed, np.array(times), counts, capped=not over)
        times.append(times[-1] + float(wait[0]))
        states.append(states[-1] + change)
        report("Events", len(times), max_events)


def _read_time(t: Time) -> Fraction:
    end = arguments.time(t)
    if end > MAX_MAGNITUDE:
        raise InputError("simulation is limited to times up to 1e100")
    return end


def _read_settings(seed: int, max_events: int) -> tuple[int, int]:
    return (
        arguments.whole(seed, "the seed", 0, 10**40),
        arguments.whole(max_events, "the event cap", 1, MAX_EVENTS_IN_A_RUN),
    )
