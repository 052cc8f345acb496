"""Survival, arrival and the generating function: one flow, from different starting values."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import acb, arb
from mpmath import mpc

from derive.errors import InputError
from derive.numerics.balls import ball, bits_for, to_mpmath
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.flow.unknowns import Value
from derive.numerics.flow.vector_field import BackwardEquations
from derive.numerics.limits import read_digits, read_time, several
from derive.numerics.refinement import certified
from derive.numerics.ultimate import ultimate_chance
from derive.process import arguments
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.runtime.precision import taking_turns, working_precision


@taking_turns
def survival(
    process: Process, t: Any, *, of: Any = "total", start: Any = None, digits: int = 15
) -> Any:
    """The chance that a cell is alive at time `t`: any cell, or one of the types in `of`.

    The result is an mpmath number, right to `digits` significant digits whatever `mp.dps` is.
    A list of times gives a list, and costs far less than a call for each. An infinite time gives
    the limit.

    >>> from mpmath import nstr
    >>> from derive import chain
    >>> nstr(survival(chain(3), t=100, digits=30), 30)
    '0.320781641917798792187194111741'
    """
    return _chances(*surviving(process, of, start), t, digits)


@taking_turns
def arrival(
    process: Process, t: Any, *, of: Any = "last", start: Any = None, digits: int = 15
) -> Any:
    """The chance that a cell of type `of` has appeared by time `t`, which may be infinite.

    >>> from mpmath import nstr
    >>> from derive import chain
    >>> [nstr(g, 10) for g in arrival(chain(2, nu="1/4"), [1, "inf"])]
    ['0.2310585786', '0.5']
    """
    return _chances(*arriving(process, of, start), t, digits)


def is_infinite(t: Any) -> bool:
    if isinstance(t, str):
        return t.strip().lower() in ("inf", "infinity", "oo", "∞")
    return not arguments.is_list(t) and bool(t == math.inf)


def surviving(process: Process, of: Any, start: Any) -> tuple[BackwardEquations, set[int]]:
    system = BackwardEquations(Dynamics(process, start))
    return system, system.places(arguments.counted_types(process, of))


def arriving(process: Process, of: Any, start: Any) -> tuple[BackwardEquations, set[int]]:
    arguments.require_process(process)
    names = arguments.counted_types(process, of)
    system = BackwardEquations(Dynamics(process, start).stopped_at(names))
    return system, system.places(names)


def _chances(system: BackwardEquations, counted: set[int], t: Any, digits: Any) -> Any:
    times = [None if is_infinite(each) else read_time(system, each) for each in several(t, "times")]
    finite, digits = [time for time in times if time is not None], read_digits(digits)

    def compute(effort: int) -> list[arb]:
        flow = Flow(system, presence(system, counted), effort, task=f"Time, at {effort} digits")
        return [state.outcome.u for state in flow.at(finite)]

    found: dict[Fraction | None, arb] = dict(zip(finite, certified(compute, digits), strict=True))
    if None in times:
        found[None] = ultimate_chance(system, counted, digits)
    values = [to_mpmath(found[time]) for time in times]
    return values if arguments.is_list(t) else values[0]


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
    system, x = BackwardEquations(Dynamics(process, start)), arguments.listed(x)
    if len(x) != len(process.types):
        raise InputError(f"x needs one value for each of the {len(process.types)} types")
    end = read_time(system, t)
    point = [_parts(x[process.index(name)]) for name in system.types]
    is_complex = any(imaginary for _, imaginary in point)

    def number(real: Fraction, imaginary: Fraction) -> Any:
        return acb(ball(real), ball(imaginary)) if is_complex else ball(real)

    def compute(effort: int) -> list[Any]:
        with working_precision(bits_for(effort)):
            initial = [Value(number(1 - a, -b), number(a, b)) for a, b in point]
        value = Flow(system, initial, effort, both=not complement).at([end])[0].outcome
        return [value.u if complement else value.z]

    return to_mpmath(certified(compute, read_digits(digits))[0])


def _parts(value: Any) -> tuple[Fraction, Fraction]:
    if isinstance(value, complex | mpc):
        parts = value.real, value.imag
    else:
        parts = value.as_real_imag() if hasattr(value, "as_real_imag") else (value, 0)
    real, imaginary = (arguments.fraction(part, "a value of x") for part in parts)
    return real, imaginary
