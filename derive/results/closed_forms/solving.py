"""`solve`, for a process or a typed equation."""

from collections.abc import Callable
from dataclasses import replace

from derive.algebra.inputs import CellTypes
from derive.errors import InputError, NoResult, quoted
from derive.process.assumptions import Assumptions, assuming
from derive.process.model import Process
from derive.process.populations import Start
from derive.results.closed_forms.closed_form import ClosedForm, assumed_in, tidied_up
from derive.results.closed_forms.first_order import of_equation
from derive.results.closed_forms.probabilities_in_t import QUANTITIES, of_process
from derive.runtime.precision import taking_turns
from derive.runtime.time_limits import budgets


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

    `problem` is a Riccati or Bernoulli equation as text, with an `initial` value such as
    "y(0) = 1" or without. Or it is a process, whose `quantity` is "survival" (the default), "gf",
    "arrival" or "pmf", for the types `of` and the first cells `start`. The formula is in the time,
    unless `t` is "inf", which asks for the stationary law. `assume` narrows the parameters, as in
    "d > b". `steps` adds the derivation to the print.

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
    return _accounted(lambda: of_equation(problem, initial, steps, assume))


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
