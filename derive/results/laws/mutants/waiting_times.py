"""The time at which a sequence of rare mutations first gives a type, in a growing population.

By `waves`, the chance that it has not by time t is the wild type's transform at A exp(delta t).
From one cell that is a logistic law, and for a deterministic wild type it is Gumbel's. Where cells
immigrate at a constant rate there is no such limit, and the exact formula is sought instead.

>>> from derive.process.model import Process
>>> model = Process.parse("A -> 2 A @ 2; A -> 0 @ 1; A -> A + B @ u; B -> 0 @ 1")
>>> waiting_time(Dynamics(model), "B").medians
{'B': log(1/(2*u))}
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy

from derive.algebra.printing import portable
from derive.algebra.rounding import decimal
from derive.algebra.symbols import t
from derive.algebra.tidy import tidy
from derive.errors import NoResult
from derive.process.dynamics import Dynamics
from derive.process.events import SOURCE
from derive.process.kolmogorov.names import free_letter
from derive.render.page import DisplayRow, Page
from derive.render.prose import Math, Sentence
from derive.results.closed_forms import solve
from derive.results.closed_forms.notation import conventional
from derive.results.laws.fixed_points import in_digits
from derive.results.laws.law_page import Standing
from derive.results.laws.mutants.mutant_shapes import for_rare
from derive.results.laws.mutants.pathways import NoPathway, Pathways, pathways
from derive.results.laws.mutants.waves import Fronts
from derive.results.laws.phrases import chance, is_readable, with_decimals

_MEDIAN = sympy.Dummy("median")
_DIGITS = 6  # of a median, which the law itself has to fewer
_MAX_EXACT_TYPES = 3  # with the source


class WaitingTime(NamedTuple):
    """`arrived` is the chance of arrival by t, in terms of a name for the target's median.

    `medians` are by type, each given that the type arrives. `name` is that of the law.
    """

    arrived: sympy.Expr
    medians: Mapping[str, sympy.Expr]
    standing: Standing
    name: str | None = None
    rate: sympy.Expr | None = None
    where: Sequence[tuple[sympy.Expr, sympy.Expr]] = ()  # letters, by which `short` is `arrived`
    short: sympy.Expr | None = None

    def written_out(self, target: str) -> sympy.Expr:
        return self.arrived.xreplace({_MEDIAN: self.medians.get(target)})

    def json(self, target: str) -> dict[str, object]:
        def stated(expr: sympy.Expr) -> dict[str, str]:
            status, valid = self.standing
            return {"expr": portable(expr), "status": status, "valid": valid.text()}

        data: dict[str, object] = {"small_nu": stated(self.written_out(target))}
        if self.rate is None:
            return data
        return data | {
            "name": self.name,
            "rate": portable(self.rate),
            "median": stated(self.medians[target]),
            "medians": {name: portable(value) for name, value in self.medians.items()},
        }

    def write(
        self, page: Page, target: str, time: sympy.Symbol, taken: Sequence[sympy.Symbol]
    ) -> None:
        letter = free_letter(("tau", "m", "h"), taken, subscripted=True)
        names = {name: sympy.Symbol(f"{letter}_{name}") for name in self.medians}
        page.say("Time {} of the first cell of type {} ({}, for {}).", time, target, *self.standing)
        if self.name and self.rate is not None:
            page.say("Given that it comes, it has a {} law with the rate {}.", self.name, self.rate)
        sign = "=" if self.standing.status == "exact" else "~"
        formula = self.short or with_decimals(self.arrived.xreplace({_MEDIAN: names.get(target)}))
        page.display([(chance(Math.of(time, "≤", t)), sign, conventional(formula))])
        page.where((name, "=", conventional(value)) for name, value in self.where)
        if names:
            page.say("The median time of each type, given that it comes, is")
            page.display(_median_row(names[name], value) for name, value in self.medians.items())


def _median_row(name: sympy.Symbol, value: sympy.Expr) -> DisplayRow:
    if not value.is_number:
        return name, "~", value
    digits = Math.decimal(decimal(value, _DIGITS))
    return name, "~", Math.of(value, "≈", digits) if is_readable(value) else digits


def waiting_time(whole: Dynamics, target: str, small: Sequence[sympy.Symbol] = ()) -> WaitingTime:
    """Raises `NoPathway` where there is no such law, and `NoResult` where a sign is open."""
    stopped = whole.stopped_at([target])
    if SOURCE in whole.population and "varying" not in whole.features:
        return _exactly(stopped.leading_to(target), target)
    paths = pathways(stopped, target, small)
    fronts, delta, half = Fronts(paths, target), paths.wild.growth, _halfway(paths)
    if fronts.ratio >= 1:
        raise NoPathway("the mutations are not rare")
    medians = {}
    for name in list(paths.strains)[1:]:
        own = fronts if name == target else None
        own = own or Fronts(pathways(whole.stopped_at([name]), name, paths.small), name)
        size = sympy.powsimp(half / own.amplitude, combine="base")
        medians[name] = tidy(sympy.log(size) / delta, whole.spectrum.given)
    arrived = 1 - paths.transform(half * sympy.exp(delta * (t - _MEDIAN)))
    law = None if paths.is_random else "Gumbel"
    if paths.is_random and paths.cells == 1:
        arrived, law = paths.wild.lasting / (1 + sympy.exp(delta * (_MEDIAN - t))), "logistic"
    slow = ", up to a shift of the order 1/log of a mutation rate" if fronts.is_slow else ""
    arrived = tidy(arrived, whole.spectrum.given)
    return WaitingTime(arrived, medians, for_rare(paths, fronts.ratio, slow), law, delta)


def _halfway(paths: Pathways) -> sympy.Expr:
    """Where the wild type's transform is halfway from 1 to its limit."""
    if not paths.is_random:
        return sympy.log(2)
    lasting = paths.wild.lasting
    if paths.cells == 1:
        return lasting
    each = ((1 + paths.extinction) / 2) ** sympy.Rational(1, paths.cells)
    half = lasting * (1 - each) / (each - 1 + lasting)
    return in_digits(half) if half.is_number else half


def _exactly(dynamics: Dynamics, target: str) -> WaitingTime:
    if len(dynamics.types) > _MAX_EXACT_TYPES or target in dynamics.cells or dynamics.generations:
        raise NoPathway("the immigration does not grow")
    try:
        found = solve(dynamics.model, quantity="arrival", of=target)
    except NoResult:
        raise NoPathway("the immigration does not grow") from None
    valid = Sentence.listing([Math.of(t, "≥", sympy.S.Zero), *found.conditions])
    printed = found._statement
    short = printed.abbreviations(printed.rows[0][1])
    return WaitingTime(found.expr, {}, Standing("exact", valid), where=printed.where, short=short)
