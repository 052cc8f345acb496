"""Survival, arrival and the generating function: one flow, from different starting values.

The flow is that of Kolmogorov's backward equations. `NoResult` is raised where it blows up, as it
may for |x| > 1, or where the digits do not settle.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TypedDict, Unpack, overload

from flint import acb, arb
from mpmath import mpc, mpf

from derive.algebra.inputs import CellType, CellTypes, Exact, Several, Time
from derive.errors import InputError
from derive.numerics.balls import Ball, ball, bits_for, to_mpmath
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.flow.vector_field import BackwardEquations
from derive.numerics.limits import read_digits, read_time, several
from derive.numerics.refinement import refined
from derive.numerics.ultimate import ultimate_chance
from derive.process import arguments
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.runtime.precision import taking_turns, working_precision


class Options(TypedDict, total=False):
    """The keywords of a chance, or of its time."""

    of: CellTypes
    start: CellType | None
    digits: int


@overload
def survival(process: Process, t: Several, **options: Unpack[Options]) -> list[mpf]: ...
@overload
def survival(process: Process, t: Time, **options: Unpack[Options]) -> mpf: ...
@taking_turns
def survival(
    process: Process,
    t: Time | Several,
    *,
    of: CellTypes = "total",
    start: CellType | None = None,
    digits: int = 15,
) -> mpf | list[mpf]:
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


@overload
def arrival(process: Process, t: Several, **options: Unpack[Options]) -> list[mpf]: ...
@overload
def arrival(process: Process, t: Time, **options: Unpack[Options]) -> mpf: ...
@taking_turns
def arrival(
    process: Process,
    t: Time | Several,
    *,
    of: CellTypes = "last",
    start: CellType | None = None,
    digits: int = 15,
) -> mpf | list[mpf]:
    """The chance that a cell of type `of` has appeared by time `t`, which may be infinite.

    >>> from mpmath import nstr
    >>> from derive import chain
    >>> [nstr(g, 10) for g in arrival(chain(2, nu="1/4"), [1, "inf"])]
    ['0.2310585786', '0.5']
    """
    return _chances(*arriving(process, of, start), t, digits)


def is_infinite(t: Time) -> bool:
    if isinstance(t, str):
        return t.strip().lower() in ("inf", "infinity", "oo", "∞")
    return not arguments.is_list(t) and bool(t == math.inf)


def surviving(
    process: Process, of: CellTypes, start: CellType | None
) -> tuple[BackwardEquations, set[int]]:
    system = BackwardEquations(Dynamics(process, start))
    return system, system.places(arguments.counted_types(process, of))


def arriving(
    process: Process, of: CellTypes, start: CellType | None
) -> tuple[BackwardEquations, set[int]]:
    arguments.require_process(process)
    names = arguments.counted_types(process, of)
    system = BackwardEquations(Dynamics(process, start).stopped_at(names))
    return system, system.places(names)


def _chances(
    system: BackwardEquations, counted: set[int], t: Time | Several, digits: int
) -> mpf | list[mpf]:
    times = [None if is_infinite(each) else read_time(system, each) for each in several(t, "times")]
    finite, digits = [time for time in times if time is not None], read_digits(digits)

    def compute(precision: int) -> list[arb]:
        flow = Flow(
            system, presence(system, counted), precision, task=f"Time, at {precision} digits"
        )
        return [state.outcome.u for state in flow.at(finite)]

    found: dict[Fraction | None, arb] = dict(zip(finite, refined(compute, digits), strict=True))
    if None in times:
        found[None] = ultimate_chance(system, counted, digits)
    values = [to_mpmath(found[time]) for time in times]
    return values if arguments.is_list(t) else values[0]


def generating_function(
    process: Process,
    x: Sequence[Exact | complex],
    t: Time,
    *,
    start: CellType | None = None,
    digits: int = 15,
    complement: bool = False,
) -> mpf | mpc:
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

    def number(real: Fraction, imaginary: Fraction) -> Ball:
        return acb(ball(real), ball(imaginary)) if is_complex else ball(real)

    def compute(precision: int) -> list[Ball]:
        with working_precision(bits_for(precision)):
            initial = [GeneratingValue(number(1 - a, -b), number(a, b)) for a, b in point]
        value = Flow(system, initial, precision, both=not complement).at([end])[0].outcome
        return [value.u if complement else value.z]

    return to_mpmath(refined(compute, read_digits(digits))[0])


def _parts(value: Exact | complex) -> tuple[Fraction, Fraction]:
    if isinstance(value, complex | mpc):
        parts = value.real, value.imag
    else:
        parts = value.as_real_imag() if hasattr(value, "as_real_imag") else (value, 0)
    real, imaginary = (arguments.fraction(part, "a value of x") for part in parts)
    return real, imaginary
