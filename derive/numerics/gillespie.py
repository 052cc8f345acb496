"""Simulation, as a check on the computed numbers. It uses none of their code.

All the runs take their next step together, as one array operation, and drop out as they pass the
final time or die out. A run that meets the cap on events is cut short, which biases the estimates.

>>> from derive.process.model import chain
>>> estimate = simulate(chain(1), t=1, runs=10_000).estimates["survival"]
>>> abs(estimate.value - 1 / 2) < 4 * estimate.error
True
"""

from fractions import Fraction

import numpy as np

from derive.algebra.inputs import Time
from derive.algebra.rounding import short
from derive.errors import InputError
from derive.numerics.estimates import Simulation, Trajectory
from derive.numerics.random_steps import (
    MAX_MAGNITUDE,
    Flags,
    Floats,
    Integers,
    NextEvent,
    NextGeneration,
    RandomSteps,
)
from derive.process import arguments
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.process.populations import Start
from derive.process.rate_checks import check_rates
from derive.runtime.precision import taking_turns
from derive.runtime.progress import report

MAX_RUNS = 10**7
MAX_COUNTS = 5 * 10**7  # runs times types
MAX_EVENTS_IN_A_RUN = 10**7
MAX_TOTAL_EVENTS = 3 * 10**9

_BATCH = 20_000  # runs at a time, which keeps the arrays in the processor's cache
_FOR_EVER = float(MAX_MAGNITUDE) ** 3
_PROPOSALS = 1000  # for each event of a trajectory, where most are thinned out


def simulate(
    process: Process,
    t: Time,
    *,
    runs: int = 10_000,
    seed: int = 0,
    start: Start | None = None,
    max_events: int = 10**6,
) -> Simulation:
    """Independent runs to time `t`. The same seed gives the same runs.

    `max_events` caps the events of a run, for each of its first cells.
    """
    end, (seed, max_events) = _read_time(t), _read_settings(seed, max_events)
    steps = _random_steps(process, start, seed, end)
    most = min(MAX_RUNS, MAX_COUNTS // len(process.types))
    runs = arguments.whole(runs, "the number of runs", 2, most)
    families = steps.initial
    if isinstance(steps, NextEvent):
        _require_few_enough_events(steps, runs, float(end))
        families = _shared_out(steps.initial, max(1, _BATCH // runs))
        max_events *= max(1, int(families[:-1].sum(axis=0).max()))
    state = np.tile(families, runs)
    appeared, capped = _run(steps, state, float(end), max_events)
    shape = len(state), runs, -1
    counts, seen = state.reshape(shape).sum(axis=2), appeared.reshape(shape).max(axis=2)
    capped = capped.reshape(runs, -1).max(axis=1)
    return Simulation(end, process.types, seed, counts[:-1].T.astype(np.int64), seen[:-1].T, capped)


def _shared_out(cells: Floats, most: int) -> Floats:
    """The first cells, in groups. Those are independent, and so a few long runs go side by side."""
    groups = int(min(most, cells.max()))
    return cells // groups + (np.arange(groups) < cells % groups)


def _require_few_enough_events(steps: NextEvent, runs: int, end: float) -> None:
    """Each first cell has an event by the end with a chance that its lowest rates bound."""
    constant = [k not in steps.curves for k in range(len(steps.events))]
    lowest = steps.bounds.min(axis=1) * constant
    rates = np.bincount(steps.parents, lowest, minlength=len(steps.names)) if constant else 0
    each = -np.expm1(-end * np.asarray(rates, dtype=float))
    if (least := runs * float((steps.initial[:, 0] * each).sum())) > MAX_TOTAL_EVENTS:
        raise InputError(
            f"{runs:,} runs from so many cells take over {short(least, 2)} events, and the limit "
            f"is {short(MAX_TOTAL_EVENTS)}; ask for fewer runs, or start from fewer cells"
        )


def _run(steps: RandomSteps, state: Floats, end: float, max_events: int) -> tuple[Flags, Flags]:
    """Take `state` to the end, in place. Returns which types appeared, and which runs were cut."""
    runs = state.shape[1]
    clock, appeared = np.zeros(runs), state > 0
    # The runs advance in rounds, so that the few long ones of every batch end up in one.
    active, done, spent = np.arange(runs), 0, 0
    while len(active) and done < max_events and spent < MAX_TOTAL_EVENTS:
        count = min(max_events - done, 16 + done // 4, 1 + 10**8 // len(active))
        batches = np.array_split(active, 1 + len(active) // _BATCH)
        spent += count * len(active)
        active = np.concatenate(
            [_advance(steps, batch, count, end, state, clock, appeared) for batch in batches]
        )
        done += count
        report("Runs", runs - len(active), runs)
    # A run is cut short only if it had another step to come.
    capped = steps.is_crowded(state) & (clock < end)
    capped[active] |= steps.draw(state[:, active], clock[active])[0] <= end
    return appeared, capped


def _advance(
    steps: RandomSteps,
    runs: Integers,
    count: int,
    end: float,
    state: Floats,
    clock: Floats,
    appeared: Flags,
) -> Integers:
    """Take `runs` through `count` steps, in place. Returns those that have not finished."""
    cells, now, seen = state.take(runs, axis=1), clock[runs], appeared.take(runs, axis=1)
    for _ in range(count):
        when, change = steps.draw(cells, now)
        if when.max() > end:
            over = when > end
            ended = runs[over]
            state[:, ended], clock[ended] = cells[:, over], now[over]
            appeared[:, ended] = seen[:, over]
            runs, when = runs[~over], when[~over]
            cells, change, seen = (x.compress(~over, axis=1) for x in (cells, change, seen))
            if not len(runs):
                return runs
        now = when
        cells += change
        seen |= cells > 0
    state[:, runs], clock[runs], appeared[:, runs] = cells, now, seen
    return runs


def trajectory(
    process: Process,
    t: Time | None = None,
    *,
    seed: int = 0,
    start: Start | None = None,
    max_events: int = 10**4,
) -> Trajectory:
    """One run, step by step: to time `t` or, without one, until nothing more can happen."""
    end = None if t is None else _read_time(t)
    seed, max_events = _read_settings(seed, max_events)
    steps = _random_steps(process, start, seed, end)
    last = _FOR_EVER if end is None else float(end)
    now, times, states = np.zeros(1), [0.0], [steps.initial]
    for proposals in range(_PROPOSALS * max_events):
        now, change = steps.draw(states[-1], now)
        if now[0] > last or len(times) > max_events:
            break
        if change.any() or process.generations:
            times.append(float(now[0]))
            states.append(states[-1] + change)
        report("Events", max(len(times), proposals // _PROPOSALS), max_events)
    capped = now[0] <= last or (steps.is_crowded(states[-1])[0] and times[-1] < last)
    counts = np.hstack(states)[:-1].T.astype(np.int64)
    return Trajectory(process.types, seed, np.array(times), counts, bool(capped))


@taking_turns
def _random_steps(
    process: Process, start: Start | None, seed: int, end: Fraction | None
) -> RandomSteps:
    dynamics = Dynamics(process, start)
    arguments.require_numeric_rates(dynamics.process)
    if end is not None:
        check_rates(dynamics, end)
    elif any(event.rate.free_symbols for event in dynamics.process.events):
        raise InputError("a run with rates that vary needs a final time, as in -t 20")
    if not dynamics.generations:
        return NextEvent(dynamics, seed, _FOR_EVER if end is None else float(end))
    if end is not None and end.denominator != 1:
        raise InputError(f"t counts the generations, and {short(end)} is no whole number")
    return NextGeneration(dynamics, seed)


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
