"""Enclosures as narrow as the digits ask: the precision rises until they are, or none is given.

>>> from derive.process.dynamics import Dynamics
>>> from derive.process.model import chain
>>> system = BackwardEquations(Dynamics(chain(1)))
>>> [[chance]] = enclosed_cells(system, {0}, [Fraction(99)], digits=20)
>>> chance.str(20, radius=False), chance.rad() < 1e-24
('0.010000000000000000000', True)
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np
from flint import arb, arb_poly

from derive.algebra.rounding import rounded
from derive.errors import NoResult
from derive.numerics.balls import ZERO, Rate, bits_for, log_ratio
from derive.numerics.enclosures.ball_field import (
    ONE,
    Balls,
    Unproved,
    ends,
    expm1,
    holding,
    whole_power,
)
from derive.numerics.enclosures.box_series import NO_VARIABLES, SeriesBox
from derive.numerics.enclosures.final_laws import final_law
from derive.numerics.enclosures.final_values import final_balls
from derive.numerics.enclosures.marching import Effort, carried
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.convolution import MultiIndex
from derive.runtime.precision import working_precision

if TYPE_CHECKING:
    from derive.numerics.pmf.counts import Count

MAX_CERTIFIED_SIZES = 1000
MAX_EXTRA_DIGITS = 300

_MARGIN = 3  # digits of an enclosure past those asked for
_TIE_DIGITS = 12
_FEW_SIZES = 6
_OVERLOOKED = 3  # digits by which a term of a weight may exceed the chance

Shares = Mapping[int, Fraction]
Times = Sequence[Rate | None]  # None is infinity


def enclosed_cells(
    system: BackwardEquations,
    counted: Collection[int],
    times: Times,
    digits: int,
    seen: Shares | None = None,
) -> list[list[arb]]:
    """At each time, balls that hold the chance of a counted cell, from one cell of each type."""

    def compute(effort: Effort) -> list[arb]:
        found = _solved(system, NO_VARIABLES, [counted], seen or {}, times, effort)
        return [u for balls in found for u in balls.u]

    balls, n = _narrow(compute, digits), len(system)
    return [balls[k : k + n] for k in range(0, len(balls), n)]


def enclosed_chances(
    system: BackwardEquations,
    counted: Collection[int],
    times: Times,
    digits: int,
    seen: Shares | None = None,
) -> list[arb]:
    """The same from the starting population."""

    def compute(effort: Effort) -> list[arb]:
        found = _solved(system, NO_VARIABLES, [counted], seen or {}, times, effort)
        return [_any(system, balls.u) for balls in found]

    return _narrow(compute, digits)


def enclosed_masses(
    count: "Count",
    times: Times,
    sizes: Sequence[MultiIndex],
    digits: int,
    conditioned: bool,
    guesses: Callable[[Sequence[MultiIndex]], Iterable[Sequence[arb]]],
) -> list[list[arb]]:
    """At each time, the chances of these `sizes`. The `guesses` of such laws only save work."""
    system, variables, seen = count.system, count.variables, count.seen
    orders = [max(*axis, 1) for axis in zip(*sizes, strict=True)]
    if math.prod(n + 1 for n in orders) > MAX_CERTIFIED_SIZES + 1:
        raise NoResult(
            f"a chance is certified by way of all smaller sizes, and the limit is "
            f"{MAX_CERTIFIED_SIZES:,} of those"
        )

    def masses(ring: SeriesBox, balls: Balls) -> list[arb]:
        series = _whole(system, ring, balls)
        values = [series[ring.places[size]] if min(size) >= 0 else ZERO for size in sizes]
        if not conditioned:
            return values
        if (alive := _any(system, balls.u)).is_zero():
            raise NoResult("no such cell can be alive then, so there is nothing to condition on")
        return [p / alive if any(size) else ZERO for size, p in zip(sizes, values, strict=True)]

    def narrowed(ring: SeriesBox, most: int | None) -> list[list[arb]]:
        def compute(effort: Effort) -> list[arb]:
            found = _solved(system, ring, variables, seen, times, effort)
            return [p for balls in found for p in masses(ring, balls)]

        lost = len(str(ring.stretch * max(system.population.values())))
        balls, n = _narrow(compute, digits, lost + _OVERLOOKED * bool(ring.theta), most), len(sizes)
        return [balls[k : k + n] for k in range(0, len(balls), n)]

    relative = SeriesBox(orders)
    if relative.degree > _FEW_SIZES and None not in times and not system.generations:
        with suppress(NoResult):
            every = list(relative.places)[1:]
            if theta := min(_theta(every, law, set(sizes)) for law in guesses(every)):
                return narrowed(SeriesBox(orders, theta), 2 * _TIE_DIGITS)
    return narrowed(relative, None)


def _theta(sizes: Sequence[MultiIndex], law: Sequence[arb], asked: Collection[MultiIndex]) -> float:
    """The largest, up to 1, with which the weights of the `asked` sizes are near their chances."""
    logs = np.array([log_ratio(p, ONE) for p in law])
    indices, least = np.array(sizes), 0.0
    for size, own in zip(sizes, logs, strict=True):
        if size in asked and own > -math.inf:
            gaps = np.array(size) - indices
            below = (gaps >= 0).all(axis=1) & gaps.any(axis=1)
            slopes = (own + _OVERLOOKED * math.log(10) - logs[below]) / gaps[below].sum(axis=1)
            least = slopes.min(initial=least)
    return math.exp(least) if least > -20 else 0


def _solved(
    system: BackwardEquations,
    ring: SeriesBox,
    variables: Sequence[Collection[int]],
    seen: Shares,
    times: Times,
    effort: Effort,
) -> list[Balls]:
    start, finite = _start(system, ring, variables, seen), [t for t in times if t is not None]
    found: dict[Rate | None, Balls] = dict(
        zip(finite, carried(system, ring, start, finite, effort), strict=True)
    )
    if None in times:
        stage = system.stage(-1)
        with working_precision(bits_for(2 * (effort.digits + effort.spare))):
            limit = (
                final_law(stage, ring, start, effort)
                if ring.degree
                else final_balls(stage, start, effort)
            )
        # That is for a cell that starts after the last switch.
        [found[None]] = carried(system, ring, limit, [system.stages[-1][0]], effort)
    return [found[t] for t in times]


def _start(
    system: BackwardEquations, ring: SeriesBox, variables: Sequence[Collection[int]], seen: Shares
) -> Balls:
    if system.varying:
        raise NoResult(
            "no enclosure is proved for a rate that is a formula in t; constant rates, with or "
            "without windows, can be certified"
        )
    u, z = [], []
    for i in range(len(system)):
        index = tuple(int(i in types) for types in variables)
        share = seen.get(i, Fraction(1)) * any(index)
        with working_precision(8000):  # more than any run works with
            u.append(holding(share))
            terms = {ring.places[index]: u[-1]} if index in ring.places else {}
            z.append(ring.series(terms | {0: holding(1 - share)}))
    return Balls(u, z)


def _any(system: BackwardEquations, u: Sequence[arb]) -> arb:
    """One minus the product of z over the first cells."""
    logarithm, rest = ZERO, ONE
    for i, cells in system.population.items():
        if i in system.logarithms:
            logarithm -= cells * u[i]
        elif u[i] < 0.5:
            logarithm += cells * (-u[i]).log1p()
        else:
            rest *= whole_power(1 - u[i], cells)
    return -expm1(logarithm) if rest == 1 else 1 - logarithm.exp() * rest


def _whole(system: BackwardEquations, ring: SeriesBox, balls: Balls) -> arb_poly:
    """The generating function of the starting population."""
    factors = []
    for i, cells in system.population.items():
        if i in system.logarithms:
            terms = [(-cells * balls.u[i]).exp()]
            for j in range(1, ring.degree + 1):
                terms.append(terms[-1] * cells / j)
            factors.append(ring.composed(terms, balls.z[i]))
        else:
            factors.append(ring.power(balls.z[i], cells))
    return reduce(ring.times, factors)


def _narrow(
    compute: Callable[[Effort], list[arb]], digits: int, lost: int = 0, most: int | None = None
) -> list[arb]:
    """Balls whose ends round alike to `digits`, unless they are all but at a tie."""
    extra, where = 0, ""
    while extra <= min(most or math.inf, MAX_EXTRA_DIGITS):
        effort = Effort(digits + _MARGIN + 2 + lost + extra, 6 + min(2 * lost, 8) + extra // 4)
        try:
            with working_precision(bits_for(effort.digits + effort.spare)):
                balls = compute(effort)
                missing = max((_missing(ball, digits) for ball in balls), default=0)
            where = "to so many digits"
        except Unproved as error:
            missing, where = math.inf, str(error)
        if missing <= 0:
            return balls
        extra += math.ceil(missing) + 2 if missing < math.inf else extra + 20
    raise NoResult(
        f"no enclosure was proved {where}, even working with {MAX_EXTRA_DIGITS} more digits"
    )


def _missing(ball: arb, digits: int) -> float:
    """The digits that it lacks."""
    if not (ball.is_zero() or (ball.is_finite() and ball > 0)):
        return math.inf
    known = -log_ratio(ball.rad(), ball) / math.log(10)
    if known < digits + _MARGIN:
        return digits + _MARGIN - known
    low, high = ends(ball)
    return 0 if rounded(low, digits) == rounded(high, digits) else digits + _TIE_DIGITS - known
