"""The answer for a typed equation: Riccati's, which may be linear, or Bernoulli's."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import sympy
from sympy import S

from derive.algebra.perron import sample_point
from derive.algebra.printing import plain
from derive.algebra.prover import is_zero
from derive.algebra.signs import sign
from derive.errors import InputError, NoResult
from derive.process.assumptions import Assumptions, read_assumptions, resolved
from derive.reading.ode import FirstOrderEquation, read_equation, read_initial, split_off_initial
from derive.render.prose import Math, Sentence
from derive.results.closed_forms.blow_up import first_pole
from derive.results.closed_forms.closed_form import ClosedForm, Presentation, assumed_in, tidied_up
from derive.results.closed_forms.confirmation import EquationGuard
from derive.riccati import Riccati, Solution, solve_riccati
from derive.second_order.arbitrary import is_arbitrary
from derive.second_order.basis import Pair, Proviso
from derive.second_order.bernoulli import Bernoulli
from derive.second_order.derivation import DerivationStep, Prime
from derive.second_order.fitting import spelt_out
from derive.second_order.real_integrals import with_plain_integrals
from derive.second_order.region import Region

Facts = Sequence[sympy.Expr]  # what is assumed to be positive


def of_equation(text: str, initial: str | None, steps: bool, assume: Assumptions) -> ClosedForm:
    text, included = split_off_initial(text)
    if included and initial is not None:
        raise InputError("the initial value is given twice")
    typed, initial = read_equation(text, arbitrary=True), included or initial
    condition = None if initial is None else read_initial(initial, typed)
    names = sympy.Tuple(typed.slope, *(condition or ())).free_symbols
    relations = read_assumptions(assume, names - {typed.unknown, typed.variable})
    values, given = resolved(relations)
    sample_point(set(), given)
    typed = replace(typed, slope=typed.slope.xreplace(values))
    condition = condition and (condition[0].xreplace(values), condition[1].xreplace(values))
    if sympy.Tuple(typed.slope, *(condition or ())).has(sympy.zoo, sympy.nan):
        raise InputError("under the assumptions, the equation divides by zero")
    try:
        Riccati.of(typed)
    except InputError as error:
        result = _of_bernoulli(typed, condition, given, steps, error)
    else:
        result = _of_riccati(typed, condition, given, steps)
    return tidied_up(assumed_in(result, relations, given))


def _solved(
    typed: FirstOrderEquation, condition: Pair | None, given: Facts, *taken: sympy.Symbol
) -> Solution:
    guard = EquationGuard(typed, condition, given)

    def guarded(solution: Solution) -> Solution | None:
        found = guard.check(_statement(typed, condition, solution, steps=False), solution)
        return found.applied_to(solution) if found else None

    equation = Riccati.of(typed)
    return solve_riccati(equation, condition, given=given, guard=guarded, taken=frozenset(taken))


def _result(typed: FirstOrderEquation, solution: Solution, statement: Presentation) -> ClosedForm:
    expr = spelt_out(statement.rows[0][1], statement.parts)
    interval = None if is_arbitrary(typed.slope) else solution.interval
    return ClosedForm(expr, typed.variable, solution.family, interval, {}, statement)


def _of_riccati(
    typed: FirstOrderEquation, condition: Pair | None, given: Facts, steps: bool
) -> ClosedForm:
    solution = _solved(typed, condition, given)
    result = _result(typed, solution, _statement(typed, condition, solution, steps))
    pole = partial(first_pole, Riccati.of(typed), condition) if condition else None
    return replace(result, _pole=pole)


def _of_bernoulli(
    typed: FirstOrderEquation, condition: Pair | None, given: Facts, steps: bool, error: InputError
) -> ClosedForm:
    y, names = typed.unknown, sympy.Tuple(*(condition or ())).free_symbols
    above, below = (Bernoulli.of(typed, way, names) for way in (1, -1))
    if above is None:
        raise InputError(f"{error}. Nor is it Bernoulli's, {y}' = p {y} + q {y}^n")
    side = _side(above, below, condition[1], given, y) if condition else above
    if side is None:
        assert condition
        return _staying_at_zero(typed, condition, above, given)
    linear, start = side.linear, condition and (condition[0], side.forward(condition[1]))
    solution = _solved(linear, start, given, y, *typed.slope.free_symbols, *names)
    inner, w = _statement(linear, start, solution, steps), linear.unknown
    value, is_root = inner.rows[0][1], side.power.is_Integer and abs(side.power) > 1
    positive = "the radicand is positive" if is_root else Math.of(w, ">", S.Zero)
    holds = "It holds on each side" if condition else _for_any(solution)
    remarks = [_remark(typed, solution, Sentence("{} as long as {}", holds, positive))]
    if not condition:
        remarks += _other_solutions(y, above, below)
    change = Sentence("The substitution {} makes it linear.", Math.of(w, "=", side.forward(y)))
    statement = replace(
        inner,
        opening=_opening(typed, condition),
        rows=((y, solution.region.without_moduli(side.back(value if is_root else w))),),
        parts=inner.parts if is_root else ((w, value), *inner.parts),
        provisos=tuple(dict.fromkeys((*_unless_linear(side), *inner.provisos))),
        remarks=(DerivationStep(Sentence(" ".join(["{}"] * len(remarks)), *remarks)),),
        derivation=(DerivationStep(change), *inner.derivation) if steps else (),
    )
    result = _result(typed, solution, statement)
    if start is None:
        return result
    zero = partial(first_pole, Riccati.of(linear).reciprocal, (start[0], 1 / start[1]))
    end = "a pole" if side.power.is_negative else "0" if side.power.is_positive else "0 or a pole"
    return replace(result, _pole=zero, _ends_in=end)


def _side(
    above: Bernoulli, below: Bernoulli | None, value: sympy.Expr, given: Facts, y: sympy.Symbol
) -> Bernoulli | None:
    """The one that holds the initial value. None for 0."""
    if value.is_real is False:
        raise InputError("the initial point and the initial value must be real")
    if (way := sign(value, given)) is None:
        raise NoResult(
            f"the solution depends on the sign of {plain(value)}; give that with --assume"
        )
    if way < 0 and below is None:
        raise InputError(f"the equation is not real at {y} = {plain(value)}")
    return {1: above, -1: below}.get(way)


def _staying_at_zero(
    typed: FirstOrderEquation, condition: Pair, side: Bernoulli, given: Facts
) -> ClosedForm:
    """For n > 1 the slope is Lipschitz at y = 0, so by Picard's theorem no solution leaves it."""
    y, t, n = typed.unknown, typed.variable, 1 - side.power
    if sign(n, given) == -1:
        raise InputError(f"the equation is singular at {y} = 0")
    if sign(side.power, given) != -1:
        raise NoResult(
            f"more than one solution may start from {y} = 0, since the equation holds "
            f"{plain(y**n)}; give another initial value, or none"
        )
    linear = Riccati.of(side.linear)
    abc, names = sympy.Tuple(linear.a, linear.b), sympy.Tuple(typed.slope, *condition).free_symbols
    region = Region(abc, t, condition[0], names - {y, t}, names, given=given)
    remark = Sentence("Proved by substitution. It is the only one{}.", _within(t, region.interval))
    statement = Presentation(
        _opening(typed, condition), ((y, S.Zero),), (), (), (DerivationStep(remark),), variable=t
    )
    return ClosedForm(S.Zero, t, "elementary", region.interval, {}, statement)


