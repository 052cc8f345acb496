"""Survival, arrival and the generating function: one flow, from different starting values."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import acb, arb, ctx
from mpmath import mpc

from derive import arguments
from derive.errors import InputError, NoResult
from derive.model import Process
from derive.numerics.balls import ball, bits_for, log_ratio, to_mpmath
from derive.numerics.flow import Flow, presence
from derive.numerics.limits import horizon, read_digits, read_time, several
from derive.numerics.precision import certified
from derive.numerics.system import System
from derive.numerics.unknowns import Value


def survival(
    process: Process, t: Any, *, of: Any = "total", start: Any = None, digits: int = 15
) -> Any:
    """The chance that a cell is alive at time `t`: any cell, or one of the types in `of`.

    The result is an mpmath number, right to `digits` significant digits whatever `mp.dps` is.
    A list of times gives a list, and costs far less than a call for each.

    >>> from mpmath import nstr
    >>> from derive import chain
    >>> nstr(survival(chain(3), t=100, digits=30), 30)
    '0.320781641917798792187194111741'
    """
    system, counted = surviving(process, of, start)
    times = [read_time(system, value) for value in several(t, "times")]
    values = _chances(system, counted, times, read_digits(digits))
    return values if arguments.is_list(t) else values[0]


def arrival(
    process: Process, t: Any, *, of: Any = "last", start: Any = None, digits: int = 15
) -> Any:
    """The chance that a cell of type `of` has appeared by time `t`, which may be infinite.

    >>> from mpmath import nstr
    >>> from derive import chain
    >>> [nstr(g, 10) for g in arrival(chain(2, nu="1/4"), [1, "inf"])]
    ['0.2310585786', '0.5']
    """
    system, counted = arriving(process, of, start)
    far = horizon(system)
    times = [
        far if is_infinite(value) else read_time(system, value) for value in several(t, "times")
    ]
    values = _chances(system, counted, times, read_digits(digits), limit=far)
    return values if arguments.is_list(t) else values[0]


def is_infinite(t: Any) -> bool:
    if isinstance(t, str):
        return t.strip().lower() in ("inf", "infinity", "oo", "∞")
    return bool(t == math.inf)


def surviving(process: Process, of: Any, start: Any) -> tuple[System, set[int]]:
    system = System(process, start)
    return system, system.places(arguments.counted_types(process, of))


def arriving(process: Process, of: Any, start: Any) -> tuple[System, set[int]]:
    names = arguments.counted_types(process, of)
    system = System(process, start, frozen=names)
    return system, system.places(names)


def _chances(
    system: System,
    counted: set[int],
    times: Sequence[Fraction],
    digits: int,
    limit: Fraction | None = None,
) -> list[Any]:
    """The time `limit` stands for infinity, if by then the chance has long stopped moving."""
    earlier = [limit / 10**20] if limit is not None and limit in times else []

    def compute(effort: int) -> list[arb]:
        flow = Flow(system, presence(system, counted), effort, task=f"Time, at {effort} digits")
        return [state.values[0].u for state in flow.at([*times, *earlier])]

    values = certified(compute, digits)
    if earlier:
        before, final = values.pop(), values[times.index(limit)]
        if log_ratio(final - before, final) > -(digits + 1) * math.log(10):
            raise NoResult("the chance has not reached its limit by the latest time we can follow")
    return [to_mpmath(value) for value in values]


def generating_function(
    process: Process,
    x: Sequence[Any],
    t: Any,
    *,
    start: Any = None,
    digits: int = 15,
    complement: bool = False,
) -> Any:
    """The mean of the product of x_i^(cells of type i) at time `t`, or one minus that.

    The x_i are real or complex. A complex result is right to `digits` relative to its modulus.

    >>> from mpmath import nstr
    >>> from derive import chain
    >>> nstr(generating_function(chain(1), [1j], t=1), 5)
    '(0.4 + 0.2j)'
    """
    if len(x) != len(process.types):
        raise InputError(f"x needs one value for each of the {len(process.types)} types")
    system = System(process, start)
    end = read_time(system, t)
    point = [_parts(x[process.index(name)]) for name in system.types]
    is_complex = any(imaginary for _, imaginary in point)

    def number(real: Fraction, imaginary: Fraction) -> Any:
        return acb(ball(real), ball(imaginary)) if is_complex else ball(real)

    def compute(effort: int) -> list[Any]:
        with ctx.workprec(bits_for(effort)):
            initial = [Value(number(1 - a, -b), number(a, b)) for a, b in point]
        value = Flow(system, initial, effort, both=not complement).at([end])[0].values[0]
        return [value.u if complement else value.z]

    return to_mpmath(certified(compute, read_digits(digits))[0])


def _parts(value: Any) -> tuple[Fraction, Fraction]:
    if isinstance(value, complex | mpc):
        parts = value.real, value.imag
    else:
        parts = value.as_real_imag() if hasattr(value, "as_real_imag") else (value, 0)
    real, imaginary = (arguments.fraction(part, "a value of x") for part in parts)
    return real, imaginary
