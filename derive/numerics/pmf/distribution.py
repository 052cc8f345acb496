"""A request for the law of the number of cells: read, checked and sent to its method."""

import math
from dataclasses import replace

import numpy as np

from derive.algebra.inputs import CellType, CellTypes, Exact, Several, Time
from derive.errors import InputError
from derive.numerics import limits
from derive.numerics.balls import to_mpmath
from derive.numerics.flow.convolution import MultiIndex
from derive.numerics.flow.vector_field import BackwardEquations
from derive.numerics.pmf.coefficients import Masses
from derive.numerics.pmf.law import Distribution
from derive.process import arguments
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.runtime.precision import taking_turns

DEFAULT_UPTO = 10


@taking_turns
def pmf(
    process: Process,
    t: Time,
    upto: Exact | None = None,
    *,
    at: Exact | Several | None = None,
    of: CellTypes = "last",
    conditioned: bool = False,
    start: CellType | None = None,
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
    system = BackwardEquations(Dynamics(process, start).require("this computation"))
    end = limits.read_time(system, t)
    if at is None:
        upto = DEFAULT_UPTO if upto is None else upto
    elif upto is not None:
        raise InputError("give either upto, the largest size, or at, the sizes wanted")
    word, _, listed = of.partition(":") if isinstance(of, str) else ("", "", "")
    joint = word == "joint"
    names = arguments.counted_types(process, (listed or "total") if joint else of)
    counted = system.places(names)
    if conditioned and not (system.initial_count(counted) or (counted and end > 0)):
        raise InputError("no such cell can be alive then, so there is nothing to condition on")
    law = Distribution(end, tuple(names), joint, conditioned, None, (), ())
    if digits is None:
        from derive.numerics.pmf.curve import curve  # SciPy is slow to load

        if joint or at is not None:
            raise InputError("double precision serves the law of one count, up to a size")
        upto = arguments.whole(upto, "the largest size", 0, limits.MAX_CURVE)
        values, error = curve(system, counted, end, upto, conditioned)
        return replace(law, sizes=np.arange(upto + 1), values=values, error=error)
    digits = limits.read_digits(digits)
    variables = [system.places([name]) for name in names] if joint else [counted]
    coefficients = Masses(system, variables, end, digits, conditioned)
    sizes: list[int] | list[MultiIndex]
    if joint:
        sizes = _joint_sizes(len(names), upto, at)
        chances = coefficients.together(sizes)
    else:
        sizes = _sizes(upto, at)
        chances = coefficients.each(sizes, alone=at is not None)
    return replace(law, digits=digits, sizes=tuple(sizes), values=tuple(map(to_mpmath, chances)))


def _sizes(upto: Exact | None, at: Exact | Several | None) -> list[int]:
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


def _joint_sizes(count: int, upto: Exact | None, at: Exact | Several | None) -> list[MultiIndex]:
    most = limits.MAX_COEFFICIENTS
    given = [upto] * count if at is None else arguments.listed(at)
    if len(given) != count:
        raise InputError(f"a joint size is one count for each of the {count} types")
    corner = [arguments.whole(size, "the size", 0, most) for size in given]
    if math.prod(size + 1 for size in corner) > most:
        raise InputError(f"this joint law takes more coefficients than the limit of {most:,}")
    return list(np.ndindex(*(size + 1 for size in corner))) if at is None else [tuple(corner)]
