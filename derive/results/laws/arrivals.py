"""`arrival_law`: whether a type appears, when it does, and when it is gone for good.

The chance that a cell of the type is still to come or alive at t obeys the survival equations from
other initial values, which the expansion does not feel. The chance of ever appearing is a fixed
point of the offspring generating functions. The law of the exit time is formal, by dominant
balance, and is left out unless the type is critical.

>>> from derive.process.model import chain
>>> law = arrival_law(chain(3, nu="1/16"))
>>> law.ever, law.small_nu, law.exit
(1/8, tanh(t/8)/8, 1/(8*t**(1/4)))
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

import sympy

from derive.algebra.inputs import CellTypes
from derive.algebra.printing import portable
from derive.algebra.rounding import decimal
from derive.algebra.symbols import t
from derive.algebra.tidy import tidy
from derive.errors import InputError, NoResult
from derive.process.assumptions import Assumptions, assuming
from derive.process.dynamics import Dynamics
from derive.process.extinction import FixedPoint, require_constant_rates
from derive.process.kolmogorov.any_chain import AnyChain, AnyProcess, as_model
from derive.process.kolmogorov.names import chosen_types, free_letter
from derive.process.populations import Start
from derive.render.formula_result import FormulaResult
from derive.render.latex import tex
from derive.render.latex.column import Column
from derive.render.page import DisplayRow, Page
from derive.render.prose import Math, Sentence
from derive.render.terms import term, to_the
from derive.results.implicit_chances import define_chances, definitions, from_the_start
from derive.results.laws.fixed_points import chances_of_appearing, compact, in_digits
from derive.results.laws.lineage import Lineage, require_mutation
from derive.results.laws.mutants.pathways import NoPathway, small_names
from derive.results.laws.mutants.waiting_times import WaitingTime, waiting_time
from derive.results.laws.onset import far_above, onset
from derive.results.laws.phrases import DECIMALS, chance, grows, is_readable, timed, with_decimals
from derive.results.laws.products import nested_roots, power_of
from derive.results.laws.rare_mutation import (
    TAU,
    TanhLaw,
    chain_condition,
    chance_letter,
    shape,
    tanh_law,
)
from derive.runtime.precision import taking_turns
from derive.runtime.time_limits import OutOfTime, time_limit

MAX_SECONDS = 20

_Answer = TypeVar("_Answer")


class _ExitTail(NamedTuple):
    """amplitude * (speed t)^-chi, for t far above `onset`."""

    amplitude: sympy.Expr
    speed: sympy.Expr
    chi: sympy.Expr
    onset: sympy.Float | None = None

    def validity(self) -> Math:
        return grows(t) if self.onset is None else far_above(self.onset)


@dataclass(frozen=True, repr=False, eq=False)
class ArrivalLaw(FormulaResult):
    """`appears` maps each type to the chance that it ever does, and `ever` is that of `type`.

    `highest` is the law of the last type to appear, where the types follow each other in a line.
    `small_nu` approximates the chance of arrival by t, and `exit` that of being gone only after t.
    In a growing population, `medians` has the median arrival time of each type on the way, given
    that it arrives, and `median` that of `type`. Each is None where it does not apply.
    """

    type: str
    appears: Mapping[str, sympy.Expr]
    highest: Mapping[str, sympy.Expr] | None
    _cells: Mapping[str, int]
    _taken: tuple[sympy.Symbol, ...]
    _tanh: TanhLaw | None = None
    _decay: _ExitTail | None = None
    _any_length: bool = False
    _defining: Sequence[FixedPoint] = ()
    _remarks: Sequence[Sentence] = ()
    _wait: WaitingTime | None = None
    _given: Sequence[sympy.Expr] = ()

    def _positive(self) -> Sequence[sympy.Expr]:
        return self._given

    @property
    def ever(self) -> sympy.Expr:
        return self.appears[self.type]

    @property
    def expr(self) -> sympy.Expr:
        return self.ever

    @property
    def name(self) -> str | None:
        """That of the law of the arrival time."""
        return self._wait.name if self._wait else None if self.small_nu is None else "tanh"

    @property
    def medians(self) -> Mapping[str, sympy.Expr]:
        return self._wait.medians if self._wait else {}

    @property
    def median(self) -> sympy.Expr | None:
        return self.medians.get(self.type)

    @property
    def small_nu(self) -> sympy.Expr | None:
        if self._wait:
            return self._wait.written_out(self.type)
        if self._tanh is None or not self._tanh.applies:
            return None
        return self.ever * shape()[0].xreplace({TAU: self._tanh.branching * self.ever * t})

    @property
    def exit(self) -> sympy.Expr | None:
        if self._decay is None:
            return None
        amplitude, speed, chi, _ = self._decay
        return amplitude * (power_of(speed, -chi) if chi.is_number else speed**-chi) * t**-chi

    def text(self) -> str:
        return _in_time(super().text, "written")

    def _latex_body(self, label: str | None, column: Column) -> str:
        return _in_time(partial(super()._latex_body, label, column), "written")

    def json(self) -> dict[str, object]:
        return _in_time(self._data, "written")

    def _data(self) -> dict[str, object]:
        def claim(expr: sympy.Expr | None, valid: str | None) -> dict[str, str] | None:
            status = {"status": "formal" if valid else "exact", "valid": valid or "t >= 0"}
            return None if expr is None else {"expr": portable(expr), **status}

        condition = self._tanh and self._tanh.validity()
        more = {
            "definitions": [each for chances in self._defining for each in definitions(chances)],
            "remarks": [remark.text() for remark in self._remarks],
        }
        return (
            {
                "type": self.type,
                "ever": portable(self.ever),
                "appears": {name: portable(value) for name, value in self.appears.items()},
                "highest": self.highest
                and {k: portable(value) for k, value in self.highest.items()},
                "small_nu": claim(self.small_nu, condition.text() if condition else None),
                "exit": claim(self.exit, self._decay.validity().text if self._decay else None),
            }
            | {key: value for key, value in more.items() if value}
            | (self._wait.json(self.type) if self._wait else {})
        )

    def _page(self) -> Page:
        page = Page()
        self._write_chances(page)
        if self._tanh is not None:
            page.paragraph()
            self._write_arrival(page, self._tanh)
        if self._wait is not None:
            page.paragraph()
            self._wait.write(page, self.type, self._time("TAW"), self._taken)
        if self._decay is not None:
            page.paragraph()
            self._write_exit(page, self._decay)
        if self._remarks:
            page.remarks(self._remarks)
        return page

    def _chance_of(self, name: str) -> sympy.Symbol:
        return sympy.Symbol(f"{chance_letter(self._taken)}_{name}")

    def _time(self, letters: str) -> sympy.Symbol:
        return sympy.Symbol(f"{free_letter(letters, self._taken, subscripted=True)}_{self.type}")

    def _write_chances(self, page: Page) -> None:
        values = [*self.appears.values(), *(self.highest or {}).values()]
        page.say(
            "{}, the chance that each type ever appears is {}",
            from_the_start(self._cells),
            "exactly" if all(map(is_readable, values)) else f"(to {DECIMALS} digits)",
        )
        rows = [_row(Math.of(self._chance_of(name)), g) for name, g in self.appears.items()]
        page.display(rows, main=True)
        for chances in self._defining:
            define_chances(page, chances, written_out=True)
        if self.highest:
            top = sympy.Symbol(free_letter("MHL", [*self._taken, *self.appears]))
            page.say("The highest type {} that appears has the law", top)
            events = (chance(Math.of(top, "=", sympy.Symbol(name))) for name in self.highest)
            page.display(list(map(_row, events, self.highest.values())))
            if self._any_length:
                k, n = map(sympy.Symbol, self.highest)
                page.say("for {}.", Math.of(k, "<", n))

    def _write_arrival(self, page: Page, tanh: TanhLaw) -> None:
        time, g, condition = self._time("TAW"), self._chance_of(self.type), tanh.validity()
        if not tanh.applies:
            page.say("The tanh law of the arrival time does not apply. It is {}.", condition)
            return
        firmness = Sentence("formal, {}", condition) if condition else "exact"
        page.say("Time {} of the first cell of type {} ({}).", time, self._name(), firmness)
        sign, rate = "~" if condition else "=", tanh.branching * g
        clock, (curve, wait) = timed(rate), shape()
        name = curve.func.__name__
        law = term(g, Math(f"{name}({clock.text})", rf"\{name}\left({clock.latex}\right)"))
        by = Math.of(time, "≤", t)
        mean = Math(
            f"E[{time} | {time} < oo]", rf"\mathbb{{E}}[{tex(time)} \mid {tex(time)} < \infty]"
        )
        page.display([(chance(by), sign, law), (mean, sign, Math.of(wait / rate))])

    def _write_exit(self, page: Page, decay: _ExitTail) -> None:
        time, words = (
            self._time("EDL"),
            "Time {} at which type {} is gone for good (formal, for {}).",
        )
        page.say(words, time, self._name(), decay.validity())
        is_ever = decay.amplitude == self.ever != 1
        front = self._chance_of(self.type) if is_ever else with_decimals(decay.amplitude)
        law = term(front, to_the(timed(decay.speed), -decay.chi))
        page.display([(chance(Math.of(time, ">", t)), "~", law)])

    def _name(self) -> str | sympy.Symbol:
        return sympy.Symbol(self.type) if self._any_length else self.type


def _row(left: Math, value: sympy.Expr) -> DisplayRow:
    if not value.is_number or (value.is_Rational and is_readable(value)):
        return left, "=", Math.of(with_decimals(value))
    digits = Math.decimal(decimal(value if is_readable(value) else in_digits(value), DECIMALS))
    return left, "=", Math.of(value, "≈", digits) if is_readable(value) else digits


def _in_time(work: Callable[[], _Answer], done: str) -> _Answer:
    try:
        with time_limit(MAX_SECONDS, "an arrival law"):
            return work()
    except OutOfTime:
        raise NoResult(
            f"the formulas were not {done} within the limit of {MAX_SECONDS} s; "
            "`arrival` gives the chances as numbers"
        ) from None


@taking_turns
def arrival_law(
    process: AnyProcess,
    *,
    of: CellTypes = "last",
    start: Start | None = None,
    assume: Assumptions = (),
    small: str | None = None,
) -> ArrivalLaw:
    """The chance that each type appears, and the arrival and exit times of type `of`.

    `assume` settles open signs, as in "b = d". `small` names the mutation rates. It raises
    `NoResult` for rates that vary in time, but for immigration that grows exponentially.
    """
    model = as_model(process)
    if of == "total":
        raise InputError("some cell is there from the start; name the type whose arrival you want")
    if isinstance(model, AnyChain):
        model.require_ends(start, of)
        if assume or small:
            raise InputError(f"{'assume' if assume else 'small'} needs a number for n")
        return _for_any_length(model)
    target, *others = chosen_types(model, of)
    if others:
        raise InputError("name one type")
    assumed = assuming(model, assume)
    dynamics, names = Dynamics(assumed.process, start), small_names(model, small)
    law = _in_time(lambda: _with_waiting_time(dynamics, target, names), "found")
    return replace(law, _remarks=[*assumed.remarks, *law._remarks], _given=dynamics.spectrum.given)


def _with_waiting_time(
    dynamics: Dynamics, target: str, small: Sequence[sympy.Symbol] | None
) -> ArrivalLaw:
    wait, remarks = None, []
    try:
        wait = waiting_time(dynamics, target, small or ()) if target in dynamics.reached else None
    except NoPathway as error:
        remarks = [] if small is None else [Sentence("No logistic law applies: {}.", str(error))]
    except NoResult as error:
        remarks = [Sentence("For the time of arrival, {}.", str(error))]
    if wait and wait.medians and "varying" in dynamics.features:  # the source never runs dry
        sure = dict.fromkeys(wait.medians, sympy.S.One)
        law = ArrivalLaw(target, sure, None, dynamics.population, dynamics.model.parameters)
    else:
        law = _law(dynamics, target)
    return replace(law, _wait=wait, _remarks=() if law._tanh else remarks)


def _law(dynamics: Dynamics, target: str) -> ArrivalLaw:
    model = dynamics.model
    require_constant_rates(dynamics, "arrival-law")
    part = dynamics.process
    appears, defining = chances_of_appearing(dynamics, chance_letter(model.parameters))

    def written(value: sympy.Expr) -> sympy.Expr:
        return tidy(compact(value), dynamics.spectrum.given)

    highest = None
    is_line = all(part.graph[name] == (after,) for name, after in pairwise(part.types))
    if is_line and not any(g.is_Float for g in appears.values()):  # decimals could cancel
        chances = [*appears.values(), sympy.S.Zero]
        highest = {name: written(chances[k] - chances[k + 1]) for k, name in enumerate(appears)}
    appears = {name: written(g) for name, g in appears.items()}
    law = ArrivalLaw(target, appears, highest, dynamics.population, model.parameters)
    law = replace(law, _defining=defining)
    if target not in appears:
        return replace(law, appears=appears | {target: sympy.S.Zero})
    if dynamics.features & {"population", "immigration"}:
        return law
    with suppress(NoResult):  # the type is not critical, so its exit has no algebraic tail
        lineage = Lineage(model, dynamics.first, target)
        series = lineage.series(terms=1)
        decay = _ExitTail(series.terms[0].value, lineage.speed, series.chi, onset(lineage))
        law = replace(law, _decay=decay)
    return replace(law, _tanh=tanh_law(part, target, appears[target]))


def _for_any_length(chain: AnyChain) -> ArrivalLaw:
    require_mutation(chain)
    n, k = chain.n, chain.index("kr")
    ever, before = nested_roots(chain, n - 1), nested_roots(chain, k - 1)
    onward = sympy.Pow(chain.nu(k) / chain.alpha(k), 2**-k, evaluate=bool(chain.shared))
    return ArrivalLaw(
        str(n),
        {str(k): before, str(n): ever},
        {str(k): (1 - onward) * before, str(n): ever},
        {"1": 1},
        chain.parameters,
        TanhLaw(chain.alpha(1), chain_condition("1")),
        _ExitTail(ever, chain.alpha(n), 2 ** (1 - n)),
        _any_length=True,
    )
