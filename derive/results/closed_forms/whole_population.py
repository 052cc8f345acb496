"""From the solutions for single cells to the statement about all the first cells."""

from dataclasses import replace

import sympy
from sympy import S

from derive.algebra.symbols import t
from derive.process.events import SOURCE
from derive.render.prose import Math, Sentence
from derive.results.closed_forms.closed_form import ClosedForm, Presentation
from derive.results.closed_forms.linear_fractional import FROM_ONE
from derive.results.closed_forms.periods import Lineages
from derive.results.closed_forms.question import Enquiry
from derive.results.closed_forms.stages import called
from derive.second_order.basis import Pair, Proviso
from derive.second_order.derivation import DerivationStep
from derive.second_order.fitting import Formula, spelt_out
from derive.second_order.real_integrals import with_plain_integrals
from derive.second_order.short_forms import size

PROVED = DerivationStep(Sentence("Proved by substitution into the backward equations."))
_WHILE_RATES = "It holds for as long as the rates are finite and not negative."
_IN_PLACE = 25  # the formula of one cell stands in that of the population, if it is no longer
_FAMILIES = ("elementary", "quadrature")


def of_one_cell(
    q: Enquiry, left: sympy.Symbol, u: Formula, provisos: tuple[Proviso, ...], is_gf: bool
) -> Presentation:
    """The statement of u, or of 1 - u for a generating function."""

    def written(expr: sympy.Expr) -> sympy.Expr:
        return with_plain_integrals(q.in_x(expr), q.whole.parameters)

    outline = written(q.complement(u.outline) if is_gf else u.outline)
    parts = tuple((name, written(value)) for name, value in u.parts)
    excluded = tuple(dict.fromkeys(Proviso(q.in_x(value), what) for value, what in provisos))
    return Presentation(Sentence(""), ((left, outline),), parts, excluded, (PROVED,))


def of_families(
    q: Enquiry, solved: Lineages, opening: Sentence, letter: str, steps: bool, is_gf: bool = False
) -> ClosedForm:
    cells = {
        name: of_one_cell(q, q.name(letter, name), solved.formulas[name], solved.provisos, is_gf)
        for name in q.dynamics.population
    }
    values = {name: statement.rows[0][1] for name, statement in cells.items()}
    parts = tuple(dict.fromkeys(part for statement in cells.values() for part in statement.parts))
    if q.is_one_family:
        [outline] = values.values()
        expr = spelt_out(outline, parts)
    else:

        def of_all(values: dict[str, sympy.Expr]) -> sympy.Expr:
            if is_gf:
                return q.product(values)
            return 1 - q.product({name: 1 - value for name, value in values.items()})

        long = [
            name for name, value in values.items() if size(value) > _IN_PLACE and name != SOURCE
        ]
        expr = of_all({name: spelt_out(value, parts) for name, value in values.items()})
        outline = of_all(values | {name: q.name(letter, name) for name in long})
        parts = (*(cells[name].rows[0] for name in long), *parts)
    left, notes = q.name(letter), solved.notes
    rates = [event.rate for event in q.dynamics.process.events if event.rate.has(t)]
    if not all(rate.is_nonnegative and rate.is_finite for rate in rates):
        notes += (_WHILE_RATES,)
    statement = replace(
        next(iter(cells.values())),
        opening=opening,
        rows=((left, outline),),
        parts=parts,
        derivation=_derivation(q, solved, left if is_gf else None) if steps else (),
        notes=notes,
    )
    found = [stage.family for _, stages in solved.stages for stage in stages if stage.type in cells]
    family = max(found, key=lambda name: (name not in _FAMILIES, name != "elementary"))
    interval = S(int(FROM_ONE in notes)), sympy.oo
    return ClosedForm(
        expr, t, family, interval, {}, statement, _in_generations=q.dynamics.generations
    )


def _derivation(
    q: Enquiry, solved: Lineages, gf: sympy.Symbol | None
) -> tuple[DerivationStep, ...]:
    found = []

    def say(template: str, *values: Math | sympy.Expr | str, rows: tuple[Pair, ...] = ()) -> None:
        found.append(DerivationStep(Sentence(template, *values), rows))

    if gf is not None:
        one = gf if q.is_one_family else q.name(gf.name, solved.last.type)
        say("Write {}, and likewise for each type.", Math.of(solved.last.unknown, "=", 1 - one))
    if SOURCE in q.types:
        say("The index 0 stands for all that immigrates.")
    for since, stages in solved.stages:
        if len(solved.stages) > 1:
            template = "Take the period that begins at time {}, and let {} be its length."
            say(template, since, t)
        for stage in stages:
            y, clock = stage.unknown, stage.clock
            start, rows = (
                Math.of(y, "=", q.in_x(stage.initial)),
                (stage.equation,) if stage.equation else (),
            )
            if clock.runs_back:
                template = "For {}, let the first cell live at time {}. Then {} at {}, and in {}"
                end = Math.of(clock.variable, "=", clock.origin)
                say(
                    template,
                    called(stage.type),
                    clock.variable,
                    start,
                    end,
                    clock.variable,
                    rows=rows,
                )
            else:
                say(
                    "For {}, {} at first" + (", and" if rows else "."),
                    called(stage.type),
                    start,
                    rows=rows,
                )
            found += stage.steps
            if stage is not solved.last or not q.is_one_family:
                say("The initial value gives", rows=((y, stage.formula.expr),))
    if not q.is_one_family:
        say("The families are independent, so their generating functions multiply.")
    return tuple(DerivationStep(s, tuple((a, q.in_x(b)) for a, b in rows)) for s, rows in found)
