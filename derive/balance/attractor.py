"""The limit of one class, once those of its sources are known.

The equations for 1 - Z are cooperative and concave. So the limit is 0 if that is a fixed point and
the class is not supercritical, and otherwise it is the one positive fixed point. The exception is
a critical class that cannot die out, which is linear: its limit depends on its whole history.
"""

from collections.abc import Mapping
from typing import Literal

import sympy
from flint import acb

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number
from derive.algebra.algebraic.field import OpenSign
from derive.algebra.algebraic.inexact import Inexact
from derive.algebra.algebraic.resolvent import Resolvent
from derive.algebra.concave import in_closed_form, positive_solution
from derive.algebra.series.operators import constant_term
from derive.algebra.series.powers import Series
from derive.algebra.symbols import fresh, subscript_of, symbol
from derive.balance.circuit import Function, Values, in_order
from derive.balance.triangular import staying
from derive.balance.workspace import Group, Workspace

Fate = Literal["subcritical", "critical", "immortal", "lasting"]
Limits = dict[sympy.Symbol, Number]


def fate(workspace: Workspace, group: Group, limits: Limits) -> Fate:
    """A class is "lasting" if it is supercritical, or is fed by one that lasts."""
    slopes = _reduced(workspace, group, limits)
    if len(staying(slopes, dict.fromkeys(group, sympy.S.Zero))) < len(group):
        return "lasting"
    at_zero = {y: Series({0: value}) for y, value in (limits | dict.fromkeys(group, ZERO)).items()}
    matrix = workspace.linearised(group, at_zero).limit
    # The Perron root is negative exactly when all leading minors of -J are positive.
    for size in range(1, len(group) + 1):
        minor = Resolvent(workspace.field, [row[:size] for row in matrix[:size]]).determinant[0]
        try:
            side = workspace.field.sign(minor)
        except OpenSign as error:
            names = ", ".join(map(str, group))
            raise OpenSign(-error.value, f", which decides the growth in {names}") from None
        if side < 0 or (side == 0 and size < len(group)):
            return "lasting"
    if side > 0:
        return "subcritical"
    return "immortal" if staying(slopes, dict.fromkeys(group, sympy.S.One)) else "critical"


def _reduced(workspace: Workspace, group: Group, limits: Limits) -> dict[sympy.Symbol, sympy.Expr]:
    """The slopes, with the limits put in that are 0 or 1."""
    sources = [(y, limits[y]) for y in workspace.sources(group)]
    certain = {y: sympy.Integer(bool(value)) for y, value in sources if not value * (1 - value)}
    return {y: workspace.system.slopes[y].xreplace(certain) for y in group}


def positive_limits(workspace: Workspace, group: Group, limits: Limits) -> Limits:
    """Exact where there is a formula, and otherwise named."""
    field = workspace.field
    slopes = _reduced(workspace, group, limits)
    certain = staying(slopes, dict.fromkeys(group, sympy.S.One))
    found: Limits = dict.fromkeys(certain, ONE)
    if not (slopes := {y: f.xreplace(certain) for y, f in slopes.items() if y not in certain}):
        return found
    sources = {y: limits[y] for y in workspace.sources(group)}
    point = field.point | {y: field.complex_ball(value) for y, value in sources.items()}
    sure = (
        min(
            [
                field.sample.bits // 2,
                *(ball.rel_accuracy_bits() for ball in point.values() if ball != 0),
            ]
        )
        - 40
    )
    balls = positive_solution(slopes, point, sure)
    balls = {
        y: acb(field.sample.widened(ball.real, field.sample.bits // 2 - sure))
        for y, ball in balls.items()
    }
    field.known |= sources
    is_numeric = not workspace.system.parameters and not field.symbols_in(list(sources.values()))
    exact = None
    if not any(isinstance(value, Inexact) for value in sources.values()):
        exact = _in_field(workspace, slopes, sources, point | balls)
    found |= exact or _named(workspace, slopes, sources, balls, is_numeric)
    if len(slopes) == 1:
        _simplify_function(workspace, next(iter(slopes)), limits | found)
    return found


def _in_field(
    workspace: Workspace,
    slopes: dict[sympy.Symbol, sympy.Expr],
    sources: Limits,
    point: Mapping[sympy.Symbol, acb],
) -> Limits | None:
    field = workspace.field
    written = {y: field.writer.value(value) for y, value in sources.items()}
    short = {y: value for y, value in written.items() if value.is_rational_function()}
    short = {y: value for y, value in short.items() if not value.atoms(sympy.CRootOf)}
    slopes = {y: slope.xreplace(short) for y, slope in slopes.items()}
    gates = in_order(workspace.gates(list(slopes)))
    own = (
        g for g in gates if isinstance(g, Function) and not slopes.keys().isdisjoint(in_order([g]))
    )
    if sum(not _is_whole(function) for function in own) > 1:
        return None
    formulas = in_closed_form(slopes, point)
    if formulas is None:
        return None
    every = sympy.Tuple(*formulas.values())
    for root in sorted(every.atoms(sympy.Pow), key=sympy.count_ops):
        if root.exp.is_Rational and not root.exp.is_Integer:  # it is real, by the theorem
            radical = field.radical(field.read(root.base), root.exp.q, field.sign_at_sample)
            field.known[root] = radical ** int(root.exp.p)
    if any(function.has(*sources) for function in every.atoms(sympy.Function)):
        return None
    return {y: field.read(formula) for y, formula in formulas.items()}


def _named(
    workspace: Workspace,
    slopes: dict[sympy.Symbol, sympy.Expr],
    sources: Limits,
    balls: Mapping[sympy.Symbol, acb],
    is_numeric: bool,
) -> Limits:
    """With numeric rates and more than one type, the work goes on in balls."""
    field, found = workspace.field, {}
    names = {y: field.writer.value(value) for y, value in sources.items()}
    depends = field.symbols_in(list(sources.values())) | (
        sympy.Tuple(*slopes.values()).free_symbols & set(workspace.system.parameters)
    )
    is_inexact = is_numeric and sum(f != 0 for f in workspace.system.slopes.values()) > 1
    for y in slopes:
        taken = sympy.Tuple(*field.symbols, *field.writer.decimals).free_symbols
        names[y] = name = symbol(fresh(f"p_{subscript_of(y.name)}", taken))
        if not depends:
            field.writer.decimals[name] = balls[y].real
        if is_inexact:
            found[y] = field.sample.inexact(balls[y].real)
        else:
            found[y] = field.variable(name, balls[y].real, depends)
            field.given.append(1 - name)
    workspace.implicit.append({names[y]: slope.xreplace(names) for y, slope in slopes.items()})
    return found


def _simplify_function(workspace: Workspace, y: sympy.Symbol, limits: Limits) -> None:
    """Where one function holds y, as exp(-m y) does, the fixed point gives its value."""
    [output] = workspace.gates([y])
    gates = in_order([output])
    functions = [g for g in gates if isinstance(g, Function) and y in in_order([g])]
    if len(functions) != 1 or _is_whole(functions[0]):
        return
    inputs = {name: Series({0: value}) for name, value in limits.items()}
    at_0, at_1 = (
        constant_term(Values(workspace.field, {**inputs, functions[0]: Series({0: value})})[output])
        for value in (ZERO, ONE)
    )
    if at_0 - at_1:
        functions[0].value = at_0 / (at_0 - at_1)


def _is_whole(function: Function) -> bool:
    return getattr(function.exponent, "q", None) == 1
