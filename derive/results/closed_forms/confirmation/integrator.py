"""Numerical solutions in complex doubles, by Gragg's extrapolated midpoint rule.

The guard needs eight digits at once. Importing SciPy takes longer than most calls of `solve`.
The rule is explicit, so on a stiff equation or at a pole it stops short, and says where.

>>> time, (y,) = advance(lambda t, y: [1j * y[0]], 0, [1], 3.141592653589793)
>>> abs(y + 1) < 1e-8
True
"""

import math
from collections.abc import Callable, Iterable, Sequence

import sympy

from derive.algebra.direct import NoValue
from derive.algebra.direct.evaluator import Compiled, Evaluator, Point
from derive.runtime.precision import private_context

MAX_STEPS = 24
_STEP_ERROR = 1e-9
_SUBSTEPS = (2, 4, 6, 8, 12, 16)

Vector = Sequence[complex]
Slope = Callable[[float, Vector], Vector]


class _Doubles(Evaluator):
    """Arithmetic is left to the processor: a slope is needed some thousand times."""

    def number(self, value: complex | sympy.Expr) -> complex:
        if isinstance(value, float | sympy.Rational):
            return float(value)
        number = complex(value)
        return number if number.imag else number.real

    def _compile(self, node: sympy.Basic) -> Compiled:
        if node.is_Symbol or node.is_Rational:
            return super()._compile(node)
        parts = [self.compiled(part) for part in node.args]
        if node.is_Add or node.is_Mul:
            combine = sum if node.is_Add else math.prod
            return lambda point: combine([part(point) for part in parts])
        if node.is_Pow:
            return lambda point: parts[0](point) ** parts[1](point)
        function = super()._compile(node)
        return lambda point: self.number(function(point))


def in_doubles(exprs: Iterable[sympy.Expr]) -> Callable[[Point], Vector]:
    """Their values at a point. Where one has none, `ArithmeticError` is raised."""
    evaluator = _Doubles(private_context(15))
    parts = [evaluator.compiled(expr) for expr in exprs]

    def values(point: Point) -> Vector:
        numbers = {x: evaluator.number(value) for x, value in point.items()}
        try:
            return [part(numbers) for part in parts]
        except (NoValue, ValueError) as error:
            raise ArithmeticError from error

    return values


def advance(slope: Slope, time: float, state: Vector, goal: float) -> tuple[float, Vector]:
    """The time and the state at `goal`, or as far toward it as `MAX_STEPS` reach."""
    step = goal - time
    for _ in range(MAX_STEPS):
        end = goal if abs(step) >= abs(goal - time) else time + step
        try:
            found, spare = _extrapolated(slope, time, state, end - time)
        except ArithmeticError:
            found, spare = None, 0
        if found is None:
            step = (end - time) / 4
        elif end == goal:
            return goal, found
        else:
            time, state, step = end, found, step * (1.2 + spare / 2)
    return time, state


def _extrapolated(
    slope: Slope, time: float, state: Vector, step: float
) -> tuple[Vector | None, int]:
    """The state one step on, if it is accurate, and how many orders were not needed."""
    above: list[Vector] = []
    was_close = False
    for k, count in enumerate(_SUBSTEPS):
        row = [_midpoint(slope, time, state, step, count)]
        for j, coarse in enumerate(above, start=1):
            ratio = (count / _SUBSTEPS[k - j]) ** 2 - 1
            row.append([a + (a - b) / ratio for a, b in zip(row[-1], coarse, strict=True)])
        # Two orders can agree by chance, so the two before must have been close as well.
        if was_close and _agree(row[-1], above[-1], state, _STEP_ERROR):
            return row[-1], len(_SUBSTEPS) - 1 - k
        was_close = k > 0 and _agree(row[-1], above[-1], state, math.sqrt(_STEP_ERROR))
        above = row
    return None, 0


def _agree(one: Vector, other: Vector, start: Vector, error: float) -> bool:
    return all(
        abs(a - b) <= error * (abs(a) + abs(y) + 1e-30) < math.inf
        for a, b, y in zip(one, other, start, strict=True)
    )


def _midpoint(slope: Slope, time: float, state: Vector, step: float, count: int) -> Vector:
    h = step / count
    before, now = state, [y + h * f for y, f in zip(state, slope(time, state), strict=True)]
    for k in range(1, count):
        rates = slope(time + step * (k / count), now)
        before, now = now, [y + 2 * h * f for y, f in zip(before, rates, strict=True)]
    # Without Gragg's smoothing, a slope that is large only at the ends would go unseen.
    last = zip(before, now, slope(time + step, now), strict=True)
    return [(y + z + h * f) / 2 for y, z, f in last]
