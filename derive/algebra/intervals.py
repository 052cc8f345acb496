"""The range of a real formula in the time t over an interval, by interval arithmetic.

Unlike a ball, an interval may be unbounded, and keeps an end that is 0: 1 + sin(t) has the range
[0, 2] over all t. The ends are exact numbers, rounded outwards at FLINT's working precision.

>>> [float(end) for end in range_of(1 + sympy.sin(t) * sympy.exp(-t), arb(0), INFINITY)]
[0.0, 2.0]
"""

import math
from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import TypeAlias

import sympy
from flint import arb, ctx

from derive.algebra.prover.ball_values import enclose
from derive.algebra.symbols import t

Range: TypeAlias = tuple[arb, arb]

INFINITY = arb(math.inf)
_ZERO, _ONE = arb(0), arb(1)
_LINE, _RAY, _UNIT = (-INFINITY, INFINITY), (_ZERO, INFINITY), (-_ONE, _ONE)

# Each has a domain on which it is monotone, and its values at the two ends of that, or beyond them.
MONOTONE: dict[str, tuple[Range, Range]] = {
    **dict.fromkeys(("sinh", "asinh", "erfi"), (_LINE, _LINE)),
    **dict.fromkeys(("tanh", "erf"), (_LINE, _UNIT)),
    **dict.fromkeys(("asin", "atanh"), (_UNIT, _LINE)),
    "exp": (_LINE, _RAY),
    "atan": (_LINE, (arb(-2), arb(2))),
    "erfc": (_LINE, (arb(2), _ZERO)),
    "acos": (_UNIT, (INFINITY, _ZERO)),
    "log": (_RAY, _LINE),
    "acosh": ((_ONE, INFINITY), _RAY),
    "cosh": (_RAY, (_ONE, INFINITY)),
}
QUOTIENTS = {
    "tan": ("sin", "cos"),
    "cot": ("cos", "sin"),
    "sec": (None, "cos"),
    "csc": (None, "sin"),
    "coth": (None, "tanh"),
    "sech": (None, "cosh"),
    "csch": (None, "sinh"),
}


class MayBeSingular(Exception):
    """The interval may hold a pole, or a point outside the domain."""


def range_of(formula: sympy.Expr, low: arb, high: arb, lenient: bool = False) -> Range:
    """`lenient` cuts an argument down to the domain of its function, unless none of it is there."""
    if formula == t:
        return _hull([low, high])
    if formula.is_number:
        return _constant(formula, ctx.prec)
    parts = [range_of(part, low, high, lenient) for part in formula.args]
    if formula.is_Add:
        return _hull(sum(ends, _ZERO) for ends in zip(*parts, strict=True))
    if formula.is_Mul:
        return reduce(_product, parts)
    if not formula.is_Pow:
        return _function(type(formula).__name__, parts[0], lenient)
    if formula.exp.is_Integer:
        return _whole_power(parts[0], int(formula.exp))
    base = _within(parts[0], _RAY, lenient)
    if base[0] == 0 and not parts[1][0] > 0:
        raise MayBeSingular
    return _function("exp", _product(_image("log", base), parts[1]), lenient)


@lru_cache(maxsize=4096)
def _constant(number: sympy.Expr, bits: int) -> Range:
    return _hull([enclose(number, bits=2 * bits).real])


def _is_infinite(x: arb) -> bool:
    return bool(abs(x.mid()) == INFINITY)


def _hull(values: Iterable[arb]) -> Range:
    ends = [end for x in values for end in ([x.mid()] if _is_infinite(x) else _ends(x))]
    return min(ends), max(ends)


def _ends(x: arb) -> Range:
    if not x.is_finite():
        raise MayBeSingular
    return x.lower(), x.upper()


def _product(x: Range, y: Range) -> Range:
    return _hull(_ZERO if a == 0 or b == 0 else a * b for a in x for b in y)


def _whole_power(x: Range, exponent: int) -> Range:
    if exponent < 0 and x[0] <= 0 <= x[1]:
        raise MayBeSingular
    ends = x if exponent % 2 else _function("Abs", x, False)
    return _hull(
        (end if exponent > 0 else _ZERO) if _is_infinite(end) else end**exponent for end in ends
    )


def _within(x: Range, domain: Range, lenient: bool) -> Range:
    low, high = max(x[0], domain[0]), min(x[1], domain[1])
    if low > high or not (lenient or (low == x[0] and high == x[1])):
        raise MayBeSingular
    return low, high


def _function(name: str, x: Range, lenient: bool) -> Range:
    low, high = x
    if name == "Abs":
        return max(low, -high, _ZERO), max(-low, high)
    if name == "sign":
        return _hull(arb(int(end > 0) - int(end < 0)) for end in x)
    if name in QUOTIENTS:
        top, bottom = (_function(f, x, lenient) if f else (_ONE, _ONE) for f in QUOTIENTS[name])
        return _product(top, _whole_power(bottom, -1))
    if name in ("sin", "cos"):
        return _wave(name, x)
    if name not in MONOTONE:
        raise MayBeSingular
    x = _function("Abs", x, lenient) if name == "cosh" else _within(x, MONOTONE[name][0], lenient)
    if (name == "log" and x[0] == 0) or (name == "atanh" and (x[0] == -1 or x[1] == 1)):
        raise MayBeSingular
    return _image(name, x)


def _image(name: str, x: Range) -> Range:
    """Under a monotone function. A value that is out of reach counts as the one at that end."""
    first, last = limits = MONOTONE[name][1]
    values = (getattr(end, name)() for end in x)
    low, high = _hull(y if y.is_finite() else end for y, end in zip(values, limits, strict=True))
    return max(low, min(first, last)), min(high, max(first, last))


def _wave(name: str, x: Range) -> Range:
    if not x[1] - x[0] < 7:
        return _UNIT
    low, high = _hull(end / arb.pi() - (name == "sin") / 2 for end in x)
    if not high - low < 3:
        return _UNIT
    first, last = (int(end.unique_fmpz()) for end in (low.ceil(), high.floor()))
    turns = [arb(-1 if k % 2 else 1) for k in range(first, last + 1)]
    return _within(_hull([*turns, *(getattr(end, name)() for end in x)]), _UNIT, lenient=True)
