"""A request for the law of the number of cells: read, checked and sent to its method."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain, repeat
from itertools import count as counting
from typing import TypedDict, Unpack, overload

import numpy as np
from flint import arb

from derive.algebra.inputs import CellTypes, Exact, Several, Time
from derive.errors import InputError, NoResult
from derive.numerics import limits
from derive.numerics.balls import to_mpmath
from derive.numerics.enclosures.bounded_values import enclosure
from derive.numerics.enclosures.certified import enclosed_masses
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.convolution import MultiIndex
from derive.numerics.pmf.coefficients import Masses
from derive.numerics.pmf.counts import Count
from derive.numerics.pmf.curve import FEWEST_KEPT, curve
from derive.numerics.pmf.law import Distribution
from derive.numerics.stationary import LongRun
from derive.process import arguments
from derive.process.arguments import Sample
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.process.populations import Start
from derive.runtime.precision import taking_turns
from derive.runtime.progress import track

DEFAULT_UPTO = 10
_DOUBLE_DIGITS = 16


class LawOptions(TypedDict, total=False):
    at: Exact | Several | None
    of: CellTypes
    conditioned: bool
    start: Start | None
    digits: int | None
    sample: Sample | None
    certify: bool


@overload
def pmf(
    process: Process, t: Several, upto: Exact | None = ..., **options: Unpack[LawOptions]
) -> list[Distribution]: ...
@overload
def pmf(
    process: Process, t: Time, upto: Exact | None = ..., **options: Unpack[LawOptions]
) -> Distribution: ...
@taking_turns
def pmf(
    process: Process,
    t: Time | Several,
    upto: Exact | None = None,
    *,
    at: Exact | Several | None = None,
    of: CellTypes = "last",
    conditioned: bool = False,
    start: Start | None = None,
    digits: int | None = 15,
    sample: Sample | None = None,
    certify: bool = False,
) -> Distribution | list[Distribution]:
    """The chances of 0 to `upto` cells at time `t`, or of just the sizes in `at`.

    `of` is "last", "total", a type, several types to add up, "joint" for every type's count,
    "joint:A,B" for some, or "progeny" for all that have ever lived. With `sample`, each is seen
    with that chance. `conditioned` takes it as given that there is a counted cell. An infinite
    time gives the stationary law or, conditioned, the quasi-stationary one, and a list of times a
    list. `digits=None` asks for double precision, in which a million sizes take seconds. With
    `certify`, the law also has `lower` and `upper`, which provably hold the chances.

    >>> from derive import chain
    >>> pmf(chain(1), t=1, upto=2, digits=4)
    Chance of s cells of type 1 at t = 1.
    s  value
    0  0.5000
    1  0.2500
    2  0.1250
    """
    dynamics = Dynamics(process, start)
    if certify and digits is None:
        raise InputError("a law is certified to a number of digits, and not in double precision")
    if at is None:
        upto = DEFAULT_UPTO if upto is None else upto
    elif upto is not None:
        raise InputError("give either upto, the largest size, or at, the sizes wanted")
    word, _, listed = of.partition(":") if isinstance(of, str) else ("", "", "")
    joint, progeny = word == "joint", of == word == "progeny" and word not in process.types
    names = arguments.counted_types(process, listed or "total" if joint or progeny else of)
    shares = arguments.sampled(process, sample)
    system = BackwardEquations(dynamics.with_progeny() if progeny else dynamics)
    counted = system.dynamics.reached if progeny else names
    seen = {i: shares.get(name, max(shares.values())) for i, name in enumerate(system.types)}
    if progeny and len(set(shares.values())) > 1:
        raise InputError("the progeny is sampled by one fraction, and not by type")
    variables = [system.places([name]) for name in names] if joint else [system.places(counted)]
    digits = None if digits is None else limits.read_digits(digits)
    sampled = {name: shares[name] for name in names if shares[name] < 1}
    blank = Distribution(Fraction(0), tuple(names), joint, conditioned, digits, (), ())
    blank = replace(blank, progeny=progeny, sample=sampled)
    times = limits.read_times(system, t)
    requests = [_Request(blank, system, variables, seen, end) for end in times]
    if certify:
        laws = _certified(requests, upto, at)
    else:
        each = track(requests, "Times") if len(times) > 1 else requests
        laws = [request.answer(upto, at) for request in each]
    return laws if arguments.is_list(t) else laws[0]


class _Request:
    """For one time, where None is infinity. `law` has all but the sizes and their values."""

    def __init__(
        self,
        law: Distribution,
        system: BackwardEquations,
        variables: list[set[int]],
        seen: Mapping[int, Fraction],
        t: Fraction | None,
    ) -> None:
        self.law, self.t = replace(law, t=math.inf if t is None else t), t
        count = Count.of(system, variables, seen)
        self.conditioned = law.conditioned and not any(count.fixed)
        can_be = count.founders and (t != 0 or system.initial_count(count.counted))
        if self.conditioned and not can_be:
            raise InputError("no such cell can be alive then, so there is nothing to condition on")
        if t is None:
            self.long_run = LongRun(system, count.counted)
            fate = self.long_run.fate(self.conditioned, only_rises=law.progeny)
            self.law = replace(self.law, may_be_infinite=fate == "may grow")
            self.is_quasi = self.conditioned and fate == "dies out"
            if not (self.is_quasi or law.progeny):
                lasting = self.long_run.lasting()
                count = replace(count, variables=[types & lasting for types in count.variables])
        self.count = count

    def answer(self, upto: Exact | None, at: Exact | Several | None) -> Distribution:
        law = self.law
        if law.digits is None and not law.joint and at is None:
            largest = arguments.whole(upto, "the largest size", 0, limits.MAX_CURVE)
            try:
                return self._curve(largest)
            except NoResult:
                if largest > limits.MAX_COEFFICIENTS:
                    raise
        digits = law.digits or _DOUBLE_DIGITS
        masses = Masses(self.count, self.t, self._times, digits, self.conditioned)
        sizes: list[int] | list[MultiIndex]
        if law.joint:
            sizes = _joint_sizes(len(law.types), upto, at)
            chances = masses.together([tuple(map(int.__sub__, s, self.count.fixed)) for s in sizes])
        else:
            sizes = _sizes(upto, at)
            chances = masses.each([s - self.count.fixed[0] for s in sizes], alone=at is not None)
        law = replace(law, sizes=tuple(sizes))
        if law.digits is not None:
            return replace(law, values=tuple(map(to_mpmath, chances)))
        values = np.array([float(p) for p in chances])
        error = np.where([p == 0 for p in chances], 0, 1e-15 * values + 1e-280)
        values[(values <= 2 * error) & (error > 0)] = np.nan
        law = replace(law, values=values, error=error)
        return law if law.joint or at is not None else replace(law, sizes=np.arange(len(sizes)))

    def _curve(self, upto: int) -> Distribution:
        [fixed], values, error = self.count.fixed, np.zeros(upto + 1), np.zeros(upto + 1)
        if fixed <= upto:
            times = self._times(max(upto, FEWEST_KEPT))
            values[fixed:], error[fixed:] = curve(self.count, times, upto - fixed, self.conditioned)
        return replace(self.law, sizes=np.arange(upto + 1), values=values, error=error)

    def _times(self, size: int) -> Iterator[Fraction]:
        """For the runs that find the chances up to this size."""
        if self.t is not None:
            return repeat(self.t)
        if not self.count.counted:
            return repeat(Fraction(0))
        system = self.count.system
        # A count that adds up takes time to reach a size. One that comes and goes is soon at rest.
        foldings = size.bit_length() if self.long_run.is_passing() else 2 * size
        times = self.long_run.times(foldings, self.law.digits or _DOUBLE_DIGITS, self.is_quasi)
        if self.law.progeny and system.generations and not (system.varies or self.count.is_sampled):
            # So few individuals fill no more generations than their number.
            first = next(times)
            return map(Fraction, counting(size + 2)) if size < first else chain([first], times)
        return times


def _certified(
    requests: list[_Request], upto: Exact | None, at: Exact | Several | None
) -> list[Distribution]:
    """The finite times share one proof."""
    laws = {}
    for is_infinite in (False, True):
        if not (group := [each for each in requests if (each.t is None) == is_infinite]):
            continue
        if is_infinite and group[0].is_quasi:
            raise NoResult("no enclosure is proved for a quasi-stationary law; ask for a late time")
        law, count, digits = group[0].law, group[0].count, group[0].law.digits or _DOUBLE_DIGITS
        sizes = _joint_sizes(len(law.types), upto, at) if law.joint else _sizes(upto, at)
        indices = [
            tuple(map(int.__sub__, s if isinstance(s, tuple) else (s,), count.fixed)) for s in sizes
        ]
        times = [request.t for request in group]
        guesses = partial(_guesses, group)
        found = enclosed_masses(count, times, indices, digits, group[0].conditioned, guesses)
        for request, balls in zip(group, found, strict=True):
            values, lower, upper = zip(*(enclosure(p, digits) for p in balls), strict=True)
            laws[request] = replace(
                request.law, sizes=tuple(sizes), values=values, lower=lower, upper=upper
            )
    return [laws[request] for request in requests]


def _guesses(group: list[_Request], sizes: Sequence[MultiIndex]) -> Iterator[list[arb]]:
    """Rough laws at the first and the last of the times after 0."""
    later = sorted((each for each in group if each.t), key=lambda each: each.law.t) or group
    for each in dict.fromkeys((later[0], later[-1])):
        yield Masses(each.count, each.t, each._times, 1, False).together(sizes)


def _sizes(upto: Exact | None, at: Exact | Several | None) -> list[int]:
    if at is not None:
        sizes = limits.several(arguments.listed(at, whole_numbers=True), "sizes")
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
