"""The first pole of the solution of a Riccati equation, in doubles.

Prüfer's angle, with y = tan(angle), stays smooth there, and passes a right angle.
"""

import math

from derive.algebra.doubles import ExactPoint
from derive.results.closed_forms.confirmation.integrator import in_doubles
from derive.second_order.basis import Pair
from derive.second_order.equation import Riccati

_MOST_SLOPES = 20_000
_PAST_UPRIGHT = math.pi / 2 + 1e-6  # a solution that only grows may be rounded just past it


def first_pole(equation: Riccati, initial: Pair, values: ExactPoint, goal: float) -> float | None:
    """On the way to `goal`. None too where the values are not real, or the way is too long."""
    from scipy.integrate import solve_ivp  # slow to import

    coefficients = in_doubles(x.xreplace(values) for x in (equation.a, equation.b, equation.c))
    allowance = iter(range(_MOST_SLOPES))

    def slope(time: float, angle: list[float]) -> list[float]:
        next(allowance)
        a, b, c = (float(x.real) for x in coefficients({equation.t: time}))
        sin, cos = math.sin(angle[0]), math.cos(angle[0])
        return [a * cos**2 + b * sin * cos + c * sin**2]

    def excess(time: float, angle: list[float]) -> float:
        return abs(angle[0]) - _PAST_UPRIGHT

    excess.terminal = True  # type: ignore[attr-defined]
    try:
        start, value = (float(part.xreplace(values)) for part in initial)
        if start == goal or equation.c == 0:
            return None
        first = [math.atan(value)]
        path = solve_ivp(slope, (start, goal), first, "Radau", events=excess, rtol=1e-8, atol=1e-9)
    except (ArithmeticError, TypeError, KeyError, StopIteration):
        return None
    return next(iter(path.t_events[0]), None)
