"""Survival, arrival and the generating function: one flow, from different starting values.

The flow is that of Kolmogorov's backward equations. `NoResult` is raised where it blows up, as it
may for |x| > 1, or where the digits do not settle.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal, TypedDict, Unpack, overload

from flint import acb, arb
from mpmath import mpc, mpf

from derive.algebra.inputs import CellTypes, Exact, Several, Time
from derive.errors import InputError
from derive.numerics.balls import Ball, ball, bits_for, to_mpmath
from derive.numerics.enclosures.bounded_values import Enclosure, enclosure
from derive.numerics.enclosures.certified import enclosed_chances
from derive.numerics.extinction_time import ExtinctionTime, extinction_time
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.limits import read_digits, read_time, read_times
from derive.numerics.refinement import refined
from derive.numerics.ultimate import ultimate_chance
from derive.process import arguments
from derive.process.arguments import Sample
from derive.process.dynamics import Dynamics
from derive.process.events import SOURCE
from derive.process.model import Process
from derive.process.populations import Start
from derive.render.tables import Numbers
from derive.runtime.precision import taking_turns, working_precision


class Options(TypedDict, total=False):
    """The keywords of a chance, or of its time."""

    of: CellTypes
    start: Start | None
    digits: int


class SurvivalOptions(Options, total=False):
    sample: Sample | None


@overload
def survival(process: Process, t: Several, **options: Unpack[SurvivalOptions]) -> list[mpf]: ...
@overload
def survival(process: Process, t: Time, **options: Unpack[SurvivalOptions]) -> mpf: ...
@overload
def survival(
    process: Process, t: Several, *, certify: Literal[True], **options: Unpack[SurvivalOptions]
) -> list[Enclosure]: ...
@overload
def survival(
    process: Process, t: Time, *, certify: Literal[True], **options: Unpack[SurvivalOptions]
) -> Enclosure: ...
@overload
def survival(
    process: Process, *, mean_time: Literal[True], **options: Unpack[Options]
) -> ExtinctionTime: ...
@taking_turns
def survival(
    process: Process,
    t: Time | Several | None = None,
    *,
    of: CellTypes = "total",
    start: Start | None = None,
    digits: int = 15,
    sample: Sample | None = None,
    mean_time: bool = False,
    certify: bool = False,
) -> mpf | list[mpf] | Enclosure | list[Enclosure] | ExtinctionTime:
    """The chance that a cell is alive at time `t`: any cell, or one of the types in `of`.

    The result is an mpmath number, right to `digits` significant digits whatever `mp.dps` is.
    A list of times gives a list, and costs far less than a call for each. An infinite time gives
    the limit. With `sample`, each cell is seen with that chance, and one must be seen. With
    `certify`, each chance is an `Enclosure`, whose `lower` and `upper` provably hold it.

    With `mean_time` in place of `t`, the result has the `mean` and `variance` of the time to
    extinction, given that it happens.

    >>> from mpmath import nstr
    >>> from derive import chain
    >>> nstr(survival(chain(3), t=100, digits=30), 30)
    '0.320781641917798792187194111741'
    """
    if mean_time and (t is not None or sample is not None):
        raise InputError("the mean time to extinction takes neither a time nor a sample")
    if mean_time and certify:
        raise InputError("only chances are certified, and not the mean time to extinction")
    if mean_time:
        return extinction_time(*surviving(process, of, start), read_digits(digits))
    if t is None:
        raise InputError("give a time t, or ask for mean_time=True")
    return _chances(*surviving(process, of, start), t, digits, certify, sample)


@overload
def arrival(process: Process, t: Several, **options: Unpack[Options]) -> list[mpf]: ...
@overload
def arrival(process: Process, t: Time, **options: Unpack[Options]) -> mpf: ...
@overload
def arrival(
    process: Process, t: Several, *, certify: Literal[True], **options: Unpack[Options]
) -> list[Enclosure]: ...
@overload
def arrival(
    process: Process, t: Time, *, certify: Literal[True], **options: Unpack[Options]
) -> Enclosure: ...
@taking_turns
def arrival(
    process: Process,
    t: Time | Several,
    *,
    of: CellTypes = "last",
    start: Start | None = None,
    digits: int = 15,
    certify: bool = False,
) -> mpf | list[mpf] | Enclosure | list[Enclosure]:
    """The chance that a cell of type `of` has appeared by time `t`, which may be infinite.

    With `certify`, each chance is an `Enclosure`.

    >>> from mpmath import nstr
    >>> from derive import chain
    >>> [nstr(g, 10) for g in arrival(chain(2, nu="1/4"), [1, "inf"])]
    ['0.2310585786', '0.5']
    """
    return _chances(*arriving(process, of, start), t, digits, certify)


def surviving(
    process: Process, of: CellTypes, start: Start | None
) -> tuple[BackwardEquations, set[int]]:
    system = BackwardEquations(Dynamics(process, start))
    return system, system.places(_counted_types(process, of))


def arriving(
    process: Process, of: CellTypes, start: Start | None
) -> tuple[BackwardEquations, set[int]]:
    arguments.require_process(process)
    names = _counted_types(process, of)
    system = BackwardEquations(Dynamics(process, start).stopped_at(names))
    return system, system.places(names)


def _counted_types(process: Process, of: CellTypes) -> list[str]:
    if isinstance(of, str) and of == "progeny" and of not in process.types:
        raise InputError(
            "the progeny never dies out, and is there from the start; for its law, use "
            "pmf --of progeny"
        )
    return arguments.counted_types(process, of)


def seen_shares(system: BackwardEquations, sample: Sample | None) -> dict[int, Fraction]:
    shares = arguments.sampled(system.dynamics.model, sample)
    return {system.place[name]: share for name, share in shares.items() if name in system.place}


def _chances(
    system: BackwardEquations,
    counted: set[int],
    t: Time | Several,
    digits: int,
    certify: bool,
    sample: Sample | None = None,
) -> mpf | list[mpf] | Enclosure | list[Enclosure]:
    times, digits, seen = read_times(system, t), read_digits(digits), seen_shares(system, sample)
    if certify:
        balls = enclosed_chances(system, counted, times, digits, seen)
        proved = [enclosure(chance, digits) for chance in balls]
        return proved if arguments.is_list(t) else proved[0]
    finite, initial = [time for time in times if time is not None], presence(system, counted, seen)

    errors: list[float] = []

    def compute(precision: int) -> list[arb]:
        states = Flow(system, initial, precision, task=f"Time, at {precision} digits").at(finite)
        errors[:] = (math.inf if system.varies else state.error for state in states)
        return [state.outcome.u for state in states]

    values = refined(compute, digits, measured=lambda: max(errors, default=1))
    found: dict[Fraction | None, arb] = dict(zip(finite, values, strict=True))
    if None in times:
        found[None] = ultimate_chance(system, counted, digits, seen)
    chances = [to_mpmath(found[time]) for time in times]
    if not arguments.is_list(t):
        return chances[0]
    doubles = [math.inf if time is None else float(to_mpmath(ball(time))) for time in times]
    return Numbers(chances, digits, t=doubles)


def generating_function(
    process: Process,
    x: Sequence[Exact | complex],
    t: Time,
    *,
    start: Start | None = None,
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
    point = [_parts(1 if name == SOURCE else x[process.index(name)]) for name in system.types]
    if SOURCE in system.place and not system.generations:
        system = system.logarithmic(system.place[SOURCE])
    is_complex = any(imaginary for _, imaginary in point)

    def number(real: Fraction, imaginary: Fraction) -> Ball:
        return acb(ball(real), ball(imaginary)) if is_complex else ball(real)

    def compute(precision: int) -> list[Ball]:
        precision += len(str(sum(system.population.values()))) - 1  # lost in the power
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
