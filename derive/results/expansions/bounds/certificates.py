"""What a proof found, as decimals that are rounded to the safe side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy

from derive.algebra.rounding import decimal
from derive.algebra.symbols import t
from derive.balance.polygon import as_fraction
from derive.balance.summands import Summand
from derive.results.expansions.bounds.exact_balls import Ends, known_digits, outwards
from derive.results.expansions.bounds.funnels import Funnel, FunnelSides
from derive.results.expansions.bounds.proving import CurveProof, Footing

_MOST_SHOWN = 40  # digits of a starting value, so that it fits a line


@dataclass(frozen=True)
class RemainderBound:
    """|value - partial sum| <= `expr` for all t >= `since`, with each constant between its ends.

    `expr` is `factor` times the first term left out, and no factor below `least` would do. If
    there are `digits`, it holds for coefficients and rates that agree with the sum's to so many.
    """

    expr: sympy.Expr
    since: Fraction
    factor: str
    least: str
    constants: Mapping[sympy.Symbol, Ends]
    digits: int | None = None


@dataclass(frozen=True)
class ClassRecord:
    """A class is within `width` times `weight` of its curves, whose defects exceed `defect`.

    That is in units of the `scale`. Both are the `exponential` times a power of t and of log(t).
    """

    group: Sequence[sympy.Symbol]
    exponential: sympy.Expr
    weight: tuple[Fraction, int]
    width: str
    scale: tuple[Fraction, int]
    defect: str
    slow: int
    boxes: Mapping[sympy.Symbol, Ends]


@dataclass(frozen=True)
class Certificate:
    """The `exact` curves are the solution. The others hold it from the time `start`.

    From the `handover` they bound the remainder. Those `in_balls` have no formula.
    """

    curves: Mapping[sympy.Symbol, Sequence[Summand]]
    exact: Sequence[sympy.Symbol]
    idle: Sequence[sympy.Symbol]
    in_balls: Sequence[sympy.Symbol]
    start: Fraction
    handover: Fraction
    values: Mapping[sympy.Symbol, Ends]
    classes: Sequence[ClassRecord]


def certificate(comparison: CurveProof, footing: Footing, handover: Fraction) -> Certificate:
    pairs = list(zip(comparison.funnels, footing.sides, strict=True))
    values = {y: footing.values[y] for funnel, _ in pairs for y in funnel.group}
    return Certificate(
        comparison.proposal.entries,
        comparison.exact,
        [name for funnel, _ in pairs for name in funnel.idle],
        list(comparison.proposal.cancelled),
        footing.start,
        handover,
        {y: outwards(ball, known_digits(ball, _MOST_SHOWN)) for y, ball in values.items()},
        [_record(funnel, sides) for funnel, sides in pairs],
    )


def _record(funnel: Funnel, sides: FunnelSides) -> ClassRecord:
    (base, power, log), solution = funnel.weight, funnel.proposal.solution
    write = solution.field.writer.value
    is_named = any(isinstance(x, sympy.Dummy) for x in write(base.number).free_symbols)
    number = write(solution.field.inexact(base.number) if is_named else base.number)
    slow = sum(write(c.number) * t ** write(e) for e, c in base.level.stretch)
    return ClassRecord(
        funnel.group,
        number**t * sympy.exp(slow)
        if solution.system.generations
        else sympy.exp(number * t + slow),
        (as_fraction(power), log),
        decimal(sides.width, 2),
        (as_fraction(power + funnel.gain.power), log + funnel.gain.log),
        outwards(sides.width * sides.margin - sides.forcing, 2)[0],
        len(funnel.slow),
        sides.ranges,
    )
