"""From comparisons with a numerical solution to a verdict on the formula."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import sympy

from derive.algebra.direct.functions import Number
from derive.algebra.prover import normal_form
from derive.results.closed_forms.closed_form import Presentation
from derive.results.closed_forms.confirmation.sign_regimes import sums_in
from derive.results.closed_forms.printed import Undefined
from derive.results.closed_forms.stages import Stage
from derive.riccati import Solution
from derive.second_order.basis import Proviso
from derive.second_order.fitting import spelt_out

TOLERANCE = 1e-6
_UNCONFIRMED = "It could not be compared with a numerical solution, so the proof stands alone."

Amended = TypeVar("Amended", Solution, Stage, Presentation)


@dataclass(frozen=True)
class Amendments:
    """What must be added to a statement that has passed."""

    provisos: tuple[Proviso, ...]
    notes: tuple[str, ...]

    def applied_to(self, passed: Amended) -> Amended:
        provisos, notes = passed.provisos + self.provisos, passed.notes + self.notes
        return replace(passed, provisos=provisos, notes=tuple(dict.fromkeys(notes)))


Trial = Callable[[], Iterator[bool | None]]


def judged(
    inside: Iterable[Trial], boundaries: Iterable[tuple[sympy.Expr, Trial]]
) -> Amendments | None:
    """A trial yields the outcome of each comparison along one solution. None is no evidence."""
    outcomes = set()
    for trial in inside:
        outcomes.add(outcome := _outcome(trial))
        if outcome is False:
            return None
    failed = dict.fromkeys(
        threshold.primitive()[1] for threshold, trial in boundaries if _outcome(trial) is False
    )
    distinct = {normal_form(threshold**2): threshold for threshold in reversed(failed)}
    provisos = tuple(Proviso(threshold, "0") for threshold in reversed(distinct.values()))
    return Amendments(provisos, () if True in outcomes else (_UNCONFIRMED,))


def _outcome(trial: Trial) -> bool | None:
    found = None
    try:
        for outcome in trial():
            if outcome is False:
                return False
            found = found or outcome
    except Undefined:
        return False
    return found


def thresholds_in(statement: Presentation, parameters: set[sympy.Symbol]) -> list[sympy.Expr]:
    formulas = (spelt_out(value, statement.parts) for _, value in statement.rows)
    return sums_in(sympy.Tuple(*formulas), parameters)


def at_the_start(outcome: bool | None) -> bool | None:
    """A right initial value alone confirms nothing."""
    return None if outcome else outcome


def near(expected: complex, floor: float) -> Callable[[Number], bool]:
    return lambda found: bool(abs(found - expected) <= TOLERANCE * abs(expected) + floor)
