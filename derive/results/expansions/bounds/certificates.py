"""What a proof found, as decimals that are rounded to the safe side."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy
from flint import arb

from derive.algebra.rounding import decimal
from derive.algebra.symbols import t
from derive.balance.summands import Summand
from derive.numerics.balls import log_ratio, to_fraction
from derive.results.expansions.bounds.funnels import Funnel, Sides
from derive.results.expansions.bounds.monomials import Magnitude
from derive.results.expansions.bounds.proving import CurveProof, Footing

_MOST_SHOWN = 40  # digits of a starting value, so that it fits a line

Ends = tuple[str, str]


@dataclass(frozen=True)
class RemainderBound:
    """|value - partial sum| <= `expr` for all t >= `since`, with each constant between its ends.

    `expr` is `factor` times the first term left out, and no factor below `least` would do.
    """

    expr: sympy.Expr
    since: Fraction
    factor: str
    least: str
    constants: Mapping[sympy.Symbol, Ends]


@dataclass(frozen=True)
class ClassRecord:
    """A class is within `width` times `weight` of its curves, whose defects exceed `defect`."""

    group: Sequence[sympy.Symbol]
    weight: sympy.Expr
    width: str
    gain: sympy.Expr
    defect: str
    slow: int
    boxes: Mapping[sympy.Symbol, Ends]


@dataclass(frozen=True)
class Certificate:
    """The `exact` curves are the solution. The others hold it from the time `start`."""

    curves: Mapping[sympy.Symbol, Sequence[Summand]]
    exact: Sequence[sympy.Symbol]
    idle: Sequence[sympy.Symbol]
    start: Fraction
    values: Mapping[sympy.Symbol, Ends]
    classes: Sequence[ClassRecord]


def outwards(ball: arb, digits: int) -> Ends:
    middle, radius = to_fraction(ball), to_fraction(ball.rad())
    low, high = middle - radius, middle + radius
    return (
        decimal(low, digits, up=low < 0, down=low > 0),
        decimal(high, digits, up=high > 0, down=high < 0),
    )


def known_digits(ball: arb, most: int) -> int:
    """Those that its ends share, and two more."""
    if ball.is_exact():
        return most
    return max(min(math.ceil(log_ratio(ball, ball.rad()) / math.log(10)) + 1, most), 2)


def certificate(comparison: CurveProof, footing: Footing) -> Certificate:
    pairs = list(zip(comparison.funnels, footing.sides, strict=True))
    values = {y: footing.values[y] for funnel, _ in pairs for y in funnel.group}
    return Certificate(
        comparison.proposal.entries,
        comparison.exact,
        [name for funnel, _ in pairs for name in funnel.idle],
        footing.start,
        {y: outwards(ball, known_digits(ball, _MOST_SHOWN)) for y, ball in values.items()},
        [_record(funnel, sides, footing) for funnel, sides in pairs],
    )


def _record(funnel: Funnel, sides: Sides, footing: Footing) -> ClassRecord:
    solution = funnel.proposal.solution
    u, base = solution.system.variable, solution.field.writer.value(funnel.weight.base.number)

    def slow(size: Magnitude) -> sympy.Expr:
        return u ** sympy.Rational(size.power.p, size.power.q) * sympy.log(u) ** size.log

    exponential = base**t if solution.system.generations else sympy.exp(base * t)
    boxes = {name: footing.late.constants[name] for name in funnel.constants}
    return ClassRecord(
        funnel.group,
        exponential * slow(funnel.weight.size),
        decimal(sides.width, 2),
        slow(funnel.gain),
        outwards(sides.width * sides.margin - sides.forcing, 2)[0],
        len(funnel.slow),
        {name: outwards(ball, known_digits(ball, _MOST_SHOWN)) for name, ball in boxes.items()},
    )
