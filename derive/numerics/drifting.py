"""The limit of a chance, where the rates never become constant.

No run to a finite time can tell it, since a pulse may come later. So the rates are enclosed up to
the latest time that the solver knows, and one of three arguments must go through.

1. Every class is subcritical in the end, with room to spare: the limit is 0.
2. The equations are cooperative, so the chance for a cell that starts at T lies between 1 and any
   constant that the later rates never push down. Both are carried back to 0, where they must meet.
3. The chance is the same at two times that are fifty decades apart.

Under periodic rates, the flow over whole periods (`seasons`) takes the place of the slopes.
Otherwise `NoResult` is raised.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial

import sympy
from flint import arb, arb_mat

from derive.algebra.symbols import t
from derive.errors import NoResult
from derive.numerics.balls import ZERO, Rate, ball, log_ratio, to_fraction
from derive.numerics.flow import rates
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.flow.unknowns import GeneratingValue
from derive.numerics.flow.vector_field import VectorField
from derive.numerics.limits import MAX_SPAN
from derive.numerics.refinement import refined
from derive.numerics.seasons import Seasons
from derive.process.events import SOURCE
from derive.process.rate_checks import common_period
from derive.runtime.precision import working_precision

LATE = 10**50

_BITS = 192
# Of the time T in the second argument, which grows fourfold in each. Seasons cost steps.
_ROUNDS, _SEASONAL_ROUNDS = 18, 7
_UNKNOWN = (
    "the rates never become constant, and no limit could be established; ask for a late time, or "
    "let the rates switch to constants, as in 'for t > 100'"
)


def drifting_chance(
    system: BackwardEquations,
    counted: Collection[int],
    digits: int,
    seen: Mapping[int, Fraction] | None,
) -> arb:
    begin, stage = system.stages[-1][0], system.stage(-1)
    year = common_period(sympy.Tuple(*stage.varying), system.generations)
    if system.generations and year is None:
        raise NoResult(_UNKNOWN)
    system.check(Fraction(MAX_SPAN))
    if not system.generations and (
        dies_out(system, counted, Fraction(LATE), Fraction(1, 100)) or _runs_dry(system, counted)
    ):
        return ZERO
    seasons = None if year is None else Seasons(system, counted, year)
    if seasons and (limit := seasons.plain_limit()) is not None:
        return limit
    initial = presence(system, counted, seen)
    is_seasonal = any(rates.oscillates(rate) for rate in stage.varying)
    if not system.generations:
        wait = 1 / system.pieces(begin + 1)[0][2].max_rate
        ends = [begin + wait * 4**k for k in range(2, _SEASONAL_ROUNDS if is_seasonal else _ROUNDS)]
        with suppress(NoResult):
            return _squeezed(system, counted, digits, ends, partial(_subsolution, stage, initial))
    # A chance that not all cells count towards may follow the seasons.
    if seasons and all(initial[i].u == 1 for i in seasons.feeding):
        return _squeezed(system, counted, digits, seasons.ends, seasons.below)
    if is_seasonal:
        raise NoResult(_UNKNOWN)

    def compute(precision: int) -> list[arb]:
        flow, ends = Flow(system, initial, precision), [Fraction(LATE), Fraction(LATE**2)]
        earlier, final = (state.outcome.u for state in flow.at(ends))
        if log_ratio(final - earlier, final) > -(digits + 1) * math.log(10):
            raise NoResult(_UNKNOWN)
        return [final]

    with working_precision(_BITS):
        if any(rates.value(r, arb(LATE**2)) > LATE for r in system.stage(-1).varying):
            raise NoResult(_UNKNOWN)
    try:
        return refined(compute, digits)[0]
    except NoResult:
        raise NoResult(_UNKNOWN) from None


def dies_out(
    system: BackwardEquations, counted: Collection[int], since: Rate, power: Fraction
) -> bool:
    """Whether, from then on, each class that leads to a counted type shrinks as t^-`power` does.

    That is so if M w < -w power / t for positive weights w (Lyapunov). For a `power` below 1 it is
    also enough that a type does not grow, and keeps dying.
    """
    stage = system.stage(-1)
    feeding = stage.ancestors(counted)

    def is_positive(formula: Rate) -> bool:
        return rates.is_never_negative(formula, since, Fraction(MAX_SPAN))

    def shrinks(block: Sequence[int]) -> bool:
        rows, bound = [stage.means[i] for i in block], sympy.Rational(power) / t
        if len(block) == 1:
            [i] = block
            deaths = sum(rate for rate, brood in stage.events[i] if i not in brood)
            return is_positive(-rows[0][i] - bound) or (
                power < 1
                and not any(i in stage.children(b) and i not in b for _, b in stage.events[i])
                and is_positive(-rows[0][i])
                and is_positive(deaths - bound)
            )
        with working_precision(_BITS):
            entries = [[row.get(j, Fraction(0)) for j in block] for row in rows]
            decay = arb_mat([[-rates.value(m, ball(since)) for m in row] for row in entries]).mid()
            weights = decay.solve(arb_mat([[1]] * len(block)), nonstop=True).entries()
            if not all(1e-99 < w / weights[0] < 1e99 and w > 0 for w in weights):
                return False
            w = [to_fraction(weight / weights[0]) for weight in weights]
        growth = (sum(m * x for m, x in zip(row, w, strict=True)) for row in entries)
        return all(is_positive(-g - bound * x) for g, x in zip(growth, w, strict=True))

    classes = system.dynamics.periods()[-1][2].classes
    blocks = ([system.place[name] for name in group.types] for group in classes)
    return all(shrinks(block) for block in blocks if block[0] in feeding)


def _runs_dry(system: BackwardEquations, counted: Collection[int]) -> bool:
    """Whether immigration fades away, into types that are subcritical at constant rates."""
    source, stage = system.place.get(SOURCE), system.stage(-1)
    if source is None or any(
        rates.varies(r) != (i == source) for i, own in enumerate(stage.events) for r, _ in own
    ):
        return False
    inflow = sum(rate for rate, _ in stage.events[source])
    closed = system.changed(lambda rows: [[] if i == source else own for i, own in enumerate(rows)])
    return rates.is_never_negative(
        math.isqrt(LATE) / t - inflow, Fraction(LATE), Fraction(MAX_SPAN)
    ) and dies_out(closed, counted, Fraction(LATE), Fraction(1))


def _squeezed(
    system: BackwardEquations,
    counted: Collection[int],
    digits: int,
    ends: list[Rate],
    below: Callable[[Rate], list[GeneratingValue]],
) -> arb:
    """`below` gives lower bounds for the cells that start at one of the `ends`."""
    upper = presence(system, system.stage(-1).ancestors(counted))

    def compute(precision: int) -> list[arb]:
        tolerance, before = (1 - precision) * math.log(10), (ZERO, ZERO)
        while ends:
            lower = below(ends[0])
            if any(value.u != 0 for value in lower):
                runs = (Flow(system, x, precision).at(ends[:1])[0] for x in (lower, upper))
                low, high = (state.outcome.u for state in runs)
                if log_ratio(high - low, high) < tolerance:
                    return [high]
                if (
                    max(log_ratio(low - before[0], low), log_ratio(high - before[1], high))
                    < tolerance
                ):
                    break  # both have come to rest, apart
                before = low, high
            del ends[0]
        raise NoResult(_UNKNOWN)

    return refined(compute, digits)[0]


def _subsolution(
    stage: BackwardEquations, initial: Sequence[GeneratingValue], since: Rate
) -> list[GeneratingValue]:
    """Values below the `initial` ones, at which no slope is ever negative from then on.

    A small part of the values that the rates of that moment lead to has the right direction.
    """
    with working_precision(_BITS):
        now = {rate: rates.value(rate, ball(since)) for rate in stage.varying}
        if any(value > LATE for value in now.values()):
            raise NoResult(_UNKNOWN)
        fixed = {r: to_fraction(x) if x * LATE > 1 else Fraction(0) for r, x in now.items()}
        frozen = stage.with_rates(fixed)
        rest = Flow(frozen, initial, 8).at([10**9 / frozen.max_rate])[0].values
        kept = stage.constant([x.u == 0 for x in initial], [x.z == 0 for x in initial])
        u = [
            x.u if i in kept else min(x.u, y.u / 1024 if y.u * LATE > 1 else ZERO).mid()
            for i, (x, y) in enumerate(zip(initial, rest, strict=True))
        ]
        field = VectorField(frozen, ball)

        def is_held(i: int) -> bool:
            gains = field.complements(u)
            slope = sum(r * to_fraction(gains[b] / u[i] - 1) for r, b in stage.events[i])
            return rates.is_never_negative(slope or Fraction(0), since, Fraction(MAX_SPAN))

        while lost := {i for i in range(len(u)) if u[i] != 0 and not is_held(i)}:
            u = [ZERO if i in lost else value for i, value in enumerate(u)]
    return presence(stage, range(len(u)), {i: to_fraction(x) for i, x in enumerate(u)})
