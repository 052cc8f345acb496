"""The law of the number of cells: which method serves which request, and the result."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, ctx

from derive import arguments
from derive.errors import InputError, NoResult
from derive.model import Process
from derive.numerics import limits
from derive.numerics.balls import ZERO, Array, to_mpmath
from derive.numerics.convolution import Index
from derive.numerics.far import FarCoefficient
from derive.numerics.flow import Flow, presence
from derive.numerics.jets import Jets
from derive.numerics.precision import certified
from derive.numerics.support import largest_count, period
from derive.numerics.system import System
from derive.tables import Table, decimal, exactly, spelt

# Up to here it is quicker to find a coefficient together with all those before it.
_NEAR = 600


@dataclass(frozen=True, repr=False, eq=False)
class Distribution(Table):
    """`values[k]` is the chance of `sizes[k]` cells, and `law[s]` that of s cells.

    In double precision (`digits` is None) these are NumPy arrays, `error` holds the absolute
    error of each value, and a value that cannot be told from that error is NaN.
    """

    t: Fraction
    types: tuple[str, ...]
    joint: bool
    conditioned: bool
    digits: int | None
    sizes: Any
    values: Any
    error: Any = None

    def __getitem__(self, size: Any) -> Any:
        size = tuple(np.atleast_1d(size).tolist()) if self.joint else size
        if size not in self._places:
            raise KeyError(f"the chance of {size} cells was not asked for")
        return self.values[self._places[size]]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def _places(self) -> dict[Any, int]:
        return {size: place for place, size in enumerate(self._sizes())}

    def _sizes(self) -> Sequence[Any]:
        return self.sizes.tolist() if self.digits is None else self.sizes

    def _printed(self) -> list[str | None]:
        if self.digits is None:
            return _significant(self.values, self.error)
        return [decimal(value, self.digits) for value in self.values]

    def _caption(self) -> str:
        names = ", ".join(self.types)
        cells = f"cells of type{'s' * (len(self.types) > 1)} {names}"
        cells += " together" if len(self.types) > 1 and not self.joint else ""
        given = ", given that there are any" if self.conditioned else ""
        what = f"Joint law of the numbers of {cells}" if self.joint else f"Chance of s {cells}"
        blank = self.digits is None and np.isnan(self.values).any()
        note = " A blank is too small to tell from its error." if blank else ""
        return f"{what} at t = {exactly(self.t)}{given}.{note}"

    def _rows(self) -> list[Sequence[object]]:
        pairs = zip(self._sizes(), self._printed(), strict=True)
        if self.joint:
            return [[*(f"s_{name}" for name in self.types), "value"], *([*s, p] for s, p in pairs)]
        if self.digits is not None:
            return [["s", "value"], *pairs]
        rows = zip(pairs, _bounds(self.error), strict=True)
        return [["s", "value", "error"], *((s, p or "", error) for (s, p), error in rows)]

    def _latex_header(self) -> list[str]:
        if self.joint:
            return [*(f"$s_{{{k + 1}}}$" for k in range(len(self.types))), "$P_s(t)$"]
        return ["$s$", "$P_s(t)$", *(["error"] if self.digits is None else [])]

    def json(self) -> dict[str, Any]:
        pairs = zip(self._sizes(), self._printed(), strict=True)
        rows = [{"s": list(s) if self.joint else s, "value": p} for s, p in pairs]
        if self.digits is None:
            for row, error in zip(rows, _bounds(self.error), strict=True):
                row["error"] = error
        return {"t": exactly(self.t), "types": list(self.types), "rows": rows}


def _significant(values: Array, error: Array) -> list[str | None]:
    """Each value to as many digits as its error leaves certain; None where that is none."""
    with np.errstate(all="ignore"):
        place = np.ceil(np.log10(error))
        for _ in range(20):
            unit = 10.0**place
            doubtful = np.rint((values - error) / unit) != np.rint((values + error) / unit)
            place += doubtful
        figures = np.nan_to_num(np.rint(values / 10.0**place) * (values >= 10.0**place))
    exact = (error == 0).tolist()
    return [
        f"{value:g}" if is_exact else spelt(int(m), int(e)) if m else None
        for value, is_exact, m, e in zip(
            values, exact, figures.tolist(), place.tolist(), strict=True
        )
    ]


def _bounds(error: Array) -> list[str]:
    """Rounded up, to one digit."""
    place = np.floor(np.log10(np.where(error > 0, error, 1)))
    figures = np.ceil(error / 10.0**place).astype(int).tolist()
    pairs = zip(figures, place.astype(int).tolist(), strict=True)
    return ["0" if m == 0 else f"{m}e{e}" if m < 10 else f"1e{e + 1}" for m, e in pairs]


def pmf(
    process: Process,
    t: Any,
    upto: Any = None,
    *,
    at: Any = None,
    of: Any = "last",
    conditioned: bool = False,
    start: Any = None,
    digits: int | None = 15,
) -> Distribution:
    """The chances of 0 to `upto` cells at time `t`, or of just the sizes in `at`.

    `of` is "last", "total", a type, several types to add up, "joint" for every type's count, or
    "joint:A,B" for some. `conditioned` takes it as given that there is a counted cell.
    `digits=None` asks for double precision, in which a million sizes take seconds.

    >>> from derive import chain
    >>> pmf(chain(1), t=1, upto=2, digits=4)
    Chance of s cells of type 1 at t = 1.
    s  value
    0  0.5000
    1  0.2500
    2  0.1250
    """
    system = System(process, start)
    end = limits.read_time(system, t)
    if (upto is None) == (at is None):
        raise InputError("give either upto, the largest size, or at, the sizes wanted")
    joint = isinstance(of, str) and of.partition(":")[0] == "joint"
    names = arguments.counted_types(process, (of.partition(":")[2] or "total") if joint else of)
    counted = system.places(names)
    if conditioned and not (0 in counted or (counted and end > 0)):
        raise InputError("no such cell can be alive then, so there is nothing to condition on")
    law = Distribution(end, tuple(names), joint, conditioned, None, (), ())
    if digits is None:
        if joint or at is not None:
            raise InputError("double precision serves the law of one count, up to a size")
        upto = arguments.whole(upto, "the largest size", 0, limits.MAX_CURVE)
        return _in_doubles(law, system, upto)
    law = replace(law, digits=limits.read_digits(digits))
    if joint:
        sizes: list[Any] = _joint_sizes(len(names), upto, at)
        values = _together(law, system, [system.places([name]) for name in names], sizes)
    else:
        sizes = _sizes(upto, at)
        values = _each(law, system, sizes, far=at is not None)
    return replace(law, sizes=tuple(sizes), values=tuple(map(to_mpmath, values)))


def _sizes(upto: Any, at: Any) -> list[int]:
    if at is not None:
        sizes = limits.several(at, "sizes")
        return [arguments.whole(size, "the size", 0, limits.MAX_SIZE) for size in sizes]
    largest = arguments.whole(upto, "the largest size", 0, limits.MAX_SIZE)
    if largest > limits.MAX_COEFFICIENTS:
        raise InputError(
            f"sizes up to {largest:,} are past the limit of {limits.MAX_COEFFICIENTS:,} for a "
            "given number of digits; ask for --double, or for single sizes with --at"
        )
    return list(range(largest + 1))


def _joint_sizes(count: int, upto: Any, at: Any) -> list[Index]:
    most = limits.MAX_COEFFICIENTS
    given = [upto] * count if at is None else arguments.listed(at)
    if len(given) != count:
        raise InputError(f"a joint size is one count for each of the {count} types")
    corner = [arguments.whole(size, "the size", 0, most) for size in given]
    if math.prod(size + 1 for size in corner) > most:
        raise InputError(f"this joint law takes more coefficients than the limit of {most:,}")
    return list(np.ndindex(*(size + 1 for size in corner))) if at is None else [tuple(corner)]


def _each(law: Distribution, system: System, sizes: Sequence[int], far: bool) -> list[arb]:
    assert law.digits is not None
    counted = system.places(law.types)
    found: dict[int, arb] = {}
    for size in sorted(set(sizes), reverse=True):
        if size > (1 if law.t == 0 else largest_count(system, counted)):
            found[size] = ZERO
            continue
        if not far or size <= _NEAR:
            break
        try:
            found[size] = FarCoefficient(system, counted, law.t, size).value(
                law.digits, law.conditioned
            )
        except NoResult:
            if size > limits.MAX_COEFFICIENTS:
                raise
            break
    if near := [size for size in sizes if size not in found]:
        values = _together(law, system, [counted], [(size,) for size in near])
        found.update(zip(near, values, strict=True))
    return [found[size] for size in sizes]


def _together(
    law: Distribution, system: System, variables: Sequence[set[int]], sizes: Sequence[Index]
) -> list[arb]:
    digits = law.digits
    assert digits is not None
    initial = presence(system, set().union(*variables))
    jets = Jets.start(system, variables, [max(axis) for axis in zip(*sizes, strict=True)])

    lost = max(0, round(4 * math.log10(sum(jets.shapes[0]) / 20)))  # errors grow with the size

    def compute(effort: int) -> list[arb]:
        task = f"Time, at {effort} digits"
        # Where runs have disagreed, it is as likely that the steps were too long.
        careful = replace(jets, care=max(0, 1 - ((1.05 * digits + 10) / effort) ** 2))
        flow = Flow(system, initial, effort + lost, both=True, jets=careful, task=task)
        [state] = flow.at([law.t])
        assert state.jets is not None
        base, coefficients = state.values[0], state.jets.coefficients[0]
        none = ZERO if law.conditioned else base.z
        values = [coefficients.get(size, ZERO) if any(size) else none for size in sizes]
        with ctx.workprec(flow.bits(state.t)):
            return [value / base.u for value in values] if law.conditioned else values

    return certified(compute, digits)


def _in_doubles(law: Distribution, system: System, upto: int) -> Distribution:
    from derive.numerics.curve import curve  # SciPy is slow to load

    counted = system.places(law.types)
    sizes = np.arange(upto + 1)
    first, step = int(0 in counted), period(system, counted) if law.t else 0
    values, error = (sizes == first).astype(float), np.zeros(upto + 1)
    if step:
        initial = presence(system, counted)

        def base(effort: int) -> list[arb]:
            [state] = Flow(system, initial, effort, both=True).at([law.t])
            return [state.values[0].z, state.values[0].u]

        none, some = certified(base, 16)
        values[1:], error[1:] = curve(system, counted, law.t, upto, float(some))
        if law.conditioned:
            scale = max(float(some), 1e-280)
            values, error = values / scale, error / scale + 1e-15 * abs(values / scale)
        values[0] = 0 if law.conditioned else float(none)
        error[0] = 0 if law.conditioned or none == 0 else 1e-15 * values[0] + 1e-280
        impossible = ((sizes - first) % step != 0) | (sizes > largest_count(system, counted))
        values[impossible] = error[impossible] = 0
        values[(values <= 2 * error) & (error > 0)] = np.nan
    return replace(law, sizes=sizes, values=values, error=error)
