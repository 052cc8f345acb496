"""`solve`, and its answer for a typed equation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sympy

from derive.algebra.inputs import CellTypes
from derive.algebra.perron import sample_point
from derive.errors import InputError, NoResult, quoted
from derive.process.assumptions import Assumptions, assuming, read_assumptions, resolved
from derive.process.model import Process
from derive.process.populations import Start
from derive.reading.ode import FirstOrderEquation, read_equation, read_initial, split_off_initial
from derive.render.prose import Math, Sentence
from derive.results.closed_forms.blow_up import first_pole
from derive.results.closed_forms.closed_form import ClosedForm, Presentation, assumed_in, tidied_up
from derive.results.closed_forms.confirmation import EquationGuard
from derive.results.closed_forms.probabilities_in_t import QUANTITIES, of_process
from derive.riccati import Riccati, Solution, solve_riccati
from derive.runtime.precision import taking_turns
from derive.runtime.time_limits import budgets
from derive.second_order.arbitrary import is_arbitrary
from derive.second_order.basis import Pair
from derive.second_order.derivation import DerivationStep, Prime
from derive.second_order.fitting import spelt_out
from derive.second_order.real_integrals import with_plain_integrals


@taking_turns
def solve(
    problem: str | Process,
    initial: str | None = None,
    *,
    quantity: str | None = None,
    of: CellTypes | None = None,
    start: Start | None = None,
    steps: bool = False,
    t: str | float | None = None,
    assume: Assumptions = (),
) -> ClosedForm:
    """A proved closed form. Raises `NoResult` if none is found.

    `problem` is a Riccati equation as text, with an `initial` value such as "y(0) = 1" or without.
    Or it is a process, whose `quantity` is "survival" (the default), "gf", "arrival" or "pmf",
    for the types `of` and the first cells `start`. The formula is in the time, unless `t` is
    "inf", which asks for the stationary law. `assume` narrows the parameters, as in "d > b".
    `steps` adds the derivation to the print.

    The method is that of `derive.riccati`, for one type at a time. It fails where dividing types
    mutate in a cycle, where a cell leaves more than two of its own type, and outside its families.
    """
    if isinstance(problem, Process):
        if initial is not None:
            raise InputError("a process has its own initial value; choose the first cell by start")
        if quantity not in (None, *QUANTITIES):
            raise InputError(
                f"the quantity is one of {', '.join(QUANTITIES)}, not {quoted(quantity)}"
            )
        if not (t is None or str(t).strip().lower() in ("inf", "oo", "infinity", "∞")):
            raise InputError(
                f"solve gives a formula for every time, so t can only be inf, not {quoted(t)}; "
                "`derive survival` and `derive pmf` give the numbers at one time"
            )
        assumed, late = assuming(problem, assume), t is not None
        result = _accounted(
            lambda: of_process(assumed.process, quantity or "survival", of, start, steps, late)
        )
        return tidied_up(assumed_in(result, assumed.relations, assumed.process.spectrum.given))
    if not isinstance(problem, str) or not isinstance(initial, str | None):
        raise InputError('solve takes a process, or texts such as "y\' = t - y^2" and "y(0) = 1"')
    if (quantity, of, start) != (None, None, None):
        raise InputError("quantity, of and start go with a process, not with an equation")
    if t is not None:
        raise InputError("t goes with a process, not with an equation")
    return _accounted(lambda: _of_equation(problem, initial, steps, assume))


def _accounted(work: Callable[[], ClosedForm]) -> ClosedForm:
    """The answer, or the refusal, says which steps ran out of time."""
    with budgets() as account:
        try:
            result = work()
        except NoResult as error:
            if not account.stopped:
                raise
            raise NoResult(f"{str(error).rstrip('.')}. On the way, {account.remark()}") from None
    if not account.stopped:
        return result
    note = f"On the way, {account.remark()}, so a better answer may exist."
    statement = replace(result._statement, notes=(*result._statement.notes, note))
    return replace(result, _statement=statement)


def _of_equation(text: str, initial: str | None, steps: bool, assume: Assumptions) -> ClosedForm:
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
    equation, guard = Riccati.of(typed), EquationGuard(typed, condition, given)

    def guarded(solution: Solution) -> Solution | None:
        found = guard.check(_statement(typed, condition, solution, steps=False), solution)
        return found.applied_to(solution) if found else None

    solution = solve_riccati(equation, condition, given=given, guard=guarded)
    statement = _statement(typed, condition, solution, steps)
    expr = spelt_out(statement.rows[0][1], statement.parts)
    interval = None if is_arbitrary(typed.slope) else solution.interval
    result = ClosedForm(expr, typed.variable, solution.family, interval, {}, statement)
    result = replace(result, _pole=partial(first_pole, equation, condition) if condition else None)
    return tidied_up(assumed_in(result, relations, given))


def _statement(
    typed: FirstOrderEquation, condition: Pair | None, solution: Solution, steps: bool
) -> Presentation:
    y, t = typed.unknown, typed.variable
    formula, equation = solution.formula, Math.of(Prime(y, 1), "=", typed.slope)
    if condition:
        value = Math.of(sympy.Function(y.name)(condition[0]), "=", condition[1])
        opening = Sentence("The solution of {} with {} is", equation, value)
        reach = Sentence("It holds up to the first pole of {} on each side", y)
    else:
        opening = Sentence("The general solution of {} is", equation)
        reach = Sentence("It holds for any constant {}", formula.free)
        if solution.form.angle is None and Riccati.of(typed).c != 0:
            reach = Sentence("{}, infinity included", reach)
        if solution.interval is None:
            reach = Sentence("{}, for {}", reach, Math.of(t, ">", solution.region.origin))
    within = _within(t, solution.interval)
    if is_arbitrary(typed.slope):
        known = within if solution.interval else ""
        within = Sentence("{}, as far as the coefficients are real and continuous", known)
    remark = Sentence("Proved by substitution. {}{}.", reach, within)
    if condition and formula.expr.has(sympy.I):
        remark = Sentence("{} Its value is real.", remark)
    derivation = (DerivationStep(Sentence("The equation is {}.", equation)), *solution.steps)
    return Presentation(
        opening,
        ((y, with_plain_integrals(formula.outline, solution.region.taken)),),
        tuple((name, with_plain_integrals(v, solution.region.taken)) for name, v in formula.parts),
        solution.provisos,
        (DerivationStep(remark),),
        derivation if steps else (),
        solution.notes,
        t,
    )


def _within(t: sympy.Symbol, interval: tuple[sympy.Expr, sympy.Expr] | None) -> Sentence | str:
    if interval is None:
        return ", as far as the coefficients are real and analytic"
    low, high = interval
    if high == sympy.oo:
        return "" if low == -sympy.oo else Sentence(", for {}", Math.of(t, ">", low))
    return Sentence(", for {}", Math.of(*([] if low == -sympy.oo else [low, "<"]), t, "<", high))
