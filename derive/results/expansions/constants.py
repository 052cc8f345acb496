"""The names in an expansion, each with its formula and its digits where these are known.

A free constant is decided by the initial condition. A lone critical type obeys a separable
equation, which gives its constant exactly. Any other is computed by `matching`.
"""

from dataclasses import dataclass

import sympy

from derive.algebra.prover.ball_values import enclose
from derive.algebra.rounding import decimal
from derive.algebra.symbols import fresh
from derive.balance.solution import SeriesSolution
from derive.balance.survival_equations import Problem
from derive.balance.triangular import TriangularSystem
from derive.balance.workspace import Group
from derive.errors import InputError, warn
from derive.results.expansions.matching import by_matching, own_constants
from derive.runtime.precision import working_precision

SHOWN_DIGITS = 15  # of a number that has no formula, unless more are asked for


@dataclass(frozen=True)
class Constant:
    """A name in an expansion. `decimal` and `exact` are its value, where known."""

    name: sympy.Symbol
    decimal: str | None = None
    exact: sympy.Expr | None = None


def constants(
    problem: Problem, solution: SeriesSolution, present: set[sympy.Symbol], digits: int | None
) -> list[Constant]:
    """Those that are `present`: first the free ones, and then the numbers that have no formula."""
    workspace, field = solution.workspace, solution.field
    found, fits, shown = [], dict[frozenset[sympy.Symbol], list[str]](), digits or SHOWN_DIGITS
    for name, amplitude in workspace.amplitudes.items():
        if name not in present:
            continue
        group, exact, value = amplitude.group, amplitude.exact, None
        if name in solution.system.free.values():
            exact = _by_quadrature(solution.system, group)
        if amplitude.power:
            base, count = amplitude.power
            exact = sympy.Pow(field.writer.value(base), count, evaluate=False)
            with working_precision(field.sample.bits):
                ball = field.sample.ball(base) ** count
            value = decimal(ball, shown) if field.is_numeric(base) else None
        elif digits is None or problem.process.parameters:
            if digits is not None and exact is None:
                _refuse_digits(name, problem, is_released=name in solution.system.free.values())
        elif exact is not None and not exact.has(sympy.Integral) and exact.is_number:
            value = decimal(enclose(exact, {}, field.sample.bits).real, digits)
        else:
            if (key := frozenset(group)) not in fits:
                own = own_constants(solution, group)
                count = max(k for k, other in enumerate(own) if other in present) + 1
                fits[key] = by_matching(problem, group, count, digits)
            value = fits[key][own_constants(solution, group).index(name)]
        found.append(Constant(name, value, exact))
    numbers = dict(field.writer.decimals)
    for place, name in field.writer.root_names.items():
        root = field.tower.generator(place)
        numbers[name] = field.sample.ball(root) if field.is_numeric(root) else None
    for name in [
        *(name for system in workspace.implicit for name in system),
        *workspace.unsolved,
        *field.perron_roots,
    ]:
        numbers.setdefault(name, None)
    for name, ball in numbers.items():
        if name in present:
            found.append(Constant(name, None if ball is None else decimal(ball, shown)))
    return found


def _refuse_digits(name: sympy.Symbol, problem: Problem, is_released: bool) -> None:
    """The limit and the rate stand without an amplitude, so that is only a warning."""
    names = ", ".join(map(str, problem.process.parameters))
    message = f"{name} has a value only for numeric rates; give {names} one with --set"
    if is_released:
        raise InputError(message)
    warn(message)


def _by_quadrature(system: TriangularSystem, group: Group) -> sympy.Expr | None:
    """For y' = f(y) = -b y^2 + ...: integrate dy/f = (-1/(b y^2) + a/y + rest) dy, and invert."""
    [y, *others] = group
    if others or system.sources(y) or y not in system.initial or len(system.outcomes) > 1:
        return None
    slope, start = system.slopes[y], system.initial[y]
    if not slope.is_rational_function(y):
        return None
    shape = sympy.cancel(-(y**2) / slope)
    b = 1 / shape.xreplace({y: 0})
    if system.generations:  # only 1/y has a formula, where it grows by b in each step
        is_moebius = sympy.cancel(1 / (y + slope) - 1 / y - b) == 0
        return (b * system.origin - 1 / start) / b**2 if is_moebius else None
    if (below := sympy.cancel(1 / shape)).is_polynomial(y) and sympy.degree(below, y) <= 1:
        c = below.diff(y)
        return -c / b**3 * sympy.log(sympy.factor(b**2 * start / (b + c * start))) - 1 / (
            b**2 * start
        )
    a, x = -shape.diff(y).xreplace({y: 0}), sympy.Symbol(fresh("x", system.parameters))
    rest = sympy.cancel((1 / b - a * y - shape) / y**2).xreplace({y: x})
    return -(a * sympy.log(b * start) + 1 / (b * start) + sympy.Integral(rest, (x, 0, start))) / b
