"""What the simulator gives back: estimates from many runs, or the path of one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from mpmath import mpf

from derive.algebra.rounding import decimal, fixed, short
from derive.numerics.random_steps import Flags, Floats, Integers
from derive.render.tables import Table, exactly


class Estimate(NamedTuple):
    value: float
    error: float  # the standard error


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Table):
    """`counts[run, type]` at time `t`, and whether each type had `appeared` by then.

    A run marked in `capped` hit the limit on events or cells, and is counted as it stood then.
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
            f"{self.capped.sum():,} of the {len(self.capped):,} runs reached the event cap, or "
            "too many cells, and are counted as they stood then, so the estimates are biased."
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
            f"The run reached the event cap, or too many cells, at t = {short(self.times[-1])}."
            if self.capped
            else ""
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
