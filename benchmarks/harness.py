"""Timing for the benchmarks: processor time, beside a baseline that is measured in the same run."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal

from derive.algebra.rounding import decimal
from derive.runtime.time_limits import at_most

Work = Callable[[], Iterable]

_REPEATS, _ENOUGH_SECONDS = 7, 1.5


def timed(work: Callable[[], object]) -> tuple[float, object]:
    """The least time of several runs, which other programs disturb least, and the result.

    Long work runs once.
    """
    times = []
    while len(times) < _REPEATS and sum(times) < _ENOUGH_SECONDS:
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def seconds(work: Callable[[], object]) -> float:
    return timed(work)[0]


def compare(
    name: str, ours: Work, baselines: Mapping[str, Work], digits: int | None, patience: int = 40
) -> None:
    """Our time over that of the fastest baseline. Each must give our values to `digits` digits.

    After `patience` seconds of ours, the figure is a lower bound.
    """
    own, values = math.inf, None
    with at_most(patience):
        own, values = timed(ours)
    costs = {}
    for method, work in baselines.items():
        costs[method], theirs = timed(work)
        pairs = [] if values is None else zip(values, theirs, strict=True)
        if not all(_agree(*pair, digits) for pair in pairs):
            raise SystemExit(f"{name}: {method} gives other values")
    detail = "; ".join(f"{method} {cost:.3g} s" for method, cost in costs.items())
    best = min(costs.values())
    if values is None:
        print(f"{name}: over {patience / best:.0f} (stopped at {patience} s); {detail}", flush=True)
    else:
        report(name, own / best, detail=f"derive {own:.3g} s; {detail}")


def _agree(ours: object, theirs: object, digits: int | None) -> bool:
    """Exactly, if `digits` is None."""
    if digits is None:
        return str(ours) == str(theirs)
    a, b = (Decimal(x if isinstance(x, str) else decimal(x, digits + 5)) for x in (ours, theirs))
    return abs(a - b) <= abs(a).scaleb(1 - digits)


def report(
    name: str,
    value: float,
    *,
    at_most: float | None = None,
    at_least: float | None = None,
    detail: str = "",
) -> None:
    """Print one figure beside its target, if it has one."""
    if at_most is not None:
        target = f"(at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}) "
    elif at_least is not None:
        target = f"(at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}) "
    else:
        target = ""
    print(f"{name}: {value:.3g} {target}{detail}".rstrip(), flush=True)