def _unless_linear(side: Bernoulli) -> list[Proviso]:
    return [] if side.power.is_nonzero else [Proviso(side.power, "0")]


def _other_solutions(y: sympy.Symbol, above: Bernoulli, below: Bernoulli | None) -> list[Sentence]:
    """Those that are not positive."""
    found, w = [], above.linear.unknown
    if below is None or below.power != above.power:
        found.append(Sentence("These are the positive solutions."))
    elif is_zero(below.linear.slope - above.linear.slope):
        found.append(Sentence("So does its negative."))
    elif is_zero(below.linear.slope + above.linear.slope.xreplace({w: -w})):
        if above.power.is_odd and abs(above.power) > 1:
            found.append(Sentence("Where the radicand is negative, take the real root."))
        else:
            found.append(Sentence("Where {} is negative, {}.", w, Math.of(y, "=", below.back(-w))))
    else:
        found.append(Sentence("These are the positive solutions."))
    if not (1 - above.power).is_nonpositive:
        rest = Math.of(y, "=", S.Zero)
        n = 1 - above.power
        when = "" if n.is_positive else Sentence(" if {}", Math.of(n, ">", S.Zero))
        found.append(Sentence("Another solution is {}{}.", rest, when))
    return found


def _opening(typed: FirstOrderEquation, condition: Pair | None) -> Sentence:
    equation = Math.of(Prime(typed.unknown, 1), "=", typed.slope)
    if condition is None:
        return Sentence("The general solution of {} is", equation)
    value = Math.of(sympy.Function(typed.unknown.name)(condition[0]), "=", condition[1])
    return Sentence("The solution of {} with {} is", equation, value)


def _for_any(solution: Solution) -> Sentence:
    return Sentence("It holds for any constant {}", solution.formula.free)


def _remark(typed: FirstOrderEquation, solution: Solution, reach: Sentence) -> Sentence:
    """That it is proved, and where."""
    t, formula = typed.variable, solution.formula
    if formula.free and solution.interval is None:
        reach = Sentence("{}, for {}", reach, Math.of(t, ">", solution.region.origin))
    within = _within(t, solution.interval)
    if is_arbitrary(typed.slope):
        known = within if solution.interval else ""
        within = Sentence("{}, as far as the coefficients are real and continuous", known)
    remark = Sentence("Proved by substitution. {}{}.", reach, within)
    is_complex = not formula.free and formula.expr.has(sympy.I)
    return Sentence("{} Its value is real.", remark) if is_complex else remark


def _statement(
    typed: FirstOrderEquation, condition: Pair | None, solution: Solution, steps: bool
) -> Presentation:
    y, formula, taken = typed.unknown, solution.formula, solution.region.taken
    if condition:
        reach = Sentence("It holds up to the first pole of {} on each side", y)
    elif solution.form.angle is None and Riccati.of(typed).c != 0:
        reach = Sentence("{}, infinity included", _for_any(solution))
    else:
        reach = _for_any(solution)
    equation = Sentence("The equation is {}.", Math.of(Prime(y, 1), "=", typed.slope))
    return Presentation(
        _opening(typed, condition),
        ((y, with_plain_integrals(formula.outline, taken)),),
        tuple((name, with_plain_integrals(value, taken)) for name, value in formula.parts),
        solution.provisos,
        (DerivationStep(_remark(typed, solution, reach)),),
        (DerivationStep(equation), *solution.steps) if steps else (),
        solution.notes,
        typed.variable,
    )


def _within(t: sympy.Symbol, interval: tuple[sympy.Expr, sympy.Expr] | None) -> Sentence | str:
    if interval is None:
        return ", as far as the coefficients are real and analytic"
    low, high = interval
    if high == sympy.oo:
        return "" if low == -sympy.oo else Sentence(", for {}", Math.of(t, ">", low))
    return Sentence(", for {}", Math.of(*([] if low == -sympy.oo else [low, "<"]), t, "<", high))
