"""Survival, arrival, the generating function and the mass function of a process.

Each solves the backward equations from its own initial values, in each period between switches of
the rates, and fails where `families` does. The masses are the generating function's Taylor
coefficients, or Cauchy's integral for them.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import sympy
from sympy import S

from derive.algebra.inputs import CellTypes
from derive.algebra.symbols import indexed, t
from derive.errors import InputError, NoResult
from derive.process.dynamics import Dynamics
from derive.process.kolmogorov.names import chosen_types
from derive.process.model import Process
from derive.process.populations import Start
from derive.process.rate_checks import check_rates
from derive.render.prose import Math, Sentence
from derive.results.closed_forms.closed_form import ClosedForm, Presentation, condition
from derive.results.closed_forms.confirmation import ProcessGuard
from derive.results.closed_forms.masses import (
    MassFormulas,
    explicit_masses,
    mass_formulas,
    on_a_circle,
)
from derive.results.closed_forms.mean_arrival import chance_and_mean
from derive.results.closed_forms.periods import Lineages, families, joined
from derive.results.closed_forms.question import Enquiry
from derive.results.closed_forms.stages import Stage
from derive.results.closed_forms.stationary_forward import stationary
from derive.results.closed_forms.whole_population import of_families, of_one_cell
from derive.results.named_laws import named_law
from derive.second_order.basis import Pair, Proviso
from derive.second_order.derivation import DerivationStep, fresh_symbols
from derive.second_order.fitting import Formula, spelt_out
from derive.second_order.real_integrals import with_plain_integrals

# Each with the types that it is of, unless others are named.
QUANTITIES = {"survival": "total", "gf": "joint", "arrival": "last", "pmf": "joint"}
MAX_PERIODS = 8
_AT_ONCE = sympy.Rational(1, 10**9)
_UNCONFIRMED = "no closed form of the {} was found that numbers confirm on the whole domain"


def of_process(
    process: Process,
    quantity: str,
    of: CellTypes | None,
    start: Start | None,
    steps: bool,
    late: bool,
) -> ClosedForm:
    of = QUANTITIES[quantity] if of is None else of
    if of == "progeny" and of not in process.types:
        raise InputError("for the law of the progeny, use derive scaling --of progeny")
    joint = of == "joint" and of not in process.types
    if joint and QUANTITIES[quantity] != "joint":
        raise InputError("joint goes with the quantities gf and pmf")
    chosen, dynamics = (
        process.types if joint else chosen_types(process, of),
        Dynamics(process, start),
    )
    if quantity == "arrival":
        if late:
            raise InputError(
                "t = inf goes with gf, pmf and survival; `derive growth` gives the rest"
            )
        if present := [name for name in chosen if dynamics.count([name])]:
            raise InputError(f"type {present[0]} is there from the start; name a later one")
        dynamics = dynamics.stopped_at(chosen)
    question = Enquiry(dynamics, chosen, joint)
    if late:
        return getattr(_Request(question, None, steps), quantity)()
    check_rates(dynamics, _AT_ONCE)
    if len(periods := dynamics.periods()) > MAX_PERIODS:
        raise NoResult(f"the rates switch more often than the limit of {MAX_PERIODS - 1} times")
    results = [getattr(_Request(question, k, steps), quantity)() for k in range(len(periods))]
    return joined(results, dynamics)


@dataclass(frozen=True)
class _Request:
    """For a count in the `period` with that number. None is the end of time."""

    asked: Enquiry
    period: int | None
    steps: bool

    @property
    def dynamics(self) -> Dynamics:
        return self.asked.dynamics

    def survival(self) -> ClosedForm:
        q = self.asked
        everything = q.chosen == q.whole.types
        letter = q.letter("SQR" if everything else "QRS")
        cell = "a cell" if everything else Sentence("a cell of type {}", q.either)
        opening = self._opening(Sentence("the probability that {} is alive {}", cell, self._when))
        if self.period is None:
            return self._stationary_survival(opening, q.name(letter))
        solved = self._solved(letter, self.dynamics.presence(q.chosen))
        return of_families(q, solved, opening, letter, self.steps)

    def _stationary_survival(self, opening: Sentence, left: sympy.Symbol) -> ClosedForm:
        gf, zeros = self._gf, dict.fromkeys(self.asked.variables.values(), S.Zero)
        value = 1 - gf.expr.xreplace(zeros)
        provisos = tuple(Proviso(v.xreplace(zeros), what) for v, what in gf._statement.provisos)
        if value.has(sympy.nan, sympy.zoo) or any(p.value == 0 for p in provisos):
            raise NoResult(_UNCONFIRMED.format("probability"))
        statement = replace(
            gf._statement, opening=opening, rows=((left, value),), provisos=provisos
        )
        return replace(gf, expr=value, _statement=statement)

    def arrival(self) -> ClosedForm:
        q, initial = self.asked, self.dynamics.presence(self.asked.chosen)
        solved = self._solved(letter := q.letter("ghq"), initial)
        what = Sentence("the probability that type {} has appeared by time {}", q.either, t)
        result = of_families(q, solved, self._opening(what), letter, self.steps)
        stage = self._only_stage(solved)
        if not (stage and stage.riccati and (moments := chance_and_mean(stage.riccati[0]))):
            return result
        chance, mean = moments
        if not ProcessGuard(self.dynamics, initial).check_arrival(result._statement, *moments):
            raise NoResult(_UNCONFIRMED.format("mean time of arrival"))
        p, m = fresh_symbols("p/q/P m/T/mu", q.whole.parameters)
        template = "It ever appears with probability {}, and if so, after a mean time {}:"
        remark = DerivationStep(Sentence(template, p, m), ((p, chance), (m, mean)))
        return replace(_with_remark(result, remark), related={"ever": chance, "mean": mean})

    def gf(self) -> ClosedForm:
        q = self.asked
        result, (x, *others) = self._named(self._gf), dict.fromkeys(q.variables.values())
        if self.period is None:
            return result
        solved = [stage for stage in self._counting.stages[0][1] if stage.riccati]
        if others and len(q.types) == len(solved) == 2 and self._only_stage(self._counting):
            # The formula may divide by 1 - x of the last type, where the function is regular.
            alone = replace(self, asked=replace(q, chosen=q.types[:1]))._gf
            result = _with_limit(result, others[0], S.One, alone, "limit")
        for z in (x, *others):
            if any(p.value in (z, -z) for p in self._gf._statement.provisos):
                with suppress(NoResult):
                    none = None if others else sympy.Symbol(indexed(q.letter("Pp"), 0))
                    key = f"at_zero_{z}" if others else "at_zero"
                    result = _with_limit(result, z, S.Zero, self._at_zero(z), key, none)
        return result

    def _at_zero(self, x: sympy.Symbol) -> ClosedForm:
        """The generating function where a formula reads 0/0, from its own initial values."""
        q, letter = self.asked, self.asked.letter("YUV")
        initial = {name: y.xreplace({q.gaps[x]: S.One}) for name, y in q.counting.items()}
        return of_families(q, self._solved(letter, initial), Sentence(""), letter, False, True)

    @cached_property
    def _gf(self) -> ClosedForm:
        q = self.asked
        names = Sentence.listing(list(dict.fromkeys(q.variables.values())))
        what = Sentence("the generating function, in {}, of {} {}", names, q.counted, self._when)
        opening, letter = self._opening(what), q.letter("ZGF")
        if self.period is not None:
            return of_families(q, self._counting, opening, letter, self.steps, is_gf=True)
        result = stationary(q, opening, q.name(letter), self.steps)
        statement = result._statement
        if (found := self._guard(q.counting).check(statement, statement.rows[0][1])) is None:
            raise NoResult(_UNCONFIRMED.format("stationary law"))
        return replace(result, _statement=found.applied_to(statement))

    def _named(self, result: ClosedForm) -> ClosedForm:
        """It says so if the law has a name."""
        x, *others = set(self.asked.variables.values())
        if others or (law := named_law(self._gf.expr, x, sympy.Dummy())) is None:
            return result
        remark = DerivationStep(Sentence("That is the law of {}.", law.phrase))
        return replace(_with_remark(result, remark), name=law.name)

    def pmf(self) -> ClosedForm:
        q, gf = self.asked, self._gf
        variables = list(dict.fromkeys(q.variables.values()))
        if len(variables) > 2:
            raise NoResult("derive finds the joint mass function of two types at most")
        names = "s/k/n" if len(variables) == 1 else "a/i/m b/j/n"
        counts, letter = fresh_symbols(names, q.whole.parameters), q.letter("Pp")
        left = sympy.Symbol(indexed(letter, *counts))
        if mass := self._masses(variables, counts[0]):
            cases, parts = [(left, mass.some)], mass.parts
            if mass.none != 0 or (mass.first == 1 and self._is_classic):
                cases.insert(0, (sympy.Symbol(indexed(letter, 0, *counts[1:])), mass.none))
            cases = [(name, with_plain_integrals(value, counts)) for name, value in cases]
            parts = tuple((name, with_plain_integrals(value, counts)) for name, value in parts)
            proved = replace(gf._statement, rows=tuple(cases), parts=parts, provisos=self._provisos)
            gf = replace(gf, _statement=self._confirmed(proved, mass, variables[0], counts[0]))
            values = [spelt_out(value, parts) for value in (mass.none, cases[-1][1])]
        elif len(variables) == 1:
            cases, values = (
                [(left, gf._statement.rows[0][0])],
                [with_plain_integrals(gf.expr, counts)],
            )
            parts = tuple(
                (name, with_plain_integrals(value, counts))
                for name, value in (*gf._statement.rows, *gf._statement.parts)
            )
        else:
            raise NoResult(
                "no joint mass function was found; name the types to count together, with --of"
            )
        if len(variables) > bool(mass):
            x, count = variables[-1], counts[-1]
            cases = [(name, on_a_circle(value, x, count, shown=True)) for name, value in cases]
            values = [on_a_circle(value, x, count, shown=False) for value in values]
        first = mass.first if mass else 0
        before = sympy.Eq(counts[0], 0) if first == 1 else counts[0] < first
        expr = sympy.Piecewise((values[0], before), (values[-1], True)) if first else values[-1]
        scope = "The second line is for {}." if len(cases) > 1 else "It is for {}; below, it is 0."
        remark = DerivationStep(Sentence(scope, Math.of(counts[0], ">", S(first - 1))))
        statement = replace(
            gf._statement,
            opening=self._opening(Sentence("the mass function of {} {}", q.counted, self._when)),
            rows=tuple(cases),
            parts=parts,
            provisos=tuple(p for p in gf._statement.provisos if not p.value.has(*variables)),
            remarks=(*[remark][: bool(first)], gf._statement.remarks[-1]),
        )
        return self._named(replace(gf, expr=expr, related={}, _statement=statement))

    @property
    def _provisos(self) -> tuple[Proviso, ...]:
        statement = self._gf._statement
        if self._is_classic:
            return statement.provisos
        return tuple(Proviso(spelt_out(v, statement.parts), what) for v, what in statement.provisos)

    @property
    def _is_classic(self) -> bool:
        """Whether the first type's own variable stands in its initial value alone."""
        stage = None if self.period is None else self._only_stage(self._counting)
        if not (stage and stage.riccati and stage.type in self.asked.variables):
            return False
        return not stage.riccati[0].slope(stage.unknown).has(stage.initial)

    def _masses(self, variables: list[sympy.Symbol], count: sympy.Symbol) -> MassFormulas | None:
        """In the first of the variables."""
        if self._is_classic:
            stage = self._counting.last
            return mass_formulas(stage, stage.initial, count, self.asked.in_x)
        return explicit_masses(self._gf.expr, variables[0], count, joint=len(variables) > 1)

    def _confirmed(
        self, statement: Presentation, mass: MassFormulas, x: sympy.Symbol, count: sympy.Symbol
    ) -> Presentation:
        """The first masses must add up to the generating function, near x = 0."""
        rows = [value for _, value in statement.rows]
        total = sympy.Sum(rows[-1] * x**count, (count, mass.first, mass.first + 10))
        total += rows[0] if len(rows) > 1 else 0
        provisos = tuple(proviso for proviso in statement.provisos if not proviso.value.has(x))
        statement = replace(statement, provisos=provisos)
        if (found := self._guard(self.asked.counting).check(statement, total, x)) is None:
            raise NoResult(_UNCONFIRMED.format("mass function"))
        return found.applied_to(statement)

    def _only_stage(self, solved: Lineages) -> Stage | None:
        """That of the first cell, if there is one cell and the rates are constant."""
        is_plain = self.asked.is_one_family and "varying" not in self.dynamics.features
        return solved.last if is_plain else None

    @cached_property
    def _counting(self) -> Lineages:
        return self._solved(self.asked.letter("YUV"), self.asked.counting)

    @property
    def _span(self) -> Pair:
        if self.period is None:
            return sympy.oo, sympy.oo
        return self.dynamics.periods()[self.period][:2]

    @property
    def _when(self) -> Sentence | str:
        if self.period is None:
            return "in the stationary state"
        return Sentence("in generation {}" if self.dynamics.generations else "at time {}", t)

    def _opening(self, what: Sentence) -> Sentence:
        if self.period is None or not self.dynamics.switches:
            return self.asked.opening(what)
        since, until = self._span
        ends = [*([since, "≤"] if self.period else []), t, "≤", until]
        during = Math.of(*([t, "≥", since] if until == sympy.oo else ends))
        if self.period:
            return Sentence("For {} it is", during)
        return Sentence("{}, for {},", self.asked.opening(what), during)

    def _guard(
        self,
        initial: dict[str, sympy.Expr],
        cells: dict[str, int] | None = None,
        since: sympy.Expr = S.Zero,
    ) -> ProcessGuard:
        in_x = {name: self.asked.in_x(value) for name, value in initial.items()}
        return ProcessGuard(self.dynamics, in_x, self._span, cells, since)

    def _solved(self, letter: str, initial: dict[str, sympy.Expr]) -> Lineages:
        assert self.period is not None
        q, is_gf = self.asked, bool(sympy.Tuple(*initial.values()).free_symbols)

        def check(
            stage: Stage, formula: Formula, provisos: tuple[Proviso, ...], since: sympy.Expr
        ) -> Stage | None:
            statement = of_one_cell(q, stage.unknown, formula, provisos, is_gf)
            guard = self._guard(initial, {stage.type: 1}, since)
            found = guard.check(statement, statement.rows[0][1])
            return found.applied_to(stage) if found else None

        unknowns = {name: q.name(letter, name) for name in q.types}
        return families(self.dynamics, self.period, unknowns, initial, check)


def _with_remark(
    result: ClosedForm, remark: DerivationStep, notes: tuple[str, ...] = ()
) -> ClosedForm:
    statement = result._statement
    remarks, notes = (remark, *statement.remarks), tuple(dict.fromkeys(statement.notes + notes))
    return replace(result, _statement=replace(statement, remarks=remarks, notes=notes))


def _with_limit(
    gf: ClosedForm,
    x: sympy.Symbol,
    end: sympy.Expr,
    limit: ClosedForm,
    key: str,
    mass: sympy.Symbol | None = None,
) -> ClosedForm:
    """The limit is related under the `key`. It may be that `mass`."""
    place, statement = Sentence("In the limit {}", Math.of(x, "=", end)), limit._statement
    provisos = ((spelt_out(value, statement.parts), what) for value, what in statement.provisos)
    if conditions := [condition(*proviso) for proviso in provisos]:
        place = Sentence("{}, if {}", place, Sentence.listing(conditions))
    words = Sentence("{}, it is{}", place, " the chance of no such cell," if mass else "")
    remark = DerivationStep(words, ((mass or gf._statement.rows[0][0], limit.expr),))
    gf = replace(gf, related=gf.related | {key: limit.expr})
    return _with_remark(gf, remark, statement.notes)
