"""The range of a real formula in one variable over an interval, by interval arithmetic.

Unlike a ball, an interval may be unbounded, and keeps an end that is 0: 1 + sin(x) has the range
[0, 2] over all x. The ends have 60 digits and are not rounded outwards, so this guides a search
and proves nothing.

>>> x = sympy.Symbol("x")
>>> [float(end) for end in Ranges(x).of(1 + sympy.sin(x) * sympy.exp(-x), 0, sympy.oo)]
[0.0, 2.0]
"""

from functools import reduce

import mpmath
import sympy

from derive.runtime.precision import private_context

DIGITS = 60
MAX_ARGUMENT = 10**30  # of an exponential, past which it counts as at infinity

Interval = tuple[mpmath.mpf, mpmath.mpf]

# Each is monotone on its domain, of which these are the ends.
_MONOTONE = {
    **dict.fromkeys(
        ("exp", "sinh", "tanh", "atan", "asinh", "erf", "erfc", "erfi"), ("-inf", "inf")
    ),
    **dict.fromkeys(("asin", "acos", "atanh"), ("-1", "1")),
    "log": ("0", "inf"),
    "acosh": ("1", "inf"),
}
_QUOTIENTS = {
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


class Ranges:
    """`lenient` cuts an argument down to the domain of its function, unless none of it is there."""

    def __init__(self, variable: sympy.Symbol, lenient: bool = False) -> None:
        self.variable, self.lenient, self.mp = variable, lenient, private_context(DIGITS)
        self._constants: dict[object, mpmath.mpf] = {sympy.oo: self.mp.inf}

    def number(self, value: sympy.Expr | mpmath.mpf | int) -> mpmath.mpf:
        if not isinstance(value, sympy.Expr):
            return self.mp.mpf(value)
        if value not in self._constants:
            self._constants[value] = self.mp.mpf(value.evalf(DIGITS + 5))
        return self._constants[value]

    def of(self, formula: sympy.Expr, low: mpmath.mpf, high: mpmath.mpf) -> Interval:
        if formula == self.variable:
            return self.number(low), self.number(high)
        if formula.is_number:
            return (self.number(formula),) * 2
        parts = [self.of(part, low, high) for part in formula.args]
        if formula.is_Add:
            return sum(part[0] for part in parts), sum(part[1] for part in parts)
        if formula.is_Mul:
            return reduce(self._product, parts)
        if not formula.is_Pow:
            return self._function(type(formula).__name__, parts[0])
        if formula.exp.is_number:
            return self._power(parts[0], parts[1][0])
        return self._function("exp", self._product(self._function("log", parts[0]), parts[1]))

    def _product(self, x: Interval, y: Interval) -> Interval:
        corners = [a * b if a and b else self.mp.zero for a in x for b in y]
        return min(corners), max(corners)

    def _power(self, x: Interval, exponent: mpmath.mpf) -> Interval:
        if not self.mp.isint(exponent):
            x = self._within(x, self.mp.zero, self.mp.inf)
        elif exponent % 2 == 0:
            x = self._function("Abs", x)
        if exponent < 0 and x[0] <= 0 <= x[1]:
            raise MayBeSingular
        low, high = sorted(end**exponent for end in x)
        return low, high

    def _within(self, x: Interval, first: mpmath.mpf, last: mpmath.mpf) -> Interval:
        cut = max(x[0], first), min(x[1], last)
        if cut[0] > cut[1] or (cut != x and not self.lenient):
            raise MayBeSingular
        return cut

    def _function(self, name: str, x: Interval) -> Interval:
        mp, (low, high) = self.mp, x
        if name == "Abs":
            return max(low, -high, mp.zero), max(-low, high)
        if name == "sign":
            return mp.sign(low), mp.sign(high)
        if name in _QUOTIENTS:
            top, bottom = (self._function(f, x) if f else (mp.one,) * 2 for f in _QUOTIENTS[name])
            return self._product(top, self._power(bottom, -mp.one))
        if name in ("sin", "cos"):
            return self._wave(name, x)
        if name == "cosh":
            low, high = self._function("Abs", x)
        elif name in _MONOTONE:
            low, high = self._within(x, *map(mp.mpf, _MONOTONE[name]))
        else:
            raise MayBeSingular
        values = []
        for end in (low, high):
            is_far = abs(end) > MAX_ARGUMENT
            value = getattr(mp, name)(end * mp.inf if is_far and name != "log" else end)
            if mp.isinf(value) and not is_far:
                raise MayBeSingular
            values.append(value)
        return min(values), max(values)

    def _wave(self, name: str, x: Interval) -> Interval:
        mp = self.mp
        if max(map(abs, x)) > MAX_ARGUMENT or x[1] - x[0] > 7:
            return -mp.one, mp.one
        low, high = (end / mp.pi - (name == "sin") / 2 for end in x)
        turns = [(-mp.one) ** k for k in range(int(mp.ceil(low)), int(mp.floor(high)) + 1)]
        values = [*turns, *map(getattr(mp, name), x)]
        return min(values), max(values)
